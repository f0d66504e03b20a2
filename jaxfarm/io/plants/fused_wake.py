"""The plant files of DTU's FUSED-Wake."""

from typing import Any

from jaxfarm.io.reading import Reading
from jaxfarm.io.tree import Node
from jaxfarm.io.turbines.curves import table_turbine


def fits(document: Node) -> bool:
    return isinstance(document.get("layout").value, list) and "turbine_types" in document


def as_case(document: Node, notes: list[str]) -> dict[str, Any]:
    if "plant_data" in document:
        notes.append(f"{document.path.name}: its UTM zone was not used; --crs places the farm on the map.")
    parts = ["turbine", "layout"]
    if "metmasts" in document or "wind_rose" in document:
        parts.append("wind")
    return {part: {"file": document.path} for part in parts}


def _turbines(document: Node, reading: Reading) -> list[dict[str, Any]]:
    turbines = []
    for node in document["turbine_types"].members():
        speeds, kilowatts = node["power_curve"].array(None, 2).T
        thrust_speeds, thrusts = node["c_t_curve"].array(None, 2).T
        cut_out = node["cut_out_wind_speed"].number() if "cut_out_wind_speed" in node else None
        name = str(node["name"].value)
        size = {"diameter": node["rotor_diameter"].number(), "hub_height": node["hub_height"].number()}
        curves = table_turbine(
            name, (speeds, 1000 * kilowatts), (thrust_speeds, thrusts), reading.notes, cut_out=cut_out
        )
        turbines.append({"name": name} | size | curves)
    return turbines


def _layout(document: Node, reading: Reading) -> dict[str, Any]:
    nodes = document["layout"].members()
    x, y = zip(*(each["position"].array(2).tolist() for each in nodes), strict=True)
    return {"x": list(x), "y": list(y), "type": [str(each["turbine_type"].value) for each in nodes]}


def _wind(document: Node, reading: Reading) -> dict[str, Any]:
    """Rows of direction, frequency, A, k and perhaps turbulence intensity."""
    masts = [document] if "wind_rose" in document else document["metmasts"].members()
    if len(masts) > 1:
        reading.notes.append(f"{document.path.name} has {len(masts)} masts: the first one's rose was used.")
    rows = masts[0]["wind_rose"].array(None, None)
    if rows.shape[1] not in (4, 5):
        raise masts[0]["wind_rose"].error("must have rows of direction, frequency, A and k")
    wind: dict[str, Any] = {
        "weibull": dict(zip(("directions", "probability", "scale", "shape"), rows.T.tolist(), strict=False))
    }
    return wind | ({"turbulence_intensity": rows[:, 4:].tolist()} if rows.shape[1] == 5 else {})


PARTS = {"turbine": _turbines, "layout": _layout, "wind": _wind}
