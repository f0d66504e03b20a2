"""Whether a power curve suits its rotor, in whatever format it came."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.turbines.curves import wind_power

USUAL_CP = 0.25, 0.62
"""Real turbines peak between these. The upper is Betz's limit, with room for rounded tables."""
SLOWEST_JUDGED = 4.0
"""In m/s. Below it, a rounded power is a large share of the wind's."""
AS_A_SHARE = "looks like a share of rated power; multiply it by the rated power"


def is_share(peak: float) -> bool:
    """Whether a curve with this highest value may be normalised, as a fraction or in per cent."""
    return any(abs(peak / whole - 1) <= 0.05 for whole in (1, 100))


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
