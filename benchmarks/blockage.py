"""Blockage beside PyWake's All2AllIterative: V80s with `gauss`, 36 directions × 23 speeds."""

import argparse
from typing import Any

import jaxfarm
from benchmarks import peers
from benchmarks.evaluation import scattered, v80_case
from benchmarks.harness import in_process, print_machine, print_table, timed


def ours(blockage: str | None, n: int) -> dict[str, Any]:
    score, results = jaxfarm.evaluator(v80_case("gauss", blockage=blockage)), []
    first, seconds = timed(lambda seed: results.append(float(score(scattered(n, seed)).aep_gwh)), 3 if n < 1000 else 1)
    return {"seconds": seconds, "compile": first - seconds, "aep": results[0]}


def pywake(blockage: str, n: int) -> dict[str, Any]:
    energies, results = peers.pywake(v80_case("gauss", blockage=blockage), "gauss"), []
    seconds, _ = timed(lambda seed: results.append(energies(scattered(n, seed)).sum()), 0)
    return {"seconds": seconds, "aep": results[0]}


def row(blockage: str, n: int, with_peer: bool) -> list[str]:
    run, unblocked = in_process(ours, blockage, n), in_process(ours, None, n)["aep"]
    cells = [f"`{blockage}`", str(n), f"{run['seconds']:.2f} s, {run['peak_gb']:.2f} GB", f"{run['compile']:.0f} s"]
    cells.append(f"{unblocked - run['aep']:.3f}")
    if not with_peer:
        return [*cells, "", ""]
    peer = in_process(pywake, blockage, n)
    speed = f"{peer['seconds']:.0f} s, {peer['peak_gb']:.1f} GB: **{peer['seconds'] / run['seconds']:.0f} ×**"
    return [*cells, speed, f"{unblocked - peer['aep']:.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--largest", type=int, default=400, help="turbines for PyWake, whose memory grows with their square"
    )
    largest = parser.parse_args().largest
    print_machine("py_wake")
    jobs = [("rankine", 150, True), ("self-similar", largest, True), ("self-similar", 2275, False)]
    header = ["blockage", "turbines", "jaxfarm", "compilation", "loss to blockage (GWh)", "PyWake", "its loss"]
    print_table(header, [row(*job) for job in jobs])


if __name__ == "__main__":
    main()
