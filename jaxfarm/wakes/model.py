"""A wake model as a choice of parts: the physics of one pair of turbines, which every kernel calls."""

import dataclasses
from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import jax.numpy as jnp
from jax import Array
from pydantic import AfterValidator, Field

from jaxfarm.errors import suggestion
from jaxfarm.keys import Count, Fraction, Positive, derived, fault, key, metres
from jaxfarm.pytrees import Scalar, is_traced, pytree
from jaxfarm.site.site import Cells
from jaxfarm.turbines.fleet import Fleet
from jaxfarm.turbines.turbine import Turbine
from jaxfarm.wakes.deficit import Deficit, Shape
from jaxfarm.wakes.overlap import covered_share
from jaxfarm.wakes.recovery import END_MARGIN, Recovery
from jaxfarm.wakes.registry import DEFICITS, PRESETS
from jaxfarm.wakes.rotor import AreaOverlap, HubPoint, RotorAverage, RotorGrid, RotorMesh
from jaxfarm.wakes.superposition import Superposition
from jaxfarm.wakes.turbulence import CrespoHernandez
from jaxfarm_kernels.curves import safe_sqrt

ABREAST = 1e-3
"""Turbines less than this many diameters apart along the wind stand abreast, and neither wakes the other."""

FAINTEST = 1e-5
"""A deficit that may be skipped, unless deficits add linearly: then many faint ones would add up."""

ROTOR_POINTS = {"grid": 4, "mesh": 7}
USUAL_ROTOR_RATIO = 2.0
_SUPERPOSITION = Annotated[Literal["linear", "squared", "largest"], AfterValidator(lambda name: Superposition(name))]


class WakeState(NamedTuple):
    """The wake that one rotor sheds in one wind."""

    shape: Shape
    speed_ratio: Array | None  # what the deficit is a fraction of, over the rose's speed; None for 1
    turbulence: Array | None
    blockage: Shape | None = None


