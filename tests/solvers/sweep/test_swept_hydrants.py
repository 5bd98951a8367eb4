"""The sweep solver's hydrants: against hand calculations and EPANET, and when it must stand aside."""

import random
from contextlib import suppress

import pandas as pd
import pytest
from pytest import approx

import wdnkit
from awkward_models import awkward_model
from bisection import available_flows, matching, max_day_file
from operated_networks import operated_model
from reference import bundled
from samples import CLEAN, codes, hazen_williams, one_pipe, random_model
from swept import against_settled_search
from wdnkit.analysis.fire.swept_hydrants import SweptHydrants
from wdnkit.solvers.sweep.not_modelled import NotModelled

# From a source at 70 m: a loop of A, B and C with a branch to TIP, and a lower zone of D and E behind LINK.
TOWN = """
[RESERVOIRS]
R 70
[JUNCTIONS]
A 10 2
B 12 3
C 15 1
TIP 22 0.5
IN 10 0
OUT 10 0
D 5 2
E 8 1
[PIPES]
MAIN R A 600 200 {roughness} 2
AB A B 400 150 {roughness}
CB C B 300 100 {roughness}
AC A C 500 100 {roughness}
SPUR TIP C 200 100 {roughness}
TO_ZONE B IN 50 150 {roughness}
ZONE OUT D 100 150 {roughness}
DE D E 300 100 {roughness}
[OPTIONS]
UNITS LPS
HEADLOSS {formula}
{link}
"""
ROUGHNESS = {"H-W": 120, "D-W": 0.2, "C-M": 0.011}
PIPE = "[PIPES]\nLINK IN OUT 10 150 120"
BYPASS = "[PIPES]\nBYPASS R E 2500 100 120\n"
LINKS = {
    "check valve": "[PIPES]\nLINK IN OUT 10 110 120 0 CV\n" + BYPASS,
    "reducing valve": "[VALVES]\nLINK IN OUT 150 PRV 30 1",
    "reducing valve in a loop": "[VALVES]\nLINK IN OUT 150 PRV 30 1\n" + BYPASS,
    "sustaining valve": "[VALVES]\nLINK IN OUT 150 PSV 50 1\n" + BYPASS,
    "flow control valve": "[VALVES]\nLINK IN OUT 150 FCV 2 1\n" + BYPASS,
    "throttle valve": "[VALVES]\nLINK IN OUT 100 TCV 40",
    "pressure breaker": "[VALVES]\nLINK IN OUT 150 PBV 8",
    "general valve": "[VALVES]\nLINK IN OUT 150 GPV G\n[CURVES]\nG 0 0\nG 5 1\nG 40 12",
    "positional valve": "[VALVES]\nLINK IN OUT 100 PCV 40 5",
    "pump of one point": "[PUMPS]\nLINK IN OUT HEAD H SPEED 0.9\n[CURVES]\nH 8 15",
    "pump of four points": "[PUMPS]\nLINK IN OUT HEAD H\n[CURVES]\nH 5 20\nH 10 17\nH 20 10\nH 30 1",
    "constant-power pump": "[PUMPS]\nLINK IN OUT POWER 0.6",
    "full tank": PIPE + "\nRISER E T 100 150 120\n[TANKS]\nT 45 5 0 5 10 0",
    "empty tank": PIPE + "\nRISER E T 100 150 120\n[TANKS]\nT 45 0 0 5 10 0",
    "emitter": PIPE + "\n[EMITTERS]\nD 0.5\nTIP 0.2",
    "leak": PIPE + "\n[LEAKAGE]\nDE 20 0.5",
    "pressure-driven demand": PIPE + "\n[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE 25",
    "inflow": PIPE + "\n[DEMANDS]\nE -6",
    "fire pump on a control": (
        PIPE + "\n[PUMPS]\nFIRE R D HEAD H\n[CURVES]\nH 20 10\n[STATUS]\nFIRE CLOSED\n"
        "[CONTROLS]\nLINK FIRE OPEN IF NODE D BELOW 30"
    ),
    "control that has acted before the fire": (
        PIPE + "\n" + BYPASS + "[CONTROLS]\nLINK BYPASS CLOSED IF NODE D ABOVE 55\nLINK BYPASS OPEN IF NODE D BELOW 5"
    ),
    "control on a setting": "[VALVES]\nLINK IN OUT 150 PRV 25\n[CONTROLS]\nLINK LINK 45 IF NODE E BELOW 20",
}
CLOSE = {"available_lps": 0.15, "hydrant_only_lps": 0.15, "residual_pressure_m": 0.03, "lowest_pressure_m": 0.03}


