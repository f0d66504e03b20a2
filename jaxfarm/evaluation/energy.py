"""Each turbine's energy in each direction, at free coordinates."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxfarm.evaluation.solvers import Turbines, in_wind, kernel_name, solve
from jaxfarm.evaluation.trimming import speed_groups
from jaxfarm.flow import Flow
from jaxfarm.pytrees import Table
from jaxfarm.turbines.fleet import Fleet
from jaxfarm_kernels.batching import in_batches, largest_in_batch
from jaxfarm_kernels.farm import column
from jaxfarm_kernels.fusion import VECTOR_WIDTH, device_bytes, platform

KEPT_FOR_GRADIENT = 1 << 24
"""On a CPU, past this many directions × turbines × speeds, a gradient solves each batch again instead of keeping it."""
NEGLIGIBLE = 3e-7
"""A bound on the loss at unsolved speeds, as a share of the rated energy. float32 rounds a farm's sum by as much."""
BYTES_A_VALUE = 350
"""What a turbine in one wind may take of an accelerator's memory, with its neighbours and its gradient."""


def values_at_once() -> int:
    """The size of a working array: near a CPU's cache, and as large as an accelerator's memory allows."""
    return 1 << 20 if platform() == "cpu" else device_bytes() // BYTES_A_VALUE


def values_a_direction(flow: Flow, n: int) -> int:
    pairs = n * flow.solved_speeds if kernel_name(flow, n) == "all-pairs" else 0
    return max(n, 1) * max(flow.wind.probability.shape[1], flow.solved_speeds, pairs, VECTOR_WIDTH)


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
    flow: Flow, xy: Array, fleet: Fleet | None, present: Array | None = None, by_speed: bool = False
) -> Array:
    """``[directions, n]``: the GWh a year that each of ``[n, 2]`` turbines loses to the others. Absent ones lose 0.

    ``by_speed`` gives the watts instead, along a last axis of speeds.
    """
    n, directions = len(xy), flow.wind.directions.size
    groups = None if by_speed or kernel_name(flow, n) != "sweep" else speed_groups(flow)

    def of_directions(index: Array) -> Array:
        some, turbines = in_wind(flow.toward(index), xy, fleet)
        if groups is not None:
            return _by_groups(some, groups, turbines, present)
        solved = solve(some, turbines, present)
        return solved.in_given_order((some.lost_power if by_speed else some.loss)(solved.totals, solved.fleet))

    per_direction = values_a_direction(flow, n)
    is_kept = directions * per_direction <= max(KEPT_FOR_GRADIENT, values_at_once())
    # The march's steps are small, so it needs a few directions however large the farm is.
    at_once = max(values_at_once() // per_direction, 6 if kernel_name(flow, n) == "sweep" else 1)
    return in_batches(of_directions if is_kept else jax.checkpoint(of_directions), jnp.arange(directions), at_once)


def _by_groups(flow: Flow, groups: Any, turbines: Turbines, present: Array | None) -> Array:
    """The first group of speeds is always solved, and the others only if they might lose energy.

    Above a group wakes only weaken, so its last deficits at the next speed bound the loss at all faster ones.
    """
    probability, last = jnp.asarray(flow.wind.probability), flow.wind.probability.shape[1] - 1

    def of_group(group: tuple[Array, Array]) -> tuple[Array, Array]:
        some, following = flow.at_speeds(*group), group[0][-1:] + 1
        solved = solve(some, turbines, present)
        fleets, faster = column(solved.fleet), flow.at_speeds(jnp.minimum(following, last), following <= last)
        rated = flow.rated_power(fleets)
        short = solved.of_present(1 - faster.power(tuple(each[:, :, -1:] for each in solved.totals), fleets) / rated)
        bound = short.mean((1, 2)) @ jnp.where(jnp.arange(last + 1)[None] >= following[None], probability, 0.0).sum(1)
        may_lose = largest_in_batch(bound > (NEGLIGIBLE if bound.dtype == jnp.float32 else 0.0) * probability.sum())
        return solved.in_given_order(some.loss(solved.totals, solved.fleet)), may_lose

    def add_group(carry: tuple[Array, Array], group: tuple[Array, Array]) -> tuple[tuple[Array, Array], None]:
        loss, may_lose = lax.cond(carry[1], of_group, lambda _: (jnp.zeros_like(carry[0]), False), group)
        return (carry[0] + loss, may_lose), None

    return lax.scan(add_group, (jnp.zeros_like(turbines.downwind), jnp.bool_(True)), groups)[0][0]


def gross_energies(flow: Flow, xy: Array, turbine_types: Array | None) -> Array:
    """``[directions, n]``: each turbine's GWh a year without wakes."""
    if flow.map is not None:

        def of_directions(index: Array) -> Array:
            some = flow.toward(index)
            return some.free_energy(column(some.placed(flow.fleet(turbine_types), xy)))

        at_once = values_at_once() // (max(len(xy), 1) * flow.wind.probability.shape[1])
        return in_batches(of_directions, jnp.arange(flow.wind.directions.size), at_once)
    each_type = None if turbine_types is None else jnp.arange(len(flow.turbines))[None, :, None]
    by_type = flow.free_energy(flow.fleet(each_type))
    return jnp.broadcast_to(by_type, (len(by_type), len(xy))) if turbine_types is None else by_type[:, turbine_types]


@jax.jit
def gross_at(flow: Flow, places: Array) -> Array:
    """The GWh a year of one turbine of the first type, alone at each of many places."""
    return in_batches(lambda some: gross_energies(flow, some, None).sum(0), places, 4096)
