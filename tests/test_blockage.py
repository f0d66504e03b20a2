import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest

import jaxfarm
import reference
from farms import BENCH, V80, rose, scattered, small_case
from flows import CASES, UTM, N
from jaxfarm.evaluation.flow_map import speeds_at
from jaxfarm.evaluation.records import power_by_record
from jaxfarm.io.windio_writer import SYSTEM, write_windio
from jaxfarm_kernels.fusion import compiling_for
from suites import thorough_except

HORNS_REV = "--layout", BENCH / "horns-rev-1.csv", "--turbine", V80, "--wind", BENCH / "wind.csv", "--wake", "gauss"


@pytest.mark.parametrize(
    ("model", "gwh", "front"), [("self-similar", 675.2748, 7.94293), ("rankine", 675.4135, 7.95424)]
)
@pytest.mark.thorough
def test_horns_rev_has_pywakes_figures(cli, model, gwh, front):
    """PyWake 2.6.20's All2AllIterative, which gives 675.8183 GWh without blockage."""
    summary = cli("evaluate", *HORNS_REV, "--blockage", model, "--json").json
    assert (summary["aep_gwh"], summary["kernel"]) == (pytest.approx(gwh, rel=2e-6), "fixed-point")
    assert summary["blockage_loss_gwh"] == pytest.approx(675.8183 - gwh, rel=2e-3)
    case = small_case("gauss", layout=BENCH / "horns-rev-1.csv", blockage=model)
    assert speeds_at(case, case.layout, case.layout[:8], 270, 8).mean() == pytest.approx(front, rel=2e-6)


@pytest.mark.parametrize(
    ("name", "model", "device"),
    thorough_except(
        [
            ("two types, log law", "self-similar", "gpu"),
            ("niayifar", "rankine", "gpu"),
            ("two types, mesh", "rankine", "cpu"),
        ],
        ("two types, log law", "self-similar", "gpu"),
    ),
)
def test_each_turbine_agrees_with_the_reference(name, model, device):
    case, xy = small_case(**CASES[name], blockage=model), scattered(N) + UTM
    with compiling_for(device):
        found = jaxfarm.evaluator(case).dataset(xy).aep_gwh
    expected = reference.energies(case, xy)[0]
    np.testing.assert_allclose(found, expected, rtol=5e-5)
    assert np.abs(expected / reference.energies(case.replace(blockage=None), xy)[0] - 1).max() > 3e-3


@jaxfarm.pytree
class PointSource(jaxfarm.wakes.Blockage):
    share: float = 0.125

    def deficit(self, x, r, thrust):
        return (1 - jnp.sqrt(1 - thrust)) / 2 * self.share * -x / (x**2 + r**2) ** 1.5


def test_a_users_own_model_needs_only_its_deficit():
    case, xy = small_case("gauss", blockage="rankine"), scattered(N)
    score = jaxfarm.evaluator(case.replace(blockage=PointSource()))
    np.testing.assert_allclose(score.dataset(xy).aep_gwh, reference.energies(case, xy)[0], rtol=5e-5)
    assert "blockage.share" in score.parameters
    with pytest.raises(jaxfarm.InputError, match=r"must be a jaxfarm\.wakes\.Blockage"):
        case.replace(blockage=lambda x: x)


def test_blockage_neither_starts_nor_stops_a_turbine():
    """The rose's speeds lie on both steps of the curves, and the turbines stand clear of each other's wakes."""
    turbine = jaxfarm.Turbine.from_curves([4, 12, 25], [1e5, 2e6, 2e6], [0.8, 0.7, 0.1], diameter=80, hub_height=70)
    case = small_case("jensen", wind=rose([270.0], [4.0, 25.0]), blockage="rankine").replace(turbine=turbine)
    assert float(jaxfarm.evaluator(case)(np.array([[0, 0], [100, 200.0]])).efficiency) == pytest.approx(1, abs=0.01)


def test_no_steady_state_is_an_error_and_no_figure():
    """Each of two rotors loads up as the wind slows, and so stops the wind that the other one stands in."""

    @jaxfarm.pytree
    class Seesaw(jaxfarm.wakes.Blockage):
        def deficit(self, x, r, thrust):
            return jnp.where(x < 0, 0.2, -0.2) * (thrust - 0.45)

    turbine = jaxfarm.Turbine.from_curves(
        [3, 7.9, 8.1, 25], [0, 1e6, 1e6, 2e6], [0.8, 0.8, 0.1, 0.1], diameter=80, hub_height=70
    )
    case = small_case("jensen", wind=rose([270.0], [8.0]), layout=np.array([[0, 0], [400, 400.0]]))
    case = case.replace(turbine=turbine, blockage=Seesaw())
    with pytest.warns(RuntimeWarning, match="did not converge"):
        assert np.isnan(jaxfarm.evaluator(case)(case.layout).aep_gwh)
    with pytest.raises(jaxfarm.InputError, match="did not converge"):
        jaxfarm.evaluate(case)


@pytest.mark.parametrize("blockage", ["rankine", {"model": "self-similar", "exponent": 0.9}])
def test_it_goes_through_case_files_and_windio(blockage, tmp_path):
    case = small_case("gauss", layout=scattered(4), blockage=blockage)
    jaxfarm.init_case(case, tmp_path / "case.yaml")
    write_windio(tmp_path, case, case.layout)
    for file in "case.yaml", SYSTEM:
        assert dataclasses.asdict(jaxfarm.load_case(tmp_path / file).blockage) == dataclasses.asdict(case.blockage)
    assert jaxfarm.load_case(tmp_path / "case.yaml", blockage="none").blockage is None


@pytest.mark.parametrize(("wake", "blockage"), [("niayifar", None), ("iea37", None), ("gauss", "rankine")])
def test_each_record_has_its_own_direction_speed_and_air(wake, blockage):
    case, generator = small_case(wake, layout=scattered(9), blockage=blockage), np.random.default_rng(0)
    directions = np.append(generator.uniform(269, 271, 60), [0, 360, 359.9, 33])
    speeds, density, turbulence = generator.uniform([5, 1.1, 0.05], [13, 1.3, 0.15], (64, 3)).T
    index, watts = map(
        np.concatenate, zip(*power_by_record(case, directions, speeds, density, turbulence), strict=True)
    )
    assert sorted(index) == [*range(64)]
    for record, found in zip(index[::5], watts[::5], strict=True):
        air = {"air_density": density[record], "turbulence_intensity": turbulence[record], "fine": False}
        wind = jaxfarm.Wind.from_rose([directions[record]], [speeds[record]], [[1.0]], **air)
        expected = reference.energies(case.replace(wind=wind), case.layout)[0][0] * 1e9 / 8760
        np.testing.assert_allclose(found, expected, rtol=1e-4)
