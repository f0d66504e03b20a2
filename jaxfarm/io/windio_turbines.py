"""A case's turbines in windIO's terms: as they were given where that holds, and else as tables of what was scored."""

from typing import Any

import jax
import numpy as np
import shapely

from jaxfarm.case import Case
from jaxfarm.io.turbines.windio import RATED_KEYS
from jaxfarm.turbines.cubic import CubicTurbine
from jaxfarm.turbines.tabulated import TabulatedTurbine
from jaxfarm.turbines.turbine import STANDARD_DENSITY

SAMPLE_STEP, STEP_WIDTH = 0.005, 1e-5
"""In m/s: how closely a curve is read, and the ramp that stands for a step in it."""
TOLERANCE = 3e-6
"""How far a table may stray from its curve, as a share of the curve's peak."""
ROUNDING = 1e-9
SAMPLES_AT_ONCE = 8192


def fit_as_given(case: Case) -> bool:
    """A constant thrust does not: it holds below cut-in too, where windIO's turbines stand."""
    return case.wake.thrust_coefficient is None and all(
        type(each) in (TabulatedTurbine, CubicTurbine) and each.thrust_speeds is not None for each in case.turbines
    )


def as_given(turbine: Any) -> dict[str, Any]:
    power, thrust = turbine.curves()
    if isinstance(turbine, CubicTurbine):
        rated = {own: float(getattr(turbine, key)) for key, own in RATED_KEYS.items()}
        return _turbine(turbine, curve("Ct", thrust) | rated)
    return _turbine(turbine, curve("Ct", thrust) | curve("power", power))


def as_scored(case: Case, turbine: Any) -> dict[str, Any]:
    """With the site's air and the wake model's thrust in its curves."""
    flow, turbine = case.flow, turbine.prepared()
    speeds = _telling_speeds(case, turbine)
    # Every turbine is read at as many speeds, so that one compilation serves.
    padded = np.resize(speeds, -(-speeds.size // SAMPLES_AT_ONCE) * SAMPLES_AT_ONCE)
    power, thrust = np.array(_read(turbine, padded, flow.wind.air_density), float)[:, : speeds.size]
    if (constant := flow.wake.thrust_coefficient) is not None:
        thrust[:] = constant
    if constant is not None or turbine.thrust_speeds is None:
        thrust[speeds > float(turbine.cut_out)] = 0
    used = slice(np.flatnonzero(power + thrust).max(initial=1) + 1)
    speeds[used][-1] += ROUNDING  # a wind at exactly cut-out stays inside the table
    curves = {"Ct": _thinned(speeds[used], thrust[used]), "power": _thinned(speeds[used], power[used])}
    return _turbine(turbine, curve("Ct", curves["Ct"]) | curve("power", curves["power"]))


def changes_to_curves(case: Case) -> list[str]:
    """What a reader of `as_scored` turbines must know."""
    changes = []
    if (thrust := case.wake.thrust_coefficient) is not None:
        changes.append(f"The Ct curves are the wake model's constant {float(thrust):.4g}, not the turbines' own.")
    if (density := float(case.wind.air_density)) != STANDARD_DENSITY:
        changes.append(f"The curves hold for the site's air of {density:g} kg/m3: do not correct them for it again.")
    return changes


@jax.jit
def _read(turbine: Any, speeds: jax.Array, density: float) -> tuple[jax.Array, jax.Array]:
    return turbine.power(speeds, density), turbine.thrust(speeds, density)


def _telling_speeds(case: Case, turbine: Any) -> np.ndarray:
    """Even steps, and both sides of every speed at which a curve may bend or jump."""
    names = "cut_in", "rated_speed", "cut_out", "power_speeds", "thrust_speeds"
    corners = np.hstack(
        [np.asarray(each, float) for name in names if (each := getattr(turbine, name, None)) is not None]
    )
    corners = np.append(corners, corners / np.cbrt(float(case.wind.air_density) / STANDARD_DENSITY))
    wind = case.flow.wind
    fastest = max(corners.max(), float(np.max(wind.speeds) * wind.speed_ratio(turbine.hub_height)))
    even = np.arange(0, fastest + 2 * SAMPLE_STEP, SAMPLE_STEP)
    return np.unique(np.hstack([even, corners - STEP_WIDTH, corners, corners + STEP_WIDTH]).clip(0).round(6))


def _thinned(speeds: np.ndarray, values: np.ndarray) -> np.ndarray:
    # With the speeds stretched this far, a point's distance from a line is its error in value.
    line = shapely.LineString(np.column_stack([speeds / STEP_WIDTH * 1e3, values / (values.max() or 1)]))
    kept = shapely.get_coordinates(line.simplify(TOLERANCE, preserve_topology=False))[:, 0]
    indices = np.searchsorted(shapely.get_coordinates(line)[:, 0], kept)
    return np.array([speeds[indices], values[indices]])


def curve(name: str, points: np.ndarray) -> dict[str, Any]:
    return {f"{name}_curve": {f"{name}_values": points[1].tolist(), f"{name}_wind_speeds": points[0].tolist()}}


def _turbine(turbine: Any, performance: dict[str, Any]) -> dict[str, Any]:
    sizes = {"hub_height": float(turbine.hub_height), "rotor_diameter": float(turbine.diameter)}
    return {"name": turbine.name, **sizes, "performance": performance}
