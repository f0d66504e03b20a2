"""From a file's climate by place to a case's `wind` section."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from jaxfarm.errors import InputError, listed
from jaxfarm.io.reading import Place, Reading
from jaxfarm.wind.map import RANGES, WEIBULL, mean_speeds


def mapped_climate(source: str, keys: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """``keys`` are those of a `WindMap` with Weibulls. With one node, or no x and y, the wind is uniform."""
    _fill_empty_sectors(keys)
    keys = _at_stated_height(source, keys, reading)
    is_known = ~np.isnan(keys["probability"] + keys["scale"]).any((0, 1))
    if not is_known.any():
        heights = "" if keys["heights"] is None or len(keys["heights"]) == 1 else " at every height; see --wind-height"
        raise InputError(f"{source}: none of its places has a wind{heights}")
    if not keys["scattered"] and len(keys["x"]) * len(keys["y"]) <= 1:
        return _uniform(source, keys, reading)
    x, y, heights = keys["x"], keys["y"], keys["heights"]
    where = f"{len(x):,} places" if keys["scattered"] else f"{len(x):,} × {len(y):,} nodes"
    where += "" if heights is None else f" at {listed(heights.tolist())} m"
    gaps = f" {(~is_known).sum():,} of them have no wind, and are gaps." if not is_known.all() else ""
    reading.notes.append(f"{source}: {len(keys['directions'])} Weibull sectors for each of {where}.{gaps}")
    return {"map": keys} | ({"height": float(heights[0])} if heights is not None and len(heights) == 1 else {})


def fitted_weibulls(mean: np.ndarray, mean_cube: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A and k of the distributions with this mean speed and this power in the wind."""
    shapes = np.geomspace(*RANGES["shape"][::-1], 4000)
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = np.interp(np.log(mean_cube / mean**3), gammaln(1 + 3 / shapes) - 3 * gammaln(1 + 1 / shapes), shapes)
    return mean / np.exp(gammaln(1 + 1 / shape)), shape


def _fill_empty_sectors(keys: dict[str, Any]) -> None:
    """A sector without wind often has no A and k. It takes those of its node, so that they can be interpolated."""
    is_empty = (keys["probability"] == 0) & ~((keys["scale"] > 0) & (keys["shape"] >= RANGES["shape"][0]))
    if is_empty.any():
        weights = np.where(is_empty, 0, keys["probability"]) + np.float32(1e-9) * ~is_empty
        for name in ("scale", "shape"):
            with np.errstate(invalid="ignore"):
                usual = (np.where(is_empty, 0, keys[name]) * weights).sum(1, keepdims=True) / weights.sum(
                    1, keepdims=True
                )
            keys[name] = np.where(is_empty, usual, keys[name])
    if (is_rounded_away := (keys["scale"] >= 0) & (keys["scale"] < RANGES["scale"][0])).any():
        keys["scale"] = np.where(is_rounded_away, RANGES["scale"][0], keys["scale"])


def _at_stated_height(source: str, keys: dict[str, Any], reading: Reading) -> dict[str, Any]:
    heights, wanted = keys["heights"], reading.number("height", 0.1, 1e4)
    if heights is None or wanted is None:
        return keys
    if wanted not in heights:
        raise InputError(
            f"{source}: holds the wind at {listed(heights.tolist())} m; --wind-height cannot be {wanted:g}"
        )
    level = heights == wanted
    layers = {name: keys[name][level] for name in RANGES if name in keys and len(keys[name]) > 1}
    return keys | layers | {"heights": heights[level]}


def _uniform(source: str, keys: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """Several heights are interpolated to the tallest hub in their logarithms, and give the shear to the others."""
    heights, count, wind = keys["heights"], len(keys["directions"]), dict[str, Any]()
    weights, words = np.ones(1), ""
    if heights is not None:
        wind["height"] = height = float(np.clip(reading.hub_height or heights[-1], heights[0], heights[-1]))
        weights = np.array([np.interp(np.log(height), np.log(heights), unit) for unit in np.eye(len(heights))])
        words = f" at {height:g} m"
    if weights.size > 1:
        words += f", from those at {listed(heights.tolist())} m"
        if not reading.stated.get("shear"):
            means = np.broadcast_to(mean_speeds(*(keys[name] for name in WEIBULL)).ravel(), heights.shape)
            wind["shear"] = {"exponent": round(float(np.polyfit(np.log(heights), np.log(means), 1)[0]), 4)}
            words += f", which give a shear exponent of {wind['shear']['exponent']:g}"
    reading.notes.append(f"{source} has one place, so the wind is the same all over the site: its sectors{words}.")
    if len(keys["x"]):
        reading.place = Place(float(keys["x"][0]), float(keys["y"][0]), in_degrees=False)

    def by_sector(name: str) -> np.ndarray:
        return (weights @ np.broadcast_to(keys[name][..., 0, 0], (weights.size, count))).round(7)

    if "turbulence_intensity" in keys:
        wind["turbulence_intensity"] = by_sector("turbulence_intensity")[:, None].tolist()
    sectors = {name: by_sector(name).tolist() for name in WEIBULL}
    return wind | {"weibull": {"directions": keys["directions"].tolist()} | sectors}
