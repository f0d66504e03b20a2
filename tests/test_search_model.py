"""The search model: its kernels against plain sums, its figures against the exact model, and the searches on it."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxfarm
import reference
from farms import TALL, V80, dotted, scattered
from jaxfarm.evaluation.search_model import grid, model
from jaxfarm.evaluation.search_model.calibration import REFINED, frozen_wakes
from jaxfarm.evaluation.search_model.extent import extent_of
from jaxfarm.evaluation.trimming import trimmed
from jaxfarm.search import members
from jaxfarm_kernels import field
from suites import thorough_except

WEIBULL = {
    "directions": [0, 90, 180, 270],
    "probability": [0.1, 0.2, 0.3, 0.4],
    "scale": [8, 9, 10, 11],
    "shape": [2.3] * 4,
}
NEIGHBOURS = {"x": [-700, -700, -700, -1200], "y": [200, 900, 1700, 600]}


def real_case(wake="gauss", step=4, turbine=V80, **settings):
    wind = {"weibull": WEIBULL, "direction_step": step, "speed_step": 3, "turbulence_intensity": 0.07, "fine": False}
    return jaxfarm.load_case(turbine=turbine, wind=wind, wake=wake, settings=dotted(settings))


def on_grid(wake="gauss", **settings):
    cells = {"cells_along": 12, "cells_across": 14, "pitch_along": "5D", "pitch_across": "3D", "bearing": 20}
    return real_case(wake, site__grid=cells, **settings)


def in_square(**settings):
    square = [[0, 0], [3000, 0], [3000, 3000], [0, 3000]]
    return real_case(site={"boundary": {"polygon": square}, "min_spacing": "3D"}, **{"search__turbines": 30} | settings)


def plain_loss(wakes, xy, n):
    """Every pair in every direction, in float64."""
    directions = np.arange(len(wakes.flow.wind.directions))[:, None, None]
    offsets = xy[None, None, :n] - xy[None, :, None]
    with jax.enable_x64(True):
        terms = jax.jit(type(wakes).term)(wakes, directions, offsets[..., 0], offsets[..., 1], None, None)
    totals = np.asarray(terms).sum(1)
    deficits = np.minimum(np.sqrt(totals) if wakes.squared else totals, 1)
    return sum((np.asarray(each, float) * deficits**power).sum() for power, each in enumerate(wakes.losses, start=1))


def loss_of(score):
    return np.asarray(score.gross_aep_gwh * (1 - score.efficiency), float)


@pytest.mark.parametrize(
    "wake",
    thorough_except(
        ["jensen", "gauss", "iea37", "larsen", "niayifar", "turbopark", "park", "large-farm"], "large-farm"
    ),
)
def test_every_preset_has_the_exact_models_energy_and_gain(wake):
    """The gain is that of the thumb rule over a random layout, to which the model was not fitted."""
    case = on_grid(wake, step=6)
    thumb_rule = case.grid.thumb_rule()
    masks = np.stack([np.random.default_rng(1).permutation(thumb_rule.ravel()).reshape(case.grid.shape), thumb_rule])
    layouts = np.stack([case.grid.positions(each) for each in masks])
    exact = np.asarray(jaxfarm.evaluator(case)(layouts).aep_gwh, float)
    for found in jaxfarm.grid_evaluator(case, exact=False)(masks), jaxfarm.evaluator(case, exact=False)(layouts):
        np.testing.assert_allclose(found.aep_gwh, exact, rtol=0.015)
        np.testing.assert_allclose(np.diff(found.aep_gwh), np.diff(exact), rtol=0.2)


@pytest.mark.thorough
@pytest.mark.parametrize("wake", ["large-farm", "jensen"])
def test_searches_with_a_second_pass_gain_what_their_model_says_beside_a_neighbour(wake):
    case = on_grid(wake, step=6, neighbours=NEIGHBOURS, search__exact=False)
    for result in jaxfarm.optimize(case, method="ga", generations=600), jaxfarm.polish(case, generations=20):
        estimated = result.history.aep_gwh.values
        assert result.aep_gwh > 1.003 * result.baseline.aep_gwh
        assert estimated[-1] == pytest.approx(result.aep_gwh, rel=0.015)


def test_the_convolution_is_the_sum_over_pairs_with_neighbours_too():
    case = on_grid(neighbours=NEIGHBOURS)
    extent = extent_of(case)
    wakes = frozen_wakes(trimmed(case.flow), extent, case.geometry.min_spacing, REFINED)
    wakes = wakes.merged(wakes.span_for(extent.pitch, grid.MERGED_WIDTHS))
    masks = np.random.default_rng(0).random((2, 3, *case.grid.shape)) < 0.3
    plain = [
        plain_loss(wakes, np.vstack([case.grid.positions(mask), case.neighbours]), mask.sum())
        for mask in masks.reshape(-1, *case.grid.shape)
    ]
    score = jax.jit(lambda masks: jaxfarm.grid_evaluator(case, exact=False)(masks))(masks)
    np.testing.assert_allclose(loss_of(score).ravel(), plain, rtol=2e-3)


@pytest.mark.parametrize("wake", ["gauss", "niayifar"])
def test_a_move_changes_the_loss_and_the_field_as_scoring_afresh_does(wake, monkeypatch):
    monkeypatch.setattr(grid, "STRONG_SHARE", 1e-4)
    kernel = jaxfarm.grid_evaluator(on_grid(wake, search__turbines=41), exact=False).losses
    generator, fresh = (
        np.random.default_rng(2),
        jax.jit(lambda taken: field.field_of(kernel.tables, kernel.squared, taken)),
    )
    taken = generator.random((14, 12)) < 0.3
    source, target = (generator.permutation(np.argwhere(each))[:9].T.astype(np.int32) for each in (taken, ~taken))
    moves = field.Moves(source, target, np.resize(np.int32([1, 1, 0]), 9), np.resize(np.int32([1, 0, 1]), 9))

    def after(*chosen):
        changed = taken.copy()
        changed[*source[:, chosen]], changed[*target[:, chosen]] = 1 - moves.removes[[*chosen]], moves.adds[[*chosen]]
        return fresh(changed)

    before, loss = fresh(taken)
    changes = jax.jit(lambda: field.loss_changes(kernel.tables, kernel.squared, before, moves))()
    np.testing.assert_allclose(changes, [after(index)[1] - loss for index in range(9)], atol=0.01 * loss / taken.sum())
    move = jax.jit(field.moved)
    moved = move(kernel.tables, before, moves)
    np.testing.assert_allclose(moved.totals, after(*range(9))[0].totals, atol=2e-3 * field.UNIT)
    undone = move(kernel.tables, moved, field.Moves(target, source, moves.adds, moves.removes))
    np.testing.assert_array_equal(undone.totals, before.totals)


def test_pair_windows_and_their_gradient_are_those_of_all_pairs():
    xy = scattered(120, pitch=560)
    score = jaxfarm.evaluator(real_case(step=2, layout=dict(zip("xy", xy.T, strict=True))), exact=False)
    assert score.scorer.model.windows.most_near < 90
    assert loss_of(score(xy)) == pytest.approx(plain_loss(score.scorer.model.windows.wakes, xy, 120), rel=0.01)
    way = np.random.default_rng(0).normal(size=xy.shape)
    way -= 0.02 * (xy - xy.mean(0)) / 80
    slope = (jax.grad(lambda xy: -score(xy).aep_gwh)(xy) * way).sum()
    ahead, behind = (plain_loss(score.scorer.model.windows.wakes, xy + each * way, 120) for each in (0.5, -0.5))
    assert slope == pytest.approx(ahead - behind, rel=0.05)


@pytest.mark.thorough
def test_mixed_types_neighbours_and_odd_layouts():
    xy = scattered(20, pitch=650)
    layout = {"x": xy[:, 0], "y": xy[:, 1], "type": np.arange(20) % 2}
    case = real_case(turbine=[V80, TALL], layout=layout, neighbours=NEIGHBOURS | {"type": [1] * 4})
    score = jaxfarm.evaluator(case, exact=False)
    assert score(xy).aep_gwh == pytest.approx(float(jaxfarm.evaluator(case)(xy).aep_gwh), rel=0.01)
    on_one_spot = np.vstack([xy[:19], xy[:1]])
    assert np.isfinite(jax.grad(lambda xy: score(xy).aep_gwh)(on_one_spot)).all()
    with pytest.raises(jaxfarm.InputError, match="exact evaluator"):
        score.with_parameters({"wake.decay": 0.1})


def pinned_grid(**settings):
    case = on_grid(site__grid__blocked=[[[4, 6], [0, 5]]], neighbours=NEIGHBOURS, **settings)
    x, y = case.layout.T
    return jaxfarm.load_case(case, settings={"layout": {"x": x, "y": y, "fixed": [3, 20]}})


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"method": "ga", "generations": 520, "islands": 2},
        {"method": "anneal", "generations": 125, "count": "variable"},
        {"method": "auto", "generations": 125},
    ],
    ids=str,
)
def test_grid_searches_gain_report_exactly_and_resume(options, no_report):
    case = pinned_grid(objective={"model": "reddy", "q": 2.2})
    result = jaxfarm.optimize(case, **options)
    mask, n = case.grid.mask(result.layout), result.n_turbines
    assert not (mask & ~case.grid.allowed).any()
    assert mask[case.grid.mask(case.layout[list(case.fixed)])].all()
    assert (n == len(case.layout)) == ("count" not in options)
    assert result.objective < result.baseline.objective
    net = reference.energies(case, np.vstack([result.layout, case.neighbours]))[0]
    assert result.aep_gwh == pytest.approx(net[:, :n].sum(), rel=2e-5)
    model = result.summary["search_model"]
    assert model["error"] == pytest.approx(model["aep_gwh"] / result.aep_gwh - 1, abs=1e-6)
    assert 0 < abs(model["error"]) < 0.005

    jaxfarm.optimize(case, **options | {"generations": 77}, out="run")
    resumed = jaxfarm.optimize(out="run", resume=True, generations=options["generations"])
    np.testing.assert_array_equal(resumed.layout, result.layout)
    assert resumed.summary["evaluations"] == result.summary["evaluations"]


@pytest.mark.thorough
def test_a_sweep_compiles_once_and_its_members_equal_their_own_runs():
    case, options = (
        on_grid(objective={"model": "reddy", "q": 2}),
        {"method": "ga", "count": "variable", "generations": 200},
    )
    members.advance_all.clear_cache()
    runs = jaxfarm.sweep(case, {"objective.q": [1.0, 2.0, 3.0]}, **options).isel(seed=0)
    assert members.advance_all._cache_size() == 1
    assert (np.diff(runs.n_turbines) > 0).all()
    alone = jaxfarm.optimize(case, **options)
    np.testing.assert_array_equal(runs.layouts[1].dropna("turbine"), alone.layout)


@pytest.mark.thorough
def test_members_under_vmap_search_as_well(monkeypatch):
    monkeypatch.setattr("jaxfarm.search.grid.field_search.FieldSearch.runs_a_device", lambda *_: 4)
    runs = jaxfarm.sweep(case := on_grid(), seeds=3, method="ga", generations=400)
    assert (runs.aep_gwh > jaxfarm.evaluate(case).aep_gwh).all()


@pytest.mark.thorough
def test_the_papers_ga_scores_whole_layouts_on_it():
    result = jaxfarm.optimize(on_grid(), method="reddy-ga", generations=5)
    assert result.summary["evaluations"] == 5 * 34
    assert result.summary["search_model"]["aep_gwh"] == pytest.approx(float(result.history.aep_gwh[-1]))


@pytest.mark.parametrize(("method", "generations"), [("gradient", 25), ("auto", 18)])
@pytest.mark.thorough
def test_free_searches_gain_and_resume(method, generations, no_report):
    case = in_square(search__exact=False, search__method=method, neighbours=NEIGHBOURS)
    result = jaxfarm.optimize(case, generations=generations)
    assert not case.geometry.violations(result.layout, tolerance=0)
    assert (result.summary["baseline"]["name"], result.baseline.n_turbines) == ("regular array", 30)
    assert result.aep_gwh > (result.baseline.aep_gwh if method == "auto" else 1.005 * result.history.aep_gwh[0])
    assert abs(result.summary["search_model"]["error"]) < 0.005
    jaxfarm.optimize(case, generations=7, out="run")
    np.testing.assert_array_equal(
        jaxfarm.optimize(out="run", resume=True, generations=generations).layout, result.layout
    )


@pytest.mark.thorough
def test_a_misleading_model_cannot_make_the_result_worse_than_the_start(monkeypatch):
    def upside_down(*arguments):
        wakes = frozen_wakes(*arguments)
        return dataclasses.replace(wakes, losses=-wakes.losses)

    monkeypatch.setattr(grid, "frozen_wakes", upside_down)
    case = on_grid(wake={"preset": "gauss", "decay": 0.0333})
    np.testing.assert_array_equal(jaxfarm.optimize(case, method="ga", generations=50).layout, case.layout)


@pytest.mark.thorough
def test_it_is_chosen_where_the_exact_model_is_too_slow():
    for name, turbines, is_slow in [("large-free", 2275, True), ("large-free", 20, False), ("iea37-64", 64, False)]:
        assert model.is_exact_too_slow(jaxfarm.load_case(name), turbines) == is_slow
    assert jaxfarm.optimize(on_grid(step=90), method="ga", generations=1, exact=True).summary["search_model"] is None
