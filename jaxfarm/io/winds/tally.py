"""Records counted into a rose as they come, so that any number of them takes the same memory."""

from collections import Counter
from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.winds.layers import LayerTally
from jaxfarm.wind.binning import PARTS, as_shares, count_within
from jaxfarm.wind.climates import bin_series

FASTEST = 90.0
"""In m/s. A record above it is a logger's sentinel."""
LOWEST_FOR_SHEAR = 10.0
GAPS = "gaps or sentinels such as -999"
LIKE_RECORDS = 50
"""Speeds without a direction take those of at least this many records of like speed."""


class Tally:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.steps = reading.number("direction_step", 0.1, 180), reading.number("speed_step", 0.25, 10)
        self.bins = bin_series(np.zeros(1), np.array([FASTEST]), *self.steps)
        # By direction and speed: the weight, the weight that has a turbulence, and that times the turbulence.
        # The last row is for speeds without a direction.
        self.sums = np.zeros((3, self.bins.directions.size + 1, self.bins.speeds.size))
        self.within = np.zeros((self.bins.speeds.size, PARTS))
        self.records, self.undirected, self.speed_sum = 0, 0, 0.0
        self.dropped: Counter[str] = Counter()  # records, by cause
        self.concurrent: dict[float, np.ndarray] = {}
        self.layers = LayerTally()

    @property
    def left_out(self) -> int:
        return self.dropped.total()

    def add(
        self,
        directions: np.ndarray,
        speeds: np.ndarray,
        others: list[tuple[float, np.ndarray]],
        weights: np.ndarray | None = None,
        turbulence: np.ndarray | None = None,
        sector_width: float = 0.0,
        layer_heights: np.ndarray | None = None,
    ) -> None:
        """Count the valid records. ``others`` are the speeds at other heights, for the shear.

        Each direction stands for a sector of ``sector_width`` degrees around it.
        """
        directions = np.where(np.isnan(directions) & (speeds == 0), 0.0, directions)  # a calm has no direction
        valid, weights = is_speed(speeds), np.ones(speeds.shape) if weights is None else weights
        for height, there in others:
            both = valid & is_speed(there)
            sums = np.array([each[both] @ weights[both] for each in (speeds, there)])
            self.concurrent[height] = self.concurrent.get(height, 0) + sums
        directions, speeds, weights = directions[valid], speeds[valid], weights[valid]
        if layer_heights is not None:
            self.layers.add({"height": layer_heights[valid]}, speeds, weights)
        self.records += speeds.size
        self.dropped[GAPS] += valid.size - speeds.size
        self.undirected += int((~np.isfinite(directions)).sum())
        self.speed_sum += speeds @ weights
        self.within += count_within(speeds, weights, self.bins.speeds[1], self.bins.speeds.size)
        layers = [weights]
        if turbulence is not None:
            layers += [weights * np.isfinite(turbulence[valid]), weights * np.nan_to_num(turbulence[valid])]
        self._count(directions, speeds, layers, sector_width)

    def _count(self, directions: np.ndarray, speeds: np.ndarray, layers: list[np.ndarray], width: float) -> None:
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
        for total, layer in zip(self.sums, layers, strict=False):
            counts = np.mean([np.bincount(each, layer, size) for each in cells], axis=0).reshape(-1, columns)
            total[:-1] += shares @ counts[:-1] if width else counts[:-1]
            total[-1] += counts[-1]

    def section(self, source: str, height: float | None) -> dict[str, Any]:
        every, whole = self.records + self.left_out, self.sums[0].sum()
        dropped = {cause: count for cause, count in self.dropped.items() if count}
        if not self.sums[0, :-1].any():
            causes = "".join(f"; {count:,} are {cause}" for cause, count in dropped.items())
            raise InputError(f"{source}: none of its {every:,} records has a valid speed and direction{causes}")
        notes = [
            f"{source}: {n:,} of {every:,} records are {cause}, and were left out." for cause, n in dropped.items()
        ]
        if self.undirected:
            notes.append(
                f"{source}: {self.undirected:,} records have a good speed but no direction. They were kept, "
                "with the directions of the records of like speed."
            )
        self.reading.notes += notes
        if (survey := self.reading.survey) is not None:
            survey |= {"records": self.records, "left_out": self.left_out, "dropped": dropped}
            survey["mean_speed"] = self.speed_sum / whole
            survey.setdefault("lasting_notes", []).extend(notes)
        used = np.flatnonzero(self.sums[0].any(0))[-1] + 1
        counts, measured, turbulent = self._with_directions()[:, :, :used]
        rose = self.bins._replace(speeds=self.bins.speeds[:used], probability=counts / whole)
        wind: dict[str, Any] = {"rose": {name: values.tolist() for name, values in rose._asdict().items()}}
        wind["rose"]["within"] = as_shares(self.within[:used]).round(5).tolist()
        if measured.any():
            wind["turbulence_intensity"] = _mean_turbulence(measured, turbulent)
        wind |= self.layers.section(source, self.reading.notes)
        return wind if height is None else wind | {"height": height} | self._fitted_shear(source, height)

    def _with_directions(self) -> np.ndarray:
        sums, directed = self.sums[:, :-1].copy(), self.sums[0, :-1]
        enough = directed.sum() * min(LIKE_RECORDS / (self.records - self.undirected), 1) * (1 - 1e-9)
        for column in np.flatnonzero(self.sums[0, -1]):
            windows = (directed[:, max(column - n, 0) : column + n + 1].sum(1) for n in range(directed.shape[1]))
            like = next(each for each in windows if each.sum() >= enough)
            sums[:, :, column] += self.sums[:, -1, column, None] * like / like.sum()
        return sums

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
            self.reading.notes.append(
                f"{source}: its heights give a shear exponent of {exponent:g}, which was not used."
            )
            return {}
        heights = ", ".join(f"{each:g}" for each in sorted([*levels, height]))
        self.reading.notes.append(
            f"{source}: a power law with exponent {exponent:g} was fitted to the mean speeds at {heights} m; "
            "--shear or --roughness replaces it."
        )
        return {"shear": {"exponent": exponent}}


def is_speed(values: np.ndarray) -> np.ndarray:
    return (values >= 0) & (values <= FASTEST)


def _mean_turbulence(measured: np.ndarray, turbulent: np.ndarray) -> float | list[list[float]]:
    """Each bin's mean, or where it has none, that of its speed."""
    known = np.flatnonzero(measured.any(0))
    by_speed = np.interp(np.arange(measured.shape[1]), known, turbulent.sum(0)[known] / measured.sum(0)[known])
    table = np.where(measured > 0, turbulent / np.maximum(measured, 1e-300), by_speed).round(4)
    return table.tolist() if np.ptp(table) else float(table[0, 0])
