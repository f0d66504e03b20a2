"""The options that several commands share, in groups."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

Group: TypeAlias = dict[str, Any]
"""Annotations by parameter name."""
Switch = bool | None
"""A flag that has a --no- form, and a default that depends on the case."""


def _group(panel: str, **options: tuple[Any, ...]) -> Group:
    """From each option's type, help, and perhaps its metavar and its flag."""

    def annotation(name: str, kind: Any, text: str, metavar: str | None = None, flag: str | None = None) -> Any:
        flag = flag or f"--{name.replace('_', '-')}"
        flag += f"/--no-{name}" if kind is Switch else ""
        option = Option(flag, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)
        return Annotated[kind if kind is bool else kind | None, option]

    return {name: annotation(name, *each) for name, each in options.items()}


def only(group: Group, *names: str) -> Group:
    return {name: group[name] for name in names}


def taking(*groups: Group) -> Callable[[Any], Any]:
    """Show typer these options in place of a command's ``**options``."""

    def decorate(command: Any) -> Any:
        own = [each for each in inspect.signature(command).parameters.values() if each.kind is not each.VAR_KEYWORD]
        shared = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=False if kind.__origin__ is bool else None,
                annotation=kind,
            )
            for group in groups
            for name, kind in group.items()
        ]
        command.__signature__ = inspect.Signature(own + shared)
        command.__annotations__ = {each.name: each.annotation for each in own + shared}
        return command

    return decorate


CASE: Group = {
    "case": Annotated[
        str | None, Argument(help="A bundled case's name, a case file or a windIO plant.", show_default=False)
    ]
}
PARTS = _group(
    "Parts of the case",
    layout=(Path, "Turbine positions: a table, GeoJSON, shapefile or windIO.", "FILE"),
    turbine=(Path, "A .wtg, windIO or FLORIS turbine, or a table of its curves.", "FILE"),
    wind=(list[Path], "A rose, .tab, .lib, series or reanalysis; a folder or a quoted pattern for many.", "FILE"),
    boundary=(Path, "The site: a table of corners, GeoJSON, shapefile or windIO.", "FILE"),
    wake=(str, "jensen, gauss, iea37, larsen, niayifar, turbopark or park.", "NAME"),
    grid=(str, "Cover the site with candidate cells of this pitch: 600, 4D or 5Dx3D.", "PITCH"),
    depth=(str, "Of the water: metres, or a bathymetry in NetCDF or a table.", "METRES|FILE"),
    objective=(str, "aep, cost-per-energy, cost-per-power, lcoe or profit.", "NAME"),
    settings=(list[str], "Any other setting: objective.q=4.5.", "KEY=VALUE", "--set"),
)
TURBINE_FILE = _group(
    "What a file leaves open",
    diameter=(float, "The rotor's, in metres."),
    hub_height=(float, "In metres."),
    thrust=(float, "A constant thrust coefficient."),
    power_unit=(str, "W, kW or MW.", "UNIT"),
)
WIND_FILE = _group(
    "What a file leaves open",
    at=(str, "The point of a reanalysis, or all; by default the site.", "LON,LAT"),
    wind_height=(float, "The height of the speeds, or which of a file's heights to use, in metres."),
    roughness=(float, "The log law's z0 in metres, and a .lib file's class. 0 is open water."),
    shear=(float, "The power law's exponent."),
    speed_column=(str, "A series' anemometer.", "NAME"),
    direction_column=(str, "A series' vane.", "NAME"),
    speed_unit=(str, "m/s, km/h, knots, mph or ft/s.", "UNIT"),
)
SITE_FILE = _group(
    "What a file leaves open",
    feature=(list[str], "The boundary's feature, by any of its properties. Repeat it to narrow the choice.", "NAME"),
    farm=(list[str], "The layout's farm, where its file has several.", "NAME"),
    crs=(str, "The system of coordinates that name none, such as EPSG:32631.", "CODE"),
)
OF_A_CASE = CASE | PARTS | TURBINE_FILE | WIND_FILE | SITE_FILE

SEARCH = _group(
    "Search",
    method=(str, "auto (the default), anneal, ga, reddy-ga, gradient, adaptive-ga, pso, simple-ga or eps."),
    mode=(str, "array, binary or continuous: a regular grid, allowed positions, or anywhere."),
    count=(str, "fixed or variable: whether the number of turbines may change."),
    turbines=(int, "How many turbines; by default as in the case's layout."),
    population=(int, "Layouts a generation."),
    islands=(int, "Populations that trade their best layouts, spread over all devices."),
    generations=(int, "Steps of the search."),
    time_limit=(float, "Seconds after which the search stops with its best so far."),
    seed=(int, "The same seed gives the same run."),
    fine=(Switch, "Optimise with the sectors spread to 1°: the default for a wind of your own."),
    exact=(Switch, "Search on the exact model, or on the search model. By default, as speed allows."),
    resume=(bool, "Continue or extend the run in the run directory."),
)
OUTPUT = _group(
    "Output",
    out=(Path, "The run directory. A search makes a new one under runs/ by default."),
    overwrite=(bool, "Replace what is there."),
    as_json=(bool, "Print one JSON object instead of the table.", None, "--json"),
)
DEVICE = _group("Machine", device=(str, "cpu, gpu or tpu; by default the best that JAX finds."))
HOSTS = _group(
    "Machine",
    coordinator=(str, "HOST:PORT of process 0, to join several hosts without Slurm."),
    processes=(int, "How many processes take part."),
    process_id=(int, "Which one this is, from 0."),
)
