"""Buffers round points, lines and polygons, and the limit on slope."""

import json

import jax
import numpy as np
import pyproj
import pytest
import shapefile
import shapely

import jaxfarm
from farms import small_case
from jaxfarm.io.case_writer import write_case
from jaxfarm.site.barred import Buffer
from jaxfarm.site.boundary import edges_of
from jaxfarm.site.edge_index import edge_index_of
from suites import thorough_except

rasterio = pytest.importorskip("rasterio")

UTM = "EPSG:32632"
CORNER = np.array([500_000.0, 6_000_000.0])
SQUARE = CORNER + 3000 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
HOUSES = CORNER + np.array([[500.0, 500], [2500, 700], [3200, 2900]])
ROAD = CORNER + np.array([[-500.0, 1500], [1500, 1500], [1500, 3500]])
DEGREES = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)


def on_site(offsets=((100, 2900),), boundary=SQUARE, **site):
    settings = {f"site.{key}": each for key, each in site.items()}
    return small_case(layout=CORNER + np.array(offsets), boundary=boundary, settings={"site.crs": UTM} | settings)


def reasons(case, *offsets):
    return case.geometry.violations(CORNER + np.array(offsets, float))


def in_degrees(xy):
    return np.column_stack(DEGREES.transform(*xy.T))


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def road_file(folder, form):
    degrees = in_degrees(shapely.get_coordinates(shapely.segmentize(shapely.LineString(ROAD), 100)))
    path = folder / f"roads.{form.split('-')[-1]}"
    if form == "geojson":
        path.write_text(json.dumps({"type": "LineString", "coordinates": degrees.tolist()}))
    elif form == "kml":
        text = " ".join(f"{x},{y}" for x, y in degrees)
        path.write_text(f"<kml><Placemark><LineString><coordinates>{text}</coordinates></LineString></Placemark></kml>")
    elif form == "shp":
        with shapefile.Writer(path) as writer:
            writer.field("name")
            writer.line([ROAD.tolist()])
            writer.record("B 5")
    elif form == "wkt-csv":
        table(path, "WKT,name", [[f'"{shapely.LineString(ROAD).wkt}"', "B 5"]])
    else:
        far = CORNER + np.array([[9000, 0], [-9000, -9000]])
        table(path, "road,x,y", [*(["B 5", *xy] for xy in ROAD), *(["A 7", *xy] for xy in far)])
        return {"file": path, "rows": "lines"}
    return {"file": path}


@pytest.mark.quick
@pytest.mark.parametrize("form", ["geojson", "kml", "shp", "wkt-csv", "csv"])
def test_a_road_in_each_format(tmp_path, form):
    case = on_site(exclusions=[road_file(tmp_path, form) | {"buffer": "2.5D"}])
    assert not reasons(case, [700, 1299.9], [1700.1, 2500], [2500, 500])
    [reason] = reasons(case, [700, 1310], [1642, 1358])
    assert reason.startswith("1 of 2 turbines within 200 m of roads.")
    assert float(reason.split()[-2]) == pytest.approx(10, abs=0.01)


@pytest.mark.quick
def test_each_layer_has_its_own_buffer_and_the_setback_adds(tmp_path):
    houses = table(tmp_path / "houses.csv", "name,lon,lat", [[n, *xy] for n, xy in enumerate(in_degrees(HOUSES))])
    wood = {"polygon": CORNER + np.array([[1000, 2000], [1400, 2000], [1400, 2400], [1000, 2400]]), "buffer": 50}
    case = on_site(exclusions=[{"file": houses, "buffer": 400}, wood], setback=20)
    assert not reasons(case, [920.1, 500], [929.9, 2200])
    assert reasons(case, [910, 500], [1200, 2100]) == [
        "1 of 2 turbines within 420 m of houses.csv (with site.setback): turbine 1 by 10.000 m",
        "1 of 2 turbines within 70 m of site.exclusions[1] (with site.setback): turbine 2 by 170.000 m",
    ]
    wider = jaxfarm.load_case(case, settings={"site.exclusions.0.buffer": 450})
    assert "470 m of houses.csv" in reasons(wider, [920.1, 500])[0]


