"""The normalised cost of Mosetti et al. (1994)."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Fraction, NonNegative, key
from jaxfarm.pytrees import Scalar, pytree


@pytree
class MosettiCost:
    """``N (2/3 + 1/3 exp(−0.00174 N²))``: Khanali et al. (2018), Eq. 1."""

    discount: Scalar = key(Fraction, "on each turbine of a large farm", 1 / 3)
    rate: Scalar = key(NonNegative, "the discount grows as 1 - exp(-rate N^2)", 0.00174)

    def __call__(self, n_turbines: Array) -> Array:
        return n_turbines * (1 + self.discount * jnp.expm1(-self.rate * n_turbines**2))
