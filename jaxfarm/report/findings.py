"""What the pictures and the page show."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfarm.case.case import Case
from jaxfarm.evaluation.appraisal import Appraisal


@dataclass(frozen=True, eq=False)
class Findings:
    case: Case
    layout: np.ndarray
    summary: dict[str, Any]
    objectives: np.ndarray | None  # the best after each generation
    appraisal: Appraisal  # by turbine
    fine_case: Case
    fine: Appraisal
    fine_start: Appraisal | None

    @property
    def energy(self) -> np.ndarray:
        """Each turbine's GWh a year."""
        return (self.appraisal.gross - self.appraisal.loss).sum(0)

    @property
    def wake_loss(self) -> np.ndarray:
        """Each turbine's, as a fraction."""
        return self.appraisal.loss.sum(0) / np.maximum(self.appraisal.gross.sum(0), 1e-30)
