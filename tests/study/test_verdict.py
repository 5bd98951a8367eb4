"""Each way that a run can end, and the exit status that goes with it."""

import pytest

import wdnkit
from samples import one_pipe
from wdnkit.solvers.hardy_cross import solver

SOUND = one_pipe(demand=1, length=100)
TOO_LOW = one_pipe(demand=1, length=100, head=20)
# The valve passes 2 L/s: enough for the average day, and too little for the peak hour's 2.5.
STARVED_AT_PEAK = SOUND + "[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 150 FCV 2\n"
AVERAGE = "[scenario.average]"
AVERAGE_AND_PEAK = "[scenario.average]\n[scenario.peak_hour]"


def with_source_raised(network):
    return network.replace(reservoirs=network.reservoirs.assign(head_m=network.reservoirs.head_m + 1))


@pytest.fixture
def second_solver_is_off(monkeypatch):
    """Makes Hardy Cross solve the model with its source a metre too high."""
    solve = solver.solve

    def solve_wrongly(network):
        return solve(with_source_raised(network))

    monkeypatch.setattr(solver, "solve", solve_wrongly)


def ending(cli, path):
    """The verdict, and the exit status without and with --strict."""
    strict = cli("run", path, "--strict", "--json")
    assert wdnkit.run(path).passed == (strict.json["verdict"] == "pass")
    return strict.json["verdict"], cli("run", path).status, strict.status


def test_a_sound_design_passes(cli, study):
    assert ending(cli, study(AVERAGE_AND_PEAK, SOUND)) == ("pass", 0, 0)


def test_warnings_and_advice_do_not_fail_a_design(cli, study):
    path = study(AVERAGE, one_pipe(demand=1, length=50, diameter=125))
    assert set(wdnkit.run(path).findings.severity) == {"warning", "advice"}
    assert ending(cli, path) == ("pass", 0, 0)


def test_one_error_fails_it(cli, study):
    assert ending(cli, study(AVERAGE, TOO_LOW)) == ("fail", 0, 1)


def test_an_error_on_the_model_itself_fails_it(cli, study):
    path = study(AVERAGE + '\n[limits]\nmin_diameter = { value = "200 mm", severity = "error" }', SOUND)
    assert ending(cli, path) == ("fail", 0, 1)


def test_a_scenario_with_no_answer_leaves_it_incomplete(cli, study):
    path = study(AVERAGE_AND_PEAK, STARVED_AT_PEAK)
    assert ending(cli, path) == ("incomplete", 3, 3)
    rules = wdnkit.run(path).rules
    assert set(rules.status[rules.scenario == "peak_hour"]) == {"not run"}
    assert set(rules.status[rules.scenario == "average"]) == {"passed"}


def test_an_error_fails_it_even_if_it_is_incomplete(cli, study):
    path = study(f'[limits]\nmin_pressure = "60 m"\n{AVERAGE_AND_PEAK}', STARVED_AT_PEAK)
    assert ending(cli, path) == ("fail", 3, 3)


def test_a_failed_cross_check_leaves_it_unconfirmed(cli, study, second_solver_is_off):
    assert ending(cli, study(AVERAGE, SOUND)) == ("unconfirmed", 0, 1)


def test_an_error_fails_it_whatever_the_cross_check(cli, study, second_solver_is_off):
    assert ending(cli, study(AVERAGE, TOO_LOW)) == ("fail", 0, 1)


def test_a_failed_hydrant_fails_it(cli, study):
    # The scenario's own fire is small, and passes. Only the hydrant test asks 500 L/s of the 150 mm main.
    path = study('[scenario.fire]\nfire = { J = "1 L/s" }\n[fireflow]\nneeded = "500 L/s"', SOUND)
    errors = wdnkit.run(path).findings.query("severity == 'error'")
    assert errors[["rule", "element"]].to_numpy().tolist() == [["fire_flow", "J"]]
    assert ending(cli, path) == ("fail", 0, 1)


def test_one_failed_cross_check_among_good_ones_leaves_it_unconfirmed(study, monkeypatch):
    solve = solver.solve

    def solve_wrongly_at_peak(network):
        if network.demands.base_lps.sum() > 2:
            network = with_source_raised(network)
        return solve(network)

    monkeypatch.setattr(solver, "solve", solve_wrongly_at_peak)
    result = wdnkit.run(study(AVERAGE_AND_PEAK, SOUND))
    assert [check.agrees for check in result.cross_checks] == [True, False]
    assert result.verdict == "unconfirmed"


@pytest.mark.parametrize(("tolerance", "verdict"), [("1.01 m", "pass"), ("0.99 m", "unconfirmed")])
def test_the_study_sets_how_far_the_solvers_may_differ(study, second_solver_is_off, tolerance, verdict):
    assert wdnkit.run(study(f'{AVERAGE}\n[cross_check]\nhead = "{tolerance}"', SOUND)).verdict == verdict


def test_a_cross_check_that_could_not_be_made_is_no_disagreement(study, monkeypatch):
    def give_up(network):
        raise wdnkit.SolveError("the loops do not balance.")

    monkeypatch.setattr(solver, "solve", give_up)
    result = wdnkit.run(study(AVERAGE, SOUND))
    assert [check.agrees for check in result.cross_checks] == [None]
    assert result.verdict == "pass"


def test_a_missing_answer_comes_before_a_failed_cross_check(study, second_solver_is_off):
    assert wdnkit.run(study(AVERAGE_AND_PEAK, STARVED_AT_PEAK)).verdict == "incomplete"


def test_a_run_over_time_with_an_unanswered_step_leaves_it_incomplete(study):
    model = STARVED_AT_PEAK + "[TIMES]\nDURATION 2\n[PATTERNS]\n1 1 3"
    result = wdnkit.run(study("[scenario.extended]", model))
    assert result.verdict == "incomplete"
    assert "first at 1:00" in result.scenarios["extended"].error
