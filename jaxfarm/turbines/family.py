"""Parametric turbines of one design, in every feasible pair of a radius and a hub height."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from jaxfarm import limits
from jaxfarm.keys import Each, Height, OneOf, Positive, Speed, array_of, between, fault, key
from jaxfarm.turbines import TURBINES
from jaxfarm.turbines.parametric import POWER_COEFFICIENT, ParametricTurbine
from jaxfarm.turbines.turbine import STANDARD_DENSITY, Turbine, require_ascending_speeds

TYPES = OneOf(lambda value: Each(TURBINES, 1, limits.TURBINE_TYPES) if isinstance(value, list | tuple) else TURBINES)
"""The kind of a key that takes one type, a list of them, or a family."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Family:
    radii: np.ndarray = key(array_of(between(0.05, 500), 1, 100), "of the rotor, m")
    hub_heights: np.ndarray = key(array_of(Height, 1, 100), "m")
    height_in_radii: tuple[float, float] = key(
        tuple[Positive, Positive], "the least and the most that is feasible", (1.3, 2.5)
    )
    cut_in: float = key(Speed, "m/s")
    rated_speed: float = key(Speed, "m/s; the rated power is that at this speed in standard air")
    cut_out: float = key(Speed, "m/s")
    power_coefficient: float = key(POWER_COEFFICIENT, "Cp in P = 1/2 rho A Cp u^3")
    thrust_coefficient: float = key(between(0, 2), "the same at every speed")

    def check(self) -> None:
        require_ascending_speeds(self)
        count = len(self.members)
        if not 0 < count <= limits.TURBINE_TYPES:
            raise fault(
                "height_in_radii", f"leaves {count} feasible pairs, but there must be 1 to {limits.TURBINE_TYPES}"
            )

    @cached_property
    def members(self) -> tuple[ParametricTurbine, ...]:
        least, most = self.height_in_radii
        watts_a_square_metre = 0.5 * STANDARD_DENSITY * self.power_coefficient * self.rated_speed**3
        return tuple(
            ParametricTurbine(
                diameter=2 * radius,
                hub_height=height,
                rated_power=watts_a_square_metre * math.pi * radius**2,
                cut_in=self.cut_in,
                rated_speed=self.rated_speed,
                cut_out=self.cut_out,
                power_coefficient=self.power_coefficient,
                name=f"R{radius:g} H{height:g}",
                thrust_coefficient=self.thrust_coefficient,
            )
            for radius, height in product(np.unique(self.radii).tolist(), np.unique(self.hub_heights).tolist())
            if least <= round(height / radius, 9) <= most
        )


def types_of(stated: Turbine | Sequence[Turbine] | Family) -> tuple[Turbine, ...]:
    if isinstance(stated, Family):
        return stated.members
    return tuple(stated) if isinstance(stated, Sequence) else (stated,)