@pytest.mark.quick
def test_a_layer_in_the_case_itself_may_be_in_degrees():
    case = on_site(exclusions={"points": in_degrees(HOUSES), "buffer": 300, "crs": "EPSG:4326"})
    np.testing.assert_allclose(case.site.exclusions[0].points.xy, HOUSES, atol=1e-3, rtol=0)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("header", "rows", "keys", "cause"),
    [
        ("x,y", [[5e5, 6e6], [5e5, "?"]], {}, "line 3: y is"),
        ("line,x,y", [[1, 5e5, 6e6], [1, 5e5, 6.1e6]], {}, "rows may belong together"),
        ("line,x,y", [[1, 5e5, 6e6], [1, 5e5, 6.1e6], [2, 5e5, 6e6]], {"rows": "lines"}, "line 4: .* needs 2 rows"),
        ("wkt,name", [["POINT (500000 6000000)", "a"], ["LINE (1)", "b"]], {}, "line 3: wkt is no POINT"),
        ("x,y", [[5e5, 6e6]], {"buffer": -5}, "must be a length"),
        ("x,y", [[5e5, 6e6]], {"buffer": 5000}, "no ground is left .* layer.csv excludes 100 %"),
    ],
)
def test_a_faulty_layer(tmp_path, header, rows, keys, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        on_site(exclusions=[{"file": table(tmp_path / "layer.csv", header, rows), "buffer": 100} | keys])


@pytest.mark.quick
def test_lines_without_a_buffer_are_refused(tmp_path):
    with pytest.raises(jaxfarm.InputError, match="give the exclusion a buffer"):
        on_site(exclusions=[road_file(tmp_path, "geojson")])
    houses = table(tmp_path / "houses.csv", "x,y", SQUARE[[0, 2, 1, 3]])
    with pytest.raises(jaxfarm.InputError, match="single points, give it a buffer"):
        on_site(exclusions=[{"file": houses}])


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(5))
def test_the_polygons_cover_a_buffer_and_little_more(seed):
    generator = np.random.default_rng(seed)
    walks = CORNER + generator.uniform(0, 3000, (4, 1, 2)) + generator.normal(0, 10.0 * 2**seed, (4, 30, 2)).cumsum(1)
    rule = Buffer("", np.array([*shapely.linestrings(walks), *shapely.points(HOUSES)]), 200.0)
    area = rule.area_near(shapely.Polygon(SQUARE).buffer(3000))
    clearance = rule.clearance(shapely.get_coordinates(shapely.segmentize(area, 2)))
    assert clearance.min() >= 0
    assert np.median(clearance) < 1


def test_the_edge_index_against_shapely():
    generator = np.random.default_rng(0)
    holes = shapely.union_all(shapely.buffer(shapely.points(generator.uniform(-5e3, 5e3, (400, 2))), 200))
    area = shapely.box(-5e3, -4e3, 5e3, 4e3).difference(holes)
    index = edge_index_of(area, edges_of(area))
    corners = shapely.get_coordinates(area)[::5]
    xy = np.vstack([generator.uniform(-7e3, 7e3, (5000, 2)), corners + generator.normal(0, 1, corners.shape)])
    expected = shapely.distance(area.boundary, shapely.points(xy)) * np.where(shapely.contains_xy(area, *xy.T), 1, -1)
    found = np.asarray(jax.jit(lambda field, xy: field(xy))(index, xy.astype(np.float32)))
    is_near, is_clear = abs(expected) < index.side / 4, abs(expected) > 0.005
    np.testing.assert_allclose(found[is_near], expected[is_near], atol=0.005)
    assert (found / expected > 0.99)[abs(expected) > 1].all()
    assert (np.sign(found) == np.sign(expected))[is_clear].all()


def ridge(x, y):
    """It rises by 1 in 4, which is 14.04°, from 1000 to 2000 m east of the corner, and is level elsewhere."""
    return 100 + 0.25 * np.clip(x - CORNER[0] - 1000, 0, 1000)


def terrain(path, heights=ridge, crs=UTM, pixel=(20, 20), east=3500, **profile):
    to_file = pyproj.Transformer.from_crs(UTM, crs, always_xy=True)
    west, south, east, north = to_file.transform_bounds(*(CORNER - 500), *(CORNER + np.array([east, 3500])))
    x, y = np.arange(west + pixel[0] / 2, east, pixel[0]), np.arange(north - pixel[1] / 2, south, -pixel[1])
    values = heights(*to_file.transform(*np.meshgrid(x, y), direction="INVERSE"))
    place = {"crs": crs, "transform": rasterio.Affine(pixel[0], 0, west, 0, -pixel[1], north)}
    with rasterio.open(path, "w", "GTiff", x.size, y.size, 1, dtype="float32", **place, **profile) as file:
        file.write(values.astype(np.float32), 1)
    return path


@pytest.mark.parametrize(
    ("crs", "pixel"),
    [(UTM, (20, 20)), (UTM, (1.9, 3)), ("EPSG:4326", (4e-4, 2e-4)), ("EPSG:3857", (40, 40)), ("EPSG:3035", (25, 25))],
)
def test_the_slope_in_any_system(tmp_path, crs, pixel):
    def plane(x, y):
        return 900 + 0.1 * (x - CORNER[0]) - 0.2 * (y - CORNER[1])

    case = on_site(slope={"file": terrain(tmp_path / "plane.tif", plane, crs, pixel), "limit": 20})
    slopes = case.geometry.barred[0].slope_at(CORNER + np.random.default_rng(0).uniform(0, 3000, (200, 2)))
    np.testing.assert_allclose(slopes, np.degrees(np.arctan(np.hypot(0.1, 0.2))), atol=0.05)


