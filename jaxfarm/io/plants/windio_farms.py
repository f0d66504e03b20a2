"""The turbines and layouts of a windIO wind farm, or of a list of them."""

from typing import Any

import numpy as np

from jaxfarm.errors import listed
from jaxfarm.io.reading import Reading
from jaxfarm.io.tree import Node
from jaxfarm.io.turbines.windio import windio_turbine


def farms_of(document: Node) -> list[Node]:
    farm = document.get("wind_farm") or document
    return farm.members() if isinstance(farm.value, list) else [farm]


def layouts_of(farm: Node) -> list[Node]:
    """A farm's layouts, which may be given as one, as a list, or as a mapping by name.

    A farm that is yet to be laid out has none, or has empty ones, which are left out.
    """
    given = farm.get("layouts")
    if not given.value:
        return []
    layouts = [given] if "coordinates" in given else given.members()
    return [each for each in layouts if not _is_empty(each)]


def _is_empty(layout: Node) -> bool:
    x = layout.get("coordinates.x").value
    return isinstance(x, list) and not x


def coordinates(node: Node) -> dict[str, Any]:
    x = np.atleast_1d(node["x"].array())
    y = np.atleast_1d(node["y"].array())
    if x.ndim != 1 or x.shape != y.shape:
        raise node.error(f"has {x.size} values of x, but {y.size} of y")
    return {"x": x.tolist(), "y": y.tolist()} | ({"crs": str(node["crs"].value)} if "crs" in node else {})


def windio_turbines(document: Node, reading: Reading) -> list[dict[str, Any]]:
    turbines = [windio_turbine(each, reading.notes) for each in _all_types(farms_of(document))]
    if not document.get("attributes.analyses") or "starts_by" in reading.stated:
        return turbines
    reading.notes.append(
        f"{document.path.name}: as in the energy that plants of this form state, a wake does not stop a turbine "
        "that the free wind has started. turbine.starts_by=own lets it."
    )
    return [each | ({"starts_by": "free"} if each["model"] == "table" else {}) for each in turbines]


def windio_layout(document: Node, reading: Reading) -> dict[str, Any]:
    farms = farms_of(document)
    wanted = reading.take("feature")
    if len(farms) == 1:
        return _layout(farms[0], wanted, reading)
    if wanted is None or wanted.lower() == "all":
        chosen = [each for each in farms if layouts_of(each)] or farms
        if wanted is None:
            reading.notes.append(
                f"{document.path.name} has {len(farms)} farms, which were taken as one; --farm chooses among them."
            )
    else:
        chosen = [_chosen(document, farms, [str(each.get("name").value) for each in farms], wanted, "farms")]
    layouts = [_layout(each, None, reading) for each in chosen]
    types = _all_types(farms)
    if len({each.get("crs") for each in layouts}) > 1:
        raise document.error("its farms are in different coordinate systems; choose one with --farm")
    joined: dict[str, Any] = layouts[0] | {axis: [value for each in layouts for value in each[axis]] for axis in "xy"}
    if any("names" in each for each in layouts):
        joined["names"] = [name for each in layouts for name in each.get("names", [""] * len(each["x"]))]
    joined["type"] = []
    for farm, layout in zip(chosen, layouts, strict=True):
        own = [_place_among(types, each) for each in _types(farm)]
        if "type" not in layout and len(own) > 1:
            raise farm["layouts"].error("needs turbine_types, since its farm has several")
        joined["type"] += [own[kind] for kind in layout.get("type", [0] * len(layout["x"]))]
    return joined


def _types(farm: Node) -> list[Node]:
    if "turbine_types" in farm:
        return farm["turbine_types"].members()
    return [farm.get("turbines", "turbine") or farm]


def _place_among(types: list[Node], node: Node) -> int:
    text = repr(node.value)
    return next((index for index, each in enumerate(types) if repr(each.value) == text), len(types))


def _all_types(farms: list[Node]) -> list[Node]:
    """A turbine that several farms share is one type."""
    types = _types(farms[0])
    for node in (each for farm in farms[1:] for each in _types(farm)):
        if _place_among(types, node) == len(types):
            types.append(node)
    return types


def _chosen(parent: Node, nodes: list[Node], names: list[str], wanted: str, what: str) -> Node:
    word = wanted.lower()
    whole = [at for at, name in enumerate(names) if word in (str(at + 1), f"#{at + 1}", name.lower())]
    found = whole or [at for at, name in enumerate(names) if word in name.lower() and not word.isdecimal()]
    if len(found) != 1:
        by_name = f", or by name: {listed(names)}" if any(names) else ""
        raise parent.error(f"{what} are chosen by their number, from 1 to {len(nodes)}{by_name}".strip())
    return nodes[found[0]]


def _layout(farm: Node, wanted: str | None, reading: Reading) -> dict[str, Any]:
    layouts = layouts_of(farm)
    if not layouts:
        raise farm.get("layouts").error("is missing or empty, so the file holds no layout")
    if wanted is None and len(layouts) > 1:
        reading.notes.append(f"{farm.path.name} has {len(layouts)} layouts: the first was used; see --farm N.")
    is_named = isinstance(farm["layouts"].value, dict) and "coordinates" not in farm["layouts"]
    names = [each.place.rpartition("[")[2][:-1] if is_named else "" for each in layouts]
    node = _chosen(farm["layouts"], layouts, names, wanted or "#1", "")
    layout = coordinates(node["coordinates"])
    if node.get("coordinates.z") and np.ptp(node["coordinates.z"].array()):
        reading.notes.append(f"{farm.path.name}: the turbines' elevations (z) are not modelled.")
    if "turbine_types" in node and "turbine_types" in farm:
        keys = farm["turbine_types"].names() or [str(each) for each in range(len(farm["turbine_types"].members()))]
        types = node["turbine_types"].members()
        for each in types:
            if str(each.value) not in keys:
                raise each.error(f"is not among the turbine_types {listed(keys)}")
        if len(types) != len(layout["x"]):
            raise node["turbine_types"].error(f"has {len(types)} values for {len(layout['x'])} turbines")
        layout["type"] = [keys.index(str(each.value)) for each in types]
    names = node.get("turbine_identifiers").value
    if isinstance(names, list) and len(names) == len(layout["x"]):
        layout["names"] = [str(each) for each in names]
    elif names:
        reading.notes.append(f"{farm.path.name}: its turbine_identifiers do not match its turbines, and were left out.")
    return layout
