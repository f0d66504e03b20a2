"""What each method declares is what it does: every need is served, or refused by its key."""

import re
from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import jaxfarm
from farms import SHORT, TALL, dotted, small_case
from jaxfarm.flow.features import GENERAL_KERNELS, SERVED, Feature
from jaxfarm.search.methods import engine_for, method_of
from jaxfarm.search_settings import METHODS
from jaxfarm.spaces.needs import Need, needs_of
from test_constraints import Clear

WEST = np.array([[-100, -100], [900, -100], [900, 1500], [-100, 1500]])
GRID = {"cells_along": 8, "cells_across": 10, "pitch_along": 200, "pitch_across": 200, "bearing": 0, "origin": [0, 0]}
START = np.array([[800.0, 1400], [0, 0], [400, 0], [0, 800], [1200, 0], [1600, 0]])
SETBACK = 60
ENGINES = [(name, engine) for name in METHODS.built_in for engine in method_of(name).engines]


def eastward(score):
    return -score.aep_gwh - 1e-4 * score.xy[:, 0].mean()


def case_with(needs, **search):
    site = {"boundary": [{"polygon": WEST}, {"polygon": WEST + np.array([1000, 0])}], "min_spacing": 200}
    site |= {"setback": SETBACK}
    site |= {"positions": {"pitch": 200}} if Need.NO_GRID in needs and search["mode"] == "binary" else {}
    site |= {} if Need.NO_GRID in needs else {"grid": GRID}
    site |= {"zones": [3, 3]} if Need.COUNTS_BY_PART in needs else {}
    site |= {"min_spacing": 390} if Need.WIDE_SPACING in needs else {}
    search |= {"count": "variable", "max_turbines": 9} if Need.VARIABLE_COUNT in needs else {}
    search |= {"types": "free"} if Need.FREE_TYPES in needs else {}
    parts = {"turbine": [SHORT, TALL], "turbine_types": np.arange(6) % 2} if Need.SEVERAL_TYPES in needs else {}
    parts |= {"turbine_types": np.ones(6, int)} if {Need.SEVERAL_TYPES, Need.VARIABLE_COUNT} <= needs else {}
    parts |= {"objective": eastward} if Need.COSTS_BY_PLACE in needs else {}
    parts |= {"fixed": [0]} if Need.FIXED_TURBINES in needs else {}
    parts |= {"constraints": [Clear(450.0)]} if Need.CONSTRAINTS in needs else {}
    return small_case("iea37", layout=START, settings={"site": site, "search": search}).replace(**parts)


def label(value):
    return getattr(value, "mode", None) or getattr(value, "name", value)


@pytest.mark.quick
@pytest.mark.parametrize("name", METHODS.built_in)
def test_each_need_gets_an_engine_that_serves_it_or_a_refusal_by_its_key(name):
    engines = method_of(name).engines
    for need, mode in product(Need, {engine.mode for engine in engines}):
        case = case_with({need}, method=name, mode=mode)
        assert needs_of(case) == {need}
        if any(need in engine.serves for engine in engines if engine.mode == mode):
            assert need in engine_for(case).serves
            continue
        with pytest.raises(jaxfarm.InputError, match=re.escape(f"{need.key}: the {name} method cannot {need.task}")):
            engine_for(case)


def as_parameter(name, engine):
    """`make test` takes the first engine of the three main methods."""
    first = next(each for its_name, each in ENGINES if its_name == name)
    is_usual = name in ("auto", "ga", "gradient") and engine == first
    return pytest.param(name, engine, marks=[] if is_usual else [pytest.mark.thorough])


