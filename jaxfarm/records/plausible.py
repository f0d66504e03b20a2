"""Speeds and directions that no site has, vanes that log few points, and sensors that stick."""

import numpy as np

from jaxfarm.errors import InputError

HOUR = 3600.0
ENOUGH = 20
"""Fewer records show no pattern."""
SAMPLE = 20_000
"""More records show a vane's points no better."""
POINTS = 8, 12, 16, 18, 24, 32, 36, 72
CALM, BREEZE = 1.0, 3.5
"""In m/s: what a still anemometer reads at most, and what turns every sound one."""


def note_mean_speed(source: str, mean: float, has_unit: bool, where: str, notes: list[str]) -> None:
    """The windiest sites have a mean of about 12 m/s, and the calmest about 2."""
    if mean > (16 if has_unit else 13) or mean < 1.5:
        notes.append(
            f"{source}: a mean speed of {mean:.3g} m/s is implausibly {'high' if mean > 2 else 'low'} for a site. "
            f"If the speeds are in another unit, such as knots, mph or km/h, state it {where}."
        )


def check_speeds(source: str, speeds: np.ndarray, has_unit: bool, notes: list[str]) -> None:
    if speeds.size >= ENOUGH and speeds.mean() > 25 and not has_unit:
        raise InputError(
            f"{source}: its mean speed is {speeds.mean():.3g}, which no site has in m/s; "
            "give the unit with --speed-unit as km/h, knots, mph, ft/s or cm/s"
        )
    if speeds.size:
        note_mean_speed(source, float(speeds.mean()), has_unit, "with --speed-unit", notes)


def fault_in_degrees(values: np.ndarray, may_be_radians: bool) -> str:
    """Of one file's vane, sentinels included. Empty if it has none."""
    values = values[np.isfinite(values)]
    within, beyond = values[np.abs(values) <= 360], values[np.abs(values) > 361]
    if np.unique(beyond).size > 5 and beyond.size > 0.02 * values.size:
        return f"has many directions past 360, such as {beyond[0]:g}, so they are not in degrees"
    within = within[within > -9]  # without the sentinels
    is_small = np.unique(within).size >= 8 and np.abs(within).max() <= 6.3 and np.ptp(within) > 1
    if may_be_radians and is_small and (within % 1).any():
        return "stays below 2π, so its directions look like radians"
    return ""


def share_near_zero(directions: np.ndarray) -> float:
    """The share that lies a little to either side of 0°, if both sides have their part."""
    signed = (directions[np.isfinite(directions)] + 180) % 360 - 180
    if signed.size < 2 * ENOUGH or min(np.mean(signed < 0), np.mean(signed > 0)) < 0.15:
        return 0.0
    return float(np.mean(np.abs(signed) < 45))


def check_directions(source: str, directions: np.ndarray, days: float, notes: list[str]) -> None:
    """Of all the records. For a few days the wind may well keep to the north."""
    known = directions[np.isfinite(directions)]
    if known.size < 2 * ENOUGH or days < 14:
        return
    values, counts = np.unique(known, return_counts=True)
    if values.size == 1 or (values.size > 72 and counts.max() > 0.1 * known.size):
        notes.append(
            f"{source}: {counts.max() / known.size:.0%} of its directions are exactly {values[counts.argmax()]:g}°. "
            "If that is a failed vane, empty those cells."
        )
    if values.size < 6 or known.min() < 0:
        return
    if known.max() <= 36 and not (known % 1).any():
        raise InputError(
            f"{source}: its directions run only to {known.max():g}, like numbered sectors or tens of degrees; "
            "convert them to degrees"
        )
    if known.max() <= 100 or (known.max() <= 180 and known.min() < 10 and not days < 90):
        notes.append(f"{source}: its directions run only to {known.max():g}°. Check that they are compass degrees.")


def vane_points(directions: np.ndarray) -> int:
    """The number of even points that a vane logs, perhaps rounded or turned; 0 if it logs any direction."""
    known = directions[np.isfinite(directions)]
    values, counts = np.unique(known[:: 1 + known.size // SAMPLE] % 360, return_counts=True)
    if counts.sum() < ENOUGH or values.size < 3:
        return 0
    for points in POINTS:
        nearest = at_points(values, points, counts)
        fits = np.abs(values - nearest) <= 0.6
        has_neighbours = np.isclose(np.diff(nearest[fits]), 360 / points).any()
        if counts[fits].sum() >= 0.98 * counts.sum() and has_neighbours:
            return points
    return 0


def at_points(directions: np.ndarray, points: int, counts: np.ndarray | int = 1) -> np.ndarray:
    width = 360 / points
    turn = np.angle(np.nansum(counts * np.exp(2j * np.pi * directions / width))) * width / (2 * np.pi)
    turn = 0.0 if abs(turn) <= 0.5 else round(turn, 2)  # so little comes of rounding 22.5 to whole degrees
    return np.rint((directions - turn) / width) * width + turn


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the length of each run of equal values."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=values.size)


def stuck(values: np.ndarray, step: float, is_calm: np.ndarray) -> np.ndarray:
    """Where one value lasts for hours, and for longer than the sensor's resolution explains. A calm may last a day."""
    found, known = np.zeros(values.size, bool), np.isfinite(values)
    if known.sum() < ENOUGH:
        return found
    starts, lengths = _runs(values[known])
    repeats = (np.count_nonzero(lengths > 1) + 1) / (lengths.size + 1)
    least = np.where(np.logical_and.reduceat(is_calm[known], starts), 24, 6) * HOUR / (step if step > 0 else HOUR)
    is_stuck = (lengths >= np.maximum(least, 6)) & (starts.size * repeats ** (lengths - 1.0) < 1e-6)
    found[known] = np.repeat(is_stuck, lengths)
    return found


def still_in_wind(speeds: np.ndarray, witness: np.ndarray) -> np.ndarray:
    """Where an anemometer stands for long, or never varies, while another has wind."""
    both = np.isfinite(speeds) & np.isfinite(witness)
    if both.sum() >= ENOUGH and np.ptp(speeds[both]) == 0 and np.ptp(witness[both]) > BREEZE:
        return np.isfinite(speeds)
    starts, lengths = _runs(is_still := speeds < CALM)
    has_wind = np.add.reduceat(np.nan_to_num(witness), starts) / lengths > BREEZE
    return np.repeat(is_still[starts] & (lengths >= 6) & has_wind, lengths)
