"""The commands."""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import jaxfarm
from jaxfarm.cli import machine
from jaxfarm.cli import options as o
from jaxfarm.cli.output import show
from jaxfarm.errors import InputError, Interrupted

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"jaxfarm {jaxfarm.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Evaluate and optimise wind farm layouts."""


@app.command()
def cases(as_json: o.Json = False) -> None:
    """List the bundled cases."""
    listed = jaxfarm.list_cases()
    print(json.dumps(listed) if as_json else "\n".join(f"{name:22}{about}" for name, about in listed.items()))


@app.command()
def init(
    case: Annotated[str, typer.Argument(help="A bundled case's name, or a case file.")],
    file: Annotated[Path, typer.Argument(help="The YAML file to write.")],
    layout: o.Layout = None,
    turbine: o.Turbine = None,
    wind: o.Wind = None,
    boundary: o.Boundary = None,
    wake: o.Wake = None,
    settings: o.Settings = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a commented, editable copy of a case."""
    jaxfarm.init_case(o.load(locals()), file, overwrite=overwrite)
    print(f"Wrote {file}")


@app.command()
def evaluate(
    case: o.CaseName = None,
    layout: o.Layout = None,
    turbine: o.Turbine = None,
    wind: o.Wind = None,
    boundary: o.Boundary = None,
    wake: o.Wake = None,
    settings: o.Settings = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    device: o.Device = None,
) -> None:
    """Score a layout: the one given, or the case's own."""
    machine.prepare(options := dict(locals()))
    show(jaxfarm.evaluate(o.load(options), out=out, overwrite=overwrite).summary, as_json, out)


@app.command()
def optimize(
    case: o.CaseName = None,
    layout: o.Layout = None,
    turbine: o.Turbine = None,
    wind: o.Wind = None,
    boundary: o.Boundary = None,
    wake: o.Wake = None,
    settings: o.Settings = None,
    method: o.Method = None,
    count: o.Count = None,
    turbines: o.Turbines = None,
    population: o.Population = None,
    islands: o.Islands = None,
    generations: o.Generations = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = None,
    fine: o.Fine = False,
    resume: o.Resume = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    device: o.Device = None,
    coordinator: o.Coordinator = None,
    processes: o.Processes = None,
    process_id: o.ProcessId = None,
) -> None:
    """Search for the best layout, and write a run directory."""
    _search(jaxfarm.optimize, dict(locals()), on_all_cores=(islands or 1) > 1)


@app.command()
def polish(
    case: o.CaseName = None,
    layout: o.Layout = None,
    turbine: o.Turbine = None,
    wind: o.Wind = None,
    boundary: o.Boundary = None,
    wake: o.Wake = None,
    settings: o.Settings = None,
    generations: o.Generations = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = None,
    fine: o.Fine = False,
    resume: o.Resume = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    device: o.Device = None,
) -> None:
    """Refine a layout by its gradient into a strictly feasible one."""
    _search(jaxfarm.polish, dict(locals()), "-polished")


@app.command()
def sweep(
    case: o.CaseName = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUES", help="objective.q=4,4.5,5 or objective.q=4:6:0.25.")
    ] = None,
    seeds: Annotated[int | None, typer.Option(help="Runs of each combination, with seeds from --seed on.")] = None,
    layout: o.Layout = None,
    turbine: o.Turbine = None,
    wind: o.Wind = None,
    boundary: o.Boundary = None,
    wake: o.Wake = None,
    settings: o.Settings = None,
    method: o.Method = None,
    count: o.Count = None,
    turbines: o.Turbines = None,
    population: o.Population = None,
    islands: o.Islands = None,
    generations: o.Generations = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = None,
    fine: o.Fine = False,
    resume: o.Resume = False,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    device: o.Device = None,
    coordinator: o.Coordinator = None,
    processes: o.Processes = None,
    process_id: o.ProcessId = None,
) -> None:
    """Run a search for every combination of some settings, and save sweep.nc."""
    options, values = dict(locals()), o.parse_vary(vary)

    def lowest(**arguments: Any) -> "jaxfarm.Result":
        from jaxfarm.api.sweeping import run_sweep

        return run_sweep(vary=values, seeds=seeds, **arguments)[1]

    _search(lowest, options, "-sweep", on_all_cores=True)


@app.command()
def info(as_json: o.Json = False) -> None:
    """List the versions and devices in use."""
    facts = machine.describe()
    lines = [
        *facts["versions"].items(),
        *(("device", each) for each in facts["devices"]),
        ("cores", facts["cores"]),
        ("cache", facts["cache"]),
    ]
    print(json.dumps(facts) if as_json else "\n".join(f"{name:10}{value}" for name, value in lines))


def _search(
    command: Callable[..., "jaxfarm.Result"], options: dict[str, Any], suffix: str = "", on_all_cores: bool = False
) -> None:
    import jax

    machine.prepare(options, on_all_cores)
    arguments, status = o.for_search(options, suffix), 0
    try:
        result = command(**arguments)
    except Interrupted as interrupted:
        result, status = interrupted.result, 128 + interrupted.signal_number
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        if jax.process_count() == 1 or isinstance(error, InputError):
            raise
        print(
            f"error: another process of this run was lost; continue with --resume\n{str(error)[:300]}",
            file=sys.stderr,
            flush=True,
        )
        os._exit(3)  # an orderly exit would wait for the lost process
    if jax.process_index() == 0:
        show(result.summary, options["as_json"], arguments["out"])
    if status:
        print("Interrupted: the best layout so far is saved. Continue with --resume.", file=sys.stderr)
        raise typer.Exit(status)


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="jaxfarm")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {error.filename or 'writing failed'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2)
