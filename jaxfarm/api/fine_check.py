"""An honest gain: a layout can hide its turbines between a coarse rose's directions, so it is scored again at 1°."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from jaxfarm.api.baseline import Baseline
from jaxfarm.case import Case
from jaxfarm.display.figures import LEAST_GAIN
from jaxfarm.evaluation.breakdown import Breakdown, score_layout
from jaxfarm.evaluation.grid import GridEvaluator
from jaxfarm.evaluation.routed import is_routed
from jaxfarm.evaluation.threads import as_in_this_thread
from jaxfarm.result import Result, figures

T = TypeVar("T")

FINE_STEP = 1.0
LEAST_SHARE_KEPT = 0.5


def on_fine_rose(case: Case) -> Case:
    """The case with its sectors spread to 1°, or the case itself if it is that fine or has a single direction."""
    directions = np.asarray(case.flow.wind.directions)
    if directions.size == 1 or np.median(np.diff(directions)) <= FINE_STEP + 1e-9:
        return case
    return case.replace(wind=replace(case.wind, direction_step=FINE_STEP))


def gains(result: Breakdown, start: Breakdown | None) -> dict[str, float] | None:
    if start is None or not start.score.aep_gwh > 0:
        return None
    after, before = figures(result), figures(start)
    return {
        name: after[name] / before[name] - 1
        for name in ("aep_gwh", "efficiency", "lcoe")
        if after.get(name) is not None and before.get(name)
    }


class FineCheck:
    """Scores the baseline in a thread, so that the final scores' kernels compile while the search runs."""

    def __init__(self, case: Case, baseline: Baseline | None, by_turbine: bool = False) -> None:
        self.case, self.fine, self.baseline = case, on_fine_rose(case), baseline
        self._own: Future[Breakdown] | None = None
        self._fine: Future[Breakdown] | None = None
        self._thread = ThreadPoolExecutor(1)  # it ends when this check is dropped
        if baseline is None:
            return
        if by_turbine and (self.fine is case or not is_routed(case)):
            self._own = self._fine = self.in_background(baseline.scored, case)
        if self.fine is not case:
            self._fine = self.in_background(baseline.scored, self.fine, like=case)

    def in_background(self, function: Callable[..., T], *arguments: Any, **options: Any) -> Future[T]:
        return self._thread.submit(as_in_this_thread(function), *arguments, **options)

    def start(self, on_cells: GridEvaluator | None = None) -> Breakdown:
        """The baseline on the case's own rose."""
        assert self.baseline is not None
        if self._own is None or (on_cells is not None and on_cells.is_exact):
            return self.baseline.scored(self.case, on_cells)
        return self._own.result()

    def breakdowns(self, result: Result) -> tuple[Breakdown, Breakdown | None]:
        """The result and the baseline at 1°."""
        if self.fine is self.case:
            own = result.breakdown
        else:
            own = score_layout(result.case.replace(wind=self.fine.wind), result.full_layout, like=self.case)
        return own, result.start if self._fine is None else self._fine.result()

    def facts(self, result: Result, fine: Breakdown, fine_start: Breakdown | None) -> dict[str, Any]:
        """What the summary says of the gains."""
        fine_start = result.start if self.fine is self.case else fine_start
        gain, fine_gain = gains(result.breakdown, result.start), gains(fine, fine_start)
        warnings = list(result.search.get("warnings", ()))
        if gain and fine_gain and max(fine_gain["efficiency"], LEAST_GAIN) < LEAST_SHARE_KEPT * gain["efficiency"]:
            warnings.append(
                f"Much of the gain comes from the rose's {self.case.flow.wind.directions.size} directions: efficiency "
                f"gains {gain['efficiency']:+.2%} on them, but {fine_gain['efficiency']:+.2%} "
                "with the sectors spread to 1°. Use --fine to optimise at 1°."
            )
        at_one_degree = {**figures(fine), "baseline": fine_start and figures(fine_start), "gain": fine_gain}
        return {"gain": gain, "fine": at_one_degree, "warnings": warnings}
