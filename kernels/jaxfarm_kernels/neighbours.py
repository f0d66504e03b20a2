"""The pairs of turbines that a wake may join, found with static shapes and no limit on their number.

A block of turbines is tested against a segment of the farm, and the outcome is kept as bits. The set bits are then
handed out a few at a time until none is left, so there is no neighbour list that could overflow.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm_kernels.bitboards import WORD, nth_set_bit, ones
from jaxfarm_kernels.fusion import kept_apart, stored

Carry = TypeVar("Carry")

SLOTS = 8
"""Neighbours that each turbine is handed at a time."""
MOST_WORDS = 32


class Cones(NamedTuple):
    """``[directions, n]``: turbines in downwind order, and the cones that hold their wakes."""

    downwind: Array
    crosswind: Array
    half_width: Array
    slope: Array


Matters: TypeAlias = Callable[[Cones, Cones], Array]


def in_cone(source: Cones, target: Cones) -> Array:
    """For a target that is downwind."""
    width = source.half_width + source.slope * (target.downwind - source.downwind)
    return jnp.abs(target.crosswind - source.crosswind) <= width


def segmented(n: int) -> tuple[int, int]:
    """How many segments hold ``n`` turbines, and the words in each."""
    segments = -(-n // (WORD * MOST_WORDS))
    return segments, -(-n // (WORD * segments))


def take(array: Array, index: Array) -> Array:
    """Rows of ``[directions, n, ...]`` by the flat indices that `visit_neighbours` hands out."""
    flat = array.reshape(-1, *array.shape[2:])
    return flat.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _low_bits(count: Array) -> Array:
    return (jnp.uint32(1) << jnp.clip(count, 0, WORD).astype(jnp.uint32)) - 1


def visit_neighbours(
    block: Cones,
    farm: Cones,
    span: tuple[Array, Array],
    matters: Matters,
    visit: Callable[[Carry, Array, Array], Carry],
    carry: Carry,
) -> Carry:
    """Fold ``visit(carry, index, real)`` over the block's neighbours among the farm's turbines ``span[0]:span[1]``.

    Neighbours are those for which ``matters(own, other)``.
    The span is ``[directions]`` twice. ``index`` and ``real`` are ``[SLOTS, directions, block]``; a slot that is not
    real holds some valid index.
    """
    directions, n = farm.downwind.shape
    words = segmented(n)[1]
    length = words * WORD
    mine = jax.tree.map(lambda each: each[:, None, :], block)
    direction_start = n * lax.broadcasted_iota(jnp.int32, (1, directions, 1), 1)

    def visit_segment(segment: Array, carry: Carry) -> Carry:
        start = segment * length
        others = [lax.dynamic_slice_in_dim(each, start, length, 1).reshape(directions, words, WORD) for each in farm]
        bits = jnp.zeros((), jnp.uint32)
        for bit in range(WORD):
            other = Cones(*(lax.slice_in_dim(each, bit, bit + 1, axis=2) for each in others))
            bits = bits | (matters(mine, other).astype(jnp.uint32) << np.uint32(bit))
        word_start = start + WORD * lax.broadcasted_iota(jnp.int32, (1, words, 1), 1)
        bits &= _low_bits(span[1][:, None, None] - word_start) & ~_low_bits(span[0][:, None, None] - word_start)
        by_word = stored(stored(bits).swapaxes(0, 1).reshape(words, -1))
        columns = [lax.slice_in_dim(by_word, word, word + 1) for word in range(words)]
        *before, found = itertools.accumulate(map(ones, columns), initial=jnp.zeros_like(columns[0], jnp.int32))
        # Each word's first rank, with the word's own number in the bits below it.
        keys, found = stored((jnp.concatenate([each * MOST_WORDS + word for word, each in enumerate(before)]), found))

        def find(rank: Array) -> Array:
            key, bits, highest = keys[:1], columns[0], rank * MOST_WORDS + (MOST_WORDS - 1)
            for word in range(1, words):
                reached = keys[word : word + 1] <= highest
                key, bits = jnp.where(reached, keys[word : word + 1], key), jnp.where(reached, columns[word], bits)
            return (key & (MOST_WORDS - 1)) * WORD + nth_set_bit(bits, rank - (key >> (MOST_WORDS.bit_length() - 1)))

        def visit_slots(turn: Array, carry: Carry) -> Carry:
            rank = kept_apart(turn) * SLOTS + lax.broadcasted_iota(jnp.int32, (SLOTS, 1), 0)
            place = stored(jnp.where(rank < found, start + find(rank), -1)).reshape(SLOTS, directions, -1)
            return visit(carry, stored(direction_start + jnp.maximum(place, 0)), place >= 0)

        return lax.fori_loop(jnp.int32(0), (found.max() + SLOTS - 1) // SLOTS, visit_slots, carry)

    return lax.fori_loop(span[0].min() // length, (span[1].max() + length - 1) // length, visit_segment, carry)


def page_of_neighbours(
    block: Cones, farm: Cones, present: Array, matters: Matters, page: Array, slots: int
) -> tuple[Array, Array, Array]:
    """One turn of `visit_neighbours` in a few large steps, with no loop, and whether more pages follow it."""
    directions, n = farm.downwind.shape
    mine = jax.tree.map(lambda each: each[:, :, None, None], block)
    others = jax.tree.map(lambda each: each.reshape(directions, 1, -1, WORD), farm)
    place = jnp.arange(n, dtype=jnp.int32).reshape(1, 1, -1, WORD)
    hits = (matters(mine, others) & (place < present)).astype(jnp.uint32)
    words = (hits << (place % WORD).astype(jnp.uint32)).sum(-1, dtype=jnp.uint32)
    through = jnp.cumsum(ones(words), 2, jnp.int32)
    rank = page * slots + jnp.arange(slots, dtype=jnp.int32)[:, None, None]
    is_before = through[None, :, :, :-1] <= rank[..., None]
    word = is_before.sum(-1, dtype=jnp.int32)
    flat = word + words.shape[2] * jnp.arange(words[..., 0].size, dtype=jnp.int32).reshape(1, directions, -1)
    bits, passed = take(words.reshape(-1, 1), flat), take((through - ones(words)).reshape(-1, 1), flat)
    real = rank < through[None, :, :, -1]
    index = jnp.where(real, word * WORD + nth_set_bit(bits, rank - passed), 0)
    more = through[:, :, -1].max() > (page + 1) * slots
    return n * jnp.arange(directions, dtype=jnp.int32)[None, :, None] + index, real, more
