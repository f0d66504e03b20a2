"""Records counted into a rose as they come, so that any number of them takes the same memory."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.records.layers import atmosphere_of, layer_sums
from jaxfarm.records.period import months_of
from jaxfarm.wind.binning import as_shares, count_within
from jaxfarm.wind.climates import bin_series

FASTEST = 90.0
"""In m/s. A record above it is a logger's sentinel."""
GAPS = "gaps or sentinels such as -999"
LIKE_RECORDS = 50
"""Speeds without a direction take those of at least this many records of like speed."""


class Records(NamedTuple):
    """Each array has a value for each record, which is NaN where it is not known."""

    seconds: np.ndarray
    directions: np.ndarray
    speeds: np.ndarray  # NaN for a record that is left out
    turbulence: np.ndarray
    means: dict[str, np.ndarray]  # what is only averaged, such as the density
    layers: dict[str, np.ndarray]  # by the keys of an `Atmosphere`
    levels: dict[float, np.ndarray]  # the speeds at other heights


class Tally:
    """Each month has sums of its own, since its weight is known only after the last record."""

    def __init__(self, direction_step: float | None, speed_step: float | None) -> None:
        self.bins = bin_series(np.zeros(1), np.array([FASTEST]), direction_step, speed_step)
        self.sums: dict[tuple[str, Any], dict[int, Any]] = defaultdict(lambda: defaultdict(float))
        self.month_weights = np.ones(13)
        self.records, self.undirected = 0, 0
        self.dropped: Counter[str] = Counter()  # records, by cause

    def add(self, records: Records, weights: np.ndarray, sector_width: float) -> None:
        """Each direction stands for a sector of ``sector_width`` degrees around it."""
        months = np.where(np.isfinite(records.speeds), months_of(records.seconds), -1)
        for month in np.unique(months[months >= 0]).tolist():
            at = np.flatnonzero(months == month)
            speeds, own, turbulence = records.speeds[at], weights[at], records.turbulence[at]
            directions = np.where(np.isnan(records.directions[at]) & (speeds == 0), 0.0, records.directions[at])
            self.records += speeds.size
            self.undirected += int(np.isnan(directions).sum())
            terms = [own, own * np.isfinite(turbulence), own * np.nan_to_num(turbulence)]
            self.sums["rose", ""][month] += self._count(directions, speeds, terms, sector_width)
            self.sums["within", ""][month] += count_within(speeds, own, self.bins.speeds[1], self.bins.speeds.size)
            for name, values in (records.means | {"speed": records.speeds}).items():
                self.sums["mean", name][month] += _concurrent(np.ones(at.size), values[at], own)
            for height, there in records.levels.items():
                self.sums["level", height][month] += _concurrent(speeds, there[at], own)
            for name, sums in layer_sums(
                {name: each[at] for name, each in records.layers.items()}, speeds, own
            ).items():
                self.sums["layer", name][month] += sums

    def totals(self, group: str) -> dict[Any, np.ndarray]:
        return {
            name: np.tensordot(self.month_weights[list(by_month)], list(by_month.values()), 1)
            for (its_group, name), by_month in self.sums.items()
            if its_group == group
        }

    def ratios(self, group: str) -> dict[Any, float]:
        """Each ``mean`` that is known, or each ``level``'s mean speed over the chosen one's."""
        return {name: float(total / base) for name, (base, total) in self.totals(group).items() if base}

    def _count(self, directions: np.ndarray, speeds: np.ndarray, terms: list[np.ndarray], width: float) -> np.ndarray:
        """``[terms, directions, speeds]``, with a last row for speeds without a direction."""
        sectors, columns = self.bins.probability.shape
        known = np.isfinite(directions)
        rows = np.full(speeds.size, sectors)
        if width:
            points, rows[known] = np.unique(directions[known] % 360, return_inverse=True)
            rows[~known] = points.size
            apart, step = (self.bins.directions[:, None] - points + 180) % 360 - 180, 360 / sectors
            shares = np.maximum(np.minimum(apart + step / 2, width / 2) - np.maximum(apart - step / 2, -width / 2), 0)
            shares /= shares.sum(0)
        else:
            rows[known] = np.floor(directions[known] % 360 / 360 * sectors + 0.5).astype(int) % sectors
        # A speed on the edge of two bins counts half in each. Loggers round, so that many are.
        nearest = [np.floor(speeds / self.bins.speeds[1] + 0.5 + nudge).astype(int) for nudge in (-1e-9, 1e-9)]
        cells = [rows * columns + np.minimum(each, columns - 1) for each in nearest]
        size = ((points.size if width else sectors) + 1) * columns
        sums = np.zeros((len(terms), sectors + 1, columns))
        for total, term in zip(sums, terms, strict=True):
            counts = np.mean([np.bincount(each, term, size) for each in cells], axis=0).reshape(-1, columns)
            total[:-1], total[-1] = shares @ counts[:-1] if width else counts[:-1], counts[-1]
        return sums

    def section(self, source: str, notes: list[str]) -> dict[str, Any]:
        """The wind's keys, but for its height and its shear."""
        every, dropped = self.records + self.dropped.total(), +self.dropped
        if self.records == self.undirected:
            causes = "".join(f"; {count:,} are {cause}" for cause, count in dropped.items())
            raise InputError(f"{source}: none of its {every:,} records has a valid speed and direction{causes}")
        notes += [f"{source}: {n:,} of {every:,} records are {why}, and were left out." for why, n in dropped.items()]
        if self.undirected:
            notes.append(
                f"{source}: {self.undirected:,} records have a good speed but no direction. They were kept, "
                "with the directions of the records of like speed."
            )
        sums = self.totals("rose")[""]
        used = np.flatnonzero(sums[0].any(0))[-1] + 1
        counts, measured, turbulent = self._with_directions(sums)[:, :, :used]
        rose = self.bins._replace(speeds=self.bins.speeds[:used], probability=counts / sums[0].sum())
        wind: dict[str, Any] = {"rose": {name: values.tolist() for name, values in rose._asdict().items()}}
        wind["rose"]["within"] = as_shares(self.totals("within")[""][:used]).round(5).tolist()
        if measured.any():
            wind["turbulence_intensity"] = _mean_turbulence(measured, turbulent)
            mean = turbulent.sum() / measured.sum()
            notes.append(f"{source}: the turbulence by direction and speed has a mean of {mean:.3f}.")
        return wind | atmosphere_of(self.totals("layer"), source, notes)

    def _with_directions(self, sums: np.ndarray) -> np.ndarray:
        spread, directed = sums[:, :-1].copy(), sums[0, :-1]
        enough = directed.sum() * min(LIKE_RECORDS / (self.records - self.undirected), 1) * (1 - 1e-9)
        for column in np.flatnonzero(sums[0, -1]):
            windows = (directed[:, max(column - n, 0) : column + n + 1].sum(1) for n in range(directed.shape[1]))
            like = next(each for each in windows if each.sum() >= enough)
            spread[:, :, column] += sums[:, -1, column, None] * like / like.sum()
        return spread


def _concurrent(base: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sums of both, where the values are known."""
    known = np.isfinite(values)
    return np.array([each[known] @ weights[known] for each in (base, values)])


def is_speed(values: np.ndarray) -> np.ndarray:
    return (values >= 0) & (values <= FASTEST)


def _mean_turbulence(measured: np.ndarray, turbulent: np.ndarray) -> float | list[list[float]]:
    """Each bin's mean, or where it has none, that of its speed."""
    known = np.flatnonzero(measured.any(0))
    by_speed = np.interp(np.arange(measured.shape[1]), known, turbulent.sum(0)[known] / measured.sum(0)[known])
    table = np.where(measured > 0, turbulent / np.maximum(measured, 1e-300), by_speed).round(4)
    return table.tolist() if np.ptp(table) else float(table[0, 0])
