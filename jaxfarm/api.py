"""The commands, as functions."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np
import shapely

from jaxfarm import limits
from jaxfarm.case.case import Case
from jaxfarm.errors import InputError
from jaxfarm.evaluation.continuous import evaluator
from jaxfarm.evaluation.energy import kernel_name
from jaxfarm.evaluation.grid import GridEvaluator, grid_evaluator
from jaxfarm.io import run_directory
from jaxfarm.io.case_reader import File, load_case
from jaxfarm.io.case_writer import case_as_yaml
from jaxfarm.io.text import write_text
from jaxfarm.models.score import Score
from jaxfarm.report.progress import progress_bar
from jaxfarm.result import Result
from jaxfarm.search import runner
from jaxfarm.search.grid_problem import GridSearch
from jaxfarm.search.methods import METHODS, default_method


def init_case(case: File | Case, path: File, *, overwrite: bool = False) -> None:
    """Write a commented, self-contained copy of a case, to edit."""
    text, path = case_as_yaml(_loaded(case).spec, with_unset=True), Path(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists already; choose another name, or replace it with --overwrite")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text)


def evaluate(
    case: File | Case, layout: File | np.ndarray | None = None, *, out: File | None = None, overwrite: bool = False
) -> Result:
    """Score a layout, by default the case's own, and check it against the site.

    With ``out``, the result and its pictures are written to that folder.
    """
    case = _loaded(case) if layout is None else load_case(case, layout=layout)
    if case.layout is None or not len(case.layout):
        raise InputError(f"{case.name} has no layout of its own: give it a --layout")
    with_saving = _saver(out, overwrite)
    on_stencils = case.site.grid is not None and case.flow.has_independent_wakes and case.kinds is None
    on_cells = grid_evaluator(case) if on_stencils and case.grid.mask(case.layout) is not None else None
    return with_saving(Result(case, case.layout, *_scored(case, case.layout, on_cells)))


def optimize(
    case: File | Case,
    *,
    method: str | None = None,
    count: str | None = None,
    turbines: int | None = None,
    generations: int | None = None,
    population: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    out: File | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Search for the best layout. What is not given here comes from the case's ``search`` section.

    With ``out``, the run directory is written there. It must be new or empty, unless ``overwrite``.

    >>> optimize("palk-wf1", method="ga", generations=500).efficiency > 0.98
    True
    """
    started = time.monotonic()
    given: dict[str, Any] = {"method": method, "count": count, "turbines": turbines, "generations": generations}
    given |= {"population": population, "time_limit": time_limit, "seed": seed}
    case = _for_search(case, {key: value for key, value in given.items() if value is not None})
    settings, with_saving = case.spec.search, _saver(out, overwrite)
    assert settings.method is not None
    search = METHODS[settings.method].build(case)
    deadline = None if settings.time_limit is None else started + settings.time_limit
    planned = settings.generations or limits.GENERATIONS
    with progress_bar(f"{case.name} {settings.method}", planned, deadline, progress) as watch:
        run = runner.run(search, settings.seed, planned, deadline, watch)

    on_cells = search.problem.evaluator if isinstance(search, GridSearch) else None
    layout = search.positions(np.asarray(run.state.best.layout), case)
    score, kernel = _scored(case, layout, on_cells)
    baseline = _scored(case, case.layout, on_cells)[0] if case.layout is not None and len(case.layout) else None
    if on_cells is None:
        layout, score = _feasible_best(case, layout, score, baseline)
    facts: dict[str, Any] = {
        "method": settings.method,
        "count": settings.count,
        "seed": settings.seed,
        "population": settings.population,
    }
    facts |= {"generations": run.generations, "evaluations": search.evaluations(run.generations, run.state)}
    facts |= {"stopped_by": "generations" if run.generations == planned else "time limit"}
    facts |= {"seconds": round(time.monotonic() - started, 2)}
    # The case that is kept repeats this very run, on a machine of any speed.
    as_run = load_case(case, settings={"search.generations": run.generations, "search.time_limit": None})
    return with_saving(Result(as_run, layout, score, kernel, baseline, facts, run.history))


def polish(case: File | Case, xy: File | np.ndarray | None = None, **options: Any) -> Result:
    """Refine a layout by its gradient into a strictly feasible one. From a feasible start it is never worse.

    The options are those of `optimize`. The case's own ``search`` section is set aside.
    """
    case = load_case(case, layout=xy, settings={"search": {"method": "gradient"}})
    if case.layout is None:
        raise InputError(f"{case.name} has no layout to polish: give it a --layout")
    return optimize(case, **options)


def _loaded(case: File | Case) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def _for_search(case: File | Case, given: dict[str, Any]) -> Case:
    """The case with every setting of the search filled in."""
    case = load_case(case, settings={f"search.{key}": value for key, value in given.items()})
    search = case.spec.search
    name = search.method or default_method(case)
    settings: dict[str, Any] = {
        "search.method": name,
        "search.population": METHODS[name].population and (search.population or METHODS[name].population),
    }
    if search.generations is None and search.time_limit is None:
        settings["search.generations"] = METHODS[name].generations
    if case.site.boundary is not None or case.layout is None:
        return load_case(case, settings=settings)
    hull = shapely.MultiPoint(case.layout).convex_hull
    if hull.area <= 1e-6 * hull.length**2:
        raise InputError(f"{case.name} has no site, and its layout spans no area: give it a --boundary")
    case = case.with_note("No boundary was given: turbines stay within the convex hull of the starting layout.")
    # A millimetre more keeps the layout's own outer turbines inside in spite of rounding.
    return load_case(case, boundary=shapely.get_coordinates(hull.buffer(0.001, join_style="mitre")), settings=settings)


def _scored(case: Case, xy: np.ndarray, on_cells: GridEvaluator | None) -> tuple[Score, str]:
    """A layout's exact score, and the kernel that gave it."""
    if on_cells is not None and (mask := case.grid.mask(xy)) is not None:
        return jax.device_get(on_cells(mask)), on_cells.kernel
    return jax.device_get(evaluator(case)(xy)), kernel_name(case.flow, len(xy))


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


def _saver(out: File | None, overwrite: bool) -> Callable[[Result], Result]:
    """Check the run directory now, and return the function that fills it."""
    if out is None:
        return lambda result: result
    run_directory.check_free(folder := Path(out), overwrite)

    def save(result: Result) -> Result:
        from jaxfarm.report.pictures import save_pictures

        run_directory.save(result, folder)
        save_pictures(result, folder)
        return result

    return save
