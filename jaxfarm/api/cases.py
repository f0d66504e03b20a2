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
from jaxfarm.search.methods import method_of
from jaxfarm.search_settings import DEFAULT_METHOD, name_of
from jaxfarm.site.site import Triangulation


def loaded(case: File | Case) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def init_case(case: File | Case, path: File, *, overwrite: bool = False) -> None:
    """Write a commented, self-contained copy of a case, to edit. A large wind map goes into a file beside it.

    Args:
        case: A bundled case's name, a case file, or a `Case`.
        path: The YAML file to write.
        overwrite: Whether it may replace a file.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     init_case("iea37-16", Path(folder, "mine.yaml"))
    ...     len(load_case(Path(folder, "mine.yaml")).layout)
    16
    """
    case, path = loaded(case), Path(path)
    for each in [path, file_beside(path)] if is_large(case.wind.map) else [path]:
        if each.exists() and not overwrite:
            raise InputError(f"{each}: exists already; choose another name, or replace it with --overwrite")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_case(path, case, with_unset=True)


def for_search(case: Case) -> Case:
    """The case with its method, the end of its search and a site filled in."""
    wind_map = case.wind.map
    if wind_map is not None and wind_map.scattered:
        raise InputError(
            f"wind.map: the wind is known only at {len(wind_map.x):,} scattered places, as in an .rsf or a windIO "
            "resource by turbine. Turbines there can be scored, but a search cannot move them; "
            "give a grid, such as a .wrg"
        )
    search = replace(case.search, method=case.search.method or DEFAULT_METHOD)
    site, method = case.site, method_of(search.method)
    if search.generations is None and search.time_limit is None:
        search = replace(search, generations=method.generations, time_limit=method.time_limit)
    boundary = case.geometry.boundary
    has_positions = site.grid is not None or site.positions is not None
    if boundary is None and case.layout is not None:
        hull = shapely.MultiPoint(case.layout).convex_hull
        if hull.area <= 1e-6 * hull.length**2:
            raise InputError(f"{case.name} has no site, and its layout spans no area: give it a --boundary")
        # A millimetre more keeps the layout's own outer turbines inside in spite of rounding.
        site = replace(site, boundary=hull.buffer(0.001, join_style="mitre"))
        case = case.with_note("No boundary was given: turbines stay within the convex hull of the starting layout.")
    elif boundary is not None and search.mode == "binary" and not has_positions:
        pitch = case.geometry.usual_pitch
        site = replace(site, positions=Triangulation(pitch))
        case = case.with_note(f"No site.positions were given: triangles of {pitch:g} m cover the site.")
    if search.lattice is not None and search.lattice.substations and site.substations is not None:
        site = replace(site, substations=None)
        case = case.with_note("site.substations were set aside, since search.lattice.substations places them anew.")
    broken = key_broken_by(case.full_layout, case.geometry) if case.full_layout and case.has_own_layout else None
    if broken is not None:
        case = case.with_note(f"The starting layout breaks {broken}, so the result is compared with a regular array.")
    if case.chooses_types and not any("types" in engine.takes for engine in method.engines_for(case)):
        case = case.with_note(
            f"{name_of(search.method)} cannot choose turbine types here, so each turbine keeps its own."
        )
    if search.rows is not None and search.start not in (None, "rows"):
        case = case.with_note(f"search.rows has no effect, since search.start is {search.start}.")
    # The site is only filled in, so no file is read again for it.
    return replace(case, search=search, site=site)
