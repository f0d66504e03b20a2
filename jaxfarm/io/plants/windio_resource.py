"""A windIO wind resource: a rose, Weibull sectors or a time series."""

from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.io.reading import Reading, listed
from jaxfarm.io.tree import Node
from jaxfarm.io.winds.tally import Tally
from jaxfarm.wind import binning
from jaxfarm.wind.climates import DEFAULT_DIRECTION_STEP, DEFAULT_SPEED_STEP

AXES = "wind_direction", "wind_speed"
READ = {*AXES, "time", "probability", "sector_probability", "weibull_a", "weibull_k", "turbulence_intensity"}
READ |= {"shear", "reference_height", "height", "density"}


def windio_wind(document: Node, reading: Reading) -> dict[str, Any]:
    resource = document.get("site.energy_resource.wind_resource", "energy_resource.wind_resource", "wind_resource")
    if not isinstance(resource.value, dict):
        raise resource.error("is missing; give a --wind")
    if "weibull_a" in resource:
        wind = _weibull(resource, reading, is_older_form=bool(document.get("attributes.analyses")))
    elif "probability" in resource:
        wind = _rose(resource)
    else:
        wind = _series(resource, reading)
    if unused := sorted(set(resource.names()) - READ):
        reading.notes.append(f"{document.path.name}: jaxfarm does not model the resource's {listed(unused, most=40)}.")
    if "density" in resource:
        wind["air_density"] = _mean(resource, "density", reading)
    if height := resource.get("reference_height", "shear.h_ref", "height"):
        wind["height"] = (height.get("data") or height).number()
    return wind | ({"shear": {"exponent": resource["shear.alpha"].number()}} if "shear" in resource else {})


def _data(resource: Node, name: str, axes: tuple[str, ...] = AXES, gaps: bool = False) -> np.ndarray:
    """With these axes, each of length 1 where the values do not vary along it."""
    node = resource[name]
    values = (node.get("data") or node).array(gaps=gaps)
    dims = [str(each.value) for each in node["dims"].members()] if node.get("dims").value else []
    if not isinstance(node.value, dict):
        dims = list(axes[: values.ndim])
    if len(dims) != values.ndim or len(set(dims)) < len(dims):
        raise node.error(f"has {values.ndim} dimensions, but its dims name {len(set(dims))}")
    if more := [dim for dim, size in zip(dims, values.shape, strict=True) if dim not in axes and size > 1]:
        raise node.error(
            f"varies with {listed(more)}: jaxfarm models one wind for the whole site; give that with --wind"
        )
    sizes = [values.shape[dims.index(axis)] if axis in dims else 1 for axis in axes]
    order = [dims.index(axis) for axis in axes if axis in dims]
    return np.moveaxis(values, order, range(len(order))).reshape(sizes)


def _table(resource: Node, name: str) -> np.ndarray:
    values = _data(resource, name)
    for axis, size in zip(AXES, values.shape, strict=True):
        if size > 1 and size != len(_axis(resource, axis)):
            raise resource[name].error(f"has {size} values along {axis}, which has {len(_axis(resource, axis))}")
    return values


def _axis(resource: Node, name: str) -> np.ndarray:
    values = (resource[name].get("data") or resource[name]).array().ravel()
    limits.check(values.size, limits.DIRECTIONS, f"values of {name}")
    return values


def _mean(resource: Node, name: str, reading: Reading) -> float:
    values = (resource[name].get("data") or resource[name]).array()
    if np.ptp(values):
        reading.notes.append(f"{resource.path.name}: the resource's {name} varies, and its mean was used.")
    return float(values.mean())


def _turbulence(resource: Node, rows: int) -> dict[str, Any]:
    if "turbulence_intensity" not in resource:
        return {}
    table = _table(resource, "turbulence_intensity")
    return {
        "turbulence_intensity": table.item()
        if table.size == 1
        else np.broadcast_to(table, (rows, table.shape[1])).tolist()
    }


