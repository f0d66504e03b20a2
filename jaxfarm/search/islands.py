"""Populations that evolve apart, one or more to a device, and now and then pass their best layout round a ring."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.search.base import Best, Search, best_of
from jaxfarm.search.grid.problem import GridSearch
from jaxfarm.search.members import Members, member

MIGRATION_INTERVAL = 500


class State(NamedTuple):
    islands: Any

    @property
    def best(self) -> Best:
        return best_of(*self.islands.best)


@jax.jit
def _migrate(search: Search, states: Any) -> Any:
    def arrive(state: Any, migrant: Best) -> Any:
        better = migrant.score.objective < state.best.score.objective
        return jax.tree.map(lambda new, old: jnp.where(better, new, old), search.adopt(state, migrant), state)

    return jax.vmap(arrive)(states, jax.tree.map(lambda each: jnp.roll(each, 1, 0), states.best))


@dataclass(frozen=True)
class Islands(Search):
    search: GridSearch
    members: Members
    is_compiled = False

    def _keys(self, key: Array) -> list[Array]:
        return list(jax.random.split(key, len(self.members.searches)))

    def start(self, key: Array) -> State:
        return State(self.members.start(self._keys(key)))

    def advance(self, key: Array, state: State, done: int, generations: int) -> tuple[State, Score, int]:
        generations = min(generations, MIGRATION_INTERVAL - done % MIGRATION_INTERVAL)
        key_data = np.stack([jax.random.key_data(each) for each in self._keys(key)])
        islands, record = self.members.advance(key_data, state.islands, done, generations)
        if (done + generations) % MIGRATION_INTERVAL == 0:
            islands = jax.device_get(_migrate(self.search, islands))
        return State(islands), member(record, (record.objective.argmin(0), np.arange(generations))), generations

    @property
    def grid_evaluator(self) -> Any:
        return self.search.grid_evaluator

    def piece_length(self) -> int:
        return self.search.piece_length()

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        return self.search.positions(layout, case)

    def finalists(self, state: State) -> list[Any]:
        return self.search.finalists(member(state.islands, state.islands.best.score.objective.argmin()))

    def estimate(self, layout: np.ndarray) -> Score | None:
        return self.search.estimate(layout)

    def admits(self, case: Case) -> bool:
        return self.search.admits(case)

    def evaluations(self, generations: int, state: State) -> int:
        return len(self.members.searches) * self.search.evaluations(generations, state)


def islands_of(search: Search, count: int) -> Islands:
    if not isinstance(search, GridSearch) or not search.is_compiled:
        raise InputError("search.islands: need --method ga, reddy-ga, simple-ga or anneal")
    return Islands(search, Members([search] * count))
