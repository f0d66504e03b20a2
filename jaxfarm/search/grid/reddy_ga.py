"""The genetic algorithm of Reddy and Baidya Roy (2020), Section 2.7, as its text words it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfarm.case import Case
from jaxfarm.pytrees import pytree
from jaxfarm.search.base import Best, best_of, unscored
from jaxfarm.search.grid.problem import GridSearch, grid_problem
from jaxfarm.search.methods import Method
from jaxfarm_kernels import bitboards

POPULATION = 34
MUTATED_SHARE = 0.01
SPARSE_STRIDE = 4
"""The sparse parent stands 20D by 12D apart on the paper's cells of 5D by 3D."""


class State(NamedTuple):
    parents: Array
    best: Best


@pytree
class ReddyGA(GridSearch):
    """Each generation is the two fittest layouts so far, their uniform crossovers, and one mutant of each.

    The paper does not say how its operators keep a fixed count. Here a crossover is corrected at random among the
    cells in which the parents differ, and a mutation empties as many cells as it fills.
    """

    def init(self, key: Array) -> State:
        problem = self.problem
        if problem.fixed_count:
            parents = jax.vmap(problem.random_layout)(jax.random.split(key))
        else:
            lattice = jnp.zeros(problem.evaluator.shape, bool).at[::SPARSE_STRIDE, ::SPARSE_STRIDE].set(True)
            parents = (
                jnp.stack([problem.evaluator.pack(lattice) & problem.movable, problem.movable]) | problem.pinned[None]
            )
        return State(parents, unscored(parents[0]))

    def step(self, key: Array, generation: Array, state: State) -> State:
        population = self.offspring(jax.random.fold_in(key, generation), state.parents)
        scores = self.problem.evaluator.score_boards(population)
        first = scores.objective.argmin()
        second = jnp.where(jnp.arange(self.population) == first, jnp.inf, scores.objective).argmin()
        return State(population[jnp.stack([first, second])], best_of(population, scores))

    def adopt(self, state: State, migrant: Best) -> State:
        return State(jnp.stack([migrant.layout, state.parents[0]]), migrant)

    def offspring(self, key: Array, parents: Array) -> Array:
        """The whole population: parents, crossovers, mutants."""
        crossing, mutating = jax.random.split(key)
        # Once the parents are equal, so is every crossover, and its random bits can be spared.
        children = lax.cond(
            (parents[0] == parents[1]).all(),
            lambda: jnp.repeat(parents[:1], self.population - 4, axis=0),
            lambda: jax.vmap(self._cross, (0, None))(jax.random.split(crossing, self.population - 4), parents),
        )
        return jnp.concatenate([parents, children, jax.vmap(self._mutate)(jax.random.split(mutating), parents)])

    def _cross(self, key: Array, parents: Array) -> Array:
        choosing, correcting = jax.random.split(key)
        differing = parents[0] ^ parents[1]
        child = parents[0] ^ (differing & jax.random.bits(choosing, differing.shape, jnp.uint32))
        if not self.problem.fixed_count:
            return child
        surplus = bitboards.count(child) - self.problem.n_turbines
        return child ^ bitboards.sample(correcting, differing & jnp.where(surplus > 0, child, ~child), jnp.abs(surplus))

    def _mutate(self, key: Array, parent: Array) -> Array:
        allowed = self.problem.movable
        cells = jnp.maximum(jnp.round(MUTATED_SHARE * bitboards.count(allowed)).astype(jnp.int32), 1)
        if not self.problem.fixed_count:
            return parent ^ bitboards.sample(key, allowed, cells, draws=64)
        pools = jnp.stack([allowed & parent, allowed & ~parent])
        moves = jnp.minimum((cells + 1) // 2, bitboards.count(pools).min())
        emptied, filled = jax.vmap(lambda key, pool: bitboards.sample(key, pool, moves, draws=64))(
            jax.random.split(key), pools
        )
        return parent ^ emptied ^ filled


def reddy_ga(case: Case) -> ReddyGA:
    population = case.search.population or POPULATION
    return ReddyGA(grid_problem(case, population, least=5), population)


METHOD = Method(reddy_ga, ("population", "islands"), 50_000, mode="binary")
