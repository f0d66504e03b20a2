"""Frozen dataclasses that JAX can trace, batch and differentiate."""

import dataclasses
import inspect
from typing import Any, TypeAlias, TypeVar, dataclass_transform

import jax
import numpy as np

T = TypeVar("T")

Scalar: TypeAlias = float | jax.Array
Table: TypeAlias = np.ndarray | jax.Array


def static(**options: Any) -> Any:
    """A field that is part of the compiled program, not a leaf."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    # JAX 0.10 takes the structures of two dataclasses with like fields for equal, and its caches then now and again
    # hand one the program that was compiled for the other. The class's name, as a static field, tells them apart.
    cls.__annotations__ = {**inspect.get_annotations(cls), "_class": str}
    cls._class = static(default=f"{cls.__module__}.{cls.__qualname__}", kw_only=True, repr=False)  # type: ignore[attr-defined]
    # Compared by identity, so that a callable one can be handed to jax.jit.
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))


def on_device(tree: T) -> T:
    """The tree with JAX arrays for leaves, so that later calls transfer nothing."""
    with jax.ensure_compile_time_eval():
        return jax.device_put(jax.tree.map(np.asarray, tree))
