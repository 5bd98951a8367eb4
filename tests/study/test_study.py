"""Scenarios, study files and the run command."""

import json

import pandas as pd
import pytest
from pytest import approx

import wdnkit
from reference import bundled
from samples import AL_RAKAH, CLEAN, codes, hazen_williams, one_pipe, printed
from wdnkit import Scenario

PATTERNED = CLEAN + (
    "DEMAND MULTIPLIER 2\n[PATTERNS]\n1 0.5 1.5 2.5\n[JUNCTIONS]\nIN 0 -1 flat\n[PATTERNS]\nflat 1\n[PIPES]\n"
    "P5 IN J1 10 150 130\n"
)


@pytest.mark.parametrize("engine", ["epanet", "wntr", "hardy-cross"])
@pytest.mark.parametrize(("scenario", "case"), [("average", "average"), ("peak_hour", "peak"), ("fire", "fire")])
def test_al_rakah_matches_watercad(engine, scenario, case):
    result = wdnkit.solve(AL_RAKAH, scenario, engine=engine)
    assert result.links.flow_lps.to_dict() == approx(printed(case, "pipes")["Flow (L/s)"].to_dict(), abs=0.001)
    heads = printed(case, "junctions")["Hydraulic Grade (m)"]
    assert result.nodes.head_m[heads.index].to_dict() == approx(heads.to_dict(), abs=0.01)


def test_al_rakah_is_flagged_and_saved(cli, tmp_path):
    assert cli("run", AL_RAKAH, "--out", "results", "--strict").status == 0
    document = json.loads((tmp_path / "results" / "results.json").read_text())
    findings = pd.DataFrame(document["findings"])
    assert findings[findings.rule == "min_diameter"].value.tolist() == [110] * 11
    (fast,) = findings[findings.rule == "max_velocity"].itertuples()
    assert (fast.scenario, fast.element, fast.severity, fast.value) == (
        "fire",
        "TI",
        "warning",
        approx(3.51, abs=0.005),
    )
    assert [check["agrees"] for check in document["cross_checks"]] == [True] * 3
    assert pd.read_csv(tmp_path / "results" / "fire_links.csv", index_col="id").flow_lps["HI"] == approx(
        -20.97964, abs=0.001
    )


def assert_fits_two_screens(text):
    lines = text.splitlines()
    verdict, problems, *rest = text.split("\n\n")
    assert len(f"{verdict}\n\n{problems}".splitlines()) <= 30
    assert len("\n\n".join([verdict, *rest]).splitlines()) <= 50
    severities = [line.split()[0] for line in lines if line.startswith(("error ", "warning ", "advice "))]
    assert severities == sorted(severities, key=["error", "warning", "advice"].index)
    assert all(words in text for words in ("Rules: general", "factor is 1.8", "factor is 2.5", "draws a fire flow"))
    assert "DISAGREES" not in text


@pytest.mark.parametrize("name", ["Net1", "Net3", "Net6", "ky10", "L-TOWN"])
@pytest.mark.slow
def test_real_models_get_their_problems_on_one_screen_and_the_rest_on_another(cli, name):
    ran = cli("run", bundled(name), "--no-fire-sweep" if name == "ky10" else "--fire-sweep")
    assert ran.status == 0
    assert_fits_two_screens(ran.out)


@pytest.mark.slow
def test_a_real_town_comes_to_a_few_problems_with_tried_remedies():
    result = wdnkit.run(bundled("ky4"))
    problems = result.problems
    assert 3 <= (problems.severity == "error").sum() <= 20
    assert problems.remedy_checked.head(3).all()
    untried = problems[~problems.remedy_checked]
    assert untried.remedy.str.contains("Not tried").all()
    assert_fits_two_screens(wdnkit.summary(result))


@pytest.mark.parametrize(
    ("scenario", "factor"),
    [
        ("as_modelled", 1),
        ("average", 3),
        ("max_day", 5.4),
        ("peak_hour", 7.5),
        ("static", 0),
        (Scenario("noon", time="2:00"), 5),
    ],
)
def test_factors_scale_consumption_and_never_an_inflow(write, scenario, factor):
    demand = wdnkit.solve(write(PATTERNED), scenario).nodes.demand_lps
    assert (demand["J1"], demand["IN"]) == (approx(5 * factor, abs=1e-3), approx(-2, abs=1e-3))


def test_a_fire_goes_to_the_lowest_pressure_on_top_of_the_maximum_day(write):
    result = wdnkit.solve(write(CLEAN), "fire")
    assert result.nodes.demand_lps["J2"] == approx(10.5 * 1.8 + 20, abs=1e-3)
    assert "9,828 people" in next(notice.message for notice in result.notices if notice.code == "fire_flow")


