"""The adaptive genetic algorithm of Pillai et al. (2017), Section 2.4.1 and Table 5."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import pytree
from jaxfarm.search.base import Best, StoppingSearch, best_of, unscored
from jaxfarm.search.methods import Method
from jaxfarm.search.population.base import PopulationSearch, has_stalled, population_search
from jaxfarm.search.population.selection import survivors, two_parents

CROSSOVER, MUTATION = 1.0, 0.5
"""k1 = k3 and k2 = k4."""
ELITE = 0.2
LEAST_SPREAD = 0.001


class State(NamedTuple):
    genes: Array  # the best first
    objectives: Array
    improved_at: Array
    ended_at: Array
    best: Best


def adaptive_rate(constant: float, objective: Array, lowest: Array, mean: Array) -> Array:
    """Eqs. 3 to 6: nothing for the best member, and rising to the constant for the average one and those below."""
    return constant * jnp.where(objective <= mean, (objective - lowest) / jnp.maximum(mean - lowest, 1e-30), 1.0)


def _mean(objectives: Array) -> Array:
    return jnp.mean(objectives, where=jnp.isfinite(objectives))


@pytree
class AdaptiveGA(StoppingSearch, PopulationSearch):
    """Parents win tournaments of two and cross uniformly. Children replace the weakest, and never the elite.

    The paper leaves those operators open. A child has no score yet, so its better parent sets its rate of mutation.
    """

    def init(self, key: Array) -> State:
        genes = self.for_each(self.mode.random, key)
        return State(genes, jnp.full(self.population, jnp.inf, float), jnp.int32(0), jnp.int32(0), unscored(genes[0]))

    def live_step(self, key: Array, generation: Array, state: State) -> State:
        breeding, repairing = jax.random.split(jax.random.fold_in(key, generation))
        children = jnp.where(generation > 1, self.for_each(lambda key: self._child(key, state), breeding), state.genes)
        children, scores = self.scored(self.for_each(self.mode.repaired, repairing, children))
        best = state.best.or_better(best_of(children, scores))

        places = jnp.where(generation > 1, round((1 - ELITE) * self.population), self.population)
        genes, objectives = survivors((state.genes, state.objectives), (children, scores.objective), places)

        improved_at = jnp.where(best.score.objective < state.best.score.objective, generation, state.improved_at)
        is_level = objectives.mean() - objectives[0] <= LEAST_SPREAD * jnp.abs(objectives[0])
        ends = has_stalled(objectives, improved_at, generation) | is_level
        return State(genes, objectives, improved_at, jnp.where(ends, generation, 0), best)

    def _child(self, key: Array, state: State) -> Array:
        choosing, deciding, crossing, mutating = jax.random.split(key, 4)
        first, second = jnp.sort(two_parents(choosing, self.population))
        rate = adaptive_rate(1.0, state.objectives[first], state.objectives[0], _mean(state.objectives))
        crosses, mutates = jax.random.uniform(deciding, (2,)) < rate * jnp.array([CROSSOVER, MUTATION])
        from_second = crosses & jax.random.bernoulli(crossing, 0.5, (state.genes.shape[1], 1))
        child = jnp.where(from_second, state.genes[second], state.genes[first])
        return jnp.where(mutates, self.mode.mutated(mutating, child), child)


METHOD = Method(lambda case: population_search(AdaptiveGA, case), ("population",), 1000)
