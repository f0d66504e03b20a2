"""A case's data from an earlier format, in today's."""

from typing import Any

from jaxfarm.io.case_data import FORMAT_VERSION
from jaxfarm.io.tree import nested
from jaxfarm.search.methods import DEFAULT_METHOD, METHODS, NOT_FOR_ALL, own_keys


def migrated(case: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """Short forms must be written out. A version that is not known is left for validation to refuse."""
    if type(case.get("format_version")) is not int or case["format_version"] != 1:
        return case
    case = case | {"format_version": FORMAT_VERSION}
    if isinstance(case.get("wind"), dict):
        case["wind"] = {"fine": False, "north": "map"} | case["wind"]
    # Format 1 passed over the options that a method does not take.
    if (name := nested(case, ("search", "method"))) is None and isinstance(search := case.get("search"), dict):
        if options := {*NOT_FOR_ALL, *own_keys()} & set(search):
            case["search"] = {"options_for": "eps" if options & set(own_keys()) else DEFAULT_METHOD} | search
    elif isinstance(name, str) and name in METHODS.built_in:
        method = METHODS.find(name)
        ignored = {*NOT_FOR_ALL, *(each for each, keys in own_keys().items() if keys is not method.keys)} - {
            *method.takes,
            "types",
        }
        if dropped := sorted(ignored & set(case["search"])):
            case["search"] = {key: each for key, each in case["search"].items() if key not in dropped}
            notes.append(f"{name} does not take search.{', search.'.join(dropped)}, which had no effect.")
    return case
