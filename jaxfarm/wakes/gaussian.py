"""The Gaussian wake of Bastankhah and Porté-Agel (2014), and the profile that its relatives share."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Fraction, between, fault, key
from jaxfarm.pytrees import Scalar, is_traced, pytree
from jaxfarm.wakes.deficit import PreparedDeficit, Shape, initial_width, momentum_deficit
from jaxfarm.wakes.overlap import gaussian_mean, gaussian_terms

CUT_OFF_SIGMAS = 4.5
"""A wake is skipped this far off its axis, where it is below exp(−4.5² / 2) = 4.0e-5 of its deficit on the axis."""
FEWEST_SIGMAS = 2.8
"""A cone that touches a narrower extent could, far downstream, cut into the nominal radius."""
WIDTH, USUAL_WIDTH, LARGEST_ROTOR_RATIO = between(0.05, 2), 0.2, 5.0


class GaussianProfile(PreparedDeficit):
    """``(1 − √(1 − CT / 8σ²)) exp(−r² / 2σ²)``. The shape starts with CT."""

    epsilon_factor: Scalar

    def sigma(self, shape: Shape, x: Array) -> Array:
        raise NotImplementedError

    def nominal_radius(self, shape: Shape, x: Array) -> Array:
        return 2 * self.sigma(shape, x)

    def extent(self, shape: Shape, x: Array, faintest: float = 0.0) -> Array:
        sigma = self.sigma(shape, x)
        if not faintest:
            return CUT_OFF_SIGMAS * sigma
        on_axis = jnp.maximum(shape[0] / (16 * sigma**2), faintest)  # far away, where it is weak
        return sigma * jnp.sqrt(jnp.clip(2 * jnp.log(on_axis / faintest), FEWEST_SIGMAS**2, CUT_OFF_SIGMAS**2))

    def at_point(self, shape: Shape, x: Array, r2: Array, edge: Scalar | None) -> Array:
        sharpness = 0.5 / self.sigma(shape, x) ** 2
        return momentum_deficit(0.25 * shape[0] * sharpness) * jnp.exp(-r2 * sharpness)

    def overlap_terms(self, rotor_ratio: float) -> int:
        narrowest: Any = getattr(self, "epsilon", None)
        narrowest = self.epsilon_factor if narrowest is None else narrowest
        narrowest = USUAL_WIDTH / 2 if is_traced(narrowest) else float(narrowest)
        if rotor_ratio * USUAL_WIDTH / narrowest > LARGEST_ROTOR_RATIO:
            raise fault("wake.rotor", "the largest rotor is too wide for an exact mean of the narrowest wake; use grid")
        return gaussian_terms((rotor_ratio / 2) ** 2 / (2 * narrowest**2))

    def over_disc(self, shape: Shape, x: Array, r2: Array, rotor: Array, edge: Scalar | None, terms: int) -> Array:
        sharpness = 0.5 / self.sigma(shape, x) ** 2
        mean = gaussian_mean(r2 * sharpness, rotor**2 * sharpness, terms)
        return momentum_deficit(0.25 * shape[0] * sharpness) * mean


@pytree
class Gaussian(GaussianProfile):
    """``σ = kx + ε``, with ``k = decay + decay_per_turbulence × TI`` as in Niayifar and Porté-Agel (2016).

    ε is ``epsilon`` where that is given, and else ``epsilon_factor × √β``.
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
        return (self.decay if self.decay_per_turbulence is None else shape[2]) * x + shape[1]
