"""Whether a power curve suits its rotor, in whatever format it came."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading
from jaxfarm.io.turbines.curves import Curve, wind_power
from jaxfarm.io.turbines.headings import SHARE, WATTS

USUAL_CP = 0.25, 0.62
"""Real turbines peak between these. The upper is Betz's limit, with room for rounded tables."""
PLAUSIBLE_CP = 0.05, 1.0
"""A curve's peak power coefficient lies between these in one unit at most, since the units are 1000 apart."""
SHARE_UNITS = "%", "pct", "pu", "p.u.", "normalised", "normalized", "% of rated", "fraction"
SLOWEST_JUDGED = 4.0
"""In m/s. Below it, a rounded power is a large share of the wind's."""
AS_A_SHARE = "looks like a share of rated power; multiply it by the rated power"


def is_share(peak: float) -> bool:
    """Whether a curve with this highest value may be normalised, as a fraction or in per cent."""
    return any(abs(peak / whole - 1) <= 0.05 for whole in (1, 100))


def is_sawtooth(speeds: np.ndarray, power: np.ndarray) -> bool:
    """Whether the power falls and rises again and again with the speed, as that of two curves in one does."""
    steps = np.diff(power[np.argsort(speeds, kind="stable")])
    falls_then_rises = (steps[:-1] < -0.001 * power.max()) & (steps[1:] > 0)
    return falls_then_rises.sum() > 2


def watts_in_unit(path: Path, heading: Heading, power: Curve, reading: Reading) -> float:
    """The watts in one unit of a column of power. A unit that is not given is inferred from the rotor's size."""
    unit_in_key = next((each for each in ("kw", "mw", "w") if heading.key.endswith(each)), "")
    unit = str(reading.stated.get("power_unit") or heading.unit or unit_in_key).strip().lower()
    speeds, values = power
    if re.fullmatch(SHARE, heading.key) or unit in SHARE_UNITS:
        raise InputError(f"{path}: '{heading.text}' {AS_A_SHARE}, and head it power [kW]")
    if not unit and is_share(values.max()):
        raise InputError(
            f"{path}: '{heading.text}' has no unit and peaks at {values.max():g}, so it {AS_A_SHARE}. "
            "If it is a power, give --power-unit"
        )
    turning = speeds > 2
    diameter = reading.number("diameter", 0.1, 1000) or 1.0
    peak = np.max(values[turning] / wind_power(speeds[turning], diameter), initial=0.0)
    fitting = [name for name in ("W", "kW", "MW") if PLAUSIBLE_CP[0] < WATTS[name.lower()] * peak < PLAUSIBLE_CP[1]]
    if not unit and fitting:
        unit = fitting[0].lower()
        reading.notes.append(
            f"{path.name} gives no unit of power: only {fitting[0]} suits the rotor; see --power-unit."
        )
    if unit not in WATTS:
        how = reading.columns.how("power in UNIT", heading.written or heading.text)
        raise InputError(f"{path}: the unit of '{heading.text}' is unclear; give --power-unit as W, kW or MW. {how}")
    return WATTS[unit]


def check_power(path: Path, turbine: dict[str, Any], notes: list[str]) -> None:
    try:
        speeds, watts = np.array([turbine["power_speeds"], turbine["power_values"]], float)
        diameter = float(turbine["diameter"])
        between = np.linspace(max(speeds[0], SLOWEST_JUDGED), speeds[-1], 200)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        return  # a formula, or a faulty section that validation will name
    judged = speeds >= SLOWEST_JUDGED
    if speeds.ndim != 1 or not (0.1 <= diameter <= 1000 and judged.any() and (np.diff(speeds) > 0).all()):
        return
    peak = (watts[judged] / wind_power(speeds[judged], diameter)).max()
    lines = np.interp(between, speeds, watts) / wind_power(between, diameter)
    if peak < 0.1 and any(is_share(watts.max() / unit) for unit in (1, 1e3)):
        raise InputError(
            f"{path}: its power peaks at {watts.max():g} W, far too little for a rotor of {diameter:g} m. "
            f"It {AS_A_SHARE}, or check --diameter and --power-unit"
        )
    if not USUAL_CP[0] < peak < USUAL_CP[1]:
        notes.append(
            f"{path.name}: its power coefficient peaks at {peak:.3g}, where real turbines have 0.4 to 0.5; "
            "check --diameter and --power-unit."
        )
    elif lines.max() > USUAL_CP[1]:
        notes.append(
            f"{path.name}: its power curve has too few points. The straight line at {between[lines.argmax()]:.1f} m/s "
            "passes Betz's limit, which overstates the energy."
        )
