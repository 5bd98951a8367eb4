"""A PASS says what it did not judge, and a run with an unanswered hydrant or outage is no PASS."""

from dataclasses import replace

import pytest

import wdnkit
from samples import FAULTS, one_pipe
from wdnkit.report.html.page import report_html
from wdnkit.report.terminal.run_summary import check_lines, verdict_text
from wdnkit.solvers.hardy_cross import solver

SOUND = one_pipe(demand=1, length=100)
NO_CUSTOMER = one_pipe(demand=0, length=100, head=17)
TWO = SOUND + "[JUNCTIONS]\nK 0 1\n[PIPES]\nJK J K 100 150 130\n"
# The valve passes 2 L/s: enough for K's average day, and too little for its peak hour.
STARVED_AT_PEAK = SOUND + "[JUNCTIONS]\nK 0 1.5\n[VALVES]\nV J K 150 FCV 2\n"
AVERAGE = "[scenario.average]\n"


def reasons(result):
    return {gap.subject: gap.reason for gap in result.not_judged}


def passed_rules(result):
    (line,) = [line for line in verdict_text(result).splitlines() if line.startswith("Rules passed: ")]
    return line.removeprefix("Rules passed: ").split(", ")


def test_a_run_that_judges_everything_adds_nothing(write):
    result = wdnkit.run(write(TWO))
    assert result.passed
    assert result.not_judged == ()
    assert "Not judged" not in verdict_text(result) + report_html(result)


@pytest.mark.parametrize(
    ("keys", "model", "subject", "reason"),
    [
        (AVERAGE, NO_CUSTOMER, "min_pressure", "the model has no service junction"),
        (f'rules = "texas"\n{AVERAGE}', SOUND, "max_velocity", "no limit is set"),
        (f"{AVERAGE}[limits]\nmin_pressure = false", SOUND, "min_pressure", "no limit is set"),
        (f'rules = "nbr-12218"\n{AVERAGE}', SOUND, "max_pressure", "no static scenario"),
        ("[scenario.static]", SOUND, "min_pressure", "no scenario that it applies in"),
        (AVERAGE, SOUND, "fire_pressure", "no scenario has a fire"),
        (AVERAGE, SOUND, "fire_flow", "no scenario has a fire"),
        (AVERAGE, SOUND, "peak_hour", "no such scenario"),
        ('[scenario.fire]\nfire = { J = "1 L/s" }', TWO, "fire_flow", "a fire was tried only at J"),
        (
            f'rules = "none"\n{AVERAGE}[limits]\nmax_velocity = {{ value = "1 m/s", material = "PVC" }}',
            SOUND,
            "max_velocity",
            "its limits select no pipe",
        ),
    ],
)
def test_a_pass_names_what_judged_nothing(study, keys, model, subject, reason):
    result = wdnkit.run(study(keys, model))
    assert result.passed
    assert reasons(result)[subject] == reason
    second_line = verdict_text(result).splitlines()[1]
    assert subject in second_line
    assert reason in second_line
    assert subject not in passed_rules(result)


def test_a_rule_with_a_limit_for_only_some_says_how_many_had_none(study):
    keys = f'rules = "none"\n{AVERAGE}[zones]\nz = ["J"]\n[limits]\nmin_pressure = {{ value = "9 m", zone = "z" }}'
    text = verdict_text(wdnkit.run(study(keys, TWO)))
    assert "Not judged in full: min_pressure (no limit for 1 of 2 service junctions)" in text


def test_a_customer_that_is_cut_off_while_it_draws_nothing_is_named(study):
    result = wdnkit.run(study(f'{AVERAGE}close = ["JK"]\ndemands = {{ K = "0 L/s" }}', TWO))
    assert result.passed
    assert reasons(result)["min_pressure"] == "K cut off in average"


def test_hydrants_that_were_not_all_tested_are_named(write):
    assert reasons(wdnkit.run(write(TWO), fire_sweep=False)) == {"fire_flow": "a fire was tried only at K"}


