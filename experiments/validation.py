"""The wake presets against PyWake, the IEA Wind Task 37 examples, and Lillgrund's measured efficiency.

Lillgrund's layout and turbine are read from the installed PyWake.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import jaxfarm
from benchmarks.harness import DATA, print_table
from benchmarks.peers import pywake
from jaxfarm.report.pictures import new_figure, save_figure

PRESETS = "jensen", "gauss", "larsen", "niayifar", "turbopark"
IEA37 = {"iea37-16": 366.94157, "iea37-36": 737.88310, "iea37-64": 1294.97430}
DIRECTION_UNCERTAINTY = 3.3
"""Degrees, one standard deviation: an assumed scatter of the true direction about the measured one."""
LILLGRUND_TURBULENCE = 0.048


def horns_rev(wake: str) -> jaxfarm.Case:
    return jaxfarm.load_case(
        layout=DATA / "horns-rev-1.csv", turbine=DATA / "turbine.yaml", wind=DATA / "wind.csv", wake=wake
    )


def lillgrund(wake: str, wind: Any = DATA / "wind.csv") -> jaxfarm.Case:
    from py_wake.examples.data import lillgrund as data

    speeds = data.power_curve[:, 0]
    turbine = {
        "diameter": 93.0,
        "hub_height": 65.0,
        "power_speeds": speeds,
        "power_values": data.power_curve[:, 1] * 1000,
    }
    turbine |= {"thrust_speeds": data.ct_curve[:, 0], "thrust_values": data.ct_curve[:, 1]}
    return jaxfarm.load_case(layout=np.column_stack([data.wt_x, data.wt_y]), turbine=turbine, wind=wind, wake=wake)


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


def against_measurements(measurements: Path, path: Path) -> None:
    directions, measured, error = np.loadtxt(measurements).T
    wind = {"rose": {"directions": np.arange(360.0), "speeds": [9.0], "probability": np.full((360, 1), 1 / 360)}}
    weights = np.exp(-0.5 * (((np.arange(360) - directions[:, None] + 180) % 360 - 180) / DIRECTION_UNCERTAINTY) ** 2)
    figure, rows = new_figure(11, 4.6), []
    axes = figure.add_subplot()
    axes.errorbar(directions, measured, error, fmt=".", color="black", elinewidth=0.6, label="measured", zorder=3)
    for wake in PRESETS:
        energy = jaxfarm.evaluate(lillgrund(wake, wind | {"turbulence_intensity": LILLGRUND_TURBULENCE})).dataset.sum(
            "turbine"
        )
        modelled = weights @ (energy.aep_gwh / energy.gross_aep_gwh).values / weights.sum(1)
        axes.plot(directions, modelled, linewidth=1.1, label=wake)
        miss = modelled - measured
        rows.append([f"`{wake}`", f"{modelled.mean():.3f}", f"{miss.mean():+.3f}", f"{np.sqrt(np.mean(miss**2)):.3f}"])
    axes.set(
        xlabel="wind direction (°)",
        ylabel="farm efficiency",
        title="Lillgrund at 9 m/s",
        xlim=(0, 360),
        xticks=range(0, 361, 45),
    )
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    save_figure(figure, path)
    print_table(["preset", f"mean efficiency (measured: {measured.mean():.3f})", "bias", "RMS error"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/validation"))
    parser.add_argument("--measured", type=Path, help="Lillgrund_WFdata_WFeff.dat, from PyWake's repository")
    options = parser.parse_args()
    against_pywake()
    against_iea37()
    if options.measured:
        options.out.mkdir(parents=True, exist_ok=True)
        against_measurements(options.measured, options.out / "lillgrund.png")


if __name__ == "__main__":
    main()
