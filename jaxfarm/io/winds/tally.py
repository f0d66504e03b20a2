"""Records counted into a rose as they come, so that any number of them takes the same memory."""

from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.wind.climates import bin_series

FASTEST = 90.0
"""In m/s. A record above it is a logger's sentinel."""
LOWEST_FOR_SHEAR = 10.0


class Tally:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.steps = reading.number("direction_step", 0.1, 180), reading.number("speed_step", 0.25, 10)
        self.bins = bin_series(np.zeros(1), np.array([FASTEST]), *self.steps)
        self.counts = np.zeros(self.bins.probability.shape)
        self.records, self.left_out, self.speed_sum = 0, 0, 0.0
        self.concurrent: dict[float, np.ndarray] = {}

    def add(self, directions: np.ndarray, speeds: np.ndarray, others: list[tuple[float, np.ndarray]]) -> None:
        """Count the valid records. ``others`` are the speeds at other heights, for the shear."""
        directions = np.where(np.isnan(directions) & (speeds == 0), 0.0, directions)  # a calm has no direction
        valid = is_speed(speeds) & np.isfinite(directions)
        self.records, self.left_out = self.records + int(valid.sum()), self.left_out + int((~valid).sum())
        if valid.any():
            shares = bin_series(directions[valid] % 360, speeds[valid], *self.steps).probability
            self.counts[:, : shares.shape[1]] += np.rint(shares * valid.sum())
            self.speed_sum += speeds[valid].sum()
        for height, there in others:
            both = valid & is_speed(there)
            self.concurrent[height] = self.concurrent.get(height, 0) + np.array([speeds[both].sum(), there[both].sum()])

    def section(self, source: str, height: float | None) -> dict[str, Any]:
        notes = self.reading.notes
        if not self.records:
            raise InputError(f"{source}: none of its {self.left_out:,} records has a valid speed and direction")
        if self.left_out:
            notes.append(
                f"{source}: {self.left_out:,} of {self.records + self.left_out:,} records are gaps or sentinels "
                "such as -999, and were left out."
            )
        if self.reading.survey is not None:
            self.reading.survey |= {"records": self.records, "left_out": self.left_out}
            self.reading.survey["mean_speed"] = self.speed_sum / self.records
        used = np.flatnonzero(self.counts.any(0))[-1] + 1
        rose = self.bins._replace(speeds=self.bins.speeds[:used], probability=self.counts[:, :used] / self.records)
        wind: dict[str, Any] = {"rose": {name: values.tolist() for name, values in rose._asdict().items()}}
        return wind if height is None else wind | {"height": height} | self._fitted_shear(source, height)

    def _fitted_shear(self, source: str, height: float) -> dict[str, Any]:
        """The power law through the mean speeds, by least squares."""
        levels = {
            other: sums[1] / sums[0]
            for other, sums in self.concurrent.items()
            if other != height and other >= LOWEST_FOR_SHEAR and sums.all()
        }
        if not levels or self.reading.stated.get("shear"):
            return {}
        rise = np.log(np.array(list(levels)) / height)
        exponent = round(float(rise @ np.log(list(levels.values())) / (rise @ rise)), 4)
        if abs(exponent) > 1:
            return {}
        heights = ", ".join(f"{each:g}" for each in sorted([*levels, height]))
        self.reading.notes.append(
            f"{source}: a power law with exponent {exponent:g} was fitted to the mean speeds at {heights} m; "
            "--shear or --roughness replaces it."
        )
        return {"shear": {"exponent": exponent}}


def is_speed(values: np.ndarray) -> np.ndarray:
    return (values >= 0) & (values <= FASTEST)


def note_period(source: str, seconds: np.ndarray, notes: list[str]) -> None:
    """Say what the records' times leave uncovered."""
    if (seconds := np.unique(seconds)).size < 2:
        return
    steps = np.diff(seconds)
    usual = np.median(steps)
    if missing := int(np.maximum(np.rint(steps / usual) - 1, 0).sum()):
        notes.append(f"{source}: {missing:,} time steps of {usual / 60:g} minutes are missing between its records.")
    if (days := (seconds[-1] - seconds[0] + usual) / 86400) < 360:
        notes.append(f"{source} spans only {days:.3g} days, which are taken for the whole year's climate.")
    if usual > 86400 / 2:
        notes.append(
            f"{source} has a record every {usual / 86400:.3g} days. If those are means, they understate the energy."
        )
