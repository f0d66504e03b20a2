"""The top-hat wake of Jensen (1983) and Katić et al. (1986)."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.pytree import Scalar, pytree
from jaxfarm.models.smoothing import step
from jaxfarm.models.wakes.deficit import Shape, momentum_deficit
from jaxfarm.models.wakes.overlap import covered_share
from jaxfarm_kernels.curves import safe_sqrt


@pytree
class Jensen:
    """``(1 − √(1 − CT)) / (1 + 2kx)²`` within a radius of ``½ + kx``: Reddy and Baidya Roy (2020), Eq. 3.

    ``k = decay + decay_per_turbulence × TI``.
    """

    decay: Scalar
    decay_per_turbulence: Scalar | None = None

    def shape(self, thrust: Array, turbulence: Array) -> Shape:
        if self.decay_per_turbulence is None:
            return (momentum_deficit(thrust),)
        return momentum_deficit(thrust), self.decay + self.decay_per_turbulence * turbulence

    def radius(self, shape: Shape, x: Array) -> Array:
        return 0.5 + (self.decay if self.decay_per_turbulence is None else shape[1]) * x

    extent = radius

    def at_point(self, shape: Shape, x: Array, r2: Array, edge: Scalar | None) -> Array:
        radius = self.radius(shape, x)
        return shape[0] * (step(radius - safe_sqrt(r2), edge) / (2 * radius) ** 2)

    def over_disc(self, shape: Shape, x: Array, r2: Array, rotor: Array, edge: Scalar | None, terms: int) -> Array:
        radius = self.radius(shape, x)
        # A wider disc eases the edge and keeps the momentum.
        disc = jnp.asarray(rotor if edge is None else rotor + edge)
        return shape[0] * (covered_share(safe_sqrt(r2), radius, disc) / (2 * radius) ** 2)
