"""Differentiable stand-ins for the steps in the models."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import Scalar


def step(margin: Array, width: Scalar | None) -> Array:
    """1 where ``margin >= 0`` and else 0, smoothed by a cubic over ``±width``. Exact for a width of None or 0."""
    exact = jnp.where(margin >= 0, 1.0, 0.0).astype(margin.dtype)
    if width is None:
        return exact
    across = jnp.clip(margin / jnp.maximum(width, 1e-6), -1.0, 1.0)
    return jnp.where(width > 0, 0.5 + across * (0.75 - 0.25 * across * across), exact)
