"""Wind as a table: a rose in long form, Weibull sectors, a matrix, or a time series."""

from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading, Table, has_columns, read_table
from jaxfarm.io.winds.channels import Kind, channels, is_series_header
from jaxfarm.io.winds.loggers import is_sam, logged_place
from jaxfarm.io.winds.matrix import is_matrix_header, read_matrix
from jaxfarm.io.winds.roses import is_rose, is_weibull, read_rose
from jaxfarm.io.winds.series import read_series
from jaxfarm.io.winds.times import record_times
from jaxfarm.io.winds.units import DIRECTION, SPEED

MOST_SCATTERED_BINS = 360 * 40


def read_wind_tables(paths: list[Path], reading: Reading) -> dict[str, Any]:
    named = {
        Heading.parse(str(reading.stated[key])).key
        for key in ("speed_column", "direction_column")
        if key in reading.stated
    }

    def is_header(row: list[Heading]) -> bool:
        as_named = bool(named) and named <= {each.key for each in row}
        return as_named or is_weibull(row) or is_rose(row) or is_series_header(row) or is_matrix_header(row)

    def is_wanted(row: list[Heading]) -> list[bool]:
        is_long = is_series_header(row) and not is_rose(row) and not is_weibull(row)
        return [not is_long or not each.column or bool(each.kind) or each.is_named(named) for each in channels(row)]

    expected = "wind speed and direction (see --speed-column), or of a matrix that starts with wind_direction,"
    tables = (read_table(path, is_header, expected, reading, is_wanted=is_wanted) for path in paths)
    table = next(tables)
    if not (is_weibull(table.headings) or is_matrix_header(table.headings) or _is_rose_on_a_grid(table)):
        if not named:
            _refuse_a_rose_without_probabilities(table)
        reading.place = logged_place(table)
        return read_series(chain([table], tables), reading)
    if len(paths) > 1:
        raise InputError(f"{paths[0]}: is a whole climate, and cannot be joined with {paths[1]}")
    if is_matrix_header(table.headings):
        return read_matrix(table)
    return read_rose(table, reading)


def _is_rose_on_a_grid(table: Table) -> bool:
    """Otherwise its rows are records or scattered states, which are counted into bins."""
    if not is_rose(table.headings):
        return False
    if not has_columns(table.headings, DIRECTION):
        return True
    directions, speeds = (table.texts(table.column(names)) for names in (DIRECTION, SPEED))
    bins, repeats = (
        len(set(directions)) * len(set(speeds)),
        len(set(zip(directions, speeds, strict=True))) < len(speeds),
    )
    if repeats and has_columns(table.headings, ("state", "month", "season")):
        return False
    if len(speeds) < bins / 5 and (repeats or bins > MOST_SCATTERED_BINS or len(set(speeds)) > limits.SPEEDS):
        return False
    return np.unique(record_times(table, channels(table.headings), [])).size < 2


def _refuse_a_rose_without_probabilities(table: Table) -> None:
    """Such a rose has a column of unknown meaning, or every direction with every speed, once."""
    every = channels(table.headings)
    if any(each.kind in (Kind.TIME, Kind.WEIGHT) or (each.kind == Kind.SPEED and each.height) for each in every):
        return
    if is_sam(table) or np.isfinite(record_times(table, every, [])).any():
        return
    pairs = {tuple(cells[:2]) for _, cells in table.rows}
    like_a_rose = 2 < len(pairs) == len(table.rows) > 0.5 * len(set(table.texts(0))) * len(set(table.texts(1)))
    if any(not each.kind and each.key not in ("", "unnamed0", "index") for each in every) or like_a_rose:
        raise InputError(
            f"{table.path}: has neither a probability column, as a rose needs, nor a time column. "
            "If it is a series, name its --speed-column"
        )
