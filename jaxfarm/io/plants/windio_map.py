"""A windIO wind resource that varies by x and y, by turbine, or by height."""

from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import listed
from jaxfarm.io.plants.windio_fields import AXES, axis, field, is_north_twice
from jaxfarm.io.reading import Reading
from jaxfarm.io.tree import Node
from jaxfarm.io.wind_maps.climates import fitted_weibulls, mapped_climate
from jaxfarm.wind.climates import ROUNDED_TOTAL

CLIMATE = *AXES, "probability", "sector_probability", "weibull_a", "weibull_k"
TURBULENCE = "turbulence_intensity"
FIELDS = *CLIMATE, TURBULENCE
TURBINE = "wind_turbine"
WAKE_SPEED = 9.0
"""A map's turbulence does not vary with speed. It is taken at this one, in m/s, near which wakes cost most."""


class Places:
    """Where a resource holds, and its fields in the order of a map's layers."""

    def __init__(self, resource: Node, reading: Reading) -> None:
        self.resource = resource
        self.reading = reading
        self.source = resource.path.name
        own = next(iter(dims_of(resource, "x")), "x")
        along = TURBINE if own == "x" else own
        self.is_scattered = varies(resource, along) or (varies(resource, "x") and dims_of(resource, "y") == ["x"])
        if self.is_scattered:
            self.dims = "height", "", along if varies(resource, along) else "x"
        else:
            self.dims = "height", "y", "x"
        self.vary = self.is_scattered or varies(resource, "x") or varies(resource, "y")
        self.x = self.y = np.zeros(0)
        if self.is_scattered and "x" not in resource and reading.layout is not None:
            self.x, self.y = reading.layout.T
            reading.notes.append(
                f"{self.source}: the resource has no x and y: its turbines are the layout's, in order."
            )
        elif self.vary:
            self.x, self.y = (axis(resource, name, limits.MAP_NODES) for name in "xy")
        self.heights = self._heights()
        # What sorts each axis. Scattered places keep their order.
        levels = slice(None) if self.heights is None else np.argsort(self.heights)
        rows = slice(None) if self.is_scattered else np.argsort(self.y)
        columns = slice(None) if self.is_scattered else np.argsort(self.x)
        self._orders = levels, rows, columns
        self._sizes = (
            1 if self.heights is None else len(self.heights),
            1 if self.is_scattered else len(self.y),
            len(self.x),
        )

    def _heights(self) -> np.ndarray | None:
        if varies(self.resource, "height"):
            return axis(self.resource, "height")
        name = next((each for each in ("height", "reference_height", "shear.h_ref") if self.resource.get(each)), None)
        heights = np.unique(axis(self.resource, name, limits.MAP_NODES)) if name else np.zeros(0)
        if heights.size > 1 and self.is_scattered:
            self.reading.notes.append(
                f"{self.source}: its turbines are at heights of {listed(heights.tolist())} m. "
                "Each was taken to be the hub height of the turbine that stands there."
            )
        return heights if heights.size == 1 else None

    @property
    def keys(self) -> dict[str, Any]:
        x, y = (self.x, self.y) if self.is_scattered else (np.sort(self.x), np.sort(self.y))
        heights = None if self.heights is None else np.sort(self.heights)
        return {"x": x, "y": y, "scattered": self.is_scattered, "heights": heights}

    def field(self, name: str, *first: str) -> np.ndarray:
        """``[*first, heights, y, x]``, ascending."""
        values = field(self.resource, name, (*first, *self.dims), gaps=True)
        limits.check(values.size, limits.MAP_VALUES, f"values of {name}")

        def length_of(dim: str) -> int:
            if dim == "time":
                return values.shape[0]
            return len(axis(self.resource, dim)) if dim in self.resource else 1

        sizes = [length_of(each) for each in first]
        for at, (dim, size) in enumerate(zip((*first, *self.dims), (*sizes, *self._sizes), strict=True)):
            if values.shape[at] not in (1, size):
                raise self.resource[name].error(f"has {values.shape[at]} values along {dim}, which has {size}")
        for at, order in enumerate(self._orders, start=len(first)):
            if values.shape[at] > 1:
                values = values[(slice(None),) * at + (order,)]
        return values

    def by_sector(self, name: str) -> np.ndarray:
        """``[speeds, heights, directions, y, x]``."""
        return self.field(name, *AXES).transpose(1, 2, 0, 3, 4)


def dims_of(resource: Node, name: str) -> list[str]:
    dims = resource.get(f"{name}.dims").value
    return [str(each) for each in dims] if isinstance(dims, list) else []


