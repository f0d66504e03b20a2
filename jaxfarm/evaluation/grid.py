"""The evaluator of layouts on a grid."""

from contextlib import nullcontext
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfarm import limits
from jaxfarm.case import KERNELS as COORDINATE_KERNELS
from jaxfarm.case import Case
from jaxfarm.costs.economics import Economics
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError, suggestion
from jaxfarm.evaluation import energy, trimming
from jaxfarm.evaluation.grid_kernels import (
    KERNELS,
    ConvolutionKernel,
    CoordinateKernel,
    GridKernel,
    PolynomialKernel,
    fastest_kernel,
    has_stencils,
)
from jaxfarm.evaluation.search_model.calibration import require_concrete
from jaxfarm.evaluation.search_model.choice import extent_of
from jaxfarm.evaluation.search_model.grid import FieldKernel, field_kernel
from jaxfarm.evaluation.stencils import in_float64, strongest_pairs
from jaxfarm.flow import Flow
from jaxfarm.pytrees import Scalar, is_traced, on_device, pytree, static
from jaxfarm.site.grid import Grid
from jaxfarm_kernels import bitboards
from jaxfarm_kernels.batching import in_batches

CELLS_AT_ONCE = 1 << 24
MOST_CONVOLVED = 2_000_000
"""Taps × cells, past which a search leaves the convolution for the search model."""


@pytree
class GridEvaluator:
    """Scores ``bool[..., cells_along, cells_across]``, under `jax.jit` and `jax.vmap` too.

    A turbine on a blocked cell is scored like any other. Inside, layouts are bit boards whose rows run along the
    grid's longer side.
    """

    losses: GridKernel | FieldKernel
    economics: Economics
    gross_each: Scalar
    shape: tuple[int, int] = static()
    shortfall: Array | None = None  # [rows, columns] of a board: what a wind map leaves each cell below `gross_each`

    def __call__(self, masks: ArrayLike) -> Score:
        masks = masks if isinstance(masks, Array) else np.asarray(masks)
        if masks.shape[-2:] != self.shape:
            raise InputError(f"masks must be shaped [..., {self.shape[0]}, {self.shape[1]}], not {list(masks.shape)}")
        if isinstance(masks, np.ndarray) and masks.dtype != bool and not np.isin(masks, (0, 1)).all():
            raise InputError("masks must hold only true and false, or 1 and 0")
        return _scores(self, masks.astype(bool))

    @property
    def kernel(self) -> str:
        """The kernel in use: polynomial, convolution, sweep, fixed-point or search-model."""
        return self.losses.name

    @property
    def is_exact(self) -> bool:
        return not isinstance(self.losses, FieldKernel)

    @property
    def columns(self) -> int:
        return min(self.shape)

    def pack(self, masks: Array) -> Array:
        return bitboards.pack(as_rows(masks))

    def unpack(self, boards: Array) -> Array:
        cells = bitboards.unpack(boards, self.columns)
        return cells.swapaxes(-1, -2) if _is_turned(self.shape) else cells

    def row_losses(self, boards: Array) -> Array:
        """To wakes, and to a poorer wind than the mean."""
        return self.losses.row_losses(boards, self.columns) + self.row_shortfalls(boards)

    def row_shortfalls(self, boards: Array) -> Array:
        if self.shortfall is None:
            return jnp.zeros(boards.shape[:-1])
        cells = bitboards.unpack(boards, self.columns)
        return (cells * jnp.broadcast_to(self.shortfall, cells.shape)).sum(-1)

    def score(self, loss_gwh: Array, n_turbines: Array, boards: Array | None = None) -> Score:
        """The boards are needed by an objective that looks at them, and to tell a wind map's shortfall from a loss."""
        mask = self.unpack(boards) if self.economics.objective.reads and boards is not None else None
        gross = self.gross_each * n_turbines.astype(loss_gwh.dtype)
        if self.shortfall is not None and boards is not None:
            gross, loss_gwh = (each - self.row_shortfalls(boards).sum(-1) for each in (gross, loss_gwh))
        return self.economics.score(gross, loss_gwh, n_turbines, mask=mask)

    def score_boards(self, boards: Array) -> Score:
        return self.score(self.row_losses(boards).sum(-1), bitboards.count(boards), boards)


def _is_turned(shape: tuple[int, ...]) -> bool:
    return shape[-1] > shape[-2]


def as_rows(cells: Any) -> Any:
    """``[..., cells_along, cells_across]`` in the orientation of the boards."""
    return cells.swapaxes(-1, -2) if _is_turned(cells.shape) else cells


