"""Wakes solved by iteration: every rotor's effects are worked out from the last guess at its state, until none changes.

Rotors may act upwind too. Derivatives come from the solution, by iterations of their own, so no pass is kept.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jaxfarm_kernels import passes
from jaxfarm_kernels.all_pairs import unwaked
from jaxfarm_kernels.farm import (
    Farm,
    Sums,
    accumulate_slots,
    add,
    column,
    counted,
    flat_index,
    no_wakes,
    rows,
    slot,
    taken,
    with_rows,
)
from jaxfarm_kernels.fusion import compiling_for, platform, stored
from jaxfarm_kernels.linear import linear_map
from jaxfarm_kernels.neighbours import Cones
from jaxfarm_kernels.pairs import Pairs, weighted
from jaxfarm_kernels.passes import Ending, Pass, Tiling
from jaxfarm_kernels.physics import Totals, TwoWayPhysics

TOLERANCES = {"float32": 1e-6, "float64": 1e-12}
"""Of the mean change that a pass makes to thrust and turbulence, in the direction where it is largest."""
DERIVATIVE_TOLERANCE = 10
"""Times that, of a derivative's relative change."""
PATIENCE, SPARE_PASSES = 24, 100


class Solution(NamedTuple):
    sums: Sums
    wake_state: Any
    widths: tuple[Array, Array]  # of the cones
    unknowns: Totals


class Inputs(NamedTuple):
    """What may be differentiated. Among tangents and cotangents, None stands for a part that is not."""

    physics: Any
    downwind: Any
    crosswind: Any
    fleet: Any


def solve(physics: TwoWayPhysics, farm: Farm) -> tuple[Totals, Array]:
    """The totals at each place of an arranged farm, and the last pass's ``[directions, speeds]`` mean change."""
    tilings = tuple(passes.tiling_for(farm, physics.solved_speeds, each) for each in (False, True))
    return _solve((platform(), *tilings), Inputs(physics, *farm[:3]), farm.present)


def _ending(physics: TwoWayPhysics, farm: Farm, error: Any, looser: float = 1) -> Ending:
    """Effects that act only downwind settle at least one turbine a pass, so those passes never give up."""
    most = farm.downwind.shape[1] + SPARE_PASSES
    patience = most if physics.near_field() is None and looser == 1 else PATIENCE
    return Ending(error, looser * TOLERANCES[farm.downwind.dtype.name], patience, most)


def _effects(physics: TwoWayPhysics, wake_state: Any, source: Any, target: Any, real: Array) -> Totals:
    """Sources and targets are their coordinates and fleets. A pair that is not real is put at no distance."""
    downwind, crosswind = stored([jnp.where(real, target[axis] - source[axis], 0.0) for axis in (0, 1)])
    return stored(Pairs(downwind, crosswind, source[2], target[2]).effects(physics, wake_state))


def _far_field(physics: TwoWayPhysics, wake_state: Any, sources: Any, targets: Any, present: Array) -> Totals:
    """The far field of all the sources that are ``present``, as totals at the targets."""
    nothing = unwaked(physics, len(targets[0]), targets[0].shape[1], targets[0].dtype)
    if (strength := physics.far_strength(wake_state)) is None:
        return nothing
    sources, targets = jax.tree.map(lambda each: each[:, None], sources), column(targets)
    pattern = physics.far_pattern(targets[0] - sources[0], targets[1] - sources[1], sources[2], targets[2])
    strength = jnp.where(present[None, :, None], strength, 0.0)
    return *nothing[:-1], jnp.matmul(pattern, strength, precision=lax.Precision.HIGHEST)


def _is_present(farm: Farm, start: Array | int, size: int) -> Array:
    return start + jnp.arange(size) < farm.present


def _iterate(physics: TwoWayPhysics, farm: Farm, tiling: Tiling) -> tuple[Solution, Array]:
    size, n = tiling.block, farm.downwind.shape[1]

    def under(sums: Sums, fleet: Any) -> Solution:
        wake_state = stored(physics.wake_state(sums.totals, column(fleet)))
        return Solution(
            sums, wake_state, physics.cone(wake_state, column(fleet)), physics.unknowns(sums.totals, column(fleet))
        )

    def begin(solution: Solution, start: Array) -> Sums:
        totals = _far_field(
            physics, solution.wake_state, farm[:3], rows(farm[:3], start, size), _is_present(farm, 0, n)
        )
        return no_wakes(physics, farm, size)._replace(totals=totals)

    def visit(solution: Solution, start: Array, sums: Sums, index: Array, real: Array) -> Sums:
        sources, targets = taken(farm[:3], index), slot(rows(farm[:3], start, size))
        return accumulate_slots(
            sums, _effects(physics, taken(solution.wake_state, index), sources, targets, real), index
        )

    def finish(solution: Solution, start: Array, sums: Sums) -> tuple[Solution, Array]:
        new = under(sums, rows(farm.fleet, start, size))
        before = rows(solution.unknowns, start, size)
        change = sum(jnp.abs(now - then) for now, then in zip(new.unknowns, before, strict=True))
        change = jnp.where(_is_present(farm, start, size)[None, :, None], change, 0.0).sum(1)
        return with_rows(solution, new, start), change / jnp.maximum(farm.present, 1)

    work = Pass(lambda solution: Cones(*farm[:2], *solution.widths), begin, visit, finish, of_sources=True)
    ending = _ending(physics, farm, lambda change: change.mean(1).max())
    return passes.run(work, under(no_wakes(physics, farm, n), farm.fleet), farm, physics.near_field(), tiling, ending)