def varies(resource: Node, dim: str, names: tuple[str, ...] = FIELDS) -> bool:
    """Whether any of these fields has several values along a dimension."""
    for name in (each for each in names if dim in dims_of(resource, each)):
        values = resource[name].get("data").value
        for _ in range(dims_of(resource, name).index(dim)):
            has_rows = isinstance(values, list | np.ndarray) and np.ndim(values[:1]) and len(values)
            values = values[0] if has_rows else None
        if isinstance(values, list | np.ndarray) and len(values) > 1:
            return True
    return False


def is_mapped(resource: Node, names: tuple[str, ...]) -> bool:
    return any(
        varies(resource, dim, names) for dim in ("x", "y", "height", TURBINE, *dims_of(resource, "x")) if dim != "time"
    )


def mapped_wind(resource: Node, reading: Reading) -> dict[str, Any]:
    places = Places(resource, reading)
    if "weibull_a" in resource:
        names = {"probability": "sector_probability", "scale": "weibull_a", "shape": "weibull_k"}
        layers = {key: places.by_sector(name)[0] for key, name in names.items()}
    else:
        layers = _fitted(places)
    keys = _by_direction(resource, layers | _turbulence(places))
    with_all_directions = np.broadcast_shapes(keys["probability"].shape, (keys["directions"].size, 1, 1))
    keys["probability"] = np.broadcast_to(keys["probability"], with_all_directions)
    most = np.nan_to_num(keys["probability"]).sum(1).max()
    if most > ROUNDED_TOTAL:
        if not 2 <= most <= 100 * ROUNDED_TOTAL:
            raise resource.error(f"has probabilities that sum to {most:.4g} at one place")
        reading.notes.append(f"{places.source}: its frequencies sum to {most:.6g}, and were read as percentages.")
        keys["probability"] = keys["probability"] / 100
    return mapped_climate(places.source, places.keys | keys, reading)


def turbulence_map(resource: Node, reading: Reading) -> dict[str, Any]:
    """The map of a resource in which only the turbulence varies."""
    places = Places(resource, reading)
    layers = _turbulence(places)
    if not layers:
        return {}
    if not places.vary:
        raise resource[TURBULENCE].error("varies with height alone; set wind.turbulence_intensity")
    return {"map": places.keys | _by_direction(resource, layers) | {"tied": True}}


def _by_direction(resource: Node, layers: dict[str, np.ndarray]) -> dict[str, Any]:
    directions = axis(resource, "wind_direction")
    kept = np.argsort(directions % 360, kind="stable")
    if is_north_twice(resource, directions, [each.swapaxes(0, 1) for each in layers.values()]):
        kept = kept[directions[kept] != 360]
    layers = {name: each[:, kept] if each.shape[1] > 1 else each for name, each in layers.items()}
    return {"directions": directions[kept] % 360} | {name: each.astype(np.float32) for name, each in layers.items()}


def _turbulence(places: Places) -> dict[str, np.ndarray]:
    if "turbulence_intensity" not in places.resource or "turbulence_intensity" in places.reading.stated:
        return {}
    values = places.by_sector("turbulence_intensity")
    weights = np.ones(1)
    if len(values) > 1:
        speeds = axis(places.resource, "wind_speed")
        order = np.argsort(speeds)
        weights = np.array([np.interp(WAKE_SPEED, speeds[order], unit[order]) for unit in np.eye(speeds.size)])
        places.reading.notes.append(
            f"{places.source}: a map's turbulence cannot vary with speed, so that at {WAKE_SPEED:g} m/s was used."
        )
    return {"turbulence_intensity": np.tensordot(weights, values, 1)}


def _fitted(places: Places) -> dict[str, np.ndarray]:
    """Weibull sectors fitted to each place's rose."""
    probability = places.by_sector("probability")
    speeds = axis(places.resource, "wind_speed")
    if len(probability) != speeds.size:
        raise places.resource["probability"].error("must have a value for each wind_direction and wind_speed")
    if "sector_probability" in places.resource:
        sectors = places.by_sector("sector_probability")
        if not np.allclose(probability.sum(0), sectors[0], rtol=0.01, equal_nan=True):
            probability = probability * sectors
    shares = probability.sum(0)
    mean, mean_cube = (np.tensordot(speeds**power, probability, 1) / shares.clip(1e-300) for power in (1, 3))
    scale, shape = fitted_weibulls(mean, mean_cube)
    places.reading.notes.append(
        f"{places.source}: each place's rose became Weibull sectors with the same mean speed and power in the wind."
    )
    return {"probability": shares, "scale": scale, "shape": shape}
