"""A loop whose count is known only at run time, in a shape that an accelerator can run ahead in.

The host waits for a GPU at every test of such a loop, and at every branch. A piece is a loop of fixed length with
neither. Its spare steps are run and discarded, so one program serves every count, and gives the same bits for each.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm_kernels.fusion import by_device, traced_once

Step = Callable[[Array, Any], Any]


class Routine(NamedTuple):
    """A cheaper form of a step that has a branch which it rarely takes."""

    step: Step  # the step without that branch
    serves: Callable[[Array], Array]  # whether it may replace the full step at each of these indices, Array]


def piece(step: Step, first: Array, count: Array, carry: Any, length: int) -> Any:
    """Take ``count`` steps from index ``first``, in a loop of ``length`` steps whose spare results are discarded."""

    def step_if_wanted(offset: Array, carry: Any) -> Any:
        return jax.tree.map(lambda new, old: jnp.where(offset < count, new, old), step(first + offset, carry), carry)

    return lax.fori_loop(np.int32(0), np.int32(length), step_if_wanted, carry)


def repeat(step: Step, count: Array, carry: Any, length: int, routine: Routine | None = None) -> Any:
    """`lax.fori_loop` from 0 to ``count``. On an accelerator it goes in pieces of ``length`` steps."""
    if length == 1:
        return lax.fori_loop(jnp.int32(0), count, step, carry)
    step = traced_once(step)

    def next_piece(progress: tuple[Array, Any]) -> tuple[Array, Any]:
        first, carry = progress
        if routine is None:
            return first + length, piece(step, first, count - first, carry, length)
        # Routine steps run up to the next index that needs the full step, which then runs alone.
        ahead = first + jnp.arange(length + 1, dtype=jnp.int32)
        next_rare = jnp.where(routine.serves(ahead), count, ahead).min()
        end = jnp.minimum(jnp.minimum(next_rare, first + length), count)
        is_due = (end == next_rare) & (end < count)
        carry = lax.cond(end > first, lambda: piece(routine.step, first, end - first, carry, length), lambda: carry)
        return lax.cond(is_due, lambda: (end + 1, step(end, carry)), lambda: (end, carry))

    def in_pieces() -> Any:
        _, result = lax.while_loop(lambda progress: progress[0] < count, next_piece, (jnp.int32(0), carry))
        return result

    return by_device(cpu=lambda: lax.fori_loop(jnp.int32(0), count, step, carry), accelerator=in_pieces)
