"""Random numbers for loops in which `jax.random` would cost as much as the work.

Draws are a hash of the key, a step and their place, so they need no state and are the same on every device. The
mixer is MurmurHash3's finaliser, by Austin Appleby (public domain).
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def _mix(bits: Array) -> Array:
    bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> 13)) * np.uint32(0xC2B2AE35)
    return bits ^ (bits >> 16)


def uniform(key: Array, step: Array, stream: int, shape: tuple[int, ...] = ()) -> Array:
    """float32 in (0, 1). Each stream of each step is independent of the others."""
    words = jax.random.key_data(key)
    first = _mix(_mix(words[0] + np.uint32(stream * 0x9E3779B9 % 2**32)) ^ step.astype(jnp.uint32))
    second = _mix(first ^ _mix(words[1] + np.uint32(0x7F4A7C15)))
    place = jnp.zeros(shape, jnp.uint32)
    for axis, size in enumerate(shape):
        place = place * np.uint32(size) + lax.broadcasted_iota(jnp.uint32, shape, axis)
    bits = _mix(_mix(place ^ second) + first)
    return ((bits >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * np.float32(2.0**-23)


def below(draw: Array, limit: Array | int) -> Array:
    """A uniform draw as a whole number below the limit, or 0 if there is none."""
    return jnp.maximum(jnp.minimum((draw * limit).astype(jnp.int32), limit - 1), 0).astype(jnp.int32)


def gumbel(draw: Array) -> Array:
    """A uniform draw as the noise that turns an argmax into a Boltzmann choice."""
    return -jnp.log(-jnp.log(draw))
