"""One series' records: which channels give them, and what takes a failed sensor's place."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from jaxfarm.errors import InputError, listed
from jaxfarm.records import air
from jaxfarm.records.channels import VANES, Channel, Kind, quoted
from jaxfarm.records.layers import as_depths
from jaxfarm.records.period import DAY
from jaxfarm.records.sensors import Anemometer, Sensors
from jaxfarm.records.tally import GAPS, Records
from jaxfarm.records.units import converted
from jaxfarm.wind.air import ELEVATIONS
from jaxfarm.wind.climates import ROUNDED_TOTAL, as_fractions


class Cleaned(NamedTuple):
    source: str
    records: Records
    weights: np.ndarray | None  # as the file states them
    speed: Channel  # with the height and the unit that it was read at and in
    elevation: float | None
    dropped: Counter[str]


def cleaned(sensors: Sensors) -> Cleaned:
    series, request = sensors.series, sensors.request
    chosen, others, unit = _anemometers(sensors)
    speed = chosen.channel
    if speed.kind == Kind.EASTWARD and (series.are_monthly_means or sensors.step >= 5 * DAY):
        raise InputError(
            f"{series.source}: holds means of u and v over a month or several days. Opposite winds cancel in those, "
            "so they give no wind speed; download hourly values"
        )
    height = speed.height or request.height or _one_height(sensors) or series.height
    sensors.take(speed._replace(height=height), unit or "m/s")
    speeds = _with_stand_ins(sensors, chosen, others)
    directions = _directions(sensors, speed, speeds)
    elevation = _elevation(sensors)
    densities = air.densities(sensors, request.hub_height or height, elevation)
    turbulence = air.turbulence(sensors, speed, speeds, unit)
    means = {"density": densities, "displacement": _length(sensors, Kind.DISPLACEMENT, 0, 100)}
    layers = {"height": as_depths(_length(sensors, Kind.LAYER_HEIGHT, 0, 1e4))} | series.layers
    levels = _levels(sensors, others, unit) if speed.height else {}
    weights = _weights(sensors)
    for clock in series.of_kind(Kind.TIME) if np.isfinite(series.seconds).any() else ():
        sensors.take(clock._replace(height=None))
    for mark in series.marks:
        if mark.columns & {each.column for each in sensors.taken}:
            sensors.take(mark.status, "%" * (mark.status.unit == "%"))
    records = Records(sensors.seconds, directions, speeds, turbulence, means, layers, levels)
    speed = speed._replace(height=height, unit=unit)
    return Cleaned(series.source, records, weights, speed, elevation, _causes(sensors, chosen, speeds))


def _only(sensors: Sensors, candidates: list[Channel], kind: Kind) -> Channel:
    """The sensor to use where no height tells them apart."""
    fitting = candidates if len(candidates) == 1 else [each for each in candidates if each.is_plain]
    if len(fitting) != 1:
        what = kind.replace("_", " ")
        cause = f"it is not clear which column is the {what}" if candidates else f"has no column of {what}"
        raise sensors.unclear(cause, kind, candidates or sensors.series.of_kind(Kind.NACELLE))
    return fitting[0]


def _speed_channels(sensors: Sensors) -> list[Channel]:
    """Anemometers and eastward components. At one height a mast's anemometer wins, and a model's components."""
    series = sensors.series
    speeds, components = series.of_kind(Kind.SPEED), series.of_kind(Kind.EASTWARD)
    if components and (series.is_model or not series.of_kind(*VANES)):
        covered = {None, *(each.height for each in components)}
        speeds = [each for each in speeds if each.is_stated or each.height not in covered]
    heights = {each.height for each in speeds}
    components = [each for each in components if each.is_stated or not heights & {None, each.height}]
    if not speeds and not components and series.of_kind(Kind.ALOFT):
        raise sensors.refusal(
            f"has wind only on pressure levels ({quoted(series.of_kind(Kind.ALOFT))}), which are no "
            "heights; download the single-level components, such as u100 or U50M"
        )
    return speeds + components


def _by_height(sensors: Sensors, every: list[Channel]) -> list[Channel]:
    """The speeds that may be used, from the nearest to the hub."""
    wanted = sensors.request.height
    candidates = [each for each in every if each.is_stated] or every

    def apart(channel: Channel) -> float:
        return abs(np.log((channel.height or 1) / (wanted or sensors.request.hub_height or 1e4)))

    doubtful = [each for each in candidates if np.isnan(each.height or 0)]
    if doubtful and not wanted:
        cause = f"it is not clear which number in {quoted(doubtful)} is a height, if any; end a meaning with 'at 80 m'"
        raise sensors.unclear(cause, Kind.SPEED, candidates)
    candidates = [each._replace(height=None) if each in doubtful else each for each in candidates]
    fitting = sorted((each for each in candidates if each.height), key=apart)
    are_mixed = 0 < len(fitting) < len(candidates)
    if not fitting or (wanted and are_mixed and apart(fitting[0]) >= 0.01):
        fitting = [_only(sensors, candidates, Kind.SPEED)]
    if wanted and fitting[0].height and apart(fitting[0]) >= 0.01:
        raise InputError(
            f"{sensors.series.source}: '{fitting[0].name}' is at {fitting[0].height:g} m, but --wind-height is "
            f"{wanted:g}; the file has speeds at {listed(sorted({each.height for each in every if each.height}))} m, "
            "and the shear takes any of those to the hub"
        )
    return [each for each in fitting if not wanted or each.height == fitting[0].height]


def _anemometers(sensors: Sensors) -> tuple[Anemometer, list[Anemometer], str]:
    """The one to use, the others, and its unit."""
    every = _speed_channels(sensors)
    fitting = _by_height(sensors, every)
    placed = [each for each in every if (each.height or 0) > 0]
    unit = sensors.speed_unit(fitting[0])
    read = sensors.anemometers(list(dict.fromkeys(fitting + placed)), unit)
    good = [int(np.isfinite(each.speeds).sum()) for each in read[: len(fitting)]]
    sound = [index for index, count in enumerate(good) if count >= max(good) / 2]
    level = [index for index in sound if fitting[index].height == fitting[sound[0]].height]
    chosen = read.pop(max(level, key=lambda index: good[index]))
    passed = [each for each in fitting[: level[-1] + 1] if each != chosen.channel]
    if passed:
        sensors.notes.append(
            f"'{chosen.channel.name}' was taken, since {quoted(passed)} had no more good records; "
            "--speed-column chooses another."
        )
    return chosen, read, sensors.speed_unit(chosen.channel, unit)


def _with_stand_ins(sensors: Sensors, chosen: Anemometer, others: list[Anemometer]) -> np.ndarray:
    """While it is stuck, the nearest sound anemometer stands in, scaled by the ratio of their means."""
    speeds, name = chosen.speeds.copy(), chosen.channel.name
    for other in sorted(others, key=lambda each: abs((each.channel.height or 0) - (chosen.channel.height or 0))):
        if other.is_stuck.any():
            sensors.notes.append(
                f"'{other.channel.name}' is stuck at times, and those records did not count for the shear."
            )
        both = (chosen.speeds > 0) & (other.speeds > 0)
        needed = chosen.is_stuck & np.isnan(speeds) & np.isfinite(other.speeds)
        if both.any() and needed.any():
            speeds[needed] = other.speeds[needed] * chosen.speeds[both].sum() / other.speeds[both].sum()
            sensors.notes.append(f"while '{name}' is stuck, '{other.channel.name}' was scaled to take its place.")
    return speeds


def _directions(sensors: Sensors, speed: Channel, speeds: np.ndarray) -> np.ndarray:
    """From the speed's own components, or else the nearest vane; and while that fails, from the next."""
    every = sensors.series.of_kind(*VANES, near=speed.height)
    stated = [each for each in every if each.is_stated]
    if not stated and (speed.kind == Kind.EASTWARD or not every):
        every = [speed] if speed.kind == Kind.EASTWARD else sensors.series.of_kind(Kind.EASTWARD, near=speed.height)
    vanes = [each for each in stated or every if (each.height or 0) > 0 and speed.height]
    vane, *spares = vanes or [_only(sensors, stated or every, Kind.DIRECTION)]
    directions, unit = sensors.directions(vane, speeds)
    sensors.take(vane, unit)
    for eastward in {each for each in (speed, vane) if each.kind == Kind.EASTWARD}:
        sensors.take(sensors.northward(eastward), sensors.speed_unit(eastward) or "m/s")
    for spare in spares:
        needed = np.isnan(directions) & (speeds > 0)
        if needed.any():
            others, unit = sensors.directions(spare, speeds)
            directions[needed] = others[needed]
            if np.isfinite(others[needed]).any():
                sensors.take(spare, unit)
                sensors.notes.append(f"where '{vane.name}' has no direction, that of '{spare.name}' was taken.")
    return directions