def _as_boards(grid: Grid) -> tuple[tuple[int, int], np.ndarray]:
    """The grid's shape and steps, with the longer side first."""
    return (max(grid.shape), min(grid.shape)), grid.steps[::-1] if _is_turned(grid.shape) else grid.steps


@jax.jit
def _scores(evaluator: GridEvaluator, masks: Array) -> Score:
    at_once = CELLS_AT_ONCE // (evaluator.shape[0] * evaluator.shape[1])
    flat = masks.reshape(-1, *evaluator.shape)
    scores = in_batches(lambda some: evaluator.score_boards(evaluator.pack(some)), flat, at_once)
    return jax.tree.map(lambda each: each.reshape(masks.shape[:-2]), scores)


@jax.jit
def _gross_each(flow: Flow) -> Array:
    return jnp.sum(flow.free_energy(None))


def suits_stencils(case: Case) -> bool:
    """Whether a grid's kernels are faster than free coordinates for this case."""
    return case.neighbours is None and not case.economics.needs_layout and has_stencils(case.flow)


def grid_evaluator(case: Case, *, kernel: str | None = None, exact: bool = True) -> GridEvaluator:
    """The function that scores whole populations of a grid case, on the fastest valid kernel or on the one named.

    Unless ``exact``, it is the search model.

    >>> import jaxfarm
    >>> case = jaxfarm.load_case("palk-wf1")
    >>> round(float(jaxfarm.grid_evaluator(case)(case.grid.thumb_rule()).efficiency), 3)
    0.851
    """
    case = case.replace(kernel=kernel) if kernel in COORDINATE_KERNELS else case
    grid, flow, corner = case.grid, trimming.trimmed(case.flow), case.grid.origin - case.origin
    if kernel is not None and kernel not in KERNELS:
        raise InputError(f"kernel: '{kernel}' is not known; {suggestion(kernel, KERNELS)}")
    if kernel is not None and not exact:
        raise InputError(f"kernel: {kernel} is exact, and cannot go with exact=False")
    if len(flow.turbines) > 1:
        raise InputError(f"{case.name} has several turbine types, and a mask cannot say which stands where")
    if case.economics.needs_layout:
        raise InputError(
            f"{case.name}: its cost or objective depends on the turbines' coordinates, "
            "and a grid's kernels only count them; use auto, adaptive-ga, pso, eps, or jaxfarm.evaluator"
        )
    neighbours = None if case.neighbours is None else case.neighbours - grid.origin
    losses: GridKernel | FieldKernel | None
    if exact:
        losses = fastest_kernel(flow, *_as_boards(grid), KERNELS if kernel is None else (kernel,), neighbours, corner)
    else:
        require_concrete(flow)
        losses = field_kernel(flow, *_as_boards(grid), neighbours, extent_of(case))
    if losses is None:
        raise InputError(f"kernel: the {kernel} kernel cannot serve {case.name}")
    if isinstance(losses, CoordinateKernel):
        limits.check(grid.allowed.size, limits.TURBINES, f"cells, for wakes that need the {losses.name} kernel,")
    if flow.map is not None:
        shape, steps = _as_boards(grid)
        with jax.core.eval_context() if not is_traced(flow) else nullcontext():
            gross = energy.gross_at(flow, np.indices(shape).reshape(2, -1).T @ steps + corner).reshape(shape)
            return on_device(GridEvaluator(losses, case.economics, gross.mean(), grid.shape, gross.mean() - gross))
    if is_traced(flow):
        return on_device(GridEvaluator(losses, case.economics, _gross_each(flow), grid.shape))
    with in_float64():
        gross_each = float(_gross_each(flow))
    return on_device(GridEvaluator(losses, case.economics, gross_each, grid.shape))


def evaluator_for_search(case: Case) -> GridEvaluator:
    """The exact one if it is fast enough to score a million layouts, or if the case insists."""
    if (exact := case.search.exact) is not None or not suits_stencils(case):
        return grid_evaluator(case, exact=bool(exact))
    losses = (evaluator := grid_evaluator(case)).losses
    if isinstance(losses, ConvolutionKernel):
        is_fast = losses.stencils.weights.size * case.grid.allowed.size <= MOST_CONVOLVED
    else:
        is_fast = isinstance(losses, PolynomialKernel)
    return evaluator if is_fast else grid_evaluator(case, exact=False)


def local_polynomial(case: Case, evaluator: GridEvaluator) -> PolynomialKernel:
    """The evaluator's own polynomial or, where it has none, that of the strongest pairs of turbines alone."""
    if isinstance(evaluator.losses, PolynomialKernel):
        return evaluator.losses
    terms = strongest_pairs(case.flow, *_as_boards(case.grid))
    return PolynomialKernel(tuple(terms), np.array(list(terms.values()), float))
