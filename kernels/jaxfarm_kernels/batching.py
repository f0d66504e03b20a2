"""Work in batches of bounded memory."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfarm_kernels.compat import custom_vmap


def in_batches(function: Callable[[Any], Any], items: Any, most: int) -> Any:
    """Apply a function of a leading axis to at most ``most`` items of a pytree at a time.

    The last batch is filled with repeats, so that the function is compiled once.
    """
    count = len(jax.tree.leaves(items)[0])
    if count <= max(most, 1):
        return function(items)
    batches = -(-count // max(most, 1))
    size = -(-count // batches)

    def in_rows(values: Array) -> Array:
        filled = jnp.concatenate([values, jnp.repeat(values[-1:], batches * size - count, axis=0)])
        return filled.reshape(batches, size, *values.shape[1:])

    results = lax.map(function, jax.tree.map(in_rows, items))
    return jax.tree.map(lambda result: result.reshape(batches * size, *result.shape[2:])[:count], results)


@custom_vmap
def largest_in_batch(value: Array) -> Array:
    """The value, or under `jax.vmap` the largest of the batch. A loop that tests this stays one loop for all."""
    return value


@largest_in_batch.def_vmap
def _over_the_batch(size: int, is_batched: list[bool], value: Array) -> tuple[Array, bool]:
    return largest_in_batch(value.max(0) if is_batched[0] else value), False
