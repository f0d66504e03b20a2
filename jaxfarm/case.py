"""Everything that defines a layout problem."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from jaxfarm import limits
from jaxfarm.assessment import Assessment
from jaxfarm.costs.economics import Economics, economics_of
from jaxfarm.costs.registry import COSTS, OBJECTIVES
from jaxfarm.errors import InputError, suggestion
from jaxfarm.flow import Flow, flow_of
from jaxfarm.keys import Each, Index, OneOf, derived, fault, key, keys_of
from jaxfarm.notebook import case_table
from jaxfarm.pytrees import concrete, is_traced
from jaxfarm.search.settings import SearchSettings
from jaxfarm.sections import parsed_keys, plain
from jaxfarm.site.geometry import Geometry
from jaxfarm.site.grid import Grid
from jaxfarm.site.north import north_on_the_map
from jaxfarm.site.site import Points, Site
from jaxfarm.site.survey import geometry_of
from jaxfarm.turbines import TURBINES
from jaxfarm.turbines.family import Family
from jaxfarm.turbines.turbine import Turbine
from jaxfarm.wakes.model import Model
from jaxfarm.wakes.registry import BLOCKAGES
from jaxfarm.wind.field import field_of
from jaxfarm.wind.wind import DEFAULT_TURBULENCE, Wind

_TURBINE = OneOf(lambda value: Each(TURBINES, 1, limits.TURBINE_TYPES) if isinstance(value, list | tuple) else TURBINES)
_POINTS = OneOf(lambda value: Any if is_traced(value) else Points)
_ROLES: dict[str, dict[str, Any]] = {
    "layout": {"turbine_types": None, "fixed": ()},
    "neighbours": {"neighbour_types": None},
}
KERNELS = "sweep", "fixed-point"
LEAST_NOTED_TURN = 0.1


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A turbine, a wind, a wake model, a site and an objective. `jaxfarm.load_case` makes one from files.

    A part is an object, or its section's keys as in a case file. Its numbers may be traced.

    >>> import jaxfarm
    >>> case = jaxfarm.load_case("iea37-16").replace(wake="jensen")
    >>> case.wake.deficit.decay
    0.04
    """

    turbine: Turbine | Sequence[Turbine] | Family = key(_TURBINE, "one type, a list or a family of types, or a file")
    wind: Wind = key(Wind, "the climate, or a file")
    wake: Model = key(Model, "the wake model's parts, or a preset's name")
    _: dataclasses.KW_ONLY
    blockage: Any = key(BLOCKAGES, "self-similar or rankine: rotors also slow the wind before them", None)
    site: Site = key(Site, "where turbines may stand", None)
    layout: np.ndarray | None = key(_POINTS, "[n, 2] metres; on a grid the thumb rule by default", None)
    turbine_types: np.ndarray | None = key(Any, "each turbine's type, where there are several", None)
    fixed: tuple[int, ...] = key(tuple[Index, ...], "the turbines that must stay, by index from 0", ())
    neighbours: np.ndarray | None = key(_POINTS, "other farms' turbines, whose wakes count", None)
    neighbour_types: np.ndarray | None = key(Any, "their types", None)
    cost: Callable[..., Any] | Any = key(COSTS, "the cost model", "reddy")
    objective: Callable[..., Any] = key(OBJECTIVES, "what a search minimises", "aep")
    search: SearchSettings = key(SearchSettings, "defaults for jaxfarm optimize", None)
    kernel: str | None = key(
        Literal[KERNELS], "sweep or fixed-point; by default as suits the device and the case", None
    )
    assessment: Assessment | None = key(Assessment, "for P50 and P90: losses, uncertainty and years", None)
    name: str = key(str, "a label", "case")
    description: str | None = key(str, "what the case is, and where its figures come from", None)
    remarks: tuple[str, ...] = derived(())  # the notes that do not follow from the parts, such as a reader's
    _thumb_rule: np.ndarray | None = None  # the layout, while the user has given none

    def __post_init__(self) -> None:
        given: dict[str, Any] = {name: getattr(self, name) for name in keys_of(self)}
        given |= {name: {} for name in ("site", "search") if given[name] is None}
        given |= {} if self.has_own_layout else {"layout": None}
        given = dict.fromkeys(given) | parsed_keys(Case, given)
        for name, value in given.items():
            object.__setattr__(self, name, value.xy if isinstance(value, Points) else value)
        if not all(isinstance(each, Turbine) for each in self.turbines):
            raise fault("turbine", "must be a Turbine, a list of them, or a family")
        if self.layout is None and self.site.grid is not None:
            object.__setattr__(self, "_thumb_rule", self.grid.positions(self.grid.thumb_rule()))
            object.__setattr__(self, "layout", self._thumb_rule)
        self._resolve_roles()
        if not is_traced(given):
            _ = self.notes  # all that follows from the parts is built now, so that a fault shows now

    def replace(self, **parts: Any) -> Self:
        """The case with other parts. A layout of another size leaves the old one's types and fixed turbines behind."""
        if unknown := set(parts) - set(keys_of(self)):
            raise TypeError(f"a Case has no part '{min(unknown)}'; {suggestion(min(unknown), keys_of(self))}")
        for points, roles in _ROLES.items():
            if points in parts and np.shape(parts[points]) != np.shape(getattr(self, points)):
                parts = roles | parts
        if "turbine" in parts and not isinstance(parts["turbine"], list | tuple | Family):
            parts = {"turbine_types": None, "neighbour_types": None} | parts
        return dataclasses.replace(self, **parts)

    def with_note(self, note: str) -> Self:
        return dataclasses.replace(self, remarks=(*self.remarks, note))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was assumed."""
        notes = [*self.remarks, *self.geometry.notes]
        try:
            cases, about_wind = self.wind.binned
        except InputError as error:
            raise fault("wind", str(error)) from None
        notes += about_wind
        if self.wind.turbulence_intensity is None and self.wake.deficit.uses_turbulence:
            notes.append(f"No wind.turbulence_intensity was given: {DEFAULT_TURBULENCE} was assumed.")
        if (calm := 1 - cases.probability.sum()) > 5e-4:
            notes.append(f"The wind's probabilities leave {calm:.1%} of the year, which counts as calm.")
        if abs(self.north) >= LEAST_NOTED_TURN:
            notes.append(
                f"Wind directions were turned by {self.north:+.2f}° from true north onto the map; see wind.north."
            )
        self.wind.require_shear_for([float(each.hub_height) for each in self.turbines], notes)
        if self.wind.map and self.neighbours is not None and (beyond := (~self.wind.map.covers(self.neighbours)).sum()):
            notes.append(f"{beyond} of the neighbours stand off the wind map, and take the nearest wind that it has.")
        self.flow.require_energy()
        return tuple(dict.fromkeys([*notes, *self._economics[1]]))

    @property
    def grid(self) -> Grid:
        if self.geometry.grid is None:
            raise InputError(f"{self.name} has no grid of candidate cells: give it a site.grid")
        return self.geometry.grid

    @property
    def turbines(self) -> tuple[Any, ...]:
        """The types."""
        if isinstance(self.turbine, Family):
            return self.turbine.members
        return tuple(self.turbine) if isinstance(self.turbine, Sequence) else (self.turbine,)

    @property
    def diameter(self) -> float:
        """The largest rotor's: what a length such as 5D is measured in."""
        return max(concrete(each.diameter, "turbine.diameter") for each in self.turbines)

    @property
    def has_own_layout(self) -> bool:
        return self.layout is not None and self.layout is not self._thumb_rule

    @property
    def chooses_types(self) -> bool:
        """Whether a search may give each turbine another type."""
        usual = "free" if isinstance(self.turbine, Family) else "fixed"
        return (self.search.types or usual) == "free" and len(self.turbines) > 1

    @cached_property
    def geometry(self) -> Geometry:
        neighbours = None if self.neighbours is None else np.asarray(self.neighbours, float).tobytes()
        return geometry_of(self.site, self.diameter, neighbours, self.wind.map)

    @cached_property
    def flow(self) -> Flow:
        wind, wake = self.wind.binned[0].turned(self.north), self.wake.fitted(self.turbines, self.site.grid)
        field = self.wind.map and field_of(self.wind, self.origin, self.north)
        return flow_of(self.turbines, wind, wake, blockage=self.blockage, map=field, kernel=self.kernel)

    @property
    def economics(self) -> Economics:
        return self._economics[0]

    @cached_property
    def origin(self) -> np.ndarray:
        """Where compiled code measures coordinates from, so that float32 loses nothing."""
        geometry = self.geometry
        places: list[Any] = [geometry.boundary and geometry.boundary.centre, self.neighbours, geometry.substations]
        places += [self.layout, self.site.port, geometry.bathymetry and geometry.bathymetry.low]
        places += [self.wind.map and [self.wind.map.x.mean(), self.wind.map.y.mean()]]
        known = (each for each in places if each is not None and np.size(each) and not is_traced(each))
        return np.reshape(next(known, [0.0, 0.0]), (-1, 2)).mean(0)

    def with_neighbours(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """These turbines and then the other farms', with their types."""
        if self.neighbours is None:
            return xy, self.turbine_types
        types = None if self.turbine_types is None else np.append(self.turbine_types, self.neighbour_types)  # type: ignore[arg-type]
        return np.vstack([xy, self.neighbours]), types

    def types_for(self, n: int) -> np.ndarray | None:
        """The types that ``n`` turbines start with: the layout's, or those that must stay and then its most common."""
        if self.turbine_types is None or len(self.turbine_types) == n:
            return self.turbine_types
        if not self.chooses_types:
            raise fault(
                "search.turbines", f"is {n}, but the layout gives types for {len(self.turbine_types)}; see search.types"
            )
        usual = np.bincount(self.turbine_types, minlength=1).argmax()
        return np.append(self.turbine_types[list(self.fixed)], np.full(n - len(self.fixed), usual)).astype(np.int32)

    def __repr__(self) -> str:
        return f"Case({self.name!r})"

    def _repr_html_(self) -> str:
        return case_table(self)

    @cached_property
    def _economics(self) -> tuple[Economics, list[str]]:
        return economics_of(self, notes := list[str]()), notes

    @cached_property
    def north(self) -> float:
        """The bearing of the wind's north on the map."""
        is_placed = self.site.crs is not None and self.wind.north != "map" and self.origin.any()
        return north_on_the_map(str(self.site.crs), self.origin) if is_placed else 0.0

    def _resolve_roles(self) -> None:
        """Types become indices."""
        n, remarks, types = 0 if self.layout is None else len(self.layout), list(self.remarks), self.turbine_types
        if self.fixed and max(self.fixed) >= n:
            raise fault("layout.fixed", f"{max(self.fixed)} is not among the indices 0 to {n - 1}")
        if self.chooses_types and (types is None or not self.has_own_layout):
            types = np.zeros(n, int)
            if n:
                remarks.append(
                    f"The layout names no turbine types: it is scored with the first, {self.turbines[0].name}."
                )
        resolved = {
            "fixed": tuple(sorted(set(self.fixed))),
            "turbine_types": self._indices(types, n, "layout", remarks),
        }
        if self.neighbours is not None:
            resolved["neighbour_types"] = self._indices(
                self.neighbour_types, len(self.neighbours), "neighbours", remarks
            )
        for name, value in (resolved | {"remarks": tuple(dict.fromkeys(remarks))}).items():
            object.__setattr__(self, name, value)

    def _indices(self, types: Any, n: int, part: str, remarks: list[str]) -> Any:
        names, types, at = [each.name for each in self.turbines], plain(types), f"{part}.type"
        if types is not None and (not isinstance(types, list) or len(types) != n):
            raise fault(at, f"must be a list with a type for each of the {n} turbines")
        if len(names) == 1:
            if types is not None and len(distinct := set(map(str, types))) > 1:
                remarks.append(f"{at} names {len(distinct)} turbine types, but all are scored as {names[0]}.")
            return None
        if types is None:
            raise fault(at, f"is missing, and there are {len(names)} turbine types to choose from")

        def index(given: Any) -> int:
            if type(given) is int:
                if not 0 <= given < len(names):
                    raise fault(at, f"{given} is not among the indices 0 to {len(names) - 1}")
                return given
            if names.count(given) > 1:
                raise fault(at, f"several turbine types are called '{given}'; rename one, or give indices")
            if given not in names:
                raise fault(at, f"no turbine type is called '{given}'; {suggestion(given, names)}")
            return names.index(given)

        return np.array([index(each) for each in types], np.int32)
