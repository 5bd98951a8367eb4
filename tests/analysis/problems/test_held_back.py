"""Hydrants go with the pipe that holds them back, and a remedy lays no more pipe than will help."""

import pytest
from remedy_steps import number, with_steps

import wdnkit
from samples import hazen_williams
from wdnkit.analysis.problems import witnesses

FIRE = '[scenario.fire]\nfactor = 1\nfire_flow = "25 L/s"\n'
PEAK = "[scenario.peak_hour]\nfactor = 1\n"


def streets(**hydrants):
    """Each street is a wide main that hangs from the reservoir by 1 km of 100 mm, named after it."""
    junctions = []
    pipes = []
    for name, number_of_hydrants in hydrants.items():
        pipes.append(f"{name} R {name}0 1000 100 130")
        junctions += [f"{name}{n} 0 0.01" for n in range(number_of_hydrants)]
        pipes += [f"M{name}{n} {name}{n - 1} {name}{n} 10 300 130" for n in range(1, number_of_hydrants)]
    return "\n".join(["[JUNCTIONS]", *junctions, "[RESERVOIRS]", "R 50", "[PIPES]", *pipes, ""])


@pytest.fixture
def run(tmp_path):
    def run_study(text, study=FIRE, **options):
        (tmp_path / "model.inp").write_text(f"{text}[OPTIONS]\nUNITS LPS\n")
        (tmp_path / "study.toml").write_text(f'schema = 1\nnetwork = "model.inp"\n{study}')
        return wdnkit.run(tmp_path / "study.toml", jobs=1, **options)

    return run_study


def pipes_blamed(result):
    """For each failed hydrant, the first pipe of its problem."""
    failed = result.findings[result.findings.rule == "fire_flow"]
    problems = result.problems.set_index("id")
    return {hydrant: problems.cause_elements[problem][0] for hydrant, problem in zip(failed.element, failed.problem)}


def apart(text):
    """Street B gets a reservoir of its own, so that its pipe does not meet A's."""
    return text.replace("B R B0", "B S B0").replace("R 50", "R 50\nS 50")


def test_the_cause_counts_each_pipes_hydrants_and_the_remedy_starts_with_the_most(run):
    assert hazen_williams(25, 1000, 100, 130) > 50  # so every hydrant fails
    first = run(streets(A=3, B=7)).problems.iloc[0]
    assert "Pipe B holds back 7 hydrants, pipe A another 3." in first.cause
    assert [step.split(":")[0] for step in first.remedy_steps] == ["B", "A"]


def test_a_hydrant_that_is_not_solved_again_goes_with_its_own_pipe(run, monkeypatch):
    monkeypatch.setattr(witnesses, "_MOST_HYDRANTS_SOLVED", 1)
    assert pipes_blamed(run(apart(streets(A=3, B=2)))) == {"A0": "A", "A1": "A", "A2": "A", "B0": "B", "B1": "B"}


def test_a_remedy_covers_a_pipe_whose_hydrants_are_not_among_the_weakest(run):
    text = streets(A=70, B=2).replace("A R A0 1000", "A R A0 2000")
    result = run(text)
    first = result.problems.iloc[0]
    assert "32 more errors in fire" in first.remedy  # of 72, after the 40 that the manual promises
    assert run(text, model=with_steps(result.network, first.remedy_steps)).fire_flows["fire"].passed


def test_a_pipe_between_two_fixed_heads_is_not_enlarged(run):
    text = "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 65\nS 35\n[PIPES]\nP1 R J 500 200 130\nP2 J S 500 200 130\n"
    first = run(text, PEAK).problems.iloc[0]  # 30 m/km at any size
    assert not first.remedy_steps
    assert "limit the flow there with a valve" in first.remedy


def test_no_wide_pipe_is_laid_to_win_the_last_centimetres(run):
    """40 L/s runs at 0.81 m/s in 250 mm, and loses 0.28 m in 100 m. J2 has 0.3 m to spare."""
    junctions = "[JUNCTIONS]\nJ1 0 0\nJ2 24.7 40\n[RESERVOIRS]\nR 50\n"
    text = f"{junctions}[PIPES]\nP1 R J1 50 100 130\nP2 J1 J2 50 100 130\n"
    problems = run(text, PEAK).problems
    steps = [step for steps in problems.remedy_steps for step in steps if "diameter" in step]
    assert max(number(step.partition("diameter ")[2]) for step in steps) <= 250


def test_high_ground_below_a_valve_gets_a_booster_on_the_pipe_that_leaves_it(run):
    junctions = "[JUNCTIONS]\nA 0 0\nB 20 1\nC 42 2\nD 44 2\n[RESERVOIRS]\nR 40\n"  # C and D stand above the water
    pipes = "[PIPES]\nP0 R A 100 200 130\nP1 B C 100 200 130\nP2 C D 100 200 130\n"
    first = run(f"{junctions}{pipes}[VALVES]\nV A B 200 PRV 19.9\n", PEAK).problems.iloc[0]
    assert first.remedy_steps[0].startswith("P1: new pump at B")


def test_high_ground_owns_up_to_a_large_loss_on_the_way(run):
    text = "[JUNCTIONS]\nJ 26 20\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 900 150 130\n"
    first = run(text, PEAK).problems.iloc[0]
    assert f"Another {hazen_williams(20, 900, 150, 130):.3g} m of head is lost on the way." in first.cause


def test_a_small_branch_is_not_blamed_where_a_starved_junction_limits_the_fire(run):
    """H has 22 m with no fire, so it limits what the branch to E can give."""
    junctions = "[JUNCTIONS]\nA 0 0\nH 28 1\nE 0 0.1\n[RESERVOIRS]\nR 50\n"
    pipes = "[PIPES]\nP1 R A 1000 150 130\nP2 A H 10 150 130\nP3 A E 500 100 130\n"
    result = run(junctions + pipes, FIRE + PEAK)
    assert result.fire_flows["fire"].hydrants.critical_element["E"] == "H"
    assert "no_hydrant" not in set(result.problems.cause_kind)
