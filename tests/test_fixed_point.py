import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfarm
import reference
from farms import TALL, V80, rose, scattered, small_case
from flows import CASES, UTM, N
from jaxfarm_kernels import passes
from jaxfarm_kernels.fusion import compiling_for
from suites import thorough_except, thorough_for

ON_A_GPU = "jensen", "iea37", "niayifar", "turbopark", "largest, hub", "two types, mesh"
ON_A_CPU = "niayifar", "two types, mirrored"


def by_turbine(case, xy, device):
    """A named kernel is traced for both kinds of device, unless it is compiled for an accelerator."""
    with compiling_for(device):
        return jaxfarm.evaluator(case, kernel="fixed-point").dataset(xy).aep_gwh.values


@pytest.mark.parametrize(
    ("name", "device"),
    thorough_for(
        [*((each, "gpu") for each in ON_A_GPU), *((each, "cpu") for each in ON_A_CPU)],
        ("two types, mirrored", "cpu"),
        ("turbopark", "gpu"),
    ),
)
def test_it_agrees_with_the_reference(name, device):
    case, xy = small_case(**CASES[name]), scattered(N) + UTM
    found, expected = by_turbine(case, xy, device), reference.energies(case, xy)[0]
    np.testing.assert_allclose(found, expected, rtol=5e-5)
    assert found.sum() == pytest.approx(expected.sum(), rel=2e-6)


@pytest.mark.parametrize("device", thorough_except(["cpu", "gpu"], "cpu"))
def test_a_long_row_near_cut_in_converges_over_several_blocks_and_pages(device, monkeypatch):
    """With so little memory, an accelerator takes 32 turbines at a time, and 8 of their up to 99 sources."""
    monkeypatch.setattr(passes, "device_bytes", lambda: 1)
    case = small_case("gauss", wind=rose((270.0, 90.5), (3.6, 4.0, 4.5, 5.0)))
    xy = np.random.default_rng(0).permutation(np.column_stack([np.arange(100) * 320.0, np.zeros(100)]))
    np.testing.assert_allclose(by_turbine(case, xy, device).sum(1), reference.energies(case, xy)[0].sum(1), rtol=2e-5)


@pytest.mark.parametrize(
    ("wake", "blockage", "device", "types"),
    thorough_except([("niayifar", None, "gpu", 2), ("gauss", "self-similar", "cpu", 1)], ("niayifar", None, "gpu", 2)),
)
def test_both_modes_of_derivative_match_differences(wake, blockage, device, types, float64):
    n = 40
    layout = {"x": [0] * n, "y": [0] * n, "type": [index % types for index in range(n)]}
    case = small_case({"preset": wake, "rotor": "hub"}, turbine=[V80, TALL][:types], layout=layout, blockage=blockage)
    score, generator = jaxfarm.evaluator(case), np.random.default_rng(0)
    varied = {name: each for name, each in score.parameters.items() if name.endswith(("wake.decay", "diameter"))}
    at = jnp.asarray(scattered(n)), varied
    way = jax.tree.map(lambda each: generator.normal(size=each.shape) * (100 if each.ndim else each), at)

    def aep(at):
        return score.with_parameters(at[1])(at[0]).aep_gwh

    with compiling_for(device):
        with_tangent = jax.jit(lambda at: jax.jvp(aep, (at,), (way,)))
        forward, gradient = with_tangent(at)[1], jax.jit(jax.grad(aep))(at)
        less, more = (with_tangent(jax.tree.map(lambda x, dx, h=h: x + h * dx, at, way))[0] for h in (-1e-7, 1e-7))
    assert forward == pytest.approx(float(more - less) / 2e-7, rel=1e-4)
    assert sum(map(np.vdot, *map(jax.tree.leaves, (gradient, way)))) == pytest.approx(float(forward), rel=1e-8)


@pytest.mark.thorough
def test_a_population_has_the_marchs_values_and_gradients():
    case, layouts = small_case("gauss"), np.stack([scattered(12, seed) for seed in range(3)]).astype(np.float32)

    def both(kernel):
        score = jaxfarm.evaluator(case, kernel=kernel)
        return jax.jit(jax.vmap(jax.value_and_grad(lambda xy: score(xy).aep_gwh)))(layouts)

    (values, gradients), expected = both("fixed-point"), both("sweep")
    np.testing.assert_allclose(values, expected[0], rtol=2e-6)
    np.testing.assert_allclose(gradients, expected[1], atol=1e-4 * np.abs(expected[1]).max())


def test_a_second_derivative_is_refused_rather_than_wrong():
    score = jaxfarm.evaluator(small_case("iea37"))
    with compiling_for("gpu"), pytest.raises(NotImplementedError, match="second derivatives"):
        jax.eval_shape(jax.hessian(lambda xy: score(xy).aep_gwh), jnp.zeros((200, 2)))


def test_the_kernel_follows_the_device_and_the_case():
    case = small_case("gauss")
    assert jaxfarm.evaluator(case).scorer.model.kernel_for(9) == "sweep"
    assert jaxfarm.evaluator(case.replace(blockage="rankine")).scorer.model.kernel_for(9) == "fixed-point"
    assert jaxfarm.evaluator(small_case("iea37"), kernel="sweep").scorer.model.kernel_for(9) == "sweep"
    with compiling_for("gpu"):
        assert jaxfarm.evaluator(case).scorer.model.kernel_for(9) == "fixed-point"
    with pytest.raises(jaxfarm.InputError, match="cannot compute blockage"):
        jaxfarm.evaluator(case.replace(blockage="rankine"), kernel="sweep")
    with pytest.raises(jaxfarm.InputError, match="did you mean 'fixed-point'"):
        jaxfarm.evaluator(case, kernel="fixedpoint")


def test_on_an_accelerator_a_value_has_one_open_loop_and_a_gradient_scatters_only_to_unique_places():
    score = jaxfarm.evaluator(small_case("gauss"))
    with compiling_for("gpu"):
        value = str(jax.make_jaxpr(lambda xy: score(xy).aep_gwh)(jnp.zeros((50, 2))))
        gradient = jax.jit(jax.grad(lambda xy: score(xy).aep_gwh)).lower(jnp.zeros((50, 2))).as_text()
    assert (value.count(" while["), value.count(" cond[")) == (1, 0)
    assert gradient.count("unique_indices = true") >= gradient.count('"stablehlo.scatter"')


def test_on_a_grid_with_neighbours():
    grid = {"cells_along": 5, "cells_across": 4, "pitch_along": 300, "pitch_across": 300}
    others = {"x": [-700.0, -900.0], "y": [200.0, 650.0]}
    case = small_case("gauss", blockage="rankine", settings={"site.grid": grid, "neighbours": others})
    masks = np.random.default_rng(0).random((2, 5, 4)) < 0.5
    score = jaxfarm.grid_evaluator(case)
    layouts = [np.vstack([case.grid.positions(mask), case.neighbours]) for mask in masks]
    assert score.kernel == "fixed-point"
    np.testing.assert_allclose(
        score(masks).aep_gwh, [reference.energies(case, xy)[0][:, :-2].sum() for xy in layouts], rtol=1e-5
    )
