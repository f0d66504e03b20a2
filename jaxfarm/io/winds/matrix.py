"""A rose as a matrix, with directions along one side and speeds along the other."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.numbers import is_number, parse_numbers
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import TOTALS, Heading, Table
from jaxfarm.io.winds.compass import bearings
from jaxfarm.io.winds.preamble import logged_unit
from jaxfarm.records.plausible import note_mean_speed
from jaxfarm.records.units import converted, is_unit, speed_units_in
from jaxfarm.wind.climates import as_fractions

_LABEL = re.compile(
    r"(?:ws|wd)?[ _=]?([<>≥≤]=?)? ?([\d.,]+(?:e[-+]?\d+)?)"
    r"(?: ?(?:-|–|to) ?([\d.,]+))? ?(\+)? ?[\[(]?(?:°|deg|m/s|mph|km/?h|kph|kn(?:ots)?|kts?|ft/s)?[\])]?"
)


def _are_labels(cells: list[str]) -> np.ndarray:
    points = bearings(cells)
    return np.array([each in points or bool(_LABEL.fullmatch(each)) for each in cells])


def is_matrix_header(row: list[Heading]) -> bool:
    labels = [each.text.lower() for each in row[1:] if each.key not in TOTALS]
    corner = row[0].text.lower()
    names_an_axis = not corner or re.search(r"dir|sector|speed|wd|ws|deg|m/s|bin|[\\/]", corner) is not None
    return names_an_axis and len(labels) > 1 and bool(_are_labels(labels).all())


def read_matrix(table: Table, reading: Reading) -> dict[str, Any]:
    columns = [index for index, each in enumerate(table.headings) if index and each.key not in TOTALS]
    across, down = [table.headings[index].text.lower() for index in columns], [each.lower() for each in table.texts(0)]
    if not _are_labels(down).all():
        raise table.error(~_are_labels(down), "its first cell is no speed or direction")
    values = np.column_stack([table.numbers(index, gaps=True) for index in columns])
    blank = np.column_stack([[cell in ("", "-") for cell in table.texts(index)] for index in columns])
    if (faulty := (~blank & ~(values >= 0)).any(1)).any():
        raise table.error(faulty, "has a frequency that is negative or no number")
    values = np.where(blank, 0.0, values)
    if not _directions_run_down(table, down, across):
        values, down, across = values.T, across, down
    sums = values.sum(1)
    if len(sums) > 2 and any(np.allclose(sums, whole, rtol=0.01) for whole in (1, 100, 1000)):
        raise InputError(
            f"{table.path}: each direction sums to {sums[0]:.0f}; multiply it by that direction's frequency"
        )
    unit = reading.take("speed_unit") or _speed_unit(table, across)
    if not is_unit(unit, "m/s"):
        raise InputError(
            f"{table.path}: its unit of speed is unclear ({unit}); give --speed-unit as m/s, km/h or knots"
        )
    try:
        probability = as_fractions(values, table.notes)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    speeds = converted(_centres(across), unit, "m/s")
    table.notes.append(
        f"{table.path.name} was read as a matrix of {len(down)} directions and {len(across)} speeds in {unit or 'm/s'}."
    )
    if speeds.size > 5:
        mean = float(np.average(speeds, weights=probability.sum(0)))
        note_mean_speed(table.path.name, mean, bool(unit), "with --speed-unit", table.notes)
    rose = {"directions": _centres(down) % 360, "speeds": speeds, "probability": probability}
    return {"rose": {name: each.tolist() for name, each in rose.items()}}


def _speed_unit(table: Table, speeds: list[str]) -> str:
    """From its corner, its speeds or a row of units, or else from its titles and footnotes."""
    said = [table.headings[0].written or table.headings[0].text, *speeds, *(each.unit for each in table.headings)]
    units = sorted({unit for each in said for unit in speed_units_in(each)})
    remarks = table.preamble + [cells for _, cells in table.comments]
    return " or ".join(units) or logged_unit(replace(table, preamble=remarks))


def _directions_run_down(table: Table, down: list[str], across: list[str]) -> bool:
    is_down, is_across = (
        set(each) == set(bearings(each)) or np.nanmax(_centres(each), initial=0) > 90 for each in (down, across)
    )
    if is_down != is_across:
        return bool(is_down)
    if first := re.search(r"(dir|sector|wd)|speed|ws", table.headings[0].text.lower()):
        return first[1] is not None
    raise table.refusal("head the first column wind_direction or wind_speed, to say which it holds")


def _centres(labels: list[str]) -> np.ndarray:
    """A range stands for its middle, and an open one for half a usual bin past its edge."""
    centres, sides, points = [], [], bearings(labels)
    for label in labels:
        sign, low, high, plus = found.groups() if (found := _LABEL.fullmatch(label)) else (None, "", None, None)
        start, end = (parse_numbers([each.replace(",", ".")], ".")[0] for each in (low, high or low))
        centres.append((start + end + 360 * (end < start)) / 2 if is_number(low) else points.get(label, np.nan))
        sides.append(1 if plus or (sign or " ")[0] in ">≥" else -1 if sign else 0)
    closed = np.sort(np.array(centres)[np.array(sides) == 0])
    return np.maximum(centres + np.array(sides) * (np.median(np.diff(closed)) / 2 if closed.size > 1 else 0.0), 0.0)
