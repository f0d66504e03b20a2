import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfarm
from farms import small_case, stated

CLEAN = "x,y\n1000.5,-2000.25\n423974,6151447\n"
LAYOUT = [[1000.5, -2000.25], [423974, 6151447]]
ROSE = "wind_direction,wind_speed,probability\n0,8,0.25\n90,8,0.5\n90,10,0.25\n"


def written(content):
    Path("table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "table.csv"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        ("Vindmølle\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        "sep=;\r\n" + CLEAN.replace(",", ";").replace(".", ",") + ";\r\n",
        'Name,Y (m),X (m)\nA,"-2,000.25","1,000.5"\n,,\nB,"6,151,447","423,974"',
        "Easting [km];Northing [km]\n1,0005;\u22122,00025\n423,974;6 151,447\n",
        "# made by hand\n# x y\nm m\n1000.5 -2000.25\n# next\n423974 6151447\n",
        CLEAN.removeprefix("x,y\n"),
        "name,x,y\nA,1000.5,-2000.25\nB,423974,6151447\nTotal,424974.5,6149446.75\n",
    ],
)
def test_a_layout_as_people_save_it(content):
    np.testing.assert_allclose(small_case(layout=written(content)).layout, LAYOUT, rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,y\n1,200\n300,\n", "line 3: y is missing"),
        ("x,y\n1,200\nabc,4\n", "line 3: x is 'abc', which is no number"),
        ("x,y\n1,200\nnan,4\n", "line 3: x is 'nan'"),
        ("x,y\n1,5,2,5\n", "line 2: has 4 values under 2 headings"),
        ('x,y\n"1,234","5,678"\n', "may mark decimals or thousands"),
        ("x,y\n", "no rows"),
        ("", "empty"),
        ("a,b\n1,2\n", "no header with the columns x and y"),
        ("x (furlong),y\n1,200\n", "unit"),
        ("x,y\n7.81,55.5\n7.82,55.51\n", "degrees"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 200)), "not a text file"),
    ],
)
def test_a_faulty_layout(content, cause):
    with pytest.raises(jaxfarm.InputError, match=f"table.csv.*{cause}"):
        small_case(layout=written(content))


@pytest.mark.parametrize(
    "content",
    [
        "Frequency (%);Speed [km/h];Direction (°)\n25;28,8;360\n50;28,8;90\n25;36;90\n",
        "wd,ws,count\n0,8,1\n90,8,2\n90,10,1\n",
        "wd,ws,probability\n0,8,25%\n90,8,50%\n90,10,25%\n",
    ],
)
def test_a_rose_as_people_save_it(content):
    np.testing.assert_allclose(small_case(wind=written(content)).flow.wind.probability, [[0.25, 0], [0.5, 0.25]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ROSE + "360,8,0.0\n", "line 5: 0° at 8 m/s is given twice"),
        (ROSE.replace("0.5", "-0.5"), "line 3: probability is -0.5"),
        (ROSE.replace("0.5", "0.9"), "sum to 1.4"),
        ("wd,ws\n0,8\n0,9\n90,8\n90,9\n", "neither a probability column"),
        (ROSE.replace("probability", "probabilty"), "neither a probability column"),
    ],
)
def test_a_faulty_rose(content, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        small_case(wind=written(content))


def test_weibull_sectors_and_a_series_from_files():
    assert stated(small_case(wind=written("wd,frequency,A,k\n0,0.4,8,2\n180,0.6,9,2.2\n"))).wind.weibull.scale == [8, 9]
    series = small_case(wind=written("time,wind_speed,wind_direction\n2020-01-01,8.1,270.2\n2020-01-02,5,10\n"))
    assert series.flow.wind.probability[270, 8] == 0.5


@given(
    st.sampled_from([("layout", CLEAN), ("wind", ROSE)]), st.integers(0, 70), st.integers(0, 9), st.binary(max_size=5)
)
def test_a_damaged_table_raises_only_our_error(sample, at, cut, junk):
    part, text = sample[0], sample[1].encode()
    with contextlib.suppress(jaxfarm.InputError):
        assert np.isfinite(
            small_case(**{part: written(text[:at] + junk + text[at + cut :])}).flow.wind.probability
        ).all()