def _levels(sensors: Sensors, others: list[Anemometer], usual_unit: str) -> dict[float, np.ndarray]:
    """The speeds by height. Of two at one height, their mean."""
    levels: dict[float, np.ndarray] = {}
    for channel, speeds, _ in others:
        assert channel.height
        known = levels.get(channel.height, speeds)
        levels[channel.height] = (np.fmin(known, speeds) + np.fmax(known, speeds)) / 2
        unit = sensors.speed_unit(channel, usual_unit) or "m/s"
        sensors.others.append(channel._replace(unit=unit))
        if channel.kind == Kind.EASTWARD:
            sensors.others.append(sensors.northward(channel)._replace(unit=unit))
    return levels


def _elevation(sensors: Sensors) -> float | None:
    """The user's wins over the file's. Programs write 0 where they know none."""
    if sensors.request.elevation is not None or "air_density" in sensors.request.given:
        return sensors.request.elevation
    ground = _length(sensors, Kind.ELEVATION, *ELEVATIONS)
    return float(np.nanmedian(ground)) if np.nan_to_num(ground).any() else sensors.series.elevation


def _length(sensors: Sensors, kind: Kind, low: float, high: float) -> np.ndarray:
    """In metres, from the first channel of this kind that has values. NaN where it is not known."""
    for channel in sensors.series.of_kind(kind):
        values = converted(sensors.values(channel), channel.unit, "m")
        is_known = (values >= low) & (values <= high)
        if is_known.any():
            sensors.take(channel._replace(height=None), channel.unit or "m")
            return np.where(is_known, values, np.nan)
    return np.full(sensors.seconds.size, np.nan)


