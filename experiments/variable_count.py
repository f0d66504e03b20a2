"""One run of `auto` with a variable count, beside runs of the same length with fixed counts."""

import argparse

import numpy as np

import jaxfarm
from benchmarks.harness import command, print_table
from jaxfarm.spaces.counts import count_range


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", help="with a cost in money, and search.min_turbines and max_turbines")
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    least, most = count_range(jaxfarm.load_case(options.case))
    counts = np.linspace(least, most, 6)[1:-1].round().astype(int)
    runs = [("--count", "variable"), *(("--turbines", count) for count in counts)]
    rows = []
    for run in runs:
        found = command("optimize", options.case, *run, "--time-limit", options.time_limit, "--no-second-opinion")
        figures = f"{found['p50_gwh']:,.1f}", f"{found['lcoe']:,.2f}", f"{found['npv'] / 1e6:,.1f}"
        rows.append([found["count"], str(found["n_turbines"]), *figures])
    print_table(["count", "turbines", "P50 (GWh)", "LCOE", "NPV (million)"], rows)


if __name__ == "__main__":
    main()
