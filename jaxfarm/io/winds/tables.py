"""Wind as a table: a rose in long form, Weibull sectors, a matrix, or a time series."""

from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading, Table, has_columns, read_table
from jaxfarm.io.winds import series
from jaxfarm.io.winds.matrix import is_matrix_header, read_matrix
from jaxfarm.io.winds.units import COMPASS, DEGREES, DIRECTION, FRACTION, METRES_A_SECOND, SPEED
from jaxfarm.wind.climates import as_fractions

COUNT = ("count", "counts", "hours")
PROBABILITY = (
    *("probability", "prob", "frequency", "freq", "freqval", "weight", "weights", "percent"),
    *("sectorprobability", "sectorfrequency", *COUNT),
)
TURBULENCE = ("turbulenceintensity", "turbulenceintensities", "ti")
SCALE = ("weibulla", "a", "scale", "weibullscale", "weibullc")
SHAPE = ("weibullk", "k", "shape", "weibullshape")
SECTOR = ("sector", "sectorcentre", "sectorcenter")
PROFILE = {
    "reference_height": ("height",),
    "shear_exponent": ("shear", "exponent"),
    "roughness_length": ("shear", "roughness"),
}
"""The columns in which a saved rose keeps these keys of the `wind` section."""


def _is_weibull(row: list[Heading]) -> bool:
    return has_columns(row, DIRECTION + SECTOR, SCALE, SHAPE)


def _is_rose(row: list[Heading]) -> bool:
    return has_columns(row, DIRECTION + SECTOR, SPEED, PROBABILITY)


def _is_series(row: list[Heading]) -> bool:
    return any(map(series.is_speed, row)) and any(map(series.is_direction, row))


def read_wind_tables(paths: list[Path], reading: Reading) -> dict[str, Any]:
    named = {
        Heading.parse(str(reading.stated[key])).key
        for key in ("speed_column", "direction_column")
        if key in reading.stated
    }

    def is_header(row: list[Heading]) -> bool:
        as_named = bool(named) and named <= {each.key for each in row}
        return as_named or _is_weibull(row) or _is_rose(row) or _is_series(row) or is_matrix_header(row)

    def is_wanted(row: list[Heading]) -> list[bool]:
        is_long = _is_series(row) and not _is_rose(row) and not _is_weibull(row)
        tests = series.is_speed, series.is_direction, series.is_time, lambda each: each.key in named
        return [not is_long or any(test(each) for test in tests) for each in row]

    expected = "wind speed and direction (see --speed-column), or of a matrix that starts with wind_direction,"
    tables = (read_table(path, is_header, expected, reading, is_wanted=is_wanted) for path in paths)
    table = next(tables)
    if not (_is_weibull(table.headings) or _is_rose(table.headings) or is_matrix_header(table.headings)):
        if not named and not series.has_sensors(table):
            _refuse_a_rose_without_probabilities(table)
        return series.read_series(chain([table], tables), reading)
    if len(paths) > 1:
        raise InputError(f"{paths[0]}: is a whole climate, and cannot be joined with {paths[1]}")
    if is_matrix_header(table.headings):
        return read_matrix(table)
    if _is_weibull(table.headings):
        return _weibull(table, _directions(table)) | _profile(table)
    return _rose(table, _directions(table), _within(table, SPEED, METRES_A_SECOND, 0, 120)) | _profile(table)


def _refuse_a_rose_without_probabilities(table: Table) -> None:
    """Such a rose has every direction with every speed, once."""
    pairs = {tuple(cells[:2]) for _, cells in table.rows}
    like_a_rose = 2 < len(pairs) == len(table.rows) > 0.5 * len(set(table.texts(0))) * len(set(table.texts(1)))
    if len(table.headings) > 2 or like_a_rose:
        raise InputError(
            f"{table.path}: has neither a probability column, as a rose needs, nor a time column. "
            "If it is a series, name its --speed-column"
        )


def _directions(table: Table) -> np.ndarray:
    names = DIRECTION if has_columns(table.headings, DIRECTION) else SECTOR
    if set(texts := [each.lower() for each in table.texts(table.column(names))]) <= set(COMPASS):
        return np.array([COMPASS[each] for each in texts])
    directions = _within(table, names, DEGREES, -360, 360)
    if names == SECTOR and (np.diff(np.unique(directions)) == 1).all() and directions.max() < 359:
        raise InputError(f"{table.path}: its sectors are numbered; add a column wind_direction with their centres")
    return directions % 360


def _profile(table: Table) -> dict[str, Any]:
    wind: dict[str, Any] = {}
    for name, (key, *inner) in PROFILE.items():
        if (column := table.find([name.replace("_", "")])) is not None and np.ptp(values := table.numbers(column)) == 0:
            wind[key] = {inner[0]: float(values[0])} if inner else float(values[0])
    return wind


def _within(
    table: Table, names: tuple[str, ...], units: dict[str, float] | None, low: float, high: float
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
    percent = heading.unit in ("%", "pct", "percent") or heading.key == "percent"
    values = _within(table, PROBABILITY, None, 0, np.inf)
    try:
        return as_fractions(values, table.notes, "%" if percent else "count" if heading.key in COUNT else "")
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
    if not has_columns(table.headings, TURBULENCE):
        return {"rose": rose}
    turbulence = _within(table, TURBULENCE, FRACTION, 0, 1)
    return {"rose": rose, "turbulence_intensity": matrix(turbulence, turbulence[0])}
