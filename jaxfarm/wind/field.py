"""A wind map as the kernels take it: read at any place, hub height and direction, with a gradient."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import ndimage

from jaxfarm.pytrees import Scalar, Table, array_module, pytree, static
from jaxfarm.wind.flow_cases import FlowCases
from jaxfarm.wind.map import ON_NODE, ON_PLACE, WindMap
from jaxfarm.wind.wind import Wind


class LocalClimate(NamedTuple):
    """A turbine's own Weibull distribution, over the rose's speeds."""

    probability: Array
    scale: Array
    shape: Array

    def chances(self, lower: Array, upper: Array, fastest: Array) -> Array:
        """Of each bin, as far as it lies below ``fastest``."""

        def exceeded(speed: Array) -> Array:
            return jnp.exp(-jnp.exp(self.shape * jnp.log(jnp.clip(speed, 1e-6, fastest) / self.scale)))

        return self.probability * (exceeded(lower) - exceeded(upper))


class LocalWind(NamedTuple):
    """The free wind at turbines, by direction. What a map does not give is None."""

    speedup: Array
    turning: tuple[Array, Array] | None  # its cosine and sine
    turbulence: Array | None
    climate: LocalClimate | None


@pytree
class WindField:
    """Layers are ``[y, x, heights, sectors]``, with the nearest value in a gap. Places are from a case's origin."""

    x: Table
    y: Table
    heights: Table
    sectors: Table  # their centres on the map, ascending, but for a turn
    layers: Mapping[str, Table]
    known: Table  # [y, x]: 1, and 0 in a gap
    usual: Mapping[str, Table]  # the mean of each layer, by sector
    sharpness: Scalar  # 1 is linear between sectors; n holds each until 1/n of the way is left to its edge
    scattered: bool = static()
    weighs_speeds: bool = static(default=True)  # whether a climate gives each turbine its own probabilities

    @property
    def is_a_climate(self) -> bool:
        return "scale" in self.layers

    def speedups(self) -> tuple[float, float]:
        """The least and the largest."""
        ratios = self.layers.get("speedup", self.layers["scale"] / self.usual["scale"] if self.is_a_climate else 1.0)
        return float(np.min(ratios)), float(np.max(ratios))

    def mean_speedup(self) -> Scalar:
        return self.usual["speedup"].mean() if "speedup" in self.usual else 1.0

    def without(self, layer: str) -> "WindField":
        layers = {name: each for name, each in self.layers.items() if name != layer}
        return dataclasses.replace(self, layers=layers)

    def at(self, xy: Array, hub_height: Scalar, wind: FlowCases) -> LocalWind:
        """``[directions, n]`` for ``[n, 2]`` places. Beyond the map, its edge holds."""
        turned = (jnp.asarray(wind.directions) - self.sectors[0]) % 360
        before, after, share = _between(jnp.append(self.sectors - self.sectors[0], 360), turned)
        share = jnp.clip(0.5 + (share - 0.5) * self.sharpness, 0.0, 1.0)[:, None]
        sectors = jnp.arange(len(self.sectors))[None]
        by_direction = (1 - share) * (sectors == before[:, None]) + share * (sectors == after[:, None] % sectors.size)
        # The wind rises with the logarithm of the height.
        below, above, rise = _between(jnp.log(self.heights), jnp.log(jnp.broadcast_to(hub_height, len(xy))))
        levels = jnp.arange(len(self.heights))[None]
        by_height = (1 - rise[:, None]) * (levels == below[:, None]) + rise[:, None] * (levels == above[:, None])
        corners = self._corners(xy)

        def in_directions(by_sector: Array) -> Array:
            by_sector = jnp.broadcast_to(by_sector, (len(by_sector), sectors.size))
            return jnp.matmul(by_direction, by_sector.T, precision=lax.Precision.HIGHEST)

        local = {
            name: in_directions((_read(layer, corners) * by_height[:, :, None]).sum(1))
            for name, layer in self.layers.items()
        }
        speedup, climate = local.get("speedup", jnp.ones((len(turned), len(xy)), xy.dtype)), None
        if self.is_a_climate:
            usual_scale = in_directions(jnp.asarray(self.usual["scale"])[None])
            speedup = local.get("speedup", local["scale"] / usual_scale)
        if self.is_a_climate and self.weighs_speeds:
            usual = in_directions(jnp.asarray(self.usual["probability"])[None])
            probability = jnp.asarray(wind.probability).sum(1, keepdims=True) * local["probability"] / usual.clip(1e-12)
            climate = LocalClimate(probability, local["scale"] / speedup, local["shape"])
        angle = jnp.radians(local["turning"]) if "turning" in local else None
        turning = None if angle is None else (jnp.cos(angle), jnp.sin(angle))
        return LocalWind(speedup, turning, local.get("turbulence_intensity"), climate)

    def covers(self, xy: Array) -> Array:
        """Whether the wind is known at all of ``[n, 2]`` places. float32 asks for more room than `WindMap.covers`."""
        if self.scattered:
            is_on = self._squared_distances(xy).min(1) <= (ON_PLACE + 10 * ON_NODE) ** 2
        else:
            is_on = functools.reduce(
                jnp.logical_and,
                [
                    (len(axis) == 1) | ((at >= axis[0] - 10 * ON_NODE) & (at <= axis[-1] + 10 * ON_NODE))
                    for axis, at in zip((self.x, self.y), xy.T, strict=True)
                ],
            )
        return (is_on & (_read(self.known[:, :, None, None], self._corners(xy)).ravel() > 0.99)).all()

    def _corners(self, xy: Array) -> list[tuple[Array, Array, Array]]:
        """The rows, columns and weights of the nodes around each place."""
        if self.scattered:
            place = self._squared_distances(xy).argmin(1)
            return [(jnp.zeros_like(place), place, jnp.ones(len(xy), xy.dtype))]
        west, east, eastward = _between(jnp.asarray(self.x), xy[:, 0])
        south, north, northward = _between(jnp.asarray(self.y), xy[:, 1])
        return [
            (row, column, by_row * by_column)
            for row, by_row in ((south, 1 - northward), (north, northward))
            for column, by_column in ((west, 1 - eastward), (east, eastward))
        ]

    def _squared_distances(self, xy: Array) -> Array:
        return (xy[:, :1] - self.x[None]) ** 2 + (xy[:, 1:] - self.y[None]) ** 2


