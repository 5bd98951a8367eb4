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
