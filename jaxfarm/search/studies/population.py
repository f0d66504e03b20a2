"""What the papers' population methods share: their spaces, their stopping rules, and their place among the methods."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.case import Case
from jaxfarm.layout import Layout
from jaxfarm.pytrees import pytree
from jaxfarm.search.base import Search, SingleSearch
from jaxfarm.search.chains import GeneOptimiser, require_room
from jaxfarm.search.combinators import on_islands
from jaxfarm.search.methods import Engine, Method
from jaxfarm.search.optimiser import PopulationOptimiser, require_population
from jaxfarm.spaces.base import Plan
from jaxfarm.spaces.cells import cells_of
from jaxfarm.spaces.encoding import Encoding
from jaxfarm.spaces.needs import OF_CELLS, OF_FREE_TURBINES
from jaxfarm.spaces.positions import Positions
from jaxfarm.spaces.rectangles import Rectangles
from jaxfarm.spaces.starts import SPOTS

POPULATION, LEAST_DIVERSITY = 100, 0.1
PATIENCE = 50
"""Generations without a better layout. Both are stopping rules of Pillai et al. (2017), Tables 5 and 6."""


@pytree
class Continuous(Encoding):
    """That paper's continuous mode. A locus is a turbine's x and y."""

    mode = "continuous"
    serves = OF_FREE_TURBINES

    def bounds(self) -> tuple[Array, Array]:
        rim = jnp.asarray(self.patterns.rim)
        return rim.min(0, keepdims=True), rim.max(0, keepdims=True)

    def random(self, key: Array) -> Array:
        spots = jax.random.randint(key, (self.patterns.count,), 0, SPOTS)
        return jnp.asarray(self.coordinates.spots)[self.mover_parts, spots]

    def mutated(self, key: Array, genes: Array) -> Array:
        choice, step = jax.random.split(key)
        return genes.at[jax.random.randint(choice, (), 0, len(genes))].add(self.any_step(step))

    def repaired(self, key: Array, genes: Array) -> Array:
        projection = self.coordinates.projection
        return projection.project(self.decode(genes))[projection.movers]

    def decode(self, genes: Array) -> Array:
        return self.coordinates.with_movers(genes)

    def facts_if_holding(self, layout: Layout, case: Case) -> dict[str, Any] | None:
        return {"mode": self.mode}

    @property
    def holds_own_layout(self) -> bool:
        return True


def has_stalled(objectives: Array, improved_at: Array, generation: Array) -> Array:
    """Layouts with one objective count as one. A population without a feasible member goes on."""
    ordered = jnp.sort(objectives)
    distinct = 1 + ((ordered[1:] != ordered[:-1]) | jnp.isinf(ordered[1:])).sum()
    is_uniform = distinct <= LEAST_DIVERSITY * len(objectives)
    return (improved_at > 0) & (is_uniform | (generation - improved_at >= PATIENCE))


def on_cells(kind: type[PopulationOptimiser], usual: int, least: int, generations: int) -> Method:
    def build(case: Case, plan: Plan) -> Search:
        population = require_population(case.search.method, case.search.population or usual, least)
        return on_islands(SingleSearch(kind(population), cells_of(case, plan, population)), case.search.islands)

    return Method((Engine("binary", build, OF_CELLS, ("population", "islands")),), generations)


def in_three_modes(kind: type[GeneOptimiser]) -> Method:
    def engine_on(encoding: type[Encoding]) -> Engine:
        def build(case: Case, plan: Plan) -> Search:
            space = encoding.of(case, plan)
            population = require_population(case.search.method, case.search.population or POPULATION, 4)
            require_room(space, population)
            return SingleSearch(kind(population), space)

        return Engine(encoding.mode, build, encoding.serves, ("population",))

    return Method(tuple(map(engine_on, (Continuous, Positions, Rectangles))), 1000)
