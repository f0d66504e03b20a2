"""windIO plants: version 2, and the older form of the IEA Wind 740-10 reference plants."""

from typing import Any

import numpy as np

from jaxfarm.errors import listed
from jaxfarm.io.plants.windio_farms import coordinates, farms_of, layouts_of, windio_layout, windio_turbines
from jaxfarm.io.plants.windio_resource import windio_wind
from jaxfarm.io.plants.windio_wake import analysis_of, note_unmodelled, windio_blockage, windio_wake
from jaxfarm.io.reading import Reading
from jaxfarm.io.tree import Node

MARKS = "wind_farm", "layouts", "boundaries", "wind_resource", "energy_resource", "performance", "rotor_diameter"
FARM_MARKS = "layouts", "turbines", "turbine_types", "turbine.performance"
READ = {
    "": {"name", "site", "wind_farm", "attributes", "optimisation"},
    "site": {"name", "boundaries", "exclusions", "energy_resource", "bathymetry", "Bathymetry"},
    "wind_farm": {"name", "layouts", "turbines", "turbine", "turbine_types", "electrical_substations"},
    "attributes": {"analysis", "analyses"},
    "optimisation": {"constraints"},
    "optimisation.constraints": {"minimum_spacing", "area_constraints"},
}
"""The keys that a case is made from. Every other one is named in a note."""


def fits(document: Node) -> bool:
    first = document.members()[0] if isinstance(document.value, list) and document.value else document
    return any(key in document for key in MARKS) or bool(first.get(*FARM_MARKS))


def as_case(document: Node, notes: list[str]) -> dict[str, Any]:
    if "wind_farm" not in document or "site" not in document:
        raise document.error("is one part of a windIO plant; give it as --layout, --turbine, --wind or --boundary")
    if not _is_older_form(document):
        _note_schema_faults(document, notes)
    farms = farms_of(document)
    sections = [
        (key, node)
        for key in READ
        for node in (farms if key == "wind_farm" else [document.get(key) if key else document])
    ]
    unused = [f"{key}.{name}".lstrip(".") for key, node in sections for name in node.names() if name not in READ[key]]
    if unused:
        notes.append(f"{document.path.name}: jaxfarm does not use {listed(dict.fromkeys(unused), most=40)}.")
    note_unmodelled(analysis_of(document), notes)
    case: dict[str, Any] = {part: {"file": document.path} for part in ("turbine", "layout", "wind", "wake")}
    if not any(map(layouts_of, farms)):
        del case["layout"]
    blockage = windio_blockage(document, notes)
    if blockage is not None:
        case["blockage"] = blockage
    return case | {"name": str(document.get("name").value or document.path.stem), "site": _site(document, notes)}


def _is_older_form(document: Node) -> bool:
    layouts = document.get("wind_farm.layouts")
    return bool(document.get("attributes.analyses")) or (
        isinstance(layouts.value, dict) and "coordinates" not in layouts
    )


def _note_schema_faults(document: Node, notes: list[str]) -> None:
    """Note what windIO's validator finds. It is given our parsed data, since windIO's own loader has no size limits."""
    import jsonschema
    import windIO

    def outline(value: Any) -> Any:
        """Long lists are cut, since the schema asks the same of every item."""
        if isinstance(value, np.ndarray):
            return value[(slice(2),) * value.ndim].tolist()
        if isinstance(value, dict):
            return {key if isinstance(key, str) else str(key): outline(each) for key, each in value.items()}
        return [outline(each) for each in value[:8]] if isinstance(value, list) else value

    try:
        plant = {
            key: outline(document.value[key]) for key in ("name", "site", "wind_farm", "attributes") if key in document
        }
        windIO.validate(plant, "plant/wind_energy_system", restrictive=False)
    except jsonschema.ValidationError as error:
        faults = [line.strip()[:200] for line in error.message.splitlines() if line.startswith("Error")]
        notes.append(f"{document.path.name} does not pass windIO's validator. {' '.join(faults[:3])}")


