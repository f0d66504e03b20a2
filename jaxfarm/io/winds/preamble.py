"""What loggers and data services state above a table's headings."""

import re

from jaxfarm.io.numbers import is_number
from jaxfarm.io.reading import Place
from jaxfarm.io.table import Table
from jaxfarm.io.text import plain_suffix
from jaxfarm.records.units import converted, speed_units_in

_SAM_COLUMNS = {"temperature", "pressure", "speed", "direction"}


def is_sam(table: Table) -> bool:
    """The .srw files of the WIND Toolkit, whose first row under the units holds the heights."""
    keys = {each.key for each in table.headings}
    return keys <= _SAM_COLUMNS and (
        plain_suffix(table.path) == ".srw" or (len(keys) == 4 and len(table.preamble) == 2)
    )


def _preamble(table: Table) -> str:
    """In lower case, with a line for each name and its value, wherever that stands."""
    rows = [[cell.lower() for cell in cells] for cells in table.preamble]
    if is_sam(table) and rows and len(rows[0]) > 6:
        rows = [[*pair] for pair in zip(("latitude", "longitude", "elevation"), rows[0][5:], strict=False)]
    elif len(rows) > 1 and {"latitude", "longitude"} <= set(rows[0]) and not any(map(is_number, rows[0])):
        rows = [[*pair] for pair in zip(*rows[:2], strict=False)]
    return "\n".join(map(" ".join, rows))


def logged_unit(table: Table) -> str:
    """The units of speed that the preamble mentions."""
    text = _preamble(table)
    mentioned = re.findall(r"\b(?:m/s|mph|knots|km/?h|kph|ft/s|(?:miles|kilomet\w+) per hour|beaufort)\b", text)
    mentioned += re.findall(r"(?:speed|unit|class|bin).*\b(kts?|kn)\b", text)  # elsewhere these may be initials
    units = sorted({unit for each in mentioned for unit in speed_units_in(each)})
    return " or ".join(units) or ("English units" if re.search(r"^units[ :=]+english", text, re.M) else "")


def logged_place(table: Table) -> Place | None:
    """Where the preamble says that the records were taken."""
    angles = []
    for name, sides in (("lon(?:gitude)?", "ew"), ("lat(?:itude)?", "ns")):
        # Degrees with minutes do not match, and leave the place unknown.
        found = re.search(rf"\b{name}[ :=]+([{sides}]?) ?(-?\d+\.\d+)(?![\d.])°? ?([{sides}]\b)?", _preamble(table))
        if found is None:
            return None
        angles.append(-abs(float(found[2])) if sides[1] in (found[1], found[3]) else float(found[2]))
    return Place.stated(*angles)


def _lengths(table: Table, name: str, speed_unit: str) -> set[float]:
    """In metres. NRG's loggers have feet where speeds are in mph, and programs write 0 where they know nothing."""
    usual = "ft" if speed_unit in ("mph", "English units") else "m"
    pattern = rf"(?:{name})(?: ?[\[(](m|ft)[\w. ]*[\])])?[ :=]+(\d+(?:[.,]\d+)?)(?![\d.,]*\d) ?(m|ft|feet)?"
    found = re.findall(pattern, re.sub(r"(?<=\b\d),(?=\d{3}\b)", "", _preamble(table)), re.M)
    lengths = (
        converted(float(value.replace(",", ".")), before or after or usual, "m") for before, value, after in found
    )
    return {round(each, 2) for each in lengths if each}


def logged_height(table: Table, speed_unit: str) -> float | None:
    heights = _lengths(table, "^height|hub-height", speed_unit)
    return heights.pop() if len(heights) == 1 else None


def logged_elevation(table: Table, speed_unit: str) -> float | None:
    """Vortex's is its ASL height, and NASA POWER's stands at the end of a sentence."""
    found = _lengths(table, r"\b(?:elev(?:ation)?|altitude)(?: from merra-2.*region)?|asl-height\(.*?\)", speed_unit)
    return found.pop() if len(found) == 1 else None
