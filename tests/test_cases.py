import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import jaxfarm
from farms import BENCH, TALL, V80, small_case, stated
from jaxfarm.api.job import Job
from jaxfarm.io.bundled import find_case
from jaxfarm.search.methods import method_of, not_taken
from test_site import WITH_CIRCLE

TEXT = find_case("palk-wf1").read_text()


def edited(old, new):
    assert old in TEXT
    Path("mine.yaml").write_text(TEXT.replace(old, new))
    return "mine.yaml"


@pytest.mark.parametrize("name", jaxfarm.list_cases())
def test_a_written_copy_is_the_same_case(name):
    jaxfarm.init_case(name, "copy.yaml")
    assert stated(jaxfarm.load_case("copy.yaml")) == stated(jaxfarm.load_case(name))
    assert yaml.safe_load(Path("copy.yaml").read_text())["format_version"] == 2


def as_searched(case, **given):
    return Job(None, False, False, False).case(case, given, None, None)


@pytest.mark.parametrize("name", jaxfarm.list_cases())
def test_the_default_method_takes_every_bundled_case(name):
    search = as_searched(name).search
    assert (search.method, not_taken(search, method_of("auto").takes)) == ("auto", [])


@pytest.mark.parametrize("version", [1, 2])
def test_options_that_are_meant_for_one_method_are_set_aside_by_the_others(version):
    text = find_case("floating-efficiency").read_text().replace("format_version: 2", f"format_version: {version}")
    Path("mine.yaml").write_text(text if version == 2 else re.sub(".*options_for.*\n", "", text))
    assert as_searched("mine.yaml", method="eps").search.options == {"descents": 10}
    other = as_searched("mine.yaml", method="gradient")
    assert other.search.options is None
    assert "gradient does not take the case's search.descents." in other.notes


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"search.descents": 3}, "search.descents: the auto method does not take it"),
        ({"search.options_for": "esp"}, "search.options_for: 'esp' is not known"),
    ],
)
def test_any_other_option_that_would_be_ignored_is_refused(settings, words):
    with pytest.raises(jaxfarm.InputError, match=words):
        jaxfarm.optimize(jaxfarm.load_case("iea37-16", settings=settings))


@given(st.text(st.characters(exclude_categories=["Cs"]), max_size=200))
def test_any_text_survives_being_written(text):
    layout = {"x": [0, 1e-7], "y": [0, 1], "type": [0, "tall"]}
    case = small_case(
        turbine=[V80, TALL], settings={"name": text, "description": text, "site": WITH_CIRCLE, "layout": layout}
    )
    jaxfarm.init_case(case, "copy.yaml", overwrite=True)
    assert stated(jaxfarm.load_case("copy.yaml")) == stated(case)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("cells_along:", "cells_alnog:", r"line \d+: site.grid.cells_alnog: unknown key; did you mean 'cells_along'\?"),
        ("objective:", "objectve:", "did you mean 'objective'"),
        ("rotor: hub", "rotor: hubb", "wake.rotor: 'hubb' is not known; did you mean 'hub'"),
        ("model: parametric", "model: parametrik", "turbine.model: .* did you mean 'parametric'"),
        ("cells_along: 10", "cells_along: -10", "cells_along: must be greater than 0, not -10"),
        ("cells_along: 10", "cells_along: 1000000000", "cells is past the limit of 1,000,000"),
        ("pitch_along: 5D", "pitch_along: -5", "pitch_along: must be a length above 0"),
        ("diameter: 150.798", "diameter: .nan", "turbine.diameter: must be a finite number"),
        ("diameter: 150.798", "diameter: true", "turbine.diameter: must be a valid number"),
        ("  diameter: 150.798", "#", "turbine.diameter: is missing"),
        ("rated_speed: 14", "rated_speed: 2", "rated_speed: must lie between"),
        ("speeds: [5, 7, 9, 11]", "speeds: [0, 1, 2, 2.5]", "no wind that turns the turbine"),
        ("speeds: [5, 7, 9, 11]", "speeds: [5, 7, 9]", "row 1 has 4 values, but speeds has 3"),
        ("format_version: 2", "format_version: 3\nnovelty: 1", "is 3, but this jaxfarm reads up to version 2"),
        ("format_version: 2", "", "format_version: is missing"),
        ("  q: 4", "  q: 4\n  q: 5", "'q' is given twice"),
        ("  q: 4", "\tq: 4", "spaces, not tabs"),
        ("q: 4", "q: !!python/object/apply:os.getcwd []", "could not determine a constructor"),
        ("q: 4", "q: " + "[" * 100 + "]" * 100, "levels of nesting"),
        ("q: 4", "q: &a [*a]", "contains itself"),
        ("bearing: 45", "bearing: 45\n    blocked: [[10, 0]]", r"blocked\[0\]: is not within cells 0 to 9"),
        ("bearing: 45", "bearing: 45\n    blocked: [[[0, 9], [0, 89]]]", "every cell is blocked"),
    ],
)
def test_a_faulty_case_names_file_place_and_cause(old, new, cause):
    with pytest.raises(jaxfarm.InputError, match=f"^mine.yaml.*{cause}"):
        jaxfarm.load_case(edited(old, new))


