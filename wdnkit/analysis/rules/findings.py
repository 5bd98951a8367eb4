"""Findings as a table: one row for each element, rule and scenario."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.analysis.rules.limits import Limit, Rule, quantity_kind
from wdnkit.choices import Choice, Severity
from wdnkit.network.arrays import array_of

COLUMNS = (
    "rule",
    "severity",
    "scenario",
    "element",
    "element_kind",
    "time_s",
    "value",
    "limit",
    "unit",
    "source",
    "message",
)
_USUAL_DIGITS = 3
_DIGITS_NEAR_LIMIT = 5  # so that no finding says "25 m is below 25 m"
_FINEST_DECIMALS = 4


class RuleStatus(Choice):
    PASSED = "passed"
    FAILED = "failed"
    NOT_RUN = "not run"


class Outcome(NamedTuple):
    """How one rule ended in one scenario. `scenario` is None for a rule on the model itself."""

    rule: Rule
    scenario: str | None
    status: RuleStatus
    reason: str = ""
    findings: pd.DataFrame | None = None

    @classmethod
    def not_run(cls, rule: Rule, scenario: str | None, reason: str) -> Outcome:
        return cls(rule, scenario, RuleStatus.NOT_RUN, reason)

    @classmethod
    def of(cls, rule: Rule, scenario: str | None, tables: Iterable[pd.DataFrame]) -> Outcome:
        """From the findings of each limit on the rule. An element keeps only its most severe finding."""
        filled = [table for table in tables if len(table)]
        if not filled:
            return cls(rule, scenario, RuleStatus.PASSED)
        findings = filled[0]
        if len(filled) > 1:
            filled.sort(key=lambda table: list(Severity).index(table.severity.iloc[0]))
            findings = pd.concat(filled).drop_duplicates(["element", "element_kind"])
        return cls(rule, scenario, RuleStatus.FAILED, findings=findings.assign(scenario=scenario))

    def with_gaps(self, reasons: Iterable[str]) -> Outcome:
        """`reasons` say what could not be judged. The rule has then not passed, though it may have failed."""
        reason = "; ".join(dict.fromkeys(reasons))
        if not reason:
            return self
        status = RuleStatus.FAILED if self.status is RuleStatus.FAILED else RuleStatus.NOT_RUN
        return self._replace(status=status, reason=reason)

    def count_of(self, severity: Severity) -> int:
        if self.findings is None:
            return 0
        return int(np.count_nonzero(array_of(self.findings, "severity") == severity.value))


class Breach(NamedTuple):
    """One element that breaks a limit, for the rules that take their few elements one by one."""

    element: str
    element_kind: str
    value: float
    limit: float
    message: str
    time_s: float = np.nan


def breaches_table(limit: Limit, breaches: Sequence[Breach]) -> pd.DataFrame:
    """An element that breaks the limit in several ways keeps the worst."""
    worst_last = sorted(breaches, key=lambda breach: abs(breach.value - breach.limit))
    worst = {(breach.element, breach.element_kind): breach for breach in worst_last}
    rows = pd.DataFrame(list(worst.values()), columns=Breach._fields)
    table = findings_table(
        limit,
        limit.severity,
        labels=rows.element.tolist(),
        element_kind="",
        messages=rows.message,
        values=rows.value.to_numpy(dtype=float),
        limit_values=rows.limit.to_numpy(dtype=float),
        times_s=rows.time_s.to_numpy(dtype=float),
    )
    return table.assign(element_kind=rows.element_kind.to_numpy(dtype=object))


def findings_table(
    limit: Limit,
    severity: Severity,
    *,
    labels: Sequence[str] | pd.Index,
    element_kind: str,
    messages: Iterable[str],
    values: np.ndarray | float = np.nan,
    limit_values: np.ndarray | float = np.nan,
    times_s: np.ndarray | float = np.nan,
    unit: str = "",
) -> pd.DataFrame:
    """The elements that break one limit. Values are in table units, whatever units the messages show.

    `unit` is for a value that reads the same in every system of units.
    """
    kind = quantity_kind(limit.rule)
    credit = f" ({limit.pack}: {limit.rule})"
    columns = {
        "rule": limit.rule.value,
        "severity": severity.value,
        "scenario": None,
        "element": np.asarray(labels, dtype=object),
        "element_kind": element_kind,
        "time_s": times_s,
        "value": values,
        "limit": limit_values,
        "unit": units.SI.unit(kind) if kind else unit,
        "source": f"{limit.pack}: {limit.source}",
        "message": np.array([message + credit for message in messages], dtype=object),
    }
    return pd.DataFrame(columns)


def worst_first(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """Every finding: by severity, then by rule, then by how far the limit is missed."""
    tables = [outcome.findings for outcome in outcomes if outcome.findings is not None]
    if not tables:
        return pd.DataFrame(columns=COLUMNS).astype({"time_s": float, "value": float, "limit": float})
    findings = pd.concat(tables, ignore_index=True)
    severity_rank = pd.Index([severity.value for severity in Severity]).get_indexer(findings.severity)
    rule_rank = pd.Index([rule.value for rule in Rule]).get_indexer(findings.rule)
    miss = np.abs(findings.value - findings.limit).fillna(0).to_numpy()
    order = np.lexsort((-miss, rule_rank, severity_rank))  # the last key sorts first
    return findings.iloc[order].reset_index(drop=True)


def outcomes_table(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """A row for each rule in each scenario, with its number of findings."""
    rows = []
    for outcome in outcomes:
        counts = [outcome.count_of(severity) for severity in Severity]
        rows.append((outcome.rule.value, outcome.scenario, outcome.status.value, *counts, outcome.reason))
    return pd.DataFrame(rows, columns=["rule", "scenario", "status", "errors", "warnings", "advice", "reason"])


def value_texts(values: np.ndarray, limit_value: float, kind: str, display: units.Display) -> list[str]:
    """Each value with its unit, and with digits enough to tell it from the limit."""
    limit_text = units.figure(display.value(limit_value, kind))
    shown = np.round(display.value(values, kind), _FINEST_DECIMALS)
    distinct, which = np.unique(shown, return_inverse=True)  # a city has few sizes of pipe, and many pipes
    texts = []
    for value in distinct.tolist():
        text = units.figure(value, _USUAL_DIGITS)
        if text == limit_text:
            text = units.figure(value, _DIGITS_NEAR_LIMIT)
        texts.append(f"{text} {display.unit(kind)}")
    return np.array(texts, dtype=object)[which].tolist()
