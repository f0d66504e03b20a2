"""The normalised cost of Mosetti et al. (1994)."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Fraction, NonNegative, key
from jaxfarm.pytrees import Scalar, pytree


@pytree
class MosettiCost:
    """The normalised cost of Mosetti et al. (1994), in which turbines get cheaper as the farm grows.

    With the defaults, N turbines cost ``N (2/3 + 1/3 exp(−0.00174 N²))``: Eq. 1 of Khanali et al. (2018). The unit is
    the undiscounted cost of one turbine. Call the model with the number of turbines.

    Args:
        discount: The share of each turbine's cost that a very large farm saves.
        rate: How fast that discount is reached: it grows as ``1 − exp(−rate N²)``.

    Example:
        >>> round(float(MosettiCost()(30)), 2)
        22.09
    """

    discount: Scalar = key(Fraction, "on each turbine of a large farm", 1 / 3)
    rate: Scalar = key(NonNegative, "the discount grows as 1 - exp(-rate N^2)", 0.00174)

    def __call__(self, n_turbines: Array) -> Array:
        return n_turbines * (1 + self.discount * jnp.expm1(-self.rate * n_turbines**2))
