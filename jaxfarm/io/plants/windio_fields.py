"""The arrays of a windIO resource, along named dimensions."""

from collections.abc import Iterable

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import listed
from jaxfarm.io.tree import Node

AXES = "wind_direction", "wind_speed"


def field(resource: Node, name: str, axes: tuple[str, ...] = AXES, gaps: bool = False) -> np.ndarray:
    """A field's values with these axes, each of length 1 where the values do not vary along it."""
    node = resource[name]
    values = (node.get("data") or node).array(gaps=gaps)
    dims = [str(each.value) for each in node["dims"].members()] if node.get("dims").value else []
    if not isinstance(node.value, dict):
        dims = list(axes[: values.ndim])
    if len(dims) != values.ndim or len(set(dims)) < len(dims):
        raise node.error(f"has {values.ndim} dimensions, but its dims name {len(set(dims))}")
    if more := [dim for dim, size in zip(dims, values.shape, strict=True) if dim not in axes and size > 1]:
        raise node.error(f"varies with {listed(more)}, which jaxfarm does not model; give another --wind")
    sizes = [values.shape[dims.index(each)] if each in dims else 1 for each in axes]
    order = [dims.index(each) for each in axes if each in dims]
    return np.moveaxis(values, order, range(len(order))).reshape(sizes)


def axis(resource: Node, name: str, most: int = limits.DIRECTIONS) -> np.ndarray:
    values = (resource[name].get("data") or resource[name]).array().ravel()
    limits.check(values.size, most, f"values of {name}")
    return values


def is_north_twice(resource: Node, directions: np.ndarray, tables: Iterable[np.ndarray]) -> bool:
    """Some files repeat 0° as 360°, to interpolate round north. The tables have directions first."""
    if not (0 in directions and 360 in directions):
        return False
    first, last = (np.flatnonzero(directions == each)[0] for each in (0, 360))
    if not all(np.allclose(each[first], each[last], equal_nan=True) for each in tables if len(each) > 1):
        raise resource["wind_direction"].error("has both 0 and 360, with different values; keep one")
    return True
