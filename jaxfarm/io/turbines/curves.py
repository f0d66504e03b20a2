"""Power and thrust curves as files give them, made into a `table` turbine."""

from typing import Any, TypeAlias

import numpy as np

from jaxfarm.turbines.turbine import STANDARD_DENSITY

Curve: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Speeds, and the values at them."""

STEP_WIDTH = 1e-3
"""A speed that is given twice is a step, which becomes a ramp of so many m/s."""


def wind_power(speeds: np.ndarray, diameter: float, density: float = STANDARD_DENSITY) -> np.ndarray:
    return 0.5 * density * np.pi / 4 * diameter**2 * speeds**3


def running(curve: Curve, cut_in: float | None, cut_out: float | None) -> Curve:
    """The part of a curve between cut-in and cut-out."""
    speeds, values = _ascending(curve)
    inside = np.unique(np.clip(speeds, cut_in or speeds[0], cut_out or speeds[-1]).clip(speeds[0], speeds[-1]))
    return inside, np.interp(inside, speeds, values)


def curve_keys(name: str, curve: Curve) -> dict[str, Any]:
    speeds, values = _ascending(curve)
    return {f"{name}_speeds": speeds.tolist(), f"{name}_values": values.tolist()}


def table_turbine(
    source: str, power: Curve, thrust: Curve, notes: list[str], density: float = STANDARD_DENSITY
) -> dict[str, Any]:
    """Power is in W. Curves for other air are taken to standard air, from which the model takes them to the site's."""
    if (power[1] < 0).any() or (thrust[1] < 0).any():
        notes.append(f"{source}: negative power and thrust were read as 0.")
    if (factor := float(np.cbrt(density / STANDARD_DENSITY))) != 1:
        notes.append(
            f"{source}: its curves for {density:g} kg/m³ were converted; wind.air_density sets the site's air."
        )
    keys = (
        curve_keys(name, (each[0] * factor, np.maximum(each[1], 0)))
        for name, each in (("power", power), ("thrust", thrust))
    )
    return {"model": "table"} | next(keys) | next(keys)


def _ascending(curve: Curve) -> Curve:
    order = np.argsort(curve[0], kind="stable")
    speeds, values = curve[0][order], curve[1][order]
    differs = np.append(True, (np.diff(speeds) != 0) | (np.diff(values) != 0))
    speeds, values = speeds[differs], values[differs]
    steps = np.flatnonzero(np.diff(speeds) == 0)
    rises = values[steps + 1] > values[steps]
    speeds[steps[rises]] = np.maximum(speeds[steps[rises]] - STEP_WIDTH, 0)
    speeds[steps[~rises] + 1] += STEP_WIDTH
    return speeds, values
