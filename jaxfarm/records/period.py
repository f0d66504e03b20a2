"""How long records last, and how well their times cover the year."""

from typing import Any

import numpy as np

DAY = 86400.0
MONTHS = np.array(["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"])
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LEAST_COVER = 0.25
"""Of one month. Less cannot stand for it."""
MOST_MISPLACED = 0.025
"""The share of the time that may lie in the wrong months before the seasons count as uneven."""
EVEN_RUN = 12
"""So many equal steps in a row are a logger's setting, and no chance of its gaps."""


def usual_step(seconds: np.ndarray) -> float:
    """NaN if there are no two times."""
    steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    return float(np.median(steps)) if steps.size else np.nan


def record_steps(seconds: np.ndarray) -> np.ndarray:
    """How long each record lasts: the step of the nearest even run of times, since a gap is no longer step."""
    times = np.unique(seconds[np.isfinite(seconds)])
    steps = np.diff(times)
    starts = np.flatnonzero(np.abs(np.diff(np.log(steps), prepend=-np.inf)) > 0.15)
    runs = [each for each in np.split(np.arange(steps.size), starts[1:]) if each.size >= EVEN_RUN]
    if not runs:
        return np.full(seconds.size, usual_step(seconds))
    ends = times[[at for run in runs for at in (run[0], run[-1])]]
    nearest = np.rint(np.interp(np.nan_to_num(seconds), ends, np.arange(ends.size))).astype(int) // 2
    return np.array([np.median(steps[run]) for run in runs])[nearest]


def months_of(seconds: np.ndarray) -> np.ndarray:
    """From 0 for January, and 12 where the time is not known."""
    months = np.nan_to_num(seconds).astype("int64").astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12
    return np.where(np.isfinite(seconds), months, 12)


def times_held(seconds: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """How often these ascending times hold each month. Short gaps count as held, since they favour no season."""
    apart, end = np.diff(seconds, append=np.inf), seconds[-1] + steps[-1]
    held = np.append(0, np.cumsum(np.where(apart > np.maximum(3 * DAY, 5 * steps), steps, apart)))
    first, last = (np.datetime64(int(each), "s").astype("datetime64[M]") for each in (seconds[0], end))
    starts = np.arange(first, last + np.timedelta64(2, "M")).astype("datetime64[s]").astype(float)
    by_month = np.diff(np.interp(starts, np.append(seconds, end), held))
    # A gap that runs over a month's end must not lend it time.
    has_records = (np.histogram(seconds, starts)[0] > 0) | (np.median(steps) > 20 * DAY)
    return np.bincount(months_of(starts[:-1]), by_month * has_records, 12) / DAY / MONTH_DAYS


def _is_uneven(held: np.ndarray) -> bool:
    days = held * MONTH_DAYS
    return bool(np.abs(days / days.sum() - MONTH_DAYS / MONTH_DAYS.sum()).sum() / 2 > MOST_MISPLACED)


def season_weights(source: str, logged: np.ndarray, notes: list[str]) -> np.ndarray:
    """The weights that give each month its share of a year, and a last one for records without a time.

    They are 1 if it has that, or if a month is missing. ``logged`` has a column for each record: its time, its step,
    and whether it is good. The notes say what the times leave uncovered, or cover twice.
    """
    logged = logged[:, np.isfinite(logged).all(0)]
    (every, its_steps, _), (seconds, steps, _) = (
        each[:, np.unique(each[0], return_index=True)[1]] for each in (logged, logged[:, logged[2] > 0])
    )
    if seconds.size < 2:
        return np.ones(13)
    usual, held = np.median(its_steps), times_held(seconds, steps)
    missing = np.maximum(np.rint(np.diff(every) / np.maximum(its_steps[:-1], its_steps[1:])) - 1, 0).sum()
    days = (seconds[-1] - seconds[0] + steps[-1]) / DAY
    if its_steps.max() > 1.4 * its_steps.min():
        notes.append(
            f"{source}: its time step varies from {its_steps.min() / 60:g} to {its_steps.max() / 60:g} minutes, "
            "so each record was weighted by its own."
        )
    if missing:
        notes.append(f"{source}: {missing:,.0f} time steps of {usual / 60:g} minutes are missing between its records.")
    if usual > DAY / 2:
        notes.append(
            f"{source} has a record every {usual / DAY:.3g} days. If those are means, they understate the energy."
        )
    if days < 360:
        notes.append(f"{source} spans only {days:.3g} days, which are taken for the whole year's climate.")
    elif held.min() < LEAST_COVER:
        notes.append(
            f"{source} has few or no records in {', '.join(MONTHS[held < LEAST_COVER])}: "
            "the other seasons are taken for the whole year's climate."
        )
    if held.min() < LEAST_COVER or not _is_uneven(held):
        return np.ones(13)
    most, least = held.argmax(), held.argmin()
    notes.append(
        f"{source} holds the seasons unevenly: {MONTHS[most]} {held[most]:.1f} times, and {MONTHS[least]} "
        f"{held[least]:.1f}. Each month was weighted to its share of a year."
    )
    return 1 / np.append(held, held.mean())


def coverage(counts: np.ndarray, lasting: np.ndarray, sums: np.ndarray) -> list[dict[str, Any]]:
    """From each month's records, their seconds and the sum of their speeds. A coverage of 2 is two such months."""
    return [
        {
            "month": str(MONTHS[month]),
            "records": int(counts[month]),
            "coverage": float(lasting[month] / DAY / MONTH_DAYS[month]),
            "mean_speed": float(sums[month] / counts[month]) if counts[month] else None,
        }
        for month in range(12)
    ]
