"""How wakes combine."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import pytree
from jaxfarm_kernels.curves import safe_sqrt


class Superposition:
    """How several wakes at one rotor combine: each deficit becomes a term, and the terms' total gives the deficit.

    A subclass under `jaxfarm.pytree` provides `term` and `deficit`, and is given to `Model` as its ``superposition``.

    Attributes:
        takes_largest: Whether the total is the largest term, and not the sum of all. Terms must then not be negative.

    >>> import jax.numpy as jnp, jaxfarm
    >>> @jaxfarm.pytree
    ... class Product(jaxfarm.wakes.Superposition):
    ...     def term(self, deficit):
    ...         return -jnp.log1p(-jnp.minimum(deficit, 0.999))
    ...     def deficit(self, total):
    ...         return -jnp.expm1(-total)
    >>> wake = jaxfarm.wakes.Model(jaxfarm.wakes.Gaussian(), superposition=Product())
    """

    takes_largest: ClassVar[bool] = False

    def term(self, deficit: Array) -> Array:
        """What one wake adds to the total, elementwise. It must be 0 for a deficit of 0.

        Args:
            deficit: That wake's loss of speed at the rotor, as a fraction.
        """
        raise NotImplementedError

    def deficit(self, total: Array) -> Array:
        """The loss of speed to all the wakes, as a fraction, elementwise.

        Args:
            total: Of their terms. It is 0 in free wind, where a root needs a guard to keep its gradient finite.
        """
        raise NotImplementedError

    def combine(self, first: Array, second: Array) -> Array:
        """The total of two terms, as the kernels form it."""
        return jnp.maximum(first, second) if self.takes_largest else first + second


@pytree
class Linear(Superposition):
    """The sum of the deficits."""

    def term(self, deficit: Array) -> Array:
        return deficit

    def deficit(self, total: Array) -> Array:
        return total


@pytree
class Squared(Superposition):
    """The root of the sum of their squares."""

    def term(self, deficit: Array) -> Array:
        return deficit * deficit

    def deficit(self, total: Array) -> Array:
        return safe_sqrt(total)


@pytree
class Largest(Linear):
    """The largest deficit alone."""

    takes_largest = True