def _one_height(sensors: Sensors) -> float | None:
    """From a channel of heights."""
    values = _length(sensors, Kind.HEIGHT, 0.1, 1e4)
    levels = np.unique(values[values > 0]).tolist()
    if len(levels) > 1:
        raise InputError(
            f"{sensors.series.source}: '{sensors.taken[-1].name}' mixes the heights {listed(levels)}; "
            "keep the rows of one, or give each height columns of its own, such as speed_80m"
        )
    return levels[0] if levels else None


def _weights(sensors: Sensors) -> np.ndarray | None:
    """As shares of the year. Beside times, a count or a frequency is something else: of samples, or of the grid."""
    for channel in sensors.series.of_kind(Kind.WEIGHT):
        if channel.is_plain or channel.is_stated or np.isnan(sensors.seconds).all():
            values = sensors.series.of_chosen(sensors.series.numbers(channel))
            if not (values >= 0).all():
                record = int((~(values >= 0)).argmax()) + 1
                raise InputError(f"{sensors.series.source}: {channel.name} is negative or missing in record {record}")
            is_relative = channel.unit == "count" or (channel.unit == "weight" and values.sum() > ROUNDED_TOTAL)
            unit = "count" if is_relative else "%" * (channel.unit == "%")
            sensors.take(channel, unit)
            try:
                return as_fractions(values, sensors.notes, unit)
            except InputError as error:
                raise InputError(f"{sensors.series.source}: {error}") from None
    return None


def _causes(sensors: Sensors, chosen: Anemometer, speeds: np.ndarray) -> Counter[str]:
    """Why records have no speed."""
    causes = {
        f"marked as bad in '{each.status.name}'": each.is_bad
        for each in sensors.series.marks
        if chosen.channel.column in each.columns
    }
    causes |= {f"from times when '{chosen.channel.name}' is stuck": chosen.is_stuck, GAPS: np.isnan(speeds)}
    dropped, left = Counter[str](), np.isnan(speeds)
    for cause, applies in causes.items():
        dropped[cause], left = int((left & applies).sum()), left & ~applies
    return dropped
