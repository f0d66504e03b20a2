"""Many runs of one compiled search at once: under `jax.vmap`, in chunks that fit memory, sharded over all devices."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxfarm.costs.score import Score
from jaxfarm.pytrees import PyTree, member
from jaxfarm.search.base import SingleSearch, State, advance
from jaxfarm_kernels.compat import WIDE_VECTORS
from jaxfarm_kernels.fusion import devices, sharing_device

AXIS = "member"


def stacked(trees: Sequence[PyTree]) -> PyTree:
    return jax.tree.map(lambda *leaves: np.stack(leaves), *jax.device_get(list(trees)))


def _whichever_is_there(shared: PyTree, own: PyTree) -> PyTree:
    return own if shared is None else shared


@functools.partial(jax.jit, static_argnames="mesh", compiler_options=WIDE_VECTORS)
def advance_all(
    shared: SingleSearch, own: SingleSearch, key_data: Array, states: State, done: Array, generations: Array, mesh: Mesh
) -> tuple[State, Score]:
    """Each leaf of the searches is in ``shared`` or, with a first axis of members, in ``own``."""

    def on_a_device(shared: SingleSearch, done: Array, generations: Array, *members: PyTree) -> PyTree:
        def of_one(own: SingleSearch, key_data: Array, state: State) -> tuple[State, Score]:
            search = jax.tree.map(_whichever_is_there, shared, own, is_leaf=lambda leaf: leaf is None)
            return advance(search, jax.random.wrap_key_data(key_data, impl="threefry2x32"), state, done, generations)

        if len(members[1]) > 1:
            with sharing_device(len(members[1])):
                return jax.vmap(of_one)(*members)
        return member(of_one(*member(members, 0)), None)

    split, whole = PartitionSpec(AXIS), PartitionSpec()
    everywhere = jax.shard_map(
        on_a_device, mesh=mesh, in_specs=(whole,) * 3 + (split,) * 3, out_specs=split, check_vma=False
    )
    # Every host gets every result, so any of them can decide and write.
    return jax.lax.with_sharding_constraint(
        everywhere(shared, done, generations, own, key_data, states), NamedSharding(mesh, whole)
    )


@dataclass(frozen=True)
class Members:
    """Searches of one structure. Between calls their states rest on the host, stacked along a first axis."""

    searches: Sequence[SingleSearch]

    @functools.cached_property
    def _mesh(self) -> Mesh:
        return Mesh(np.array(devices()), (AXIS,))

    @functools.cached_property
    def _chunks(self) -> list[tuple[np.ndarray, SingleSearch]]:
        """Chunks of one size, so that one compilation serves. The last is filled with repeats."""
        count, shards = len(self.searches), self._mesh.size
        first = self.searches[0]
        chunks = math.ceil(count / (shards * max(first.optimiser.runs_a_device(first.space), 1)))
        size = math.ceil(count / (chunks * shards)) * shards
        indices = np.minimum(np.arange(chunks * size), count - 1).reshape(chunks, size)
        own = [self._leaves(search, shared=False) for search in self.searches]
        return [(chunk, self._placed(stacked([own[index] for index in chunk]), AXIS)) for chunk in indices]

    @functools.cached_property
    def _shared(self) -> SingleSearch:
        return self._placed(jax.device_get(self._leaves(self.searches[0], shared=True)))

    @functools.cached_property
    def _is_shared(self) -> PyTree:
        """A search model's tables are large, and often the very same arrays in every member."""
        return jax.tree.map(lambda first, *others: all(each is first for each in others), *self.searches)

    def _leaves(self, search: SingleSearch, shared: bool) -> SingleSearch:
        return jax.tree.map(lambda leaf, is_shared: leaf if is_shared == shared else None, search, self._is_shared)

    def _placed(self, tree: PyTree, *axes: str) -> PyTree:
        sharding = NamedSharding(self._mesh, PartitionSpec(*axes))
        if sharding.is_fully_addressable:
            return jax.device_put(tree, sharding)
        return jax.tree.map(lambda leaf: jax.make_array_from_callback(leaf.shape, sharding, leaf.__getitem__), tree)

    def start(self, keys: Sequence[Array]) -> State:
        return stacked([search.start(key) for search, key in zip(self.searches, keys, strict=True)])

    def advance(self, key_data: np.ndarray, states: State, done: int, generations: int) -> tuple[State, Score]:
        """The states, and the best scores as ``[members, generations]``."""
        counters = self._placed((np.array(done, np.int32), np.array(generations, np.int32)))
        results = []
        for chunk, own in self._chunks:
            inputs = self._placed(member((key_data, states), chunk), AXIS)
            after, record = jax.device_get(advance_all(self._shared, own, *inputs, *counters, mesh=self._mesh))
            results.append((after, member(record, np.s_[:, :generations])))
        return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(self.searches)], *results)
