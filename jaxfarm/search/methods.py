"""The optimisers by name, with their defaults."""

from collections.abc import Callable
from typing import NamedTuple

from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.search import anneal, ga, gradient
from jaxfarm.search.adaptive_ga import AdaptiveGA
from jaxfarm.search.base import Search
from jaxfarm.search.chains import chains
from jaxfarm.search.eps import pattern_search
from jaxfarm.search.field_search import FieldSearch
from jaxfarm.search.free_problem import free_problem
from jaxfarm.search.grid_auto import grid_auto
from jaxfarm.search.grid_problem import GridSearch, grid_problem
from jaxfarm.search.hopping import hopping
from jaxfarm.search.islands import islands_of
from jaxfarm.search.lattices import LatticeHopping
from jaxfarm.search.modes import mode_name
from jaxfarm.search.population import population_search
from jaxfarm.search.pso import ParticleSwarm
from jaxfarm.search.reddy_ga import ReddyGA
from jaxfarm.search.retyping import Retyping
from jaxfarm.search.simple_ga import SimpleGA

DEFAULT_METHOD = "auto"
REDDYS_POPULATION, PILLAIS_POPULATION, KHANALIS_POPULATION = 34, 100, 250


class Method(NamedTuple):
    """A method runs for ``generations`` or, without them, for ``time_limit``, unless the user sets either."""

    build: Callable[[Case], Search]
    generations: int | None = None
    time_limit: float | None = None
    mode: str | None = None  # if it has only one


def _genetic(
    search: type[GridSearch], least_population: int, usual: int = REDDYS_POPULATION
) -> Callable[[Case], Search]:
    def build(case: Case) -> Search:
        population = case.spec.search.population or usual
        if population < least_population:
            raise InputError(f"search.population: {case.spec.search.method} needs at least {least_population} layouts")
        problem = grid_problem(case, population)
        if search is ga.RegionalGA and not problem.evaluator.is_exact:
            return FieldSearch(problem, population, 1, ga.CYCLE_END)
        return search(problem, population)

    return build


def _auto(case: Case) -> Search:
    if mode_name(case) == "continuous":
        hops = hopping(case, LatticeHopping)
        return Retyping(hops, len(case.spec.turbines)) if case.spec.chooses_types else hops
    grid = case.site.grid
    is_plain = case.kinds is None and not case.economy.needs_layout and mode_name(case) == "binary"
    if is_plain and grid is not None and case.site.min_spacing <= min(grid.pitch_along, grid.pitch_across):
        return grid_auto(case)
    return chains(case)


METHODS = {
    "auto": Method(_auto, time_limit=60.0),
    "anneal": Method(anneal.annealing, anneal.CYCLE_END, mode="binary"),
    "ga": Method(_genetic(ga.RegionalGA, 3), ga.CYCLE_END, mode="binary"),
    "reddy-ga": Method(_genetic(ReddyGA, 5), 50_000, mode="binary"),
    "gradient": Method(
        lambda case: gradient.GradientDescent(free_problem(case)), gradient.CYCLE_END, mode="continuous"
    ),
    "adaptive-ga": Method(lambda case: population_search(AdaptiveGA, case, PILLAIS_POPULATION), 1000),
    "pso": Method(lambda case: population_search(ParticleSwarm, case, PILLAIS_POPULATION), 1000),
    "simple-ga": Method(_genetic(SimpleGA, 2, KHANALIS_POPULATION), 500, mode="binary"),
    "eps": Method(pattern_search, 1_000_000, mode="continuous"),
}


def build_search(case: Case) -> Search:
    settings = case.spec.search
    method = METHODS[settings.method or DEFAULT_METHOD]
    if method.mode is not None and settings.mode not in (None, method.mode):
        raise InputError(f"search.mode: {settings.method} works in the {method.mode} mode only, not in {settings.mode}")
    search = method.build(case)
    return search if (settings.islands or 1) == 1 else islands_of(search, settings.islands or 1)
