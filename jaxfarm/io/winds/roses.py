"""A rose in long form, and Weibull sectors, from a table."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading, Table, has_columns
from jaxfarm.io.winds.compass import bearings
from jaxfarm.io.winds.labels import COUNT, DIRECTION, FREQUENCY, SPEED
from jaxfarm.io.winds.loggers import channels_of
from jaxfarm.io.winds.preamble import logged_unit
from jaxfarm.records.account import account, in_words
from jaxfarm.records.channels import Channel, Kind
from jaxfarm.records.plausible import note_mean_speed
from jaxfarm.records.sensors import speed_unit
from jaxfarm.records.units import DEGREES, FRACTION, METRES_A_SECOND, spelt
from jaxfarm.wind.climates import as_fractions

TURBULENCE = ("turbulenceintensity", "turbulenceintensities", "ti", "turbulence")
DENSITY = ("airdensity", "density", "rho")
SCALE, SHAPE, PROBABILITY = ("weibulla",), ("weibullk",), ("probability",)
SECTOR = ("sector", "sectorcentre", "sectorcenter")
_WEIBULL = "(weibull|wb|param(eter)?)*({})(weibull|wb|param(eter)?|factor|coef(ficient)?|{})*"
_SPELLINGS = {
    PROBABILITY: (FREQUENCY, "f|p|w|share"),
    SCALE: (_WEIBULL.format("scale|a", "scale|a|c|λ|lambda"), _WEIBULL.format("c|λ|lambda|η|eta", "scale")),
    SHAPE: (_WEIBULL.format("shape|form|k", "shape|k|β|beta"), _WEIBULL.format("β|beta", "shape")),
    DIRECTION: (
        "(wind|sector|mean|cent(re|er))*(dir(ection)?|wd|richtung)(sector|cent(re|er)|bin)*",
        "θ|theta|(sector|cent(re|er))*(angle|azimuth)",
    ),
    SPEED: ("(mean)?(wind)?(speed|ws|velocity)(bin|cent(re|er))*", ""),
}
"""Patterns for the keys of each column. The second has what textbooks write for Weibull sectors, and only for those."""
NOTES, WITHIN = "source_note", "within_bin"
WITHIN_SCALE = 100_000
"""A saved rose has the shares within a bin as whole numbers, which no decimal comma can change."""
PROFILE = {
    "reference_height": ("height",),
    "air_density": ("air_density",),
    "shear_exponent": ("shear", "exponent"),
    "roughness_length": ("shear", "roughness"),
}
"""The columns in which a saved rose keeps these keys of the `wind` section."""


def spelt_out(row: list[Heading], with_letters: bool = False) -> list[Heading]:
    """Each column that a rose needs gets its plain key, unless another has that."""
    for names, (pattern, letters) in _SPELLINGS.items():
        for each_pattern in (pattern, letters) if with_letters and letters else (pattern,):
            if not has_columns(row, names):
                row = [
                    replace(each, key=names[0])
                    if not each.meaning and re.fullmatch(each_pattern, each.key[:40])
                    else each
                    for each in row
                ]
    return row


def is_weibull(row: list[Heading]) -> bool:
    return has_columns(spelt_out(row, with_letters=True), DIRECTION + SECTOR, SCALE, SHAPE)


def is_rose(row: list[Heading]) -> bool:
    return has_columns(spelt_out(row), DIRECTION + SECTOR, SPEED, PROBABILITY)


def read_rose(table: Table, reading: Reading) -> dict[str, Any]:
    are_sectors, channels = is_weibull(table.headings), channels_of(table.headings)
    table = replace(table, headings=spelt_out(table.headings, are_sectors))
    speed = channels[table.column(SCALE if are_sectors else SPEED)]
    unit = speed_unit(speed, reading.take("speed_unit"), logged_unit(table), str(table.path), reading.columns.how)
    table.headings[speed.column] = replace(table.headings[speed.column], unit=unit)
    if are_sectors:
        wind = _weibull(table, _directions(table))
    else:
        wind = _rose(table, _directions(table), _within(table, SPEED, METRES_A_SECOND, 0, 120))
    _check_mean_speed(table, speed.column)
    wind |= ({"height": speed.height} if speed.is_stated and speed.height else {}) | _profile(table)
    _give_account(table, channels, speed._replace(height=wind.get("height"), unit=unit or "m/s"), reading)
    if (column := table.find([NOTES.replace("_", "")])) is not None:
        reading.notes += (saved := [each for each in table.texts(column) if each])
        if reading.survey is not None:
            reading.survey["lasting_notes"] = saved
    return wind


def _check_mean_speed(table: Table, column: int) -> None:
    speeds, weights = table.numbers(column, METRES_A_SECOND), table.numbers(table.column(PROBABILITY))
    if np.unique(speeds).size > 5:  # fewer are a study of chosen conditions, and no site's climate
        mean = float(np.average(speeds, weights=weights)) * (0.89 if table.headings[column].key in SCALE else 1)
        note_mean_speed(table.path.name, mean, bool(table.headings[column].unit), "in its heading", table.notes)


def _give_account(table: Table, channels: list[Channel], speed: Channel, reading: Reading) -> None:
    """Plain headings need no note, unless a column was left."""
    are_sectors = table.headings[speed.column].key in SCALE
    taken = [speed._replace(kind=Kind.SCALE if are_sectors else Kind.SPEED)]
    roles: dict[Kind, tuple[str, ...]] = {
        Kind.DIRECTION: DIRECTION if has_columns(table.headings, DIRECTION) else SECTOR,
        Kind.WEIGHT: PROBABILITY,
    }
    roles |= {Kind.TURBULENCE: TURBULENCE, Kind.DENSITY: DENSITY, Kind.HEIGHT: ("referenceheight",)}
    roles |= {Kind.SHEAR: ("shearexponent",)} | ({Kind.SHAPE: SHAPE} if are_sectors else {})
    for kind, column in ((kind, table.find(names)) for kind, names in roles.items()):
        if column is not None:
            unit = channels[column].unit or "degrees" * (kind == Kind.DIRECTION)
            taken.append(channels[column]._replace(kind=kind, unit=spelt(unit)))
    rows = account((each for each in channels if not are_sectors or each.kind != Kind.SPEED), taken)
    if reading.survey is not None:
        reading.survey["channels"] = rows
    if not all(row["taken"] for row in rows):
        table.notes.append(
            f"{table.path.name} was read as a rose: {in_words(rows)} Of the air, only these have an effect on a rose: "
            "turbulence_intensity, air_density and reference_height."
        )


def _directions(table: Table) -> np.ndarray:
    names = DIRECTION if has_columns(table.headings, DIRECTION) else SECTOR
    texts = table.texts(table.column(names))
    points_by_name = bearings(texts)
    if len(points_by_name) == len(set(texts)):
        return np.array([points_by_name[each] for each in texts])
    directions = _within(table, names, DEGREES, -360, 360.01)
    points = np.unique(directions)
    if points.size > 3 and any(
        np.allclose(np.diff(points) * n, 2 * np.pi, rtol=0.03) for n in (points.size, points.size - 1)
    ):
        raise table.refusal("its directions look like radians; if they are, put (rad) after their heading")
    if names == SECTOR and (np.diff(np.unique(directions)) == 1).all() and directions.max() < 359:
        raise InputError(f"{table.path}: its sectors are numbered; add a column wind_direction with their centres")
    return directions % 360


def _profile(table: Table) -> dict[str, Any]:
    wind: dict[str, Any] = {}
    for name, (key, *inner) in PROFILE.items():
        if (column := table.find(DENSITY if key == "air_density" else [name.replace("_", "")])) is None:
            continue
        if np.ptp(values := table.numbers(column)) == 0:
            value = float(values[0])
        elif key == "air_density":
            value = round(float(np.average(values, weights=table.numbers(table.column(PROBABILITY)))), 4)
            table.notes.append(f"{table.path.name}: its air density varies, and the mean of {value:g} kg/m³ was taken.")
        else:
            table.notes.append(f"{table.path.name}: '{table.headings[column].text}' varies, and was not used.")
            continue
        wind[key] = {inner[0]: value} if inner else value
    return wind


def _within(
    table: Table, names: tuple[str, ...], units: Mapping[str, float] | None, low: float, high: float
) -> np.ndarray:
    column = table.column(names)
    values = table.numbers(column, units)
    if (outside := (values < low) | (values > high)).any():
        cause = f"{table.headings[column].text} is {values[outside][0]:g}"
        raise table.error(
            outside, f"{cause}, but must be " + (f"{low:g} to {high:g}" if high < np.inf else f"{low:g} or more")
        )
    return values


def _probability(table: Table) -> np.ndarray:
    heading = table.headings[table.column(PROBABILITY)]
    key = Heading.parse(heading.text).key
    percent = spelt(heading.unit) == "%" or key.startswith("percent")
    values = _within(table, PROBABILITY, None, 0, np.inf)
    try:
        return as_fractions(values, table.notes, "%" if percent else "count" if key in COUNT else "")
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def _weibull(table: Table, directions: np.ndarray) -> dict[str, Any]:
    columns = (
        directions,
        _probability(table),
        _within(table, SCALE, METRES_A_SECOND, 0, 120),
        _within(table, SHAPE, None, 0, 30),
    )
    names = "directions", "probability", "scale", "shape"
    wind: dict[str, Any] = {"weibull": {name: values.tolist() for name, values in zip(names, columns, strict=True)}}
    if has_columns(table.headings, TURBULENCE):
        wind["turbulence_intensity"] = _within(table, TURBULENCE, FRACTION, 0, 1)[:, None].tolist()
    return wind


def _rose(table: Table, directions: np.ndarray, speeds: np.ndarray) -> dict[str, Any]:
    (directions, row), (speeds, column) = (
        np.unique(each.round(9), return_inverse=True) for each in (directions, speeds)
    )
    limits.check(directions.size, limits.DIRECTIONS, f"directions in {table.path}")
    limits.check(speeds.size, limits.SPEEDS, f"speeds in {table.path}")
    repeated = np.ones(row.size, bool)
    repeated[np.unique(row * speeds.size + column, return_index=True)[1]] = False
    if repeated.any():
        at = repeated.argmax()
        raise table.error(
            repeated, f"{directions[row[at]]:g}° at {speeds[column[at]]:g} m/s is given twice (0° is 360°)"
        )

    def matrix(values: np.ndarray, missing: float) -> list[list[float]]:
        filled = np.full((directions.size, speeds.size), missing)
        filled[row, column] = values
        return filled.tolist()

    rose = {
        "directions": directions.tolist(),
        "speeds": speeds.tolist(),
        "probability": matrix(_probability(table), 0.0),
    }
    if table.find([WITHIN.replace("_", "")]) is not None:
        rose["within"] = _shares_within_bins(table, column)
    if not has_columns(table.headings, TURBULENCE):
        return {"rose": rose}
    turbulence = _within(table, TURBULENCE, FRACTION, 0, 1)
    return {"rose": rose, "turbulence_intensity": matrix(turbulence, turbulence[0])}


def _shares_within_bins(table: Table, speed_of_row: np.ndarray) -> list[list[float]]:
    """A saved rose has them in one row of each speed, with spaces between."""
    cells = [text.split() for text in table.texts(table.column([WITHIN.replace("_", "")]))]
    parts = max(1, *map(len, cells))
    is_faulty = np.array([bool(cell) and not (len(cell) == parts and "".join(cell).isdecimal()) for cell in cells])
    if is_faulty.any():
        raise table.error(is_faulty, f"{WITHIN} must hold {parts} whole numbers with spaces between")
    shares = np.zeros((speed_of_row.max() + 1, parts))  # a row of zeros is even
    for speed, cell in zip(speed_of_row, cells, strict=True):
        shares[speed, : len(cell)] = [int(each) / WITHIN_SCALE for each in cell]
    return shares.tolist()
