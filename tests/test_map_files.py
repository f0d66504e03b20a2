"""KML, GeoTIFF, and outlines whose edges bend when they are projected."""

import zipfile

import numpy as np
import pytest
import shapely

from farms import public, small_case
from jaxfarm import InputError
from jaxfarm.io.geo.bathymetry import read_depths
from jaxfarm.io.geo.files import read_areas, read_layout
from jaxfarm.io.geo.geotiff import read_geotiff
from jaxfarm.io.geo.projection import converted, project
from jaxfarm.io.reading import Reading
from samples import written

KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>North</name>
<Placemark><name>A1</name><LookAt><longitude>1</longitude></LookAt><Point><coordinates>7.5, 55.5,0</coordinates></Point>
</Placemark><Placemark><name>OSS</name><Point><coordinates>7.51,55.5</coordinates></Point></Placemark></Folder>
<Placemark><name>B1</name><Point><coordinates>7.52,55.5</coordinates></Point></Placemark>
<Placemark><name>Lease</name><MultiGeometry><Point><coordinates>7.5,55.5</coordinates></Point><Polygon>
<outerBoundaryIs><LinearRing><coordinates>7,55 8,55 8,56 7,56 7,55</coordinates></LinearRing></outerBoundaryIs>
<innerBoundaryIs><LinearRing><coordinates>7.1,55.1 7.2,55.1 7.2,55.2</coordinates></LinearRing></innerBoundaryIs>
</Polygon></MultiGeometry></Placemark></Document></kml>"""


def reading(**stated):
    return Reading("layout", stated, [])


def test_kml_and_kmz_hold_layouts_and_boundaries(tmp_path):
    with zipfile.ZipFile("site.kmz", "w") as file:
        file.writestr("doc.kml", KML)
    for path in (tmp_path / written("site.kml", KML), tmp_path / "site.kmz"):
        assert read_layout(path, reading())["x"] == [7.5, 7.52]
        assert read_layout(path, reading(feature="north"))["x"] == [7.5]
        (area,) = read_areas(path, reading(), takes_all=False)
        assert (len(area["polygon"]), len(area["holes"]), area["crs"]) == (4, 1, "EPSG:4326")


@pytest.mark.parametrize("place", ["7.52", "7.52,north", "424000,6148000", ""])
def test_a_faulty_placemark_is_named(place):
    with pytest.raises(InputError, match=r"placemark 3 \(B1\)"):
        small_case(layout=written("site.kml", KML.replace("7.52,55.5", place)))


def test_the_models_of_a_published_kmz():
    layout = read_layout(public("sites/scenario3a.kmz"), reading())
    assert (len(layout["x"]), layout["x"][0], layout["y"][0]) == pytest.approx((4, 5.627060, 51.988537), abs=1e-6)


@pytest.mark.parametrize(("west", "east"), [(7.0, 8.0), (179.5, -179.5)])
def test_a_long_edge_follows_its_parallel(west, east):
    lease, site = {"polygon": [[west, 55], [east, 55], [east, 55.2], [west, 55.2]], "crs": "EPSG:4326"}, {}
    project([("lease", lease)], site, [])
    parallel = converted(np.column_stack([west + np.linspace(0, 1, 97), np.full(97, 55)]), "EPSG:4326", site["crs"])
    assert shapely.distance(shapely.LinearRing(lease["polygon"]), shapely.points(parallel)).max() < 0.11
    assert len(lease["polygon"]) < 100


def chart(path, values, **profile):
    rasterio = pytest.importorskip("rasterio")
    usual = {"crs": "EPSG:32631", "transform": rasterio.Affine(100, 0, 500_000, 0, -100, 6_000_000), "count": 1}
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], dtype=values.dtype, **usual | profile) as file:
        file.write(values, 1)
        file.scales = [0.1] * file.count
    return path


def test_a_geotiff_is_read_at_its_pixels_centres_around_the_site(tmp_path):
    values = -(200 + np.arange(100) + 2 * np.arange(80)[:, None]).astype("int16")
    values[40, 50] = -32768
    path = chart(tmp_path / "chart.tif", values, nodata=-32768)
    depths = read_depths(path, reading(), np.array([[505_050.0, 5_995_950.0]]), "EPSG:32631")
    assert (depths["x"], depths["y"]) == ([504_050, 506_050], [5_994_950, 5_996_950])
    assert (depths["values"][0][0], depths["values"][10][10]) == (34, None)
    with pytest.raises(InputError, match="outside"):
        read_depths(path, reading(), np.array([[405_000.0, 5_995_950.0]]), "EPSG:32631")
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match=r"chart\.tif"):
        read_depths(path, reading(), None, "EPSG:32631")


def test_a_picture_is_no_bathymetry(tmp_path):
    with pytest.raises(InputError, match="picture"):
        read_depths(chart(tmp_path / "map.tif", np.ones((4, 4), "uint8"), count=3), reading(), None, "EPSG:32631")


def test_a_published_geotiff():
    pytest.importorskip("rasterio")
    file = public("sites/bathymetry.tif")
    assert np.nanmean(read_geotiff(file, None, None, None).values) == pytest.approx(-6.0097, abs=5e-5)
    depths = read_depths(file, reading(), None, "EPSG:32631")
    assert np.nanmean(np.array(depths["values"], float)) == pytest.approx(6.0097, rel=0.01)
