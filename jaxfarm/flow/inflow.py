"""The turbines in the free wind, before any of them slows another."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.layout import Layout
from jaxfarm.pytrees import Scalar, Table, array_module, pytree
from jaxfarm.turbines.fleet import Fleet, blended, fleet_of
from jaxfarm.turbines.turbine import Turbine
from jaxfarm.wind import turning
from jaxfarm.wind.field import WindField
from jaxfarm.wind.flow_cases import FlowCases, by_case
from jaxfarm.wind.speed_ranges import SpeedRanges


@pytree
class Inflow:
    """Arrays are ``[directions, turbines, speeds]``, with an axis of length 1 where they do not vary.

    A fleet is None where all turbines are of the first type and stand in one wind.
    """

    turbines: tuple[Turbine, ...]  # the types
    wind: FlowCases
    map: WindField | None

    def toward(self, index: Table) -> Self:
        """For some of the rose's directions."""
        return dataclasses.replace(self, wind=self.wind.toward(index))

    def at_speeds(self, index: Table, counts: Table) -> Self:
        """For some of the rose's speeds. Those that do not count get no probability."""
        return dataclasses.replace(self, wind=self.wind.at_speeds(index, counts))

    def in_single_winds(self, wind: FlowCases) -> Self:
        """For winds that each stand alone, such as a mast's records. A map then only scales and turns them."""
        field = None if self.map is None else dataclasses.replace(self.map, weighs_speeds=False)
        return dataclasses.replace(self, wind=wind, map=field)

    def fleet(self, layout: Layout) -> Fleet | None:
        """All that the physics needs of a layout's turbines, but for their places."""
        return self.fleet_of_types(layout.type)

    def fleet_of_types(self, indices: Table | None) -> Fleet | None:
        return fleet_of(self.turbines, indices)

    def in_even_wind(self, quantity: Callable[[Fleet | None], Array], layout: Layout) -> Array:
        """A quantity along a last axis of turbines, worked out once for each type. That axis is 1 if all are alike."""
        if layout.type is None:
            return quantity(None)
        one_of_each = self.fleet_of_types(np.arange(len(self.turbines))[None, :, None])
        return quantity(one_of_each)[..., layout.type]

    def placed(self, layout: Layout) -> Fleet | None:
        """A layout's fleet as ``[directions, n]``, with the wind at each turbine's place."""
        fleet = self.fleet(layout)
        directions = len(self.wind.directions)
        by_direction = jax.tree.map(lambda each: jnp.broadcast_to(each, (directions, *each.shape)), fleet)
        if self.map is None:
            return by_direction
        local_wind = self.map.at(jnp.asarray(layout.xy), self.rotor(fleet).hub_height, self.wind)
        return (by_direction or Fleet())._replace(wind=local_wind)

    def rotor(self, fleet: Fleet | None) -> Fleet:
        """The fleet with its diameters and hub heights, also where all are alike."""
        if fleet is not None and fleet.diameter is not None:
            return fleet
        first = self.turbines[0]
        diameter, hub_height = jnp.asarray(first.diameter), jnp.asarray(first.hub_height)
        return (fleet or Fleet())._replace(diameter=diameter, hub_height=hub_height)

    def by_type(self, fleet: Fleet | None, quantity: Callable[[Turbine], Scalar]) -> Array:
        """A quantity of each turbine, from that of its type."""
        return blended(self.turbines, fleet, quantity)

    def rated_power(self, fleet: Fleet | None) -> Array:
        return self.by_type(fleet, lambda turbine: turbine.rated_power)

    def largest_diameter(self) -> Array:
        return jnp.stack([turbine.diameter for turbine in self.turbines]).max()

    def free_ratio(self, fleet: Fleet | None) -> Scalar:
        """The free speed at the hub, over the rose's."""
        rotor = self.rotor(fleet)
        by_shear = self.wind.speed_ratio(rotor.hub_height)
        return by_shear if rotor.wind is None else by_shear * rotor.wind.speedup

    def free_speed(self, fleet: Fleet | None) -> Array:
        return self.free_ratio(fleet) * by_case(self.wind.speeds)

    def rose_speed(self, turbine: Turbine) -> Array:
        """The rose's speed at this type's hub, without a map's speed-up."""
        return self.wind.speed_ratio(turbine.hub_height) * by_case(self.wind.speeds)

    def is_cut_out(self, turbine: Turbine, fleet: Fleet | None) -> Array:
        """Whether the rose's speed is above this type's cut-out.

        It never is for a turbine with a climate of its own. That one's storms are taken out of its probabilities.
        """
        has_own_climate = fleet is not None and fleet.has_own_climate
        return (self.rose_speed(turbine) > turbine.cut_out) & (not has_own_climate)

    def ambient_turbulence(self, fleet: Fleet | None) -> Array:
        """The map's where it has one, and otherwise the rose's."""
        if fleet is None or fleet.wind is None or fleet.wind.turbulence is None:
            return by_case(self.wind.turbulence_intensity)
        return fleet.wind.turbulence

    def turns(self, source: Fleet) -> list[turning.Turn]:
        """The angles from the rose's direction to the wind at a rotor: by a map, and by a record's own direction."""
        by_map = None if source.wind is None else source.wind.turning
        by_record = jax.tree.map(by_case, self.wind.veer)
        return [each for each in (by_map, by_record) if each is not None]


def cut_for(ranges: SpeedRanges, types: Sequence[Turbine], field: WindField | None) -> FlowCases:
    """The flow cases, with the edges of their bins at the rose's speeds that start and stop these types.

    A map's speed-up moves a cut-in, but the cut-out goes by the rose's speed.
    """
    speedup = 1.0 if field is None else field.mean_speedup()
    firsts: list[Scalar] = []
    lasts: list[Scalar] = []
    for turbine in types:
        ratio = ranges.cases.speed_ratio(turbine.hub_height)
        firsts.append(turbine.starting_speed() / (ratio * speedup))
        lasts.append(turbine.rising_speed() / (ratio * speedup))
        lasts += [speed / ratio for speed in turbine.stopping_speeds()]
    xp = array_module((firsts, lasts))
    return ranges.cut_at(xp.asarray(firsts, float), xp.asarray(lasts, float))
