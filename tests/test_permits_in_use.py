"""The permits from a user's files, through the searches, to the report."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import jaxfarm
from farms import TALL, scattered, small_case, stated
from jaxfarm.display.contours import contours_of, receptors_of
from jaxfarm.display.permit_tables import overview, remarks, tables
from jaxfarm.evaluation.feasibility import permit_facts, violations

CRS, PLACE = "EPSG:32632", np.array([380e3, 5900e3])
SQUARE = PLACE + np.array([[0, 0], [2400, 0], [2400, 2400], [0, 2400]])
HOMES = PLACE + np.array([[1200, 1250], [-300, 600], [2700, 1800]])
CROWD = HOMES[0] + scattered(5, pitch=300.0) - [200, 500]
NOISE = {"receptors": HOMES, "limit": 40, "sound_power": [85, 93, 98, 100, 99, 96, 90, 78]}
ALL = {
    "noise": NOISE,
    "flicker": {"receptors": HOMES, "limit": 8},
    "turbulence": {"class": "B"},
    "spacing": {"along": "6D", "across": "3D", "bearing": 270},
}
TABLE = "name,x,y,limit,height\nMill,381200,5901250,45,\n=Farm,379700,5900600,,1.5\n"


def on_land(constraints, **settings):
    settings = {"site.crs": CRS, "constraints": constraints} | settings
    return small_case(turbine=TALL, layout=CROWD, boundary=SQUARE, settings=settings)


def with_homes(text, name="homes.csv", **settings):
    Path(name).write_text(text)
    return on_land({"noise": NOISE | {"receptors": name}}, **settings)


@pytest.mark.quick
def test_a_receptors_own_limit_and_height_win():
    (noise,) = with_homes(TABLE).constraints
    assert (noise.limits.tolist(), noise.places.height.tolist()) == ([45, 40], [4, 1.5])
    assert noise.receptors.names == ("Mill", "=Farm")


@pytest.mark.quick
def test_one_table_serves_both_limits_and_a_column_can_be_named():
    Path("homes.csv").write_text("x,y,noise limit,flicker limit (h),Pegel\n381200,5901250,45,8,35\n")
    both = {"noise": NOISE | {"receptors": "homes.csv"}, "flicker": {"receptors": "homes.csv"}}
    assert [each.limits[0] for each in on_land(both).constraints] == [45, 8]
    named = on_land(both, **{"constraints.noise.receptors.columns": {"Pegel": "limit"}})
    assert [each.limits[0] for each in named.constraints] == [35, 8]


@pytest.mark.quick
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",45,", ",loud,", "homes.csv, line 2: .*'loud'"),
        (",45,", ",450,", "homes.csv, line 2: limit is '450'"),
        (",1.5", ",-1.5", "homes.csv, line 3: height is '-1.5'"),
        ("379700", "", "homes.csv, line 3"),
        (",590", ",190", "the nearest is .* km from the site"),
    ],
)
def test_a_bad_row_is_refused(old, new, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        with_homes(TABLE.replace(old, new))


@pytest.mark.quick
def test_receptors_in_degrees_are_projected():
    degrees = np.column_stack(pyproj.Proj(CRS)(*HOMES.T, inverse=True)).tolist()
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}, "properties": {"limit": limit}}
        for place, limit in zip(degrees, [None, 35, 45], strict=True)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (noise,) = with_homes(text, "homes.geojson").constraints
    assert noise.receptors.xy == pytest.approx(HOMES, abs=0.01)
    assert noise.limits.tolist() == [40, 35, 45]


@pytest.mark.quick
def test_a_saved_case_holds_its_receptors_and_takes_others():
    Path("homes.csv").write_text(TABLE)
    night = NOISE | {"model": "noise", "receptors": "homes.csv", "limit": 35, "enforce": False}
    case = on_land(ALL | {"night": night})
    jaxfarm.init_case(case, "saved/case.yaml")
    Path("homes.csv").rename("saved/beside.csv")
    saved = jaxfarm.load_case("saved/case.yaml")
    assert stated(saved) == stated(case)
    assert (len(saved.constraints), len(saved.enforced)) == (5, 4)
    changed = {"constraints.flicker.receptors.file": "saved/beside.csv", "constraints.noise": None}
    assert jaxfarm.load_case(saved, settings=changed).constraints[0].limits.tolist() == [45, 8]
    text = re.sub(r"receptors:.*\n(      .*\n)+", "receptors: beside.csv\n", Path("saved/case.yaml").read_text())
    Path("saved/case.yaml").write_text(text)
    assert jaxfarm.load_case("saved/case.yaml").constraints[0].limits.tolist() == [45, 40]


@pytest.mark.quick
@pytest.mark.parametrize(("key", "value"), [("noise.sound_power", 110), ("turbulence.class", "A")])
def test_a_rating_that_every_type_overrides_has_a_note(key, value):
    notes = jaxfarm.load_case("heath", settings={f"constraints.{key}": value}).notes
    assert any(note.startswith(f"constraints.{key} was not used") for note in notes)


def test_a_limit_that_the_neighbours_break_alone_is_refused_at_once():
    case = on_land({"noise": NOISE}).replace(neighbours=[HOMES[1] - [200, 0]])
    with pytest.raises(jaxfarm.InputError, match=r"with only the neighbours, noise is .* receptor 2 at .* is 40"):
        jaxfarm.optimize(case)


def with_one_limit_only_checked():
    Path("homes.csv").write_text(TABLE.replace("Mill", "<b>Mill"))
    return on_land({"noise": NOISE | {"receptors": "homes.csv"}, "spacing": ALL["spacing"] | {"enforce": False}})


def test_the_tables_and_the_contours():
    case = with_one_limit_only_checked()
    summary = {"constraints": permit_facts(case, case.full_layout)}
    values = summary["constraints"]["noise"]["values"]
    assert len(violations(case, case.full_layout)) == 1
    assert overview(summary)[1] == ["noise", "broken", "receptor 1 (<b>Mill)", f"{values[0]:.2f} dB(A)", "45.00"]
    assert remarks(summary)[0].startswith("Only checked: spacing of 6D along 270°")
    assert [is_broken for _, is_broken in tables(summary, None)[0].rows] == [True, False]
    assert [each.is_broken for each in receptors_of(summary)] == [True, False]
    contours = contours_of(case, case.layout)
    assert [each.name for each in contours] == ["noise 40 dB(A)", "noise 45 dB(A)", "noise 35 dB(A)"]
    assert case.constraints[0].values_at(case.full_layout, np.vstack(contours[0].paths)) == pytest.approx(40, abs=0.02)


@pytest.mark.thorough
def test_a_run_directory_has_the_tables():
    summary = jaxfarm.evaluate(with_one_limit_only_checked(), out="run").summary
    values = summary["constraints"]["noise"]["values"]
    by_receptor = pd.read_csv("run/receptor_table.csv")
    assert (by_receptor.name[1], list(by_receptor.value)) == ("'=Farm", pytest.approx(values, abs=1e-3))
    shares = pd.read_csv("run/turbine_table.csv").permit_spacing
    assert list(shares) == pytest.approx(summary["constraints"]["spacing"]["values"], abs=1e-6)
    page = Path("run/report.html").read_text()
    assert "&lt;b&gt;Mill" in page
    assert "<b>Mill" not in page


def on_a_hill():
    """With every limit, a buffer round the homes, and a steep strip along the site's east."""
    slope = {"limit": 10, "x": [379e3, 383e3], "y": [5899e3, 5903e3], "values": [[2, 2, 2, 25]]}
    return on_land(ALL, **{"site.slope": slope, "site.exclusions": [{"points": HOMES, "buffer": 400}]})


