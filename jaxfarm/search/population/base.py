"""What the searches that work in any mode share."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.pytrees import pytree, static
from jaxfarm.search.base import Best, Search, require_population
from jaxfarm.search.population.modes import Mode, mode_of

POPULATION, LEAST_DIVERSITY = 100, 0.1
PATIENCE = 50
"""Generations without a better layout. Both are stopping rules of Pillai et al. (2017), Tables 5 and 6."""


@pytree
class PopulationSearch(Search):
    """A state has ``genes`` and ``objectives`` for its members."""

    mode: Mode
    population: int = static()

    def for_each(self, function: Any, key: Array, *genes: Array) -> Array:
        return jax.vmap(function)(jax.random.split(key, self.population), *genes)

    def scored(self, genes: Array) -> Best:
        return self.mode.problem.for_each(self.mode.scored, genes)

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        return self.mode.positions(layout, case)

    def finalists(self, state: Any) -> list[Any]:
        objectives, first = np.unique(state.objectives, return_index=True)
        return [state.best.layout, *np.asarray(state.genes)[first[np.isfinite(objectives)]]]

    def estimate(self, layout: np.ndarray) -> Score | None:
        return self.mode.estimate(layout)

    def admits(self, case: Case) -> bool:
        return self.mode.admits(case)

    def facts(self, layout: np.ndarray) -> dict[str, Any]:
        return {"mode": self.mode.name, **self.mode.facts(layout)}

    def evaluations(self, generations: int, state: Any) -> int:
        return (self.ended_at(state) or generations) * self.population


def has_stalled(objectives: Array, improved_at: Array, generation: Array) -> Array:
    """Layouts with one objective count as one. A population without a feasible member goes on."""
    ordered = jnp.sort(objectives)
    distinct = 1 + ((ordered[1:] != ordered[:-1]) | jnp.isinf(ordered[1:])).sum()
    return (improved_at > 0) & (
        (distinct <= LEAST_DIVERSITY * len(objectives)) | (generation - improved_at >= PATIENCE)
    )


def population_search(
    kind: type[PopulationSearch], case: Case, usual: int = POPULATION, least: int = 4
) -> PopulationSearch:
    mode = mode_of(case)
    positions, most_positions = len(getattr(mode, "points", ())), limits.POPULATION_CELLS // 10
    breadth = int(np.clip(most_positions // max(usual * positions, 1), 1, case.search.breadth or 1))
    population = case.search.population or usual * breadth
    require_population(case, population, least)
    limits.check(population * len(mode.problem.start), limits.POPULATION_TURBINES, "turbines × layouts in a generation")
    limits.check(population * positions, most_positions, "positions × layouts in a generation")
    return kind(mode, population)
