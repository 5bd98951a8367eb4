"""Which junctions belong to the plant, and what is asked of them."""

import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import AL_RAKAH, FAULTS, hazen_williams
from wdnkit.network.plant import plant_junctions


def plant(model):
    network = wdnkit.read(model)
    return set(network.junctions.index[plant_junctions(network)])


def station(suction_elevation=0, suction_length=20, more=""):
    """A pump lifts from water at 0 m to a customer."""
    return (
        f"[JUNCTIONS]\nS {suction_elevation} 0\nD 0 0\nJ 0 1\n[RESERVOIRS]\nR 0\n"
        f"[PIPES]\nIN R S {suction_length} 150 130\nOUT D J 100 300 130\n[PUMPS]\nU S D HEAD C\n[CURVES]\nC 100 45\n"
        f"[OPTIONS]\nUNITS LPS\n{more}\n"
    )


@pytest.mark.parametrize(
    ("name", "expected"), [("Net1", set()), ("Net3", {"10", "20", "40", "50", "60"}), ("ky4", {"I-Pump-1", "I-Pump-2"})]
)
def test_the_plant_of_public_models(name, expected):
    assert plant(bundled(name)) == expected


def test_a_ridge_and_a_street_corner_are_no_plant():
    assert plant(FAULTS / "verdicts/ridge_fire.inp") == set()
    assert "I" in wdnkit.fire_flow(AL_RAKAH).hydrants.index


@pytest.mark.parametrize("more", ["[DEMANDS]\nS 1", "[TAGS]\nNODE S hydrant", "[EMITTERS]\nS 1"])
def test_a_junction_that_serves_someone_is_no_plant(write, more):
    assert plant(write(station(more=more))) == set()


def test_the_main_that_feeds_a_booster_is_no_plant(write):
    model = station().replace("IN R S 20", "A R K 900 150 130\nB K YARD 900 150 130\nIN YARD S 20")
    assert plant(write(model + "[JUNCTIONS]\nK 0 0\nYARD 0 0\n")) == {"S", "YARD"}


@pytest.mark.parametrize(("elevation", "severity", "verdict"), [(3, "warning", "pass"), (12, "error", "fail")])
def test_suction_is_a_warning_until_no_pump_could_lift_it(write, elevation, severity, verdict):
    result = wdnkit.run(write(station(elevation)))
    assert set(result.findings.query("rule == 'negative_pressure'").severity) == {severity}
    assert result.verdict == verdict
    assert list(result.fire_flows["fire"].hydrants.index) == ["D", "J"]


def test_the_suction_side_limits_a_fire_only_at_what_a_pump_can_lift(write):
    hydrant = wdnkit.fire_flow(write(station(3, suction_length=200)), "average").hydrants.loc["J"]
    most_lps = (5 / hazen_williams(1, 200, 150, 130)) ** (1 / 1.852) - 1
    assert (hydrant.passes, hydrant.critical_element, hydrant.available_lps) == (True, "S", approx(most_lps, abs=0.1))


def booster(more=""):
    """A main comes over a ridge at K, where a booster draws from it."""
    return (
        "[JUNCTIONS]\nA 10 2\nK 52 0\nS 50 0\nD 50 0\nH 60 2\n[RESERVOIRS]\nR 50\n[PIPES]\nP R A 500 200 130\n"
        "UP A K 1500 200 130\nIN K S 30 200 130\nOUT D H 200 200 130\n[PUMPS]\nU S D HEAD C\n[CURVES]\nC 40 50\n"
        f"[OPTIONS]\nUNITS LPS\n{more}\n"
    )


