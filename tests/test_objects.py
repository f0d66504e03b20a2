"""Cases made of objects, and users' own models wherever a built-in one works."""

import dataclasses
import importlib.metadata
import json
from pathlib import Path
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import shapely

import jaxfarm
from farms import TALL, V80, palk, rose, scattered, small_case, stated
from jaxfarm.evaluation import solvers
from jaxfarm.evaluation.flow_map import speeds_at
from jaxfarm.flow import yearly
from suites import thorough_except

SPEEDS, WATTS, THRUSTS = [3, 8, 12, 25], [0, 7e5, 2e6, 2e6], [0.82, 0.8, 0.6, 0.05]
DIRECTIONS, PROBABILITY = [10, 100, 215, 270], np.array([[0.1, 0.1], [0.05, 0.1], [0.2, 0.1], [0.15, 0.2]])
SQUARE = np.array([[-200, -200], [2200, -200], [2200, 2200], [-200, 2200]])


@jaxfarm.pytree
class MyWake(jaxfarm.wakes.Deficit):
    decay: float = 0.05

    def radius(self, x, thrust, turbulence):
        return 0.5 + self.decay * x + 2e-3 * x**2  # convex, so no tangent bounds it

    def deficit(self, x, r, thrust, turbulence):
        radius = self.radius(x, thrust, turbulence)
        return thrust / (8 * radius**2) * (1 - (r / radius) ** 2)


@jaxfarm.pytree
class Flipping(jaxfarm.Optimiser):
    on_grid: ClassVar = True
    share: float = 0.05

    def init(self, key, problem):
        return problem.start, problem.score(problem.start)

    def step(self, key, state, problem):
        mask = problem.repair(state[0] ^ jax.random.bernoulli(key, self.share, state[0].shape))
        tried = mask, problem.score(mask)
        return jax.tree.map(
            lambda *both: jnp.where(tried[1].objective < state[1].objective, *both), tried, state
        ), tried


def own_case(**parts):
    usual = {
        "turbine": jaxfarm.Turbine.from_curves(SPEEDS, WATTS, THRUSTS, diameter=80, hub_height=70),
        "wind": jaxfarm.Wind.from_rose(DIRECTIONS, [7, 11], PROBABILITY, turbulence_intensity=0.1, fine=False),
        "wake": jaxfarm.wakes.Model(MyWake(), rotor="hub", superposition="squared"),
        "layout": scattered(25),
    }
    return jaxfarm.Case(**usual | parts)


def plain_aep(xy, wake):
    total = 0.0
    for direction, row in zip(np.radians(DIRECTIONS), PROBABILITY, strict=True):
        along, across = (
            xy @ [-np.sin(direction), -np.cos(direction)] / 80,
            xy @ [np.cos(direction), -np.sin(direction)] / 80,
        )
        for free, probability in zip([7, 11], row, strict=True):
            squares = np.zeros(len(xy))
            for source in np.argsort(along):
                speed = free * (1 - np.sqrt(squares[source]))
                total += probability * np.interp(speed, SPEEDS, WATTS) * 8760e-9
                x, r, thrust = along - along[source], abs(across - across[source]), np.interp(speed, SPEEDS, THRUSTS)
                inside = (x > 1e-3) & (r <= wake.radius(x, thrust, 0.1))
                squares[inside] += wake.deficit(x[inside], r[inside], thrust, 0.1) ** 2
    return total


def test_a_users_wake_agrees_with_a_plain_loop_in_value_and_gradient():
    case = own_case(layout=scattered(150))
    assert jaxfarm.evaluate(case).aep_gwh == pytest.approx(plain_aep(case.layout, MyWake()), rel=1e-5)
    gradient = jax.grad(lambda k: jaxfarm.evaluator(case.replace(wake=MyWake(k)))(case.layout).aep_gwh)(0.05)
    ahead, behind = (plain_aep(case.layout, MyWake(0.05 + each)) for each in (1e-6, -1e-6))
    assert gradient == pytest.approx((ahead - behind) / 2e-6, rel=2e-3)


@pytest.mark.thorough
def test_it_works_on_a_grid_in_the_search_model_and_in_the_flow_map():
    cells = {"cells_along": 7, "cells_across": 6, "pitch_along": "4D", "pitch_across": "3D", "bearing": 12}
    case = own_case(layout=None, site=jaxfarm.Site(grid=cells))
    mask, plain = case.grid.thumb_rule(), plain_aep(case.layout, MyWake())
    assert jaxfarm.grid_evaluator(case)(mask).aep_gwh == pytest.approx(plain, rel=1e-5)
    assert jaxfarm.grid_evaluator(case, exact=False)(mask).aep_gwh == pytest.approx(plain, rel=3e-3)
    assert jaxfarm.evaluator(case, exact=False)(case.layout).aep_gwh == pytest.approx(plain, rel=3e-3)
    behind = speeds_at(case, np.zeros((1, 2)), np.array([[400.0, 0.0]]), 270, 8)
    assert behind == pytest.approx(8 * (1 - MyWake().deficit(5, 0, 0.8, 0.1)), rel=1e-5)


