import gc
import json
import os
import time
from pathlib import Path
from types import SimpleNamespace

import jax
import pytest
from hypothesis import settings

import jaxfarm.api.job  # noqa: F401  binds the real on_fine_rose before any test replaces it
from jaxfarm.api import second_opinion
from jaxfarm.cli.main import main

os.environ["JAXFARM_CACHE"] = "off"
# The tests' farms are small, so their time goes into compiling.
QUICK_TO_COMPILE = (
    "--xla_backend_optimization_level=0 --xla_llvm_disable_expensive_passes=true "
    "--xla_cpu_parallel_codegen_split_count=1"
)
if jax.__version__.startswith("0.10."):
    QUICK_TO_COMPILE += " --xla_cpu_use_fusion_emitters=false"
else:
    QUICK_TO_COMPILE += (
        " --xla_disable_hlo_passes=cpu-parallel-task-assigner,while-loop-invariant-code-motion,"
        "while-loop-constant-sinking,simplify-while-loops"
    )
os.environ.setdefault("XLA_FLAGS", QUICK_TO_COMPILE)
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")  # the cable router takes longer to compile than to run on so few
jax.config.update("jax_numpy_rank_promotion", "raise")
gc.set_threshold(100_000, 50, 1000)  # tracing makes objects by the million, and few are garbage
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
QUICK = (
    "cases",
    "kernels",
    "offshore_costs",
    "reference",
    "site",
    "tables",
    "wind",
    "windio",
)


def pytest_collection_modifyitems(items):
    for item in items:
        name = item.path.stem.removeprefix("test_")
        if name in QUICK or (name.endswith("_files") and name != "public_files"):
            item.add_marker("quick")


@pytest.fixture(autouse=True)
def _within_the_limit_on_memory_maps():
    """Each compiled kernel keeps a few, and Linux allows a process 65,530."""
    started, maps = time.monotonic(), Path("/proc/self/maps")
    yield
    if time.monotonic() - started > 0.5 and maps.exists() and maps.read_bytes().count(b"\n") > 35_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _fine_check_only_where_it_is_tested(request, monkeypatch):
    """It compiles a second evaluator for every search."""
    if not request.node.get_closest_marker("fine_check"):
        monkeypatch.setattr("jaxfarm.api.fine_check.on_fine_rose", lambda case: case)


@pytest.fixture(autouse=True, scope="session")
def real_second_opinion():
    """It compiles another evaluator for every search, so it is off except where a test puts this function back."""
    real = second_opinion.under_another_wake
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(second_opinion, "under_another_wake", lambda case: None)
        yield real


@pytest.fixture
def no_report(monkeypatch):
    """For runs whose pictures, page and exports nothing looks at."""
    monkeypatch.setattr("jaxfarm.api.reporting._save_report", lambda *_: None)


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        status = stopped.value.code
        return SimpleNamespace(
            status=status, out=out, err=err, json=json.loads(out) if "--json" in arguments and not status else None
        )

    return run