ON_TO_B = "[JUNCTIONS]\nB 10 2\n[PIPES]\nON K B 500 200 130"


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        pytest.param("", {"K", "S"}, id="only to the pump"),
        pytest.param(ON_TO_B, {"S"}, id="on to a customer"),
        pytest.param(f"{ON_TO_B} 0 CV", {"S"}, id="on through a check valve"),
        pytest.param(f"{ON_TO_B} 0 CLOSED", {"K", "S"}, id="on through a closed pipe"),
        pytest.param(ON_TO_B.replace("ON K", "ON S"), set(), id="through the inlet"),
        pytest.param(f"{ON_TO_B}\nRING B A 900 200 130", {"S"}, id="a ring main"),
        pytest.param(f"{ON_TO_B}\nTWIN K S 30 200 130", {"S"}, id="twin suction pipes"),
        pytest.param("[PIPES]\nBYPASS S D 10 200 130 0 CV", {"K", "S"}, id="a bypass"),
    ],
)
def test_a_junction_that_carries_water_on_to_customers_is_no_plant(write, more, expected):
    assert plant(write(booster(more))) == expected


def test_a_town_main_below_zero_beside_a_booster_is_an_error(study):
    findings = wdnkit.run(study("[scenario.average]\n", booster(ON_TO_B))).findings
    severities = findings.query("rule == 'negative_pressure'").set_index("element").severity
    assert severities.to_dict() == {"K": "error", "S": "warning"}


def standby(more="[STATUS]\nU CLOSED", yard_pipe_m=20):
    """A second source stands 20 m above the town's water, and feeds it through a pump."""
    return (
        "[JUNCTIONS]\nJ 0 1\nD 70 0\nYARD 70 0\n[RESERVOIRS]\nR 50\nLAKE 70\n[PIPES]\nP R J 500 200 130\n"
        f"Y D YARD {yard_pipe_m} 200 130\nOUT YARD J 3000 100 130\n[PUMPS]\nU LAKE D HEAD C\n[CURVES]\nC 10 30\n"
        f"[OPTIONS]\nUNITS LPS\n{more}\n"
    )


@pytest.mark.parametrize(
    ("more", "keys"),
    [
        pytest.param("[STATUS]\nU CLOSED", "", id="closed"),
        pytest.param("", 'close = ["U"]', id="closed by the scenario"),
        pytest.param("[CONTROLS]\nLINK U CLOSED AT TIME 1", 'time = "2:00"', id="stopped by a timer"),
        pytest.param("[CONTROLS]\nLINK U CLOSED AT TIME 1", '[fire]\nduration = "2 h"', id="stopped in the fire"),
    ],
)
def test_the_dead_end_behind_an_idle_pump_limits_no_hydrant(study, more, keys):
    model = standby(f"{more}\n[TAGS]\nNODE J hydrant")
    for fire in ('fire_flow = "20 L/s"', 'fire = { J = "20 L/s" }'):
        assert wdnkit.run(study(f'rules = "none"\n[scenario.fire]\n{fire}\n{keys}\n', model)).verdict == "pass"


@pytest.mark.parametrize(("yard_pipe_m", "severity"), [(20, "warning"), (200, "error")])
def test_the_dead_end_is_a_warning_that_names_the_pump_as_far_as_the_station_reaches(study, yard_pipe_m, severity):
    findings = wdnkit.run(study("[scenario.average]\n", standby(yard_pipe_m=yard_pipe_m))).findings
    below_zero = findings.query("rule == 'negative_pressure'").set_index("element")
    assert below_zero.severity.to_dict() == {"D": "warning", "YARD": severity}
    assert "idle pump U. A scenario's open or time starts it" in below_zero.message["D"]


def test_no_pipe_is_sized_for_the_dead_end_behind_an_idle_pump(study, write):
    write("diameter_mm,cost_per_m,roughness\n150,10,130\n200,20,130\n", "sizes.csv")
    keys = 'rules = "none"\n[size]\ncatalogue = "sizes.csv"\n[scenario.average]\n'
    assert wdnkit.size(study(keys, standby())).feasible


def test_the_idle_lake_pump_of_net3_limits_no_hydrant():
    hydrants = wdnkit.fire_flow(bundled("Net3"), nodes=["101", "103"]).hydrants
    assert hydrants.passes.all()
    assert set(hydrants.limited_by) == {"hydrant_pressure"}
