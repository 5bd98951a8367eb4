"""Hardy Cross on networks that are hard to settle: rules, starved zones and pumps that may stall."""

import pytest
from pytest import approx

import wdnkit
from awkward_models import awkward_model
from samples import FAULTS, codes, hazen_williams, one_pipe
from wdnkit.analysis.compare.cross_check import cross_check
from wdnkit.errors import ShortSupply

STATES = FAULTS / "states"
BACKUP_PIPE = "[PIPES]\nQ R {node} 1000 150 130 0 CLOSED\n"
OPENERS = [
    "[CONTROLS]\nLINK Q OPEN IF NODE {node} BELOW {pressure}",
    "[RULES]\nRULE 1\nIF JUNCTION {node} PRESSURE BELOW {pressure}\nTHEN PIPE Q STATUS IS OPEN",
]
# Each leaves K without water. With 10 L/s through it, P loses 2.6 m.
STARVERS = ["[VALVES]\nV J K 150 PSV 49", "[VALVES]\nV J K 150 FCV 2", "[PIPES]\nV K J 10 150 130 0 CV"]


def solve(path, scenario="as_modelled"):
    return wdnkit.solve(path, scenario, engine="hardy-cross")


def with_zone(more):
    return one_pipe(0, more=f"[JUNCTIONS]\nK 0 10\n{more}")


def answer_or_refusal(path, scenario, engine):
    try:
        return wdnkit.solve(path, scenario, engine=engine)
    except wdnkit.SolveError as error:
        return error


@pytest.mark.parametrize("scenario", ["as_modelled", "peak_hour"])
@pytest.mark.parametrize("path", sorted(STATES.glob("*.inp")), ids=lambda path: path.stem)
def test_each_fault_file_gets_the_engines_answer_or_refusal(path, scenario):
    engines = answer_or_refusal(path, scenario, "epanet")
    second = answer_or_refusal(path, scenario, "hardy-cross")
    if isinstance(engines, wdnkit.SolveError):
        assert (type(second), str(second)) == (type(engines), str(engines))
        return
    check = cross_check(engines, second=second)
    assert (check.agrees, check.equally_valid) == (True, False)
    assert codes(second) == codes(engines)


@pytest.mark.parametrize(("name", "cause"), [("pbv_reversed", "V1 would add 15 m"), ("well_full_tank", "6 L/s")])
def test_a_worksheet_is_audited_too(name, cause):
    with pytest.raises(wdnkit.SolveError, match=cause):
        wdnkit.hardy_cross(STATES / f"{name}.inp", "average")


def test_a_worksheet_carries_the_audits_doubts():
    sheet = wdnkit.hardy_cross(STATES / "pump_first_point.inp")
    assert sheet.nodes.head_m.max() == approx(55, abs=0.01)
    assert "pump_left_of_curve" in codes(sheet)


def test_rules_act_in_every_scenario_but_as_modelled(write):
    path = write(one_pipe(20, more=(BACKUP_PIPE + OPENERS[1]).format(node="J", pressure=45)))
    assert solve(path, "average").links.flow_lps["Q"] == approx(10)
    assert solve(path).links.flow_lps["Q"] == 0
    assert "rules_ignored" in codes(solve(path))


@pytest.mark.parametrize("starver", STARVERS)
@pytest.mark.parametrize("opener", OPENERS)
def test_a_control_or_a_rule_can_cure_a_zone_without_water(write, starver, opener):
    result = solve(write(with_zone(f"{starver}\n" + (BACKUP_PIPE + opener).format(node="K", pressure=20))), "average")
    assert result.nodes.demand_lps["K"] == approx(10)
    assert result.nodes.head_m["K"] > 50 - hazen_williams(10, 1000, 150, 130) - 0.01


def test_controls_see_a_sustaining_valve_pull_its_inlet_down_to_its_setting(write):
    more = (BACKUP_PIPE + OPENERS[0]).format(node="J", pressure=49.1)
    result = solve(write(with_zone(f"{STARVERS[0]}\n{more}")))
    assert result.nodes.head_m["K"] == approx(50 - hazen_williams(5, 1000, 150, 130), abs=1e-3)


@pytest.mark.parametrize("more", ["", "[TANKS]\nT 60 1 1 6 12 0\n[PIPES]\nS T K 100 150 130"])
def test_a_starving_sustaining_valve_is_named(write, more):
    with pytest.raises(ShortSupply, match="valve V cannot both hold 49 m"):
        solve(write(with_zone(f"{STARVERS[0]}\n{more}")))


def test_a_sustaining_valve_set_above_its_source_only_cuts_off_its_own_zone(write):
    more = "[JUNCTIONS]\nL 0 0\nM 0 50\n[PIPES]\nS K L 10 150 130\n[VALVES]\nV J K 150 PSV 45\nW L M 150 PSV 60"
    result = solve(write(with_zone(more)))
    assert result.nodes.head_m["K"] == approx(50 - hazen_williams(10, 1000, 150, 130), abs=1e-3)
    assert result.nodes.unserved_lps[["K", "M"]].tolist() == approx([0, 50])


def test_an_emitter_on_a_hill_does_not_shut_off_its_zones_supply(write):
    more = "[JUNCTIONS]\nH 90 0\n[PIPES]\nS K H 10 150 130\n[VALVES]\nV J K 150 PRV 30\n[EMITTERS]\nH 5"
    result = solve(write(with_zone(more)))
    assert result.nodes.head_m["K"] == approx(30)
    assert result.links.flow_lps["V"] == approx(10, abs=1e-3)
    assert "emitter_dry" in codes(result)


# Constant-power pumps that are easily stalled, sustaining valves that open and shut, and then a plain run of seeds.
@pytest.mark.parametrize("seed", [9, 59, 65, 132, 149, 164, 168, 170, 224, 382, 403, *range(10, 30)])
def test_awkward_networks_get_the_engines_answer_or_refusal(write, seed):
    path = write(awkward_model(seed))
    scenario = ["as_modelled", "peak_hour", "average"][seed % 3]
    engines = answer_or_refusal(path, scenario, "epanet")
    second = answer_or_refusal(path, scenario, "hardy-cross")
    assert type(second) is type(engines)
    if not isinstance(engines, wdnkit.SolveError):
        check = cross_check(engines, second=second)
        assert check.agrees, check.cause
