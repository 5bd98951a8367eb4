"""What an extended run reports, and how it goes past a step that has no answer."""

import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import wdnkit
from reference import Epanet
from samples import FAULTS, ROOT, codes, hazen_williams, one_pipe
from wdnkit.errors import SolveError
from wdnkit.solvers.epanet import failed_steps
from wdnkit.solvers.epanet.session import Session

STATES = FAULTS / "states"
HOUR = 3600
both_engines = pytest.mark.parametrize("engine", ["epanet", "wntr"])


def state_file(name):
    return STATES / f"{name}.inp"


def text_with(name, more):
    return state_file(name).read_text().replace("[END]", more)


def message(holder, code):
    (found,) = [notice.message for notice in holder.notices if notice.code == code]
    return found


def starved(pattern, source="[RESERVOIRS]\nS 50", hours=4):
    """K draws 3 L/s times the pattern, through a valve that passes 4."""
    return (
        f"[JUNCTIONS]\nJ 0 0\nK 0 3 d\n{source}\n[PIPES]\nP S J 100 150 130\n[VALVES]\nV J K 100 FCV 4\n"
        f"[PATTERNS]\nd {pattern}\n[TIMES]\nDURATION {hours}\n[OPTIONS]\nUNITS LPS\n"
    )


def wdnkit_process(*arguments):
    command = [sys.executable, "-m", "wdnkit", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)


# Guards that must not change the answer


@both_engines
def test_a_junction_that_was_cut_off_draws_its_own_demand_again(engine):
    run = wdnkit.simulate(state_file("phantom_demand"), engine=engine)
    assert run.demand_lps["B"].tolist() == approx([2, 0, 2, 3, 2], abs=1e-3)
    assert "first at 1:00: 7.2 m3 is unserved" in message(run, "isolated")


def test_a_study_of_that_junction_fails_only_for_the_hour_cut_off():
    result = wdnkit.run(state_file("phantom_demand"))
    errors = result.findings[result.findings.severity == "error"]
    assert result.verdict == "fail"
    assert errors[["rule", "time_s"]].to_numpy().tolist() == [["unserved_demand", HOUR]]
    assert result.scenarios["extended"].result.flow_lps["P1"].tolist() == approx([2, 0, 2, 3, 2], abs=1e-3)


@both_engines
def test_a_rule_sees_a_junction_lose_pressure_and_opens_the_backup(engine):
    path = state_file("backup_rule")
    study_run = wdnkit.run(path, engine=engine).scenarios["extended"].result
    for run in (wdnkit.simulate(path, engine=engine), study_run):
        assert run.nodes.unserved_time_s["B"] == approx(0.5 * math.pi * 9 / 0.005, abs=2)
        assert run.demand_lps["B"].tolist() == approx([5] * 5, abs=1e-3)
        assert run.pressure_m["B"].iloc[-1] == approx(60 - hazen_williams(5, 110, 150, 120), abs=0.01)


@both_engines
def test_a_rule_makes_a_valve_regulate_again(engine):
    path = state_file("rule_active")
    study_run = wdnkit.run(path, engine=engine).scenarios["extended"].result
    for run in (wdnkit.simulate(path, engine=engine), study_run):
        assert run.pressure_m["B"].tolist() == approx([109.92, 30, 30, 30], abs=0.01)


# Steps that have no answer


@both_engines
def test_a_step_that_a_valve_starves_has_no_numbers_and_the_run_goes_on(engine):
    run = wdnkit.simulate(state_file("psv_later"), engine=engine, allow_partial=True)
    pressure_m = 50 - hazen_williams(10, 1300, 200, 110)
    assert run.pressure_m["D"].tolist() == approx([pressure_m, math.nan, pressure_m], abs=0.01, nan_ok=True)
    for table in (run.pressure_m, run.demand_lps, run.flow_lps, run.age_h):
        assert table.loc[HOUR].isna().all()
    assert run.nodes.min_pressure_m["D"] == approx(pressure_m, abs=0.01)
    assert run.links.max_flow_lps["V"] == approx(10, abs=0.01)
    assert not run.nodes.isolated.any()
    assert (run.converged, run.stopped_early, run.end_s, run.gaps) == (False, False, 2 * HOUR, ((HOUR, 2 * HOUR),))
    assert "for 1:00 h in all, first at 1:00. At 1:00, valve V cannot" in message(run, "stopped_early")
    assert "levels_in_doubt" not in codes(run)


