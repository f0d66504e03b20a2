"""A search over free coordinates."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array

from jaxfarm.case import Case
from jaxfarm.costs.bill import PricedCost
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.evaluation.continuous import Evaluator, evaluator
from jaxfarm.evaluation.flow_map import richest_wind
from jaxfarm.evaluation.routed import require_cables_to_carry
from jaxfarm.evaluation.search_model.choice import is_too_slow
from jaxfarm.pytrees import Scalar, Table, on_device, pytree
from jaxfarm.search.base import Best, Search, pinned_positions
from jaxfarm.search.methods import name_of
from jaxfarm.site.constraints import Constraints, constraints_of
from jaxfarm.site.geometry import Geometry
from jaxfarm.site.rows import rows_across
from jaxfarm_kernels.batching import in_batches
from jaxfarm_kernels.fusion import platform, sharing_device

RESTORING_ROUNDS = 40
SPOTS = 8192
PIECE_CPU_SECONDS, LONGEST_PIECE = 5.0, 16


@pytree
class FreeProblem:
    """Coordinates are measured from the boundary's centre."""

    evaluator: Evaluator
    constraints: Constraints
    start: Table
    diameter: Scalar

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        """In the case's coordinates, with the turbines that must stay exactly where they were."""
        xy = np.asarray(layout, float) + case.origin
        xy[list(self.constraints.pinned)] = pinned_positions(case, len(xy))
        return xy

    def with_types(self, turbine_types: Array) -> Self:
        return dataclasses.replace(self, evaluator=dataclasses.replace(self.evaluator, turbine_types=turbine_types))

    def with_movable(self, xy: Array) -> Array:
        """The whole layout, from the turbines that may move."""
        return jnp.asarray(self.start).at[np.flatnonzero(self.constraints.movable)].set(xy)

    def for_each(self, function: Callable[[Any], Any], items: Any) -> Any:
        """Map a function that scores a layout, in batches that suit the farm's size."""
        at_once = self.evaluator.layouts_at_once(len(self.start)) // (8 if platform() == "cpu" else 1)
        count = len(jax.tree.leaves(items)[0])

        def of_some(index: Array) -> Any:
            with sharing_device(len(index)):
                return jax.vmap(function)(jax.tree.map(lambda each: each[index], items))

        return in_batches(of_some, jnp.arange(count), at_once) if at_once > 1 else jax.lax.map(function, items)

    @property
    def nominal_seconds(self) -> float:
        return self.evaluator.nominal_seconds(len(self.start))

    def piece_length(self, scores: int) -> int:
        """For generations that cost so many scores. Slow ones go singly, so that a time limit is still kept."""
        return int(np.clip(PIECE_CPU_SECONDS / (scores * self.nominal_seconds), 1, LONGEST_PIECE))

    def estimate(self, xy: np.ndarray) -> Score | None:
        return None if self.evaluator.model is None else _score(self.evaluator, xy)

    def scored(self, xy: Array) -> Best:
        """A layout with its score. If it is not feasible, its objective is infinite."""
        score = self.evaluator.score(xy)
        return Best(
            xy, dataclasses.replace(score, objective=jnp.where(self.constraints.hold(xy), score.objective, jnp.inf))
        )


_score = jax.jit(Evaluator.score)


@pytree
class FreeSearch(Search):
    problem: FreeProblem

    def runs_at_once(self) -> int:
        return self.problem.evaluator.layouts_at_once(len(self.problem.start))

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        return self.problem.positions(layout, case)

    def estimate(self, layout: np.ndarray) -> Score | None:
        return self.problem.estimate(layout)

    def admits(self, case: Case) -> bool:
        return True


