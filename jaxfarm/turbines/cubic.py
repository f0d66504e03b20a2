"""The turbine of IEA Wind Task 37."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.smoothing import step
from jaxfarm.turbines.turbine import STANDARD_DENSITY, FormulaTurbine, at_standard_density


@pytree
class CubicTurbine(FormulaTurbine):
    """``P = P_rated ((u − u_in) / (u_rated − u_in))³``."""

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        share = (at_standard_density(speed, density) - self.cut_in) / (self.rated_speed - self.cut_in)
        share = jnp.where(speed > self.cut_in, jnp.clip(share, 0.0, 1.0), 0.0)
        return self.rated_power * share**3 * step(self.cut_out - speed, width)
