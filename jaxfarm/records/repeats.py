"""Times that occur twice, within a file or among several."""

import numpy as np

from jaxfarm.records.period import usual_step
from jaxfarm.records.tally import Records

REPEATS = "repeats of a time that occurs twice"


class Repeats:
    """A time counts once, from the first file that has a good speed for it."""

    def __init__(self) -> None:
        self.earlier: list[tuple[np.ndarray, np.ndarray, float]] = []  # each file's times, speeds and step
        self.differing = 0  # times at which files disagree
        self.sharing = 0  # records that share their time with a different one of their file

    def among(self, records: Records) -> np.ndarray:
        """Which of the next file's records are repeats."""
        is_good = np.isfinite(records.speeds) & np.isfinite(records.seconds)
        if not is_good.any():
            return is_good
        repeated, own_step = self._copies(records, np.flatnonzero(is_good)), usual_step(records.seconds)
        start, end = records.seconds[is_good].min(), records.seconds[is_good].max()
        for seconds, speeds, step in self.earlier:
            reach = np.nan_to_num(np.fmax(step, own_step)) / 2
            if start - reach <= seconds[-1] and end + reach >= seconds[0]:
                at = np.minimum(np.searchsorted(seconds, records.seconds - reach), seconds.size - 1)
                apart = np.abs(seconds[at] - records.seconds)
                repeated |= is_good & (apart <= reach)
                self.differing += int((is_good & (apart == 0) & (np.abs(speeds[at] - records.speeds) > 0.1)).sum())
        kept = np.flatnonzero(is_good & ~repeated)
        if kept.size:
            kept = kept[np.argsort(records.seconds[kept])]
            self.earlier.append((records.seconds[kept], records.speeds[kept], own_step))
        return repeated

    def _copies(self, records: Records, good: np.ndarray) -> np.ndarray:
        """Other records of one time are kept: the clock may have gone back, or give only the day."""
        repeated = np.zeros(records.speeds.size, bool)
        sharing = good.size - np.unique(records.seconds[good]).size
        if sharing:
            rows = np.nan_to_num(np.column_stack([records.seconds, records.speeds, records.directions])[good])
            originals = good[np.unique(rows, axis=0, return_index=True)[1]]
            if good.size - originals.size >= sharing / 2:
                repeated[np.setdiff1d(good, originals)] = True
            self.sharing += sharing - int(repeated.sum())
        return repeated

    def notes(self) -> list[str]:
        """Each to follow the files' name."""
        sharing = f"{self.sharing:,} records share their time with a different one, and were kept."
        differing = f"the files overlap, and disagree at {self.differing:,} times. The first file's were used."
        return [sharing] * bool(self.sharing) + [differing] * bool(self.differing)
