"""The values of a table's sensors, in metres a second and degrees, without those that are bad."""

import re
from typing import NamedTuple

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.table import Table
from jaxfarm.io.winds import plausible
from jaxfarm.io.winds.channels import Channel, Kind, own_unit
from jaxfarm.io.winds.loggers import logged_unit
from jaxfarm.io.winds.status import marks
from jaxfarm.io.winds.tally import FASTEST
from jaxfarm.io.winds.units import COMPASS, DEGREES, METRES_A_SECOND, speed_units_in, words

SENTINELS = 99.9, 99.99, -99.0, -99.9, -99.99, 999.0, 999.9, 9999.0


class Anemometer(NamedTuple):
    channel: Channel
    speeds: np.ndarray  # NaN where bad
    is_stuck: np.ndarray


class Sensors:
    def __init__(
        self, table: Table, every: list[Channel], stated_unit: str | None, step: float, notes: list[str]
    ) -> None:
        self.table, self.every, self.stated_unit, self.step, self.notes = table, every, stated_unit, step, notes
        self.marks = marks(table, every, notes)

    def marked(self, channel: Channel) -> np.ndarray:
        bad = [each.is_bad for each in self.marks if channel.column in each.columns]
        return np.any([np.zeros(len(self.table.rows), bool), *bad], axis=0)

    def values(self, channel: Channel) -> np.ndarray:
        return np.where(self.marked(channel), np.nan, self.table.numbers(channel.column, gaps=True))

    def speed_unit(self, channel: Channel) -> str:
        """Empty if nothing states one."""
        own = own_unit(channel)
        named = set(speed_units_in(own) or speed_units_in(channel.name))
        is_scaled = re.search(r"^[\d.]+ ?[a-z]+/|\d ?[x*]|[x*] ?10", own)
        if own and (is_scaled or not named or own in METRES_A_SECOND):
            named = {own}
        unit = (self.stated_unit or " or ".join(sorted(named)) or logged_unit(self.table)).lower()
        if unit not in METRES_A_SECOND:
            raise InputError(
                f"{self.table.path}: the unit of '{channel.name}' is unclear ({unit}); "
                "give --speed-unit as m/s, km/h, knots, mph, ft/s or cm/s"
            )
        return unit

    def speeds(self, channel: Channel, usual_unit: str = "") -> np.ndarray:
        values = self.values(channel)
        values = np.where(np.isin(values, SENTINELS), np.nan, values)
        values *= METRES_A_SECOND[self.speed_unit(channel) or usual_unit]
        return np.where(np.abs(values) <= FASTEST, values, np.nan)

    def components(self, eastward: Channel, usual_unit: str = "") -> tuple[np.ndarray, np.ndarray]:
        partners = [each for each in self.every if each.kind == Kind.NORTHWARD and each.height == eastward.height]
        if len(partners) != 1:
            raise InputError(f"{self.table.path}: '{eastward.name}' needs one northward component v at its height")
        return self.speeds(eastward, usual_unit), self.speeds(partners[0], self.speed_unit(eastward) or usual_unit)

    def anemometers(self, chosen: list[Channel], usual_unit: str) -> list[Anemometer]:
        """Each is checked by itself, and against the one nearest to it in height."""
        read = [
            np.hypot(*self.components(each, usual_unit))
            if each.kind == Kind.EASTWARD
            else self.speeds(each, usual_unit)
            for each in chosen
        ]
        read, found = [np.where(each >= 0, each, np.nan) for each in read], []
        for channel, speeds in zip(chosen, read, strict=True):
            is_stuck = plausible.stuck(speeds, self.step, speeds < plausible.CALM)
            rises = [(each.height or 1) / (channel.height or 1) for each in chosen]
            others = [index for index, each in enumerate(chosen) if each != channel and each.height and channel.height]
            if others:
                at = min(others, key=lambda index: abs(np.log(rises[index])))
                is_stuck |= plausible.still_in_wind(
                    speeds, read[at] / max(rises[at], 1) ** 0.6
                )  # a stable night's shear
            found.append(Anemometer(channel, np.where(is_stuck, np.nan, speeds), is_stuck))
        return found

    def directions(self, vane: Channel, speeds: np.ndarray) -> np.ndarray:
        if vane.kind == Kind.EASTWARD:
            eastward, northward = self.components(vane)
            return np.degrees(np.arctan2(-eastward, -northward)) % 360
        values = self._degrees(vane)
        if re.search(r"\b(to|towards?|going)\b", words(vane.name)):
            self.notes.append(f"'{vane.name}' was read as where the wind goes, and turned by 180°.")
            values = (values + 180) % 360
        if plausible.vane_points(values):  # the wind may keep to one wide sector for days
            return values
        if (is_stuck := plausible.stuck(values, self.step, ~(speeds > plausible.BREEZE))).any():
            self.notes.append(f"the vane '{vane.name}' is stuck at times, and was not used for those records.")
        return np.where(is_stuck, np.nan, values)

    def _degrees(self, vane: Channel) -> np.ndarray:
        unit, values = own_unit(vane), self.values(vane)
        in_radians = re.search(r"\brad(ians?)?\b", f"{words(vane.name)} {unit}")
        if not in_radians and unit not in DEGREES and not re.fullmatch(r"(deg(rees)?|°) ?(t|n|true)|from|to", unit):
            raise InputError(f"{self.table.path}: the unit of '{vane.name}' must be degrees or radians, not {unit}")
        if np.isnan(values).all():
            points = [COMPASS.get(each.lower(), np.nan) for each in self.table.texts(vane.column)]
            return np.where(self.marked(vane), np.nan, points)
        if in_radians:
            values = np.degrees(values)
        else:
            plausible.check_degrees(f"{self.table.path}: '{vane.name}'", values)
        is_sentinel = (np.isin(values, SENTINELS) & (values < 0)) | np.isin(values, (-1, -9))
        is_signed = ((values < 0) & (values >= -360) & ~is_sentinel).any()
        return np.where((np.abs(values) > 360.5) | (is_sentinel & ~is_signed), np.nan, values)
