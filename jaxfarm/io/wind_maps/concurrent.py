"""Speed-ups from series that were taken at many places at once."""

import numpy as np

from jaxfarm.records.tally import is_speed
from jaxfarm.wind.map import RANGES

SECTORS = 12
PRIOR = 10.0
"""In m/s, summed over records. A sector with hardly more wind than this keeps near the ratio of all directions."""


class SpeedUps:
    """Each place's mean speed over the reference's, by the reference's direction."""

    directions = np.arange(SECTORS) * 360 / SECTORS

    def __init__(self, *places: int) -> None:
        self.sums = np.zeros((2, SECTORS, *places))

    def add(self, directions: np.ndarray, reference: np.ndarray, speeds: np.ndarray) -> None:
        """``speeds`` is ``[times, *places]``. A record counts toward the two sectors that it lies between."""
        kept = np.isfinite(directions) & is_speed(reference)
        apart = np.abs((directions[kept] - self.directions[:, None] + 180) % 360 - 180)
        weights, valid = np.maximum(1 - apart * SECTORS / 360, 0), is_speed(speeds := speeds[kept])
        for total, values in zip(self.sums, (speeds, (valid.T * reference[kept]).T), strict=True):
            total += np.tensordot(weights, np.where(valid, values, 0), 1)

    @property
    def ratios(self) -> np.ndarray:
        """``[sectors, *places]``, with NaN at a place without records."""
        there, here = self.sums
        overall = there.sum(0) / np.where(there.any(0) & here.any(0), here.sum(0), np.nan)
        return np.clip((there + PRIOR * overall) / (here + PRIOR), *RANGES["speedup"])
