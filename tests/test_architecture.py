"""A new space, constraint or superposition is one file and one line, as the manual says."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from farms import ROOT
from processes import finish, start

PAGE = (ROOT / "docs" / "architecture.md").read_text()
CONSTRAINT = """
from jaxfarm.constraints.base import Constraint
from jaxfarm.keys import Positive, key
from jaxfarm.pytrees import pytree

@pytree
class Within(Constraint):
    radius: float = key(Positive, "metres from the origin")

    def slack(self, layout, flow):
        return self.radius**2 - (layout.xy**2).sum(1)
"""
SUPERPOSITION = """
from jaxfarm.pytrees import pytree
from jaxfarm.wakes.superposition import Linear

@pytree
class Ignoring(Linear):
    def deficit(self, total):
        return 0 * total
"""


def add(file, text, registry_file, registry, line):
    Path("jaxfarm", file).write_text(text)
    path = Path("jaxfarm", registry_file)
    path.write_text(re.sub(rf"({registry} = Registry\([^{{]*{{)", rf"\1{line}, ", path.read_text(), count=1))


@pytest.mark.thorough
def test_each_is_one_file_and_one_line():
    shutil.copytree(ROOT / "jaxfarm", "jaxfarm")
    space = re.search(r"```py\n(.*?)```", PAGE, re.DOTALL)[1]
    add("spaces/ring.py", space, "search_settings.py", "ENCODINGS", '"ring": "ring:Ring"')
    add("constraints/within.py", CONSTRAINT, "constraints/__init__.py", "CONSTRAINTS", '"within": "within:Within"')
    add("wakes/ignoring.py", SUPERPOSITION, "wakes/registry.py", "SUPERPOSITIONS", '"none": "ignoring:Ignoring"')
    settings = "--set", "constraints.within.radius=900", "--set", "wake.superposition=none"
    command = "optimize", "iea37-16", "--mode", "ring", *settings, "--generations", 5, "--out", "run", "--json"
    summary = json.loads(finish(start(*command))[0])
    radii = np.linalg.norm(np.loadtxt("run/layout.csv", delimiter=",", skiprows=1), axis=1)
    assert (summary["mode"], summary["feasible"], summary["efficiency"]) == ("ring", True, pytest.approx(1))
    assert radii.max() - 0.01 < radii.min() <= radii.max() <= 900


def test_the_traced_call_names_files_and_functions_that_exist():
    steps = re.findall(r"^\| `([\w/]+\.py)` \| `(?:\w+\.)?(\w+)` \|", PAGE, re.MULTILINE)
    assert len(steps) > 10
    for file, function in steps:
        folder = ROOT / ("kernels" if file.startswith("jaxfarm_kernels") else "jaxfarm")
        assert f"def {function}(" in (folder / file).read_text(), file