def _rose(resource: Node) -> dict[str, Any]:
    probability = _table(resource, "probability")
    directions, speeds = (_axis(resource, axis) for axis in AXES)
    if "sector_probability" in resource:
        sectors = _table(resource, "sector_probability")
        # Beside the sectors' own, it is each speed's probability within its sector, unless it holds them already.
        if not np.allclose(probability.sum(1, keepdims=True), sectors, rtol=0.01):
            probability = probability * sectors
    if probability.shape != (directions.size, speeds.size):
        raise resource["probability"].error("must have a value for each wind_direction and wind_speed")
    rose = {"directions": directions.tolist(), "speeds": speeds.tolist(), "probability": probability.tolist()}
    return {"rose": rose} | _turbulence(resource, directions.size)


def _weibull(resource: Node, reading: Reading, is_older_form: bool) -> dict[str, Any]:
    directions = _axis(resource, "wind_direction")
    tables = (_table(resource, name) for name in ("sector_probability", "weibull_a", "weibull_k"))
    probability, scale, shape = (np.broadcast_to(each[:, 0], directions.shape) for each in tables)
    turbulence = np.array(_turbulence(resource, directions.size).get("turbulence_intensity", []))
    if (scale <= 0).any() or (shape <= 0).any() or not probability.sum() > 0:
        raise resource.error("needs sector_probability, weibull_a and weibull_k above 0")
    if reading.stated.get("spread", "linear" if is_older_form else "constant") == "linear":
        reading.notes.append(
            f"{resource.path.name}: frequency, A and k were interpolated between the sectors' centres."
        )
        fine = binning.even_directions(reading.number("direction_step", 0.1, 180) or DEFAULT_DIRECTION_STEP)
        weights = np.stack([np.interp(fine, directions, unit, period=360) for unit in np.eye(directions.size)], axis=1)
        probability = weights @ probability * probability.sum() / (weights @ probability).sum()
        directions, scale, shape = fine, weights @ scale, weights @ shape
        turbulence = weights @ turbulence if turbulence.ndim == 2 else turbulence
    if turbulence.shape[1:] in ((), (1,)):
        sectors = {"directions": directions, "probability": probability, "scale": scale, "shape": shape}
        wind = {"weibull": {name: each.tolist() for name, each in sectors.items()}}
        return wind | ({"turbulence_intensity": turbulence.tolist()} if turbulence.size else {})
    # Turbulence by speed needs speed bins.
    step = reading.number("speed_step", 0.25, 10) or DEFAULT_SPEED_STEP
    rose, speeds = binning.from_weibull(directions, probability, scale, shape, step), _axis(resource, "wind_speed")
    return {
        "rose": {name: each.tolist() for name, each in rose._asdict().items()},
        "turbulence_intensity": [np.interp(rose.speeds, speeds, row).round(9).tolist() for row in turbulence],
        "direction_step": DEFAULT_DIRECTION_STEP,
    }


def _series(resource: Node, reading: Reading) -> dict[str, Any]:
    directions, speeds = (_data(resource, axis, ("time",), gaps=True) for axis in AXES)
    if "time" not in resource or directions.size != speeds.size:
        raise resource.error(
            "needs a probability, Weibull sectors, or a time with a wind_speed and wind_direction each"
        )
    tally = Tally(reading)
    tally.add(directions, speeds, [])
    reading.notes.append(
        f"{resource.path.name}: the wind is a time series of {tally.records:,} equally weighted records."
    )
    wind = tally.section(resource.path.name, None)
    if "turbulence_intensity" in resource:
        if (turbulence := _mean(resource, "turbulence_intensity", reading)) > 1:
            reading.notes.append(
                f"{resource.path.name}: a turbulence_intensity of {turbulence:.3g} was read as per cent."
            )
        wind["turbulence_intensity"] = turbulence / 100 if turbulence > 1 else turbulence
    return wind
