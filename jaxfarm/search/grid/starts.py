"""Regular layouts on a grid: sheared lattices, rows, and either with a full rim."""

import jax
import numpy as np
from jax import Array
from scipy import ndimage

from jaxfarm.search.grid.problem import GridProblem
from jaxfarm_kernels import bitboards

MOST_PATTERNS = 4096
CELLS_IN_ALL = 20_000_000
RIM_SHARE = 0.15


def pattern_count(cells: int) -> int:
    return int(np.clip(CELLS_IN_ALL // cells, 16, MOST_PATTERNS))


def patterns_for(problem: GridProblem, generator: np.random.Generator, number: int) -> np.ndarray:
    """In the orientation of the boards."""
    parts, counts, pinned = jax.device_get(_shares_and_pinned(problem))
    return patterns(generator, parts, counts, problem.fixed_count, number) | pinned


@jax.jit
def _shares_and_pinned(problem: GridProblem) -> tuple[Array, Array, Array]:
    return *problem.shares(), bitboards.unpack(problem.pinned, problem.evaluator.columns)


def patterns(
    generator: np.random.Generator, parts: np.ndarray, counts: np.ndarray, fixed_count: bool, number: int
) -> np.ndarray:
    """``bool[number, rows, columns]``, with each part's count on its cells, or about as many if the count may vary.

    A pattern ranks the cells by ``(a row + b column + c) mod m``, and takes the first. The cells of one rank are a
    lattice of density 1 / m, which is rows where a or b is 0.
    """
    movable, count = parts.any(0), counts.sum()
    rows, columns = np.nonzero(movable)
    shares = [(np.flatnonzero(cells[movable]), each) for cells, each in zip(parts, counts, strict=True) if each > 0]
    on_rim = (movable & ~ndimage.binary_erosion(movable))[movable]
    masks = np.zeros((number, *movable.shape), bool)
    if count <= 0:
        return masks
    sparseness = rows.size / count
    lots = generator.random(rows.size, np.float32)
    for mask in masks:
        ranks_taken = 1 if generator.random() < 0.5 else generator.integers(2, 8)
        spread = 0.0 if fixed_count and generator.random() < 0.5 else 0.25
        modulus = max(1, int(ranks_taken * sparseness * np.exp(generator.uniform(-spread, spread))))
        a, b, c = generator.integers(modulus, size=3)
        rank = (a * rows + b * columns + c) % modulus + lots
        if generator.random() < RIM_SHARE:
            rank = np.where(on_rim, rank / 2, rank)
        if fixed_count:
            taken = np.concatenate([cells[np.argpartition(rank[cells], each - 1)[:each]] for cells, each in shares])
        else:
            taken = np.flatnonzero(rank < ranks_taken)
        mask[rows[taken], columns[taken]] = True
    return masks
