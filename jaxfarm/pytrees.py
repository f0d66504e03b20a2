"""Frozen dataclasses that JAX can trace, batch and differentiate."""

import dataclasses
import functools
import hashlib
import inspect
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, dataclass_transform

import jax
import numpy as np

from jaxfarm.errors import InputError
from jaxfarm_kernels.compat import is_tracer

T = TypeVar("T")
MOST_REMEMBERED = 2

Scalar: TypeAlias = float | jax.Array
Table: TypeAlias = np.ndarray | jax.Array
PyTree: TypeAlias = Any
"""Arrays in a structure that only its maker reads, such as a search's state."""


def static(**options: Any) -> Any:
    """A field that is part of the compiled program, not a leaf."""
    return dataclasses.field(metadata={"static": True}, **options)


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """Make a class a frozen dataclass whose fields JAX can trace, batch and differentiate.

    Fields annotated as ``str``, ``bool`` or ``int`` are instead part of the compiled program.

    Args:
        cls: A model of your own, with an annotation for each of its fields.

    >>> @pytree
    ... class Rent:
    ...     per_turbine: float = 2.0
    ...     def __call__(self, n_turbines):
    ...         return self.per_turbine * n_turbines
    >>> float(jax.grad(lambda rent: rent(10))(Rent()).per_turbine)
    10.0
    """
    for name, annotation in inspect.get_annotations(cls).items():
        default = cls.__dict__.get(name, dataclasses.MISSING)
        if annotation in (str, bool, int, "str", "bool", "int") and not isinstance(default, dataclasses.Field):
            setattr(cls, name, static(default=default))
    # JAX 0.10 takes the structures of two dataclasses with like fields for equal, and its caches then now and again
    # hand one the program that was compiled for the other. The class's name, as a static field, tells them apart.
    cls.__annotations__ = {**inspect.get_annotations(cls), "_class": str}
    cls._class = static(default=f"{cls.__module__}.{cls.__qualname__}", kw_only=True, repr=False)  # type: ignore[attr-defined]
    # Compared by identity, so that a callable one can be handed to jax.jit.
    return jax.tree_util.register_dataclass(dataclasses.dataclass(frozen=True, eq=False)(cls))


@jax.tree_util.register_static
class Name(str):
    """A model's name, in a field that may also hold the model itself. Unlike plain text, it is no leaf."""


def as_pytree(model: T) -> T:
    """A plain function becomes a pytree without leaves."""
    return jax.tree_util.Partial(model) if jax.tree_util.all_leaves([model]) else model  # type: ignore[arg-type, return-value]


def is_traced(tree: Any) -> bool:
    """Also within sections, which need not be pytrees."""
    if is_tracer(tree):
        return True
    if dataclasses.is_dataclass(tree) and not isinstance(tree, type):
        tree = [getattr(tree, each.name) for each in dataclasses.fields(tree)]
    parts = tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list | tuple) else ()
    return any(type(each) is not float and is_traced(each) for each in parts)


def array_module(tree: Any) -> Any:
    """NumPy, unless a number is traced."""
    return jax.numpy if is_traced(tree) else np


def member(tree: T, index: Any) -> T:
    """One of a population, or some."""
    return jax.tree.map(lambda leaf: leaf[index], tree)


def either(condition: Table, first: T, second: T) -> T:
    """``where`` for whole pytrees. What is not traced stays on the host."""
    xp = array_module((condition, first, second))
    return jax.tree.map(lambda one, other: xp.where(condition, one, other), first, second)


def concrete(number: Scalar, name: str) -> float:
    """A number that decides a shape. It may be differentiated, but not traced by `jax.jit` or `jax.vmap`."""
    try:
        return float(jax.lax.stop_gradient(number) if is_traced(number) else number)
    except jax.errors.ConcretizationTypeError:
        raise InputError(f"{name}: shapes the rest of this case, and cannot be traced by jax.jit or jax.vmap") from None


def on_device(tree: T) -> T:
    """The tree with JAX arrays for leaves, so that later calls transfer nothing."""
    with jax.ensure_compile_time_eval():
        return jax.tree.map(
            lambda leaf: leaf if isinstance(leaf, jax.Array) else jax.device_put(np.asarray(leaf)), tree
        )


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """A function of concrete pytrees that keeps its last few results. The members of a sweep then share them."""
    results: OrderedDict[Any, T] = OrderedDict()
    lock = threading.Lock()

    @functools.wraps(function)
    def remembering(*arguments: Any) -> T:
        leaves, structure = jax.tree.flatten(arguments)
        digest = hashlib.sha256()
        for leaf in map(np.asarray, leaves):
            digest.update(f"{leaf.dtype}{leaf.shape}".encode() + leaf.tobytes())
        key = structure, digest.digest(), jax.config.values["jax_enable_x64"], jax.default_device.value
        if (result := results.get(key)) is None:
            result = function(*arguments)
        with lock:
            results[key] = result
            results.move_to_end(key)
            if len(results) > MOST_REMEMBERED:
                results.popitem(last=False)
        return result

    return remembering
