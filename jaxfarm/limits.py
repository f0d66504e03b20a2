"""Sizes past which input is refused, before memory is taken. docs/limits.md explains them."""

from jaxfarm.errors import InputError

CELLS = 1_000_000
POPULATION_CELLS = 250_000_000
POPULATION_TURBINES = 2_000_000
FIELD_VALUES = 60_000_000
STENCIL_TAPS = 10_000_000
TURBINES = 100_000
TURBINE_TYPES = 64
DIRECTIONS = 3600
SPEEDS = 500
GENERATIONS = 20_000_000
POPULATION = 10_000
SWEEP_MEMBERS = 20_000
TABLE_BYTES = 200_000_000
TABLE_ROWS = 3_000_000
TABLE_COLUMNS = 5000
UNPACKED_BYTES = 500_000_000
GEOMETRY_BYTES = 200_000_000
CORNERS = 200_000
NETCDF_VALUES = 50_000_000
WIND_FILES = 100_000
YAML_INCLUDES = 200
YAML_BYTES = 20_000_000
YAML_DEPTH = 40
YAML_VALUES = 3_000_000


def check(size: float, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{size:,.0f} {what} is past the limit of {limit:,}")
