"""Wakes solved exactly in downwind order, for farms of any size, with a hand-written adjoint.

Turbines are taken in blocks. A block first gathers the wakes of its neighbours upstream, whose thrust is final, and
then settles its own turbines one after the other. Memory is ``lanes × turbines × speeds``. The adjoint walks the
same blocks upwind and finds the pairs again, so nothing is stored for a pair.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfarm_kernels.all_pairs import unwaked
from jaxfarm_kernels.bitboards import WORD
from jaxfarm_kernels.neighbours import SLOTS, Cones, segmented, take, visit_neighbours
from jaxfarm_kernels.physics import Physics, Totals

BLOCK = 8
UPWIND = -1.0
"""The downwind distance given to a pair that must not count."""


class Farm(NamedTuple):
    """``[lanes, n]`` in downwind order, padded to whole segments. Only the first ``count`` turbines exist."""

    downwind: Array
    crosswind: Array
    kind: Array | None
    count: Array


class _Sums(NamedTuple):
    totals: Totals
    winners: tuple[Array | None, ...]  # where the largest effect counts: the flat index of its source


class _Solution(NamedTuple):
    sums: _Sums
    shed: Any
    cones: Cones


def arrange(downwind: Array, crosswind: Array, kind: Array | None, present: Array | None) -> tuple[Farm, Array]:
    """Sort ``[lanes, n]`` turbines downwind, the absent ones last. Also returns each place's original index."""
    lanes, n = downwind.shape
    key = lax.stop_gradient(downwind if present is None else jnp.where(present[None], downwind, jnp.inf))
    order = lax.sort((key, lax.broadcasted_iota(jnp.int32, (lanes, n), 1)), num_keys=1, is_stable=False)[1]
    segments, words = segmented(n)

    def arranged(values: Array) -> Array:
        values = jnp.take_along_axis(values, order, 1, mode="promise_in_bounds")
        return jnp.pad(values, [(0, 0), (0, segments * words * WORD - n)])

    count = jnp.int32(n) if present is None else present.sum(dtype=jnp.int32)
    return Farm(arranged(downwind), arranged(crosswind), None if kind is None else arranged(kind), count), order


def _rows(tree: Any, start: Array, size: int) -> Any:
    return jax.tree.map(lambda each: lax.dynamic_slice_in_dim(each, start, size, 1, allow_negative_indices=False), tree)


def _with_rows(tree: Any, rows: Any, start: Array) -> Any:
    update = functools.partial(lax.dynamic_update_slice_in_dim, start_index=start, axis=1, allow_negative_indices=False)
    return jax.tree.map(update, tree, rows)


def _taken(tree: Any, index: Array) -> Any:
    return jax.tree.map(lambda each: take(each, index), tree)


def _column(tree: Any) -> Any:
    return jax.tree.map(lambda each: each[..., None], tree)


def _add(first: Any, second: Any) -> Any:
    return jax.tree.map(jnp.add, first, second)


def _flat_index(farm: Farm, start: Array, size: int) -> Array:
    lanes, n = farm.downwind.shape
    return n * jnp.arange(lanes, dtype=jnp.int32)[:, None] + start + jnp.arange(size, dtype=jnp.int32)[None, :]


def _accumulate(sums: _Sums, effects: Totals, source: Array) -> _Sums:
    totals, winners = [], []
    for total, winner, effect in zip(*sums, effects, strict=True):
        totals.append(total + effect if winner is None else jnp.maximum(total, effect))
        winners.append(None if winner is None else jnp.where(effect > total, source[..., None], winner))
    return _Sums(tuple(totals), tuple(winners))


def _within_reach(physics: Physics, farm: Farm, start: Array, upstream: bool) -> tuple[Array, Array]:
    """The places, outside a block, whose turbines may wake it or be waked by it."""
    lanes, n = farm.downwind.shape
    first, end = (jnp.int32(0), start) if upstream else (start + BLOCK, farm.count)
    first, end = jnp.full(lanes, first, jnp.int32), jnp.full(lanes, end, jnp.int32)
    if (length := physics.cone_length()) is None:
        return first, end
    edge = _rows(farm.downwind, start if upstream else start + BLOCK - 1, 1) + (-1 if upstream else 1) * length[:, None]
    before = ((farm.downwind < edge) & (jnp.arange(n) < farm.count)[None]).sum(1, dtype=jnp.int32)
    return (before, end) if upstream else (first, before)


