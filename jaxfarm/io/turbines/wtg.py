"""WAsP's wind turbine generator files."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.numbers import parse_number
from jaxfarm.io.reading import Reading, listed
from jaxfarm.io.text import read_text
from jaxfarm.io.turbines.curves import running, table_turbine
from jaxfarm.turbines.turbine import STANDARD_DENSITY


def read_wtg(path: Path, reading: Reading) -> dict[str, Any]:
    text = read_text(path, limits.YAML_BYTES, reading.notes)
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which a turbine file never does")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is no valid XML ({error})") from None

    def number(element: ElementTree.Element, name: str | None, default: float | None = None) -> float:
        word = element.text if name is None else element.get(name)
        if word is None and default is not None:
            return default
        if (value := parse_number((word or "").replace(",", "."), ".")) is None or not 0 <= abs(value) < 1e12:
            raise InputError(f"{path}: {name or 'the text'} of <{element.tag}> must be a number, not {word!r}")
        return value

    tables = [each for each in root.iter("PerformanceTable") if each.find(".//DataPoint") is not None]
    if not tables:
        raise InputError(f"{path}: has no <PerformanceTable> with data")
    densities = [number(each, "AirDensity", STANDARD_DENSITY) for each in tables]
    if not all(0.3 <= each <= 2 for each in densities):
        raise InputError(f"{path}: AirDensity must be in kg/m³, not {listed(densities)}")
    chosen = _chosen_table(path, densities, reading)
    points = list(tables[chosen].iter("DataPoint"))
    speeds, power, thrust = (
        np.array([number(each, name) for each in points]) for name in ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    )
    strategy = tables[chosen].find("StartStopStrategy")
    ends = [None if strategy is None else number(strategy, name, 0.0) for name in ("LowSpeedCutIn", "HighSpeedCutOut")]
    turbine: dict[str, Any] = {"name": root.get("Description") or path.stem, "diameter": number(root, "RotorDiameter")}
    heights = [height for each in root.iterfind("SuggestedHeights/Height") if (height := number(each, None)) > 0]
    if heights:
        turbine["hub_height"] = heights[0]
    if len(set(heights)) > 1 and "hub_height" not in reading.stated:
        reading.notes.append(f"{path.name} suggests hubs at {listed(heights)} m: the first was used; see --hub-height.")
    return turbine | table_turbine(
        path.name, running((speeds, power), *ends), (speeds, thrust), reading.notes, densities[chosen]
    )


def _chosen_table(path: Path, densities: list[float], reading: Reading) -> int:
    """A file may hold a table for each air density and each mode of operation."""
    stated = reading.number("table", 1, len(densities))
    reading.take("table")
    chosen = int(np.abs(np.array(densities) - STANDARD_DENSITY).argmin()) if stated is None else int(stated) - 1
    if stated is None and len(densities) > 1:
        reading.notes.append(
            f"{path.name} has tables for air of {listed(densities)} kg/m³: number {chosen + 1} was used; "
            f"--set {reading.option('table')}=N chooses another."
        )
    return chosen
