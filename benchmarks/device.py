"""jaxfarm's kernels on whatever device JAX finds, beside the same machine's CPU. It needs no peer."""

import os
from typing import Any

from benchmarks import blockage
from benchmarks.evaluation import ours
from benchmarks.grid_scaling import generation
from benchmarks.harness import in_process, print_machine, print_table


def default_device() -> dict[str, Any]:
    import jax

    return {"platform": jax.default_backend(), "kind": jax.devices()[0].device_kind}


def column() -> dict[str, str]:
    cells = {}
    for name in ("palk-wf4-rose", "large-grid"):
        run = in_process(generation, name, 130, 70)
        cells[f"a `ga` generation, `{name}`"] = f"{run['seconds'] * 1e3:.2f} ms; compiles in {run['compile']:.0f} s"
    for wake in ("jensen", "gauss"):
        run = in_process(ours, wake, 1000)
        times = f"{run['seconds'] * 1e3:.0f} ms, {run['with_gradient'] * 1e3:.0f} ms with the gradient"
        cells[f"`{wake}`, 1000 turbines"] = f"{times}; compiles in {run['compile']:.0f} s"
    run = in_process(blockage.ours, "self-similar", 1000)
    cells["`gauss` with blockage"] = f"{run['seconds'] * 1e3:.0f} ms; compiles in {run['compile']:.0f} s"
    return cells


def main() -> None:
    print_machine()
    device = in_process(default_device)
    columns = {device["kind"]: column()}
    if device["platform"] != "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
        columns["cpu"] = column()
    jobs = columns[device["kind"]]
    print_table(["", *columns], [[job, *(cells[job] for cells in columns.values())] for job in jobs])


if __name__ == "__main__":
    main()
