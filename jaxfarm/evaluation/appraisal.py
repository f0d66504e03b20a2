"""All that is worked out for one layout, on the host."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxfarm.case.case import Case
from jaxfarm.evaluation.continuous import evaluator
from jaxfarm.evaluation.grid import GridEvaluator
from jaxfarm.models.score import Score


@dataclass(frozen=True, eq=False)
class Appraisal:
    score: Score
    kernel: str
    gross: Any = None  # float64[directions, n] in GWh a year; None from a grid's kernels, which know only totals
    loss: Any = None


def appraise(case: Case, xy: np.ndarray, on_cells: GridEvaluator | None = None) -> Appraisal:
    """A layout's exact score: by a grid's evaluator, if one is given and the layout stands on its cells."""
    if on_cells is not None and (mask := case.grid.mask(xy)) is not None:
        return Appraisal(jax.device_get(on_cells(mask)), on_cells.kernel)
    scorer = evaluator(case)
    score, gross, loss = scorer.in_detail(xy)
    return Appraisal(score, scorer.kernel_for(len(xy)), gross, loss)
