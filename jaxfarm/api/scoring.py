"""Exact scores of single layouts."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.api.cases import loaded
from jaxfarm.api.fine_check import FineCheck
from jaxfarm.api.reporting import finished
from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.evaluation.appraisal import appraise
from jaxfarm.evaluation.grid import grid_evaluator, suits_stencils
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.result import Result
from jaxfarm.search.base import Search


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
        return finished(result, FineCheck(case, with_start=False), folder)


def outcome(case: Case, search: Search, state: Any) -> Result:
    """A search's best layout, scored afresh beside the case's own."""
    on_cells, layout = search.grid_evaluator, search.positions(np.asarray(state.best.layout), case)
    start = appraise(case, case.layout, on_cells) if case.layout is not None and len(case.layout) else None
    result = Result(case, layout, appraise(case, layout, on_cells), start)
    if on_cells is not None:
        return result
    candidates = [result]
    if case.layout is not None and start is not None and len(case.layout) == len(layout):
        candidates.append(Result(case, case.layout, start, start))
    if feasible := [each for each in candidates if not case.site.violations(each.layout, tolerance=0.0)]:
        return min(feasible, key=lambda each: each.objective)
    raise InputError(
        f"no feasible layout of {len(layout)} turbines was found {case.site.min_spacing:g} m apart; "
        "try fewer turbines, a smaller site.min_spacing, or a longer search"
    )
