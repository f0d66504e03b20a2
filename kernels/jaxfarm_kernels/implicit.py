"""The derivatives of a fixed point, by iterations of their own at the solution. No pass of the solution is kept."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm_kernels import passes
from jaxfarm_kernels.farm import (
    SortedFarm,
    Sums,
    add,
    column,
    counted,
    flat_index,
    rows,
    slot,
    taken,
    with_rows,
)
from jaxfarm_kernels.iteration import Solution, among_present, effects_between, ending_for, far_field_at
from jaxfarm_kernels.neighbours import Cones
from jaxfarm_kernels.pairs import weighted
from jaxfarm_kernels.passes import Pass, Tiling
from jaxfarm_kernels.physics import Totals

LOOSER = 10
"""The tolerance on a derivative's relative change, over that of the solution."""
UNSETTLED = 1e-3
"""A derivative whose last pass still changed it by this share is NaN."""


class Inputs(NamedTuple):
    """What may be differentiated. Among tangents and cotangents, None stands for a part that is not."""

    physics: Any
    downwind: Any
    crosswind: Any
    fleet: Any

    def farm(self, present: Array) -> SortedFarm:
        return SortedFarm(self.downwind, self.crosswind, self.fleet, present)


def _change(new: Any, old: Any, is_present: Array) -> Array:
    """``[2, directions]``: the size of a derivative's change, and its own size."""
    sizes = [jnp.abs(jnp.stack([now - then, now])) for now, then in zip(*map(jax.tree.leaves, (new, old)), strict=True)]
    return jnp.where(is_present[None, None, :, None], sum(sizes), 0.0).sum((2, 3))


def _relative(change: Array) -> Array:
    return (change[0] / jnp.maximum(change[1], 1e-30)).max()


class Linearised(NamedTuple):
    inputs: Inputs
    present: Array
    solution: Solution

    @property
    def farm(self) -> SortedFarm:
        return self.inputs.farm(self.present)

    def run(self, tiling: Tiling, state: Any, steps: tuple[Any, Any, Any], of_sources: bool, once: bool = False) -> Any:
        physics, farm = self.inputs.physics, self.farm
        work = Pass(lambda _: Cones(*farm[:2], *self.solution.widths), *steps, of_sources)
        ending = passes.ONCE if once else ending_for(physics, farm, _relative, LOOSER)
        state, change = passes.run(work, state, farm, physics.near_field(), tiling, ending)
        if once or physics.near_field() is None:
            return state
        return jax.tree.map(lambda each: jnp.where(_relative(change) < UNSETTLED, each, jnp.nan), state)


def _with(values: Any, given: Any) -> Any:
    """The given parts of a tuple, and the values where those are None."""
    return tuple(value if each is None else each for value, each in zip(values, given, strict=True))


def only(values: Any, like: Any) -> Any:
    return tuple(None if each is None else value for value, each in zip(values, like, strict=True))


def push_forward(tiling: Tiling, solved: Linearised, tangents: Inputs) -> Totals:
    (inputs, _, solution), farm = solved, solved.farm
    size, n = tiling.block, farm.downwind.shape[1]

    def tangent_of(function: Any, value: Any, tangent: Any) -> Any:
        """``function(physics, turbines, value)``."""

        def moved(some: Any, value: Any) -> Any:
            physics, *turbines = _with(inputs, some)
            return function(physics, tuple(turbines), value)

        return jax.jvp(moved, (only(inputs, tangents), value), (tuple(tangents), tangent))[1]

    def begin(state: tuple[Totals, Any], start: Array) -> Totals:
        def far_field(physics: Any, turbines: Any, wake_state: Any) -> Totals:
            return far_field_at(physics, wake_state, turbines, rows(turbines, start, size), among_present(farm, 0, n))

        return tangent_of(far_field, solution.wake_state, state[1])

    def visit(state: tuple[Totals, Any], start: Array, totals: Totals, index: Array, real: Array) -> Totals:
        def effects(physics: Any, turbines: Any, wake_state: Any) -> Totals:
            targets = slot(rows(turbines, start, size))
            return effects_between(physics, taken(wake_state, index), taken(turbines, index), targets, real)

        winners = slot(rows(solution.sums.winners, start, size))
        changes = counted(Sums(tangent_of(effects, solution.wake_state, state[1]), winners), index)
        return add(totals, tuple(each.sum(0) for each in changes))

    def finish(state: tuple[Totals, Any], start: Array, totals: Totals) -> tuple[Any, Array]:
        def wake_state(physics: Any, turbines: Any, totals: Totals) -> Any:
            return physics.wake_state(totals, column(rows(turbines[2], start, size)))

        new = tangent_of(wake_state, rows(solution.sums.totals, start, size), totals)
        change = _change(new, rows(state[1], start, size), among_present(farm, start, size))
        return with_rows(state, (totals, new), start), change

    nothing = jax.tree.map(jnp.zeros_like, (solution.sums.totals, solution.wake_state))
    return solved.run(tiling, nothing, (begin, visit, finish), of_sources=True)[0]


