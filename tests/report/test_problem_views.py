"""Each view of a run opens with its problems."""

import json
from dataclasses import replace

import openpyxl
import pandas as pd

import wdnkit
from samples import one_pipe
from wdnkit.analysis.problems.problem_table import ProblemRow, problems_table

PROBLEM = ProblemRow(
    id=1,
    severity="error",
    title="Low pressure at <J>",
    cause="The ground is too high",
    remedy="Put in a booster",
    remedy_checked=False,
    findings=1,
    elements=[f"junction-{number}" for number in range(5000)],
    cause_kind="high_ground",
    cause_elements=[],
    rules=["min_pressure"],
    scenarios=["average"],
    demand_lps=1.0,
    study_lines="[scenario.average]\nfactor = 1",
)


def test_problems_come_before_the_findings(study, tmp_path):
    result = wdnkit.run(study("[scenario.average]", one_pipe(demand=1, length=100, head=20)))
    result = replace(result, problems=problems_table([PROBLEM]), findings=result.findings.assign(problem=1))
    out = tmp_path / "out"
    wdnkit.save(result, out)

    text = wdnkit.summary(result)
    assert "1 problem" in text.splitlines()[0]
    assert text.index(PROBLEM.title) < text.index("lowest pressure")

    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.index("Low pressure at &lt;J&gt;") < page.index("Remedy, not tried") < page.index("<h2>Findings")

    book = openpyxl.load_workbook(out / "results.xlsx")
    assert book.sheetnames[:3] == ["Summary", "Problems", "Findings"]
    assert ("Cause", PROBLEM.cause) in [row[:2] for row in book["Summary"].values]
    assert pd.read_csv(out / "problems.csv").remedy.tolist() == [PROBLEM.remedy]
    assert json.loads((out / "results.json").read_text())["problems"][0]["elements"] == PROBLEM.elements
