"""Which format a plant's document is in."""

from pathlib import Path
from types import ModuleType
from typing import Any

from jaxfarm.errors import InputError
from jaxfarm.io.netcdf import as_tree, is_netcdf
from jaxfarm.io.plants import floris, fused_wake, iea37, windio
from jaxfarm.io.reading import Reading
from jaxfarm.io.tree import Node


def _dialect(document: Node) -> ModuleType | None:
    """The module that reads this format, or None.

    Each has ``fits(document)``, ``as_case(document, notes)``, and a function in ``PARTS`` for each part.
    """
    if "format_version" in document:
        return None
    return next((each for each in (floris, fused_wake, iea37, windio) if each.fits(document)), None)


def plant_as_case(document: Node, notes: list[str]) -> dict[str, Any] | None:
    """The case's sections, or None if the document is in none of these formats.

    Each section names the file that holds it, so one that the user replaces is never read and cannot be refused.
    """
    dialect = _dialect(document)
    return None if dialect is None else dialect.as_case(document, notes)


def plant_part(path: Path, part: str, reading: Reading) -> Any:
    document = Node({"wind_resource": as_tree(path)}, path) if is_netcdf(path) else reading.document(path)
    dialect = _dialect(document)
    if dialect is None or part not in dialect.PARTS:
        raise InputError(f"{path}: holds no {part} in a format that jaxfarm reads; docs/formats.md lists those")
    return dialect.PARTS[part](document, reading)
