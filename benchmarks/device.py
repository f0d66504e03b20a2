"""jaxfarm's kernels on whatever device JAX finds, beside the same machine's CPU. It needs no peer."""

import os
from typing import Any

from benchmarks.evaluation import ours
from benchmarks.grid_scaling import generation
from benchmarks.harness import in_process, print_machine, print_table


def default_device() -> dict[str, Any]:
    import jax

    return {"platform": jax.default_backend(), "kind": jax.devices()[0].device_kind}


def column() -> list[str]:
    cells = []
    for run in (in_process(generation, 130, 70), in_process(generation, 455, 200)):
        cells.append(f"{run['seconds'] * 1e3:.2f} ms (compiles in {run['compile']:.0f} s)")
    for run in (in_process(ours, "jensen", 1000), in_process(ours, "gauss", 1000)):
        cells.append(f"{run['seconds'] * 1e3:.0f} ms, {run['with_gradient'] * 1e3:.0f} ms with the gradient")
    return cells


def main() -> None:
    print_machine()
    device = in_process(default_device)
    columns = {device["kind"]: column()}
    if device["platform"] != "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"
        columns["cpu"] = column()
    jobs = (
        "a `ga` generation, WF-IV",
        "the same, 10 times the cells",
        "`jensen`, 1000 turbines",
        "`gauss`, 1000 turbines",
    )
    print_table(["", *columns], list(zip(jobs, *columns.values(), strict=True)))


if __name__ == "__main__":
    main()
