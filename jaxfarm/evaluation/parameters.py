"""A model's numbers by the names that they have in a case file."""

from collections.abc import Mapping
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.errors import InputError, suggestion

Model = TypeVar("Model")

_STRUCTURE = (
    "origin",
    "to_cells",
    "working_speeds",
    "starts_at",
    "directions",
    "speeds",
    "probability",
    "power_speeds",
    "thrust_speeds",
    "turbine_types",
    "xy",
    "bearing",
)
"""Leaves on which the choice and trimming of a kernel rest."""


def _named_leaves(model: Any) -> dict[str, tuple[int, Array]]:
    leaves = jax.tree.leaves_with_path(model)
    names = [jax.tree_util.keystr(path, simple=True, separator=".") for path, _ in leaves]
    one_type = not any(".turbines.1." in name for name in names)
    named = {}
    for index, (name, (_, leaf)) in enumerate(zip(names, leaves, strict=True)):
        if not set(name.split(".")[-2:]) & set(_STRUCTURE) and not name.startswith("flow.map."):
            name = (
                name.partition(".")[2]
                .replace("wake.deficit.", "wake.")
                .replace("objective.function.", "objective.")
                .replace("turbines.", "turbine.")
            )
            named[name.replace("turbine.0.", "turbine.") if one_type else name] = index, leaf
    return named


def parameters_of(model: Any) -> dict[str, Array]:
    return {name: leaf for name, (_, leaf) in _named_leaves(model).items()}


def with_parameters(model: Model, values: Mapping[str, Any]) -> Model:
    named = _named_leaves(model)
    leaves, structure = jax.tree.flatten(model)
    for name, value in values.items():
        if name not in named:
            raise InputError(f"{name}: is no parameter of this model; {suggestion(name, named)}")
        index, leaf = named[name]
        leaves[index] = jnp.broadcast_to(jnp.asarray(value, jnp.result_type(leaf)), jnp.shape(leaf))
    return jax.tree.unflatten(structure, leaves)
