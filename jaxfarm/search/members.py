"""Many runs of one compiled search at once: under `jax.vmap`, in chunks that fit memory, sharded over all devices."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxfarm.models.score import Score
from jaxfarm.search.base import Search, advance
from jaxfarm_kernels.fusion import WIDE_VECTORS, platform

AXIS = "member"


def stacked(trees: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *jax.device_get(list(trees)))


def member(tree: Any, index: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[index], tree)


@functools.partial(jax.jit, static_argnames="mesh", compiler_options=WIDE_VECTORS)
def advance_all(searches: Search, key_data: Array, states: Any, done: Array, generations: Array, mesh: Mesh) -> Any:
    def of_one(search: Search, key_data: Array, state: Any, done: Array, generations: Array) -> tuple[Any, Score]:
        return advance(search, jax.random.wrap_key_data(key_data, impl="threefry2x32"), state, done, generations)

    split, whole = PartitionSpec(AXIS), PartitionSpec()
    on_a_device = jax.vmap(of_one, (0, 0, 0, None, None))
    everywhere = jax.shard_map(
        on_a_device, mesh=mesh, in_specs=(split,) * 3 + (whole,) * 2, out_specs=split, check_vma=False
    )
    # Every host gets every result, so any of them can decide and write.
    return jax.lax.with_sharding_constraint(
        everywhere(searches, key_data, states, done, generations), NamedSharding(mesh, whole)
    )


@dataclass(frozen=True)
class Members:
    """Searches of one structure. Between calls their states rest on the host, stacked along a first axis."""

    searches: Sequence[Search]

    @functools.cached_property
    def _mesh(self) -> Mesh:
        return Mesh(np.array(jax.devices(platform())), (AXIS,))

    @functools.cached_property
    def _chunks(self) -> list[tuple[np.ndarray, Search]]:
        """Chunks of one size, so that one compilation serves. The last is filled with repeats."""
        count, devices = len(self.searches), self._mesh.size
        chunks = -(-count // (devices * max(self.searches[0].runs_at_once(), 1)))
        size = -(-count // (chunks * devices)) * devices
        indices = np.minimum(np.arange(chunks * size), count - 1).reshape(chunks, size)
        return [(chunk, self._placed(stacked([self.searches[index] for index in chunk]), AXIS)) for chunk in indices]

    def _placed(self, tree: Any, *axes: str) -> Any:
        sharding = NamedSharding(self._mesh, PartitionSpec(*axes))
        if sharding.is_fully_addressable:
            return jax.device_put(tree, sharding)
        return jax.tree.map(lambda leaf: jax.make_array_from_callback(leaf.shape, sharding, leaf.__getitem__), tree)

    def start(self, keys: Sequence[Array]) -> Any:
        return stacked([search.start(key) for search, key in zip(self.searches, keys, strict=True)])

    def advance(self, key_data: np.ndarray, states: Any, done: int, generations: int) -> tuple[Any, Score]:
        """The states, and the best scores as ``[members, generations]``."""
        counters, results = self._placed((np.array(done, np.int32), np.array(generations, np.int32))), []
        for chunk, searches in self._chunks:
            inputs = self._placed(member((key_data, states), chunk), AXIS)
            after, record = jax.device_get(advance_all(searches, *inputs, *counters, mesh=self._mesh))
            results.append((after, member(record, np.s_[:, :generations])))
        return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(self.searches)], *results)
