"""Layouts as surveyors, mariners and GIS programs write them."""

import json

import numpy as np
import pytest

from farms import DATA, TALL, V80, public, rose, small_case
from jaxfarm import InputError
from jaxfarm.io.layout_writers import write_layout
from samples import written

FAULTS = DATA / "faults"
ROWS = "424000,6148000\n424400,6148000\n424800,6148400\n"
SHEARED = rose(height=70, shear={"exponent": 0.2})


def laid_out(text, **parts):
    return small_case(layout=written("farm.csv", text), **parts)


def new_notes(case):
    return " ".join(note for note in case.notes if note not in small_case().notes)


@pytest.mark.parametrize("fault", ["gis-headings", "minutes-and-seconds"])
def test_a_layout_is_its_clean_twin(fault):
    ours, clean = (small_case(layout=FAULTS / fault / name) for name in ("farm.csv", "clean.csv"))
    np.testing.assert_allclose(ours.layout, clean.layout, rtol=0, atol=0.01)


@pytest.mark.parametrize(
    "header",
    ["X_COORD,Y_COORD", "coord_x,coord_y", "UTM_E,UTM_N", "E,N", "Easting (UTM 32N),Northing (UTM 32N)",
     "x_utm32n,y_utm32n", "Rechtswert,Hochwert", "X_ETRS89 [m],Y_ETRS89 [m]", "Position X,Position Y"],
)  # fmt: skip
def test_the_names_of_coordinates(header):
    assert laid_out(f"{header}\n{ROWS}").layout[2].tolist() == [424800, 6148400]


def test_points_as_well_known_text():
    assert laid_out("WKT,id\nPOINT (0 500),1\nPoint Z (900 0 3),2\n").layout.tolist() == [[0, 500], [900, 0]]


def test_two_pairs_of_coordinates_are_not_guessed_between():
    with pytest.raises(InputError, match="mean the same"):
        laid_out("x_utm31,y_utm31,x_utm32,y_utm32\n1,2,3,4\n")


@pytest.mark.parametrize(
    "text",
    [
        "lat;lon\n53° 28,25′ N;003° 50,5′ W",
        "lat,lon\nN53 28 15,W3 50 30",
        "lat,lon\n53:28:15,-3:50:30",
        "lat,lon\n53-28.25N,3-50.5W",
        "lat,lon\n53d28m15s,-3d50m30s",
        "lat,lon\n532815N,0035030W",
        "lat,lon\n5328.25N,00350.5W",
        "LAT_DD,LON_DD\n53.4708333°N,3.8416667°W",
        "Latitude (°N),Longitude (°W)\n53.4708333,3.8416667",
        "Latitude (N/S),Longitude (°W)\n53.4708333,-3.8416667",
        "Latitude N,Longitude W\n53.4708333,3.8416667",
        "Latitude (DMS),Longitude (DMS)\n53º28’15”N,3º50’30”W",
        "lat,N/S,lon,E/W\n53.4708333,N,3.8416667,W",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n53,28,15,-3,50,30",
    ],
)
def test_the_spellings_of_an_angle(text):
    expected = laid_out("lat,lon\n53.4708333,-3.8416667").layout
    np.testing.assert_allclose(laid_out(text).layout, expected, rtol=0, atol=0.02)


@pytest.mark.parametrize("cells", ["53 61 N,3 W", "3 50 W,53 28 N", "53.5 28 N,3 W", "53 N,-3 50 W", "53 N,3 O"])
def test_a_faulty_angle_names_its_line(cells):
    with pytest.raises(InputError, match=r"line 2: .* no number of degrees"):
        laid_out(f"lat,lon\n{cells}\n")


def test_a_substation_is_no_turbine():
    case = small_case(layout=FAULTS / "rows-that-are-no-turbines" / "farm.csv")
    assert (len(case.layout), "Substation" in new_notes(case)) == (9, True)


@pytest.mark.parametrize("label", ["OSS-1", "MetMast2", "Offshore sub-station", "Mean", "AVERAGE:", "LiDAR", ""])
def test_other_rows_that_are_no_turbines(label):
    case = laid_out(f"x,y,ID\n0,0,A1\n900,0,A2\n0,900,A3\n300,300,{label}\n")
    assert (len(case.layout), "left out" in new_notes(case)) == (3, True)


def test_turbines_named_after_their_substation_stay():
    case = laid_out("name,x,y,substation\nOSS1-A1,0,0,OSS1\nOSS1-A2,900,0,OSS1\nOSS2-A1,0,900,OSS2\n")
    assert (len(case.layout), new_notes(case)) == (3, "")


def test_names_under_any_heading_and_turbines_that_sound_like_masts():
    assert len(laid_out("x,y,Anlage\n0,0,MM01\n900,0,MM02\n0,900,MM03\n500,500,Umspannwerk\n").layout) == 3


def test_features_have_sizes_and_kinds_too():
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, 0]}, "properties": properties}
        for x, properties in ((0, {"kind": "turbine", "HubHeight": "90 m"}), (900, {"kind": "substation"}))
    ]
    case = small_case(layout=written("farm.geojson", json.dumps({"features": features})))
    assert (len(case.layout), case.flow.turbines[0].hub_height) == (1, 90)


def test_a_layout_sets_the_hub_unless_the_user_does():
    farm = FAULTS / "layout-gives-sizes" / "farm.csv"
    assert small_case(layout=farm, wind=SHEARED).flow.turbines[0].hub_height == 110
    stated = small_case(layout=farm, wind=SHEARED, settings={"turbine.hub_height": 90})
    assert (stated.flow.turbines[0].hub_height, "110, which was not used" in new_notes(stated)) == (90, True)