def test_a_search_keeps_the_noise_limit_from_a_start_that_breaks_it():
    case = on_land({"noise": NOISE})
    result = jaxfarm.polish(case, generations=30)
    assert violations(case, case.full_layout)
    assert result.feasible
    assert max(result.summary["constraints"]["noise"]["values"]) <= 40


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["auto", "gradient"])
def test_a_search_keeps_all_limits_together_and_resumes(method, no_report):
    case = on_a_hill()
    assert len(jaxfarm.evaluate(case).violations) == 5
    whole = jaxfarm.optimize(case, method=method, generations=12)
    assert whole.feasible
    assert whole.layout[:, 0].max() <= 382e3
    jaxfarm.optimize(case, method=method, generations=6, out="run")
    resumed = jaxfarm.optimize(out="run", resume=True, generations=12)
    assert resumed.layout == pytest.approx(whole.layout, abs=1e-3)
    assert jaxfarm.evaluate("run/case.yaml", "run/layout.csv").summary["constraints"] == whole.summary["constraints"]


@pytest.mark.thorough
def test_where_no_layout_can_the_message_names_the_limit_and_the_receptor():
    homes = {"x": HOMES[:, 0], "y": HOMES[:, 1], "limit": [None, 15, None], "names": ["A", "Clinic", "C"]}
    with pytest.raises(jaxfarm.InputError, match=r"(?s)no feasible .* noise is .* receptor 2 \(Clinic\) .* is 15$"):
        jaxfarm.optimize(on_land({"noise": NOISE | {"receptors": homes}}), generations=2)


@pytest.mark.thorough
def test_each_member_of_a_sweep_keeps_its_own_limit(no_report):
    case = on_land({"noise": NOISE})
    jaxfarm.sweep(case, {"constraints.noise.limit": [36, 42]}, method="gradient", generations=40, out="run")
    layouts = xr.load_dataset("run/sweep.nc").layouts.values.reshape(2, -1, 2)
    loudest = [max(jaxfarm.evaluate(case, xy).summary["constraints"]["noise"]["values"]) for xy in layouts]
    assert loudest[0] <= 36 < loudest[1] <= 42


@pytest.mark.thorough
def test_the_bundled_case_is_made_feasible_in_one_generation():
    assert not jaxfarm.evaluate("heath").feasible
    assert jaxfarm.optimize("heath", generations=1).feasible
