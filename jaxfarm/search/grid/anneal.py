"""Simulated annealing on a grid, on local changes of energy."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.case import Case
from jaxfarm.evaluation.grid import local_polynomial
from jaxfarm.evaluation.grid_kernels import PolynomialKernel
from jaxfarm.pytrees import on_device, pytree
from jaxfarm.search import schedule
from jaxfarm.search.base import Best, best_of, unscored
from jaxfarm.search.grid.field_search import FieldSearch
from jaxfarm.search.grid.problem import GridSearch, grid_problem
from jaxfarm.search.methods import Method
from jaxfarm_kernels import bitboards, gibbs

CYCLE_END, PIECE = 4000, 16
TILINGS = 4
"""In a generation, after which every replica is scored whole."""
HOTTEST, COLDEST = 0.04, 0.0003
"""As shares of what the worst pair of turbines loses."""
COOLEST_PEAK = 0.25
"""The last replica's peak temperature, as a share of the first's."""
TILES_AT_ONCE, MOST_REPLICAS = 256, 16
MOVES_AT_ONCE = 16, 128
"""The fewest and the most, on the search model."""


class State(NamedTuple):
    replicas: Array
    losses: Array
    best: Best


@pytree
class Annealing(GridSearch):
    """A few replicas cool side by side, in cycles. The cooler half starts each cycle from the best layout so far."""

    local: PolynomialKernel  # exact where the evaluator is a polynomial too

    def init(self, key: Array) -> State:
        return self.from_boards(jnp.repeat(self.problem.first_layout(key)[None], self.population, axis=0))

    def from_boards(self, boards: Array) -> State:
        return State(boards, jnp.zeros(self.population), unscored(boards[0]))

    def step(self, key: Array, generation: Array, state: State) -> State:
        problem, coefficients = self.problem, jnp.asarray(self.local.coefficients)
        phase = schedule.phase(generation, CYCLE_END)
        restarts = (phase < schedule.phase(generation - 1, CYCLE_END)) & (
            jnp.arange(self.population) >= self.population / 2
        )
        boards = jnp.where(restarts[:, None, None], state.best.layout[None], state.replicas)

        worth = None
        if not problem.fixed_count:
            per_loss, per_turbine = jax.vmap(problem.marginals)(state.losses, jnp.maximum(bitboards.count(boards), 1))
            worth = -per_turbine / jnp.maximum(per_loss, 1e-30)
        pairs = np.array([len(term) == 2 for term in self.local.terms], bool)
        peaks = HOTTEST * jnp.asarray(np.geomspace(1, COOLEST_PEAK, self.population))
        bath = gibbs.Bath(
            jnp.max(coefficients, where=pairs, initial=1e-9) * schedule.between(peaks, COLDEST, phase), worth
        )
        # The first generation only scores the start, which may be too good to lose.
        movable = bitboards.unpack(problem.movable, problem.evaluator.columns) & (generation > 1)
        parts = problem.zoning and problem.zoning.parts

        def tiling(number: Array, cells: Array) -> Array:
            step = generation * TILINGS + number
            return gibbs.relax(key, step, cells, movable, self.local.terms, coefficients, bath, parts)

        cells = bitboards.unpack(boards, problem.evaluator.columns).transpose(1, 2, 0).astype(coefficients.dtype)
        cells = lax.fori_loop(np.int32(0), np.int32(TILINGS), tiling, cells)
        boards = bitboards.pack(cells.transpose(2, 0, 1) > 0)
        losses = problem.evaluator.row_losses(boards).sum(-1)
        scores = problem.evaluator.score(losses, bitboards.count(boards))
        return State(boards, losses, state.best.or_better(best_of(boards, scores)))

    def piece_length(self) -> int:
        return PIECE if self.problem.is_on_stencils else 1

    def adopt(self, state: State, migrant: Best) -> State:
        return state._replace(best=migrant)


def annealing(
    case: Case, kind: type[Annealing] = Annealing, on_search_model: type[FieldSearch] = FieldSearch
) -> GridSearch:
    problem = grid_problem(case, case.search.population or MOST_REPLICAS, by_changes=True)
    if not problem.evaluator.is_exact:
        moves = case.search.population or int(np.clip(int(problem.n_turbines) // 16, *MOVES_AT_ONCE))
        return on_search_model(problem, moves, TILINGS, CYCLE_END)
    local = on_device(local_polynomial(case, problem.evaluator))
    tiles = np.prod(gibbs.tile_counts((len(problem.movable), problem.evaluator.columns), local.terms))
    exact = isinstance(problem.evaluator.losses, PolynomialKernel)
    replicas = int(np.clip(TILES_AT_ONCE // tiles, 2, MOST_REPLICAS if exact else 2))
    return kind(problem, case.search.population or replicas * (case.search.breadth or 1), local)


METHOD = Method(annealing, ("population", "islands"), CYCLE_END, mode="binary")