def _between(nodes: Array, at: Array) -> tuple[Array, Array, Array]:
    """The nodes on either side, and how far it is from the first to the second."""
    if len(nodes) == 1:
        return jnp.zeros(len(at), int), jnp.zeros(len(at), int), jnp.zeros_like(at)
    before = jnp.searchsorted(nodes[1:-1], at, side="right", method="compare_all")
    share = (at - nodes[before]) / (nodes[before + 1] - nodes[before])
    return before, before + 1, jnp.where(share < 0, 0.0, jnp.where(share > 1, 1.0, share))


def _read(layer: Table, corners: list[tuple[Array, Array, Array]]) -> Array:
    """``[n, heights, sectors]``. Along an axis of one node, every index is that node's."""
    nodes = jnp.asarray(layer).at
    return jnp.asarray(
        sum(nodes[row, column].get(mode="clip") * share[:, None, None] for row, column, share in corners)
    )


def field_of(wind: Wind, origin: np.ndarray, north: float) -> WindField:
    """``north`` is the bearing on the map of the north from which the wind's directions count."""
    stated = wind.map
    assert stated is not None
    layers = {name: layer.transpose(2, 3, 0, 1) for name, layer in stated.layers.items()}
    usual = {name: array_module(each).nanmean(each, (0, 1, 2), float) for name, each in layers.items()}
    if not stated.known.all():
        nearest = ndimage.distance_transform_edt(~stated.known, return_distances=False, return_indices=True)
        layers = {
            name: array_module(each).broadcast_to(each, stated.known.shape + each.shape[2:])[tuple(nearest)]
            for name, each in layers.items()
        }
    sectors = np.zeros(1) if stated.directions is None else stated.directions
    is_stepped = stated.scale is not None and wind.spread == "constant"
    sharpness = max(wind.binned[0].directions.size / len(sectors), 1.0) if is_stepped else 1.0
    return WindField(
        stated.x - origin[0],
        stated.y - origin[1],
        np.ones(1) if stated.heights is None else stated.heights,
        sectors + north,
        layers,
        stated.known.astype(np.float32),
        usual,
        sharpness,
        stated.scattered,
    )


class Cover:
    """A map as a static field of an evaluator, for its checks on the host. Equal maps compare equal."""

    def __init__(self, stated: WindMap) -> None:
        self.require, self._digest = stated.require_cover, stated.digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cover) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)
