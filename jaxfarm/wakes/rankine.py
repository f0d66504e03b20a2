"""The Rankine half body of Gribben and Hawkes (2019)."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array, lax

from jaxfarm.pytrees import pytree
from jaxfarm.wakes.blockage import SeparableBlockage
from jaxfarm.wakes.deficit import Shape, momentum_deficit


@pytree
class Rankine(SeparableBlockage):
    """Blockage as the Rankine half body of Gribben and Hawkes (2019): a point source with the rotor's momentum.

    The deficit is ``−a x / (8 (x² + r²)^1.5)``, with lengths in rotor diameters and x negative before the rotor. Its
    size is capped at the induction ``a = (1 − √(1 − CT)) / 2``. The model has no parameters.

    Example:
        >>> round(float(Rankine().deficit(x=-2.0, r=0.0, thrust=0.75)), 4)
        0.0078
    """

    near_field: ClassVar[float] = 0.0

    def shape(self, thrust: Array) -> Shape:
        return (momentum_deficit(thrust) / 2,)

    def pattern(self, x: Array, r2: Array) -> Array:
        return jnp.clip(-x / 8 * lax.rsqrt(x * x + r2 + 1e-6) ** 3, -1.0, 1.0)
