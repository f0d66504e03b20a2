"""P50 and P90 against plain arithmetic, the second opinion, and the table of layouts and models."""

import json
import pickle
import shutil
from pathlib import Path
from unittest.mock import Mock

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxfarm
from farms import DATA, LINE, offshore, rose, small_case
from jaxfarm.api import second_opinion
from jaxfarm.api.baseline import own_layout
from jaxfarm.api.fine_check import FineCheck
from jaxfarm.io.case_writer import case_as_yaml

STATED = {
    "losses": {"availability": 0.03, "icing, blades": 0.00001},
    "uncertainty": {"wind_speed": 0.04, "energy": 0.05, "interannual": 0.06},
    "years": 25,
}
SPEEDS = np.array([6.3, 9.4, 25.0])
IN_THE_WIND = LINE[:, :1] * np.array([[1, np.tan(np.radians(2))]])
BENT = LINE + np.array([[0, 0], [0, 260], [0, 520], [0, 780]])


def farm(wake="jensen", layout=LINE, speeds=SPEEDS, **settings):
    return small_case(wake, layout=layout, wind=rose(speeds=speeds), settings=settings)


def saved(name, layout):
    np.savetxt(name, layout, delimiter=",", header="x,y", comments="")
    return name


def test_p50_and_p90_are_plain_arithmetic():
    summary = jaxfarm.evaluate(farm(assessment=STATED)).summary
    slower, aep, faster = (jaxfarm.evaluate(farm(speeds=SPEEDS * each)).aep_gwh for each in (0.99, 1, 1.01))
    p50, s = aep * 0.97 * 0.99999, (faster - slower) / 0.02 / aep
    assert summary["aep_gwh"] == aep
    assert summary["p50_gwh"] == pytest.approx(p50, rel=1e-12)
    assert summary["capacity_factor"] == pytest.approx(p50 * 1000 / (4 * 2 * 8760))
    assert summary["assessment"]["sensitivity"] == pytest.approx(s, rel=1e-4)
    assert summary["assessment"]["notes"] == []
    assert summary["p90_gwh"] == summary["assessment"]["exceedance"]["life"]["p90_gwh"]

    summary = jaxfarm.evaluate(farm(speeds=SPEEDS / 2, assessment=STATED)).summary
    s = summary["assessment"]["sensitivity"]
    assert 0.3 < s < 3
    for span, years in {"one_year": 1, "life": 25}.items():
        sigma = np.sqrt((s * 0.04) ** 2 + 0.05**2 + (s * 0.06) ** 2 / years)
        levels = {
            f"p{p}_gwh": summary["p50_gwh"] * (1 - z * sigma) for p, z in ((75, 0.6745), (90, 1.2816), (99, 2.3263))
        }
        assert summary["assessment"]["exceedance"][span] == pytest.approx(levels | {"sigma": sigma})


def test_nothing_is_assumed_silently_or_scored_needlessly(monkeypatch):
    monkeypatch.setattr("jaxfarm.evaluation.assessment.score_layout", None)
    summary = jaxfarm.evaluate(farm()).summary
    assert (summary["p50_gwh"], summary["p90_gwh"]) == (summary["aep_gwh"], None)
    losses, uncertainty = summary["assessment"]["notes"]
    assert "assessment.losses" in losses
    assert "assessment.uncertainty" in uncertainty
    summary = jaxfarm.evaluate(farm(assessment={"uncertainty": {"energy": 0.1, "years": 10}})).summary
    assert summary["p90_gwh"] == pytest.approx(summary["aep_gwh"] * (1 - 0.12816))
    assert summary["assessment"]["years"] == 10
    assert "wind_speed and .interannual" in summary["assessment"]["notes"][1]


def test_neighbours_have_their_own_step():
    summary = jaxfarm.evaluate(farm(neighbours={"x": [-500], "y": [0]}, assessment={"losses": {"grid": 0.1}})).summary
    alone, steps = jaxfarm.evaluate(farm()), summary["assessment"]["waterfall"]
    assert [each["name"] for each in steps] == ["own wakes", "neighbours' wakes", "grid"]
    shares = 1 - alone.efficiency, 1 - summary["aep_gwh"] / alone.aep_gwh, 0.1
    assert [each["share"] for each in steps] == pytest.approx(shares, abs=1e-6)
    assert shares[1] > 1e-3
    assert summary["gross_aep_gwh"] - sum(each["loss_gwh"] for each in steps) == pytest.approx(summary["p50_gwh"])


def test_blockage_has_its_own_step():
    summary = jaxfarm.evaluate(farm(blockage="rankine")).summary
    own, blockage = summary["assessment"]["waterfall"]
    assert own["share"] == pytest.approx(1 - jaxfarm.evaluate(farm()).efficiency, abs=1e-6)
    assert (blockage["name"], blockage["loss_gwh"]) == ("blockage", pytest.approx(summary["blockage_loss_gwh"]))


