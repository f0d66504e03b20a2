"""An honest gain: a layout can hide its turbines between a coarse rose's directions, so it is scored again at 1°."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from jaxfarm.api.scoring import scored
from jaxfarm.case.case import Case
from jaxfarm.io.case_reader import load_case
from jaxfarm.models.score import Score
from jaxfarm.result import Result, figures

FINE_STEP = 1.0
LEAST_SHARE_KEPT = 0.5


def on_fine_rose(case: Case) -> Case:
    """The case with its sectors spread to 1°, or the case itself if it is that fine or has a single direction."""
    directions = np.asarray(case.flow.wind.directions)
    if directions.size == 1 or np.median(np.diff(directions)) <= FINE_STEP + 1e-9:
        return case
    return load_case(case, settings={"wind.direction_step": FINE_STEP})


def _gain(score: Score, baseline: Score | None) -> dict[str, float] | None:
    if baseline is None or not baseline.aep_gwh > 0:
        return None
    return {
        name: float(getattr(score, name)) / float(getattr(baseline, name)) - 1 for name in ("aep_gwh", "efficiency")
    }


class FineCheck:
    """Scores the starting layout in a thread, so that the final scores' kernels compile while the search runs."""

    def __init__(self, case: Case) -> None:
        self.case, self.fine, self.baseline = case, on_fine_rose(case), None
        if case.layout is None or not len(case.layout):
            return
        pool = ThreadPoolExecutor(1)
        if case.site.grid is None:
            pool.submit(scored, case, case.layout)
        if self.fine is not case:
            self.baseline = pool.submit(scored, self.fine, case.layout)
        pool.shutdown(wait=False)

    def facts(self, result: Result) -> dict[str, Any]:
        """What the summary says of the gains."""
        score, baseline = result.score, result.baseline
        if self.fine is not self.case:
            baseline = None if self.baseline is None else self.baseline.result()[0]
            score = scored(self.fine, result.layout)[0]
        gain, fine_gain, warnings = _gain(result.score, result.baseline), _gain(score, baseline), []
        if (
            gain
            and fine_gain
            and gain["efficiency"] > 1e-4
            and fine_gain["efficiency"] < LEAST_SHARE_KEPT * gain["efficiency"]
        ):
            warnings.append(
                f"Much of the gain comes from the rose's {self.case.flow.wind.directions.size} directions: efficiency "
                f"gains {gain['efficiency']:+.2%} on them, but {fine_gain['efficiency']:+.2%} "
                "with the sectors spread to 1°. Use --fine to optimise at 1°."
            )
        fine = {**figures(score), "baseline": None if baseline is None else figures(baseline), "gain": fine_gain}
        return {"gain": gain, "fine": fine, "warnings": warnings}