def test_such_a_run_is_never_complete_and_is_not_said_to_have_stopped(cli, study):
    with pytest.raises(SolveError, match="valve V"):
        wdnkit.simulate(state_file("psv_later"))
    ran = cli("simulate", state_file("psv_later"))
    assert ran.status == 3
    assert "INCOMPLETE" in ran.out
    assert "stopped" not in ran.out.lower()

    ran = cli("run", study("[scenario.extended]", state_file("psv_later").read_text()), "--json", "--out", "results")
    assert (ran.status, ran.json["verdict"]) == (3, "incomplete")
    assert "valve V" in ran.json["scenarios"][0]["error"]
    assert "passed" not in {rule["status"] for rule in ran.json["rules"] if rule["scenario"] == "extended"}


def test_a_failure_at_time_zero_does_not_hide_the_rest(cli, write, study):
    path = write(starved("2 1 1 2 2"))
    run = wdnkit.simulate(path, allow_partial=True)
    assert run.flow_lps["V"].tolist() == approx([math.nan, 3, 3, math.nan, math.nan], abs=1e-3, nan_ok=True)
    assert [run.has_answer_at(hour * HOUR) for hour in range(5)] == [False, True, True, False, False]
    assert "for 2:00 h in all, first at 0:00" in message(run, "stopped_early")
    assert "no_answer" not in codes(run)
    assert not run.start.converged
    assert not run.start.nodes.isolated.any()

    ran = cli("simulate", path, "--json", "--out", "day.xlsx")
    assert ran.status == 3
    assert {node["head_m"] for node in ran.json["nodes"]} == {None}
    assert {link[key] for link in ran.json["links"] for key in ("flow_lps", "headloss_m", "status")} == {None}
    assert cli("run", study("[scenario.extended]", starved("2 1 1 2 2")), "--out", "results").status == 3


def test_a_run_with_no_answer_at_all_raises_the_cause(write):
    with pytest.raises(SolveError, match="valve V passes at most 4 L/s"):
        wdnkit.simulate(write(starved("2")), allow_partial=True)


def test_a_failure_at_the_last_moment_counts(write):
    run = wdnkit.simulate(write(starved("1 1 1 1 2")), allow_partial=True)
    assert not run.converged
    assert "no answer at 4:00" in message(run, "stopped_early")


def test_each_cause_is_named_once_whatever_its_figures(write):
    second = "[JUNCTIONS]\nL 0 3 e\n[VALVES]\nW J L 100 FCV 4\n[PATTERNS]\ne 1 1 1 2 1\n"
    run = wdnkit.simulate(write(starved("1 2 3 1 1") + second), allow_partial=True)
    assert "3:00 h in all, first at 1:00. At 1:00, valve V" in message(run, "stopped_early")
    assert "1:00 h in all, first at 3:00: valve W" in message(run, "no_answer")


def test_tank_levels_after_a_step_with_no_answer_are_called_estimates(write):
    run = wdnkit.simulate(write(starved("1 2 1 1 1", "[TANKS]\nS 40 4 0 5 10 0")), allow_partial=True)
    assert np.isnan(run.tank_level_m["S"][HOUR])
    assert "After 1:00 the level of tank S" in message(run, "levels_in_doubt")


def test_a_step_with_no_answer_uses_no_energy(write):
    source = "[JUNCTIONS]\nS 0 0\n[RESERVOIRS]\nR 0\n[PUMPS]\nU R S HEAD c\n[CURVES]\nc 3 30"
    run = wdnkit.simulate(write(starved("1 1.5 1 1 1", source)), allow_partial=True)
    power_kw = 9.80665 * 0.003 * 30 / 0.75
    assert run.pumps.loc["U", ["hours_on", "energy_kwh"]].tolist() == approx([3, 3 * power_kw], rel=2e-3)


def cannot_balance_during(monkeypatch, hours):
    balance = Session.balance

    def balance_or_fail(session, **options):
        attempt = balance(session, **options)
        if session.time_s // HOUR in hours:
            raise SolveError("the engine cannot balance the network.")
        return attempt

    monkeypatch.setattr(Session, "balance", balance_or_fail)


def test_a_run_goes_on_past_a_step_that_cannot_balance(write, monkeypatch):
    cannot_balance_during(monkeypatch, [2])
    run = wdnkit.simulate(write(starved("1")), allow_partial=True)
    assert run.flow_lps["V"].tolist() == approx([3, 3, math.nan, 3, 3], abs=1e-3, nan_ok=True)
    assert "At 2:00, the engine cannot balance" in message(run, "stopped_early")


def test_a_run_that_never_balances_again_stops_and_says_so(cli, write, monkeypatch):
    cannot_balance_during(monkeypatch, range(2, 10))
    monkeypatch.setattr(failed_steps, "_MOST_SLOW_FAILURES_IN_A_ROW", 3)
    ran = cli("simulate", write(starved("1", hours=9)))
    assert ran.status == 3
    assert "STOPPED EARLY" in ran.out
    assert "first at 2:00, and stopped at 5:00 of 9:00 h" in ran.out


