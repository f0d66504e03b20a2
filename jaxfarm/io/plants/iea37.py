"""The files of the IEA Wind Task 37 case studies, in the ontology that came before windIO."""

from collections.abc import Iterator
from typing import Any

from jaxfarm.io.reading import Reading
from jaxfarm.io.tree import Node

THRUST_COEFFICIENT = 8 / 9
"""What the case studies prescribe. Their turbine files have none."""


def fits(document: Node) -> bool:
    return "title" in document and ("definitions" in document or "boundaries" in document)


def as_case(document: Node, notes: list[str]) -> dict[str, Any]:
    """A layout file refers to its turbine and its rose."""
    case: dict[str, Any] = {"layout": {"file": document.path}, "wake": {"preset": "iea37"}}
    for part, key in (("turbine", "wind_plant"), ("wind", "plant_energy")):
        node = document[f"definitions.{key}"]
        file = next(_references(node.value), None)
        if file is None:
            raise node.error(f"refers to no {part} file")
        case[part] = {"file": document.path.parent / file}
    return case


def _references(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _references(each)
    elif isinstance(value, str) and value.endswith(".yaml"):
        yield value


def _turbines(document: Node, reading: Reading) -> list[dict[str, Any]]:
    definitions = document["definitions"]

    def default(section: str, key: str) -> float:
        return definitions.get(f"{section}.{key}.default", f"{section}.properties.{key}.default").number()

    rated = definitions.get("wind_turbine.rated_power.maximum", "wind_turbine_lookup.properties.power.maximum")
    speeds = {"cut_in": "cut_in_wind_speed", "rated_speed": "rated_wind_speed", "cut_out": "cut_out_wind_speed"}
    turbine = {"model": "cubic", "name": document.path.stem, "rated_power": rated.number()}
    turbine |= {"diameter": 2 * default("rotor", "radius"), "hub_height": default("hub", "height")}
    if "thrust_coefficient" not in reading.stated:
        reading.notes.append(f"{document.path.name} gives no thrust: the case studies' 8/9 was used; see --thrust.")
    turbine["thrust_coefficient"] = THRUST_COEFFICIENT
    turbine |= {key: default("operating_mode", own) for key, own in speeds.items()}
    return [turbine]


def _layout(document: Node, reading: Reading) -> dict[str, Any]:
    items = document["definitions.position.items"]
    x, y = (items["xc"].array(None), items["yc"].array(None)) if "xc" in items else items.array(None, 2).T
    return {"x": x.tolist(), "y": y.tolist()}


def _wind(document: Node, reading: Reading) -> dict[str, Any]:
    inflow = document["definitions.wind_inflow.properties"]
    directions = inflow["direction.bins"].array(None)
    speeds = inflow.get("speed.bins", "speed.default").array().ravel()
    probability = inflow.get("direction.frequency", "probability.default").array(len(directions))[:, None]
    if "bins" in inflow["speed"]:
        probability = probability * inflow["speed.frequency"].array(len(directions), len(speeds))
    rose = {"directions": directions.tolist(), "speeds": speeds.tolist(), "probability": probability.tolist()}
    turbulence = inflow.get("ti.default", "turbulence_intenstiy.default")  # as the files spell it
    wind = {"rose": rose, "fine": False}  # a published benchmark is optimised on its own rose
    return wind | ({"turbulence_intensity": turbulence.number()} if turbulence else {})


def _boundary(document: Node, reading: Reading) -> list[dict[str, Any]]:
    return [{"polygon": each.array(None, 2).tolist()} for each in document["boundaries"].members()]


PARTS = {"turbine": _turbines, "layout": _layout, "wind": _wind, "boundary": _boundary}
