"""Troldborg and Meyer Forsting's self-similar induction, in its fit of 2020, with the constants of PyWake 2.6.20."""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.keys import between, key
from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.wakes.blockage import SeparableBlockage
from jaxfarm.wakes.deficit import Shape, momentum_deficit

NEAR, FAR = 1.0, 6.0
"""The distances, in radii, at which γ was fitted."""


@pytree
class SelfSimilar(SeparableBlockage):
    """Blockage by the self-similar induction model of Troldborg and Meyer Forsting, in its fit of 2020.

    At d radii before the rotor and ρ radii off its axis, the deficit is::

        a(γ CT) (1 − d / √(1 + d²)) sech^α(√2 ρ / (0.672 d + 0.4897))

    where a is the induction of momentum theory. Behind the rotor the wind gains as much. The correction γ passes from
    its near fit to its far one as the axial factor falls. The constants are those of PyWake 2.6.20.

    Args:
        exponent: α, which sets how fast the deficit falls away from the axis.

    Example:
        >>> round(float(SelfSimilar().deficit(x=-2.0, r=0.0, thrust=0.75)), 3)  # x and r are in diameters
        0.01
    """

    near_field: ClassVar[float] = 12.0
    exponent: Scalar = key(between(0.7, 3), "alpha, of the radial profile", 8 / 9)

    def shape(self, thrust: Array) -> Shape:
        """The induction far away, and γ CT by the near fit and by the far one."""
        near = (1.336 + thrust * (-1.524 + thrust * (2.627 - 1.381 * thrust))) * thrust
        far = (1.116 + 0.06489 * jnp.sin((thrust - 0.4911) / 0.1577)) * thrust
        return momentum_deficit(far) / 2, near, far

    def strength(self, shape: Shape, x: Array) -> Array:
        _, near, far = shape
        at_near, at_far = (1 - each / np.hypot(1, each) for each in (NEAR, FAR))
        share = jnp.clip((float(at_near) - _axial(2 * jnp.abs(x))) / float(at_near - at_far), 0.0, 1.0)
        return momentum_deficit(far + (1 - share) * (near - far)) / 2

    def pattern(self, x: Array, r2: Array) -> Array:
        distance = 2 * jnp.abs(x)
        across = jnp.sqrt(8 * r2 + 1e-12) / (0.672 * distance + 0.4897)
        radial = jnp.exp(self.exponent * (jnp.log(2 / (1 + jnp.exp(-2 * across))) - across))
        return -jnp.sign(x) * _axial(distance) * radial


def _axial(distance: Array) -> Array:
    """``1 − d / √(1 + d²)``, in a form that does not cancel far away."""
    root = jnp.sqrt(1 + distance * distance)
    return 1 / (root * (root + distance))
