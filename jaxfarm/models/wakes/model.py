"""A wake model as a choice of parts: the physics of one pair of turbines, which every kernel calls."""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.models.pytree import Scalar, pytree, static
from jaxfarm.models.wakes.deficit import Deficit, Shape
from jaxfarm.models.wakes.overlap import covered_share
from jaxfarm.models.wakes.recovery import Recovery
from jaxfarm.models.wakes.rotor import RotorAverage
from jaxfarm.models.wakes.superposition import Superposition
from jaxfarm.models.wakes.turbulence import CrespoHernandez
from jaxfarm_kernels.curves import safe_sqrt

ABREAST = 1e-3
"""Turbines less than this many diameters apart along the wind stand abreast, and neither wakes the other."""

CONE_TOUCHES_AT = 40.0
"""The distance, in diameters, at which the cone that bounds a curved wake touches it."""


class Rotor(NamedTuple):
    diameter: Scalar
    hub_height: Scalar


class Shed(NamedTuple):
    """The wake that one rotor sheds in one wind."""

    shape: Shape
    speed_ratio: Array | None  # what the deficit is a fraction of, over the rose's speed; None for 1
    turbulence: Array | None


@pytree
class WakeModel:
    """``reference`` is the speed that a deficit is a fraction of: the upstream rotor's ``free`` stream or ``waked``
    inflow, or the ``local`` free stream at the downstream rotor.
    """

    deficit: Deficit
    rotor: RotorAverage
    superposition: Superposition = static()
    reference: Literal["free", "waked", "local"] = static(default="free")
    ground_mirror: bool = static(default=False)
    recovery: Recovery | None = None
    turbulence: CrespoHernandez | None = None
    thrust_coefficient: Scalar | None = None  # replaces every turbine's own
    edge: Scalar | None = None  # eases sharp edges over this many diameters; None is exact
    widening: Scalar | None = None  # stretches wakes sideways, which levels local optima

    @property
    def takes_largest(self) -> tuple[bool, ...]:
        """For each of the `effects`: whether the largest counts, instead of the sum."""
        largest = self.superposition is Superposition.LARGEST
        return (largest,) if self.turbulence is None else (largest, True)

    def shed(
        self, thrust: Array, ambient: Array, added: Array | None, speed_ratio: Array | None, hub_height: Scalar
    ) -> Shed:
        turbulence = ambient if added is None else safe_sqrt(ambient**2 + added**2)
        strength = None if self.turbulence is None else self.turbulence.strength(thrust, ambient)
        return Shed(self.deficit.shape(thrust, turbulence, hub_height), speed_ratio, strength)

    def effects(
        self, shed: Shed, downwind: Array, crosswind: Array, source: Rotor, target: Rotor, length: Array | None
    ) -> tuple[Array, ...]:
        """The wake's term in the superposition at a target, then the turbulence that it adds there, if modelled.

        Distances and rotors are in metres, and ``length`` is the `Recovery`'s for this direction.
        """
        behind = downwind > ABREAST * source.diameter
        x = jnp.where(behind, downwind / source.diameter, 1.0)
        y = crosswind / (source.diameter if self.widening is None else source.diameter * self.widening)
        z = jnp.asarray((target.hub_height - source.hub_height) / source.diameter)
        radius = jnp.asarray(0.5 * target.diameter / source.diameter)
        share = jnp.where(behind, 1.0, 0.0).astype(x.dtype)
        if self.recovery is not None and length is not None:
            share = share * self.recovery.factor(x, length, self.edge)
        scale = share if shed.speed_ratio is None else share * shed.speed_ratio

        def term_at(z: Array) -> Array:
            mean = self.rotor.mean(self.deficit, shed.shape, x, y, z, radius, self.edge)
            return self.superposition.term(scale * mean)

        term = term_at(z)
        if self.ground_mirror:
            term = self.superposition.combine(term, term_at(z + 2 * source.hub_height / source.diameter))
        if self.turbulence is None or shed.turbulence is None:
            return (term,)
        covered = covered_share(safe_sqrt(y * y + z * z), self.deficit.radius(shed.shape, x), radius)
        return term, share * covered * self.turbulence.added(shed.turbulence, x)

    def cone(self, shed: Shed, source: Rotor, largest_diameter: Scalar) -> tuple[Array, Array]:
        """Half width in metres at the rotor, and slope, of a cone that holds every hub which the wake reaches."""
        x = jnp.full_like(shed.shape[0], CONE_TOUCHES_AT)
        extent, slope = jax.jvp(lambda x: self.deficit.extent(shed.shape, x), (x,), (jnp.ones_like(x),))
        half_width = extent - slope * x + (0.0 if self.edge is None else self.edge)
        radius = largest_diameter / 2
        half_width = half_width * source.diameter + (self.rotor.reach(radius) if self.turbulence is None else radius)
        return (half_width, slope) if self.widening is None else (half_width * self.widening, slope * self.widening)
