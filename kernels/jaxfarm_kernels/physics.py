"""What the wake kernels need to know of a model."""

from typing import Any, Protocol, TypeAlias

from jax import Array

Totals: TypeAlias = tuple[Array, ...]


class Physics(Protocol):
    """A pytree. Arrays are ``[directions, turbines, speeds]``.

    Distances have a last axis of length 1. A fleet is a pytree of what differs from turbine to turbine, or None. Its
    leaves are shaped like the distances, and may have further axes.
    """

    @property
    def solved_speeds(self) -> int: ...

    @property
    def takes_largest(self) -> tuple[bool, ...]:
        """For each effect: whether the largest counts, instead of the sum. No effect is negative."""

    def wake_state(self, totals: Totals, fleet: Any) -> Any:
        """The wake that turbines shed under these total effects, as a pytree shaped like them."""

    def effects(self, wake_state: Any, downwind: Array, crosswind: Array, source: Any, target: Any) -> Totals:
        """What wakes do to targets. Nothing, unless ``downwind`` is positive."""

    def cone(self, wake_state: Any, fleet: Any) -> tuple[Array, Array]:
        """``[directions, turbines]``: half width and slope of a cone outside which a wake may be skipped."""

    def cone_length(self) -> Array | None:
        """``[directions]``: a distance past which no wake reaches, or None."""
