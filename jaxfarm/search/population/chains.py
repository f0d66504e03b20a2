"""`auto` in the array and binary modes: annealing on whole scores, in chains side by side."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.case import Case
from jaxfarm.pytrees import pytree
from jaxfarm.search import schedule
from jaxfarm.search.base import Best, PunctuatedSearch, Search, best_of, unscored
from jaxfarm.search.continuous.problem import free_problem
from jaxfarm.search.population.base import PopulationSearch, population_search
from jaxfarm_kernels.fusion import traced_once

CYCLE_END = 4096
HOTTEST, COLDEST = 0.15, 0.002
"""As shares of a typical move's effect."""
FIRST_DRAWS, DRAW_EVERY = 48, 16
GENERATION_SECONDS, MOST_CHAINS = 0.004, 16


class State(NamedTuple):
    genes: Array
    objectives: Array
    typical: Array  # change of the objective by one move
    best: Best


@pytree
class Chains(PunctuatedSearch, PopulationSearch):
    """Chains begin with the best of many regular layouts. In each cycle of cooling, half start from the best so far."""

    def init(self, key: Array) -> State:
        genes = jnp.zeros((self.population, *jax.eval_shape(self.mode.random, key).shape))
        return State(genes, jnp.full(self.population, jnp.inf, float), jnp.zeros(()), unscored(genes[0]))

    def step(self, key: Array, generation: Array, state: State) -> State:
        proposing, accepting = jax.random.split(jax.random.fold_in(key, generation))
        state = self._restarted(generation, state)
        proposals = lax.cond(
            self.is_routine(generation),
            lambda: self._mutants(proposing, state.genes),
            lambda: self.for_each(self.mode.promising, proposing),
        )
        return self._selected(accepting, generation, state, proposals)

    def is_routine(self, generation: Array) -> Array:
        return (generation > FIRST_DRAWS) & (generation % DRAW_EVERY != 0)

    def routine_step(self, key: Array, generation: Array, state: State) -> State:
        proposing, accepting = jax.random.split(jax.random.fold_in(key, generation))
        state = self._restarted(generation, state)
        return self._selected(accepting, generation, state, self._mutants(proposing, state.genes))

    def piece_length(self) -> int:
        return min(self.mode.problem.piece_length(self.population), DRAW_EVERY - 1)

    def _restarted(self, generation: Array, state: State) -> State:
        phase, chain = schedule.phase(generation, CYCLE_END), jnp.arange(self.population)
        restarts = (generation > FIRST_DRAWS) & (phase < schedule.phase(generation - 1, CYCLE_END)) & (chain % 2 == 1)
        genes = jnp.where(restarts[:, None, None], state.best.layout[None], state.genes)
        return state._replace(genes=genes, objectives=jnp.where(restarts, state.best.score.objective, state.objectives))

    @traced_once
    def _mutants(self, key: Array, genes: Array) -> Array:
        return self.for_each(self.mode.mutated, key, genes)

    @traced_once
    def _selected(self, key: Array, generation: Array, state: State, proposals: Array) -> State:
        genes, objectives, draws = state.genes, state.objectives, ~self.is_routine(generation)
        scores = self.scored(proposals).score
        worsening = scores.objective - objectives
        effect = jnp.nanmedian(jnp.where(jnp.isfinite(worsening), jnp.abs(worsening), jnp.nan))
        typical = jnp.where(draws | jnp.isnan(effect), state.typical, 0.95 * state.typical + 0.05 * effect)
        heat = schedule.between(HOTTEST, COLDEST, schedule.phase(generation, CYCLE_END))
        allowance = typical * heat * jax.random.exponential(key, objectives.shape)
        accepted = jnp.isinf(objectives) | (worsening <= allowance)
        genes, objectives = (
            jnp.where(accepted[:, None, None], proposals, genes),
            jnp.where(accepted, scores.objective, objectives),
        )
        return State(genes, objectives, typical, state.best.or_better(best_of(proposals, scores)))


def chains(case: Case) -> Search:
    usual = int(np.clip(GENERATION_SECONDS / free_problem(case).nominal_seconds, 1, MOST_CHAINS))
    return population_search(Chains, case, usual, least=1)
