"""A windIO resource's boundary layer: from its own keys, or else from its profiles of potential temperature."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfarm.flow.boundary_layer import EARTH_ROTATION
from jaxfarm.io.plants.windio_fields import axis
from jaxfarm.io.reading import Reading
from jaxfarm.io.tree import Node
from jaxfarm.records.layers import atmosphere_of, layer_sums
from jaxfarm.wind.inversions import fitted_inversions
from jaxfarm.wind.shear import OPEN_SEA

if TYPE_CHECKING:
    import xarray as xr

KEYS = {
    "ABL_height": ("height", 1.0),
    "capping_inversion_height": ("height", 1.0),
    "capping_inversion_strength": ("inversion", 1.0),
    "lapse_rate": ("lapse_rate", 1000.0),  # windIO's is in K/m
    "z0": ("roughness", 1.0),
    "fc": ("latitude", 1.0),
}
"""Each with the key that it gives, and the factor to our unit. A later one wins."""
PROFILE = "potential_temperature"
BY_RECORD = "time", "wind_direction", "wind_speed"
"""Along any other dimension, such as a place, the mean is taken."""
USUAL_SPEED = 9.0


def windio_atmosphere(resource: Node, reading: Reading) -> dict[str, Any]:
    """The wind's key, if a rose or Weibull sectors say anything of its boundary layer."""
    layers = layers_of(resource, reading.notes)
    if not layers:
        return {}
    import xarray as xr

    speeds, weights = xr.DataArray(USUAL_SPEED), xr.DataArray(1.0)
    dims = {dim for each in layers.values() for dim in each.dims}
    if dims & {"time", "wind_speed"}:
        speeds = _by_record(_array(resource, "wind_speed"))
    for name in ("sector_probability", "probability") if dims - {"time"} else ():
        if name in resource:
            # A table of probabilities may or may not hold the sectors' own already.
            given = _by_record(_array(resource, name))
            is_conditional = weights.ndim and "wind_speed" in given.dims
            weights = weights * (given / given.sum("wind_speed") if is_conditional else given)
    try:
        alike = xr.broadcast(speeds, weights, *layers.values())
    except ValueError:
        raise resource.error("needs as many values of its boundary layer as it has winds") from None
    speed, weight, *values = (each.values.ravel() for each in alike)
    sums = layer_sums(dict(zip(layers, values, strict=True)), speed, np.nan_to_num(weight))
    return atmosphere_of(sums, resource.path.name, reading.notes)


def layers_of(resource: Node, notes: list[str]) -> dict[str, "xr.DataArray"]:
    """By the keys of an `Atmosphere`, in its units."""
    layers = {
        key: factor * _by_record(_array(resource, name)) for name, (key, factor) in KEYS.items() if name in resource
    }
    if "roughness" in layers:
        layers["roughness"] = layers["roughness"].where(layers["roughness"] != 0, OPEN_SEA)
    if "latitude" in layers:
        sine = layers["latitude"] / (2 * EARTH_ROTATION)
        # One that no place on Earth has stays out of range, and is refused when it is used.
        layers["latitude"] = sine.copy(data=np.degrees(np.arcsin(sine.values.clip(-1, 1)))).where(
            abs(sine) <= 1.01, 90 * sine
        )
    for name in {"height", "roughness"} & set(layers):
        layers[name] = layers[name].where(layers[name] > 0)  # a gap's sentinel
    if PROFILE in resource and not {"height", "inversion", "lapse_rate"} <= set(layers):
        layers = _from_profiles(resource, notes) | layers
    return layers


def _from_profiles(resource: Node, notes: list[str]) -> dict[str, "xr.DataArray"]:
    temperature = _by_record(_array(resource, PROFILE), "height")
    fitted = {}
    if "height" in temperature.dims and "height" in resource:
        temperature, heights = temperature.transpose(..., "height"), axis(resource, "height", 100_000)
        if heights.size != temperature.shape[-1]:
            raise resource[PROFILE].error(f"has {temperature.shape[-1]} values along height, which has {heights.size}")
        like = temperature.isel(height=0)
        found = fitted_inversions(heights, temperature.values.reshape(-1, heights.size))
        fitted = {name: like.copy(data=each.reshape(like.shape)) for name, each in found._asdict().items()}
    if not fitted or fitted["height"].isnull().all():
        notes.append(f"{resource.path.name}: its {PROFILE} was not used, since it shows no top of the boundary layer.")
        return {}
    return fitted


def _array(resource: Node, name: str) -> "xr.DataArray":
    import xarray as xr

    node = resource[name]
    values = (node.get("data") or node).array(gaps=True)
    dims = [str(each.value) for each in node["dims"].members()] if node.get("dims").value else []
    if not isinstance(node.value, dict):
        dims = ["time" if "time" in resource else name if name in BY_RECORD else "wind_direction"][: values.ndim]
    if not dims and values.size == 1:
        values = values.reshape(())
    if len(set(dims)) != values.ndim:
        raise node.error(f"has {values.ndim} dimensions, but its dims name {len(set(dims))}")
    return xr.DataArray(values, dims=dims)


def _by_record(values: "xr.DataArray", *kept: str) -> "xr.DataArray":
    return values.mean([dim for dim in values.dims if dim not in (*BY_RECORD, *kept)])
