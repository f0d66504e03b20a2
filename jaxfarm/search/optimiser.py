"""A user's own optimiser, which the runner then drives like any other."""

import dataclasses
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.pytrees import on_device, pytree
from jaxfarm.search.base import Best, Search, best_of, unscored
from jaxfarm.search.continuous.problem import RESTORING_ROUNDS, FreeProblem, FreeSearch, free_problem
from jaxfarm.search.grid.problem import GridProblem, GridSearch, grid_problem
from jaxfarm.search.methods import Method
from jaxfarm_kernels import bitboards


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """What an `Optimiser` is given. A layout is ``[n, 2]`` metres from the site's centre or, on a grid, a mask."""

    start: Array
    movable: Array  # the turbines that may move, or the cells that may change
    _problem: FreeProblem | GridProblem

    def score(self, layouts: Array) -> Score:
        """Of one layout, or of many along a first axis. The objective is infinite for one that is not feasible."""
        if layouts.ndim == self.start.ndim:
            return jax.tree.map(lambda each: each[0], self.score(layouts[None]))
        if isinstance(problem := self._problem, FreeProblem):
            return problem.for_each(problem.scored, layouts).score
        boards = problem.evaluator.pack(layouts)
        score, feasible = (
            problem.evaluator.score_boards(boards),
            (boards & ~problem.movable[None] == problem.pinned[None]),
        )
        feasible = feasible.all((1, 2)) & ((bitboards.count(boards) == problem.n_turbines) | (not problem.fixed_count))
        return dataclasses.replace(score, objective=jnp.where(feasible, score.objective, jnp.inf))

    def repair(self, layout: Array) -> Array:
        """With the turbines that must stay put back and, at free coordinates, the others pushed apart and inside."""
        if isinstance(self._problem, GridProblem):
            return jnp.where(self.movable, layout, self.start)
        return self._problem.constraints.restore(jnp.where(self.movable[:, None], layout, self.start), RESTORING_ROUNDS)


class Optimiser:
    """What an optimiser must provide. Put a subclass under `pytree`, and pass one as ``method``.

    Its fields are its options, which a sweep can vary. Both methods are compiled, and a state is any pytree of arrays.
    """

    on_grid: ClassVar[bool] = False
    """Whether its layouts are masks, and not coordinates."""
    generations: ClassVar[int] = 1000
    """Unless the user sets them, or a time limit."""

    def init(self, key: Array, problem: Problem) -> Any:
        """The first state."""
        raise NotImplementedError

    def step(self, key: Array, state: Any, problem: Problem) -> tuple[Any, tuple[Array, Score]]:
        """The next state, and the layout or layouts that this generation tried, with their scores."""
        raise NotImplementedError

    def as_method(self) -> Method:
        def build(case: Case) -> Search:
            if self.on_grid:
                return on_device(_OnGrid(grid_problem(case, 1), 1, self))
            return on_device(_Free(free_problem(case), self))

        mode, takes = ("binary", ()) if self.on_grid else ("continuous", ("start", "rows"))
        return Method(build, takes, self.generations, mode=mode)


class State(NamedTuple):
    own: Any
    start: Array
    tried: Array  # layouts in a generation
    best: Best


class _Driven(Search):
    optimiser: Optimiser

    def _first(self, key: Array) -> Array:
        raise NotImplementedError

    def _as_problem(self, start: Array) -> Problem:
        raise NotImplementedError

    def _encoded(self, layouts: Array) -> Array:
        return layouts

    def init(self, key: Array) -> State:
        start = self._first(key)
        own = self.optimiser.init(key, self._as_problem(start))
        return State(own, start, jnp.int32(0), unscored(self._encoded(start)))

    def step(self, key: Array, generation: Array, state: State) -> State:
        stepped = self.optimiser.step(jax.random.fold_in(key, generation), state.own, self._as_problem(state.start))
        try:
            own, (layouts, scores) = stepped
            layouts, scores = layouts.reshape(-1, *state.start.shape), jax.tree.map(jnp.ravel, scores)
        except (TypeError, ValueError, AttributeError):
            raise InputError(f"{type(self.optimiser).__name__}.step must return state, (layouts, scores)") from None
        return State(
            own, state.start, jnp.int32(len(layouts)), state.best.or_better(best_of(self._encoded(layouts), scores))
        )

    def admits(self, case: Case) -> bool:
        return True

    def evaluations(self, generations: int, state: State) -> int:
        return generations * int(state.tried)


@pytree
class _Free(_Driven, FreeSearch):
    optimiser: Optimiser

    def _first(self, key: Array) -> Array:
        return self.problem.constraints.restore(jnp.asarray(self.problem.start), 10 * RESTORING_ROUNDS)

    def _as_problem(self, start: Array) -> Problem:
        return Problem(start, jnp.asarray(self.problem.constraints.movable), self.problem)


@pytree
class _OnGrid(_Driven, GridSearch):
    optimiser: Optimiser

    def _first(self, key: Array) -> Array:
        return self.problem.evaluator.unpack(self.problem.first_layout(key))

    def _as_problem(self, start: Array) -> Problem:
        return Problem(start, self.problem.evaluator.unpack(self.problem.movable), self.problem)

    def _encoded(self, layouts: Array) -> Array:
        return self.problem.evaluator.pack(layouts)

    def admits(self, case: Case) -> bool:
        return self.problem.starts_from_own_layout
