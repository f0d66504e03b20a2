"""Cases 3 and 4 of IEA Wind Task 37, from the files of GitHub byuflowlab/iea37-wflo-casestudies."""

from pathlib import Path

import numpy as np

import jaxfarm
from jaxfarm.io.yaml_file import read_yaml

TURBINE = {"model": "cubic", "name": "IEA 10 MW", "diameter": 198.0, "hub_height": 119.0, "rated_power": 10e6}
TURBINE |= {"cut_in": 4.0, "rated_speed": 11.0, "cut_out": 25.0, "thrust_coefficient": 8 / 9}


def borssele(folder: Path, number: int) -> jaxfarm.Case:
    inflow = read_yaml(folder / f"iea37-windrose-cs{number}.yaml").data["definitions"]["wind_inflow"]["properties"]
    probability = np.array(inflow["direction"]["frequency"])[:, None] * inflow["speed"]["frequency"]
    rose = {"directions": inflow["direction"]["bins"], "speeds": inflow["speed"]["bins"], "probability": probability}
    parts = read_yaml(folder / f"iea37-boundary-cs{number}.yaml").data["boundaries"].values()
    site = {"boundary": [{"polygon": corners} for corners in parts], "min_spacing": "2D"}
    layout = np.array(read_yaml(folder / f"iea37-ex-opt{number}.yaml").data["definitions"]["position"]["items"])
    return jaxfarm.load_case(
        layout=layout,
        turbine=TURBINE,
        wind={"rose": rose},
        wake="iea37",
        settings={"site": site, "name": f"borssele-{number}"},
    )
