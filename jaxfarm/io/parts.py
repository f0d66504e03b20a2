"""The parts of a case that stand in files of their own, read in the order in which they depend on each other."""

from pathlib import Path
from typing import Any

from jaxfarm.errors import InputError
from jaxfarm.io.case_draft import AREAS, DEPTH, POSITIONS, Draft
from jaxfarm.io.geo.bathymetry import read_depths
from jaxfarm.io.geo.files import read_areas, read_layout
from jaxfarm.io.geo.projection import Piece, extent_of, on_the_globe, project
from jaxfarm.io.geo.sizes import reconcile
from jaxfarm.io.plants.dialects import plant_part
from jaxfarm.io.reading import Reading
from jaxfarm.io.turbines.files import read_turbines
from jaxfarm.io.winds.files import read_wind
from jaxfarm.keys import KeyPath

READING_OPTIONS = {
    "at": "--at",
    "speed_column": "--speed-column",
    "direction_column": "--direction-column",
    "speed_unit": "--speed-unit",
    "power_unit": "--power-unit",
    "feature": "--feature or --farm",
    "sheet": "sheet",
    "table": "table",
}
"""The keys that say how to read a file, and are no part of a case."""


def read_parts(draft: Draft, hub_height: float | None = None, survey: dict[str, Any] | None = None) -> None:
    """Replace each ``file`` in the draft by what it holds."""
    _read_turbines(draft)
    pieces = {path: _read_areas(draft, path) for path in AREAS} | {
        path: _read_positions(draft, path) for path in POSITIONS
    }
    site = draft.data["site"] if isinstance(draft.data.get("site"), dict) else {}
    project([piece for each in pieces.values() for piece in each], site, draft.notes)
    if site:
        draft.data["site"] = site
    if isinstance(depth := draft.at(DEPTH), dict) and "file" in depth:
        file, places = (
            Path(str(depth.pop("file"))),
            [each for path in (AREAS[0], POSITIONS[0], POSITIONS[2]) for each in pieces[path]],
        )
        around = None if "grid" in site and not pieces[AREAS[0]] else extent_of(places)
        _merge(draft, DEPTH, depth, read_depths(file, _reading(draft, DEPTH, depth), around, site.get("crs")), file)
    if isinstance(wind := draft.data.get("wind"), dict):
        defaults = wind.pop("defaults", {})
        if "file" in wind:
            names = wind.pop("file")
            paths = [Path(str(each)) for each in (names if isinstance(names, list) and names else [names])]
            reading = _reading(draft, ("wind",), wind)
            reading.hub_height, reading.survey = hub_height or _tallest_hub(draft), survey
            if site.get("crs"):
                reading.site = on_the_globe(pieces["site", "boundary"] or pieces["layout",], site["crs"])
            _merge(draft, ("wind",), wind, read_wind(paths, reading), paths[0])
        wind.update(defaults | wind)
        _refuse_unused_options(("wind",), wind)
    if isinstance(wake := draft.data.get("wake"), dict) and "file" in wake:
        file = Path(str(wake.pop("file")))
        _merge(draft, ("wake",), wake, plant_part(file, "wake", _reading(draft, ("wake",), wake)), file)


def _reading(draft: Draft, path: KeyPath, section: dict[str, Any]) -> Reading:
    return Reading(".".join(map(str, path)), section, draft.notes, draft.documents)


def _merge(draft: Draft, path: KeyPath, section: dict[str, Any], content: dict[str, Any], file: Path) -> None:
    draft.sources.update({(*path, key): str(file) for key in content if key not in section})
    section.update(content | section)


def _refuse_unused_options(path: KeyPath, section: Any) -> None:
    for key, flag in READING_OPTIONS.items():
        if isinstance(section, dict) and key in section:
            raise InputError(f"{'.'.join(map(str, path))}: {flag} does not apply to it as it is given")


def _read_turbines(draft: Draft) -> None:
    given = draft.data.get("turbine")
    turbines: list[Any] = []
    for index, section in enumerate(given if isinstance(given, list) else [given]):
        path: KeyPath = ("turbine", index) if isinstance(given, list) else ("turbine",)
        if isinstance(section, dict) and "file" in section:
            file = Path(str(section.pop("file")))
            first, *more = read_turbines(file, _reading(draft, path, section))
            others = [each | section for each in more]
            _merge(draft, path, section, first, file)
            turbines += [section, *others]
        else:
            turbines.append(section)
        _refuse_unused_options(path, section)
    if isinstance(given, list) or len(turbines) > 1:
        draft.data["turbine"] = turbines


def _tallest_hub(draft: Draft) -> float | None:
    given = draft.data.get("turbine")
    hubs = [
        each.get("hub_height") for each in (given if isinstance(given, list) else [given]) if isinstance(each, dict)
    ]
    hubs += given["hub_heights"] if isinstance(given, dict) and isinstance(given.get("hub_heights"), list) else []
    return max((float(each) for each in hubs if isinstance(each, int | float) and 0 < each < 1e4), default=None)


def _read_positions(draft: Draft, path: KeyPath) -> list[Piece]:
    if not isinstance(section := draft.at(path), dict):
        return []
    file = section.pop("file", "")
    if file != "":
        content = read_layout(file := Path(str(file)), _reading(draft, path, section))
        sizes = content.pop("sizes", {})
        left_out = {"layout": (), "neighbours": ("fixed",)}.get(str(path[0]), ("fixed", "type"))
        _merge(draft, path, section, {key: each for key, each in content.items() if key not in left_out}, file)
        if path[0] != "site":
            # A hub height that the user states wins over the layout's, and the layout's over a turbine file's.
            may_set_hub = path == ("layout",) and bool(draft.sources.get(("turbine", "hub_height")))
            turbines = draft.data.get("turbine")
            reconcile(
                file, sizes, section.get("type"), turbines, may_set_hub and isinstance(turbines, dict), draft.notes
            )
    _refuse_unused_options(path, section)
    return [(str(file), section)]


def _read_areas(draft: Draft, path: KeyPath) -> list[Piece]:
    if not isinstance(given := draft.at(path), list):
        return []
    pieces: list[Any] = []
    for index, section in enumerate(given):
        if isinstance(section, dict) and "file" in section:
            file = Path(str(section.pop("file")))
            areas = read_areas(file, _reading(draft, (*path, index), section), takes_all=path[-1] != "boundary")
            pieces += [(str(file), each | section) for each in areas]
            draft.sources[path] = str(file)
        else:
            pieces.append(("", section))
        _refuse_unused_options(path, section)
    given[:] = [section for _, section in pieces]
    return [piece for piece in pieces if isinstance(piece[1], dict)]
