"""Turbulence that a wake adds."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.wakes.deficit import momentum_deficit


@pytree
class CrespoHernandez:
    """``0.73 a^0.8325 TI^0.0325 x^−0.32``: Crespo and Hernández (1996) as Niayifar and Porté-Agel (2016) use it."""

    factor: Scalar = 0.73
    induction_exponent: Scalar = 0.8325
    ambient_exponent: Scalar = 0.0325
    distance_exponent: Scalar = -0.32

    def strength(self, thrust: Array, ambient: Array) -> Array:
        """The added turbulence intensity one diameter downstream."""
        induction = jnp.maximum(momentum_deficit(thrust) / 2, 1e-10)
        exponent = self.induction_exponent * jnp.log(induction)
        return self.factor * jnp.exp(exponent + self.ambient_exponent * jnp.log(jnp.maximum(ambient, 1e-10)))

    def added(self, strength: Array, x: Array) -> Array:
        return strength * jnp.exp(self.distance_exponent * jnp.log(x))
