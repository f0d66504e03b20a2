"""Pressure levels in a reanalysis, and the New European Wind Atlas."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from farms import DATA, public
from jaxfarm import InputError
from jaxfarm.io.reading import Reading
from jaxfarm.io.winds.files import read_wind
from jaxfarm.records.period import MONTH_DAYS

TIMES = pd.date_range("2020", periods=4, freq="h")


def read(*paths, hub=160, **stated):
    reading = Reading("wind", stated, [], hub_height=hub, survey={})
    return read_wind(list(paths), reading), reading.survey["mean_speed"]


def components(path, names, **coordinates):
    data = {
        axis + name: (("time", "lat", "lon"), np.full((4, 1, 1), 5.0), names[name]) for name in names for axis in "uv"
    }
    xr.Dataset(data, {"time": TIMES, "lat": [55.5], "lon": [7.5]} | coordinates).to_netcdf(path)
    return path


def test_merra_s_pressure_levels_change_nothing():
    folder = DATA / "faults" / "merra-pressure-levels"
    assert read(folder / "merra.nc") == read(folder / "clean.nc")


@pytest.mark.parametrize(
    ("names", "height"),
    [
        ({"10": {}, "100": {}, "200": {}}, 200),
        ({"10": {}, "100": {}, "200": {}, "850": {}}, 100),
        ({"10": {}, "200": {"long_name": "U wind at 200 hPa"}}, 10),
        ({"50m": {}, "150": {}}, 50),
        ({"10": {}, "250": {"long_name": "250 metre U wind"}}, 250),
    ],
)
def test_which_numbers_are_heights(tmp_path, names, height):
    assert read(components(tmp_path / "a.nc", names))[0]["height"] == height


@pytest.mark.parametrize("name", ["850", "wnd", ""])
def test_pressure_levels_alone_are_refused(tmp_path, name):
    with pytest.raises(InputError, match="only on pressure levels"):
        read(components(tmp_path / "a.nc", {name: {}}, level=((), 850, {"units": "millibar"})))


def test_a_published_newa_point():
    wind, mean = read(public("reanalysis/newa_point.nc"), hub=105)
    by_month = xr.load_dataset(public("reanalysis/newa_point.nc")).WS.sel(height=100).groupby("time.month").mean()
    assert (wind["height"], mean) == (100, pytest.approx(np.average(by_month, weights=MONTH_DAYS), abs=2e-3))
    assert 0 < wind["shear"]["exponent"] < 0.3
    with pytest.raises(InputError, match="km from the site"):
        read(public("reanalysis/newa_point.nc"), at="15,45")


def test_newa_s_cells_heights_and_repeated_times(tmp_path):
    speeds = np.ones((4, 1, 1, 1)) * np.reshape([8, 4], (2, 1, 1)) * [[1, 1.5]]
    dims, cells = ("time", "height", "south_north", "west_east"), ("south_north", "west_east")
    data = {"WS": (dims, speeds), "WD": (dims, 0 * speeds + 270), "RHO": ("time", [1.2] * 4)}
    place = {"XLON": (cells, [[7.0, 7.05]]), "XLAT": (cells, [[55.0, 55.0]])}
    paths = [tmp_path / "a.nc", tmp_path / "b.nc"]
    for path in paths:
        xr.Dataset(data, {"time": TIMES, "height": [200, 50]} | place).to_netcdf(path)
    wind, mean = read(*paths, at="7.04,55")
    assert (mean, wind["height"], wind["shear"], wind["air_density"]) == (12, 200, {"exponent": 0.5}, 1.2)
    with pytest.raises(InputError, match="--at"):
        read(*paths)
