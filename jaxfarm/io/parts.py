"""The parts of a case that can stand in files of their own."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxfarm.io.points import read_boundary, read_layout
from jaxfarm.io.wind_table import read_wind_table
from jaxfarm.io.windio_turbine import windio_turbine
from jaxfarm.io.yaml_file import read_yaml


def read_turbine(path: Path, notes: list[str]) -> dict[str, Any]:
    data = read_yaml(path, notes).data
    if isinstance(data, dict) and "diameter" in data:
        return data
    return windio_turbine(data, str(path))


READERS: dict[str, Callable[[Path, list[str]], Any]] = {
    "turbine": read_turbine,
    "wind": read_wind_table,
    "layout": read_layout,
    "neighbours": lambda path, notes: {key: each for key, each in read_layout(path, notes).items() if key != "fixed"},
    "boundary": read_boundary,
    "exclusions": read_boundary,
}
