"""Arguments that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Option

from jaxfarm.errors import InputError

if TYPE_CHECKING:
    from jaxfarm.case.case import Case


def _part(text: str, *names: str, metavar: str = "FILE") -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel="Parts of the case", show_default=False)


def _search(text: str) -> Any:
    return Option(help=text, rich_help_panel="Search", show_default=False)


def _output(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="Output", show_default=False)


CaseName: TypeAlias = Annotated[str | None, Argument(help="A bundled case's name, or a case file.", show_default=False)]
Layout: TypeAlias = Annotated[Path | None, _part("Turbine positions: a table of x and y in metres.")]
Turbine: TypeAlias = Annotated[Path | None, _part("A windIO turbine.")]
Wind: TypeAlias = Annotated[Path | None, _part("A wind rose, Weibull sectors or a time series.")]
Boundary: TypeAlias = Annotated[Path | None, _part("The site's corners: a table of x and y in metres.")]
Wake: TypeAlias = Annotated[
    str | None, _part("jensen, gauss, iea37, larsen, niayifar or turbopark.", "--wake", metavar="NAME")
]
Settings: TypeAlias = Annotated[
    list[str] | None, _part("Any other setting: objective.q=4.5.", "--set", metavar="KEY=VALUE")
]

Method: TypeAlias = Annotated[str | None, _search("ga, reddy-ga or gradient.")]
Count: TypeAlias = Annotated[str | None, _search("fixed or variable: whether the number of turbines may change.")]
Turbines: TypeAlias = Annotated[int | None, _search("How many turbines; by default as in the case's layout.")]
Generations: TypeAlias = Annotated[int | None, _search("Steps of the search.")]
Population: TypeAlias = Annotated[int | None, _search("Layouts a generation.")]
TimeLimit: TypeAlias = Annotated[float | None, _search("Seconds after which the search stops with its best so far.")]
Seed: TypeAlias = Annotated[int | None, _search("The same seed gives the same run.")]

Out: TypeAlias = Annotated[Path | None, _output("The run directory. A search makes a new one under runs/ by default.")]
Overwrite: TypeAlias = Annotated[bool, _output("Replace what is there.", "--overwrite")]
Json: TypeAlias = Annotated[bool, _output("Print one JSON object instead of the table.", "--json")]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    from jaxfarm.io.yaml_file import parse_yaml

    parsed = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: must look like section.key=value")
        parsed[key.strip()] = parse_yaml(value, f"--set {key}")
    return parsed


def load(case: str | None, settings: list[str] | None, **parts: Any) -> "Case":
    from jaxfarm.io.case_reader import load_case

    return load_case(case, settings=parse_settings(settings), **parts)


def new_run_directory(name: str) -> Path:
    """runs/NAME, with a number if that is taken."""
    name = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "case"
    folder, number = Path("runs", name), 1
    while folder.exists():
        number += 1
        folder = Path("runs", f"{name}-{number}")
    return folder
