"""Differentiable stand-ins for the steps in the models."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import Scalar


def step(margin: Array, width: Scalar | None) -> Array:
    """1 where ``margin >= 0`` and else 0, smoothed by a cubic over ``±width``. Exact for a width of None or 0."""
    exact = jnp.where(margin >= 0, 1.0, 0.0).astype(jnp.result_type(margin))
    if width is None:
        return exact
    across = jnp.clip(margin / jnp.maximum(width, 1e-6), -1.0, 1.0)
    return jnp.where(width > 0, 0.5 + across * (0.75 - 0.25 * across * across), exact)


def geometric(first: Scalar, last: Scalar, share: Array) -> Array:
    """From ``first`` at a share of 0 to ``last`` at 1, by equal ratios."""
    return first * jnp.exp(jnp.log(last / first) * share)
