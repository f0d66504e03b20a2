"""Grids of bits, packed 32 to a word.

A board is ``uint32[..., rows, words]``. Column ``c`` is bit ``c % 32`` of word ``c // 32``, and spare bits are zero.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

WORD = 32


def words_for(columns: int) -> int:
    return -(-columns // WORD)


def pack(cells: Array) -> Array:
    """``bool[..., rows, columns]`` as boards."""
    *leading, columns = cells.shape
    words = words_for(columns)
    padded = jnp.pad(cells, [(0, 0)] * len(leading) + [(0, words * WORD - columns)])
    bits = padded.reshape(*leading, words, WORD).astype(jnp.uint32)
    return (bits << lax.broadcasted_iota(jnp.uint32, bits.shape, bits.ndim - 1)).sum(-1, dtype=jnp.uint32)


def unpack(boards: Array, columns: int) -> Array:
    """Boards as ``bool[..., rows, columns]``."""
    places = lax.broadcasted_iota(jnp.uint32, (*boards.shape, WORD), boards.ndim)
    bits = (boards[..., None] >> places) & 1
    return bits.reshape(*boards.shape[:-1], boards.shape[-1] * WORD)[..., :columns] == 1


def ones(words: Array) -> Array:
    """How many bits are set in each word."""
    return lax.population_count(words).astype(jnp.int32)


def count(boards: Array) -> Array:
    """How many bits are set on each board."""
    return ones(boards).sum((-2, -1), dtype=jnp.int32)


def single_bit(place: Array) -> Array:
    return jnp.uint32(1) << place.astype(jnp.uint32)


def nth_set_bit(word: Array, rank: Array) -> Array:
    """The place of each word's ``rank``-th set bit, counted from 0 at the low end."""
    place = jnp.zeros_like(word)
    for span in (16, 8, 4, 2, 1):
        below = ones((word >> place) & np.uint32((1 << span) - 1))
        higher = rank >= below
        rank = jnp.where(higher, rank - below, rank)
        place = jnp.where(higher, place + span, place)
    return place.astype(jnp.int32)


def find_among(words: Sequence[Array], rank: Array) -> Array:
    """The bit index of the ``rank``-th set bit in a short run of words, with no gather."""
    word = words[0]
    within = rank  # the rank within that word
    first = jnp.zeros_like(rank)  # the index of that word's first bit
    passed = jnp.zeros_like(rank)  # the set bits in earlier words
    for index in range(1, len(words)):
        passed = passed + ones(words[index - 1])
        further = rank >= passed
        word = jnp.where(further, words[index], word)
        within = jnp.where(further, rank - passed, within)
        first = jnp.where(further, index * WORD, first)
    return first + nth_set_bit(word, within)


def find_ranked(board: Array, rank: Array) -> Array:
    """The flat bit index of one board's ``rank``-th set bit."""
    words = board.ravel()
    through = jnp.cumsum(ones(words), dtype=jnp.int32)
    method = "compare_all" if rank.size <= 16 else "scan_unrolled"
    word = jnp.minimum(jnp.searchsorted(through, rank, side="right", method=method), words.size - 1).astype(jnp.int32)
    return word * WORD + nth_set_bit(words[word], rank - through[word] + ones(words[word]))


def flipped(boards: Array, index: Array, change: Array) -> Array:
    """Boards with the bits at these flat indices set (a change of 1), cleared (−1) or left (0).

    A bit must not be in its new state already, nor be changed twice.
    """
    amounts = single_bit(index & 31) * change.astype(jnp.uint32)
    return boards.ravel().at[index >> 5].add(amounts, mode="drop", wrap_negative_indices=False).reshape(boards.shape)


def sample(key: Array, board: Array, size: Array, draws: int = 32) -> Array:
    """A uniformly random subset of exactly ``size`` of one board's set bits, or all of them if it has fewer.

    Bits are drawn ``draws`` at a time, so a small subset costs far less than a sort of the board.
    """

    def draw(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        key, left, missing = carry
        key, subkey = jax.random.split(key)
        rank = jax.random.randint(subkey, (draws,), 0, count(left), dtype=jnp.int32)
        repeated = jnp.tril(rank[:, None] == rank[None, :], -1).any(1)
        wanted = ~repeated & (jnp.arange(draws) < missing)
        left = flipped(left, find_ranked(left, rank), -wanted.astype(jnp.int32))
        return key, left, missing - wanted.sum(dtype=jnp.int32)

    def is_incomplete(carry: tuple[Array, Array, Array]) -> Array:
        _, _, missing = carry
        return missing > 0

    missing = jnp.minimum(size, count(board)).astype(jnp.int32)
    _, not_drawn, _ = lax.while_loop(is_incomplete, draw, (key, board, missing))
    return board ^ not_drawn
