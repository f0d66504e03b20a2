"""What the pictures and the page show."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfarm.case import Case
from jaxfarm.evaluation.breakdown import Breakdown


@dataclass(frozen=True, eq=False)
class Findings:
    case: Case
    layout: np.ndarray
    summary: dict[str, Any]
    objectives: np.ndarray | None  # the best after each generation
    breakdown: Breakdown  # by turbine
    fine_case: Case
    fine: Breakdown
    fine_start: Breakdown | None

    @property
    def energy(self) -> np.ndarray:
        """Each turbine's GWh a year."""
        return (self.breakdown.gross - self.breakdown.loss).sum(0)

    @property
    def wake_loss(self) -> np.ndarray:
        """Each turbine's, as a fraction."""
        return self.breakdown.loss.sum(0) / np.maximum(self.breakdown.gross.sum(0), 1e-30)
