"""The optimisers by name, with their defaults."""

from collections.abc import Callable
from typing import NamedTuple

from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.search import anneal, ga, gradient
from jaxfarm.search.base import Search
from jaxfarm.search.free_problem import free_problem
from jaxfarm.search.grid_auto import grid_auto
from jaxfarm.search.grid_problem import GridSearch, grid_problem
from jaxfarm.search.hopping import hopping
from jaxfarm.search.islands import islands_of
from jaxfarm.search.reddy_ga import ReddyGA

DEFAULT_METHOD = "auto"
PAPERS_POPULATION = 34


class Method(NamedTuple):
    """A method runs for ``generations`` or, without them, for ``time_limit``, unless the user sets either."""

    build: Callable[[Case], Search]
    generations: int | None = None
    time_limit: float | None = None


def _genetic(search: type[GridSearch], least_population: int) -> Callable[[Case], Search]:
    def build(case: Case) -> Search:
        population = case.spec.search.population or PAPERS_POPULATION
        if population < least_population:
            raise InputError(f"search.population: {case.spec.search.method} needs at least {least_population} layouts")
        return search(grid_problem(case, population), population)

    return build


METHODS = {
    "auto": Method(lambda case: hopping(case) if case.site.grid is None else grid_auto(case), time_limit=60.0),
    "anneal": Method(anneal.annealing, anneal.CYCLE_END),
    "ga": Method(_genetic(ga.RegionalGA, 3), ga.CYCLE_END),
    "reddy-ga": Method(_genetic(ReddyGA, 5), 50_000),
    "gradient": Method(lambda case: gradient.GradientDescent(free_problem(case)), gradient.CYCLE_END),
}


def build_search(case: Case) -> Search:
    settings = case.spec.search
    search = METHODS[settings.method or DEFAULT_METHOD].build(case)
    return search if (settings.islands or 1) == 1 else islands_of(search, settings.islands or 1)
