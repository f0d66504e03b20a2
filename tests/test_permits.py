"""Noise, flicker, effective turbulence and elliptical spacing, each against a plain calculation."""

import jax
import numpy as np
import pyproj
import pytest

import jaxfarm
import reference_permits as plainly
from farms import SHORT, TALL, scattered, small_case
from jaxfarm.constraints.flicker import SOFT_EDGE
from jaxfarm.evaluation.feasibility import permit_facts
from suites import thorough_except

BANDS = [85, 93, 98, 100, 99, 96, 90, 78]
CRS, PLACE = "EPSG:32632", np.array([380e3, 5900e3])
TYPES = np.array([0, 1, 1, 0, 1, 0, 0, 1, 0])
DIAMETERS, HUBS = np.array([130.0, 80.0]), np.array([115.0, 70.0])
SECTORS, SLICES = np.arange(0, 360, 30.0), np.arange(0.005, 360, 0.01)


def farm(constraints, at=PLACE, crs=CRS, seed=0, types=(TALL, SHORT), **parts):
    """Seven turbines of two types, and two of a neighbour."""
    xy = scattered(9, seed, 450.0) + at
    layout = jaxfarm.Layout(xy[:7], TYPES[:7])
    case = small_case(turbine=list(types), layout=layout, settings={"site.crs": crs}, **parts)
    return case.replace(neighbours=jaxfarm.Layout(xy[7:], TYPES[7:]), constraints=constraints), xy


def homes(at=PLACE, seed=0, count=40):
    return np.random.default_rng(seed).uniform(-900, 1800, (count, 2)) + at


def facts(case, name="noise"):
    return permit_facts(case, case.full_layout)[name]


@pytest.mark.quick
def test_noise_has_the_published_figures():
    noise = {"receptors": [[0, 500], [1500, 1200], [3000, 0]], "limit": 40, "sound_power": BANDS}
    summary = jaxfarm.evaluate(small_case(layout=[[0, 0], [400, 0]], settings={"constraints.noise": noise})).summary
    assert summary["constraints"]["noise"]["values"] == pytest.approx([41.54, 29.14, 23.79], abs=0.006)
    assert summary["violations"] == [
        "noise is above its limit at 1 of 3 receptors: receptor 1 at (0, 500) has 41.54 dB(A), and its limit is 40"
    ]


@pytest.mark.parametrize(("ground", "temperature", "humidity"), [(0.0, 10, 70), (0.5, -5, 95), (1.0, 30, 25)])
def test_noise_is_that_of_pywake(ground, temperature, humidity):
    iso = pytest.importorskip("py_wake.noise_models.iso")
    places, heights, louder = homes(), np.linspace(0.5, 12, 40), np.add(BANDS, [9, 6, 3, 0, 1, 2, 3, 4])
    places[:4] += np.array([[3e3], [6e3], [12e3], [25e3]])
    noise = {"receptors": {"x": places[:, 0], "y": places[:, 1], "height": heights}, "limit": 40, "sound_power": BANDS}
    air = {"ground": ground, "temperature": temperature, "humidity": humidity}
    case, xy = farm({"noise": noise | air}, types=(TALL | {"sound_power": louder}, SHORT))
    powers = np.array([louder, BANDS], float)[TYPES]
    model = iso.ISONoiseModel(*xy.T, HUBS[TYPES], np.array([63.0, *(125 * 2 ** np.arange(7))]), powers)
    with np.errstate(divide="ignore"):
        theirs = model(*places.T, heights, 101325.0, temperature, humidity, ground)[0].ravel()
    assert facts(case)["values"] == pytest.approx(theirs, abs=0.01)


@pytest.mark.quick
def test_a_single_sound_power_is_spread_with_a_note():
    noise = {"receptors": homes(), "limit": 40}
    single, _ = farm({"noise": noise | {"sound_power": 105}})
    assert (10 ** (single.constraints[0].bands / 10)).sum(0) == pytest.approx(10**10.5)
    assert any("105 dB(A) was spread" in note for note in single.notes)
    with pytest.raises(jaxfarm.InputError, match=r"constraints.noise.sound_power: is missing, and short has no"):
        farm({"noise": noise}, types=(TALL | {"sound_power": 105}, SHORT))


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    thorough_except(
        [
            (CRS, 6.2, 53.2),
            ("EPSG:32755", 149.5, -35.0),
            ("EPSG:32637", 36.8, 2.5),
            ("EPSG:32635", 29.0, 70.6),  # under the midnight sun
        ],
        (CRS, 6.2, 53.2),
    ),
)
def test_flicker_is_a_count_of_minutes(crs, longitude, latitude):
    at = np.array(pyproj.Proj(crs)(longitude, latitude))
    places, heights = homes(at), np.linspace(1, 10, 40)
    receptors = {"x": places[:, 0], "y": places[:, 1], "height": heights}
    case, xy = farm({"flicker": {"receptors": receptors, "limit": 30}}, at, crs)
    sun, hubs = plainly.towards_the_sun(crs, *at + 450), np.column_stack([xy, HUBS[TYPES]])
    counted = [plainly.flicker_hours(sun, each, hubs, DIAMETERS[TYPES]) for each in np.column_stack([places, heights])]
    assert min(counted) == 0
    assert max(counted) > 200
    assert facts(case, "flicker")["values"] == pytest.approx(counted, abs=1.5)


