"""Progress on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from jaxfarm.search.runner import Limits, Run

LOG_EVERY = 5.0
"""Seconds between lines, where standard error is no terminal."""


@contextmanager
def progress_bar(label: str, limits: Limits, shown: bool) -> Iterator[Callable[[Run], None]]:
    """A function to call after each stretch of a run."""
    if not shown:
        yield lambda run: None
        return
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(20),
        TextColumn("{task.fields[status]}", markup=False),
    )
    live = console.is_terminal or console.is_jupyter
    first: tuple[float, int] | None = None  # the time and the generation at the end of the first stretch
    logged = 0.0

    def watch(run: Run) -> None:
        nonlocal first, logged
        now = time.monotonic()
        if first is None:  # the first stretch is spent compiling, and says nothing of the pace
            first = now, run.generations
            logged = now - LOG_EVERY + 1
            return
        first_time, first_generation = first
        spent = now - first_time
        left = (limits.generations - run.generations) * spent / (run.generations - first_generation)
        if limits.seconds is not None:
            left = max(min(left, limits.seconds - run.seconds), 0.0)
        efficiency = run.changes[-1]["efficiency"][-1]
        minutes, seconds = divmod(int(left), 60)
        status = f"generation {run.generations:,}, efficiency {efficiency:.2%}, {minutes}:{seconds:02d} left"
        bar.update(task, completed=spent, total=spent + left, status=status)
        if not live and now - logged >= LOG_EVERY:
            logged = now
            console.print(f"{label}: {status}", soft_wrap=True)

    with Progress(*columns, console=console, transient=True, disable=not live) as bar:
        task = bar.add_task(label, total=None, status="compiling")
        yield watch


@contextmanager
def counting_bar(label: str, total: int, unit: str, shown: bool) -> Iterator[Callable[[int], None]]:
    """For work of a known size: a function to call with the size of each part that is done."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    live = console.is_terminal or console.is_jupyter
    done = 0
    logged = time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, logged
        done += count
        bar.update(task, completed=done)
        if shown and not live and time.monotonic() - logged >= LOG_EVERY:
            logged = time.monotonic()
            console.print(f"{label}: {done:,} of {total:,} {unit}", soft_wrap=True)

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(20),
        TextColumn(f"{{task.completed:,}} of {total:,} {unit}"),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=console, transient=True, disable=not (shown and live)) as bar:
        task = bar.add_task(label, total=total)
        yield advance
