"""Each kind of cause, on a network small enough to work by hand, and each remedy against a fresh run."""

import json

import pytest
from pytest import approx
from remedy_steps import number, with_steps

import wdnkit
from reference import bundled
from samples import hazen_williams, one_pipe

PEAK = "[scenario.peak_hour]\nfactor = 1\n"


def street(elevations=(0, 0, 0), demands=(5, 5, 5), diameters=(200, 200, 200), head=50, first="P1 R J1", more=""):
    """R, J1, J2 and J3 in a row, 500 m apart."""
    junctions = [f"J{n} {z} {q}" for n, (z, q) in enumerate(zip(elevations, demands), start=1)]
    pipes = [f"{ends} 500 {size} 130" for ends, size in zip((first, "P2 J1 J2", "P3 J2 J3"), diameters) if ends]
    lines = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", f"R {head}", "[PIPES]", *pipes, more, "[OPTIONS]", "UNITS LPS"]
    return "\n".join(lines) + "\n"


@pytest.fixture
def run(tmp_path):
    def run_study(model, study=PEAK, **options):
        (tmp_path / "model.inp").write_text(model)
        (tmp_path / "study.toml").write_text(f'schema = 1\nnetwork = "model.inp"\n{study}')
        return wdnkit.run(tmp_path / "study.toml", **options)

    return run_study


@pytest.fixture
def mended(tmp_path):
    def run_with_remedy(result, problem):
        return wdnkit.run(tmp_path / "study.toml", model=with_steps(result.network, problem.remedy_steps))

    return run_with_remedy


def errors_of(result):
    return result.findings[result.findings.severity == "error"]


def test_the_pipe_that_loses_the_head_is_named_with_its_loss_and_priced(run, mended):
    result = run(street(demands=(5, 5, 25), diameters=(250, 110, 250)))
    first = result.problems.iloc[0]
    assert (first.cause_kind, first.cause_elements) == ("head_loss", ["P2"])
    assert f"loses {hazen_williams(30, 500, 110, 130):.3g} m" in first.cause
    assert set(first.rules) >= {"min_pressure", "max_gradient", "max_velocity"}
    assert first.remedy_steps == ["P2: diameter 200 mm"]
    assert first.remedy_cost == approx(500 * 97)  # the default catalogue's price of DN200
    assert first.remedy_clears == len(errors_of(result))
    assert mended(result, first).passed


def test_the_studys_catalogue_prices_a_remedy(run, tmp_path):
    (tmp_path / "sizes.csv").write_text("name,diameter_mm,cost_per_m\nA,180,11\nB,400,50\n")
    result = run(street(demands=(5, 5, 25), diameters=(250, 110, 250)), f'{PEAK}[size]\ncatalogue = "sizes.csv"')
    assert result.problems.remedy_cost[0] == approx(500 * 11)
    assert "the catalogue's prices" in result.problems.remedy[0]


def test_high_ground_is_not_blamed_on_pipes_and_gets_a_booster(run, mended):
    result = run(street(elevations=(10, 20, 30)))
    first = result.problems.iloc[0]
    assert (first.cause_kind, first.cause_elements) == ("high_ground", ["J3"])
    assert "leaves 20 m before any loss" in first.cause
    assert "booster" in first.remedy
    assert mended(result, first).passed


def test_low_ground_gets_a_reducing_valve(run, mended):
    result = run(street(elevations=(60, 35, 20), head=100), f"{PEAK}[scenario.static]")
    first = result.problems.iloc[0]
    assert first.cause_kind == "low_ground"
    assert "ground below 30 m" in first.cause
    assert mended(result, first).passed


def valve(kind, setting):
    return f"[JUNCTIONS]\nV_IN 0 0\n[PIPES]\nP0 R V_IN 10 300 130\n[VALVES]\nV V_IN J1 200 {kind} {setting} 0"


@pytest.mark.parametrize("setting", [15, 85])
def test_a_reducing_valve_that_is_set_wrongly_is_reset(run, mended, setting):
    result = run(street(head=100, first="", more=valve("PRV", setting)))
    first = result.problems.iloc[0]
    assert "valve V" in first.cause
    assert 25 < number(first.remedy_steps[0].removeprefix("V: setting ")) < 70
    assert mended(result, first).passed


def test_a_throttled_valve_is_the_cause_of_the_head_that_it_loses(run):
    first = run(street(first="", more=valve("TCV", 3000))).problems.iloc[0]
    assert (first.cause_kind, first.cause_elements, first.remedy_breaks) == ("valve_setting", ["V"], 0)
    assert "clears all 3 errors" in first.remedy


