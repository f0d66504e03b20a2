"""The power law that takes a series' speeds to the hub, from its mean speeds at other heights."""

from typing import NamedTuple

import numpy as np

from jaxfarm.errors import listed

LOWEST = 10.0
"""In m. The wind below this says little of that at a rotor."""
LEAST_DISPLACEMENT = 0.5


class Fit(NamedTuple):
    exponent: float
    heights: list[float]  # that gave it
    displacement: float = 0.0

    @property
    def words(self) -> str:
        if not self.displacement:
            return f"was fitted to the mean speeds at {listed(self.heights)} m"
        return (
            f"gives the hub the speed of the log law through {listed(self.heights)} m, "
            f"above a displacement height of {self.displacement:.3g} m"
        )


def fitted_exponent(ratios: dict[float, float], height: float, hub: float | None, displacement: float) -> Fit | None:
    """``ratios`` are the mean speeds by height, over the one at ``height``."""
    profile = {at: ratio for at, ratio in ratios.items() if at >= LOWEST and ratio > 0} | {height: 1.0}
    if len(profile) < 2:
        return None
    heights = sorted(profile)
    if displacement >= LEAST_DISPLACEMENT and heights[0] <= LOWEST < heights[1] - displacement - 1:
        return _above_a_canopy(profile, height, hub if hub and hub != height else 2 * height, displacement)
    if hub and heights[0] < hub < heights[-1] and hub != height:
        speed = np.interp(np.log(hub), np.log(heights), np.log([profile[at] for at in heights]))
        above = int(np.searchsorted(heights, hub))
        used = heights[above - 1 : above + 1]
        return Fit(float(speed / np.log(hub / height)), used)
    # Far from the rotor, a profile follows another law.
    nearest = sorted(heights, key=lambda at: abs(np.log(at / height)))
    used = sorted({*nearest[:2], *(at for at in heights if height / 2 <= at <= 2 * height)})
    rise = np.log(np.array(used) / height)
    exponent = rise @ np.log([profile[at] for at in used]) / (rise @ rise)
    return Fit(float(exponent), used)


def _above_a_canopy(profile: dict[float, float], height: float, hub: float, displacement: float) -> Fit:
    """MERRA-2's 10 m count from the displacement height, and its 50 m from the ground. The log law joins them."""
    used = sorted(profile)
    clear = [at if at <= LOWEST else at - displacement for at in used]
    slope, offset = np.polyfit(np.log(clear), [profile[at] for at in used], 1)
    speed = max(slope * np.log(max(hub - displacement, 1)) + offset, 1e-3)
    return Fit(float(np.log(speed) / np.log(hub / height)), used, displacement)
