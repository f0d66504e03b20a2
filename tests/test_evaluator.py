import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfarm
import reference
from farms import TALL, rose, scattered, small_case
from flows import CASES, SHEARED, UTM, N
from jaxfarm.evaluation import cores, energy
from jaxfarm.evaluation.breakdown import score_layout
from jaxfarm.evaluation.flow_map import speeds_at
from jaxfarm.evaluation.model import exact_model
from jaxfarm.evaluation.search_model.refitting import exact_losses


@pytest.mark.quick
@pytest.mark.parametrize("name", CASES)
def test_each_turbine_and_direction_agrees_with_the_reference(name):
    case, xy = small_case(**CASES[name]), scattered(N) + UTM
    ours, (net, gross) = jaxfarm.evaluator(case).dataset(xy), reference.energies(case, xy)
    assert net.sum() < 0.98 * gross.sum()
    np.testing.assert_allclose(ours.aep_gwh.transpose("direction", "turbine"), net, rtol=5e-5)
    np.testing.assert_allclose(ours.gross_aep_gwh, gross, rtol=2e-6)
    np.testing.assert_array_equal(ours.x, xy[:, 0])


def test_no_neighbour_is_dropped_from_a_crowd_over_several_segments():
    """Every turbine of a line stands in all the wakes upstream, so any fixed neighbour list would overflow."""
    case = small_case({"preset": "gauss", "superposition": "linear", "decay": 0.1}, wind=rose((270.0, 91.0), (9.0,)))
    xy = np.random.default_rng(0).permutation(np.column_stack([np.arange(1100) * 500.0, np.sin(np.arange(1100)) * 200]))
    np.testing.assert_allclose(jaxfarm.evaluator(case).dataset(xy).aep_gwh, reference.energies(case, xy)[0], rtol=3e-4)


