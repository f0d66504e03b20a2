"""The three ways to state a climate. Each gives its rose in its own sectors."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.keys import Bearing, NonNegative, Speed, array_of, between, fault, key, require_same_length
from jaxfarm.pytrees import is_traced
from jaxfarm.wind import binning
from jaxfarm.wind.binning import Rose

DEFAULT_SPEED_STEP = 1.0
DEFAULT_DIRECTION_STEP = 1.0
"""For Weibull sectors and series. A coarser rose lets an optimiser hide turbines between its directions."""
ROUNDED_TOTAL = 1.02

DIRECTIONS = array_of(Bearing, 1, limits.DIRECTIONS)
FROM_NORTH = "where the wind comes from, degrees clockwise from north"


def _require_distinct(directions: np.ndarray) -> None:
    if np.unique((directions % 360).round(6)).size < directions.size:
        raise fault("directions", "has a direction twice (0 and 360 are the same)")


@dataclass(frozen=True, eq=False)
class RoseTable:
    directions: np.ndarray = key(DIRECTIONS, FROM_NORTH)
    speeds: np.ndarray = key(array_of(Speed, 1, limits.SPEEDS), "m/s")
    probability: np.ndarray = key(array_of(list[NonNegative]), "a row for each direction; the rest of 1 is calm")
    within: np.ndarray | None = key(
        array_of(Annotated[list[NonNegative], Field(min_length=1, max_length=100)]),
        "a row for each speed: how its bin's wind divides among equal parts",
        None,
    )

    def check(self) -> None:
        _require_distinct(self.directions)
        if np.unique(self.speeds).size < self.speeds.size:
            raise fault("speeds", "has a speed twice")
        require_same_length(self, "directions", "probability")
        if (width := self.probability.shape[1]) != self.speeds.size:
            raise fault("probability", f"row 1 has {width} values, but speeds has {self.speeds.size}")
        require_same_length(self, "speeds", "within")

    def as_rose(self, direction_step: float | None, speed_step: float | None, notes: list[str]) -> Rose:
        return Rose(self.directions, self.speeds, as_fractions(self.probability, notes))


@dataclass(frozen=True, eq=False)
class WeibullSectors:
    directions: np.ndarray = key(DIRECTIONS, f"sector centres: {FROM_NORTH}")
    probability: np.ndarray = key(array_of(NonNegative), "of each sector")
    scale: np.ndarray = key(array_of(Annotated[Speed, Field(gt=0)]), "Weibull A, m/s")
    shape: np.ndarray = key(array_of(between(0.3, 30)), "Weibull k")

    def check(self) -> None:
        _require_distinct(self.directions)
        require_same_length(self, "directions", "probability", "scale", "shape")

    def as_rose(self, direction_step: float | None, speed_step: float | None, notes: list[str]) -> Rose:
        probability, step = as_fractions(self.probability, notes), speed_step or DEFAULT_SPEED_STEP
        return binning.from_weibull(self.directions, probability, self.scale, self.shape, step)

    def within_bins(self, speed_step: float | None) -> np.ndarray:
        return binning.weibull_within(self.probability, self.scale, self.shape, speed_step or DEFAULT_SPEED_STEP)


@dataclass(frozen=True, eq=False)
class Series:
    directions: np.ndarray = key(array_of(Bearing, 1), FROM_NORTH)
    speeds: np.ndarray = key(array_of(Speed), "m/s, one for each record")

    def check(self) -> None:
        require_same_length(self, "directions", "speeds")

    def as_rose(self, direction_step: float | None, speed_step: float | None, notes: list[str]) -> Rose:
        return bin_series(self.directions, self.speeds, direction_step, speed_step)

    def counted(self, direction_step: float | None, speed_step: float | None) -> RoseTable:
        """As a table that knows the wind within its bins. A speed on the edge of two bins counts half in each."""
        both_sides = np.append(self.speeds - 1e-9, self.speeds + 1e-9)
        rose = bin_series(np.tile(self.directions, 2), both_sides, direction_step, speed_step)
        within = binning.count_within(self.speeds, None, speed_step or DEFAULT_SPEED_STEP, rose.speeds.size)
        return RoseTable(*rose, binning.as_shares(within))


def as_fractions(values: np.ndarray, notes: list[str], unit: str = "") -> np.ndarray:
    """Probabilities as given, or percentages or counts as fractions. ``unit`` is '%' or 'count' where it is known."""
    if is_traced(values):
        return values
    total = values.sum()
    if total <= 0:
        raise InputError("there is no wind: every probability is 0")
    if not unit and total <= ROUNDED_TOTAL:
        return values
    whole = bool((values == np.round(values)).all())
    if not unit and total < 2:
        raise InputError(f"the probabilities sum to {total:.4g}: too much for fractions, too little for percentages")
    if unit == "%" and total > 100 * ROUNDED_TOTAL:
        raise InputError(f"the percentages sum to {total:.4g}")
    if unit == "%" or (not unit and total <= 100 * ROUNDED_TOTAL and (not whole or total == 100)):
        notes.append(f"The wind's frequencies sum to {total:.6g}, and were read as percentages.")
        return values / 100
    notes.append(f"The wind's frequencies sum to {total:.6g}, and were read as counts that cover the whole year.")
    return values / total


def bin_series(
    directions: np.ndarray, speeds: np.ndarray, direction_step: float | None, speed_step: float | None
) -> Rose:
    return binning.from_series(
        directions, speeds, direction_step or DEFAULT_DIRECTION_STEP, speed_step or DEFAULT_SPEED_STEP
    )