def test_a_pump_past_its_curve_is_twinned(run):
    pump = "[PUMPS]\nPU R J1 HEAD C\n[CURVES]\nC 0 50\nC 5 46\nC 10 40\nC 12 33"
    first = run(street(head=0, first="", more=pump)).problems.iloc[0]
    assert (first.cause_kind, first.cause_elements) == ("weak_pump", ["PU"])
    assert "past the end of its curve" in first.cause
    assert "clears all 3 errors" in first.remedy


def test_a_slowed_pump_is_run_at_full_speed(run, mended):
    result = run(street(head=5, first="", more="[PUMPS]\nPU R J1 HEAD C SPEED 0.6\n[CURVES]\nC 20 40"))
    assert result.problems.remedy_steps[0] == ["PU: speed 1"]
    assert mended(result, result.problems.iloc[0]).passed


def test_a_mistyped_roughness_is_called_one(run, mended):
    result = run(street().replace("P2 J1 J2 500 200 130", "P2 J1 J2 500 200 13"))
    first = result.problems.iloc[0]
    assert (first.cause_kind, first.remedy_steps) == ("typing_mistake", ["P2: roughness 130"])
    assert mended(result, first).passed


def test_a_link_that_a_scenario_closes_is_named_and_not_reopened(run):
    first = run(street(), '[scenario.repair]\nclose = ["P2"]').problems.iloc[0]
    assert (first.cause_kind, first.cause_elements) == ("cut_off", ["P2"])
    assert "pipe P2 out of service" in first.cause
    assert not first.remedy_checked
    assert first.remedy.endswith("Not tried.")


def test_a_zone_boundary_is_not_opened_to_cure_high_ground(run):
    high_zone = (
        "[RESERVOIRS]\nHIGH 200\n[JUNCTIONS]\nH 150 1\n[PIPES]\nPH HIGH H 100 300 130\nB H J3 100 300 130 0 CLOSED"
    )
    assert run(street(elevations=(10, 20, 30), more=high_zone)).problems.cause_kind[0] == "high_ground"


def test_a_remedy_says_what_it_breaks(run, mended):
    """The narrow pipe is all that keeps the low end under its highest pressure."""
    result = run(street(elevations=(30, 30, 5), demands=(5, 5, 15), diameters=(250, 110, 250), head=82))
    first = result.problems.iloc[0]
    assert first.remedy_breaks == 1
    assert "high pressure at J3" in first.remedy
    assert errors_of(mended(result, first)).element.tolist() == ["J3"]


def test_a_choked_main_answers_for_the_other_supply_that_it_overloads(run, mended):
    second_supply = "P4 R2 J3 2000 150 130\n[RESERVOIRS]\nR2 50"
    result = run(street(demands=(15, 15, 15), diameters=(30, 250, 250), more=second_supply))
    assert {"P1", "P4"} <= set(errors_of(result).element)
    assert (result.problems.severity == "error").sum() == 1
    assert result.problems.cause_elements[0] == ["P1"]
    assert mended(result, result.problems.iloc[0]).passed


def test_a_valve_that_is_fixed_open_is_made_to_regulate(run):
    first = run(street(head=100, first="", more=valve("PRV", 45) + "\n[STATUS]\nV OPEN")).problems.iloc[0]
    assert "V is fixed open" in first.cause
    assert (first.remedy_steps, first.remedy_clears, first.remedy_breaks) == (["V: setting 45 m"], 3, 0)


def test_a_check_valve_drawn_backwards_is_pointed_out(run):
    model = street().replace("P2 J1 J2 500 200 130", "P2 J2 J1 500 200 130 0 CV")
    assert "by pipe P2. Is that drawn the wrong way round?" in run(model).problems.cause[0]


def test_a_scenarios_own_diameter_is_the_one_named(run):
    first = run(street(demands=(5, 5, 15)), f'{PEAK}diameters = {{ P2 = "90 mm" }}').problems.iloc[0]
    assert "P2 (90 mm in this scenario)" in first.cause
    assert first.remedy_steps == ["P2: diameter 200 mm"]


def test_a_fire_on_a_small_branch_is_an_assumption_that_its_line_removes(run):
    model = street(demands=(1, 1, 0.1), diameters=(200, 200, 100), more="P4 J2 J4 10 100 130\n[JUNCTIONS]\nJ4 0 0.1")
    limits = "[limits]\nsmall_pipe_length = false\n[scenario.fire]\n"
    first = run(model, limits).problems.iloc[0]
    assert (first.cause_kind, first.assumption) == ("no_hydrant", True)
    again = run(model, limits + first.study_lines)
    assert again.passed
    assert any("smallest_main leaves out J3" in gap.reason for gap in again.not_judged)


