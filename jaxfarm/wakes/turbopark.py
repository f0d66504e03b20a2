"""The Gaussian TurbOPark wake of Nygaard and co-workers (2022)."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Fraction, key
from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.wakes.deficit import Shape, initial_width
from jaxfarm.wakes.gaussian import WIDTH, GaussianProfile

# Frandsen's wake turbulence, 1 / (C1 + C2 x / √CT).
C1, C2 = 1.5, 0.8


@pytree
class TurbOPark(GaussianProfile):
    """The wake widens with the turbulence inside it: ``dσ/dx = expansion × √(TI² + 1 / (1.5 + 0.8 x / √CT)²)``."""

    expansion: Scalar = key(Fraction, "A, the growth for each unit of turbulence", 0.04)
    epsilon_factor: Scalar = key(WIDTH, "the initial width is this x sqrt(beta)", 0.25)

    def shape(self, thrust: Array, turbulence: Array, hub_height: Scalar) -> Shape:
        turbulence = jnp.maximum(turbulence, 1e-4)
        root_thrust = jnp.sqrt(jnp.maximum(thrust, 1e-6))
        start, rate, scale = C1 * turbulence, C2 * turbulence / root_thrust, self.expansion / C2 * root_thrust
        epsilon = initial_width(thrust, self.epsilon_factor, largest_thrust=0.96)
        return thrust, start, rate, scale, epsilon - scale * _integral(start)

    def sigma(self, shape: Shape, x: Array) -> Array:
        _, start, rate, scale, constant = shape
        return constant + scale * _integral(start + rate * x)


def _integral(t: Array) -> Array:
    """An antiderivative of ``√(1 + 1 / t²)``."""
    root = jnp.sqrt(1 + t * t)
    return root - jnp.log((root + 1) / t)
