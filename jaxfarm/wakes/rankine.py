"""The Rankine half body of Gribben and Hawkes (2019)."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array, lax

from jaxfarm.pytrees import pytree
from jaxfarm.wakes.blockage import SeparableBlockage
from jaxfarm.wakes.deficit import Shape, momentum_deficit


@pytree
class Rankine(SeparableBlockage):
    """``−a x / 8 (x² + r²)^1.5``: a point source with the rotor's momentum. It never exceeds the induction a."""

    near_field: ClassVar[float] = 0.0

    def shape(self, thrust: Array) -> Shape:
        return (momentum_deficit(thrust) / 2,)

    def pattern(self, x: Array, r2: Array) -> Array:
        return jnp.clip(-x / 8 * lax.rsqrt(x * x + r2 + 1e-6) ** 3, -1.0, 1.0)