def test_a_time_with_no_answer_is_not_confirmed_by_another(cli):
    ran = cli("compare", state_file("psv_later"), "--scenario", "extended", "--at", "1:00", "--json")
    assert ran.status != 0
    assert not any(check["agrees"] for check in ran.json["cross_checks"])


# Time steps


@both_engines
@pytest.mark.parametrize("step", ["HYDRAULIC", "PATTERN", "REPORT"])
def test_steps_under_ten_seconds_run_with_age_and_rules(write, engine, step):
    rule = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 0:00:30\nTHEN PIPE P1 STATUS IS CLOSED\n"
    path = write(text_with("short_step", rule).replace("HYDRAULIC TIMESTEP", f"{step} TIMESTEP"))
    run = wdnkit.simulate(path, engine=engine)
    assert run.nodes.unserved_time_s["J"] == approx(30, abs=1)
    assert run.age_h["J"].iloc[-1] == approx(1 / 60, abs=1e-3)


def test_the_model_with_a_step_of_five_seconds_runs():
    run = wdnkit.simulate(state_file("short_step"))
    assert run.pressure_m["J"][60] == approx(50 - hazen_williams(10, 200, 200, 120), abs=0.001)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no SIGINT to one process")
def test_ctrl_c_stops_a_long_run_of_short_steps(write):
    path = write(state_file("short_step").read_text().replace("DURATION 0:01", "DURATION 1000"))
    program = (
        "import signal, sys, wdnkit\n"
        "from wdnkit.solvers.epanet.project import Project\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "start = Project.start_quality\n"
        "Project.start_quality = lambda project: (start(project), print('started', flush=True))\n"
        "wdnkit.simulate(sys.argv[1])"
    )
    command = [sys.executable, "-c", program, str(path)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(timeout=0.5)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=20)[1]
        finally:
            process.kill()


# What a run says


def test_the_highest_age_is_over_every_step(write):
    run = wdnkit.simulate(state_file("age_report_step"))
    assert run.nodes.max_age_h["J"] == approx(14.18, abs=0.01)
    assert run.age_h["J"].max() == approx(11.85, abs=0.01)


def test_the_lowest_and_highest_chlorine_are_in_json_tables_and_text(cli, write, tmp_path):
    travel_days = 3000 * math.pi / 4 * 0.15**2 / 0.002 / 86_400
    arriving = math.exp(-travel_days)
    ran = cli("simulate", state_file("chlorine"), "--quality", "model", "--json")
    junction = ran.json["nodes"][0]
    assert (junction["min_quality"], junction["min_quality_time_s"]) == (0, 0)
    assert [junction["late_min_quality"], junction["max_quality"]] == approx([arriving] * 2, abs=0.005)

    ran = cli("simulate", state_file("chlorine"), "--quality", "model", "--out", "tables")
    assert "Chlorine (mg/L)" in ran.out
    assert "lowest at A (0 mg/L at 0:00), and highest at A (0.736 mg/L" in ran.out
    assert "min_quality" in (tmp_path / "tables" / "nodes.csv").read_text()


def test_a_dip_in_chlorine_between_two_reports_is_found(write):
    more = (
        "[QUALITY]\nJ 1\nR 1\n[SOURCES]\nR CONCEN 1 dose\n[PATTERNS]\ndose 1 1 0.2 1 1 1 1\n"
        "[OPTIONS]\nQUALITY Chlorine mg/L\n[TIMES]\nDURATION 6\nREPORT TIMESTEP 6"
    )
    run = wdnkit.simulate(write(one_pipe(length=100, more=more)), quality="model")
    assert run.quality["J"].min() == approx(1, abs=0.01)
    assert run.nodes.loc["J", ["min_quality", "min_quality_time_s"]].tolist() == approx([0.2, 3 * HOUR], abs=0.01)


def test_a_trace_has_its_extremes_too(write):
    run = wdnkit.simulate(write(one_pipe(more="QUALITY TRACE R\n[TIMES]\nDURATION 4")), quality="model")
    assert run.nodes.max_quality["J"] == approx(100)
    assert message(run, "quality_range").startswith("Water from R")


def test_asking_for_the_quality_of_a_model_that_has_none_is_not_ignored():
    assert "no_quality" in codes(wdnkit.simulate(state_file("spill"), quality="model"))


