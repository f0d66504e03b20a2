import json
from pathlib import Path

import numpy as np
import pytest
import windIO
import yaml

import jaxfarm
import reference
from farms import TALL, V80, rose, scattered, small_case
from jaxfarm.evaluation.breakdown import score_layout
from jaxfarm.io.windio_writer import FARM, FOR_FOXES, SYSTEM, export_notes, write_windio
from jaxfarm.result import Result
from jaxfarm.wakes import Jensen
from jaxfarm.wakes.registry import PRESETS
from suites import thorough_for

VALIDATE = windIO.validate
XY = scattered(9, pitch=350.0)
WIDE = {"directions": np.arange(5.0, 360, 30), "speeds": (3.0, 3.5, 4.0, 4.6, 7.3, 9.4, 12.6, 25.0, 26.0)}
SIZES = {"diameter": 90, "hub_height": 80, "rated_power": 2e6, "cut_in": 3.5, "rated_speed": 12, "cut_out": 25}
PARAMETRIC = SIZES | {"model": "parametric", "power_coefficient": 0.28, "thrust_coefficient": 0.8}
CUBIC = SIZES | {"model": "cubic", "thrust_speeds": [3.5, 25], "thrust_values": [0.85, 0.1]}
LOG_LAW = {"height": 10, "shear": {"roughness": 0.05}}


@jaxfarm.pytree
class Halved(Jensen):
    def at_point(self, *arguments):
        return super().at_point(*arguments) / 2


def mixed(*turbines):
    layout = {"x": XY[:, 0], "y": XY[:, 1], "type": [each % len(turbines) for each in range(len(XY))]}
    return {"turbine": list(turbines), "layout": layout}


def wind(**keys):
    return {"wind": rose(**WIDE, **keys)}


HELD = {name: {"wake": name} for name in PRESETS if name not in ("larsen", "park", "large-farm")} | {
    "mixed types and a power law": mixed({"file": V80}, TALL) | wind(height=10, shear={"exponent": 0.1}),
    "mixed types and a log law": mixed({"file": V80}, TALL) | wind(**LOG_LAW),
    "a constant thrust beside a curve": mixed(PARAMETRIC, TALL),
    "a log law": wind(**LOG_LAW),
    "thin air": wind(air_density=1.05),
    "thin air and a formula": {"turbine": PARAMETRIC} | wind(air_density=1.05),
    "dense air and a constant thrust": {"wake": "iea37"} | wind(air_density=1.3),
    "rated values": {"turbine": CUBIC, "wake": "gauss"} | wind(air_density=1.1),
    "k from roughness": {"wake": {"deficit": "jensen", "roughness": 0.03, "superposition": "linear"}},
    "the largest wake": {"wake": {"deficit": "gauss", "superposition": "largest", "rotor": "grid"}},
    "turbulence by bin": {"wake": "niayifar"} | wind(turbulence_intensity=np.linspace(0.04, 0.2, 108).reshape(12, 9)),
    "a place off its meridian": {"layout": XY + np.array([3e5, 6.2e6]), "settings": {"site.crs": "EPSG:32632"}},
}
ON_THE_PLAIN_MODEL = {
    *("jensen", "gauss", "niayifar", "turbopark", "k from roughness", "the largest wake", "turbulence by bin"),
    *("mixed types and a power law", "mixed types and a log law", "a log law", "thin air", "a place off its meridian"),
}
"""Their turbines are tables, which `reference` follows to the letter, and it compiles nothing."""
WAKES_NOT_HELD = {
    "Larsen": {"wake": "larsen"},
    "wake.rotor mesh": {"wake": "park"},
    "wake.farm_scale": {"wake": "large-farm"},
    "wake.epsilon": {"wake": {"deficit": "gauss", "epsilon": 0.3}},
    "wake.ground_mirror": {"wake": {"deficit": "gauss", "ground_mirror": True}},
    "without wake.ground_mirror": {"wake": {"deficit": "turbopark"}},
    "wake.expansion": {"wake": {"preset": "turbopark", "expansion": 0.06}},
    "wake.roughness": {"wake": {"deficit": "jensen", "roughness": 0.03}} | mixed({"file": V80}, TALL),
    "wake.reference local": {"wake": {"deficit": "gauss", "reference": "local"}}
    | mixed({"file": V80}, TALL)
    | wind(**LOG_LAW),
    "Halved": {"wake": Halved()},
}
OTHERS_NOT_HELD = {
    "neighbours": {"settings": {"neighbours": {"x": [-900.0], "y": [0.0]}}},
    "hours_per_year of 8766": wind(hours_per_year=8766),
    "starts_by": {"turbine": TALL | {"starts_by": "free"}},
    "log law": mixed({"file": V80}, TALL, TALL | {"name": "taller", "hub_height": 150}) | wind(**LOG_LAW),
    "stops at different speeds": {"wake": "iea37"} | mixed(PARAMETRIC, PARAMETRIC | {"name": "b", "cut_out": 20}),
}


