"""A site's constraints inside compiled code: differentiable distances, and a way back into the feasible set."""

from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.pytrees import Scalar, pytree, static
from jaxfarm.site.boundary import Boundary, BoundaryField, DistanceField
from jaxfarm_kernels.curves import safe_sqrt
from jaxfarm_kernels.fusion import by_device, traced_once
from jaxfarm_kernels.spacing import nearest_distance, nearest_within

GOLDEN_ANGLE = 2.399963
INSET = 3
ROUNDS_BEFORE_BUCKLING = 12
OVERSHOOT = 0.65
"""Each of a close pair moves this share of the shortfall. Above a half, crowds loosen in a few rounds."""


@pytree
class ZoneField(DistanceField):
    """For a whole layout: each turbine's distance to the boundary of its own part of the site."""

    fields: dict[int, BoundaryField]
    parts: tuple[int, ...] = static()

    def __call__(self, xy: Array) -> Array:
        turbines = [np.flatnonzero(np.equal(self.parts, part)) for part in self.fields]
        depths = [field(jnp.asarray(xy)[own]) for field, own in zip(self.fields.values(), turbines, strict=True)]
        return jnp.concatenate(depths)[np.argsort(np.concatenate(turbines))]


@pytree
class Constraints:
    """For ``[n, 2]`` coordinates measured from the boundary's centre."""

    boundary: BoundaryField  # `INSET` margins inside the true one, so that one projection suffices in a sharp corner
    min_spacing: Scalar
    margin: Scalar  # what float32 may be wrong by at this site's size
    pinned: tuple[int, ...] = static()
    count: int = static()
    zones: ZoneField | None = None

    @property
    def bounds(self) -> DistanceField:
        """What binds the turbines of a whole layout."""
        return self.zones or self.boundary

    @property
    def parts(self) -> np.ndarray:
        """The part of the site to which each turbine keeps."""
        return np.zeros(self.count, np.int32) if self.zones is None else np.array(self.zones.parts, np.int32)

    @property
    def movable(self) -> np.ndarray:
        return ~np.isin(np.arange(self.count), self.pinned)

    def slack(self, xy: Array) -> Array:
        """Each turbine's metres to spare, from the boundary or from its neighbour; negative where it breaks one."""
        return jnp.minimum(
            self.bounds(xy) + INSET * self.margin, nearest_distance(xy, 2 * self.min_spacing) - self.min_spacing
        )

    def hold(self, xy: Array) -> Array:
        """Whether the layout is feasible beyond doubt."""
        return ((self.slack(xy) >= self.margin) | ~self.movable).all()

    def restore(self, xy: Array, rounds: int) -> Array:
        """Push close turbines apart and stray ones back in, until nothing needs to move or the rounds are spent."""
        spacing, index = self.min_spacing + 2 * self.margin, jnp.arange(len(xy))
        # Turbines on one spot each leave it their own way.
        angle = GOLDEN_ANGLE * index.astype(xy.dtype)
        own_way = jnp.stack([jnp.cos(angle), jnp.sin(angle)], axis=1)

        @traced_once
        def push(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            done, xy, _ = carry
            nearest = nearest_within(xy, spacing)
            away = xy - xy[nearest]
            distance = safe_sqrt((away**2).sum(1, keepdims=True))
            direction = jnp.where(distance > 0, away / jnp.maximum(distance, 1e-20), own_way)
            close = ((nearest != index) & self.movable)[:, None]
            shortfall = jnp.where(close, spacing + self.margin - distance, 0.0)
            # A straight row of touching turbines cannot lengthen in a few rounds, but it can buckle.
            aside = jnp.where(
                done >= ROUNDS_BEFORE_BUCKLING, 0.5 * safe_sqrt(jnp.minimum(shortfall, 0.002 * spacing) * spacing), 0.0
            )
            xy = xy + OVERSHOOT * shortfall * direction + aside * jnp.stack([-direction[:, 1], direction[:, 0]], axis=1)
            depth, inward = self.bounds.with_normals(xy)
            outside = ((depth < -self.margin) & self.movable)[:, None]
            return (
                done + 1,
                xy + jnp.where(outside, -depth[:, None] * inward, 0.0),
                (close | outside).any(),
            )

        start = jnp.int32(0), xy, jnp.bool_(True)
        # A spare round moves nothing, and asking whether one is needed would make the host wait for a GPU.
        return by_device(
            cpu=lambda: lax.while_loop(lambda carry: carry[2] & (carry[0] < rounds), push, start)[1],
            accelerator=lambda: lax.fori_loop(0, rounds, lambda _, carry: push(carry), start)[1],
        )


def constraints_of(
    boundary: Boundary,
    min_spacing: float,
    count: int,
    pinned: tuple[int, ...] = (),
    zones: tuple[Mapping[int, Boundary], Sequence[int]] | None = None,
) -> Constraints:
    """``zones`` are the boundaries of the site's parts, and each turbine's part."""
    size = np.abs(np.reshape(boundary.outline.bounds, (2, 2)) - boundary.centre).max()
    margin = 4 * float(np.spacing(np.float32(size)))

    def field_of(area: Boundary) -> BoundaryField:
        return area.distance_field(boundary.centre, INSET * margin)

    zoned = zones and ZoneField({part: field_of(area) for part, area in zones[0].items()}, tuple(zones[1]))
    return Constraints(field_of(boundary), min_spacing, margin, pinned, count, zoned)
