"""run --baseline: what a change to the model did."""

import pandas as pd
import pytest
from pytest import approx

import wdnkit

AVERAGE = '[limits]\nmin_pressure = "25 m"\n[scenario.average]\n'
FIRE = '[scenario.fire]\nfire_flow = "30 L/s"\n'
ESTATE = "[JUNCTIONS]\nN 0 5\n[PIPES]\nPN A N 300 100 130\n"


def town(head=60, a=0, b=0, pa=150, pb=150, more=""):
    """Two customers, each at the end of its own kilometre of pipe from the source."""
    return (
        f"[JUNCTIONS]\nA {a} 1\nB {b} 1\n[RESERVOIRS]\nR {head}\n"
        f"[PIPES]\nPA R A 1000 {pa} 130\nPB R B 1000 {pb} 130\n{more}[OPTIONS]\nUNITS LPS\n"
    )


def loss_m(flow_lps, diameter_mm):
    return 10.667 * 1000 * (flow_lps / 1000) ** 1.852 / (130**1.852 * (diameter_mm / 1000) ** 4.871)


def marked(path, *hydrants):
    network = wdnkit.read(path)
    return network.replace(junctions=network.junctions.assign(hydrant=network.junctions.index.isin(hydrants)))


@pytest.fixture
def compared(study, write):
    return lambda keys, before, after, **options: wdnkit.run(
        study(keys, after), baseline=write(before, "old.inp"), **options
    )


def changes(result, rule):
    findings = result.findings[result.findings.rule == rule]
    return dict(zip(findings.element, findings.change))


def fates(result, rule):
    gone = result.changes.gone[result.changes.gone.rule == rule]
    return dict(zip(gone.element, gone.fate))


def said(result):
    return " ".join(notice.message for notice in result.notices if notice.code == "baseline")


def test_identical_models_are_all_the_same(write):
    model = write(town(head=24, pa=80) + "[TIMES]\nDURATION 2\n")
    result = wdnkit.run(model, baseline=model)
    assert set(result.findings.change) == {"same"}
    assert (result.verdict, result.acceptable) == ("fail", True)
    assert result.changes.gone.empty and said(result) == ""
    assert not result.changes.pressures.pressure_change_m.any()
    assert result.changes.fire_flows.available_change_lps.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("before", "after", "change", "status"),
    [(30, 40, "new", 1), (40, 41, "worse", 1), (40, 40.05, "same", 0), (41, 40, "same", 0)],
)
def test_strict_fails_on_new_and_worse_alone(cli, study, write, before, after, change, status):
    ran = cli(
        "run", study(AVERAGE, town(a=after)), "--baseline", write(town(a=before), "old.inp"), "--strict", "--json"
    )
    assert [one["change"] for one in ran.json["findings"] if one["rule"] == "min_pressure"] == [change]
    assert (ran.json["verdict"], ran.status) == ("fail", status)


def test_a_waived_new_error_is_acceptable(compared):
    result = compared(AVERAGE + '[[waive]]\nrule = "min_pressure"\nreason = "Booster"', town(), town(a=40))
    assert changes(result, "min_pressure") == {"A": "new"} and result.acceptable


def test_mended_is_told_from_removed_and_from_no_longer_tested(compared):
    before = town(head=20, more=ESTATE)
    after = town(head=20, a=-20).replace("B 0 1", "B 0 0")
    result = compared(AVERAGE, before, after)
    assert fates(result, "min_pressure") == {"A": "mended", "B": "no longer tested", "N": "element removed"}


def test_the_fall_in_pressure_is_what_the_new_demand_loses(compared):
    table = compared(AVERAGE, town(), town(more=ESTATE)).changes.pressures
    assert table.id.tolist() == ["A", "B"]
    assert table.pressure_change_m.tolist() == approx([loss_m(1, 150) - loss_m(6, 150), 0], abs=0.005)


def test_both_models_get_the_factors_of_one_population(compared):
    city = "[JUNCTIONS]\nN 0 900\n[PIPES]\nPN R N 10 900 130\n"
    result = compared("[scenario.peak_hour]\n" + FIRE, town(), town(more=city), fire_sweep=False)
    peak = result.changes.pressures.query("scenario == 'peak_hour'")
    assert peak.pressure_change_m.tolist() == approx([0, 0], abs=0.001)


