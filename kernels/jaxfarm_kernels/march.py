"""Wakes solved exactly in downwind order, for farms of any size, with a hand-written adjoint.

Turbines are taken in blocks. A block first gathers the wakes of its neighbours upstream, whose thrust is final, and
then settles its own turbines one after the other. Memory is ``directions × turbines × speeds``. The adjoint walks the
same blocks upwind and finds the pairs again, so nothing is stored for a pair.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfarm_kernels.all_pairs import unwaked
from jaxfarm_kernels.bitboards import WORD
from jaxfarm_kernels.fusion import stored
from jaxfarm_kernels.neighbours import SLOTS, Cones, segmented, take, visit_neighbours
from jaxfarm_kernels.pairs import Pairs, filled, offset_gradient, parameter_gradient, primal_values, wanted, weighted
from jaxfarm_kernels.physics import Physics, Totals

BLOCK = 8
UPWIND = -1.0
"""The downwind distance given to a pair that must not count."""


class Farm(NamedTuple):
    """``[directions, n]`` in downwind order, padded to whole segments. Only the first ``present`` turbines exist."""

    downwind: Array
    crosswind: Array
    fleet: Any
    present: Array


class _Sums(NamedTuple):
    totals: Totals
    winners: tuple[Array | None, ...]  # where the largest effect counts: the flat index of its source


class _Solution(NamedTuple):
    sums: _Sums
    wake_state: Any
    cones: Cones


def arrange(downwind: Array, crosswind: Array, fleet: Any, present: Array | None) -> tuple[Farm, Array]:
    """Sort ``[directions, n]`` turbines downwind, the absent ones last. Also returns each place's original index."""
    directions, n = downwind.shape
    key = lax.stop_gradient(downwind if present is None else jnp.where(present[None], downwind, jnp.inf))
    order = lax.sort((key, lax.broadcasted_iota(jnp.int32, (directions, n), 1)), num_keys=1, is_stable=False)[1]
    segments, words = segmented(n)

    def arranged(values: Array) -> Array:
        values = jnp.take_along_axis(
            values, order.reshape(order.shape + (1,) * (values.ndim - 2)), 1, mode="promise_in_bounds"
        )
        return jnp.pad(values, [(0, 0), (0, segments * words * WORD - n), *[(0, 0)] * (values.ndim - 2)], mode="edge")

    count = jnp.int32(n) if present is None else present.sum(dtype=jnp.int32)
    return Farm(arranged(downwind), arranged(crosswind), jax.tree.map(arranged, fleet), count), order


def _rows(tree: Any, start: Array, size: int) -> Any:
    return jax.tree.map(lambda each: lax.dynamic_slice_in_dim(each, start, size, 1, allow_negative_indices=False), tree)


def _with_rows(tree: Any, rows: Any, start: Array) -> Any:
    update = functools.partial(lax.dynamic_update_slice_in_dim, start_index=start, axis=1, allow_negative_indices=False)
    return jax.tree.map(update, tree, rows)


def _taken(tree: Any, index: Array) -> Any:
    return jax.tree.map(lambda each: take(each, index), tree)


def _column(tree: Any) -> Any:
    return jax.tree.map(lambda each: each[:, :, None], tree)


def _slot(tree: Any) -> Any:
    return jax.tree.map(lambda each: each[None], tree)


def _add(first: Any, second: Any) -> Any:
    return jax.tree.map(jnp.add, first, second)


def _flat_index(farm: Farm, start: Array, size: int) -> Array:
    directions, n = farm.downwind.shape
    return n * jnp.arange(directions, dtype=jnp.int32)[:, None] + start + jnp.arange(size, dtype=jnp.int32)[None, :]


def _accumulate(sums: _Sums, effects: Totals, source: Array) -> _Sums:
    totals, winners = [], []
    for total, winner, effect in zip(*sums, effects, strict=True):
        totals.append(total + effect if winner is None else jnp.maximum(total, effect))
        winners.append(None if winner is None else jnp.where(effect > total, source[..., None], winner))
    return _Sums(tuple(totals), tuple(winners))


def _within_reach(physics: Physics, farm: Farm, start: Array, upstream: bool) -> tuple[Array, Array]:
    """The places, outside a block, whose turbines may wake it or be waked by it."""
    directions, n = farm.downwind.shape
    first, end = (jnp.int32(0), start) if upstream else (start + BLOCK, farm.present)
    first, end = jnp.full(directions, first, jnp.int32), jnp.full(directions, end, jnp.int32)
    if (length := physics.cone_length()) is None:
        return first, end
    edge = _rows(farm.downwind, start if upstream else start + BLOCK - 1, 1) + (-1 if upstream else 1) * length[:, None]
    before = ((farm.downwind < edge) & (jnp.arange(n) < farm.present)[None]).sum(1, dtype=jnp.int32)
    return (before, end) if upstream else (first, before)


