"""WAsP's wind turbine generator files, and WindFarmer's .trbx, which has elements where WAsP has attributes."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading, listed
from jaxfarm.io.turbines.curves import STANDARD_DENSITY, chosen_table, table_turbine
from jaxfarm.io.xml_file import xml_number

COLUMNS = "WindSpeed", "PowerOutput", "ThrustCoEfficient"


def wtg_turbine(path: Path, root: Element, reading: Reading) -> dict[str, Any]:
    tables = [each for each in root.iter("PerformanceTable") if each.find(".//DataPoint") is not None]
    if not tables:
        raise InputError(f"{path}: has no <PerformanceTable> with data")
    modes = {
        table: mode for mode in root.findall("TurbineModes/TurbineMode") for table in mode.iter("PerformanceTable")
    }
    densities = [_density(path, each) for each in tables]
    is_usual = [_is_usual(each, modes.get(each)) for each in tables]
    chosen = chosen_table(path, densities, reading, is_usual)
    table = tables[chosen]
    speeds, power, thrust = (
        np.array([xml_number(path, each, name) for each in table.iter("DataPoint")]) for name in COLUMNS
    )
    strategy = table.find(".//StartStopStrategy")
    if strategy is None and table in modes:
        strategy = modes[table].find("StartStopStrategy")
    cut_in, cut_out = (
        None if strategy is None else xml_number(path, strategy, name, 0.0)
        for name in ("LowSpeedCutIn", "HighSpeedCutOut")
    )
    name = root.get("Description") or (root.findtext("Name") or "").strip() or path.stem
    turbine: dict[str, Any] = {"name": name, "diameter": xml_number(path, root, "RotorDiameter")}
    curves = table_turbine(
        path.name, (speeds, power), (speeds, thrust), reading.notes, densities[chosen], cut_in, cut_out
    )
    return turbine | _hub_height(path, root, reading) | curves


def _density(path: Path, table: Element) -> float:
    info = table.find("PowerCurveInfo[AirDensity]")
    return xml_number(path, table if info is None else info, "AirDensity", STANDARD_DENSITY)


def _is_usual(table: Element, mode: Element | None) -> bool:
    """WindFarmer marks the normal mode, beside those that are quieter or derated."""
    mark = table.findtext("PowerCurveInfo/IsDefault") if mode is None else mode.findtext("IsNormalMode")
    return (mark or "").strip().lower() == "true"


def _hub_height(path: Path, root: Element, reading: Reading) -> dict[str, float]:
    selected = xml_number(path, root, "SelectedHeight", 0.0)
    if selected > 0:
        return {"hub_height": selected}
    suggested = (xml_number(path, each, None) for each in root.iterfind("SuggestedHeights/Height"))
    heights = [height for height in suggested if height > 0]
    if len(set(heights)) > 1 and "hub_height" not in reading.stated:
        reading.notes.append(f"{path.name} suggests hubs at {listed(heights)} m: the first was used; see --hub-height.")
    return {"hub_height": heights[0]} if heights else {}
