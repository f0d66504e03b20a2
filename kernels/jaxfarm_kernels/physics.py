"""What the wake kernels need to know of a model."""

from typing import Any, Protocol, TypeAlias

from jax import Array

Totals: TypeAlias = tuple[Array, ...]


class Physics(Protocol):
    """A pytree. Arrays are ``[lanes, turbines, speeds]``, where a lane is one wind direction.

    Distances and kinds have a last axis of length 1. ``kind`` is a turbine's type, or None where all are alike.
    """

    @property
    def solved_speeds(self) -> int: ...

    @property
    def takes_largest(self) -> tuple[bool, ...]:
        """For each effect: whether the largest counts, instead of the sum. No effect is negative."""

    def shed(self, totals: Totals, kind: Array | None) -> Any:
        """The wake that turbines shed under these total effects, as a pytree shaped like them."""

    def effects(
        self, shed: Any, downwind: Array, crosswind: Array, source_kind: Array | None, target_kind: Array | None
    ) -> Totals:
        """What wakes do to targets. Nothing, unless ``downwind`` is positive."""

    def cone(self, shed: Any, kind: Array | None) -> tuple[Array, Array]:
        """``[lanes, turbines]``: half width and slope of a cone outside which a wake may be skipped."""

    def cone_length(self) -> Array | None:
        """``[lanes]``: a distance past which no wake reaches, or None."""
