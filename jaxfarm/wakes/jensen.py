"""The top-hat wake of Jensen (1983) and Katić et al. (1986)."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Fraction, between, fault, key
from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.smoothing import step
from jaxfarm.wakes.deficit import PreparedDeficit, Shape, initial_width, momentum_deficit
from jaxfarm.wakes.overlap import covered_share
from jaxfarm.wind.shear import ROUGHNESS
from jaxfarm_kernels.curves import safe_sqrt


@pytree
class Jensen(PreparedDeficit):
    """The top-hat wake of Jensen (1983) and Katić et al. (1986), which widens linearly.

    The deficit is ``(1 − √(1 − CT)) (r / R)²`` within a radius of ``R = r + kx``, and 0 outside it: Eq. 3 of Reddy and
    Baidya Roy (2020). r is the rotor's radius, and lengths are in rotor diameters. ``roughness``, ``expanded`` and
    ``angle_test`` give Eqs. 6, 4 and 8 of Khanali et al. (2018).

    Args:
        decay: k, the growth of the radius per unit of distance. It must be None if ``roughness`` is given.
        decay_per_turbulence: If given, ``k = decay + decay_per_turbulence × TI``.
        roughness: The roughness length in metres. If given, ``k = 0.5 / ln(hub height / roughness)``.
        expanded: Whether r is the radius of the expanded stream tube instead of the rotor's.
        angle_test: Whether only a cone of radius ``kx`` from the hub is waked.

    Example:
        >>> wake = Jensen(decay=0.05)
        >>> round(float(wake.deficit(x=10.0, r=0.0, thrust=0.75, turbulence=0.1)), 3)
        0.125
    """

    decay: Scalar | None = key(Fraction | None, "k, the wake's growth", 0.04)
    decay_per_turbulence: Scalar | None = key(between(0, 5), "adds this x TI to k", None)
    roughness: Scalar | None = key(ROUGHNESS, "or k = 0.5 / ln(hub height / this), in m", None)
    expanded: bool | None = key(bool, "the wake starts as wide as the stream tube", None, static=True)
    angle_test: bool | None = key(bool, "only a cone from the hub, of slope k, is waked", None, static=True)

    @classmethod
    def expand(cls, data: Any) -> Any:
        """A roughness replaces the default decay."""
        if data.get("roughness") is None:
            return data
        return {"decay": None} | data

    def check(self) -> None:
        if self.roughness is not None and (self.decay, self.decay_per_turbulence) != (None, None):
            raise fault("roughness", "and decay both set k; set the other to null")
        if self.roughness is None and self.decay is None:
            raise fault("decay", "is needed, or else roughness")

    @property
    def uses_turbulence(self) -> bool:  # type: ignore[override]
        return self.decay_per_turbulence is not None

    def overlap_terms(self, rotor_ratio: float) -> int | None:
        return None if self.angle_test else 0

    def shape(self, thrust: Array, turbulence: Array, hub_height: Scalar) -> Shape:
        """The deficit at the rotor, k and r. The last two are None if they are the same for every rotor."""
        decay = None
        if self.roughness is not None:
            decay = jnp.zeros_like(thrust) + 0.5 / jnp.log(hub_height / self.roughness)
        elif self.decay is not None and self.decay_per_turbulence is not None:
            decay = self.decay + self.decay_per_turbulence * turbulence
        at_rotor = momentum_deficit(thrust)
        start_radius = initial_width(thrust, 0.5, largest_thrust=0.96) if self.expanded else None
        return at_rotor, decay, start_radius

    def nominal_radius(self, shape: Shape, x: Array) -> Array:
        _, own_decay, _ = shape
        decay = self.decay if own_decay is None else own_decay
        assert decay is not None
        return _start(shape) + decay * x

    def at_point(self, shape: Shape, x: Array, r2: Array, edge: Scalar | None) -> Array:
        at_rotor, _, _ = shape
        radius = self.nominal_radius(shape, x)
        reach = radius - _start(shape) if self.angle_test else radius
        return at_rotor * (step(reach - safe_sqrt(r2), edge) / _dilution(shape, radius))

    def over_disc(self, shape: Shape, x: Array, r2: Array, rotor: Array, edge: Scalar | None, terms: int) -> Array:
        at_rotor, _, _ = shape
        radius = self.nominal_radius(shape, x)
        # A wider disc smooths the edge and keeps the momentum.
        disc = jnp.asarray(rotor if edge is None else rotor + edge)
        return at_rotor * (covered_share(safe_sqrt(r2), radius, disc) / _dilution(shape, radius))


def _start(shape: Shape) -> Scalar:
    """The wake's radius at the rotor."""
    _, _, start_radius = shape
    return 0.5 if start_radius is None else start_radius


def _dilution(shape: Shape, radius: Array) -> Array:
    """The wake's area over its area at the rotor."""
    return (radius * (1 / _start(shape))) ** 2
