"""Wind as a table: a rose in long form, Weibull sectors, a matrix, or a time series."""

from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.columns import columns_named
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading, Table, has_columns, read_table
from jaxfarm.io.winds.labels import DIRECTION, SPEED
from jaxfarm.io.winds.loggers import FIRST_COLUMNS, channels_of, is_series_header, series_of
from jaxfarm.io.winds.matrix import is_matrix_header, read_matrix
from jaxfarm.io.winds.preamble import logged_place
from jaxfarm.io.winds.roses import is_rose, is_weibull, read_rose, spelt_out
from jaxfarm.io.winds.series import read_series
from jaxfarm.io.winds.times import is_date
from jaxfarm.records.channels import Kind, Series

MOST_SCATTERED_BINS = 360 * 40


def read_wind_tables(paths: list[Path], source: str, reading: Reading) -> dict[str, Any]:
    named = [str(reading.stated[key]).strip() for key in ("speed_column", "direction_column") if key in reading.stated]

    def named_in(row: list[Heading]) -> list[list[int]]:
        return [columns_named(name, [each.written or each.text for each in row]) for name in named]

    def is_header(row: list[Heading]) -> bool:
        if is_date(row[0].written or row[0].text):  # a record, of which a thousand would be slow to label
            return False
        as_named = bool(named) and all(named_in(row)) and not all(map(str.isdecimal, named))
        return as_named or is_weibull(row) or is_rose(row) or is_series_header(row) or is_matrix_header(row)

    def is_wanted(row: list[Heading]) -> list[bool]:
        is_long = is_series_header(row) and not is_rose(row) and not is_weibull(row)
        always = {*range(FIRST_COLUMNS if is_long else len(row)), *chain(*named_in(row))}
        return [each.column in always or each.kind != Kind.NONE for each in channels_of(row)]

    expected = "wind speed and direction (see --speed-column), or of a matrix that starts with wind_direction,"
    is_alone = len(paths) == 1
    tables = (read_table(path, is_header, expected, reading, is_wanted=is_wanted, is_alone=is_alone) for path in paths)
    table = next(tables)
    if not (is_weibull(table.headings) or is_matrix_header(table.headings) or _is_rose_on_a_grid(table, reading)):
        series = series_of(table, reading)
        if not named and not any(each.is_stated and each.kind == Kind.SPEED for each in series.channels):
            _refuse_a_rose_without_probabilities(table, series)
        reading.place = logged_place(table)
        wind = read_series(chain([series], (series_of(each, reading) for each in tables)), reading, source)
        reading.columns.match(paths[0], [each.written or each.text for each in table.headings])
        return wind
    if not is_alone:
        raise InputError(f"{paths[0]}: is a whole climate, and cannot be joined with {paths[1]}")
    return (read_matrix if is_matrix_header(table.headings) else read_rose)(table, reading)


def _is_rose_on_a_grid(table: Table, reading: Reading) -> bool:
    """Otherwise its rows are records or scattered states, which are counted into bins."""
    if not is_rose(table.headings):
        return False
    written, table = table, replace(table, headings=spelt_out(table.headings))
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
    return np.unique(series_of(written, replace(reading, notes=[])).seconds).size < 2


def _refuse_a_rose_without_probabilities(table: Table, series: Series) -> None:
    """Such a rose has a column of unknown meaning, or every direction with every speed, once."""
    if series.of_kind(Kind.TIME, Kind.WEIGHT) or any(each.height for each in series.of_kind(Kind.SPEED)):
        return
    pairs = {tuple(cells[:2]) for _, cells in table.rows}
    like_a_rose = 2 < len(pairs) == len(table.rows) > 0.5 * len(set(table.texts(0))) * len(set(table.texts(1)))
    unknown = [
        each for each in series.of_kind(Kind.NONE) if table.headings[each.column].key not in ("", "unnamed0", "index")
    ]
    if unknown or like_a_rose:
        raise table.refusal(
            "has neither a probability column, as a rose needs, nor a time column. "
            "If it is a series, name its --speed-column"
        )
