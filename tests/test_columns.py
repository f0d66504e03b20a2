"""Saying what a column is, for each kind of table."""

import numpy as np
import pytest

import jaxfarm
from farms import small_case, stated
from jaxfarm.cli.arguments import load, parse_columns
from jaxfarm.cli.options import OF_A_CASE
from samples import written

CURVE = "Stufe,Out,Net,Schub\n4,100,90,0.8\n8,900,800,0.8\n12,2000,1900,0.5\n25,2000,1900,0.1\n"
ROTOR = {"diameter": 80, "hub_height": 70}


def test_the_flag_names_its_file():
    assert parse_columns(["Time: UTC=time", "turbine:P (a=1)=power in kW", "boundary:1=x", "wind:v=ignore"]) == {
        "wind.columns": {"Time: UTC": "time", "v": "ignore"},
        "turbine.columns": {"P (a=1)": "power in kW"},
        "site.boundary.0.columns": {"1": "x"},
    }
    with pytest.raises(jaxfarm.InputError, match="HEADING=MEANING"):
        parse_columns(["wind_speed"])


def test_a_curve():
    with pytest.raises(jaxfarm.InputError, match='--column "turbine:HEADING=MEANING"'):
        small_case(turbine={"file": written("curve.csv", CURVE), **ROTOR})
    columns = {"stufe": "wind_speed", "Net": "power in kW", 4: "ct"}
    turbine = stated(small_case(turbine={"file": "curve.csv", "columns": columns, **ROTOR})).turbine
    assert (turbine.power_values[1], turbine.thrust_values[2]) == (800e3, 0.5)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("a,b\n0,0.5\n0.9,0\n", {"a": "x in km", "B": "y in km"}),
        ("x,y,p,q\n1,1,0,500\n7,2,900,0\n", {"p": "x", "q": "y"}),
        ("x,easting,y\n5,0,500\n6,900,0\n", {"x": "ignore"}),
        ("7,500,80,0\n3,0,80,900\n", {4: "x", 2: "y"}),
        ("Farm plan\nno,a,h,b\n7,500,80,0\n3,0,80,900\n", {4: "x", 2: "y"}),
    ],
)
def test_a_layout(content, columns):
    case = small_case(layout={"file": written("farm.csv", content), "columns": columns})
    np.testing.assert_allclose(case.layout, [[0, 500], [900, 0]])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"c": "name"}, "no single column 'c'.*'x', 'y'"),
        ({"x": "longitud"}, "did you mean 'longitude'"),
        ({"x": "x at 80 m"}, r"write MEANING \[in UNIT\]"),
        ({"x": "x in furlongs"}, "the unit of 'x'.*--column"),
        ({"y": "ignore"}, '--column "layout:'),
        ("x", "must give each heading its meaning"),
    ],
)
def test_a_faulty_statement(columns, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        small_case(layout={"file": written("farm.csv", "x,y\n0,0\n900,0\n"), "columns": columns})


def test_the_flag_adds_to_what_a_case_says():
    written("curve.csv", CURVE), written("rose.csv", "from,speed,probability\n270,8,1\n")
    (
        written("site.csv", "a,b\n0,0\n900,0\n0,900\n"),
        written("depths.csv", "x,y,t\n0,0,9\n999,0,9\n0,999,9\n999,999,9\n"),
    )
    case = """
format_version: 2
turbine: {file: curve.csv, diameter: 80, hub_height: 70, columns: {Stufe: wind_speed, Out: power in kW}}
wind: {file: rose.csv, columns: {from: wind_direction}}
wake: jensen
"""
    options = dict.fromkeys(OF_A_CASE) | {"case": written("case.yaml", case), "boundary": "site.csv"}
    flags = {"depth": "depths.csv", "column": ["turbine:Schub=ct", "boundary:a=x", "boundary:b=y", "depth:t=depth"]}
    loaded = stated(load(options | flags))
    assert (loaded.turbine.power_values[1], loaded.turbine.thrust_values[2]) == (900e3, 0.5)
    assert loaded.wind.rose.directions == [270]
