"""The turbines of FLORIS 3 and 4."""

from typing import Any

from jaxfarm.io.tree import Node
from jaxfarm.io.turbines.curves import power_from_cp, table_turbine
from jaxfarm.turbines.turbine import STANDARD_DENSITY


def floris_turbine(node: Node, notes: list[str]) -> dict[str, Any]:
    if node.get("multi_dimensional_cp_ct").value is True:
        raise node.error("has curves that depend on the waves (multi_dimensional_cp_ct), which jaxfarm does not model")
    if node.get("correct_cp_ct_for_tilt", "floating_correct_cp_ct_for_tilt").value is True:
        notes.append(f"{node.path.name}: its floating_tilt_table is not modelled.")
    table = node["power_thrust_table"]
    diameter = node["rotor_diameter"].number()
    stated = node.get("power_thrust_table.ref_air_density", "ref_air_density", "ref_density_cp_ct")
    density = stated.number() if stated else STANDARD_DENSITY
    speeds = table["wind_speed"].array(None)
    if not 0.3 <= density <= 2:
        raise stated.error("is no density of air")
    power = table["power"].array(len(speeds))
    if "thrust_coefficient" in table:
        curve = speeds, 1000 * power
        thrust = table["thrust_coefficient"]
    else:  # version 3 lists the power coefficient
        efficiency = node["generator_efficiency"].number() if "generator_efficiency" in node else 1.0
        curve = power_from_cp((speeds, efficiency * power), diameter, density)
        thrust = table["thrust"]
    turbine = {"name": str(node.get("turbine_type").value or node.path.stem), "diameter": diameter}
    curves = table_turbine(node.path.name, curve, (speeds, thrust.array(len(speeds))), notes, density)
    return turbine | {"hub_height": node["hub_height"].number()} | curves
