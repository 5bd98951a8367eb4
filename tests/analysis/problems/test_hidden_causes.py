"""Faults that lie off the water's route, where a pipe or the ground could take the blame.

Each is planted, so its element is known, and the model without it passes.
"""

import json
import tomllib

import pytest
from remedy_steps import with_steps

import wdnkit
from reference import bundled
from samples import hazen_williams

PEAK = "[scenario.peak_hour]\nfactor = 1\n"
DAY = f"{PEAK}[scenario.extended]\n"
MAIN = "[PIPES]\nM A B 200 250 130\n"
BACK_LANE = "[PIPES]\nLANE A B 900 60 130\n"
PUMP = "[PUMPS]\nPU R A HEAD K{}\n[CURVES]\nK 40 {}\n"


def town(between, head=50, ground=0, inlet="[PIPES]\nP0 R A 100 300 130\n"):
    """R feeds A, and `between` joins that to B and C, which draw 10 L/s."""
    return (
        f"[JUNCTIONS]\nA 0 0\nB {ground} 5\nC {ground} 5\n[RESERVOIRS]\nR {head}\n"
        f"[PIPES]\nP1 B C 100 250 130\n{inlet}{between}\n[PATTERNS]\n1 1\n[TIMES]\nDURATION 4\n[OPTIONS]\nUNITS LPS\n"
    )


@pytest.fixture
def run(tmp_path):
    def run_study(text, study=PEAK, **options):
        (tmp_path / "model.inp").write_text(text)
        limits = "[limits]\nsmall_pipe_length = false\n"
        (tmp_path / "study.toml").write_text(f'schema = 1\nnetwork = "model.inp"\n{limits}{study}')
        return wdnkit.run(tmp_path / "study.toml", **options)

    return run_study


def the_problem(result):
    problems = result.problems[result.problems.severity == "error"]
    assert len(problems) == 1, problems.cause.tolist()
    return problems.iloc[0]


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ("[PIPES]\nM B A 200 250 130 0 CV\n", "closed_link"),
        ("[VALVES]\nM A B 250 FCV 2 0\n", "valve_setting"),
        ("[VALVES]\nM A B 250 PSV 55 0\n", "valve_setting"),
        ("[VALVES]\nM A B 250 TCV 9000000 0\n", "valve_setting"),
        (f"{MAIN}[CONTROLS]\nLINK M CLOSED AT TIME 2\n", "closed_link"),
    ],
    ids=["check valve", "FCV", "PSV", "TCV", "timer"],
)
def test_a_back_lane_is_not_blamed_for_what_blocks_the_main(run, fault, kind):
    problem = the_problem(run(town(fault + BACK_LANE), DAY))
    assert (problem.cause_kind, problem.cause_elements) == (kind, ["M"])
    assert (problem.remedy_checked, problem.remedy_breaks) == (True, 0)


def test_the_town_passes_with_its_main_clear(run):
    assert run(town(MAIN + BACK_LANE), DAY).passed


def test_a_valve_that_a_timer_turns_down_is_not_high_ground(run):
    problem = the_problem(run(town("[VALVES]\nM A B 250 PRV 40 0\n[CONTROLS]\nLINK M 12 AT TIME 2\n"), DAY))
    assert "valve M down from 40 m to 12 m in extended at 2:00" in problem.cause
    assert "take out the controls" in problem.remedy


def test_a_pump_that_its_pattern_slows_is_not_twinned(run):
    pump = PUMP.format(" PATTERN S", 45) + "[PATTERNS]\nS 1 1 0.6 1\n"
    problem = the_problem(run(town(MAIN, head=0, inlet=pump), DAY))
    assert "slowed pump PU in extended at 2:00" in problem.cause
    assert "clears all 2 errors" in problem.remedy


def test_a_pump_that_a_timer_stops_answers_for_the_standby_main(run):
    standby = "[RESERVOIRS]\nR2 50\n[PIPES]\nS R2 A 900 60 130 0 CV\n[CONTROLS]\nLINK PU CLOSED AT TIME 2\n"
    problem = the_problem(run(town(MAIN, head=0, inlet=PUMP.format("", 45) + standby), DAY))
    assert (problem.cause_kind, problem.cause_elements) == ("stopped_pump", ["PU"])


def test_a_huge_minor_loss_is_named_and_no_pipe_is_laid(run):
    problem = the_problem(run(town("[PIPES]\nM A B 200 250 130 20000\n")))
    assert (problem.cause_kind, problem.remedy_steps) == ("typing_mistake", ["M: minor loss 0"])


