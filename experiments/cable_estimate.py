"""How far the search's estimate of the array cables' cost lies from that of routed networks."""

import argparse
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy.optimize import least_squares

import jaxfarm
from jaxfarm.costs.cables import FIT, Fit
from jaxfarm.evaluation.breakdown import score_layout

COUNTS = 20, 35, 60, 100, 150, 200
FITTING_SEED, REPORTING_SEED = 1, 2
ITEMS = "array cable supply", "array cable installation"


class Sample(NamedTuple):
    case: jaxfarm.Case
    about: list[str]


def sample(generator: np.random.Generator, n: int) -> Sample:
    """A lattice or a scattered farm of 5 to 15 MW turbines, with substations inside it, at its edge or beyond."""
    megawatts, kind, place = generator.choice([5, 8, 10, 15]), generator.integers(3), generator.integers(4)
    diameter = 60 * np.sqrt(megawatts)
    rows, columns = np.indices((60, 60)).reshape(2, -1) - 29.5 + generator.random((2, 1))
    points = columns + generator.random() * rows + 1j * rows * generator.uniform(1, 1.8)
    points += kind * 0.2 * (generator.uniform(-1, 1, points.size) + 1j * generator.uniform(-1, 1, points.size))
    turned, aspect = points * np.exp(2j * np.pi * generator.random()), generator.uniform(1, 3)
    size = np.linalg.norm([turned.real / aspect, turned.imag], int(generator.choice([2, 8])), axis=0)
    xy = (turned[np.argsort(size)[:n]] * generator.uniform(4, 8) * diameter).view(float).reshape(-1, 2)
    settings: dict[str, Any] = {"cost.model": "offshore", "site.depth": 30, "site.min_spacing": "2D"}
    if place > 1:
        settings["site.substations"] = {"x": [0.0], "y": [xy[:, 1].max() + (300.0 if place == 2 else 3000.0)]}
    turbine = {"model": "cubic", "diameter": diameter, "hub_height": 120, "rated_power": 1e6 * megawatts}
    turbine |= {"cut_in": 3, "rated_speed": 11, "cut_out": 25, "thrust_coefficient": 0.8}
    wind = {"rose": {"directions": [270], "speeds": [6, 9, 13], "probability": [[0.3, 0.3, 0.3]]}}
    about = [
        str(n),
        f"{megawatts}",
        ("lattice", "shaken", "scattered")[kind],
        ("placed", "placed", "edge", "3 km out")[place],
    ]
    return Sample(jaxfarm.load_case(layout=xy, turbine=turbine, wind=wind, wake="jensen", settings=settings), about)


def samples(seed: int, repeats: int) -> list[Sample]:
    generator = np.random.default_rng(seed)
    return [sample(generator, n) for n in COUNTS for _ in range(repeats)]


def cable_cost(case: jaxfarm.Case, router: str) -> tuple[float, float]:
    """Supply and installation, and the energy lost."""
    assert case.layout is not None
    accounts = score_layout(
        jaxfarm.load_case(case, settings={"cost.cables.router": router}), jaxfarm.Layout(case.layout)
    ).accounts
    return sum(accounts["costs"]["capex"][item] for item in ITEMS), accounts["cables"]["loss_gwh"]


@jax.jit
def _estimated(scorer: Any, layout: jaxfarm.Layout, fit: Fit) -> Any:
    return scorer.economics.cost.estimated_routes(scorer.farm(layout, 1.0, 0.0), fit).cabling[:3]


def fitted() -> Fit:
    """The constants that best give the routed networks' length and prices."""
    inputs, routed = [], []
    for case, _ in samples(FITTING_SEED, 20):
        assert case.layout is not None
        score = jaxfarm.evaluator(case)
        inputs.append((score.scorer, score.prepared(case.layout)))
        routed.append(score_layout(case, jaxfarm.Layout(case.layout)).design.routes.cabling[:3])  # type: ignore[union-attr]

    def errors(values: np.ndarray) -> np.ndarray:
        estimates = [_estimated(*each, Fit(*values)) for each in inputs]
        return (np.log(np.divide(estimates, routed)) * [1, 1, 0.2]).ravel()

    return Fit(*least_squares(errors, FIT, diff_step=1e-3).x.round(3).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="fit the estimate's constants again, on other layouts")
    if parser.parse_args().fit:
        print(fitted())
        return
    print("| turbines | MW | layout | substations | routed (million) | estimate off by | its loss off by |")
    errors = []
    for case, about in samples(REPORTING_SEED, 5):
        routed, estimate = (np.array(cable_cost(case, router)) for router in ("heuristic", "estimate"))
        errors.append(estimate / routed - 1)
        print(f"| {' | '.join(about)} | {routed[0] / 1e6:.1f} | {errors[-1][0]:+.1%} | {errors[-1][1]:+.0%} |")
    cost, loss = np.abs(errors).T
    print(
        f"\nCost: {cost.mean():.1%} on average, {cost.max():.1%} at most, "
        f"{(cost <= 0.05).sum()} of {len(cost)} within 5 %."
    )
    print(f"Loss: {loss.mean():.0%} on average.")


if __name__ == "__main__":
    main()