@pytest.mark.parametrize("scale", [7, 11])
def test_weibulls_are_as_sensitive_as_their_scale_where_the_curve_ends_on_the_last_bin(scale):
    def scaled(factor, **parts):
        wind = jaxfarm.Wind.from_weibull([0, 180], [0.5, 0.5], [scale * factor] * 2, [2, 2], direction_step=180)
        return jaxfarm.evaluate(farm(layout=LINE[:1]).replace(wind=wind, **parts))

    result = scaled(1, assessment=STATED)
    s = (scaled(1.01).aep_gwh - scaled(0.99).aep_gwh) / 0.02 / result.aep_gwh
    assert result.summary["assessment"]["sensitivity"] == pytest.approx(s, rel=0.01)


def test_a_map_of_weibulls_is_as_sensitive_as_its_scale():
    def mapped(factor, **parts):
        layers = {"scale": factor * np.array([[[[7.0, 8.0]]] * 2]), "shape": [[[[2.0]]]], "probability": [[[[0.5]]]]}
        stated = {"x": [-100, 3100], "y": [0], "directions": [90, 270]} | layers
        return jaxfarm.evaluate(farm().replace(wind={"map": stated, "direction_step": 180}, **parts))

    result = mapped(1, assessment=STATED)
    s = (mapped(1.01).aep_gwh - mapped(0.99).aep_gwh) / 0.02 / result.aep_gwh
    assert result.summary["assessment"]["sensitivity"] == pytest.approx(s, rel=0.01)


def test_cables_and_availability_count_once():
    losses = {"Availability": 0.03, "curtailment": 0.02}
    case = offshore(cost__availability=0.95, cost__cables__router="estimate", assessment={"losses": losses})
    summary = jaxfarm.evaluate(case).summary
    generated, cables = summary["gross_aep_gwh"] * summary["efficiency"], summary["cables"]["loss_gwh"]
    assert summary["p50_gwh"] == pytest.approx((generated - cables) * 0.95 * 0.98, rel=1e-6)
    shares = {"own wakes": 1 - summary["efficiency"], "cables": cables / generated, "availability": 0.05}
    found = {each["name"]: each["share"] for each in summary["assessment"]["waterfall"]}
    assert found == pytest.approx(shares | {"curtailment": 0.02}, abs=1e-6)
    assert "losses.Availability was left out" in summary["assessment"]["notes"][0]
    assert summary["assessment"]["years"] == 25


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("losses.icing=3", "assessment.losses.icing: must be a fraction"),
        ("losses.icing=3%", "0.03 for 3 %"),
        ("losses=0.1", "give each fraction a name"),
        ("uncertainty.energy=-0.1", "assessment.uncertainty.energy: must be a fraction"),
        ("uncertainty.windspeed=0.1", "did you mean 'wind_speed'"),
        ("years=0", "assessment.years"),
    ],
)
def test_bad_keys_are_named(setting, words, cli):
    ran = cli("evaluate", "iea37-16", "--set", f"assessment.{setting}")
    assert (ran.status, words in ran.err) == (2, True), ran.err


def test_the_section_survives_a_case_file_and_shows_in_the_table(cli):
    Path("case.yaml").write_text(case_as_yaml(farm(speeds=SPEEDS / 2, assessment=STATED)))
    assert jaxfarm.load_case("case.yaml").assessment.losses == STATED["losses"]
    summary, table = cli("evaluate", "case.yaml", "--json").json, cli("evaluate", "case.yaml").out
    assert all(f"{summary[name]:,.3f}" in table for name in ("p50_gwh", "p90_gwh"))
    assert "icing, blades" in table


def test_an_older_run_is_assessed_for_its_report(monkeypatch):
    shutil.copytree(DATA / "format_1" / "gradient", "run")
    shown = []
    monkeypatch.setattr("jaxfarm.api.reporting._save_report", lambda folder, result, summary, *_: shown.append(summary))
    jaxfarm.write_report("run")
    assert shown[0]["p50_gwh"] == pytest.approx(shown[0]["aep_gwh"], rel=1e-5)
    assert shown[0]["second_opinion"] is None


@pytest.fixture
def _with_second_opinion(real_second_opinion, monkeypatch):
    monkeypatch.setattr(second_opinion, "under_another_wake", real_second_opinion)


@pytest.mark.usefixtures("_with_second_opinion")
@pytest.mark.parametrize(("layout", "warns"), [(BENT, False), (LINE, True)])
def test_the_second_opinion_is_the_other_models_score(layout, warns):
    """LINE steps out of a Gaussian's core, but stays inside the wider wake of turbulent air."""
    case = farm("gauss", IN_THE_WIND)
    check = FineCheck(case, own_layout(case))
    found = jaxfarm.evaluate(case, layout)
    result = jaxfarm.Result(case, found.full_layout, found.breakdown, check.start())
    facts = second_opinion.SecondOpinion(check, True).added_to(result).search
    before, after = (jaxfarm.evaluate(farm("niayifar", each)).aep_gwh for each in (IN_THE_WIND, layout))
    kept = (after - before) / (found.aep_gwh - jaxfarm.evaluate(case).aep_gwh)
    expected = {"wake": "niayifar", "aep_gwh": after, "baseline_aep_gwh": before, "gain": after / before - 1}
    expected |= {"objective": -after, "baseline_objective": -before, "directions": 3}
    assert facts["second_opinion"] == pytest.approx(expected | {"share_kept": kept})
    assert bool(facts["warnings"]) == (kept < 0.5) == warns


