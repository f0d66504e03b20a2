"""Which columns hold coordinates, under plain names or those that GIS programs give them."""

import re
from typing import NamedTuple

from jaxfarm.io.table import Heading

_OWNER = "point|pt|pos|position|coords?|coordinates?|koord|centroid|geom|geometry|shape|loc|location|turbine|wtg|wea"
_SYSTEM = r"utm|zone|etrs|wgs|nad|epsg|osgb|bng|gk|rd|itm|sweref|lambert|grid|map|proj|gps|\d++[ns]?"
_UNIT = "dd|dms|ddm|deg|degrees|dec|decimal"
_BEFORE, _AFTER = f"(?:{_OWNER}|{_SYSTEM}|{_UNIT})", f"(?:{_OWNER}|{_SYSTEM}|{_UNIT}|m|metres|meters|wert)"
LONGEST_KEY = 40


class Axis(NamedTuple):
    names: tuple[str, ...]
    stems: str  # a pattern for the names that words such as POINT or UTM32 may surround

    def plain(self, headings: list[Heading]) -> set[str]:
        return {each.key for each in headings if each.key in self.names}

    def adorned(self, headings: list[Heading]) -> set[str]:
        pattern = f"{_BEFORE}{{0,4}}(?:{self.stems}){_AFTER}{{0,5}}"
        return {each.key for each in headings if len(each.key) <= LONGEST_KEY and re.fullmatch(pattern, each.key)}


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

Keys = tuple[set[str], set[str]]


def coordinate_keys(headings: list[Heading]) -> tuple[Keys | None, Keys | None]:
    """The keys of x and y, and those of longitude and latitude. Plain names win over adorned ones."""
    pairs = (EAST, NORTH), (LONGITUDE, LATITUDE)
    found = [(first.plain(headings), second.plain(headings)) for first, second in pairs]
    if not any(map(all, found)):
        found = [(first.adorned(headings), second.adorned(headings)) for first, second in pairs]
    metres, degrees = (each if all(each) else None for each in found)
    return metres, degrees


def has_coordinates(headings: list[Heading]) -> bool:
    return any(coordinate_keys(headings)) or any(each.key in WELL_KNOWN_TEXT for each in headings)


def names_a_system(unit: str) -> bool:
    """What stands in brackets may be no unit, as in Easting (UTM 32N)."""
    key = re.sub(r"[\W_]", "", unit)
    return len(key) <= LONGEST_KEY and re.fullmatch(f"m?(?=[a-z])(?:{_SYSTEM}){{1,6}}m?", key) is not None
