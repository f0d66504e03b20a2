"""The genetic algorithm of Khanali et al. (2018)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.case import Case
from jaxfarm.pytrees import pytree
from jaxfarm.search.base import Best, best_of, unscored
from jaxfarm.search.grid.problem import GridSearch, grid_problem
from jaxfarm.search.methods import Method
from jaxfarm.search.population.selection import survivors, two_parents
from jaxfarm_kernels import bitboards
from jaxfarm_kernels.bitboards import WORD

POPULATION, CROSSOVER, MUTATION = 250, 0.9, 0.1


class State(NamedTuple):
    boards: Array  # the best first
    objectives: Array
    best: Best


def crossed(first: Array, second: Array, point: Array) -> Array:
    """The first board's bits before a flat index, and the second's from there on."""
    kept = jnp.clip(point - WORD * jnp.arange(first.size).reshape(first.shape), 0, WORD)
    mask = jnp.where(kept == WORD, ~jnp.uint32(0), bitboards.single_bit(kept % WORD) - 1)
    return (first & mask) | (second & ~mask)


@pytree
class SimpleGA(GridSearch):
    """A child crosses its parents at one point nine times in ten, and has one cell flipped one time in ten.

    The paper leaves the rest open. Here parents win tournaments of two, the fittest of parents and children survive,
    and a fixed count is restored at random.
    """

    def init(self, key: Array) -> State:
        problem = self.problem
        if problem.fixed_count:
            boards = jax.vmap(problem.random_layout)(jax.random.split(key, self.population))
        else:
            bits = jax.random.bits(key, (self.population, *problem.movable.shape), jnp.uint32)
            boards = (bits & problem.movable[None]) | problem.pinned[None]
        return State(boards, jnp.full(self.population, jnp.inf, float), unscored(boards[0]))

    def step(self, key: Array, generation: Array, state: State) -> State:
        keys = jax.random.split(jax.random.fold_in(key, generation), self.population)
        children = jnp.where(generation > 1, jax.vmap(self._child, (0, None))(keys, state.boards), state.boards)
        scores = self.problem.evaluator.score_boards(children)
        boards, objectives = survivors((state.boards, state.objectives), (children, scores.objective), self.population)
        return State(boards, objectives, state.best.or_better(best_of(children, scores)))

    def adopt(self, state: State, migrant: Best) -> State:
        arrival = migrant.layout[None], migrant.score.objective[None]
        return State(*survivors((state.boards, state.objectives), arrival, 1), migrant)

    def _child(self, key: Array, boards: Array) -> Array:
        choosing, deciding, placing, correcting = jax.random.split(key, 4)
        (first, second), movable = boards[two_parents(choosing, self.population)], self.problem.movable
        crosses, mutates = jax.random.uniform(deciding, (2,)) < jnp.array([CROSSOVER, MUTATION])
        point, cell = bitboards.find_ranked(movable, jax.random.randint(placing, (2,), 0, bitboards.count(movable)))
        flip = bitboards.flipped(jnp.zeros_like(movable), cell, mutates.astype(jnp.int32))
        child = jnp.where(crosses, crossed(first, second, point), first) ^ flip
        if not self.problem.fixed_count:
            return child
        surplus = bitboards.count(child) - self.problem.n_turbines
        return child ^ bitboards.sample(
            correcting, movable & jnp.where(surplus > 0, child, ~child), jnp.abs(surplus), draws=8
        )


def simple_ga(case: Case) -> SimpleGA:
    population = case.search.population or POPULATION
    return SimpleGA(grid_problem(case, population, least=2), population)


METHOD = Method(simple_ga, ("population", "islands"), 500, mode="binary")
