"""The times of a table's records."""

import re
import warnings
from typing import Any

import numpy as np

from jaxfarm.io.numbers import is_number
from jaxfarm.io.table import Heading, Table
from jaxfarm.io.winds.channels import Channel, Kind

_DATE = re.compile(r"\d{1,4}[-/. ](\d{1,2}|[A-Za-z]{3})[-/. ]\d{2,4}(?!\d)")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[AaPp][Mm])?")
_DAYS_TO_1970 = 25569
_PARTS = "year", "month", "day", "hour", "minute"


def record_times(table: Table, every: list[Channel], notes: list[str]) -> np.ndarray:
    """In seconds since 1970, and NaN where they cannot be read."""
    unknown = np.full(len(table.rows), np.nan)
    columns = {Heading.parse(each.meaning).key: table.texts(each.column) for each in every if each.kind == Kind.TIME}
    if not columns and _DATE.match(table.rows[0][1][0]):  # under no heading, or one in another language
        columns = {"date": table.texts(0)}
    if not columns:
        return unknown
    import pandas as pd

    with warnings.catch_warnings(action="ignore"):
        readings = [pd.DatetimeIndex(each).as_unit("s") for each in _readings(pd, columns)]
    # Day and month taken the wrong way round fail, or scatter the records over a longer time.
    seconds = min(
        (np.where(each.isna(), np.nan, each.asi8) for each in readings),
        key=lambda each: (np.isnan(each).sum(), np.nansum(np.abs(np.diff(each)))),
        default=unknown,
    )
    if np.isnan(seconds).mean() <= 0.05:
        return seconds
    if not is_number(stamp := next(iter(columns.values()))[np.isnan(seconds).argmax()]):
        notes.append(f"times such as '{stamp[:40]}' could not be read, so its seasons and overlaps were not checked.")
    return unknown


def as_seconds(stamps: Any) -> np.ndarray:
    """Likewise for dates or their ISO texts. Plain numbers are no times."""
    import pandas as pd

    if (index := pd.Index(stamps)).dtype.kind in "biuf":
        return np.full(len(index), np.nan)
    times = pd.to_datetime(index, format="ISO8601", errors="coerce", utc=True).as_unit("s")
    return np.where(times.isna(), np.nan, times.asi8)


def _readings(pd: Any, columns: dict[str, list[str]]) -> list[Any]:
    """The times in each way that they may be meant."""
    if "yr" in columns:
        columns = {"year": columns["yr"]} | columns
    parts = {key: pd.to_numeric(columns[key], errors="coerce") for key in _PARTS if key in columns}
    if {"year", "month", "day"} <= set(parts):
        parts["year"] = parts["year"] + np.select([parts["year"] < 70, parts["year"] < 100], [2000, 1900])
        return [pd.to_datetime(parts, errors="coerce")]
    texts = [each for key, each in columns.items() if key not in _PARTS]
    if not texts:
        return []
    stamps = columns.get("date") or next((each for each in texts if _DATE.match(each[0])), texts[0])
    if re.fullmatch(r"1\d{9}(\.\d*)?|[3-9]\d{8}", stamps[0]):
        epoch = pd.to_numeric(stamps, errors="coerce")
        if not re.match(r"19[5-9]\d[01]\d[0-3]", stamps[0]):  # which would be YYYYMMDDHH
            return [pd.to_datetime(np.where(np.abs(epoch) < 4e9, epoch, np.nan), unit="s")]
    if re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", stamps[0]):  # a spreadsheet's count of days
        days = pd.to_numeric([each.replace(",", ".") for each in stamps], errors="coerce") - _DAYS_TO_1970
        if len(columns) == 1 and np.nanmax(np.abs(days)) < 40_000:
            return [pd.to_datetime(np.rint(days * 1440), unit="m")]
    if ":" not in stamps[0]:
        clocks = (each for key, each in columns.items() if _CLOCK.fullmatch(each[0]) or key == "time")
        if clock := next((each for each in clocks if each is not stamps), None):
            stamps = [f"{day} {at.zfill(4)}" for day, at in zip(stamps, clock, strict=True)]
        elif "hour" in parts:
            later = pd.to_timedelta(np.clip(parts["hour"] * 60 + parts.get("minute", 0), 0, 1500), unit="min")
            return [each + later for each in _parsed(pd, stamps)]
    return _parsed(pd, stamps)


def _parsed(pd: Any, stamps: list[str]) -> list[Any]:
    guess = pd.tseries.api.guess_datetime_format
    formats = {guess(each[:60], dayfirst=first) for each in stamps[:2] for first in (False, True)} - {None, "%Y"}
    formats = {each for each in formats if "%d" in each and not re.match(r"%Y.?%d", each)}
    if re.match(r"\d{4}-\d\d-\d\d", stamps[0]):
        formats = {"ISO8601"}
    elif re.fullmatch(r"\d{10}", stamps[0]):
        formats = {"%Y%m%d%H"}
    elif short := re.fullmatch(r"\d\d?([-/.])\d\d?\1\d\d( \d\d?:\d\d(:\d\d)?)?", stamps[0]):
        clock = " %H:%M" * bool(short[2]) + ":%S" * bool(short[3])
        formats = {short[1].join([*order, "%y"]) + clock for order in (("%d", "%m"), ("%m", "%d"))}
    return [pd.to_datetime(stamps, format=each, errors="coerce", utc=True) for each in sorted(formats)]
