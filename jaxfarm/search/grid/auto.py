"""`auto` on a grid: the best of thousands of regular layouts, annealed."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.evaluation.grid_kernels import PolynomialKernel
from jaxfarm.pytrees import pytree
from jaxfarm.search.base import Best, Search, generator_for
from jaxfarm.search.grid import anneal, ga, starts
from jaxfarm.search.grid.field_search import FieldSearch, FieldSearchFromPatterns
from jaxfarm.search.grid.problem import GridSearch
from jaxfarm.search.islands import islands_of
from jaxfarm_kernels import bitboards
from jaxfarm_kernels.batching import in_batches

ANNEALED_FIRST = 125
"""Generations on the pair approximation, before the GA takes over on the exact model."""
FIELDS_IN_ALL = 1 << 24
"""Values in the fields of all islands, each of which goes into every checkpoint."""


@pytree
class AnnealingFromPatterns(anneal.Annealing):
    def _pattern_count(self) -> int:
        return starts.pattern_count(self.problem.evaluator.shape[0] * self.problem.evaluator.shape[1])

    def start(self, key: Array) -> anneal.State:
        return _from_best(self, key, starts.patterns_for(self.problem, generator_for(key, 0), self._pattern_count()))

    def evaluations(self, generations: int, state: Any) -> int:
        return super().evaluations(generations, state) + self._pattern_count() + 1

    def is_optimal(self, state: Any) -> bool:
        plain = self.problem.fixed_count and self.problem.evaluator.economics.is_best_without_wakes
        return plain and bool((np.asarray(state.best.score.efficiency) >= 1).all())


@jax.jit
def _from_best(search: AnnealingFromPatterns, key: Array, patterns: Array) -> anneal.State:
    """The case's own layout stays among the replicas, so that the search never ends below it."""
    problem, own = search.problem, search.problem.first_layout(key)
    boards = jnp.concatenate([in_batches(bitboards.pack, patterns, 64), own[None]])
    losses = in_batches(lambda some: search.local.row_losses(some, problem.evaluator.columns).sum(-1), boards, 64)
    order = jnp.argsort(problem.evaluator.score(losses, bitboards.count(boards)).objective)
    chosen = boards[order[jnp.arange(search.population) % len(order)]]
    return search.from_boards(chosen.at[1:2].set(own[None][: search.population - 1]))


class _Stages(NamedTuple):
    annealing: anneal.State
    breeding: ga.State

    @property
    def best(self) -> Best:
        return self.breeding.best


@pytree
class AnnealingThenGA(GridSearch):
    """For models without an exact polynomial, on which annealing sees only pairs of turbines."""

    annealing: anneal.Annealing
    is_compiled = False

    def start(self, key: Array) -> _Stages:
        state = self.annealing.start(key)
        return _Stages(state, ga.State(state.best.layout, state.best))

    def advance(self, key: Array, state: _Stages, done: int, generations: int) -> tuple[_Stages, Score, int]:
        if done >= ANNEALED_FIRST:
            bred, record, ran = ga.RegionalGA(self.problem, self.population).advance(
                key, state.breeding, done, generations
            )
            return state._replace(breeding=bred), record, ran
        annealed, record, ran = self.annealing.advance(
            key, state.annealing, done, min(generations, ANNEALED_FIRST - done)
        )
        return _Stages(annealed, ga.State(annealed.best.layout, annealed.best)), record, ran

    def piece_length(self) -> int:
        return ga.RegionalGA(self.problem, self.population).piece_length()

    def evaluations(self, generations: int, state: Any) -> int:
        annealed = min(generations, ANNEALED_FIRST)
        return self.annealing.evaluations(annealed, state) + (generations - annealed) * self.population


def grid_auto(case: Case) -> Search:
    annealing = anneal.annealing(case, AnnealingFromPatterns, FieldSearchFromPatterns)
    breadth = case.search.breadth or 1
    if isinstance(annealing, FieldSearch) and case.search.islands is None:
        islands = min(breadth, FIELDS_IN_ALL // annealing.field_size())
        return islands_of(annealing, islands) if islands > 1 else annealing
    if not isinstance(annealing, anneal.Annealing) or isinstance(annealing.problem.evaluator.losses, PolynomialKernel):
        return annealing
    return AnnealingThenGA(annealing.problem, max(case.search.population or 10 * breadth, 3), annealing)
