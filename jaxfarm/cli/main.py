"""The commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import jaxfarm
from jaxfarm.cli import options as o
from jaxfarm.cli.output import show
from jaxfarm.errors import InputError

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
    import json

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
    loaded = o.load(case, settings, layout=layout, turbine=turbine, wind=wind, boundary=boundary, wake=wake)
    jaxfarm.init_case(loaded, file, overwrite=overwrite)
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
) -> None:
    """Score a layout: the one given, or the case's own."""
    loaded = o.load(case, settings, layout=layout, turbine=turbine, wind=wind, boundary=boundary, wake=wake)
    show(jaxfarm.evaluate(loaded, out=out, overwrite=overwrite).summary, as_json, out)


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
    generations: o.Generations = None,
    population: o.Population = None,
    time_limit: o.TimeLimit = None,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Search for the best layout, and write a run directory."""
    loaded = o.load(case, settings, layout=layout, turbine=turbine, wind=wind, boundary=boundary, wake=wake)
    out = out or o.new_run_directory(loaded.name)
    result = jaxfarm.optimize(
        loaded,
        method=method,
        count=count,
        turbines=turbines,
        generations=generations,
        population=population,
        time_limit=time_limit,
        seed=seed,
        out=out,
        overwrite=overwrite,
        progress=True,
    )
    show(result.summary, as_json, out)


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
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Refine a layout by its gradient into a strictly feasible one."""
    loaded = o.load(case, settings, layout=layout, turbine=turbine, wind=wind, boundary=boundary, wake=wake)
    out = out or o.new_run_directory(f"{loaded.name}-polished")
    result = jaxfarm.polish(
        loaded, generations=generations, time_limit=time_limit, seed=seed, out=out, overwrite=overwrite, progress=True
    )
    show(result.summary, as_json, out)


def main(arguments: list[str] | None = None) -> None:
    try:
        app(arguments, prog_name="jaxfarm")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {error.filename or 'writing failed'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2)
