"""A 64-member sweep beside its 64 separate commands, and what checkpoints cost."""

import argparse
import itertools
import tempfile
import time
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr

from benchmarks.harness import in_process, measure, print_machine, print_table

QS, SEEDS = np.arange(8) / 4 + 3.25, 8
SEARCH = "palk-wf1-rose", "--method", "ga", "--count", "variable", "--generations", 5000, "--json"


def checkpoints() -> dict[str, Any]:
    import jaxfarm
    from jaxfarm.io import checkpoint

    spent, write = [], checkpoint.write_checkpoint

    def timed_write(*arguments: Any, **options: Any) -> None:
        started = time.perf_counter()
        write(*arguments, **options)
        spent.append(time.perf_counter() - started)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(checkpoint, "write_checkpoint", timed_write):
        seconds = jaxfarm.optimize("palk-wf4-rose", method="ga", out=folder).summary["seconds"]
    return {"writes": len(spent), "share": sum(spent) / seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="run only every so-manyth command, and scale their time")
    members = list(itertools.product(QS, range(SEEDS)))
    sample = members[:: parser.parse_args().every]
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        vary = f"objective.q={','.join(map(str, QS))}"
        swept: Any = measure(
            ["-m", "jaxfarm", "sweep", *SEARCH, "--vary", vary, "--seeds", SEEDS, "--out", f"{folder}/sweep"]
        )
        runs, singles, equal = xr.load_dataset(f"{folder}/sweep/sweep.nc"), [], 0
        for q, seed in sample:
            # The commands share a compilation cache, as a user's would.
            options = "--set", f"objective.q={q}", "--seed", seed, "--out", (out := f"{folder}/{q}-{seed}")
            singles.append(measure(["-m", "jaxfarm", "optimize", *SEARCH, *options], cache=f"{folder}/cache") or {})
            layout = runs.layouts.sel({"objective.q": q, "seed": seed}).dropna("turbine")
            equal += np.array_equal(layout, np.loadtxt(f"{out}/layout.csv", delimiter=",", skiprows=1))
    first, *cached = (each["wall"] for each in singles)
    separately = first + (len(members) - 1) * sum(cached) / len(cached)
    rows = [
        ["one sweep", swept["wall"], swept["peak_gb"]],
        [f"{len(members)} commands", separately, singles[0]["peak_gb"]],
    ]
    print_table(["", "time", "peak memory"], [[name, f"{wall:.0f} s", f"{peak:.2f} GB"] for name, wall, peak in rows])
    print(f"The sweep takes {swept['wall'] / separately:.3f} of the time.")
    print(f"{equal} of the {len(sample)} commands that were run give the sweep's layout.")
    cost = in_process(checkpoints)
    print(f"The {cost['writes']} checkpoints of `ga` on palk-wf4-rose take {cost['share']:.1%} of its search.")


if __name__ == "__main__":
    main()
