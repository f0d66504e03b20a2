"""The first-order wake of G. C. Larsen (2009), Risø-R-1713."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.wakes.deficit import PreparedDeficit, Shape
from jaxfarm_kernels.curves import logarithm, quotient, safe_sqrt

# Larsen's fit of the wake radius at 9.6 D: A1 exp(A2 CT² + A3 CT + A4) (B1 TI + 1).
A1, A2, A3, A4, B1 = 0.435449861, 0.797853685, -0.124807893, 0.136821858, 15.6298
FITTED_DISTANCE = 9.6
LARGEST_THRUST = 0.96  # above it the radius at the rotor would outgrow the fitted one


@pytree
class Larsen(PreparedDeficit):
    """The first-order wake of G. C. Larsen (2009), whose radius follows from the thrust and the turbulence.

    The deficit is ``35/72 × CT / R² × (1 − (r / R)^1.5)²`` within the radius R, with lengths in rotor diameters.
    R³ grows linearly, from the expanded stream tube at the rotor to the fitted radius at 9.6 D. This is the solution
    of report Risø-R-1713 with its mixing length and virtual origin eliminated. The model has no parameters.

    Example:
        >>> round(float(Larsen().radius(x=9.6, thrust=0.8, turbulence=0.1)), 2)
        1.93
    """

    def shape(self, thrust: Array, turbulence: Array, hub_height: Scalar) -> Shape:
        """CT, R³ at the rotor, and the growth of R³ per diameter."""
        thrust = jnp.minimum(thrust, LARGEST_THRUST)
        at_rotor = (0.5 * jnp.sqrt((1 / jnp.sqrt(1 - thrust) + 1) / 2)) ** 3
        fitted = (A1 * jnp.exp(A2 * thrust**2 + A3 * thrust + A4) * (B1 * turbulence + 1)) ** 3
        return thrust, at_rotor, jnp.maximum(fitted - at_rotor, 0.0) / FITTED_DISTANCE

    def nominal_radius(self, shape: Shape, x: Array) -> Array:
        _, at_rotor, growth = shape
        return jnp.exp(logarithm(at_rotor + growth * x) * (1 / 3))  # a cube root that vectorises

    def at_point(self, shape: Shape, x: Array, r2: Array, edge: Scalar | None) -> Array:
        thrust, at_rotor, growth = shape
        per_volume = quotient(1.0, at_rotor + growth * x)  # 1 / R³
        r = safe_sqrt(r2)
        profile = jnp.maximum(1 - r * safe_sqrt(r) * jnp.sqrt(per_volume), 0.0) ** 2
        return 35 / 72 * thrust * self.nominal_radius(shape, x) * per_volume * profile
