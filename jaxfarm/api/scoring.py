"""Exact scores of single layouts."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.api.baseline import REGULAR, Baseline, with_types
from jaxfarm.api.cases import loaded
from jaxfarm.api.fine_check import FineCheck
from jaxfarm.api.reporting import finished
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.evaluation.breakdown import Breakdown, score_layout
from jaxfarm.evaluation.grid import grid_evaluator, suits_stencils
from jaxfarm.evaluation.routed import is_routed
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.io.case_writer import unwritten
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
    on_cells = case.geometry.grid is not None and suits_stencils(case) and case.grid.mask(case.layout) is not None
    result = Result(case, case.layout, score_layout(case, case.layout, grid_evaluator(case) if on_cells else None))
    if out is None:
        return replace(result, is_final=True)
    with run_directory.claimed(folder := Path(out)):
        run_directory.remove_results(folder)
        run_directory.save(folder, case, result := replace(result, notes=tuple(unwritten(case))))
        return finished(result, FineCheck(case, None), folder)


def best_result(case: Case, search: Search, state: Any, baseline: Baseline, start: Callable[[], Breakdown]) -> Result:
    """The best of a search's finalists and the case's own layout, by their exact scores. ``start`` is the baseline's.

    Off a grid's kernels, only those count that pass the float64 check with no tolerance.
    """
    on_cells, candidates = search.grid_evaluator, []
    for genes in map(np.asarray, search.finalists(state)[: FINALISTS if is_routed(case) else 1]):
        layout = search.positions(genes, case)
        if on_cells is not None or not case.geometry.violations(layout, tolerance=0.0):
            turbine_types = case.types_for(len(layout)) if (chosen := search.turbine_types(genes)) is None else chosen
            typed = with_types(case, layout, turbine_types)
            breakdown = score_layout(typed, layout, on_cells)
            facts = search.facts(genes) | {"search_model": _model_error(search.estimate(genes), breakdown)}
            candidates.append(Result(typed, layout, breakdown, search=facts))
    before = start()
    # The papers' methods must show what they find, but auto promises the best that is known.
    is_best_effort = case.search.method == "auto" and case.search.mode != "array"
    may_stay = is_best_effort if baseline.name == REGULAR else search.admits(case)
    if may_stay and not case.geometry.violations(baseline.layout, tolerance=0.0):
        facts = candidates[0].search if candidates else search.facts(genes) | {"search_model": None}
        candidates.append(
            Result(with_types(case, baseline.layout, baseline.turbine_types), baseline.layout, before, search=facts)
        )
    if candidates:
        return replace(min(candidates, key=lambda each: each.objective), start=before, baseline_name=baseline.name)
    in_zones = "" if case.site.zones is None else f" with the counts of site.zones, {list(case.site.zones)}"
    raise InputError(
        f"no feasible layout of {len(layout)} turbines was found {case.geometry.min_spacing:g} m apart{in_zones}; "
        "try fewer turbines, a smaller site.min_spacing, or a longer search"
    )


def _model_error(estimate: Score | None, exact: Breakdown) -> dict[str, float] | None:
    if estimate is None:
        return None
    aep_gwh = float(estimate.aep_gwh)
    return {"aep_gwh": aep_gwh, "error": aep_gwh / max(float(exact.score.aep_gwh), 1e-30) - 1}
