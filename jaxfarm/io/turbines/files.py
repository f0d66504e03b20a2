"""Which reader takes a turbine file."""

from pathlib import Path
from typing import Any

from jaxfarm.io.plants.dialects import plant_part
from jaxfarm.io.reading import Reading
from jaxfarm.io.table_rows import is_workbook
from jaxfarm.io.text import first_bytes
from jaxfarm.io.turbines.floris import floris_turbine
from jaxfarm.io.turbines.table import read_curves, require
from jaxfarm.io.turbines.wtg import read_wtg

TABLE_SUFFIXES = ".csv", ".tsv", ".txt", ".dat"


def read_turbines(path: Path, reading: Reading) -> list[dict[str, Any]]:
    if path.suffix.lower() == ".wtg" or first_bytes(path).lstrip().startswith(b"<"):
        turbines = [read_wtg(path, reading)]
    elif is_workbook(path) or (path.suffix.lower() in TABLE_SUFFIXES and b"diameter:" not in first_bytes(path)):
        turbines = [read_curves(path, reading)]
    elif "diameter" in (document := reading.document(path)):
        return [document.value]
    elif "power_thrust_table" in document:
        turbines = [floris_turbine(document, reading.notes)]
    else:
        turbines = plant_part(path, "turbine", reading)
    for turbine in turbines:
        require(path, turbine | reading.stated, {"--diameter": "diameter", "--hub-height": "hub_height"})
    return turbines
