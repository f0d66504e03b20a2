"""Turbines, wind and wakes joined into the physics that the kernels solve."""

import dataclasses
from collections.abc import Callable
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.models.pytree import Scalar, pytree
from jaxfarm.models.turbine import TabulatedTurbine, Turbine
from jaxfarm.models.wakes.model import Rotor, Shed, WakeModel
from jaxfarm.models.wakes.rotor import RotorMesh
from jaxfarm.models.wind import Wind
from jaxfarm_kernels.fusion import stored
from jaxfarm_kernels.physics import Totals


@pytree
class Flow:
    """Arrays are ``[directions, turbines, speeds]``, with an axis of length 1 where they do not vary.

    ``kind`` is each turbine's index into ``turbines``, or None for all of the first type. Speeds inside the farm are
    kept as ratios to the rose's, so that with constant thrust one solution serves every speed.
    """

    turbines: tuple[Turbine, ...]
    wind: Wind
    wake: WakeModel
    cut_width: Scalar | None = None  # eases cut-in and cut-out over this many m/s; None is exact

    @property
    def has_constant_thrust(self) -> bool:
        return self.wake.thrust_coefficient is not None or all(each.thrust_speeds is None for each in self.turbines)

    @property
    def has_independent_wakes(self) -> bool:
        """Whether each wake is the same whatever stands upstream of its rotor."""
        return self.has_constant_thrust and self.wake.reference != "waked" and self.wake.turbulence is None

    @property
    def solved_speeds(self) -> int:
        """How many speeds, or points of a rotor's mesh, need wakes of their own."""
        if isinstance(self.wake.rotor, RotorMesh):
            return self.wake.rotor.size**2
        return self.wind.turbulence_intensity.shape[1] if self.has_constant_thrust else self.wind.speeds.size

    @property
    def takes_largest(self) -> tuple[bool, ...]:
        return self.wake.takes_largest

    def toward(self, index: Array) -> Self:
        """The flow for some of the rose's directions."""
        by_direction = ("directions", "probability", "turbulence_intensity")
        chosen = {name: jnp.asarray(getattr(self.wind, name))[index] for name in by_direction}
        return dataclasses.replace(self, wind=dataclasses.replace(self.wind, **chosen))  # type: ignore[arg-type]

    def eased(self, edge: Scalar, cut_width: Scalar, widening: Scalar | None = None) -> Self:
        """The differentiable variant, with wake edges eased over diameters and cut-in and cut-out over m/s."""
        return dataclasses.replace(
            self, wake=dataclasses.replace(self.wake, edge=edge, widening=widening), cut_width=cut_width
        )

    def rotor(self, kind: Array | None) -> Rotor:
        return Rotor(self._of(kind, lambda each: each.diameter), self._of(kind, lambda each: each.hub_height))

    def speed_ratio(self, totals: Totals, hub_height: Scalar) -> Array:
        """The waked speed over the rose's."""
        free, deficit = self.wind.speed_ratio(hub_height), self.wake.superposition.deficit(totals[0])
        if isinstance(self.wake.rotor, RotorMesh):
            deficit = self.wake.rotor.over_points(deficit)
        ratio = free * (1 - deficit) if self.wake.reference == "local" else free - deficit
        return jnp.maximum(ratio, 0.0)

    def speed(self, totals: Totals, kind: Array | None) -> Array:
        return self.speed_ratio(totals, self.rotor(kind).hub_height) * jnp.asarray(self.wind.speeds)[None, None, :]

    def power(self, totals: Totals, kind: Array | None) -> Array:
        speed = self.speed(totals, kind)
        return self._of(kind, lambda each: each.power(*self._inflow(each, speed)))

    def free_energy(self, kind: Array | None) -> Array:
        """``[directions, turbines]`` without wakes, in GWh a year."""
        return self._yearly(self.free_power(kind))

    def lost_power(self, totals: Totals, kind: Array | None) -> Array:
        """The watts lost to wakes. Here ``kind`` is ``[directions, turbines]``."""
        kind = None if kind is None else kind[..., None]
        return self.free_power(kind) - self.power(totals, kind)

    def loss(self, totals: Totals, kind: Array | None) -> Array:
        """`lost_power` as ``[directions, turbines]``, in GWh a year."""
        return self._yearly(self.lost_power(totals, kind))

    def rated_power(self, kind: Array | None) -> Array:
        return self._of(kind, lambda each: each.rated_power)

    def busy_power(self) -> Array:
        """The mean squared power over the mean power, of the first type in free wind."""
        megawatts, weight = self.free_power(None)[:, 0] / 1e6, jnp.asarray(self.wind.probability)
        return 1e6 * (weight * megawatts**2).sum() / jnp.maximum((weight * megawatts).sum(), 1e-30)

    def thrust(self, totals: Totals, kind: Array | None) -> Array:
        if self.wake.thrust_coefficient is not None:
            return jnp.full_like(totals[0], self.wake.thrust_coefficient)
        speed = totals[0] if self.has_constant_thrust else self.speed(totals, kind)
        return self._of(kind, lambda each: each.thrust(*self._inflow(each, speed)))

    def shed(self, totals: Totals, kind: Array | None, thrust: Array | None = None) -> Shed:
        """The wake of a rotor under these wakes, with its own thrust or the one given."""
        hub_height = self.rotor(kind).hub_height
        thrust = self.thrust(totals, kind) if thrust is None else thrust
        ratio = None
        if self.wake.reference == "waked":
            ratio = self.speed_ratio(totals, hub_height)
        elif self.wake.reference == "free" and self.wind.shear is not None:
            ratio = jnp.broadcast_to(self.wind.speed_ratio(hub_height), thrust.shape)
        ambient = jnp.broadcast_to(jnp.asarray(self.wind.turbulence_intensity)[:, None, :], thrust.shape)
        return self.wake.shed(thrust, ambient, totals[1] if len(totals) > 1 else None, ratio, hub_height)

    def effects(
        self, shed: Shed, downwind: Array, crosswind: Array, source_kind: Array | None, target_kind: Array | None
    ) -> Totals:
        source, target = self.rotor(source_kind), self.rotor(target_kind)
        return self.wake.effects(shed, downwind, crosswind, source, target, self.wake_length())

    def cone(self, shed: Shed, kind: Array | None) -> tuple[Array, Array]:
        """``[directions, turbines]``: the `WakeModel.cone` that holds a turbine's wakes at every speed."""
        half_width, slope = self.wake.cone(shed, self.rotor(kind), self._largest_diameter())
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

    def _inflow(self, turbine: Turbine, speed: Array) -> tuple[Array, Scalar, Scalar | None]:
        """The arguments of a turbine's curves. One that the free wind starts keeps their first values in a wake."""
        if not isinstance(turbine, TabulatedTurbine) or turbine.starts_by == "own":
            return speed, self.wind.air_density, self.cut_width
        free = self.wind.speed_ratio(turbine.hub_height) * jnp.asarray(self.wind.speeds)[None, None, :]
        return jnp.maximum(speed, jnp.minimum(free, turbine.power_speeds[0])), self.wind.air_density, None

    def free_power(self, kind: Array | None) -> Array:
        return self.power((jnp.zeros((1, 1, 1)),), kind)

    def _yearly(self, watts: Array) -> Array:
        return stored(watts * self.wind.gwh_per_watt()[:, None, :]).sum(-1)

    def _largest_diameter(self) -> Array:
        return jnp.stack([turbine.diameter for turbine in self.turbines]).max()

    def _of(self, kind: Array | None, quantity: Callable[[Turbine], Scalar]) -> Array:
        nameless = [dataclasses.replace(each, name="") for each in self.turbines]
        is_family = len(set(map(jax.tree.structure, nameless))) == 1 and nameless[0].thrust_speeds is None
        if kind is not None and is_family:  # one formula serves them all, however many there are
            return jnp.asarray(quantity(jax.tree.map(lambda *values: jnp.stack(values)[kind], *nameless)))
        value = jnp.asarray(quantity(self.turbines[0]))
        if kind is not None:
            for index, turbine in enumerate(self.turbines[1:], start=1):
                value = jnp.where(kind == index, quantity(turbine), value)
        return value
