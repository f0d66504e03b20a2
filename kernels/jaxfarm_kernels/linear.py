"""A linear map with a transpose of its own, so that one derivative rule serves forward and reverse mode."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.flatten_util import ravel_pytree


@jax.custom_jvp
def first_order(tree: Any) -> Any:
    """The same values, which refuse to be differentiated."""
    return tree


@first_order.defjvp
def _refuse(primals: Any, tangents: Any) -> Any:
    raise NotImplementedError("the fixed-point kernel has no second derivatives")


def linear_map(
    forward: Callable[[Any, Any], Any], backward: Callable[[Any, Any], Any], constants: Any, vector: Any, like: Any
) -> Any:
    """``forward(constants, vector)``, shaped ``like`` that, with the transpose ``backward(constants, ...)``.

    JAX cannot transpose a loop of open length, and its ``linear_call`` fails under `jax.vmap`. So the map poses as
    the solver of a square system, whose matrix only a second derivative would read.
    So the constants must be `first_order`.
    """
    (given, as_argument), (result, as_result) = ravel_pytree(vector), ravel_pytree(like)

    def padded(tree: Any) -> Array:
        flat = ravel_pytree(tree)[0].astype(result.dtype)
        return jnp.pad(flat, (0, max(given.size, result.size) - flat.size))

    solved = lax.custom_linear_solve(
        lambda flat: flat,
        padded(given),
        solve=lambda _, flat: padded(forward(constants, as_argument(flat[: given.size].astype(given.dtype)))),
        transpose_solve=lambda _, flat: padded(backward(constants, as_result(flat[: result.size]))),
    )
    return as_result(solved[: result.size])
