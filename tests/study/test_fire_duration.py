"""A fire must hold for its whole duration, whoever gives it, while tanks drain and the clock runs."""

from math import pi

import pytest
from pytest import approx

import wdnkit
from samples import codes, hazen_williams
from wdnkit.study import fire_setup

RULES = 'rules = "none"\n[limits]\nfire_pressure = "15 m"\n'
TWO_HOURS = '[fireflow]\nduration = "2 h"\n'
FIRES = {"swept": 'fire_flow = "20 L/s"', "named": 'fire = { J = "20 L/s" }'}
ONE_MAIN = "[JUNCTIONS]\nJ 0 2\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 1000 200 130\n[OPTIONS]\nUNITS LPS\n"
FROM_SIX = "[TIMES]\nDURATION 24\nSTART CLOCKTIME 6 AM\n"
TWO_MAINS = f"{ONE_MAIN}{FROM_SIX}[PIPES]\nSMALL R J 1000 80 130\n"
IDLE_TANK = "[TANKS]\nT 45 4 0 5 30 0\n[JUNCTIONS]\nZ 0 1\n[PIPES]\nPT T Z 100 200 130\n"
CLOSES = "THEN PIPE P STATUS IS CLOSED\nELSE PIPE P STATUS IS OPEN\n"
# In each, J cannot have its fire from 19:00 to 23:00, which is 13 to 17 hours into the run.
BAD_EVENINGS = {
    "clock timer": f"{TWO_MAINS}[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 7 PM\nLINK P OPEN AT CLOCKTIME 11 PM\n",
    "timer": f"{TWO_MAINS}[CONTROLS]\nLINK P CLOSED AT TIME 13\nLINK P OPEN AT TIME 17\n",
    "clock rule": f"{TWO_MAINS}[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= 7 PM\nAND SYSTEM CLOCKTIME < 11 PM\n{CLOSES}",
    "time rule": f"{TWO_MAINS}[RULES]\nRULE 1\nIF SYSTEM TIME >= 13\nAND SYSTEM TIME < 17\n{CLOSES}",
    "head": ONE_MAIN.replace("R 50", "R 50 H") + f"{FROM_SIX}[PATTERNS]\nH {'1 ' * 13}{'0.2 ' * 4}{'1 ' * 7}\n",
    "demand": ONE_MAIN.replace("J 0 2", "J 0 2 D") + f"{FROM_SIX}[PATTERNS]\nD {'1 ' * 13}{'40 ' * 4}{'1 ' * 7}\n",
}
# The tank holds 12.6 m3, which a fire of 20 L/s and the customers' 2 L/s draw in 571 s.
SMALL_TANK = "[JUNCTIONS]\nJ 0 2\n[TANKS]\nT 48 1 0 5 4 0\n[PIPES]\nP T J 100 200 130\n[OPTIONS]\nUNITS LPS\n"


def fire_at(time, fire=FIRES["swept"]):
    return f'[scenario.fire]\nfactor = 1\ntime = "{time}"\n{fire}\n'


def not_judged(result):
    return {gap.subject: gap.reason for gap in result.not_judged}


@pytest.mark.parametrize("model", BAD_EVENINGS)
@pytest.mark.parametrize("fire", FIRES)
@pytest.mark.parametrize(("time", "verdict"), [("17:00", "pass"), ("17:10", "fail"), ("23:00", "pass")])
def test_the_clock_runs_on_from_the_scenarios_time(study, model, fire, time, verdict):
    path = study(f'{RULES}[fire]\nduration = "2 h"\n{fire_at(time, FIRES[fire])}', BAD_EVENINGS[model])
    assert wdnkit.run(path).verdict == verdict


@pytest.mark.parametrize("tank", ["", IDLE_TANK], ids=["no tank", "a tank"])
def test_the_flow_that_lasts_is_that_of_the_main_that_stays_open(study, tank):
    path = study(RULES + fire_at("18:00") + TWO_HOURS, BAD_EVENINGS["timer"] + tank)
    hydrant = wdnkit.fire_flow(path, "fire").hydrants.loc["J"]
    most_lps = (35 / hazen_williams(1, 1000, 80, 130)) ** (1 / 1.852) - 2
    assert (hydrant.passes, hydrant.available_lps) == (False, approx(most_lps, abs=0.2))


@pytest.mark.parametrize(
    ("model", "duration", "passes"),
    [("timer", "12 h", True), ("timer", "14 h", False), ("head", "14 h", False), ("demand", "14 h", True)],
)
def test_without_a_time_demand_is_held_and_the_rest_runs_from_the_start(write, model, duration, passes):
    result = wdnkit.fire_flow(write(BAD_EVENINGS[model]), "average", needed="20 L/s", duration=duration)
    assert result.passed == passes
    assert any("Demand is held" in notice.message for notice in result.notices)


