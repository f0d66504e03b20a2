"""Exact scores of single layouts."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxfarm.api.cases import loaded
from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.evaluation.continuous import evaluator
from jaxfarm.evaluation.grid import GridEvaluator, grid_evaluator
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.models.score import Score
from jaxfarm.result import Result
from jaxfarm.search.base import Search


def evaluate(
    case: File | Case, layout: File | np.ndarray | None = None, *, out: File | None = None, overwrite: bool = False
) -> Result:
    """Score a layout, by default the case's own, and check it against the site.

    With ``out``, the result and its pictures are written to that folder.
    """
    case = loaded(case) if layout is None else load_case(case, layout=layout)
    if case.layout is None or not len(case.layout):
        raise InputError(f"{case.name} has no layout of its own: give it a --layout")
    if out is not None:
        run_directory.check_free(Path(out), overwrite)
    on_stencils = (
        case.site.grid is not None
        and case.flow.has_independent_wakes
        and case.kinds is None
        and case.neighbours is None
    )
    on_cells = grid_evaluator(case) if on_stencils and case.grid.mask(case.layout) is not None else None
    result = Result(case, case.layout, *scored(case, case.layout, on_cells))
    if out is not None:
        from jaxfarm.report.pictures import save_pictures

        with run_directory.claimed(folder := Path(out)):
            run_directory.remove_results(folder)
            run_directory.save(folder, case, result.layout, result.summary)
            save_pictures(result, folder)
    return result


def scored(case: Case, xy: np.ndarray, on_cells: GridEvaluator | None = None) -> tuple[Score, str]:
    """A layout's exact score, and the kernel that gave it."""
    if on_cells is not None and (mask := case.grid.mask(xy)) is not None:
        return jax.device_get(on_cells(mask)), on_cells.kernel
    score = evaluator(case)
    return jax.device_get(score(xy)), score.kernel_for(len(xy))


def outcome(case: Case, search: Search, state: Any) -> Result:
    """A search's best layout, scored afresh beside the case's own."""
    on_cells, layout = search.grid_evaluator, search.positions(np.asarray(state.best.layout), case)
    score, kernel = scored(case, layout, on_cells)
    baseline = scored(case, case.layout, on_cells)[0] if case.layout is not None and len(case.layout) else None
    if on_cells is None:
        layout, score = _feasible_best(case, layout, score, baseline)
    return Result(case, layout, score, kernel, baseline)


def _feasible_best(case: Case, layout: np.ndarray, score: Score, baseline: Score | None) -> tuple[np.ndarray, Score]:
    """The better of a search's layout and the case's own, of those that pass the float64 check with no tolerance."""
    candidates = [(layout, score)]
    if case.layout is not None and baseline is not None and len(case.layout) == len(layout):
        candidates.append((case.layout, baseline))
    if feasible := [each for each in candidates if not case.site.violations(each[0], tolerance=0.0)]:
        return min(feasible, key=lambda each: float(each[1].objective))
    raise InputError(
        f"no feasible layout of {len(layout)} turbines was found {case.site.min_spacing:g} m apart; "
        "try fewer turbines, a smaller site.min_spacing, or a longer search"
    )
