"""The search model at free coordinates."""

import dataclasses
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.tree_util import Partial

from jaxfarm.evaluation.search_model.calibration import Extent
from jaxfarm.evaluation.search_model.frozen import ANGLES, FrozenWakes
from jaxfarm.pytrees import Table, pytree, static
from jaxfarm.wind.flow_cases import direction_step
from jaxfarm_kernels import windows
from jaxfarm_kernels.windows import FarWakes, Tier

MERGED_WIDTHS = 1.3
"""A search that can turn a lattice finds any gap between directions, so they lie closer than on a grid."""
NEAR_SHARE = 0.1
"""A source is near while its wake's axis has this share of a usual total."""
FEWEST_NEAR, MOST_NEAR = 32, 192
TIER_RANKS = 0, 6, 24, 72
WINDOW_SHARE = 0.995
FAR_KNOTS = 8


class Surroundings(NamedTuple):
    """What changes little while turbines move by a few diameters."""

    near: Array  # int[ranks, n]: each turbine's nearest sources
    far: Array | None  # [directions, n]: the totals of all the others
    pull: Array | None = None  # [n, 2]: the gradient of the loss through those


@pytree
class PairWindows:
    """Sources are ``[m, 2]``, and the first ``n`` of them are the turbines whose loss counts."""

    wakes: FrozenWakes
    places: Table  # of each bearing's bin among the directions, as a fractional index
    far_wakes: FarWakes | None
    half_windows: tuple[float, ...] = static()  # in directions, for each tier of sources
    most_near: int = static()
    held: Surroundings | None = None
    turn: Array | None = None  # with a `stride`, only the directions `turn + stride × k` count
    stride: int = static(default=1)

    def losses(self, sources: Array, turbine_types: Array | None, n: int) -> Array:
        """``[directions, n]`` in GWh a year."""
        targets, target_types = sources[:n], None if turbine_types is None else turbine_types[:n]
        around = self.held or self.surroundings(targets, sources, turbine_types)
        taken, totals = self.totals(targets, target_types, sources, turbine_types, around)
        losses = self.wakes.loss(totals, taken[:, None], None if target_types is None else target_types[None])
        losses *= len(self.wakes.flow.wind.directions) / len(taken)
        if around.pull is None:
            return losses
        return losses + (around.pull * (targets - lax.stop_gradient(targets))).sum(1)[None] / len(taken)

    def surroundings(self, targets: Array, sources: Array, turbine_types: Array | None) -> Surroundings:
        if len(sources) <= self.most_near * 5 // 4:
            return Surroundings(windows.nearest(targets, sources, len(sources)), None)
        near = windows.nearest(targets, sources, self.most_near)
        if self.far_wakes is None:
            return Surroundings(near, None)
        flow, beyond = self.wakes.flow, ((targets - sources[near[-1]]) ** 2).sum(1)
        widest = jnp.stack([each.diameter for each in flow.turbines]).max()
        weights = (
            None
            if turbine_types is None
            else (jnp.asarray(flow.rotor(flow.fleet(turbine_types)).diameter) / widest) ** 3
        )
        return Surroundings(near, windows.far_totals(self.far_wakes, targets, sources, beyond, weights).T)

    def totals(
        self,
        targets: Array,
        target_types: Array | None,
        sources: Array,
        turbine_types: Array | None,
        around: Surroundings,
    ) -> tuple[Array, Array]:
        """The directions that count, and the ``[directions, targets]`` totals in them."""
        size, turn = len(self.wakes.flow.wind.directions), jnp.int32(0) if self.turn is None else self.turn
        taken = (turn + self.stride * jnp.arange(size // self.stride, dtype=jnp.int32)) % size
        ends = [min(each, len(around.near)) for each in (*TIER_RANKS, len(around.near))]
        tiers = [
            Tier(first, end, int(np.ceil(2 * half / self.stride)))
            for first, end, half in zip(ends, ends[1:], self.half_windows, strict=False)
            if first < end
        ]
        places = (jnp.asarray(self.places) - turn) % size / self.stride
        term = Partial(_term, self.wakes, turbine_types, target_types)
        totals = windows.near_totals(term, targets, sources, around.near, tiers, places, taken)
        return taken, totals if around.far is None else totals + around.far.at[taken].get(unique_indices=True)

    def held_at(self, sources: Array, turbine_types: Array | None, n: int) -> Self:
        """The model for layouts close to this one, which looks for no neighbours."""

        def loss_through_far(targets: Array) -> tuple[Array, Surroundings]:
            around = self.surroundings(targets, jnp.concatenate([targets, sources[n:]]), turbine_types)
            return dataclasses.replace(self, held=around).losses(sources, turbine_types, n).sum(), around

        pull, around = jax.grad(loss_through_far, has_aux=True)(sources[:n])
        return dataclasses.replace(self, held=around._replace(pull=None if around.far is None else pull))


def _term(
    wakes: FrozenWakes,
    turbine_types: Array | None,
    target_types: Array | None,
    direction: Array,
    east: Array,
    north: Array,
    source: Array,
) -> Array:
    target = None if target_types is None else target_types[None]
    return wakes.term(direction, east, north, None if turbine_types is None else turbine_types[source], target)


def pair_windows(wakes: FrozenWakes, extent: Extent, min_spacing: float) -> PairWindows:
    directions = np.asarray(wakes.flow.wind.directions, float)
    bearings, index = ANGLES + 180, np.arange(-1, directions.size + 1)
    places = np.interp(bearings, np.r_[directions[-1] - 360, directions, directions[0] + 360], index)

    ranks = np.linspace(FEWEST_NEAR, MOST_NEAR, (MOST_NEAR - FEWEST_NEAR) // 16 + 1)
    is_weak = wakes.profiles(_radius(ranks, extent.pitch)).max(1) <= NEAR_SHARE * wakes.usual_total
    most_near = int(ranks[is_weak.argmax()]) if is_weak.any() else MOST_NEAR

    # The nearest that a source of each rank is likely to stand.
    ranks = np.array(TIER_RANKS)
    nearest = np.maximum(min_spacing * np.sqrt(np.maximum(ranks / 3.6, 1)), 0.7 * _radius(ranks, extent.pitch))
    within = np.cumsum(wakes.profiles(nearest)[:, ANGLES > 0], axis=1)
    halves = (ANGLES[ANGLES > 0][(within >= WINDOW_SHARE * within[:, -1:]).argmax(1)] + 0.25).tolist()
    half_windows = tuple(half / direction_step(directions) for half in halves)
    far = _far_wakes(wakes, _radius(np.array(most_near), extent.pitch), extent)
    return PairWindows(wakes, places, far, half_windows, most_near)


def _radius(sources: np.ndarray, pitch: float) -> np.ndarray:
    """Of the circle that holds so many."""
    return pitch * np.sqrt(sources / np.pi)


def _far_wakes(wakes: FrozenWakes, radius: np.ndarray, extent: Extent) -> FarWakes | None:
    """None if wakes end before that radius."""
    distances = np.geomspace(radius / 2, max(20 * radius, 4 * extent.pitch * np.sqrt(extent.turbines)), FAR_KNOTS)
    if not (profiles := wakes.profiles(distances))[1:].any():
        return None
    shape = distances[1:-2] ** 2 @ profiles[1:-2]
    off_axis = ANGLES[:, None] + 180 - np.asarray(wakes.flow.wind.directions)[None]
    spread = np.interp(off_axis, ANGLES, shape / shape.sum(), period=360)
    return FarWakes(np.log(distances), np.log(profiles.sum(1) + 1e-20), spread)
