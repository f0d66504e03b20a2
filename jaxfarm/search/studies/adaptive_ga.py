"""The adaptive genetic algorithm of Pillai et al. (2017), Section 2.4.1 and Table 5."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.costs.score import Score
from jaxfarm.pytrees import pytree
from jaxfarm.search.chains import GeneOptimiser
from jaxfarm.search.optimiser import Problem
from jaxfarm.search.studies.population import has_stalled, in_three_modes
from jaxfarm.search.studies.selection import survivors, two_parents
from jaxfarm.spaces.encoding import Encoding

CROSSOVER, MUTATION = 1.0, 0.5
"""k1 = k3 and k2 = k4."""
ELITE = 0.2
LEAST_SPREAD = 0.001


class State(NamedTuple):
    genes: Array  # the best first
    objectives: Array
    improved_at: Array
    ended_at: Array


def adaptive_rate(constant: float, objective: Array, lowest: Array, mean: Array) -> Array:
    """Eqs. 3 to 6: nothing for the best member, and rising to the constant for the average one and those below."""
    return constant * jnp.where(objective <= mean, (objective - lowest) / jnp.maximum(mean - lowest, 1e-30), 1.0)


def _mean(objectives: Array) -> Array:
    return jnp.mean(objectives, where=jnp.isfinite(objectives))


@pytree
class AdaptiveGA(GeneOptimiser[State]):
    """Parents win tournaments of two and cross uniformly. Children replace the weakest, and never the elite.

    The paper leaves those operators open. A child has no score yet, so its better parent sets its rate of mutation.
    """

    def init(self, key: Array, problem: Problem[Encoding]) -> State:
        genes = self.for_each(problem.space.random, key)
        return State(genes, jnp.full(self.population, jnp.inf, float), jnp.int32(0), jnp.int32(0))

    def step(self, key: Array, state: State, problem: Problem[Encoding]) -> tuple[State, tuple[Array, Score]]:
        space, generation = problem.space, problem.generation
        breeding, repairing = jax.random.split(key)
        bred = self.for_each(lambda key: self._child(space, key, state), breeding)
        children = self.for_each(space.repaired, repairing, jnp.where(generation > 1, bred, state.genes))
        scores = space.scores(children)

        places = jnp.where(generation > 1, round((1 - ELITE) * self.population), self.population)
        genes, objectives = survivors((state.genes, state.objectives), (children, scores.objective), places)

        improved_at = jnp.where(scores.objective.min() < problem.best.score.objective, generation, state.improved_at)
        is_level = objectives.mean() - objectives[0] <= LEAST_SPREAD * jnp.abs(objectives[0])
        ends = has_stalled(objectives, improved_at, generation) | is_level
        return State(genes, objectives, improved_at, jnp.where(ends, generation, 0)), (children, scores)

    def stopping_generation(self, state: State) -> Array:
        return state.ended_at

    def _child(self, space: Encoding, key: Array, state: State) -> Array:
        choosing, deciding, crossing, mutating = jax.random.split(key, 4)
        first, second = jnp.sort(two_parents(choosing, self.population))
        rate = adaptive_rate(1.0, state.objectives[first], state.objectives[0], _mean(state.objectives))
        crosses, mutates = jax.random.uniform(deciding, (2,)) < rate * jnp.array([CROSSOVER, MUTATION])
        from_second = crosses & jax.random.bernoulli(crossing, 0.5, (state.genes.shape[1], 1))
        child = jnp.where(from_second, state.genes[second], state.genes[first])
        return jnp.where(mutates, space.mutated(mutating, child), child)


METHOD = in_three_modes(AdaptiveGA)
