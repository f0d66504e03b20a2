"""A case's data from an earlier format, in today's."""

from typing import Any

from jaxfarm.io.case_data import FORMAT_VERSION
from jaxfarm.io.tree import nested
from jaxfarm.search.methods import method_of
from jaxfarm.search_settings import DEFAULT_METHOD, METHODS, OPTIONS, OWN_KEYS


def migrated(case: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """Short forms must be written out. A version that is not known is left for validation to refuse."""
    if type(case.get("format_version")) is not int or case["format_version"] != 1:
        return case
    case = case | {"format_version": FORMAT_VERSION}
    if isinstance(case.get("wind"), dict):
        case["wind"] = {"fine": False, "north": "map"} | case["wind"]
    # Format 1 passed over the options that a method does not take.
    name, search = nested(case, ("search", "method")), case.get("search")
    if not isinstance(search, dict):
        return case
    options = {*OPTIONS, *OWN_KEYS} & set(search)
    if name is None and options:
        case["search"] = {"options_for": "eps" if options & set(OWN_KEYS) else DEFAULT_METHOD} | search
    elif isinstance(name, str) and name in METHODS.built_in:
        dropped = sorted(options - {*method_of(name).takes, "types"})
        case["search"] = {key: each for key, each in search.items() if key not in dropped}
        if dropped:
            notes.append(f"{name} does not take search.{', search.'.join(dropped)}, which had no effect.")
    return case
