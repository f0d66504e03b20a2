"""Regular layouts in a site of any shape: sheared and turned lattices, rows, and a rim around either."""

import dataclasses

import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array, lax

from jaxfarm.pytrees import Scalar, Table, pytree, static
from jaxfarm.site.boundary import Boundary, BoundaryField
from jaxfarm.site.geometry import Geometry
from jaxfarm.spaces.projection import Projection

GENES = 9
"""Numbers from 0 to 1: turn, aspect, shear, two shifts, pitch, and the rim's share, phase and inset."""
RIM_POINTS = 4096
MOST_POINTS_A_TURBINE = 40
PATCH = np.stack(np.meshgrid(np.r_[0:9, -8:0], np.r_[0:17, -16:0])).reshape(2, -1)


@pytree
class Patterns:
    """Coordinates are measured from the boundary's centre."""

    count: int = static()
    points: int = static()  # of a lattice that covers the site
    rim: Table  # [RIM_POINTS, 2], evenly along every edge
    area: Scalar
    perimeter: Scalar
    min_spacing: Scalar

    def layout(self, genes: Array, boundary: BoundaryField) -> Array:
        """``[count, 2]``: the rim's turbines, and the lattice points deepest inside. A few may lie just outside."""
        return self.of_some(genes, boundary, self.count)

    def of_some(self, genes: Array, boundary: BoundaryField, count: Array | int) -> Array:
        """Likewise for fewer turbines, which come first. The rows after them mean nothing."""
        turn, aspect, shear, shift_u, shift_v, stretch, rim_share, phase, inset = genes
        natural = jnp.sqrt(self.area / count)
        most_on_rim = jnp.minimum(0.75 * count, self.perimeter / jnp.maximum(self.min_spacing, 0.35 * natural))
        on_rim = jnp.where(rim_share < 0.6, 0.0, jnp.floor(most_on_rim * (0.3 + 0.7 * (rim_share - 0.6) / 0.4)))
        # Without a rim the lattice spills over the edge, and is squeezed back in.
        band = natural * jnp.where(on_rim > 0, -0.3 - 0.5 * inset, 0.9 * inset) * self.perimeter
        cell = jnp.maximum(self.area + band, 0.2 * self.area) / (count - on_rim) * (0.9 + 0.2 * stretch)
        deepest = self.lattice(boundary, *self._steps(cell, aspect), turn, shear, shift_u, shift_v)

        place = count - 1 - jnp.arange(self.count)
        along = ((place + phase) / jnp.maximum(on_rim, 1) * RIM_POINTS).astype(int) % RIM_POINTS
        return jnp.where((place < on_rim)[:, None], jnp.asarray(self.rim)[along], deepest)

    def around_one(self, genes: Array) -> Array:
        """A patch of the endless lattice of these genes, at the site's own density. Its middle point comes first."""
        turn, aspect, shear = genes[:3]
        v, u = PATCH.astype(genes.dtype)
        step_u, step_v = self._steps(jnp.asarray(self.area / self.count), aspect)
        return _turned((u + (shear * v + 0.5) % 1 - 0.5) * step_u, v * step_v, turn)

    def _steps(self, cell: Array, aspect: Array) -> tuple[Array, Array]:
        step_u = jnp.maximum(jnp.sqrt(cell) * jnp.exp(-1.1 * aspect**1.5), self.min_spacing)
        return step_u, cell / step_u

    def lattice(
        self,
        boundary: BoundaryField,
        step_u: Array,
        step_v: Array,
        turn: Array,
        shear: Scalar,
        shift_u: Array,
        shift_v: Array,
    ) -> Array:
        """A lattice's ``count`` points that lie deepest inside. ``turn`` is in half turns from the east."""
        per_row = jnp.ceil(jnp.sqrt(self.points * step_v / step_u))
        index = jnp.arange(self.points, dtype=step_u.dtype)
        row = jnp.floor((index + 0.5) / per_row)
        v = row - jnp.floor(self.points / per_row / 2)
        u = index - row * per_row - jnp.floor(per_row / 2) + (shear * v + shift_u) % 1
        lattice = _turned(u * step_u, (v + shift_v) * step_v, turn)
        return lattice[lax.top_k(boundary(lattice), self.count)[1]]


@pytree
class PatternsByPart(Patterns):
    """The same genes lay out each part of the site, at its own density."""

    parts: tuple[tuple[Patterns, BoundaryField, Table], ...]  # each measured from its own centre, which comes last
    order: Table  # of their turbines in the layout

    def layout(self, genes: Array, boundary: BoundaryField) -> Array:
        layouts = [patterns.layout(genes, field) + centre[None] for patterns, field, centre in self.parts]
        return jnp.concatenate(layouts)[self.order]


def _turned(u: Array, v: Array, turn: Array) -> Array:
    cos, sin = jnp.cos(np.pi * turn), jnp.sin(np.pi * turn)
    return jnp.stack([u * cos - v * sin, u * sin + v * cos], axis=1)


def rim_points(boundary: Boundary, count: int) -> np.ndarray:
    along = (np.arange(count) + 0.5) / count
    return shapely.get_coordinates(
        shapely.line_interpolate_point(boundary.search_area.boundary, along, normalized=True)
    )


def patterns_of(site: Geometry, projection: Projection) -> Patterns:
    """Of the turbines that may move."""
    assert site.boundary is not None
    parts = np.asarray(projection.parts)[np.asarray(projection.movable)]
    whole = _patterns_in(site.boundary, len(parts), site.min_spacing)
    if site.parts.key is None:
        return whole
    own = []
    for part, area in site.parts.boundaries.items():
        count = int((parts == part).sum())
        if count:
            offset = area.centre - site.boundary.centre
            own.append((_patterns_in(area, count, site.min_spacing), area.distance_field(area.centre), offset))
    shared = {each.name: getattr(whole, each.name) for each in dataclasses.fields(whole) if each.name != "_class"}
    return PatternsByPart(**shared, parts=tuple(own), order=np.argsort(np.argsort(parts, kind="stable")))


def _patterns_in(boundary: Boundary, count: int, min_spacing: float) -> Patterns:
    outline = boundary.search_area
    radius = np.linalg.norm(shapely.get_coordinates(outline) - boundary.centre, axis=1).max()
    points = int(count * min(1.7 * (2 * radius) ** 2 / outline.area, MOST_POINTS_A_TURBINE)) + 16
    return Patterns(
        count,
        points,
        rim_points(boundary, RIM_POINTS) - boundary.centre,
        outline.area,
        outline.length,
        min_spacing,
    )
