"""Mends JAX's compilation cache. JAX itself warns of a damaged entry at every run, and never replaces it."""

from contextlib import suppress
from pathlib import Path

import filelock

from jaxfarm_kernels.compat import on_damaged_cache_entry

PROGRAM, LAST_USE, LOCK = "-cache", "-atime", ".lockfile"
LOCK_SECONDS = 10


def keep_mended(folder: Path) -> None:
    def discard(cache_key: str) -> None:
        with suppress(OSError), filelock.FileLock(folder / LOCK, timeout=LOCK_SECONDS):
            (folder / f"{cache_key}{PROGRAM}").unlink()

    _restore_times_of_use(folder)
    on_damaged_cache_entry(discard)


def _restore_times_of_use(folder: Path) -> None:
    """One program without its time stops JAX 0.10 from saving any other. An empty time is the oldest."""
    with suppress(OSError):
        names = {each.name for each in folder.iterdir()}
        for name in {each.removesuffix(PROGRAM) + LAST_USE for each in names if each.endswith(PROGRAM)} - names:
            (folder / name).touch()
