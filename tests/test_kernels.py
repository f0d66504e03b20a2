"""Properties of the small kernels."""

import jax
import jax.numpy as jnp
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

import reference
from jaxfarm.wakes.overlap import covered_share, gaussian_mean, gaussian_terms
from jaxfarm_kernels import bitboards, curves, draws, polynomial, spacing

seeds = st.integers(0, 2**31)
sample = jax.jit(bitboards.sample)
nearest_distance = jax.jit(spacing.nearest_distance)


@given(seeds, st.sampled_from([1, 32, 70]))
def test_packing_loses_nothing(seed, columns):
    cells = np.random.default_rng(seed).random((2, 3, columns)) < 0.5
    boards = bitboards.pack(cells)
    np.testing.assert_array_equal(bitboards.unpack(boards, columns), cells)
    np.testing.assert_array_equal(bitboards.count(boards), cells.sum((1, 2)))


@given(seeds, st.integers(0, 150))
def test_a_sample_is_a_subset_of_the_exact_size(seed, size):
    board = bitboards.pack(np.random.default_rng(seed).random((5, 50)) < 0.4)
    subset = sample(jax.random.key(seed), board, size)
    assert bitboards.count(subset) == min(size, bitboards.count(board))
    assert not (subset & ~board).any()


def test_a_sample_favours_no_bit():
    board, keys = bitboards.pack(np.ones((3, 40), bool)), jax.random.split(jax.random.key(0), 2000)
    hits = bitboards.unpack(jax.vmap(sample, (0, None, None))(keys, board, 12), 40).sum(0)
    assert stats.chisquare(np.ravel(hits)).pvalue > 0.01


def test_draws_are_uniform_and_unrelated():
    def draw(seed, step, stream):
        return np.ravel(draws.uniform(jax.random.key(seed), jnp.int32(step), stream, (100, 200)))

    first = draw(0, 1, 0)
    assert stats.kstest(first, "uniform").pvalue > 0.01
    assert 0 < first.min() < first.max() < 1
    for other in (draw(1, 1, 0), draw(0, 2, 0), draw(0, 1, 1), np.roll(first, 1)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.025


@given(seeds, st.integers(0, 6))
def test_moebius_coefficients_sum_to_the_table(seed, size):
    table, every = np.random.default_rng(seed).normal(size=2**size), np.arange(2**size)
    np.testing.assert_allclose(((every[:, None] & every) == every) @ polynomial.moebius(table), table, atol=1e-12)


def test_terms_that_reach_over_whole_words():
    cells, terms = np.random.default_rng(0).random((2, 4, 100)) < 0.6, (((0, 0), (1, -33), (2, 64)), ((0, 0), (0, 32)))
    padded = np.pad(cells, [(0, 0), (0, 2), (64, 64)])
    counts = [np.all([padded[:, r : r + 4, 64 + c : 164 + c] for r, c in term], axis=0).sum(-1) for term in terms]
    losses = polynomial.row_losses(bitboards.pack(cells), 100, terms, jnp.array([1.0, 1000.0]))
    np.testing.assert_array_equal(losses, counts[0] + 1000 * counts[1])


@given(seeds, st.sampled_from([2, 9, 80]))
def test_interpolation(seed, size):
    generator = np.random.default_rng(seed)
    knots, values = np.cumsum(generator.uniform(0.1, 1, size)), generator.normal(size=size)
    x = np.append(generator.uniform(-1, knots[-1] + 1, 50), knots)
    np.testing.assert_allclose(
        curves.interpolate(jnp.asarray(x), knots, values), np.interp(x, knots, values), atol=2e-4
    )


def test_circle_overlap_and_its_slopes():
    distance, wake, rotor = np.random.default_rng(0).uniform([0, 0.3, 0.2], [2, 1.5, 1], (500, 3)).T
    np.testing.assert_allclose(
        covered_share(*map(jnp.asarray, (distance, wake, rotor))),
        reference.circle_overlap(distance, wake, rotor),
        atol=3e-5,
    )
    slopes = jax.vmap(jax.grad(covered_share, (0, 1, 2)))(distance, wake, rotor)
    for slope, step in zip(slopes, 1e-6 * np.eye(3), strict=True):
        above, below = (
            reference.circle_overlap(*(np.array([distance, wake, rotor]) + sign * step[:, None])) for sign in (1, -1)
        )
        np.testing.assert_allclose(slope, (above - below) / 2e-6, atol=2e-3)


@given(st.floats(0, 12), st.floats(0.01, 60))
def test_gaussian_mean_is_the_noncentral_chi_squared(offset, size):
    mean = gaussian_mean(jnp.float32(offset), jnp.float32(size), gaussian_terms(size))
    np.testing.assert_allclose(mean, stats.ncx2.cdf(2 * size, 2, 2 * offset + 1e-12) / size, rtol=1e-4, atol=1e-6)


@given(seeds, st.floats(1, 2000), st.sampled_from([(1, 1), (0, 1), (1e-3, 1e-3)]))
def test_nearest_distance_misses_no_neighbour(seed, radius, squeeze):
    points = np.random.default_rng(seed).uniform(0, 1000, (60, 2)) * squeeze
    expected = np.minimum((cdist(points, points) + np.diag([np.inf] * 60)).min(1), radius)
    np.testing.assert_allclose(nearest_distance(points, radius), expected, atol=1e-3)
