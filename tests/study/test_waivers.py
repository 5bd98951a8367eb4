"""[[waive]] sets findings aside, and nothing else."""

import openpyxl
import pandas as pd
import pytest

import wdnkit
from wdnkit.analysis.problems.waivers import Waiver, waive

# With next to no flow, A and B stand 10 m under the source: too low under any pack.
LOW = """[JUNCTIONS]
A 50 0.1
B 50 0.1
[RESERVOIRS]
R 60
[PIPES]
P1 R A 100 200 130
P2 A B 100 200 130
[OPTIONS]
UNITS LPS
"""
SCENARIOS = "[scenario.average]\n[scenario.peak_hour]\n"
REASON = "Served by its own booster"


def waiver(keys=""):
    return f'{SCENARIOS}[[waive]]\nrule = "min_pressure"\nreason = "{REASON}"\n{keys}\n'


def warnings_of(result):
    return [notice.message for notice in result.notices if notice.code == "idle_waiver"]


def test_waived_errors_stay_listed_and_do_not_fail(cli, study):
    ran = cli("run", study(waiver(), LOW), "--strict", "--json")
    low = [finding for finding in ran.json["findings"] if finding["rule"] == "min_pressure"]
    assert (ran.status, ran.json["verdict"]) == (0, "pass")
    assert [(one["severity"], one["waived"], one["change"]) for one in low] == [("error", REASON, None)] * 4
    assert [(row["errors"], row["waived"]) for row in ran.json["rules"] if row["rule"] == "min_pressure"] == [
        (0, 2)
    ] * 2


@pytest.mark.parametrize(
    ("keys", "waived"),
    [
        ('elements = ["A"]', {("A", "average"), ("A", "peak_hour")}),
        ('scenarios = ["average"]', {("A", "average"), ("B", "average")}),
    ],
)
def test_what_a_waiver_does_not_name_still_fails(study, keys, waived):
    result = wdnkit.run(study(waiver(keys), LOW))
    rows = result.findings.dropna(subset="waived")
    assert set(zip(rows.element, rows.scenario)) == waived
    assert result.verdict == "fail" and result.overview.errors.sum() == 2
    assert warnings_of(result) == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('elements = ["Z"]', "matches no finding."),
        ('elements = ["A", "Z"]', "matches no finding at Z."),
        ('scenarios = ["average", "peak"]', "matches no finding in peak."),
    ],
)
def test_what_matches_nothing_is_a_warning(study, keys, words):
    (warning,) = warnings_of(wdnkit.run(study(waiver(keys), LOW)))
    assert words in warning


@pytest.mark.parametrize(
    ("right", "wrong", "words"), [("min_pressure", "min_presure", "Did you"), (REASON, " ", "empty")]
)
def test_a_misspelt_rule_or_blank_reason_is_refused(study, right, wrong, words):
    with pytest.raises(wdnkit.InputError, match=words):
        wdnkit.run(study(waiver().replace(right, wrong), LOW))


@pytest.mark.parametrize("key", ["elements", "scenarios"])
def test_an_empty_list_is_refused_with_its_line(study, key):
    others = waiver() + waiver(f'{key} = ["A"]').removeprefix(SCENARIOS)
    path = study(others + waiver(f"{key} = []").removeprefix(SCENARIOS), LOW)
    with pytest.raises(wdnkit.InputError, match="the list is empty") as refusal:
        wdnkit.run(path)
    assert path.read_text().splitlines()[refusal.value.notices[0].line - 1] == f"{key} = []"


def test_a_label_that_a_node_and_a_link_share_needs_its_kind():
    findings = pd.DataFrame({"rule": "fire_flow", "element": "10", "element_kind": ["junction", "pipe"]})
    bare = waive(findings, [Waiver("fire_flow", ["10"], [], REASON)])
    assert bare.reasons.tolist() == [None, None]
    assert '"junction 10" or "pipe 10"' in bare.notices[0].message
    named = waive(findings, [Waiver("fire_flow", ["pipe 10"], [], REASON)])
    assert (named.reasons.tolist(), named.notices) == ([None, REASON], [])


def test_every_view_prints_the_reason(cli, study, tmp_path):
    ran = cli("run", study(waiver(), LOW), "--out", "out")
    assert "(0 errors" in ran.out and "4 waived)" in ran.out
    assert f"Waived: min_pressure everywhere (4 findings): {REASON}" in ran.out
    assert f"<td>{REASON}</td>" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "out/waivers.csv").findings.tolist() == [4]
    sheet = openpyxl.load_workbook(tmp_path / "out/results.xlsx")["Waivers"]
    assert list(sheet.values)[1] == ("min_pressure", "all", "all", REASON, 4)


def test_a_waiver_of_a_rule_on_the_model_is_told_to_leave_out_its_scenarios():
    findings = pd.DataFrame({"rule": ["min_diameter"], "scenario": None, "element": "P1", "element_kind": "pipe"})
    waived = waive(findings, [Waiver("min_diameter", [], ["average"], REASON)])
    assert waived.reasons.isna().all()
    assert "Leave out scenarios" in waived.notices[0].message
