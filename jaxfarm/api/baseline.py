"""The layout that a search's result is compared with."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfarm.case.case import Case
from jaxfarm.evaluation.appraisal import Appraisal, appraise
from jaxfarm.evaluation.grid import GridEvaluator
from jaxfarm.evaluation.routed import require_connectable
from jaxfarm.search.base import pinned_positions
from jaxfarm.search.modes import mode_name
from jaxfarm.site.regular import regular_array

REGULAR = "regular array"


class Baseline(NamedTuple):
    name: str
    layout: np.ndarray
    kinds: np.ndarray | None

    def appraised(self, case: Case, on_cells: GridEvaluator | None = None, like: Case | None = None) -> Appraisal:
        case, like = (each and replace(each, kinds=self.kinds) for each in (case, like))  # type: ignore[assignment]
        return appraise(case, self.layout, on_cells, like)


def own_layout(case: Case) -> Baseline | None:
    if case.layout is None or not len(case.layout):
        return None
    return Baseline("thumb rule" if case.spec.layout is None else "starting layout", case.layout, case.kinds)


def baseline_of(case: Case) -> Baseline:
    """The case's own layout if it has the count of the result, or if that may vary. Otherwise a regular array.

    It fails now, and not after the search, if that layout has no cost.
    """
    baseline, search = own_layout(case), case.spec.search
    if baseline is None or (search.count == "fixed" and search.turbines not in (None, len(baseline.layout))):
        assert search.turbines is not None
        staying, on_positions = pinned_positions(case, search.turbines), mode_name(case) == "binary"
        layout = regular_array(case.site, search.turbines, staying, on_positions)
        baseline = Baseline(REGULAR, layout, case.kinds_for(search.turbines))
    if case.economy.needs_layout:
        require_connectable(case, baseline.layout)
    return baseline
