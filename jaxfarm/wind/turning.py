"""Wakes that follow a wind which is turned from the rose's direction."""

from collections.abc import Sequence
from typing import TypeAlias

import jax.numpy as jnp
from jax import Array

Turn: TypeAlias = tuple[Array, Array]
"""The cosine and the sine of an angle clockwise."""


def turned(turns: Sequence[Turn], downwind: Array, crosswind: Array) -> tuple[Array, Array]:
    """Distances along and across the turned wind."""
    for cos, sin in turns:
        downwind, crosswind = downwind * cos - crosswind * sin, crosswind * cos + downwind * sin
    return downwind, crosswind


def widened(turns: Sequence[Turn], half_width: Array, slope: Array) -> tuple[Array, Array]:
    """A cone along the rose's direction that holds the turned one."""
    for cos, sin in turns:
        narrowing = jnp.maximum(cos - slope * jnp.abs(sin), 1e-3)
        half_width, slope = half_width / narrowing, (slope * cos + jnp.abs(sin)) / narrowing
    return half_width, slope
