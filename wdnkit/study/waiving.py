"""Applies a study's [[waive]] tables to the result of a run."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from wdnkit.analysis.problems.waivers import Waiver, waive
from wdnkit.choices import Severity
from wdnkit.study.study_result import StudyResult

_COUNT_COLUMNS = {Severity.ERROR: "errors", Severity.WARNING: "warnings", Severity.ADVICE: "advice"}


def with_waivers(result: StudyResult) -> StudyResult:
    """The result of `run_study` with the findings' column `waived`, and so with the verdict that `run` gives."""
    waivers = [Waiver(table.rule, table.elements, table.scenarios, table.reason) for table in result.study.file.waive]
    waived = waive(result.findings, waivers)
    findings = result.findings.assign(waived=waived.reasons)
    return replace(
        result,
        findings=findings,
        rules=_counted_apart(result.rules, findings[findings.waived.notna()]),
        waivers=waived.table,
        notices=(*result.notices, *waived.notices),
    )


def _counted_apart(rules: pd.DataFrame, waived: pd.DataFrame) -> pd.DataFrame:
    """The rules' table, with the waived findings moved from their severities to a column of their own."""
    rules = rules.assign(waived=0)
    tally = waived.groupby(["rule", waived.scenario.fillna(""), "severity"]).size()
    for (rule, scenario, severity), number in tally.items():
        column = _COUNT_COLUMNS[Severity(severity)]
        rows = rules.index[(rules.rule == rule) & (rules.scenario.fillna("") == scenario)]
        for row in rows:  # a rule may end more than once in a scenario
            moved = min(number, rules.loc[row, column])
            rules.loc[row, column] -= moved
            rules.loc[row, "waived"] += moved
            number -= moved
    return rules
