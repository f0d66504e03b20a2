"""The wind as the kernels take it: probabilities of direction and speed."""

import dataclasses
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.pytrees import Scalar, Table, pytree
from jaxfarm.wind.shear import Shear


@pytree
class FlowCases:
    """What the probabilities leave short of 1 is calm."""

    directions: Table  # [directions], where the wind comes from, in degrees clockwise from north
    speeds: Table  # [speeds], in m/s at `height`
    probability: Table  # [directions, speeds]
    turbulence_intensity: Table  # [directions, 1 or speeds]
    air_density: Scalar
    hours_per_year: Scalar
    height: Scalar | None = None  # without a height and a shear, the speeds hold at every hub
    shear: Shear | None = None

    def turned(self, degrees: float) -> Self:
        """With every direction so much further clockwise, and still ascending."""
        if not degrees:
            return self
        order = np.argsort(directions := (np.asarray(self.directions) + degrees) % 360)
        by_direction = {
            "probability": self.probability[order],
            "turbulence_intensity": self.turbulence_intensity[order],
        }
        return dataclasses.replace(self, directions=directions[order], **by_direction)  # type: ignore[arg-type]

    def speed_ratio(self, height: Scalar) -> Scalar:
        """The free-stream speed at a height, over the speed in the rose."""
        if self.shear is None or self.height is None:
            return 1.0
        return self.shear.ratio(height, self.height)

    def gwh_per_watt(self) -> Array:
        """``[directions, speeds]``: the energy a year of one watt in each bin."""
        return jnp.asarray(self.probability) * (self.hours_per_year * 1e-9)


def wind_frame(xy: Array, directions: Array) -> tuple[Array, Array]:
    """``[n, 2]`` east and north as ``[directions, n]`` downwind and crosswind coordinates."""
    angle = jnp.radians(directions)[:, None]
    sin, cos, east, north = jnp.sin(angle), jnp.cos(angle), xy[None, :, 0], xy[None, :, 1]
    return -east * sin - north * cos, east * cos - north * sin
