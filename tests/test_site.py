import jax
import numpy as np
import pytest

import jaxfarm
from farms import palk, scattered, small_case
from jaxfarm.spaces.projection import projection_of

UTM = np.array([500_000.0, 6_000_000.0])
L_SHAPE = UTM + np.array([[0, 0], [3000, 0], [3000, 1000], [1000, 1000], [1000, 3000], [0, 3000]])
HOLE = UTM + np.array([[200, 200], [700, 200], [700, 700], [200, 700]])
SPIKE = UTM + np.array([[2000, 2000], [2100, 3000], [4500, 2400]])
POLYGONS = {
    "boundary": [{"polygon": L_SHAPE, "holes": [HOLE]}, {"polygon": SPIKE}],
    "exclusions": [
        {"polygon": UTM + np.array([[1500, -100], [1800, -100], [1800, 500]])},
        {"centre": UTM + 2500, "radius": 150},
    ],
}
WITH_CIRCLE = POLYGONS | {"boundary": [*POLYGONS["boundary"], {"centre": UTM - 1000, "radius": 800}]}


def test_a_polygon_is_not_its_bounding_box():
    boundary = small_case(settings={"site": POLYGONS}).geometry.boundary
    points = UTM + np.array([[100, 100], [2200, 2200], [1500, 1500], [400, 400], [1790, 100], [2500, 2500]])
    assert (boundary.clearance(points) > 0).tolist() == [True, True, False, False, False, False]


@pytest.mark.parametrize("site", [POLYGONS, WITH_CIRCLE])
def test_the_distance_field_agrees_with_shapely(site):
    boundary = small_case(settings={"site": site}).geometry.boundary
    points = UTM + np.random.default_rng(0).uniform(-2000, 5000, (4000, 2))
    depth, normals = jax.jit(boundary.distance_field(boundary.centre).with_normals)(points - boundary.centre)
    expected = boundary.clearance(points)
    np.testing.assert_array_equal(depth > 0, expected > 0)
    np.testing.assert_allclose(depth[expected > 0], expected[expected > 0], atol=2e-3)
    np.testing.assert_allclose(np.linalg.norm(normals, axis=1), 1, atol=1e-3)


def test_on_an_edge_the_gradient_points_inward():
    boundary = small_case(boundary=L_SHAPE).geometry.boundary
    _, normals = boundary.distance_field(UTM).with_normals(np.array([[500.0, 0.0], [1000.0, 2000.0]], np.float32))
    np.testing.assert_allclose(normals, [[0, 1], [-1, 0]], atol=1e-6)


def test_a_heap_outside_is_restored():
    site = small_case(settings={"site": POLYGONS}).geometry
    projection = projection_of(site.parts, site.min_spacing, np.zeros(25), np.ones(25, bool))
    xy = jax.jit(lambda xy: projection.project(xy, 500))(np.vstack([scattered(20, pitch=900) - 2500, np.zeros((5, 2))]))
    assert projection.is_feasible(xy)
    assert not site.violations(np.asarray(xy, float) + site.boundary.centre, tolerance=0)


def test_blocked_cells_and_a_boundary_close_cells():
    case = palk(6, 4, site__grid__blocked=[[0, 0], [[2, 3], [1, 3]]])
    assert case.grid.allowed.sum() == 24 - 1 - 6
    assert len(case.layout) == 4
    assert "excluded" in case.geometry.violations(np.zeros((1, 2)))[0]
    covered = small_case(boundary=L_SHAPE, settings={"site.grid": {"pitch_along": 500, "pitch_across": 500}})
    assert (covered.grid.shape, covered.grid.allowed.sum()) == ((6, 6), 20)


def test_the_across_axis_is_clockwise_of_the_along_axis():
    grid = palk(
        2, 2, site__grid={"cells_along": 2, "cells_across": 2, "pitch_along": 900, "pitch_across": 400, "bearing": 90}
    ).grid
    np.testing.assert_allclose(
        grid.positions(np.ones((2, 2), bool)), [[0, 0], [0, -400], [900, 0], [900, -400]], atol=1e-9
    )


def test_an_infeasible_layout_is_scored_with_the_reasons():
    result = jaxfarm.evaluate("iea37-16", np.array([[0, 0], [100, 0], [0, 1400.0]]))
    assert not result.feasible
    assert result.aep_gwh > 0
    assert "turbine 3 by 100.000 m" in result.violations[0]
    assert "turbines 1 and 2 are 100.000 m apart" in result.violations[1]


def test_a_long_row_of_touching_turbines_is_restored():
    site = small_case(settings={"site.boundary": {"centre": [0, 0], "radius": 9000}}).geometry
    projection = projection_of(site.parts, site.min_spacing, np.zeros(100), np.ones(100, bool))
    row = np.column_stack([np.arange(-50, 50) * (site.min_spacing - 0.1), np.zeros(100)])
    assert projection.is_feasible(jax.jit(lambda xy: projection.project(xy, 40))(row))
