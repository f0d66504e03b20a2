"""Whatever is done to a file, reading it gives a case or our own error."""

import contextlib
import zipfile
from pathlib import Path

import numpy as np
import pytest
import windIO
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import jaxfarm
import samples
from farms import small_case
from jaxfarm import limits
from samples import written

JUNK = st.one_of(
    st.binary(max_size=4), st.sampled_from([b"-1", b"nan", b"1e999", b"\n", b"0", b"[]", b"null", b'"', b",", b" "])
)
SAMPLES = {
    "a.tab": (lambda: samples.TAB, lambda file: {"wind": file}),
    "a.lib": (lambda: samples.LIB, lambda file: {"wind": {"file": file, "shear": {"roughness": 0.01}}}),
    "mast.csv": (lambda: samples.MAST, lambda file: {"wind": {"file": file, "height": 40}}),
    "matrix.csv": (lambda: "speed;N;S;Total\n7-9;25;50;75\n>9;;25;25\n", lambda file: {"wind": file}),
    "resource.yaml": (lambda: samples.RESOURCE, lambda file: {"wind": file}),
    "a.wtg": (lambda: samples.WTG, lambda file: {"turbine": file}),
    "curves.csv": (lambda: samples.CURVES, lambda file: {"turbine": {"file": file, "diameter": 240, "hub_height": 70}}),
    "a.geojson": (
        lambda: Path(samples.leases()).read_text(),
        lambda file: {"boundary": {"file": file, "feature": "#1"}},
    ),
    "degrees.csv": (lambda: "farm,lat,lon\nA,55.5,7.8\nA,55.51,7.81\n", lambda file: {"layout": file}),
    "plant.yaml": (lambda: samples.PLANT, lambda file: {"case": file, "turbine": None, "wind": None, "wake": None}),
}


@pytest.mark.parametrize("name", SAMPLES)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.floats(0, 1), st.sampled_from([0, 1, 1, 2, 3, 9, 10_000]), JUNK)
def test_a_damaged_file_raises_only_our_error(monkeypatch, name, share, cut, junk):
    monkeypatch.setattr(windIO, "validate", lambda *_, **__: None)
    written("resource.yaml", samples.RESOURCE)
    content, parts = SAMPLES[name][0]().encode(), SAMPLES[name][1]
    at = int(share * len(content))
    with contextlib.suppress(jaxfarm.InputError):
        case = small_case(**parts(written(name, content[:at] + junk + content[at + cut :])))
        assert np.isfinite(case.flow.wind.probability).all()


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_download_that_was_cut_short(form):
    content = Path(samples.reanalysis("era5.nc", {"u100": 1, "u10": 1}, format=form)).read_bytes()
    with pytest.raises(jaxfarm.InputError, match=r"cut short|damaged"):
        small_case(wind={"file": written("era5.nc", content[: len(content) // 2]), "at": "all"})


def test_sizes_are_refused_before_they_are_read(monkeypatch):
    with Path("huge.geojson").open("wb") as file:
        file.truncate(limits.GEOMETRY_BYTES + 1)
    with pytest.raises(jaxfarm.InputError, match="past the limit"):
        small_case(boundary="huge.geojson")
    with pytest.raises(jaxfarm.InputError, match="rows, which is the limit"):
        small_case(layout=written("long.csv", "x,y\n" + "1,2\n" * limits.TABLE_ROWS))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "0" * 2000)
    with pytest.raises(jaxfarm.InputError, match="unpacks to more"):
        small_case(layout="bomb.xlsx")
