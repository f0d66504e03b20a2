"""Time series from masts, lidars and the WIND Toolkit."""

import re
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading, listed
from jaxfarm.io.table import Heading, Table
from jaxfarm.io.winds.tally import Tally, note_period
from jaxfarm.io.winds.units import COMPASS, DEGREES, DIRECTION, METRES_A_SECOND, SPEED

_SPEED = re.compile(r"spd|speed|anem|velocity|(?<![a-z])(mean|avg)?ws(p|avg|mean)?(?![a-z])")
_DIRECTION = re.compile(r"dir(?!ect(?!ion))|vane|(?<![a-z])(mean|avg)?wd(avg|mean)?(?![a-z])")
_NO_MEAN = re.compile(
    r"std|sd(?![a-z])|dev|max|(?<!\d)(?<!\d )min(?!ut)|gust|turbul|disp|vert|sigma|flag|qual|avail|varia|count|rotor"
    r"|(?<![a-z])ti(?![a-z])"
)
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?)[ _]?(m(?!/|in|ph|ps|ean)|ft(?!/))")
_TIME = re.compile(r"time|date|^(year|yr|month|day|hour|minute)$")
_SAM_COLUMNS = {"temperature", "pressure", "speed", "direction"}
SENTINELS = 99.9, 99.99, -99.0, -99.9, -99.99
FOOT = 0.3048


class Channel(NamedTuple):
    column: int
    name: str
    height: float | None


def is_speed(heading: Heading) -> bool:
    text = heading.text.lower()
    return bool(_SPEED.search(text)) and not _NO_MEAN.search(text) and not _DIRECTION.search(text)


def is_direction(heading: Heading) -> bool:
    return bool(_DIRECTION.search(heading.text.lower())) and not _NO_MEAN.search(heading.text.lower())


def is_time(heading: Heading) -> bool:
    return bool(_TIME.search(heading.key))


def has_sensors(table: Table) -> bool:
    """Whether the headings are a measurement's, as those of a rose never are."""
    return _is_sam(table) or any(is_time(each) or (is_speed(each) and _height(each)) for each in table.headings)


def read_series(tables: Any, reading: Reading) -> dict[str, Any]:
    """One rose from the tables, which are read one at a time."""
    choices = {key: reading.take(key) for key in ("speed_column", "direction_column", "speed_unit")}
    tally, names, times, heights = Tally(reading), [], [], set()
    for table in map(_with_sam_heights, tables):
        speed, vane, others = _channels(table, reading, choices)
        unit = _speed_unit(table, speed, choices["speed_unit"])
        height = speed.height or _logger_height(table, unit)
        levels = [(each.height, _speeds(table, each, unit)) for each in others if each.height and speed.height]
        tally.add(_directions(table, vane), _speeds(table, speed, unit), levels)
        names.append(table.path.name)
        times.append(_seconds(table))
        heights.add(height)
    source = names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")
    if len(heights) > 1:
        raise InputError(f"{source}: the files' speeds are at different heights; choose one with --wind-height")
    height = reading.number("height", 0.1, 1e4) or height
    reading.notes.append(
        f"{source} was read as a time series of {tally.records:,} equally weighted records: '{speed.name}' in {unit} "
        + (f"at {height:g} m" if height else "at hub height (see --wind-height)")
        + f", from '{vane.name}'."
    )
    note_period(source, np.concatenate(times), reading.notes)
    return tally.section(source, height)


def _is_sam(table: Table) -> bool:
    """The .srw files of the WIND Toolkit, whose first row under the units holds the heights."""
    keys = {each.key for each in table.headings}
    return keys <= _SAM_COLUMNS and (
        table.path.suffix.lower() == ".srw" or (len(keys) == 4 and len(table.preamble) == 2)
    )


def _with_sam_heights(table: Table) -> Table:
    if not _is_sam(table):
        return table
    heights = [table.numbers(column, gaps=True)[0] for column in range(len(table.headings))]
    headings = [
        replace(each, text=f"{each.text} {at:g}m", key="") for each, at in zip(table.headings, heights, strict=True)
    ]
    return replace(table, headings=headings, rows=table.rows[1:])


def _height(heading: Heading) -> float | None:
    if found := _HEIGHT.search(heading.text.lower()):
        return float(found[1]) * (FOOT if found[2] == "ft" else 1) or None
    bare = re.search(r"[a-z](\d{2,3})(avg|mean)?$", heading.key)
    return float(bare[1]) if bare and 10 <= float(bare[1]) <= 500 else None


def _channels(table: Table, reading: Reading, choices: dict[str, str | None]) -> tuple[Channel, Channel, list[Channel]]:
    """The anemometer, the vane, and the other anemometers."""
    every = [Channel(column, each.text, _height(each)) for column, each in enumerate(table.headings)]
    speeds, vanes = ([each for each in every if fits(table.headings[each.column])] for fits in (is_speed, is_direction))
    wanted = reading.number("height", 0.1, 1e4)
    fitting = [each for each in speeds if each.height and each.height == (wanted or reading.hub_height)]
    speed = _one(table, every, speeds, fitting, SPEED, "--speed-column", choices["speed_column"])
    if wanted and speed.height and not np.isclose(wanted, speed.height, rtol=0.01):
        raise InputError(f"{table.path}: '{speed.name}' is at {speed.height:g} m, but --wind-height is {wanted:g}")
    apart = [abs((each.height or np.inf) - (speed.height or 0)) for each in vanes]
    nearest = [each for each, metres in zip(vanes, apart, strict=True) if metres == min(apart) and speed.height]
    vane = _one(table, every, vanes, nearest, DIRECTION, "--direction-column", choices["direction_column"])
    return speed, vane, [each for each in speeds if each != speed]


