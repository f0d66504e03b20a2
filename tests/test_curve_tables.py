"""Files with curves for several modes, or for other air than the standard."""

import numpy as np
import pytest

import jaxfarm
from farms import rose, small_case
from jaxfarm import InputError
from samples import written

SPEEDS = np.arange(3.0, 26)
HEADER = "Wind speed (m/s),Power (kW),Ct\n"


def kilowatts(share=1.0, speeds=SPEEDS):
    return np.minimum(2.165 * speeds**3, 2500).round() * share


def rows(form="{v},{p},0.8", share=1.0, speeds=SPEEDS):
    pairs = zip(speeds, kilowatts(share, speeds), strict=True)
    return "".join(form.format(v=speed, p=power, low=0.8 * power) + "\n" for speed, power in pairs)


def case_of(text, density=1.225, **keys):
    turbine = {"file": written("curve.csv", text), "diameter": 100, "hub_height": 90} | keys
    return small_case(turbine=turbine, wind=rose(air_density=density))


def share_of(case):
    """The power at 8 m/s in the site's air, over that of the plain curve."""
    turbine, standard_speed = case.turbines[0], 8 * np.cbrt(case.wind.air_density / 1.225)
    return pytest.approx(np.interp(standard_speed, turbine.power_speeds, turbine.power_values) / 1108e3, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "Power curve at air density 1.05 kg/m3\n" + HEADER + rows(),
        "Made-up 2.5 MW, 100 m, rev 1.1 (1.050 kg/m³)\n" + HEADER + rows(),
        "# rho = 1.05\n" + HEADER + rows(),
        "Air density [kg/m^3],1.05,\nPower density,318 W/m2\n" + HEADER + rows(),
        "diameter,air_density\n100,1.05\n" + HEADER + rows(),
        "Luftdichte: 1,05 kg/m³\n" + (HEADER + rows()).replace(",", ";").replace(".", ","),
        HEADER + "# air density 1.05\n" + rows(),
        HEADER + rows() + "Valid for an air density of 1.05 kg/m3\n",
        "ws,Power (kW) at 1.05 kg/m3,Ct\n" + rows(),
        "ws,Power [kW] (rho=1.05),Ct\n" + rows(),
        "ws,power_kw,Ct,Air density (kg/m3)\n" + rows("{v},{p},0.8,1.05"),
        "ws,P 1.225 [kW],P 1.05 [kW],Ct\n" + rows("{v},{low},{p},0.8"),
        "Wind speed [m/s],1.225,1.05,Ct\n" + rows("{v},{low},{p},0.8"),
        "rho,ws,power_kw,Ct\n" + rows("1.225,{v},{low},0.8") + rows("1.05,{v},{p},0.8"),
        "Density 1.225\n" + HEADER + rows(share=0.8) + "\nDensity 1.05\n" + HEADER + rows(),
    ],
)
def test_a_curve_for_the_sites_air_is_not_corrected_again(text):
    assert share_of(case_of(text, density=1.05)) == 1


def test_two_densities_in_a_title_need_a_choice():
    text = "Air density 1.05, from a measurement at 1.18 kg/m3\n" + HEADER + rows()
    with pytest.raises(InputError, match=r"1\.05, 1\.18 .*turbine\.curve_density"):
        case_of(text)
    assert share_of(case_of(text, density=1.05, curve_density=1.05)) == 1


@pytest.mark.parametrize(
    "text",
    [
        "mode,ws,power_kw,ct\n" + rows("standard,{v},{p},0.8") + rows("quiet,{v},{low},0.8"),
        "ws,power_kw,ct,Betriebsart\n" + rows("{v},{low},0.8,quiet") + rows("{v},{p},0.8,Normal"),
        "ws,dB,power_kw,ct\n" + rows("{v},106,{p},0.8\n{v},102,{low},0.8"),
        "curve,ws,power_kw,ct\n" + rows("A,{v},{p},0.8") + rows("B,{v},{low},0.8", speeds=SPEEDS + 0.5),
        HEADER + rows() + rows(share=0.8),
        HEADER + rows(speeds=SPEEDS[::-1]) + rows(share=0.8, speeds=SPEEDS[::-1]),
        "Mode 0\n" + HEADER + rows() + "\nMode 1\n" + HEADER + "m/s,kW,-\n" + rows(share=0.8),
        "ws,Power mode 0 (kW),Power mode 1 (kW),Ct\n" + rows("{v},{p},{low},0.8"),
    ],
)
def test_of_several_modes_the_normal_or_the_first_is_used(text):
    case = case_of(text)
    assert share_of(case) == 1
    assert case.turbines[0].power_values.tolist() == (1000 * kilowatts()).tolist()
    assert "turbine.table=N" in " ".join(case.notes)


