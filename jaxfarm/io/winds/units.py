"""How tables spell the units of wind."""

import math
import re

DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "°", "º", "°n", "degn", "deg true", "degrees true"), 1.0)
METRES_A_SECOND = (
    dict.fromkeys(("", "m/s", "m_s", "ms", "mps", "m s-1", "ms-1", "m s**-1", "m/sec"), 1.0)
    | dict.fromkeys(("metres/second", "meters/second"), 1.0)
    | dict.fromkeys(("knots", "knot", "kn", "kt", "kts"), 1852 / 3600)
    | dict.fromkeys(("km/h", "km_h", "kmh", "kph", "kmph", "km/hr"), 1 / 3.6)
    | {"mph": 0.44704, "ft/s": 0.3048, "cm/s": 0.01}
)
RADIANS = dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi)
FRACTION = {"": 1.0, "%": 0.01, "pct": 0.01}
COMPASS = {
    name: 22.5 * index
    for index, name in enumerate("n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split())  # noqa: SIM905
}
SPEED = ("windspeed", "windspeeds", "speed", "ws", "wspd")
DIRECTION = ("winddirection", "winddirections", "direction", "wd", "wdir", "dir")
COUNT = ("count", "counts", "hours")
WEIGHT = ("probability", "prob", "weight", "weights")
PROBABILITY = (*WEIGHT, "frequency", "freq", "freqval", "percent", "sectorprobability", "sectorfrequency", *COUNT)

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


def words(heading: str) -> str:
    """In lower case and apart: 'wind speed 80 m' for WindSpeed_80m."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", heading)).lower()


def speed_units_in(heading: str) -> list[str]:
    """The units of speed that a heading names, wherever in it they stand."""
    text = words(re.sub(r"(?<=\d)[ _]?m[ _]?[NSEW](?![A-Za-z])", " ", heading))  # Spd80mS is on the south boom
    return [unit for unit, pattern in _SPEED_UNITS.items() if re.search(pattern, text)]
