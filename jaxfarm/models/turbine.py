"""Turbines: power in watts and thrust coefficient against the wind speed at the rotor.

``width``, in m/s, eases the steps at cut-in and cut-out for gradient searches. None gives the exact curve.
"""

from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.models.pytree import Scalar, Table, pytree, static
from jaxfarm.models.smoothing import step
from jaxfarm_kernels.curves import interpolate

STANDARD_DENSITY = 1.225


def _running(speed: Array, cut_in: Scalar, cut_out: Scalar, width: Scalar | None) -> Array:
    return step(speed - cut_in, width) * step(cut_out - speed, width)


def _at_standard_density(speed: Array, density: Scalar) -> Array:
    """The speed that carries the same power in standard air (IEC 61400-12-1)."""
    return speed * jnp.cbrt(density / STANDARD_DENSITY)


@pytree
class _FormulaTurbine:
    name: str = static()
    diameter: Scalar
    hub_height: Scalar
    rated_power: Scalar
    cut_in: Scalar
    rated_speed: Scalar
    cut_out: Scalar
    thrust_coefficient: Scalar | None
    thrust_speeds: Table | None  # a curve instead of the constant
    thrust_values: Table | None

    def thrust(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        if self.thrust_speeds is None or self.thrust_values is None:
            assert self.thrust_coefficient is not None
            return jnp.zeros_like(speed) + self.thrust_coefficient
        thrust = interpolate(_at_standard_density(speed, density), self.thrust_speeds, self.thrust_values)
        return thrust * _running(speed, self.cut_in, self.cut_out, width)


@pytree
class ParametricTurbine(_FormulaTurbine):
    """``P = ½ ρ A Cp u³`` up to the rated power: Reddy and Baidya Roy (2020), Eq. 2."""

    power_coefficient: Scalar

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        rising = 0.5 * density * (np.pi / 4 * self.diameter**2) * self.power_coefficient * speed**3
        power = jnp.where(speed < self.rated_speed, jnp.minimum(rising, self.rated_power), self.rated_power)
        return power * _running(speed, self.cut_in, self.cut_out, width)


@pytree
class CubicTurbine(_FormulaTurbine):
    """``P = P_rated ((u − u_in) / (u_rated − u_in))³``: the turbine of IEA Wind Task 37."""

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        share = (_at_standard_density(speed, density) - self.cut_in) / (self.rated_speed - self.cut_in)
        return self.rated_power * jnp.clip(share, 0.0, 1.0) ** 3 * step(self.cut_out - speed, width)


@pytree
class QuadraticTurbine(_FormulaTurbine):
    """``P = a u² + b u + c``, within 0 and the rated power: Khanali et al. (2018), Eq. 2."""

    coefficients: tuple[Scalar, Scalar, Scalar]

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        (a, b, c), standard = self.coefficients, _at_standard_density(speed, density)
        rising = jnp.clip((a * standard + b) * standard + c, 0.0, self.rated_power)
        return jnp.where(standard < self.rated_speed, rising, self.rated_power) * _running(
            speed, self.cut_in, self.cut_out, width
        )


@pytree
class TabulatedTurbine:
    """Curves for standard air, interpolated linearly. Outside the speeds of the power curve the turbine stands."""

    name: str = static()
    diameter: Scalar
    hub_height: Scalar
    power_speeds: Table
    power_values: Table
    thrust_speeds: Table
    thrust_values: Table
    starts_by: str = static(default="own")

    @property
    def rated_power(self) -> Array:
        return jnp.max(self.power_values)

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        return self._read(self.power_speeds, self.power_values, speed, density, width)

    def thrust(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        return self._read(self.thrust_speeds, self.thrust_values, speed, density, width)

    def _read(self, knots: Table, values: Table, speed: Array, density: Scalar, width: Scalar | None) -> Array:
        speeds = jnp.asarray(self.power_speeds)
        running = _running(speed, speeds[0], speeds[-1], width)
        return interpolate(_at_standard_density(speed, density), knots, values) * running


Turbine: TypeAlias = ParametricTurbine | CubicTurbine | QuadraticTurbine | TabulatedTurbine
