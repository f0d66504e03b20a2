"""Tables of x and y, or of longitude and latitude, as features."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfarm.io.geo.angles import read_angles
from jaxfarm.io.geo.features import LONGITUDE_LATITUDE
from jaxfarm.io.geo.headings import WELL_KNOWN_TEXT, coordinate_keys, has_coordinates, names_a_system
from jaxfarm.io.geo.structures import keep_turbine_rows
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Table, read_table

TYPE = ("type", "turbinetype")
FIXED = ("fixed", "pinned")
GROUP = (
    "farm",
    "windfarm",
    "project",
    "pname",
    "projectname",
    "farmname",
    "site",
    "lease",
    "feature",
    "part",
    "polygon",
)
FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(("", "0", "false", "no", "n"), False)
METRES = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048}
_POINT = re.compile(r"(?:multi)?point ?z? ?\(+ ?(-?\d+(?:\.\d*)?) (-?\d+(?:\.\d*)?)(?: [-\d.]+)? ?\)+", re.I)


class Points(NamedTuple):
    table: Table
    xy: np.ndarray
    crs: str | None
    degrees: np.ndarray | None  # where the table has longitude and latitude beside x and y

    def system(self, rows: Any = slice(None)) -> dict[str, Any]:
        if self.crs is not None:
            return {"crs": self.crs}
        return {} if self.degrees is None else {"degrees": np.column_stack([self.xy, self.degrees])[rows]}

    def groups(self) -> list[str] | None:
        """Each row's farm or polygon, where a column names them."""
        found = (self.table.find([name]) for name in GROUP)
        return next((self.table.texts(column) for column in found if column is not None), None)


def read_points(path: Path, reading: Reading, bare: tuple[str, ...] = ("x", "y"), are_turbines: bool = False) -> Points:
    table = read_table(path, has_coordinates, "the columns x and y, or longitude and latitude,", reading, bare=bare)
    metre_keys, angle_keys = coordinate_keys(table.headings)
    metres = [table.column(each) for each in metre_keys or ()]
    angles = [table.column(each) for each in angle_keys or ()]
    if are_turbines:
        keep_turbine_rows(table, metres or angles or [table.column(WELL_KNOWN_TEXT)], GROUP, reading)
    if not metres and not angles:
        return Points(table, _well_known_points(table), None, None)
    xy = np.column_stack([_metres(table, column) for column in metres]) if metres else None
    if xy is not None and not angles:
        return Points(table, xy, None, None)
    degrees = np.column_stack(
        [
            read_angles(table, column, sides, gaps=bool(metres))
            for column, sides in zip(angles, ("EW", "NS"), strict=True)
        ]
    )
    outside = ~(np.abs(degrees) <= [360, 90]).all(1)
    if xy is not None:
        return Points(table, xy, None, None if outside.any() else degrees)
    if outside.any():
        raise table.error(outside, "is no longitude and latitude in degrees")
    return Points(table, degrees, LONGITUDE_LATITUDE, None)


def _metres(table: Table, column: int) -> np.ndarray:
    unit = table.headings[column].unit
    return table.numbers(column, METRES | ({unit: 1.0} if names_a_system(unit) else {}))


def _well_known_points(table: Table) -> np.ndarray:
    column = table.column(WELL_KNOWN_TEXT)
    found = [_POINT.fullmatch(text) for text in table.texts(column)]
    if not all(found):
        raise table.error(np.array([not each for each in found]), f"{table.headings[column].text} is no POINT (x y)")
    return np.array([each.groups() for each in found if each], float)


def roles(table: Table, rows: list[int]) -> dict[str, Any]:
    """The turbines' types, and those that must stay."""
    layout: dict[str, Any] = {}
    if (column := table.find(TYPE)) is not None:
        names = table.texts(column)
        layout["type"] = [
            int(names[row]) if names[row].isdecimal() and len(names[row]) < 3 else names[row] for row in rows
        ]
    if (column := table.find(FIXED)) is not None:
        flags = [FLAGS.get(text.lower()) for text in table.texts(column)]
        if None in flags:
            raise table.error(
                np.array([flag is None for flag in flags]), "fixed must be 1 or 0, true or false, yes or no"
            )
        layout["fixed"] = [index for index, row in enumerate(rows) if flags[row]]
    return layout
