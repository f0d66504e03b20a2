from pathlib import Path

import numpy as np
import pytest
import windIO

import jaxfarm
from farms import TALL, V80, rose, small_case, stated
from jaxfarm.io.windio_writer import FARM, SYSTEM, write_windio
from samples import PLANT, RESOURCE, written

EXAMPLES = Path(windIO.__file__).parent / "examples" / "plant"


@pytest.fixture
def _without_the_validator(monkeypatch):
    """It takes a second to load its schemas, each time."""
    monkeypatch.setattr(windIO, "validate", lambda *_, **__: None)


def plant(text=PLANT, resource=RESOURCE, **parts):
    written("resource.yaml", resource)
    return jaxfarm.load_case(written("plant.yaml", text), **parts)


@pytest.mark.usefixtures("_without_the_validator")
@pytest.mark.parametrize(("study", "aep"), [("1_2", 366.94157), ("3", 938.57363)])
def test_the_iea_37_examples(study, aep):
    case = jaxfarm.load_case(
        EXAMPLES / f"wind_energy_system/IEA37_case_study_{study}_wind_energy_system.yaml", wake="iea37"
    )
    assert jaxfarm.evaluate(case).aep_gwh == pytest.approx(aep, rel=1e-6)


def test_a_plant_with_conditional_probabilities_blockage_and_a_fault():
    case = plant(PLANT.replace("  name: Site\n", ""))
    np.testing.assert_allclose(case.flow.wind.probability, [[0.125, 0.075, 0.05], [0.15, 0.3, 0.3]])
    assert (stated(case).wake.decay, stated(case).wake.decay_per_turbulence) == (0.01, 0.3)
    assert "blockage_model.name Rathmann" in " ".join(case.notes)
    assert "does not pass windIO's validator" in " ".join(case.notes)


@pytest.mark.usefixtures("_without_the_validator")
@pytest.mark.parametrize(
    ("old", "new", "cause", "cure"),
    [
        ("name: Jensen", "name: SuperGaussian", "SuperGaussian.*--wake", {"wake": "gauss"}),
        (
            "resource.yaml",
            str(EXAMPLES / "plant_energy_resource/GriddedResource_nc.yaml"),
            "has no wind on the site",
            {"wind": rose()},
        ),
        ("y: [100, 120]", "y: [100]", "2 values of x, but 1 of y", {"layout": np.array([[0.0, 500.0]])}),
        ("Ct_values", "ct_values", "Ct_curve.Ct_values is missing", {"turbine": V80}),
    ],
)
def test_a_part_is_refused_by_name_unless_it_is_replaced(old, new, cause, cure):
    with pytest.raises(jaxfarm.InputError, match=cause):
        plant(PLANT.replace(old, new))
    assert plant(PLANT.replace(old, new), **cure).name == "Plant"


@pytest.mark.parametrize(
    ("resource", "cause"),
    [
        ("a: !include plant.yaml", "includes itself"),
        ("a: !include secrets.txt", "only YAML and NetCDF"),
        ("a: !include gone.yaml", "gone.yaml: No such file"),
        ("a: !!python/object/apply:os.getcwd []", "constructor"),
        ("a: &a !include wide.yaml\nb: [" + "*a, " * 4000 + "]", "past the limit"),
    ],
)
def test_includes_are_bounded_and_run_no_code(resource, cause):
    written("wide.yaml", str([0] * 1000))
    with pytest.raises(jaxfarm.InputError, match=cause):
        plant(resource=resource)


def test_a_written_plant_passes_the_validator_and_reads_back(monkeypatch):
    site = {"polygon": [[0, 0], [900, 0], [900, 900], [0, 900]], "holes": [[[300, 300], [400, 300], [400, 400]]]}
    case = small_case(
        turbine=[{"file": V80}, TALL],
        layout={"x": [10, 800], "y": [20, 700], "type": [1, 0]},
        wind=rose(height=10, shear={"exponent": 0.1}, turbulence_intensity=0.08),
        boundary=site,
        settings={"site.min_spacing": 300, "name": "a: <b>"},
    )
    write_windio(Path(), case, case.layout)
    windIO.validate(SYSTEM, "plant/wind_energy_system")
    monkeypatch.setattr(windIO, "validate", lambda *_, **__: None)
    again = jaxfarm.load_case(SYSTEM)
    assert (again.name, stated(again).turbine, stated(again).wake) == (
        case.name,
        stated(case).turbine,
        stated(case).wake,
    )
    assert stated(again).wind | {"fine": False} == stated(case).wind | {"north": "map"}
    assert (again.geometry.boundary.outline.area, again.site.min_spacing) == (case.geometry.boundary.outline.area, 300)
    assert stated(small_case(turbine=[{"file": V80}, TALL], layout=FARM)).layout == stated(case).layout