def _site(document: Node, notes: list[str]) -> dict[str, Any]:
    constraints = document.get("optimisation.constraints")
    site: dict[str, Any] = {"boundary": [{"file": document.path, "may_be_broken": True}]}
    excluded = [document.get("site.exclusions"), constraints.get("area_constraints.exclusion_zones")]
    site["exclusions"] = [area for each in filter(None, excluded) for area in _areas(each)]
    if document.get("site.bathymetry", "site.Bathymetry"):
        site["depth"] = {"file": document.path}
    by_farm = [farm.get("electrical_substations") for farm in farms_of(document)]
    stations = [each for each in by_farm if each.value]
    if stations:
        nodes = [node for each in stations for node in ([each] if "coordinates" in each else each.members())]
        found = [coordinates(each.get("electrical_substation.coordinates", "coordinates")) for each in nodes]
        site["substations"] = found[0] | {axis: [value for each in found for value in each[axis]] for axis in "xy"}
    if spacing := constraints.get("minimum_spacing.radius", "minimum_spacing.major_axis"):
        site["min_spacing"] = spacing.number()
        if "major_axis" in constraints["minimum_spacing"]:
            notes.append("An elliptic minimum_spacing is not modelled: its major_axis holds in every direction.")
    return site


def _areas(node: Node) -> list[dict[str, Any]]:
    areas = []
    is_only_a_circle = "circle" in node and "polygons" not in node
    polygons = [] if is_only_a_circle else node["polygons"].members()
    for each in polygons:
        for polygon in each.members() if isinstance(each.value, list) else [each]:
            corners = coordinates(polygon)
            xy = np.column_stack([corners.pop("x"), corners.pop("y")])
            if len(xy) < 3:
                raise polygon.error(f"has {len(xy)} corners, and is no polygon")
            areas.append({"polygon": xy.tolist()} | corners)
    if "circle" in node:
        centre = coordinates(node["circle.center"])
        radius = node["circle.radius"].number()
        if radius <= 0:
            raise node["circle.radius"].error("must be above 0")
        areas.append({"centre": centre.pop("x") + centre.pop("y"), "radius": radius} | centre)
    return areas


def _boundary(document: Node, reading: Reading) -> list[dict[str, Any]]:
    if "exclusions" in document:
        reading.notes.append(
            f"{document.path.name}: its exclusions count only where its wind_energy_system is the case."
        )
    parcels = document.get("optimisation.constraints.area_constraints.parcels")
    return _areas(parcels or document.get("site.boundaries", "boundaries"))


def _wind(document: Node, reading: Reading) -> dict[str, Any]:
    """A plant that names its map counts directions from that map's north, as it does when it is the case."""
    is_on_a_map = any(layout.get("coordinates.crs") for farm in farms_of(document) for layout in layouts_of(farm))
    return windio_wind(document, reading) | ({"north": "map"} if is_on_a_map else {})


def _depth(document: Node, reading: Reading) -> tuple[np.ndarray, np.ndarray, np.ndarray, str | None]:
    """x, y, the depths at those points or as ``[y, x]``, and their system."""
    node = document.get("site.bathymetry", "site.Bathymetry", "bathymetry", "Bathymetry")
    axes = node.get("coordinates") or node
    x, y = (axes[name].get("data").array(None) if "data" in axes[name] else axes[name].array(None) for name in "xy")
    values = node["depth"].get("data") or node["depth"]
    dims = node["depth"].get("dims").value
    shape = {"x": len(x), "y": len(y)}
    if dims in (["x", "y"], ["y", "x"]):
        depths = values.array(*(shape[each] for each in dims), gaps=True)
        depths = depths if dims[0] == "y" else depths.T
    elif len(x) == len(y):
        depths = values.array(len(x), gaps=True)
    else:
        raise node.error(f"has {len(x)} values of x, but {len(y)} of y")
    return x, y, depths, str(axes["crs"].value) if "crs" in axes else None


PARTS = {
    "turbine": windio_turbines,
    "layout": windio_layout,
    "boundary": _boundary,
    "depth": _depth,
    "wind": _wind,
    "wake": windio_wake,
}
