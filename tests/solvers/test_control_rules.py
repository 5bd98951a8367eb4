"""A model's [RULES] in steady scenarios."""

import pytest
from pytest import approx

import wdnkit
from reference import Epanet
from samples import codes, hazen_williams, one_pipe

ENGINES = ["epanet", "wntr", "hardy-cross"]
# J has 47.4 m with the twin main closed. The tank takes 2 L/s through its valve.
TWINNED = one_pipe(
    8,
    more="[JUNCTIONS]\nK 0 0\n[TANKS]\nT 0 2 1 5 10 0\n[VALVES]\nV J K 100 FCV 2\n"
    "[PIPES]\nFILL K T 10 100 130\nTWIN R J 1000 150 130 0 CLOSED\n[TIMES]\nSTART CLOCKTIME 6 AM\n",
)
OPEN_TWIN = "THEN PIPE TWIN STATUS IS OPEN"


def twin_is_open(path, engine="epanet"):
    return wdnkit.solve(path, "average", engine=engine).links.status["TWIN"] == "open"


@pytest.mark.parametrize(
    "premises",
    [
        *("JUNCTION J PRESSURE < 48", "JUNCTION J PRESSURE < 47", "JUNCTION J HEAD >= 47", "JUNCTION J HEAD > 48"),
        *("JUNCTION J DEMAND > 7", "JUNCTION J DEMAND > 9", "SYSTEM DEMAND > 7", "SYSTEM DEMAND > 9"),
        *("TANK T LEVEL < 3", "TANK T LEVEL < 1.5", "TANK T HEAD > 1.9", "PIPE P FLOW > 9", "PIPE P FLOW > 11"),
        *("TANK T FILLTIME < 34", "TANK T FILLTIME < 31", "TANK T DRAINTIME < 99", "TANK T DEMAND > 1"),
        *("VALVE V STATUS IS ACTIVE", "VALVE V STATUS IS OPEN", "PIPE P STATUS NOT CLOSED"),
        *("VALVE V SETTING = 2", "VALVE V SETTING <> 2", "SYSTEM CLOCKTIME >= 5 AM", "SYSTEM CLOCKTIME >= 7 AM"),
        *("SYSTEM TIME < 1", "SYSTEM TIME >= 1", "TANK T LEVEL < 3\nAND PIPE P FLOW > 11"),
        "TANK T LEVEL < 1\nOR PIPE P FLOW > 9",
        "TANK T LEVEL < 1\nAND PIPE P FLOW > 11\nOR PIPE P FLOW > 9",
        "TANK T LEVEL < 3\nAND PIPE P FLOW > 11\nOR PIPE P FLOW > 9",
    ],
)
def test_a_rule_acts_at_once_if_epanet_would_act_on_it_a_moment_later(write, premises):
    a_minute = "DURATION 0:01\nHYDRAULIC TIMESTEP 0:01\n"
    path = write(f"{TWINNED}{a_minute}[RULES]\nRULE 1\nIF {premises}\n{OPEN_TWIN}\n")
    with Epanet(path) as bare:
        expected = bare.simulate().J.iloc[-1] > 49
    assert twin_is_open(path) == expected


@pytest.mark.parametrize("engine", ENGINES)
def test_as_modelled_alone_ignores_rules_and_says_so(write, engine):
    path = write(f"{TWINNED}[RULES]\nRULE 1\nIF JUNCTION J PRESSURE < 48\n{OPEN_TWIN}\n")
    as_modelled = wdnkit.solve(path, engine=engine)
    assert (as_modelled.links.status["TWIN"], "rules_ignored" in codes(as_modelled)) == ("closed", True)
    average = wdnkit.solve(path, "average", engine=engine)
    assert average.nodes.head_m["J"] == approx(50 - hazen_williams(5, 1000, 150, 130), abs=0.01)


@pytest.mark.parametrize(("priority", "is_open"), [("", False), ("PRIORITY 2", True)])
def test_the_higher_priority_wins_and_then_the_first_rule(write, priority, is_open):
    closing = "RULE 1\nIF TANK T LEVEL < 3\nTHEN PIPE TWIN STATUS IS CLOSED"
    path = write(f"{TWINNED}[RULES]\n{closing}\nRULE 2\nIF JUNCTION J DEMAND > 1\n{OPEN_TWIN}\n{priority}\n")
    assert twin_is_open(path) == is_open


@pytest.mark.parametrize("engine", ENGINES)
def test_rules_that_undo_each_other_give_the_worse_state_and_a_warning(write, engine):
    rule = f"RULE 1\nIF JUNCTION J PRESSURE < 48\n{OPEN_TWIN}\nELSE PIPE TWIN STATUS IS CLOSED"
    result = wdnkit.solve(write(f"{TWINNED}[STATUS]\nTWIN OPEN\n[RULES]\n{rule}\n"), "average", engine=engine)
    assert (result.links.status["TWIN"], "rules_hunt" in codes(result)) == ("closed", True)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("supply", ["[VALVES]\nV J K 100 FCV 1", "[PIPES]\nV J K 10 100 130 0 CLOSED"])
def test_a_rule_sees_a_starved_or_cut_off_zone_and_cures_it(write, engine, supply):
    more = f"[JUNCTIONS]\nK 0 4\n[PIPES]\nTWIN J K 10 150 130 0 CLOSED\n{supply}\n"
    path = write(one_pipe(more=f"{more}[RULES]\nRULE 1\nIF JUNCTION K PRESSURE < 20\n{OPEN_TWIN}"))
    assert wdnkit.solve(path, "average", engine=engine).nodes.demand_lps["K"] == approx(4, abs=1e-3)


@pytest.mark.parametrize(
    "logic",
    ["[CONTROLS]\nLINK TWIN OPEN IF NODE K BELOW 5", f"[RULES]\nRULE 1\nIF JUNCTION K PRESSURE < 5\n{OPEN_TWIN}"],
)
def test_customers_who_can_never_be_served_are_seen_to_have_no_pressure(write, logic):
    more = "[JUNCTIONS]\nK 0 0\nL 0 4\n[PIPES]\nA J K 9 150 130 0 CLOSED\nB K L 9 150 130\n"
    assert twin_is_open(write(one_pipe(more=f"{more}TWIN R J 1000 150 130 0 CLOSED\n{logic}")))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("action", "pressure"), [("STATUS IS ACTIVE", 30), ("SETTING IS 20", 20)])
def test_a_rule_sets_a_valve_regulating(write, engine, action, pressure):
    more = "[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 100 PRV 30\n[STATUS]\nV OPEN\n"
    path = write(one_pipe(more=f"{more}[RULES]\nRULE 1\nIF JUNCTION K PRESSURE > 40\nTHEN VALVE V {action}"))
    assert wdnkit.solve(path, "average", engine=engine).nodes.pressure_m["K"] == approx(pressure, abs=0.01)


def test_a_condition_that_epanet_refuses_still_leaves_a_steady_answer(write):
    path = write(f"{TWINNED}[RULES]\nRULE 1\nIF JUNCTION J FILLTIME > 1\n{OPEN_TWIN}\n")
    result = wdnkit.solve(path, "average")
    assert (result.links.status["TWIN"], "never_true" in codes(result)) == ("closed", True)
