"""Wind records in NetCDF as channels: ERA5, MERRA-2, CCMP, the New European Wind Atlas, or a mast.

The files may divide the times among them, or the variables, or both.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfarm.errors import InputError, listed
from jaxfarm.io.netcdf import attributes_of, named, opened, times_of, unpacked
from jaxfarm.io.reading import Reading
from jaxfarm.io.winds.cells import Cells, Window, over_the_site, window_of
from jaxfarm.io.winds.labels import IN_PASCALS, OF_THE_WIND, as_stated, of_variable, with_heights
from jaxfarm.io.winds.series import read_series
from jaxfarm.io.winds.times import record_times
from jaxfarm.records.channels import Channel, Kind, Series
from jaxfarm.records.units import converted, is_unit

VALUES_AT_ONCE = 1 << 22
_HEIGHT_AXIS = re.compile(r"(reference_|measurement_)?heights?(_?above_?ground)?\d?|z|lev(el)?|alt(itude)?", re.I)
_MONTHLY = re.compile(r"monthly|\bavg(ua|id|ad)\b", re.I)
"""In a title, or as ERA5's type of step."""


class Holding(NamedTuple):
    """What one file has."""

    path: Path
    channels: dict[Channel, dict[str, int]]  # each with its index along an axis of heights
    time_axis: str
    seconds: np.ndarray
    cells: Cells
    are_monthly_means: bool


def read_netcdf_series(paths: list[Path], source: str, reading: Reading) -> dict[str, Any]:
    window: Window | None = None
    holdings, idle, names = [], [], dict[str, None]()
    for path in paths:
        with opened(path) as variables:
            names |= dict.fromkeys(variables)
            channels = _channels(path, variables, reading)
            if not channels:
                idle.append(path.name)
                continue
            window = window or window_of(path, variables, reading)
            holdings.append(_holding(path, variables, channels, window))
    reading.columns.match(paths[0], list(names))
    if not any(channel.kind in (*OF_THE_WIND, Kind.ALOFT) for each in holdings for channel in each.channels):
        raise InputError(
            f"{source}: has no wind components such as u100, U50M or uwnd, and no wind speed, only {listed(names)}. "
            + reading.columns.how()
        )
    assert window is not None
    stretches = _stretches(holdings, window, source, reading.notes)
    wind = read_series(stretches, reading, source, window.words, window.add)
    if idle:
        reading.notes.append(f"{listed(idle, most=3)}: nothing in there is of the wind or the air, so it was not used.")
    if reading.survey is not None and window.words:
        reading.survey |= {"window": window, "site": reading.site}
    return wind | over_the_site(source, window, reading)


def _channels(path: Path, variables: Any, reading: Reading) -> dict[Channel, dict[str, int]]:
    """A variable with an axis of heights is a channel at each."""
    names = list(variables)
    labels = with_heights(
        [of_variable(0, name, attributes_of(each)) for name, each in variables.items()], are_headings=False
    )
    stated = reading.columns.by_column(names)
    heights = {name: each for name, each in variables.items() if _is_of_heights(name, each)}
    channels: dict[Channel, dict[str, int]] = {}
    for at, (label, variable) in enumerate(zip(labels, variables.values(), strict=True)):
        axes = [*variable.dimensions, *str(getattr(variable, "coordinates", "")).split()]
        units = [str(getattr(variables.get(axis), "units", "")) for axis in axes]
        if not re.search(r"\d", label.name) and any(IN_PASCALS.search(each.lower()) for each in axes + units):
            label = label._replace(kind=Kind.ALOFT if label.kind in OF_THE_WIND else Kind.NONE)
        label = as_stated(label, stated.get(at))
        if label.kind in (Kind.NONE, Kind.TIME) or label.name in (*heights, *variable.dimensions):
            continue
        if np.dtype(variable.dtype).kind not in "fiu":
            continue
        along = [each for each in heights.values() if each.ndim and each.dimensions[0] in variable.dimensions]
        if label.kind in OF_THE_WIND and label.height is None:
            along += [each for each in heights.values() if each.size == 1]
        if not along:
            channels[label] = {}
            continue
        metres = converted(unpacked(along[0]).ravel(), str(getattr(along[0], "units", "")), "m")
        for index, height in enumerate(metres.tolist()):
            channels[label._replace(height=height)] = dict.fromkeys(along[0].dimensions, index)
    return channels


def _is_of_heights(name: str, variable: Any) -> bool:
    unit = str(getattr(variable, "units", ""))
    is_named = _HEIGHT_AXIS.fullmatch(name) and ("height" in name.lower() or (unit and variable.dimensions == (name,)))
    return bool(is_named) and variable.ndim <= 1 and "time" not in "".join(variable.dimensions) and is_unit(unit, "m")