def test_an_open_pipe_round_a_reducing_valve_is_closed(run):
    model = town("[VALVES]\nV A B 250 PRV 40 0\n[PIPES]\nM A B 200 250 130 0 {}\n", ground=-50)
    assert the_problem(run(model.format("OPEN"))).remedy_steps == ["M: closed"]
    assert run(model.format("CLOSED")).passed


@pytest.mark.parametrize("head_m", [15, 90])
def test_a_zone_that_a_pump_alone_feeds_gets_another_pump(run, head_m):
    def pumped_town(head_m):
        return town(f"{MAIN}[DEMANDS]\nA 1\n", head=0, inlet=PUMP.format("", head_m))

    study = f"{PEAK}[scenario.static]\n"
    problem = the_problem(run(pumped_town(head_m), study))
    assert "pump PU gives a grade" in problem.cause
    percent, direction = problem.remedy_steps[0].split()[1:3]
    factor = 1 + float(percent.rstrip("%")) / (100 if direction == "more" else -100)
    assert run(pumped_town(head_m * factor), study).passed


def test_a_pump_drawn_backwards_is_one_problem(run):
    pump = PUMP.format("", 45).replace("R A", "A R")
    problem = the_problem(run(town(MAIN, head=0, inlet=pump), f"{PEAK}[scenario.static]\n"))
    assert "wrong way round" in problem.cause


def test_a_new_pipe_does_not_keep_a_mistyped_roughness(run):
    result = run(town("[JUNCTIONS]\nX 0 0\n[PIPES]\nROUGH A X 400 200 6\nM X B 900 75 130\n"))
    problem = result.problems.iloc[0]
    assert hazen_williams(10, 400, 200, 130) < 1  # so its size is not at fault
    assert {"ROUGH: diameter 200 mm", "ROUGH: roughness 130"} <= set(problem.remedy_steps)
    assert run(town(MAIN), model=with_steps(result.network, problem.remedy_steps)).passed


def test_a_remedy_names_the_extended_run_that_it_did_not_repeat(run):
    problem = the_problem(run(town("[PIPES]\nM A B 900 150 130\n"), DAY.replace("factor = 1", "factor = 3")))
    assert problem.remedy.endswith("Not solved again: extended.")


def net3_study(tmp_path, text):
    study = tmp_path / "study.toml"
    study.write_text(f"schema = 1\nnetwork = {json.dumps(str(bundled('Net3')))}\n{text}")
    return wdnkit.run(study)


def test_the_lines_on_the_screen_can_be_pasted_and_keep_the_packs_scenarios(run):
    timed = PUMP.format("", 45) + "[STATUS]\nPU CLOSED\n[CONTROLS]\nLINK PU OPEN AT TIME 1\n"
    tank = "[TANKS]\nT 21.5 16 0 40 60 0\n[PIPES]\nPT T A 300 200 130\n"
    model = town(MAIN, head=0, inlet=timed + tank)
    before = run(model, "", rules="washington")
    assert set(before.findings.query("severity == 'error'").scenario) <= {"peak_hour_low_tanks", "fire_low_tanks"}
    below = wdnkit.summary(before).partition("In a study file:\n")[2].splitlines()
    pasted = "\n".join(below[: next(n for n, line in enumerate(below) if not line.startswith(" "))])
    after = run(model, pasted, rules="washington")
    assert list(after.scenarios) == list(before.scenarios)
    low_tanks = after.scenarios["peak_hour_low_tanks"].result
    assert low_tanks.nodes.head_m["T"] == pytest.approx(21.5, abs=0.01)  # its floor
    assert low_tanks.links.flow_lps["PU"] > 0


def test_a_line_for_a_table_that_the_study_has_keeps_its_labels(tmp_path):
    result = net3_study(tmp_path, '[exempt_from_factors]\nnodes = ["35"]\n[scenario.peak_hour]\nopen = ["20"]\n')
    problems = result.problems.set_index("cause_kind")
    assert tomllib.loads(problems.study_lines["idle_link"])["scenario"]["peak_hour"]["open"] == ["20", "10"]
    assert tomllib.loads(problems.study_lines["bulk_demand"])["exempt_from_factors"]["nodes"] == ["35", "203"]
    assert problems.cause_elements["bulk_demand"] == ["203"]
