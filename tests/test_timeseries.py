"""Power record by record."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxfarm
import samples
from benchmarks.peers import pywake_by_record
from farms import BENCH, V80, public, scattered, small_case
from test_wind_map_files import with_wrg, wrg

LAYOUT = scattered(9)
MAST = """time;wind_speed;wind_direction;air_density;turbulence_intensity;status
2020-01-01 00:00;8,2;270;1,20;0,08;0
2020-01-01 01:00;-999;270;1,20;0,08;0
2020-01-01 02:00;9,1;;1,20;0,08;0
2020-01-01 03:00;9,5;10;1,20;0,08;1
2020-01-01 04:00;0;;1,22;;0
2020-01-01 07:00;8,2;270;;;0
2020-01-01 08:00;27;100;1,24;0,12;0
2020-01-01 08:00;27;100;1,24;0,12;0
"""


def power(wind, wake="jensen", **more):
    return jaxfarm.timeseries(wind=wind, turbine=V80, layout=LAYOUT, wake=wake, **more)


@pytest.fixture
def _no_kernel(monkeypatch):
    """For the tests of readers, since each number of records compiles anew: a turbine gives 1 MW for each m/s."""
    monkeypatch.setattr(
        "jaxfarm.api.power_series.power_by_record",
        lambda case, directions, speeds, *air: [(np.arange(speeds.size), np.outer(speeds, [1e6] * len(LAYOUT)))],
    )


def records(n=60):
    generator = np.random.default_rng(0)
    limits = {"wind_direction": (0, 360), "wind_speed": (4.5, 20), "turbulence_intensity": (0.04, 0.2)}
    columns = {name: generator.uniform(*each, n).round(3) for name, each in limits.items()}
    return pd.DataFrame(columns, pd.date_range("2020-01-01", periods=n, freq="h", name="time"))


@pytest.mark.parametrize("wake", ["jensen", "niayifar"])
def test_each_record_has_pywakes_power(wake):
    pytest.importorskip("py_wake")
    (mast := records()).to_csv("mast.csv")
    ours = power("mast.csv", wake, by_turbine=True)
    theirs = pywake_by_record(small_case(wake, layout=LAYOUT, wind=BENCH / "wind.csv"), wake, *mast.to_numpy().T) / 1e6
    np.testing.assert_allclose(ours.turbine_power_mw, theirs, atol=1e-3)
    np.testing.assert_allclose(ours.power_mw, theirs.sum(1), rtol=2e-4)
    np.testing.assert_array_equal(ours.time, mast.index)


def test_a_table_in_memory_has_its_own_density_and_the_cases_shear():
    mast = records().assign(air_density=np.linspace(1.0, 1.35, 60))
    settings = {"wind.height": 100, "wind.shear.exponent": 0.2}
    ours = jaxfarm.timeseries(small_case(layout=LAYOUT, settings=settings), mast.to_xarray())
    mast["wind_speed"] *= 0.7**0.2 * np.cbrt(mast.pop("air_density") / 1.225)
    np.testing.assert_allclose(ours.power_mw, jaxfarm.timeseries(small_case(layout=LAYOUT), mast).power_mw, rtol=1e-4)
    with pytest.raises(jaxfarm.InputError, match="record 1 has -999"):
        jaxfarm.timeseries(small_case(layout=LAYOUT), mast.assign(wind_speed=-999))


def test_gaps_stay_gaps(cli):
    np.savetxt("farm.csv", LAYOUT, delimiter=",", header="x,y", comments="")
    words = "timeseries", "--turbine", V80, "--layout", "farm.csv", "--wind", samples.written("mast.csv", MAST)
    ran = cli(*words, "--out", "out", "--by-turbine", "--json")
    table, saved = pd.read_csv("out/power.csv"), xr.load_dataset("out/power.nc")
    assert table.columns[:2].tolist() == ["time", "power_mw"]
    assert table.time.tolist() == [f"2020-01-01T0{hour}:00:00" for hour in (0, 1, 2, 3, 4, 7, 8)]
    np.testing.assert_array_equal(np.sign(table.power_mw), [1, np.nan, np.nan, np.nan, 0, 1, 0])
    assert (table.air_density[5], table.turbulence_intensity[5]) == pytest.approx((1.22, 0.08), abs=1e-3)
    assert table.power_mw[5] > table.power_mw[0]
    np.testing.assert_allclose(saved.turbine_power_mw.sum("turbine", skipna=False), table.power_mw, atol=1e-5)
    assert (ran.json["records"], ran.json["gaps"]) == (7, 3)
    assert ran.json["mean_power_mw"] == pytest.approx(table.power_mw.mean())
    assert "climate" not in ran.err
    assert "were kept" not in ran.err
    assert Path("out/power.png").stat().st_size > 10_000
    assert "is not empty" in cli(*words, "--out", "out").err


@pytest.mark.usefixtures("_no_kernel")
def test_a_stated_density_wins():
    assert "air_density" not in power(samples.written("mast.csv", MAST), settings={"wind.air_density": 1.1})


@pytest.mark.usefixtures("_no_kernel")
def test_a_reanalysis_gives_one_cells_records():
    files = [samples.reanalysis(f"{hour}.nc", {"u100": 1, "u10": 0.8}, hour) for hour in (0, 18)]
    ours = power(files, settings={"wind.at": "-70,41"})
    np.testing.assert_array_equal(ours.time, pd.date_range("1987-01-01", periods=7, freq="6h"))
    np.testing.assert_allclose([ours.wind_speed, ours.wind_direction], [[9] * 7, [270] * 7])
    np.testing.assert_allclose(ours.power_mw, 81)
    with pytest.raises(jaxfarm.InputError, match="takes one cell"):
        power(files, settings={"wind.at": "all"})


@pytest.mark.usefixtures("_no_kernel")
def test_a_windio_series_keeps_its_times_and_turbulence():
    resource = """name: Wind
