"""Regular layouts on a grid: sheared lattices, rows, and either with a full rim."""

import numpy as np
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
    movable, pinned = (
        np.asarray(bitboards.unpack(each, problem.evaluator.columns)) for each in (problem.movable, problem.pinned)
    )
    return (
        patterns(generator, movable, int(problem.n_turbines) - int(pinned.sum()), problem.fixed_count, number) | pinned
    )


def patterns(
    generator: np.random.Generator, movable: np.ndarray, count: int, fixed_count: bool, number: int
) -> np.ndarray:
    """``bool[number, *movable.shape]``, each with ``count`` turbines, or about as many if the count may vary.

    A pattern ranks the cells by ``(a row + b column + c) mod m``, and takes the first. The cells of one rank are a
    lattice of density 1 / m, which is rows where a or b is 0.
    """
    rows, columns = np.nonzero(movable)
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
        taken = np.argpartition(rank, count - 1)[:count] if fixed_count else rank < ranks_taken
        mask[rows[taken], columns[taken]] = True
    return masks
