"""Frozen wakes between free coordinates: each turbine's nearest sources in full, and the far ones by bearing."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.tree_util import Partial

from jaxfarm.evaluation.search_model.extent import Extent
from jaxfarm.evaluation.search_model.feedback import STRONG, Inflows, turbulent_share
from jaxfarm.evaluation.search_model.frozen import ANGLES, FrozenWakes
from jaxfarm.layout import Layout
from jaxfarm.pytrees import Table, member, pytree, static
from jaxfarm.wind.flow_cases import direction_step
from jaxfarm_kernels import windows
from jaxfarm_kernels.repeatable import looked_up
from jaxfarm_kernels.windows import FarWakes, Tier

MERGED_WIDTHS = 1.3
"""A search that can turn a lattice finds any gap between directions, so they lie closer than on a grid."""
NEAR_SHARE = 0.1
"""A source is near while its wake's axis has this share of a usual total."""
FEWEST_NEAR, MOST_NEAR = 32, 192
TIER_RANKS = 0, 6, 24, 72
ADDING_TURBULENCE = 72
"""The largest added turbulence is looked for among so many of the nearest sources."""
WINDOW_SHARE = 0.995
FAR_KNOTS = 8
OUT_OF_THE_WAY = 1e7
"""Metres by which an absent source is moved, so that it takes no place among the nearest."""


class Surroundings(NamedTuple):
    """What changes little while turbines move by a few diameters."""

    near: Array  # int[ranks, n]: each turbine's nearest sources
    far: Array | None  # [directions, n]: the totals of all the others, and of the boundary layer
    inflows: Inflows | None = None  # [directions, sources], where the model follows them
    pull: Array | None = None  # [n, 2]: the gradient of the loss through those two


