import jax
import numpy as np
import pytest

import jaxfarm
import reference
from experiments.borssele import borssele
from farms import V80, palk, public, rose, scattered, small_case
from jaxfarm.evaluation.stencils import pair_losses
from jaxfarm_kernels import gibbs, polynomial
from suites import thorough_except
from test_site import POLYGONS, UTM


def test_the_local_change_is_the_change_of_the_whole():
    evaluator = jaxfarm.grid_evaluator(case := palk(12, 12))
    terms, (top, left) = evaluator.losses.terms, polynomial.reach(evaluator.losses.terms)
    mask = np.random.default_rng(0).random((12, 12)) < 0.4
    cells = mask[4 - top : 8 + top, 4 - left : 8 + left, None].astype(np.float32)
    added = jax.jit(lambda cells: gibbs.added_loss(cells, terms, evaluator.losses.coefficients))(cells)

    def loss(row, column, taken):
        changed = mask.copy()
        changed[4 + row, 4 + column] = taken
        net, gross = reference.energies(case, case.grid.positions(changed))
        return gross.sum() - net.sum()

    for cell in [(0, 0), (1, 3), (3, 2)]:
        assert float(added[(*cell, 0)]) == pytest.approx(loss(*cell, True) - loss(*cell, False), abs=1e-5)


def test_pair_losses_are_those_of_two_turbines():
    case, offsets = small_case("niayifar"), np.array([[400.0, 10.0], [-150.0, -520.0]])
    energies = [reference.energies(case, np.array([[0, 0], offset])) for offset in offsets]
    np.testing.assert_allclose(
        pair_losses(case.flow, offsets), [(gross - net).sum() for net, gross in energies], rtol=1e-4
    )


def pinned_on_grid(count):
    case = palk(21, 9, "palk-wf3", site__grid__blocked=[[[6, 8], [0, 5]]], search__count=count, objective__q=3.2)
    mask = case.grid.thumb_rule()
    mask[0, 1] = True
    x, y = case.grid.positions(mask).T
    return jaxfarm.load_case(case, settings={"layout": {"x": x, "y": y, "fixed": [0, 1, 30]}})


@pytest.mark.parametrize(
    ("method", "count"),
    thorough_except(
        [("anneal", "variable"), ("auto", "fixed"), ("ga", "variable"), ("reddy-ga", "fixed")], ("ga", "variable")
    ),
)
def test_grid_searches_keep_count_blocked_cells_and_fixed_turbines(method, count):
    case = pinned_on_grid(count)
    result = jaxfarm.optimize(case, method=method, generations=125)
    mask = case.grid.mask(result.layout)
    assert not (mask & ~case.grid.allowed).any()
    assert mask[case.grid.mask(case.layout[list(case.fixed)])].all()
    assert (result.history.n_turbines == len(case.layout)).all() == (count == "fixed")
    assert result.efficiency > (0.8 if method == "reddy-ga" else 0.9) > result.baseline.efficiency


@pytest.mark.fine_check
def test_auto_is_the_default_and_stops_when_no_wake_is_left():
    result = jaxfarm.optimize("palk-wf3", time_limit=600)
    assert (result.summary["method"], result.summary["stopped_by"], result.efficiency) == ("auto", "optimum", 1)
    assert result.summary["fine"]["gain"]["aep_gwh"] < result.summary["gain"]["aep_gwh"] / 2
    assert "--fine" in result.summary["warnings"][0]


@pytest.mark.thorough
def test_auto_on_a_grid_without_a_polynomial():
    result = jaxfarm.optimize(palk(8, 7, wake="gauss", wind=rose()), generations=140)
    assert result.summary["kernel"] == "convolution"
    assert (np.diff(result.history.objective) <= 0).all()
    assert result.efficiency > result.baseline.efficiency + 0.01


@pytest.mark.thorough
def test_auto_beats_the_iea37_study():
    result = jaxfarm.optimize("iea37-16", generations=21, seed=3)
    assert reference.aep(result.case, result.layout) > 418.924
    assert not result.case.geometry.violations(result.layout, tolerance=0)


@pytest.mark.thorough
def test_auto_in_an_awkward_site_with_fixed_turbines_neighbours_and_a_users_objective_and_resumed(no_report):
    x, y = (UTM + np.array([[100.123, 100.456], [2900, 900]])).T
    neighbours = dict(zip("xy", (UTM + np.array([[-90, 1500], [-500, 500], [-500, 2500]])).T, strict=True))
    case = small_case(
        "iea37", settings={"site": POLYGONS, "layout": {"x": x, "y": y, "fixed": [0, 1]}, "neighbours": neighbours}
    )
    options = {"turbines": 12, "population": 4, "objective": lambda score: 1 / score.efficiency}
    result = jaxfarm.optimize(case, generations=14, **options)
    jaxfarm.optimize(case, generations=4, out="run", **options)
    extended = jaxfarm.optimize(case, generations=14, out="run", resume=True, **options)
    np.testing.assert_array_equal(extended.layout, result.layout)
    assert extended.summary["evaluations"] == result.summary["evaluations"]
    np.testing.assert_array_equal(result.layout[:2], case.layout)
    assert not case.geometry.violations(result.layout, tolerance=0)
    both = np.vstack([result.layout, case.neighbours])
    assert result.aep_gwh == pytest.approx(reference.energies(case, both)[0][:, :12].sum(), rel=1e-5)
    assert result.objective == pytest.approx(1 / result.efficiency)
    assert result.efficiency > 0.98


def test_neighbours_wakes_count_on_a_grid():
    x, y = (scattered(6) - [1500, 0]).T
    case = palk(4, 3, wake="jensen", turbine=V80, wind=rose(), site__grid__bearing=0, neighbours={"x": x, "y": y})
    net, gross = reference.energies(case, np.vstack([case.layout, case.neighbours]))
    score = jaxfarm.grid_evaluator(case)(case.grid.thumb_rule())
    assert score.aep_gwh == pytest.approx(net[:, :4].sum(), rel=1e-5)
    assert score.gross_aep_gwh == pytest.approx(gross[:, :4].sum(), rel=1e-5)


@pytest.mark.fine_check
def test_the_fine_option_optimises_what_the_check_scores():
    result = jaxfarm.polish("iea37-16", fine=True, generations=25)
    assert result.case.flow.wind.directions.size == 360
    assert result.summary["fine"]["gain"] == result.summary["gain"]
    assert result.summary["gain"]["aep_gwh"] > 0


@pytest.mark.parametrize(("number", "published"), [(3, 938.57363), (4, 2851.09641)])
def test_borssele_examples(number, published):
    case = borssele(public("iea37"), number)
    assert jaxfarm.evaluate(case).aep_gwh == pytest.approx(published, rel=1e-6)
    assert case.wind.fine is False, "a search would leave the benchmark's rose"


def test_fixed_turbines_that_break_the_site_are_refused():
    with pytest.raises(jaxfarm.InputError, match="must stay are not feasible"):
        jaxfarm.optimize(
            jaxfarm.load_case("iea37-16", settings={"layout": {"x": [0, 9, 500], "y": [0, 0, 0], "fixed": [0, 1]}})
        )
