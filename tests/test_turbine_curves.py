"""Curves that would give a wrong energy, and the turbines of WindFarmer and Openwind."""

import numpy as np
import pytest

import jaxfarm
from farms import DATA, V80, public, rose, small_case
from jaxfarm import InputError
from samples import written

FAULTS = DATA / "faults"
SIZE = {"diameter": 80, "hub_height": 70}
OWTG = """<!DOCTYPE T><T><Name>T</Name><HubHeight value="70"/><RotorDiameter value="80"/><HighCutOut value="25"/>
<Power_Tables><Power_Table0>{axes}<Values><Columns value="2"/>
<Rho1.1><Rows value="3"/><v0-0 value="60"/><v0-1 value="1500"/><v0-2 value="2000"/></Rho1.1>
<Rho1.225><Rows value="3"/><v1-0 value="66"/><v1-1 value="1660"/><v1-2 value="2000"/></Rho1.225></Values>
</Power_Table0></Power_Tables><Thrust_Table>{axes}<Values><Rho1.1><a value="1"/><b value="1"/><c value="1"/></Rho1.1>
<Rho1.225><a value="0.8"/><b value="0.7"/><c value="0.2"/></Rho1.225></Values></Thrust_Table></T>""".format(
    axes='<Velocities><Count value="3"/><V0 value="4"/><V1 value="11"/><V2 value="15"/></Velocities>'
    '<AirDensities><Count value="2"/><Rho0 value="1.1"/><Rho1 value="1.225"/></AirDensities>'
)


def watts(case, speed):
    turbine = case.flow.turbines[0]
    return np.interp(speed, turbine.power_speeds, turbine.power_values, left=0, right=0)


def scaled(factor, heading="power"):
    rows = np.loadtxt(FAULTS / "normalised-power" / "turbine.csv", delimiter=",", skiprows=1) * [1, factor, 1]
    np.savetxt("curve.csv", rows, delimiter=",", header=f"wind_speed,{heading},Ct", comments="")
    return {"file": "curve.csv"} | SIZE


@pytest.mark.parametrize(
    ("factor", "heading"),
    [(1, "power"), (1.02, "P [-]"), (100, "power"), (100, "power (%)"), (1, "power [kW]"), (1, "normalized power")],
)
def test_a_normalised_curve_is_refused(factor, heading):
    with pytest.raises(InputError, match="share of rated power"):
        small_case(turbine=scaled(factor, heading))


def test_a_stated_unit_settles_a_turbine_of_one_megawatt():
    case = small_case(turbine=scaled(1) | {"power_unit": "MW", "diameter": 56})
    assert (watts(case, 20), len(case.notes)) == (1e6, len(small_case().notes))


def test_a_curve_that_stops_at_rated_speed_is_noted():
    case = small_case(turbine={"file": FAULTS / "short-power-curve" / "turbine.csv"} | SIZE)
    assert "ends at 15 m/s, short of any usual cut-out" in " ".join(case.notes)
    assert small_case(turbine=scaled(2000, "power [kW]")).notes == small_case(turbine=V80).notes


@pytest.mark.parametrize("speed", [3.35, 4.5, 8.1])
def test_a_coarse_cp_curve_follows_the_cube(speed):
    case = small_case(turbine=FAULTS / "coarse-cp-curve" / "turbine.yaml")
    assert watts(case, speed) == pytest.approx(0.45 * 0.5 * 1.225 * np.pi * 40**2 * speed**3, rel=1e-3)
    assert watts(case, np.arange(26)).max() == pytest.approx(2e6, rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_curve_takes_numpys_doubles_without_a_warning():
    turbine = jaxfarm.load_case("iea37-16").flow.turbines[0]
    assert turbine.power(np.array([0.0, 12.0, 30.0])).tolist() == pytest.approx([0, 3.35e6, 0])


def test_the_energy_of_a_coarse_cp_curve():
    folder = FAULTS / "coarse-cp-curve"
    case = small_case(turbine=folder / "turbine.yaml", wind=folder / "wind.csv", layout=[[0, 0]])
    assert jaxfarm.evaluate(case).aep_gwh == pytest.approx(1.106, abs=5e-4)


def test_a_coarse_power_curve_past_betz_is_noted():
    file = written("curve.csv", "ws,power [kW],ct\n3,0,0.8\n12,2000,0.7\n25,2000,0.1\n")
    assert "Betz" in " ".join(small_case(turbine={"file": file} | SIZE).notes)


@pytest.mark.parametrize(
    ("name", "kilowatts", "diameter", "hub", "cut_out"),
    [
        ("Hawaii_2.0_MW.trbx", 630, 80, 100, 25),
        ("DNV_Bladed_Concept_2.2MW_116.trbx", 1765.33, 116, 125, 20),
        ("NREL5MW.owtg", 1771.1, 126, 90, 25),
    ],
)
def test_published_turbines(name, kilowatts, diameter, hub, cut_out):
    case = small_case(turbine=public(f"turbines/{name}"))
    turbine = case.flow.turbines[0]
    assert watts(case, 8) == pytest.approx(1000 * kilowatts, rel=1e-5)
    assert (turbine.diameter, turbine.hub_height, turbine.power_speeds[-1]) == (diameter, hub, cut_out)
    assert len(case.notes) == len(small_case().notes)


def test_openwind_takes_standard_air_and_runs_to_its_cut_out():
    case = small_case(turbine=written("t.owtg", OWTG), wind=rose())
    assert (watts(case, 11), watts(case, 24), case.flow.turbines[0].thrust_values[0]) == (
        1660e3,
        2e6,
        pytest.approx(0.8),
    )
    assert "held to the cut-out" in " ".join(case.notes)


def test_windfarmer_takes_its_normal_mode_up_to_the_cut_out():
    def mode(is_normal, peak):
        points = "".join(
            f"<DataPoint><WindSpeed>{speed}</WindSpeed><PowerOutput>{power}</PowerOutput>"
            "<ThrustCoEfficient>0.8</ThrustCoEfficient></DataPoint>"
            for speed, power in ((4, 0), (12, peak), (30, peak))
        )
        return (
            f"<TurbineMode><IsNormalMode>{is_normal}</IsNormalMode><StartStopStrategy><HighSpeedCutOut>22"
            f"</HighSpeedCutOut></StartStopStrategy><PerformanceTable>{points}</PerformanceTable></TurbineMode>"
        )

    sizes = "<RotorDiameter>80</RotorDiameter><SelectedHeight>70</SelectedHeight>"
    text = f"<W>{sizes}<TurbineModes>{mode('false', 1.5e6)}{mode('true', 2e6)}</TurbineModes></W>"
    assert watts(small_case(turbine=written("t.trbx", text)), [22, 23]).tolist() == [2e6, 0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<!DOCTYPE T>", '<!DOCTYPE T [<!ENTITY a "b">]>', "entities"),
        ('<v1-2 value="2000"/>', "", "a value for each"),
        ('value="80"', 'value="wide"', "RotorDiameter"),
        ("</T>", "", "no valid XML"),
    ],
)
def test_a_faulty_openwind_file(old, new, cause):
    with pytest.raises(InputError, match=cause):
        small_case(turbine=written("t.owtg", OWTG.replace(old, new)))
