"""Programs written against a release keep working, and what they stored opens. test_resume has more stored runs."""

import json
import shutil

import pytest
import xarray as xr

import jaxfarm
from farms import DATA
from surface import surface

ATTRIBUTES = {
    "case": "name layout notes grid",
    "grid": "shape allowed thumb_rule positions mask",
    "score": "aep_gwh gross_aep_gwh efficiency cost objective n_turbines",
    "result": "case layout types score feasible summary history dataset aep_gwh efficiency n_turbines",
    "evaluator": "dataset parameters with_parameters smoothed",
    "grid_evaluator": "kernel",
}


@pytest.mark.quick
def test_every_released_name_argument_flag_and_parameter_is_there():
    now = surface()
    for release in "format_1_surface.json", "format_2_surface.json":
        for what, released in json.loads((DATA / release).read_text()).items():
            assert set(released) <= set(now[what]), (release, what)


def test_the_documented_attributes_of_format_1_are_there():
    result = jaxfarm.evaluate(case := jaxfarm.load_case("palk-wf1"))
    objects = {"case": case, "grid": case.grid, "score": result.score, "result": result}
    objects |= {"evaluator": jaxfarm.evaluator(case), "grid_evaluator": jaxfarm.grid_evaluator(case)}
    for name, attributes in ATTRIBUTES.items():
        assert all(hasattr(objects[name], each) for each in attributes.split()), name


def test_a_sweep_of_format_1_is_reported_and_goes_on(request):
    shutil.copytree(DATA / "format_1_more" / "sweep", "run")
    before = xr.load_dataset("run/sweep.nc")
    assert jaxfarm.write_report("run").exists()
    request.getfixturevalue("no_report")
    assert (jaxfarm.sweep(out="run", resume=True, generations=25).objective <= before.objective * (1 + 1e-6)).all()


def test_a_run_of_format_1_with_a_python_objective_goes_on_with_it(no_report):
    def cheap(score):
        return score.cost / score.aep_gwh

    cheap.__qualname__ = "cheap"
    shutil.copytree(DATA / "format_1_more" / "function", "run")
    with pytest.raises(jaxfarm.InputError, match="cheap was defined in Python"):
        jaxfarm.optimize(out="run", resume=True, generations=25)
    assert jaxfarm.optimize(out="run", resume=True, generations=25, objective=cheap).summary["generations"] == 25
