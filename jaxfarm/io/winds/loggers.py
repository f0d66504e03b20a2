"""What loggers and data services state outside a table's headings."""

import re
from dataclasses import replace

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import listed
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
