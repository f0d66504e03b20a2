"""Mends JAX's compilation cache. JAX itself warns of a damaged entry at every run, and never replaces it."""

from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

import filelock

PROGRAM, LAST_USE, LOCK = "-cache", "-atime", ".lockfile"
LOCK_SECONDS = 10


def keep_mended(folder: Path) -> None:
    _restore_times_of_use(folder)
    # JAX has no public hook for this. Should the private one move, a damaged entry costs only JAX's warning.
    with suppress(ImportError, AttributeError):
        from jax._src import compilation_cache

        read = compilation_cache.get_executable_and_time

        @wraps(read)
        def read_or_discard(cache_key: str, *arguments: Any, **keywords: Any) -> Any:
            try:
                return read(cache_key, *arguments, **keywords)
            except Exception:  # each decompressor, and XLA, has its own
                with suppress(OSError), filelock.FileLock(folder / LOCK, timeout=LOCK_SECONDS):
                    (folder / f"{cache_key}{PROGRAM}").unlink()
                return None, None

        compilation_cache.get_executable_and_time = read_or_discard


def _restore_times_of_use(folder: Path) -> None:
    """One program without its time stops JAX 0.10 from saving any other. An empty time is the oldest."""
    with suppress(OSError):
        names = {each.name for each in folder.iterdir()}
        for name in {each.removesuffix(PROGRAM) + LAST_USE for each in names if each.endswith(PROGRAM)} - names:
            (folder / name).touch()
