"""The site's own constraints inside compiled code: differentiable distances, and a way back into the feasible set."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.pytrees import Scalar, Table, pytree
from jaxfarm.site.boundary import Boundary, BoundaryField, DistanceField
from jaxfarm.site.parts import Parts
from jaxfarm.site.regular import GOLDEN_ANGLE
from jaxfarm_kernels.curves import safe_sqrt
from jaxfarm_kernels.fusion import by_device, traced_once
from jaxfarm_kernels.spacing import nearest_distance, nearest_within

INSET = 3
ROUNDS = 40
ROUNDS_BEFORE_BUCKLING = 12
OVERSHOOT = 0.65
"""Each of a close pair moves this share of the shortfall. Above a half, crowds loosen in a few rounds."""


def own_ways(n: int) -> Array:
    """``[n, 2]`` unit vectors, no two of them alike."""
    angle = GOLDEN_ANGLE * jnp.arange(n, dtype=float)
    return jnp.stack([jnp.cos(angle), jnp.sin(angle)], axis=1)


@pytree
class FieldByPart(DistanceField):
    """For a whole layout: each turbine's distance to the boundary of its own part of the site."""

    parts: tuple[tuple[BoundaryField, Table], ...]  # each one's field, and its turbines
    order: Table  # of those turbines in the layout

    def __call__(self, xy: Array) -> Array:
        depths = [field(jnp.asarray(xy)[turbines]) for field, turbines in self.parts]
        return jnp.concatenate(depths)[self.order]


@pytree
class Projection:
    """For ``[n, 2]`` coordinates measured from the boundary's centre."""

    boundary: BoundaryField  # `INSET` margins inside the true one, so that one projection suffices in a sharp corner
    by_part: FieldByPart | None  # in place of that, where the site is divided
    min_spacing: Scalar
    margin: Scalar  # what float32 may be wrong by at this site's size
    parts: Table  # int[n]: the part of the site to which each turbine keeps
    movable: Table  # bool[n]
    movers: Table  # the indices of those

    @property
    def bounds(self) -> DistanceField:
        """What binds the turbines of a whole layout."""
        return self.by_part or self.boundary

    def slack(self, xy: Array) -> Array:
        """Each turbine's metres to spare, from the boundary or from its neighbour; negative where it breaks one."""
        from_boundary = self.bounds(xy) + INSET * self.margin
        return jnp.minimum(from_boundary, nearest_distance(xy, 2 * self.min_spacing) - self.min_spacing)

    def is_feasible(self, xy: Array) -> Array:
        """Beyond doubt."""
        return ((self.slack(xy) >= self.margin) | ~self.movable).all()

    def project(self, xy: Array, rounds: int = ROUNDS) -> Array:
        """Push close turbines apart and stray ones back in, until nothing needs to move or the rounds are spent."""
        spacing = self.min_spacing + 2 * self.margin
        index = jnp.arange(len(xy))
        own_way = own_ways(len(xy)).astype(xy.dtype)  # turbines on one spot each leave it their own way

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
            buckle = 0.5 * safe_sqrt(jnp.minimum(shortfall, 0.002 * spacing) * spacing)
            aside = jnp.where(done >= ROUNDS_BEFORE_BUCKLING, buckle, 0.0)
            xy = xy + OVERSHOOT * shortfall * direction + aside * jnp.stack([-direction[:, 1], direction[:, 0]], axis=1)
            depth, inward = self.bounds.with_normals(xy)
            outside = ((depth < -self.margin) & self.movable)[:, None]
            return done + 1, xy + jnp.where(outside, -depth[:, None] * inward, 0.0), (close | outside).any()

        def goes_on(carry: tuple[Array, Array, Array]) -> Array:
            done, _, has_moved = carry
            return has_moved & (done < rounds)

        start = jnp.int32(0), xy, jnp.bool_(True)
        # A spare round moves nothing, and asking whether one is needed would make the host wait for a GPU.
        return by_device(
            cpu=lambda: lax.while_loop(goes_on, push, start)[1],
            accelerator=lambda: lax.fori_loop(0, rounds, lambda _, carry: push(carry), start)[1],
        )


def projection_of(site: Parts, min_spacing: float, parts: np.ndarray, movable: np.ndarray) -> Projection:
    """For turbines that each keep to one of the site's ``parts``."""
    whole = site.site
    size = np.abs(np.reshape(whole.outline.bounds, (2, 2)) - whole.centre).max()
    margin = 4 * float(np.spacing(np.float32(size)))

    def field_of(area: Boundary) -> BoundaryField:
        return area.distance_field(whole.centre, INSET * margin)

    by_part = None
    if site.key is not None:
        own = tuple((field_of(area), np.flatnonzero(parts == part)) for part, area in site.boundaries.items())
        by_part = FieldByPart(own, np.argsort(np.concatenate([turbines for _, turbines in own])))
    parts, movers = parts.astype(np.int32), np.flatnonzero(movable).astype(np.int32)
    return Projection(field_of(whole), by_part, min_spacing, margin, parts, movable, movers)
