"""Who breeds and who survives, in a population that is kept with its best first."""

import jax
import jax.numpy as jnp
from jax import Array

Members = tuple[Array, Array]
"""Genes and objectives."""


def two_parents(key: Array, population: int) -> Array:
    """The places of the winners of two tournaments of two."""
    return jax.random.randint(key, (2, 2), 0, population).min(1)


def survivors(parents: Members, children: Members, places: Array | int) -> Members:
    """At most ``places`` children replace weaker members. One with a member's objective is a repeat, and does not."""
    objectives = jnp.where((children[1][:, None] == parents[1][None]).any(1), jnp.inf, children[1])
    entering = jnp.argsort(objectives)
    objectives = jnp.concatenate(
        [jnp.where(jnp.arange(len(entering)) < places, objectives[entering], jnp.inf), parents[1]]
    )
    kept = jnp.argsort(objectives)[: len(parents[1])]
    return jnp.concatenate([children[0][entering], parents[0]])[kept], objectives[kept]
