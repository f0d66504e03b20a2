"""How wind speed grows with height."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.pytree import Scalar, pytree

OPEN_SEA = 0.0002
"""Its roughness length, in metres."""


@pytree
class LogLaw:
    """``u(z) / u(z_ref) = ln(z / z0) / ln(z_ref / z0)``: Reddy and Baidya Roy (2020), Eq. 1."""

    roughness: Scalar

    def ratio(self, height: Scalar, reference_height: Scalar) -> Array:
        return jnp.log(height / self.roughness) / jnp.log(reference_height / self.roughness)


@pytree
class PowerLaw:
    """``u(z) / u(z_ref) = (z / z_ref) ** exponent``."""

    exponent: Scalar

    def ratio(self, height: Scalar, reference_height: Scalar) -> Array:
        return jnp.power(height / reference_height, self.exponent)
