"""Power and thrust curves in a table. Several may stand side by side, or one under the other."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import InputError, listed
from jaxfarm.io.numbers import is_number
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading, Table, read_table
from jaxfarm.io.table_rows import Row
from jaxfarm.io.turbines.choice import Choice, PerformanceTable
from jaxfarm.io.turbines.curves import Curve
from jaxfarm.io.turbines.headings import DENSITY_WORD, UNITS, Column, columns_of, densities_in
from jaxfarm.io.turbines.plausible import is_sawtooth, watts_in_unit
from jaxfarm.records.units import METRES_A_SECOND
from jaxfarm.turbines.turbine import STANDARD_DENSITY

NORMAL_MODE = re.compile(r"\b(standard|normal|default)\b|^$", re.I)


def read_curves(path: Path, reading: Reading) -> dict[str, Any]:
    table = read_table(path, _is_header, "the columns wind_speed and power", reading)
    speed = _columns(table, "wind_speed")[0].at
    powers = _columns(table, "power")
    captions = _take_captions(table, speed, powers[0].at)
    thrusts = _columns(table, "Ct") or _plain_thrust(table)
    needs = {"--diameter": "diameter", "--hub-height": "hub_height"}
    if not thrusts:
        needs["--thrust (a constant thrust coefficient)"] = "thrust_coefficient"
    require(path, reading.stated, needs)
    watts = {each: watts_in_unit(path, each.heading, _curve(table, speed, each.at), reading) for each in powers}
    tables = []
    for mode, block in _blocks(table, speed, powers + thrusts):
        for column in powers:
            speeds, values = _curve(block, speed, column.at)
            if is_sawtooth(speeds, values) and len(set(speeds)) < len(speeds):
                raise InputError(f"{path}: holds several curves in one; keep one, or tell them apart by a column mode")
            power = speeds, values * watts[column]
            thrust = _thrust(block, speed, column, thrusts, reading)
            density = reading.number("curve_density", 0.3, 2) or column.density
            density = density or _density(block, _caption(table, block, captions), reading)
            tables.append(PerformanceTable(power, thrust, density, mode=f"{mode} {column.mode}".strip()))
    for key in ("thrust_coefficient", "curve_density", "power_unit"):
        reading.take(key)
    normal = next((each.mode for each in tables if NORMAL_MODE.search(each.mode)), tables[0].mode)
    tables = [each._replace(is_normal=each.mode == normal) for each in tables]
    return {"name": path.stem, "tables": Choice.among(path, tables, reading)}


def require(path: Path, turbine: dict[str, Any], needs: dict[str, str]) -> None:
    if missing := [flag for flag, key in needs.items() if turbine.get(key) is None]:
        raise InputError(f"{path}: does not say all that a turbine needs; give {' and '.join(missing)}")


def _is_header(row: list[Heading]) -> bool:
    """Units alone, as in m/s and kW, stand under the header, unless the thrust is named beside them."""
    speeds, powers, thrusts = (columns_of(quantity, row) for quantity in ("wind_speed", "power", "Ct"))
    is_named = any(each.heading.text.lower().strip("[]()") not in UNITS["wind_speed"] for each in speeds)
    return bool(speeds and powers and (is_named or thrusts))


def _columns(table: Table, quantity: str) -> list[Column]:
    """There is one speed. Several powers or thrusts must differ in their mode or their density."""
    columns = columns_of(quantity, table.headings)
    most = 1 if quantity == "wind_speed" else len({(each.mode, each.density) for each in columns})
    if len(columns) > most:
        choices = " and ".join(f"'{table.headings[each.at].text}'" for each in columns)
        raise table.refusal(f"the columns {choices} may each be the {quantity}; keep one")
    return columns


def _plain_thrust(table: Table) -> list[Column]:
    """A column named thrust holds the coefficient only if it has no unit and stays small."""
    at = table.find(["thrust"])
    if at is None or table.headings[at].unit or (table.numbers(at, gaps=True) > 5).any():
        return []
    return [Column(at, table.headings[at], "", None)]


def _thrust(table: Table, speed: int, power: Column, thrusts: list[Column], reading: Reading) -> Curve:
    """The constant that the user gave, or else the column that best fits the power's mode and density."""
    constant = reading.number("thrust_coefficient", 0, 2)
    if constant is not None:
        speeds = table.numbers(speed, METRES_A_SECOND)
        return np.array([speeds.min(), speeds.max()]), np.full(2, constant)
    column = max(thrusts, key=lambda each: (each.mode == power.mode, each.density == power.density))
    return _curve(table, speed, column.at)


