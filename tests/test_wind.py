import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gamma

from farms import rose, small_case
from jaxfarm.wind import binning


@given(st.sampled_from([2, 12, 16, 100]), st.floats(0, 29), st.floats(0.5, 90), st.sampled_from(["constant", "linear"]))
def test_resampling_a_uniform_rose_leaves_no_gap_at_north(sectors, turn, step, spread):
    directions = np.sort((np.arange(sectors) * 360 / sectors + turn) % 360)
    fine = binning.resample_directions(
        binning.Rose(directions, np.ones(1), np.full((sectors, 1), 1 / sectors)), step, spread
    )
    assert fine.probability.sum() == pytest.approx(1)
    assert fine.probability.min() > (0.999 if spread == "constant" else 0.4) * fine.probability.max()


def test_a_sector_spreads_over_its_own_width():
    wind = rose((0, 30, 60, 180), (8,), direction_step=1)
    fine = small_case(wind=wind).flow.wind.probability[:, 0]
    assert fine[359] == pytest.approx(fine[1]) == pytest.approx(wind["rose"]["probability"][0, 0] / 30)
    assert not fine[76:165].any()


def test_directions_at_odd_steps_and_in_any_order():
    directions = np.arange(1, 101) * 3.6
    wind = small_case(wind=rose(directions[::-1], (9, 5))).flow.wind
    np.testing.assert_allclose(wind.directions, directions - 3.6, atol=1e-9)
    assert wind.probability[0, 0] == rose(directions, (9, 5))["rose"]["probability"][0, 1]


def test_resampled_speeds_keep_probability_and_mean():
    coarse, fine = (small_case(wind=rose(speeds=(4, 6, 8), speed_step=step)).flow.wind for step in (None, 0.5))
    assert fine.probability.sum() == pytest.approx(coarse.probability.sum())
    assert (fine.probability @ fine.speeds).sum() == pytest.approx((coarse.probability @ coarse.speeds).sum())


def test_weibull_sectors_have_their_mean():
    sectors = {
        "directions": [0, 120, 240],
        "probability": [20, 30.5, 49.5],
        "scale": [8, 9, 11],
        "shape": [2, 2.2, 2.5],
    }
    case = small_case(wind={"weibull": sectors})
    mean = np.array([0.2, 0.305, 0.495]) @ (np.array([8, 9, 11]) * gamma(1 + 1 / np.array([2, 2.2, 2.5])))
    wind, _ = case.wind.binned
    assert (wind.probability @ wind.speeds).sum() == pytest.approx(mean, rel=1e-4)
    assert case.flow.wind.directions.size == 360
    assert any("percentages" in note for note in case.notes)


def test_a_series_is_counted_across_north():
    wind = small_case(
        wind={"series": {"directions": [359, 2, 360, 91], "speeds": [7.9, 8.2, 0, 5]}, "direction_step": 30}
    ).flow.wind
    assert (wind.probability[0, 8], wind.probability[0, 0], wind.probability[3, 5]) == (0.5, 0.25, 0.25)


@pytest.mark.parametrize(
    ("values", "total", "said"),
    [([0.2, 0.5], 0.7, "30.0% of the year"), ([20.5, 49.5], 0.7, "percentages"), ([900, 4000], 1, "counts")],
)
def test_fractions_percentages_and_counts(values, total, said):
    case = small_case(wind={"rose": {"directions": [0], "speeds": [7, 9], "probability": [values]}})
    assert case.flow.wind.probability.sum() == pytest.approx(total)
    assert said in " ".join(case.notes)
