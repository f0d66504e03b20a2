"""The `wake` section, and the presets."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from jaxfarm.errors import suggestion
from jaxfarm.spec.base import Count, Fraction, Number, Positive, Section, fault

PRESETS: dict[str, dict[str, Any]] = {
    "jensen": {"deficit": "jensen", "rotor": "overlap"},
    "gauss": {"deficit": "gauss"},
    "iea37": {"deficit": "gauss", "epsilon": 8**-0.5, "thrust_coefficient": 8 / 9},
    "larsen": {"deficit": "larsen"},
    "niayifar": {
        "deficit": "gauss",
        "decay": 0.003678,
        "decay_per_turbulence": 0.3837,
        "rotor": "overlap",
        "superposition": "linear",
        "reference": "waked",
        "added_turbulence": "crespo-hernandez",
    },
    "park": {"deficit": "jensen", "roughness": 0.0002, "thrust_coefficient": 8 / 9, "rotor": "mesh"},
    "turbopark": {"deficit": "turbopark", "rotor": "overlap", "reference": "local", "ground_mirror": True},
}

PARAMETERS: dict[str, dict[str, float | None]] = {
    "jensen": {"decay": 0.04} | dict.fromkeys(("decay_per_turbulence", "roughness", "expanded", "angle_test")),
    "gauss": {"decay": 0.0324555, "decay_per_turbulence": None, "epsilon_factor": 0.2, "epsilon": None},
    "larsen": {},
    "turbopark": {"expansion": 0.04, "epsilon_factor": 0.25},
}
"""The keys that each deficit takes, with their defaults."""

ROTOR_POINTS = {"grid": 4, "mesh": 7}

Width = Annotated[Number, Field(ge=0.05, le=2)]


class RecoverySpec(Section):
    form: Literal["tapered", "cut"] = Field(
        default="tapered", description="tapered to 0 at the length, or cut off there"
    )
    rate: Annotated[Number, Field(ge=1e-3, le=10)] = Field(
        default=0.1, description="the factor is exp(-rate x), x in diameters"
    )
    length: Positive = Field(default=20.0, description="of a wake, in diameters")
    length_across: Positive | None = Field(
        default=None, description="the length in winds across the grid, if it differs"
    )


class WakeSpec(Section):
    deficit: Literal["jensen", "gauss", "larsen", "turbopark"] = Field(description="jensen, gauss, larsen, turbopark")
    decay: Fraction | None = Field(default=None, description="k, the wake's growth (jensen, gauss)")
    decay_per_turbulence: Annotated[Number, Field(ge=0, le=5)] | None = Field(
        default=None, description="adds this x TI to k"
    )
    roughness: Positive | None = Field(default=None, description="or k = 0.5 / ln(hub height / this), in m (jensen)")
    expanded: bool | None = Field(default=None, description="the wake starts as wide as the stream tube (jensen)")
    angle_test: bool | None = Field(default=None, description="only a cone from the hub, of slope k, is waked (jensen)")
    epsilon_factor: Width | None = Field(
        default=None, description="the initial width is this x sqrt(beta) (gauss, turbopark)"
    )
    epsilon: Width | None = Field(default=None, description="or a fixed initial width, in diameters (gauss)")
    expansion: Fraction | None = Field(
        default=None, description="A, the growth for each unit of turbulence (turbopark)"
    )
    rotor: Literal["hub", "overlap", "grid", "mesh"] = Field(
        default="hub", description="hub point, exact area overlap, grid or mesh"
    )
    rotor_grid: Annotated[Count, Field(ge=2, le=12)] | None = Field(
        default=None, description="n, for a grid or mesh of n x n points"
    )
    superposition: Literal["linear", "squared", "largest"] = Field(
        default="squared", description="linear, squared, largest"
    )
    reference: Literal["free", "waked", "local"] = Field(
        default="free", description="a deficit's speed: free, waked, local"
    )
    added_turbulence: Literal["crespo-hernandez"] | None = Field(default=None, description="crespo-hernandez")
    ground_mirror: bool = Field(default=False, description="add each wake's image below the ground")
    thrust_coefficient: Fraction | None = Field(default=None, description="a constant that replaces the turbines' own")
    recovery: RecoverySpec | None = Field(default=None, description="ends wakes at a finite length")
    effective_distance: Positive | None = Field(
        default=None, description="or ends them after so many mean grid pitches"
    )

    @classmethod
    def shorthands(cls) -> tuple[str, ...]:
        return ("preset",)

    @classmethod
    def expand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = dict(data)
        if (preset := data.pop("preset", None)) is not None:
            if str(preset).lower() not in PRESETS:
                raise fault("preset", f"there is no wake preset '{preset}'; {suggestion(preset, PRESETS)}")
            data = PRESETS[preset.lower()] | data
        defaults = PARAMETERS.get(str(data.get("deficit")), {}) | {
            "rotor_grid": ROTOR_POINTS.get(str(data.get("rotor")))
        }
        if data.get("roughness") is not None:
            defaults["decay"] = None
        return data | {key: value for key, value in defaults.items() if data.get(key) is None}

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for key in sorted({key for keys in PARAMETERS.values() for key in keys} - set(PARAMETERS[self.deficit])):
            if getattr(self, key) is not None:
                raise fault(key, f"is no parameter of the {self.deficit} deficit")
        if self.deficit == "larsen" and self.rotor == "overlap":
            raise fault("rotor", "the larsen deficit has no exact overlap; use hub or grid")
        if self.rotor_grid is not None and self.rotor not in ROTOR_POINTS:
            raise fault("rotor_grid", "needs rotor: grid or mesh")
        if self.roughness is not None and (self.decay, self.decay_per_turbulence) != (None, None):
            raise fault("roughness", "and decay both set k; set the other to null")
        if self.angle_test and self.rotor == "overlap":
            raise fault("angle_test", "has no exact overlap; use rotor: hub")
        if self.effective_distance is not None and self.recovery is not None:
            raise fault("effective_distance", "and recovery both end the wakes; keep one")
        return self

    @property
    def uses_turbulence(self) -> bool:
        return self.deficit in ("larsen", "turbopark") or self.decay_per_turbulence is not None
