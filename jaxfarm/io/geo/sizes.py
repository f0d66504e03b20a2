"""The sizes that a layout states for its turbines, held against the turbines of the case."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import listed
from jaxfarm.io.numbers import decimal_mark, parse_numbers
from jaxfarm.io.table import Columns
from jaxfarm.io.turbines.choice import Choice

_OWNER, _UNIT = "(?:t|turbine|wtg)?", "(?:m|agl|magl)?"
_NAMES = {
    "hub_height": "hub(?:height|heigh|hgt|ht|h)?|hh|hhub|zhub|height|h|towerheight|nabenh(?:ö|oe|o)he|nh",
    "diameter": "(?:rotor)?(?:diameter|diam|dia|durchmesser)|rotor(?:d|diame)?|rd|d",
    "radius": "rotorradius",
    "rated_power": "(?:ratedpower|ratedcapacity|nominalpower|capacity|cap|rating|nennleistung)(?:kw|mw)?",
}
_METRES = {"ft": 0.3048, "feet": 0.3048}
SAME_SIZE = {"hub_height": 0.006, "diameter": 0.01, "rated_power": 0.05}
"""The share by which a rounded figure may differ."""

Sizes = dict[str, np.ndarray]
"""For a key of a turbine, each position's value, or NaN."""


def stated_sizes(columns: Columns) -> dict[str, Sizes]:
    """A bare ``height`` may be the ground's or the tip's, and is no hub's."""
    sizes: Sizes = {}
    for heading, texts in sorted(columns, key=lambda each: len(each[0].key)):  # the fuller name wins
        key = next((key for key, name in _NAMES.items() if re.fullmatch(f"{_OWNER}(?:{name}){_UNIT}", heading.key)), "")
        if not key:
            continue
        numbers = [re.sub(r"\s*(m|[km]w)$", "", text[:100], flags=re.I) for text in texts]  # as in 110 m
        mark, _ = decimal_mark(numbers)
        values = parse_numbers(numbers, mark)
        values = np.where(values > 0, values, np.nan) * _METRES.get(heading.unit, 1)
        if key == "hub_height" and not re.search("hub|hh|naben|nh", heading.key):
            key = "height"
        if not np.isnan(values).all():
            sizes |= {"diameter": 2 * values} if key == "radius" else {key: values}
    if "hub_height" in sizes:
        sizes.pop("height", None)
    return {"sizes": sizes} if sizes else {}


def reconcile(file: Path, sizes: Sizes, types: Any, turbines: Any, may_set_hub: bool, notes: list[str]) -> None:
    """One hub height for all replaces that of the turbine's file. Any other difference is noted."""
    sections = [each for each in (turbines if isinstance(turbines, list) else [turbines]) if isinstance(each, dict)]
    differing = {}
    for key, values in sizes.items():
        used = _used(sections, "hub_height" if key == "height" else key, types, len(values))
        pairs = {
            (value, choices) for value, choices in zip(values.tolist(), used, strict=True) if value > 0 and choices
        }
        if wrong := [pair for pair in pairs if not _is_among(key, *pair)]:
            differing[key] = sorted({each for _, choices in wrong for each in choices})
    if may_set_hub and set(differing) == {"hub_height"} and np.ptp(sizes["hub_height"]) == 0:
        sections[0]["hub_height"] = height = float(sizes["hub_height"][0])
        notes.append(
            f"{file.name} gives a hub height of {height:g} m, which replaces the turbine's "
            f"{listed(differing.pop('hub_height'))} m; --hub-height overrides both."
        )
    for key, scored in differing.items():
        stated = listed(np.unique(sizes[key][sizes[key] > 0]).tolist(), most=6)
        unit = "m"
        if key == "rated_power":
            unit = "kW"
            scored = [each / 1000 for each in scored]
        flag = "--hub-height" if "height" in key else "another --turbine"
        notes.append(
            f"{file.name} gives a {key.replace('_', ' ')} of {stated}, which was not used: the turbines are scored "
            f"with {listed(scored, most=6)} {unit}. Give {flag}, or a turbine for each size and a column type."
        )


def _is_among(key: str, value: float, choices: tuple[float, ...]) -> bool:
    units = (1, 1e3, 1e6) if key == "rated_power" else (1,)
    share = SAME_SIZE.get(key, SAME_SIZE["hub_height"])
    return any(abs(value * unit - each) <= share * each for each in choices for unit in units)


def _used(sections: list[dict[str, Any]], key: str, types: Any, count: int) -> list[tuple[float, ...]]:
    """For each position, the values of its own type, or of every type where that is not known."""
    values = [_values(each, key) for each in sections]
    every = tuple(value for each in values for value in each)
    if len(sections) < 2 or not isinstance(types, list) or len(types) != count:
        return [every] * count
    known = {str(each.get("name")): own for each, own in zip(sections, values, strict=True)}
    known |= {str(index): own for index, own in enumerate(values)}
    return [known.get(str(kind), every) for kind in types]


def _values(turbine: dict[str, Any], key: str) -> tuple[float, ...]:
    """A family has several. A faulty section has none, and validation will name it."""

    def numbers(name: str) -> list[float]:
        given = turbine.get(name)
        return [
            float(each)
            for each in (given if isinstance(given, list) else [given])
            if isinstance(each, int | float) and 0 < each < 1e12
        ]

    more = {
        "hub_height": numbers("hub_heights"),
        "diameter": [2 * each for each in numbers("radii")],
        "rated_power": sorted(numbers("power_values"))[-1:],
    }
    if isinstance(turbine.get("tables"), Choice):
        more["rated_power"] = sorted({float(each.power[1].max()) for each in turbine["tables"].tables})
    return tuple(numbers(key) + more[key])
