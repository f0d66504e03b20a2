"""What a table of curves says in words: which column is which, and for which mode and air density it holds."""

import re
from typing import NamedTuple

from jaxfarm.io.table import Heading
from jaxfarm.io.winds.labels import SPEED
from jaxfarm.records.units import METRES_A_SECOND

WATTS = {"w": 1.0, "kw": 1e3, "mw": 1e6}
_SCALED = "(normali[sz]ed|norm|relative|rel)"
SHARE = f"pprated|ppn|pnorm|powerpu|{_SCALED}power|power{_SCALED}"
_HUB = "(at)?(hub(height)?|hh|nabe|inf|free(stream)?|mean|avg|bin|bincent(re|er))?"
KEYS = {
    "wind_speed": (
        "|".join((*SPEED, "u", "v", "velocity", "windvelocity", "wsp")),
        rf"{_HUB}(wind|ws|[uv](w|wind|0)?|(wind)?(speed|spd|vel(ocity)?)|(wind)?geschw\w*|vitesse\w*|veloci[dt]\w*){_HUB}",
    ),
    "power": (
        "(power|p|poweroutput|electricalpower|output)(in)?([km]?w)?",
        "(el|elec|electric|electrical|active|net|gen|generator|generated|output|turbine)?"
        "(p|pwr|power|(wirk)?leistung|puissance|potencia|potenza|effekt|vermogen)(el|e|out|output|curve)?(in)?([km]?w)?",
        SHARE,
    ),
    "Ct": ("ct|thrustcoef(f|ficient)?", r"(thrust)?(coef\w*)?ct(values?|curve)?|coef\w*thrust|schub(beiwert|koef\w*)"),
}
"""Patterns for the keys of each quantity's heading. A column that fits an earlier one wins."""
UNITS = {
    "wind_speed": {*METRES_A_SECOND, "ms", "mps", "m s-1", "ms-1", "kmh", "kph", "kt", "kts"},
    "power": set(WATTS),
    "Ct": set(),
}

DENSITY_WORD = r"(?:(?<!power )density|dichte|densit[éàe]|densidad|(?<![a-z])rho|ρ)"
_KILOGRAMS = r"kg ?/? ?m\^?+-?+[3³]?+"
_VALUE = r"(?<![\d.])([01](?:[.,]\d+)?)(?!\d)"
# Other words may come between only before a colon or two decimals, which "standard density, mode 1" has not.
_GAP = rf"(?:{_KILOGRAMS}|[\W_]|of|is|air){{0,30}}?|(?:{_KILOGRAMS}|\D){{0,30}}?(?:[:=]\s*|(?=[01][.,]\d\d))"
_DENSITY = re.compile(
    rf"(?:air.?)?{DENSITY_WORD}(?:{_GAP}){_VALUE}(?:\s*{_KILOGRAMS})?|{_VALUE}\W{{0,3}}{_KILOGRAMS}", re.I
)
_BARE_DENSITY = re.compile(r"(?<![\d.])(0[.,][7-9]\d*|1[.,][0-4]\d*)")
_MODE = re.compile(r"(?<![a-z])(?:mode|modus|level)(?:[ _][a-z\d]+|\d+)|standard|normal(?![a-z])", re.I)


class Column(NamedTuple):
    at: int
    heading: Heading  # without the words for its mode and its density
    mode: str
    density: float | None


def densities_in(text: str) -> set[float]:
    """The air densities that a title states, as in 'Air density: 1.05' or 'at 1,05 kg/m³'."""
    values = {float((found[1] or found[2]).replace(",", ".")) for found in _DENSITY.finditer(text[:1000])}
    return {each for each in values if each >= 0.3}


def columns_of(quantity: str, headings: list[Heading]) -> list[Column]:
    """Those with the plainest name for it, or else those in its unit. The user's word wins."""
    columns = [_column(at, each) for at, each in enumerate(headings)]
    stated = [each for each in columns if each.heading.meaning and each.heading.meaning.name == quantity.lower()]
    if stated:
        return stated
    columns = [each for each in columns if not each.heading.meaning]
    for pattern in KEYS[quantity]:
        if named := [each for each in columns if re.fullmatch(pattern, each.heading.key)]:
            return named
    if quantity == "power" and (by_density := [each for each in columns if each.density and not each.heading.key]):
        return by_density
    return [each for each in columns if {each.heading.unit, each.heading.text.lower()} & UNITS[quantity]]


def _column(at: int, heading: Heading) -> Column:
    density = _DENSITY.search(heading.text) or _BARE_DENSITY.search(heading.text)
    mode = _MODE.search(heading.text)
    if not density and not mode:
        return Column(at, heading, "", None)
    name = heading.text
    for found in filter(None, (density, mode)):
        name = name.replace(found[0], " ")
    name = re.sub(r"\b(at|for|bei)\b|[@=,]|[(\[][\s,@]*[)\]]", " ", name).strip(" _-")
    unit_below = "" if heading.unit == Heading.parse(heading.text).unit else heading.unit
    value = float(density[density.lastindex or 0].replace(",", ".")) if density else None
    return Column(at, Heading.parse(name, unit_below), mode[0] if mode else "", value)