def test_speeds_above_rated_are_solved_only_when_wakes_reach_them():
    """At 1.2 diameters apart, wakes cost power up to the cut-out."""
    case = small_case("jensen", wind=rose((270.0, 200.0), np.arange(3.0, 26)))
    score = jaxfarm.evaluator(case)
    assert score.scorer.model.speeds_with_loss == (1, 17)
    for pitch in 1000.0, 96.0:
        xy = np.column_stack([np.arange(70) % 35 * pitch, np.arange(70) // 35 * 9000.0])
        np.testing.assert_allclose(score.dataset(xy).aep_gwh, reference.energies(case, xy)[0], rtol=5e-5)


def test_a_slow_score_in_pieces_is_the_same(monkeypatch):
    case, layouts = (
        small_case("iea37", wind=rose(np.arange(0, 360, 360 / 13))),
        np.stack([scattered(7), scattered(7, 1)]),
    )
    monkeypatch.setattr(cores, "SLOW_SECONDS", 0.0)
    found = jaxfarm.evaluator(case)(layouts[None])
    np.testing.assert_allclose(found.aep_gwh, [[reference.aep(case, xy) for xy in layouts]], rtol=1e-5)
    assert jax.jit(lambda: jaxfarm.evaluator(case)(layouts[0]).aep_gwh)() == pytest.approx(found.aep_gwh[0, 0])


def test_a_large_farms_far_pairs_and_its_gradient_on_all_cores(monkeypatch):
    """Past 256 turbines float32 takes a cheaper formula for far pairs."""
    case, xy = (
        small_case("niayifar", wind=rose(speeds=(7.3, 11.4), turbulence_intensity=0.1)),
        scattered(260, pitch=560),
    )
    monkeypatch.setattr(cores, "SLOW_SECONDS", 0.0)
    score = jaxfarm.evaluator(case)
    aep, slope = jax.value_and_grad(lambda xy: score(xy).aep_gwh)(xy - xy.mean(0))
    assert float(aep) == pytest.approx(reference.aep(case, xy), rel=2e-6)
    way = np.sign(slope).astype(float)
    ahead, behind = (reference.aep(case, xy + step * way) for step in (0.002, -0.002))
    assert float(np.vdot(slope, way)) == pytest.approx((ahead - behind) / 0.004, rel=2e-3)


def test_properties_hold_for_random_farms():
    case = small_case("jensen", wind=rose(np.arange(0, 360, 45.0)))
    score, layouts = jaxfarm.evaluator(case), np.stack([scattered(12, seed) for seed in range(8)])
    aep = score(layouts).aep_gwh
    np.testing.assert_allclose(aep, [reference.aep(case, xy) for xy in layouts], rtol=1e-5)
    np.testing.assert_allclose(score(layouts[:, ::-1] + UTM).aep_gwh, aep, rtol=1e-6)
    assert (score(layouts * 1.5).aep_gwh > aep).all()
    np.testing.assert_allclose(jax.jit(jax.vmap(score))(layouts).aep_gwh, aep, rtol=1e-6)
    assert score.dataset(layouts.reshape(2, 4, 12, 2)).aep_gwh.dims == ("layout_0", "layout_1", "direction", "turbine")


def test_a_large_farm_on_a_fine_rose_is_taken_in_chunks():
    score = jaxfarm.evaluator(small_case("gauss", wind=rose(np.arange(360.0), np.arange(3.0, 26))))
    compiled = jax.jit(lambda xy: score(xy).aep_gwh).lower(jnp.zeros((20_000, 2))).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 400e6


def test_chunks_change_neither_value_nor_gradient(monkeypatch):
    case, xy = small_case("iea37", wind=rose(np.arange(0, 360, 360 / 13))), scattered(7)

    def traced_afresh():
        return jax.jit(jax.value_and_grad(lambda xy: jaxfarm.evaluator(case).scorer.score(jaxfarm.Layout(xy)).aep_gwh))

    whole = traced_afresh()(xy)
    monkeypatch.setattr(energy, "values_at_once", lambda: 1)
    monkeypatch.setattr(energy, "KEPT_FOR_GRADIENT", 1)
    chunked = traced_afresh()(xy)
    np.testing.assert_allclose(chunked[0], whole[0], rtol=1e-6)
    np.testing.assert_allclose(chunked[1], whole[1], atol=1e-7)


def test_a_lone_turbine_and_none():
    score = jaxfarm.evaluator(small_case())
    assert score(np.zeros((1, 2))).efficiency == 1
    assert score(np.zeros((0, 2))).aep_gwh == 0


def test_two_types_with_one_name_stay_apart():
    twins = [TALL, TALL | {"power_values": [0, 0.55e6, 2e6, 2e6]}]
    layout = {"x": [0, 0], "y": [0, 50_000], "type": [0, 1]}
    gross = jaxfarm.evaluate(small_case("iea37", turbine=twins, settings={"layout": layout})).dataset.gross_aep_gwh.sum(
        "direction"
    )
    assert float(gross[0]) == pytest.approx(2 * float(gross[1]))
    with pytest.raises(jaxfarm.InputError, match="several turbine types are called 'tall'"):
        small_case(turbine=twins, settings={"layout": layout | {"type": ["tall", "tall"]}})


def test_a_changed_turbine_brings_its_own_hub_height():
    changed = jaxfarm.load_case(small_case(wind=SHEARED), turbine=TALL)
    expected = reference.aep(small_case(wind=SHEARED, turbine=TALL), np.zeros((1, 2)))
    assert jaxfarm.evaluator(changed)(np.zeros((1, 2))).aep_gwh == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("direction", [0, 135, 270])
def test_the_flow_map_has_its_wake_downwind(direction):
    toward = -np.array([np.sin(np.radians(direction)), np.cos(np.radians(direction))])
    points = UTM + 400 * np.array([toward, -toward, [toward[1], -toward[0]]])
    speeds = speeds_at(small_case(), UTM[None], points, direction, 8.0)
    np.testing.assert_allclose(speeds, [8 * (1 - (1 - np.sqrt(1 - 0.806)) / 1.4**2), 8, 8], rtol=1e-5)


@pytest.mark.parametrize(
    ("xy", "cause"), [(np.zeros((4, 3)), "shaped"), ([[0, 0], [np.nan, 1]], r"\[1, 0\] is not a finite")]
)
def test_bad_coordinates(xy, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        jaxfarm.evaluator(small_case())(xy)


def test_a_traced_nan_is_not_scored_as_free_wind():
    assert np.isnan(jaxfarm.evaluator(small_case("iea37"))(jnp.array([[0, 0], [np.nan, 1]])).aep_gwh)


def test_a_correction_of_the_search_model_is_scored_by_the_results_program():
    case, layout = small_case("iea37"), jaxfarm.Layout(scattered(9))
    whole = score_layout(case, layout)
    compiled = cores._energies._cache_size()
    losses = exact_losses(exact_model(case), layout, np.array([0, 2]))
    assert cores._energies._cache_size() == compiled
    np.testing.assert_allclose(losses, whole.loss[[0, 2]].sum(0), rtol=1e-4, atol=1e-6)


def test_a_fine_rose_is_scored_by_the_coarse_ones_program():
    coarse, xy = small_case("iea37", wind=rose(np.arange(0, 360, 360 / 11))), scattered(9)
    fine = jaxfarm.load_case(coarse, settings={"wind.direction_step": 5})
    score_layout(coarse, jaxfarm.Layout(xy))
    compiled = cores._energies._cache_size()
    found, net = score_layout(fine, jaxfarm.Layout(xy), like=coarse), reference.energies(fine, xy)[0]
    assert cores._energies._cache_size() == compiled
    np.testing.assert_allclose(found.gross - found.loss, net, rtol=5e-5)
    assert found.score.aep_gwh == pytest.approx(net.sum(), rel=1e-6)
