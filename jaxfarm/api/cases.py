"""Cases as the commands take them."""

from pathlib import Path
from typing import Any

import shapely

from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.io.case_writer import case_as_yaml
from jaxfarm.io.text import write_text
from jaxfarm.search.methods import DEFAULT_METHOD, METHODS


def loaded(case: File | Case) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def init_case(case: File | Case, path: File, *, overwrite: bool = False) -> None:
    """Write a commented, self-contained copy of a case, to edit."""
    text, path = case_as_yaml(loaded(case).spec, with_unset=True), Path(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists already; choose another name, or replace it with --overwrite")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)


def for_search(case: Case) -> Case:
    """The case with its method, the end of its search and a site filled in."""
    search = case.spec.search
    settings: dict[str, Any] = {"search.method": search.method or DEFAULT_METHOD}
    if search.generations is None and search.time_limit is None:
        method = METHODS[settings["search.method"]]
        settings |= {"search.generations": method.generations, "search.time_limit": method.time_limit}
    if (
        search.mode == "binary"
        and case.site.boundary is not None
        and case.site.grid is None
        and case.site.positions is None
    ):
        settings["site.positions"] = {"pitch": case.site.usual_pitch}
        case = case.with_note(f"No site.positions were given: triangles of {case.site.usual_pitch:g} m cover the site.")
    if case.site.grid is not None or case.site.boundary is not None or case.layout is None:
        return load_case(case, settings=settings)
    hull = shapely.MultiPoint(case.layout).convex_hull
    if hull.area <= 1e-6 * hull.length**2:
        raise InputError(f"{case.name} has no site, and its layout spans no area: give it a --boundary")
    case = case.with_note("No boundary was given: turbines stay within the convex hull of the starting layout.")
    # A millimetre more keeps the layout's own outer turbines inside in spite of rounding.
    return load_case(case, boundary=shapely.get_coordinates(hull.buffer(0.001, join_style="mitre")), settings=settings)