def test_a_fire_that_moves_brings_nothing_new(compared):
    result = compared(FIRE, town(pa=80, pb=100), town(pa=200, pb=100))
    assert result.scenarios["fire"].fire_nodes == ("B",)
    assert changes(result, "fire_pressure") == changes(result, "fire_flow") == {"B": "same"}
    assert fates(result, "fire_flow") == {"A": "mended"}
    assert result.acceptable and "put at B" in said(result)


def test_a_hydrant_that_worsens_away_from_the_fire_is_seen(compared):
    result = compared(FIRE, town(pa=80, pb=110), town(pa=80, pb=100))
    assert changes(result, "fire_flow") == {"A": "same", "B": "worse"}
    fall = result.changes.fire_flows.iloc[0]
    # At one head loss, flow goes as the diameter to the power 2.63. The customer's own draw comes off both.
    draw_lps = result.fire_flows["fire"].network.demands.base_lps.iloc[0]
    assert (fall.available_after_lps + draw_lps) / (fall.available_before_lps + draw_lps) == approx(0.778, abs=0.02)


def test_a_study_may_name_what_the_baseline_lacks(compared):
    keys = """[zones]
estate = ["N"]
[scenario.average]
demands = { N = "2 L/s" }
diameters = { PN = "90 mm" }
[scenario.estate_fire]
extends = "fire"
fire = { N = "40 L/s" }
[fireflow]
needed_at = { N = "5 L/s" }
"""
    result = compared(keys, town(b=55), town(b=55, more=ESTATE), fire_flow="40 L/s")
    assert changes(result, "fire_pressure")["B"] == "same"
    assert changes(result, "fire_pressure")["N"] == "new"
    assert "lacks N, PN" in said(result)
    assert "estate_fire" not in set(result.changes.pressures.scenario)


@pytest.mark.parametrize("keys", ['nodes = ["N"]', 'watch = ["N"]', 'zone = "estate"'])
def test_a_hydrant_test_of_new_junctions_alone_excuses_nothing(compared, keys):
    result = compared(f'[zones]\nestate = ["N"]\n{FIRE}[fireflow]\n{keys}', town(pa=80), town(pa=80, more=ESTATE))
    assert set(changes(result, "fire_flow").values()) == {"new"}


def test_a_scenario_may_set_a_new_valve(compared):
    valve = "[JUNCTIONS]\nK 0 1\n[VALVES]\nV A K 150 PRV 40\n"
    result = compared(AVERAGE + 'valve_settings = { V = "20 m" }', town(b=40), town(b=40, more=valve))
    assert changes(result, "min_pressure") == {"B": "same", "K": "new"}


def test_a_baseline_with_no_answer_excuses_nothing(compared):
    valve = "[JUNCTIONS]\nK 0 5\n[VALVES]\nV A K 150 FCV {}\n"
    result = compared(AVERAGE, town(b=40, more=valve.format(2)), town(b=40, more=valve.format(20)))
    assert changes(result, "min_pressure") == {"B": "new"}
    assert "no answer in average" in said(result) and not result.acceptable


def test_a_model_with_no_answer_mends_nothing(compared):
    valve = "[JUNCTIONS]\nK 0 5\n[VALVES]\nV A K 150 FCV {}\n"
    result = compared(AVERAGE, town(b=40, more=valve.format(20)), town(b=40, more=valve.format(2)))
    assert fates(result, "min_pressure") == {"B": "no longer tested"} and not result.acceptable


def test_marking_hydrants_says_what_is_no_longer_tested(study, write):
    path = study(FIRE, town(pa=80, pb=80, more=ESTATE))
    result = wdnkit.run(path, model=marked(path, "N"), baseline=write(town(pa=80, pb=80), "old.inp"))
    assert result.changes.untested == ("A", "B")
    assert set(fates(result, "fire_flow").values()) == {"no longer tested"}
    assert "No longer tested for fire: 2 junctions" in wdnkit.summary(result)
    for alone in (wdnkit.run(path, model=marked(path, "N")), wdnkit.fire_flow(marked(path, "N"))):
        assert "2 other junctions are no longer tested" in wdnkit.summary(alone)


def test_the_baseline_is_tested_at_the_models_hydrants(study):
    path = study(FIRE, town(pa=80, pb=80))
    result = wdnkit.run(path, baseline=marked(path, "A"))
    assert changes(result, "fire_flow") == {"A": "same", "B": "same"}


def test_the_scenarios_that_a_pack_requires_are_compared_too(write):
    model = write(town(head=24, pa=80))
    pack = write('extends = "general"\n[scenario.hot_fire]\nextends = "fire"\nfactor = 4', "pack.toml")
    result = wdnkit.run(model, baseline=model, rules=str(pack))
    assert set(result.findings.change[result.findings.scenario == "hot_fire"]) == {"same"}


