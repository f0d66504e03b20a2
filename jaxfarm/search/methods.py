"""The optimisers by name, with their defaults."""

from collections.abc import Callable
from typing import NamedTuple

from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.search import ga, gradient
from jaxfarm.search.base import Search
from jaxfarm.search.free_problem import free_problem
from jaxfarm.search.grid_problem import GridSearch, grid_problem
from jaxfarm.search.reddy_ga import ReddyGA


class Method(NamedTuple):
    build: Callable[[Case], Search]
    generations: int
    population: int | None = None  # None where the method has none


def _on_grid(search: type[GridSearch], least_population: int) -> Callable[[Case], Search]:
    def build(case: Case) -> Search:
        population = case.spec.search.population or 0
        if population < least_population:
            raise InputError(f"search.population: {case.spec.search.method} needs at least {least_population} layouts")
        return search(grid_problem(case, population), population)

    return build


METHODS = {
    "ga": Method(_on_grid(ga.RegionalGA, 3), ga.CYCLE_END, 34),
    "reddy-ga": Method(_on_grid(ReddyGA, 5), 50_000, 34),
    "gradient": Method(lambda case: gradient.GradientDescent(free_problem(case)), gradient.CYCLE_END),
}


def default_method(case: Case) -> str:
    return "gradient" if case.site.grid is None else "ga"
