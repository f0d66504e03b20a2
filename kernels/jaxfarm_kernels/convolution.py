"""Wakes on a grid as a convolution with a sparse stencil, one stencil a direction.

The stencil is applied tap by tap. An FFT would leave float32 noise in cells that no wake reaches, which the square
root of a sum of squares makes large, and it could not take the largest wake alone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm_kernels.fusion import by_device

TAPS_A_PASS = 8


class Stencils(NamedTuple):
    """Every direction's taps, end to end in passes. Direction ``d`` owns passes ``first_pass[d]:first_pass[d + 1]``."""

    offsets: Array | np.ndarray  # int[passes, TAPS_A_PASS, 2], from the waked cell to the cell that wakes it
    weights: Array | np.ndarray  # float[passes, TAPS_A_PASS]
    first_pass: Array | np.ndarray  # int[directions + 1]


def stack(offsets: Sequence[np.ndarray], weights: Sequence[np.ndarray]) -> Stencils:
    """Each direction's ``int[taps, 2]`` and ``float[taps]``, filled up to whole passes with taps of no weight."""
    # A direction without taps still gets one pass.
    spare = [-len(each) % TAPS_A_PASS if len(each) else TAPS_A_PASS for each in weights]
    offsets = [np.pad(each, [(0, n), (0, 0)]) for each, n in zip(offsets, spare, strict=True)]
    weights = [np.pad(each, (0, n)) for each, n in zip(weights, spare, strict=True)]
    return Stencils(
        np.concatenate(offsets).reshape(-1, TAPS_A_PASS, 2).astype(np.int32),
        np.concatenate(weights).reshape(-1, TAPS_A_PASS),
        np.cumsum([0] + [len(each) // TAPS_A_PASS for each in weights], dtype=np.int32),
    )


def cell_losses(
    cells: Array,
    stencils: Stencils,
    reach: tuple[int, int],
    most_passes: int,
    combine: Callable[[Array, Array], Array],
    loss: Callable[[Array, Array], Array],
) -> Array:
    """Each taken cell's loss, summed over directions, for ``bool[n, rows, columns]``.

    ``combine`` superposes two wakes, and ``loss(direction, joined)`` turns the superposed wakes into a loss. No offset
    exceeds ``reach`` in rows and columns, and no direction has more than ``most_passes`` passes.
    """
    offsets, weights, first_pass = map(jnp.asarray, stencils)
    n, rows, columns = cells.shape
    # Flat boards with a shared blank margin make each tap one contiguous slice.
    row_reach, column_reach = reach
    stride = columns + column_reach
    size = rows * stride
    margin = row_reach * stride + column_reach
    taken = jnp.pad(cells, [(0, 0), (0, 0), (0, column_reach)]).reshape(n, size).astype(weights.dtype)
    padded = jnp.pad(taken, [(0, 0), (margin, margin)])
    starts = margin + offsets[..., 0] * stride + offsets[..., 1]

    def shifted(start: Array) -> Array:
        return lax.dynamic_slice_in_dim(padded, start, size, axis=1, allow_negative_indices=False)

    def add_pass(index: Array, joined: Array) -> Array:
        for start, weight in zip(starts[index], weights[index], strict=True):
            joined = combine(joined, weight * shifted(start))
        return joined

    def in_one_reduction(first: Array, end: Array) -> Array:
        passes = first + jnp.arange(most_passes, dtype=first.dtype)
        own = jnp.where((passes < end)[:, None], weights[passes], 0.0).reshape(-1, 1, 1)
        wakes = own * jax.vmap(shifted)(starts[passes].ravel())
        return lax.reduce(wakes, np.zeros((), own.dtype), combine, (0,))

    def add_direction(direction: Array, total: Array) -> Array:
        first, end = first_pass[direction], first_pass[direction + 1]
        joined = by_device(
            cpu=lambda: lax.fori_loop(first, end, add_pass, jnp.zeros_like(taken)),
            accelerator=lambda: in_one_reduction(first, end),
        )
        return total + loss(direction, joined)

    total = lax.fori_loop(0, first_pass.size - 1, add_direction, jnp.zeros_like(taken))
    return (total * taken).reshape(n, rows, stride)[..., :columns]
