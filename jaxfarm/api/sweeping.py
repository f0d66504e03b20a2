"""Whole searches over a grid of settings and seeds."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfarm import __version__, limits
from jaxfarm.api.baseline import baseline_of
from jaxfarm.api.fine_check import FineCheck
from jaxfarm.api.job import Job, as_run
from jaxfarm.api.reporting import finished
from jaxfarm.api.scoring import best_result
from jaxfarm.api.second_opinion import SecondOpinion
from jaxfarm.case import Case
from jaxfarm.costs.objectives import Energy
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.io.case_writer import unwritten
from jaxfarm.io.text import replacing
from jaxfarm.keys import keys_of
from jaxfarm.result import Result
from jaxfarm.search.building import build_search
from jaxfarm.search.ensemble import Ensemble
from jaxfarm.search.front import knee
from jaxfarm.search.settings import SearchSettings

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
SHARED_BY_ALL = {"search.seed": "--seeds", "search.generations": "--generations", "search.time_limit": "--time-limit"}


def sweep(
    case: File | Case | None = None,
    vary: Mapping[str, Iterable[float]] | None = None,
    *,
    seeds: int | None = None,
    **options: Any,
) -> "xr.Dataset":
    """Run a search for every combination of the values in ``vary``, with ``seeds`` seeds from ``seed`` on.

    The other options are those of `optimize`, and each member equals the run that `optimize` gives. The Dataset has a
    dimension for each key, and ``seed``.

    >>> runs = sweep("palk-wf1", {"objective.q": [3, 5]}, seeds=2, method="ga", count="variable", generations=100)
    >>> runs.n_turbines.dims
    ('objective.q', 'seed')
    """
    return run_sweep(case, vary, seeds, **options)[0]


def run_sweep(
    case: File | Case | None,
    vary: Mapping[str, Iterable[float]] | None,
    seeds: int | None,
    *,
    objective: Any = None,
    fine: bool | None = None,
    second_opinion: bool = True,
    out: File | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = False,
    **given: Any,
) -> tuple["xr.Dataset", Result]:
    """The Dataset, and the member that is saved."""
    if unknown := set(given) - set(keys_of(SearchSettings)):
        raise TypeError(f"sweep() got an unexpected keyword argument '{min(unknown)}'")
    with Job(out, overwrite, resume, progress) as job:
        case = job.with_breadth(job.case(case, given, objective, fine), 1)  # the members fill the device
        stored = {} if job.stored is None else job.stored.job
        axes = _axes(vary or dict(stored.get("vary", ())), stored.get("seeds", 1) if seeds is None else seeds, case)
        members, searches, baselines = [], [], []
        for values in itertools.product(*list(axes.values())[:-1]):
            varied = load_case(case, settings=dict(zip(axes, values, strict=False)))
            shared = build_search(varied)
            baselines += [baseline_of(varied)] * len(axes["seed"])
            for seed in axes["seed"]:
                members.append(varied)
                # On a grid the seed enters only through the key.
                searches.append(
                    shared
                    if shared.grid_evaluator
                    else build_search(varied.replace(search=replace(varied.search, seed=seed)))
                )
        ensemble = Ensemble(searches, [int(seed) for seed in axes["seed"]] * (len(members) // len(axes["seed"])))
        run, facts = job.run(case, ensemble, vary=[[*each] for each in axes.items()][:-1], seeds=len(axes["seed"]))

        results = [
            best_result(member, search, state, baseline, partial(baseline.scored, member, search.grid_evaluator))
            for member, search, state, baseline in zip(
                members, searches, ensemble.states(run.state), baselines, strict=True
            )
        ]
        dataset = _dataset(axes, results, {"case": case.name, **facts})
        index, rule = _chosen(results, axes)
        chosen = dict(zip(axes, list(itertools.product(*axes.values()))[index], strict=True))
        facts |= {"seed": chosen["seed"], "sweep": {"members": len(results), "axes": axes, rule: chosen}}
        own = members[index].replace(search=replace(members[index].search, seed=chosen["seed"]))
        best = replace(
            results[index], search=facts | results[index].search, record=run.history, notes=tuple(unwritten(case))
        )
        if job.folder is not None:
            run_directory.save(job.folder, as_run(own, run.generations), best)
            _save(dataset, job.folder)
            if not job.signals:
                check = FineCheck(members[index], baselines[index], by_turbine=True)
                best = finished(best, check, job.folder, SecondOpinion(check, second_opinion))
        job.raise_if_interrupted(best)
        return dataset, best


def _chosen(results: list[Result], axes: Mapping[str, list[Any]]) -> tuple[int, str]:
    """The member with the lowest objective if all have the same one, and else the knee of energy against cost."""
    sections = ("objective",) if isinstance(results[0].case.objective, Energy) else ("objective", "cost")
    if not any(key.split(".")[0] in sections and len(values) > 1 for key, values in axes.items()):
        return int(np.argmin([each.objective for each in results])), "lowest_objective"
    cost, energy = np.array([(each.cost, each.aep_gwh) for each in results]).T
    index = knee(cost, energy)
    return (
        (int(np.argmax(energy / np.maximum(cost, 1e-30))), "most_energy_for_cost") if index is None else (index, "knee")
    )


def _axes(vary: Mapping[str, Iterable[float]], seeds: int, case: Case) -> dict[str, list[Any]]:
    axes = {}
    for key, given in vary.items():
        values = [
            each.item() if hasattr(each, "item") else each
            for each in (given if isinstance(given, Iterable) else [given])
        ]
        if key in SHARED_BY_ALL:
            raise InputError(f"--vary {key}: the members run side by side; set this with {SHARED_BY_ALL[key]}")
        if not values or not all(
            isinstance(each, Real) and not isinstance(each, bool) and math.isfinite(each) for each in values
        ):
            raise InputError(f"--vary {key}: needs one or more finite numbers, not {values}")
        if len(set(values)) < len(values):
            raise InputError(f"--vary {key}: has a value twice")
        axes[key] = values
    if not isinstance(seeds, int | np.integer) or seeds < 1 or case.search.seed + seeds > 2**32:
        raise InputError(f"--seeds: must be a count of at least 1 that keeps every seed below 2^32, not {seeds}")
    limits.check(math.prod(map(len, axes.values())) * seeds, limits.SWEEP_MEMBERS, "members in a sweep")
    return axes | {"seed": list(range(case.search.seed, case.search.seed + seeds))}


def _dataset(axes: dict[str, list[Any]], results: list[Result], attributes: dict[str, Any]) -> "xr.Dataset":
    import xarray as xr

    shape = tuple(map(len, axes.values()))
    variables: dict[str, Any] = {
        each.name: (tuple(axes), np.reshape([getattr(result, each.name) for result in results], shape))
        for each in fields(Score)
    }
    layouts = np.full((len(results), max(len(each.layout) for each in results), 2), np.nan)
    for layout, result in zip(layouts, results, strict=True):
        layout[: len(result.layout)] = result.layout
    variables["layouts"] = (*axes, "turbine", "coordinate"), layouts.reshape(*shape, -1, 2), {"units": "m"}
    if results[0].case.turbine_types is not None:
        types = np.full(layouts.shape[:2], -1)
        for row, result in zip(types, results, strict=True):
            row[: len(result.layout)] = 0 if result.case.turbine_types is None else result.case.turbine_types
        variables["types"] = (*axes, "turbine"), types.reshape(*shape, -1)
    attributes = {"format_version": FORMAT_VERSION, "jaxfarm": __version__, **attributes}
    return xr.Dataset(variables, coords={**axes, "coordinate": ["x", "y"]}, attrs=attributes)


def _save(dataset: "xr.Dataset", folder: Path) -> None:
    with replacing(folder / "sweep.nc") as scratch:
        scratch.write_bytes(dataset.to_netcdf(engine="h5netcdf"))
