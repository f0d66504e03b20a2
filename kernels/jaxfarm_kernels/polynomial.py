"""A farm's wake loss as an exact polynomial in the bits of its board.

Where a turbine's loss in one direction depends on a few neighbouring cells, it is a table over their subsets.
The table's Möbius transform is a sum of products of cell bits, so over the whole farm

    loss = Σ coefficient × popcount(AND of shifted boards).

Terms that are shifts of each other have the same count, and merge.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm_kernels.bitboards import WORD, words_for
from jaxfarm_kernels.fusion import materialised

Offset = tuple[int, int]
Term = tuple[Offset, ...]
"""Cells that must all be taken, in ascending (row, column) order from (0, 0)."""

ROUNDING = 1e-13
"""A coefficient this far below the largest is the float64 residue of an exact cancellation."""


def subsets(size: int) -> np.ndarray:
    """``bool[2**size, size]``: row ``s`` holds the bits of ``s``."""
    return (np.arange(2**size)[:, None] >> np.arange(size)) & 1 == 1


def moebius(table: np.ndarray) -> np.ndarray:
    """Coefficients ``c`` with ``table[s] = Σ c[t]`` over the subsets ``t`` of ``s``."""
    size = table.size.bit_length() - 1
    cube = table.reshape((2,) * size)
    for axis in range(size):
        cube = np.diff(cube, axis=axis, prepend=0.0)
    return cube.ravel()


def expand(tables: Iterable[tuple[Sequence[Offset], np.ndarray]]) -> dict[Term, float]:
    """The merged terms of tables, each a cell's neighbours and its loss for each of their `subsets`."""
    merged: dict[Term, float] = defaultdict(float)
    for neighbours, table in tables:
        for subset, coefficient in enumerate(moebius(table).tolist()):
            members = [cell for bit, cell in enumerate(neighbours) if subset >> bit & 1]
            cells = sorted([(0, 0), *members])
            first_row, first_column = cells[0]
            term = tuple((row - first_row, column - first_column) for row, column in cells)
            merged[term] += coefficient
    largest = max(map(abs, merged.values()), default=0.0)
    return {term: value for term, value in sorted(merged.items()) if abs(value) > ROUNDING * largest}


def reach(terms: Sequence[Term]) -> Offset:
    """The most rows, and the most columns, that any term spans from its first cell."""
    cells = [cell for term in terms for cell in term] or [(0, 0)]
    return max(row for row, _ in cells), max(abs(column) for _, column in cells)


def row_losses(boards: Array, columns: int, terms: Sequence[Term], coefficients: Array) -> Array:
    """The polynomial on ``uint32[n, rows, words]``, as ``float[n, rows]``: each term is booked to its first row.

    The boards' words are laid end to end with blank margins, so that a shift is a slice of one flat array and the
    unrolled terms compile to a single vectorised loop.
    """
    n, rows, _ = boards.shape
    row_reach, column_reach = reach(terms)
    blank = jnp.uint32(0)
    margin = words_for(column_reach)
    plane = n * (rows + row_reach)  # the distance in the flat array from one word of a row to the next
    spaced = lax.pad(boards.transpose(2, 0, 1), blank, [(0, 0, 0), (0, 0, 0), (0, row_reach, 0)])
    flat = lax.pad(spaced.ravel(), blank, [(margin * plane, (margin + 1) * plane + row_reach, 0)])

    def shifted(row: int, column: int) -> Array:
        word, bit = divmod(column, WORD)
        start = (margin + word) * plane + row
        low = lax.slice(flat, [start], [start + spaced.size])
        if bit == 0:
            return low
        high = lax.slice(flat, [start + plane], [start + plane + spaced.size])
        return (low >> bit) | (high << (WORD - bit))

    cells = {cell: shifted(*cell) for cell in sorted({cell for term in terms for cell in term})}
    products: dict[Term, Array] = {(cell,): board for cell, board in cells.items()}

    def product(term: Term) -> Array:
        if term not in products:
            products[term] = lax.bitwise_and(product(term[:-1]), cells[term[-1]])
        return products[term]

    # Four running sums keep the additions from waiting on each other.
    sums = [jnp.zeros(spaced.size, coefficients.dtype)] * 4
    for index, term in enumerate(terms):
        counts = lax.population_count(product(term)).astype(jnp.int32).astype(coefficients.dtype)
        sums[index % 4] = sums[index % 4] + lax.index_in_dim(coefficients, index, keepdims=False) * counts
    losses = materialised((sums[0] + sums[1]) + (sums[2] + sums[3])).reshape(spaced.shape)
    return materialised(functools.reduce(jnp.add, list(losses))[:, :rows])
