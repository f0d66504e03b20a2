"""What every turbine has, and what those with a formula for their power share."""

from itertools import pairwise
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfarm.keys import Height, Positive, Speed, array_of, between, fault, key, require_same_length
from jaxfarm.pytrees import Scalar, Table, pytree
from jaxfarm.sections import parsed
from jaxfarm.smoothing import step
from jaxfarm.turbines import TURBINES
from jaxfarm_kernels.curves import interpolate

STANDARD_DENSITY = 1.225
SPEEDS, THRUSTS = array_of(Speed, 2), array_of(between(0, 5))
TABLE_STEP = 0.05


def running(speed: Array, cut_in: Scalar, cut_out: Scalar, width: Scalar | None) -> Array:
    return step(speed - cut_in, width) * step(cut_out - speed, width)


def at_standard_density(speed: Array, density: Scalar) -> Array:
    """The speed that carries the same power in standard air (IEC 61400-12-1)."""
    return speed * jnp.cbrt(density / STANDARD_DENSITY)


def last_rise(speeds: Any, values: Any) -> float:
    """The speed after which a curve rises no more."""
    return 0.0 if speeds is None else float(np.asarray(speeds)[1:][np.diff(values) > 0].max(initial=0))


def require_curve(turbine: Any, curve: str) -> None:
    require_same_length(turbine, f"{curve}_speeds", f"{curve}_values")
    for slower, faster in pairwise(getattr(turbine, f"{curve}_speeds")):
        if faster <= slower:
            raise fault(f"{curve}_speeds", f"must ascend, but {faster:g} follows {slower:g}")


def require_ascending_speeds(turbine: Any) -> None:
    if not turbine.cut_in < turbine.rated_speed <= turbine.cut_out:
        raise fault("rated_speed", f"must lie between cut_in ({turbine.cut_in:g}) and cut_out ({turbine.cut_out:g})")


@pytree
class Turbine:
    """A type of turbine. `from_curves` makes one.

    In its curves, ``width`` smooths the steps at cut-in and cut-out over so many m/s. None gives the exact curve.
    """

    shorthands: ClassVar = ("file",)
    name: str = key(str, "a label", "turbine", static=True, kw_only=True)
    diameter: Scalar = key(between(0.1, 1000), "of the rotor, m")
    hub_height: Scalar = key(Height, "m")

    @staticmethod
    def from_curves(
        speeds: ArrayLike, watts: ArrayLike, thrusts: ArrayLike, *, diameter: Scalar, hub_height: Scalar, **keys: Any
    ) -> "Turbine":
        """A turbine from its power and thrust coefficient at ascending speeds. ``keys`` are those of a ``table``.

        >>> Turbine.from_curves([3, 12, 25], [0, 2e6, 2e6], [0.8, 0.7, 0.1], diameter=80, hub_height=70).diameter
        80.0
        """
        curves = {"power_speeds": speeds, "power_values": watts, "thrust_speeds": speeds, "thrust_values": thrusts}
        return parsed(TURBINES, {"model": "table", "diameter": diameter, "hub_height": hub_height} | curves | keys)

    def power(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        raise NotImplementedError

    def thrust(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        raise NotImplementedError

    def curves(self) -> tuple[np.ndarray, np.ndarray]:
        """For other programs: the speeds and the power, and the speeds and the thrust, each as two rows."""
        raise NotImplementedError

    def idle_speed(self) -> float:
        """Up to this speed it yields nothing."""
        return 0.0

    def level_speed(self) -> float | None:
        """From this speed to the cut-out, power is level and thrust does not rise."""
        return None

    def starting_speed(self) -> Scalar:
        """Where its curves jump as it starts, or 0 if they do not."""
        raise NotImplementedError

    def prepared(self) -> Self:
        """With whatever the kernels should not work out again for every rotor."""
        return self


@pytree
class FormulaTurbine(Turbine):
    rated_power: Scalar = key(Positive, "W")
    cut_in: Scalar = key(Speed, "m/s")
    rated_speed: Scalar = key(Speed, "m/s")
    cut_out: Scalar = key(Speed, "m/s")
    thrust_coefficient: Scalar | None = key(between(0, 2), "the same at every speed", None, kw_only=True)
    thrust_speeds: Table | None = key(SPEEDS, "or a curve: m/s, ascending", None, kw_only=True)
    thrust_values: Table | None = key(THRUSTS, "and its thrust coefficients", None, kw_only=True)

    def check(self) -> None:
        require_ascending_speeds(self)
        if (self.thrust_speeds is None, self.thrust_values is None) != (self.thrust_coefficient is not None,) * 2:
            raise fault("thrust_coefficient", "is needed, or else thrust_speeds and thrust_values, but not both")
        if self.thrust_speeds is not None:
            require_curve(self, "thrust")

    def thrust(self, speed: Array, density: Scalar = STANDARD_DENSITY, width: Scalar | None = None) -> Array:
        if self.thrust_speeds is None or self.thrust_values is None:
            assert self.thrust_coefficient is not None
            return jnp.zeros_like(speed) + self.thrust_coefficient
        thrust = interpolate(at_standard_density(speed, density), self.thrust_speeds, self.thrust_values)
        return thrust * running(speed, self.cut_in, self.cut_out, width)

    def idle_speed(self) -> float:
        return float(self.cut_in) * (1 - 1e-6)

    def level_speed(self) -> float | None:
        return max(float(self.rated_speed), last_rise(self.thrust_speeds, self.thrust_values))

    def starting_speed(self) -> Scalar:
        return self.cut_in

    def curves(self) -> tuple[np.ndarray, np.ndarray]:
        rising = np.arange(float(self.cut_in), float(self.rated_speed), TABLE_STEP).round(6)
        speeds = np.unique(np.append(rising, [self.rated_speed, self.cut_out]))
        # Every turbine is read at as many speeds, so that one compilation serves.
        power = np.array([speeds, np.asarray(_power(self, np.resize(speeds, 2500)))[: speeds.size]])
        if self.thrust_speeds is None:
            return power, np.array([speeds[[0, -1]], [self.thrust_coefficient] * 2])
        return power, np.array([self.thrust_speeds, self.thrust_values])


@jax.jit
def _power(turbine: Turbine, speeds: Array) -> Array:
    return turbine.power(speeds)