def test_a_cross_check_that_could_not_be_made_is_named(write, monkeypatch):
    def give_up(network):
        raise wdnkit.SolveError("the loops do not balance.")

    monkeypatch.setattr(solver, "solve", give_up)
    assert reasons(wdnkit.run(write(SOUND)))["cross_check"].startswith("could not be made in average")


def test_a_length_rule_with_no_pipe_of_its_sizes_has_not_passed(write):
    assert "small_pipe_length" not in passed_rules(wdnkit.run(write(SOUND)))


def test_an_emitter_at_17_m_fails():
    result = wdnkit.run(FAULTS / "verdicts" / "nodemand.inp")
    assert result.verdict == "fail"
    assert set(result.findings.query("severity == 'error'").rule) == {"min_pressure"}


def test_the_verdict_mentions_the_demand_that_an_outage_cuts_off(cli):
    path = FAULTS / "verdicts" / "outage.toml"
    harm = "1 of 4 cut off demand, up to 15 L/s with P1 out"  # the only main to three customers of 5 L/s
    first_line, second_line = cli("run", path).out.splitlines()[:2]
    assert first_line.startswith("PASS")
    assert "demand is cut off in 1 outage" in first_line
    assert harm in second_line
    assert {"subject": "outages", "reason": harm, "wholly": True} in cli("run", path, "--json").json["not_judged"]
    assert harm in report_html(wdnkit.run(path)).partition("</header>")[0]


def test_it_mentions_low_pressure_too(study):
    # Alone, the 50 mm main loses 31 m at 2.2 L/s.
    model = one_pipe(demand=2.2, more="[PIPES]\nTHIN R J 1000 50 130")
    result = wdnkit.run(study(f"{AVERAGE}[outages]\n[limits]\nsmall_pipe_length = false", model))
    assert reasons(result)["outages"] == "1 of 2 leave pressure too low"


@pytest.mark.parametrize(
    ("keys", "more", "subject", "reason"),
    [
        ('[outages]\nscenario = "peak_hour"', "", "outages", "peak_hour has no answer"),
        ("[outages]", "[DEMANDS]\nK 3\n[PIPES]\nJK J K 100 150 130", "outages", "no answer with JK out"),
        ("[fireflow]", "", "fire_flow", "the hydrant test has no answer"),
    ],
)
def test_an_analysis_with_no_answer_leaves_the_run_incomplete(cli, study, keys, more, subject, reason):
    path = study(AVERAGE + keys, STARVED_AT_PEAK + more)
    result = wdnkit.run(path)
    assert result.verdict == "incomplete"
    assert (subject, reason) in [gap[:2] for gap in result.not_judged]
    ran = cli("run", path)
    assert ran.status == 3
    assert "not every scenario" not in ran.out


def test_one_hydrant_with_no_answer_leaves_it_incomplete(write):
    result = wdnkit.run(write(TWO))
    fire = result.fire_flows["fire"]
    unanswered = replace(fire, hydrants=fire.hydrants.assign(limited_by=["max_flow", "no_answer"]))
    assert replace(result, fire_flows={"fire": unanswered}).verdict == "incomplete"


def test_two_valid_answers_are_explained_and_kept_out_of_the_figures(study):
    result = wdnkit.run(study(AVERAGE, SOUND))
    (same,) = result.cross_checks
    other = replace(same, scenario="peak_hour", max_head_diff_m=7.0, cause="Two statuses fit valve V.")
    assert check_lines([same, other], result.network.display()) == [
        "Cross-check: Hardy Cross agrees in 1 of 2: heads within 0.0001 m, flows within 0.0001 L/s",
        "Cross-check: both answers are valid in peak_hour: Two statuses fit valve V.",
    ]
    assert "Two statuses fit valve V." in report_html(replace(result, cross_checks=(same, other)))
