"""How far a vessel sails to call at every turbine, a load at a time."""

import numpy as np
from scipy.spatial.distance import cdist


def sailed(xy: np.ndarray, from_port: np.ndarray, capacity: int) -> float:
    """Each load serves the furthest turbine that is left and its nearest neighbours, on a short round trip."""
    left = np.arange(len(xy))
    total = 0.0
    remoteness = from_port + 1e-6 * np.linalg.norm(xy - xy.mean(0), axis=1)
    while left.size:
        furthest = left[remoteness[left].argmax()]
        order = np.argsort(np.linalg.norm(xy[left] - xy[furthest], axis=1), kind="stable")
        load, left = left[order[:capacity]], left[order[capacity:]]
        legs = np.zeros((load.size + 1,) * 2)
        legs[0, 1:] = legs[1:, 0] = from_port[load]
        legs[1:, 1:] = cdist(xy[load], xy[load])
        total += _round_trip(legs)
    return total


def _round_trip(legs: np.ndarray) -> float:
    """The length of a tour from stop 0, which goes to the nearest stop each time and is then untangled by 2-opt."""
    stops = [0]
    left = list(range(1, len(legs)))
    while left:
        nearest = int(legs[stops[-1], left].argmin())
        stops.append(left.pop(nearest))
    tour = np.array([*stops, 0])
    while True:
        here, there = tour[:-1], tour[1:]
        lengths = legs[here, there]
        gains = np.triu(lengths[:, None] + lengths[None] - legs[np.ix_(here, here)] - legs[np.ix_(there, there)], 2)
        first, last = np.unravel_index(gains.argmax(), gains.shape)
        if gains[first, last] < 1e-6:
            return float(lengths.sum())
        tour[first + 1 : last + 1] = tour[first + 1 : last + 1][::-1].copy()
