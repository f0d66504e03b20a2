"""AEP against wall time beside TopFarm's SLSQP and SGD, on iea37-64 and on 500 turbines at the same density."""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

import jaxfarm
from benchmarks.harness import in_process, print_machine, print_table

FARMS = 64, 500
SLACK = 0.1
"""Metres by which TopFarm's layouts may miss a constraint and still count."""
SGD_SECONDS_TO_PLAN = 0.8


class _TimeIsUpError(Exception):
    pass


def farm(n: int) -> jaxfarm.Case:
    if n == 64:
        return jaxfarm.load_case("iea37-64")
    radius, index = 3000 * (n / 64) ** 0.5, np.arange(n)
    sunflower = 0.999 * radius * np.sqrt((index + 0.5) / n) * np.exp(2.399963j * index)
    site = {"centre": [0, 0], "radius": radius}
    return jaxfarm.load_case(
        "iea37-64", layout=np.column_stack([sunflower.real, sunflower.imag]), settings={"site.boundary": site}
    )


def ours(n: int, seconds: float, warm: bool) -> dict[str, Any]:
    from jaxfarm.search import runner
    from jaxfarm.search.base import key_for
    from jaxfarm.search.methods import build_search

    case, trace = farm(n), []
    if warm:
        search = build_search(case)
        runner.drive(
            search, key_for(1), runner.Run(search.start(key_for(1))), runner.Limits(8, None, False), lambda _: False
        )
    started = time.perf_counter()

    def watch(run: runner.Run) -> bool:
        trace.append((time.perf_counter() - started, float(run.state.best.score.aep_gwh)))
        return trace[-1][0] > seconds

    search = build_search(case)
    runner.drive(search, key_for(0), runner.Run(search.start(key_for(0))), runner.Limits(10**6, None, False), watch)
    return {"trace": trace}


def topfarm(n: int, method: str, seconds: float) -> dict[str, Any]:
    """Every layout that TopFarm asks about is timed, and scored afterwards by jaxfarm's evaluator."""
    import contextlib
    import io
    import os

    os.environ["OPENMDAO_REPORTS"] = "0"
    from py_wake.utils.gradients import autograd
    from topfarm import TopFarmProblem
    from topfarm.constraint_components.boundary import CircleBoundaryConstraint
    from topfarm.constraint_components.constraint_aggregation import DistanceConstraintAggregation
    from topfarm.constraint_components.spacing import SpacingConstraint
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent
    from topfarm.easy_drivers import EasyScipyOptimizeDriver, EasySGDDriver
    from topfarm.plotting import NoPlot

    from benchmarks.peers import pywake_model

    case, visited = farm(n), []
    model, wind, start = pywake_model(case, "iea37"), case.flow.wind, np.asarray(case.layout)
    winds = {"wd": wind.directions, "ws": wind.speeds}

    def aep(x: np.ndarray, y: np.ndarray, **_: Any) -> float:
        visited.append((time.perf_counter() - started, np.column_stack([x, y])))
        if visited[-1][0] > seconds:
            raise _TimeIsUpError
        return 0.0 if method == "SGD" else model.aep(x, y, **winds)

    def slopes(x: np.ndarray, y: np.ndarray, **_: Any) -> list[np.ndarray]:
        return [np.atleast_2d(each) for each in model.aep_gradients(autograd, ["x", "y"], x=x, y=y, **winds)]

    circle = CircleBoundaryConstraint([0, 0], case.site.boundary[0].radius)
    if method == "SGD":
        # Its steps shrink on a schedule, so it is given as many as fit the time.
        before = time.perf_counter()
        slopes(*start.T)
        steps = int(min(SGD_SECONDS_TO_PLAN * seconds / (time.perf_counter() - before), 2000))
        driver = EasySGDDriver(maxiter=steps, learning_rate=case.diameter / 5, gamma_min_factor=0.1)
        constraints: Any = DistanceConstraintAggregation(circle, n, case.geometry.min_spacing, model.windTurbines)
    else:
        driver = EasyScipyOptimizeDriver(optimizer="SLSQP", maxiter=1000, tol=1e-6, disp=False)
        constraints = [circle, SpacingConstraint(case.geometry.min_spacing)]
    cost = CostModelComponent(["x", "y"], n, aep, cost_gradient_function=slopes, objective=True, maximize=True)
    started = time.perf_counter()
    with contextlib.suppress(_TimeIsUpError), contextlib.redirect_stdout(io.StringIO()):
        design = dict(zip("xy", start.T, strict=True))
        TopFarmProblem(
            design, cost, driver, constraints, NoPlot(), expected_cost=1 if method == "SGD" else 1e-3
        ).optimize()
    score = jaxfarm.evaluator(case)
    trace = [(at, float(score(xy).aep_gwh), not case.geometry.violations(xy, SLACK)) for at, xy in visited]
    return {"trace": trace, "cut_short": visited[-1][0] > seconds}


def report(traces: dict[str, dict[str, Any]], path: Path) -> None:
    from jaxfarm.report.pictures import new_figure, save_figure

    figure, rows = new_figure(12, 4.5), []
    for (n, runs), axes in zip(traces.items(), figure.subplots(1, len(traces), squeeze=False)[0], strict=True):
        for name, run in runs.items():
            at, aep = np.array(run["trace"]).T[:2]
            axes.plot(np.maximum(at, 0.1), aep, "--" if name.startswith("TopFarm") else "-", label=name)
            if name.startswith("TopFarm"):
                feasible = bool(run["trace"][-1][2])
                cells = [
                    n,
                    name,
                    f"{aep[-1]:.1f}" + ("" if feasible else ", not feasible"),
                    f"{at[-1]:.0f} s" + (", stopped" if run["cut_short"] else ""),
                ]
                for mine in (each for label, each in runs.items() if label.startswith("jaxfarm")):
                    reached = next((time for time, energy in mine["trace"] if energy >= aep[-1]), None)
                    cells.append("not reached" if reached is None else f"{reached:.1f} s: 1/{at[-1] / reached:.0f}")
                rows.append([*cells, f"{mine['trace'][-1][1]:.1f}"])
        axes.set(xscale="log", xlabel="wall time (s)", ylabel="AEP (GWh)", title=f"{n} turbines")
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
    save_figure(figure, path)
    print_table(
        [
            "turbines",
            "peer",
            "its last AEP",
            "its time",
            "jaxfarm reaches it",
            "when compiled already",
            "jaxfarm's last AEP",
        ],
        rows,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600, help="after which TopFarm is stopped; jaxfarm gets 20")
    parser.add_argument("--out", type=Path, default=Path("results/optimisers"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    print_machine("py_wake", "topfarm")
    traces = {}
    for n in FARMS:
        runs = {
            "jaxfarm auto": in_process(ours, n, 20.0, False),
            "jaxfarm auto, compiled already": in_process(ours, n, 10.0, True),
        }
        for method in ("SLSQP", "SGD"):
            if (run := in_process(topfarm, n, method, options.seconds, limit=1.5 * options.seconds + 20)) is None:
                print(f"TopFarm's {method} on {n} turbines overran its time inside one step.\n")
            else:
                runs[f"TopFarm {method}"] = run
        traces[str(n)] = runs
    (options.out / "traces.json").write_text(json.dumps(traces))
    report(traces, options.out / "optimisers.png")


if __name__ == "__main__":
    main()
