"""Roses from Weibull sectors and time series, and roses at other steps. All of it conserves probability."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from jaxfarm.pytrees import array_module

Spread: TypeAlias = Literal["constant", "linear"]

FASTEST_WEIBULL_SPEED = 35.0
PARTS = 10
"""The wind within a speed bin is known in so many equal parts, so that a cut-in or a cut-out can divide the bin."""


class Rose(NamedTuple):
    directions: np.ndarray
    speeds: np.ndarray
    probability: np.ndarray  # [directions, speeds]


def even_directions(step: float) -> np.ndarray:
    """Directions all round the compass, at the even step nearest to this one."""
    count = max(1, round(360 / step))
    return np.arange(count) * (360 / count)


def _cell_edges(centres: np.ndarray, below: np.ndarray, above: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each bin reaches half way to its neighbour, but a gap of left-out bins stays empty."""
    usual = np.sort(above)[(above.size - 1) // 2]
    below, above = (np.where(gap > 1.5 * usual, usual, gap) for gap in (below, above))
    return centres - below / 2, centres + above / 2


def _overlap(old: tuple[np.ndarray, np.ndarray], new: np.ndarray, step: float) -> np.ndarray:
    """``[new, old]``: the share of each old bin that falls into each new one."""
    low, high = old
    shared = np.minimum(high, new[:, None] + step / 2) - np.maximum(low, new[:, None] - step / 2)
    return np.where(shared > 1e-9 * step, shared, 0.0) / (high - low)


def sector_shares(directions: np.ndarray, step: float, spread: Spread = "constant") -> np.ndarray:
    """``[new, old]``: how ascending sectors share their probability among `even_directions`."""
    new = even_directions(step)
    above = np.diff(directions, append=directions[0] + 360)
    if spread == "linear":
        tents = np.stack([np.interp(new, directions, unit, period=360) for unit in np.eye(directions.size)], axis=1)
        if tents.sum(0).all():
            return tents / tents.sum(0)
    edges = _cell_edges(directions, np.roll(above, 1), above)
    return np.sum([_overlap(edges, new + turn, 360 / new.size) for turn in (-360, 0, 360)], axis=0)


def resample_directions(rose: Rose, step: float, spread: Spread = "constant") -> Rose:
    """The rose with each sector spread over directions ``step`` apart. A single direction is no sector, and stays."""
    if rose.directions.size == 1:
        return rose
    return Rose(even_directions(step), rose.speeds, sector_shares(rose.directions, step, spread) @ rose.probability)


def resample_speeds(rose: Rose, step: float) -> Rose:
    """The rose with each speed bin spread evenly over speeds ``step`` apart. A single speed stays."""
    if rose.speeds.size == 1:
        return rose
    gaps = np.diff(rose.speeds)
    low, high = _cell_edges(rose.speeds, np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    speeds = step * np.arange(np.ceil(high[-1] / step) + 1)
    shares = _overlap((np.maximum(low, 0.0), high), speeds, step)
    used = shares.any(1)
    return Rose(rose.directions, speeds[used], rose.probability @ shares[used].T)


def _weibull_speeds(step: float) -> np.ndarray:
    return step * np.arange(np.ceil(FASTEST_WEIBULL_SPEED / step) + 1)


def from_weibull(
    directions: np.ndarray, probability: np.ndarray, scale: np.ndarray, shape: np.ndarray, speed_step: float
) -> Rose:
    """Weibull sectors in speed bins centred on multiples of the step. The last bin takes the tail."""
    speeds = _weibull_speeds(speed_step)
    xp = array_module((probability, scale, shape))
    lower_edges = np.maximum(speeds - speed_step / 2, 0.0)
    exceeded = xp.exp(-((lower_edges[None] / scale[:, None]) ** shape[:, None]))
    return Rose(directions, speeds, -probability[:, None] * xp.diff(exceeded, append=0.0))


def weibull_within(probability: np.ndarray, scale: np.ndarray, shape: np.ndarray, speed_step: float) -> np.ndarray:
    """``[speeds, PARTS]``: how each bin of `from_weibull` divides, over all sectors."""
    speeds = _weibull_speeds(speed_step)
    edges = np.maximum(speeds[:, None] + speed_step * np.linspace(-0.5, 0.5, PARTS + 1), 0.0)
    xp = array_module((probability, scale, shape))
    exceeded = xp.exp(-((edges[:, :, None] / scale[None, None]) ** shape[None, None]))
    return as_shares(-xp.diff((exceeded * probability[None, None]).sum(2)))


def count_within(speeds: np.ndarray, weights: np.ndarray | None, speed_step: float, bins: int) -> np.ndarray:
    """``[bins, PARTS]``: the weight of the records in each part of each bin.

    A speed on the edge of two parts counts half in each. Loggers round, so that many are.
    """
    place = (speeds / speed_step + 0.5) * PARTS
    parts = [np.minimum(place + nudge, bins * PARTS - 1).astype(int) for nudge in (-1e-8, 1e-8)]
    return np.mean([np.bincount(each, weights, bins * PARTS) for each in parts], axis=0).reshape(bins, PARTS)


def as_shares(weights: np.ndarray) -> np.ndarray:
    """With each row summing to 1. One without any weight is even."""
    is_empty = weights.sum(1, keepdims=True) < 1e-12
    filled = array_module((weights, is_empty)).where(is_empty, 1.0, weights)
    return filled / filled.sum(1, keepdims=True)


def from_series(directions: np.ndarray, speeds: np.ndarray, direction_step: float, speed_step: float) -> Rose:
    """Equally weighted records, counted into the nearest bins."""
    sectors = even_directions(direction_step)
    sector = np.floor(directions / 360 * sectors.size + 0.5).astype(int) % sectors.size
    speed_bin = np.floor(speeds / speed_step + 0.5).astype(int)
    counts = np.zeros((sectors.size, speed_bin.max() + 1))
    np.add.at(counts, (sector, speed_bin), 1.0)
    return Rose(sectors, speed_step * np.arange(counts.shape[1]), counts / speeds.size)
