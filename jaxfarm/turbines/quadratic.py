"""The turbine of Khanali et al. (2018)."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Number, key
from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.turbines.turbine import STANDARD_DENSITY, FormulaTurbine, at_standard_density, running


@pytree
class QuadraticTurbine(FormulaTurbine):
    """``P = a u² + b u + c``, within 0 and the rated power: their Eq. 2."""

    coefficients: tuple[Scalar, Scalar, Scalar] = key(
        tuple[Number, Number, Number], "a, b and c of P = a u^2 + b u + c, in W"
    )

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        a, b, c = self.coefficients
        standard = at_standard_density(speed, density)
        rising = jnp.clip((a * standard + b) * standard + c, 0.0, self.rated_power)
        power = jnp.where(standard < self.rated_speed, rising, self.rated_power)
        return power * running(speed, self.cut_in, self.cut_out, width)
