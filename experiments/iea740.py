"""A search by LCOE on the IEA Wind 740-10 site, with its bathymetry, beside both reference layouts."""

import argparse
from pathlib import Path

import jaxfarm

CABLES = "array cable supply", "array cable installation"


def row(name: str, result: jaxfarm.Result) -> str:
    capex, cables = result.summary["costs"]["capex"], result.summary["cables"]
    millions = capex["foundation supply"] / 1e6, sum(capex[each] for each in CABLES) / 1e6
    cells = f"{result.aep_gwh:.1f} | {millions[0]:.1f} | {millions[1]:.1f} | {cables['length_km']:.1f}"
    return f"| {name} | {cells} | {result.objective:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the plants' YAML files and Bathymetry.nc")
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--out", type=Path, default=Path("results/iea740"))
    options = parser.parse_args()
    settings = {"objective.model": "lcoe", "cost.model": "offshore"}
    plants = {
        name.lower(): jaxfarm.load_case(options.folder / f"ROWP_{name}_System.yaml", settings=settings)
        for name in ("Regular", "Irregular")
    }
    print("| layout | AEP (GWh) | foundations ($M) | cables ($M) | cables (km) | LCOE ($/MWh) |\n" + "| --- " * 6 + "|")
    for name, case in plants.items():
        print(row(f"reference, {name}", jaxfarm.evaluate(case)), flush=True)
    unseeded = jaxfarm.load_case(plants["regular"], settings={"search.start": "random"})
    result = jaxfarm.optimize(unseeded, time_limit=options.seconds, out=options.out, overwrite=True)
    print(row(f"`auto`, {options.seconds:g} s", result))


if __name__ == "__main__":
    main()
