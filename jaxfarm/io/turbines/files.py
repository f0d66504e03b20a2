"""Which reader takes a turbine file."""

from pathlib import Path
from typing import Any

from jaxfarm import limits
from jaxfarm.io.plants.dialects import plant_part
from jaxfarm.io.reading import Reading
from jaxfarm.io.table_rows import is_workbook
from jaxfarm.io.text import first_bytes, plain_suffix, read_text
from jaxfarm.io.turbines.floris import floris_turbine
from jaxfarm.io.turbines.owtg import is_owtg, owtg_turbine
from jaxfarm.io.turbines.plausible import check_power
from jaxfarm.io.turbines.table import read_curves, require
from jaxfarm.io.turbines.wtg import wtg_turbine
from jaxfarm.io.xml_file import parse_xml

TABLE_SUFFIXES = ".csv", ".tsv", ".txt", ".dat"
XML_SUFFIXES = ".wtg", ".trbx", ".owtg"


def read_turbines(path: Path, reading: Reading, may_name_a_file: bool = True) -> list[dict[str, Any]]:
    if path.suffix.lower() in XML_SUFFIXES or first_bytes(path).lstrip().startswith(b"<"):
        root = parse_xml(path, read_text(path, limits.YAML_BYTES, reading.notes))
        read = owtg_turbine if is_owtg(root) else wtg_turbine
        turbines = [read(path, root, reading)]
    elif is_workbook(path) or (plain_suffix(path) in TABLE_SUFFIXES and b"diameter:" not in first_bytes(path)):
        turbines = [read_curves(path, reading)]
    else:
        document = reading.document(path)
        if "file" in document and may_name_a_file:  # keys, such as a price, for the curves in another file
            keys = dict(document.value)
            curves = path.parent / str(keys.pop("file"))
            reading.stated.update(keys | reading.stated)
            return read_turbines(curves, reading, may_name_a_file=False)
        if "diameter" in document:  # a turbine section of jaxfarm's own
            check_power(path, document.value | reading.stated, reading.notes)
            return [document.value]
        if "power_thrust_table" in document:
            turbines = [floris_turbine(document, reading.notes)]
        else:
            turbines = plant_part(path, "turbine", reading)
    for turbine in turbines:
        require(path, turbine | reading.stated, {"--diameter": "diameter", "--hub-height": "hub_height"})
        check_power(path, turbine | reading.stated, reading.notes)
    return turbines
