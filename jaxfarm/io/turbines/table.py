"""Power and thrust curves in a table."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Table, has_columns, read_table
from jaxfarm.io.turbines.curves import Curve, table_turbine, wind_power
from jaxfarm.io.turbines.plausible import AS_A_SHARE, is_share
from jaxfarm.io.winds.units import METRES_A_SECOND, SPEED

WATTS = {"w": 1.0, "kw": 1e3, "mw": 1e6}
SPEEDS = (*SPEED, "u", "v", "velocity", "windvelocity", "wsp")
SCALED = "normalised", "normalized", "norm", "relative", "rel"
SHARES = ("pprated", "ppn", "pnorm", "powerpu", *(f"{w}power" for w in SCALED), *(f"power{w}" for w in SCALED))
SHARE_UNITS = "%", "pct", "pu", "p.u.", "normalised", "normalized", "% of rated", "fraction"
POWER = tuple(
    name + unit for name in ("power", "p", "poweroutput", "electricalpower", "output") for unit in ("", *WATTS)
)
THRUST = ("ct", "thrustcoefficient", "thrustcoeff", "thrustcoef")
PLAUSIBLE_CP = 0.05, 1.0
"""A curve's peak power coefficient lies between these in one unit at most, since the units are 1000 apart."""


def read_curves(path: Path, reading: Reading) -> dict[str, Any]:
    table = read_table(
        path, lambda row: has_columns(row, SPEEDS, POWER + SHARES), "the columns wind_speed and power", reading
    )
    thrust_column = _thrust_column(table)
    needs = {"--diameter": "diameter", "--hub-height": "hub_height"}
    if thrust_column is None:
        needs["--thrust (a constant thrust coefficient)"] = "thrust_coefficient"
    require(path, reading.stated, needs)
    speeds = table.numbers(table.column(SPEEDS), METRES_A_SECOND)
    power_column = table.column(POWER if has_columns(table.headings, POWER) else SHARES)
    power_speeds, values = _curve(table, speeds, power_column)
    power = power_speeds, values * _watts(table, power_column, (power_speeds, values), reading)
    constant = reading.number("thrust_coefficient", 0, 2)
    reading.take("thrust_coefficient")
    if constant is None:
        assert thrust_column is not None
        thrust = _curve(table, speeds, thrust_column)
    else:
        thrust = np.array([speeds.min(), speeds.max()]), np.full(2, constant)
    return {"name": path.stem} | table_turbine(path.name, power, thrust, reading.notes)


def require(path: Path, turbine: dict[str, Any], needs: dict[str, str]) -> None:
    if missing := [flag for flag, key in needs.items() if turbine.get(key) is None]:
        raise InputError(f"{path}: does not say all that a turbine needs; give {' and '.join(missing)}")


def _thrust_column(table: Table) -> int | None:
    """A column named thrust holds the coefficient only if it has no unit and stays small."""
    column = table.find(THRUST)
    if column is not None:
        return column
    column = table.find(["thrust"])
    if column is None:
        return None
    is_a_force = table.headings[column].unit or (table.numbers(column, gaps=True) > 5).any()
    return None if is_a_force else column


def _curve(table: Table, speeds: np.ndarray, column: int) -> Curve:
    """Two curves on different speeds leave each other's cells empty."""
    values = table.numbers(column, gaps=True)
    filled = np.array(table.texts(column)) != ""
    faulty = filled & np.isnan(values)
    if faulty.any():
        raise table.error(faulty, f"{table.headings[column].text} is no number")
    if filled.sum() < 2:
        raise InputError(f"{table.path}: {table.headings[column].text} needs at least two values")
    if not filled.all():
        table.notes.append(
            f"{table.path.name}: {(~filled).sum()} empty cells of {table.headings[column].text} were passed over."
        )
    return speeds[filled], values[filled]


def _watts(table: Table, column: int, power: Curve, reading: Reading) -> float:
    """The watts in one unit of the power column. A unit that is not given is inferred from the rotor's size."""
    heading = table.headings[column]
    unit_in_key = next((each for each in ("kw", "mw", "w") if heading.key.endswith(each)), "")
    unit = (reading.take("power_unit") or heading.unit or unit_in_key).lower()
    speeds, values = power
    turning = speeds > 2
    diameter = reading.number("diameter", 0.1, 1000) or 1.0
    peak = np.max(values[turning] / wind_power(speeds[turning], diameter), initial=0.0)
    fitting = [name for name, factor in WATTS.items() if PLAUSIBLE_CP[0] < factor * peak < PLAUSIBLE_CP[1]]
    if heading.key in SHARES or unit in SHARE_UNITS:
        raise InputError(f"{table.path}: '{heading.text}' {AS_A_SHARE}, and head it power [kW]")
    if not unit and is_share(values.max()):
        raise InputError(
            f"{table.path}: '{heading.text}' has no unit and peaks at {values.max():g}, so it {AS_A_SHARE}. "
            "If it is a power, give --power-unit"
        )
    if not unit and fitting:
        unit = fitting[0]
        name = {"w": "W", "kw": "kW", "mw": "MW"}[unit]
        reading.notes.append(
            f"{table.path.name} gives no unit of power: only {name} suits the rotor; see --power-unit."
        )
    if unit not in WATTS:
        raise InputError(f"{table.path}: the unit of '{heading.text}' is unclear; give --power-unit as W, kW or MW")
    return WATTS[unit]
