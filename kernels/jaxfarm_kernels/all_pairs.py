"""Wakes that do not depend on each other, from every source to every target at once.

For a small farm this beats any search for neighbours.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from jaxfarm_kernels.fusion import materialised
from jaxfarm_kernels.pairs import Pairs, filled, offset_gradient, parameter_gradient, primal_values, wanted
from jaxfarm_kernels.physics import Physics, Totals


def unwaked(physics: Physics, directions: int, turbines: int, dtype: DTypeLike) -> Totals:
    """The totals of turbines that no wake reaches: zeros."""
    return tuple(jnp.zeros((directions, turbines, physics.solved_speeds), dtype) for _ in physics.takes_largest)


def _pairs(physics: Physics, x: Array, y: Array, fleet: Any) -> tuple[Pairs, Totals, Any]:
    """All pairs as ``[sources, directions, targets]``, with the sources' totals and wake states."""
    sources = jax.tree.map(lambda each: each.swapaxes(0, 1)[:, :, None], fleet)
    targets = jax.tree.map(lambda each: each[None], fleet)
    pairs = Pairs(x[None] - x.T[:, :, None], y[None] - y.T[:, :, None], sources, targets)
    distinct_sources = 1 if fleet is None else x.shape[1]  # identical turbines share one wake state
    totals = tuple(each[None].repeat(distinct_sources, 0) for each in unwaked(physics, len(x), 1, x.dtype))
    with_speed_axis = jax.tree.map(lambda each: each[:, :, :, None], sources)
    wake_state = jax.vmap(physics.wake_state)(totals, with_speed_axis)
    return pairs, totals, wake_state


@jax.custom_vjp
def solve(physics: Physics, downwind: Array, crosswind: Array, fleet: Any) -> Totals:
    """The total effect at each of ``[directions, n]`` turbines."""
    pairs, _, wake_state = _pairs(physics, downwind, crosswind, fleet)
    (effects,) = materialised(pairs.effects(physics, wake_state))
    (largest,) = physics.takes_largest
    return (effects.max(0) if largest else effects.sum(0),)


def _forward(*arguments: Any) -> tuple[Totals, Any]:
    physics, _, _, fleet = arguments
    values = primal_values(arguments)
    return solve(*values), (values, wanted((physics, fleet)))


def _backward(residuals: Any, cotangents: Totals) -> tuple[Any, ...]:
    (physics, *farm), by_parameters = residuals
    pairs, totals, wake_state = _pairs(physics, *farm)
    weight = filled(cotangents)[0][None]
    if physics.takes_largest[0]:
        (effects,) = pairs.effects(physics, wake_state)
        is_largest = jax.lax.broadcasted_iota(int, effects.shape, 0) == effects.argmax(0)[None]
        weight = jnp.where(is_largest, weight, 0.0)
    # An offset is the target's position less the source's, so each turbine gains as a target and loses as a source.
    by_position = (each.sum(0) - each.sum(2).T for each in offset_gradient(physics, wake_state, pairs, (weight,)))
    if by_parameters is None:
        return None, *by_position, None
    by_physics, *by_fleets = parameter_gradient(physics, totals, pairs, (weight,))
    return (
        by_physics,
        *by_position,
        jax.tree.map(lambda source, target: source[:, :, 0].swapaxes(0, 1) + target[0], *by_fleets),
    )


solve.defvjp(_forward, _backward, symbolic_zeros=True)
