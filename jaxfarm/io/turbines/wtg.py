"""WAsP's wind turbine generator files, and WindFarmer's .trbx, which has elements where WAsP has attributes."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from jaxfarm.errors import InputError, listed
from jaxfarm.io.reading import Reading
from jaxfarm.io.turbines.choice import Choice, PerformanceTable
from jaxfarm.io.turbines.curves import STANDARD_DENSITY
from jaxfarm.io.xml_file import xml_number

COLUMNS = "WindSpeed", "PowerOutput", "ThrustCoEfficient"


def wtg_turbine(path: Path, root: Element, reading: Reading) -> dict[str, Any]:
    modes = {
        table: mode for mode in root.findall("TurbineModes/TurbineMode") for table in mode.iter("PerformanceTable")
    }
    elements = [each for each in root.iter("PerformanceTable") if each.find(".//DataPoint") is not None]
    if not elements:
        raise InputError(f"{path}: has no <PerformanceTable> with data")
    tables = [_table(path, each, modes.get(each, each)) for each in elements]
    name = root.get("Description") or (root.findtext("Name") or "").strip() or path.stem
    turbine = {"name": name, "diameter": xml_number(path, root, "RotorDiameter")}
    return turbine | _hub_height(path, root, reading) | {"tables": Choice.among(path, tables, reading)}


def _table(path: Path, table: Element, mode: Element) -> PerformanceTable:
    """WindFarmer may group its tables in modes, and marks the normal one. Otherwise a table is its own mode."""
    speeds, power, thrust = (
        np.array([xml_number(path, each, name) for each in table.iter("DataPoint")]) for name in COLUMNS
    )
    strategy, *_ = *table.iter("StartStopStrategy"), *mode.findall("StartStopStrategy"), table
    info = table.find("PowerCurveInfo[AirDensity]")
    return PerformanceTable(
        (speeds, power),
        (speeds, thrust),
        density=xml_number(path, table if info is None else info, "AirDensity", STANDARD_DENSITY),
        cut_in=xml_number(path, strategy, "LowSpeedCutIn", 0.0),
        cut_out=xml_number(path, strategy, "HighSpeedCutOut", 0.0),
        is_normal=mode.findtext("IsNormalMode", "").strip().lower() == "true",
        is_default=table.findtext("PowerCurveInfo/IsDefault", "").strip().lower() == "true",
    )


def _hub_height(path: Path, root: Element, reading: Reading) -> dict[str, float]:
    selected = xml_number(path, root, "SelectedHeight", 0.0)
    if selected > 0:
        return {"hub_height": selected}
    suggested = (xml_number(path, each, None) for each in root.iterfind("SuggestedHeights/Height"))
    heights = [height for height in suggested if height > 0]
    if len(set(heights)) > 1 and "hub_height" not in reading.stated:
        reading.notes.append(f"{path.name} suggests hubs at {listed(heights)} m: the first was used; see --hub-height.")
    return {"hub_height": heights[0]} if heights else {}
