"""Cases as the commands take them."""

from dataclasses import replace
from pathlib import Path

import shapely

from jaxfarm.api.baseline import key_broken_by
from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.io.case_writer import write_case
from jaxfarm.io.wind_maps.stored import file_beside, is_large
from jaxfarm.search.methods import DEFAULT_METHOD, method_of
from jaxfarm.site.site import Triangulation


def loaded(case: File | Case) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def init_case(case: File | Case, path: File, *, overwrite: bool = False) -> None:
    """Write a commented, self-contained copy of a case, to edit. A large wind map goes into a file beside it."""
    case, path = loaded(case), Path(path)
    for each in [path, *[file_beside(path)] * is_large(case.wind.map)]:
        if each.exists() and not overwrite:
            raise InputError(f"{each}: exists already; choose another name, or replace it with --overwrite")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_case(path, case, with_unset=True)


def for_search(case: Case) -> Case:
    """The case with its method, the end of its search and a site filled in."""
    if (wind_map := case.wind.map) is not None and wind_map.scattered:
        raise InputError(
            f"wind.map: the wind is known only at {len(wind_map.x):,} scattered places, as in an .rsf or a windIO "
            "resource by turbine. Turbines there can be scored, but a search cannot move them; "
            "give a grid, such as a .wrg"
        )
    search, site = replace(case.search, method=case.search.method or DEFAULT_METHOD), case.site
    if search.generations is None and search.time_limit is None:
        method = method_of(search.method)
        search = replace(search, generations=method.generations, time_limit=method.time_limit)
    boundary, has_positions = case.geometry.boundary, site.grid is not None or site.positions is not None
    if boundary is None and case.layout is not None:
        hull = shapely.MultiPoint(case.layout).convex_hull
        if hull.area <= 1e-6 * hull.length**2:
            raise InputError(f"{case.name} has no site, and its layout spans no area: give it a --boundary")
        # A millimetre more keeps the layout's own outer turbines inside in spite of rounding.
        site = replace(site, boundary=hull.buffer(0.001, join_style="mitre"))
        case = case.with_note("No boundary was given: turbines stay within the convex hull of the starting layout.")
    elif boundary is not None and search.mode == "binary" and not has_positions:
        site = replace(site, positions=Triangulation(pitch := case.geometry.usual_pitch))
        case = case.with_note(f"No site.positions were given: triangles of {pitch:g} m cover the site.")
    if case.layout is not None and case.has_own_layout and (broken := key_broken_by(case.layout, case.geometry)):
        case = case.with_note(f"The starting layout breaks {broken}, so the result is compared with a regular array.")
    return case.replace(search=search, site=site)
