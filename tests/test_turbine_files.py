import numpy as np
import pytest

import jaxfarm
from farms import small_case, stated
from samples import CURVES, WTG, written

SIZE = {"diameter": 240, "hub_height": 150}


def turbine_of(file, **keys):
    return stated(small_case(turbine={"file": file, **keys})).turbine


def test_a_wtg_file_gives_its_table_for_standard_air_up_to_cut_out():
    turbine = turbine_of(written("small.wtg", WTG.encode("utf-16")))
    assert (turbine.name, turbine.diameter, turbine.hub_height) == ("Small", 80, 70)
    assert (turbine.power_speeds, turbine.power_values) == ([4, 12, 20], [6e4, 2e6, 2e6])
    thin, factor = turbine_of("small.wtg", table=1), (1.1 / 1.225) ** (1 / 3)
    assert (thin.power_speeds[0], thin.power_speeds[-1]) == (4, 25)
    assert thin.power_speeds[1] == pytest.approx(25 * factor)
    with pytest.raises(jaxfarm.InputError, match="entities"):
        turbine_of(written("bomb.wtg", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'))


@pytest.mark.parametrize(
    "content",
    [
        CURVES,
        "CT;POWER (MW);WS\n0,82;0,07;3\n0,8;4,3;7\n0,77;15;10,6\n0,05;15;25\n",
        "ws,P,ct\n25,15000000,0.05\n3,70000,0.82\n7,4300000,0.8\n10.6,15000000,0.77\n",
        "speed\tpower\tthrust\tct\nm/s\tkW\tkN\t-\n3\t70\t590\t0.82\n7\t4300\t1\t0.8\n10.6\t15000\t1\t0.77\n25\t15000\t1\t0.05\n",
    ],
)
def test_curves_in_any_unit(content):
    turbine = turbine_of(written("curves.csv", content), **SIZE)
    np.testing.assert_allclose(turbine.power_values, [7e4, 4.3e6, 15e6, 15e6])
    assert turbine.thrust_values == [0.82, 0.8, 0.77, 0.05]


def test_what_a_table_lacks_is_asked_for_by_its_flag(cli):
    written("curves.csv", "wind_speed,power_kw\n3,70\n11,15000\n25,15000\n25,0\n")
    parts = "init", "iea37-16", "mine.yaml", "--turbine", "curves.csv"
    assert "--diameter and --hub-height and --thrust" in cli(*parts).err
    assert cli(*parts, "--diameter", 240, "--hub-height", 150, "--thrust", 0.7).status == 0
    turbine = stated(jaxfarm.load_case("mine.yaml")).turbine
    assert (turbine.power_speeds, turbine.thrust_values) == ([3, 11, 25, 25.001], [0.7, 0.7])


@pytest.mark.parametrize(
    ("table", "watts"),
    [
        ("{wind_speed: [3, 10], power: [0, 2000], thrust_coefficient: [0.8, 0.7]}", 2e6),
        ("{wind_speed: [3, 10], power: [0, 0.4], thrust: [0.8, 0.7]}", 0.4 * 0.5 * 1.225 * np.pi * 50**2 * 1000),
    ],
)
def test_floris_4_lists_kilowatts_and_floris_3_the_coefficient(table, watts):
    turbine = turbine_of(written("t.yaml", f"hub_height: 90\nrotor_diameter: 100\npower_thrust_table: {table}"))
    assert (turbine.power_values[-1], turbine.thrust_values) == (pytest.approx(watts), [0.8, 0.7])


def test_a_turbine_that_the_free_wind_starts_runs_in_a_wake():
    wind = {"rose": {"directions": [270], "speeds": [2.0, 3.0], "probability": [[0.5, 0.5]]}}
    for starts_by, efficiency in (("own", 0.5), ("free", 1.0)):
        turbine = {"file": written("curves.csv", CURVES), "starts_by": starts_by, **SIZE}
        score = jaxfarm.evaluator(small_case(turbine=turbine, wind=wind))([[0, 0], [900, 0]])
        assert (score.efficiency, score.gross_aep_gwh) == (efficiency, pytest.approx(70e3 * 8760e-9))


def test_a_small_file_gives_a_table_of_curves_its_size_and_price():
    written("curves.csv", CURVES)
    own = written("offer.yaml", "{file: curves.csv, diameter: 240, hub_height: 150, price: 20e6}")
    (turbine,) = small_case(turbine={"file": own, "hub_height": 160}).turbines
    assert (turbine.diameter, turbine.hub_height, turbine.price) == (240, 160, 20e6)
    with pytest.raises(jaxfarm.InputError, match=r"loop\.yaml"):
        small_case(turbine=written("loop.yaml", "file: loop.yaml"))
