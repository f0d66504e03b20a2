"""The air's density and turbulence, from the channels of a series."""

import re

import numpy as np

from jaxfarm.records.channels import Channel, Kind, quoted
from jaxfarm.records.sensors import Sensors
from jaxfarm.wind.air import density_above, standard_density, standard_pressure

_STATISTIC = re.compile(r"standard|deviation|std|dev|sd|sigma|σ|average|avg|mean|uid")


def _has_values(values: np.ndarray) -> bool:
    return bool(np.isfinite(values).mean() > 0.05)


def densities(sensors: Sensors, aloft: float | None, elevation: float | None) -> np.ndarray:
    """Each record's, at ``aloft`` metres above the ground. NaN where it is not known."""
    kinds = Kind.DENSITY, Kind.TEMPERATURE, Kind.PRESSURE, Kind.SEA_PRESSURE
    cause = "wind.air_density is given"
    if "air_density" not in sensors.request.given:
        for channel in sensors.series.of_kind(Kind.DENSITY, near=aloft):
            values, unit = sensors.measured(channel, 0.6, 1.7, "kg/m³", "g/m³")
            if _has_values(values):
                sensors.take(channel, unit)
                return values * standard_density(aloft - _level(channel, aloft) if aloft else 0) / standard_density(0)
        of_dry_air = _of_dry_air(sensors, aloft, elevation)
        if of_dry_air is not None:
            return of_dry_air
        cause = "that takes a temperature in a known unit, and the pressure on site or --elevation"
    unused = sensors.series.of_kind(*kinds)
    if unused:
        sensors.notes.append(f"the air's density was not taken from {quoted(unused)}: {cause}.")
    return np.full(sensors.seconds.size, np.nan)


def _level(channel: Channel, otherwise: float) -> float:
    """Above the ground."""
    return otherwise if channel.height is None or np.isnan(channel.height) else channel.height


def _of_dry_air(sensors: Sensors, aloft: float | None, elevation: float | None) -> np.ndarray | None:
    """From a thermometer, with a barometer or else the standard pressure at that elevation."""
    thermometer = _thermometer(sensors, aloft)
    if thermometer is None:
        return None
    channel, celsius = thermometer
    barometers = sensors.series.of_kind(Kind.PRESSURE, near=aloft)
    barometers += [] if elevation is None else sensors.series.of_kind(Kind.SEA_PRESSURE)
    for barometer in barometers:
        pascals, unit = sensors.measured(barometer, 55e3, 110e3, "Pa", "hPa", "kPa", "inHg", "atm")
        if _has_values(pascals):
            # Weather stations often give the pressure at sea level, and do not say so.
            if elevation and elevation > 500 and np.nanmedian(pascals) > standard_pressure(elevation / 3):
                barometer = barometer._replace(kind=Kind.SEA_PRESSURE)
            level = -(elevation or 0) if barometer.kind == Kind.SEA_PRESSURE else _level(barometer, aloft or 0)
            sensors.take(barometer, unit)
            break
    else:
        if elevation is None:
            return None
        pascals, level = np.array(standard_pressure(elevation)), 0.0
    sensors.taken.append(channel)
    target = max(level, 0) if aloft is None else aloft
    return density_above(pascals, target - level, celsius + 273.15, target - _level(channel, max(level, 0)))


def _rank(thermometer: Channel) -> tuple[bool, ...]:
    is_bare = _letters(thermometer) in ("temp", "temperature")
    return thermometer.is_stated, thermometer.is_plain, bool(thermometer.height), is_bare


def _thermometer(sensors: Sensors, aloft: float | None) -> tuple[Channel, np.ndarray] | None:
    """The one that is named as the air's, with its values in °C. Others must agree, or be told apart by height."""
    sound = []
    for channel in sensors.series.of_kind(Kind.TEMPERATURE, near=aloft)[:12]:
        celsius, unit = sensors.measured(channel, -70, 58, "degC", "K")
        is_too_hot = np.count_nonzero(celsius > 45) > 0.25 * np.isfinite(celsius).sum()  # Fahrenheit, though unsaid
        if _has_values(celsius) and not is_too_hot:
            sound.append((channel._replace(unit=unit), celsius))
    best = max((_rank(channel) for channel, _ in sound), default=None)
    fitting = [(channel, celsius) for channel, celsius in sound if _rank(channel) == best]
    unplaced = [(channel, np.nanmedian(celsius)) for channel, celsius in fitting if not channel.height]
    if len(unplaced) == len(fitting) > 1 and np.ptp([median for _, median in unplaced]) > 5:
        names = quoted(channel for channel, _ in unplaced)
        raise sensors.refusal(f"{names} disagree, and each may be the air's temperature", Kind.TEMPERATURE)
    return next(iter(fitting), None)


def _letters(channel: Channel) -> str:
    return re.sub(r"[\[(].*|[\W_]", "", channel.name.lower())


def turbulence(sensors: Sensors, anemometer: Channel, speeds: np.ndarray, unit: str) -> np.ndarray:
    """Each record's intensity. NaN where it is not known."""
    series, is_stated = sensors.series, "turbulence_intensity" in sensors.request.given

    def stem(channel: Channel) -> str:
        return _STATISTIC.sub("", _letters(channel))

    def is_of_a_speed(deviation: Channel) -> bool:
        if deviation.is_stated or stem(deviation) == stem(anemometer):
            return True
        # A bare 'std' after a vane is the direction's, if the speed has one too.
        follows_a_vane = series.channels[deviation.column - 1].kind == Kind.DIRECTION and len(deviations) > 1
        is_bare = not re.sub(r"\d+m?", "", stem(deviation))
        names_a_speed = re.search(r"spd|speed|anem|ws|^(sigma|σ|std)u|^u(std|sd)", _letters(deviation))
        return bool(names_a_speed) or (is_bare and not follows_a_vane)

    def remoteness(channel: Channel) -> tuple[bool, float, bool]:
        apart = abs((channel.height or 0) - (anemometer.height or 0))
        return not channel.is_stated, apart, stem(channel) != stem(anemometer)

    deviations = series.of_kind(Kind.DEVIATION)
    of_speeds = [each for each in deviations if not re.match("deg|°", each.unit) and is_of_a_speed(each)]
    candidates = sorted(series.of_kind(Kind.TURBULENCE) + of_speeds, key=remoteness)
    for channel in [] if is_stated else candidates:
        if channel.kind == Kind.DEVIATION:
            values = sensors.speeds(channel, unit) / np.where(speeds > 0, speeds, np.nan)
            own_unit = sensors.speed_unit(channel, unit) or "m/s"
        else:
            values = sensors.values(channel)
            values = np.where(values <= 98, values, np.nan)
            own_unit = "%" if np.count_nonzero(values > 1) > np.count_nonzero((values > 0) & (values <= 1)) else ""
            values = values / (100 if own_unit else 1)
        known = values[values > 0]
        if known.size > 0.05 * values.size and 0.005 < np.median(known) < 0.6:
            sensors.take(channel, own_unit)
            return np.where(values > 0, np.minimum(values, 1), np.nan)
    if candidates or deviations:
        cause = "its values are missing or implausible" if candidates else "it is not clear what deviates"
        cause = "wind.turbulence_intensity is given" if is_stated else cause
        sensors.notes.append(f"the turbulence was not taken from {quoted(candidates or deviations)}: {cause}.")
    return np.full(speeds.size, np.nan)
