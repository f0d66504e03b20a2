"""The particle swarm of Pillai et al. (2017), Section 2.4.2 and Table 6."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.costs.score import Score
from jaxfarm.pytrees import pytree
from jaxfarm.search.chains import GeneOptimiser
from jaxfarm.search.optimiser import Problem
from jaxfarm.search.studies.population import has_stalled, in_three_modes
from jaxfarm.spaces.encoding import Encoding
from jaxfarm.spaces.positions import Positions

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


def flip_probability(velocity: Array) -> Array:
    """The transfer function of Table 6."""
    return jnp.abs(2 / np.pi * jnp.arctan(np.pi / 2 * velocity))


@pytree
class ParticleSwarm(GeneOptimiser[State]):
    """Eqs. 7 and 8. The whole swarm is one neighbourhood, so the terms in C2 and C3 are one."""

    def init(self, key: Array, problem: Problem[Encoding]) -> State:
        genes = self.for_each(problem.space.random, key)
        unknown, never = jnp.full(self.population, jnp.inf, float), jnp.int32(0)
        return State(genes, jnp.zeros_like(genes), genes, unknown, never, never)

    def step(self, key: Array, state: State, problem: Problem[Encoding]) -> tuple[State, tuple[Array, Score]]:
        space, generation = problem.space, problem.generation
        pulling, repairing, drawing = jax.random.split(key, 3)
        moved, velocities = self._moved(pulling, state, problem)
        # Until a feasible layout is known there is nothing to fly toward.
        is_lost = jnp.isinf(problem.best.score.objective)
        moved = jax.lax.cond(is_lost, lambda: self.for_each(space.random, drawing), lambda: moved)
        particles = self.for_each(space.repaired, repairing, moved)
        scores = space.scores(particles)
        genes = jnp.where((scores.objective <= state.objectives)[:, None, None], particles, state.genes)
        objectives = jnp.minimum(scores.objective, state.objectives)
        improved_at = jnp.where(scores.objective.min() < problem.best.score.objective, generation, state.improved_at)
        ended_at = jnp.where(has_stalled(scores.objective, improved_at, generation), generation, 0)
        velocities = jnp.where(is_lost, 0.0, velocities)
        return State(particles, velocities, genes, objectives, improved_at, ended_at), (particles, scores)

    def stopping_generation(self, state: State) -> Array:
        return state.ended_at

    def _moved(self, key: Array, state: State, problem: Problem[Encoding]) -> tuple[Array, Array]:
        at = state.particles
        low, high = (each[None] for each in problem.space.bounds())
        own, swarms, stir, flip = jax.random.uniform(key, (4, *at.shape))
        velocities = INERTIA * state.velocities + PULL * (
            own * (state.genes - at) + swarms * (problem.best.layout[None] - at)
        )
        velocities += STIR * (high - low) * (2 * stir - 1)
        if isinstance(problem.space, Positions):
            return jnp.where(flip < flip_probability(velocities), 1 - at, at), velocities
        velocities = jnp.clip(velocities, low - at, high - at)
        return at + velocities, velocities


METHOD = in_three_modes(ParticleSwarm)