def test_a_forecast_of_demand_is_the_same_in_both(compared):
    keys = 'population = 2000\n[demand]\ngrowth = "3 %"\nyears = 20\n[scenario.average]'
    assert not compared(keys, town(), town()).changes.pressures.pressure_change_m.any()


def test_the_reports_hold_the_changes(compared, tmp_path):
    compared(AVERAGE + FIRE, town(b=40), town(a=40, more=ESTATE), out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Since old.inp: the change brings errors" in page and "What changed" in page
    assert "mended" in set(pd.read_csv(tmp_path / "out/findings_gone.csv").fate)
    assert pd.read_csv(tmp_path / "out/pressure_changes.csv").id[0] == "A"


def test_the_baseline_is_never_written_over(cli, write, tmp_path):
    wdnkit.convert(write(town()), tmp_path / "old.xlsx")
    assert cli("run", "model.inp", "--baseline", "old.xlsx", "--out", "old.xlsx").status == 2
    assert "baseline: " in cli("run", "model.inp", "--baseline", "absent.inp").err


EXTENDED = "[scenario.extended]\n"
RECOVERY = "[limits]\ntank_recovery = true\n" + EXTENDED
SIX_HOURS = "[TIMES]\nDURATION 6\nREPORT TIMESTEP 6\n"


def cut_off(start, end, times=SIX_HOURS):
    return town(more=f"[CONTROLS]\nLINK PB CLOSED AT TIME {start}\nLINK PB OPEN AT TIME {end}\n{times}")


def on_tank(level, diameter, hours=24):
    """1 L/s from the tank alone, which is empty after level x diameter² x 0.218 h."""
    return (
        f"[JUNCTIONS]\nA 0 1\n[TANKS]\nT 40 {level} 0 9 {diameter} 0\n[PIPES]\nP T A 100 150 130\n"
        f"[TIMES]\nDURATION {hours}\n[OPTIONS]\nUNITS LPS\n"
    )


@pytest.mark.parametrize(("start", "end", "change"), [(1, 5, "worse"), ("1:10", "1:55", "worse"), (3, "3:20", "same")])
def test_to_be_cut_off_for_longer_is_worse(compared, start, end, change):
    result = compared(EXTENDED, cut_off("1:10", "1:30"), cut_off(start, end))
    assert changes(result, "unserved_demand") == {"B": change}
    assert result.acceptable == (change == "same")


@pytest.mark.parametrize(
    ("rule", "limit", "pattern", "change"),
    [
        ("min_pressure", "59.9 m", "1 9 9 9 1 1", "worse"),
        ("min_pressure", "59.9 m", "1 9 8 1 1 1", "worse"),
        ("min_pressure", "59.9 m", "5 1 1 1 9 1", "same"),
        ("max_pressure", "58.5 m", "1 1 1 1 1 9", "worse"),
        ("max_velocity", "0.2 m/s", "1 9 9 9 1 1", "worse"),
        ("max_gradient", "0.5 m/km", "1 9 9 9 1 1", "worse"),
    ],
)
def test_to_be_past_a_limit_for_longer_is_worse(compared, rule, limit, pattern, change):
    keys = f'[limits]\n{rule} = {{ value = "{limit}", scenarios = ["extended"] }}\n{EXTENDED}'
    stub = "[JUNCTIONS]\nK 0 0\n[PIPES]\nPK A K 10 150 130\n"
    before, after = (town(more=f"{stub}[PATTERNS]\n1 {values}\n{SIX_HOURS}") for values in ("1 9 5 1 1 1", pattern))
    assert set(changes(compared(keys, before, after), rule).values()) == {change}


def test_more_water_short_under_pressure_driven_demand_is_worse(compared):
    options = "[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE 80\n"
    before, after = (town(more=f"[PATTERNS]\n1 {values}\n{SIX_HOURS}{options}") for values in ("2 1 1", "2 2 1"))
    assert set(changes(compared(EXTENDED, before, after), "unserved_demand").values()) == {"worse"}


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [((4, 5), (4, 2), "worse"), ((8, 5), (2, 5), "worse"), ((2, 5), (4, 5), "same"), ((2, 5), (8, 5), "same")],
    ids=["sooner", "now empty", "later", "no longer empty"],
)
def test_an_empty_tank_is_judged_by_the_time(compared, before, after, change):
    assert changes(compared(RECOVERY, on_tank(*before), on_tank(*after)), "tank_recovery") == {"T": change}


