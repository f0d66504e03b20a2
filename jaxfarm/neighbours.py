"""The other farms, whose wakes count: each as it is stated, and all their turbines as one layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from pydantic import StrictInt

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.keys import Coordinate, Each, Length, OneOf, array_of, between, fault, key, metres, require_same_length
from jaxfarm.layout import Layout
from jaxfarm.pytrees import array_module, concrete, is_traced
from jaxfarm.roles import type_indices
from jaxfarm.sections import as_data, plain
from jaxfarm.site import filling
from jaxfarm.site.boundary import Boundary
from jaxfarm.site.site import Area, Points, as_areas
from jaxfarm.turbines import TURBINES
from jaxfarm.turbines.family import TYPES, Family, types_of
from jaxfarm.turbines.turbine import Turbine
from jaxfarm.wind.map import WindMap

_TYPE = OneOf(lambda value: list[StrictInt | str] if np.ndim(np.array(value, object)) else StrictInt | str)
_DENSITY = between(0.01, 1000)


@dataclass(frozen=True, eq=False, kw_only=True)
class NeighbourFarm:
    shorthands: ClassVar = ("file",)
    name: str | None = key(str, "what the summary calls this farm", None)
    x: np.ndarray | None = key(array_of(Coordinate, 1, limits.TURBINES), "m east", None)
    y: np.ndarray | None = key(array_of(Coordinate), "m north", None)
    type: Any = key(_TYPE, "each turbine's type, or that of all: its name, or its index from 0", None)
    boundary: tuple[Area, ...] | None = key(Each(Area, 1), "or a lease, which is filled with square rows", None)
    density: float | None = key(_DENSITY, "of those rows, MW/km²", None)
    pitch: float | str | None = key(Length, "or their pitch, in metres or in this farm's diameters", None)
    turbine: Turbine | Sequence[Turbine] | Family | None = key(TYPES, "by default the case's", None)

    @classmethod
    def expand(cls, data: Any) -> Any:
        """A farm may also be given as ``[m, 2]`` metres alone."""
        if isinstance(data, Mapping):
            return data if data.get("boundary") is None else {**data, "boundary": as_areas(data["boundary"])}
        if is_traced(data):
            return dict(zip("xy", array_module(data).asarray(data).T, strict=True))
        return Points.expand(data)

    def check(self) -> None:
        has_positions = self.x is not None or self.y is not None
        spacings = [name for name in ("density", "pitch") if getattr(self, name) is not None]
        if has_positions == (self.boundary is not None):
            raise fault("", "give either its turbines, as x and y or a file, or a boundary to fill")
        if self.turbine is not None and not all(isinstance(each, Turbine) for each in types_of(self.turbine)):
            raise fault("turbine", "must be a Turbine, a list of them, or a family")
        if not has_positions:
            if len(spacings) != 1:
                raise fault("boundary", "needs either a density in MW/km² or a pitch to be filled at")
            if isinstance(self.type, list):
                raise fault("type", "must be one type, with which the boundary is filled")
            return
        for name in "xy":
            if getattr(self, name) is None:
                raise fault(name, "is missing")
        if spacings:
            raise fault(spacings[0], "fills a boundary, but this farm has positions")
        require_same_length(self, "x", "y", *(["type"] if isinstance(self.type, list) else []))

    @property
    def has_positions_alone(self) -> bool:
        return all(each is None for each in (self.name, self.type, self.boundary, self.turbine))


def lists_farms(value: Any) -> bool:
    """A list may also hold one farm's ``[x, y]`` pairs."""
    if not isinstance(value, list | tuple):
        return False
    return not value or any(isinstance(each, Mapping | NeighbourFarm | str) for each in value)