def _solve(physics: Physics, farm: Farm) -> _Solution:
    directions, n = farm.downwind.shape

    def no_wakes(size: int) -> _Sums:
        totals = unwaked(physics, directions, size, farm.downwind.dtype)
        nobody = jnp.full(totals[0].shape, -1, jnp.int32)
        return _Sums(totals, tuple(nobody if largest else None for largest in physics.takes_largest))

    def solve_block(block: Array, solution: _Solution) -> _Solution:
        start = block * BLOCK
        x, y, fleet = _rows(farm[:3], start, BLOCK)

        def from_upstream(sums: _Sums, index: Array, real: Array) -> _Sums:
            source_x, source_y, source_fleet = _taken(farm[:3], index)
            pairs = Pairs(jnp.where(real, x[None] - source_x, UPWIND), y[None] - source_y, source_fleet, _slot(fleet))
            # JAX 0.12 does not vectorise the wake formula if it is fused into the sum over slots.
            effects = stored(stored(pairs).effects(physics, _taken(solution.wake_state, index)))
            for slot in range(SLOTS):
                sums = _accumulate(sums, tuple(each[slot] for each in effects), index[slot])
            return sums

        def settle(sums: _Sums, turbine: Array) -> tuple[_Sums, Any]:
            totals, source_x, source_y, source_fleet = _rows((sums.totals, x, y, fleet), turbine, 1)
            wake_state = physics.wake_state(totals, _column(source_fleet))
            dx, dy = _column((jnp.where(jnp.arange(BLOCK)[None] > turbine, x - source_x, UPWIND), y - source_y))
            effects = physics.effects(wake_state, dx, dy, _column(source_fleet), _column(fleet))
            return _accumulate(sums, effects, _flat_index(farm, start + turbine, 1)), wake_state

        span = _within_reach(physics, farm, start, upstream=True)
        cones = _rows(solution.cones, start, BLOCK)
        sums = visit_neighbours(cones, solution.cones, span, True, from_upstream, no_wakes(BLOCK))
        sums, wake_state = lax.scan(settle, sums, jnp.arange(BLOCK, dtype=jnp.int32))
        wake_state = jax.tree.map(lambda each: each[:, :, 0].swapaxes(0, 1), wake_state)
        widths = _with_rows(solution.cones[2:], physics.cone(stored(wake_state), _column(fleet)), start)
        sums, wake_state = _with_rows(solution[:2], (sums, wake_state), start)
        return _Solution(sums, wake_state, Cones(*farm[:2], *widths))

    sums, blank = no_wakes(n), jnp.zeros_like(farm.downwind)
    start = _Solution(sums, physics.wake_state(sums.totals, _column(farm.fleet)), Cones(*farm[:2], blank, blank))
    return lax.fori_loop(jnp.int32(0), (farm.present + BLOCK - 1) // BLOCK, solve_block, start)


@jax.custom_vjp
def solve(physics: Physics, farm: Farm) -> Totals:
    """The total effects at each place of an `arrange`d farm. Those of absent turbines mean nothing."""
    return _solve(physics, farm).sums.totals


def _forward(physics: Any, farm: Any) -> tuple[Totals, Any]:
    values = primal_values((physics, farm))
    solution = _solve(*values)
    return solution.sums.totals, (*values, solution, wanted((physics, farm.fleet)))


class _Adjoint(NamedTuple):
    """The cotangents gathered so far."""

    parameters: Any  # of the physics and the fleet; None where they are not asked for
    position: tuple[Array, ...]
    totals: Totals


def _counted(targets: _Sums, source: Array) -> Totals:
    """The targets' cotangents as they weigh a source's effects: where the largest counts, only the winner's do."""
    return tuple(
        weight if winner is None else jnp.where(winner == source[..., None], weight, 0.0)
        for weight, winner in zip(*targets, strict=True)
    )


def _backward(residuals: Any, cotangents: Totals) -> tuple[Any, Farm]:
    physics, farm, solution, by_parameters = residuals
    blocks, channels = (farm.present + BLOCK - 1) // BLOCK, range(len(cotangents))

    def pull_back_block(done: Array, adjoint: _Adjoint) -> _Adjoint:
        start = (blocks - 1 - done) * BLOCK
        x, y, fleet, sums, own = _rows((*farm[:3], solution.sums, adjoint.totals), start, BLOCK)
        source = _flat_index(farm, start, BLOCK)[None]

        def state_and_tangent(channel: int) -> tuple[Any, Any]:
            def wake_state(total: Array) -> Any:
                return physics.wake_state((*sums.totals[:channel], total, *sums.totals[channel + 1 :]), _column(fleet))

            return jax.jvp(wake_state, (sums.totals[channel],), (jnp.ones_like(sums.totals[channel]),))

        wake_states, state_tangents = zip(
            *stored(_slot([state_and_tangent(channel) for channel in channels])), strict=True
        )

        def couplings(pairs: Pairs) -> list[Totals]:
            """How the pairs' effects change with each of the sources' totals."""
            return [
                jax.jvp(lambda wake_state: pairs.effects(physics, wake_state), wake_states[:1], (tangent,))[1]
                for tangent in state_tangents
            ]

        def pulled_back(so_far: _Adjoint, pairs: Pairs, weights: Totals, target: Array) -> _Adjoint:
            index = jnp.concatenate([target, source])
            position = tuple(
                total.ravel()
                .at[index]
                .add(jnp.concatenate([each, -functools.reduce(jnp.add, list(each))[None]]), mode="promise_in_bounds")
                .reshape(total.shape)
                for total, each in zip(
                    so_far.position, offset_gradient(physics, wake_states[0], pairs, weights), strict=True
                )
            )
            if by_parameters is None:
                return so_far._replace(position=position)
            by_physics, by_source, by_target = parameter_gradient(physics, _slot(sums.totals), pairs, weights)
            by_fleet = _scattered(_scattered(so_far.parameters[1], source, by_source), target, by_target)
            return _Adjoint((_add(so_far.parameters[0], by_physics), by_fleet), position, so_far.totals)

        def from_downstream(so_far: _Adjoint, index: Array, real: Array) -> _Adjoint:
            target_x, target_y, target_fleet = _taken(farm[:3], index)
            pairs = Pairs(jnp.where(real, target_x - x[None], UPWIND), target_y - y[None], _slot(fleet), target_fleet)
            pairs = stored(pairs)
            weights = _counted(_taken(_Sums(adjoint.totals, solution.sums.winners), index), source)
            by_slot = [weighted(each, weights) for each in couplings(pairs)]
            totals = tuple(
                functools.reduce(jnp.add, list(each), total) for total, each in zip(so_far.totals, by_slot, strict=True)
            )
            return pulled_back(so_far._replace(totals=totals), pairs, weights, index)

        span, cones = _within_reach(physics, farm, start, upstream=False), _rows(solution.cones, start, BLOCK)
        local = visit_neighbours(cones, solution.cones, span, False, from_downstream, adjoint._replace(totals=own))

        # Within the block, slot t holds the pairs whose target is turbine t.
        target_x, target_y, target_fleet, target, winners = _as_slots((x, y, fleet, source[0], sums.winners))
        slot, turbine = jnp.arange(BLOCK)[:, None, None], jnp.arange(BLOCK)[None, None, :]
        real = (slot > turbine) & (start + slot < farm.present)
        pairs = Pairs(jnp.where(real, target_x - x[None], UPWIND), target_y - y[None], _slot(fleet), target_fleet)

        def unsettle(totals: Totals, step: tuple[Array, Any, Any]) -> tuple[Totals, None]:
            turbine, its_couplings, its_winners = step
            weights = _counted(_Sums(_rows(totals, turbine, 1), its_winners), source[0])
            return _add(totals, tuple(weighted(each, weights) for each in its_couplings)), None

        totals = lax.scan(unsettle, local.totals, (jnp.arange(BLOCK), couplings(pairs), winners), reverse=True)[0]
        weights = _counted(_Sums(_as_slots(totals), winners), source)
        local = pulled_back(local, pairs, weights, jnp.broadcast_to(target, pairs.downwind.shape))
        return local._replace(totals=_with_rows(adjoint.totals, totals, start))

    nothing = jax.tree.map(jnp.zeros_like, (None if by_parameters is None else (physics, farm.fleet), farm[:2]))
    adjoint = lax.fori_loop(jnp.int32(0), blocks, pull_back_block, _Adjoint(nothing[0], nothing[1], filled(cotangents)))
    by_physics, by_fleet = adjoint.parameters or (None, None)
    return by_physics, Farm(adjoint.position[0], adjoint.position[1], by_fleet, None)  # type: ignore[arg-type]


def _scattered(totals: Any, index: Array, amounts: Any) -> Any:
    """``[directions, n, ...]`` with amounts added at flat indices, which may repeat along an axis that they lack."""

    def added(total: Array, amount: Array) -> Array:
        flat = total.reshape(-1, *total.shape[2:])
        return flat.at[index[:, :, : amount.shape[2]]].add(amount).reshape(total.shape)

    return jax.tree.map(added, totals, amounts)


def _as_slots(tree: Any) -> Any:
    """``[directions, block, ...]`` as ``[block, directions, 1, ...]``."""
    return jax.tree.map(lambda each: each.swapaxes(0, 1)[:, :, None], tree)


solve.defvjp(_forward, _backward, symbolic_zeros=True)