@pytree
class Model:
    """A deficit, and how rotors feel it and wakes combine. Its other fields are the keys of a case's ``wake``.

    ``reference`` is the speed that a deficit is a fraction of: the upstream rotor's ``free`` stream or ``waked``
    inflow, or the ``local`` free stream at the downstream rotor.
    """

    shorthands: ClassVar = ("preset",)
    deficit: Deficit = key(DEFICITS, "the formula", inline=True)
    rotor: str = key(
        Literal["hub", "overlap", "grid", "mesh"], "hub point, exact area overlap, grid or mesh", "hub", static=True
    )
    superposition: Superposition = key(_SUPERPOSITION, "linear, squared, largest", "squared", static=True)
    rotor_grid: int | None = key(
        Annotated[Count, Field(ge=2, le=12)], "n, for a grid or mesh of n x n points", None, static=True
    )
    reference: str = key(
        Literal["free", "waked", "local"], "a deficit's speed: free, waked, local", "free", static=True
    )
    added_turbulence: str | None = key(Literal["crespo-hernandez"], "crespo-hernandez", None, static=True)
    ground_mirror: bool = key(bool, "add each wake's image below the ground", False, static=True)
    thrust_coefficient: Scalar | None = key(Fraction, "a constant that replaces the turbines' own", None)
    recovery: Recovery | None = key(Recovery, "ends wakes at a finite length", None)
    effective_distance: Scalar | None = key(Positive, "or ends them after so many mean grid pitches", None)
    averaging: RotorAverage = derived()
    turbulence: CrespoHernandez | None = derived()
    edge: Scalar | None = derived()  # smooths sharp edges over this many diameters; None is exact
    widening: Scalar | None = derived()  # stretches wakes sideways, which levels local optima

    @classmethod
    def expand(cls, data: Any) -> Any:
        data = {"preset": data} if isinstance(data, str) else {"deficit": data} if isinstance(data, Deficit) else data
        if not isinstance(data, Mapping):
            return data
        if (preset := (data := dict(data)).pop("preset", None)) is not None:
            if preset in {each.name for each in entry_points(group=DEFICITS.group)} - set(PRESETS):
                data = {"deficit": preset} | data
            elif str(preset).lower() not in PRESETS:
                raise fault("preset", f"there is no wake preset '{preset}'; {suggestion(preset, PRESETS)}")
            data = PRESETS.get(preset.lower(), {}) | data
        data = {"superposition": "squared"} | {name: each for name, each in data.items() if each is not None}
        return {"rotor_grid": ROTOR_POINTS.get(str(data.get("rotor")))} | data

    def check(self) -> None:
        if not isinstance(self.deficit, Deficit):
            raise fault("deficit", "must be a jaxfarm.wakes.Deficit")
        if self.rotor == "overlap" and self.deficit.overlap_terms(0.1) is None:
            raise fault("rotor", "this deficit has no exact overlap; use hub or grid")
        if self.rotor_grid is not None and self.rotor not in ROTOR_POINTS:
            raise fault("rotor_grid", "needs rotor: grid or mesh")
        if self.effective_distance is not None and self.recovery is not None:
            raise fault("effective_distance", "and recovery both end the wakes; keep one")

    def fitted(self, turbines: Sequence[Turbine], grid: Cells | None) -> Self:
        """With what it takes from the rest of its case."""
        recovery, diameters, roughness = (
            self.recovery,
            [each.diameter for each in turbines],
            getattr(self.deficit, "roughness", None),
        )
        if grid is None and (self.effective_distance is not None or (recovery and recovery.length_across is not None)):
            raise fault("wake.recovery.length_across" if recovery else "wake.effective_distance", "needs a site.grid")
        if grid is not None and self.effective_distance is not None:
            pitch = (metres(grid.pitch_along, max(diameters)) + metres(grid.pitch_across, max(diameters))) / 2  # type: ignore[arg-type]
            # A turbine at exactly that distance is still waked.
            recovery = Recovery("cut", 0.0, self.effective_distance * pitch / diameters[0] * (1 + 2 * END_MARGIN))
        elif grid is not None and recovery is not None:
            recovery = dataclasses.replace(recovery, bearing=grid.bearing)
        hubs = [each.hub_height for each in turbines]
        if roughness is not None and not is_traced((roughness, hubs)) and roughness >= min(hubs) / 2:
            raise fault("wake.roughness", "must lie far below every hub")
        averaging: RotorAverage = HubPoint()
        if self.rotor_grid is not None:
            averaging = (RotorMesh if self.rotor == "mesh" else RotorGrid)(self.rotor_grid)
        elif self.rotor == "overlap":
            is_unknown = len(diameters) > 1 and is_traced(diameters)
            ratio = USUAL_ROTOR_RATIO if is_unknown else max(diameters) / min(diameters) if len(diameters) > 1 else 1
            averaging = AreaOverlap(self.deficit.overlap_terms(float(ratio)) or 0)
        turbulence = None if self.added_turbulence is None else CrespoHernandez()
        return dataclasses.replace(
            self, recovery=recovery, effective_distance=None, averaging=averaging, turbulence=turbulence
        )

    @property
    def takes_largest(self) -> tuple[bool, ...]:
        """For each of the `effects`: whether the largest counts, instead of the sum."""
        largest = self.superposition is Superposition.LARGEST
        return (largest,) if self.turbulence is None else (largest, True)

    def wake_state(
        self, thrust: Array, ambient: Array, added: Array | None, speed_ratio: Array | None, hub_height: Scalar
    ) -> WakeState:
        turbulence = ambient if added is None else safe_sqrt(ambient**2 + added**2)
        strength = None if self.turbulence is None else self.turbulence.strength(thrust, ambient)
        return WakeState(self.deficit.shape(thrust, turbulence, hub_height), speed_ratio, strength)

    def effects(
        self,
        wake_state: WakeState,
        downwind: Array,
        crosswind: Array,
        source: Fleet,
        target: Fleet,
        length: Array | None,
    ) -> tuple[Array, ...]:
        """The wake's term in the superposition at a target, then the turbulence that it adds there, if modelled.

        Distances and rotors are in metres, and ``length`` is the `Recovery`'s for this direction.
        """
        behind = downwind > ABREAST * source.diameter
        x = jnp.where(behind, downwind / source.diameter, 1.0)
        y = crosswind / (source.diameter if self.widening is None else source.diameter * self.widening)
        z = jnp.asarray((target.hub_height - source.hub_height) / source.diameter)
        radius = jnp.asarray(0.5 * target.diameter / source.diameter)
        share = jnp.where(behind, 1.0, 0.0).astype(x.dtype)
        if self.recovery is not None and length is not None:
            share = share * self.recovery.factor(x, length, self.edge)
        scale = share if wake_state.speed_ratio is None else share * wake_state.speed_ratio

        def term_at(z: Array) -> Array:
            mean = self.averaging.mean(self.deficit, wake_state.shape, x, y, z, radius, self.edge)
            return self.superposition.term(scale * mean)

        term = term_at(z)
        if self.ground_mirror:
            term = self.superposition.combine(term, term_at(z + 2 * source.hub_height / source.diameter))
        if self.turbulence is None or wake_state.turbulence is None:
            return (term,)
        covered = covered_share(safe_sqrt(y * y + z * z), self.deficit.nominal_radius(wake_state.shape, x), radius)
        return term, share * covered * self.turbulence.added(wake_state.turbulence, x)

    def cone(self, wake_state: WakeState, source: Fleet, largest_diameter: Scalar) -> tuple[Array, Array]:
        """Half width in metres at the rotor, and slope, of a cone that holds every hub which the wake reaches."""
        faintest = 0.0 if self.superposition is Superposition.LINEAR else FAINTEST
        half_width, slope = self.deficit.cone(wake_state.shape, faintest)
        half_width = half_width + (0.0 if self.edge is None else self.edge)
        radius = largest_diameter / 2
        half_width = half_width * source.diameter + (
            self.averaging.reach(radius) if self.turbulence is None else radius
        )
        return (half_width, slope) if self.widening is None else (half_width * self.widening, slope * self.widening)