@pytree
class PairWindows:
    """The first ``n`` of the sources are the turbines whose loss counts."""

    wakes: FrozenWakes
    places: Table  # of each bearing's bin among the directions, as a fractional index
    far_wakes: FarWakes | None
    far_by_turbulence: Table  # [2]: a far wake with no added turbulence, and with a strong one, over the usual
    half_windows: tuple[float, ...] = static()  # in directions, for each tier of sources
    most_near: int = static()
    held: Surroundings | None = None
    turn: Array | None = None  # with a `stride`, only the directions `turn + stride × k` count
    stride: int = static(default=1)

    def losses(self, sources: Layout, n: int) -> Array:
        """``[directions, n]`` in GWh a year."""
        targets = member(sources, np.s_[:n])
        around = self.held or self.surroundings(jnp.asarray(targets.xy), sources)
        taken, totals = self.totals(targets, sources, around)
        losses = self.wakes.loss(totals, taken[:, None], None if targets.type is None else targets.type[None])
        losses *= len(self.wakes.flow.wind.directions) / len(taken)
        if around.pull is None:
            return losses
        return losses + (around.pull * (targets.xy - lax.stop_gradient(targets.xy))).sum(1)[None] / len(taken)

    def frozen(self) -> Self:
        """The first pass alone, in all directions."""
        return dataclasses.replace(self, wakes=self.wakes.without_feedback(), held=None, turn=None, stride=1)

    def surroundings(self, targets: Array, sources: Layout) -> Surroundings:
        inflows = self._inflows(sources)
        xy = jnp.asarray(sources.xy)
        if sources.active is not None:
            xy = jnp.where(sources.active[:, None], xy, OUT_OF_THE_WAY)
        are_all_near = sources.size <= self.most_near * 5 // 4
        near = windows.nearest(targets, xy, sources.size if are_all_near else self.most_near)
        far = []
        if self.far_wakes is not None and not are_all_near:
            beyond = ((targets - xy[near[-1]]) ** 2).sum(1)
            far.append(windows.far_totals(self.far_wakes, targets, xy, beyond, self._weights(sources, inflows)).T)
        if self.wakes.layer is not None:
            drag = None if inflows is None else inflows.drag
            far.append(self.wakes.layer.slowing(jnp.asarray(self.wakes.flow.wind.directions), targets, sources, drag))
        return Surroundings(near, sum(far[1:], far[0]) if far else None, inflows)

    def _inflows(self, sources: Layout) -> Inflows | None:
        if self.wakes.feedback is None:
            return None
        frozen = self.frozen()
        around = frozen.surroundings(jnp.asarray(sources.xy), sources)
        _, totals = frozen.totals(sources, sources, around)
        turbulence = jnp.zeros_like(totals)
        if self.wakes.follows_turbulence:
            nearest = Surroundings(around.near[:ADDING_TURBULENCE], None)
            _, turbulence = frozen.totals(sources, sources, nearest, FrozenWakes.turbulence_term)
        return self.wakes.feedback.inflows(totals, turbulence)

    def _weights(self, sources: Layout, inflows: Inflows | None) -> Array | None:
        """``[sources, 1 or bearings]``: each one's far wake, over the frozen one of the widest rotor."""
        flow, factors = self.wakes.flow, []
        if len(flow.turbines) > 1:
            diameters = jnp.broadcast_to(flow.rotor(flow.fleet(sources)).diameter, sources.size)
            factors.append((diameters / flow.largest_diameter())[:, None] ** 3)
        if sources.active is not None:
            factors.append(jnp.where(sources.active, 1.0, 0.0)[:, None])
        if inflows is not None:
            calm, turbulent = self.far_by_turbulence
            share = turbulent_share(inflows.added, self.wakes.ambient[:, None])
            by_direction = inflows.wake * (calm + share * (turbulent - calm))
            nearest_direction = jnp.rint(self.places).astype(jnp.int32) % len(by_direction)
            factors.append(
                looked_up(by_direction, nearest_direction[None] * sources.size + jnp.arange(sources.size)[:, None])
            )
        return functools.reduce(jnp.multiply, factors) if factors else None

    def totals(
        self, targets: Layout, sources: Layout, around: Surroundings, formula: Callable[..., Array] = FrozenWakes.term
    ) -> tuple[Array, Array]:
        """The directions that count, and the ``[directions, targets]`` totals in them."""
        size = len(self.wakes.flow.wind.directions)
        turn = jnp.int32(0) if self.turn is None else self.turn
        taken = (turn + self.stride * jnp.arange(size // self.stride, dtype=jnp.int32)) % size
        ends = [min(each, len(around.near)) for each in (*TIER_RANKS, len(around.near))]
        tiers = [
            Tier(first, end, int(np.ceil(2 * half / self.stride)))
            for first, end, half in zip(ends, ends[1:], self.half_windows, strict=False)
            if first < end
        ]
        places = (jnp.asarray(self.places) - turn) % size / self.stride
        term = Partial(functools.partial(_term, formula), self.wakes, sources.type, sources.active, targets.type)
        strengths, states = None, []
        if around.inflows is not None:
            strengths = around.inflows.wake
            states = [around.inflows.added] if self.wakes.follows_turbulence else []
        at_targets, at_sources = jnp.asarray(targets.xy), jnp.asarray(sources.xy)
        totals = windows.near_totals(term, at_targets, at_sources, around.near, tiers, places, taken, strengths, states)
        return taken, totals if around.far is None else totals + around.far.at[taken].get(unique_indices=True)

    def held_at(self, sources: Layout, n: int) -> Self:
        """The model for layouts close to this one, which looks for no neighbours."""

        def loss_through_far(targets: Array) -> tuple[Array, Surroundings]:
            around = self.surroundings(targets, sources.at(jnp.concatenate([targets, sources.xy[n:]])))
            return dataclasses.replace(self, held=around).losses(sources, n).sum(), around

        pull, around = jax.grad(loss_through_far, has_aux=True)(sources.xy[:n])
        return dataclasses.replace(
            self, held=around._replace(pull=None if around.far is None and around.inflows is None else pull)
        )


def _term(
    formula: Callable[..., Array],
    wakes: FrozenWakes,
    source_types: Array | None,
    active: Array | None,
    target_types: Array | None,
    direction: Array,
    source: Array,
    east: Array,
    north: Array,
    *added: Array,
) -> Array:
    target = None if target_types is None else target_types[None]
    term = formula(
        wakes, direction, east, north, None if source_types is None else source_types[source], target, *added
    )
    return term if active is None else jnp.where(active[source], term, 0.0)


def pair_windows(wakes: FrozenWakes, extent: Extent, min_spacing: float) -> PairWindows:
    directions = np.asarray(wakes.flow.wind.directions, float)
    round_north = np.r_[directions[-1] - 360, directions, directions[0] + 360]
    places = np.interp(ANGLES + 180, round_north, np.arange(-1, directions.size + 1))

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
    far_by_turbulence = np.ones(2)
    if wakes.follows_turbulence and far is not None:
        distances = _radius(np.array([1.2, 2.5, 5]) * most_near, extent.pitch)
        usual, *others = (wakes.profiles(distances, added).sum(1) @ distances + 1e-20 for added in (None, 0.0, STRONG))
        far_by_turbulence = np.array(others) / usual
    return PairWindows(wakes, places, far, far_by_turbulence, half_windows, most_near)


def _radius(sources: np.ndarray, pitch: float) -> np.ndarray:
    """Of the circle that holds so many."""
    return pitch * np.sqrt(sources / np.pi)


def _far_wakes(wakes: FrozenWakes, radius: np.ndarray, extent: Extent) -> FarWakes | None:
    """None if wakes end before that radius."""
    farthest, farm_scale = max(20 * radius, 4 * extent.pitch * np.sqrt(extent.turbines)), wakes.flow.wake.farm_scale
    if farm_scale is not None:
        farthest = 0.99 * float(farm_scale.reach)  # where next to nothing of a wake is left
        if radius >= farthest:
            return None
    distances = np.geomspace(radius / 2, farthest, FAR_KNOTS)
    profiles = wakes.profiles(distances)
    if not profiles[1:].any():
        return None
    shape = distances[1:-2] ** 2 @ profiles[1:-2]
    off_axis = ANGLES[:, None] + 180 - np.asarray(wakes.flow.wind.directions)[None]
    spread = np.interp(off_axis, ANGLES, shape / shape.sum(), period=360)
    return FarWakes(np.log(distances), np.log(profiles.sum(1) + 1e-20), spread)