@pytest.mark.quick
@pytest.mark.parametrize(("crs", "pixel"), [(UTM, (20, 20)), ("EPSG:4326", (4e-4, 2e-4))])
def test_steep_ground_is_named_and_the_saved_case_stands_alone(tmp_path, crs, pixel):
    file = terrain(tmp_path / "dem.tif", ridge, crs, pixel)
    houses = table(tmp_path / "houses.csv", "x,y", HOUSES)
    layers = [{"file": houses, "buffer": 100}, road_file(tmp_path, "kml") | {"buffer": "1D"}]
    case = on_site(slope={"file": file, "limit": "20%"}, exclusions=layers)
    write_case(tmp_path / "case.yaml", case)
    for each in ("dem.tif", "houses.csv", "roads.kml"):
        (tmp_path / each).unlink()
    saved = jaxfarm.load_case(tmp_path / "case.yaml")
    assert saved.geometry.boundary.outline.equals(case.geometry.boundary.outline)
    assert not reasons(saved, [950, 100], [2050, 100])
    assert reasons(saved, [950, 100], [1500, 100])[0].startswith(
        "1 of 2 turbines on ground steeper than 11.3°: turbine 2 on 14.0"
    )
    assert not reasons(jaxfarm.load_case(saved, settings={"site.slope.limit": 15}), [1500, 100])


@pytest.mark.quick
@pytest.mark.parametrize("nodata", [-9999, None])
def test_unknown_terrain_is_excluded(tmp_path, nodata):
    def with_gap(x, y):
        return np.where(y < CORNER[1] + 580, -9999, 50.0)

    case = on_site(slope={"file": terrain(tmp_path / "dem.tif", with_gap, east=2400, nodata=nodata), "limit": 10})
    assert any("the 36 % of the site where the terrain is not known" in note for note in case.notes)
    assert not reasons(case, [2390, 610])
    assert reasons(case, [100, 1000], [100, 100], [2900, 2900]) == [
        "2 of 3 turbines where site.slope does not know the terrain, such as turbine 2"
    ]


@pytest.mark.quick
def test_faulty_terrain(tmp_path):
    file = terrain(tmp_path / "dem.tif")
    for keys, cause in [({}, "limit: is missing"), ({"limit": 0.15}, "1 to 90 degrees"), ({"unit": "yd"}, "m or ft")]:
        with pytest.raises(jaxfarm.InputError, match=cause):
            on_site(slope={"file": file} | keys)
    with pytest.raises(jaxfarm.InputError, match="outside the terrain"):
        on_site([[5e4, 5e4]], SQUARE + 5e4, slope={"file": file, "limit": 10})
    in_feet = terrain(
        tmp_path / "feet.tif", lambda x, y: ridge(x, y) / 0.3048, "+proj=utm +zone=32 +units=ft", (60, 60)
    )
    with pytest.raises(jaxfarm.InputError, match="whether its heights are"):
        on_site(slope={"file": in_feet, "limit": 10})
    assert "on 14.04°" in reasons(on_site(slope={"file": in_feet, "limit": 10, "unit": "ft"}), [1500, 100])[0]


@pytest.mark.parametrize("method", thorough_except(["gradient", "auto", "polish"], "gradient"))
def test_a_search_leaves_barred_ground(tmp_path, method):
    houses = CORNER + np.random.default_rng(1).uniform(0, 3000, (300, 2))
    start = [[1100 + 150 * n, 200 + 500 * n] for n in range(6)]
    layers = [{"points": houses, "buffer": 80}, {"lines": [ROAD], "buffer": "2D"}]
    case = on_site(start, exclusions=layers, slope={"file": terrain(tmp_path / "dem.tif"), "limit": 10})
    if method == "polish":
        result = jaxfarm.polish(case, case.layout, generations=5)
    else:
        result = jaxfarm.optimize(case, method=method, generations=5)
    assert result.feasible
    assert (abs(result.layout[:, 0] - CORNER[0] - 1500) > 480).all()
    assert np.linalg.norm(result.layout[:, None] - houses, axis=2).min() >= 80
    assert shapely.distance(shapely.LineString(ROAD), shapely.points(result.layout)).min() >= 160


@pytest.mark.quick
def test_a_grid_loses_its_barred_cells(tmp_path):
    grid = {"pitch_along": 500, "pitch_across": 500}
    slope = {"file": terrain(tmp_path / "dem.tif"), "limit": 10}
    case = on_site(grid=grid, slope=slope, exclusions={"points": HOUSES[:1], "buffer": 400})
    assert case.grid.allowed.sum() == 36 - 12 - 4
