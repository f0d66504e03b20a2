"""The states of the atmosphere that a case is scored in: where each number comes from, and when to doubt the result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from jaxfarm.keys import Faults, fault
from jaxfarm.pytrees import is_traced
from jaxfarm.sections import parsed
from jaxfarm.site.boundary import Boundary
from jaxfarm.turbines.turbine import Turbine
from jaxfarm.wakes.farm_scale import LONGEST_GRID
from jaxfarm.wakes.model import Model
from jaxfarm.wind.atmosphere import STATES, Atmosphere
from jaxfarm.wind.flow_cases import FlowCases
from jaxfarm.wind.wind import Wind

OPEN_SEA = Atmosphere(height=500.0, inversion=5.0, lapse_rate=4.0, roughness=0.0001, latitude=51.4)
SOURCE = "the middle one of Lanzilao and Meyers' (2024) simulations of the North Sea"
SHALLOW, DEEP = 300.0, 1000.0
"""The lowest and the highest inversion of those simulations, in metres."""
UNITS = {"height": " m", "inversion": " K", "lapse_rate": " K/km", "roughness": " m", "latitude": "°"}
LEAST_CLEARANCE = 1.3
"""Of an inversion's height over the blades' tips. In the simulations it is 1.38 at the least."""
ROUGHEST_SEA, STEEPEST_SHEAR_AT_SEA = 0.005, 0.18
WIDTH_IF_TRACED = 80_000.0
"""Metres. A traced width cannot size the grid, which then has the nodes for this one."""
LEAST_LIKELY_LAPSE_RATE = 0.05
LARGE_MEGAWATTS, LARGE_COUNT = 500, 200
UNUSED = "The atmosphere was not used: this wake model leaves the boundary layer out; --wake large-farm has it."
UNCOUPLED = (
    "A farm this large slows its whole boundary layer, which this wake model leaves out; --wake large-farm has it."
)


class Coupling(NamedTuple):
    """The atmosphere that a case's wakes are coupled to."""

    states: tuple[Atmosphere, ...]
    ground: np.ndarray  # see `ground_of`
    notes: list[str]

    def fitted(self, wake: Model) -> Model:
        """The wake model with a grid for the boundary layer that covers the ground."""
        assert wake.farm_scale is not None
        return replace(wake, farm_scale=wake.farm_scale.fitted(extent_of(self.ground), widest(self.states)))

    def doubts(self, types: Sequence[Turbine], wind: Wind, cases: FlowCases, is_priced_onshore: bool) -> list[str]:
        """Where the farm lies outside what the model was validated for."""
        tip_height = max(float(each.hub_height + each.diameter / 2) for each in types)
        return doubts(self.states, tip_height, is_priced_onshore or is_land_wind(wind), self.ground, cases)


def coupling_of(stated: Sequence[Atmosphere], wind: Wind, latitude: float | None, ground: np.ndarray) -> Coupling:
    notes: list[str] = []
    of_site = Atmosphere(roughness=None if wind.shear is None else wind.shear.roughness, latitude=latitude)
    return Coupling(states_of(stated, wind, of_site, notes), ground, notes)


def ground_of(layout: np.ndarray | None, neighbours: np.ndarray | None, boundary: Boundary | None) -> np.ndarray:
    """``[points, 2]``: the convex hull of all the places where a case is known to have turbines."""
    places = [layout, neighbours, None if boundary is None else shapely.get_coordinates(boundary.outline)]
    known = [np.asarray(each, float) for each in places if each is not None and not is_traced(each)]
    return shapely.get_coordinates(shapely.multipoints(np.concatenate([np.empty((0, 2)), *known])).convex_hull)


def states_of(
    stated: Sequence[Atmosphere], wind: Wind, of_site: Atmosphere, notes: list[str]
) -> tuple[Atmosphere, ...]:
    """With every key but the width, and with the weights still relative.

    A user's list, or a state with a height, stands for itself. Other keys override those from the wind's file.
    """
    states = list(stated) or [Atmosphere()]
    if wind.atmosphere and replaces_the_winds(stated):
        notes.append("The case's atmosphere replaces the one that came with the wind.")
    elif wind.atmosphere:
        states = _checked([each | states[0].stated | {"weight": each.get("weight")} for each in wind.atmosphere])
    states = [each.over(of_site) for each in states]
    for name in "weight", "width":
        if len({getattr(each, name) is None for each in states}) > 1:
            raise fault("atmosphere", f"some states have a {name}, and others none; give all of them one")
    if len(states) > 1 and states[0].weight is None:
        notes.append(f"The atmosphere's {len(states)} states have no weights, and count equally.")

    lacking = [name for name in UNITS if any(getattr(each, name) is None for each in states)]
    if lacking:
        taken = ", ".join(f"{name} {getattr(OPEN_SEA, name):g}{UNITS[name]}" for name in lacking)
        what = (
            "No atmosphere was given" if not stated and not wind.atmosphere else "The atmosphere is not given in full"
        )
        notes.append(f"{what}: a default for the open sea was assumed ({taken}), which is {SOURCE}.")
    return tuple(each.over(OPEN_SEA).over(Atmosphere(weight=1.0)) for each in states)