def _one(
    table: Table,
    every: list[Channel],
    candidates: list[Channel],
    fitting: list[Channel],
    plain: tuple[str, ...],
    flag: str,
    name: str | None,
) -> Channel:
    if name is not None:
        wanted = Heading.parse(name).key
        fitting = [each for each in every if wanted == Heading.parse(each.name).key]
    elif len(candidates) == 1:
        return candidates[0]
    else:
        fitting = fitting or [each for each in candidates if table.headings[each.column].key in plain]
    if len(fitting) == 1:
        return fitting[0]
    cause = "it is not clear which column to use" if name is None else f"has no single column '{name}'"
    choices = listed((f"'{each.name}'" for each in candidates or every), most=40)
    raise InputError(f"{table.path}: {cause}; choose with {flag} from {choices}")


def _own_unit(table: Table, channel: Channel) -> str:
    """Brackets after a name may hold its height or its statistic instead."""
    unit = table.headings[channel.column].unit
    return "" if unit in ("m", "ft", "avg", "mean") or _HEIGHT.fullmatch(unit) else unit


def _logged(table: Table, key: str) -> list[str]:
    """What a logger's preamble states under a key."""
    pairs = (re.split(r"\s*[:=]\s*|\t", "\t".join(cells).lower()) for cells in table.preamble)
    return [words[-1] for words in pairs if len(words) > 1 and words[0] == key]


def _speed_unit(table: Table, speed: Channel, stated: str | None) -> str:
    unit = (stated or _own_unit(table, speed)).lower()
    if not unit:
        words = {word for cells in table.preamble for cell in cells for word in re.findall(r"[a-z/]+", cell.lower())}
        mentioned = sorted(words & {"m/s", "mph", "knots", "km/h"})
        unit = " or ".join(mentioned) or ("English units" if "english" in _logged(table, "units") else "m/s")
    if unit not in METRES_A_SECOND:
        raise InputError(
            f"{table.path}: the unit of '{speed.name}' is unclear ({unit}); "
            "give --speed-unit as m/s, km/h, knots, mph or ft/s"
        )
    return unit


def _logger_height(table: Table, unit: str) -> float | None:
    """NRG's loggers state it above the table, in feet where speeds are in mph."""
    found = [re.fullmatch(r"(\d+(?:\.\d+)?) ?(m|ft)?", each) for each in _logged(table, "height")]
    feet = "ft" if unit == "mph" else "m"
    heights = {float(each[1]) * (FOOT if (each[2] or feet) == "ft" else 1) for each in found if each} - {0.0}
    return round(heights.pop(), 2) if len(heights) == 1 else None


def _speeds(table: Table, channel: Channel, unit: str) -> np.ndarray:
    values = table.numbers(channel.column, gaps=True)
    return np.where(np.isin(values, SENTINELS), np.nan, values) * METRES_A_SECOND[unit]


def _directions(table: Table, vane: Channel) -> np.ndarray:
    if (unit := _own_unit(table, vane)) not in (*DEGREES, "rad", "radians"):
        raise InputError(f"{table.path}: the unit of '{vane.name}' must be degrees or radians, not {unit}")
    values = table.numbers(vane.column, gaps=True) * (180 / np.pi if unit.startswith("rad") else 1)
    if np.isnan(values).all():
        return np.array([COMPASS.get(each.lower(), np.nan) for each in table.texts(vane.column)])
    is_sentinel = np.isin(values, SENTINELS) & (values < 0)
    is_signed = ((values < 0) & (values >= -360) & ~is_sentinel).any()
    return np.where((np.abs(values) > 360) | (is_sentinel & ~is_signed), np.nan, values)


def _seconds(table: Table) -> np.ndarray:
    """The records' times, or none if they cannot be read. They only serve to count missing steps."""
    import pandas as pd

    columns = {each.key: table.texts(column) for column, each in enumerate(table.headings) if is_time(each)}
    if {"year", "month", "day"} <= set(columns):
        parts = {key: pd.to_numeric(columns[key], errors="coerce") for key in columns if _TIME.fullmatch(key)}
        readings = [
            pd.to_datetime({k: v for k, v in parts.items() if k not in ("time", "date", "yr")}, errors="coerce")
        ]
    else:
        texts = [columns["date"], columns["time"]] if {"date", "time"} <= set(columns) else list(columns.values())[:1]
        stamps = [" ".join(each) for each in zip(*texts, strict=True)]
        with warnings.catch_warnings(action="ignore"):
            guess = pd.tseries.api.guess_datetime_format
            formats = {guess(each, dayfirst=first) for each in stamps[:2] for first in (False, True)} - {None}
            readings = [pd.to_datetime(stamps, format=each, errors="coerce", utc=True) for each in formats]
    seconds = [pd.DatetimeIndex(each).as_unit("s").asi8 for each in readings if not pd.isna(each).any()]
    # Day and month taken the wrong way round scatter the records over a longer time.
    return min(seconds, key=lambda each: np.abs(np.diff(each)).sum(), default=np.empty(0))