def _solve(physics: Physics, farm: Farm) -> _Solution:
    lanes, n = farm.downwind.shape

    def no_wakes(size: int) -> _Sums:
        totals = unwaked(physics, lanes, size, farm.downwind.dtype)
        nobody = jnp.full(totals[0].shape, -1, jnp.int32)
        return _Sums(totals, tuple(nobody if largest else None for largest in physics.takes_largest))

    def solve_block(block: Array, solution: _Solution) -> _Solution:
        start = block * BLOCK
        x, y, kind = _rows(farm[:3], start, BLOCK)

        def from_upstream(sums: _Sums, index: Array, real: Array) -> _Sums:
            source_x, source_y, source_kind = _taken(farm[:3], index)
            dx, dy = _column((jnp.where(real, x[None] - source_x, UPWIND), y[None] - source_y))
            pair = jax.vmap(physics.effects, in_axes=(0, 0, 0, 0, None))
            effects = pair(_taken(solution.shed, index), dx, dy, _column(source_kind), _column(kind))
            for slot in range(SLOTS):
                sums = _accumulate(sums, tuple(each[slot] for each in effects), index[slot])
            return sums

        def settle(sums: _Sums, turbine: Array) -> tuple[_Sums, Any]:
            totals, source_x, source_y, source_kind = _rows((sums.totals, x, y, kind), turbine, 1)
            shed = physics.shed(totals, _column(source_kind))
            dx, dy = _column((jnp.where(jnp.arange(BLOCK)[None] > turbine, x - source_x, UPWIND), y - source_y))
            effects = physics.effects(shed, dx, dy, _column(source_kind), _column(kind))
            return _accumulate(sums, effects, _flat_index(farm, start + turbine, 1)), shed

        span = _within_reach(physics, farm, start, upstream=True)
        cones = _rows(solution.cones, start, BLOCK)
        sums = visit_neighbours(cones, solution.cones, span, True, from_upstream, no_wakes(BLOCK))
        sums, shed = lax.scan(settle, sums, jnp.arange(BLOCK, dtype=jnp.int32))
        shed = jax.tree.map(lambda each: each[:, :, 0].swapaxes(0, 1), shed)
        widths = _with_rows(solution.cones[2:], physics.cone(shed, _column(kind)), start)
        return _Solution(*_with_rows(solution[:2], (sums, shed), start), Cones(*farm[:2], *widths))

    sums, blank = no_wakes(n), jnp.zeros_like(farm.downwind)
    start = _Solution(sums, physics.shed(sums.totals, _column(farm.kind)), Cones(*farm[:2], blank, blank))
    return lax.fori_loop(jnp.int32(0), (farm.count + BLOCK - 1) // BLOCK, solve_block, start)


@jax.custom_vjp
def solve(physics: Physics, farm: Farm) -> Totals:
    """The total effects at each place of an `arrange`d farm. Those past its count mean nothing."""
    return _solve(physics, farm).sums.totals


def _forward(physics: Physics, farm: Farm) -> tuple[Totals, tuple[Physics, Farm, _Solution]]:
    solution = _solve(physics, farm)
    return solution.sums.totals, (physics, farm, solution)


class _Adjoint(NamedTuple):
    """The cotangents gathered so far."""

    physics: Any
    position: tuple[Array, Array]
    totals: Totals


def _pull_back(
    physics: Physics, shed: Any, dx: Array, dy: Array, kinds: tuple[Any, Any], source: Array, weights: _Sums
) -> tuple[Any, Any, Array, Array]:
    """The cotangents of physics, shed, dx and dy, for pairs whose targets' totals have the cotangents ``weights``."""
    kinds = _column(kinds)
    _, pull_back = jax.vjp(lambda model, *pair: model.effects(*pair, *kinds), physics, shed, *_column((dx, dy)))
    counted = tuple(
        weight if winner is None else jnp.where(winner == source[..., None], weight, 0.0)
        for weight, winner in zip(*weights, strict=True)
    )
    by_physics, by_shed, by_dx, by_dy = pull_back(counted)
    return by_physics, by_shed, by_dx[..., 0], by_dy[..., 0]


def _backward(residuals: tuple[Physics, Farm, _Solution], cotangents: Totals) -> tuple[Any, Farm]:
    physics, farm, solution = residuals
    blocks = (farm.count + BLOCK - 1) // BLOCK

    def pull_back_block(done: Array, adjoint: _Adjoint) -> _Adjoint:
        start = (blocks - 1 - done) * BLOCK
        x, y, kind, sums, shed = _rows((*farm[:3], solution.sums, solution.shed), start, BLOCK)
        exists = start + jnp.arange(BLOCK)[None] < farm.count

        def from_downstream(carry: tuple[Any, ...], index: Array, real: Array) -> tuple[Any, ...]:
            by_physics, by_position, by_shed, by_source = carry
            target_x, target_y, target_kind = _taken(farm[:3], index)
            weights = _taken(_Sums(adjoint.totals, solution.sums.winners), index)
            dx, dy = jnp.where(real, target_x - x[None], UPWIND), target_y - y[None]
            pull_back = jax.vmap(_pull_back, in_axes=(None, None, 0, 0, (None, 0), None, 0))
            more_physics, more_shed, *by_offset = pull_back(
                physics, shed, dx, dy, (kind, target_kind), _flat_index(farm, start, BLOCK), weights
            )
            for slot in range(SLOTS):
                picked = jax.tree.map(lambda each, slot=slot: each[slot], (more_shed, by_offset))
                by_shed, by_source = _add((by_shed, by_source), picked)
            by_position = tuple(
                total.ravel().at[index].add(each, mode="promise_in_bounds").reshape(total.shape)
                for total, each in zip(by_position, by_offset, strict=True)
            )
            return (
                _add(by_physics, jax.tree.map(lambda each: each.sum(0), more_physics)),
                by_position,
                by_shed,
                by_source,
            )

        span = _within_reach(physics, farm, start, upstream=False)
        nothing = jax.tree.map(jnp.zeros_like, (shed, [x, y]))
        by_physics, by_position, by_shed, by_source = visit_neighbours(
            _rows(solution.cones, start, BLOCK), solution.cones, span, False, from_downstream, (*adjoint[:2], *nothing)
        )

        def unsettle(local: _Adjoint, turbine: Array) -> tuple[_Adjoint, None]:
            source_x, source_y, source_kind, totals, its_shed = _rows((x, y, kind, sums.totals, shed), turbine, 1)
            dx = jnp.where((jnp.arange(BLOCK)[None] > turbine) & exists, x - source_x, UPWIND)
            source, weights = _flat_index(farm, start + turbine, 1), _Sums(local.totals, sums.winners)
            by_pairs, its_weight, *by_offset = _pull_back(
                physics, its_shed, dx, y - source_y, (source_kind, kind), source, weights
            )
            _, pull_back = jax.vjp(lambda model, totals: model.shed(totals, _column(source_kind)), physics, totals)
            by_shedding, by_totals = pull_back(_add(its_weight, _rows(by_shed, turbine, 1)))
            is_source = jnp.arange(BLOCK)[None] == turbine
            moved = tuple(each - jnp.where(is_source, each.sum(1, keepdims=True), 0.0) for each in by_offset)
            totals = _with_rows(local.totals, _add(_rows(local.totals, turbine, 1), by_totals), turbine)
            return _Adjoint(_add(local.physics, _add(by_pairs, by_shedding)), _add(local.position, moved), totals), None

        position = jax.tree.map(jnp.subtract, _rows(by_position, start, BLOCK), tuple(by_source))
        local = _Adjoint(by_physics, position, _rows(adjoint.totals, start, BLOCK))
        local = lax.scan(unsettle, local, jnp.arange(BLOCK, dtype=jnp.int32), reverse=True)[0]
        return _Adjoint(local.physics, *_with_rows((by_position, adjoint.totals), local[1:], start))

    start = _Adjoint(*jax.tree.map(jnp.zeros_like, (physics, (farm.downwind, farm.crosswind))), cotangents)
    adjoint = lax.fori_loop(jnp.int32(0), blocks, pull_back_block, start)
    return adjoint.physics, Farm(*adjoint.position, None, None)  # type: ignore[arg-type]


solve.defvjp(_forward, _backward)
