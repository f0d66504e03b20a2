"""Layers on another system's grid, brought onto the site's."""

from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from jaxfarm.errors import InputError
from jaxfarm.io.geo.projection import converted, system
from jaxfarm.io.reading import Reading

MOST_NODES = 250_000
LEAST_NODES_ACROSS = 32
"""A coarse grid's cells lie askew on the site's, and need several nodes each."""


def outline(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Points all over a box, whose edges bend in another system."""
    return np.stack(np.meshgrid(*np.linspace(low, high, 5).T), axis=-1).reshape(-1, 2)


def in_system(source: str, xy: np.ndarray, given: str | None, own: str | None, near: float = 0.0) -> np.ndarray:
    """Points in a file's ``own`` system, with longitudes on the same turn as ``near``."""
    if own is None:
        return xy
    if given is None:
        raise InputError(f"{source}: is placed on the map, but the site is not; give the site's --crs")
    xy = np.array(converted(xy, given, own))
    if system(own).is_geographic:
        xy[:, 0] = (xy[:, 0] - near + 180) % 360 - 180 + near
    return xy


def sampled(x: np.ndarray, y: np.ndarray, values: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """``[..., points]`` from ``[..., y, x]``, bilinearly. A pixel's value holds to its edge, and NaN lies beyond."""
    low, high = np.array([[x[0], y[0]], [x[-1], y[-1]]])
    reach = (high - low) / (2 * np.array([x.size, y.size]) - 2)
    held = np.where((xy >= low - reach) & (xy <= high + reach), xy.clip(low, high), xy)
    interpolate = RegularGridInterpolator((y, x), np.moveaxis(values, (-2, -1), (0, 1)), bounds_error=False)
    return np.moveaxis(interpolate(held[:, ::-1]), 0, -1)


def on_site_grid(
    source: str, x: np.ndarray, y: np.ndarray, layers: dict[str, np.ndarray], own: str | None, reading: Reading
) -> dict[str, Any]:
    """``x``, ``y`` and the layers, around the site. Axes ascend, and a grid in the site's system keeps its nodes."""
    box, crs = reading.surroundings, reading.crs
    outside = InputError(f"{source}: has no values at the site; see --crs")
    if min(x.size, y.size) < 2:
        raise outside
    if own is None or (crs is not None and system(own) == system(crs)):
        columns, rows = (slice(None),) * 2 if box is None else map(span, (x, y), box.T)
        x, y, layers = x[columns], y[rows], {name: each[..., rows, columns] for name, each in layers.items()}
    else:
        corners = in_system(source, outline(np.array([x[0], y[0]]), np.array([x[-1], y[-1]])), crs and own, crs or own)
        if box is None:
            box = np.array([corners.min(0), corners.max(0)])
        size, middle = box[1] - box[0], float(x[0] + x[-1]) / 2
        there = in_system(source, outline(*box), crs, own, middle)
        pixel = (size / np.ptp(there, axis=0) * [np.ptp(x) / (x.size - 1), np.ptp(y) / (y.size - 1)]).min()
        step = min(pixel / 2, size.max() / LEAST_NODES_ACROSS)
        step = np.ceil(max(step, np.sqrt(size.prod() / MOST_NODES)))
        if step > pixel:
            reading.notes.append(f"{source}: its pixels of {pixel:.0f} m were resampled to {step:.0f} m.")
        east, north = (step * np.arange(low // step, high // step + 2) for low, high in box.T)
        nodes = in_system(source, np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2), crs, own, middle)
        layers = {
            name: sampled(x, y, each, nodes).reshape(*each.shape[:-2], north.size, east.size)
            for name, each in layers.items()
        }
        x, y = east, north
    if min(x.size, y.size) < 2 or any(np.isnan(each).all() for each in layers.values()):
        raise outside
    return {"x": x, "y": y} | layers


def span(axis: np.ndarray, ends: np.ndarray) -> slice:
    """The nodes of an ascending axis that enclose these coordinates, as far as it reaches."""
    return slice(
        max(int(np.searchsorted(axis, ends.min())) - 1, 0), int(np.searchsorted(axis, ends.max(), "right")) + 1
    )
