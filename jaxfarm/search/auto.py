"""`auto`: the best search that jaxfarm has for a case."""

from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.search.base import Search
from jaxfarm.search.continuous.hopping import hopping
from jaxfarm.search.continuous.lattices import LatticeHopping
from jaxfarm.search.continuous.retyping import Retyping
from jaxfarm.search.grid.auto import grid_auto
from jaxfarm.search.methods import NOT_FOR_ALL, Method, not_taken
from jaxfarm.search.population.chains import chains
from jaxfarm.search.population.modes import mode_name


def auto(case: Case) -> Search:
    grid, mode = case.geometry.grid, mode_name(case)
    if mode == "continuous":
        hops = hopping(case, LatticeHopping)
        return Retyping(hops, len(case.turbines)) if case.chooses_types else hops
    if ignored := not_taken(case.search, Method(auto, ("population", "islands", "breadth"))):
        raise InputError(f"search.{ignored[0]}: auto takes it only in the continuous mode")
    is_plain = case.turbine_types is None and not case.economics.needs_layout and mode == "binary"
    if is_plain and grid is not None and case.geometry.min_spacing <= min(grid.pitch_along, grid.pitch_across):
        return grid_auto(case)
    return chains(case)


METHOD = Method(auto, NOT_FOR_ALL, time_limit=60.0)