@both_engines
def test_a_spill_is_reported_and_closes_the_water_balance(engine):
    run = wdnkit.simulate(state_file("spill"), engine=engine)
    with Epanet(state_file("spill")) as epanet:
        inflow_lps = epanet.steps().demand_lps["T"]
    flowed_in_m3 = inflow_lps.to_numpy()[:-1] @ np.diff(inflow_lps.index) / 1000
    assert run.nodes.max_spill_lps["T"] == approx(16.8, abs=0.05)
    assert run.nodes.spilled_m3["T"] == approx(flowed_in_m3 - 2 * math.pi * 25, abs=0.1)
    assert "16.8 L/s spills" in message(run, "tank_overflow")


def test_a_tank_that_could_overflow_and_does_not_raises_no_alarm(write):
    run = wdnkit.simulate(write(state_file("spill").read_text().replace("DURATION 24", "DURATION 2")))
    assert "tank_overflow" not in codes(run)


@pytest.mark.slow
def test_the_older_engine_prints_nothing_before_the_json():
    printed = wdnkit_process("simulate", state_file("spill"), "--engine", "wntr", "--json").stdout
    assert json.loads(printed)["converged"] is True


def test_pressure_driven_supply_that_falls_to_zero_is_reported():
    run = wdnkit.simulate(state_file("pda_shortfall"))
    given_m3 = (4 - run.tank_level_m["T"].iloc[-1]) * math.pi * 25
    said = message(run, "demand_shortfall")
    assert "Supply at A falls to zero" in said
    assert f"{0.015 * 6 * HOUR - given_m3:.1f} m3 is unserved" in said
    assert run.nodes.unserved_lps["A"] == approx(15, abs=0.01)


def test_pressure_driven_demand_that_is_met_raises_no_alarm(write):
    run = wdnkit.simulate(write(one_pipe(more="DEMAND MODEL PDA\nREQUIRED PRESSURE 20\n[TIMES]\nDURATION 2")))
    assert "demand_shortfall" not in codes(run)


def test_negative_pressure_later_in_a_run_is_reported(write):
    run = wdnkit.simulate(write(one_pipe(more="[PATTERNS]\n1 1 6 1\n[TIMES]\nDURATION 2")))
    assert f"{50 - hazen_williams(60, 1000, 150, 130):.3g} m at J at 1:00" in message(run, "negative_pressure")


def test_the_demand_charge_is_reported():
    run = wdnkit.simulate(state_file("demand_charge"))
    assert run.pumps.demand_charge["U"] == approx(90, abs=0.2)
    assert "adds 89.9" in message(run, "demand_charge")


def two_pumps(demands, more=""):
    """Each has its own junction, and a curve that ends at 30 L/s."""
    return (
        "[JUNCTIONS]\nA 0 10 a\nB 0 10 b\n[RESERVOIRS]\nR 20\n[PUMPS]\nU1 R A HEAD c\nU2 R B HEAD c\n"
        f"[CURVES]\nc 5 40\nc 10 38\nc 20 30\nc 30 15\n[PATTERNS]\n{demands}\n[TIMES]\nDURATION 3\n"
        f"[OPTIONS]\nUNITS LPS\n{more}"
    )


def test_the_demand_charge_is_on_the_joint_peak_of_the_pumps(write):
    run = wdnkit.simulate(write(two_pumps("a 2 1\nb 1 2", "[ENERGY]\nDEMAND CHARGE 10")))
    joint_peak_kw = 9.80665 * (0.020 * 30 + 0.010 * 38) / 0.75
    assert run.pumps.demand_charge.sum() == approx(10 * joint_peak_kw, rel=2e-3)


def test_a_later_doubt_about_another_pump_is_not_lost(write):
    run = wdnkit.simulate(write(two_pumps("a 3.2 3.2 3.2 0.2\nb 1 1 3.2 1")))
    said = [(notice.code, notice.element, notice.message[-5:-1]) for notice in run.notices if "curve" in notice.code]
    assert said == [
        ("pump_past_curve", "U1", "0:00"),
        ("pump_past_curve", "U2", "2:00"),
        ("pump_left_of_curve", "U1", "3:00"),
    ]


def test_a_later_doubt_about_another_valve_is_not_lost(write):
    text = (
        "[JUNCTIONS]\nJ 0 0\nK 0 1\nL 0 5 d\n[RESERVOIRS]\nR 50\nS 30\n[PIPES]\nP R J 100 150 130\n"
        "Q S L 100 150 130\n[VALVES]\nV J K 100 FCV 4\nW J L 100 FCV 4\n[PATTERNS]\nd 1 0.2\n"
        "[CONTROLS]\nLINK Q CLOSED AT TIME 1\n[TIMES]\nDURATION 1\n[OPTIONS]\nUNITS LPS\n"
    )
    run = wdnkit.simulate(write(text))
    assert [notice.element for notice in run.notices if notice.code == "valve_short"] == ["V", "W"]
