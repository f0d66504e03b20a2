"""Tables of x and y, or of longitude and latitude, as features."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfarm.io.geo.features import LONGITUDE_LATITUDE
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading, Table, has_columns, read_table
from jaxfarm.io.winds.units import DEGREES

EAST = ("x", "easting", "east", "utmx", "xcoordinate", "xcoord", "utmeasting", "eastings")
NORTH = ("y", "northing", "north", "utmy", "ycoordinate", "ycoord", "utmnorthing", "northings")
LONGITUDE = ("longitude", "lon", "long", "lng", "xlong")
LATITUDE = ("latitude", "lat", "ylat")
TYPE = ("type", "turbinetype")
FIXED = ("fixed", "pinned")
GROUP = ("farm", "windfarm", "project", "site", "lease", "feature", "part", "polygon")
FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(("", "0", "false", "no", "n"), False)
METRES = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048}
ANGLES = DEGREES | dict.fromkeys(("°e", "dd", "wgs84", "degrees_east", "degrees_north", "decimal degrees"), 1.0)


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


def has_coordinates(row: list[Heading]) -> bool:
    return has_columns(row, EAST, NORTH) or has_columns(row, LONGITUDE, LATITUDE)


def read_points(path: Path, reading: Reading, bare: tuple[str, ...] = ("x", "y")) -> Points:
    table = read_table(path, has_coordinates, "the columns x and y, or longitude and latitude,", reading, bare=bare)
    if not has_columns(table.headings, EAST, NORTH):
        degrees = np.column_stack([table.numbers(table.column(names), ANGLES) for names in (LONGITUDE, LATITUDE)])
        if (outside := (np.abs(degrees) > [360, 90]).any(1)).any():
            raise table.error(outside, "is no longitude and latitude in degrees")
        return Points(table, degrees, LONGITUDE_LATITUDE, None)
    xy = np.column_stack([table.numbers(table.column(names), METRES) for names in (EAST, NORTH)])
    if not has_columns(table.headings, LONGITUDE, LATITUDE):
        return Points(table, xy, None, None)
    degrees = np.column_stack([table.numbers(table.column(names), gaps=True) for names in (LONGITUDE, LATITUDE)])
    return Points(table, xy, None, degrees if (np.abs(degrees) <= [360, 90]).all() else None)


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