@pytest.mark.parametrize(("name", "engine"), [as_parameter(*each) for each in ENGINES], ids=label)
def test_an_engine_keeps_all_that_it_serves_at_once_and_resumes_to_the_unbroken_result(name, engine, no_report):
    needs = set(engine.serves) - ({Need.VARIABLE_COUNT} if Need.COUNTS_BY_PART in engine.serves else set())
    case = case_with(needs, method=name, mode=engine.mode, **{"population": 6} if "population" in engine.takes else {})
    assert engine_for(case) == engine
    first, total = (1, 3) if (name, engine.mode) == ("auto", "continuous") else (13, 30)
    result = jaxfarm.optimize(case, generations=total)
    jaxfarm.optimize(case, generations=first, out="run")
    resumed = jaxfarm.optimize(case, generations=total, out="run", resume=True)
    np.testing.assert_array_equal(resumed.layout, result.layout)
    assert resumed.summary["evaluations"] == result.summary["evaluations"]

    xy = result.layout
    has_kept = {
        Need.VARIABLE_COUNT: len(xy) <= 9,
        Need.SEVERAL_TYPES: result.types is not None and len(result.types) == len(xy),
        Need.COSTS_BY_PLACE: result.objective == pytest.approx(-result.aep_gwh - 1e-4 * xy[:, 0].mean()),
        Need.FIXED_TURBINES: np.isclose(xy, START[0], rtol=0, atol=1e-9).all(1).any(),
        Need.COUNTS_BY_PART: np.bincount(xy[:, 0] > 900).tolist() == [3, 3],
        Need.WIDE_SPACING: pdist(xy).min() >= 390,
        Need.CONSTRAINTS: np.linalg.norm(xy, axis=1).min() >= 450,
    }
    assert [need for need in needs if not has_kept.get(need, True)] == []
    assert result.feasible
    assert (np.abs(xy - [900, 700]) <= [1000 - SETBACK, 800 - SETBACK]).all()
    assert result.record["objective"][-1] == pytest.approx(result.objective, rel=1e-4)


@pytest.mark.quick
@pytest.mark.parametrize("kernel", GENERAL_KERNELS)
def test_a_kernel_is_refused_for_a_feature_that_it_does_not_declare(kernel):
    case = small_case("niayifar", blockage="rankine")
    assert case.flow.features >= {Feature.BLOCKAGE, Feature.DEPENDENT_WAKES, Feature.WAKES_BY_SPEED}
    if case.flow.features <= SERVED[kernel]:
        assert jaxfarm.evaluator(case, kernel=kernel).scorer.model.kernel_for(9) == kernel
        return
    with pytest.raises(jaxfarm.InputError, match=f"kernel: {kernel} cannot compute blockage; use fixed-point"):
        jaxfarm.evaluator(case, kernel=kernel)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("case", "settings", "cause"),
    [
        ("palk-wf4", {"search__method": "ga", "search__islands": 256, "search__population": 10_000}, "islands"),
        ("palk-wf4", {"search__islands": 256, "search__population": 10_000}, "islands"),
        ("iea37-16", {"search__method": "pso", "search__rows": 2}, "search.rows: the pso method does not take it"),
        ("iea37-16", {"search__mode": "array", "search__rows": 2}, "search.rows: the auto method does not take it"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(case, settings, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        jaxfarm.optimize(jaxfarm.load_case(case, settings=dotted(settings)), generations=1)


def test_rows_imply_a_start_in_rows():
    by_rows, by_both = (
        jaxfarm.optimize(jaxfarm.load_case("iea37-16", settings={"search": search}), method="gradient", generations=1)
        for search in ({"rows": 3}, {"rows": 3, "start": "rows"})
    )
    plain = jaxfarm.optimize("iea37-16", method="gradient", generations=1)
    assert by_rows.record["objective"][0] == by_both.record["objective"][0] != plain.record["objective"][0]


@pytest.mark.thorough
def test_a_method_that_cannot_choose_a_familys_types_says_so():
    result = jaxfarm.optimize("floating-multi", method="gradient", generations=1)
    assert re.search("gradient.*types", " ".join(result.summary["notes"]))


def test_a_nan_gradient_is_reported():
    def objective(score):
        return -score.aep_gwh + 1e-9 * ((score.xy - score.xy) ** 2).sum() ** 0.5

    result = jaxfarm.optimize("iea37-16", method="gradient", generations=3, objective=objective)
    assert "NaN" in " ".join(result.summary["warnings"])
