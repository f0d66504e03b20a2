"""Neighbours as farms, each with its name, its turbine and its loss."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import jaxfarm
import reference
from farms import SHORT, TALL, V80, small_case
from jaxfarm.cli.arguments import settings_of

XY = np.array([[0.0, 0.0], [500.0, 100.0], [100.0, 600.0]])
WEST = {"name": "West", "x": [-700, -800], "y": [0, 500]}
LEASE = [[-4000, -500], [-2000, -500], [-2000, 1000], [-4000, 1000]]
FAR = {"name": "Far", "boundary": LEASE, "density": 4, "turbine": TALL}


def beside(*farms, layout=XY, **settings):
    return small_case("gauss", layout=layout, settings={"neighbours": list(farms), **settings})


def plain_aep(case, farms):
    """By the reference, to which the neighbours are turbines of one large farm."""
    neighbourhood = case.neighbourhood
    is_there = np.repeat([name in farms for name in neighbourhood.names], neighbourhood.sizes)
    whole = case.replace(
        turbine=case.all_turbines,
        neighbours=None,
        layout=np.vstack([case.layout, case.neighbours[is_there]]),
        turbine_types=[0] * len(case.layout) + case.neighbour_types[is_there].tolist(),
    )
    return reference.energies(whole, whole.layout)[0][:, : len(case.layout)].sum()


def test_each_farm_has_its_loss_alone_and_among_the_others():
    case = beside(WEST, FAR)
    summary = jaxfarm.evaluate(case).summary
    none, west, far, both = (plain_aep(case, each) for each in ([], ["West"], ["Far"], ["West", "Far"]))
    expected = {
        "West": {"n_turbines": 2, "alone_gwh": none - west, "marginal_gwh": far - both},
        "Far": {"n_turbines": 3, "alone_gwh": none - far, "marginal_gwh": west - both},
    }
    assert summary["neighbour_losses"] == {name: pytest.approx(each, rel=1e-3) for name, each in expected.items()}
    assert summary["aep_gwh"] == pytest.approx(both, rel=1e-5)
    assert summary["assessment"]["waterfall"][1]["loss_gwh"] == pytest.approx(none - both, rel=1e-3)
    assert "types" not in summary


def test_a_lease_is_filled_at_a_density_or_a_pitch():
    bent = shapely.Polygon([[9e3, 0], [14e3, 1e3], [13e3, 6e3], [11e3, 3e3], [8e3, 4e3]])
    case = beside({"name": "A", "boundary": bent, "density": 6})
    assert case.neighbour_count == round(bent.area / 1e6 * 6 / 2)
    assert shapely.contains_xy(bent, *case.neighbours.T).all()
    assert pdist(case.neighbours).min() == pytest.approx(np.sqrt(2 / 6) * 1000, rel=0.06)
    by_pitch = jaxfarm.load_case(beside(FAR), settings={"neighbours.Far.pitch": "4D"})
    assert (by_pitch.neighbour_count, pdist(by_pitch.neighbours).min()) == (12, pytest.approx(520))


def test_files_are_found_beside_the_case_projected_with_it_and_saved():
    Path("in").mkdir()
    Path("in/north.csv").write_text("name,longitude,latitude\nN1,3.0,54.05\nN2,3.01,54.05\n")
    squares = {"ours": 3.0, "theirs": 3.05}
    features = [
        {
            "type": "Feature",
            "properties": {"id": name},
            "geometry": shapely.box(x, 54, x + 0.03, 54.02).__geo_interface__,
        }
        for name, x in squares.items()
    ]
    Path("in/leases.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    Path("in/other.csv").write_text("wind_speed,power_kw,ct\n3,0,0.8\n8,2000,0.8\n12,5000,0.6\n25,5000,0.1\n")
    other = {"file": "other.csv", "diameter": 130, "hub_height": 70}
    data = {"format_version": 2, "turbine": str(V80), "wake": "gauss", "wind": {"file": "rose.csv"}}
    Path("in/rose.csv").write_text("wind_direction,wind_speed,probability\n90,8,0.5\n270,9,0.5\n")
    data["site"] = {"boundary": {"file": "leases.geojson", "feature": "ours"}}
    east = {"name": "East", "boundary": "leases.geojson", "feature": "theirs", "density": 5, "turbine": other}
    Path("in/case.yaml").write_text(json.dumps(data | {"neighbours": ["north.csv", east]}))
    case = jaxfarm.load_case("in/case.yaml")
    assert (case.neighbourhood.names, case.neighbourhood.sizes) == (["north", "East"], (2, 4))
    assert [each.diameter for each in case.all_turbines] == [80, 130]
    assert np.abs(case.neighbours - case.origin).max() < 6000
    jaxfarm.init_case(case, "saved.yaml")
    saved = jaxfarm.load_case("saved.yaml")
    np.testing.assert_array_equal(saved.neighbours, case.neighbours)
    assert saved.neighbour_types.tolist() == [0, 0, 1, 1, 1, 1]
    assert jaxfarm.load_case(saved, settings={"neighbours.1.density": 8}).neighbourhood.sizes == (2, 7)


def test_the_flag_gives_a_farm_for_each_file():
    Path("north.csv").write_text("name,x,y\nN1,0,2000\n")
    Path("south.csv").write_text("x,y\n0,-2000\n500,-2000\n")
    settings = settings_of({"neighbours": [Path("north.csv"), Path("south.csv")], "settings": []})
    neighbourhood = jaxfarm.load_case(beside(FAR), settings=settings).neighbourhood
    assert (neighbourhood.names, neighbourhood.sizes, neighbourhood.types) == (["north", "south"], (1, 2), None)


def test_a_lease_over_the_site_is_pointed_out():
    assert not any("overlaps" in note for note in beside(FAR, **{"site.boundary": XY}).notes)
    assert any("Far overlaps the site, in which 3 " in note for note in beside(FAR, **{"site.boundary": LEASE}).notes)


def test_a_case_keeps_its_farms_through_changes():
    case = beside(WEST, FAR, FAR | {"name": "Twin", "boundary": (np.array(LEASE) - [5000, 0])})
    assert len(case.all_turbines) == 2
    for changed in case.replace(wake="jensen"), case.replace(neighbours=case.neighbours - 10):
        assert changed.neighbourhood.names == ["West", "Far", "Twin"]
        np.testing.assert_array_equal(changed.neighbour_types, case.neighbour_types)
    bare = case.replace(neighbours=[[-900, 0]])
    assert (bare.neighbourhood.names, bare.neighbour_types, len(bare.all_turbines)) == (["neighbours"], None, 1)
    assert case.replace(neighbours=[]).neighbours is None


def test_without_a_layout_the_one_listed_type_that_no_neighbour_has_is_ours():
    case = small_case(turbine=[TALL, SHORT], settings={"neighbours": {"x": [-700], "y": [0], "type": ["tall"]}})
    assert [each.diameter for each in case.all_turbines] == [80, 130]
    assert (len(case.turbines), case.neighbour_types.tolist()) == (1, [1])


@pytest.mark.parametrize(
    ("farms", "cause"),
    [
        ([WEST, WEST], "several farms are called 'West'"),
        ([{"name": "A"}], r"neighbours\[0\]: give either its turbines"),
        ([{"boundary": LEASE}], "needs either a density"),
        ([FAR | {"pitch": 900}], "needs either a density"),
        ([WEST | {"density": 4}], "density: fills a boundary"),
        ([WEST, FAR | {"density": 0.1}], r"neighbours\[1\]: 0.1 MW/km² on 3 km² is not one turbine"),
        ([FAR | {"density": 900}], "closer than their diameter"),
        ([{"boundary": LEASE, "pitch": 7}], "for diameters write 7D"),
        ([WEST | {"turbine": [SHORT, TALL]}], r"neighbours\[0\].type: is missing"),
        ([WEST | {"densty": 4}], "density"),
        ([{"boundary": 5, "density": 4}], "boundary"),
    ],
)
def test_a_faulty_farm_is_refused(farms, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        beside(*farms)
