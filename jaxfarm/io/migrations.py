"""A case's data from an earlier format, in today's."""

from typing import Any

from jaxfarm.spec.case import FORMAT_VERSION


def migrated(case: dict[str, Any]) -> dict[str, Any]:
    """Short forms must be written out. A version that is not known is left for validation to refuse."""
    if type(case.get("format_version")) is not int or case["format_version"] != 1:
        return case
    # Format 1 searched on its rose as given.
    wind = {"wind": {"fine": False} | case["wind"]} if isinstance(case.get("wind"), dict) else {}
    return case | wind | {"format_version": FORMAT_VERSION}
