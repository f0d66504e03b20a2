"""The Gaussian wake of Bastankhah and Porté-Agel (2014), and the profile that its relatives share."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Fraction, between, fault, key
from jaxfarm.pytrees import Scalar, is_traced, pytree
from jaxfarm.wakes.deficit import PreparedDeficit, Shape, initial_width, momentum_deficit
from jaxfarm.wakes.overlap import gaussian_mean, gaussian_terms, wide_gaussian_mean
from jaxfarm_kernels.curves import quotient

CUT_OFF_SIGMAS = 4.5
"""A wake is skipped this far off its axis, where it is below exp(−4.5² / 2) = 4.0e-5 of its deficit on the axis."""
FEWEST_SIGMAS = 2.8
"""The least extent of a wake. A cone tangent to a narrower one could cut into the nominal radius far downstream."""
WIDTH = between(0.05, 2)
USUAL_WIDTH = 0.2
LARGEST_ROTOR_RATIO = 5.0


class GaussianProfile(PreparedDeficit):
    """The deficit ``(1 − √(1 − CT / 8σ²)) exp(−r² / 2σ²)``. A subclass gives σ, and a shape whose first entry is CT."""

    epsilon_factor: Scalar

    def sigma(self, shape: Shape, x: Array) -> Array:
        raise NotImplementedError

    def nominal_radius(self, shape: Shape, x: Array) -> Array:
        return 2 * self.sigma(shape, x)

    def extent(self, shape: Shape, x: Array, faintest: float = 0.0) -> Array:
        sigma = self.sigma(shape, x)
        if not faintest:
            return CUT_OFF_SIGMAS * sigma
        thrust = shape[0]
        on_axis = jnp.maximum(thrust / (16 * sigma**2), faintest)  # the limit of the deficit far downstream
        squared_sigmas = 2 * jnp.log(on_axis / faintest)
        return sigma * jnp.sqrt(jnp.clip(squared_sigmas, FEWEST_SIGMAS**2, CUT_OFF_SIGMAS**2))

    def at_point(self, shape: Shape, x: Array, r2: Array, edge: Scalar | None) -> Array:
        sharpness = quotient(0.5, self.sigma(shape, x) ** 2)
        thrust = shape[0]
        return momentum_deficit(0.25 * thrust * sharpness) * jnp.exp(-r2 * sharpness)

    def overlap_terms(self, rotor_ratio: float) -> int:
        narrowest: Any = getattr(self, "epsilon", None)
        narrowest = self.epsilon_factor if narrowest is None else narrowest
        narrowest = USUAL_WIDTH / 2 if is_traced(narrowest) else float(narrowest)
        if rotor_ratio * USUAL_WIDTH / narrowest > LARGEST_ROTOR_RATIO:
            raise fault("wake.rotor", "the largest rotor is too wide for an exact mean of the narrowest wake; use grid")
        return gaussian_terms((rotor_ratio / 2) ** 2 / (2 * narrowest**2))

    def over_disc(
        self, shape: Shape, x: Array, r2: Array, rotor: Array, edge: Scalar | None, terms: int | None
    ) -> Array:
        """Without ``terms``, the wake must be wide beside the rotor."""
        sharpness = quotient(0.5, self.sigma(shape, x) ** 2)
        offset, size = r2 * sharpness, rotor**2 * sharpness
        mean = wide_gaussian_mean(offset, size) if terms is None else gaussian_mean(offset, size, terms)
        thrust = shape[0]
        return momentum_deficit(0.25 * thrust * sharpness) * mean


@pytree
class Gaussian(GaussianProfile):
    """The Gaussian wake of Bastankhah and Porté-Agel (2014), which widens linearly.

    The deficit is ``(1 − √(1 − CT / 8σ²)) exp(−r² / 2σ²)``, with ``σ = kx + ε`` and lengths in rotor diameters.

    Args:
        decay: k, the growth of σ per unit of distance.
        decay_per_turbulence: If given, ``k = decay + decay_per_turbulence × TI``, as in Niayifar and Porté-Agel (2016).
        epsilon_factor: Sets the initial width ``ε = epsilon_factor × √β``. β is the area of the expanded stream tube
            over the rotor's.
        epsilon: If given, a fixed ε in diameters, which replaces that formula.

    Example:
        >>> wake = Gaussian(decay=0.03, epsilon=0.2)
        >>> round(float(wake.deficit(x=10.0, r=0.0, thrust=0.72, turbulence=0.1)), 3)
        0.2
    """

    decay: Scalar = key(Fraction, "k, the wake's growth", 0.0324555)
    decay_per_turbulence: Scalar | None = key(between(0, 5), "adds this x TI to k", None)
    epsilon_factor: Scalar = key(WIDTH, "the initial width is this x sqrt(beta)", USUAL_WIDTH)
    epsilon: Scalar | None = key(WIDTH, "or a fixed initial width, in diameters", None)

    @property
    def uses_turbulence(self) -> bool:  # type: ignore[override]
        return self.decay_per_turbulence is not None

    def shape(self, thrust: Array, turbulence: Array, hub_height: Scalar) -> Shape:
        if self.epsilon is None:
            # β has a pole at CT = 1, and the model was fitted below 0.9.
            epsilon = initial_width(thrust, self.epsilon_factor, largest_thrust=0.899)
        else:
            epsilon = jnp.full_like(thrust, self.epsilon)
        if self.decay_per_turbulence is None:
            return thrust, epsilon
        return thrust, epsilon, self.decay + self.decay_per_turbulence * turbulence

    def sigma(self, shape: Shape, x: Array) -> Array:
        epsilon = shape[1]
        decay = self.decay if self.decay_per_turbulence is None else shape[2]
        return decay * x + epsilon

    def widens_to(self, sigma: Array, turbulence: Array) -> Array:
        """The distance by which every wake in at least this turbulence is so wide."""
        shape = self.shape(jnp.zeros_like(turbulence), turbulence, jnp.nan)
        at_rotor = self.sigma(shape, jnp.zeros_like(sigma))
        return (sigma - at_rotor) / jnp.maximum(self.sigma(shape, jnp.ones_like(sigma)) - at_rotor, 1e-9)
