"""Wakes that do not depend on each other, from every source to every target at once.

For a small farm this beats any search for neighbours.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm_kernels.fusion import stored
from jaxfarm_kernels.pairs import Pairs, filled, offset_gradient, parameter_gradient, primal_values, wanted
from jaxfarm_kernels.physics import Physics, Totals


def unwaked(physics: Physics, lanes: int, turbines: int, dtype: Any) -> Totals:
    return tuple(jnp.zeros((lanes, turbines, physics.solved_speeds), dtype) for _ in physics.takes_largest)


def _pairs(physics: Physics, x: Array, y: Array, kind: Array | None) -> tuple[Pairs, Totals, Any]:
    """``[sources, lanes, targets]``, with the sources' totals and wakes."""
    sources = None if kind is None else kind.T[:, :, None]
    pairs = Pairs(x[None] - x.T[:, :, None], y[None] - y.T[:, :, None], sources, None if kind is None else kind[None])
    totals = tuple(
        each[None].repeat(1 if sources is None else len(sources), 0) for each in unwaked(physics, len(x), 1, x.dtype)
    )
    return pairs, totals, jax.vmap(physics.shed)(totals, None if sources is None else sources[..., None])


@jax.custom_vjp
def solve(physics: Physics, downwind: Array, crosswind: Array, kind: Array | None) -> Totals:
    """The total effect at each of ``[lanes, n]`` turbines."""
    pairs, _, shed = _pairs(physics, downwind, crosswind, kind)
    (effects,), (largest,) = stored(pairs.effects(physics, shed)), physics.takes_largest
    return (effects.max(0) if largest else effects.sum(0),)


def _forward(*arguments: Any) -> tuple[Totals, Any]:
    values = primal_values(arguments)
    return solve(*values), (values, wanted(arguments[0]))


def _backward(residuals: Any, cotangents: Totals) -> tuple[Any, ...]:
    (physics, *farm), by_parameters = residuals
    pairs, totals, shed = _pairs(physics, *farm)
    weight = filled(cotangents)[0][None]
    if physics.takes_largest[0]:
        (effects,) = pairs.effects(physics, shed)
        weight = jnp.where(jax.lax.broadcasted_iota(int, effects.shape, 0) == effects.argmax(0)[None], weight, 0.0)
    by_position = (each.sum(0) - each.sum(2).T for each in offset_gradient(physics, shed, pairs, (weight,)))
    return None if by_parameters is None else parameter_gradient(physics, totals, pairs, (weight,)), *by_position, None


solve.defvjp(_forward, _backward, symbolic_zeros=True)
