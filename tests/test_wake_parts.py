"""Users' own superposition and added turbulence, and subclasses of the built-in models."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxfarm
import reference
from farms import LINE, palk, rose, scattered, small_case
from jaxfarm import wakes
from suites import thorough_except

XY = scattered(20)
ALONG_THE_LINE = {"rose": {"directions": [270], "speeds": [8], "probability": [[1]]}, "fine": False}


@jaxfarm.pytree
class Norm(wakes.Superposition):
    power: float = 2.0

    def term(self, deficit):
        return deficit**self.power

    def deficit(self, total):
        return jnp.maximum(total, 1e-30) ** (1 / self.power)


@jaxfarm.pytree
class Product(wakes.Superposition):
    def term(self, deficit):
        return -jnp.log1p(-deficit)

    def deficit(self, total):
        return -jnp.expm1(-total)


@jaxfarm.pytree
class PlainCrespo(wakes.AddedTurbulence):
    def added(self, x, thrust, ambient):
        return 0.73 * ((1 - jnp.sqrt(1 - thrust)) / 2) ** 0.8325 * ambient**0.0325 * x**-0.32


@pytest.mark.parametrize("kernel", thorough_except(["sweep", "fixed-point"], "sweep"))
def test_own_parts_that_restate_the_built_in_ones_agree_with_the_reference(kernel):
    case = small_case("niayifar")
    own = jaxfarm.load_case(case, settings={"wake.superposition": Norm(1.0), "wake.added_turbulence": PlainCrespo()})
    assert jaxfarm.evaluator(own, kernel=kernel)(XY).aep_gwh == pytest.approx(reference.aep(case, XY), rel=2e-5)


def test_an_own_superposition_serves_on_a_grid_and_in_the_search_model():
    case = palk(8, 5, "palk-wf3-rose")
    own, expected = jaxfarm.load_case(case, settings={"wake.superposition": Norm()}), reference.aep(case, case.layout)
    assert jaxfarm.grid_evaluator(own)(case.grid.thumb_rule()).aep_gwh == pytest.approx(expected, rel=2e-5)
    assert jaxfarm.evaluator(own, exact=False)(case.layout).aep_gwh == pytest.approx(expected, rel=3e-3)


def test_a_product_of_speeds_is_what_it_says():
    wake = wakes.Model(wakes.Jensen(0.05), rotor="hub", thrust_coefficient=0.75, superposition=Product())
    flow = jaxfarm.evaluator(small_case(wind=ALONG_THE_LINE).replace(wake=wake)).solve(LINE)
    behind = 1 - 0.5 / (1 + 2 * 0.05 * LINE[1:, 0] / 80) ** 2
    np.testing.assert_allclose(flow.speed[0, :, 0], 8 * np.cumprod([1, *behind]), rtol=1e-5)


@pytest.mark.parametrize(
    ("base", "method", "key"),
    [
        (wakes.Gaussian, "deficit", "wake"),
        (wakes.Jensen, "deficit", "wake"),
        (wakes.CrespoHernandez, "added", "wake.added_turbulence"),
    ],
)
def test_a_subclass_of_a_built_in_model_is_scored_by_its_own_formula(base, method, key):
    nothing = jaxfarm.pytree(type("Nothing", (base,), {method: lambda self, x, *_: 0 * x}))
    case = jaxfarm.load_case(small_case("niayifar", wind=rose(turbulence_intensity=0.1)), settings={key: nothing()})
    flow = jaxfarm.evaluator(case).solve(XY[:5])
    unchanged = flow.speed / flow.speeds[None, None] if key == "wake" else flow.turbulence / 0.1
    np.testing.assert_allclose(unchanged, 1, rtol=1e-6)


@pytest.mark.parametrize("turbine", thorough_except(["constant thrust", "thrust curve"], "constant thrust"))
def test_a_wake_that_gives_nan_is_no_calm(turbine):
    @jaxfarm.pytree
    class Unguarded(wakes.Deficit):
        def radius(self, x, thrust, turbulence):
            return 0.6 + 0.05 * x

        def deficit(self, x, r, thrust, turbulence):
            return 1 - jnp.sqrt(1 - thrust / (8 * (0.01 * x + 0.25) ** 2))

    case = jaxfarm.load_case("iea37-16") if turbine == "constant thrust" else small_case(layout=XY)
    case = case.replace(wake=Unguarded())
    with pytest.raises(jaxfarm.InputError, match="the wake model gave NaN"):
        jaxfarm.evaluate(case)
    with pytest.warns(RuntimeWarning, match="the wake model gave NaN"):
        assert np.isnan(jaxfarm.evaluator(case)(case.layout).aep_gwh)


@pytest.mark.quick
@pytest.mark.parametrize("name", ["reference", "thrust_coefficient"])
def test_an_own_field_that_is_named_like_a_key_of_the_wake_is_kept(name):
    mine = jaxfarm.pytree(type("Mine", (wakes.Gaussian,), {"__annotations__": {name: float}, name: 1.0}))
    case = jaxfarm.load_case(small_case().replace(wake=mine(**{name: 0.5})), layout=XY, settings={"wake.decay": 0.05})
    assert (getattr(case.wake.deficit, name), case.wake.deficit.decay) == (0.5, 0.05)
    assert (case.wake.reference, case.wake.thrust_coefficient) == ("free", None)
