"""Which columns hold coordinates, under plain names or those that GIS programs give them."""

import re
from typing import NamedTuple

from jaxfarm.io.table import Heading

_OWNER = "point|pt|pos|position|coords?|coordinates?|koord|centroid|geom|geometry|shape|loc|location|turbine|wtg|wea"
_SYSTEM = r"utm|zone|etrs|wgs|nad|epsg|osgb|bng|gk|rd|itm|sweref|lambert|grid|map|local|global|proj|gps|\d++[ns]?"
_UNIT = "dd|dms|ddm|deg|degrees|dec|decimal"
_BEFORE, _AFTER = f"(?:{_OWNER}|{_SYSTEM}|{_UNIT})", f"(?:{_OWNER}|{_SYSTEM}|{_UNIT}|m|metres|meters|wert)"
LONGEST_KEY = 40


class Axis(NamedTuple):
    names: tuple[str, ...]
    stems: str  # a pattern for the names that words such as POINT or UTM32 may surround

    def plain(self, headings: list[Heading]) -> list[int]:
        return [at for at, each in enumerate(headings) if each.key in self.names]

    def columns(self, headings: list[Heading]) -> list[int]:
        """Those with a plain name or an adorned one."""
        pattern = f"{_BEFORE}{{0,4}}(?:{self.stems}){_AFTER}{{0,5}}"
        return [at for at, each in enumerate(headings) if re.fullmatch(pattern, each.key[:LONGEST_KEY])]


EAST = Axis(
    ("x", "easting", "east", "utmx", "xcoordinate", "xcoord", "utmeasting", "eastings"), "x|e|east|eastings?|rechts|ost"
)
NORTH = Axis(
    ("y", "northing", "north", "utmy", "ycoordinate", "ycoord", "utmnorthing", "northings"),
    "y|n|north|northings?|hoch|nord",
)
LONGITUDE = Axis(("longitude", "lon", "long", "lng", "xlong"), "x?(?:longitude|long?|lng)(?:e|w|east|west)?")
LATITUDE = Axis(("latitude", "lat", "ylat"), "y?(?:latitude|lat)(?:n|s|north|south)?")
WELL_KNOWN_TEXT = "wkt", "wktgeom", "geometry", "geom", "thegeom"


def coordinate_columns(headings: list[Heading]) -> tuple[list[list[int]], list[list[int]]]:
    """The candidates for x and for y, and those for longitude and for latitude.

    Where only one kind has plain names, the other is passed over. The user's word wins over any name.
    """
    kinds = (EAST, NORTH), (LONGITUDE, LATITUDE)
    stated = [each if each.meaning else Heading.parse("") for each in headings]
    is_stated = [all(axis.plain(stated) for axis in axes) for axes in kinds]
    is_plain = is_stated if any(is_stated) else [all(axis.plain(headings) for axis in axes) for axes in kinds]
    found = []
    for axes, has_plain_names in zip(kinds, is_plain, strict=True):
        columns = [axis.columns(stated) or axis.columns(headings) for axis in axes]
        found.append(columns if all(columns) and (has_plain_names or not any(is_plain)) else [])
    metres, degrees = found
    return metres, degrees


def has_coordinates(headings: list[Heading]) -> bool:
    return any(coordinate_columns(headings)) or any(each.key in WELL_KNOWN_TEXT for each in headings)


def names_a_system(unit: str) -> bool:
    """What stands in brackets may be no unit, as in Easting (UTM 32N)."""
    key = re.sub(r"[\W_]", "", unit)
    return len(key) <= LONGEST_KEY and re.fullmatch(f"m?(?=[a-z])(?:{_SYSTEM}){{1,6}}m?", key) is not None
