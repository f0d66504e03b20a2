"""Twenty years of hours on 200 turbines, beside PyWake's time for a sample: `python -m benchmarks.timeseries`."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jaxfarm
from benchmarks.harness import DATA, command, in_process, print_machine, print_table, timed
from benchmarks.peers import pywake_by_record

TURBINES, HOURS_A_YEAR = 200, 8766
TARGET = 50


def _case(wake: str) -> jaxfarm.Case:
    layout = np.loadtxt(DATA / "scattered-1000.csv", delimiter=",", skiprows=1)
    nearest = np.argsort(np.hypot(*(layout - layout.mean(0)).T))[:TURBINES]
    return jaxfarm.load_case(turbine=DATA / "turbine.yaml", wind=DATA / "wind.csv", layout=layout[nearest], wake=wake)


def _mast(hours: int) -> pd.DataFrame:
    """No two records are alike, so nothing can be looked up."""
    generator = np.random.default_rng(0)
    columns = {
        "wind_direction": np.degrees(generator.vonmises(np.radians(250), 0.7, hours)) % 360,
        "wind_speed": 10.5 * generator.weibull(2.4, hours),
        "turbulence_intensity": generator.uniform(0.04, 0.14, hours),
    }
    return pd.DataFrame(columns, pd.date_range("2000-01-01", periods=hours, freq="h", name="time"))


def ours(wake: str, hours: int, sample: int) -> dict[str, Any]:
    case, mast, found = _case(wake), _mast(hours), []
    first, later = timed(lambda _: found.append(jaxfarm.timeseries(case, mast).power_mw.values), 1)
    return {"first": first, "later": later, "megawatts": found[0][:sample].tolist()}


def theirs(wake: str, hours: int, sample: int) -> dict[str, Any]:
    case, mast = _case(wake), _mast(hours).to_numpy()[:sample]
    pywake_by_record(case, wake, *mast[:10].T)
    started = time.perf_counter()
    watts = pywake_by_record(case, wake, *mast.T)
    return {"seconds": time.perf_counter() - started, "megawatts": (watts.sum(1) / 1e6).tolist()}


def _whole_command(wake: str, hours: int) -> dict[str, Any]:
    """From a CSV file to power.csv, every turbine's power and the picture."""
    with tempfile.TemporaryDirectory() as folder:
        case, mast = Path(folder, "case.yaml"), Path(folder, "mast.csv")
        jaxfarm.init_case(_case(wake), case)
        _mast(hours).round(4).to_csv(mast)
        return dict(command("timeseries", case, "--wind", mast, "--by-turbine"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, default=20)
    parser.add_argument("--sample", type=int, default=4000, help="records that PyWake is timed on")
    parser.add_argument("--wakes", nargs="+", default=["jensen", "gauss"])
    given = parser.parse_args()
    hours = round(given.years * HOURS_A_YEAR)
    sample, rows = min(given.sample, hours), []
    print_machine("py_wake")
    for wake in given.wakes:
        own, peer = (in_process(each, wake, hours, sample) for each in (ours, theirs))
        whole, scaled = _whole_command(wake, hours), peer["seconds"] * hours / sample
        apart = np.abs(np.subtract(own["megawatts"], peer["megawatts"])).sum() / np.sum(peer["megawatts"])
        rows.append(
            [
                wake,
                f"{own['later']:.2f} s",
                f"{own['first'] - own['later']:.1f} s",
                f"{scaled:.0f} s",
                f"{scaled / own['later']:.0f}× ({scaled / own['first']:.0f}×)",
                f"{apart:.0e}",
                f"{whole['wall']:.1f} s, {whole['peak_gb']:.2f} GB",
            ]
        )
    print(
        f"{hours:,} records on {TURBINES} turbines. PyWake's time is for {sample:,}, scaled. The target is {TARGET}×.\n"
    )
    header = "wake", "jaxfarm", "compiling", "PyWake", "faster (with compiling)", "mean difference", "whole command"
    print_table(header, rows)


if __name__ == "__main__":
    main()
