"""A turbine with a constant power coefficient."""

from typing import Annotated

import jax.numpy as jnp
import numpy as np
from jax import Array
from pydantic import Field

from jaxfarm.keys import Number, key
from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.turbines.turbine import STANDARD_DENSITY, FormulaTurbine, running

POWER_COEFFICIENT = Annotated[Number, Field(gt=0, le=16 / 27)]


@pytree
class ParametricTurbine(FormulaTurbine):
    """``P = ½ ρ A Cp u³`` up to the rated power: Reddy and Baidya Roy (2020), Eq. 2."""

    power_coefficient: Scalar = key(POWER_COEFFICIENT, "Cp in P = 1/2 rho A Cp u^3")

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        rising = 0.5 * density * (np.pi / 4 * self.diameter**2) * self.power_coefficient * speed**3
        power = jnp.where(speed < self.rated_speed, jnp.minimum(rising, self.rated_power), self.rated_power)
        return power * running(speed, self.cut_in, self.cut_out, width)
