"""What the runner needs of an optimiser."""

import functools
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.evaluation.grid import GridEvaluator
from jaxfarm_kernels import pieces
from jaxfarm_kernels.fusion import WIDE_VECTORS

MOST_AT_ONCE = 2048
"""Generations in one compiled call."""


class Best(NamedTuple):
    """The best layout so far, in the search's own encoding."""

    layout: Array
    score: Score

    def or_better(self, other: "Best") -> "Best":
        wins = other.score.objective < self.score.objective
        return jax.tree.map(lambda mine, its: jnp.where(wins, its, mine), self, other)


def unscored(layout: Array) -> Best:
    """A layout that any scored one beats. It spares compiling the evaluator for the start alone."""
    nothing = jnp.zeros((), float)
    return Best(layout, Score(nothing, nothing, nothing, nothing, nothing + jnp.inf, jnp.int32(0)))


def best_of(layouts: Array, scores: Score) -> Best:
    index = scores.objective.argmin()
    return jax.tree.map(lambda each: each[index], Best(layouts, scores))


class Search:
    """An optimiser bound to its problem. Subclasses are pytrees, so that a sweep of their leaves is a `jax.vmap`.

    A state is a pytree of arrays with a field ``best``. Every step is given the run's key and folds its generation
    in, so a run does not depend on how it is cut into calls. A weakly typed first state would compile the loop twice.
    """

    is_compiled: ClassVar[bool] = True
    """Whether `step` is the whole search. If not, `advance` works on the host."""

    def init(self, key: Array) -> Any:
        raise NotImplementedError

    def step(self, key: Array, generation: Array, state: Any) -> Any:
        raise NotImplementedError

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        """One of the search's layouts as ``float64[n, 2]``, in the case's coordinates."""
        raise NotImplementedError

    def turbine_types(self, layout: np.ndarray) -> np.ndarray | None:
        """Its turbines' types, if the search chooses them."""
        return None

    def evaluations(self, generations: int, state: Any) -> int:
        """How many layouts were scored up to here."""
        raise NotImplementedError

    @property
    def grid_evaluator(self) -> GridEvaluator | None:
        """The evaluator, if the search is on a grid."""
        return None

    def runs_at_once(self) -> int:
        """How many runs a device should take in one `jax.vmap`."""
        return 1

    def piece_length(self) -> int:
        """How many generations an accelerator runs before the host waits for it. Fewer take as long."""
        return 1

    def adopt(self, state: Any, migrant: Best) -> Any:
        """The state after a better layout has arrived from another island."""
        raise NotImplementedError

    def is_optimal(self, state: Any) -> bool:
        """Whether no layout can be better, so that the rest of the time may be spared."""
        return False

    def ended_at(self, state: Any) -> int:
        """The generation in which a stopping rule of the method's own ended it, or 0."""
        return 0

    def finalists(self, state: Any) -> list[Any]:
        """The best few layouts, in order. They are ranked anew where the search's own score is an estimate."""
        return [state.best.layout]

    def estimate(self, layout: np.ndarray) -> Score | None:
        """The search model's score of one of the search's layouts, or None if the search is exact."""
        return None

    def admits(self, case: Case) -> bool:
        """Whether the case's own layout may stand as the result, if the search found none better."""
        return False

    def facts(self, layout: np.ndarray) -> dict[str, Any]:
        """What the summary says of one of the search's layouts."""
        return {}

    def start(self, key: Array) -> Any:
        return _start(self, key)

    def advance(self, key: Array, state: Any, done: int, generations: int) -> tuple[Any, Score, int]:
        """Run at most so many generations.

        Returns the state, the best score after each generation along a first axis that may be longer, and how many ran.
        """
        state, record = _advance(self, key, state, *jax.device_put((np.int32(done), np.int32(generations))))
        return state, record, generations


class StoppingSearch(Search):
    """A search with stopping rules. Its state has a field ``ended_at``, and stays as it is once that is set."""

    def live_step(self, key: Array, generation: Array, state: Any) -> Any:
        raise NotImplementedError

    def step(self, key: Array, generation: Array, state: Any) -> Any:
        return lax.cond(state.ended_at > 0, lambda: state, lambda: self.live_step(key, generation, state))

    def ended_at(self, state: Any) -> int:
        return int(jax.device_get(state.ended_at))

    def advance(self, key: Array, state: Any, done: int, generations: int) -> tuple[Any, Score, int]:
        state, record, ran = super().advance(key, state, done, generations)
        return state, record, (self.ended_at(state) or done + ran) - done


class PunctuatedSearch(Search):
    """A search that does more in a few generations, known beforehand. An accelerator runs those between its pieces."""

    def is_routine(self, generation: Array) -> Array:
        raise NotImplementedError

    def routine_step(self, key: Array, generation: Array, state: Any) -> Any:
        """What `step` does in a routine generation, with no branch and no loop of unknown length."""
        raise NotImplementedError


def key_for(seed: int) -> Array:
    return jax.random.key(np.uint32(seed), impl="threefry2x32")


def generator_for(key: Array, generation: int) -> np.random.Generator:
    """For the parts of a search that run on the host."""
    return np.random.default_rng([*np.asarray(jax.random.key_data(key)).tolist(), generation])


@jax.jit
def _start(search: Search, key: Array) -> Any:
    return search.init(jax.random.fold_in(key, 0))


def advance(search: Search, key: Array, state: Any, done: Array, generations: Array) -> tuple[Any, Score]:
    def recorded(step: Any, index: Array, carry: tuple[Any, Score]) -> tuple[Any, Score]:
        state = step(key, done + index + 1, carry[0])
        record = jax.tree.map(
            lambda all_, new: lax.dynamic_update_index_in_dim(all_, new, index, 0), carry[1], state.best.score
        )
        return state, record

    blank = jax.tree.map(lambda each: jnp.zeros(MOST_AT_ONCE, each.dtype), state.best.score)
    step, routine = functools.partial(recorded, search.step), None
    if isinstance(search, PunctuatedSearch):
        routine = pieces.Routine(
            functools.partial(recorded, search.routine_step), lambda index: search.is_routine(done + index + 1)
        )
    return pieces.repeat(step, generations, (state, blank), search.piece_length(), routine)


_advance = jax.jit(advance, compiler_options=WIDE_VECTORS)


def require_population(case: Case, population: int, least: int) -> None:
    if population < least:
        raise InputError(f"search.population: {case.search.method} needs at least {least} layouts")


def pinned_positions(case: Case, n_turbines: int) -> np.ndarray:
    """The turbines that must stay, if a search for so many in all can keep them."""
    if case.layout is None or not case.fixed:
        return np.empty((0, 2))
    if len(case.fixed) >= n_turbines:
        raise InputError(
            f"layout.fixed: {len(case.fixed)} turbines must stay, which leaves none of {n_turbines} to place"
        )
    if reasons := case.geometry.misplacements(case.layout[list(case.fixed)], tolerance=0.0):
        raise InputError(f"layout.fixed: the turbines that must stay are not feasible: {reasons[0]}")
    return case.layout[list(case.fixed)]
