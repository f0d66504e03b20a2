"""From a case to its search."""

from dataclasses import replace

from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.search.base import Search
from jaxfarm.search.islands import islands_of
from jaxfarm.search.methods import method_of, name_of, not_taken
from jaxfarm.site.site import Points


def build_search(case: Case) -> Search:
    settings, name = case.search, name_of(case.search.method)
    method = method_of(settings.method)
    if method.mode is not None and settings.mode not in (None, method.mode):
        raise InputError(f"search.mode: {name} works in the {method.mode} mode only, not in {settings.mode}")
    if method.mode == "continuous" and settings.mode is None and isinstance(case.site.positions, Points):
        raise InputError(
            f"site.positions: {name} would move turbines off them; use auto, adaptive-ga or pso, "
            "or let them go with --set site.positions=null"
        )
    if ignored := not_taken(settings, method):
        raise InputError(f"search.{ignored[0]}: the {name} method does not take it")
    search = method.build(_with_count_of_zones(case))
    return search if (settings.islands or 1) == 1 else islands_of(search, settings.islands or 1)


def _with_count_of_zones(case: Case) -> Case:
    if case.site.zones is None:
        return case
    settings, count = case.search, sum(case.site.zones)
    if settings.count == "variable":
        raise InputError("search.count: cannot be variable, since site.zones fixes the count in each part of the site")
    if settings.turbines not in (None, count):
        raise InputError(f"search.turbines: is {settings.turbines}, but the counts of site.zones add up to {count}")
    return case.replace(search=replace(settings, turbines=count))