def test_scenarios_inherit(study):
    path = study(
        '[scenario.main_out]\nextends = "school"\nclose = ["P4"]\n'
        '[scenario.school]\nextends = "fire"\nfire = { J3 = "100 gpm" }\n'
        '[scenario.summer]\nfactor = 2.1\ndemands = { J1 = "1.2 L/s" }\n'
        '[scenario.reopened]\nextends = "main_out"\nopen = ["P4"]\nreservoir_heads = { R1 = "70 m" }'
    )
    runs = wdnkit.run(path).scenarios
    assert list(runs) == ["main_out", "school", "summer", "reopened"]
    assert runs["main_out"].result.links.flow_lps["P3"] == approx(7.25 * 1.8 + 6.309, abs=1e-3)
    assert runs["main_out"].kind == "fire"
    assert runs["summer"].result.nodes.demand_lps[["J1", "J2"]].tolist() == approx([1.2, 22.05], abs=1e-3)
    assert (runs["reopened"].result.nodes.head_m - runs["school"].result.nodes.head_m).tolist() == approx(
        [10] * 4, abs=1e-3
    )


def test_a_scenario_sets_diameter_and_roughness(write):
    result = wdnkit.solve(write(one_pipe()), Scenario("old", diameters={"P": "4 in"}, roughness={"P": 90}))
    assert result.links.headloss_m["P"] == approx(hazen_williams(10, 1000, 101.6, 90), rel=1e-4)


def test_a_closed_link_stays_closed_whatever_its_controls():
    run = wdnkit.simulate(
        bundled("Net1"), Scenario("off", extends="extended", close=["9"], tank_levels={"2": "105 ft"})
    )
    assert run.flow_lps["9"].abs().max() == 0
    assert run.tank_level_m["2"].iloc[0] == approx(105 * 0.3048)


def test_a_fire_starts_and_stops_on_time(write):
    fire = Scenario("night", extends="extended", fire={"J": "5 L/s"}, fire_start="1:30", fire_duration="2 h")
    run = wdnkit.simulate(write(one_pipe(more="[TIMES]\nDURATION 5")), fire)
    assert run.flow_lps["P"].tolist() == approx([10, 10, 15, 15, 10, 10], abs=1e-3)
    assert run.nodes.min_pressure_time_s["J"] == 5400


def test_a_model_without_a_duration_gets_a_stated_day(write):
    run = wdnkit.simulate(write(one_pipe()))
    assert run.flow_lps["P"].iloc[:24].mean() == approx(10, abs=1e-3)
    assert "assumed_day" in codes(run)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[scenario.a]\nfactr = 2", 'study.toml:4: scenario.a: "factr" is not a key here. Did you mean "factor"?'),
        ('[scenario.a]\nclose = ["P44"]', 'Did you mean "P4"'),
        ('[scenario.a]\nextends = "peak_huor"', 'Did you mean "peak_hour"'),
        ('[scenario.a]\nfire = { J1 = "3 gmp" }', "not a unit of flow"),
        ("[scenario.a]\nfire = { J1 = 32 }", "has no unit"),
        ('[scenario.a]\nextends = "a"', "extends itself"),
        ('[scenario.a]\nextends = "b"\n[scenario.b]\nextends = "a"', "extends itself"),
        ("[scenario.a]\nfactor = nan", "finite"),
        ("[scenario.a]\nfactor = inf", "finite"),
        ('[scenario.extended]\nduration = "0 h"', "longer than zero"),
        ('[limits]\nmin_presure = "20 m"', 'Did you mean "min_pressure"'),
        ('[limits]\nmin_pressure = "20 L/s"', "It measures flow"),
        ('[limits]\nmin_pressure = { value = "20 m", zone = "north" }', "no zone"),
        ('rules = "genral"', 'Did you mean "general"'),
        ("title = a b", "straight quotes"),
    ],
)
def test_a_flawed_study_is_refused(cli, study, text, said):
    ran = cli("run", study(text))
    assert ran.status == 2
    assert said in ran.err


@pytest.mark.parametrize(
    ("how", "shares"),
    [
        ('allocate = "length"', [1350.5, 700, 750]),
        ('allocate = "equal"', [1, 1, 1]),
        ("weights = { J1 = 3, J3 = 1 }", [3, 0, 1]),
        ('weights = "w.csv"', [0, 2, 6]),
    ],
)
def test_a_population_becomes_demands_and_the_total_is_conserved(study, write, how, shares):
    write("Node,Households\nJ2,2\nJ3,6", "w.csv")
    path = study(
        f'[demand]\npopulation = 30000\nper_capita = "200 L/d"\n{how}',
        PATTERNED.replace("P5 IN J1 10", "P5 IN R1 1e-9"),
    )
    demand = wdnkit.solve(path, "average").nodes.demand_lps
    extra = demand["IN"] + 2
    assert demand[["J1", "J2", "J3"]].sum() + extra == approx(69.444, abs=1e-3)
    assert (demand[["J1", "J2", "J3"]] / (69.4444 - extra)).tolist() == approx(
        [share / sum(shares) for share in shares], abs=1e-4
    )


def test_strict_gates_on_errors_only(cli, write):
    path = write(one_pipe(2, diameter=200, head=50))
    assert cli("run", path, "--strict").status == 0
    assert cli("run", path, "--strict", "--fire-flow", "150 L/s").status == 1
    assert cli("run", path, "--fire-flow", "150 L/s").status == 0


def test_results_show_in_the_models_units_unless_asked(cli):
    assert " psi" in cli("run", bundled("Net1")).out
    assert " psi" not in cli("run", bundled("Net1"), "--units", "si").out
