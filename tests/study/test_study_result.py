"""What a run reports beside its verdict."""

import pytest
from pytest import approx

import wdnkit
from samples import codes, hazen_williams, one_pipe

AVERAGE = "[scenario.average]\n"
# R -RA- A -AB- B, with a hill and a pit beyond B that serve nobody.
STREET = """[JUNCTIONS]\nA 0 6\nB 10 4\nHILL 40 0\nPIT -9 0\n[RESERVOIRS]\nR 50\n[OPTIONS]\nUNITS LPS
[PIPES]\nRA R A 1000 200 130\nAB A B 100 100 130\nUP B HILL 10 100 130\nDOWN B PIT 10 100 130\n"""
# The valve passes 2 L/s: enough for the average day, and too little for the peak hour's 2.5.
STARVED_AT_PEAK = one_pipe(demand=1, more="[JUNCTIONS]\nK 0 1\n[VALVES]\nV J K 150 FCV 2")


def pressure_at_a(factor):
    return 50 - hazen_williams(10 * factor, 1000, 200, 130)


def pressure_at_b(factor):
    return pressure_at_a(factor) - hazen_williams(4 * factor, 100, 100, 130) - 10


def said(result, code):
    return [notice.message for notice in result.notices if notice.code == code]


def test_the_overview_has_the_extremes_among_the_customers(study):
    row = wdnkit.run(study(AVERAGE, STREET)).overview.loc["average"]
    assert row.demand_lps == approx(10, abs=1e-3)
    assert (row.lowest_node, row.min_pressure_m) == ("B", approx(pressure_at_b(1), abs=0.01))
    assert (row.highest_node, row.max_pressure_m) == ("A", approx(pressure_at_a(1), abs=0.01))
    assert (row.fastest_pipe, row.max_velocity_mps) == ("AB", approx(0.509, abs=0.001))  # 4 L/s in 78.5 cm2


def test_the_overview_of_a_run_over_time_has_the_extremes_of_all_its_hours(study):
    model = STREET + "[TIMES]\nDURATION 2\n[PATTERNS]\n1 1 2 0.5"
    result = wdnkit.run(study("[scenario.extended]", model))
    row = result.overview.loc["extended"]
    assert row.demand_lps == approx(20, abs=1e-3)
    assert row.min_pressure_m == approx(pressure_at_b(2), abs=0.01)
    assert row.max_pressure_m == approx(pressure_at_a(0.5), abs=0.01)
    assert row.max_velocity_mps == approx(1.019, abs=0.001)
    checks = [(check.scenario, check.time_s, check.agrees) for check in result.cross_checks]
    assert checks == [("extended", 0, True), ("extended", 3600, True)]


@pytest.mark.parametrize("scenario", ["average", "extended"])
def test_the_total_demand_leaves_out_inflows_and_tanks(study, scenario):
    well = "[JUNCTIONS]\nWELL 0 -3\n[PIPES]\nIN WELL A 10 150 130\n"
    tank = "[TANKS]\nT 40 5 0 9 30 0\n[PIPES]\nFILL R T 100 100 130\n"
    result = wdnkit.run(study(f"[scenario.{scenario}]", STREET + well + tank + "[TIMES]\nDURATION 1"))
    assert result.overview.demand_lps[scenario] == approx(10, abs=1e-3)


def test_with_no_customers_the_overview_takes_every_junction(study):
    model = STREET.replace("A 0 6", "A 0 0").replace("B 10 4", "B 10 0")
    row = wdnkit.run(study(AVERAGE, model)).overview.loc["average"]
    assert (row.lowest_node, row.highest_node) == ("HILL", "PIT")


def test_the_overview_leaves_out_customers_that_are_cut_off(study):
    keys = '[scenario.one]\nclose = ["AB"]\n[scenario.both]\nclose = ["RA"]'
    overview = wdnkit.run(study(keys, STREET)).overview
    assert overview.loc["one", ["lowest_node", "highest_node"]].tolist() == ["A", "A"]
    assert overview.loc["both", ["lowest_node", "highest_node"]].isna().all()


def test_a_model_with_no_pipes_has_no_fastest_pipe(study):
    model = "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[VALVES]\nV R J 100 TCV 1\n[OPTIONS]\nUNITS LPS"
    assert wdnkit.run(study(AVERAGE, model)).overview.fastest_pipe.isna().all()


def test_the_overview_counts_each_scenarios_errors_and_warnings(study):
    # At the peak hour A has 46.6 m and B 34.7 m, and the two mains run at 0.80 and 1.27 m/s.
    limits = '[limits]\nmin_pressure = "37 m"\nmax_velocity = { value = "0.7 m/s", severity = "warning" }\n'
    result = wdnkit.run(study(f'rules = "none"\n{limits}{AVERAGE}[scenario.peak_hour]', STREET))
    assert result.overview.errors.tolist() == [0, 1]
    assert result.overview.warnings.tolist() == [0, 2]
    assert repr(result) == "StudyResult(model.inp: fail, 3 findings)"
    assert "peak_hour" in result._repr_html_()


def test_a_scenario_with_no_answer_says_why_and_does_not_stop_the_next(study):
    result = wdnkit.run(study(f"[scenario.peak_hour]\n{AVERAGE}", STARVED_AT_PEAK))
    assert "valve V" in result.scenarios["peak_hour"].error
    assert result.scenarios["average"].error == ""
    assert result.overview.demand_lps.isna().tolist() == [True, False]
    assert [(check.scenario, check.agrees) for check in result.cross_checks] == [("peak_hour", None), ("average", True)]
    (message,) = said(result, "no_answer")
    assert message.startswith("peak_hour: No trustworthy answer: valve V")


def test_a_run_passes_on_what_its_scenarios_assumed(study):
    assert "demand_factor" in codes(wdnkit.run(study("[scenario.peak_hour]", STREET)))


def test_a_run_has_no_outages_or_cost_unless_the_study_asks(study):
    result = wdnkit.run(study(AVERAGE, STREET))
    assert result.outages is None
    assert result.cost is None


def test_a_run_takes_the_outages_that_the_study_asks_for(study):
    result = wdnkit.run(study(AVERAGE + '[outages]\nscenario = "max_day"\nmin_pressure = "45 m"', STREET))
    assert result.outages.outages.unserved_lps["AB"] == approx(4 * 1.8)
    (message,) = said(result, "already_low")
    assert message.startswith("outages: 1 junction below the pressure limit")


def test_outages_with_no_answer_are_reported(study):
    result = wdnkit.run(study(AVERAGE + '[outages]\nscenario = "peak_hour"', STARVED_AT_PEAK))
    assert result.outages is None
    (message,) = said(result, "no_answer")
    assert message.startswith("outages: No trustworthy answer")


def test_a_run_prices_the_network_and_says_what_has_no_price(study, write):
    write("item,diameter_mm,cost\npipe,200,30\nhydrant,,700", "prices.csv")
    result = wdnkit.run(study(AVERAGE + '[cost]\nprices = "prices.csv"\nhydrants = 2', STREET))
    assert result.cost.total == 1000 * 30 + 2 * 700
    assert "100 mm pipe" in said(result, "no_price")[0]


@pytest.mark.parametrize(
    ("model", "passed"),
    [(one_pipe(), True), (one_pipe(demand=0), True), (STREET + "[STATUS]\nAB CLOSED", False)],
    ids=["sound", "warned of", "cut off"],
)
def test_a_model_check_fails_only_on_an_error(write, model, passed):
    check = wdnkit.check(write(model))
    assert check.passed is passed
    assert repr(check).startswith("ModelCheck(")
    assert "<table" in check._repr_html_()