def test_aliases_that_multiply_are_refused():
    levels = [f"l{n + 1}: &l{n + 1} [{', '.join([f'*l{n}'] * 10)}]" for n in range(12)]
    Path("bomb.yaml").write_text("\n".join(["l0: &l0 [1]", *levels]))
    with pytest.raises(jaxfarm.InputError, match="aliases expanded"):
        jaxfarm.load_case("bomb.yaml")


def test_numbers_mean_what_people_mean():
    assert stated(jaxfarm.load_case(edited("rated_power: 6000000", "rated_power: 6e6"))).turbine.rated_power == 6e6
    assert jaxfarm.load_case(edited("bearing: 45", "bearing: 045")).grid.bearing == 45


def test_parts_are_found_beside_the_case_and_written_into_its_copy(tmp_path):
    (folder := tmp_path / "project").mkdir()
    for name in ("turbine.yaml", "wind.csv", "horns-rev-1.csv"):
        (folder / name).write_bytes((BENCH / name).read_bytes())
    (folder / "site.csv").write_text("x,y\n0,0\n900,0\n0,900\n")
    parts = "turbine: turbine.yaml\nwind: {file: wind.csv, air_density: 1.2}\nwake: gauss\nlayout: horns-rev-1.csv"
    (folder / "farm.yaml").write_text(f"format_version: 1\n{parts}\nsite: {{boundary: site.csv}}")
    case = jaxfarm.load_case(folder / "farm.yaml")
    assert (case.name, case.layout.shape, stated(case).wind.air_density) == ("farm", (80, 2), 1.2)
    jaxfarm.init_case(case, "copy.yaml")
    assert not re.search(r"\.csv|\.yaml", Path("copy.yaml").read_text())
    assert stated(jaxfarm.load_case("copy.yaml")) == stated(case)


def test_a_new_preset_or_model_starts_its_section_afresh():
    settings = {"wake.decay": 0.05, "wake.preset": "gauss", "objective.model": "aep"}
    spec = stated(jaxfarm.load_case("palk-wf1", settings=settings))
    assert (spec.wake.decay, spec.wake.recovery, spec.objective.model) == (0.05, None, "aep")


def test_no_wind_at_all():
    with pytest.raises(jaxfarm.InputError, match="every probability is 0"):
        jaxfarm.load_case("palk-wf1", settings={"wind.rose.probability": np.zeros((4, 4))})


@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.text("-:[]{}#&*!|>'\"\n 01e.abc", max_size=6))
def test_a_damaged_case_raises_only_our_error(at, cut, junk):
    Path("damaged.yaml").write_text(TEXT[:at] + junk + TEXT[at + cut :])
    with contextlib.suppress(jaxfarm.InputError):
        assert jaxfarm.load_case("damaged.yaml").diameter > 0


def test_another_layout_keeps_the_types_and_the_fixed_turbines():
    layout = {"x": [0, 900], "y": [0, 0], "type": [1, 0], "fixed": [0]}
    case = jaxfarm.load_case(
        small_case(turbine=[V80, TALL], settings={"layout": layout}), layout=np.array([[700, 0], [0, 0]])
    )
    assert (case.turbine_types.tolist(), case.fixed) == ([1, 0], (1,))
