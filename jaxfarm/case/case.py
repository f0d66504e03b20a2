"""Everything that defines a layout problem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxfarm.case.costs import build_economy
from jaxfarm.case.physics import build_turbine, build_wake
from jaxfarm.case.sites import build_site
from jaxfarm.case.winds import build_wind
from jaxfarm.errors import InputError, suggestion
from jaxfarm.models.economy import Economy
from jaxfarm.models.flow import Flow
from jaxfarm.models.objectives import ObjectiveModel
from jaxfarm.site.grid import Grid
from jaxfarm.site.site import Site
from jaxfarm.spec.case import CaseSpec
from jaxfarm.spec.site import PositionsSpec


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A turbine, a wind, a wake model, a site and an objective. `jaxfarm.load_case` makes one.

    ``name``, ``layout``, ``notes`` and ``grid`` are public. The other fields are internal.
    """

    spec: CaseSpec
    flow: Flow
    economy: Economy
    site: Site
    origin: np.ndarray  # where compiled code measures coordinates from, so that float32 loses nothing
    layout: np.ndarray | None  # float64[n, 2]
    kinds: np.ndarray | None  # int[n], each turbine's type, where there are several
    neighbours: np.ndarray | None  # float64[m, 2]
    neighbour_kinds: np.ndarray | None
    notes: tuple[str, ...]  # what was assumed
    file_notes: tuple[str, ...]  # those of the notes that building the case again would not give

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def grid(self) -> Grid:
        if self.site.grid is None:
            raise InputError(f"{self.name} has no grid of candidate cells: give it a site.grid")
        return self.site.grid

    @property
    def diameter(self) -> float:
        """The largest rotor's: what a length such as 5D is measured in."""
        return max(turbine.diameter for turbine in self.spec.turbines)

    @property
    def pinned(self) -> list[int]:
        """The turbines of the layout that must stay."""
        return [] if self.spec.layout is None else sorted(set(self.spec.layout.fixed))

    def kinds_for(self, n: int) -> np.ndarray | None:
        """The types that ``n`` turbines start with: the layout's, or those that must stay and then its most common."""
        if self.kinds is None or len(self.kinds) == n:
            return self.kinds
        if not self.spec.chooses_types:
            raise InputError(
                f"search.turbines: is {n}, but the layout gives types for {len(self.kinds)}; see search.types"
            )
        usual = np.bincount(self.kinds, minlength=1).argmax()
        return np.append(self.kinds[self.pinned], np.full(n - len(self.pinned), usual)).astype(np.int32)

    def with_objective(self, objective: ObjectiveModel) -> "Case":
        return replace(self, economy=replace(self.economy, objective=objective))

    def with_note(self, note: str) -> "Case":
        return replace(self, notes=(*self.notes, note), file_notes=(*self.file_notes, note))

    def __repr__(self) -> str:
        return f"Case({self.name!r})"


def build_case(spec: CaseSpec, notes: tuple[str, ...] = ()) -> Case:
    assumed = list(notes)
    neighbours = None if spec.neighbours is None else np.column_stack([spec.neighbours.x, spec.neighbours.y])
    site = build_site(spec.site, max(turbine.diameter for turbine in spec.turbines), neighbours, assumed)
    turbines = tuple(build_turbine(turbine) for turbine in spec.turbines)
    flow = Flow(turbines, build_wind(spec, assumed), build_wake(spec, site.grid))
    if spec.wake.rotor == "mesh" and (not flow.has_independent_wakes or flow.wind.turbulence_intensity.shape[1] > 1):
        raise InputError(
            "wake.rotor: a mesh needs wakes that are the same at every speed; "
            "give a wake.thrust_coefficient, or use grid"
        )
    layout: np.ndarray | None
    if spec.layout is not None:
        layout = np.column_stack([spec.layout.x, spec.layout.y])
    else:
        layout = None if site.grid is None else site.grid.positions(site.grid.thumb_rule())
    if spec.chooses_types and (spec.layout is None or spec.layout.type is None):
        kinds: np.ndarray | None = np.zeros(0 if layout is None else len(layout), np.int32)
        if layout is not None:
            assumed.append(f"The layout names no turbine types: it is scored with the first, {spec.turbines[0].name}.")
    else:
        kinds = _kinds(spec, spec.layout, "layout", assumed)
    neighbour_kinds = None if neighbours is None else _kinds(spec, spec.neighbours, "neighbours", assumed)
    places: list[Any] = [
        site.boundary and site.boundary.centre,
        neighbours,
        site.substations,
        layout,
        spec.site.port,
        site.bathymetry and site.bathymetry.low,
    ]
    origin = next((np.reshape(each, (-1, 2)).mean(0) for each in places if each is not None), np.zeros(2))
    economy = build_economy(spec, site, origin, assumed)
    return Case(spec, flow, economy, site, origin, layout, kinds, neighbours, neighbour_kinds, tuple(assumed), notes)


def _kinds(spec: CaseSpec, positions: PositionsSpec | None, key: str, notes: list[str]) -> np.ndarray | None:
    names = [turbine.name for turbine in spec.turbines]
    types = None if positions is None else positions.type
    if len(names) == 1:
        if types is not None and len(set(types)) > 1:
            notes.append(f"{key}.type names {len(set(types))} turbine types, but all are scored as {names[0]}.")
        return None
    if types is None:
        raise InputError(f"{key}.type: is missing, and there are {len(names)} turbine types to choose from")

    def index(kind: int | str) -> int:
        if isinstance(kind, int):
            if not 0 <= kind < len(names):
                raise InputError(f"{key}.type: {kind} is not among the indices 0 to {len(names) - 1}")
            return kind
        if names.count(kind) > 1:
            raise InputError(f"{key}.type: several turbine types are called '{kind}'; rename one, or give indices")
        if kind not in names:
            raise InputError(f"{key}.type: no turbine type is called '{kind}'; {suggestion(kind, names)}")
        return names.index(kind)

    return np.array([index(kind) for kind in types], np.int32)
