"""A turbine from tables of its curves."""

import dataclasses
from typing import Any, Literal, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.keys import NonNegative, array_of, derived, key
from jaxfarm.pytrees import Scalar, Table, array_module, pytree
from jaxfarm.turbines.turbine import (
    SPEEDS,
    STANDARD_DENSITY,
    THRUSTS,
    Turbine,
    at_standard_density,
    last_rise,
    require_curve,
    running,
)
from jaxfarm_kernels.curves import interpolate

WIDEST_STEP = 0.4
"""A table that rises from no power within this many m/s describes a step at cut-in, and not a part of the curve."""


def working_range(speeds: Table, watts: Table, xp: Any = np) -> tuple[Scalar, Scalar]:
    """The cut-in and the cut-out of a power curve."""
    speeds = xp.asarray(speeds)
    has_power = xp.asarray(watts) > 0
    first = has_power.argmax()
    last = len(has_power) - 1 - has_power[::-1].argmax()
    rising = speeds[first]
    before = speeds[xp.maximum(first - 1, 0)]
    cut_in = xp.where(rising - before < WIDEST_STEP, rising, before)
    return cut_in, speeds[last]


@pytree
class TabulatedTurbine(Turbine):
    """Curves for standard air, interpolated linearly. Outside the speeds of the power curve the turbine stands."""

    power_speeds: Table = key(SPEEDS, "m/s, ascending; outside them the turbine stands")
    power_values: Table = key(array_of(NonNegative), "W")
    thrust_speeds: Table = key(SPEEDS, "m/s, ascending")
    thrust_values: Table = key(THRUSTS, "thrust coefficients")
    starts_by: str = key(
        Literal["own", "free"], "the speed that starts it: its own waked one, or the free wind's", "own", static=True
    )
    working_speeds: tuple[Scalar, Scalar] | None = derived()
    starts_at: Scalar | None = derived()

    def check(self) -> None:
        require_curve(self, "power")
        require_curve(self, "thrust")

    def prepared(self) -> Self:
        xp = array_module(self)
        cut_in, cut_out = working_range(self.power_speeds, self.power_values, xp)
        power = xp.interp(cut_in, self.power_speeds, self.power_values)
        thrust = xp.interp(cut_in, self.thrust_speeds, self.thrust_values)
        starts_at = xp.where(power + thrust > 0, cut_in, 0.0)
        return dataclasses.replace(self, working_speeds=(cut_in, cut_out), starts_at=starts_at)

    @property
    def rated_power(self) -> Scalar:
        return self.power_values.max()

    @property
    def cut_out(self) -> Scalar:
        _, cut_out = self._working()
        return cut_out

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        return self._read(self.power_speeds, self.power_values, speed, density, width)

    def thrust(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        return self._read(self.thrust_speeds, self.thrust_values, speed, density, width)

    def curves(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([self.power_speeds, self.power_values]), np.array([self.thrust_speeds, self.thrust_values])

    def idle_speed(self) -> float:
        cut_in = float(self._working()[0])
        return cut_in * (1 - 1e-6) if np.interp(cut_in, self.power_speeds, self.power_values) else cut_in

    def level_speed(self) -> float | None:
        power_curve, _ = self.curves()
        speeds, watts = (np.asarray(each)[self.power_speeds <= self.cut_out] for each in power_curve)
        peak = watts.argmax()
        is_level = watts[-1] == watts.max() and (watts[peak:] == watts[-1]).all()
        level = max(float(speeds[peak]), last_rise(self.thrust_speeds, self.thrust_values))
        return level if is_level else None

    def starting_speed(self) -> Scalar:
        return self.prepared().starts_at if self.starts_at is None else self.starts_at  # type: ignore[return-value]

    def rising_speed(self) -> Scalar:
        xp = array_module((self.power_speeds, self.power_values))
        first_with_power = (xp.asarray(self.power_values) > 0).argmax()
        return xp.append(0.0, self.power_speeds)[first_with_power]

    def stopping_speeds(self) -> tuple[Scalar, ...]:
        xp = array_module((self.power_speeds, self.cut_out))
        speeds = xp.asarray(self.power_speeds)
        following = xp.searchsorted(speeds, self.cut_out, side="right")
        return self.cut_out, speeds[xp.minimum(following, len(speeds) - 1)]

    def _working(self) -> tuple[Scalar, Scalar]:
        return self.working_speeds or self.prepared()._working()

    def _read(self, knots: Table, values: Table, speed: Array, density: Scalar, width: Scalar | None) -> Array:
        """The air's density moves the curves, but not the speeds at which the turbine starts and stops."""
        cut_in, cut_out = self._working()
        speeds = jnp.asarray(self.power_speeds)
        standard = at_standard_density(speed, density)
        standard = jnp.where(standard < cut_in, cut_in, jnp.where(standard > cut_out, cut_out, standard))
        read_at = jnp.where((speed >= cut_in) & (speed <= cut_out), standard, speed)
        return interpolate(read_at, knots, values) * running(speed, speeds[0], speeds[-1], width)
