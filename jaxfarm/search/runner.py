"""The one loop that drives every search: compiled stretches, with progress and the clock between them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import jax
import numpy as np

from jaxfarm.models.score import Score
from jaxfarm.search.base import MOST_AT_ONCE, Search

STRETCH_SECONDS = 0.25


@dataclass
class Run:
    """A search so far."""

    state: Any
    generations: int = 0
    stretches: list[dict[str, np.ndarray]] = field(default_factory=list)

    @property
    def history(self) -> dict[str, np.ndarray]:
        """The best layout's figures after each generation."""
        return {name: np.concatenate([each[name] for each in self.stretches]) for name in self.stretches[0]}


def run(search: Search, seed: int, generations: int, deadline: float | None, watch: Callable[[Run], None]) -> Run:
    """Run until the generations are done, or `time.monotonic` reaches the deadline. The first is always run."""
    key = jax.random.key(np.uint32(seed), impl="threefry2x32")
    progress, stretch = Run(search.start(key)), 1
    while progress.generations < generations:
        stretch, started = min(stretch, generations - progress.generations), time.monotonic()
        progress.state, record = search.advance(key, progress.state, progress.generations, stretch)
        progress.stretches.append(
            {each.name: np.array(np.asarray(getattr(record, each.name))[:stretch]) for each in fields(Score)}
        )
        progress.generations += stretch
        watch(progress)
        now = time.monotonic()
        if deadline is not None and now >= deadline:
            break
        seconds = STRETCH_SECONDS if deadline is None else min(STRETCH_SECONDS, deadline - now)
        stretch = int(np.clip(stretch * seconds / max(now - started, 1e-6), 1, min(8 * stretch, MOST_AT_ONCE)))
    return progress
