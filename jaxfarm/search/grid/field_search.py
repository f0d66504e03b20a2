"""`ga`, `anneal` and `auto` on a grid's search model, where a mutant costs only the change that its move makes.

Each mutant differs from the parent by one move. Those that survive a noisy selection, and lie too far apart to
interact much, are all merged into the next parent. The noise cools in cycles, each of which starts from the best
layout so far. Every so often the parent is scored afresh, which also brings the weak, far wakes up to date.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.case import Case
from jaxfarm.evaluation.energy import values_at_once
from jaxfarm.evaluation.search_model.grid import FieldKernel
from jaxfarm.pytrees import pytree, static
from jaxfarm.search import schedule
from jaxfarm.search.base import Best, PunctuatedSearch, best_of, generator_for, unscored
from jaxfarm.search.grid import starts
from jaxfarm.search.grid.problem import GridSearch, model_score
from jaxfarm_kernels import bitboards, draws, field
from jaxfarm_kernels.bitboards import WORD
from jaxfarm_kernels.field import Field, Moves
from jaxfarm_kernels.fusion import materialised, platform, traced_once

HOTTEST, COLDEST = 0.15, 0.012
"""The noise in selection, as a share of the typical move's effect."""
SHORTEST_STEP, LONGEST_STEP, APART = 0.15, 0.6, 3.0
"""In mean distances between turbines: the spread of a step, and the distance between moves that are merged."""
JUMPS = 0.1
MUTANTS_A_WINNER = 8
MOVES_TO_FIELDS = 5
"""The time spent on moves, over that spent on scoring the parent afresh."""
LONGEST_PIECE = 64
SCREENED_VALUES, FEWEST_PATTERNS, MOST_PATTERNS = 2e8, 16, 512


class State(NamedTuple):
    parent: Array
    field: Field
    loss: Array
    typical: Array  # change of the objective by one move
    best: Best


