"""Exact scores of single layouts."""

from dataclasses import replace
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
from jaxfarm.evaluation.routed import is_routed, require_connectable
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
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
        return finished(result, FineCheck(case, with_start=False), folder)


def require_scorable_start(case: Case) -> None:
    """Fail now, and not after the search, if the layout that it is compared with has no cost."""
    if case.layout is not None and case.economy.needs_layout:
        require_connectable(case, case.layout)


def outcome(case: Case, search: Search, state: Any) -> Result:
    """The best of a search's finalists and the case's own layout, each scored afresh.

    Off a grid's kernels, only those count that pass the float64 check with no tolerance.
    """
    on_cells = search.grid_evaluator
    start = appraise(case, case.layout, on_cells) if case.layout is not None and len(case.layout) else None
    finalists = search.finalists(state)[: FINALISTS if is_routed(case) else 1]
    candidates = []
    for genes in map(np.asarray, finalists):
        layout = search.positions(genes, case)
        if on_cells is not None or not case.site.violations(layout, tolerance=0.0):
            kinds = case.kinds_for(len(layout)) if (chosen := search.kinds(genes)) is None else chosen
            typed = case if kinds is None else replace(case, kinds=kinds)
            candidates.append(Result(typed, layout, appraise(typed, layout, on_cells), start, search.facts(genes)))
    may_stay = case.layout is not None and len(case.layout) == len(layout) and search.admits(case)
    if (
        may_stay
        and case.layout is not None
        and start is not None
        and not case.site.violations(case.layout, tolerance=0.0)
    ):
        candidates.append(Result(case, case.layout, start, start, search.facts(genes)))
    if candidates:
        return min(candidates, key=lambda each: each.objective)
    raise InputError(
        f"no feasible layout of {len(layout)} turbines was found {case.site.min_spacing:g} m apart; "
        "try fewer turbines, a smaller site.min_spacing, or a longer search"
    )