@pytest.mark.thorough
@pytest.mark.usefixtures("_with_second_opinion")
def test_a_search_has_one_unless_told_not_to_and_resumes_with_other_losses(cli, monkeypatch):
    monkeypatch.setattr("jaxfarm.api.reporting._save_report", lambda *_: None)
    words = "optimize", "palk-wf1", "--set", "site.grid.cells_across=12", "--method", "ga", "--out", "run"
    ran = cli(*words, "--generations", 5)
    opinion = json.loads(Path("run/summary.json").read_text())["second_opinion"]
    assert opinion["wake"] == "niayifar"
    assert f"{opinion['objective'] / opinion['baseline_objective'] - 1:+.2%}. The change in weighted" in ran.out
    more = "--resume", "--no-second-opinion", "--set", "assessment.losses.grid=0.5", "--json"
    summary = cli(*words, "--generations", 6, *more).json
    assert (summary["second_opinion"], summary["p50_gwh"]) == (None, summary["aep_gwh"] / 2)


@pytest.mark.thorough
@pytest.mark.usefixtures("_with_second_opinion")
def test_a_report_that_fails_costs_the_summary_nothing(monkeypatch):
    monkeypatch.setattr("jaxfarm.api.reporting._save_report", Mock(side_effect=MemoryError))
    case = jaxfarm.load_case("palk-wf1", settings={"site.grid.cells_across": 12})
    with pytest.raises(MemoryError):
        jaxfarm.optimize(case, method="ga", generations=5, out="run")
    stored, unsaved = Path("run/summary.json").read_text(), jaxfarm.optimize(case, method="ga", generations=5).summary
    assert unsaved["second_opinion"]["gain"] is not None
    for key in "second_opinion", "fine", "p50_gwh":
        assert json.loads(stored)[key] == unsaved[key]


@pytest.mark.usefixtures("_with_second_opinion")
def test_without_a_run_directory_it_waits_for_the_summary_and_is_taken_once(monkeypatch):
    taken = Mock(side_effect=second_opinion.gains)
    monkeypatch.setattr(second_opinion, "gains", taken)
    case = jaxfarm.load_case("palk-wf1", settings={"site.grid.cells_across": 12})
    result = jaxfarm.optimize(case, method="ga", generations=5)
    copied = pickle.loads(pickle.dumps(result))
    assert not taken.called
    opinion, calls = result.summary["second_opinion"], taken.call_count
    assert (result.summary["second_opinion"]["wake"], taken.call_count) == ("niayifar", calls)
    assert copied.summary["second_opinion"] == opinion


def test_scores_in_the_background_have_the_callers_precision():
    check = FineCheck(farm(), None)
    for is_double in False, True:
        with jax.enable_x64(is_double):
            assert check.in_background(jnp.zeros, 1).result().dtype == jnp.zeros(1).dtype == f"f{4 + 4 * is_double}"


def test_only_a_score_that_would_be_slow_takes_fewer_directions(real_second_opinion):
    case = jaxfarm.load_case("large-grid", settings={"search.time_limit": 600})
    assert real_second_opinion(case).step is None
    other = real_second_opinion(jaxfarm.load_case("large-grid", wake="large-farm"))
    assert (other.wake, other.case.flow.wind.directions.size * other.step) == ("turbopark", 360)
    assert other.step > 1


def test_compare_gives_every_layout_under_every_model(cli):
    Path("case.yaml").write_text(case_as_yaml(farm()))
    words = "compare", "case.yaml", "--layout", saved("=line.csv", LINE), "--layout", saved("bent.csv", BENT)
    words += "--wake", "gauss", "--wake", "case", "--out", "table.csv"
    rows = cli(*words, "--json").json["rows"]
    expected = [[jaxfarm.evaluate(farm(wake, xy)).aep_gwh for wake in ("gauss", "jensen")] for xy in (LINE, BENT)]
    assert [row["aep_gwh"] for row in rows] == np.ravel(expected).tolist()
    assert rows[3]["gain"] == pytest.approx(expected[1][1] / expected[0][1] - 1)
    written = pd.read_csv("table.csv")
    assert written.layout.tolist() == ["'=line.csv"] * 2 + ["bent.csv"] * 2
    np.testing.assert_allclose(written.aep_gwh, np.ravel(expected))
    assert "exists already" in cli(*words).err
    assert f"{expected[1][0]:,.3f}" in cli(*words, "--overwrite").out

    table = jaxfarm.compare(farm(), {"line": LINE, "bent": BENT}, ["gauss", "jensen"])
    assert table.aep_gwh.sel(layout="bent", wake="gauss") == expected[1][0]
    with pytest.raises(jaxfarm.InputError, match="did you mean 'gauss'"):
        jaxfarm.compare(farm(), wakes=["gaus"])
