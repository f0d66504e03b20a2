"""How many turbines to place at free coordinates: a race of counts, each on its best regular layouts.

Every count is laid out and scored by one compiled program, in which the spare turbines are not active. Round by round
the worse counts drop out, and the others breed better layouts. The search proper then runs on the winner.
"""

import dataclasses
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.evaluation.energy import Energies
from jaxfarm.evaluation.populations import each_of
from jaxfarm.evaluation.scorer import Scorer
from jaxfarm.layout import Layout
from jaxfarm.pytrees import on_device
from jaxfarm.search.continuous.screening import mutated
from jaxfarm.spaces.coordinates import Coordinates, site_coordinates
from jaxfarm.spaces.counts import count_range, with_count
from jaxfarm.spaces.patterns import GENES, Patterns, patterns_of

RACE_SECONDS, FEWEST_SCORES, MOST_SCORES = 3.0, 300, 6000
ROUNDS, BATCH, SURVIVORS = 4, 8, 1 / 3
MOST_COUNTS, MOST_COMPILED_COUNTS = 64, 9
"""In the first round. The second holds for a cost or an objective that must be compiled for each count."""
RECOVERED = 0.11
"""The share of such a layout's wake loss that the search wins back, roughly. Without it, small counts would win."""


class Entry(NamedTuple):
    """A count's best layout so far."""

    objective: float
    genes: np.ndarray


class Trial(NamedTuple):
    layout: Layout
    energies: Energies  # [1, 1]: of the whole farm
    is_feasible: Array


def best_count(case: Case) -> int:
    least, most = count_range(case)
    if least == most:
        return most
    space = site_coordinates(with_count(case, most), {})
    race = Race(space, on_device(patterns_of(case.geometry, space.projection)), np.random.default_rng(case.search.seed))
    scores_a_round = np.clip(RACE_SECONDS / space.nominal_seconds, FEWEST_SCORES, MOST_SCORES) / ROUNDS
    affordable = MOST_COUNTS if space.scorer.economics.counts_only_active else MOST_COMPILED_COUNTS
    stride = math.ceil((most - least) / (min(affordable, scores_a_round // BATCH) - 1))
    counts = {*range(least, most, stride), most}
    for _ in range(ROUNDS):
        for _ in range(max(int(scores_a_round / (BATCH * len(counts))), 1)):
            for count in sorted(counts):
                race.breed(count)
        ranked = sorted(counts, key=lambda count: race.entries[count].objective)
        counts = set(ranked[: max(math.ceil(SURVIVORS * len(counts)), 2)])
        stride = math.ceil(stride / 2)
        beside_the_best = {each + step for each in ranked[:2] for step in (-stride, stride)}
        counts |= {each for each in beside_the_best if least <= each <= most and each not in race.entries}
    if math.isinf(race.entries[ranked[0]].objective):
        raise InputError(
            f"search.min_turbines: no layout of {least:,} or more turbines was found "
            f"{case.geometry.min_spacing:g} m apart"
        )
    return ranked[0]


@dataclasses.dataclass
class Race:
    space: Coordinates  # with room for the most turbines
    patterns: Patterns
    generator: np.random.Generator
    entries: dict[int, Entry] = dataclasses.field(default_factory=dict)

    def breed(self, count: int) -> None:
        """Score a batch of layouts of this count: new ones, and changes to its own best and to its neighbours'."""
        genes = self.generator.random((BATCH, GENES))
        nearest = sorted(self.entries, key=lambda other: abs(other - count))[:5]
        if nearest:
            parents = [nearest[0], nearest[0], *self.generator.choice(nearest, BATCH // 2)]
            genes[: len(parents)] = mutated(self.generator, np.array([self.entries[each].genes for each in parents]))
        objectives = np.nan_to_num(self._objectives(count, genes), nan=np.inf, posinf=np.inf)
        best = objectives.argmin()
        if count not in self.entries or objectives[best] < self.entries[count].objective:
            self.entries[count] = Entry(float(objectives[best]), genes[best])

    def _objectives(self, count: int, genes: np.ndarray) -> np.ndarray:
        space = self.space
        trials = _trials(space, self.patterns, genes.astype(space.first.xy.dtype), np.int32(count))
        if not space.scorer.economics.counts_only_active:
            layout = jax.device_get(trials.layout)
            is_active = layout.active[0]
            without_spares = Layout(layout.xy[:, is_active], None if layout.type is None else layout.type[:, is_active])
            trials = trials._replace(layout=without_spares)
        return np.asarray(_judged(space.scorer, trials), float)


@jax.jit
def _trials(space: Coordinates, patterns: Patterns, genes: Array, count: Array) -> Trial:
    size, movers = space.first.size, space.projection.movers
    to_place = count - (size - patterns.count)
    is_active = jnp.ones(size, bool).at[movers].set(jnp.arange(patterns.count) < to_place)
    projection = dataclasses.replace(space.projection, movable=space.movable & is_active)
    out_of_the_way = jnp.stack([patterns.perimeter + 3 * patterns.min_spacing * jnp.arange(size)] * 2, axis=1)

    def trial(genes: Array) -> Trial:
        xy = space.with_movers(patterns.of_some(genes, projection.boundary, to_place))
        xy = projection.project(jnp.where(is_active[:, None], xy, out_of_the_way))
        layout = Layout(xy, space.first.type, is_active).with_absent_hidden()
        energies = jax.tree.map(lambda each: each.sum(0).sum().reshape(1, 1), space.scorer.model.energies(layout))
        hoped_for = energies._replace(loss=(1 - RECOVERED) * energies.loss)
        return Trial(layout, hoped_for, projection.is_feasible(xy))

    return space.for_each(trial, genes)


@jax.jit
def _judged(scorer: Scorer, trials: Trial) -> Array:
    def objective(trial: Trial) -> Array:
        return jnp.where(trial.is_feasible, scorer.score_from(trial.layout, trial.energies).objective, jnp.inf)

    return each_of(objective, trials, BATCH)