def _holding(path: Path, variables: Any, channels: dict[Channel, dict[str, int]], window: Window) -> Holding:
    used = [variables[each.name] for each in sorted(channels, key=lambda each: each.kind not in OF_THE_WIND)]
    timed = [name for each in used for name in each.dimensions if "time" in name.lower()]
    time = named(variables, (*map(str.lower, timed), "date", "time", "valid_time", "times"))
    if time is None:
        raise InputError(f"{path}: has no time axis")
    cells = window.cells_in(path, variables)
    known = {"expver", *time.dimensions, *(name for name, _ in cells)}
    for channel, level in list(channels.items()):
        variable = variables[channel.name]
        more = [
            name
            for name, n in zip(variable.dimensions, variable.shape, strict=True)
            if n > 1 and name not in (*known, *level)
        ]
        if more and channel.kind in OF_THE_WIND:
            raise InputError(f"{path}: {channel.name} also varies by {listed(more)}; cut one of those out first")
        if more and channel.kind != Kind.ALOFT:
            del channels[channel]
    said = [getattr(used[0].group(), name, "") for name in ("title", "Title", "LongName")]
    are_monthly = any(_MONTHLY.search(str(each)) for each in (*said, *attributes_of(used[0]).values()))
    return Holding(path, channels, "".join(time.dimensions[:1]), _seconds(path, time), cells, are_monthly)


def _seconds(path: Path, time: Any) -> np.ndarray:
    """From a count since a date, or from texts or numbers such as 20200101."""
    import netCDF4

    dates = times_of(time)
    if dates is not None:
        return np.where(np.isnat(dates), np.nan, dates.astype(float)).ravel()
    stored = netCDF4.chartostring(time[...]) if time.dtype == "S1" and time[...].ndim > 1 else np.asarray(time[...])
    stamps = [str(each).replace("_", " ") for each in stored.ravel().tolist()]
    seconds = record_times({"time": stamps}) if stamps else None
    if seconds is None or np.isnan(seconds).all():
        raise InputError(f"{path}: its {time.name} holds no dates, and needs a unit such as hours since 2020-01-01")
    return seconds


def _stretches(holdings: list[Holding], window: Window, source: str, notes: list[str]) -> Iterator[Series]:
    """All the wind's times in order, a stretch at a time. Each value is from the first file that has it."""
    every = list(dict.fromkeys(channel for each in holdings for channel in each.channels))
    channels = [each._replace(column=at) for at, each in enumerate(every)]
    wind = [each for each in every if each.kind in OF_THE_WIND] or every
    seconds = np.unique(np.concatenate([each.seconds for each in holdings if set(wind) & set(each.channels)]))
    seconds = seconds[np.isfinite(seconds)]
    if not seconds.size:
        raise InputError(f"{source}: has no times")
    of_one = np.concatenate([each.seconds for each in holdings if wind[0] in each.channels])
    if np.isnan(of_one).any():
        notes.append(f"{source}: {np.isnan(of_one).sum():,} records have no time, and were left out.")
    of_one = of_one[np.isfinite(of_one)]
    if of_one.size > np.unique(of_one).size:
        notes.append(f"{source}: {of_one.size - np.unique(of_one).size:,} times occur twice, and were counted once.")
    cells = max(np.prod([np.ptp(indices) + 1 for _, indices in each.cells]) for each in holdings)
    for times in np.array_split(seconds, min(seconds.size, 1 + seconds.size * cells * len(every) // VALUES_AT_ONCE)):
        values = np.full((len(every), times.size, *window.chosen.shape), np.nan)
        for holding in holdings:
            _fill(values, every, times, holding)
        yield Series(
            source,
            channels,
            times,
            numbers=lambda channel, values=values: values[channel.column],  # type: ignore[misc]
            chosen=window.chosen,
            is_model=bool(window.words),
            are_monthly_means=any(each.are_monthly_means for each in holdings if wind[0] in each.channels),
        )


def _fill(values: np.ndarray, every: list[Channel], times: np.ndarray, holding: Holding) -> None:
    within = np.flatnonzero((holding.seconds >= times[0]) & (holding.seconds <= times[-1]))
    _, rows, own = np.intersect1d(times, holding.seconds[within], return_indices=True)
    if not rows.size:
        return
    with opened(holding.path) as variables:
        for channel, level in holding.channels.items():
            if channel.kind != Kind.ALOFT:
                block = _block(variables[channel.name], [(holding.time_axis, within[own]), *holding.cells], level)
                known = values[every.index(channel), rows]
                values[every.index(channel), rows] = np.where(np.isnan(known), block, known)


def _block(variable: Any, axes: Cells, level: dict[str, int]) -> np.ndarray:
    """``[times, rows, columns]``, in whatever order the file keeps them."""
    axes = [(name, indices if name in variable.dimensions else np.zeros(1, int)) for name, indices in axes]
    spans = {name: slice(each.min(), each.max() + 1) for name, each in axes}
    spans |= {name: slice(index, index + 1) for name, index in level.items()}
    values = unpacked(variable, tuple(spans.get(name, slice(None)) for name in variable.dimensions))
    order = [variable.dimensions.index(name) for name, _ in axes if name in variable.dimensions]
    values = np.moveaxis(values, order, range(len(order))).reshape(*(np.ptp(each) + 1 for _, each in axes), -1)
    # Old ERA5 keeps its final and its preliminary data apart, and only one of them has each time.
    return np.fmax.reduce(values, axis=-1)[np.ix_(*(each - each.min() for _, each in axes))]
