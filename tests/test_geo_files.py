import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pyproj
import pytest
import shapefile

import jaxfarm
from farms import small_case, stated
from jaxfarm.io.layout_writers import write_geojson, write_layout
from samples import LEASE, leases, written

DEGREES = np.array(LEASE)


def in_system(crs):
    return np.column_stack(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*DEGREES.T))


def table(header, values):
    return written("farm.csv", "\n".join([header, *(",".join(map(str, row)) for row in values.tolist())]))


def shapes(crs, as_points):
    with shapefile.Writer("shapes/farm") as file:
        file.field("NAME", "C")
        for points in in_system(crs).tolist() if as_points else [in_system(crs)[::-1].tolist()]:
            file.point(*points) if as_points else file.poly([points])
            file.record("Farm")
    Path("shapes/farm.prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    return "shapes/farm.shp"


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Turbines")
    for row in (["Layout 3"], [], ["Name", "Lat (°)", "Lon (°)"], *(["=1+1", y, x] for x, y in LEASE)):
        sheet.append(row)
    book.create_sheet("Notes").append(["nothing", "here"])
    book.save("farm.xlsx")
    return "farm.xlsx"


@pytest.mark.parametrize(
    "file",
    [
        lambda: table("Latitude,Longitude", DEGREES[:, ::-1]),
        lambda: table("lon,lat,x,y", np.hstack([DEGREES, in_system(32619)])),
        lambda: written("farm.geojson", json.dumps({"type": "MultiPoint", "coordinates": LEASE})),
        lambda: shapes(32619, as_points=True),
        lambda: shapes(3857, as_points=True),
        lambda: shutil.make_archive("farm", "zip", Path(shapes(4326, as_points=True)).parent),
        workbook,
    ],
)
def test_a_layout_in_any_format_and_system_becomes_true_metres(file):
    case = small_case(layout=file())
    np.testing.assert_allclose(case.layout, in_system(32619), atol=1e-3, rtol=0)
    assert case.site.crs == "EPSG:32619"


def test_a_layout_is_written_back_in_the_users_system():
    case = small_case(layout=table("x,y", in_system(2249)), settings={"site.crs": "EPSG:2249"})  # in feet
    write_layout(Path("out.csv"), case, case.layout)
    write_geojson(Path("out.geojson"), case, case.layout, {})
    columns = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(columns, np.hstack([in_system(32619), DEGREES, in_system(2249)]), rtol=1e-7)
    np.testing.assert_array_equal(small_case(layout="out.csv", settings={"site.crs": "EPSG:2249"}).layout, case.layout)
    np.testing.assert_allclose(jaxfarm.load_case(case, layout="out.geojson").layout, case.layout, atol=1e-3, rtol=0)


def test_a_feature_is_chosen_by_name(cli):
    parts = "init", "iea37-16", "mine.yaml", "--boundary", leases(), "--grid", "5Dx400"
    assert "#2 " in cli(*parts).err
    assert "2 features fit; choose one with another --feature" in cli(*parts, "--feature", "south fork").err
    assert "did you mean ocs-a 0517" in cli(*parts, "--feature", "OCS-A 0571").err
    assert cli(*parts, "--feature", "ocs-a 0517", "--feature", "LEASE_TYPE=Commercial").status == 0
    case = jaxfarm.load_case("mine.yaml")
    area = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*DEGREES.T)[0])
    assert case.geometry.boundary.outline.area == pytest.approx(area, rel=1e-3)
    assert case.grid.allowed.sum() == pytest.approx(area / (650 * 400), rel=0.1)
    assert small_case(boundary=shapes(4326, as_points=False)).geometry.boundary.outline.area == pytest.approx(
        area, rel=1e-3
    )
    assert len(stated(small_case(boundary={"file": leases(), "feature": "all"})).site.boundary) == 3


def test_a_farm_is_chosen_from_a_table():
    written("farms.csv", "farm,x,y,fixed\nA,0,0,0\nA 2,0,500,0\nB,500,0,0\nB,500,500,1\n")
    assert small_case(layout={"file": "farms.csv", "feature": "a"}).layout.tolist() == [[0, 0]]
    assert small_case(layout={"file": "farms.csv", "feature": "B"}).fixed == (1,)


def test_metres_beside_degrees_must_lie_near_them():
    site = {"file": leases(), "feature": "#1"}
    assert "taken to be in WGS 84 / UTM zone 19N" in " ".join(
        small_case(layout=table("x,y", in_system(32619)), boundary=site).notes
    )
    with pytest.raises(jaxfarm.InputError, match=r"farm\.csv.*--crs"):
        small_case(layout=table("x,y", in_system(32618)), boundary=site)
    case = small_case(layout="farm.csv", boundary=site, settings={"site.crs": "EPSG:32618"})
    assert np.abs(case.geometry.boundary.clearance(case.layout)).max() < 1e-6
    with pytest.raises(jaxfarm.InputError, match="no coordinate system"):
        small_case(settings={"site.crs": "EPSG:1"})


def test_a_polygon_that_touches_itself_is_mended_but_a_bow_tie_is_not():
    def site(ring):
        return small_case(
            boundary=written(
                "site.json",
                json.dumps({"type": "Polygon", "coordinates": [1000 * np.array(ring)]}, default=np.ndarray.tolist),
            )
        )

    assert (
        site([[0, 0], [4, 0], [4, 4], [2, 4], [3, 3], [1, 3], [2, 4], [0, 4], [0, 0]]).geometry.boundary.outline.area
        == 15e6
    )
    with pytest.raises(jaxfarm.InputError, match="no valid polygon"):
        site([[0, 0], [4, 4], [4, 0], [0, 4], [0, 0]])