def pull_back(tiling: Tiling, wanted: tuple[Any, ...], solved: Linearised, cotangents: Totals) -> Inputs:
    """Each turbine gathers its own gradient, as a source and as a target, so nothing is scattered."""
    (inputs, _, solution), farm = solved, solved.farm
    size, n = tiling.block, farm.downwind.shape[1]
    cotangents = tuple(jnp.where(among_present(farm, 0, n)[None, :, None], each, 0.0) for each in cotangents)

    def gradient(function: Any, start: Array, by: tuple[Any, ...]) -> Any:
        """Of ``function(physics, turbines, wake_state)`` for a block, by those of the five that ``by`` names."""
        own = inputs.physics, *rows((*inputs[1:], solution.wake_state), start, size)

        def moved(some: Any) -> Array:
            physics, *turbines, wake_state = _with(own, some)
            return function(physics, tuple(turbines), wake_state)

        return jax.grad(moved)(only(own, by))

    def as_sources(by: tuple[Any, ...]) -> tuple[Any, Any]:
        def begin(state: Any, start: Array) -> Any:
            def far_field(physics: Any, turbines: Any, wake_state: Any) -> Array:
                totals = far_field_at(physics, wake_state, turbines, farm[:3], among_present(farm, start, size))
                return weighted(totals, state[0]).sum()

            return gradient(far_field, start, by)

        def visit(state: Any, start: Array, sums: Any, index: Array, real: Array) -> Any:
            real &= among_present(farm, start, size)[None, None]
            weights = counted(taken(Sums(state[0], solution.sums.winners), index), flat_index(farm, start, size)[None])

            def effects(physics: Any, turbines: Any, wake_state: Any) -> Array:
                return weighted(
                    effects_between(physics, slot(wake_state), slot(turbines), taken(farm[:3], index), real), weights
                ).sum()

            return add(sums, gradient(effects, start, by))

        return begin, visit

    def settle(state: Any, start: Array, sums: Any) -> tuple[Any, Array]:
        totals, fleet, own = rows((solution.sums.totals, farm.fleet, cotangents), start, size)
        is_present = among_present(farm, start, size)
        by_state = jax.tree.map(lambda each: jnp.where(is_present[None, :, None], each, 0.0), sums[-1])
        (pulled,) = jax.vjp(lambda totals: inputs.physics.wake_state(totals, column(fleet)), totals)[1](by_state)
        change = _change(by_state, rows(state[1], start, size), is_present)
        return with_rows(state, (add(own, pulled), by_state), start), change

    first = cotangents, jax.tree.map(jnp.zeros_like, solution.wake_state)
    weights, by_state = solved.run(tiling, first, (*as_sources((None,) * 4 + ((),)), settle), of_sources=False)

    def as_targets(by: tuple[Any, ...]) -> tuple[Any, Any]:
        def begin(_: Any, start: Array) -> Any:
            def far_field(physics: Any, turbines: Any, _: Any) -> Array:
                totals = far_field_at(physics, solution.wake_state, farm[:3], turbines, among_present(farm, 0, n))
                return weighted(totals, rows(weights, start, size)).sum()

            return gradient(far_field, start, by)

        def visit(_: Any, start: Array, sums: Any, index: Array, real: Array) -> Any:
            own = counted(slot(rows(Sums(weights, solution.sums.winners), start, size)), index)

            def effects(physics: Any, turbines: Any, _: Any) -> Array:
                return weighted(
                    effects_between(
                        physics, taken(solution.wake_state, index), taken(farm[:3], index), slot(turbines), real
                    ),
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

    state = weights, jax.vjp(through_wake_state, only(inputs, wanted))[1](by_state)[0]
    state = solved.run(tiling, state, (*as_sources((*wanted, None)), gather), of_sources=False, once=True)
    state = solved.run(tiling, state, (*as_targets((None, *wanted[1:], None)), gather), of_sources=True, once=True)
    return Inputs(*state[1])
