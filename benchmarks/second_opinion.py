"""What the second opinion adds to a whole run on 2275 turbines."""

import argparse

from benchmarks.harness import command, print_machine, print_table

JOBS = (
    ("large-grid", "--method", "ga", "--generations", 50_000),
    ("large-grid", "--method", "ga", "--generations", 1000),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="each way, in turns; the quickest counts")
    options, rows = parser.parse_args(), []
    print_machine()
    for job in JOBS:
        pairs = [
            [command("optimize", *job, flag) for flag in ("--no-second-opinion", "--second-opinion")]
            for _ in range(options.runs)
        ]
        without, with_it = (min(run["wall"] for run in runs) for runs in zip(*pairs, strict=True))
        directions = pairs[0][1]["second_opinion"]["directions"]
        name = " ".join(map(str, job))
        rows.append([f"`{name}`", f"{without:.1f} s", f"{with_it:.1f} s", f"{with_it / without - 1:+.0%}", directions])
    print_table(["run", "without", "with", "added", "its directions"], rows)


if __name__ == "__main__":
    main()
