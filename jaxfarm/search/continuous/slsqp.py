"""The last digits of a small farm, by SciPy's SLSQP."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.optimize import minimize
from scipy.spatial import KDTree

from jaxfarm.spaces.coordinates import Coordinates

MOST_TURBINES = 110
"""SLSQP's dense algebra grows with the cube of the count, and above this outweighs the wakes."""
REACH = 1.0
"""Diameters that a turbine may move along each axis, so that only near pairs need a constraint."""
EDGE = 0.02
MOST_SLACKS = 1000
"""Of the case's own constraints. If there are more, or if they need the flow, only the repair afterwards keeps them."""


@jax.jit
def _objective(space: Coordinates, xy: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(lambda xy: space.scorer.smoothed(EDGE, EDGE).score(space.encode(xy)).objective)(xy)


@jax.jit
def _boundary(space: Coordinates, xy: Array) -> tuple[Array, Array]:
    return space.projection.bounds.with_normals(xy)


@jax.jit
def _own_slacks(space: Coordinates, xy: Array) -> tuple[Array, Array]:
    """Those of the case's own constraints, and their gradients."""

    def slacks(xy: Array) -> Array:
        assert space.limits is not None
        return jnp.concatenate(space.limits.slacks(space.encode(xy)))

    return slacks(xy), jnp.nan_to_num(jax.jacfwd(slacks)(xy))


def _own_constraints(space: Coordinates, start: np.ndarray, layout: Callable[[np.ndarray], np.ndarray]) -> list[dict]:
    """The slacks that a move within reach could break, in diameters."""
    if space.limits is None or space.limits.model is not None:
        return []
    if len(jax.eval_shape(_own_slacks, space, start)[0]) > MOST_SLACKS:
        return []
    unit, movers = float(space.diameter), np.asarray(space.projection.movers)
    at_start, gradients = jax.device_get(_own_slacks(space, start))
    steepness = np.linalg.norm(gradients[:, movers], axis=(1, 2))
    near = np.flatnonzero((steepness > 0) & (at_start < 2 * REACH * unit * steepness))

    def slack(moves: np.ndarray) -> np.ndarray:
        return np.asarray(_own_slacks(space, layout(moves))[0], float)[near] / (unit * steepness[near])

    def jacobian(moves: np.ndarray) -> np.ndarray:
        gradients = np.asarray(_own_slacks(space, layout(moves))[1], float)
        return gradients[near][:, movers].reshape(len(near), -1) / steepness[near, None]

    return [{"type": "ineq", "fun": slack, "jac": jacobian}] if len(near) else []


def refine(space: Coordinates, start: np.ndarray, iterations: int) -> tuple[np.ndarray, int]:
    """A layout near the start that may miss a constraint by a rounding error, and the evaluations that it took."""
    unit, movable = float(space.diameter), np.asarray(space.projection.movers)
    spacing = float(space.projection.min_spacing) + 3 * float(space.projection.margin)
    reach = REACH * unit
    pairs = KDTree(start).query_pairs(spacing + 1.5 * reach, output_type="ndarray")
    first, second = pairs[np.isin(pairs, movable).any(1)].T
    outer = movable[np.asarray(_boundary(space, start.astype(np.float32))[0])[movable] < 1.5 * reach]
    at_start, gradient = (np.asarray(each, float) for each in _objective(space, start.astype(np.float32)))
    # A diameter's move changes the objective by about a tenth of its size for each turbine.
    scale = 0.02 * max(abs(float(at_start)), np.abs(gradient).max() * unit, 1e-30) / len(start)

    def layout(moves: np.ndarray) -> np.ndarray:
        xy = start.astype(float)
        xy[movable] += unit * moves.reshape(-1, 2)
        return xy

    def objective(moves: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = _objective(space, layout(moves).astype(np.float32))
        return float((float(value) - at_start) / scale), np.asarray(gradient, float)[movable].ravel() * unit / scale

    def slack(moves: np.ndarray) -> np.ndarray:
        xy = layout(moves)
        depth = np.asarray(_boundary(space, xy.astype(np.float32))[0], float)[outer]
        return np.concatenate([depth, np.linalg.norm(xy[first] - xy[second], axis=1) - spacing]) / unit

    def slack_jacobian(moves: np.ndarray) -> np.ndarray:
        xy = layout(moves)
        jacobian = np.zeros((len(outer) + len(first), *start.shape))
        jacobian[np.arange(len(outer)), outer] = np.asarray(_boundary(space, xy.astype(np.float32))[1])[outer]
        apart = xy[first] - xy[second]
        rows = len(outer) + np.arange(len(first))
        jacobian[rows, first] = apart / np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-9)
        jacobian[rows, second] = -jacobian[rows, first]
        return jacobian[:, movable].reshape(len(jacobian), 2 * len(movable))

    of_site = [{"type": "ineq", "fun": slack, "jac": slack_jacobian}] if len(outer) + len(first) else []
    result = minimize(
        objective,
        np.zeros(2 * len(movable)),
        jac=True,
        method="SLSQP",
        constraints=of_site + _own_constraints(space, start, layout),
        options={"maxiter": iterations, "ftol": 5e-6 * len(start)},
    )
    return (layout(result.x) if np.isfinite(result.x).all() else start), result.nfev
