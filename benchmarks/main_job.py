"""The whole 50,000-generation GA on palk-wf4-rose, beside PyWake scoring that farm once."""

import tempfile
from typing import Any

from benchmarks.harness import in_process, measure, print_machine, print_table, timed

CASE = "palk-wf4-rose"


def pywake_once() -> dict[str, Any]:
    import jaxfarm
    from benchmarks.peers import pywake

    case = jaxfarm.load_case(CASE)
    energies, layout = pywake(case, "jensen"), case.grid.positions(case.grid.thumb_rule())
    return {"seconds": timed(lambda _: energies(layout), repeats=0)[0]}


def ga(generations: int) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        return measure(
            [
                "-m",
                "jaxfarm",
                "optimize",
                CASE,
                "--method",
                "ga",
                "--generations",
                generations,
                "--out",
                folder,
                "--json",
            ]
        )


def main() -> None:
    print_machine("py_wake")
    peer, ours, overhead = in_process(pywake_once), ga(50_000), ga(1)
    print_table(
        ["", "time", "peak memory"],
        [
            ["PyWake, one layout, the call alone", f"{peer['seconds']:.1f} s", f"{peer['peak_gb']:.2f} GB"],
            [
                f"jaxfarm, {ours['evaluations']:,} layouts, the whole process",
                f"{ours['wall']:.1f} s",
                f"{ours['peak_gb']:.2f} GB",
            ],
            ["of which start-up, compilation and output", f"{overhead['wall']:.1f} s", ""],
        ],
    )
    print(f"jaxfarm takes {ours['wall'] / peer['seconds']:.2f} of PyWake's time, and reaches {ours['efficiency']:.2%}.")
    print("PyWake's Jensen has no wake cut-off, so it weighs every pair of turbines; this case's wakes end at 20D.")


if __name__ == "__main__":
    main()
