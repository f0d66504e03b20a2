"""How wakes combine."""

from enum import StrEnum

import jax.numpy as jnp
from jax import Array

from jaxfarm_kernels.curves import safe_sqrt


class Superposition(StrEnum):
    """Each deficit becomes a `term`, terms `combine`, and their total gives the combined `deficit`."""

    LINEAR = "linear"
    SQUARED = "squared"
    LARGEST = "largest"

    def term(self, deficit: Array) -> Array:
        return deficit * deficit if self is Superposition.SQUARED else deficit

    def combine(self, first: Array, second: Array) -> Array:
        return jnp.maximum(first, second) if self is Superposition.LARGEST else first + second

    def deficit(self, total: Array) -> Array:
        return safe_sqrt(total) if self is Superposition.SQUARED else total
