"""The package as a whole."""

import ast
import doctest
import graphlib
import importlib
import inspect
import re
import subprocess
import sys
import zipfile

import jax
import pytest

import jaxfarm
from farms import ROOT
from jaxfarm.search.grid.ga import RegionalGA
from jaxfarm.search.studies.reddy_ga import ReddyGA
from suites import thorough_for

LAYERS = """
    errors limits keys registry pytrees sections smoothing search_settings layout schedule farm_flow constraints wind
    records turbines site roles neighbours wakes flow operation costs assessment atmospheres notebook case_parts case
    routing evaluation steering spaces search display result io report api cli
""".split()  # noqa: SIM905


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in (ROOT / "jaxfarm").rglob("*.py"):
        layer = path.relative_to(ROOT / "jaxfarm").parts[0].removesuffix(".py")
        used = {name.split(".")[1] for name in imports(path) if name.startswith("jaxfarm.")} - {"__version__"}
        assert layer.startswith("__") or used <= set(LAYERS[: LAYERS.index(layer) + 1]), path
    for path in (ROOT / "kernels").rglob("*.py"):
        assert {name.split(".")[0] for name in imports(path)} <= {
            "jax",
            "numpy",
            "jaxfarm_kernels",
            *sys.stdlib_module_names,
        }


def test_no_modules_import_each_other_in_a_circle():
    """Not even inside a function, or for a type."""
    paths = [*(ROOT / "jaxfarm").rglob("*.py"), *(ROOT / "kernels").rglob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("kernels."): path for path in paths}
    uses = {
        module: {each for name in imports(path) for each in (name, name.rpartition(".")[0]) if each in modules}
        for module, path in modules.items()
    }
    assert len(list(graphlib.TopologicalSorter(uses).static_order())) == len(paths)


def test_private_jax_is_used_in_one_file():
    users = [
        path.name
        for folder in ("jaxfarm", "kernels")
        for path in (ROOT / folder).rglob("*.py")
        if re.search(r"jax\.(_src|core|interpreters|custom_batching)", path.read_text())
    ]
    assert users == ["compat.py"]


def test_models_with_like_fields_never_share_a_compiled_program():
    assert jax.tree.structure(RegionalGA(34)) != jax.tree.structure(ReddyGA(34))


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


def public_things(module=jaxfarm):
    for name in module.__all__:
        thing = getattr(module, name)
        yield from public_things(thing) if inspect.ismodule(thing) else [thing]


def test_every_public_name_has_an_example():
    assert [thing.__name__ for thing in public_things() if ">>>" not in (thing.__doc__ or "")] == []


@pytest.mark.parametrize(
    "module",
    thorough_for(
        sorted({thing.__module__ for thing in public_things()}), "jaxfarm.api.optimizing", "jaxfarm.api.sweeping"
    ),
)
def test_the_examples_in_docstrings(module, no_report):
    assert doctest.testmod(importlib.import_module(module)).failed == 0


def test_the_wheel_holds_both_packages_and_the_cases(tmp_path):
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    names = zipfile.ZipFile(next(builder.build(directory=str(tmp_path), versions=["standard"]))).namelist()
    assert {"jaxfarm/cases/palk-wf4.yaml", "jaxfarm/report/page.js", "jaxfarm_kernels/polynomial.py"} <= set(names)
