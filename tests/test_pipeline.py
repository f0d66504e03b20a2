"""The same records give the same wind in every format and spelling, and whatever is unclear is refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from farms import public
from jaxfarm import InputError
from jaxfarm.io.case_draft import Draft
from jaxfarm.io.parts import read_parts
from samples import written

TIMES = pd.date_range("2020-10-01", "2022-03-31 18:00", freq="6h")
N = TIMES.size
RANDOM = np.random.default_rng(1)
IS_WINTER = ~TIMES.month.isin(range(4, 10))
SPEEDS = (np.where(IS_WINTER, 11, 7) * RANDOM.weibull(3, N)).round(2)
DIRECTIONS = (RANDOM.normal(250, 70, N) % 360).round(2) + 0.001
EAST, NORTH = -SPEEDS * np.sin(np.radians(DIRECTIONS)), -SPEEDS * np.cos(np.radians(DIRECTIONS))
WIND = {"ws": SPEEDS, "wd": DIRECTIONS}
BAD = np.arange(N) % 5 == 0


def yearly_mean(values):
    """The records hold two winters and one summer."""
    return (182.25 * values[IS_WINTER].mean() + 183 * values[~IS_WINTER].mean()) / 365.25


YEARLY_MEAN = yearly_mean(SPEEDS)


def table(columns, name="log.csv", times=TIMES, **saving):
    pd.DataFrame(({} if times is None else {"time": times}) | columns).to_csv(name, index=False, **saving)
    return name


def netcdf(variables, name="log.nc", times=TIMES, on_a_grid=False, **coordinates):
    """Each variable is its values, or those and its attributes."""
    pairs = {key: each if isinstance(each, tuple) else (each, {}) for key, each in variables.items()}
    data = {key: ("time", np.broadcast_to(each, len(times)), words) for key, (each, words) in pairs.items()}
    data = xr.Dataset(data, {"time": times} | coordinates)
    (data.expand_dims(lat=[55.0], lon=[7.0]) if on_a_grid else data).to_netcdf(name)
    return name


def read(*files, hub=None, **keys):
    draft, survey = Draft(None), {}
    draft.set("wind", {"file": list(files), **keys} if files else keys)
    read_parts(draft, hub, survey)
    return draft.data["wind"] | survey | {"said": " ".join(draft.notes)}


def mean_vector(wind):
    rose = wind["rose"]
    return np.exp(1j * np.radians(rose["directions"])) @ np.array(rose["probability"]) @ rose["speeds"]


def assert_plain(wind):
    assert wind["mean_speed"] == pytest.approx(YEARLY_MEAN, rel=1e-3)
    assert mean_vector(wind) == pytest.approx(yearly_mean(SPEEDS * np.exp(1j * np.radians(DIRECTIONS))), abs=0.02)


def speed_at(wind, hub):
    return wind["mean_speed"] * (hub / wind["height"]) ** wind["shear"]["exponent"]


@pytest.mark.parametrize(
    "variables",
    [
        {"wind_speed": SPEEDS, "wind_direction": DIRECTIONS},
        {"wind_speed": (3.6 * SPEEDS, {"units": "km h-1"}), "wind_direction": (DIRECTIONS, {"units": "degrees_true"})},
        {"WS": (SPEEDS * 3600 / 1852, {"units": "knots"}), "WD": (np.radians(DIRECTIONS), {"units": "radian"})},
        {"ff": (10 * SPEEDS, {"standard_name": "wind_speed", "units": "0.1 m s-1"}), "wd": DIRECTIONS},
        {"wind_speed": SPEEDS, "wind_direction": (DIRECTIONS - 180, {"standard_name": "wind_to_direction"})},
        {"ws100": SPEEDS, "wd100": (DIRECTIONS - 180, {"long_name": "Direction towards which the wind blows"})},
        {"ws": SPEEDS, "wd": (DIRECTIONS, {"long_name": "wind direction (from), relative to true north"})},
        {"u100": (100 * EAST, {"units": "cm/s"}), "v100": (100 * NORTH, {"units": "cm s**-1"}), "si10": 3.0},
        {"u100": EAST, "v100": NORTH, "fdir": (9e5, {"long_name": "Direct solar radiation", "units": "J m**-2"})},
    ],
)
def test_a_netcdf_is_read_as_a_table_is(variables):
    assert_plain(read(netcdf(variables, on_a_grid=any("100" in name for name in variables))))


def test_a_netcdf_by_height_with_times_as_text():
    heights = xr.DataArray([50.0, 100.0], dims="height")
    speeds = xr.DataArray(SPEEDS, dims="time") * (heights / 100) ** 0.2
    data = {"wind_speed": speeds, "wind_direction": 0 * speeds + DIRECTIONS[:, None]}
    xr.Dataset(data, {"time": TIMES.strftime("%Y-%m-%d %H:%M"), "height": heights}).to_netcdf("lidar.nc")
    assert_plain(wind := read("lidar.nc", hub=90))
    assert (wind["height"], wind["shear"]) == (100, {"exponent": 0.2})


@pytest.mark.parametrize("is_included", [False, True])
def test_a_windio_series_is_weighted_and_converted(is_included):
    speeds = {"data": (3.6 * SPEEDS).tolist(), "dims": ["time"], "attrs": {"units": "km/h"}}
    resource = {"time": TIMES.strftime("%FT%TZ").tolist(), "wind_speed": speeds, "wind_direction": DIRECTIONS.tolist()}
    text = yaml.safe_dump({"name": "Wind", "wind_resource": resource | {"ABL_height": 500}}, default_flow_style=None)
    if is_included:
        netcdf({"wind_speed": (3.6 * SPEEDS, {"units": "km/h"}), "wind_direction": DIRECTIONS, "ABL_height": 500.0})
        text = "name: Wind\nwind_resource: !include log.nc\n"
    assert_plain(wind := read(written("resource.yaml", text)))
    assert wind["atmosphere"] == [{"height": 500, "weight": 1}]


def test_a_download_in_pieces(monkeypatch):
    Path("cds").mkdir()
    netcdf({"tp": (0.0, {"long_name": "Total precipitation"})}, "cds/accum.nc", on_a_grid=True)
    netcdf({"u100": EAST}, "cds/u.nc", on_a_grid=True)
    netcdf({"v100": NORTH[:1500]}, "cds/v1.nc", TIMES[:1500], on_a_grid=True)
    netcdf({"v100": NORTH[1400:]}, "cds/v2.nc", TIMES[1400:], on_a_grid=True)
    netcdf({"sp": 90985.0, "t2m": 288.15}, "cds/air.nc", on_a_grid=True)
    assert_plain(whole := read("cds", hub=2))
    assert whole["air_density"] == pytest.approx(1.1, abs=1e-3)
    assert "accum.nc: nothing in there" in whole["said"]
    monkeypatch.setattr("jaxfarm.io.winds.netcdf_series.VALUES_AT_ONCE", 1000)
    monkeypatch.setattr("jaxfarm.records.pipeline.RECORDS_AT_ONCE", 500)
    assert mean_vector(read("cds", hub=2)) == pytest.approx(mean_vector(whole))
    with pytest.raises(InputError, match="needs one northward"):
        read("cds/u.nc")


DAY_BEFORE = TIMES - pd.to_timedelta((TIMES.hour == 0).astype(int), "D")
HOURS_TO_24 = TIMES.hour.where(TIMES.hour > 0, 24)


@pytest.mark.parametrize(
    "clock",
    [
        {"latitude": 54.25, "valid_time": TIMES},
        {"station": "EDDH", "valid": TIMES.strftime("%Y-%m-%d %H:%M")},
        {"YEAR": TIMES.year, "MO": TIMES.month, "DY": TIMES.day, "HR": TIMES.hour},
        {"yy": TIMES.year % 100, "mm": TIMES.month, "dd": TIMES.day, "hh": TIMES.hour},
        {"YEAR": TIMES.year, "DOY": TIMES.day_of_year, "HR": TIMES.hour},
        {"STATIONS_ID": 44, "MESS_DATUM": TIMES.strftime("%Y%m%d%H")},
        {"id": 7, "when": TIMES.strftime("%Y%m%d%H%M")},
        {"year": TIMES.year, "month": TIMES.strftime("%b"), "day": TIMES.day, "time": TIMES.strftime("%H%M")},
        {"Date": TIMES.strftime("%d-%b-%y"), "Time": TIMES.strftime("%I:%M %p")},
        {"time(UTC)": TIMES.strftime("%Y%m%d:%H%M")},
        {"serial": 20150301, "time": TIMES},
        {"timestamp": TIMES.as_unit("ms").asi8},
        {"Date": DAY_BEFORE.strftime("%d/%m/%Y"), "Time": [f"{each:02d}:00" for each in HOURS_TO_24]},
        {"Date": DAY_BEFORE.strftime("%Y%m%d"), "Time": 100 * HOURS_TO_24},
        {"YYYYMMDD": DAY_BEFORE.strftime("%Y%m%d"), "HH": HOURS_TO_24},
        {"time": [f"{day:%Y-%m-%d}T{hour:02d}:00:00" for day, hour in zip(DAY_BEFORE, HOURS_TO_24, strict=True)]},
        {"time": [f"{day:%Y%m%d}{hour:02d}" for day, hour in zip(DAY_BEFORE, HOURS_TO_24, strict=True)]},
    ],
    ids=" ".join,
)
def test_times(clock):
    wind = read(table(clock | WIND, times=None), table(WIND, "again.csv"))
    assert (wind["records"], wind["left_out"]) == (N, N)
    assert wind["mean_speed"] == pytest.approx(YEARLY_MEAN, rel=1e-3)


@pytest.mark.parametrize(("fine", "kept"), [("1h", 1.0), ("2h", 0.85)])
def test_a_finer_step_counts_no_more(fine, kept):
    times = pd.date_range("2021-01-01", "2021-03-31 23:00", freq=fine)
    times = times.union(pd.date_range("2021-04-01", "2021-12-31 18:00", freq="6h"))
    times = times[RANDOM.random(times.size) < kept]
    speeds = np.where(times.month < 4, 12, 6) + RANDOM.uniform(-0.1, 0.1, times.size)
    wind = read(table({"ws": speeds, "wd": RANDOM.uniform(0, 360, times.size)}, times=times))
    assert wind["mean_speed"] == pytest.approx(6 + 6 * 90 / 365, rel=0.01)


@pytest.mark.parametrize(
    "names",
    [
        "North,NE,East,SE,South,SW,West,NW",
        "north,North-East,easterly,south east,S,Southwest,W,n.w.",
        "N,NO,O,SO,S,SW,W,NW",
        "Nord,Nordost,Ost,Südost,Süd,Südwest,West,Nordwest",
        "N,NE,E,SE,S,SO,O,NO",
        "0°,45°,E,135,180,225,W,315",
    ],
)
def test_compass_words(names):
    points = np.rint(DIRECTIONS / 45).astype(int) % 8
    worded = read(table(WIND | {"wd": np.array(names.split(","))[points]}))
    assert worded["rose"] == read(table(WIND | {"wd": 45 * points}))["rose"]


@pytest.mark.parametrize("form", ["({:.3f})", "{:.3f}-"])
def test_negative_components_as_a_spreadsheet_shows_them(form):
    u, v = ([form.format(-each) if each < 0 else f"{each:.3f}" for each in values] for values in (EAST, NORTH))
    assert_plain(read(table({"u": u, "v": v})))


@pytest.mark.parametrize("sign", ["°".encode("gbk"), "Â°".encode(), b"?", "\ufffd".encode(), b"deg N"])
def test_a_garbled_degree_sign(sign):
    Path(table(WIND)).write_bytes(Path("log.csv").read_bytes().replace(b"wd", b"wd (" + sign + b")"))
    assert_plain(read("log.csv"))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"wd": RANDOM.normal(0, 12, N)}, "'wd' keeps near 0°.*--column"),
        ({"wd": RANDOM.normal(3, 8, N) % 360, "Yaw": DIRECTIONS}, "nacelle's direction, in 'Yaw'.*--column"),
        ({"wd": None, "Relative wind direction": 5, "Nacelle position": 90}, "--column.*'Nacelle position'"),
        ({"wd": np.resize(["N", "Lee", "S"], N)}, "line 3: 'wd' has the unclear directions 'Lee'"),
        ({"wd": np.resize(["E", "O", "W"], N)}, "unclear directions 'O'"),
        ({"ws": None, "WS12_80": SPEEDS}, "which number in 'WS12_80' is a height.*--column"),
        ({"ws_17": SPEEDS, "ws_23": SPEEDS}, "--column.*--speed-column from 'ws', 'ws_17', 'ws_23'"),
        ({"ws": None, "WT11_ws": SPEEDS, "WT12_ws": SPEEDS}, "--column.*--speed-column from 'WT11_ws', 'WT12_ws'"),
        ({"Temp 1": 10, "Temp 2": 35, "pressure": 1000}, "'Temp 1', 'Temp 2' disagree.*--column"),
        ({"ws": None, "speed (furlongs)": SPEEDS}, "unit.*--column"),
        ({"ws": None, "Geschw": SPEEDS}, "no header.*--column"),
    ],
)
def test_what_is_unclear_is_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        read(table({name: each for name, each in (WIND | columns).items() if each is not None}))


@pytest.mark.parametrize(
    ("names", "height"),
    [
        (("WS1_80", "WS2_50"), 80),
        (("WS80_1", "WS50_2"), 80),
        (("Anem10_80", "Anem11_50"), 80),
        (("Ch12_Spd_80m", "Ch13_Spd_50m"), 80),
        (("ws_82_5m", "ws_50m"), 82.5),
        (("speed 262ft", "speed 164ft"), 79.8576),
        (("ws", "ws_012", "ws_013"), None),
        (("WS1_ms",), None),
    ],
)
def test_which_numbers_in_a_heading_are_heights(names, height):
    wind = read(table({name: SPEEDS * 0.9**at for at, name in enumerate(names)} | {"wd": DIRECTIONS}), hub=90)
    assert (wind.get("height"), wind["mean_speed"]) == (pytest.approx(height), pytest.approx(YEARLY_MEAN, rel=1e-3))


@pytest.mark.parametrize("hub", [60, 120, 140, 170])
def test_a_hub_between_two_levels_takes_those(hub):
    profile = {10: 0.55, 100: 1.0, 200: 1.06, 500: 1.02}
    wind = read(table({f"ws_{at}m": SPEEDS * each for at, each in profile.items()} | {"wd": DIRECTIONS}), hub=hub)
    ratio = 1.06 ** np.log2(hub / 100) if hub > 100 else 0.55 ** np.log10(100 / hub)
    assert speed_at(wind, hub) == pytest.approx(ratio * YEARLY_MEAN, rel=1e-3)


@pytest.mark.parametrize("save", [table, lambda columns: netcdf(columns, on_a_grid=True)])
def test_merras_low_wind_stands_above_the_displacement_height(save):
    low = np.log(10 / 1.5) / np.log(30 / 1.5)
    wind = read(save({"U10M": low * EAST, "V10M": low * NORTH, "U50M": EAST, "V50M": NORTH, "DISPH": 20.0}), hub=110)
    assert speed_at(wind, 110) == pytest.approx(YEARLY_MEAN * np.log(90 / 1.5) / np.log(30 / 1.5), rel=1e-3)
    assert "'DISPH' as displacement_height" in wind["said"]


@pytest.mark.parametrize(
    "rating",
    [
        {"Data Availability (%)": np.where(BAD, 12, 96)},
        {"Quality": np.where(BAD, 20, 100)},
        {"ws_avail": np.where(BAD, 0.1, 0.97)},
        {"Recovery": np.where(BAD, "8%", "99%")},
    ],
)
def test_records_rated_in_per_cent(rating):
    noisy = read(table(WIND | {"ws": np.where(BAD, 25, SPEEDS)} | rating))
    assert noisy["rose"] == read(table(WIND | {"ws": np.where(BAD, np.nan, SPEEDS)}))["rose"]


@pytest.mark.parametrize(
    "thermometers",
    [
        {"Upper Temp. (C)": 40, "Air Temp. (C)": 15},
        {"Nacelle temperature": 33, "temperature": 15},
        {"T_int": 30, "T_ext": 15},
        {"Temp gearbox": 50, "Nacelle ambient temp": 15},
        {"Transformer temp": 33, "Temp": 15},
        {"Temp (Â°F)": 59},
    ],
)
def test_the_density_is_the_airs(thermometers):
    assert read(table(WIND | thermometers | {"pressure": 909.85}))["air_density"] == pytest.approx(1.1, abs=1e-3)


# The standard atmosphere has 275.15 K, 79,495 Pa and 1.0065 kg/m³ at 2000 m, and 0.9964 kg/m³ at 2100 m.
@pytest.mark.parametrize(
    ("air", "keys"),
    [
        ({"sp": 79495.0, "t2m": 275.14}, {}),
        ({"msl": 101325.0, "t2m": 275.14}, {"elevation": 2000}),
        ({"pressure": 1013.25, "t2m": 275.14, "elevation": 2000.0}, {}),
        ({"t2m": 275.14}, {"elevation": 2000}),
        ({"elevation": 2000.0}, {}),
        ({}, {"elevation": 2000}),
    ],
)
@pytest.mark.parametrize("save", [table, netcdf])
def test_the_air_is_carried_to_the_hub(air, keys, save):
    assert read(save(WIND | air), hub=100, **keys)["air_density"] == pytest.approx(0.9964, abs=2e-4)


@pytest.mark.parametrize(
    "preamble",
    ["Elevation = 2000 m", "Site Elevation,6561.7 ft", "latitude,longitude,elevation\n41.5,-106.25,2000.0"],
)
def test_a_preambles_elevation(preamble):
    written("high.csv", f"{preamble}\n{Path(table(WIND)).read_text()}")
    assert read("high.csv", hub=100)["air_density"] == pytest.approx(0.9964, abs=2e-4)
    assert read("high.csv", hub=100, air_density=1.1)["air_density"] == 1.1


def test_an_elevation_serves_any_wind():
    sectors = {"directions": [270], "probability": [1], "scale": [9], "shape": [2]}
    assert read(weibull=sectors, elevation=2000, hub=100)["air_density"] == pytest.approx(0.9964, abs=2e-4)


@pytest.mark.parametrize(("elevation", "density"), [(2000, 0.9964), (120, None)])
def test_a_resource_grids_elevation(elevation, density):
    written("one.wrg", f"1 1 0 0 100\nGridPoint 0 0 {elevation} 100 9 2 500 2 500 90 200 500 90 200\n")
    assert read("one.wrg", hub=100).get("air_density") == pytest.approx(density, abs=2e-4)


def test_a_buoys_pressure_is_at_sea_level():
    written("buoy.txt", "#YY MM DD hh mm WDIR WSPD PRES ATMP\n2019 08 01 00 00 99 7.0 1013.25 15.0\n")
    assert read("buoy.txt", hub=150, height=4)["air_density"] == pytest.approx(1.2075, abs=2e-4)


def test_monthly_means_of_components_are_refused():
    months = pd.date_range("2020", periods=24, freq="MS")
    files = [table({"u10": EAST[:24], "v10": NORTH[:24]}, times=months)]
    files += [netcdf({"u10": (3.0, {"GRIB_stepType": "avgua"}), "v10": 1.0}, times=months[:1], on_a_grid=True)]
    for file in files:
        with pytest.raises(InputError, match="means of u and v"):
            read(file)
    with pytest.raises(InputError, match="means of u and v"):
        read(public("reanalysis/2020_2021.nc"), at="all")


@pytest.mark.parametrize("save", [table, netcdf])
def test_stated_columns(save):
    file = save({"a": 3.6 * SPEEDS, "b": DIRECTIONS - 180, "c": 59.0, "d": 909.85, "e": 1.0 * ~BAD, "TI": 0.1})
    columns = {"a": "wind_speed at 80 m in km/h", "b": "wind_direction_towards", "c": "temperature in °F"}
    wind = read(file, columns=columns | {"d": "pressure", "TI": "ignore"})
    assert_plain(wind)
    assert (wind["height"], wind["air_density"]) == (80, pytest.approx(1.1, abs=1e-3))
    assert "turbulence_intensity" not in wind
    assert read(file, columns=columns | {"e": "valid"})["left_out"] == BAD.sum()
    with pytest.raises(InputError, match="no single column 'f'"):
        read(file, columns=columns | {"f": "pressure"})


def test_a_series_with_no_headings():
    assert_plain(read(table(WIND, header=False), columns={2: "wind_speed", 3: "wind_direction"}))


def test_the_wind_command_shows_each_channel(cli):
    columns = {"Spd80m (kt)": SPEEDS * 2, "Dir78m": DIRECTIONS, "Dir38m": DIRECTIONS, "Logger temp": 30, "Volts": 12}
    ran = cli("wind", table(columns), "--out", "wind", "--column", "Dir78m=wind_direction at 77 m")
    lines = [" ".join(each.split()) for each in ran.out.splitlines()]
    assert {"Spd80m (kt) taken 80 m knots wind_speed", "Dir38m not used 38 m wind_direction"} <= set(lines)
    said = " ".join((ran.out + ran.err).split())
    assert "'Dir78m' as wind_direction at 77 m in degrees. 'Dir38m', 'Logger temp' were not used." in said


@pytest.mark.parametrize(
    ("headings", "keys"),
    [
        ("Direction,Freq,Scale c,Shape k", {}),
        ("wd,rel. frequency,scale,shape", {}),
        ("Sector centre,Frequency of occurrence,A_Weibull (m/s),k-factor", {}),
        ("Ri,Anteil,Skala,Form", {"columns": {"Ri": "wind_direction", 2: "probability", "Skala": "weibull_a"}}),
    ],
)
def test_weibull_headings(headings, keys):
    sectors = read(written("sectors.csv", f"{headings}\n90,0.4,8,2\n270,0.6,10,2.2\n"), **keys)["weibull"]
    assert sectors == {"directions": [90, 270], "probability": [0.4, 0.6], "scale": [8, 10], "shape": [2, 2.2]}


@pytest.mark.parametrize(
    ("head", "keys", "factor"),
    [
        ("Direction / speed (kt),10,20", {}, 1852 / 3600),
        ("direction,5-15 kts,15-25 kts", {}, 1852 / 3600),
        ("Wind speed in km/h\ndirection,10,20", {}, 1 / 3.6),
        ("Frequency by speed (miles per hour)\n\ndirection,10,20", {}, 0.44704),
        ("direction,10,20", {"speed_unit": "mph"}, 0.44704),
    ],
)
def test_a_matrix_has_a_unit(head, keys, factor):
    wind = read(written("matrix.csv", f"{head}\nN,0.1,0.2\nSouth,0.3,0.4\n"), **keys)
    assert wind["rose"]["speeds"] == pytest.approx([10 * factor, 20 * factor])
