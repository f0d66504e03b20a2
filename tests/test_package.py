"""The package as a whole."""

import ast
import doctest
import importlib
import subprocess
import sys
import zipfile

import jax
import pytest

import jaxfarm
from farms import ROOT
from jaxfarm.search.grid.ga import RegionalGA
from jaxfarm.search.grid.reddy_ga import ReddyGA

LAYERS = (
    "errors limits keys registry pytrees sections smoothing turbines wind site wakes flow costs assessment notebook"
)
LAYERS = [*LAYERS.split(), "case", "routing", "evaluation", "search", "display", "result", "io", "report", "api", "cli"]
PLAIN_DATA = "jaxfarm.search.settings.SearchSettings"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in (ROOT / "jaxfarm").rglob("*.py"):
        layer = path.relative_to(ROOT / "jaxfarm").parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imports(path) if name.startswith("jaxfarm.") and name != PLAIN_DATA} - {
            "__version__"
        }
        assert layer.startswith("__") or used <= set(LAYERS[: LAYERS.index(layer) + 1]), path
    for path in (ROOT / "kernels").rglob("*.py"):
        assert {name.split(".")[0] for name in imports(path)} <= {
            "jax",
            "numpy",
            "jaxfarm_kernels",
            *sys.stdlib_module_names,
        }


def test_models_with_like_fields_never_share_a_compiled_program():
    assert jax.tree.structure(RegionalGA(0, 34)) != jax.tree.structure(ReddyGA(0, 34))


def test_importing_has_no_side_effects():
    script = """
import sys, jaxfarm, jaxfarm.cli.main
assert "jax" not in sys.modules
import jax
before = dict(jax.config.values)
[getattr(jaxfarm, name) for name in jaxfarm.__all__]
assert all(jax.config.values[name] == value for name, value in before.items())
assert not jax._src.xla_bridge.backends_are_initialized()
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    "module", sorted({getattr(getattr(jaxfarm, name), "__module__", "jaxfarm") for name in jaxfarm.__all__})
)
def test_the_examples_in_docstrings(module):
    assert doctest.testmod(importlib.import_module(module)).failed == 0


def test_the_wheel_holds_both_packages_and_the_cases(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    names = zipfile.ZipFile(next(builder.build(directory=str(tmp_path), versions=["standard"]))).namelist()
    assert {"jaxfarm/cases/palk-wf4.yaml", "jaxfarm/report/page.js", "jaxfarm_kernels/polynomial.py"} <= set(names)
