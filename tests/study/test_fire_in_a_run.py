"""Where a run puts a fire that has no place, and when it tests the hydrants."""

import pytest
from pytest import approx

import wdnkit
from samples import codes, one_pipe
from wdnkit.solvers.epanet.steady import Steady

# HIGH has the lowest pressure, on a wide main. FAR has the least fire flow, at the end of a thin one.
TWO_ENDS = """[JUNCTIONS]\nHIGH 15 1\nFAR 0 1\n[RESERVOIRS]\nR 50
[PIPES]\nWIDE R HIGH 100 300 130\nTHIN R FAR 1000 150 130\n[OPTIONS]\nUNITS LPS\n"""
# The valve passes 1.5 L/s: enough for the average day, and too little for the maximum day's 1.8.
STARVED = one_pipe(demand=1, more="[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 150 FCV 1.5")
FIRE = "[scenario.fire]\n"
NO_LIMITS = 'rules = "none"\n'


def hydrant_rule(result):
    """How the rule ended, by scenario."""
    rules = result.rules[result.rules.rule == "fire_flow"]
    return list(zip(rules.scenario, rules.status))


def test_the_fire_goes_to_the_weakest_hydrant(study):
    result = wdnkit.run(study(FIRE, TWO_ENDS))
    assert result.scenarios["fire"].fire_nodes == ("FAR",)
    assert result.scenarios["fire"].result.links.flow_lps["THIN"] == approx(1.8 + 20, abs=1e-3)
    assert list(result.fire_flows) == ["fire"]
    assert hydrant_rule(result) == [("fire", "passed")]
    assert "pressure_limit" in codes(result)
    assert not codes(result) & {"fire_not_swept", "needed_flow"}


def test_a_fire_with_a_place_stays_there_and_tests_no_hydrant(study):
    result = wdnkit.run(study(FIRE + 'fire = { HIGH = "5 L/s" }', TWO_ENDS))
    assert result.scenarios["fire"].fire_nodes == ("HIGH",)
    assert result.fire_flows == {}


def test_without_the_sweep_it_goes_to_the_lowest_pressure_and_the_run_says_so(study):
    result = wdnkit.run(study(FIRE, TWO_ENDS), fire_sweep=False)
    assert result.scenarios["fire"].fire_nodes == ("HIGH",)
    assert hydrant_rule(result) == [("fire", "not run")]
    (notice,) = [notice for notice in result.notices if notice.code == "fire_not_swept"]
    assert "one of 2 possible places" in notice.message
    assert notice.message.endswith("wdnkit fireflow study.toml")


def test_the_command_to_test_them_all_names_a_bare_model(write):
    result = wdnkit.run(write(TWO_ENDS), fire_sweep=False)
    assert any(notice.message.endswith("wdnkit fireflow model.inp") for notice in result.notices)


@pytest.mark.parametrize(
    ("most", "table", "status"), [(2, "", "passed"), (1, "", "not run"), (1, "[fireflow]", "passed")]
)
def test_too_many_hydrants_are_tested_only_if_the_study_asks(study, monkeypatch, most, table, status):
    monkeypatch.setattr("wdnkit.study.fire_setup.MOST_HYDRANTS_IN_A_RUN", most)
    assert hydrant_rule(wdnkit.run(study(FIRE + table, TWO_ENDS))) == [("fire", status)]


@pytest.mark.parametrize(("table", "place", "tested"), [("", "FAR", ["fire"]), ("[fireflow]", "FAR", ["fire"])])
def test_with_no_fire_limit_hydrants_are_still_tested(study, table, place, tested):
    result = wdnkit.run(study(NO_LIMITS + FIRE + table, TWO_ENDS))
    assert result.scenarios["fire"].fire_nodes == (place,)
    assert list(result.fire_flows) == tested


def test_a_fire_in_a_run_over_time_goes_to_the_lowest_pressure(study):
    path = study('[scenario.extended]\nduration = "2 h"\nfire_flow = "5 L/s"', TWO_ENDS)
    assert wdnkit.run(path).scenarios["extended"].fire_nodes == ("HIGH",)


def test_if_no_tested_hydrant_serves_anyone_it_goes_to_the_lowest_pressure(study):
    model = TWO_ENDS + "[JUNCTIONS]\nSPUR 0 0\n[PIPES]\nS FAR SPUR 10 150 130"
    result = wdnkit.run(study(FIRE + '[fireflow]\nnodes = ["SPUR"]', model))
    assert result.scenarios["fire"].fire_nodes == ("HIGH",)


@pytest.mark.parametrize("earlier", ["[scenario.max_day]\n", '[scenario.other]\ndemands = { FAR = "40 L/s" }\n'])
def test_the_lowest_pressure_is_that_of_the_fires_own_day(study, earlier):
    # 40 L/s would lose 34 m in the thin main, and put FAR below HIGH.
    result = wdnkit.run(study(earlier + FIRE, TWO_ENDS), fire_sweep=False)
    assert result.scenarios["fire"].fire_nodes == ("HIGH",)


def test_a_fire_is_placed_on_the_demands_of_what_it_extends(write):
    # FAR's 15 L/s loses 5 m on the average day, and 30 m at the peak hour. HIGH lies 15 m above it.
    path = write(TWO_ENDS.replace("FAR 0 1", "FAR 0 15"))
    for extends, place in [("average", "HIGH"), ("peak_hour", "FAR")]:
        result = wdnkit.solve(path, wdnkit.Scenario("school", extends=extends, fire_flow="5 L/s"))
        assert [notice.element for notice in result.notices if notice.code == "fire_flow"] == [place]