def town(link=PIPE, formula="H-W"):
    return TOWN.format(
        link=link.replace(" 120", f" {ROUGHNESS[formula]}"), formula=formula, roughness=ROUGHNESS[formula]
    )


def assert_both_solvers_agree(path, **options):
    swept = wdnkit.fire_flow(path, "average", solver="sweep", **options)
    found = swept.hydrants
    expected = wdnkit.fire_flow(path, "average", solver="epanet", **options).hydrants
    assert (found.solver == "sweep").sum() >= len(found) - 1, swept.notices
    for column, tolerance in CLOSE.items():
        assert found[column].tolist() == approx(expected[column].tolist(), abs=tolerance), column
    for column in ("passes", "limited_by", "critical_element", "lowest_node", "note", "held_back_by"):
        assert found[column].dropna().to_dict() == expected[column].dropna().to_dict(), column
    return swept


def test_one_pipe_by_hand(write):
    result = wdnkit.fire_flow(write(one_pipe()), needed="20 L/s", residual="14 m", solver="sweep")
    row = result.hydrants.loc["J"]
    assert hazen_williams(18 + row.available_lps, 1000, 150, 130) == approx(36, abs=0.06)
    assert row.residual_pressure_m == approx(50 - hazen_williams(38, 1000, 150, 130), abs=0.01)
    assert (row.solver, row.confirmed, row.passes) == ("sweep", True, True)


@pytest.mark.parametrize("formula", ROUGHNESS)
def test_each_formula_gives_epanets_columns(write, formula):
    assert_both_solvers_agree(write(town(formula=formula)), needed="25 L/s")


def test_slow_flow_under_darcy_weisbach_is_laminar_or_transitional(write):
    syrup = town(PIPE + "\n[OPTIONS]\nVISCOSITY 60", "D-W")
    assert_both_solvers_agree(write(syrup), needed="15 L/s")


@pytest.mark.parametrize("link", LINKS)
def test_each_kind_of_link_gives_epanets_columns(write, link):
    assert_both_solvers_agree(write(town(LINKS[link])), needed="18 L/s", rules="none")


@pytest.mark.parametrize(
    ("limit", "cause"),
    [('max_velocity = { value = "1.6 m/s"', "velocity"), ('max_gradient = { value = "30 m/km"', "gradient")],
)
def test_limits_on_pipes(study, limit, cause):
    keys = f'rules = "none"\n[limits]\n{limit}, scenarios = ["fire"], in_fire = "error" }}'
    path = study(keys, town(LINKS["check valve"]))
    assert cause in set(assert_both_solvers_agree(path, needed="17 L/s").hydrants.limited_by)


def test_a_limit_that_is_broken_before_the_fire_is_named_with_the_first_fire_that_leaves_it(study):
    path = study('rules = "none"\n[limits]\nmax_pressure = "60 m"', town())
    found, expected = (wdnkit.fire_flow(path, "average", needed="18 L/s", solver=one) for one in ("sweep", "epanet"))
    assert len(expected.already_failing) > 0
    assert found.already_failing.to_numpy().tolist() == expected.already_failing.to_numpy().tolist()


def test_a_duration_is_judged_alike(write):
    path = write(town(PIPE + "\nRISER E T 100 150 120\n[TANKS]\nT 60 1 0 9 4 0"))
    assert_both_solvers_agree(path, needed="40 L/s", duration="2 h")


# EPANET stays the judge


def test_a_close_call_is_decided_by_epanet(write):
    path = write(one_pipe())
    available_lps = wdnkit.fire_flow(path, solver="epanet").hydrants.available_lps["J"]
    for cap in ("200 L/s", "1 L/s"):
        row = wdnkit.fire_flow(path, needed=f"{available_lps - 0.1} L/s", max_flow=cap, solver="sweep").hydrants
        assert (row.solver["J"], row.passes["J"]) == ("epanet", True)


def test_a_zone_that_a_valve_starves_is_left_to_epanet(write):
    result = wdnkit.fire_flow(write(town("[VALVES]\nLINK IN OUT 150 FCV 9")), "average", solver="sweep")
    rows = result.hydrants
    assert (rows.solver["A"], rows.solver["D"], rows.limited_by["D"]) == ("sweep", "epanet", "supply")
    assert rows.available_lps["D"] == approx(6, abs=0.11)


