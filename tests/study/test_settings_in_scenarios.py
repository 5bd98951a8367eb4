"""A scenario's valve settings, pump speeds and tanks_at, against heads worked by hand."""

import pytest
from pytest import approx

import wdnkit
from samples import codes, hazen_williams
from wdnkit import InputError, Scenario
from wdnkit.study.reader import open_study

MODEL = """
[JUNCTIONS]
UP 0 0
LOW 0 10
PUMPED 0 10
FED 0 10
[RESERVOIRS]
R 80
WELL 0
[TANKS]
T 40 6 1 11 20 0
[PIPES]
P R UP 1000 150 130
Q T FED 1000 150 130
[VALVES]
V UP LOW 150 PRV 30
[PUMPS]
PUMP WELL PUMPED HEAD c
[CURVES]
c 0 60
c 10 50
c 20 20
[OPTIONS]
UNITS LPS
"""
CONTROLLED = (
    MODEL.replace("HEAD c", "HEAD c PATTERN s")
    + "[PATTERNS]\ns 1 0.7\n[CONTROLS]\nLINK V 20 AT TIME 1\nLINK PUMP CLOSED AT TIME 0\n[TIMES]\nDURATION 3\n"
    + "[RULES]\nRULE 1\nIF TANK T LEVEL ABOVE 2\nTHEN VALVE V SETTING IS 10\nAND PUMP PUMP STATUS IS CLOSED\n"
)
LOSS_M = hazen_williams(10, 1000, 150, 130)
HELD = 'valve_settings = { V = "40 m" }\npump_speeds = { PUMP = 0.9 }\n'
PUMPED_M = 0.81 * 60 - 0.1 * 10**2  # H = 60 - 0.1 Q^2, by the affinity laws


def heads(path, scenario="a"):
    return wdnkit.solve(path, scenario).nodes.head_m


@pytest.mark.parametrize(
    ("valve", "setting", "head_m"),
    [
        ("PRV 30", '"40 m"', 40),
        ("PRV 30", '"50 psi"', 35.15),
        ("PRV 30", '"Open"', 80 - LOSS_M),
        ("PBV 3", '"7 m"', 73 - LOSS_M),
        ("TCV 3", "100", 80 - LOSS_M - 100 * 0.5659**2 / 19.62),
    ],
)
def test_a_valves_setting(study, valve, setting, head_m):
    path = study(f"[scenario.a]\nvalve_settings = {{ V = {setting} }}", MODEL.replace("PRV 30", valve))
    assert heads(path)["LOW"] == approx(head_m, abs=0.02)


def test_a_flow_setting_and_a_closed_valve(write):
    path = write(MODEL.replace("PRV 30", "FCV 1") + "[PIPES]\nOTHER T LOW 100 150 130")
    for setting, flow_lps in (("100 gpm", 6.309), ("closed", 0)):
        result = wdnkit.solve(path, Scenario("a", valve_settings={"V": setting}))
        assert result.links.flow_lps["V"] == approx(flow_lps, abs=1e-2)


@pytest.mark.parametrize("more", ["", 'time = "1:30"'])
def test_they_hold_against_controls_rules_and_patterns(study, more):
    found = heads(study(f"[scenario.a]\n{HELD}{more}", CONTROLLED))
    assert found[["LOW", "PUMPED"]].tolist() == approx([40, PUMPED_M], abs=0.01)


def test_they_hold_over_time(study):
    run = wdnkit.simulate(study(f"[scenario.extended]\n{HELD}", CONTROLLED))
    for column in ("min_pressure_m", "max_pressure_m"):
        assert run.nodes[column][["LOW", "PUMPED"]].tolist() == approx([40, PUMPED_M], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "level_m"),
    [('"20 %"', 3), ('"100 %"', 11), ('"0 %"', 1), ('"20 %"\ntank_levels = { T = "9 m" }', 9)],
)
def test_tanks_at_a_share_of_their_range(study, keys, level_m):
    assert heads(study(f"[scenario.a]\ntanks_at = {keys}", MODEL))["FED"] == approx(40 + level_m - LOSS_M, abs=0.01)


def test_a_child_inherits_them_and_has_the_last_word(study):
    parent = '[scenario.p]\nclose = ["PUMP"]\nvalve_settings = { V = "40 m" }\ntank_levels = { T = "9 m" }\n'
    child = '[scenario.a]\nextends = "p"\npump_speeds = { PUMP = 0.9 }\ntanks_at = "20 %"'
    found = heads(study(parent + child, MODEL))
    assert found[["LOW", "PUMPED", "FED"]].tolist() == approx([40, PUMPED_M, 43 - LOSS_M], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("valve_settings = { V = 40 }", "V is a PRV: the pressure 40 has no unit"),
        ('valve_settings = { V = "4 L/s" }', "V is a PRV"),
        ('valve_settings = { V = "-4 m" }', "below zero"),
        ('valve_settings = { P = "4 m" }', "not a valve"),
        ("pump_speeds = { PUMPP = 1 }", 'Did you mean "PUMP"'),
        ("pump_speeds = { PUMP = 90 }", "0.9 is 90%"),
        ('pump_speeds = { PUMP = 1 }\nclose = ["PUMP"]', "both close and pump_speeds"),
        ('tanks_at = "120 %"', "from 0 to 100"),
        ("tanks_at = 0.2", "no unit"),
    ],
)
def test_mistakes_are_refused(study, keys, words):
    with pytest.raises(InputError, match=words):
        open_study(study(f"[scenario.a]\n{keys}", MODEL))


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ('valve_settings = { V = "30 m" }', "same_setting"),
        ("pump_speeds = { PUMP = 1 }", "same_setting"),
        ('tanks_at = "5 %"\ntank_levels = { T = "2 m" }', "unused_tanks_at"),
    ],
)
def test_a_key_that_changes_nothing_is_noted(study, keys, code):
    assert code in codes(wdnkit.solve(study(f"[scenario.a]\n{keys}", MODEL), "a"))


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ('rule = "min_presure"\nreason = "x"', r':7: .*Did you mean "min_pressure"'),
        ('rule = "dead_end"\nreason = " "', r":8: waive.2.reason: it is empty"),
    ],
)
def test_a_faulty_waiver_is_refused_with_its_line(study, second, words):
    with pytest.raises(InputError, match=words):
        open_study(study(f'[[waive]]\nrule = "dead_end"\nreason = "A cul-de-sac"\n[[waive]]\n{second}'))
