"""Files as their publishers wrote them, against other readers. They skip where those files are not at hand."""

import io
import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from scipy.special import gamma

import jaxfarm
from farms import public, small_case, stated
from jaxfarm.io.case_draft import Draft
from jaxfarm.io.parts import read_parts

SEA = {"shear": {"roughness": 0.0002}}


def surveyed(name, **keys):
    draft, survey = Draft(None), {}
    draft.set("wind", {"file": public(name), **keys})
    read_parts(draft, survey=survey)
    return survey["mean_speed"], np.array(draft.data["wind"]["rose"]["probability"]).sum(1)


def assert_same_wind(ours, speeds, directions):
    valid = np.isfinite(speeds)
    assert ours[0] == pytest.approx(speeds[valid].mean(), rel=1e-6)
    mean = np.exp(1j * np.radians(directions[valid])).mean()
    assert ours[1] @ np.exp(1j * np.radians(np.arange(360))) == pytest.approx(mean, abs=4e-3)  # a coarse vane is spread


@pytest.mark.parametrize(
    ("name", "u", "v"),
    [
        ("ccmp_v2.0_L3.0_20160101_subset.nc", "uwnd", "vwnd"),
        ("cfgrib_hornsrev_1997-1999.nc", "u100", "v100"),
        ("data_stream-oper_stepType-instant.nc", "u10", "v10"),
        ("merra-like.nc4", "U50M", "V50M"),
    ],
)
def test_reanalyses_against_xarray(name, u, v):
    data = xr.load_dataset(public(f"reanalysis/{name}"))
    east, north = (data[each].where(data[each] > -9000).values.astype(float).ravel() for each in (u, v))
    assert_same_wind(
        surveyed(f"reanalysis/{name}", at="all"), np.hypot(east, north), 270 - np.degrees(np.arctan2(north, east))
    )


@pytest.mark.parametrize(
    ("name", "keys", "skipped", "columns", "factor"),
    [
        ("35.2018863_-101.945027_windtoolkit_2012_60min_80m_100m.srw", {"height": 100}, 5, [6, 7], 1),
        ("66.68_-162.5_WTK_Alaksa_2019_60min_80m_100m.csv", {"height": 80}, 2, [7, 8], 1),
        ("USDOE_beresford_051201.csv", {}, 56, [1, 3], 0.44704),
        ("campbell_scientific_demo_data1.csv", {"speed_column": "Spd80mS"}, 4, [5, 22], 1),
        ("demo_data2.csv", {"speed_column": "Spd60mN"}, 1, [3, 21], 1),
        ("windographer_demo_data1.txt", {"speed_column": "Spd40mS"}, 13, [6, 23], 1),
    ],
)
def test_series_against_pandas(name, keys, skipped, columns, factor):
    separator = "\t" if name.endswith(".txt") else ","
    data = pd.read_csv(io.StringIO(public(f"series/{name}").read_text()), sep=separator, skiprows=skipped, header=None)[
        columns
    ].to_numpy()
    assert_same_wind(surveyed(f"series/{name}", **keys), factor * data[:, 0], data[:, 1])


@pytest.mark.parametrize("name", ["M2_60m.tab", "RefStation.tab"])
def test_tab_files_against_numpy(name):
    file = public(f"roses/{name}")
    sectors, table = np.loadtxt(file, skiprows=3, max_rows=1), np.loadtxt(file, skiprows=4)
    wind = small_case(wind={"file": file, **SEA}).flow.wind
    assert (wind.probability @ wind.speeds).sum() == pytest.approx(
        (table[:, 0] - 0.5) @ table[:, 1:] @ sectors / 1e5, rel=1e-2
    )


def test_lib_files_and_roses():
    atlas = stated(
        small_case(wind={"file": public("roses/SouthForkgwa3_gwc_customarea.lib"), "height": 150, **SEA})
    ).wind.weibull
    assert (atlas.probability[0], atlas.scale[7], atlas.shape[11]) == pytest.approx((0.064666, 12.6, 2.463), rel=1e-4)
    lib, table = (
        small_case(wind=public(f"roses/{name}")).wind.binned[0] for name in ("hornsrev2.lib", "weibull_sectors_12.csv")
    )
    np.testing.assert_allclose(lib.probability, table.probability, atol=1e-9)
    rows = pd.read_csv(public("roses/weibull_sectors_12.csv"))
    assert (lib.probability @ lib.speeds).sum() == pytest.approx(
        rows.sector_probability @ (rows.weibull_a * gamma(1 + 1 / rows.weibull_k)), rel=1e-4
    )
    for name in ("wind_rose.csv", "wind_ti_rose.csv"):
        rows, wind = pd.read_csv(public(f"roses/{name}")), small_case(wind=public(f"roses/{name}")).flow.wind
        assert wind.directions @ wind.probability @ wind.speeds == pytest.approx((rows.wd * rows.ws) @ rows.freq_val)