def replaces_the_winds(stated: Sequence[Atmosphere]) -> bool:
    return len(stated) > 1 or any(each.height is not None for each in stated)


def has_default_height(stated: Sequence[Atmosphere], wind: Wind) -> bool:
    from_wind = [] if replaces_the_winds(stated) else wind.atmosphere or []
    return all(each.height is None for each in stated) and not any("height" in each for each in from_wind)


def _checked(states: list[dict[str, Any]]) -> list[Atmosphere]:
    try:
        return list(parsed(STATES, states))
    except Faults as error:
        raise Faults((("wind", "atmosphere", *path), cause) for path, cause in error.faults) from None


def widest(states: Sequence[Atmosphere]) -> float | None:
    widths = [each.width for each in states if each.width is not None]
    return WIDTH_IF_TRACED if is_traced(widths) else max(map(float, widths), default=None)


def extent_of(points: np.ndarray, directions: np.ndarray | None = None) -> float:
    """The most metres that the points span across the wind, from these directions or else from any."""
    angles = np.radians(np.arange(0, 180, 5) if directions is None else directions)
    return float(np.ptp(points @ np.array([np.cos(angles), -np.sin(angles)]), axis=0).max()) if len(points) else 0.0


def is_land_wind(wind: Wind) -> bool:
    """By its shear, or by a map that follows terrain."""
    shear = wind.shear
    is_steep = shear is not None and (
        (shear.exponent or 0) > STEEPEST_SHEAR_AT_SEA or (shear.roughness or 0) > ROUGHEST_SEA
    )
    return bool(is_steep) or (wind.map is not None and "turning" in wind.map.layers)


def doubts(
    states: Sequence[Atmosphere], tip_height: float, is_on_land: bool, ground: np.ndarray, wind: FlowCases
) -> list[str]:
    """Where a farm on this ground lies outside what the model was validated for."""
    weights, heights, roughness, lapse_rates = (
        np.array([getattr(each, name) for each in states], float)
        for name in ("weight", "height", "roughness", "lapse_rate")
    )
    found = []
    is_low = heights < LEAST_CLEARANCE * tip_height
    if is_low.any():
        when = "" if is_low.all() else f" for {weights[is_low].sum() / weights.sum():.0%} of the time"
        found.append(
            f"The inversion at {heights.min():g} m is within reach of blades that rise to {tip_height:g} m{when}. "
            f"large-farm was validated only for one above {LEAST_CLEARANCE * tip_height:.0f} m."
        )
    if is_on_land or roughness.max() > ROUGHEST_SEA:
        found.append("This site seems to be on land, and large-farm was validated only over the sea.")
    if ((lapse_rates > 0) & (lapse_rates < LEAST_LIKELY_LAPSE_RATE)).any():
        found.append("atmosphere.lapse_rate is nearly 0. It is read in K/km, where 1 to 8 is usual, and not in K/m.")
    across = extent_of(ground, np.asarray(wind.directions)[np.asarray(wind.probability).any(1)])
    if any(each.width is not None and each.width < across for each in states):
        found.append(
            f"The farm spans {across:.0f} m across the wind, more than atmosphere.width, and overlaps its images."
        )
    if extent_of(ground) > 2 * LONGEST_GRID:
        found.append(
            f"The turbines span {extent_of(ground) / 1000:.0f} km, so the boundary layer's grid is coarse. "
            "Halve wake.farm_scale.cell to see whether that matters."
        )
    return found


def without_coupling(stated: Sequence[Atmosphere], turbines: int, types: Sequence[Turbine]) -> list[str]:
    """The note for wakes that ignore the atmosphere. The turbines include the neighbours'."""
    if stated:
        return [UNUSED]
    megawatts = turbines * np.mean([float(each.rated_power) for each in types]) / 1e6
    return [UNCOUPLED] if turbines >= LARGE_COUNT or megawatts >= LARGE_MEGAWATTS else []
