"""Several devices, several hosts, and readiness for a GPU."""

import re
import socket
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr

import jaxfarm
from farms import PRESETS, TALL, V80, palk, rose, small_case
from jaxfarm.api.cases import for_search
from jaxfarm.io.checkpoint import read_checkpoint
from jaxfarm.search import base, members
from jaxfarm.search.continuous import rounds
from jaxfarm.search.methods import build_search
from jaxfarm_kernels.fusion import compiling_for
from processes import WITHOUT_AN_OUTER_CACHE, finish, start, wait_for
from suites import thorough_for
from test_search_model import in_square, on_grid

SWEEP = "sweep", "palk-wf1", "--vary", "objective.q=3,4,5", "--seeds", 2, "--method", "ga", "--count", "variable"
GENERATIONS = 300
GRID_METHODS = ["ga", "reddy-ga", "anneal"]
OF_THE_STUDIES = [
    ("middelgrunden", "pso", "binary"),
    ("middelgrunden", "adaptive-ga", "continuous"),
    ("middelgrunden", "auto", "array"),
    ("floating-multi", "eps", None),
    ("palk-wf3", "simple-ga", None),
]


def on_one_device(generations):
    return jaxfarm.sweep(
        "palk-wf1", {"objective.q": [3, 4, 5]}, seeds=2, method="ga", count="variable", generations=generations
    )


@pytest.mark.thorough
def test_four_devices_give_the_same():
    finish(start(*SWEEP, "--generations", GENERATIONS, "--out", "four", JAX_NUM_CPU_DEVICES="4"))
    xr.testing.assert_equal(xr.load_dataset("four/sweep.nc"), on_one_device(GENERATIONS))
    islands = "optimize", "palk-wf3", "--method", "ga", "--islands", 6, "--generations", 550, "--out", "islands"
    finish(start(*islands, "--set", "site.grid.cells_across=8", JAX_NUM_CPU_DEVICES="4"))
    case = jaxfarm.load_case("palk-wf3", settings={"site.grid.cells_across": 8})
    alone = jaxfarm.optimize(case, method="ga", islands=6, generations=550)
    np.testing.assert_array_equal(np.loadtxt("islands/layout.csv", delimiter=",", skiprows=1), alone.layout)


SHARDED = """
sys.path.insert(0, sys.argv[1])
import jax, numpy as np, jaxfarm, farms, reference
from jax.sharding import Mesh, NamedSharding, PartitionSpec
case = jaxfarm.load_case("iea37-16", turbine=farms.V80, wake="gauss")
score, layouts = jaxfarm.evaluator(case), np.float32([case.layout, 0.9 * case.layout])
def aep(xy):
    return score(xy).aep_gwh
def both(xy):
    return jax.tree.map(lambda each: each[None], jax.value_and_grad(aep)(xy[0]))
over = PartitionSpec("layouts")
on_a_mesh = jax.device_put(layouts, NamedSharding(jax.make_mesh((2,), ("layouts",)), over))
mapped = jax.shard_map(both, mesh=Mesh(np.array(jax.devices()), ("layouts",)), in_specs=over, out_specs=over)
values, slopes = jax.jit(mapped)(layouts)
np.testing.assert_allclose(jax.jit(jax.vmap(aep))(on_a_mesh), values, rtol=1e-5)
for xy, slope, value in zip(np.float64(layouts), np.asarray(slopes), np.asarray(values)):
    assert abs(value / reference.aep(case, xy) - 1) < 1e-5
    change = (reference.aep(case, 1.0001 * xy) - reference.aep(case, 0.9999 * xy)) / 2e-4
    assert abs(np.vdot(slope, xy) / change - 1) < 0.01
sys.exit()
"""


@pytest.mark.thorough
def test_jaxs_own_ways_to_shard_a_population():
    finish(start(Path(__file__).parent, before=SHARDED, JAX_NUM_CPU_DEVICES="2"))


def test_migration_brings_the_better_layout_to_the_next_island():
    search = build_search(palk(30, 10, "palk-wf3", search__method="ga", search__islands=2))
    state = search.advance(key := base.key_for(0), search.start(key), 0, 499)[0]
    assert len(np.unique(state.best.layout, axis=0)) == 2
    assert np.ptp(search.advance(key, state, 499, 1)[0].best.score.objective) == 0