@pytest.fixture(autouse=True)
def _without_the_validator(monkeypatch):
    """It takes a second to load its schemas, each time."""
    monkeypatch.setattr(windIO, "validate", lambda *_, **__: None)


def exported(parts):
    case = jaxfarm.load_case(parts) if isinstance(parts, str) else small_case(**{"layout": XY} | wind() | parts)
    if case.layout is None:
        case = case.replace(layout=XY, turbine_types=np.arange(len(XY)) % len(case.turbines))
    write_windio(Path(), case, case.layout)
    return case


def energy(case):
    return Result(case, case.full_layout, score_layout(case, case.full_layout)).aep_gwh


def plain_energy(case):
    return reference.aep(case, case.layout)


def energy_in_foxes():
    import foxes
    from foxes.input.yaml.windio import read_windio_file

    algorithm = read_windio_file(FOR_FOXES, verbosity=0)[1]
    if hasattr(algorithm, "conv_crit"):
        algorithm.conv_crit.disable_subsets()
        algorithm.max_it = 20
    with foxes.Engine.new("single", verbosity=0):
        results = algorithm.calc_farm()
    assert getattr(algorithm, "iterations", 0) < 20
    kilowatts = {"W": 1e-3, "kW": 1, "MW": 1e3}[algorithm.farm_controller.turbine_types[0].P_unit]
    return float((results["P"] * results["weight"]).sum()) * kilowatts * 8760e-6


def assert_owns_up(case, cause):
    (note,) = export_notes(case)
    assert cause in note
    assert Path(SYSTEM).read_text().startswith(f"# {note}\n")


@pytest.mark.parametrize(
    "name",
    thorough_for(HELD, "a constant thrust beside a curve", "thin air and a formula", "dense air and a constant thrust"),
)
def test_a_plant_reads_back_with_the_same_energy(name):
    case = exported(HELD[name])
    assert export_notes(case) == []
    score = plain_energy if name in ON_THE_PLAIN_MODEL else energy
    assert score(jaxfarm.load_case(SYSTEM)) == pytest.approx(score(case), rel=5e-5)


@pytest.mark.parametrize(
    "name", thorough_for(jaxfarm.list_cases(), "floating-efficiency", "heath", "large-free", "large-grid")
)
def test_a_bundled_case_reads_back_or_is_refused(name):
    case = exported(name)
    if any("has the whole site" not in note for note in export_notes(case)):
        assert not name.startswith("iea37")
        with pytest.raises(jaxfarm.InputError, match="exported without"):
            jaxfarm.load_case(SYSTEM)
    else:
        few, score = {"layout": case.layout[:12]}, plain_energy if name.startswith("large") else energy
        assert score(jaxfarm.load_case(SYSTEM, **few)) == pytest.approx(score(case.replace(**few)), rel=5e-5)


@pytest.mark.parametrize("cause", WAKES_NOT_HELD)
def test_a_wake_that_windio_cannot_hold_is_named_and_never_replaced_unasked(cause):
    assert_owns_up(exported(WAKES_NOT_HELD[cause]), cause)
    assert not Path(FOR_FOXES).exists()
    with pytest.raises(jaxfarm.InputError, match=f"{cause}.*--wake"):
        jaxfarm.load_case(SYSTEM)
    assert jaxfarm.load_case(SYSTEM, wake="gauss").layout.shape == XY.shape