def _take_captions(table: Table, speed: int, power: int) -> list[Row]:
    """Take the lines of words between and under the curves out of the table."""
    captions = []
    for row, speed_text, power_text in zip(table.rows, table.texts(speed), table.texts(power), strict=True):
        _, cells = row
        text = " ".join(cells)
        is_prose = re.search("[a-z]", text, re.I) and not speed_text[:1].isdigit() and not is_number(power_text)
        if is_prose or (densities_in(text) and not is_number(speed_text)):
            captions.append(row)
    lines = {line for line, _ in captions}
    table.rows = [row for row in table.rows if row[0] not in lines]
    return captions + table.comments


def _blocks(table: Table, speed: int, curves: list[Column]) -> list[tuple[str, Table]]:
    """The rows of each curve, and its mode. Columns tell stacked curves apart, or else the speeds start again."""
    speeds = table.numbers(speed, METRES_A_SECOND)
    has_power = np.array(table.texts(curves[0].at)) != ""
    powered, power = _curve(table, speed, curves[0].at)
    has_repeats = len(powered) - len(set(powered)) > 2  # a step at cut-in or cut-out repeats a speed too
    is_stacked = has_repeats or is_sawtooth(powered, power)

    def are_curves(labels: np.ndarray) -> bool:
        groups = [speeds[has_power & (labels == each)] for each in np.unique(labels)[:200]]
        return len(groups) > 1 and all(len(each) > 2 and np.ptp(each) > np.ptp(powered) / 3 for each in groups)

    others = [at for at in range(len(table.headings)) if at not in (speed, *(each.at for each in curves))]
    if not is_stacked:
        others = [at for at in others if re.search(f"mode|{DENSITY_WORD}", table.headings[at].key)]
    telling = [at for at in others if are_curves(np.array(table.texts(at)))]
    labels = np.array(["\n".join(cells) for cells in zip(*map(table.texts, telling), strict=True)])
    if not telling:
        steps = np.sign(np.diff(speeds, prepend=speeds[0]))
        labels = np.cumsum(steps == (1 if steps.sum() < 0 else -1))  # each step against the usual way starts a curve
    if not are_curves(labels) or not (telling or is_stacked):
        return [("", table)]
    blocks = [
        replace(table, rows=[table.rows[row] for row in np.flatnonzero(labels == each)])
        for each in dict.fromkeys(labels)
    ]
    naming = [at for at in telling if not re.search(DENSITY_WORD, table.headings[at].text, re.I)]
    return [(" ".join(block.texts(at)[0] for at in naming), block) for block in blocks]


def _caption(table: Table, block: Table, captions: list[Row]) -> list[list[str]]:
    """The lines that may state a curve's density: those just above it, or else the table's titles and footnotes."""
    first, last = block.rows[0][0], table.rows[-1][0]
    before = max((line for line, _ in table.rows if line < first), default=0)
    own = [cells for line, cells in captions if before < line < first]
    if any(densities_in(" ".join(cells)) for cells in own):
        return own
    return table.preamble + [cells for line, cells in captions if line > last]


def _density(block: Table, caption: list[list[str]], reading: Reading) -> float:
    """From a column of its own, or else from the caption, where a value may also stand under its name."""
    texts = [" ".join(cells) if block.separator != "," else ",".join(cells) for cells in caption]
    texts += [" ".join(pair) for rows in pairwise(caption) for pair in zip(*rows, strict=False) if is_number(pair[1])]
    found = {value for text in texts for value in densities_in(text)}
    for at, heading in enumerate(block.headings):
        if re.fullmatch(rf"(ref(erence)?)?(air|luft)?{DENSITY_WORD}(air|ref)?(kgm3)?", heading.key):
            values = block.numbers(at, gaps=True)
            found = set(values[values > 0].tolist()) or found
    if len(found) > 1:
        raise InputError(
            f"{block.path}: names an air density of {listed(sorted(found))} kg/m³; "
            f"say which its curve holds for with --set {reading.option('curve_density')}=VALUE"
        )
    return found.pop() if found else STANDARD_DENSITY


def _curve(table: Table, speed: int, column: int) -> Curve:
    """Two curves on different speeds leave each other's cells empty."""
    heading = table.headings[column].text
    values = table.numbers(column, gaps=True)
    filled = np.array(table.texts(column)) != ""
    faulty = filled & np.isnan(values)
    if faulty.any():
        raise table.error(faulty, f"{heading} is no number")
    if filled.sum() < 2:
        raise InputError(f"{table.path}: {heading} needs at least two values")
    if not filled.all():
        table.notes.append(f"{table.path.name}: {(~filled).sum()} empty cells of {heading} were passed over.")
    return table.numbers(speed, METRES_A_SECOND)[filled], values[filled]
