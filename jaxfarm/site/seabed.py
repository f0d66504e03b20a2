"""Water depth."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.ndimage import map_coordinates

from jaxfarm.pytrees import Table, pytree


@pytree
class Seabed:
    """Depths in metres on a regular grid, interpolated bilinearly and level beyond it. One node is a constant depth."""

    corner: Table  # x and y of the first node
    step: Table
    depths: Table  # [south to north, west to east]

    @staticmethod
    def level(depth: Any) -> "Seabed":
        return Seabed(np.zeros(2), np.ones(2), depth * np.ones((1, 1)))

    def depth(self, xy: Array) -> Array:
        column, row = ((xy - jnp.asarray(self.corner)[None]) / jnp.asarray(self.step)[None]).T
        return map_coordinates(jnp.asarray(self.depths), [row, column], order=1, mode="nearest")
