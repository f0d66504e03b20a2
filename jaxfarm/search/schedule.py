"""Cooling that does not depend on the length of the run."""

import jax.numpy as jnp
from jax import Array


def phase(generation: Array, cycle_end: int) -> Array:
    """How far, in (0, 1], a generation is through its cycle.

    Each cycle is twice as long as the one before, and one of them ends at ``cycle_end``. A run can therefore stop at
    any time with a cooled layout to show, and a longer run begins exactly like a shorter one.
    """
    share = generation / cycle_end
    return share / jnp.exp2(jnp.ceil(jnp.log2(share) - 1e-6) - 1) - 1
