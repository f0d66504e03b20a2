"""A table of records as a series: from a mast, a lidar, a buoy or a data service."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from jaxfarm.errors import listed
from jaxfarm.io.numbers import is_number, parse_numbers
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading, Table
from jaxfarm.io.winds.compass import bearings
from jaxfarm.io.winds.labels import TIME_PARTS, as_stated, of_heading, with_heights
from jaxfarm.io.winds.preamble import is_sam, logged_elevation, logged_height, logged_unit
from jaxfarm.io.winds.times import is_date, record_times
from jaxfarm.records.channels import VANES, Channel, Kind, Series

FIRST_COLUMNS = 6
"""Times under an unknown heading are looked for in so many."""
_NO_DIRECTION = re.compile(r"[\W_]*|#?n/?an?|null|none|calm|c|v(ar|rb|ariable)|m+|missing|err(or)?", re.I)
_NEGATIVE = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_NDBC = {"WSPD": "speed (m/s)", "ATMP": "temperature (C)"} | dict.fromkeys(("PRES", "BAR"), "sea level pressure (hPa)")
_VORTEX = {"YYYYMMDD": "date", "HHMM": "time", "M": "speed", "D": "direction", "De": "density", "PRE": "pressure"}
_SHORT_PARTS = (
    "year|yr|yy|yyyy|jahr",
    "month|mo|mon|mm|mn|monat",
    "day|dy|dd|tag",
    "hour|hr|hh|stunde",
    "minute|min|mi|mm|mn",
)


def _is_buoy(row: list[Heading]) -> bool:
    """NDBC's files, of any year."""
    return {"MM", "DD", "hh", "WSPD"} <= {each.text.lstrip("# ") for each in row}


def _time_parts(keys: list[str]) -> dict[int, str]:
    """Short headings such as MO and MM are parts of a date only beside a year, and count in their order."""
    parts: dict[int, str] = {}
    for part, pattern in zip((*TIME_PARTS, "doy"), (*_SHORT_PARTS, "doy|dayofyear|jday"), strict=True):
        fitting = [at for at, key in enumerate(keys) if at not in parts and re.fullmatch(pattern, key)]
        parts |= dict.fromkeys(fitting[:1], part)
    return parts if "year" in parts.values() else {at: part for at, part in parts.items() if keys[at] in ("hr", "hh")}


def channels_of(row: list[Heading]) -> list[Channel]:
    keys = [each.key for each in row]
    spelt = _NDBC if _is_buoy(row) else _VORTEX if {"yyyymmdd", "m", "d"} <= set(keys) else {}
    parts, found = _time_parts(keys), []
    for column, heading in enumerate(row):
        name = (heading.written or heading.text).split("|")[0]  # windPRO adds a description and limits
        channel = of_heading(column, name, heading.unit, spelt.get(name.split("(")[0].strip(), ""))
        found.append(channel._replace(meaning=parts[column], kind=Kind.TIME) if column in parts else channel)
    return [
        as_stated(each, heading.meaning)
        for each, heading in zip(with_heights(found, are_headings=True), row, strict=True)
    ]


def is_series_header(row: list[Heading]) -> bool:
    kinds = {each.kind for each in channels_of(row)}
    has_angle = kinds & {Kind.DIRECTION, Kind.TOWARDS, Kind.NACELLE}
    return (Kind.SPEED in kinds and bool(has_angle)) or {Kind.EASTWARD, Kind.NORTHWARD} <= kinds


def series_of(table: Table, reading: Reading) -> Series:
    channels = channels_of(table.headings)
    if is_sam(table):
        heights = [table.numbers(each.column, gaps=True)[0] for each in channels]
        channels = [each._replace(height=each.height or at) for each, at in zip(channels, heights, strict=True)]
        table = replace(table, rows=table.rows[1:])
    dated = [
        each for each, cell in zip(channels, table.rows[0][1] if table.rows else (), strict=False) if is_date(cell)
    ]
    if not any(each.kind == Kind.TIME for each in dated) and "year" not in (each.meaning for each in channels):
        for channel in (each for each in dated if each.kind in (Kind.NONE, Kind.STATUS) and not each.is_stated):
            channels[channel.column] = channel._replace(kind=Kind.TIME)
    unit = logged_unit(table)
    return Series(
        str(table.path),
        channels,
        _seconds(table, channels, reading),
        numbers=partial(_numbers, table),
        texts=lambda channel: table.texts(channel.column),
        height=logged_height(table, unit),
        speed_unit=unit,
        elevation=0.0 if _is_buoy(table.headings) else logged_elevation(table, unit),
        is_buoy=_is_buoy(table.headings),
    )


def _numbers(table: Table, channel: Channel) -> np.ndarray:
    """Cells may also be negative as a spreadsheet shows that, and directions may be words or end in a degree sign."""
    values = table.numbers(channel.column, gaps=True)
    if np.isfinite(values).all():
        return values
    cells = table.texts(channel.column)
    if any(map(_NEGATIVE.fullmatch, set(cells))):
        rows = [(line, [_NEGATIVE.sub(r"-\1\2", cell)]) for (line, _), cell in zip(table.rows, cells, strict=True)]
        values = np.where(np.isnan(values), replace(table, rows=rows).numbers(0, gaps=True), values)
        cells = [cell for _, (cell,) in rows]
    if channel.kind not in VANES:
        return values
    unread = {each for each in set(cells) if not is_number(each) and not _NO_DIRECTION.fullmatch(each)}
    signed = {each: each.rstrip("°º ").replace(",", ".") for each in unread if is_number(each.rstrip("°º "))}
    known = bearings(unread) | dict(zip(signed, parse_numbers(list(signed.values()), "."), strict=True))
    is_unknown = np.array([each in unread and each not in known for each in cells])
    if is_unknown.any() and (known or np.isnan(values).all()):
        unknown = listed(repr(each) for each in sorted(unread - set(known)))
        raise table.error(
            is_unknown, f"'{channel.name}' has the unclear directions {unknown}; write degrees, or as NNE"
        )
    return np.where(np.isnan(values), [known.get(each, np.nan) for each in cells], values)


def _seconds(table: Table, channels: list[Channel], reading: Reading) -> np.ndarray:
    clocks = {each: table.texts(each.column) for each in channels if each.kind == Kind.TIME and table.rows}
    if any(each.is_stated and is_date(cells[0]) for each, cells in clocks.items()):
        clocks = {each: cells for each, cells in clocks.items() if each.is_stated or not is_date(cells[0])}
    unknown = np.full(len(table.rows), np.nan)
    if not clocks:
        return unknown
    seconds = record_times({Heading.parse(each.meaning).key: cells for each, cells in clocks.items()})
    seconds = unknown if seconds is None else seconds
    if np.isnan(seconds).mean() <= 0.05:
        return seconds
    stamp = " ".join(cells[np.isnan(seconds).argmax()] for cells in clocks.values())
    if not is_number(stamp) or len(stamp) > 7:  # a short number counts records, and was never a date
        reading.notes.append(
            f"{table.path.name}: times such as '{stamp[:40]}' could not be read, so its seasons and overlaps were not "
            f"checked. {reading.columns.how('time')}."
        )
    return unknown
