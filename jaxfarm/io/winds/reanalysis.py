"""Gridded wind components in NetCDF: CCMP, ERA5 and MERRA-2."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from jaxfarm.errors import InputError
from jaxfarm.io.netcdf import LATITUDES, LONGITUDES, named, opened, unpacked
from jaxfarm.io.reading import Reading
from jaxfarm.io.winds.newa import is_newa, read_newa
from jaxfarm.io.winds.period import note_period
from jaxfarm.io.winds.reanalysis_axes import chosen_height, times_of, wanted_place
from jaxfarm.io.winds.reanalysis_levels import component_levels
from jaxfarm.io.winds.tally import Tally, is_speed
from jaxfarm.wind.shear import OPEN_SEA

VALUES_AT_ONCE = 1 << 20
MAP_MARGIN = 20
"""Cells around the chosen ones, on the map of mean speed."""


@dataclass
class Window:
    """The cells that are read, from south-west to north-east, and those of them that count."""

    rows: np.ndarray
    columns: np.ndarray
    latitudes: np.ndarray
    longitudes: np.ndarray
    chosen: np.ndarray  # bool[rows, columns]
    sums: np.ndarray  # [2, rows, columns]: of the speeds, and their number
    words: str


def read_reanalysis(paths: list[Path], reading: Reading) -> dict[str, Any]:
    source = paths[0].name + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    with opened(paths[0]) as variables:
        has_speeds = is_newa(variables) and named(variables, ("u10", "u100", "u10m", "u50m", "uwnd")) is None
    if has_speeds:
        return read_newa(paths, source, reading)
    place, tally, height = wanted_place(reading), Tally(reading), None
    windows: dict[bytes, Window] = {}
    seen: set[float] = set()
    repeats = 0
    for path in paths:
        with opened(path) as variables:
            levels = component_levels(path, variables, reading.notes)
            height = chosen_height(path, levels, reading, height)
            axes = _axes(path, variables)
            latitudes, longitudes = (unpacked(each).ravel() for each in axes)
            if (key := latitudes.tobytes() + longitudes.tobytes()) not in windows:
                windows[key] = _window(path, latitudes, longitudes, place, reading.survey is not None)
            across = [name for each in axes for name in each.dimensions]
            time, seconds = times_of(path, variables, levels[height][0], across)
            is_new = np.array([each not in seen and not seen.add(each) for each in seconds.tolist()])  # type: ignore[func-returns-value]
            repeats += int((~is_new).sum())
            _count(tally, windows[key], levels, height, [time, *axes], is_new)
    assert height is not None
    window = next(iter(windows.values()))
    reading.notes.append(f"{source}: {len(seen):,} times at {height:g} m, {window.words}.")
    if repeats:
        reading.notes.append(f"{source}: {repeats:,} times occur twice, and were counted once.")
    note_period(source, np.array(list(seen)), reading.notes)
    if reading.survey is not None:
        reading.survey |= {"window": window, "site": reading.site}
    wind = tally.section(source, height)
    if "shear" not in wind and not reading.stated.get("shear") and reading.hub_height != height:
        reading.notes.append(
            f"{source} has one height: the log law over open sea (z0 = {OPEN_SEA:g} m) was assumed above it. "
            "On land, give --roughness or --shear."
        )
        wind["shear"] = {"roughness": OPEN_SEA}
    return wind


def _axes(path: Path, variables: Any) -> tuple[Any, Any]:
    axes = named(variables, LATITUDES), named(variables, LONGITUDES)
    if any(each is None or each.ndim > 1 for each in axes):
        raise InputError(f"{path}: needs a latitude and a longitude axis, as a regular grid has")
    return axes


def _window(path: Path, latitudes: np.ndarray, longitudes: np.ndarray, place: Any, with_map: bool) -> Window:
    extent = f"longitudes {longitudes.min():g} to {longitudes.max():g}"
    extent += f" and latitudes {latitudes.min():g} to {latitudes.max():g}"
    if place is None and not with_map and latitudes.size * longitudes.size > 1:
        raise InputError(
            f"{path}: covers {extent}, and the site's place is not known. Give --at LONGITUDE,LATITUDE, "
            "--at all to pool every cell, or the --crs of the site's coordinates"
        )
    is_placed = isinstance(place, shapely.Geometry)
    middle = place.centroid.x if is_placed else np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).sum() + 1e-3))
    longitudes = (longitudes - middle + 180) % 360 - 180 + middle
    rows, columns = np.argsort(latitudes), np.argsort(longitudes)
    north, east = latitudes[rows], longitudes[columns]
    if not is_placed:
        chosen = np.ones((rows.size, columns.size), bool)
    elif not (chosen := shapely.intersects_xy(place, east[None], north[:, None])).any():
        x, y = place.centroid.coords[0]
        row, column = np.abs(north - y).argmin(), np.abs(east - x).argmin()
        for axis, off in ((north, north[row] - y), (east, east[column] - x)):
            if abs(off) > (np.median(np.diff(axis)) if axis.size > 1 else 0.7):
                raise InputError(f"{path}: covers {extent}, far from longitude {x:.4g}, latitude {y:.4g}; see --at")
        chosen[row, column] = True
    at, margin = np.argwhere(chosen), MAP_MARGIN if with_map else 0
    up, across = map(slice, np.maximum(at.min(0) - margin, 0), at.max(0) + margin + 1)
    if len(at) == 1:
        words = f"from the cell at longitude {east[at[0, 1]]:g}, latitude {north[at[0, 0]]:g}"
    else:
        words = f"pooled over the {len(at):,} cells " + ("in the site" if is_placed else "of the whole grid")
    chosen = chosen[up, across]
    return Window(rows[up], columns[across], north[up], east[across], chosen, np.zeros((2, *chosen.shape)), words)


def _count(
    tally: Tally, window: Window, levels: dict[float, Any], height: float, axes: list[Any], is_new: np.ndarray
) -> None:
    for times in _stretches(is_new, VALUES_AT_ONCE // ((np.ptp(window.rows) + 1) * (np.ptp(window.columns) + 1))):
        components = {
            level: [_block(each, axes, (times, window.rows, window.columns)) for each in pair]
            for level, pair in levels.items()
        }
        speeds = {level: np.hypot(*pair) for level, pair in components.items()}
        valid = is_speed(speeds[height])
        window.sums += np.where(valid, speeds[height], 0).sum(0), valid.sum(0)
        eastward, northward = (each[:, window.chosen] for each in components[height])
        others = [(level, each[:, window.chosen]) for level, each in speeds.items()]
        tally.add(np.degrees(np.arctan2(-eastward, -northward)), speeds[height][:, window.chosen], others)


def _stretches(wanted: np.ndarray, length: int) -> Iterator[np.ndarray]:
    for first in range(0, wanted.size, length := max(length, 1)):
        if (indices := first + np.flatnonzero(wanted[first : first + length])).size:
            yield indices


def _block(variable: Any, axes: list[Any], indices: tuple[np.ndarray, ...]) -> np.ndarray:
    """``[times, rows, columns]``, in whatever order the file keeps them."""
    names = [each.dimensions[0] if each.dimensions else None for each in axes]
    spans = {name: slice(each.min(), each.max() + 1) for name, each in zip(names, indices, strict=True)}
    values = unpacked(variable, tuple(spans.get(name, slice(None)) for name in variable.dimensions))
    order = [variable.dimensions.index(name) for name in names if name in variable.dimensions]
    values = np.moveaxis(values, order, range(len(order))).reshape(*(np.ptp(each) + 1 for each in indices), -1)
    # Old ERA5 keeps its final and its preliminary data apart, and only one of them has each time.
    return np.fmax.reduce(values, axis=-1)[np.ix_(*(each - each.min() for each in indices))]
