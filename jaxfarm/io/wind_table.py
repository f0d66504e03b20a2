"""Wind as a table: a rose in long form, Weibull sectors, or a time series."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.case.winds import as_fractions
from jaxfarm.errors import InputError
from jaxfarm.io.table import Heading, Table, has_columns, read_table

DIRECTION = ("winddirection", "winddirections", "direction", "wd", "wdir", "dir")
SPEED = ("windspeed", "windspeeds", "speed", "ws", "wspd")
COUNT = ("count", "counts", "hours")
PROBABILITY = ("probability", "prob", "frequency", "freq", "freqval", "weight", "weights", "percent", *COUNT)
TURBULENCE = ("turbulenceintensity", "turbulenceintensities", "ti")
SCALE = ("weibulla", "a", "scale")
SHAPE = ("weibullk", "k", "shape")
TIME = ("time", "timestamp", "date", "datetime")

DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "°"), 1.0)
METRES_A_SECOND = (
    dict.fromkeys(("", "m/s", "m_s", "ms", "mps", "m s-1"), 1.0)
    | dict.fromkeys(("knots", "kn", "kt", "kts"), 1852 / 3600)
    | {"mph": 0.44704, "km/h": 1 / 3.6, "kmh": 1 / 3.6}
)
FRACTION = {"": 1.0, "%": 0.01, "pct": 0.01}


def _is_header(row: list[Heading]) -> bool:
    return has_columns(row, DIRECTION, SPEED) or has_columns(row, DIRECTION, SCALE, SHAPE)


def read_wind_table(path: Path, notes: list[str]) -> dict[str, Any]:
    """The keys of the `wind` section that a file holds."""
    table = read_table(path, _is_header, "the columns wind_direction, wind_speed and probability", notes)
    directions = _within(table, DIRECTION, DEGREES, -360, 360) % 360
    if has_columns(table.headings, SCALE, SHAPE):
        return _weibull(table, directions)
    speeds = _within(table, SPEED, METRES_A_SECOND, 0, 120)
    if has_columns(table.headings, PROBABILITY):
        return _rose(table, directions, speeds)
    # Every direction with every speed, once, is a rose that has lost its probabilities.
    pairs = len(np.unique(directions + 1j * speeds))
    like_a_rose = pairs == len(speeds) > 0.5 * len(np.unique(directions)) * len(np.unique(speeds)) and pairs > 2
    if (len(table.headings) > 2 or like_a_rose) and not has_columns(table.headings, TIME):
        raise InputError(f"{path}: has neither a probability column, as a rose needs, nor a time column")
    notes.append(f"{path.name} was read as a time series of {len(speeds):,} equally weighted records.")
    return {"series": {"directions": directions, "speeds": speeds}}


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
