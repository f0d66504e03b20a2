"""Control over XLA's fusion on a CPU."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import lax

Tree = TypeVar("Tree")


def stored(tree: Tree) -> Tree:
    """The same arrays, computed once and kept in memory.

    XLA otherwise repeats long elementwise chains inside each gather, scatter or reshape that reads them, where they
    no longer vectorise. On a CPU, JAX 0.10 drops an optimisation barrier before it fuses, but keeps a conditional.
    """

    def through_conditional(tree: Tree) -> Tree:
        always = lax.optimization_barrier(jnp.bool_(True))
        return lax.cond(always, lambda: tree, lambda: jax.tree.map(jnp.zeros_like, tree))

    return lax.platform_dependent(tree, cpu=through_conditional, default=lambda tree: tree)