def test_another_mode_is_chosen_by_its_number():
    assert share_of(case_of(HEADER + rows() + rows(share=0.8), table=2)) == 0.8


def test_curves_that_nothing_tells_apart_are_refused():
    with pytest.raises(InputError, match=r"several curves .* mode"):
        case_of(HEADER + rows("{v},{p},0.8\n{v},{low},0.8"))


@pytest.mark.parametrize(
    "header",
    ["Wind [m/s],Output [kW],C_T", "v_hub,P_el (kW),Thrust coeff.", "Hub height wind speed,Active power kW,Ct value",
     "Windgeschwindigkeit [m/s],Leistung [kW],Schubbeiwert", "U_inf,Generator Power [kW],Thrust coefficient Ct",
     "Vindhastighet (m/s),Produksjon (kW),ct", "Standard power curve\nWind,Power,Ct\nm/s,kW,-"],
)  # fmt: skip
def test_plain_synonyms_read_as_the_clean_file(header):
    case = case_of(f"{header}\n{rows()}")
    assert (share_of(case), case.notes) == (1, case_of(HEADER + rows()).notes)


def test_two_columns_that_may_be_the_power_are_named():
    with pytest.raises(InputError, match=r"'Shaft \[kW\]' and 'Grid \[kW\]'"):
        case_of("ws,Shaft [kW],Grid [kW],ct\n" + rows("{v},{p},{low},0.8"))


def wtg():
    point = '<DataPoint WindSpeed="{v}" PowerOutput="{p}" ThrustCoEfficient="0.8"/>'
    tables = "".join(
        f'<PerformanceTable AirDensity="{density}">{rows(point, 1000 * share)}</PerformanceTable>'
        for density, share in ((1.225, 1), (1.1, 0.8), (1.0, 0.6))
    )
    return {"file": written("t.wtg", f'<W RotorDiameter="100">{tables}</W>'), "hub_height": 90}


def test_the_table_for_the_sites_air_is_used_wherever_the_density_comes_from():
    assert share_of(small_case(turbine=wtg())) == 1
    assert share_of(small_case(turbine=wtg(), settings={"wind.air_density": 1.0})) == 0.6
    wind = written("rose.csv", "wd,ws,probability,air_density\n0,8,0.5,1.1\n90,8,0.5,1.1\n")
    assert share_of(small_case(turbine=wtg(), wind=wind)) == 0.8


def test_a_loaded_case_takes_another_table_with_another_density():
    thin = jaxfarm.load_case(small_case(turbine=wtg()), settings={"wind.air_density": 1.0})
    assert share_of(thin) == 0.6
    assert set(thin.notes) == set(small_case(turbine=wtg(), settings={"wind.air_density": 1.0}).notes)
    assert share_of(small_case(turbine=wtg()).replace(wind=rose(air_density=1.1))) == 0.8


@pytest.mark.parametrize("title", ["Standard air density, mode 1", "For other density see table 1.1", "Rev 1.05"])
def test_other_numbers_in_a_title_are_no_density(title):
    assert case_of(f"{title}\n{HEADER}{rows()}").notes == case_of(HEADER + rows()).notes


def test_a_mode_that_follows_the_speed_parts_no_curves():
    lines = [f"{line},{'full' if at > 7 else 'partial'}\n" for at, line in enumerate(rows().splitlines())]
    assert case_of("ws,power_kw,ct,mode\n" + "".join(lines)).notes == case_of(HEADER + rows()).notes
