"""A search over the cells of a grid."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.evaluation.energy import values_at_once
from jaxfarm.evaluation.grid import GridEvaluator, as_rows, evaluator_for_search
from jaxfarm.evaluation.grid_kernels import ConvolutionKernel, PolynomialKernel
from jaxfarm.pytrees import on_device, pytree, static
from jaxfarm.search.base import Search, pinned_positions, require_population
from jaxfarm.search.methods import name_of
from jaxfarm_kernels import bitboards
from jaxfarm_kernels.bitboards import WORD


class Zoning(NamedTuple):
    """The parts of a site that each have a count."""

    parts: Array  # int[rows, columns]: of each cell, in the orientation of the boards
    to_place: Any  # int[parts]: the turbines of each that may move


@pytree
class GridProblem:
    evaluator: GridEvaluator
    movable: Array  # a board of the cells that may change
    pinned: Array  # a board of the turbines that must stay
    own_layout: Array  # the case's layout as a board; empty where it cannot start the search
    n_turbines: Any  # held exactly, or where a variable count starts
    zoning: Zoning | None
    fixed_count: bool = static()

    def shares(self) -> tuple[Array, Array]:
        """The movable cells of each part, and how many of them are taken. Without zones, the grid is the one part."""
        movable = bitboards.unpack(self.movable, self.evaluator.columns)[None]
        if self.zoning is None:
            return movable, (self.n_turbines - bitboards.count(self.pinned))[None]
        parts, to_place = self.zoning
        return movable & (parts[None] == jnp.arange(len(to_place))[:, None, None]), to_place

    def random_layout(self, key: Array) -> Array:
        """A board of ``n_turbines`` with the pinned ones among them, each such layout as likely as any other."""

        def taken(cells: Array, count: Array) -> Array:
            order = jnp.argsort(jnp.where(cells, jax.random.uniform(key, cells.shape), 2.0).ravel())
            return jnp.zeros(order.size, bool).at[order].set(jnp.arange(order.size) < count).reshape(cells.shape)

        return bitboards.pack(jax.vmap(taken)(*self.shares()).any(0)) | self.pinned

    def first_layout(self, key: Array) -> Array:
        usable = bitboards.count(self.own_layout) == self.n_turbines
        return jnp.where(usable, self.own_layout, self.random_layout(key))

    @property
    def starts_from_own_layout(self) -> bool:
        return bool(bitboards.count(self.own_layout) == self.n_turbines)

    @property
    def is_on_stencils(self) -> bool:
        """Whether a score is quick, and has no loop that the host must follow."""
        return isinstance(self.evaluator.losses, PolynomialKernel | ConvolutionKernel)

    def removes_and_adds(
        self, n_taken: Array, n_free: Array, draw: Array, source: Array, target: Array
    ) -> tuple[Array, Array]:
        """Whether each move removes a turbine, and whether it adds one. Half of them do both, or all must.

        ``source`` and ``target`` are flat bit indices. A move from one zone to another does nothing.
        """
        if self.zoning is not None:
            parts, row_bits = self.zoning.parts, self.movable.shape[1] * WORD
            left, entered = (parts.at[jnp.divmod(bit, row_bits)].get(mode="clip") for bit in (source, target))
            n_free = jnp.where(left == entered, n_free, 0)
        if self.fixed_count:
            removes = adds = jnp.broadcast_to((n_taken > 0) & (n_free > 0), draw.shape)
        else:
            removes, adds = (n_taken > 0) & (draw > 0.25), (n_free > 0) & (draw < 0.75)
        return removes.astype(jnp.int32), adds.astype(jnp.int32)

    def marginals(self, loss: Array, n_turbines: Array, board: Array | None = None) -> tuple[Array, Array]:
        """The objective's change for each GWh lost, and for each turbine added.

        One turbine's move is below what float32 resolves in a large farm's objective, but not in these terms.
        """
        return jax.grad(lambda *at: self.evaluator.score(at[0], at[1], board).objective, (0, 1))(
            loss, n_turbines.astype(loss.dtype)
        )


@pytree
class GridSearch(Search):
    problem: GridProblem
    population: int = static()

    @property
    def grid_evaluator(self) -> GridEvaluator:
        return self.problem.evaluator

    def estimate(self, layout: np.ndarray) -> Score | None:
        return None if self.grid_evaluator.is_exact else model_score(self.problem, layout)

    def runs_at_once(self) -> int:
        if self.grid_evaluator.kernel != PolynomialKernel.name:
            return 1
        return values_at_once() // (8 * max(self.population, 32) * self.problem.movable.size)

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        return case.grid.positions(np.asarray(_unpack(self.problem.evaluator, layout)))

    def evaluations(self, generations: int, state: Any) -> int:
        return generations * self.population


@jax.jit
def model_score(problem: GridProblem, board: Array) -> Score:
    return jax.tree.map(lambda each: each[0], problem.evaluator.score_boards(board[None]))


@jax.jit
def _unpack(evaluator: GridEvaluator, board: Array) -> Array:
    return evaluator.unpack(board)


@jax.jit
def _pack(evaluator: GridEvaluator, masks: Array) -> Array:
    return evaluator.pack(masks)


def grid_problem(case: Case, population: int, least: int = 1, by_changes: bool = False) -> GridProblem:
    """A search that goes ``by_changes`` scores a move apart from its layout, and can keep it within a zone."""
    grid, search = case.grid, case.search
    if case.site.zones is not None and not by_changes:
        raise InputError(
            f"site.zones: the {name_of(search.method)} method cannot keep a count for each part; "
            "auto, ga, anneal, adaptive-ga and pso do"
        )
    require_population(case, population, least)
    if by_changes and case.economics.objective.reads:
        if search.exact:
            raise InputError("search.exact: this method follows an objective of score.mask only on the search model")
        case = case.replace(search=dataclasses.replace(search, exact=False))
    limits.check(population * grid.allowed.size, limits.POPULATION_CELLS, "cells × layouts in a generation")
    if (pitch := min(grid.pitch_along, grid.pitch_across)) < case.geometry.min_spacing:
        raise InputError(
            f"site.min_spacing: {case.geometry.min_spacing:g} m is more than the grid's pitch "
            f"of {pitch:g} m; auto, adaptive-ga and pso keep it"
        )
    n_turbines = search.turbines or (0 if case.layout is None else len(case.layout))
    if not n_turbines:
        raise InputError("the thumb rule's cells are all blocked; say how many turbines with --turbines")
    if n_turbines > (cells := int(grid.allowed.sum())):
        raise InputError(f"{n_turbines:,} turbines do not fit on the {cells:,} open cells of {case.name}")
    own = None if case.layout is None else grid.mask(case.layout)
    own = np.zeros(grid.shape, bool) if own is None else own & grid.allowed
    pinned = grid.mask(pinned_positions(case, n_turbines))
    if pinned is None or (pinned & ~grid.allowed).any():
        raise InputError("layout.fixed: on a grid, each turbine that must stay needs an open cell of its own")
    movable, zoning = grid.allowed & ~pinned, None
    if (zones := case.geometry.zones) is not None:
        parts = np.full(grid.shape, -1, np.int32)
        parts[movable] = zones.part_of(grid.positions(movable))
        to_place = zones.to_place(grid.positions(pinned))
        zones.require_room(to_place, parts[movable])
        movable &= np.isin(parts, np.flatnonzero(to_place))
        own &= not zones.violations(grid.positions(own))
        zoning = Zoning(as_rows(parts), to_place.astype(np.int32))
    evaluator = evaluator_for_search(case)
    boards = np.asarray(_pack(evaluator, np.stack([movable, pinned, own])))
    return on_device(
        GridProblem(evaluator, boards[0], boards[1], boards[2], np.int32(n_turbines), zoning, search.count == "fixed")
    )