@pytest.mark.thorough
def test_a_run_with_it_says_so_saves_all_and_resumes_with_the_same_objects():
    turbine = jaxfarm.load_case("iea37-16").turbine  # its constant thrust compiles far faster
    case = own_case(turbine=dataclasses.replace(turbine, diameter=80), site=jaxfarm.Site(boundary=SQUARE))
    options = {"method": "gradient", "out": "run"}
    first = jaxfarm.optimize(case, generations=5, **options)
    assert "The wake is defined in Python" in " ".join(json.loads(Path("run/summary.json").read_text())["notes"])
    assert {"report.html", "flow_map.png", "layout.csv"} <= {each.name for each in Path("run").iterdir()}
    for opening in (lambda: jaxfarm.load_case("run/case.yaml"), lambda: jaxfarm.optimize(out="run", resume=True)):
        with pytest.raises(jaxfarm.InputError, match="MyWake was defined in Python"):
            opening()
    with pytest.raises(jaxfarm.InputError, match=r"wake.decay was 0.05, and is 0.06"):
        jaxfarm.optimize(case.replace(wake=MyWake(0.06)), generations=9, resume=True, **options)
    resumed = jaxfarm.optimize(case, generations=9, resume=True, **options)
    runs = jaxfarm.sweep(case, {"wake.decay": [0.05, 0.08]}, method="gradient", generations=9)
    assert first.aep_gwh <= resumed.aep_gwh == pytest.approx(float(runs.aep_gwh[0, 0]), rel=1e-5)
    assert runs.aep_gwh[1, 0] != runs.aep_gwh[0, 0]


