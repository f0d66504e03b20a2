"""The times of a table's records."""

import re
import warnings
from typing import Any

import numpy as np

from jaxfarm.io.winds.labels import TIME_PARTS
from jaxfarm.records.period import DAY, MONTHS

_DATE = re.compile(r"\d{1,4}[-/. ](\d{1,2}|[A-Za-z]{3})[-/. ]\d{2,4}(?!\d)")
_DIGITS = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(([012]\d)(\d\d){0,2})?")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm]|Z|[+-][\d:]+)?")
_MIDNIGHT = re.compile(r"^(\d+[-/. ]\w+[-/. ]\d+[ T]|\d{8}[ T]?)24(?=(:?00){0,2}(\.0+)?(Z|[+-][\d:]+)?$)")
_AMONG_DIGITS = re.compile(r"(?<=^\d{8})[:_](?=\d{4}$)|(?<=\d{8})\.0$")
"""As in 20200101:0010, or in 2020010100.0, which was saved as a number."""
_DAYS_TO_1970 = 25569


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell) or _DIGITS.fullmatch(_AMONG_DIGITS.sub("", cell)))


def record_times(columns: dict[str, list[str]]) -> np.ndarray | None:
    """In seconds since 1970, and NaN where they cannot be read. The columns are by their keys."""
    import pandas as pd

    with warnings.catch_warnings(action="ignore"):
        readings = _readings(pd, columns)
    # Day and month taken the wrong way round fail, or scatter the records over a longer time.
    return min(readings, key=lambda each: (np.isnan(each).sum(), np.nansum(np.abs(np.diff(each)))), default=None)


def as_seconds(stamps: Any, form: str = "ISO8601") -> np.ndarray:
    """Likewise for dates or their texts. Plain numbers are no times."""
    import pandas as pd

    index = pd.Index(stamps)
    if index.dtype.kind in "biuf":
        return np.full(len(index), np.nan)
    times = pd.to_datetime(index, format=form, errors="coerce", utc=True).as_unit("s")
    return np.where(times.isna(), np.nan, times.asi8)


def _readings(pd: Any, columns: dict[str, list[str]]) -> list[np.ndarray]:
    """The times in each way that they may be meant."""
    texts = {key: cells for key, cells in columns.items() if key not in (*TIME_PARTS, "doy")}
    if {"year", "month", "day"} <= set(columns) or {"year", "doy"} <= set(columns):
        stamps = _dates_from_parts(pd, columns)
    elif texts:
        # A forecast's valid time wins over the time of its start, and a full time over a date.
        dated = [key for key, cells in texts.items() if is_date(cells[0])]
        dated.sort(key=lambda key: ("valid" not in key, ":" not in texts[key][0]))
        stamps = texts[dated[0]] if dated else texts.get("date") or next(iter(texts.values()))
    else:
        return []
    later = _time_of_day(pd, {key: cells for key, cells in columns.items() if cells is not stamps})
    if _AMONG_DIGITS.search(stamps[0]):
        stamps = [_AMONG_DIGITS.sub("", each) for each in stamps]
    if re.fullmatch(r"1\d{9}(\d{3})?(\.\d*)?|[3-9]\d{8}", stamps[0]) and not _DIGITS.fullmatch(stamps[0]):
        epoch = pd.to_numeric(stamps, errors="coerce")
        epoch = np.where(epoch > 1e12, epoch / 1000, epoch)
        return [np.where(np.abs(epoch) < 4e9, np.floor(epoch), np.nan)]
    if re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", stamps[0]):  # a spreadsheet's count of days
        days = pd.to_numeric([each.replace(",", ".") for each in stamps], errors="coerce") - _DAYS_TO_1970
        if len(columns) == 1 and np.nanmax(np.abs(days)) < 40_000:
            return [np.rint(days * 1440) * 60.0]
    # 24:00 ends a day, and no library reads it.
    plain = [_MIDNIGHT.sub(r"\g<1>00", each) if "24" in each else each for each in stamps]
    next_day = DAY * np.array([one != other for one, other in zip(plain, stamps, strict=True)])
    readings = [as_seconds(plain, each) + next_day for each in _formats(pd, plain)]
    return [each if np.nan_to_num(each % DAY).any() else each + later for each in readings]


def _dates_from_parts(pd: Any, columns: dict[str, list[str]]) -> list[str]:
    year = pd.to_numeric(columns["year"], errors="coerce")
    year = year + np.select([year < 70, year < 100], [2000, 1900])
    if {"month", "day"} <= set(columns):
        names = {name.lower(): number + 1 for number, name in enumerate(MONTHS)}
        months = [names.get(each[:3].lower(), each) for each in columns["month"]]
        month, day = (pd.to_numeric(each, errors="coerce") for each in (months, columns["day"]))
        dates = pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce")
    else:
        days = pd.to_timedelta(pd.to_numeric(columns["doy"], errors="coerce").clip(0, 367) - 1, unit="D")
        dates = pd.to_datetime({"year": year, "month": 1, "day": 1}, errors="coerce") + days
    return dates.dt.strftime("%Y-%m-%d").fillna("").tolist()


def _time_of_day(pd: Any, columns: dict[str, list[str]]) -> Any:
    """In seconds, from a column of its own: 13:30, 1:30 PM, 1330, or hours and minutes."""
    for cells in (cells for cells in columns.values() if _CLOCK.fullmatch(cells[0])):
        distinct, index = np.unique(cells, return_inverse=True)
        seconds = as_seconds(
            [re.sub("^1970-01-01 24:", "1970-01-02 00:", f"1970-01-01 {each}") for each in distinct], "mixed"
        )
        return seconds[index]
    for key in (key for key in ("hour", "hhmm", "time") if key in columns):
        hours = pd.to_numeric(columns[key], errors="coerce")
        if key == "hhmm" or np.nanmax(hours) > 24 or re.fullmatch(r"\d{4}", columns[key][0]):
            hours = hours // 100 + hours % 100 / 60
        minutes = pd.to_numeric(columns.get("minute", 0), errors="coerce")
        if np.nanmax(hours) <= 24:
            return np.rint(3600 * hours + 60 * minutes)
    return 0.0


def _formats(pd: Any, stamps: list[str]) -> list[str]:
    if re.match(r"\d{4}-\d\d-\d\d(?!.*[AaPp][Mm])", stamps[0]):
        return ["ISO8601"]
    if _DIGITS.fullmatch(stamps[0]):
        return ["%Y%m%d%H%M%S"[: len(stamps[0]) - 2]]
    short = re.fullmatch(r"\d\d?([-/. ])(\d\d?|[A-Za-z]{3})\1\d\d( \d\d?:\d\d(:\d\d)?)?", stamps[0])
    if short:
        clock = " %H:%M" * bool(short[3]) + ":%S" * bool(short[4])
        return [short[1].join([*order, "%y"]) + clock for order in (("%d", "%m"), ("%m", "%d"), ("%d", "%b"))]
    guess = pd.tseries.api.guess_datetime_format
    formats = {guess(each[:60], dayfirst=first) or "" for each in stamps[:2] for first in (False, True)}
    return sorted(each for each in formats if "%d" in each and not re.match(r"%Y.?%d", each))
