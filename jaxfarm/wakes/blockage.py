"""What every model of blockage provides: how a rotor slows the wind before it, and speeds it up beside its wake."""

from collections.abc import Callable
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.smoothing import step
from jaxfarm.turbines.fleet import Fleet
from jaxfarm.wakes.deficit import LEAST_THRUST, WIDEST, Shape
from jaxfarm.wakes.model import ABREAST
from jaxfarm_kernels.curves import safe_sqrt
from jaxfarm_kernels.fusion import materialised


class Blockage:
    """A rotor's induction at ``x`` diameters downstream, negative before it, and ``r`` off its axis.

    A subclass under `jaxfarm.pytree` provides `deficit`. jaxfarm leaves it out inside the rotor's wake, adds its image
    under the ground, and adds all rotors' linearly. The kernels call the methods below that.

    >>> import jax.numpy as jnp, jaxfarm
    >>> @jaxfarm.pytree
    ... class PointSource(jaxfarm.wakes.Blockage):
    ...     def deficit(self, x, r, thrust):
    ...         return (1 - jnp.sqrt(1 - thrust)) / 16 * -x / (x**2 + r**2) ** 1.5
    >>> case = jaxfarm.load_case("iea37-16").replace(blockage=PointSource())
    """

    near_field: ClassVar[float] = WIDEST
    """The distance, in diameters, beyond which `far_strength` times `pattern` is the whole deficit."""

    def deficit(self, x: Array, r: Array, thrust: Array) -> Array:
        """The loss of speed, as a fraction of the free stream at the rotor. All arguments broadcast.

        Args:
            x: The distance downstream, in the rotor's diameters; negative before it.
            r: The distance off its axis, likewise.
            thrust: Its thrust coefficient.
        """
        raise NotImplementedError

    def shape(self, thrust: Array) -> Shape:
        return (thrust,)

    def far_strength(self, shape: Shape) -> Array | None:
        return None

    def pattern(self, x: Array, r2: Array) -> Array:
        raise NotImplementedError

    def beyond_far_field(self, shape: Shape, x: Array, r2: Array, outside: Array) -> Array:
        """What the far field leaves out, where ``outside`` is 1, and 0 in the wake."""
        x, r, thrust = jnp.broadcast_arrays(x, safe_sqrt(r2), shape[0])
        return jnp.where(thrust > LEAST_THRUST, outside, 0.0) * self.deficit(x, r, jnp.maximum(thrust, LEAST_THRUST))


class SeparableBlockage(Blockage):
    """A strength times a pattern. Far away the strength is constant, so a matrix product sums a whole farm."""

    def strength(self, shape: Shape, x: Array) -> Array:
        return self.far_strength(shape)

    def far_strength(self, shape: Shape) -> Array:
        return shape[0]

    def deficit(self, x: Array, r: Array, thrust: Array) -> Array:
        x, r, thrust = (jnp.asarray(each, float) for each in (x, r, thrust))
        return self.strength(self.shape(thrust), x) * self.pattern(x, r * r)

    def beyond_far_field(self, shape: Shape, x: Array, r2: Array, outside: Array) -> Array:
        return (outside * self.strength(shape, x) - self.far_strength(shape)) * materialised(self.pattern(x, r2))


@pytree
class Overridden(Blockage):
    """A user's subclass of a built-in model with a formula of its own, which the built-in's shortcuts would miss."""

    formula: SeparableBlockage

    def deficit(self, x: Array, r: Array, thrust: Array) -> Array:
        return self.formula.deficit(x, r, thrust)


def as_defined(blockage: Blockage) -> Blockage:
    """The form in which the kernels get a model."""
    is_inherited = type(blockage).deficit is SeparableBlockage.deficit
    return Overridden(blockage) if isinstance(blockage, SeparableBlockage) and not is_inherited else blockage


def outside_wake(x: Array, r2: Array, wake_radius: Array, edge: Scalar | None) -> Array:
    return jnp.where(x > 0, 1 - step(wake_radius - safe_sqrt(r2), edge), 1.0)


def with_image(
    deficit: Callable[[Array, Array], Array], downwind: Array, crosswind: Array, source: Fleet, target: Fleet
) -> Array:
    """``deficit(x, r²)`` of a rotor and of its image under the ground, from metres. Nothing abreast of it."""
    acts = jnp.abs(downwind) > ABREAST * source.diameter
    x, y = jnp.where(acts, downwind / source.diameter, -1.0), crosswind / source.diameter
    heights = target.hub_height - source.hub_height, target.hub_height + source.hub_height
    return jnp.where(acts, sum(deficit(x, y * y + (z / source.diameter) ** 2) for z in heights), 0.0)
