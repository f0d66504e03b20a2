"""One search, from a case to a run directory."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfarm.api.baseline import baseline_of
from jaxfarm.api.fine_check import FineCheck
from jaxfarm.api.job import Job, as_run
from jaxfarm.api.reporting import finished
from jaxfarm.api.scoring import best_result
from jaxfarm.api.second_opinion import SecondOpinion
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.io.case_writer import unwritten
from jaxfarm.result import Result
from jaxfarm.search.building import build_search
from jaxfarm.search.optimiser import Optimiser
from jaxfarm.search.settings import ACCELERATOR_BREADTH


def optimize(
    case: File | Case | None = None,
    *,
    method: str | Optimiser | None = None,
    mode: str | None = None,
    count: str | None = None,
    turbines: int | None = None,
    generations: int | None = None,
    population: int | None = None,
    islands: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    objective: Callable[[Score], Any] | str | None = None,
    fine: bool | None = None,
    exact: bool | None = None,
    second_opinion: bool = True,
    out: File | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
) -> Result:
    """Search for the best layout. What is not given here comes from the case's ``search`` section.

    ``objective`` is an objective's name, or a function from a `Score` to a number that JAX can differentiate.
    ``fine`` says whether the sectors are spread to 1°, and ``exact`` whether the search model is avoided.
    ``second_opinion`` scores the result and its baseline under a wake model of another family too; without
    ``out``, when the result's ``summary`` is first read.
    With ``out``, the run directory is written there: it must be new or empty, unless ``overwrite`` or ``resume``.
    Ctrl-C saves the best layout so far, and then raises `Interrupted`.

    >>> optimize("palk-wf1", method="ga", generations=500).efficiency > 0.98
    True
    """
    given: dict[str, Any] = {
        "method": method,
        "mode": mode,
        "count": count,
        "turbines": turbines,
        "generations": generations,
    }
    given |= {"population": population, "islands": islands, "time_limit": time_limit, "seed": seed, "exact": exact}
    with Job(out, overwrite, resume, progress) as job:
        case = job.with_breadth(job.case(case, given, objective, fine), ACCELERATOR_BREADTH)
        search = build_search(case)
        on_cells, baseline = search.grid_evaluator, baseline_of(case)
        check = FineCheck(case, baseline, by_turbine=job.folder is not None or not (on_cells and on_cells.is_exact))
        opinion = SecondOpinion(check, second_opinion)
        run, facts = job.run(case, search)
        result = best_result(case, search, run.state, baseline, lambda: check.start(on_cells))
        result = replace(result, case=as_run(result.case, run.generations), search=facts | result.search)
        result = replace(result, record=run.history, notes=tuple(unwritten(case)))
        if job.folder is not None:
            # The layout is on disk before the slower extras begin.
            run_directory.save(job.folder, as_run(case, run.generations), result)
        if not job.signals:
            result = finished(result, check, job.folder, opinion)
        job.raise_if_interrupted(result)
        return result


def polish(case: File | Case | None = None, xy: File | np.ndarray | None = None, **options: Any) -> Result:
    """Refine a layout by its gradient into a strictly feasible one. From a feasible start it is never worse.

    The options are those of `optimize`. The case's own ``search`` section is set aside.
    """
    if case is not None:
        case = load_case(case, layout=xy, settings={"search": {"method": "gradient"}})
        if case.layout is None:
            raise InputError(f"{case.name} has no layout to polish: give it a --layout")
    return optimize(case, **options)
