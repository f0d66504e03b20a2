"""A linear map with a transpose of its own, so that one derivative rule serves forward and reverse mode."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax


@jax.custom_jvp
def _first_order(tree: Any) -> Any:
    return tree


@_first_order.defjvp
def _refuse(primals: Any, tangents: Any) -> Any:
    raise NotImplementedError("the fixed-point kernel has no second derivatives")


def linear_map(
    forward: Callable[[Any, Any], Any], backward: Callable[[Any, Any], Any], constants: Any, vector: Any, like: Any
) -> Any:
    """``forward(constants, vector)``, which is shaped ``like`` that, and whose transpose is ``backward(constants, ...)``.

    JAX cannot transpose a loop of open length, and its ``linear_call`` fails under `jax.vmap`. So the map poses as
    the solver of a system in both its argument and its result. Only a second derivative would read that system's matrix.
    """
    constants = _first_order(constants)

    def nothing(tree: Any) -> Any:
        return jax.tree.map(jnp.zeros_like, tree)

    return lax.custom_linear_solve(
        lambda both: both,
        (vector, nothing(like)),
        solve=lambda _, both: (nothing(both[0]), forward(constants, both[0])),
        transpose_solve=lambda _, both: (backward(constants, both[1]), nothing(both[1])),
    )[1]
