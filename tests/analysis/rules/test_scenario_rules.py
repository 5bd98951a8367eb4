"""The rules on a solved scenario: where each passes, where it fails, and what it then says."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from samples import hazen_williams, one_pipe
from wdnkit import Builder, SolveError
from wdnkit.analysis.rules.scenario_rules import SolvedScenario

# In `one_pipe`, 10 L/s runs through 1 km of 150 mm pipe.
LOSS_M = hazen_williams(10, 1000, 150, 130)
VELOCITY_MPS = 0.010 / (math.pi * 0.075**2)
DOUBLES_AT_ONE_O_CLOCK = "[PATTERNS]\n1 1 2 0.5\n[TIMES]\nDURATION 2"
CLOSED_TWIN = "[PIPES]\nTWIN R J 1000 150 130 0 CLOSED"
CUT_OFF_CUSTOMER = "[JUNCTIONS]\nOFF 0 2\n[PIPES]\nSHUT J OFF 9 150 130 0 CLOSED"


@pytest.mark.parametrize(
    ("rule", "value", "unit", "element", "towards_failing"),
    [
        ("min_pressure", 50 - LOSS_M, "m", "J", 1),
        ("max_pressure", 50 - LOSS_M, "m", "J", -1),
        ("min_velocity", VELOCITY_MPS, "m/s", "P", 1),
        ("max_velocity", VELOCITY_MPS, "m/s", "P", -1),
        ("min_gradient", LOSS_M, "m/km", "P", 1),
        ("max_gradient", LOSS_M, "m/km", "P", -1),
    ],
)
def test_a_limit_passes_at_the_value_and_fails_just_beyond(check, rule, value, unit, element, towards_failing):
    def under(limit):
        return check(
            one_pipe(), f'{rule} = {{ value = "{limit} {unit}", severity = "error", scenarios = ["average"] }}'
        )

    within_rounding = under(value * (1 + towards_failing * 2e-5))
    assert within_rounding.outcome(rule).status == "passed"
    assert within_rounding.result.verdict == "pass"

    beyond = under(value * (1 + towards_failing * 4e-4))
    assert beyond.outcome(rule).status == "failed"
    assert beyond.result.verdict == "fail"
    finding = beyond.findings(rule).loc[element]
    assert finding.value == approx(value, rel=1e-4)
    assert finding.unit == unit
    assert finding.element_kind == {"J": "junction", "P": "pipe"}[element]


@pytest.mark.parametrize(("limit", "verdict"), [("40.4 m", "pass"), ("40.5 m", "fail")])
def test_a_fire_must_leave_the_fire_pressure(check, limit, verdict):
    assert 40.4 < 50 - hazen_williams(20, 1000, 150, 130) < 40.5
    fire = 'factor = 1\nfire = { J = "10 L/s" }'
    checked = check(one_pipe(), f'fire_pressure = "{limit}"', scenario="fire", scenario_keys=fire)
    assert checked.result.verdict == verdict


@pytest.mark.parametrize(("head", "broken"), [(9.997, {}), (9.99, {"HILL": "error"})])
def test_a_few_millimetres_below_zero_count_as_zero(check, head, broken):
    model = one_pipe(head=head, more="[JUNCTIONS]\nHILL 10\n[PIPES]\nUP J HILL 9 150 130")
    assert check(model, scenario="static").broken("negative_pressure") == broken


def test_a_negative_pressure_is_said_to_be_below_zero(check):
    assert check(one_pipe(head=1)).message("negative_pressure") == "pressure -1.64 m is below zero"


def test_a_valve_set_to_the_limit_in_psi_passes(check):
    def behind_a_valve(setting_psi):
        model = (
            "[JUNCTIONS]\nA 0\nB 0 50\n[RESERVOIRS]\nR 400\n[PIPES]\nP R A 100 8 130\n"
            f"[VALVES]\nV A B 8 PRV {setting_psi}\n[OPTIONS]\nUNITS GPM\n"
        )
        return check(model, 'max_pressure = "80 psi"').broken("max_pressure")

    assert behind_a_valve(80) == {}
    assert behind_a_valve(80.05) == {"B": "error"}


def test_a_minimum_in_kilopascals_gets_no_more_leeway_than_one_in_metres(check):
    limit_kpa = (50 - LOSS_M) * 9.80665 * 1.0004
    assert check(one_pipe(), f'min_pressure = "{limit_kpa} kPa"').broken("min_pressure") == {"J": "error"}


def test_a_heavier_liquid_reaches_a_limit_in_kilopascals_at_less_head(check):
    limit = 'max_pressure = "500 kPa"'
    assert check(one_pipe(), limit).broken("max_pressure") == {}
    brine = check(one_pipe(more="SPECIFIC GRAVITY 1.2"), limit)
    assert brine.findings("max_pressure").limit["J"] == approx(500 / 9.80665 / 1.2, rel=1e-3)


def test_a_pressure_rule_is_not_run_where_nobody_is_served(check):
    outcome = check(one_pipe(demand=0), 'min_pressure = "25 m"').outcome("min_pressure")
    assert (outcome.status, outcome.reason) == ("not run", "no service junction has a pressure")


def test_a_cut_off_customer_does_not_hide_the_low_pressure_of_another(check):
    checked = check(one_pipe(more=CUT_OFF_CUSTOMER), 'min_pressure = "48 m"')
    assert checked.broken("min_pressure") == {"J": "error"}
    assert checked.message("unserved_demand") == "demand of 2 L/s is unserved: no open path leads from a source"


def test_demand_that_the_pressure_cannot_deliver_is_unserved(check):
    pressure_driven = "DEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE 40"
    checked = check(one_pipe(length=0.01, head=10, more=pressure_driven))
    assert checked.result.verdict == "fail"
    # A quarter of the required pressure delivers half of the demand.
    assert checked.message("unserved_demand") == "demand of 5 L/s is unserved: the pressure is too low"


def behind_a_closed_pipe(hydrant):
    builder = Builder().reservoir("R", head="50 m")
    builder.junction("J", demand="1 L/s", hydrant=True)
    builder.junction("OFF", hydrant=hydrant)
    builder.pipe("P", "R", "J", length="9 m", diameter="150 mm", roughness=130)
    builder.pipe("SHUT", "J", "OFF", length="9 m", diameter="150 mm", roughness=130, closed=True)
    return builder.build()


def test_a_cut_off_hydrant_fails_though_it_draws_nothing(check):
    checked = check(behind_a_closed_pipe(hydrant=True), 'min_pressure = "25 m"')
    assert checked.broken("unserved_demand") == {"OFF": "error"}
    assert checked.message("unserved_demand") == "the hydrant is cut off: no open path leads from a source"
    assert checked.broken("min_pressure") == {}


def test_a_cut_off_junction_that_serves_nobody_passes(check):
    assert check(behind_a_closed_pipe(hydrant=False)).result.verdict == "pass"


def test_a_hydrant_may_be_shut_in_while_nothing_is_drawn(check):
    assert check(behind_a_closed_pipe(hydrant=True), scenario="static").result.verdict == "pass"


@pytest.mark.parametrize("scenario", ["peak_hour", "extended"])
def test_a_closed_pipe_is_not_too_slow_but_an_idle_one_is(check, scenario):
    idle = "[JUNCTIONS]\nEND 0\n[PIPES]\nIDLE J END 9 150 130"
    model = one_pipe(more=f"{DOUBLES_AT_ONE_O_CLOCK}\n{CLOSED_TWIN}\n{idle}")
    assert check(model, 'min_velocity = "0.1 m/s"', scenario=scenario).broken("min_velocity") == {"IDLE": "advice"}


def test_a_pipe_that_a_control_closes_is_not_too_slow(check):
    model = one_pipe(more="[PIPES]\nTWIN R J 1000 150 130\n[CONTROLS]\nLINK TWIN CLOSED AT TIME 0")
    assert check(model, 'min_velocity = "0.1 m/s"', scenario="peak_hour").broken("min_velocity") == {}


def test_a_pipe_that_opens_later_is_judged(check):
    model = one_pipe(more=f"{DOUBLES_AT_ONE_O_CLOCK}\n{CLOSED_TWIN}\n[CONTROLS]\nLINK TWIN OPEN AT TIME 1")
    checked = check(model, 'max_velocity = "0.5 m/s"', scenario="extended")
    assert checked.findings("max_velocity").value["TWIN"] == approx(VELOCITY_MPS, rel=1e-3)


def test_a_pipe_rule_is_not_run_without_an_open_pipe(check):
    model = one_pipe(more="[STATUS]\nP CLOSED\n[VALVES]\nV R J 150 TCV 1")
    outcome = check(model, 'max_velocity = "0.1 m/s"').outcome("max_velocity")
    assert (outcome.status, outcome.reason) == ("not run", "no open pipe")


@pytest.mark.parametrize(
    ("rule", "limit", "message"),
    [
        ("min_pressure", "45 m", "pressure 40.5 m at 1:00 is below 45 m"),
        ("max_pressure", "49 m", "pressure 49.3 m at 2:00 is above 49 m"),
        ("max_velocity", "1 m/s", "velocity 1.13 m/s at 1:00 is above 1 m/s"),
        ("min_velocity", "2 m/s", "highest velocity 1.13 m/s at 1:00 is below 2 m/s"),
        ("max_gradient", "9 m/km", "gradient 9.55 m/km at 1:00 is above 9 m/km"),
    ],
)
def test_an_extended_run_is_judged_at_its_worst_moment(check, rule, limit, message):
    checked = check(one_pipe(more=DOUBLES_AT_ONE_O_CLOCK), f'{rule} = "{limit}"', scenario="extended")
    assert checked.message(rule) == message


def test_a_steady_finding_has_no_moment(check):
    checked = check(one_pipe(), 'min_velocity = "2 m/s"', scenario="peak_hour")
    assert checked.message("min_velocity") == "velocity 1.41 m/s is below 2 m/s"
    assert checked.findings("min_velocity").time_s.isna().all()


def test_a_run_that_stopped_early_can_fail_a_rule_but_never_pass_one(check):
    limits = 'min_pressure = "45 m"\nmax_pressure = "70 m"\nmin_velocity = "2 m/s"'
    result = check(one_pipe(more=DOUBLES_AT_ONE_O_CLOCK), limits, scenario="extended").result
    run = result.scenarios["extended"]
    stopped = SolvedScenario(run.name, run.kind, replace(run.result, converged=False), run.service)
    statuses = {outcome.rule: outcome.status for outcome in result.study.judge.scenario_outcomes(stopped)}
    assert statuses["min_pressure"] == "failed"
    assert statuses["max_pressure"] == "not run"
    assert statuses["min_velocity"] == "not run"  # the peak may have been still to come


def test_no_rule_passes_in_a_scenario_without_an_answer(check, monkeypatch):
    def refuse(*arguments):
        raise SolveError("no balance")

    monkeypatch.setattr("wdnkit.study.run.solve_steady", refuse)
    rules = check(one_pipe(), 'min_pressure = "25 m"').result.rules
    assert rules.rule.tolist() == ["unserved_demand", "negative_pressure", "min_pressure"]
    assert set(rules.status) == {"not run"}


def test_a_check_valve_that_never_opens_leaves_its_pipe_too_slow(check):
    model = one_pipe(more=f"{DOUBLES_AT_ONE_O_CLOCK}\n[PIPES]\nBACK J R 1000 150 130 0 CV")
    assert check(model, 'min_velocity = "0.1 m/s"', scenario="extended").broken("min_velocity") == {"BACK": "advice"}