@pytest.mark.parametrize("wake", thorough_except(["gauss", "iea37"], "iea37"))
def test_a_case_can_be_built_of_traced_parts(wake, float64):
    def aep(hub_height, diameter, density, scale):
        wind = jaxfarm.Wind.from_weibull(
            [0, 180],
            [0.4, 0.6],
            scale * np.ones(2),
            [2, 2],
            direction_step=60,
            air_density=density,
            height=50,
            shear={"exponent": 0.1},
        )
        first = jaxfarm.Turbine.from_curves(SPEEDS, WATTS, THRUSTS, diameter=diameter, hub_height=hub_height)
        case = own_case(turbine=[first, TALL], wind=wind, wake=wake, layout=scattered(10), turbine_types=[0, 1] * 5)
        return jaxfarm.evaluator(case)(case.layout).aep_gwh

    at = np.array([70.0, 80.0, 1.2, 9.0])
    both = jax.jit(jax.value_and_grad(lambda at: aep(*at)))
    differences = [(both(at + step)[0] - both(at - step)[0]) / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(both(at)[1], differences, rtol=1e-4)


@pytest.mark.parametrize("wake", thorough_except(["gauss", "iea37"], "iea37"))
def test_each_turbines_size_height_and_curves_have_a_gradient(wake, float64):
    flow = small_case(wake, turbine=[V80, TALL], layout={"x": [0, 1], "y": [0, 1], "type": [0, 1]}).flow
    turbines = solvers.in_wind(flow, jaxfarm.Layout(scattered(11), np.arange(11) % 2))[1]
    fleet = turbines.fleet

    @jax.jit
    def loss(fleet):
        solution = solvers.solve(flow, solvers.kernel_for(flow, 11), turbines._replace(fleet=fleet))
        return solution.in_given_order(yearly.loss(flow, solution.effects, solution.turbines.fleet)).sum()

    way = jax.tree.map(lambda each: 1e-6 * np.random.default_rng(0).normal(size=each.shape), fleet)
    change = sum(np.vdot(*pair) for pair in zip(jax.grad(loss)(fleet)[:3], way[:3], strict=True))
    assert change == pytest.approx(
        float(loss(jax.tree.map(jnp.add, fleet, way)) - loss(jax.tree.map(jnp.subtract, fleet, way))) / 2, rel=1e-4
    )


def test_a_layout_changed_in_memory_starts_the_search():
    case = jaxfarm.load_case("iea37-16")
    moved = dataclasses.replace(case, layout=0.5 * case.layout)
    result = jaxfarm.optimize(moved, method="gradient", generations=1)
    assert result.baseline.aep_gwh == pytest.approx(jaxfarm.evaluate(case, 0.5 * case.layout).aep_gwh)
    assert np.abs(result.layout).max() < 800


@pytest.mark.thorough
def test_a_result_with_free_types_scores_the_same_again():
    case = small_case(
        "iea37", turbine=[V80, TALL], boundary=SQUARE, settings={"search": {"types": "free", "turbines": 4}}
    )
    result = jaxfarm.optimize(case, method="eps", generations=150)
    assert result.types.any()
    assert jaxfarm.evaluate(result.case, result.layout).aep_gwh == pytest.approx(result.aep_gwh)


@pytest.mark.quick
def test_a_case_of_objects_is_written_and_read_back():
    site = jaxfarm.Site(boundary=shapely.box(-900, -900, 4e3, 4e3).difference(shapely.box(0, 0, 9, 9)), depth=20)
    case = own_case(
        wake=jaxfarm.wakes.Jensen(0.06),
        site=site,
        fixed=[2],
        cost=jaxfarm.costs.OffshoreCost(price=70),
        objective="lcoe",
    )
    jaxfarm.init_case(case, "mine.yaml")
    assert stated(jaxfarm.load_case("mine.yaml")) == stated(case)
    assert (stated(case).wake.decay, stated(case).cost.price, len(stated(case).site.boundary[0].holes)) == (0.06, 70, 1)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("making", "cause"),
    [
        (
            lambda: jaxfarm.Turbine.from_curves([3, 9], [0, 1, 2], [0.8, 0.8], diameter=80, hub_height=70),
            "has 3 values",
        ),
        (lambda: own_case(wake=jaxfarm.wakes.Jensen(-1)), "decay: must be greater than or equal to 0"),
        (lambda: own_case(wake=jaxfarm.wakes.Model(MyWake(), rotor="overlap")), "no exact overlap"),
        (lambda: own_case(wake=type("Bare", (jaxfarm.wakes.Deficit,), {})()), "@jaxfarm.pytree"),
        (lambda: own_case(layout=np.zeros((4, 3))), "layout"),
        (lambda: own_case(objective=lambda score: score.mask.sum()), "no site.grid"),
        (lambda: jaxfarm.optimize("iea37-16", method="gradient", population=9), "search.population: the gradient"),
        (lambda: jaxfarm.optimize(palk(8, 4, search__popped=3), method="ga"), "search.popped: the ga"),
        (lambda: jaxfarm.polish(own_case(site=jaxfarm.Site(positions=scattered(25)))), "site.positions"),
    ],
)
def test_faults_name_their_key(making, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        making()


def test_an_objective_sees_coordinates_in_the_cases_own_metres():
    utm = scattered(9) + np.array([5e5, 6e6])
    case = small_case("iea37", layout=utm).replace(objective=lambda score: score.xy[:, 1].max(), cost=lambda n: 2 * n)
    score = jaxfarm.evaluator(case)(np.stack([utm, utm + 100]))
    np.testing.assert_allclose(score.objective, utm[:, 1].max() + np.array([0, 100]), atol=0.5)
    np.testing.assert_array_equal(score.cost, [18, 18])
    assert jaxfarm.evaluate(case).objective == pytest.approx(utm[:, 1].max(), abs=0.5)


@pytest.mark.parametrize(
    ("method", "generations"), thorough_except([("ga", 300), ("simple-ga", 40)], ("simple-ga", 40))
)
def test_an_objective_sees_the_mask_on_a_grid(method, generations):
    def objective(score):
        return -score.aep_gwh + 20 * jnp.where(score.mask[:3], 1.0, 0.0).sum()

    result = jaxfarm.optimize(case := palk(10, 6), method=method, generations=generations, objective=objective)
    assert not case.grid.mask(result.layout)[:3].any()
    assert (result.objective, result.baseline.objective) == pytest.approx(
        (-result.aep_gwh, 120 - result.baseline.aep_gwh)
    )


@pytest.mark.thorough
def test_a_users_optimiser_on_a_grid_resumes_and_is_swept(no_report):
    case, options = palk(10, 6, "palk-wf1", objective__q=1), {"method": Flipping(), "count": "variable"}
    jaxfarm.optimize(case, generations=40, out="run", **options)
    resumed = jaxfarm.optimize(out="run", resume=True, generations=200, method=Flipping())
    runs = jaxfarm.sweep(case, {"search.share": [0.05, 0.5]}, generations=200, **options)
    assert resumed.objective == float(runs.objective[0, 0]) < resumed.baseline.objective
    assert (resumed.summary["method"], resumed.summary["evaluations"]) == ("Flipping", 200)
    assert jaxfarm.evaluate("run/case.yaml", "run/layout.csv").aep_gwh == pytest.approx(resumed.aep_gwh)


@pytest.mark.quick
def test_another_package_registers_names_for_case_files(monkeypatch, tmp_path):
    (folder := tmp_path / "mine-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: mine\nVersion: 1\n")
    names = f"[jaxfarm.wakes]\nparabola = {__name__}:MyWake\n[jaxfarm.optimisers]\nflipping = {__name__}:Flipping\n"
    (folder / "entry_points.txt").write_text(names)
    monkeypatch.syspath_prepend(tmp_path)
    assert importlib.metadata.version("mine") == "1"
    case = small_case(
        "parabola", wind=rose(), settings={"wake.decay": 0.07, "search": {"method": "flipping", "share": 0.2}}
    )
    jaxfarm.init_case(case, "mine.yaml")
    again = jaxfarm.load_case("mine.yaml")
    assert (type(again.wake.deficit), again.wake.deficit.decay, again.search.method.share) == (MyWake, 0.07, 0.2)
