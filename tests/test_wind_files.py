import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import jaxfarm
from farms import small_case, stated
from samples import LEASE, LIB, MAST, TAB, leases, reanalysis, written


def wind_of(file, **keys):
    return small_case(wind={"file": file, **keys})


def mean_speed(case):
    return float((case.flow.wind.probability @ case.flow.wind.speeds).sum())


def said(case):
    return " ".join(case.notes)


def test_a_tab_file_has_upper_edges_and_per_mille():
    rose = stated(wind_of(written("mast.tab", TAB))).wind.rose
    assert (rose.directions, rose.speeds) == ([0, 180], [2, 6, 10])
    np.testing.assert_allclose(rose.probability, [[0.05, 0.125, 0.075], [0.075, 0.3, 0.375]])
    turned = stated(wind_of(written("mast.tab", TAB.replace("2 1.0 0.0", "2 1,5 -15")))).wind.rose
    assert (turned.directions, turned.speeds) == ([345, 165], [3, 9, 15])
    with pytest.raises(jaxfarm.InputError, match="cut short"):
        wind_of(written("mast.tab", TAB.removesuffix("12 300 500\n")))
    with pytest.raises(jaxfarm.InputError, match=r"60 m.*--roughness"):
        wind_of(written("mast.tab", TAB.replace("70.0", "60")))


def test_a_lib_file_is_interpolated_in_log_height_for_the_chosen_roughness():
    with pytest.raises(jaxfarm.InputError, match=r"0, 0\.03 m.*--roughness"):
        wind_of(written("atlas.lib", LIB))
    sea = stated(wind_of("atlas.lib", height=100, shear={"roughness": 0.0002})).wind.weibull
    np.testing.assert_allclose([sea.probability, sea.scale, sea.shape], [[0.4, 0.6], [9, 11], [2.1, 2.4]])
    land = stated(wind_of("atlas.lib", shear={"roughness": 0.03})).wind
    assert (land.height, land.weibull.scale[0]) == (70, pytest.approx(6 + 3 * np.log(70 / 50) / np.log(4)))


def test_a_mast_lists_its_anemometers_and_counts_its_gaps():
    with pytest.raises(jaxfarm.InputError, match=r"--speed-column from 'Spd80mN', 'Spd80mS', 'Spd40m'$"):
        wind_of(written("mast.csv", MAST), speed_column="Spd70m")
    case = wind_of("mast.csv", speed_column="spd80mn")
    assert np.argwhere(case.flow.wind.probability).tolist() == [[0, 6], [90, 10], [270, 8]]
    assert stated(case).wind.shear.exponent == pytest.approx(np.log2(24.3 / 21.6), abs=1e-4)
    assert "1 of 4 records are gaps" in said(case)
    assert "2 time steps of 60 minutes are missing" in said(case)
    assert "Dir38m" in said(wind_of("mast.csv", height=40))


@pytest.mark.parametrize(
    "content",
    [
        "Date;Time;WS 70m [km/h];WD 70m\n1.2.2020;00:00;28,8;W\n1.2.2020;00:10;36;E\n1.2.2020;00:20;;E\n",
        "TOA5,site\nTIMESTAMP,WS_Avg,WS_Max,WindDir\nTS,Meters/Second,Meters/Second,Deg\n,Avg,Max,Smp\n"
        "2020-01-01 00:00,8,11,270\n2020-01-01 00:10,10,12,90\n2020-01-01 00:20,NAN,12,90\n",
        "Gust Speed,43\rUnits,mph\rTime Stamp,Average Speed,Average Direction\r"
        "1/2/05 1:00,17.9,270\r1/2/05 1:10,22.4,90\r",
        "Wind speed and direction\ntime speed direction\n0 8 270\n1 10 90\n2 9999 90\n",
        "1,city,TX\nsource\nTemperature,Pressure,Speed,Direction\nC,atm,m/s,Degrees\n70,70,70,70\n4,1,8,270\n4,1,10,90\n",
    ],
)
def test_a_series_as_loggers_write_it(content):
    assert np.argwhere(wind_of(written("log.csv", content)).flow.wind.probability == 0.5).tolist() == [
        [90, 10],
        [270, 8],
    ]


def test_an_unknown_unit_lists_the_choices():
    written("log.csv", "time,speed (beaufort),direction\n1,16,270\n")
    with pytest.raises(jaxfarm.InputError, match="--speed-unit as m/s, km/h, knots"):
        wind_of("log.csv")
    assert mean_speed(wind_of("log.csv", speed_unit="knots")) == 8


