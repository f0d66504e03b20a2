"""Kernel launches, waits for the host and memory on an A100, from the compiled programs. It needs no GPU."""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxfarm
from benchmarks import a100
from benchmarks.harness import DATA, print_table
from jaxfarm.api.cases import for_search
from jaxfarm.search import base
from jaxfarm.search.combinators import Islands
from jaxfarm.search.continuous import rounds
from jaxfarm.search.continuous.hopping import Hopping
from jaxfarm.search.methods import build_search
from jaxfarm.search_settings import ACCELERATOR_BREADTH
from jaxfarm_kernels.fusion import compiling_for, sharing_device

POPULATION = 34
COUNTER = np.int32(0)
HEADER = "launches", "waits", "MB", "unordered sums"
Row = list[str]


def scattered(**settings: Any) -> jaxfarm.Case:
    parts: dict[str, Any] = {"layout": "scattered-1000.csv", "turbine": "turbine.yaml", "wind": "wind.csv"}
    return jaxfarm.load_case(**{name: DATA / file for name, file in parts.items()}, wake="gauss", settings=settings)


def bundled(name: str, **settings: Any) -> Callable[..., jaxfarm.Case]:
    return lambda **more: jaxfarm.load_case(name, settings=settings | more)


def row(program: a100.Program, counts: Counter[str] | None = None) -> Row:
    counts = program.counts() if counts is None else counts
    figures = counts["launches"], counts["waits"], np.ceil(program.megabytes), len(program.unordered_sums())
    return [f"{each:,.0f}" for each in figures]


def of_grid(case: Callable[[], jaxfarm.Case], **choice: Any) -> Row:
    score = jaxfarm.grid_evaluator(case(), **choice)
    return row(a100.compiled(lambda masks: score(masks).aep_gwh, np.zeros((POPULATION, *score.shape), bool)))


def of_coordinates(case: Callable[[], jaxfarm.Case], job: str, **choice: Any) -> Row:
    score, xy = jaxfarm.evaluator(loaded := case(), **choice), np.asarray(loaded.layout, np.float32)

    def energy(xy: jax.Array) -> jax.Array:
        return score(xy).aep_gwh

    layouts = np.repeat(xy[None], POPULATION, 0) if job == "population" else xy
    return row(a100.compiled(jax.value_and_grad(energy) if job == "gradient" else energy, layouts))


def of_search(case: Callable[..., jaxfarm.Case], method: str) -> Row:
    """One piece of the loop that a run on a GPU compiles."""
    settings = {"search.method": method} | ({"search.breadth": ACCELERATOR_BREADTH} if method == "auto" else {})
    search: Any = build_search(for_search(case(**settings)))
    key, islands = base.key_for(0), search.count if isinstance(search, Islands) else 1
    search = search.search if isinstance(search, Islands) else search
    if isinstance(search.optimiser, Hopping):
        state, sizes = search.start(key).own, search.optimiser.sizes
        members = state.batch, state.moments, state.first_step, state.widening
        program = a100.compiled(partial(rounds.descended, steps=sizes.steps), search.space, members, COUNTER)
        return [f"{sizes.steps} steps of {sizes.batch}", *row(program)]
    arguments, loop = (key, jax.eval_shape(search.init, key)), base.advance
    if islands > 1:
        arguments = jax.tree.map(lambda each: jax.ShapeDtypeStruct((islands, *each.shape), each.dtype), arguments)
        loop = jax.vmap(loop, (None, 0, 0, None, None))
    with sharing_device(islands):
        program, length = a100.compiled(loop, search, *arguments, COUNTER, COUNTER), search.piece_length()
    generation = program.counts(next(body for trips, body in program.loops() if (trips or 1) == length))
    piece = Counter({name: length * count for name, count in generation.items()})
    return [f"{length}" + f" on {islands} islands" * (islands > 1), *row(program, piece)]


def evaluators() -> dict[str, Callable[[], Row]]:
    large, jobs = bundled("large-grid"), ("value", "gradient", "population")
    exact: dict[str, tuple[Callable[[], jaxfarm.Case], str, tuple[str, ...]]] = {
        "`fixed-point`, 1000 turbines": (scattered, "fixed-point", jobs),
        "`fixed-point`, with blockage": (partial(scattered, blockage="self-similar"), "fixed-point", jobs),
        "`fixed-point`, `large-grid` at 1°": (large, "fixed-point", jobs[:2]),
        "`sweep`, 1000 turbines": (scattered, "sweep", jobs),
    }
    rows: dict[str, Callable[[], Row]] = {
        f"{name}: {job}": partial(of_coordinates, case, job, kernel=kernel)
        for name, (case, kernel, its_jobs) in exact.items()
        for job in its_jobs
    }
    rows |= {f"`all-pairs`, `iea37-64`: {job}": partial(of_coordinates, bundled("iea37-64"), job) for job in jobs}
    rows |= {f"search model, `large-grid`: {job}": partial(of_coordinates, large, job, exact=False) for job in jobs}
    rows["search model on its grid: population"] = partial(of_grid, large, exact=False)
    for kernel in ("polynomial", "convolution"):
        rows[f"`{kernel}`, `palk-wf4-rose`: population"] = partial(of_grid, bundled("palk-wf4-rose"), kernel=kernel)
    return rows


def searches() -> dict[str, Callable[[], Row]]:
    methods = {
        "palk-wf4": ("ga", "anneal", "auto", "reddy-ga"),
        "large-grid": ("ga", "anneal", "auto"),
        "large-free": ("gradient", "auto"),
        "iea37-64": ("gradient", "auto"),
    }
    rows: dict[str, Callable[[], Row]] = {
        f"`{method}`, `{name}`": partial(of_search, bundled(name), method)
        for name, its_methods in methods.items()
        for method in its_methods
    }
    array = bundled("middelgrunden", **{"search.mode": "array"})
    rows["`auto`, `middelgrunden`"] = partial(
        of_search, bundled("middelgrunden", **{"search.mode": "continuous"}), "auto"
    )
    rows["`auto`, `middelgrunden` as an array"] = partial(of_search, array, "auto")
    rows["`gradient --exact`, 1000 turbines"] = partial(
        of_search, partial(scattered, **{"search.exact": True}), "gradient"
    )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="rows with one of these in their name")
    only = parser.parse_args().only
    tables = {("evaluator", *HEADER): evaluators(), ("search", "generations a piece", *HEADER): searches()}
    if unknown := [text for text in only if not any(text in name for rows in tables.values() for name in rows)]:
        parser.error(f"no row has '{unknown[0]}' in its name")
    if not a100.has_compiler():
        sys.exit('This needs the CUDA compiler, though no GPU. On Linux: pip install ".[gpu-counts]"')
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_compilation_cache", False)  # it cannot load a program for an absent device
    print(f"JAX {jax.__version__}, compiled for an A100; an open loop counts as {a100.OPEN_TRIPS} trips\n", flush=True)
    with compiling_for("gpu"):
        for header, rows in tables.items():
            if chosen := [name for name in rows if any(text in name for text in only)]:
                print_table(header, ([name, *rows[name]()] for name in chosen))


if __name__ == "__main__":
    main()