def test_a_study_with_no_fire_tests_its_hydrants_on_the_maximum_day(study):
    result = wdnkit.run(study('[scenario.average]\n[fireflow]\nneeded = "12 L/s"', TWO_ENDS))
    assert hydrant_rule(result) == [("max_day", "passed")]
    assert result.fire_flows["max_day"].hydrants.needed_lps.tolist() == [12, 12]
    assert "needed_flow" in codes(result)


def test_a_hydrant_that_fails_where_nobody_is_served_is_an_error(study):
    model = TWO_ENDS + "[JUNCTIONS]\nSPUR 0 0\n[PIPES]\nS HIGH SPUR 1000 50 130"
    findings = wdnkit.run(study(FIRE, model)).findings.query("rule == 'fire_flow'")
    assert findings[["element", "severity"]].to_numpy().tolist() == [["SPUR", "error"]]


def test_a_hydrant_test_with_no_answer_is_reported_as_not_run(study):
    result = wdnkit.run(study("[scenario.average]\n[fireflow]", STARVED))
    assert hydrant_rule(result) == [("max_day", "not run")]
    assert result.fire_flows == {}
    assert result.verdict == "incomplete"


def test_a_fire_that_cannot_be_placed_leaves_the_run_incomplete(study):
    result = wdnkit.run(study(FIRE, STARVED))
    assert result.verdict == "incomplete"
    assert hydrant_rule(result) == [("fire", "not run")]


def test_a_fire_in_a_model_with_no_junction_has_no_answer(study):
    model = "[RESERVOIRS]\nR 50\nS 49\n[PIPES]\nP R S 1000 150 130\n[OPTIONS]\nUNITS LPS\n"
    result = wdnkit.run(study(FIRE, model))
    assert "no junction for a fire" in result.scenarios["fire"].error
    assert result.verdict == "incomplete"


OVER_TIME = '[scenario.extended]\nduration = "2 h"\nfire_flow = "45 L/s"\n'


def test_a_fire_over_time_is_tried_at_every_hydrant(study):
    # 46 L/s loses 44 m in the thin main.
    result = wdnkit.run(study(OVER_TIME, TWO_ENDS))
    assert result.scenarios["extended"].fire_nodes == ("FAR",)
    assert result.findings.query("rule == 'fire_flow'").element.tolist() == ["FAR"]


def test_a_fire_over_time_with_too_many_hydrants_is_reported_as_not_run(study, monkeypatch):
    monkeypatch.setattr("wdnkit.study.run.MOST_HYDRANTS_OVER_TIME", 1)
    assert hydrant_rule(wdnkit.run(study(OVER_TIME, TWO_ENDS))) == [("extended", "not run")]


def test_each_fire_scenario_has_its_own_test(study):
    result = wdnkit.run(study(FIRE + '[scenario.mill]\nextends = "fire"\nfire_flow = "45 L/s"', TWO_ENDS))
    assert hydrant_rule(result) == [("fire", "passed"), ("mill", "failed")]


def test_the_studys_own_test_is_skipped_in_the_open(study):
    result = wdnkit.run(study("[scenario.average]\n[fireflow]", TWO_ENDS), fire_sweep=False)
    assert hydrant_rule(result) == [("max_day", "not run")]


def test_the_fire_draws_the_need_of_the_hydrant_that_it_goes_to(study):
    keys = FIRE + '[fireflow]\nneeded = "45 L/s"\nneeded_at = { FAR = "10 L/s" }'
    result = wdnkit.run(study(keys, TWO_ENDS))
    assert result.scenarios["fire"].result.links.flow_lps["THIN"] == approx(11.8, abs=1e-3)
    assert result.passed


def test_a_customer_who_is_low_before_the_fire_fails_a_study_that_only_tests_hydrants(study, cli):
    path = study('[scenario.static]\n[fireflow]\nnodes = ["FAR"]\nresidual = "36 m"\nneeded = "1 L/s"', TWO_ENDS)
    result = wdnkit.run(path)
    assert result.findings.query("rule == 'fire_flow'").element.tolist() == ["HIGH"]
    assert cli("fireflow", path, "--strict").status == 1


def test_hydrants_are_tested_on_the_chosen_engine(study, monkeypatch):
    used = set()
    opened = Steady.__init__

    def recording(self, *arguments, **options):
        opened(self, *arguments, **options)
        used.add(str(self.engine))

    monkeypatch.setattr("wdnkit.solvers.epanet.steady.Steady.__init__", recording)
    wdnkit.run(study(FIRE, TWO_ENDS), engine="wntr")
    assert used == {"wntr"}


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ('nodes = ["FAR"]\nneeded_at = { HIGH = "5 L/s" }', "fire_option_unused"),
        ('nodes = ["FAR"]\ntogether = true', "fire_option_unused"),
        ('residual = "10 m"', "below_the_rules"),
        ('watch = ["FAR"]', "below_the_rules"),
        ('duration = "2 h"', "no_tanks"),
        ('max_flow = "1 L/s"', "raised_cap"),
    ],
)
def test_a_key_that_does_less_than_it_says_raises_a_notice(study, keys, code):
    assert code in codes(wdnkit.run(study(f"{FIRE}[fireflow]\n{keys}", TWO_ENDS)))