def test_a_smallest_main_that_leaves_no_hydrant_is_refused(run):
    with pytest.raises(wdnkit.InputError, match="no place for a fire is on a pipe of 900 mm"):
        run(street(), '[fireflow]\nsmallest_main = "900 mm"')


def test_waived_findings_make_no_problem_to_mend(run):
    result = run(street(elevations=(10, 20, 30)), f'{PEAK}[[waive]]\nrule = "min_pressure"\nreason = "Own booster"')
    assert "error" not in set(result.problems.severity)
    assert result.problems.cause.iloc[-1] == "Waived: Own booster"


def test_a_new_problem_comes_before_a_larger_old_one(run, tmp_path):
    (tmp_path / "before.inp").write_text(street(elevations=(10, 20, 30)))
    spur = "P4 J1 J4 20 60 130\n[JUNCTIONS]\nJ4 10 4"
    problems = run(
        street(elevations=(10, 20, 30), demands=(1, 5, 5), more=spur), baseline=tmp_path / "before.inp"
    ).problems
    assert problems.change.tolist()[:2] == ["new", "same"]
    assert problems.cause_elements[0] == ["P4"]


@pytest.fixture(scope="module")
def net3():
    return wdnkit.run(bundled("Net3"), rules="ten-states")


def test_every_finding_has_one_problem_and_the_counts_agree(net3):
    counts = net3.findings.problem.value_counts().sort_index()
    assert counts.to_dict() == dict(zip(net3.problems.id, net3.problems.findings))


@pytest.mark.parametrize("kind", ["idle_link", "bulk_demand"])
def test_net3s_study_lines_clear_what_they_promise(net3, tmp_path, kind):
    problem = net3.problems.set_index("cause_kind").loc[kind]
    study = tmp_path / "study.toml"
    study.write_text(
        f"schema = 1\nnetwork = {json.dumps(str(bundled('Net3')))}\nrules = 'ten-states'\n{problem.study_lines}"
    )
    again = wdnkit.run(study)
    assert list(again.scenarios) == list(net3.scenarios)
    own = errors_of(net3).query("problem == @problem.id")
    assert len(own) == problem.remedy_clears
    assert own.merge(errors_of(again), on=["rule", "scenario", "element"]).empty


def test_net3s_first_screen_names_pump_10(cli):
    first_lines = cli("run", bundled("Net3"), "--rules", "ten-states").out.splitlines()[:8]
    assert any("Pump 10 is idle" in line for line in first_lines)


def test_json_has_the_problems(cli):
    document = json.loads(cli("run", bundled("Net3"), "--json").out)
    keys = {"id", "severity", "title", "cause", "remedy", "remedy_checked", "findings", "elements"}
    assert keys <= set(document["problems"][0])
    assert {finding["problem"] for finding in document["findings"]} == {one["id"] for one in document["problems"]}


def test_a_lone_junction_with_too_much_pressure_has_a_cause(run):
    assert run(one_pipe(demand=1, head=90)).problems.cause_kind[0] == "low_ground"


def test_a_hydrant_test_on_a_scenario_that_is_not_run_has_a_cause(run):
    result = run(street(diameters=(200, 150, 150)), f'{PEAK}[fireflow]\nneeded = "60 L/s"')
    assert result.problems.cause_kind[0] == "head_loss"
    assert result.problems.remedy_checked[0]


def tank_town(diameter_m):
    return f"[JUNCTIONS]\nJ 0 1\n[TANKS]\nT 40 2 0 4 {diameter_m} 0\n[PIPES]\nP T J 100 300 130\n[OPTIONS]\nUNITS LPS\n"


@pytest.mark.parametrize(("before_m", "change"), [(5, "same"), (8, "worse")])
def test_a_fire_that_drains_its_tank_is_its_own_problem_and_is_worse_if_sooner(run, tmp_path, before_m, change):
    (tmp_path / "before.inp").write_text(tank_town(before_m))
    study = '[fire]\nduration = "2 h"\n[scenario.fire]\nfire = { J = "30 L/s" }'
    first = run(tank_town(5), study, baseline=tmp_path / "before.inp").problems.iloc[0]
    assert (first.cause_kind, first.change) == ("later_in_a_fire", change)
