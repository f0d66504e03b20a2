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
from jaxfarm.wakes.model import Model, WakeState
from jaxfarm.wakes.rotor import RotorMesh
from jaxfarm.wind.flow_cases import FlowCases
from jaxfarm_kernels.fusion import stored
from jaxfarm_kernels.physics import Totals


@pytree
class Flow:
    """Arrays are ``[directions, turbines, speeds]``, with an axis of length 1 where they do not vary.

    A fleet is None where all turbines are of the first type. Speeds inside the farm are kept as ratios to the rose's,
    so that with constant thrust one solution serves every speed.
    """

    turbines: tuple[Any, ...]
    wind: FlowCases
    wake: Model
    cut_width: Scalar | None = None  # smooths cut-in and cut-out over this many m/s; None is exact
    parks_unevenly: bool = static(default=False)  # whether some wind stops some types, and not the others

    @property
    def has_constant_thrust(self) -> bool:
        is_stated = self.wake.thrust_coefficient is not None or all(
            each.thrust_speeds is None for each in self.turbines
        )
        return is_stated and not self.parks_unevenly

    @property
    def has_independent_wakes(self) -> bool:
        """Whether each wake is the same whatever stands upstream of its rotor."""
        return self.has_constant_thrust and self.wake.reference != "waked" and self.wake.turbulence is None

    @property
    def solved_speeds(self) -> int:
        """How many speeds, or points of a rotor's mesh, need wakes of their own."""
        if isinstance(self.wake.averaging, RotorMesh):
            return self.wake.averaging.size**2
        return self.wind.turbulence_intensity.shape[1] if self.has_constant_thrust else self.wind.speeds.size

    @property
    def takes_largest(self) -> tuple[bool, ...]:
        return self.wake.takes_largest

    def toward(self, index: Table) -> Self:
        """The flow for some of the rose's directions."""
        by_direction = ("directions", "probability", "turbulence_intensity")
        chosen = {name: jnp.asarray(getattr(self.wind, name))[index] for name in by_direction}
        return dataclasses.replace(self, wind=dataclasses.replace(self.wind, **chosen))  # type: ignore[arg-type]

    def smoothed(self, edge: Scalar, cut_width: Scalar, widening: Scalar | None = None) -> Self:
        """The differentiable variant, with wake edges smoothed over diameters and cut-in and cut-out over m/s."""
        return dataclasses.replace(
            self, wake=dataclasses.replace(self.wake, edge=edge, widening=widening), cut_width=cut_width
        )

    def fleet(self, turbine_types: Table | None) -> Fleet | None:
        return fleet_of(self.turbines, turbine_types)

    def rotor(self, fleet: Fleet | None) -> Fleet:
        return fleet or Fleet(jnp.asarray(self.turbines[0].diameter), jnp.asarray(self.turbines[0].hub_height), None)

    def speed_ratio(self, totals: Totals, hub_height: Scalar) -> Array:
        """The waked speed over the rose's."""
        free, deficit = self.wind.speed_ratio(hub_height), self.wake.superposition.deficit(totals[0])
        if isinstance(self.wake.averaging, RotorMesh):
            deficit = self.wake.averaging.over_points(deficit)
        ratio = free * (1 - deficit) if self.wake.reference == "local" else free - deficit
        return jnp.maximum(ratio, 0.0)

    def speed(self, totals: Totals, fleet: Fleet | None) -> Array:
        return self.speed_ratio(totals, self.rotor(fleet).hub_height) * jnp.asarray(self.wind.speeds)[None, None, :]

    def power(self, totals: Totals, fleet: Fleet | None) -> Array:
        speed = self.speed(totals, fleet)
        return self._of(fleet, lambda each: each.power(*self._inflow(each, speed)))

    def free_energy(self, fleet: Fleet | None) -> Array:
        """``[directions, turbines]`` without wakes, in GWh a year."""
        return self._yearly(self.free_power(fleet))

    def lost_power(self, totals: Totals, fleet: Fleet | None) -> Array:
        """The watts lost to wakes. Here ``fleet`` is ``[directions, turbines]``."""
        fleet = jax.tree.map(lambda each: each[:, :, None], fleet)
        return self.free_power(fleet) - self.power(totals, fleet)

    def loss(self, totals: Totals, fleet: Fleet | None) -> Array:
        """`lost_power` as ``[directions, turbines]``, in GWh a year."""
        return self._yearly(self.lost_power(totals, fleet))

    def rated_power(self, fleet: Fleet | None) -> Array:
        return self._of(fleet, lambda each: each.rated_power)

    def busy_power(self) -> Array:
        """The mean squared power over the mean power, of the first type in free wind."""
        megawatts, weight = self.free_power(None)[:, 0] / 1e6, jnp.asarray(self.wind.probability)
        return 1e6 * (weight * megawatts**2).sum() / jnp.maximum((weight * megawatts).sum(), 1e-30)

    def thrust(self, totals: Totals, fleet: Fleet | None) -> Array:
        speed = totals[0] if self.has_constant_thrust else self.speed(totals, fleet)

        def of_type(turbine: Any) -> Array:
            if self.wake.thrust_coefficient is None:
                thrust = turbine.thrust(*self._inflow(turbine, speed, self.has_constant_thrust))
            else:
                thrust = jnp.full_like(speed, self.wake.thrust_coefficient)
            return (
                jnp.where(self._free_speed(turbine) > turbine.cut_out, 0.0, thrust) if self.parks_unevenly else thrust
            )

        return self._of(fleet, of_type)

    def wake_state(self, totals: Totals, fleet: Fleet | None, thrust: Array | None = None) -> WakeState:
        """The wake of a rotor under these wakes, with its own thrust or the one given."""
        hub_height = self.rotor(fleet).hub_height
        thrust = self.thrust(totals, fleet) if thrust is None else thrust
        ratio = None
        if self.wake.reference == "waked":
            ratio = self.speed_ratio(totals, hub_height)
        elif self.wake.reference == "free" and self.wind.shear is not None:
            ratio = jnp.broadcast_to(self.wind.speed_ratio(hub_height), thrust.shape)
        ambient = jnp.broadcast_to(jnp.asarray(self.wind.turbulence_intensity)[:, None, :], thrust.shape)
        return self.wake.wake_state(thrust, ambient, totals[1] if len(totals) > 1 else None, ratio, hub_height)

    def effects(
        self, wake_state: WakeState, downwind: Array, crosswind: Array, source: Fleet | None, target: Fleet | None
    ) -> Totals:
        source, target = self.rotor(source), self.rotor(target)
        return self.wake.effects(wake_state, downwind, crosswind, source, target, self.wake_length())

    def cone(self, wake_state: WakeState, fleet: Fleet | None) -> tuple[Array, Array]:
        """``[directions, turbines]``: the `Model.cone` that holds a turbine's wakes at every speed."""
        half_width, slope = self.wake.cone(wake_state, self.rotor(fleet), self._largest_diameter())
        return half_width.max(-1), slope.max(-1)

    def wake_length(self) -> Array | None:
        """``[directions, 1, 1]`` in diameters, or None where wakes never end."""
        if self.wake.recovery is None:
            return None
        return self.wake.recovery.length_for(jnp.asarray(self.wind.directions))[:, None, None]

    def cone_length(self) -> Array | None:
        """``[directions]``: a distance in metres past which no wake reaches, or None."""
        length = self.wake_length()
        if length is None:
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

    def _free_speed(self, turbine: Any) -> Array:
        return self.wind.speed_ratio(turbine.hub_height) * jnp.asarray(self.wind.speeds)[None, None, :]

    def _inflow(self, turbine: Any, speed: Array, as_given: bool = False) -> tuple[Array, Scalar, Scalar | None]:
        """The arguments of a turbine's curves."""
        if self.has_constant_thrust and not as_given:
            # Past cut-out every turbine stands still, so the one wake that serves all speeds is not there.
            speed = jnp.where((free := self._free_speed(turbine)) > turbine.cut_out, free, speed)
        if getattr(turbine, "starts_by", "own") == "own":
            return speed, self.wind.air_density, self.cut_width
        # The free wind starts it, and in a wake it keeps its curves' first values.
        return (
            jnp.maximum(speed, jnp.minimum(self._free_speed(turbine), turbine.power_speeds[0])),
            self.wind.air_density,
            None,
        )

    def free_power(self, fleet: Fleet | None) -> Array:
        return self.power((jnp.zeros((1, 1, 1)),), fleet)

    def _yearly(self, watts: Array) -> Array:
        return stored(watts * self.wind.gwh_per_watt()[:, None, :]).sum(-1)

    def _largest_diameter(self) -> Array:
        return jnp.stack([turbine.diameter for turbine in self.turbines]).max()

    def _of(self, fleet: Fleet | None, quantity: Callable[[Any], Scalar]) -> Array:
        return blended(self.turbines, fleet, quantity)


def flow_of(turbines: Sequence[Any], wind: FlowCases, wake: Model) -> Flow:
    flow = Flow(tuple(each.prepared() for each in turbines), wind, wake)
    if len(turbines) > 1 and flow.has_constant_thrust and not is_traced((flow.turbines, wind)):
        parked = np.array([wind.speeds * wind.speed_ratio(each.hub_height) > each.cut_out for each in flow.turbines])
        is_uneven = (parked.any(0) & ~parked.all(0) & np.any(wind.probability, 0)).any()
        flow = dataclasses.replace(flow, parks_unevenly=bool(is_uneven) and wake.rotor != "mesh")
    if wake.rotor == "mesh" and (not flow.has_independent_wakes or wind.turbulence_intensity.shape[1] > 1):
        raise fault(
            "wake.rotor",
            "a mesh needs wakes that are the same at every speed; give a wake.thrust_coefficient, or use grid",
        )
    return flow
