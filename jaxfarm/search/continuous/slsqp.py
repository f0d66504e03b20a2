"""The last digits of a small farm, by SciPy's SLSQP."""

import jax
import numpy as np
from jax import Array
from scipy.optimize import minimize
from scipy.spatial import KDTree

from jaxfarm.search.continuous.problem import FreeProblem

MOST_TURBINES = 110
"""SLSQP's dense algebra grows with the cube of the count, and above this outweighs the wakes."""
REACH = 1.0
"""Diameters that a turbine may move along each axis, so that only near pairs need a constraint."""
EDGE = 0.02


@jax.jit
def _objective(problem: FreeProblem, xy: Array) -> tuple[Array, Array]:
    return jax.value_and_grad(lambda xy: problem.evaluator.smoothed(EDGE, EDGE).score(xy).objective)(xy)


@jax.jit
def _boundary(problem: FreeProblem, xy: Array) -> tuple[Array, Array]:
    return problem.constraints.bounds.with_normals(xy)


def refine(problem: FreeProblem, start: np.ndarray, iterations: int) -> tuple[np.ndarray, int]:
    """A layout near the start that may miss a constraint by a rounding error, and the evaluations that it took."""
    constraints, unit = problem.constraints, float(problem.diameter)
    movable, margin = np.flatnonzero(constraints.movable), 3 * float(constraints.margin)
    spacing, reach = float(constraints.min_spacing) + margin, REACH * unit
    pairs = KDTree(start).query_pairs(spacing + 1.5 * reach, output_type="ndarray")
    first, second = pairs[np.isin(pairs, movable).any(1)].T
    outer = movable[np.asarray(_boundary(problem, start.astype(np.float32))[0])[movable] < 1.5 * reach]
    at_start, gradient = (np.asarray(each, float) for each in _objective(problem, start.astype(np.float32)))
    # A diameter's move changes the objective by about a tenth of its size for each turbine.
    scale = 0.02 * max(abs(float(at_start)), np.abs(gradient).max() * unit, 1e-30) / len(start)

    def layout(moves: np.ndarray) -> np.ndarray:
        xy = start.astype(float)
        xy[movable] += unit * moves.reshape(-1, 2)
        return xy

    def objective(moves: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = _objective(problem, layout(moves).astype(np.float32))
        return float((float(value) - at_start) / scale), np.asarray(gradient, float)[movable].ravel() * unit / scale

    def slack(moves: np.ndarray) -> np.ndarray:
        xy = layout(moves)
        depth = np.asarray(_boundary(problem, xy.astype(np.float32))[0], float)[outer]
        return np.concatenate([depth, np.linalg.norm(xy[first] - xy[second], axis=1) - spacing]) / unit

    def slack_jacobian(moves: np.ndarray) -> np.ndarray:
        xy, jacobian = layout(moves), np.zeros((len(outer) + len(first), *start.shape))
        jacobian[np.arange(len(outer)), outer] = np.asarray(_boundary(problem, xy.astype(np.float32))[1])[outer]
        apart, rows = xy[first] - xy[second], len(outer) + np.arange(len(first))
        jacobian[rows, first] = apart / np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-9)
        jacobian[rows, second] = -jacobian[rows, first]
        return jacobian[:, movable].reshape(len(jacobian), 2 * len(movable))

    result = minimize(
        objective,
        np.zeros(2 * len(movable)),
        jac=True,
        method="SLSQP",
        constraints=[{"type": "ineq", "fun": slack, "jac": slack_jacobian}] if len(outer) + len(first) else [],
        options={"maxiter": iterations, "ftol": 5e-6 * len(start)},
    )
    return (layout(result.x) if np.isfinite(result.x).all() else start), result.nfev
