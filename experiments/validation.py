"""The wake presets against PyWake and the IEA Wind Task 37 examples.

Lillgrund's layout and turbine are read from the installed PyWake.
"""

import numpy as np

import jaxfarm
from benchmarks.harness import DATA, print_table
from benchmarks.peers import pywake

PRESETS = "jensen", "gauss", "larsen", "niayifar", "turbopark"
IEA37 = {"iea37-16": 366.94157, "iea37-36": 737.88310, "iea37-64": 1294.97430}


def horns_rev(wake: str) -> jaxfarm.Case:
    return jaxfarm.load_case(
        layout=DATA / "horns-rev-1.csv", turbine=DATA / "turbine.yaml", wind=DATA / "wind.csv", wake=wake
    )


def lillgrund(wake: str) -> jaxfarm.Case:
    from py_wake.examples.data import lillgrund as data

    speeds = data.power_curve[:, 0]
    turbine = {
        "diameter": 93.0,
        "hub_height": 65.0,
        "power_speeds": speeds,
        "power_values": data.power_curve[:, 1] * 1000,
    }
    turbine |= {"thrust_speeds": data.ct_curve[:, 0], "thrust_values": data.ct_curve[:, 1]}
    return jaxfarm.load_case(
        layout=np.column_stack([data.wt_x, data.wt_y]), turbine=turbine, wind=DATA / "wind.csv", wake=wake
    )


def against_pywake() -> None:
    rows = []
    for wake in PRESETS:
        row = [f"`{wake}`"]
        for case in (horns_rev(wake), lillgrund(wake)):
            ours, theirs = jaxfarm.evaluate(case).aep_gwh, pywake(case, wake)(np.asarray(case.layout)).sum()
            row += [f"{ours:.4f}", f"{theirs:.4f}", f"{abs(ours / theirs - 1):.0e}"]
        rows.append(row)
    print_table(["preset", "Horns Rev 1 (GWh)", "PyWake", "off by", "Lillgrund (GWh)", "PyWake", "off by"], rows)


def against_iea37() -> None:
    energies = {name: jaxfarm.evaluate(name).aep_gwh for name in IEA37}
    rows = [
        [f"`{name}`", f"{aep:.5f}", f"{IEA37[name]:.5f}", f"{abs(aep / IEA37[name] - 1):.0e}"]
        for name, aep in energies.items()
    ]
    print_table(["case", "jaxfarm (GWh)", "published", "off by"], rows)


if __name__ == "__main__":
    against_pywake()
    against_iea37()
