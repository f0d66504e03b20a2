"""One pass after another over a farm, until the rotors' thrust and turbulence no longer change."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfarm_kernels import passes
from jaxfarm_kernels.all_pairs import unwaked
from jaxfarm_kernels.farm import (
    SortedFarm,
    Sums,
    accumulate_slots,
    column,
    no_wakes,
    rows,
    slot,
    with_rows,
)
from jaxfarm_kernels.fusion import materialised
from jaxfarm_kernels.neighbours import Cones, take_values
from jaxfarm_kernels.pairs import Pairs
from jaxfarm_kernels.passes import Ending, Pass, Tiling
from jaxfarm_kernels.physics import Totals, TwoWayPhysics

TOLERANCES = {"float32": 1e-6, "float64": 1e-12}
"""Of the mean change that a pass makes to thrust and turbulence, in the direction where it is largest."""
PATIENCE, SPARE_PASSES = 24, 100


class Solution(NamedTuple):
    sums: Sums
    wake_state: Any
    widths: tuple[Array, Array]  # of the cones
    unknowns: Totals


def ending_for(physics: TwoWayPhysics, farm: SortedFarm, error: Any, looser: float = 1) -> Ending:
    """Effects that act only downwind settle at least one turbine a pass, so those passes never give up."""
    most = farm.downwind.shape[1] + SPARE_PASSES
    patience = most if physics.near_field() is None else PATIENCE
    return Ending(error, looser * TOLERANCES[farm.downwind.dtype.name], patience, most)


def effects_between(physics: TwoWayPhysics, wake_state: Any, source: Any, target: Any, real: Array) -> Totals:
    """Sources and targets are their coordinates and fleets. A pair that is not real is put at no distance."""
    downwind, crosswind = materialised([jnp.where(real, target[axis] - source[axis], 0.0) for axis in (0, 1)])
    return materialised(Pairs(downwind, crosswind, source[2], target[2]).effects(physics, wake_state))


def far_field_at(physics: TwoWayPhysics, wake_state: Any, sources: Any, targets: Any, present: Array) -> Totals:
    """The far field of all the sources that are ``present``, as totals at the targets."""
    nothing = unwaked(physics, len(targets[0]), targets[0].shape[1], targets[0].dtype)
    if (strength := physics.far_strength(wake_state)) is None:
        return nothing
    sources, targets = jax.tree.map(lambda each: each[:, None], sources), column(targets)
    pattern = physics.far_pattern(targets[0] - sources[0], targets[1] - sources[1], sources[2], targets[2])
    strength = jnp.where(present[None, :, None], strength, 0.0)
    return *nothing[:-1], jnp.matmul(pattern, strength, precision=lax.Precision.HIGHEST)


def among_present(farm: SortedFarm, start: Array | int, size: int) -> Array:
    return start + jnp.arange(size) < farm.present


def iterate(physics: TwoWayPhysics, farm: SortedFarm, tiling: Tiling) -> tuple[Solution, Array]:
    size, n = tiling.block, farm.downwind.shape[1]

    def under(sums: Sums, fleet: Any) -> Solution:
        wake_state = materialised(physics.wake_state(sums.totals, column(fleet)))
        return Solution(
            sums, wake_state, physics.cone(wake_state, column(fleet)), physics.unknowns(sums.totals, column(fleet))
        )

    def begin(solution: Solution, start: Array) -> Sums:
        totals = far_field_at(
            physics, solution.wake_state, farm[:3], rows(farm[:3], start, size), among_present(farm, 0, n)
        )
        return no_wakes(physics, farm, size)._replace(totals=totals)

    def visit(solution: Solution, start: Array, sums: Sums, index: Array, real: Array) -> Sums:
        sources, wake_state = jax.tree.map(lambda each: take_values(each, index), (farm[:3], solution.wake_state))
        targets = slot(rows(farm[:3], start, size))
        return accumulate_slots(sums, effects_between(physics, wake_state, sources, targets, real), index)

    def finish(solution: Solution, start: Array, sums: Sums) -> tuple[Solution, Array]:
        new = under(sums, rows(farm.fleet, start, size))
        before = rows(solution.unknowns, start, size)
        change = sum(jnp.abs(now - then) for now, then in zip(new.unknowns, before, strict=True))
        change = jnp.where(among_present(farm, start, size)[None, :, None], change, 0.0).sum(1)
        return with_rows(solution, new, start), change / jnp.maximum(farm.present, 1)

    work = Pass(lambda solution: Cones(*farm[:2], *solution.widths), begin, visit, finish, of_sources=True)
    ending = ending_for(physics, farm, lambda change: change.mean(1).max())
    return passes.run(work, under(no_wakes(physics, farm, n), farm.fleet), farm, physics.near_field(), tiling, ending)
