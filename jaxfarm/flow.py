"""Turbines, wind and wakes joined into the physics that the kernels solve."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.keys import fault
from jaxfarm.pytrees import Scalar, Table, is_traced, pytree, static
from jaxfarm.turbines.fleet import Fleet, blended, fleet_of
from jaxfarm.wakes.blockage import Blockage, outside_wake, with_image
from jaxfarm.wakes.model import Model, WakeState
from jaxfarm.wakes.rotor import RotorMesh
from jaxfarm.wind import turning
from jaxfarm.wind.field import WindField
from jaxfarm.wind.flow_cases import FlowCases, by_case
from jaxfarm_kernels.farm import column
from jaxfarm_kernels.fusion import largest_along_last, materialised
from jaxfarm_kernels.physics import Totals


@pytree
class Flow:
    """Arrays are ``[directions, turbines, speeds]``, with an axis of length 1 where they do not vary.

    Totals are the wakes', then the added turbulence and the blockage where those are modelled.
    A fleet is None where all turbines are of the first type, in one wind. Speeds inside the farm are kept as
    ratios to the rose's, so that with constant thrust one solution serves every speed.
    """

    turbines: tuple[Any, ...]
    wind: FlowCases
    wake: Model
    blockage: Any = None
    map: WindField | None = None
    kernel: str | None = static(default=None)  # the one that the user asked for
    speeds_with_loss: tuple[int, int] | None = static(default=None)  # see `evaluation.trimming`
    cut_width: Scalar | None = None  # smooths cut-in and cut-out over this many m/s; None is exact
    types_cut_out_apart: bool = static(default=False)  # whether some wind stops some types, and not the others

    @property
    def has_constant_thrust(self) -> bool:
        is_stated = self.wake.thrust_coefficient is not None or all(
            each.thrust_speeds is None for each in self.turbines
        )
        return is_stated and not self.types_cut_out_apart

    @property
    def has_independent_wakes(self) -> bool:
        """Whether each wake is the same whatever stands upstream of its rotor."""
        return self.has_constant_thrust and self.wake.reference != "waked" and self.wake.turbulence is None

    @property
    def solved_speeds(self) -> int:
        """How many speeds, or points of a rotor's mesh, need wakes of their own."""
        if isinstance(self.wake.averaging, RotorMesh):
            return self.wake.averaging.size**2
        is_shared = self.has_constant_thrust and self.wind.veer is None
        return (self.wind.turbulence_intensity if is_shared else self.wind.probability).shape[1]

    @property
    def takes_largest(self) -> tuple[bool, ...]:
        return self.wake.takes_largest + (() if self.blockage is None else (False,))

    def toward(self, index: Table) -> Self:
        """The flow for some of the rose's directions."""
        return dataclasses.replace(self, wind=self.wind.toward(index))

    def at_speeds(self, index: Table, counts: Table) -> Self:
        return dataclasses.replace(self, wind=self.wind.at_speeds(index, counts), speeds_with_loss=None)

    def smoothed(self, edge: Scalar, cut_width: Scalar, widening: Scalar | None = None) -> Self:
        """The differentiable variant, with wake edges smoothed over diameters and cut-in and cut-out over m/s."""
        wake = dataclasses.replace(self.wake, edge=edge, widening=widening)
        return dataclasses.replace(self, wake=wake, cut_width=cut_width, speeds_with_loss=None)

    def fleet(self, turbine_types: Table | None) -> Fleet | None:
        return fleet_of(self.turbines, turbine_types)

    def placed(self, fleet: Fleet | None, xy: Array) -> Fleet | None:
        """The fleet of ``[n, 2]`` turbines as ``[directions, n]``, with the wind at their places."""
        fleets = jax.tree.map(lambda each: jnp.broadcast_to(each, (len(self.wind.directions), *each.shape)), fleet)
        if self.map is None:
            return fleets
        return (fleets or Fleet())._replace(wind=self.map.at(xy, self.rotor(fleet).hub_height, self.wind))

    def rotor(self, fleet: Fleet | None) -> Fleet:
        """With its sizes, also where all are alike."""
        if fleet is not None and fleet.diameter is not None:
            return fleet
        first = self.turbines[0]
        return (fleet or Fleet())._replace(
            diameter=jnp.asarray(first.diameter), hub_height=jnp.asarray(first.hub_height)
        )

    def free_ratio(self, fleet: Fleet | None) -> Scalar:
        """The free speed at the hub over the rose's."""
        ratio = self.wind.speed_ratio((fleet := self.rotor(fleet)).hub_height)
        return ratio if fleet.wind is None else ratio * fleet.wind.speedup

    def speed_ratio(self, totals: Totals, fleet: Fleet | None, is_blocked: bool = True) -> Array:
        """The speed that reaches a rotor, over the rose's."""
        free, deficit = self.free_ratio(fleet), self.wake.superposition.deficit(totals[0])
        ratio = free * (1 - deficit) if self.wake.reference == "local" else free - deficit
        if is_blocked and self.blockage is not None and len(totals) > 1:
            ratio = ratio - totals[-1]
        if isinstance(self.wake.averaging, RotorMesh):
            ratio = free - self.wake.averaging.over_points(free - ratio)
        return jnp.maximum(ratio, 0.0)

    def speed(self, totals: Totals, fleet: Fleet | None, is_blocked: bool = True) -> Array:
        return self.speed_ratio(totals, fleet, is_blocked) * by_case(self.wind.speeds)

    def power(self, totals: Totals, fleet: Fleet | None) -> Array:
        return self._of(fleet, lambda each: each.power(*self._inflow(each, totals, fleet)))

    def free_energy(self, fleet: Fleet | None) -> Array:
        """``[directions, turbines]`` without wakes, in GWh a year."""
        return self.yearly(self.free_power(fleet), fleet)

    def lost_power(self, totals: Totals, fleet: Fleet | None) -> Array:
        """The watts lost to other turbines. Here ``fleet`` is ``[directions, turbines]``."""
        return self.free_power(column(fleet)) - self.power(totals, column(fleet))

    def loss(self, totals: Totals, fleet: Fleet | None) -> Array:
        """`lost_power` as ``[directions, turbines]``, in GWh a year."""
        return self.yearly(self.lost_power(totals, fleet), column(fleet))

    def rated_power(self, fleet: Fleet | None) -> Array:
        return self._of(fleet, lambda each: each.rated_power)

    def busy_power(self) -> Array:
        """The mean squared power over the mean power, of the first type in free wind."""
        megawatts, weight = self.free_power(None)[:, 0] / 1e6, jnp.asarray(self.wind.probability)
        return 1e6 * (weight * megawatts**2).sum() / jnp.maximum((weight * megawatts).sum(), 1e-30)

    def thrust(self, totals: Totals, fleet: Fleet | None) -> Array:
        def of_type(turbine: Any) -> Array:
            if self.wake.thrust_coefficient is not None:
                thrust = jnp.full_like(totals[0], self.wake.thrust_coefficient)
            elif self.has_constant_thrust:
                thrust = turbine.thrust(totals[0])
            else:
                thrust = turbine.thrust(*self._inflow(turbine, totals, fleet))
            return jnp.where(self._is_parked(turbine, fleet), 0.0, thrust) if self.types_cut_out_apart else thrust

        return self._of(fleet, of_type)

    def wake_state(self, totals: Totals, fleet: Fleet | None, thrust: Array | None = None) -> WakeState:
        """The wake of a rotor under these wakes, with its own thrust or the one given."""
        rotor = self.rotor(fleet)
        thrust = self.thrust(totals, fleet) if thrust is None else thrust
        ratio = None
        if self.wake.reference == "waked":
            ratio = self.speed_ratio(totals, fleet)
        elif self.wake.reference == "free" and (self.wind.shear is not None or rotor.wind is not None):
            ratio = jnp.broadcast_to(self.free_ratio(fleet), (*thrust.shape[:-1], 1))
        ambient = None if rotor.wind is None else rotor.wind.turbulence
        ambient = jnp.broadcast_to(
            by_case(self.wind.turbulence_intensity) if ambient is None else ambient, thrust.shape
        )
        added = None if self.wake.turbulence is None else totals[1]
        state = self.wake.wake_state(thrust, ambient, added, ratio, rotor.hub_height)
        return state if self.blockage is None else state._replace(blockage=self.blockage.shape(thrust))

    def unknowns(self, totals: Totals, fleet: Fleet | None) -> Totals:
        inflow = (self.speed_ratio(totals, fleet),) if self.wake.reference == "waked" else ()
        return self.thrust(totals, fleet), *inflow, *(() if self.wake.turbulence is None else totals[1:2])

    def effects(
        self, wake_state: WakeState, downwind: Array, crosswind: Array, source: Fleet | None, target: Fleet | None
    ) -> Totals:
        source, target = self.rotor(source), self.rotor(target)
        along, across = turning.turned(self._turns(source), downwind, crosswind)
        # Whatever the turning, a wake reaches only what is downwind in the rose's direction too.
        behind = along if along is downwind else jnp.where(downwind > 0, along, 0.0)
        effects = self.wake.effects(wake_state, behind, across, source, target, self.wake_length())
        if self.blockage is None:
            return effects

        def beyond_far_field(x: Array, r2: Array) -> Array:
            radius = self.wake.deficit.nominal_radius(wake_state.shape, jnp.abs(x))
            return self.blockage.beyond_far_field(
                wake_state.blockage, x, r2, outside_wake(x, r2, radius, self.wake.edge)
            )

        return *effects, self.free_ratio(source) * with_image(beyond_far_field, along, across, source, target)

    def near_field(self) -> Array | None:
        return None if self.blockage is None else self.blockage.near_field * self._largest_diameter()

    def far_strength(self, wake_state: WakeState) -> Array | None:
        return None if self.blockage is None else self.blockage.far_strength(wake_state.blockage)

    def far_pattern(self, downwind: Array, crosswind: Array, source: Fleet | None, target: Fleet | None) -> Array:
        source, target = self.rotor(source), self.rotor(target)
        offsets = turning.turned(self._turns(source), downwind, crosswind)
        return self.free_ratio(source) * with_image(self.blockage.pattern, *offsets, source, target)

    def cone(self, wake_state: WakeState, fleet: Fleet | None) -> tuple[Array, Array]:
        """``[directions, turbines]``: the `Model.cone` that holds a turbine's wakes at every speed."""
        cone = self.wake.cone(wake_state, rotor := self.rotor(fleet), self._largest_diameter())
        return largest_along_last(turning.widened(self._turns(rotor), *cone))

    def wake_length(self) -> Array | None:
        """``[directions, 1, 1]`` in diameters, or None where wakes never end."""
        if self.wake.recovery is None:
            return None
        return self.wake.recovery.length_for(jnp.asarray(self.wind.directions))[:, None, None]

    def cone_length(self, fleet: Fleet | None) -> Array | None:
        """``[directions]``: a distance in metres past which no wake reaches, or None."""
        length = self.wake_length()
        if length is None or self._turns(self.rotor(fleet)):
            return None
        return (length[:, 0, 0] + (0.0 if self.wake.edge is None else self.wake.edge)) * self._largest_diameter()

    def require_energy(self) -> None:
        speeds = np.asarray(self.wind.speeds)[np.asarray(self.wind.probability).any(0)]
        for turbine in self.turbines:
            at_hub = speeds * float(self.wind.speed_ratio(turbine.hub_height))
            if hasattr(turbine, "power_values"):
                runs = np.interp(at_hub, turbine.power_speeds, turbine.power_values, left=0, right=0) > 0
            else:
                runs = (at_hub > turbine.cut_in) & (at_hub <= turbine.cut_out)
            if runs.any():
                return
        raise fault(
            "wind", f"there is no wind that turns the turbine; speeds run from {speeds.min():g} to {speeds.max():g} m/s"
        )

    def free_power(self, fleet: Fleet | None) -> Array:
        return self.power((jnp.zeros((1, 1, 1)),), fleet)

    def gwh_per_watt(self, fleet: Fleet | None) -> Array:
        """The energy a year of one watt in each bin. A turbine's own climate ends at its cut-out."""
        if (climate := fleet and fleet.wind and fleet.wind.climate) is None:
            return by_case(self.wind.gwh_per_watt())
        fastest = self._of(fleet, lambda each: each.cut_out) / self.free_ratio(fleet)
        counts = by_case(self.wind.probability) > 0
        return counts * climate.chances(by_case(self.wind.speeds), fastest) * (self.wind.hours_per_year * 1e-9)

    def yearly(self, watts: Array, fleet: Fleet | None) -> Array:
        return materialised(watts * self.gwh_per_watt(fleet)).sum(-1)

    def _turns(self, source: Fleet) -> list[turning.Turn]:
        turns = None if source.wind is None else source.wind.turning, jax.tree.map(by_case, self.wind.veer)
        return [each for each in turns if each is not None]

    def _rose_speed(self, turbine: Any) -> Array:
        return self.wind.speed_ratio(turbine.hub_height) * by_case(self.wind.speeds)

    def _is_parked(self, turbine: Any, fleet: Fleet | None) -> Array:
        """It goes by the rose. A turbine with a climate of its own is parked by `gwh_per_watt` instead."""
        return (self._rose_speed(turbine) > turbine.cut_out) & ((fleet and fleet.wind and fleet.wind.climate) is None)

    def _inflow(self, turbine: Any, totals: Totals, fleet: Fleet | None) -> tuple[Array, Scalar, Scalar | None]:
        """The arguments of a turbine's curves."""
        speed, density = self.speed(totals, fleet, is_blocked=False), by_case(self.wind.air_density)
        is_mapped = fleet is not None and fleet.wind is not None
        if self.blockage is not None:
            # Blockage moves a turbine along its curves, but neither starts nor stops it.
            start = turbine.starting_speed()
            speed = jnp.where(speed < start, speed, jnp.maximum(self.speed(totals, fleet), start))
        if self.has_constant_thrust or self.blockage is not None or is_mapped:
            # Past cut-out every turbine stands still, so the one wake that serves all speeds is not there.
            stays = self._rose_speed(turbine) if self.has_constant_thrust or is_mapped else speed
            speed = jnp.where(
                self._is_parked(turbine, fleet), stays, jnp.where(speed > turbine.cut_out, turbine.cut_out, speed)
            )
        if getattr(turbine, "starts_by", "own") == "own":
            return speed, density, self.cut_width
        # The free wind starts it, and in a wake it keeps its curves' first values.
        free = self.free_ratio(fleet) * by_case(self.wind.speeds)
        return jnp.maximum(speed, jnp.minimum(free, turbine.power_speeds[0])), density, None

    def _largest_diameter(self) -> Array:
        return jnp.stack([turbine.diameter for turbine in self.turbines]).max()

    def _of(self, fleet: Fleet | None, quantity: Callable[[Any], Scalar]) -> Array:
        return blended(self.turbines, fleet, quantity)


def flow_of(turbines: Sequence[Any], wind: FlowCases, wake: Model, **others: Any) -> Flow:
    flow = Flow(tuple(each.prepared() for each in turbines), wind, wake, **others)
    if flow.blockage is not None and not isinstance(flow.blockage, Blockage):
        raise fault("blockage", "must be a jaxfarm.wakes.Blockage")
    if flow.blockage is not None and flow.kernel == "sweep":
        raise fault("kernel", "sweep marches downwind, and cannot compute blockage; use fixed-point")
    if len(turbines) > 1 and flow.has_constant_thrust and not is_traced((flow.turbines, wind)):
        parked = np.array([wind.speeds * wind.speed_ratio(each.hub_height) > each.cut_out for each in flow.turbines])
        is_uneven = (parked.any(0) & ~parked.all(0) & np.any(wind.probability, 0)).any()
        flow = dataclasses.replace(flow, types_cut_out_apart=bool(is_uneven) and wake.rotor != "mesh")
    if wake.rotor == "mesh" and (not flow.has_independent_wakes or wind.turbulence_intensity.shape[1] > 1):
        raise fault(
            "wake.rotor",
            "a mesh needs wakes that are the same at every speed; give a wake.thrust_coefficient, or use grid",
        )
    return flow
