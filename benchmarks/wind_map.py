"""Loading a WAsP resource grid of 12 sectors into a case, and keeping it in a case file."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import jaxfarm
from benchmarks.harness import DATA, in_process, print_machine, print_table

CELL, SECTORS = 50, 12


def write_grid(path: Path, nodes: int) -> None:
    """Made-up Weibulls in the standard widths. A thousand climates take turns, which spares the writing."""
    generator = np.random.default_rng(0)
    climates = [
        "".join(f"{each:4}{generator.integers(60, 120):4}{generator.integers(150, 280):5}" for each in frequencies)
        for frequencies in generator.multinomial(1000, [1 / SECTORS] * SECTORS, 1000)
    ]
    with path.open("w") as file:
        file.write(f"{nodes} {nodes} 400000 6100000 {CELL}\n")
        for row in range(nodes):
            rest = f"{6100000 + CELL * row:10.1f}{12:8} 70.0 9.00 2.100{600:15.4f}{SECTORS:3}"
            file.writelines(
                f"GridPoint {400000 + CELL * column:10.1f}{rest}{climates[(7 * row + column) % 1000]}\n"
                for column in range(nodes)
            )


def load_and_keep(path: str) -> dict[str, Any]:
    started = time.process_time()
    case = jaxfarm.load_case(turbine=DATA / "turbine.yaml", wind=path)
    loaded = time.process_time()
    jaxfarm.init_case(case, kept := Path(path).with_suffix(".yaml"))
    written = time.process_time()
    jaxfarm.load_case(kept)
    return {"load": loaded - started, "keep": written - loaded, "again": time.process_time() - written}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000, help="along each side")
    nodes = parser.parse_args().nodes
    print_machine("numpy")
    with tempfile.TemporaryDirectory() as folder:
        write_grid(path := Path(folder, "site.wrg"), nodes)
        found, size = in_process(load_and_keep, str(path)), path.stat().st_size
    seconds = [f"{found[name]:.1f}" for name in ("load", "keep", "again")]
    print_table(
        ["nodes", "file (MB)", "load (CPU s)", "init", "load that case", "peak (GB)"],
        [[f"{nodes} × {nodes}", f"{size / 1e6:.0f}", *seconds, f"{found['peak_gb']:.2f}"]],
    )


if __name__ == "__main__":
    main()
