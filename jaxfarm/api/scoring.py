"""Exact scores of single layouts."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.api.baseline import REGULAR, Baseline
from jaxfarm.api.cases import loaded
from jaxfarm.api.fine_check import FineCheck
from jaxfarm.api.reporting import finished
from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.evaluation.appraisal import Appraisal, appraise
from jaxfarm.evaluation.grid import grid_evaluator, suits_stencils
from jaxfarm.evaluation.routed import is_routed
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.models.score import Score
from jaxfarm.result import Result
from jaxfarm.search.base import Search

FINALISTS = 6


def evaluate(
    case: File | Case, layout: File | np.ndarray | None = None, *, out: File | None = None, overwrite: bool = False
) -> Result:
    """Score a layout, by default the case's own, and check it against the site.

    With ``out``, the result and its report are written to that folder.
    """
    case = loaded(case) if layout is None else load_case(case, layout=layout)
    if case.layout is None or not len(case.layout):
        raise InputError(f"{case.name} has no layout of its own: give it a --layout")
    if out is not None:
        run_directory.check_free(Path(out), overwrite)
    on_cells = case.site.grid is not None and suits_stencils(case) and case.grid.mask(case.layout) is not None
    result = Result(case, case.layout, appraise(case, case.layout, grid_evaluator(case) if on_cells else None))
    if out is None:
        return result
    with run_directory.claimed(folder := Path(out)):
        run_directory.remove_results(folder)
        run_directory.save(folder, case, result.layout, result.summary)
        return finished(result, FineCheck(case, None), folder)


def outcome(case: Case, search: Search, state: Any, baseline: Baseline, start: Callable[[], Appraisal]) -> Result:
    """The best of a search's finalists and the case's own layout, by their exact scores. ``start`` is the baseline's.

    Off a grid's kernels, only those count that pass the float64 check with no tolerance.
    """
    on_cells, candidates = search.grid_evaluator, []
    for genes in map(np.asarray, search.finalists(state)[: FINALISTS if is_routed(case) else 1]):
        layout = search.positions(genes, case)
        if on_cells is not None or not case.site.violations(layout, tolerance=0.0):
            kinds = case.kinds_for(len(layout)) if (chosen := search.kinds(genes)) is None else chosen
            typed = case if kinds is None else replace(case, kinds=kinds)
            appraisal = appraise(typed, layout, on_cells)
            facts = search.facts(genes) | {"search_model": _model_error(search.estimate(genes), appraisal)}
            candidates.append(Result(typed, layout, appraisal, search=facts))
    before = start()
    # The papers' methods must show what they find, but auto promises the best that is known.
    is_best_effort = case.spec.search.method == "auto" and case.spec.search.mode != "array"
    may_stay = is_best_effort if baseline.name == REGULAR else search.admits(case)
    if may_stay and not case.site.violations(baseline.layout, tolerance=0.0):
        facts = candidates[0].search if candidates else search.facts(genes) | {"search_model": None}
        candidates.append(Result(replace(case, kinds=baseline.kinds), baseline.layout, before, search=facts))
    if candidates:
        return replace(min(candidates, key=lambda each: each.objective), start=before, baseline_name=baseline.name)
    raise InputError(
        f"no feasible layout of {len(layout)} turbines was found {case.site.min_spacing:g} m apart; "
        "try fewer turbines, a smaller site.min_spacing, or a longer search"
    )


def _model_error(estimate: Score | None, exact: Appraisal) -> dict[str, float] | None:
    if estimate is None:
        return None
    aep_gwh = float(estimate.aep_gwh)
    return {"aep_gwh": aep_gwh, "error": aep_gwh / max(float(exact.score.aep_gwh), 1e-30) - 1}