def test_a_rule_that_starts_the_backup_has_acted_when_the_fire_starts(write):
    backup = "[RULES]\nRULE 1\nIF JUNCTION J PRESSURE BELOW 20\nTHEN PIPE P STATUS IS OPEN\n[STATUS]\nP CLOSED\n"
    assert wdnkit.fire_flow(write(TWO_MAINS + IDLE_TANK + backup), needed="20 L/s", nodes=["J"], duration="2 h").passed


@pytest.mark.parametrize("table", ["fire", "fireflow"])
@pytest.mark.parametrize("fire", FIRES)
@pytest.mark.parametrize(("duration", "verdict"), [("9 min", "pass"), ("10 min", "fail")])
def test_a_tank_must_last_whichever_table_gives_the_duration(study, table, fire, duration, verdict):
    # The hydrant test of [fireflow] needs little, so that only the scenario's fire can fail.
    little = 'needed = "1 L/s"\n' if table == "fireflow" else ""
    keys = f'{RULES}[{table}]\nduration = "{duration}"\n{little}[scenario.fire]\nfactor = 1\n{FIRES[fire]}\n'
    assert wdnkit.run(study(keys, SMALL_TANK)).verdict == verdict


def test_the_duration_holds_without_the_sweep(study):
    path = study(f'{RULES}[fire]\nduration = "2 h"\n[scenario.fire]\n', SMALL_TANK)
    assert wdnkit.run(path, fire_sweep=False).verdict == "fail"


def test_fireflow_takes_the_duration_of_the_study(study):
    path = study('[fire]\nflow = "20 L/s"\nduration = "2 h"\n', SMALL_TANK)
    assert wdnkit.fire_flow(path, "average").tanks.empty_at_s.item() == approx(pi * 2**2 / 0.022, abs=2)


@pytest.mark.parametrize("fire", FIRES)
def test_no_design_is_feasible_if_the_tank_runs_out(study, write, fire):
    write("diameter_mm,cost_per_m,roughness\n150,10,130\n200,20,130\n", "sizes.csv")
    keys = f'{RULES}[size]\ncatalogue = "sizes.csv"\n[scenario.fire]\n{FIRES[fire]}\n'
    assert wdnkit.size(study(keys, SMALL_TANK)).feasible
    assert not wdnkit.size(study(f'{keys}[fire]\nduration = "2 h"\n', SMALL_TANK)).feasible


def test_the_duration_of_a_pack_is_judged(write):
    assert wdnkit.fire_flow(write(SMALL_TANK), rules="texas").hydrants.limited_by["J"] == "storage"


def test_at_many_hydrants_the_duration_of_a_pack_is_said_not_to_be_judged(study, monkeypatch):
    monkeypatch.setattr(fire_setup, "MOST_UNSCREENED", 0)
    result = wdnkit.run(study('rules = "texas"\n', SMALL_TANK))
    assert "fire_duration" in not_judged(result)
    assert "duration_not_judged" in codes(result)
    assert "fire_duration" not in not_judged(wdnkit.run(study('rules = "texas"\n', ONE_MAIN)))
    assert not wdnkit.fire_flow(study('[fire]\nduration = "2 h"\n', SMALL_TANK)).passed


def test_a_shorter_fire_than_the_rules_ask_is_not_judged_in_full(study):
    result = wdnkit.run(study('rules = "texas"\n[fireflow]\nduration = "1 min"\n', SMALL_TANK))
    assert "shorter" in not_judged(result)["fire_duration"]


def test_the_hydrants_that_nodes_leaves_out_are_not_judged(study):
    result = wdnkit.run(study(f'{RULES}[scenario.fire]\n[fireflow]\nnodes = ["J"]\n', ONE_MAIN + IDLE_TANK))
    assert not_judged(result)["fire_flow"] == "[fireflow] nodes leaves out Z"
    assert any("among the nodes" in notice.message for notice in result.notices)


@pytest.mark.parametrize(("fire", "is_listed"), [("swept", False), ("named", True)])
def test_an_extended_fire_that_is_tried_everywhere_is_judged(study, fire, is_listed):
    keys = f'{RULES}[scenario.x]\nextends = "extended"\nduration = "4 h"\n{FIRES[fire]}\n'
    assert ("fire_flow" in not_judged(wdnkit.run(study(keys, ONE_MAIN)))) == is_listed
