"""What every deficit model provides."""

from typing import Any, Protocol, TypeAlias

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.pytree import Scalar
from jaxfarm_kernels.curves import safe_sqrt

Shape: TypeAlias = tuple[Any, ...]
"""What a model works out once for each rotor and wind, and reads again for every turbine downstream."""


class Deficit(Protocol):
    """A wake at ``x`` diameters downstream and a squared distance ``r2`` off its axis.

    ``edge`` is the width, in diameters, over which a sharp edge is eased; None is exact.
    """

    def shape(self, thrust: Array, turbulence: Array, hub_height: Scalar) -> Shape: ...

    def at_point(self, shape: Shape, x: Array, r2: Array, edge: Scalar | None) -> Array:
        """The loss of speed, as a fraction."""

    def radius(self, shape: Shape, x: Array) -> Array:
        """The wake's nominal radius, within which it adds turbulence."""

    def extent(self, shape: Shape, x: Array) -> Array:
        """The radius beyond which the wake is skipped. It must be concave in ``x``, or linear."""


def momentum_deficit(thrust: Array) -> Array:
    """Twice the induction of one-dimensional momentum theory, ``1 − √(1 − CT)``, and 1 for CT above 1."""
    return 1 - safe_sqrt(1 - thrust)


def initial_width(thrust: Array, factor: Scalar, largest_thrust: float) -> Array:
    """``ε = factor √β``, with β the area of the expanded stream tube over the rotor's."""
    root = jnp.sqrt(1 - jnp.minimum(thrust, largest_thrust))
    return factor * jnp.sqrt((1 + root) / (2 * root))
