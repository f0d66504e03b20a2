"""Turbines in windIO's plant format: by a power curve, by a Cp curve, or by their rated values."""

from typing import Any

import numpy as np

from jaxfarm.io.tree import Node
from jaxfarm.io.turbines.curves import Curve, curve_keys, power_from_cp, table_turbine

RATED_KEYS = {
    "rated_power": "rated_power",
    "cut_in": "cutin_wind_speed",
    "rated_speed": "rated_wind_speed",
    "cut_out": "cutout_wind_speed",
}


def _curve(performance: Node, name: str) -> Curve:
    speeds = performance[f"{name}_curve.{name}_wind_speeds"].array(None)
    return speeds, performance[f"{name}_curve.{name}_values"].array(len(speeds))


def windio_turbine(node: Node, notes: list[str]) -> dict[str, Any]:
    performance = node["performance"]
    name = str(node.get("name").value or "turbine")
    turbine: dict[str, Any] = {"name": name}
    turbine |= {
        key: node[own].number()
        for key, own in (("diameter", "rotor_diameter"), ("hub_height", "hub_height"))
        if own in node
    }
    rated = {key: performance[own].number() for key, own in RATED_KEYS.items() if own in performance}
    thrust = _curve(performance, "Ct")
    if "power_curve" in performance:
        power = _curve(performance, "power")
    elif "Cp_curve" in performance:
        speeds, coefficients = _curve(performance, "Cp")
        if coefficients.max() > 1:
            raise performance["Cp_curve.Cp_values"].error(f"reach {coefficients.max():g}, but must be fractions")
        stated = node.get("performance.generator_efficiency", "generator_efficiency")
        curve = speeds, (stated.number() if stated else 1.0) * coefficients
        power = power_from_cp(curve, node["rotor_diameter"].number(), rated=rated.get("rated_power", np.inf))
    elif len(rated) == len(RATED_KEYS):
        notes.append(f"{name} has no power curve: its power rises with the cube of the speed above cut-in.")
        return turbine | {"model": "cubic"} | rated | curve_keys("thrust", thrust)
    else:
        raise performance.error(f"needs a power_curve, a Cp_curve, or all of {', '.join(RATED_KEYS.values())}")
    return turbine | table_turbine(name, power, thrust, notes, cut_in=rated.get("cut_in"), cut_out=rated.get("cut_out"))
