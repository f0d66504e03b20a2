"""Openwind's turbine files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.turbines.choice import Choice, PerformanceTable
from jaxfarm.io.turbines.curves import Curve
from jaxfarm.io.xml_file import xml_number


class _Column(NamedTuple):
    density: float
    curve: Curve


def is_owtg(root: Element) -> bool:
    """The root itself is named after the turbine."""
    return root.find("Power_Tables") is not None or root.find("Power_Table") is not None


def owtg_turbine(path: Path, root: Element, reading: Reading) -> dict[str, Any]:
    powers, thrusts = (_columns(path, root, name) for name in ("Power_Table", "Thrust_Table"))
    cut_in, cut_out = (xml_number(path, root, name, 0.0) for name in ("LowCutIn", "HighCutOut"))
    tables = []
    for density, (speeds, kilowatts) in powers:
        thrust = min(thrusts, key=lambda each: abs(each.density - density))
        tables.append(PerformanceTable((speeds, 1000 * kilowatts), thrust.curve, density, cut_in, cut_out))
    turbine: dict[str, Any] = {"name": (root.findtext("Name") or "").strip() or path.stem}
    turbine["diameter"] = xml_number(path, root, "RotorDiameter")
    height = xml_number(path, root, "HubHeight", 0.0)
    if height > 0:
        turbine["hub_height"] = height
    return turbine | {"tables": Choice.among(path, tables, reading)}


def _columns(path: Path, root: Element, name: str) -> list[_Column]:
    """There may be a table for each range of turbulence, and each has a column for each air density."""
    columns = []
    for table in (each for each in root.iter() if each.tag.rstrip("0123456789") == name):
        speeds, densities = (_values(path, table.iterfind(f"{key}/*")) for key in ("Velocities", "AirDensities"))
        values = [_values(path, each) for each in table.iterfind("Values/*") if each.tag.startswith("Rho")]
        if not speeds.size or len(values) != densities.size or any(each.size != speeds.size for each in values):
            raise InputError(f"{path}: <{table.tag}> needs a value for each of its velocities and air densities")
        columns += [_Column(float(density), (speeds, each)) for density, each in zip(densities, values, strict=True)]
    if not columns:
        raise InputError(f"{path}: has no <{name}> with data")
    return columns


def _values(path: Path, elements: Iterable[Element]) -> np.ndarray:
    return np.array([xml_number(path, each, "value") for each in elements if each.tag not in ("Count", "Rows")])