def _change(new: Any, old: Any, is_present: Array) -> Array:
    """``[2, directions]``: the size of a derivative's change, and its own size."""
    sizes = [jnp.abs(jnp.stack([now - then, now])) for now, then in zip(*map(jax.tree.leaves, (new, old)), strict=True)]
    return jnp.where(is_present[None, None, :, None], sum(sizes), 0.0).sum((2, 3))


def _relative(change: Array) -> Array:
    return (change[0] / jnp.maximum(change[1], 1e-30)).max()


class _Solved(NamedTuple):
    inputs: Inputs
    present: Array
    solution: Solution

    @property
    def farm(self) -> Farm:
        return Farm(*self.inputs[1:], self.present)

    def run(self, tiling: Tiling, state: Any, steps: tuple[Any, Any, Any], of_sources: bool, once: bool = False) -> Any:
        physics, farm = self.inputs.physics, self.farm
        work = Pass(lambda _: Cones(*farm[:2], *self.solution.widths), *steps, of_sources)
        ending = passes.ONCE if once else _ending(physics, farm, _relative, DERIVATIVE_TOLERANCE)
        return passes.run(work, state, farm, physics.near_field(), tiling, ending)[0]


def _with(values: Any, given: Any) -> Any:
    """The given parts of a tuple, and the values where those are None."""
    return tuple(value if each is None else each for value, each in zip(values, given, strict=True))


def _only(values: Any, like: Any) -> Any:
    return tuple(None if each is None else value for value, each in zip(values, like, strict=True))


def _push_forward(tiling: Tiling, solved: _Solved, tangents: Inputs) -> Totals:
    (inputs, _, solution), farm = solved, solved.farm
    size, n = tiling.block, farm.downwind.shape[1]

    def tangent_of(function: Any, value: Any, tangent: Any) -> Any:
        """``function(physics, turbines, value)``."""

        def moved(some: Any, value: Any) -> Any:
            physics, *turbines = _with(inputs, some)
            return function(physics, tuple(turbines), value)

        return jax.jvp(moved, (_only(inputs, tangents), value), (tuple(tangents), tangent))[1]

    def begin(state: tuple[Totals, Any], start: Array) -> Totals:
        def far_field(physics: Any, turbines: Any, wake_state: Any) -> Totals:
            return _far_field(physics, wake_state, turbines, rows(turbines, start, size), _is_present(farm, 0, n))

        return tangent_of(far_field, solution.wake_state, state[1])

    def visit(state: tuple[Totals, Any], start: Array, totals: Totals, index: Array, real: Array) -> Totals:
        def effects(physics: Any, turbines: Any, wake_state: Any) -> Totals:
            targets = slot(rows(turbines, start, size))
            return _effects(physics, taken(wake_state, index), taken(turbines, index), targets, real)

        winners = slot(rows(solution.sums.winners, start, size))
        changes = counted(Sums(tangent_of(effects, solution.wake_state, state[1]), winners), index)
        return add(totals, tuple(each.sum(0) for each in changes))

    def finish(state: tuple[Totals, Any], start: Array, totals: Totals) -> tuple[Any, Array]:
        def wake_state(physics: Any, turbines: Any, totals: Totals) -> Any:
            return physics.wake_state(totals, column(rows(turbines[2], start, size)))

        new = tangent_of(wake_state, rows(solution.sums.totals, start, size), totals)
        change = _change(new, rows(state[1], start, size), _is_present(farm, start, size))
        return with_rows(state, (totals, new), start), change

    nothing = jax.tree.map(jnp.zeros_like, (solution.sums.totals, solution.wake_state))
    return solved.run(tiling, nothing, (begin, visit, finish), of_sources=True)[0]


