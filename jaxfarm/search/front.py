"""The members of a sweep that no other beats on both cost and energy."""

import numpy as np


def pareto_front(cost: np.ndarray, energy: np.ndarray) -> np.ndarray:
    """The indices, by ascending cost, of the points that no other beats on both counts."""
    order = np.lexsort((-energy, cost))
    return order[energy[order] > np.append(-np.inf, np.maximum.accumulate(energy[order])[:-1])]


def knee(cost: np.ndarray, energy: np.ndarray) -> int | None:
    """The point of the front that lies furthest above the line between its ends, if any does."""
    front = pareto_front(cost, energy)
    if len(front) < 3:
        return None
    above = energy[front] - np.interp(cost[front], cost[front[[0, -1]]], energy[front[[0, -1]]])
    return int(front[above.argmax()]) if above.max() > 0 else None
