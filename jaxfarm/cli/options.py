"""Arguments that several commands share."""

import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Option

from jaxfarm import limits
from jaxfarm.errors import InputError

if TYPE_CHECKING:
    from jaxfarm.case.case import Case

PARTS = "layout", "turbine", "wind", "boundary", "wake"
SEARCH = (
    "method",
    "count",
    "turbines",
    "generations",
    "population",
    "islands",
    "time_limit",
    "seed",
    "fine",
    "overwrite",
    "resume",
)


def _part(text: str, *names: str, metavar: str = "FILE") -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel="Parts of the case", show_default=False)


def _search(text: str) -> Any:
    return Option(help=text, rich_help_panel="Search", show_default=False)


def _machine(text: str) -> Any:
    return Option(help=text, rich_help_panel="Machine", show_default=False)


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

Method: TypeAlias = Annotated[str | None, _search("auto (the default), anneal, ga, reddy-ga or gradient.")]
Count: TypeAlias = Annotated[str | None, _search("fixed or variable: whether the number of turbines may change.")]
Turbines: TypeAlias = Annotated[int | None, _search("How many turbines; by default as in the case's layout.")]
Generations: TypeAlias = Annotated[int | None, _search("Steps of the search.")]
Population: TypeAlias = Annotated[int | None, _search("Layouts a generation.")]
TimeLimit: TypeAlias = Annotated[float | None, _search("Seconds after which the search stops with its best so far.")]
Seed: TypeAlias = Annotated[int | None, _search("The same seed gives the same run.")]
Islands: TypeAlias = Annotated[
    int | None, _search("Populations that trade their best layouts, spread over all devices.")
]
Fine: TypeAlias = Annotated[
    bool, Option("--fine", help="Optimise with the sectors spread to 1°.", rich_help_panel="Search")
]

Device: TypeAlias = Annotated[str | None, _machine("cpu, gpu or tpu; by default the best that JAX finds.")]
Coordinator: TypeAlias = Annotated[str | None, _machine("HOST:PORT of process 0, to join several hosts without Slurm.")]
Processes: TypeAlias = Annotated[int | None, _machine("How many processes take part.")]
ProcessId: TypeAlias = Annotated[int | None, _machine("Which one this is, from 0.")]

Resume: TypeAlias = Annotated[bool, _output("Continue or extend the run in the run directory.", "--resume")]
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


def parse_vary(options: list[str] | None) -> dict[str, list[float]]:
    """KEY=4,4.5,5, where any item may be a range FIRST:LAST:STEP."""
    parsed: dict[str, list[float]] = {}
    for option in options or []:
        key, _, items = (each.strip() for each in option.partition("="))
        if key in parsed:
            raise InputError(f"--vary {key}: is given twice")
        try:
            values = [
                value for item in items.strip("[]").split(",") for value in _range(*map(Decimal, item.split(":")))
            ]
            parsed[key] = [int(value) if value == int(value) else float(value) for value in values]
        except (InvalidOperation, TypeError, ValueError, OverflowError):
            raise InputError(
                f"--vary {option}: must look like objective.q=4,4.5,5 or objective.q=4:6:0.25, "
                f"with at most {limits.SWEEP_MEMBERS:,} values"
            ) from None
    return parsed


def _range(first: Decimal, *rest: Decimal) -> list[Decimal]:
    last, step = rest or (first, Decimal(1))
    if not step or not 0 <= (last - first) / step < limits.SWEEP_MEMBERS or abs(first) > 1e30:
        raise ValueError
    return [first + index * step for index in range(int((last - first) / step) + 1)]


def load(options: dict[str, Any]) -> "Case":
    """The case that a command's options describe."""
    from jaxfarm.io.case_reader import load_case

    return load_case(
        options["case"], settings=parse_settings(options["settings"]), **{key: options[key] for key in PARTS}
    )


def for_search(options: dict[str, Any], suffix: str = "") -> dict[str, Any]:
    """The arguments of `optimize`, `polish` or `sweep`. A run that is resumed may leave its case out."""
    stored = options["resume"] and options["out"] and not any(options[key] for key in ("case", "settings", *PARTS))
    case = None if stored else load(options)
    out = options["out"] or default_run_directory(f"{case and case.name}{suffix}", options["resume"])
    return {key: options[key] for key in SEARCH if key in options} | {"case": case, "out": out, "progress": True}


def default_run_directory(name: str, latest: bool) -> Path:
    """runs/NAME, with a number if that is taken; or else the latest of those."""
    name = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "case"
    folder = taken = Path("runs", name)
    number = 1
    while folder.exists():
        number += 1
        taken, folder = folder, Path("runs", f"{name}-{number}")
    return taken if latest else folder
