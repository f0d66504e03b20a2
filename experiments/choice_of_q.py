"""What Eq. 5's exponent q buys on the four Palk farms, and where the paper's choice lies."""

import argparse
from pathlib import Path

import numpy as np

import jaxfarm
from experiments.palk_strait import FARMS
from jaxfarm.report import trade_offs
from jaxfarm.report.pictures import new_figure, save_figure
from jaxfarm.report.plots import ACCENT

AROUND_THE_PAPERS = np.arange(-1.0, 2.01, 0.25)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/choice_of_q"))
    parser.add_argument("--generations", type=int, default=3125)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    figure = new_figure(15, 11)
    print("| farm | paper's q | turbines | efficiency | q at the knee | turbines | efficiency |\n" + "| --- " * 7 + "|")
    for (farm, name), column in zip(FARMS.items(), figure.subplots(4, 4).T, strict=True):
        q = float(jaxfarm.evaluator(jaxfarm.load_case(name)).parameters["objective.q"])
        search = {"method": "ga", "count": "variable", "generations": options.generations, "progress": True}
        runs = jaxfarm.sweep(name, {"objective.q": q + AROUND_THE_PAPERS}, seeds=options.seeds, **search)  # type: ignore[arg-type]
        runs.to_netcdf(options.out / f"{name}.nc", engine="h5netcdf")
        trade_offs.draw_trends(column[:3], runs, "objective.q")
        for axes in column[:3]:
            axes.axvline(q, color=ACCENT, linestyle="--", label="the paper's q")
        column[0].set_title(farm)
        column[0].legend(frameon=False)
        papers = runs.sel({"objective.q": q}).mean("seed")
        column[3].plot(
            papers.cost, papers.aep_gwh, "s", color=ACCENT, fillstyle="none", markersize=10, label="the paper's q"
        )
        trade_offs.draw_pareto(column[3], runs)
        index = trade_offs.knee(runs.cost.values.ravel(), runs.aep_gwh.values.ravel()) or 0
        chosen = papers, runs.isel({"objective.q": index // options.seeds}).mean("seed")
        cells = (
            f"{float(each['objective.q']):g} | {float(each.n_turbines):.0f} | {float(each.efficiency):.1%}"
            for each in chosen
        )
        print(f"| {farm} | {' | '.join(cells)} |", flush=True)
    save_figure(figure, options.out / "choice_of_q.png")


if __name__ == "__main__":
    main()
