"""Units as files spell them. Pint converts them."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

_AN_HOUR, _A_SECOND = r" ?(per |p ?)?h(rs?|our)?", r" ?(per |p ?)?s(ec|econd)?"
_SPEED_UNITS = {
    "km/h": rf"(km|kilomet(er|re)s?){_AN_HOUR}\b|kph\b",
    "mph": rf"(?<!k)mph\b|\bmi(les?)?{_AN_HOUR}\b",
    "knots": r"knots?\b|kts\b|\b(kn|kt|knt|kno?ten)\b",
    "ft/s": rf"\b(ft|feet){_A_SECOND}\b|\bfps\b",
    "cm/s": rf"\bcm{_A_SECOND}\b",
    "m/s": rf"\b(m|met(er|re)s?){_A_SECOND}\b",
    "Beaufort": r"beaufort|\bbft\b",
    "tenths": r"\btenths?\b",
}
_SPELLINGS = {name: f"({pattern})( 1)?" for name, pattern in _SPEED_UNITS.items()} | {
    "degC": r"(deg(rees?)? ?)?(c|cel[sc]ius)",
    "degF": r"(deg(rees?)? ?)?(f|fahrenheit)",
    "K": r"(deg(rees?)? ?)?(k|kelvin)",
    "degrees": r"((deg(rees?|s|t|n)?|grad(os)?|0 360|from|t|true|n|north|clockwise)( |$))*",
    "Pa": "pa",
    "hPa": "hpa|mb|mbars?|millibars?",
    "kPa": "kpa",
    "inHg": "in ?hg",
    "mmHg": "mm ?hg",
    "kg/m³": "kg? m( 3)?",
    "g/m³": "g m( 3)?",
    "%": "pct|per ?cent",
}
"""Pint's name for each unit that files spell in ways of their own, with a pattern for its lower-case `words`."""
_PLAIN_UNIT = re.compile(r"(0?\.0*1 ?)?([A-Za-z_%³/ ]|(?<=[a-z])(\*\*|\^)-?[1-3](?![\d*^]))+")
"""Pint evaluates arithmetic, of which a unit needs only a small power, or a factor as in 0.1 m/s."""


def words(heading: str) -> str:
    """In lower case and apart: 'wind speed 80 m' for WindSpeed_80m."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", heading)).lower()


def speed_units_in(heading: str) -> list[str]:
    """The units of speed that a heading names, wherever in it they stand."""
    text = words(re.sub(r"(?<=\d)[ _]?m[ _]?[NSEW](?![A-Za-z])", " ", heading))  # Spd80mS is on the south boom
    return [unit for unit, pattern in _SPEED_UNITS.items() if re.search(pattern, text)]


def spelt(unit: str) -> str:
    """The unit as Pint knows it. A degree sign is no word, so it does not matter how that was encoded."""
    if unit in ("", "1", "-", "%"):
        return "%" * (unit == "%")
    plain = words(unit.lower())
    return next((name for name, pattern in _SPELLINGS.items() if re.fullmatch(pattern, plain)), unit)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _conversion(unit: str, target: str) -> tuple[float, float] | None:
    """The factor and the offset."""
    if unit in ("", target):  # the usual file does not wait half a second for Pint
        return 1.0, 0.0
    unit = re.sub(r"(?<=[a-z])(-[1-3])", r"**\1", unit)
    found = _PLAIN_UNIT.fullmatch(unit[:40])
    if found is None:
        return None
    scale = found[1] or ""
    try:
        quantity = _registry().Quantity(np.array([0, float(scale or 1)]), spelt(unit.removeprefix(scale)))
        # To Pint an angle and a percentage are alike.
        if ("radian" in str(quantity.to_root_units().units)) != (target == "degrees"):
            return None
        zero, one = quantity.to(target).magnitude
    except Exception:  # its parser raises errors of many kinds
        return None
    return float(one - zero), float(zero)


def is_unit(unit: str, target: str) -> bool:
    """Whether it measures the same as ``target``."""
    return _conversion(spelt(unit), target) is not None


def converted(values: Any, unit: str, target: str) -> Any:
    factor, offset = _conversion(spelt(unit), target) or (np.nan, 0.0)
    return values * factor + offset


class Factors(Mapping[str, float]):
    """What takes a value in any unit to the first of the usual ones, which are those that an error lists."""

    def __init__(self, *usual: str) -> None:
        self.usual = usual

    def __getitem__(self, unit: str) -> float:
        if not is_unit(unit, self.usual[0]):
            raise KeyError(unit)
        return float(converted(1.0, unit, self.usual[0]))

    def __iter__(self) -> Iterator[str]:
        return iter(self.usual)

    def __len__(self) -> int:
        return len(self.usual)


METRES_A_SECOND = Factors("m/s", "km/h", "knots", "mph", "ft/s", "cm/s")
DEGREES = Factors("degrees", "radians")
FRACTION = {"": 1.0, "%": 0.01, "pct": 0.01}