@pytest.mark.parametrize(
    "content",
    [
        "direction,8,10\n0,0.25,0\n180,0.5,0.25\n",
        "speed (m/s);N;S;Total\n7-9;25;50;75\n9-11;;25;25\nTotal;25;75;100\n",
        ",0,180\n8,0.25,0.5\n10,0,0.25\n",
        "sector,wind_speed,probability\nN,8,0.25\nS,8,0.5\nS,10,0.25\n",
    ],
)
def test_a_rose_as_a_matrix_or_by_the_compass(content):
    rose = stated(wind_of(written("rose.csv", content))).wind.rose
    assert (rose.directions, rose.speeds, rose.probability) == ([0, 180], [8, 10], [[0.25, 0], [0.5, 0.25]])


def test_a_reanalysis_at_a_point_over_a_site_or_whole():
    reanalysis("era5.nc", {"u10": 0.75, "u100": 1})
    with pytest.raises(jaxfarm.InputError, match="--at LONGITUDE,LATITUDE"):
        wind_of("era5.nc")
    case = wind_of("era5.nc", at=[-70.2, 41.4])
    assert (case.flow.wind.probability[270, 9], stated(case).wind.height) == (1, 100)
    assert stated(case).wind.shear.exponent == pytest.approx(np.log10(4 / 3), abs=1e-4)
    assert np.count_nonzero(wind_of("era5.nc", at="all").flow.wind.probability) == 3
    site = small_case(wind="era5.nc", boundary={"file": leases(), "feature": ["OCS-A 0517", "commercial"]})
    assert mean_speed(site) == 8
    wide = {"polygon": [[-71.5, 40.5], [-69.5, 40.5], [-69.5, 41.5], [-71.5, 41.5]], "crs": "EPSG:4326"}
    assert mean_speed(small_case(wind="era5.nc", boundary=wide)) == 8.5
    with pytest.raises(jaxfarm.InputError, match="far from longitude 41"):
        wind_of("era5.nc", at="41,-71")


def test_many_ccmp_files_take_no_more_memory_than_a_few():
    Path("ccmp").mkdir()
    for day in range(12):
        saving = {"encoding": {"uwnd": {"_FillValue": -9999.0}}, "order": ("latitude", "longitude", "time")}
        reanalysis(f"ccmp/{day:02d}.nc", {"uwnd": np.nan if day == 5 else 1}, 24 * min(day, 10), **saving)
    peaks = []
    for files in ("ccmp/00.nc", "ccmp/0[01].nc", "ccmp"):
        tracemalloc.start()
        case = wind_of(files, at=LEASE[0])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
    assert (mean_speed(case), stated(case).wind.shear.roughness) == (8, 0.0002)
    assert "4 times occur twice" in said(case)
    assert "4 of 44 records are gaps" in said(case)


def test_old_era5_is_packed_and_has_two_versions():
    data = xr.load_dataset(reanalysis("new.nc", {"u100": 1}), decode_times=False)
    both = xr.concat([data.where(data.time < 10), data.where(data.time > 10)], "expver")
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 2.0, "_FillValue": -32767}
    both.to_netcdf("old.nc", format="NETCDF3_64BIT", encoding=dict.fromkeys(both, packing))
    assert "gaps" not in said(case := wind_of("old.nc", at=LEASE[0]))
    assert mean_speed(case) == 8


def test_the_wind_command_saves_a_rose_that_gives_the_same_wind(cli):
    reanalysis("merra.nc4", {"U2M": 0.1, "U10M": 0.75, "U50M": 1})
    facts = cli("wind", "merra.nc4", "--at=-71,41", "--hub-height", 100, "--out", "wind", "--json").json
    assert (facts["mean_speed"], facts["height"], facts["sectors"][9]["probability"]) == (8, 50, 1)
    assert facts["mean_speed_at_hub"] == pytest.approx(8 * 2 ** (np.log(4 / 3) / np.log(5)), rel=1e-4)
    assert {path.name for path in Path("wind").iterdir()} == {"rose.csv", "wind_rose.png", "mean_speed.png"}
    saved, source = stated(wind_of("wind/rose.csv")).wind, stated(wind_of("merra.nc4", at="-71,41")).wind
    assert saved == source
    assert cli("wind", "merra.nc4", "--out", "wind").status == 2