@pytest.mark.parametrize(("before", "after", "change"), [(400, 900, "worse"), (400, 400, "same"), (150, 140, "same")])
def test_an_age_that_has_not_settled_excuses_nothing(compared, before, after, change):
    """1 L/s takes 35 h through a kilometre of 400 mm, and 4.9 h through 150 mm."""
    day = "[TIMES]\nDURATION 24\n"
    keys = f'[limits]\nmax_water_age = "3 h"\n{EXTENDED}'
    result = compared(keys, town(pa=before, more=day), town(pa=after, more=day))
    assert changes(result, "max_water_age") == {"A": change, "B": "same"}
    assert ("has not settled at A" in said(result)) == (change == "worse")


@pytest.mark.parametrize(("times", "words"), [("[TIMES]\nDURATION 1\n", "for only 1:00 h"), ("", "not at all")])
def test_a_shorter_run_mends_nothing(write, times, words):
    after = cut_off(2, 3, times) if times else town()
    result = wdnkit.run(write(after), baseline=write(cut_off(2, 3), "old.inp"), fire_sweep=False)
    assert fates(result, "unserved_demand") == {"B": "no longer tested"}
    assert words in said(result)


def test_what_a_step_in_population_breaks_is_new(compared):
    """20 and 25 L/s of demand lie either side of 10,000 people, where the fire flow goes from 20 to 25 L/s."""
    small, large = (town(b=33, more=f"[JUNCTIONS]\nN 0 {lps}\n[PIPES]\nPN R N 10 400 130\n") for lps in (20, 25))
    grown = compared("[scenario.fire]", small, large)
    assert changes(grown, "fire_flow") == {"B": "new"} and not grown.acceptable
    assert "estimated population from 9,504 to 11,664" in said(grown)
    assert fates(compared("[scenario.fire]", large, small), "fire_flow") == {"B": "no longer tested"}
    assert changes(compared("population = 11000\n[scenario.fire]", small, large), "fire_flow") == {"B": "same"}


@pytest.mark.parametrize(("keys", "marks"), [("", "A"), ('[fireflow]\nsmallest_main = "150 mm"', "AB")])
def test_a_hydrant_of_the_baseline_stays_in_the_test(study, write, keys, marks):
    path = study(FIRE + keys, town(pb=80))
    result = wdnkit.run(path, model=marked(path, *marks), baseline=marked(write(town(), "old.inp"), "A", "B"))
    assert changes(result, "fire_flow") == {"B": "new"} and not result.acceptable
    assert "in both" in said(result)


@pytest.mark.parametrize(("demand_lps", "change"), [(5, "worse"), (1.05, "same"), (0.5, "same")])
def test_new_customers_on_a_junction_that_is_too_low_are_worse(compared, demand_lps, change):
    assert loss_m(5, 400) < 0.01
    before = town(a=40, pa=400)
    result = compared(AVERAGE, before, before.replace("A 40 1", f"A 40 {demand_lps}"))
    assert changes(result, "min_pressure") == {"A": change}
    assert result.acceptable == (change == "same")


def test_a_hydrant_with_no_flow_to_lose_can_still_be_made_weaker(compared):
    """Both are under 15 m before any fire. The fire scenario goes to B, so only the hydrant test sees A."""
    assert loss_m(1.8, 150) - loss_m(1.8, 160) < 0.1 < loss_m(31.8, 150) - loss_m(31.8, 160)
    result = compared(FIRE, town(a=46, b=55, pa=160), town(a=46, b=55, pa=150))
    assert changes(result, "fire_flow") == {"A": "worse", "B": "same"}
    assert not result.acceptable


def test_segments_are_matched_by_their_pipes_whatever_their_numbers(study, write):
    """Each customer has a pipe and a valve of its own. The model lists them the other way round."""
    network = wdnkit.read(write(town().replace("A 0 1", "A 0 9")))
    valves = pd.DataFrame({"pipe": ["PA", "PB"], "node": "R", "diameter_mm": float("nan"), "operable": True})
    before = network.replace(isolation_valves=valves.set_axis(["VA", "VB"]))
    after = before.replace(pipes=before.pipes[::-1])
    result = wdnkit.run(study("[limits]\noutage = true\n[scenario.average]\n", town()), model=after, baseline=before)
    assert changes(result, "outage") == {"S1": "same", "S2": "same"}
    assert result.changes.gone.empty
