"""Wakes that do not depend on each other, from every source to every target at once.

For a small farm this beats any search for neighbours, and ordinary automatic differentiation serves.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm_kernels.physics import Physics, Totals


def unwaked(physics: Physics, lanes: int, turbines: int, dtype: Any) -> Totals:
    return tuple(jnp.zeros((lanes, turbines, physics.solved_speeds), dtype) for _ in physics.takes_largest)


def totals_at(
    physics: Physics,
    shed: Any,
    sources: tuple[Array, Array, Array | None],
    targets: tuple[Array, Array, Array | None],
) -> Totals:
    """The total effects of known wakes. Sources and targets are downwind, crosswind and kind, each ``[lanes, n]``."""
    target_x, target_y, target_kind = jax.tree.map(lambda each: each[:, :, None], targets)

    def of_one(shed: Any, source: tuple[Array, Array, Array | None]) -> Totals:
        x, y, kind = jax.tree.map(lambda each: each[:, None, None], source)
        return physics.effects(
            jax.tree.map(lambda each: each[:, None], shed), target_x - x, target_y - y, kind, target_kind
        )

    effects = jax.vmap(of_one, in_axes=1)(shed, sources)
    return tuple(
        each.max(0) if largest else each.sum(0) for each, largest in zip(effects, physics.takes_largest, strict=True)
    )


def solve(physics: Physics, downwind: Array, crosswind: Array, kind: Array | None) -> Totals:
    """The total effects at each of ``[lanes, n]`` turbines."""
    shed = physics.shed(unwaked(physics, *downwind.shape, downwind.dtype), None if kind is None else kind[..., None])
    return totals_at(physics, shed, (downwind, crosswind, kind), (downwind, crosswind, kind))