@pytest.mark.parametrize("cause", OTHERS_NOT_HELD)
def test_whatever_else_windio_cannot_hold_is_named_on_writing_and_on_reading(cause):
    assert_owns_up(exported(OTHERS_NOT_HELD[cause]), cause)
    assert any(cause in note and "exported without" in note for note in jaxfarm.load_case(SYSTEM).notes)


@pytest.mark.parametrize("parts", ["iea37-16", "palk-wf1", HELD["niayifar"]], ids=["iea37", "palk", "niayifar"])
def test_a_plant_passes_the_validator(parts):
    exported(parts)
    VALIDATE(SYSTEM, "plant/wind_energy_system")


def test_a_runs_summary_has_the_note(no_report):
    result = jaxfarm.evaluate("palk-wf1", out="run")
    (note,) = export_notes(result.case)
    assert "wake.recovery" in note
    assert note in json.loads(Path("run/summary.json").read_text())["notes"]


@pytest.mark.parametrize(
    "parts",
    ["iea37-16", HELD["turbopark"], HELD["thin air"], HELD["mixed types and a power law"] | {"wake": "gauss"}],
    ids=["iea37", "turbopark", "jensen in thin air", "mixed types"],
)
def test_foxes_opens_an_export_and_agrees(parts):
    pytest.importorskip("foxes")
    case = exported(parts)
    assert energy_in_foxes() == pytest.approx(energy(case), rel=1e-4)


@pytest.mark.thorough
def test_foxes_converges_with_blockage_at_the_cut_out():
    pytest.importorskip("foxes")
    case = exported({"wake": "gauss", "blockage": "self-similar"})
    assert energy_in_foxes() == pytest.approx(energy(case), rel=2e-3)
    assert "image" not in Path(FOR_FOXES).read_text()


@pytest.mark.parametrize("name", ["gauss", "turbopark", "turbulence by bin"])
def test_a_file_for_foxes_suits_both_orders_of_its_growth_or_names_its_version(name):
    case = exported(HELD[name])
    text = Path(FOR_FOXES).read_text()
    growth = yaml.safe_load(text)["attributes"]["analysis"]["wind_deficit_model"]["wake_expansion_coefficient"]
    assert ("for FOXES 1.9.8" in text) == (name != "gauss")
    if name == "gauss":
        both = case.wake.deficit.decay / (1 + np.max(case.flow.wind.turbulence_intensity))
        assert [growth["k_a"], growth["k_b"]] == pytest.approx([both, both])


@pytest.mark.parametrize("layout", [SYSTEM, FARM])
def test_an_export_read_back_in_parts_is_turned_to_the_map_once(layout):
    case = exported(HELD["a place off its meridian"])
    again = small_case(wind=SYSTEM, layout=layout)
    assert abs(case.north) > 2
    np.testing.assert_allclose(np.sort(again.flow.wind.directions), np.sort(case.flow.wind.directions), atol=1e-4)


def test_a_large_maps_resource_is_turned_once_when_it_is_read_alone(tmp_path):
    x, y = 700_000 + 100.0 * np.arange(24), 6_000_000 + 100.0 * np.arange(24)
    layers = {"probability": 0.25, "scale": 9.0, "shape": 2.0}
    wind_map = {name: np.full((1, 4, 24, 24), each).tolist() for name, each in layers.items()}
    wind = {"map": {"x": x.tolist(), "y": y.tolist(), "directions": [0, 90, 180, 270], **wind_map}}
    place = {"layout": np.column_stack([x[[3, 9]], y[[3, 9]]]), "settings": {"site.crs": "EPSG:32631"}}
    case = small_case(wind=wind | {"turbulence_intensity": 0.1}, **place)
    write_windio(tmp_path, case, case.layout)
    again = small_case(wind=tmp_path / "plant.resource.nc", **place)
    assert abs(case.north) > 2
    before, after = (np.sort((each.wind.map.directions + each.north) % 360) for each in (case, again))
    np.testing.assert_allclose(after, before)