@pytree
class FieldSearch(PunctuatedSearch, GridSearch):
    """A generation is ``rounds`` of ``population`` mutants."""

    rounds: int = static()
    cycle_end: int = static()

    @property
    def kernel(self) -> FieldKernel:
        assert isinstance(self.problem.evaluator.losses, FieldKernel)
        return self.problem.evaluator.losses

    def init(self, key: Array) -> State:
        return self.from_board(self.problem.first_layout(key))

    def from_board(self, board: Array) -> State:
        blank = field.blank_field(self.kernel.stencil, (len(board), self.problem.evaluator.columns))
        return State(board, blank, jnp.zeros(()), jnp.zeros(()), unscored(board))

    def step(self, key: Array, generation: Array, state: State) -> State:
        def refresh(number: Array, state: State) -> State:
            return self._refreshed(state._replace(parent=jnp.where(number == 0, state.parent, state.best.layout)))

        # Both counts depend on the generation alone, so under `jax.vmap` the members still skip what is not due.
        state = self._after_rounds(key, generation, jnp.where(generation > 1, self.rounds, 0), state)
        return lax.fori_loop(0, self._refreshes(generation), refresh, state)

    def is_routine(self, generation: Array) -> Array:
        return self._refreshes(generation) == 0

    def routine_step(self, key: Array, generation: Array, state: State) -> State:
        return self._after_rounds(key, generation, self.rounds, state)

    def piece_length(self) -> int:
        """Equal pieces fill the time between two fresh scores."""
        between = self._interval() - 1
        return math.ceil(between / math.ceil(between / LONGEST_PIECE))

    def adopt(self, state: State, migrant: Best) -> State:
        return state._replace(best=migrant)

    def finalists(self, state: State) -> list[Any]:
        boards = np.asarray(state.best.layout), np.asarray(state.parent)
        return sorted(boards, key=lambda board: float(model_score(self.problem, board).objective))

    def admits(self, case: Case) -> bool:
        return self.problem.starts_from_own_layout

    def evaluations(self, generations: int, state: Any) -> int:
        return 1 + (generations - 1) * self.rounds * self.population

    def runs_at_once(self) -> int:
        return 1 if platform() == "cpu" else 8 * values_at_once() // self.field_size()

    def field_size(self) -> int:
        return int(np.prod(self.problem.evaluator.shape)) * self.kernel.stencil.losses.shape[1]

    def _interval(self) -> int:
        """A value of the field costs about as much as four taps of a move."""
        moves = MOVES_TO_FIELDS * 4 * self.field_size() / self.kernel.stencil.taps.shape[1]
        return max(int(moves / (self.rounds * self.population)), 8)

    def _refreshes(self, generation: Array) -> Array:
        """After a generation: none, one of the parent, or at the end of a cycle one of the best layout too."""
        now, after = (schedule.phase(each, self.cycle_end) for each in (generation, generation + 1))
        interval = self._interval()
        has_cooled = (after < now) & (generation > interval // 4)
        return jnp.where(has_cooled, 2, (generation == 1) | (generation % interval == 0))

    def _refreshed(self, state: State) -> State:
        evaluator, kernel = self.problem.evaluator, self.kernel
        fresh, loss = field.field_of(kernel.stencil, kernel.squared, bitboards.unpack(state.parent, evaluator.columns))
        if evaluator.shortfall is not None:
            fresh = fresh._replace(weak_cost=fresh.weak_cost + evaluator.shortfall)
            loss += evaluator.row_shortfalls(state.parent).sum()
        best = state.best.or_better(
            Best(state.parent, evaluator.score(loss, bitboards.count(state.parent), state.parent))
        )
        return state._replace(field=fresh, loss=loss, best=best)

    def _after_rounds(self, key: Array, generation: Array, rounds: Array | int, state: State) -> State:
        heat = schedule.between(HOTTEST, COLDEST, schedule.phase(generation, self.cycle_end))

        def breed(number: Array, state: State) -> State:
            return self._bred(key, generation * self.rounds + number, heat, state)

        return lax.fori_loop(0, rounds, breed, state)

    @traced_once
    def _bred(self, key: Array, number: Array, heat: Array, state: State) -> State:
        problem, kernel = self.problem, self.kernel
        draw = materialised(draws.uniform(key, number, 0, (10, self.population)))
        moves = materialised(self._moves(draw, state.parent))
        extra_loss = field.loss_changes(kernel.stencil, kernel.squared, state.field, moves)
        per_loss, per_turbine = problem.marginals(state.loss, bitboards.count(state.parent), state.parent)
        worsening = per_loss * extra_loss
        if problem.evaluator.economics.objective.reads:
            worsening += self._by_layout(state, moves)
        elif not problem.fixed_count:
            worsening += per_turbine * (moves.adds - moves.removes)

        both = moves.adds * moves.removes
        effect = (jnp.abs(worsening) * both).sum() / jnp.maximum(both.sum(), 1)
        typical = jnp.where(state.typical > 0, 0.99 * state.typical + 0.01 * effect, effect)
        merit = jnp.where(moves.adds + moves.removes > 0, -worsening - heat * typical * jnp.log(draw[9]), -jnp.inf)
        merit, winners = lax.top_k(materialised(merit), -(-self.population // MUTANTS_A_WINNER))
        moves = jax.tree.map(lambda each: each[..., winners], moves)
        merged = ((merit > 0) & ~self._meets_a_better(moves)).astype(jnp.int32)
        moves = materialised(moves._replace(removes=moves.removes * merged, adds=moves.adds * merged))

        parent = _applied(state.parent, moves)
        loss = state.loss + (extra_loss[winners] * merged).sum()
        return State(parent, field.moved(kernel.stencil, state.field, moves), loss, typical, state.best)

    def _by_layout(self, state: State, moves: Moves) -> Array:
        """What each move does to an objective that looks at the layout, apart from the wakes."""

        def objective(board: Array) -> Array:
            return self.problem.evaluator.score(state.loss, bitboards.count(board), board).objective

        return jax.vmap(lambda move: objective(_applied(state.parent, move)), -1)(moves) - objective(state.parent)

    def _moves(self, draw: Array, parent: Array) -> Moves:
        """A turbine steps to a cell nearby or, if that is not free, jumps to any that is."""
        problem, row_bits = self.problem, parent.shape[1] * WORD
        taken, free = parent & problem.movable, problem.movable & ~parent
        n_taken, n_free = bitboards.count(taken), bitboards.count(free)
        source, anywhere = (
            materialised(jnp.stack(jnp.divmod(bitboards.find_ranked(board, draws.below(lot, count)), row_bits)))
            for board, lot, count in ((taken, draw[0], n_taken), (free, draw[1], n_free))
        )
        spread = self.kernel.pitch * schedule.between(SHORTEST_STEP, LONGEST_STEP, draw[2])[None]
        step = 6**0.5 * jnp.maximum(spread / self.kernel.steps[:, None], 0.7) * (draw[3:5] - draw[5:7])
        last = np.array([[len(parent) - 1], [problem.evaluator.columns - 1]], np.int32)
        near = jnp.clip(source + jnp.rint(step).astype(jnp.int32), 0, last)
        is_free = free[near[0], near[1] >> 5] & bitboards.single_bit(near[1] & 31) != 0
        target = jnp.where((is_free & (draw[7] > JUMPS))[None], near, anywhere)
        removes, adds = problem.removes_and_adds(n_taken, n_free, draw[8], _bit(parent, source), _bit(parent, target))
        return Moves(jnp.minimum(source, last), jnp.minimum(target, last), removes, adds)

    def _meets_a_better(self, moves: Moves) -> Array:
        """For moves with the best first."""
        cells = jnp.stack([moves.source, moves.target]) * self.kernel.steps[None, :, None]
        squared = ((cells[:, None, :, :, None] - cells[None, :, :, None, :]) ** 2).sum(2).min((0, 1))
        return jnp.tril(squared < (APART * self.kernel.pitch) ** 2, -1).any(1)


def _bit(board: Array, cells: Array) -> Array:
    return cells[0] * (board.shape[1] * WORD) + cells[1]


def _applied(board: Array, moves: Moves) -> Array:
    source, target = _bit(board, moves.source), _bit(board, moves.target)
    return bitboards.flipped(bitboards.flipped(board, source, -moves.removes), target, moves.adds)


@pytree
class FieldSearchFromPatterns(FieldSearch):
    """It starts from the best of the case's own layout and many regular ones."""

    def _pattern_count(self) -> int:
        return int(np.clip(SCREENED_VALUES / self.field_size(), FEWEST_PATTERNS, MOST_PATTERNS))

    def start(self, key: Array) -> State:
        patterns = starts.patterns_for(self.problem, generator_for(key, 0), self._pattern_count())
        return _from_best(self, key, patterns)

    def evaluations(self, generations: int, state: Any) -> int:
        return super().evaluations(generations, state) + self._pattern_count() + 1


@jax.jit
def _from_best(search: FieldSearch, key: Array, patterns: Array) -> State:
    boards = jnp.concatenate([search.problem.first_layout(key)[None], lax.map(bitboards.pack, patterns)])
    return search.from_board(best_of(boards, search.problem.evaluator.score_boards(boards)).layout)
