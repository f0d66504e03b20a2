"""The table by turbine and the layout's exports, with the user's own names."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

import jaxfarm
from farms import SHORT, TALL, small_case
from jaxfarm.evaluation.breakdown import score_layout
from jaxfarm.evaluation.turbine_table import figures_by_turbine

NAMES = ("=SUM(A1)", 'Å <&> "2", b', "007", "1e5", "no")
XY = np.array([[0, 0], [500, 100], [100, 600], [700, 700], [1200, 0]]) + np.array([430e3, 6150e3])


def named(**layout):
    return {"x": XY[:, 0], "y": XY[:, 1], "names": NAMES, **layout}


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("name,x,y\nA01,0,0\nA02,500,0", ("A01", "A02")),
        ("No;Turbine ID;X;Y\n1;007;0;0\n2;012;500;0", ("007", "012")),
        ("x,y,WTG\n0,0,12\n500,0,14", ("12", "14")),
        ("name,id,x,y\nRev,B1,0,0\nRev,B2,500,0", ("B1", "B2")),
        ("Molen,x,y\nNoord,0,0\nZuid,500,0", ("Noord", "Zuid")),
        ("name,x,y\nA01,0,0\nSubstation,200,0\nA02,500,0", ("A01", "A02")),
        ("id,x,y\n1,0,0\n2,500,0", None),
        ("turbine,x,y\nV80,0,0\nV80,500,0", None),
    ],
)
def test_names_are_read_from_a_sheet(text, names):
    Path("layout.csv").write_text(text)
    assert small_case(layout="layout.csv").turbine_names == names


def test_names_follow_the_turbines_that_are_the_same():
    case = small_case(layout=named())
    jaxfarm.init_case(case, "case.yaml")
    for xy, names in [
        (XY + 40, NAMES),
        (XY[::-1], NAMES[::-1]),
        (np.vstack([XY[3], XY[0] + 300]), (NAMES[3], "new-1")),
        (XY[:3] + 40, None),
    ]:
        assert case.replace(layout=xy).turbine_names == names
        assert jaxfarm.load_case("case.yaml", layout=xy).turbine_names == names
        assert jaxfarm.load_case(case, layout=xy).turbine_names == names
    with pytest.raises(jaxfarm.InputError, match="names: has 2 values, but x has 5"):
        small_case(layout=named(names=["A", "B"]))


def test_the_table_adds_up_and_every_export_reads_back(monkeypatch):
    monkeypatch.setattr("jaxfarm.report.pictures.save_pictures", lambda *_: None)
    monkeypatch.setattr("jaxfarm.report.page.save_page", lambda *_: None)
    others = {"x": [XY[0, 0] - 700], "y": [XY[0, 1]], "type": 0}
    settings = {"site.crs": "EPSG:32632", "assessment.losses.grid": 0.1}
    bare = small_case("gauss", turbine=[SHORT, TALL], layout=named(type=[0, 1, 0, 0, 1]), settings=settings)
    case = jaxfarm.load_case(bare, settings={"neighbours": others})
    summary = jaxfarm.evaluate(case, out="run").summary
    with Path("run/turbine_table.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == ["'=SUM(A1)", *NAMES[1:]]
    totals = {
        "gross_gwh": summary["gross_aep_gwh"],
        "own_loss_gwh": summary["assessment"]["waterfall"][0]["loss_gwh"],
        "neighbour_loss_gwh": summary["neighbour_losses"]["neighbours"]["alone_gwh"],
        "net_gwh": summary["aep_gwh"],
        "p50_gwh": summary["p50_gwh"],
    }
    assert {key: sum(float(row[key]) for row in rows) for key in totals} == pytest.approx(totals, rel=1e-4)
    assert np.isfinite(np.loadtxt("run/layout.csv", delimiter=",", skiprows=1)).all()
    for file in "turbine_table.csv", "layout.kml", "layout.shp", "layout.geojson", "layout.windio.yaml":
        again = small_case(turbine=[SHORT, TALL], layout=f"run/{file}", settings=settings)
        np.testing.assert_allclose(again.layout, XY, rtol=0, atol=1e-6)
        assert (again.turbine_names, again.turbine_types.tolist()) == (NAMES, [0, 1, 0, 0, 1]), file
    assert small_case(layout="run/layout.shp").site.crs == "EPSG:32632"


def test_the_mean_wind_is_the_free_wind_at_each_hub():
    weibull = {"directions": [0, 180], "probability": [0.5, 0.5], "scale": [9, 11], "shape": [2, 2]}
    wind = {"weibull": weibull, "height": 70, "shear": {"exponent": 0.1}, "fine": False}
    case = small_case(turbine=[SHORT, TALL], wind=wind, layout={"x": [0, 0], "y": [0, 600], "type": [0, 1]})
    figures = figures_by_turbine(case, case.full_layout, score_layout(case, case.full_layout), 1.0)
    at_70 = 10 * math.gamma(1.5)
    assert figures["mean_wind_m_s"] == pytest.approx([at_70, at_70 * (115 / 70) ** 0.1], rel=2e-3)
