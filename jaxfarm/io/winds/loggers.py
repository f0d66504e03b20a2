"""What loggers and data services state outside a table's headings."""

import re
from dataclasses import replace

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.numbers import is_number
from jaxfarm.io.reading import Place, listed
from jaxfarm.io.table import Table
from jaxfarm.io.text import plain_suffix
from jaxfarm.io.winds.channels import FOOT, Channel, Kind

_SAM_COLUMNS = {"temperature", "pressure", "speed", "direction"}


def is_sam(table: Table) -> bool:
    """The .srw files of the WIND Toolkit, whose first row under the units holds the heights."""
    keys = {each.key for each in table.headings}
    return keys <= _SAM_COLUMNS and (
        plain_suffix(table.path) == ".srw" or (len(keys) == 4 and len(table.preamble) == 2)
    )


def with_sam_heights(table: Table) -> Table:
    if not is_sam(table):
        return table
    heights = [table.numbers(column, gaps=True)[0] for column in range(len(table.headings))]
    headings = [
        replace(each, text=f"{each.text} {at:g}m", key="") for each, at in zip(table.headings, heights, strict=True)
    ]
    return replace(table, headings=headings, rows=table.rows[1:])


def _logged(table: Table, key: str) -> list[str]:
    """What a logger's preamble states under a key."""
    pairs = (re.split(r"\s*[:=]\s*|\t", "\t".join(cells).lower()) for cells in table.preamble)
    return [words[-1] for words in pairs if len(words) > 1 and words[0] == key]


def logged_unit(table: Table) -> str:
    """The units of speed that the preamble mentions."""
    words = {word for cells in table.preamble for cell in cells for word in re.findall(r"[a-z/]+", cell.lower())}
    mentioned = sorted(words & {"m/s", "mph", "knots", "km/h"})
    return " or ".join(mentioned) or ("English units" if "english" in _logged(table, "units") else "")


def logged_place(table: Table) -> Place | None:
    """Where the preamble says that the records were taken."""
    rows = [[cell.lower() for cell in cells] for cells in table.preamble]
    if is_sam(table) and rows and len(rows[0]) > 6:
        rows = [["latitude", rows[0][5], "longitude", rows[0][6]]]
    elif len(rows) > 1 and {"latitude", "longitude"} <= set(rows[0]) and not any(map(is_number, rows[0])):
        rows = [[*pair] for pair in zip(*rows[:2], strict=False)]
    text, angles = "\n".join(map(" ".join, rows)), []
    for name, sides in (("lon(?:gitude)?", "ew"), ("lat(?:itude)?", "ns")):
        # Degrees with minutes do not match, and leave the place unknown.
        found = re.search(rf"\b{name}[ :=]+([{sides}]?) ?(-?\d+\.\d+)(?![\d.])°? ?([{sides}]\b)?", text)
        if found is None:
            return None
        angles.append(-abs(float(found[2])) if sides[1] in (found[1], found[3]) else float(found[2]))
    return Place.stated(*angles)


def logged_height(table: Table, every: list[Channel], unit: str) -> float | None:
    """From a column of heights, Vortex's first line, or NRG's preamble, which has feet where speeds are in mph."""
    for channel in (each for each in every if each.kind == Kind.HEIGHT):
        values = table.numbers(channel.column, gaps=True) * (FOOT if channel.unit == "ft" else 1)
        if (levels := np.unique(values[values > 0])).size > 1:
            raise InputError(
                f"{table.path}: '{channel.name}' mixes the heights {listed(levels.tolist())}; "
                "keep the rows of one, or give each height columns of its own, such as speed_80m"
            )
        if levels.size:
            return float(levels[0])
    preamble = " ".join(cell for cells in table.preamble for cell in cells)
    if vortex := re.search(r"Hub-Height= ?(\d+(?:\.\d+)?)", preamble):
        return float(vortex[1]) or None
    found = [re.fullmatch(r"(\d+(?:\.\d+)?) ?(m|ft)?", each) for each in _logged(table, "height")]
    feet = "ft" if unit == "mph" else "m"
    heights = {float(each[1]) * (FOOT if (each[2] or feet) == "ft" else 1) for each in found if each} - {0.0}
    return round(heights.pop(), 2) if len(heights) == 1 else None
