"""Speed bins that stand for ranges of speed, and their edges moved to where turbines start and stop.

A bin is scored at one speed. If a cut-in or a cut-out lay inside it, it would count whole or vanish whole.
"""

import dataclasses
from typing import NamedTuple

import jax
import numpy as np

from jaxfarm.pytrees import Table, array_module, is_traced
from jaxfarm.wind.binning import Rose, as_shares
from jaxfarm.wind.flow_cases import Bounds, FlowCases

SPARE_EDGES = 2
"""How many edges may be added where several cuts ask for the same one. Each is one more speed to solve."""
NEAR_ENOUGH = 0.02
"""A cut within this many m/s of an edge gets no spare one."""


class SpeedRanges(NamedTuple):
    """Flow cases whose bins reach half way to their neighbours."""

    cases: FlowCases
    within: Table  # [speeds, parts]: how a bin's wind divides among equal parts of its width

    def cut_at(self, firsts: Table, lasts: Table) -> FlowCases:
        """The flow cases with edges at these speeds. A bin whose edge has moved is scored at its new middle.

        Each of ``firsts`` is the first speed of a stretch of a curve, such as a cut-in. Each of ``lasts`` is the last
        of one, such as a cut-out. A 0 among them is no cut.
        """
        cases, xp = self.cases, array_module((self.cases.speeds, firsts, lasts))
        old_speeds = xp.asarray(cases.speeds)
        old_edges = xp.asarray(edges_around(old_speeds))
        edges = _edges_at_cuts(old_speeds, firsts, lasts)
        lower, upper = edges[:-1], edges[1:]
        old_bin = xp.searchsorted(old_edges[1:-1], (lower + upper) / 2)
        # As a shift, so that a bin which keeps its edges keeps exactly its speed.
        shift = ((lower - old_edges[old_bin]) + (upper - old_edges[old_bin + 1])) / 2
        speeds = xp.maximum(old_speeds[old_bin] + shift, 0.0)

        turbulence = cases.turbulence_intensity
        if turbulence.shape[1] > 1:
            turbulence = array_module((turbulence, edges)).asarray(turbulence)[:, old_bin]
        below = _shares_below(edges, old_edges, self.within)
        shares = below[1:] - below[:-1]
        with jax.default_matmul_precision("highest"):  # a GPU would round it to three digits
            probability = cases.probability @ shares.T
        return dataclasses.replace(
            cases,
            speeds=speeds,
            probability=probability,
            turbulence_intensity=turbulence,
            bounds=None if cases.bounds is None else Bounds(lower, upper, slower=xp.append(0.0, speeds[:-1])),
        )


def edges_around(speeds: Table) -> Table:
    """``[speeds + 1]``: half way between ascending speeds, and as far beyond the first and the last."""
    between = (speeds[:-1] + speeds[1:]) / 2
    return array_module(between).hstack([2 * speeds[0] - between[0], between, 2 * speeds[-1] - between[-1]])


def stretched(rose: Rose, within: np.ndarray, factor: float) -> tuple[Rose, np.ndarray]:
    """An ascending rose and its ``within``, for winds a little faster or slower. Bins are added at the top."""
    step, old_edges = rose.speeds[-1] - rose.speeds[-2], edges_around(rose.speeds)
    added = int(np.ceil(max(factor - 1, 0) * old_edges[-1] / step))
    speeds = np.append(rose.speeds, rose.speeds[-1] + step * np.arange(1, added + 1))
    edges = edges_around(speeds)

    def slower_than(wanted: Table, parts: np.ndarray) -> Table:
        """``[directions, wanted]``, once stretched."""
        return rose.probability @ _shares_below(wanted / factor, old_edges, parts).T

    at_edges = slower_than(edges, np.ones((rose.speeds.size, 1)))
    at_edges = np.column_stack([np.zeros(len(at_edges)), at_edges[:, 1:]])  # the first bin takes all that is slower
    # Inside a bin the records' own speeds tell how much wind is past a cut.
    between_parts = np.linspace(edges[:-1], edges[1:], within.shape[1] + 1, axis=1)[:, 1:-1]
    inside = slower_than(between_parts.ravel(), within).sum(0).reshape(between_parts.shape)
    first, last = at_edges.sum(0)[:-1, None], at_edges.sum(0)[1:, None]
    running_sums = np.hstack([first, inside.clip(first, last), last])
    return Rose(rose.directions, speeds, np.diff(at_edges).clip(0)), np.diff(running_sums).clip(0)


def _shares_below(speeds: Table, edges: Table, within: Table) -> Table:
    """``[speeds, bins]``: how much of each bin's wind is slower. Within a part, it is spread evenly."""
    xp = array_module((speeds, edges, within))
    lower, upper, speeds = edges[None, :-1], edges[None, 1:], speeds[:, None]
    running_sums = xp.cumsum(xp.pad(as_shares(xp.asarray(within)), [(0, 0), (1, 0)]), 1)
    running_sums = running_sums / running_sums[:, -1:]  # ending at exactly 1, so that empty parts stay empty
    bins, parts = within.shape
    place = (speeds - lower) / (upper - lower) * parts
    part = xp.clip(place, 0, parts - 1).astype(int)
    before, after = (running_sums[np.arange(bins)[None], each] for each in (part, part + 1))
    below = before + (place - part) * (after - before)
    return xp.where(speeds < lower, 0.0, xp.where(speeds >= upper, 1.0, below))


def _edges_at_cuts(speeds: Table, firsts: Table, lasts: Table) -> Table:
    """A cut takes the edge between the speeds on either side of it, so no more bins run than would whole.

    Shapes do not depend on the cuts, which may be traced. Unused spare edges then leave empty bins.
    """
    xp = array_module((speeds, firsts, lasts))
    edges = xp.asarray(edges_around(speeds))
    cuts = xp.clip(xp.concatenate([firsts, lasts]), edges[0], edges[-1])
    cuts = xp.where(cuts > 0, cuts, edges[0])
    wanted = xp.append(xp.searchsorted(speeds, firsts, side="left"), xp.searchsorted(speeds, lasts, side="right"))
    inner = np.arange(1, speeds.size)
    is_wanted = (wanted[None] == inner[:, None]) & (cuts[None] > 0)
    nearest = xp.where(is_wanted, xp.abs(cuts[None] - edges[inner, None]), np.inf).argmin(1)
    moved = xp.where(is_wanted.any(1), cuts[nearest], edges[inner])
    result = xp.concatenate([edges[:1], moved, edges[-1:]])

    for _ in range(SPARE_EDGES):
        distances = xp.abs(cuts[:, None] - result[None]).min(1)
        worst = distances.argmax()
        result = xp.append(result, xp.where(distances[worst] > NEAR_ENOUGH, cuts[worst], edges[-1]))
    return xp.sort(result) if is_traced(result) else np.unique(result)
