"""Users' own constraints: who keeps them, who refuses them, and who decides that they hold."""

from pathlib import Path
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import pytest

import jaxfarm
import reference
from farms import palk, scattered, small_case
from flows import UTM
from suites import thorough_for

pytestmark = pytest.mark.usefixtures("no_report")
SQUARE = np.array([[0, 0], [1500, 0], [1500, 1500], [0, 1500]])


@jaxfarm.pytree
class Clear(jaxfarm.Constraint):
    radius: float = 700.0

    def slack(self, layout, flow):
        return jnp.linalg.norm(layout.xy, axis=-1) - self.radius


@jaxfarm.pytree
class Noise(jaxfarm.Constraint):
    """Spherical spreading from 105 dB, summed at each dwelling."""

    dwellings: np.ndarray
    limit: float

    def level(self, xy):
        squares = ((xy[:, None] - self.dwellings[None]) ** 2).sum(-1) + 100.0**2
        return 10 * jnp.log10((10**9.4 / squares).sum(0))

    def slack(self, layout, flow):
        return self.limit - self.level(layout.xy)


@jaxfarm.pytree
class Apart(jaxfarm.Constraint):
    """The norm of a turbine's offset from itself makes its gradient NaN."""

    def slack(self, layout, flow):
        distances = jnp.linalg.norm(layout.xy[:, None] - layout.xy[None], axis=-1)
        return distances + 1e4 * jnp.eye(layout.size) - 520


@jaxfarm.pytree
class LittleWaked(jaxfarm.Constraint):
    needs_flow: ClassVar = True

    def slack(self, layout, flow):
        return (flow.speed / flow.speeds[None, None]).min((0, 2)) - 0.97


def clear_case():
    """Its start has six turbines in the disc, and one in the very middle."""
    return jaxfarm.load_case("iea37-16").replace(constraints=[Clear()])


def in_a_square(constraint, at=0.0):
    layout = scattered(6, pitch=300.0) + 300 + at
    return small_case("iea37", layout=layout, boundary=SQUARE + at).replace(constraints=[constraint])


@pytest.mark.quick
def test_evaluate_names_the_broken_constraint_and_forgives_nothing():
    case = clear_case()
    assert jaxfarm.evaluate(case).violations == ["Clear is broken in 6 of its 16 values: the slack at [0] is -700"]
    ring = case.layout[6:]
    nearest = np.linalg.norm(ring, axis=1).min()
    for radius, is_feasible in (nearest - 1e-6, True), (nearest + 1e-6, False), (np.nan, False):
        assert jaxfarm.evaluate(case.replace(constraints=[Clear(radius)]), ring).feasible == is_feasible


SEARCHES = {
    "auto": lambda case: jaxfarm.optimize(case, generations=3, population=2),
    "polish": lambda case: jaxfarm.polish(case, generations=40),
    "gradient on the search model": lambda case: jaxfarm.optimize(case, method="gradient", generations=40, exact=False),
}


@pytest.mark.parametrize("search", thorough_for(SEARCHES, "auto"))
def test_a_search_keeps_it_from_an_infeasible_start(search):
    result = SEARCHES[search](clear_case())
    assert result.feasible
    assert np.linalg.norm(result.layout, axis=1).min() >= 700
    assert result.aep_gwh > 375


@pytest.mark.thorough
def test_a_noise_limit_in_utm_metres_is_kept_and_is_reached():
    noise = Noise(np.array([[100.0, -150.0], [1600.0, 700.0]]) + UTM, 41.0)
    case = in_a_square(noise, at=UTM)
    assert not jaxfarm.evaluate(case).feasible
    result = jaxfarm.optimize(case, method="gradient", generations=60)
    level = Noise(noise.dwellings - UTM, 0).level(result.layout - UTM).max()
    assert result.feasible
    assert 39 < level <= 41


@pytest.mark.thorough
def test_a_slack_whose_gradient_is_nan_is_still_kept():
    result = jaxfarm.optimize(in_a_square(Apart()), method="gradient", generations=20)
    assert result.feasible
    assert np.sort(np.linalg.norm(result.layout[:, None] - result.layout[None], axis=-1))[:, 1].min() >= 520


@pytest.mark.thorough
def test_a_constraint_on_the_flow_is_kept():
    def least_share(xy):
        return (reference.flow(case, xy)["speed"] / case.flow.wind.speeds).min()

    case = in_a_square(LittleWaked()).replace(objective=lambda score: score.xy.var(0).sum())
    result = jaxfarm.polish(case, generations=40)
    assert result.feasible
    assert least_share(case.layout) < 0.97 - 1e-6 < least_share(result.layout) < 0.98


def test_one_that_cannot_be_met_is_never_called_feasible():
    with pytest.raises(jaxfarm.InputError, match="Clear is broken"):
        jaxfarm.optimize(clear_case().replace(constraints=[Clear(1400.0)]), method="gradient", generations=5)


def test_it_goes_through_a_saved_case_a_resume_and_a_sweep():
    case, options = clear_case(), {"method": "gradient", "out": "run"}
    jaxfarm.optimize(case, generations=10, **options)
    assert "Clear" in Path("run/case.yaml").read_text()
    assert "Clear" in " ".join(jaxfarm.load_case("run/case.yaml").notes)
    with pytest.raises(jaxfarm.InputError, match="Clear"):
        jaxfarm.optimize(out="run", resume=True, generations=20)
    with pytest.raises(jaxfarm.InputError, match=r"radius was 700.0, and is 750"):
        jaxfarm.optimize(case.replace(constraints=[Clear(750.0)]), generations=20, resume=True, **options)
    resumed = jaxfarm.optimize(case, generations=20, resume=True, **options)
    runs = jaxfarm.sweep(case, {"constraints.Clear.radius": [700.0, 900.0]}, method="gradient", generations=20)
    assert resumed.aep_gwh == pytest.approx(float(runs.aep_gwh[0, 0]), rel=1e-4)
    assert np.linalg.norm(runs.layouts[1, 0], axis=-1).min() >= 900


@pytest.mark.quick
@pytest.mark.parametrize("method", ["ga", "anneal", "reddy-ga", "simple-ga", "adaptive-ga", "pso", "eps"])
def test_a_method_that_cannot_keep_it_says_so(method):
    with pytest.raises(jaxfarm.InputError, match=f"constraints: the {method} method cannot keep.*use auto or gradient"):
        jaxfarm.optimize(palk(8, 4).replace(constraints=[Clear()]), method=method)


@pytest.mark.thorough
def test_auto_keeps_it_on_the_cells_of_a_grid():
    case = palk(8, 4, "palk-wf1")
    centre = case.layout.mean(0, keepdims=True)
    noise = Noise(centre, float(Noise(centre, 0).level(case.layout)[0]) - 1)
    result = jaxfarm.optimize(case.replace(constraints=[noise]), generations=10)
    assert (result.feasible, case.grid.mask(result.layout).sum()) == (True, len(case.layout))
    assert noise.level(result.layout) <= noise.limit
