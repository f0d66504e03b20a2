"""A change gives one case, whichever way it is made."""

from pathlib import Path

import jax
import numpy as np
import pytest

import jaxfarm
import samples
from farms import SHORT, TALL, V80, palk, rose, scattered, small_case, stated
from flows import UTM
from jaxfarm.evaluation import populations

ON_AN_ATLAS = f"""
format_version: 2
turbine: {V80}
wind: {{file: site.lib, shear: {{roughness: 0.0002}}, direction_step: 90, fine: false}}
wake: iea37
layout: {{x: [0, 900, 0], y: [0, 0, 900]}}
site: {{boundary: [{{centre: [0, 0], radius: 2000}}]}}
"""


@pytest.fixture
def atlas_case():
    samples.written("site.lib", samples.LIB)
    Path("case.yaml").write_text(ON_AN_ATLAS)
    return jaxfarm.load_case("case.yaml")


@pytest.mark.parametrize(("key", "value"), [("wind.shear.roughness", 0.03), ("turbine.hub_height", 95.0)])
def test_a_key_that_a_reader_uses_gives_the_same_by_file_by_case_and_by_sweep(atlas_case, key, value):
    by_file, by_case = (jaxfarm.load_case(each, settings={key: value}) for each in ("case.yaml", atlas_case))
    assert stated(by_case).wind == stated(by_file).wind != stated(atlas_case).wind
    swept = jaxfarm.sweep(atlas_case, {key: [value]}, method="gradient", generations=1)
    assert swept.gross_aep_gwh.item() == pytest.approx(jaxfarm.evaluate(by_file).gross_aep_gwh, rel=1e-5)


@pytest.mark.quick
def test_replace_reads_the_wind_for_the_new_hubs_or_says_that_it_cannot(atlas_case):
    by_file = jaxfarm.load_case("case.yaml", turbine=TALL)
    assert stated(atlas_case.replace(turbine=TALL)).wind == stated(by_file).wind != stated(atlas_case).wind
    Path("site.lib").unlink()
    assert "was not read again" in " ".join(atlas_case.replace(turbine=TALL).notes)


def test_fixed_turbines_of_a_thumb_rule_outlast_every_change(no_report):
    case = palk(20, 8, "palk-wf3").replace(fixed=range(20))
    jaxfarm.init_case(case, "mine.yaml")
    for changed in jaxfarm.load_case(case), jaxfarm.load_case("mine.yaml"), case.replace(wake="gauss"):
        np.testing.assert_array_equal(changed.layout[list(changed.fixed)], case.layout[:20])
    swept = jaxfarm.sweep(case, {"wind.air_density": [1.2]}, method="ga", generations=30)
    assert case.grid.mask(swept.layouts.values[0, 0])[case.grid.mask(case.layout[:20])].all()


@pytest.mark.quick
def test_a_new_layout_keeps_the_same_roles_by_replace_and_by_load_case():
    xy = scattered(6)
    case = small_case().replace(turbine=[SHORT, TALL], layout=xy, turbine_types=np.arange(6) % 2, fixed=[1, 4])
    moved = np.vstack([xy[4], xy[1:4] + 50, xy[[0, 5]]])
    for changed in case.replace(layout=moved), jaxfarm.load_case(case, layout=moved):
        assert (changed.fixed, changed.turbine_types.tolist()) == ((0,), [0, 1] * 3)
        assert "1 of the case's fixed turbines are not in the given layout" in " ".join(changed.notes)


@pytest.mark.quick
@pytest.mark.parametrize(("part", "key"), [("cost", "cost.turbine"), ("objective", "objective.q")])
def test_a_key_does_not_replace_a_python_function(part, key):
    case = palk(8, 4).replace(**{part: lambda given: getattr(given, "cost", given)})
    with pytest.raises(jaxfarm.InputError, match=f"{key}.*function"):
        jaxfarm.load_case(case, settings={key: 2})


@pytest.mark.quick
@pytest.mark.parametrize("part", ["wind", "turbine"])
def test_a_case_of_objects_says_who_reads_files(part):
    with pytest.raises(jaxfarm.InputError, match="load_case"):
        jaxfarm.Case(**{"turbine": TALL, "wind": rose(), "wake": "gauss", part: {"file": "some.csv"}})


def test_neither_the_origin_nor_a_name_compiles_anew():
    def elsewhere(name, origin):
        xy = scattered(7) + origin
        case = small_case("iea37", turbine=TALL | {"name": name}, layout=xy[:5])
        return float(jaxfarm.evaluator(case.replace(neighbours=xy[5:]))(xy[:5]).aep_gwh)

    first = elsewhere("one", 0)
    compiled = populations.scores._cache_size()
    assert elsewhere("other", UTM) == pytest.approx(first, rel=1e-5)
    assert populations.scores._cache_size() == compiled


@pytest.mark.thorough
def test_a_map_of_weibulls_may_be_traced():
    def aep(scale):
        one = np.ones((1, 2, 2, 2))
        layers = {"scale": scale * one, "shape": 2 * one, "probability": one / 2}
        wind = {"map": {"x": [-2e3, 2e3], "y": [-2e3, 2e3], "directions": [0, 180], **layers}, "direction_step": 180}
        case = jaxfarm.load_case("iea37-16").replace(wind=wind)
        return jaxfarm.evaluator(case)(case.layout).aep_gwh

    np.testing.assert_allclose(jax.vmap(aep)(np.array([8.0, 9.0])), [aep(8.0), aep(9.0)], rtol=1e-4)