@pytest.mark.parametrize("name", ["Vestas-V80.wtg", "bonus450.wtg"])
def test_wtg_files_against_pywake(name):
    ours = stated(small_case(turbine=public(f"turbines/{name}"))).turbine
    theirs = pytest.importorskip("py_wake.wind_turbines").WindTurbines.from_WAsP_wtg(str(public(f"turbines/{name}")))
    assert (ours.diameter, ours.hub_height) == (theirs.diameter(), theirs.hub_height())
    np.testing.assert_allclose(
        [ours.power_values, ours.thrust_values], theirs.power_ct(np.array(ours.power_speeds)), rtol=1e-6, atol=1e-3
    )


@pytest.mark.parametrize(
    ("name", "diameter", "at_8"),
    [
        ("turbines/IEA-15MW-D240-H150.csv", 240, (6481e3, 0.805)),
        ("turbines/IEA_Reference_15MW_240.csv", 240, (6481e3, 0.805)),
        ("turbines/VestasV82_1.65MW_82.csv", 82, (758e3, 0.768)),
        ("turbines/nrel_5MW.yaml", None, (1771e3, 0.787)),
        ("middelgrunden/middelgrunden.yml", None, (623e3, 0.87)),
        ("lillgrund/lillgrund.yml", None, (906e3, 0.86)),
    ],
)
def test_turbines_against_their_lines_for_8_metres_a_second(name, diameter, at_8):
    turbine = stated(
        small_case(turbine={"file": public(name), "hub_height": 100} | ({"diameter": diameter} if diameter else {}))
    ).turbine
    curves = (turbine.power_speeds, turbine.power_values), (turbine.thrust_speeds, turbine.thrust_values)
    assert [np.interp(8, *each) for each in curves] == pytest.approx(at_8, rel=1e-3)


@pytest.mark.parametrize("name", ["boem_leases_2024-06-06.geojson", "boem_shp"])
def test_leases_have_their_geodesic_areas(name):
    features = json.loads(public("sites/boem_leases_2024-06-06.geojson").read_text())["features"]
    for number in (9, 18, 23):  # in several parts, plain, and not valid
        area = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(
            shapely.geometry.shape(features[number - 1]["geometry"])
        )[0]
        site = small_case(boundary={"file": public(f"sites/{name}"), "feature": f"#{number}"}).geometry
        assert site.boundary.outline.area == pytest.approx(abs(area), rel=1.5e-3)


@pytest.mark.parametrize(
    ("name", "crs"), [("german_bight_utm32n.csv", "EPSG:32632"), ("north_sea_utm31n.csv", "EPSG:32631")]
)
def test_a_table_with_both_systems_shows_its_zone(name, crs):
    case = small_case(layout=public(f"sites/{name}"))
    np.testing.assert_array_equal(case.layout, pd.read_csv(public(f"sites/{name}"))[["x", "y"]])
    assert case.site.crs == crs


def test_fused_wake_plants_are_cases():
    case = jaxfarm.load_case(
        public("middelgrunden/middelgrunden.yml"), boundary=public("middelgrunden/boundary_secondhand.csv")
    )
    assert (case.layout[19].tolist(), stated(case).wind.weibull.scale[4], len(case.site.boundary[0].polygon)) == (
        [730642.2, 6176111.3],
        8.02,
        8,
    )
    assert len(jaxfarm.load_case(public("lillgrund/lillgrund.yml")).layout) == 48


@pytest.mark.parametrize(
    ("name", "aep", "tolerance"),
    [
        ("iea37/iea37-ex36.yaml", 737.88310, 1e-6),
        ("iea37/iea37-ex-opt3.yaml", 938.57363, 1e-6),
        ("iea740_10/ROWP_Regular_System.yaml", 3385.51, 1e-5),
        ("iea740_10/ROWP_Irregular_System.yaml", 3429.63, 1e-5),
    ],
)
def test_reference_plants_give_their_stated_energy(name, aep, tolerance):
    assert jaxfarm.evaluate(public(name)).aep_gwh == pytest.approx(aep, rel=tolerance)
