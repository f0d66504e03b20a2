"""The commands and programs in the README and the manual run as they are written, only for less long."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import samples
from farms import BENCH, ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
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


@pytest.mark.parametrize("name", [name for name in PAGES if commands(name)])
def test_the_commands(name, cli, monkeypatch):
    monkeypatch.setattr("jaxfarm.routing.cables.is_available", lambda: False)  # slow to load, and tested on its own
    monkeypatch.setattr("jaxfarm.evaluation.grid_kernels.MOST_TERMS", 200)  # more take long to compile
    if name != "tutorial.md":
        monkeypatch.setattr("jaxfarm.api.reporting._save_report", lambda *_: None)
    samples.leases()
    samples.written("mast.csv", samples.MAST)
    samples.written("site.lib", samples.LIB)
    samples.written("IEA_Reference_15MW_240.csv", samples.CURVES)
    for ours, theirs in {"horns-rev-1.csv": "farm.csv", "turbine.yaml": "turbine.yaml", "wind.csv": "rose.csv"}.items():
        shutil.copy(BENCH / ours, theirs)
    for words in commands(name):
        ran = cli(*shortened(words))
        assert ran.status == 0, (words, ran.err)
    assert name != "tutorial.md" or Path("south-fork/report.html").exists()


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "python")])
def test_the_programs(name):
    exec("\n".join(blocks(name, "python")), made := {"__name__": __name__})
    assert made["case"].name == "iea37-16"


@pytest.mark.quick
def test_the_reference_is_in_step_with_the_code():
    made = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert made["PAGE"].read_text(encoding="utf-8") == made["reference"](), "run python docs/make_reference.py"
    assert "` |  |\n" not in made["reference"](), "a public name has no docstring"


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", PAGES[name].read_text()):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), file
        if anchor:
            assert anchor in [
                each.lower().replace(" ", "-") for each in re.findall(r"#+ `?([^`\n]*)", target.read_text())
            ]
