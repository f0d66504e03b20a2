import jax
import numpy as np
import pytest

import jaxfarm
from farms import PRESETS, TALL, rose, scattered, small_case
from suites import thorough_except

N = 19
MIXED = {
    "turbine": [TALL | {"diameter": 90, "hub_height": 80}, TALL],
    "settings": {"layout": {"x": [0] * N, "y": [0] * N, "type": [0, 1] * 9 + [0]}},
}
EASED = {"deficit": "jensen", "superposition": "largest", "recovery": {"form": "cut", "length": 9}}
# The Gaussian has its turn in `niayifar`.
CASES = {preset: {"wake": preset} for preset in PRESETS if preset != "gauss"} | {
    "eased top hat": {"wake": EASED, "wind": rose(height=90, shear={"exponent": 0.1})},
    "a whole vector of speeds": {"wake": "gauss", "wind": rose(speeds=(4.3, 6.3, 8.1, 9.4, 10.2, 12.6))},
    "eased top hat, two types, all pairs": {"wake": EASED | {"thrust_coefficient": 0.8}, **MIXED},
}


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("name", thorough_except(CASES, "iea37", "niayifar"))
def test_gradients_agree_with_finite_differences(name):
    score = jaxfarm.evaluator(small_case(**{"turbine": TALL} | CASES[name]))
    score = score.smoothed(0.3, 0.5) if name.startswith("eased") else score
    physical = {key: value for key, value in score.parameters.items() if key.startswith(("turbine", "wake", "wind"))}
    n = 70 if name == "a whole vector of speeds" else N  # past 64, blocks settle in another way
    at = scattered(n, pitch=480.0), physical
    both = jax.jit(jax.value_and_grad(lambda at: score.with_parameters(at[1])(at[0]).aep_gwh))
    leaves, structure = jax.tree.flatten(at)
    generator = np.random.default_rng(0)
    for index, slope in enumerate(jax.tree.leaves(both(at)[1])):
        step = generator.normal(size=slope.shape) * (1e-4 if index == 0 else 1e-7 * np.asarray(leaves[index]))
        moved = ([*leaves[:index], leaves[index] + sign * step, *leaves[index + 1 :]] for sign in (1, -1))
        above, below = (both(jax.tree.unflatten(structure, each))[0] for each in moved)
        assert np.vdot(slope, step) == pytest.approx(float(above - below) / 2, rel=2e-5, abs=1e-12)
        assert index or np.abs(slope).max() > 1e-4


@pytest.mark.parametrize("wake", thorough_except([each for each in PRESETS if each != "gauss"], "iea37"))
def test_awkward_winds_and_layouts_stay_finite(wake):
    """A calm bin, an impossible bin, CT above 1, a storm, turbines abreast, in line, touching and on one spot."""
    wind = {
        "directions": [270, 0],
        "speeds": [0, 3, 8, 25, 40],
        "probability": [[0.2, 0.1, 0.2, 0.1, 0.1], [0.1, 0, 0.1, 0, 0]],
    }
    turbine = TALL | {"thrust_values": [1.3, 1.0, 0.4, 0.0]}
    score = jaxfarm.evaluator(small_case(wake, turbine=turbine, wind={"rose": wind, "turbulence_intensity": 0.0}))
    xy = np.array([[0, 0], [0, 0], [0, 300], [1, 0], [130, 0], [500, 0], [500, 150], [0, 130], [900, 0.0]])
    value, slope = jax.jit(jax.value_and_grad(lambda xy: score(xy).aep_gwh))(xy)
    assert value > 0
    assert np.isfinite(slope).all()


def test_smoothing_shrinks_to_the_exact_model():
    case = jaxfarm.load_case("palk-wf3", wind=rose(speeds=(3.2, 9.0, 24.9)))
    score, xy = jaxfarm.evaluator(case), scattered(20, pitch=500.0)
    both = jax.jit(jax.value_and_grad(lambda xy, width: score.smoothed(width, width)(xy).aep_gwh))
    errors = [abs(both(xy, width)[0] - score(xy).aep_gwh) for width in (0.5, 0.01, 0.0)]
    assert errors[0] > errors[1]
    assert errors[2] < 1e-4
    assert np.isfinite(both(xy, 0.0)[1]).all()


def test_parameters_go_by_their_keys():
    score = jaxfarm.evaluator(jaxfarm.load_case("palk-wf1"))
    assert {"wake.decay", "turbine.thrust_coefficient", "objective.q", "cost.substation"} <= set(score.parameters)
    with pytest.raises(jaxfarm.InputError, match=r"did you mean 'wake\.decay'"):
        score.with_parameters({"wake.decai": 0.1})