wind_resource:
  time: ["2023-07-25T00:00:00Z", "2023-07-25T02:00:00+01:00"]
  wind_speed: [8, 9]
  wind_direction: [270, 10]
  turbulence_intensity: {data: [0.05, 0.07], dims: [time]}
"""
    ours = power(samples.written("resource.yaml", resource))
    assert ours.time.dt.hour.values.tolist() == [0, 1]
    assert ours.turbulence_intensity.values.tolist() == [0.05, 0.07]


@pytest.mark.usefixtures("_no_kernel")
def test_the_new_european_wind_atlas():
    ours = power(public("reanalysis/newa_point.nc"), settings={"wind.height": 100})
    assert float(ours.wind_speed.mean()) == pytest.approx(9.7122, abs=1e-4)
    assert ours.gaps == 0


def test_a_rose_is_refused():
    with pytest.raises(jaxfarm.InputError, match=r"wind\.csv: its wind is a climate"):
        power(BENCH / "wind.csv")


@pytest.mark.parametrize("wind", [with_wrg, lambda lines: small_case()], ids=["a resource grid", "a rose"])
def test_turbines_cut_out_in_a_storm(wind):
    storm = records(3).assign(wind_speed=[12.0, 30.0, 45.0])
    power_mw = jaxfarm.timeseries(wind(wrg()).replace(layout=[[100, 100], [900, 100]]), storm).power_mw
    assert (power_mw > 0).values.tolist() == [True, False, False]


@pytest.mark.thorough
def test_a_records_own_turbulence_counts_on_a_map_of_turbulence():
    level = {"x": [-5000, 5000], "y": [-5000, 5000], "turbulence_intensity": np.full((2, 2), 0.08)}
    mast = records(2).assign(wind_speed=8.0, wind_direction=270.0, turbulence_intensity=[0.02, 0.3])
    mapped, even = (small_case("turbopark", layout=LAYOUT, speedup=each) for each in (level, None))
    np.testing.assert_allclose(*(jaxfarm.timeseries(case, mast).power_mw for case in (mapped, even)), rtol=1e-4)
