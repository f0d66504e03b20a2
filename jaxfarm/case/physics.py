"""Turbines and wakes from their specs."""

from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.models.turbine import CubicTurbine, ParametricTurbine, QuadraticTurbine, TabulatedTurbine, Turbine
from jaxfarm.models.wakes.gaussian import Gaussian
from jaxfarm.models.wakes.jensen import Jensen
from jaxfarm.models.wakes.larsen import Larsen
from jaxfarm.models.wakes.model import WakeModel
from jaxfarm.models.wakes.overlap import gaussian_terms
from jaxfarm.models.wakes.recovery import END_MARGIN, Recovery
from jaxfarm.models.wakes.rotor import AreaOverlap, HubPoint, RotorAverage, RotorGrid, RotorMesh
from jaxfarm.models.wakes.superposition import Superposition
from jaxfarm.models.wakes.turbopark import TurbOPark
from jaxfarm.models.wakes.turbulence import CrespoHernandez
from jaxfarm.site.grid import Grid
from jaxfarm.spec.case import CaseSpec
from jaxfarm.spec.turbine import TurbineSpec
from jaxfarm.spec.wake import PARAMETERS

TURBINES: dict[str, Any] = {
    "parametric": ParametricTurbine,
    "cubic": CubicTurbine,
    "quadratic": QuadraticTurbine,
    "table": TabulatedTurbine,
}
DEFICITS: dict[str, Any] = {"jensen": Jensen, "gauss": Gaussian, "larsen": Larsen, "turbopark": TurbOPark}

LARGEST_ROTOR_RATIO = 5.0


def build_turbine(spec: TurbineSpec) -> Turbine:
    """The model that the spec names. Its fields are the spec's keys."""
    values = spec.model_dump(exclude={"model"})
    return TURBINES[spec.model](
        **{key: np.array(each) if isinstance(each, list) else each for key, each in values.items()}
    )


def build_wake(case: CaseSpec, grid: Grid | None) -> WakeModel:
    spec, recovery = case.wake, None
    if (ending := spec.recovery) is not None:
        if ending.length_across is not None and grid is None:
            raise InputError("wake.recovery.length_across: needs a site.grid to be across")
        bearing = 0.0 if grid is None else grid.bearing
        recovery = Recovery(ending.form == "tapered", ending.rate, ending.length, ending.length_across, bearing)
    if spec.effective_distance is not None:
        if grid is None:
            raise InputError("wake.effective_distance: needs a site.grid, in whose pitches it counts")
        metres = spec.effective_distance * (grid.pitch_along + grid.pitch_across) / 2
        # A turbine at exactly that distance is still waked.
        recovery = Recovery(False, 0.0, metres / case.turbines[0].diameter * (1 + 2 * END_MARGIN))
    if spec.roughness is not None and spec.roughness >= min(each.hub_height for each in case.turbines) / 2:
        raise InputError("wake.roughness: must lie far below every hub")
    return WakeModel(
        deficit=DEFICITS[spec.deficit](**{key: getattr(spec, key) for key in PARAMETERS[spec.deficit]}),
        rotor=_build_rotor(case),
        superposition=Superposition(spec.superposition),
        reference=spec.reference,
        ground_mirror=spec.ground_mirror,
        recovery=recovery,
        turbulence=None if spec.added_turbulence is None else CrespoHernandez(),
        thrust_coefficient=spec.thrust_coefficient,
    )


def _build_rotor(case: CaseSpec) -> RotorAverage:
    spec = case.wake
    if spec.rotor_grid is not None:
        return (RotorMesh if spec.rotor == "mesh" else RotorGrid)(spec.rotor_grid)
    if spec.rotor == "hub":
        return HubPoint()
    narrowest = spec.epsilon or spec.epsilon_factor
    if narrowest is None:
        return AreaOverlap(terms=0)
    diameters = [turbine.diameter for turbine in case.turbines]
    ratio = max(diameters) / min(diameters)
    if ratio * 0.2 / narrowest > LARGEST_ROTOR_RATIO:
        raise InputError("wake.rotor: the largest rotor is too wide for an exact mean of the narrowest wake; use grid")
    return AreaOverlap(gaussian_terms((ratio / 2) ** 2 / (2 * narrowest**2)))
