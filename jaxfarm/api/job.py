"""What `optimize` and `sweep` share: the run directory, checkpoints, resuming, signals and progress."""

import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import jax

from jaxfarm import limits
from jaxfarm.api.cases import for_search, loaded
from jaxfarm.api.fine_check import on_fine_rose
from jaxfarm.case import Case
from jaxfarm.errors import InputError, Interrupted
from jaxfarm.io import checkpoint, run_directory
from jaxfarm.io.case_data import case_as_data, case_from_data, without_python
from jaxfarm.io.case_draft import File
from jaxfarm.io.case_reader import load_case
from jaxfarm.io.wind_maps.stored import OF_A_RUN, is_large, keep_map, with_map
from jaxfarm.keys import keys_of
from jaxfarm.report.progress import progress_bar
from jaxfarm.result import Result
from jaxfarm.search import runner
from jaxfarm.search.base import Search, key_for
from jaxfarm.search.methods import method_of, name_of, not_taken, without
from jaxfarm.search.settings import SearchSettings
from jaxfarm.sections import parsed
from jaxfarm_kernels.fusion import platform

CHECKPOINT_SECONDS = 4.0
ENDS = "generations", "time_limit"
MAY_CHANGE = "name", "description", "assessment", "wind.fine", *(f"search.{key}" for key in ENDS)


class Job:
    """One command's hold on its run directory. With several hosts, the first one writes."""

    def __init__(self, out: File | None, overwrite: bool, resume: bool, progress: bool) -> None:
        if resume and (out is None or overwrite):
            raise InputError("--resume needs the run's directory as --out, and cannot go with --overwrite")
        self.started, self.out, self.overwrite, self.resume = (
            time.monotonic(),
            None if out is None else Path(out),
            overwrite,
            resume,
        )
        self.leads = jax.process_index() == 0
        self.folder, self.progress = self.out if self.leads else None, progress and self.leads
        self.stored: checkpoint.Checkpoint | None = None
        self.latest_is_whole, self.is_claimed = True, False
        self.signals: list[int] = []
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.push(self._stack)
            if self.folder is not None and self.folder.is_dir() and (self.folder / run_directory.LOCK).exists():
                self._claim()
            if self.out is not None and self.resume:
                self.stored, self.latest_is_whole = checkpoint.read_checkpoint(self.out)
            if self.folder is not None:
                run_directory.check_free(self.folder, self.overwrite or self.stored is not None)
            undo.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.close()

    def case(self, case: File | Case | None, search: Mapping[str, Any], objective: Any, fine: bool | None) -> Case:
        """The case to run. On resuming, what is not given is taken from the checkpoint."""
        given = {key: value for key, value in search.items() if value is not None}
        if case is not None:
            case = loaded(case)
        elif self.stored is not None:
            case = self._stored_case(
                {"objective": None if isinstance(objective, str) else objective}, given.get("method")
            )
        else:
            raise InputError(
                f"give a case: {self.out} holds no checkpoint to take it from" if self.resume else "give a case"
            )
        # A limit that the user gives stands in place of the case's.
        settings = (dict.fromkeys(ENDS) if set(ENDS) & set(given) else {}) | given
        if self.stored is not None:
            then = self.stored.job["case"]
            stated = {name: each for name, each in vars(case.search).items() if each != getattr(SearchSettings, name)}
            stored = _shared_settings(then["search"])
            settings = stored | stated | {name: stored.get(name) for name in ENDS} | settings
            fine = then["wind"].get("fine") if fine is None else fine
        if isinstance(objective, str):
            case = load_case(case, settings={"objective.model": objective})
        elif objective is not None:
            case = case.replace(objective=objective)
        case = for_search(_with_settings(case, settings))
        if self.resume and self.stored is None:
            case = case.with_note("There was no checkpoint to resume: the run started afresh.")
        if not self.latest_is_whole:
            case = case.with_note(f"{checkpoint.LATEST} was damaged: the run went on from the checkpoint before it.")
        if fine is not None and fine != case.wind.fine:
            case = case.replace(wind=replace(case.wind, fine=fine))
        if case.wind.fine is False or (spread := on_fine_rose(case)) is case:
            return case
        sectors = case.flow.wind.directions.size
        note = f"The wind's {sectors} directions were spread to 1° for the search; --no-fine keeps them as given."
        return spread if fine else spread.with_note(note)

    def with_breadth(self, case: Case, breadth: int) -> Case:
        """The case with that breadth for a new run on an accelerator, unless it says how many chains it wants.

        The checkpoint and case.yaml then hold it, so the run goes on as it began on any device.
        """
        search = case.search
        is_open = (search.breadth, search.population, search.islands) == (None, None, None)
        if self.stored is None and platform() != "cpu" and is_open and "breadth" in method_of(search.method).takes:
            return case.replace(search=replace(search, breadth=breadth))
        return case

    def _stored_case(self, parts: Mapping[str, Any], optimiser: Any) -> Case:
        """With the parts, and the optimiser, that the checkpoint cannot hold."""
        assert self.stored is not None
        assert self.out is not None
        data = with_map(self.stored.job["case"], self.out) | {
            name: each for name, each in parts.items() if each is not None
        }
        if not isinstance(optimiser, str | None):
            data["search"] = _shared_settings(data["search"]) | {"method": optimiser}
        return case_from_data(data, lambda _: f"{self.out}")

    def run(self, case: Case, search: Search, **more: Any) -> tuple[runner.Run, dict[str, Any]]:
        """Drive a search to its end. Returns the run, and what the summary says of it."""
        settings, job = case.search, {"case": without_python(case_as_data(case))[0], **more}
        self._require_unchanged(job, settings)
        if self.folder is not None and not self.is_claimed:
            self._claim()
            run_directory.check_free(self.folder, self.overwrite or self.stored is not None)
        self._stack.enter_context(_caught_signals(self.signals))
        key = key_for(settings.seed)
        state = search.start(key)
        run = runner.Run(state) if self.stored is None else self.stored.as_run(state)
        run.seconds += time.monotonic() - self.started
        ends = runner.Limits(
            settings.generations or limits.GENERATIONS, settings.time_limit, settings.generations is None
        )
        saved_at = -float("inf")

        def save(finished: bool) -> None:
            nonlocal saved_at
            if self.folder is None:
                return
            is_first = self.stored is None and saved_at < 0
            if saved_at < 0:
                keep_map(self.folder / "case.yaml", case.wind.map)
            checkpoint.write_checkpoint(
                self.folder, job, run, finished, keep_latest=self.latest_is_whole and not is_first
            )
            if is_first:
                run_directory.remove_results(
                    self.folder, but=(checkpoint.LATEST, *[OF_A_RUN] * is_large(case.wind.map))
                )
            saved_at, self.latest_is_whole = time.monotonic(), True

        with progress_bar(f"{case.name} {name_of(settings.method)}", ends, self.progress) as show:

            def watch(run: runner.Run) -> bool:
                show(run)
                if time.monotonic() - saved_at >= CHECKPOINT_SECONDS:
                    save(finished=False)
                return bool(self.signals)

            reason = runner.drive(search, key, run, ends, watch)
        save(finished=True)
        facts: dict[str, Any] = {"method": name_of(settings.method), "count": settings.count, "seed": settings.seed}
        facts |= {"generations": run.generations, "evaluations": search.evaluations(run.generations, run.state)}
        return run, facts | {"stopped_by": reason, "seconds": round(run.seconds, 2)}

    def raise_if_interrupted(self, result: Result) -> None:
        if self.signals or result.search["stopped_by"] == "interrupt":
            raise Interrupted(result, self.signals[0] if self.signals else signal.SIGTERM)

    def _claim(self) -> None:
        assert self.folder is not None
        self._stack.enter_context(run_directory.claimed(self.folder))
        self.is_claimed = True

    def _require_unchanged(self, job: dict[str, Any], settings: SearchSettings) -> None:
        if self.stored is None:
            return
        stored = self.stored.job
        with suppress(InputError):  # it may have models from Python. Otherwise it gets the defaults of newer keys
            stored = stored | {"case": without_python(case_as_data(self._stored_case({}, None)))[0]}
        then, now = (
            each["case"] | {key: value for key, value in each.items() if key != "case"} for each in (stored, job)
        )
        if changes := list(_differences(then, now)):
            raise InputError(
                f"{self.out}: cannot be resumed, since the run has changed:\n  " + "\n  ".join(changes[:8])
            )
        if settings.generations is not None and settings.generations < self.stored.generations:
            raise InputError(
                f"{self.out}: has already run {self.stored.generations:,} generations, which is more than asked for"
            )