@pytest.mark.thorough
def test_shadows_that_overlap_count_once_and_compiled_code_never_counts_too_few():
    def flicker_of(xy):
        flicker = {"receptors": [PLACE], "limit": 30}
        return small_case(layout=xy, settings={"site.crs": CRS, "constraints.flicker": flicker})

    one = facts(flicker_of([PLACE + np.array([400, -100])]), "flicker")["values"]
    assert facts(flicker_of([PLACE + np.array([400, -100])] * 12), "flicker")["values"] == pytest.approx(one)
    angles = np.linspace(1, 5.3, 12)
    crowded = flicker_of(PLACE + 500 * np.column_stack([np.sin(angles), np.cos(angles)]))
    (flicker,) = crowded.constraints
    bounded, exact = jax.jit(flicker.slack)(crowded.full_layout, None), flicker.exact_slack(crowded.full_layout, None)
    assert 1.5 * exact < bounded < exact < -100


@pytest.mark.quick
def test_effective_turbulence_of_a_row_worked_by_hand():
    """The middle turbine has a wake at 4D and one at 6D. The first sees that at 4D, which hides the last."""
    turbine = {"model": "cubic", "diameter": 100, "hub_height": 90, "rated_power": 3e6, "thrust_coefficient": 0.64}
    wind = {"weibull": {"directions": SECTORS, "probability": [1 / 12] * 12, "scale": [9] * 12, "shape": [2] * 12}}
    case = small_case(
        turbine=turbine | {"cut_in": 3, "rated_speed": 12, "cut_out": 25},
        wind=wind | {"turbulence_intensity": 0.1},
        layout=[[0, 0], [400, 0], [1000, 0], [2100, 0]],
        settings={"constraints.turbulence": {"class": "B", "wohler_exponent": 4, "ambient_scatter": 0.25}},
    )
    ambient = 0.1 * (1 + 1.28 * 0.25)
    at_4, at_6 = np.hypot(ambient, 1 / (1.5 + 4)), np.hypot(ambient, 1 / (1.5 + 6))
    powers = [[at_4, ambient], [at_4, at_6], [at_6, ambient], [ambient, ambient]]
    expected = (0.88 * ambient**4 + 0.06 * np.power(powers, 4).sum(1)) ** 0.25
    found = facts(case, "turbulence")
    assert found["by_speed"]["speeds"] == list(range(8, 26))
    assert found["values"] == pytest.approx(expected, rel=1e-6)
    assert (found["speeds"], found["limits"]) == ([25] * 4, pytest.approx([0.14 * (0.75 * 25 + 5.6) / 25] * 4))
    assert "at 3 of 4 turbines: turbine 2 has 14.91% at 25 m/s, and its limit is 13.64%" in found["breaches"][0]


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [0, 1])
def test_effective_turbulence_on_a_rose_with_types_and_neighbours(seed):
    generator, speeds = np.random.default_rng(seed), np.arange(6.0, 16)
    probability, ambient = generator.uniform(0.1, 1, (12, 10)) / 120, generator.uniform(0.08, 0.13, (12, 10))
    rose = {"directions": SECTORS, "speeds": speeds, "probability": probability}
    wind = {"rose": rose, "turbulence_intensity": ambient, "north": "map"}
    case, xy = farm(
        {"turbulence": {"class": "A"}}, seed=seed, types=(TALL, SHORT | {"turbulence_class": "C"}), wind=wind
    )
    found = facts(case, "turbulence")
    sector = ((SLICES + 15) // 30 % 12).astype(int)
    assert found["by_speed"]["speeds"] == list(speeds[1:])
    for column, speed in list(enumerate(speeds))[1:]:
        thrust = np.interp(speed, TALL["thrust_speeds"], TALL["thrust_values"])
        others = np.column_stack([xy, DIAMETERS[TYPES], np.full(9, thrust)])
        wind = SLICES, probability[sector, column], ambient[sector, column]
        expected = [plainly.effective_turbulence(xy[at], np.delete(others, at, 0), *wind, 10) for at in range(7)]
        assert np.array(found["by_speed"]["values"])[:, column - 1] == pytest.approx(expected, rel=1e-3)
    reference = np.array([0.16, 0.12])[TYPES[:7]]
    assert found["limits"] == pytest.approx(reference * (0.75 + 5.6 / np.array(found["speeds"])))


@pytest.mark.thorough
def test_each_turbine_has_the_ambient_turbulence_of_its_place():
    layers = {"x": [0, 4000], "y": [0, 100], "turbulence_intensity": [[0.08, 0.16], [0.08, 0.16]]}
    settings = {"constraints.turbulence.class": "A"}
    case = small_case(layout=[[0, 0], [1000, 0], [4000, 50]], speedup=layers, settings=settings)
    assert facts(case, "turbulence")["values"] == pytest.approx([0.08, 0.1, 0.16])


@pytest.mark.quick
def test_spacing_is_an_ellipse_of_the_larger_rotor():
    case, xy = farm({"spacing": {"along": "5D", "across": 300, "bearing": 240}})
    way = np.array([np.sin(np.radians(240)), np.cos(np.radians(240))])

    def share(one, other):
        along = (xy[one] - xy[other]) @ way
        across = np.linalg.norm(xy[one] - xy[other] - along * way)
        return np.hypot(along / (5 * DIAMETERS[TYPES[[one, other]]].max()), across / 300)

    expected = [min(share(one, other) for other in range(9) if other != one) for one in range(7)]
    assert facts(case, "spacing")["values"] == pytest.approx(expected)
    at_the_limit = small_case(layout=[[0, 0], [400, 0], [0, 240]])
    for bearing, is_met in (270, True), (0, False):
        spaced = at_the_limit.replace(constraints={"spacing": {"along": "5D", "across": "3D", "bearing": bearing}})
        assert facts(spaced, "spacing")["met"] == is_met


ALL = {
    "noise": {"receptors": homes(), "limit": 40, "sound_power": BANDS},
    "flicker": {"receptors": homes(), "limit": 30},
    "turbulence": {"class": "B"},
    "spacing": {"along": "5D", "across": "4D", "bearing": 180},
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", ALL)
def test_absent_turbines_and_uncounted_neighbours_count_for_nothing(name):
    case, xy = farm({name: ALL[name]})
    (permit,), (alone,) = case.constraints, farm({name: ALL[name] | {"neighbours": False}})[0].constraints
    with_neighbours = permit.exact_slack(case.full_layout, None)
    padded = jaxfarm.Layout(np.vstack([xy, [np.nan, np.nan]]), np.append(TYPES, 99), np.arange(10) < 9)
    assert alone.exact_slack(padded, None)[: len(with_neighbours)] == pytest.approx(with_neighbours)
    assert alone.exact_slack(padded, None)[-1] > 0 or name in ("noise", "flicker")
    assert alone.exact_slack(case.full_layout, None).sum() > with_neighbours.sum()


@pytest.mark.thorough
@pytest.mark.parametrize("name", ALL)
def test_a_search_sees_the_same_slack_and_a_gradient_that_follows_it(name):
    case, _ = farm({name: ALL[name]})
    (permit,), layout = case.constraints, case.full_layout

    def in_search(xy, is_smooth=False):
        return permit.slack_in_search(layout.at(xy), None, case.origin, is_smooth) * permit.large_breach

    centred, exact = layout.xy - case.origin, permit.exact_slack(layout, None)
    found = np.asarray(jax.jit(in_search)(centred)) + permit.search_reserve
    assert found[exact > -20] == pytest.approx(exact[exact > -20], abs=0.02 if name == "flicker" else 2e-4)
    gradient_of = jax.jit(jax.grad(lambda xy: in_search(xy, True) @ (exact < 0)))
    gradient = np.asarray(gradient_of(centred))
    step = 2 * gradient / np.abs(gradient).max()
    gain = (permit.exact_slack(layout.at(layout.xy + step), None) - exact) @ (exact < 0)
    depth = 1 - np.linspace(-1, 1, 1001) ** 2  # of the sun's paths across a rotor, whose soft edge lessens the hours
    share_seen = np.average(depth / (depth + SOFT_EDGE), weights=depth**0.5) if name == "flicker" else 1
    assert share_seen * gain == pytest.approx((gradient * step).sum(), rel=0.4)
    on_one_spot = np.tile(homes()[0] - case.origin, (7, 1))
    assert np.isfinite(gradient_of(on_one_spot)).all()
