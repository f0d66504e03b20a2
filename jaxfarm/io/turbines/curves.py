"""Power and thrust curves as files give them, made into a `table` turbine."""

from typing import Any, TypeAlias

import numpy as np

from jaxfarm.pytrees import Scalar
from jaxfarm.turbines.tabulated import working_range
from jaxfarm.turbines.turbine import STANDARD_DENSITY

Curve: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Speeds, and the values at them."""

STEP_WIDTH = 1e-3
"""A speed that is given twice is a step, which becomes a ramp of so many m/s."""
LOWEST_CUT_OUT = 20.0
"""In m/s. A table that ends below it at full power has more likely been cut short."""
CP_SPEEDS = np.concatenate([np.arange(60) / 10, np.arange(24, 200) / 4])
"""Straight lines between these follow the cube of the speed to about 0.1 %."""
WIDEST_CP_STEP = 0.6


def wind_power(speeds: np.ndarray, diameter: float, density: float = STANDARD_DENSITY) -> np.ndarray:
    return 0.5 * density * np.pi / 4 * diameter**2 * speeds**3


def power_from_cp(curve: Curve, diameter: float, density: float = STANDARD_DENSITY, rated: float = np.inf) -> Curve:
    """Cp is interpolated, since power rises with the cube between its points."""
    # Without a rated power, the highest listed one is the cap: above it, straight lines in Cp would overshoot.
    known, coefficients = _ascending(curve)
    gaps = np.concatenate([[0], np.diff(known), [0]])[np.searchsorted(known, CP_SPEEDS)]
    speeds = np.union1d(known, CP_SPEEDS[gaps > WIDEST_CP_STEP])
    most = rated if np.isfinite(rated) else (coefficients * wind_power(known, diameter, density)).max()
    watts = np.minimum(np.interp(speeds, known, coefficients) * wind_power(speeds, diameter, density), most)
    is_flat = (watts == np.roll(watts, 1)) & (watts == np.roll(watts, -1))
    needed = ~is_flat | np.isin(speeds, known)
    return speeds[needed], watts[needed]


def curve_keys(name: str, curve: Curve) -> dict[str, Any]:
    speeds, values = _ascending(curve)
    return {f"{name}_speeds": speeds.tolist(), f"{name}_values": values.tolist()}


def table_turbine(
    source: str,
    power: Curve,
    thrust: Curve,
    notes: list[str],
    density: float = STANDARD_DENSITY,
    cut_in: float | None = None,
    cut_out: float | None = None,
) -> dict[str, Any]:
    """Power is in W. Curves for other air are taken to standard air, from which the model takes them to the site's."""
    power = _running(source, power, cut_in, cut_out, notes)
    last_speed, last_thrust = (each[-1] for each in _ascending(thrust))
    speeds, watts = power
    _, thrusts = thrust
    last_with_power = speeds[watts > 0].max(initial=0)
    if last_thrust > 0 and last_speed + 1 < min(last_with_power, LOWEST_CUT_OUT):
        notes.append(f"{source}: its thrust curve ends at {last_speed:g} m/s, and its last value holds above that.")
    if (watts < 0).any() or (thrusts < 0).any():
        notes.append(f"{source}: negative power and thrust were read as 0.")
    factor = float(np.cbrt(density / STANDARD_DENSITY))
    if factor != 1:
        notes.append(
            f"{source}: its curves for {density:g} kg/m³ were converted; wind.air_density sets the site's air."
        )
        ends = working_range(speeds, watts)
        power = _shifted(power, factor, *ends)
        thrust = _shifted(thrust, factor, *ends)
    return {"model": "table"} | curve_keys("power", _not_negative(power)) | curve_keys("thrust", _not_negative(thrust))


def _not_negative(curve: Curve) -> Curve:
    speeds, values = curve
    return speeds, np.maximum(values, 0)


def _shifted(curve: Curve, factor: float, cut_in: Scalar, cut_out: Scalar) -> Curve:
    """The curve with its speeds scaled between the cut-in and the cut-out, which the air's density does not move."""
    speeds, values = _ascending(curve)
    ends = np.array([cut_in, cut_out])
    works = (speeds >= cut_in) & (speeds <= cut_out)
    moves = works & (speeds * factor > cut_in) & (speeds * factor < cut_out)
    return (
        np.concatenate([speeds[~works], ends, speeds[moves] * factor]),
        np.concatenate([values[~works], np.interp(ends, speeds, values), values[moves]]),
    )


def _running(source: str, power: Curve, cut_in: float | None, cut_out: float | None, notes: list[str]) -> Curve:
    """The power from cut-in to cut-out, which are the curve's own ends unless the file states them."""
    speeds, watts = _ascending(power)
    last = speeds[-1]
    if watts[-1] > 0 and cut_out and cut_out > last + 0.01:
        notes.append(
            f"{source}: its power curve ends at {last:g} m/s, and its last value was held to the cut-out at "
            f"{cut_out:g} m/s."
        )
        last = cut_out
    elif watts[-1] > watts.max() / 2 and not cut_out and last < LOWEST_CUT_OUT - 0.1:
        notes.append(
            f"{source}: its power curve ends at {last:g} m/s, short of any usual cut-out. The turbine stands still "
            "above that, which understates the energy; extend the curve to the cut-out, or end it with a power of 0."
        )
    if watts[0] > watts.max() / 8 and speeds[0] > (cut_in or 5):
        notes.append(
            f"{source}: its power curve starts only at {speeds[0]:g} m/s. The turbine stands still below that; "
            "extend the curve to the cut-in."
        )
    clipped = np.clip(np.append(speeds, last), cut_in or speeds[0], cut_out or last)
    inside = np.unique(clipped.clip(speeds[0], last))
    return inside, np.interp(inside, speeds, watts)


def _ascending(curve: Curve) -> Curve:
    """The curve sorted by speed, without repeated points, and with each step made a steep ramp."""
    speeds, values = curve
    order = np.argsort(speeds, kind="stable")
    speeds, values = speeds[order], values[order]
    differs = np.append(True, (np.diff(speeds) != 0) | (np.diff(values) != 0))
    speeds, values = speeds[differs], values[differs]
    steps = np.flatnonzero(np.diff(speeds) == 0)
    rises = values[steps + 1] > values[steps]
    speeds[steps[rises]] = np.maximum(speeds[steps[rises]] - STEP_WIDTH, 0)
    speeds[steps[~rises] + 1] += STEP_WIDTH
    return speeds, values
