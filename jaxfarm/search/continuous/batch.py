"""The state of basin hopping, and what changes its batch and its archive."""

from typing import NamedTuple, Self

import jax
import numpy as np
import optax

from jaxfarm.search.continuous.rounds import scored_all
from jaxfarm.spaces.base import Best, best_of
from jaxfarm.spaces.coordinates import Coordinates

PATIENCE = 3
"""Failed hops for each turbine, after which a layout gives its place in the archive to a fresh one."""
SAME = 3e-6
"""Layouts whose objectives differ by a smaller share are taken for one."""


class State(NamedTuple):
    batch: np.ndarray  # [batch, n, 2]
    objectives: np.ndarray
    genes: np.ndarray  # of a batch of regular layouts
    parents: np.ndarray  # each member's place in the archive, or -1
    first_step: np.ndarray  # in diameters
    widening: np.ndarray
    moments: optax.OptState
    archive: np.ndarray
    archived: np.ndarray  # its objectives
    failures: np.ndarray  # the hops from each since it last improved
    evaluations: np.ndarray
    has_met_nan: np.ndarray
    best: Best

    def ranked(self) -> np.ndarray:
        """The archive's places that are filled, the best first."""
        return np.argsort(self.archived)[: np.isfinite(self.archived).sum()]

    def counting(self, evaluations: int) -> Self:
        return self._replace(evaluations=self.evaluations + evaluations)

    def after_scoring(self, space: Coordinates, layouts: np.ndarray) -> tuple[Self, np.ndarray, np.ndarray]:
        """Also the layouts made feasible, and their objectives. Always a batch at a time, which compiles once."""
        size, count = len(self.batch), len(layouts)
        layouts = layouts.astype(self.batch.dtype)
        parts = [scored_all(space, layouts[np.arange(first, first + size) % count]) for first in range(0, count, size)]
        layouts, scores = jax.tree.map(lambda *each: np.concatenate(each)[:count], *parts)
        state = self.counting(count)._replace(best=self.best.or_better(best_of(layouts, scores)))
        return state, layouts, scores.objective.astype(float)

    def with_fresh(self, layouts: np.ndarray, genes: np.ndarray, objectives: np.ndarray, by_lineage: bool) -> Self:
        """The batch from the best of itself and these. By lineage, each member competes only with its own variants."""
        size = len(self.batch)
        layouts, genes = np.concatenate([self.batch, layouts]), np.concatenate([self.genes, genes])
        objectives = np.concatenate([self.objectives, objectives])
        if by_lineage:
            lineage = np.arange(len(objectives)) % size
            kept = np.array([np.where(lineage == member, objectives, np.inf).argmin() for member in range(size)])
        else:
            kept = np.lexsort((-np.arange(len(objectives)), objectives))[:size]
        return self._replace(batch=layouts[kept], genes=genes[kept], objectives=objectives[kept])

    def with_archived(self, xy: np.ndarray, objective: float, parent: int) -> Self:
        """A child may only take its parent's place, which keeps one good layout from filling the archive."""
        spent = (self.failures > PATIENCE * len(xy)) & (self.archived > self.archived.min())
        to_beat = np.where(spent, np.inf, self.archived) if parent < 0 else self.archived
        place = parent if parent >= 0 else to_beat.argmax()
        if not objective < to_beat[place]:
            return self
        if (np.abs(np.delete(self.archived, place) - objective) < SAME * abs(objective)).any():
            return self
        archive, archived, failures = self.archive.copy(), self.archived.copy(), self.failures.copy()
        if parent < 0 or objective < archived[place] - 30 * SAME * abs(objective):
            failures[place] = 0
        archive[place], archived[place] = xy, objective
        return self._replace(archive=archive, archived=archived, failures=failures)