@pytest.mark.parametrize(
    ("heading", "first", "second", "is_noted"),
    [
        ("HH (m)", 70, 100, True),
        ("Rotor Diameter", 120, 120, True),
        ("height", 150, 150, True),
        ("capacity [MW]", 3.6, 3.6, True),
        ("hub height (ft)", 230, 230, False),
        ("t_cap", 2000, -9999, False),
        ("rotor_radius", 40, "", False),
    ],
)
def test_other_sizes_are_noted_if_they_differ(heading, first, second, is_noted):
    case = laid_out(f"x,y,{heading}\n0,0,{first}\n900,0,{second}\n")
    assert (case.flow.turbines[0].hub_height, "was not used" in new_notes(case)) == (70, is_noted)


def test_our_own_layout_reads_back_quietly(tmp_path):
    parts = {"turbine": [{"file": V80}, TALL], "wind": SHEARED}
    case = small_case(layout={"x": [0, 900], "y": [0, 0], "type": [1, 0]}, **parts)
    write_layout(tmp_path / "layout.csv", case, case.layout)
    assert small_case(layout="layout.csv", **parts).notes == case.notes


def test_block_island_in_the_uswtdb():
    case = small_case(layout={"file": public("sites/uswtdb_RI_MA_VT.csv"), "feature": "Block Island"})
    assert len(case.layout) == 5
    assert "diameter of 150" in new_notes(case)


@pytest.mark.parametrize(
    ("heading", "standing", "gone"),
    [
        ("status", "operating", "decommissioned"),
        ("Turbine State", "In service", "Dismantled (2019)"),
        ("Betriebsstatus", "In Betrieb", "Endgültig stillgelegt"),
        ("Development Status", "to be decommissioned", "Planning Permission Refused"),
        ("remarks", "replaces a dismantled one", "Removed in 2018"),
        ("active", "yes", "no"),
        ("decommissioned", "FALSE", "TRUE"),
        ("Date of decommissioning", "2099-01-01", "31.12.2015"),
    ],
)
def test_turbines_that_were_taken_down_are_left_out(heading, standing, gone):
    case = laid_out(f"x,y,{heading}\n0,0,{standing}\n450,0,{gone}\n900,0,{standing}\n")
    assert (case.layout[:, 0].tolist(), "1 turbines were left out" in new_notes(case)) == ([0, 900], True)


def test_features_that_were_taken_down_are_left_out():
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, 0]}, "properties": {"active": x > 0}}
        for x in (0, 900)
    ]
    assert small_case(layout=written("farm.geojson", json.dumps({"features": features}))).layout.tolist() == [[900, 0]]


@pytest.mark.parametrize(
    ("first", "second", "note"),
    [("operating", "operating", ""), ("operating", "planned", "planned (1)"), ("removed", "removed", "all were kept")],
)
def test_other_statuses_count(first, second, note):
    case = laid_out(f"x,y,status\n0,0,{first}\n900,0,{second}\n")
    assert (len(case.layout), note in new_notes(case), bool(new_notes(case))) == (2, True, bool(note))


ON_THE_MAP = [[424000, 6148000], [424400, 6148000], [424800, 6148400]]
LOCAL = [[0, 0], [400, 0], [800, 400]]


def lines(form):
    pairs = enumerate(zip(LOCAL, ON_THE_MAP, strict=True), 1)
    return "".join(form.format(n=n, x=x, y=y, east=east, north=north) + "\n" for n, ((x, y), (east, north)) in pairs)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("name,x,y,easting,northing", "T{n},{x},{y},{east},{north}"),
        ("Northing [m],Easting [m],X,Y", "{north},{east},{x},{y}"),
        ("x,y,UTM_E,UTM_N", "-{y},{x},{east},{north}"),
        ("x_local,y_local,x_utm,y_utm", "{x},{y},{east},{north}"),
    ],
)
def test_map_coordinates_win_over_local_ones_of_the_same_places(header, form):
    assert laid_out(f"{header}\n{lines(form)}").layout.tolist() == ON_THE_MAP


def test_a_local_boundary_takes_the_local_coordinates():
    text = "x,y,easting,northing\n" + lines("{x},{y},{east},{north}")
    assert laid_out(text, boundary=[[0, 0], [900, 0], [900, 900]]).layout.tolist() == LOCAL


def test_two_pairs_of_other_places_are_refused():
    with pytest.raises(InputError, match="'x' and 'easting'"):
        laid_out("x,y,easting,northing\n" + lines("{x},{x},{east},{north}"))


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("WT {n}\t{east}\t{north}\tNorth farm\tMade-up 2.5 MW", ON_THE_MAP),
        ("WT {n} {east} {north} North farm", ON_THE_MAP),
        ("{n}0,{east},{north},12.5,90,100", ON_THE_MAP),
        ("{east},0;{north},0;35,5;A{n}", ON_THE_MAP),
        ("North,7,{n},{east},{north},V80", ON_THE_MAP),
        ("10{n},{x},{y},90,V80", LOCAL),
        ("T{n},{x},{y},{n}5", LOCAL),
        ("{x} {y} 90", LOCAL),
    ],
)
def test_a_layout_without_headings_may_have_further_columns(form, expected):
    case = laid_out(lines(form))
    assert (case.layout.tolist(), "has no header" in new_notes(case)) == (expected, True)


@pytest.mark.parametrize("form", ["{n}0,{x},{y}", "{east},5,{north},5", "{east},{north},{east},{north}"])
def test_numbers_without_headings_are_not_guessed_between(form):
    with pytest.raises(InputError, match="no header"):
        laid_out(lines(form))


def test_a_typing_error_without_headings_does_not_shift_the_columns():
    with pytest.raises(InputError, match="line 2: x is '4244OO'"):
        laid_out(lines("T{n},{east},{north},90").replace("424400", "4244OO"))
