"""The choice among the exact kernels at free coordinates, and one way to call them all."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.errors import InputError
from jaxfarm.flow import Flow
from jaxfarm.turbines.fleet import Fleet
from jaxfarm.wind.flow_cases import wind_frame
from jaxfarm_kernels import all_pairs, fixed_point, march
from jaxfarm_kernels.farm import arrange
from jaxfarm_kernels.fusion import platform
from jaxfarm_kernels.physics import Totals

MOST_FOR_ALL_PAIRS = 160
MOST_UNSETTLED = 1e-4
"""With blockage, a rotor at a step of its thrust curve may have no steady state. A direction's result stands if the
last pass changed thrust by no more than this, as a mean over the turbines and over the speeds by their energy."""
UNSETTLED = (
    "the fixed-point kernel did not converge: thrust swings from pass to pass, as it can with blockage "
    "where a thrust curve has steps or is very steep"
)


def kernel_name(flow: Flow, n: int) -> str:
    if flow.kernel is not None or flow.blockage is not None:
        return flow.kernel or "fixed-point"
    if flow.has_independent_wakes and n <= MOST_FOR_ALL_PAIRS:
        return "all-pairs"
    return "sweep" if platform() == "cpu" else "fixed-point"


def require_settled(values: Any, name: str) -> None:
    if np.isnan(values).any():
        raise InputError(f"{name}: {UNSETTLED}")


class Turbines(NamedTuple):
    """``[directions, n]``, in the order given."""

    downwind: Array
    crosswind: Array
    fleet: Fleet | None


class Solved(NamedTuple):
    """``[directions, places, ...]``, in the kernel's own order of the turbines."""

    totals: Totals
    fleet: Fleet | None
    downwind: Array
    crosswind: Array
    order: Array | None = None  # [directions, n]: each place's turbine
    present: Array | None = None  # how many of the first places count
    is_settled: Array | None = None  # [directions]

    def of_present(self, values: Array) -> Array:
        place = jax.lax.broadcasted_iota(int, values.shape, 1)
        return values if self.present is None else jnp.where(place < self.present, values, 0.0)

    def in_given_order(self, values: Array) -> Array:
        """With 0 for absent turbines, and NaN in a direction that did not converge."""
        if self.order is None:
            return values
        values = self.of_present(values[:, : self.order.shape[1]])
        if self.is_settled is not None:
            values = jnp.where(self.is_settled.reshape(-1, *[1] * (values.ndim - 1)), values, jnp.nan)
        return jnp.zeros_like(values).at[jnp.arange(len(values))[:, None], self.order].set(values, unique_indices=True)


def in_wind(flow: Flow, xy: Array, fleet: Fleet | None) -> tuple[Flow, Turbines]:
    """What `solve` takes. The wind at each place travels with the fleet, so the flow leaves its map behind."""
    frame = wind_frame(xy, jnp.asarray(flow.wind.directions))
    return dataclasses.replace(flow, map=None), Turbines(*frame, flow.placed(fleet, xy))


def solve(flow: Flow, turbines: Turbines, present: Array | None = None) -> Solved:
    """Absent turbines need a flow that names its kernel."""
    downwind, crosswind, fleet = turbines
    name = kernel_name(flow, downwind.shape[1])
    if name == "all-pairs":
        return Solved(all_pairs.solve(flow, downwind, crosswind, fleet), fleet, downwind, crosswind)
    farm, order = arrange(downwind, crosswind, fleet, present)
    if name == "sweep":
        return Solved(march.solve(flow, farm), farm.fleet, *farm[:2], order, farm.present)
    totals, change = fixed_point.solve(flow, farm)
    energy = flow.free_power(None)[:, 0] * jnp.asarray(flow.wind.probability)
    is_settled = (energy * change.mean(1, keepdims=True) if flow.has_constant_thrust else energy * change).sum(
        1
    ) <= MOST_UNSETTLED * energy.sum(1)
    return Solved(totals, farm.fleet, *farm[:2], order, farm.present, is_settled)
