"""The forms of a windIO farm, its wake's doubtful settings, and FLORIS's input file."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import jaxfarm
from farms import V80, public, rose, small_case
from jaxfarm import InputError
from jaxfarm.io.plants.dialects import plant_part
from jaxfarm.io.reading import Reading

TURBINE = {"name": "t", "rotor_diameter": 80, "hub_height": 70}
TURBINE["performance"] = {
    "power_curve": {"power_wind_speeds": [4, 12, 25], "power_values": [0, 2e6, 2e6]},
    "Ct_curve": {"Ct_wind_speeds": [4, 25], "Ct_values": [0.8, 0.1]},
}
FLORIS = {
    "farm": {"layout_x": [0, 600], "layout_y": [0, 0], "turbine_type": ["unknown_turbine"]},
    "flow_field": {"wind_directions": [270, 0], "wind_speeds": [8, 9], "turbulence_intensities": [0.06, 0.1]},
    "wake": {
        "model_strings": {"velocity_model": "jensen", "combination_model": "fls"},
        "wake_velocity_parameters": {"jensen": {"we": 0.07}},
    },
}


def saved(data):
    Path("plant.yaml").write_text(yaml.safe_dump(data))
    return Path("plant.yaml")


def row(*x):
    return {"coordinates": {"x": list(x), "y": [0] * len(x)}}


def plant(farm, **analysis):
    resource = {"wind_direction": [270], "wind_speed": [8], "turbulence_intensity": {"data": 0.06, "dims": []}}
    resource["probability"] = {"data": [1], "dims": ["wind_direction"]}
    site = {"name": "s", "boundaries": {"circle": {"center": {"x": 0, "y": 0}, "radius": 3000}}}
    site["energy_resource"] = {"name": "r", "wind_resource": resource}
    return saved({"name": "p", "site": site, "wind_farm": farm, "attributes": {"analysis": analysis}})


def test_layouts_by_name():
    file = plant({"turbine": TURBINE, "layouts": {"first": row(0), "second": row(0, 900)}})
    assert len(jaxfarm.load_case(file).layout) == 1
    assert len(jaxfarm.load_case(file, settings={"layout.feature": "second"}).layout) == 2


@pytest.mark.parametrize("layouts", [{}, {"layouts": []}, {"layouts": [row()]}])
def test_a_farm_that_is_yet_to_be_laid_out(layouts):
    file = plant({"turbines": TURBINE} | layouts)
    assert jaxfarm.load_case(file).layout is None
    with pytest.raises(InputError, match="holds no layout"):
        small_case(layout=file)


def test_a_list_of_farms_is_one_unless_one_is_chosen():
    other = TURBINE | {"name": "u", "rotor_diameter": 90}
    farms = [
        {"name": name, "turbines": turbine, "layouts": [row(x)]}
        for name, turbine, x in (("West", TURBINE, 0), ("Middle", other, 900), ("East", TURBINE, 1800))
    ]
    case = jaxfarm.load_case(plant(farms))
    assert (case.turbine_types.tolist(), len(case.turbines)) == ([0, 1, 0], 2)
    assert jaxfarm.load_case(plant(farms), settings={"layout.feature": "middle"}).turbine_types.tolist() == [1]


def test_published_farms():
    ard = public("plants/turbine_key/01_onshore/inputs/windio.yaml")
    assert len(jaxfarm.load_case(ard, settings={"wind.shear.exponent": 0.2}).layout) == 25
    file = public("plants/farm_list/plant_wind_farm/multiple_types.yaml")
    for farm, count in (("all", 25), ("North", 14), (2, 11)):
        case = small_case(turbine=file, layout={"file": file, "feature": farm})
        assert (len(case.layout), len(case.flow.turbines)) == (count, 2)


@pytest.mark.parametrize(
    ("k_a", "k_b", "is_noted"), [(0, 0.04, True), (0.38, 0.004, True), (0.04, 0, False), (0, 0.38, False)]
)
def test_growth_that_may_be_meant_in_reverse(k_a, k_b, is_noted):
    deficit = {"name": "Jensen", "wake_expansion_coefficient": {"k_a": k_a, "k_b": k_b}}
    case = jaxfarm.load_case(plant({"turbines": TURBINE}, wind_deficit_model=deficit))
    assert ("the reverse" in " ".join(case.notes)) == is_noted


@pytest.mark.parametrize(("exponent", "words"), [(0.0325, ""), (-0.0325, "differ in sign"), (0.1, "differ from")])
def test_crespo_hernandez_coefficients(exponent, words):
    model = {"name": "CrespoHernandez", "coefficents": [0.73, 0.8325, exponent, -0.32]}
    notes = jaxfarm.load_case(plant({"turbines": TURBINE}, turbulence_model=model)).notes
    assert [words in note for note in notes if "coeffic" in note] == [True] * bool(words)


def test_a_floris_input():
    file = saved(FLORIS)
    with pytest.raises(InputError, match=r"unknown_turbine\.yaml beside"):
        jaxfarm.load_case(file)
    assert jaxfarm.load_case(file, turbine=V80).layout.tolist() == [[0, 0], [600, 0]]
    wind, wake = (plant_part(file, part, Reading(part, {}, [])) for part in ("wind", "wake"))
    assert wind["rose"] == {"directions": [0, 270], "speeds": [8, 9], "probability": [[0, 0.5], [0.5, 0]]}
    assert (wind["turbulence_intensity"][0][1], wind["turbulence_intensity"][1][0]) == (0.1, 0.06)
    assert wake == {"preset": "jensen", "decay": 0.07, "superposition": "linear"}


def test_a_floris_wake_that_we_lack_can_be_replaced():
    file = saved(FLORIS | {"wake": {"model_strings": {"velocity_model": "cc"}}})
    with pytest.raises(InputError, match="--wake"):
        jaxfarm.load_case(file, turbine=V80)
    jaxfarm.load_case(file, turbine=V80, wake="gauss", wind=rose())


def test_a_published_floris_input():
    case = jaxfarm.load_case(public("plants/floris_gch.yaml"))
    np.testing.assert_allclose(case.layout[:, 0], [0, 630, 1260])
    assert case.flow.turbines[0].hub_height == 90


@pytest.mark.parametrize("stated", [{}, {"include_mirror_wake": True}, {"include_mirror_wake": False}])
def test_floris_may_turn_the_ground_mirror_off(stated):
    wake = {"model_strings": {"velocity_model": "turboparkgauss", "combination_model": "sosfs"}}
    file = saved(FLORIS | {"wake": wake | {"wake_velocity_parameters": {"turboparkgauss": stated}}})
    assert jaxfarm.load_case(file, turbine=V80).wake.ground_mirror == stated.get("include_mirror_wake", True)


@pytest.mark.parametrize(
    "boundaries",
    [
        {"polygons": [{"x": [0, 900, 0, 900], "y": [0, 900, 900, 0]}]},
        {"polygons": [{"x": [0, 900, 900, 0], "y": [0, 0, 900]}]},
        {"polygons": [{"x": [0, 900], "y": [0, 900]}]},
        {"polygons": [{"x": [0, 450, 900], "y": [0, 0, 0]}]},
        {"circle": {"center": {"x": 0, "y": 0}}},
        {"circle": {"center": {"x": 0, "y": 0}, "radius": 0}},
        None,
    ],
)
def test_a_plant_with_a_broken_boundary_loads_with_a_warning(boundaries):
    data = yaml.safe_load(plant({"turbines": TURBINE, "layouts": [row(0, 900)]}).read_text())
    data["site"] |= {"boundaries": boundaries, "exclusions": {"circle": {"center": {"x": 9, "y": 9}, "radius": 5}}}
    file = saved(data)
    case = jaxfarm.load_case(file)
    assert (len(case.layout), case.geometry.boundary) == (2, None)
    assert "boundary and exclusions were left out" in case.warnings[0]
    assert not jaxfarm.load_case(file, boundary=[[0, 0], [900, 0], [0, 900]]).warnings
    with pytest.raises(InputError, match=r"plant\.yaml"):
        small_case(boundary=file)