FARMS = OneOf(lambda value: Each(NeighbourFarm) if lists_farms(value) else NeighbourFarm)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The turbines of all the farms, in the farms' order."""

    farms: tuple[NeighbourFarm, ...] = ()
    sizes: tuple[int, ...] = ()
    xy: np.ndarray | None = None
    types: np.ndarray | None = None  # among the case's types and then `turbines`. None where that makes only one
    turbines: tuple[Turbine, ...] = ()  # the types that the farms bring

    @property
    def names(self) -> list[str]:
        return _names(self.farms)

    @property
    def layout(self) -> Layout | None:
        return None if self.xy is None else Layout(self.xy, self.types)

    @property
    def stated(self) -> NeighbourFarm | tuple[NeighbourFarm, ...] | None:
        """As a case file has them. One farm without a name needs no list."""
        return self.farms[0] if _is_one_unnamed(self.farms) else self.farms or None

    def notes(self, site: Boundary | None, wind_map: WindMap | None) -> list[str]:
        notes = []
        for name, farm, xy in zip(self.names, self.farms, self.by_farm(self.xy), strict=True):
            if farm.boundary is None:
                continue
            whose = " of the case's own type" if farm.turbine is None else ""
            notes.append(f"The lease of {name} was filled with {len(xy):,} turbines{whose}, in square rows.")
            inside = 0 if site is None else (site.inside.depth(xy) > 0).sum()
            if inside:
                notes.append(f"The lease of {name} overlaps the site, in which {inside:,} of its turbines stand.")
        beyond = 0 if wind_map is None or self.xy is None else (~wind_map.covers(self.xy)).sum()
        if beyond:
            notes.append(f"{beyond} of the neighbours stand off the wind map, and take the nearest wind that it has.")
        return notes

    def restated(self, given: Any, farms: Any, types: Any) -> tuple[NeighbourFarm, ...]:
        """A changed case's farms, from its ``neighbours`` as given and as parsed, and from its ``neighbour_types``."""
        if isinstance(farms, NeighbourFarm):
            farms = (farms,) if isinstance(given, NeighbourFarm) else self._moved_to(farms)
        farms = farms or ()
        are_types_new = types is not self.types
        if are_types_new and (types is not None or given is self.farms):
            return _with_types(farms, types)
        return farms

    def by_farm(self, values: Any) -> list[Any]:
        """Values by turbine, cut into each farm's."""
        ends = np.cumsum(self.sizes)
        return [values[end - size : end] for size, end in zip(self.sizes, ends, strict=True)]

    def _moved_to(self, other: NeighbourFarm) -> tuple[NeighbourFarm, ...]:
        """Bare positions for as many turbines move these farms. Any other farm replaces them."""
        if not other.has_positions_alone or np.size(other.x) != sum(self.sizes):  # type: ignore[arg-type]
            return (other,)
        return tuple(
            replace(farm, x=x, y=y, boundary=None, density=None, pitch=None)
            for farm, x, y in zip(self.farms, self.by_farm(other.x), self.by_farm(other.y), strict=True)
        )


def _with_types(farms: Sequence[NeighbourFarm], given: Any) -> tuple[NeighbourFarm, ...]:
    """From `Case`'s ``neighbour_types``, which has a type for each of all the farms' turbines."""
    if given is None:
        return tuple(replace(farm, type=None) for farm in farms)
    if any(farm.x is None or farm.turbine is not None for farm in farms):
        raise fault("neighbour_types", "cannot go with a farm that has a boundary or a turbine; give each its type")
    types, sizes = plain(given), tuple(np.size(farm.x) for farm in farms)  # type: ignore[arg-type]
    if farms and (not isinstance(types, list) or len(types) != sum(sizes)):
        raise fault("neighbours.type", f"must be a list with a type for each of the {sum(sizes)} turbines")
    by_farm = Neighbourhood(sizes=sizes).by_farm(types)
    return tuple(replace(farm, type=own) for farm, own in zip(farms, by_farm, strict=True))


def left_to_us(farms: Sequence[NeighbourFarm], listed: Sequence[Turbine]) -> Turbine | None:
    """The one of the case's several types that no neighbour has, if the neighbours have all the others."""
    taken: set[int] = set()
    for farm, at in zip(farms, _keys(farms), strict=True):
        if farm.turbine is None and farm.type is not None:
            taken.update(_indices(farm, listed, at, []).tolist())
    left = [each for index, each in enumerate(listed) if index not in taken]
    return left[0] if len(left) == 1 else None


