"""Each turbine's energy in each direction, at free coordinates."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.flow import Flow
from jaxfarm.pytrees import Table, array_module, is_traced
from jaxfarm.turbines.fleet import Fleet
from jaxfarm.turbines.tabulated import TabulatedTurbine
from jaxfarm.wind.flow_cases import wind_frame
from jaxfarm_kernels import all_pairs, march
from jaxfarm_kernels.batching import in_batches
from jaxfarm_kernels.fusion import VECTOR_WIDTH, platform

MOST_FOR_ALL_PAIRS = 160
KEPT_FOR_GRADIENT = 1 << 24
"""Past this many directions × turbines × speeds, a gradient solves each batch again instead of keeping it."""


def values_at_once() -> int:
    """The size of a working array: near a CPU's cache, and enough to fill a GPU."""
    return 1 << (20 if platform() == "cpu" else 25)


def windy_directions(flow: Flow) -> np.ndarray:
    probability = flow.wind.probability
    return np.arange(len(probability)) if is_traced(probability) else np.flatnonzero(np.asarray(probability).any(1))


def trimmed(flow: Flow) -> Flow:
    """The flow without the bins that yield nothing, and with speeds filled up to whole vectors."""
    wind = flow.wind
    speeds, probability, turbulence = np.asarray(wind.speeds), wind.probability, wind.turbulence_intensity
    useful = np.ones(speeds.size, bool) if is_traced(probability) else np.asarray(probability).any(0)
    tables = [each.power_speeds for each in flow.turbines if isinstance(each, TabulatedTurbine)]
    if (
        len(tables) == len(flow.turbines)
        and not is_traced(tables)
        and wind.shear is None
        and not flow.has_constant_thrust
    ):
        useful &= (speeds >= min(table[0] for table in tables)) & (speeds <= max(table[-1] for table in tables))
    rows, columns = windy_directions(flow), np.flatnonzero(useful)
    spare = -columns.size % VECTOR_WIDTH if columns.size > VECTOR_WIDTH // 2 else 0
    filled = np.pad(columns, (0, spare), mode="edge")
    wind = dataclasses.replace(
        wind,
        directions=np.asarray(wind.directions)[rows],
        speeds=speeds[filled],
        probability=array_module(probability).pad(probability[np.ix_(rows, columns)], [(0, 0), (0, spare)]),
        turbulence_intensity=turbulence[rows] if turbulence.shape[1] == 1 else turbulence[np.ix_(rows, filled)],
    )
    return dataclasses.replace(flow, wind=wind)


def kernel_name(flow: Flow, n: int) -> str:
    return "all-pairs" if flow.has_independent_wakes and n <= MOST_FOR_ALL_PAIRS else "sweep"


def values_a_direction(flow: Flow, n: int) -> int:
    pairs = n * flow.solved_speeds if kernel_name(flow, n) == "all-pairs" else 0
    return max(n, 1) * max(flow.wind.speeds.size, pairs, VECTOR_WIDTH)


class Neighbours(NamedTuple):
    """Turbines that shed wakes, but whose energy is not ours."""

    xy: Table
    turbine_types: Table | None

    def after(self, xy: Array, turbine_types: Array | None) -> tuple[Array, Array | None]:
        """Our turbines and then these."""
        joined = (
            None
            if turbine_types is None or self.turbine_types is None
            else jnp.concatenate([turbine_types, self.turbine_types])
        )
        return jnp.concatenate([xy, self.xy]), joined


def wake_losses(
    flow: Flow,
    xy: Array,
    fleet: Fleet | None,
    present: Array | None = None,
    by_speed: bool = False,
) -> Array:
    """``[directions, n]``: the GWh a year that each of ``[n, 2]`` turbines loses to wakes. Absent ones lose 0.

    ``by_speed`` gives the watts instead, along a last axis of speeds.
    """
    n, directions = len(xy), flow.wind.directions.size

    def of_directions(index: Array) -> Array:
        some = flow.toward(index)
        downwind, crosswind = wind_frame(xy, jnp.asarray(some.wind.directions))
        lost = some.lost_power if by_speed else some.loss
        fleets = jax.tree.map(lambda each: jnp.broadcast_to(each, (len(index), *each.shape)), fleet)
        if present is None and kernel_name(flow, n) == "all-pairs":
            return lost(all_pairs.solve(some, downwind, crosswind, fleets), fleets)
        farm, order = march.arrange(downwind, crosswind, fleets, present)
        loss = lost(march.solve(some, farm), farm.fleet)[:, :n]
        loss = jnp.where(jax.lax.broadcasted_iota(int, loss.shape, 1) < farm.present, loss, 0.0)
        return jnp.zeros_like(loss).at[jnp.arange(len(index))[:, None], order].set(loss, unique_indices=True)

    per_direction = values_a_direction(flow, n)
    function = jax.checkpoint(of_directions) if directions * per_direction > KEPT_FOR_GRADIENT else of_directions
    # The march's steps are small, so it needs a few directions however large the farm is.
    return in_batches(function, jnp.arange(directions), max(values_at_once() // per_direction, 6))


def gross_energies(flow: Flow, n: int, turbine_types: Array | None) -> Array:
    """``[directions, n]``: each turbine's GWh a year without wakes."""
    by_type = flow.free_energy(
        None if turbine_types is None else flow.fleet(np.arange(len(flow.turbines))[None, :, None])
    )
    return jnp.broadcast_to(by_type, (len(by_type), n)) if turbine_types is None else by_type[:, turbine_types]
