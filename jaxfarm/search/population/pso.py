"""The particle swarm of Pillai et al. (2017), Section 2.4.2 and Table 6."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.pytrees import pytree
from jaxfarm.search.base import Best, StoppingSearch, best_of, unscored
from jaxfarm.search.methods import Method
from jaxfarm.search.population.base import PopulationSearch, has_stalled, population_search
from jaxfarm.search.population.modes import Binary

INERTIA, PULL = 0.7298, 1.4962
"""w, and C1 = C2. The paper tuned its own and does not print them; these are the usual constriction values."""
STIR = 0.002
"""C4, as a share of a gene's range."""


class State(NamedTuple):
    particles: Array
    velocities: Array
    genes: Array  # each particle's best so far
    objectives: Array
    improved_at: Array
    ended_at: Array
    best: Best


def flip_probability(velocity: Array) -> Array:
    """The transfer function of Table 6."""
    return jnp.abs(2 / np.pi * jnp.arctan(np.pi / 2 * velocity))


@pytree
class ParticleSwarm(StoppingSearch, PopulationSearch):
    """Eqs. 7 and 8. The whole swarm is one neighbourhood, so the terms in C2 and C3 are one."""

    def init(self, key: Array) -> State:
        genes = self.for_each(self.mode.random, key)
        unknown, never = jnp.full(self.population, jnp.inf, float), jnp.int32(0)
        return State(genes, jnp.zeros_like(genes), genes, unknown, never, never, unscored(genes[0]))

    def live_step(self, key: Array, generation: Array, state: State) -> State:
        pulling, repairing, drawing = jax.random.split(jax.random.fold_in(key, generation), 3)
        particles, velocities = self._moved(pulling, state)
        # Until a feasible layout is known there is nothing to fly toward.
        is_lost = jnp.isinf(state.best.score.objective)
        particles = jax.lax.cond(is_lost, lambda: self.for_each(self.mode.random, drawing), lambda: particles)
        particles, scores = self.scored(self.for_each(self.mode.repaired, repairing, particles))
        best, better = state.best.or_better(best_of(particles, scores)), scores.objective <= state.objectives
        genes, objectives = (
            jnp.where(better[:, None, None], particles, state.genes),
            jnp.minimum(scores.objective, state.objectives),
        )
        improved_at = jnp.where(best.score.objective < state.best.score.objective, generation, state.improved_at)
        ended_at = jnp.where(has_stalled(scores.objective, improved_at, generation), generation, 0)
        return State(particles, jnp.where(is_lost, 0.0, velocities), genes, objectives, improved_at, ended_at, best)

    def _moved(self, key: Array, state: State) -> tuple[Array, Array]:
        at, (low, high) = state.particles, (each[None] for each in self.mode.bounds())
        own, swarms, stir, flip = jax.random.uniform(key, (4, *at.shape))
        velocities = INERTIA * state.velocities + PULL * (
            own * (state.genes - at) + swarms * (state.best.layout[None] - at)
        )
        velocities += STIR * (high - low) * (2 * stir - 1)
        if isinstance(self.mode, Binary):
            return jnp.where(flip < flip_probability(velocities), 1 - at, at), velocities
        velocities = jnp.clip(velocities, low - at, high - at)
        return at + velocities, velocities


METHOD = Method(lambda case: population_search(ParticleSwarm, case), ("population",), 1000)