def neighbourhood_of(farms: Sequence[NeighbourFarm], own: Sequence[Turbine], remarks: list[str]) -> Neighbourhood:
    """``own`` are the case's types, of which a farm without a turbine is built."""
    if not farms:
        return Neighbourhood()
    names = _names(farms)
    for name in names:
        if names.count(name) > 1:
            raise fault("neighbours", f"several farms are called '{name}'; give each a name of its own")
    resolved, places, types = [], [], []
    brought: list[Turbine] = []
    for farm, at in zip(farms, _keys(farms), strict=True):
        choices = own if farm.turbine is None else types_of(farm.turbine)
        indices = _indices(farm, choices, at, remarks)
        xy = _positions(farm, choices[indices[0]], at)
        # Names become indices, which outlast a change of the turbines.
        stated = indices.tolist() if isinstance(farm.type, list) else int(indices[0])
        resolved.append(replace(farm, type=stated if len(choices) > 1 else None))
        if farm.turbine is not None:
            among_all = {index: len(own) + _place_among(brought, choices[index]) for index in np.unique(indices)}
            indices = np.array([among_all[index] for index in indices])
        places.append(xy)
        types.append(np.broadcast_to(indices, len(xy)))
    sizes = tuple(map(len, places))
    limits.check(sum(sizes), limits.TURBINES, "turbines in neighbours")
    limits.check(len(brought), limits.TURBINE_TYPES, "turbine types in neighbours")
    every_type = np.concatenate(types).astype(np.int32) if len(own) + len(brought) > 1 else None
    return Neighbourhood(tuple(resolved), sizes, array_module(places).concatenate(places), every_type, tuple(brought))


def _is_one_unnamed(farms: Sequence[NeighbourFarm]) -> bool:
    return len(farms) == 1 and farms[0].name is None


def _names(farms: Sequence[NeighbourFarm]) -> list[str]:
    if _is_one_unnamed(farms):
        return ["neighbours"]
    return [farm.name or f"neighbour {number}" for number, farm in enumerate(farms, 1)]


def _keys(farms: Sequence[NeighbourFarm]) -> list[str]:
    return ["neighbours"] if _is_one_unnamed(farms) else [f"neighbours[{index}]" for index in range(len(farms))]


def _indices(farm: NeighbourFarm, choices: Sequence[Turbine], at: str, remarks: list[str]) -> np.ndarray:
    """Among the choices: one for each turbine, or one for all."""
    given = farm.type if isinstance(farm.type, list | None) else [farm.type]
    count = 1 if given is None else len(given)
    indices = type_indices(given, count, [each.name for each in choices], f"{at}.type", remarks)
    return np.zeros(1, np.int32) if indices is None else indices


def _positions(farm: NeighbourFarm, turbine: Turbine, at: str) -> np.ndarray:
    if farm.boundary is None:
        return array_module((farm.x, farm.y)).column_stack([farm.x, farm.y])
    diameter = concrete(turbine.diameter, "turbine.diameter")
    try:
        if farm.pitch is not None:
            pitch = metres(farm.pitch, diameter)
            if pitch < diameter:
                raise InputError(f"a pitch of {pitch:g} m is below the rotor's {diameter:g} m; for diameters write 7D")
            return filling.at_pitch(farm.boundary, pitch)
        megawatts = concrete(turbine.rated_power, "turbine.rated_power") / 1e6
        density = concrete(farm.density or 0.0, "density")
        if density > megawatts / (diameter / 1000) ** 2:
            raise InputError(f"at {density:g} MW/km², turbines of {megawatts:g} MW stand closer than their diameter")
        return filling.at_density(farm.boundary, density, megawatts)
    except InputError as error:
        raise fault(at, str(error)) from None


def _place_among(types: list[Turbine], turbine: Turbine) -> int:
    """It is added if it is new. Farms of one turbine share a type, since each type is a curve more to read."""
    if not is_traced((types, turbine)):
        data = as_data(TURBINES, turbine)
        for index, each in enumerate(types):
            if as_data(TURBINES, each) == data:
                return index
    types.append(turbine)
    return len(types) - 1
