"""The times of a table's records."""

import re
import warnings
from typing import Any

import numpy as np

from jaxfarm.io.winds.labels import TIME_PARTS
from jaxfarm.records.period import DAY

_DATE = re.compile(r"\d{1,4}[-/. ](\d{1,2}|[A-Za-z]{3})[-/. ]\d{2,4}(?!\d)")
_DIGITS = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(([012]\d)(\d\d){0,2})?")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[AaPp][Mm])?")
_MIDNIGHT = re.compile(r"(?:(?<=[ T])|(?<=^\d{8}))24(?=(:?00){0,2}(\.0+)?(Z|[+-][\d:]+)?$)")
_DAYS_TO_1970 = 25569


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell) or _DIGITS.fullmatch(cell))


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
    parts = {key: pd.to_numeric(columns[key], errors="coerce") for key in (*TIME_PARTS, "doy") if key in columns}
    texts = {key: each for key, each in columns.items() if key not in parts}
    clock = next((each for each in texts.values() if _CLOCK.fullmatch(each[0])), None)
    if "hour" in columns and _CLOCK.fullmatch(columns["hour"][0]):
        clock = columns["hour"]
    hours = np.asarray(parts.get("hour", 0))
    if np.nanmax(hours, initial=0) > 24:  # HHMM
        hours = hours // 100 + hours % 100 / 60
    later = 0.0 if clock else np.rint(3600 * hours + 60 * parts.get("minute", 0))
    if {"year", "month", "day"} <= set(parts) or {"year", "doy"} <= set(parts):
        year = parts["year"] + np.select([parts["year"] < 70, parts["year"] < 100], [2000, 1900])
        day = (
            {"month": parts["month"], "day": parts["day"]} if {"month", "day"} <= set(parts) else {"month": 1, "day": 1}
        )
        days = pd.to_datetime({"year": year} | day, errors="coerce")
        if clock is None:
            return [as_seconds(days) + later + (0 if np.ndim(day["day"]) else (parts["doy"] - 1) * DAY)]
        texts = {"date": days.dt.strftime("%Y-%m-%d").fillna("").tolist()}
    if not texts:
        return []
    dated = [
        each
        for key, each in sorted(texts.items(), key=lambda item: not item[0].startswith("valid"))
        if is_date(each[0])
    ]
    stamps = texts.get("date") or next(iter(dated or texts.values()))
    if re.fullmatch(r"1\d{9}(\d{3})?(\.\d*)?|[3-9]\d{8}", stamps[0]) and not _DIGITS.fullmatch(stamps[0]):
        epoch = pd.to_numeric(stamps, errors="coerce")
        epoch = np.where(epoch > 1e12, epoch / 1000, epoch)
        return [np.where(np.abs(epoch) < 4e9, np.floor(epoch), np.nan)]
    if re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", stamps[0]):  # a spreadsheet's count of days
        days = pd.to_numeric([each.replace(",", ".") for each in stamps], errors="coerce") - _DAYS_TO_1970
        if len(columns) == 1 and np.nanmax(np.abs(days)) < 40_000:
            return [np.rint(days * 1440) * 60.0]
    clock = clock or next((texts[key] for key in ("time", "hhmm") if texts.get(key, stamps) is not stamps), None)
    if clock and all(
        re.fullmatch(r"[^:]*( 00:00:00)?", each) for each in stamps[:50]
    ):  # a workbook's dates have a time
        clock = [each.zfill(2) + "00" for each in clock] if max(map(len, clock)) < 3 else clock
        stamps = [f"{day.removesuffix(' 00:00:00')} {at.zfill(4)}" for day, at in zip(stamps, clock, strict=True)]
    elif ":" in stamps[0] and any(":" in each and not each.endswith(" 00:00:00") for each in stamps[:50]):
        later = 0.0
    # 24:00 ends a day, and no library reads it.
    plain = [_MIDNIGHT.sub("00", each) if "24" in each[8:] else each for each in stamps]
    later = later + DAY * np.array([one != other for one, other in zip(plain, stamps, strict=True)])
    return [as_seconds(plain, each) + later for each in _formats(pd, plain)]


def _formats(pd: Any, stamps: list[str]) -> list[str]:
    if re.match(r"\d{4}-\d\d-\d\d(?!.*[AaPp][Mm])", stamps[0]):
        return ["ISO8601"]
    if _DIGITS.fullmatch(stamps[0]):
        return ["%Y%m%d%H%M%S"[: len(stamps[0]) - 2]]
    short = re.fullmatch(r"\d\d?([-/.])\d\d?\1\d\d( \d\d?:\d\d(:\d\d)?)?", stamps[0])
    if short:
        clock = " %H:%M" * bool(short[2]) + ":%S" * bool(short[3])
        return [short[1].join([*order, "%y"]) + clock for order in (("%d", "%m"), ("%m", "%d"))]
    guess = pd.tseries.api.guess_datetime_format
    formats = {guess(each[:60], dayfirst=first) or "" for each in stamps[:2] for first in (False, True)}
    return sorted(each for each in formats if "%d" in each and not re.match(r"%Y.?%d", each))