def _shared_settings(search: Mapping[str, Any]) -> dict[str, Any]:
    """Of a stored ``search`` section, without its method's own keys."""
    return {name: each for name, each in search.items() if name in keys_of(SearchSettings)}


def _with_settings(case: Case, given: Mapping[str, Any]) -> Case:
    """The options that a case holds for one method are set aside when another runs."""
    settings = replace(replace(case.search, **given), options_for=None)
    meant_for = case.search.options_for or case.search.method
    if meant_for is not None and name_of(settings.method) != name_of(meant_for):
        settings = parsed(SearchSettings, settings)
        if aside := [name for name in not_taken(settings, method_of(settings.method)) if name not in given]:
            note = f"{name_of(settings.method)} does not take the case's search.{', search.'.join(aside)}."
            settings, case = without(settings, aside), case.with_note(note)
    return case.replace(search=settings)


def as_run(case: Case, generations: int) -> Case:
    """The case that repeats this very run, on a machine of any speed."""
    return case.replace(search=replace(case.search, generations=generations, time_limit=None))


def _differences(then: Any, now: Any, path: str = "") -> Iterator[str]:
    if path in MAY_CHANGE:
        return
    if isinstance(then, dict) and isinstance(now, dict):
        for key in {**then, **now}:
            yield from _differences(then.get(key), now.get(key), f"{path}.{key}".lstrip("."))
    elif then != now:
        words = ["not set" if each is None else str(each) for each in (then, now)]
        yield f"{path} was {words[0]}, and is {words[1]}" if max(map(len, words)) < 60 else f"{path} differs"


@contextmanager
def _caught_signals(caught: list[int]) -> Iterator[None]:
    """Ctrl-C and SIGTERM ask the search to stop and save. A second Ctrl-C stops it at once."""

    def note(number: int, frame: Any) -> None:
        if number == signal.SIGINT and number in caught:
            raise KeyboardInterrupt
        caught.append(number)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
