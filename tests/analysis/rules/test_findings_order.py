"""The tables of findings and of rules."""

from samples import CLEAN, one_pipe

# The pressures in CLEAN are 48.5, 45.5 and 49.6 m.
TWO_LEVELS = 'min_pressure = [{ value = "49 m", severity = "warning" }, { value = "46 m", severity = "error" }]'


def test_an_element_keeps_only_its_most_severe_finding(check):
    checked = check(CLEAN, TWO_LEVELS)
    findings = checked.findings("min_pressure")
    assert list(zip(findings.index, findings.severity)) == [("J2", "error"), ("J1", "warning")]
    outcome = checked.outcome("min_pressure")
    assert (outcome.errors, outcome.warnings, outcome.advice) == (1, 1, 0)


def test_a_rule_that_passes_counts_no_findings(check):
    outcome = check(CLEAN, 'min_pressure = "25 m"').outcome("min_pressure")
    assert (outcome.status, outcome.errors, outcome.warnings, outcome.advice) == ("passed", 0, 0, 0)


def test_findings_are_ordered_by_severity_then_rule_then_miss(check):
    limits = [
        'min_pressure = { value = "49 m", severity = "warning" }',
        'max_pressure = "46 m"',
        'min_diameter = { value = "150 mm", severity = "error" }',
    ]
    findings = check(CLEAN, "\n".join(limits)).result.findings
    assert list(zip(findings.rule, findings.element)) == [
        ("max_pressure", "J3"),
        ("max_pressure", "J1"),
        ("min_diameter", "P3"),
        ("min_pressure", "J2"),
        ("min_pressure", "J1"),
    ]
    assert findings.index.tolist() == [0, 1, 2, 3, 4]


def test_no_findings_are_an_empty_table_with_the_same_columns(check):
    passed = check(CLEAN).result.findings
    failed = check(CLEAN, TWO_LEVELS).result.findings
    assert passed.empty
    assert passed.columns.tolist() == failed.columns.tolist()


def test_a_near_miss_shows_digits_enough_to_see_it(check):
    checked = check(one_pipe(head=70.02), 'max_pressure = "70 m"', scenario="static")
    assert checked.message("max_pressure") == "pressure 70.02 m is above 70 m"


def test_a_us_model_is_described_in_its_own_units_and_tabled_in_si(check):
    model = one_pipe(diameter=4).replace("LPS", "GPM")
    checked = check(model, 'min_diameter = "6 in"')
    assert checked.message("min_diameter") == "diameter 4 in is below 6 in"
    assert checked.findings("min_diameter").unit["P"] == "mm"


def test_a_finding_without_a_value_has_no_unit(check):
    finding = check(one_pipe(), "dead_end = true").findings("dead_end").loc["J"]
    assert finding.unit == ""


def test_limits_are_listed_in_one_order_however_they_are_written(check):
    limits = check(CLEAN, 'dead_end = true\nmin_pressure = "25 m"').result.study.criteria.limits
    assert [limit.rule for limit in limits] == ["unserved_demand", "negative_pressure", "min_pressure", "dead_end"]