def free_problem(case: Case) -> FreeProblem:
    boundary, search, spacing = case.geometry.boundary, case.search, case.geometry.min_spacing
    if search.count == "variable":
        raise InputError(
            f"search.count: the {name_of(search.method)} method keeps the number of turbines fixed in this case"
        )
    if boundary is None:
        raise InputError(f"{case.name} has no site: give it a --boundary")
    n_turbines = search.turbines or (0 if case.layout is None else len(case.layout))
    if not n_turbines:
        raise InputError(f"{case.name} has no layout: give it a --layout, or a number of --turbines")
    _require_room(case.geometry, n_turbines)
    require_cables_to_carry(case, n_turbines)
    if isinstance(case.cost, PricedCost) and case.geometry.bathymetry is not None:
        case.geometry.bathymetry.require_cover(boundary.search_area)
    staying = pinned_positions(case, n_turbines)
    is_own = case.layout is not None and len(case.layout) == n_turbines
    pinned = tuple(case.fixed) if is_own else tuple(range(len(staying)))
    given = np.full((n_turbines, 2), np.nan)
    given[list(pinned)] = staying
    if case.layout is not None and is_own and search.start in (None, "layout"):
        given = case.layout
    start, parts = _completed(case, given, pinned)
    zones = None if case.geometry.zones is None else (case.geometry.parts, parts.tolist())
    constraints = constraints_of(boundary, spacing, n_turbines, pinned, zones)
    if (exact := search.exact) is None:
        exact = not is_too_slow(case.flow, n_turbines + (0 if case.neighbours is None else len(case.neighbours)))
    scorer = dataclasses.replace(evaluator(case, exact=exact), turbine_types=case.types_for(n_turbines))
    return on_device(FreeProblem(scorer, constraints, start - case.origin, case.diameter))


def _require_room(site: Geometry, n_turbines: int) -> None:
    spacing, zones = site.min_spacing, site.zones
    for part, boundary in site.parts.items():
        # No packing of discs is denser than the hexagonal one.
        room = int(boundary.search_area.buffer(spacing / 2 * 1.01).area / (spacing**2 * np.pi / 4))
        key, count, name = (
            ("site.zones: ", zones.counts[part], zones.name(part)) if zones else ("", n_turbines, "the site")
        )
        if count > room:
            within = " within site.setback" if site.boundary and site.boundary.setback else ""
            raise InputError(
                f"{key}{count:,} turbines do not fit {spacing:g} m apart: {name} has room for {room:,} at most{within}"
            )


def _completed(case: Case, given: np.ndarray, pinned: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A start, and each turbine's part of the site. Those that are NaN, or too many for their part, get new places."""
    site, search, generator = case.geometry, case.search, np.random.default_rng(case.search.seed)
    start, parts, is_placed = np.array(given, float), np.zeros(len(given), int), ~np.isnan(given[:, 0])
    if site.zones is not None:
        parts, is_placed = site.zones.assigned(start, pinned)
    for part in np.unique(parts[~is_placed]).tolist():
        area, own = site.parts[part].search_area, np.flatnonzero(parts == part)
        if search.start == "rows":
            drawn = rows_across(area, richest_wind(case)[0], len(own), site.min_spacing * 1.001, search.rows or 1)
        else:
            drawn = scattered(area, len(own), generator)
        start[own] = np.where(is_placed[own, None], start[own], drawn)
    return start, parts


def spots_in(case: Case) -> np.ndarray:
    """``[parts, SPOTS, 2]``: places all over each part for compiled code to draw from, measured from the origin."""
    parts = case.geometry.parts
    spots = np.zeros((max(parts) + 1, SPOTS, 2))
    for part, boundary in parts.items():
        spots[part] = scattered(boundary.search_area, SPOTS, np.random.default_rng(0)) - case.origin
    return spots


def scattered(area: shapely.Geometry, count: int, generator: np.random.Generator) -> np.ndarray:
    """Points drawn uniformly from an area of any shape."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(area))
    sizes = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[
        generator.choice(len(sizes), count, p=sizes / sizes.sum()), :3
    ]
    return np.einsum("nc,nck->nk", generator.dirichlet(np.ones(3), count), corners)
