"""A user's own objective, which may also look at the layout."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.costs.objectives import Objective
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.layout import Layout
from jaxfarm.pytrees import Table, as_pytree, pytree, static
from jaxfarm.site.grid import Grid


@dataclasses.dataclass(frozen=True, eq=False)
class ScoreWithLayout(Score):
    """What an objective is given: one layout's score, which has no objective yet."""

    _find: Callable[[str], Array]

    @property
    def xy(self) -> Array:
        return self._find("xy")

    @property
    def mask(self) -> Array:
        return self._find("mask")

    @property
    def active(self) -> Array:
        return self._find("active")


@pytree
class UsersObjective(Objective):
    """Any function of one layout's score that JAX can trace and differentiate."""

    function: Callable[[Score], Array]
    reads: tuple[str, ...] = static()
    origin: Table | None
    to_cells: Table | None  # [3, 2]: the matrix, and then the shift, from offsets to cells
    shape: tuple[int, ...] = static()

    def of(self, score: Score, cost: Any, layout: Layout | None, mask: Array | None) -> Array:
        def of_one(score: Score, layout: Layout | None, mask: Array | None) -> Array:
            def find(name: str) -> Array:
                if layout is None:
                    assert mask is not None
                    return mask
                offsets = jnp.asarray(layout.xy)
                if name == "active":
                    return jnp.ones(layout.size, bool) if layout.active is None else jnp.asarray(layout.active)
                return offsets + jnp.asarray(self.origin)[None] if name == "xy" else self._mask(offsets)

            value = jnp.asarray(self.function(ScoreWithLayout(**vars(score), _find=find)), score.aep_gwh.dtype)
            if value.shape:
                raise InputError(f"objective: must return one number, not an array shaped {list(value.shape)}")
            return jnp.where(jnp.isnan(value), jnp.inf, value)

        for _ in range(jnp.ndim(score.aep_gwh)):
            of_one = jax.vmap(of_one)
        return of_one(score, layout, mask)

    def _mask(self, offsets: Array) -> Array:
        along, across, shift = jnp.asarray(self.to_cells)[:, None]
        cells = jnp.rint(offsets[:, :1] * along + offsets[:, 1:] * across + shift).astype(jnp.int32)
        return (
            jnp.zeros(self.shape, bool).at[cells[:, 0], cells[:, 1]].set(True, mode="clip", wrap_negative_indices=False)
        )


def users_objective(function: Any, origin: Table, grid: Grid | None, n: int) -> UsersObjective:
    """It is traced once, to learn whether it looks at the layout. That decides which kernels can serve it."""
    seen: set[str] = set()

    def find(name: str) -> Array:
        seen.add(name)
        if name == "active":
            seen.add("xy")  # it has no meaning without them
            return jnp.ones(n, bool)
        return jnp.zeros((n, 2)) if name == "xy" else jnp.zeros((1, 1) if grid is None else grid.shape, bool)

    def trial(number: Array) -> Any:
        return function(ScoreWithLayout(number, number, number, number, number, number.astype(int), find))

    with suppress(Exception):  # it may expect another count. A real fault shows when it is used
        jax.eval_shape(trial, 1.0)
    if grid is None and "mask" in seen:
        raise InputError("objective: looks at score.mask, but the case has no site.grid; use score.xy")
    to_cells = None
    if grid is not None and "mask" in seen:
        to_cells = np.vstack([np.eye(2), np.asarray(origin) - grid.origin]) @ np.linalg.inv(grid.steps)
    shape = () if to_cells is None or grid is None else grid.shape
    return UsersObjective(as_pytree(function), tuple(sorted(seen)), origin if "xy" in seen else None, to_cells, shape)