def test_an_answer_that_is_not_confirmed_sends_every_hydrant_to_epanet(write, monkeypatch):
    right = SweptHydrants._with_available_flow

    def too_hopeful(*arguments):
        row = right(*arguments)
        return row._replace(available_lps=row.available_lps + 1)

    monkeypatch.setattr(SweptHydrants, "_with_available_flow", too_hopeful)
    result = wdnkit.fire_flow(write(town()), solver="sweep")
    assert result.hydrants.equals(wdnkit.fire_flow(write(town()), solver="epanet").hydrants)
    assert result.confirmation is None
    assert "was not confirmed: at A it found an available flow" in result.notices[-1].message


def test_what_it_does_not_model_is_said(write):
    rule = "\n[RULES]\nRULE 1\nIF JUNCTION D PRESSURE BELOW 20\nTHEN PIPE AC STATUS IS CLOSED"
    result = wdnkit.fire_flow(write(town(PIPE + rule)), solver="sweep")
    assert set(result.hydrants.solver) == {"epanet"}
    assert "does not handle rules that test a pressure" in result.notices[-1].message


def test_the_flags(cli):
    some = cli("fireflow", bundled("Net3"), "--solver", "sweep", "--json").json
    assert 18 <= some["confirmation"]["confirmed"] == sum(row["confirmed"] for row in some["hydrants"]) < 30
    assert some["confirmation"]["flow_difference_lps"] < 0.2
    assert (
        "EPANET confirmed 87: flows within" in cli("fireflow", bundled("Net3"), "--solver=sweep", "--confirm-all").out
    )
    assert "--confirm-all has no effect" in cli("fireflow", bundled("Net1"), "--confirm-all").out
    assert cli("fireflow", bundled("Net1"), "--solver", "quick").status == 2


def test_a_run_says_how_its_hydrants_were_confirmed(study):
    assert "sweep_confirmed" in codes(wdnkit.run(study("[scenario.fire]"), solver="sweep"))
    assert "unused_option" in codes(wdnkit.run(study("[scenario.average]", CLEAN), solver="sweep"))


# Real and random networks


@pytest.mark.parametrize(("name", "sample"), [("ky4", 60), ("L-TOWN", 40), ("Net6", 10)])
@pytest.mark.slow
def test_a_town_matches_cold_bisection_on_bare_epanet(tmp_path, name, sample):
    result = wdnkit.fire_flow(bundled(name), residual="14 m")
    unconfirmed = result.hydrants[(result.hydrants.solver == "sweep") & ~result.hydrants.confirmed]
    assert len(unconfirmed) > 0.95 * len(result.hydrants)
    labels = random.Random(1).sample(list(unconfirmed.index), sample)
    expected = available_flows(max_day_file(bundled(name), tmp_path), labels)
    assert [label for label, close in matching(unconfirmed.available_lps, expected).items() if not close] == []


@pytest.mark.slow
def test_threads_and_order_change_nothing():
    network = wdnkit.read(bundled("ky4"))
    labels = list(network.junctions.index[:400])
    forwards = wdnkit.fire_flow(network, nodes=labels, jobs=1).hydrants
    backwards = wdnkit.fire_flow(network, nodes=labels[::-1], jobs=3).hydrants
    pd.testing.assert_frame_equal(backwards.loc[labels], forwards, check_exact=True)


@pytest.mark.slow
def test_a_few_hydrants_of_every_public_model_match_a_settled_search(any_model):
    """benchmarks/sweep_agreement.py takes a larger sample."""
    try:
        agreement = against_settled_search(any_model, sample=2)
    except (wdnkit.WdnkitError, NotModelled) as reason:
        pytest.skip(str(reason))
    assert (agreement.other_flow, agreement.false_passes) == ([], [])


@pytest.mark.parametrize("make", [random_model, operated_model, awkward_model])
@pytest.mark.slow
def test_random_networks_match_a_settled_search(write, make):
    agreements = []
    for seed in range(15):
        with suppress(wdnkit.WdnkitError, NotModelled):
            agreements.append(against_settled_search(write(make(seed)), sample=6, needed="12 L/s"))
    assert sum(one.answered for one in agreements) >= 30
    assert [label for one in agreements for label in (*one.other_flow, *one.false_passes)] == []
