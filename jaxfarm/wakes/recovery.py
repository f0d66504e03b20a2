"""The wake recovery of Reddy and Baidya Roy (2020), which ends a wake at a finite length."""

from typing import Literal

import jax.numpy as jnp
from jax import Array

from jaxfarm.keys import Positive, between, derived, key
from jaxfarm.pytrees import Scalar, pytree
from jaxfarm.smoothing import step

END_MARGIN = 1e-4
"""A cut wake ends this share early, so that rounding cannot bring a turbine at exactly its length back into it."""


@pytree
class Recovery:
    """A factor on the deficit: ``exp(−rate x)``, cut off at the length or tapered to reach 0 there.

    The taper is ``(exp(−rate x) − exp(−rate L)) / (1 − exp(−rate L))``.
    """

    form: str = key(Literal["tapered", "cut"], "tapered to 0 at the length, or cut off there", "tapered", static=True)
    rate: Scalar = key(between(1e-3, 10), "the factor is exp(-rate x), x in diameters", 0.1)
    length: Scalar = key(Positive, "of a wake, in diameters", 20.0)
    length_across: Scalar | None = key(Positive, "the length in winds across the grid, if it differs", None)
    bearing: Scalar = derived(0.0)  # of the axis along which `length` holds, where `length_across` differs

    def length_for(self, directions: Array) -> Array:
        """The wake's length in each wind direction: an ellipse through the lengths along and across."""
        if self.length_across is None:
            return jnp.full_like(directions, self.length)
        angle = jnp.radians(directions - self.bearing)
        return 1 / jnp.hypot(jnp.cos(angle) / self.length, jnp.sin(angle) / self.length_across)

    def factor(self, x: Array, length: Array, edge: Scalar | None) -> Array:
        decayed = jnp.exp(-self.rate * x)
        if self.form == "tapered":
            at_end = jnp.exp(-self.rate * length)
            return jnp.maximum(decayed - at_end, 0.0) / (1 - at_end)
        return decayed * step(length * (1 - END_MARGIN) - x, edge)
