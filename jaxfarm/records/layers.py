"""The boundary layers of many records, counted into a few weighted states of the atmosphere."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfarm.wind.atmosphere import HEIGHTS

STATES = 3
"""Each takes a score of its own, and stands for an equal share of the records."""
EDGES = np.geomspace(*HEIGHTS, 200)[1:-1]
WAKE_SPEEDS = 4.0, 13.0
"""m/s. Between these a slowing costs power, about as the cube of the speed."""
FAINTEST_WEIGHT = 1e-3
_AVERAGED_AS = {"height": (np.reciprocal, np.reciprocal), "roughness": (np.log, np.exp)}
"""A farm's slowing goes more nearly with these functions of a key than with the key. Each comes with its inverse."""


def as_depths(heights: np.ndarray) -> np.ndarray:
    """A weather model's layer is a few metres deep on a still night. That counts as the least that a state can have."""
    return np.where((heights > 0) & (heights < 2 * HEIGHTS[1]), np.clip(heights, *HEIGHTS), np.nan)


def layer_sums(layers: Mapping[str, np.ndarray], speeds: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """For each key of an `Atmosphere`, ``[2, bins of height]``: the weight of its known values, and their sum.

    A layer deepens with the wind, so each record counts by what its wakes can cost.
    """
    slowest, fastest = WAKE_SPEEDS
    weights = weights * np.where((speeds >= slowest) & (speeds <= fastest), (speeds / fastest) ** 3, FAINTEST_WEIGHT)
    heights = layers.get("height", np.full(speeds.shape, np.nan))
    if np.isfinite(heights).any():
        weights = np.where(np.isfinite(heights), weights, 0.0)
    bins, sums = np.searchsorted(EDGES, heights), {}
    for name, values in layers.items():
        known = np.isfinite(values) & (weights > 0)
        if known.any():
            measure, _ = _AVERAGED_AS.get(name, (np.positive, None))
            terms = weights[known], weights[known] * measure(values[known])
            sums[name] = np.array([np.bincount(bins[known], each, EDGES.size + 1) for each in terms])
    return sums


def atmosphere_of(sums: Mapping[str, np.ndarray], source: str, notes: list[str]) -> dict[str, Any]:
    """The wind's key, if any record had a layer."""
    if not sums:
        return {}
    weight, _ = sums.get("height", next(iter(sums.values())))
    share = weight / weight.sum()
    if np.count_nonzero(share) <= STATES + 1:
        groups = np.arange(share.size)
    else:
        groups = np.floor(STATES * (np.cumsum(share) - share / 2))
    states = [_state(sums, groups == each, share) for each in np.unique(groups[share > 0])]
    note = f"{source} gives the atmosphere's {', '.join(sums)}, which only large-farm answers to."
    if len(states) > 1:
        heights = ", ".join(f"{each['height']:.0f} m ({each['weight']:.0%})" for each in states)
        note += f" Its layers became states of {heights}, weighted towards the winds in which wakes cost most."
    notes.append(note)
    return {"atmosphere": states}


def _state(sums: Mapping[str, np.ndarray], bins: np.ndarray, share: np.ndarray) -> dict[str, float]:
    state = {}
    for name, each in sums.items():
        weight, total = each[:, bins].sum(1) if each[0, bins].any() else each.sum(1)
        _, inverse = _AVERAGED_AS.get(name, (None, np.positive))
        state[name] = float(f"{inverse(total / weight):.5g}")
    return state | {"weight": float(f"{share[bins].sum():.5g}")}