def _pull_back(tiling: Tiling, wanted: tuple[Any, ...], solved: _Solved, cotangents: Totals) -> Inputs:
    """Each turbine gathers its own gradient, as a source and as a target, so nothing is scattered."""
    (inputs, _, solution), farm = solved, solved.farm
    size, n = tiling.block, farm.downwind.shape[1]
    cotangents = tuple(jnp.where(_is_present(farm, 0, n)[None, :, None], each, 0.0) for each in cotangents)

    def gradient(function: Any, start: Array, by: tuple[Any, ...]) -> Any:
        """Of ``function(physics, turbines, wake_state)`` for a block, by those of the five that ``by`` names."""
        own = inputs.physics, *rows((*inputs[1:], solution.wake_state), start, size)

        def moved(some: Any) -> Array:
            physics, *turbines, wake_state = _with(own, some)
            return function(physics, tuple(turbines), wake_state)

        return jax.grad(moved)(_only(own, by))

    def as_sources(by: tuple[Any, ...]) -> tuple[Any, Any]:
        def begin(state: Any, start: Array) -> Any:
            def far_field(physics: Any, turbines: Any, wake_state: Any) -> Array:
                totals = _far_field(physics, wake_state, turbines, farm[:3], _is_present(farm, start, size))
                return weighted(totals, state[0]).sum()

            return gradient(far_field, start, by)

        def visit(state: Any, start: Array, sums: Any, index: Array, real: Array) -> Any:
            real &= _is_present(farm, start, size)[None, None]
            weights = counted(taken(Sums(state[0], solution.sums.winners), index), flat_index(farm, start, size)[None])

            def effects(physics: Any, turbines: Any, wake_state: Any) -> Array:
                return weighted(
                    _effects(physics, slot(wake_state), slot(turbines), taken(farm[:3], index), real), weights
                ).sum()

            return add(sums, gradient(effects, start, by))

        return begin, visit

    def settle(state: Any, start: Array, sums: Any) -> tuple[Any, Array]:
        totals, fleet, own = rows((solution.sums.totals, farm.fleet, cotangents), start, size)
        is_present = _is_present(farm, start, size)
        by_state = jax.tree.map(lambda each: jnp.where(is_present[None, :, None], each, 0.0), sums[-1])
        (pulled,) = jax.vjp(lambda totals: inputs.physics.wake_state(totals, column(fleet)), totals)[1](by_state)
        change = _change(by_state, rows(state[1], start, size), is_present)
        return with_rows(state, (add(own, pulled), by_state), start), change

    first = cotangents, jax.tree.map(jnp.zeros_like, solution.wake_state)
    weights, by_state = solved.run(tiling, first, (*as_sources((None,) * 4 + ((),)), settle), of_sources=False)

    def as_targets(by: tuple[Any, ...]) -> tuple[Any, Any]:
        def begin(_: Any, start: Array) -> Any:
            def far_field(physics: Any, turbines: Any, _: Any) -> Array:
                totals = _far_field(physics, solution.wake_state, farm[:3], turbines, _is_present(farm, 0, n))
                return weighted(totals, rows(weights, start, size)).sum()

            return gradient(far_field, start, by)

        def visit(_: Any, start: Array, sums: Any, index: Array, real: Array) -> Any:
            own = counted(slot(rows(Sums(weights, solution.sums.winners), start, size)), index)

            def effects(physics: Any, turbines: Any, _: Any) -> Array:
                return weighted(
                    _effects(physics, taken(solution.wake_state, index), taken(farm[:3], index), slot(turbines), real),
                    own,
                ).sum()

            return add(sums, gradient(effects, start, by))

        return begin, visit

    def gather(state: Any, start: Array, sums: Any) -> tuple[Any, Array]:
        physics, *turbines = state[1]
        physics = physics if sums[0] is None else add(physics, sums[0])
        turbines = with_rows(tuple(turbines), add(rows(tuple(turbines), start, size), sums[1:4]), start)
        return (state[0], (physics, *turbines)), jnp.zeros(())

    def through_wake_state(some: Any) -> Any:
        physics, _, _, fleet = _with(inputs, some)
        return physics.wake_state(solution.sums.totals, column(fleet))

    state = weights, jax.vjp(through_wake_state, _only(inputs, wanted))[1](by_state)[0]
    state = solved.run(tiling, state, (*as_sources((*wanted, None)), gather), of_sources=False, once=True)
    state = solved.run(tiling, state, (*as_targets((None, *wanted[1:], None)), gather), of_sources=True, once=True)
    return Inputs(*state[1])


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(plan: tuple[str, Tiling, Tiling], inputs: Inputs, present: Array) -> tuple[Totals, Array]:
    with compiling_for(plan[0]):
        solution, change = _iterate(inputs.physics, Farm(*inputs[1:], present), plan[1])
    return solution.sums.totals, change


def _is_zero(tangent: Any) -> bool:
    return isinstance(tangent, SymbolicZero)


def _solve_jvp(plan: tuple[str, Tiling, Tiling], primals: tuple[Inputs, Array], tangents: tuple[Inputs, Any]) -> Any:
    inputs, present = primals
    wanted = tuple(None if all(map(_is_zero, jax.tree.leaves(each))) else () for each in tangents[0])
    moved = jax.tree.map(lambda each: jnp.zeros(each.shape, each.dtype) if _is_zero(each) else each, tangents[0])
    with compiling_for(plan[0]):
        solution, change = _iterate(inputs.physics, Farm(*inputs[1:], present), plan[1])
        forward, backward = functools.partial(_push_forward, plan[2]), functools.partial(_pull_back, plan[2], wanted)
        totals, solved = solution.sums.totals, _Solved(inputs, present, solution)
        pushed = linear_map(forward, backward, solved, Inputs(*_only(moved, wanted)), totals)
    return (totals, change), (pushed, jnp.zeros_like(change))


_solve.defjvp(_solve_jvp, symbolic_zeros=True)