def two_hosts(*arguments):
    """With one core and with two."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        joining = "--coordinator", f"127.0.0.1:{probe.getsockname()[1]}", "--processes", 2
    command = *SWEEP, *arguments, *joining
    environment = WITHOUT_AN_OUTER_CACHE  # hosts can hang in a program from a cache
    return [start(*command, "--process-id", n, JAX_NUM_CPU_DEVICES=str(n + 1), **environment) for n in range(2)]


@pytest.mark.thorough
def test_two_hosts_survive_the_loss_of_one_and_give_the_same():
    first, second = two_hosts("--generations", 5_000_000, "--out", "run")
    try:
        wait_for("run/run.h5", first)
    finally:
        second.kill()
    assert re.search("lost|unhealthy|crashed", finish(first, status=None)[1])
    generations = read_checkpoint(Path("run"))[0].generations + GENERATIONS
    for process in two_hosts("--generations", generations, "--out", "run", "--resume"):
        finish(process)
    xr.testing.assert_equal(xr.load_dataset("run/sweep.nc"), on_one_device(generations))


def test_slurm_is_detected(monkeypatch):
    from jaxfarm.cli import machine

    joined = []
    monkeypatch.setattr(jax.distributed, "initialize", lambda **options: joined.append(options))
    monkeypatch.setenv("SLURM_PROCID", "1")
    monkeypatch.setenv("JAXFARM_JOIN", "yes")
    for tasks in ("1", "4"):
        monkeypatch.setenv("SLURM_STEP_NUM_TASKS", tasks)
        machine.prepare({"coordinator": None})
    assert [options["cluster_detection_method"] for options in joined] == ["slurm"]


def test_info_and_a_missing_device(cli):
    assert cli("info", "--json").json["versions"]["jax"] == jax.__version__
    failed = cli("evaluate", "palk-wf1", "--device", "tpu")
    assert failed.status == 2
    assert "no such device" in failed.err


@pytest.fixture
def lowers_for_cuda():
    """Traces what a GPU would get, without the hints for a CPU's compiler."""

    def check(function, *arguments):
        program = jax.jit(lambda: jax.tree.leaves(function(*arguments)))
        with compiling_for("gpu"):
            text = jax.export.export(program, platforms=["cuda"])().mlir_module()
        assert "callback" not in re.sub(r"#loc.*", "", text)
        assert "dot_general" not in text or "HIGHEST" in text

    return check


def test_every_evaluator_and_gradient_lowers_for_cuda(lowers_for_cuda):
    for wake in PRESETS:
        score = jaxfarm.evaluator(small_case(wake, turbine=TALL))
        lowers_for_cuda(jax.value_and_grad(lambda xy, score=score: score(xy).aep_gwh), np.zeros((9, 2), np.float32))
    for settings in ({}, {"wake": "gauss"}, {"wake": "jensen", "turbine": V80}):
        lowers_for_cuda(jaxfarm.grid_evaluator(palk(9, 8, wind=rose(), **settings)), np.zeros((3, 9, 8), bool))


def search_for(method, count="variable"):
    case = palk(20, 8, "palk-wf3", search__count=count) if method in GRID_METHODS else jaxfarm.load_case("iea37-16")
    return build_search(for_search(jaxfarm.load_case(case, settings={"search.method": method})))


@pytest.mark.thorough
def test_every_search_loop_lowers_for_cuda(lowers_for_cuda):
    key, counters = base.key_for(0), (np.int32(0), np.int32(5))
    searches = [*map(search_for, [*GRID_METHODS, "gradient"]), search_for("reddy-ga", "fixed")]
    for name, method, mode in OF_THE_STUDIES:
        case = jaxfarm.load_case(name, settings={"search.method": method, "search.mode": mode})
        searches.append(build_search(for_search(case)))
    for case, method in [(on_grid(), "ga"), (in_square(search__exact=False), "gradient")]:
        searches.append(build_search(jaxfarm.load_case(case, settings={"search.method": method})))
    for search in searches:
        lowers_for_cuda(lambda search: base.advance(search, key, search.init(key), *counters), search)
    state = (auto := search_for("auto")).start(key).own
    lowers_for_cuda(
        rounds.descended, auto.space, (state.batch, state.moments, state.first_step, state.widening), *counters
    )
    lowers_for_cuda(rounds.scored_all, auto.space, state.batch)
    lowers_for_cuda(rounds.from_genes, auto.space, auto.optimiser.patterns, state.genes.astype(np.float32))


@pytest.mark.parametrize("method", thorough_for([*GRID_METHODS, "gradient"], "reddy-ga"))
def test_the_loops_transfer_nothing_unasked(method):
    search, key = search_for(method), base.key_for(0)
    state = search.start(key)
    with jax.transfer_guard("disallow"):
        state = search.advance(key, state, 0, 5)[0]
    assert np.isfinite(state.best.score.objective)


def test_a_sweeps_loop_transfers_nothing_unasked():
    group, key = members.Members([search_for("ga")] * 2), base.key_for(0)
    states, key_data = group.start([key, key]), np.stack([jax.random.key_data(key)] * 2)
    with jax.transfer_guard("disallow"):
        record = group.advance(key_data, states, 0, 5)[1]
    assert np.isfinite(record.objective).all()
