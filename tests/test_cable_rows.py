"""Cables along one straight row of turbines."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from jaxfarm.routing.cables import route


@pytest.mark.parametrize(("count", "along"), [(9, [1, 0]), (30, [0, 1]), (14, [0.6, 0.8])])
def test_a_straight_row_is_routed_round_an_obstacle(count, along):
    pytest.importorskip("optiwindnet")
    xy, reef = (
        1000.0 * np.outer(np.arange(count), along),
        shapely.Point(1500 * np.array(along)).buffer(200, quad_segs=2),
    )
    substations, settings = -xy[1:2], SimpleNamespace(router="heuristic", most_feeders=None)
    network = route(xy, substations, reef, np.ones(5), settings)
    assert not shapely.intersects(reef.buffer(-0.1), [shapely.LineString(each) for each in network.paths]).any()
    assert (network.substations.tolist(), network.parents.min()) == (substations.tolist(), -1)
    assert network.loads.max() <= 5
