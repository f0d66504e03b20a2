"""The commands and programs in the README and the manual run as they are written, only for less long."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import shapely

import jaxfarm
import samples
from farms import BENCH, ROOT
from suites import thorough_except

PAGES = {
    page.relative_to(ROOT).as_posix(): page for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
TUTORIALS = [name for name in PAGES if "tutorial" in name]
LONG_OR_ELSEWHERE = "--time-limit", "--generations", "--seeds", "--coordinator", "--processes", "--process-id"


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[name].read_text(), re.DOTALL)


def commands(name):
    lines = "".join(blocks(name, "sh")).replace("\\\n", "").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("jaxfarm ")]


def shortened(words):
    kept = [
        word for before, word in zip(["", *words], words, strict=False) if not {before, word} & {*LONG_OR_ELSEWHERE}
    ]
    return [*kept, "--generations", 1] if words[0] in ("optimize", "polish", "sweep") else kept


def leases():
    """Three of about 12 km square, side by side."""
    features = [
        {
            "type": "Feature",
            "properties": {"LEASE_NUMB": f"OCS-A {number}", "LEASE_TYPE": "Commercial"},
            "geometry": shapely.geometry.mapping(shapely.box(west, 41.0, west + 0.15, 41.11)),
        }
        for number, west in {"0534": -70.8, "0501": -70.6, "0520": -70.4}.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def save_files(name):
    """Stand-ins for the reader's own files, and each YAML block that starts with its file's name."""
    samples.written("leases.geojson", leases())
    samples.written("mast.csv", samples.MAST)
    samples.written("site.lib", samples.LIB)
    for curves in ("IEA_Reference_15MW_240.csv", "IEA_Reference_10MW_198.csv"):
        samples.written(curves, samples.CURVES)
    for ours, theirs in {"horns-rev-1.csv": "farm.csv", "turbine.yaml": "turbine.yaml", "wind.csv": "rose.csv"}.items():
        shutil.copy(BENCH / ours, theirs)
    for block in blocks(name, "yaml"):
        if file := re.match(r"# (\S+\.yaml)\n", block):
            samples.written(file[1], block)


@pytest.mark.parametrize(
    "name", thorough_except([name for name in PAGES if commands(name)], "README.md", "docs/wakes.md")
)
def test_the_commands(name, cli, monkeypatch):
    monkeypatch.setattr("jaxfarm.routing.cables.is_available", lambda: False)  # slow to load, and tested on its own
    monkeypatch.setattr("jaxfarm.evaluation.grid_kernels.MOST_TERMS", 200)  # more take long to compile
    if name not in TUTORIALS:
        monkeypatch.setattr("jaxfarm.api.reporting._save_report", lambda *_: None)
    save_files(name)
    for words in commands(name):
        ran = cli(*shortened(words))
        assert ran.status == 0, (words, ran.err)
    assert name not in TUTORIALS or Path("final/report.html").exists()


@pytest.mark.quick
def test_the_offshore_tutorials_case_loads():
    save_files("docs/tutorial-offshore.md")
    case = jaxfarm.load_case("lease.yaml", turbine="10MW.yaml")
    assert case.neighbourhood.names == ["South-west", "South-east"]


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_the_programs(name):
    exec("\n".join(blocks(name, "python")), made := {"__name__": __name__})
    assert made["case"].name == "iea37-16"


@pytest.mark.quick
def test_the_reference_is_in_step_with_the_code():
    made = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert made["PAGE"].read_text(encoding="utf-8") == made["reference"](), "run python docs/make_reference.py"
    assert "`: \n" not in made["reference"](), "a public name has no docstring"


@pytest.mark.quick
@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", PAGES[name].read_text()):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], file
