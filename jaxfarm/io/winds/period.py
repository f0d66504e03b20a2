"""How well the times of some records cover the year."""

import re
from typing import Any

import numpy as np

DAY = 86400.0
MONTHS = np.array(["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"])
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LEAST_COVER = 0.25
"""Of one month. Less cannot stand for it."""
MOST_MISPLACED = 0.025
"""The share of the time that may lie in the wrong months before the seasons count as uneven."""


def usual_step(seconds: np.ndarray) -> float:
    """NaN if there are no two times."""
    steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    return float(np.median(steps)) if steps.size else np.nan


def _months(seconds: np.ndarray) -> np.ndarray:
    return seconds.astype("int64").astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12


def _times_held(seconds: np.ndarray) -> np.ndarray:
    """How often the period holds each month. Short gaps count as held, since they favour no season."""
    seconds = np.unique(seconds[np.isfinite(seconds)])
    usual, steps = usual_step(seconds), np.diff(seconds, append=np.inf)
    held = np.append(0, np.cumsum(np.where(steps > max(3 * DAY, 5 * usual), usual, steps)))
    first, last = (np.datetime64(int(each), "s").astype("datetime64[M]") for each in (seconds[0], seconds[-1] + usual))
    starts = np.arange(first, last + np.timedelta64(2, "M")).astype("datetime64[s]").astype(float)
    by_month = np.diff(np.interp(starts, np.append(seconds, seconds[-1] + usual), held))
    # A gap that runs over a month's end must not lend it time.
    has_records = np.histogram(seconds, starts)[0] > 0
    return np.bincount(_months(starts[:-1]), by_month * (has_records | (usual > 20 * DAY)), 12) / DAY / MONTH_DAYS


def _is_uneven(held: np.ndarray) -> bool:
    days = held * MONTH_DAYS
    return bool(np.abs(days / days.sum() - MONTH_DAYS / MONTH_DAYS.sum()).sum() / 2 > MOST_MISPLACED)


def season_weights(seconds: np.ndarray) -> np.ndarray | None:
    """The records' weights that give each month its share of a year. None if it has that, or a month is missing."""
    if np.isnan(usual_step(seconds)) or (held := _times_held(seconds)).min() < LEAST_COVER or not _is_uneven(held):
        return None
    return np.where(np.isfinite(seconds), 1 / held[_months(np.nan_to_num(seconds))], 1 / held.mean())


def note_period(
    source: str, seconds: np.ndarray, notes: list[str], is_weighted: bool = False, logged: np.ndarray | None = None
) -> None:
    """Say what the records' times leave uncovered, or cover twice. ``logged`` has the bad records' times too."""
    if (seconds := np.unique(seconds[np.isfinite(seconds)])).size < 2:
        return
    logged = seconds if logged is None else np.unique(logged[np.isfinite(logged)])
    usual, held = usual_step(logged), _times_held(seconds)
    if missing := int(np.maximum(np.rint(np.diff(logged) / usual) - 1, 0).sum()):
        notes.append(f"{source}: {missing:,} time steps of {usual / 60:g} minutes are missing between its records.")
    if (days := (seconds[-1] - seconds[0] + usual) / DAY) < 360:
        notes.append(f"{source} spans only {days:.3g} days, which are taken for the whole year's climate.")
    if held.min() < LEAST_COVER and days >= 360:
        notes.append(
            f"{source} has few or no records in {', '.join(MONTHS[held < LEAST_COVER])}: "
            "the other seasons are taken for the whole year's climate."
        )
    elif held.min() >= LEAST_COVER and _is_uneven(held):
        most, least = held.argmax(), held.argmin()
        notes.append(
            f"{source} holds the seasons unevenly: {MONTHS[most]} {held[most]:.1f} times, and {MONTHS[least]} "
            f"{held[least]:.1f}. "
            + ("Each month was weighted to its share of a year." if is_weighted else "Whole years would avoid a bias.")
        )
    if usual > DAY / 2:
        notes.append(
            f"{source} has a record every {usual / DAY:.3g} days. If those are means, they understate the energy."
        )


def is_about_period(note: str) -> bool:
    """Whether `note_period` wrote it."""
    return bool(re.search(r"missing between its records|whole year's climate|seasons unevenly|a record every", note))


def coverage(seconds: np.ndarray, steps: np.ndarray, speeds: np.ndarray) -> list[dict[str, Any]]:
    """By calendar month, of records that last ``steps`` each. A coverage of 2 is two whole such months."""
    known = np.isfinite(seconds)
    months = _months(seconds[known])
    counts, lasting, sums = (np.bincount(months, each, 12) for each in (None, steps[known], speeds[known]))
    return [
        {
            "month": str(MONTHS[month]),
            "records": int(counts[month]),
            "coverage": float(lasting[month] / DAY / MONTH_DAYS[month]),
            "mean_speed": float(sums[month] / counts[month]) if counts[month] else None,
        }
        for month in range(12)
    ]
