"""The values of a series' channels in known units, without those that are bad, and an account of those taken."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.records import plausible
from jaxfarm.records.channels import Channel, Kind, Request, Series, quoted
from jaxfarm.records.period import DAY, usual_step
from jaxfarm.records.tally import FASTEST
from jaxfarm.records.units import converted, is_unit, speed_units_in, spelt

SENTINELS = 99.9, 99.99, -99.0, -99.9, -99.99, 999.0, 999.9, 9999.0


class Anemometer(NamedTuple):
    channel: Channel
    speeds: np.ndarray  # NaN where bad
    is_stuck: np.ndarray


def speed_unit(channel: Channel, stated: str | None, usual: str, source: str, how: Callable[[str, str], str]) -> str:
    """As the user, the channel or else its file states it. Empty if nothing does."""
    named = speed_units_in(channel.unit) or speed_units_in(channel.name)
    is_scaled = re.search(r"^[\d.]+ ?[a-z]+/|\d ?[x*]|[x*] ?10", channel.unit)
    if channel.unit and (is_scaled or not named or is_unit(channel.unit, "m/s")):
        named = [channel.unit]
    unit = channel.unit if channel.has_stated_unit else stated or " or ".join(named) or usual
    if not is_unit(unit, "m/s"):
        raise InputError(
            f"{source}: the unit of '{channel.name}' is unclear ({unit[:40]}); give --speed-unit as m/s, km/h, knots, "
            f"mph, ft/s or cm/s. {how(f'{channel.kind} in UNIT', channel.name)}"
        )
    return spelt(unit)


class Sensors:
    def __init__(self, series: Series, request: Request) -> None:
        self.series, self.request = series, request
        self.seconds = np.tile(series.seconds, series.chosen.sum())
        self.step = usual_step(series.seconds)
        self.notes: list[str] = []  # each to follow the file's name
        self.taken: list[Channel] = []  # each with the unit in which it was read
        self.others: list[Channel] = []  # likewise, the speeds at other heights

    def take(self, channel: Channel, unit: str = "") -> None:
        self.taken.append(channel._replace(unit=unit))

    def refusal(self, cause: str, meaning: str = "MEANING", heading: str = "HEADING") -> InputError:
        return InputError(f"{self.series.source}: {cause}. {self.request.how(meaning, heading)}")

    def unclear(self, cause: str, kind: Kind, candidates: list[Channel]) -> InputError:
        """A refusal that names the choices."""
        flag = "--direction-column" if kind == Kind.DIRECTION else "--speed-column"
        choices = quoted(candidates or self.series.channels, most=40)
        return InputError(f"{self.refusal(cause, kind)}, or choose with {flag} from {choices}")

    def marked(self, channel: Channel) -> np.ndarray:
        bad = [each.is_bad for each in self.series.marks if channel.column in each.columns]
        return np.any([np.zeros(self.seconds.size, bool), *bad], axis=0)

    def values(self, channel: Channel) -> np.ndarray:
        return np.where(self.marked(channel), np.nan, self.series.of_chosen(self.series.numbers(channel)))

    def measured(self, channel: Channel, low: float, high: float, *units: str) -> tuple[np.ndarray, str]:
        """Its plausible values in the first of ``units``, and the unit that they were in.

        That is the channel's own, or else whichever of ``units`` makes most of them plausible.
        """
        values, target = self.values(channel), units[0]
        tried = [spelt(channel.unit)] if channel.unit and is_unit(channel.unit, target) else []
        readings = []
        for unit in tried if channel.has_stated_unit else [*tried, *units]:
            there = converted(values, unit, target)
            readings.append((np.where((there >= low) & (there <= high), there, np.nan), unit))
            if 2 * np.isfinite(readings[-1][0]).sum() > np.isfinite(values).sum():
                break
        return max(readings, key=lambda each: np.isfinite(each[0]).sum(), default=(values * np.nan, ""))

    def speed_unit(self, channel: Channel, usual: str = "") -> str:
        """``usual`` is that of the chosen anemometer, which others without one share."""
        usual = usual or self.series.speed_unit
        return speed_unit(channel, self.request.speed_unit, usual, self.series.source, self.request.how)

    def _in_metres_a_second(self, channel: Channel, usual_unit: str) -> np.ndarray:
        values = self.series.numbers(channel)
        speeds = converted(values, self.speed_unit(channel, usual_unit), "m/s")
        return np.where(np.isin(values, SENTINELS) | (np.abs(speeds) > FASTEST), np.nan, speeds)

    def northward(self, eastward: Channel) -> Channel:
        partners = [each for each in self.series.of_kind(Kind.NORTHWARD) if each.height == eastward.height]
        partners = [each for each in partners if each.is_stated] or partners
        if len(partners) != 1:
            raise self.refusal(f"'{eastward.name}' needs one northward component v at its height", Kind.NORTHWARD)
        return partners[0]

    def _components(self, eastward: Channel, usual_unit: str = "") -> list[np.ndarray]:
        unit = self.speed_unit(eastward, usual_unit)
        return [self._in_metres_a_second(each, unit) for each in (eastward, self.northward(eastward))]

    def speeds_everywhere(self, channel: Channel, usual_unit: str) -> np.ndarray:
        """``[times, *places]``."""
        if channel.kind == Kind.EASTWARD:
            return np.hypot(*self._components(channel, usual_unit))
        return self._in_metres_a_second(channel, usual_unit)

    def speeds(self, channel: Channel, usual_unit: str) -> np.ndarray:
        speeds = self.series.of_chosen(self.speeds_everywhere(channel, usual_unit))
        return np.where(self.marked(channel) | (speeds < 0), np.nan, speeds)

    def anemometers(self, chosen: list[Channel], usual_unit: str) -> list[Anemometer]:
        """Each is checked by itself, and against the one nearest to it in height."""
        read, found = [self.speeds(each, usual_unit) for each in chosen], []
        for channel, speeds in zip(chosen, read, strict=True):
            is_stuck = plausible.stuck(speeds, self.step, speeds < plausible.CALM)
            rises = [(each.height or 1) / (channel.height or 1) for each in chosen]
            others = [index for index, each in enumerate(chosen) if each != channel and each.height and channel.height]
            if others and not self.series.is_model:
                at = min(others, key=lambda index: abs(np.log(rises[index])))
                witness = read[at] / max(rises[at], 1) ** 0.6  # a stable night's shear
                is_stuck |= plausible.still_in_wind(speeds, witness)
            found.append(Anemometer(channel, np.where(is_stuck, np.nan, speeds), is_stuck))
        return found

    def directions(self, vane: Channel, speeds: np.ndarray) -> tuple[np.ndarray, str]:
        """Where the wind comes from, and the unit that it was read in."""
        if vane.kind == Kind.EASTWARD:
            eastward, northward = map(self.series.of_chosen, self._components(vane))
            return np.degrees(np.arctan2(-eastward, -northward)) % 360, self.speed_unit(vane) or "m/s"
        values, unit = self._degrees(vane)
        if not vane.is_stated:
            self._refuse_one_on_a_nacelle(vane, values)
        if vane.kind == Kind.TOWARDS:
            self.notes.append(f"'{vane.name}' was read as where the wind goes, and turned by 180°.")
            values = (values + 180) % 360
        if plausible.vane_points(values):  # the wind may keep to one wide sector for days
            return values, unit
        is_stuck = plausible.stuck(values, self.step, ~(speeds > plausible.BREEZE))
        if is_stuck.any():
            self.notes.append(f"the vane '{vane.name}' is stuck at times, and was not used for those records.")
        return np.where(is_stuck, np.nan, values), unit

    def _degrees(self, vane: Channel) -> tuple[np.ndarray, str]:
        unit = spelt(vane.unit) or "degrees"
        if not is_unit(unit, "degrees"):
            cause = f"the unit of '{vane.name}' must be degrees or radians, not {unit[:40]}"
            raise self.refusal(cause, f"{vane.kind} in degrees", vane.name)
        values = converted(self.values(vane), unit, "degrees")
        fault = plausible.fault_in_degrees(values, may_be_radians=unit == "degrees" and not vane.has_stated_unit)
        if fault:
            raise self.refusal(f"'{vane.name}' {fault}", f"{vane.kind} in UNIT", vane.name)
        is_sentinel = (np.isin(values, SENTINELS) & (values < 0)) | np.isin(values, (-1, -9))
        is_signed = ((values < 0) & (values >= -360) & ~is_sentinel).any()
        return np.where((np.abs(values) > 360.5) | (is_sentinel & ~is_signed), np.nan, values), unit

    def _refuse_one_on_a_nacelle(self, vane: Channel, degrees: np.ndarray) -> None:
        """A real wind may keep to the north for weeks, so that must last, or come with another sign."""
        nacelles = self.series.of_kind(Kind.NACELLE)
        is_long = np.fmax.reduce(self.seconds) - np.fmin.reduce(self.seconds) > 90 * DAY
        share = plausible.share_near_zero(degrees)
        if (share > 0.95 and is_long) or (share > 0.75 and (nacelles or (degrees < 0).any())):
            others = f". Its nacelle's direction, in {quoted(nacelles)}, may serve if true to north" * bool(nacelles)
            cause = f"'{vane.name}' keeps near 0°, as a vane on a nacelle does, and is no compass direction{others}"
            raise self.refusal(cause, Kind.DIRECTION)
