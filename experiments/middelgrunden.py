"""Tables 3, 4 and 7 of Pillai et al. (2017) beside jaxfarm's, and the calibration behind the case."""

import argparse
from pathlib import Path
from typing import Any

from scipy.optimize import brentq

import jaxfarm
from jaxfarm.io.case_data import case_as_data

TABLE_3 = {
    "turbine supply": 27_826,
    "turbine installation": 7_398,
    "foundation supply": 2_365,
    "foundation installation": 11_092,
    "array cable supply": 2_188,
    "array cable installation": 3_131,
    "turbine removal": 7_218,
    "foundation removal": 6_707,
    "project management": 3_949,
    "contingency": 9_791,
    "operations and maintenance": 2_424,
}
"""In thousands of 2011 pounds."""
AEP, AVAILABILITY, LCOE_AT_THAT_AVAILABILITY, LCOE = 95.41, 0.93, 92.74, 86.63
TABLE_7 = {
    None: (91.5, 102, LCOE),
    ("adaptive-ga", "array"): (92.5, 107, 83.69),
    ("adaptive-ga", "binary"): (92.6, 105, 85.40),
    ("adaptive-ga", "continuous"): (92.3, 105, 85.01),
    ("pso", "array"): (92.2, 107, 83.59),
    ("pso", "binary"): (92.4, 105, 85.13),
    ("pso", "continuous"): (92.4, 104, 85.59),
}
FOUNDATION_WORK = "seabed_preparation", "foundation_installation", "scour_protection"
RATES = {
    "turbine supply": ["cost.turbine_per_mw"],
    "turbine installation": ["cost.vessels.turbine_installation.day_rate"],
    "foundation supply": ["cost.foundation.gravity.0", "cost.foundation.gravity.2"],
    "foundation installation": [
        *(f"cost.vessels.{each}.day_rate" for each in FOUNDATION_WORK),
        "cost.vessels.scour_protection.material",
    ],
    "array cable supply": ["cost.cables.sizes.0.price", "cost.cables.sizes.1.price"],
    "array cable installation": ["cost.vessels.cable_laying.day_rate"],
    "turbine removal": ["cost.vessels.turbine_removal.day_rate"],
    "foundation removal": ["cost.vessels.foundation_removal.day_rate"],
    "operations and maintenance": ["cost.maintenance_per_mw"],
}
"""Each element is proportional to these rates, which one factor scales to Table 3."""


def elements(result: jaxfarm.Result) -> dict[str, float]:
    return {name: each / 1000 for items in result.summary["costs"].values() for name, each in items.items()}


def as_built(case: jaxfarm.Case, settings: dict[str, Any]) -> jaxfarm.Result:
    return jaxfarm.evaluate(jaxfarm.load_case(case, settings=settings))


def calibration(case: jaxfarm.Case) -> dict[str, Any]:
    """The settings that match the paper's as-built figures: the wind first, then the rates, then the discount rate."""
    data, found = case_as_data(case), elements(jaxfarm.evaluate(case))

    def stated(key: str) -> Any:
        value = data
        for part in key.split("."):
            value = value[int(part) if part.isdecimal() else part]  # type: ignore[index]
        return value

    def wind(factor: float) -> dict[str, Any]:
        return {"wind.weibull.scale": [round(factor * each, 3) for each in stated("wind.weibull.scale")]}

    factor = brentq(lambda factor: as_built(case, wind(factor)).aep_gwh * AVAILABILITY - AEP, 0.8, 1.4, xtol=1e-5)
    print(f"The Weibull scales are multiplied by {factor:.4f}.")
    settings = wind(factor)
    settings |= {
        key: float(f"{stated(key) * TABLE_3[name] / found[name]:.5g}") for name in RATES for key in RATES[name]
    }
    rate = brentq(
        lambda rate: as_built(case, settings | {"cost.discount_rate": rate}).objective - LCOE, 0.02, 0.15, xtol=1e-6
    )
    return settings | {"cost.discount_rate": round(rate, 5)}


def print_verification(case: jaxfarm.Case) -> None:
    found, available = elements(jaxfarm.evaluate(case)), as_built(case, {"cost.availability": AVAILABILITY})
    print("| Table 3 (£k) | paper | jaxfarm | calibrated |\n| --- | --- | --- | --- |")
    for name, theirs in TABLE_3.items():
        print(f"| {name} | {theirs:,} | {found[name]:,.0f} | {'its rates' if name in RATES else 'its share'} |")
    print("\n| Table 4, at 93 % availability | paper | jaxfarm | calibrated |\n| --- | --- | --- | --- |")
    print(f"| AEP (GWh) | {AEP} | {available.aep_gwh:.2f} | the wind's speeds |")
    print(f"| LCOE (£/MWh) | {LCOE_AT_THAT_AVAILABILITY} | {available.objective:.2f} | no |\n", flush=True)


def print_searches(case: jaxfarm.Case, seconds: float, out: Path) -> None:
    print(
        "| Table 7 | paper: £M, GWh, £/MWh | its cut | jaxfarm | its cut | at 1° | generations | time |\n"
        + "| --- " * 8
        + "|"
    )
    for run in [*TABLE_7, *(("auto", mode) for mode in ("array", "binary", "continuous"))]:
        paper = (
            ["{}, {}, {:.2f}".format(*TABLE_7[run]), f"{1 - TABLE_7[run][2] / LCOE:.1%}"]
            if run in TABLE_7
            else ["", ""]
        )
        if run is None:
            result, cells = jaxfarm.evaluate(case), ["calibrated", "", "", ""]
        else:
            limit, folder = seconds if run[0] == "auto" else None, out / "-".join(run)
            result = jaxfarm.optimize(case, method=run[0], mode=run[1], time_limit=limit, out=folder, overwrite=True)
            summary = result.summary
            cells = [f"{-each['gain']['lcoe']:.1%}" for each in (summary, summary["fine"])]
            cells += [f"{summary['generations']:,}", f"{summary['seconds']:.0f} s"]
        ours = f"{result.cost / 1e6:.1f}, {result.aep_gwh:.1f}, {result.objective:.2f}"
        print(
            f"| {'as built' if run is None else '`{}`, {}'.format(*run)} | {' | '.join([*paper, ours, *cells])} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calibrate", action="store_true", help="print the calibrated settings, found anew")
    parser.add_argument("--seconds", type=float, default=60, help="for auto in each mode")
    parser.add_argument("--out", type=Path, default=Path("results/middelgrunden"))
    options, case = parser.parse_args(), jaxfarm.load_case("middelgrunden")
    if options.calibrate:
        print(calibration(case))
        return
    print_verification(case)
    print_searches(case, options.seconds, options.out)


if __name__ == "__main__":
    main()
