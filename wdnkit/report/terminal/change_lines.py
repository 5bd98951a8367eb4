"""What a change to the model did, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from wdnkit.analysis.problems.baseline import (
    FIRE_FLOW_TOLERANCE_LPS,
    PRESSURE_TOLERANCE_M,
    Change,
    Changes,
    Fate,
    added_errors,
)
from wdnkit.analysis.problems.waivers import standing, standing_errors
from wdnkit.choices import Severity
from wdnkit.errors import count, listing
from wdnkit.report.terminal.alignment import aligned
from wdnkit.units import Display

if TYPE_CHECKING:
    from wdnkit.study.study_result import StudyResult

_MOST_NAMED = 3


def change_headlines(result: StudyResult) -> list[str]:
    """What stands under the verdict."""
    changes = result.changes
    if changes is None:
        return []
    gone_errors = changes.gone[changes.gone.severity == Severity.ERROR.value]
    gist = "the change brings errors" if len(added_errors(result.findings)) else "no error is new or worse"
    if not result.complete:
        gist += ", in what has an answer"
    lines = [f"Since {changes.baseline}: {gist}. Errors: {_tally(standing_errors(result.findings), gone_errors)}."]

    findings = standing(result.findings)
    milder = findings[findings.severity != Severity.ERROR.value]
    gone_milder = changes.gone.drop(gone_errors.index)
    if len(gone_milder) or (milder.change != Change.SAME.value).any():
        lines.append(f"Warnings and advice: {_tally(milder, gone_milder)}.")
    waived = result.findings.drop(findings.index)
    if (waived.change != Change.SAME.value).any():
        lines.append(f"Waived: {_tally(waived, changes.gone.head(0))}.")
    if changes.untested:
        junctions = count(len(changes.untested), "junction")
        lines.append(f"No longer tested for fire: {junctions} ({listing(changes.untested, _MOST_NAMED)}).")
    return lines


def _tally(findings: pd.DataFrame, gone: pd.DataFrame) -> str:
    parts = [f"{int((findings.change == change.value).sum()):,} {change}" for change in Change]
    for fate in Fate:
        if number := int((gone.fate == fate.value).sum()):
            parts.append(f"{number:,} with the {fate}" if fate is Fate.REMOVED else f"{number:,} {fate}")
    return ", ".join(parts)


def change_lines(result: StudyResult) -> list[str]:
    """The change for existing customers in each scenario, and the findings that are gone."""
    changes = result.changes
    if changes is None:
        return []
    rows = change_rows(changes, result.network.display())
    lines = aligned(rows, right=[False, False, True, True]) if len(rows) > 1 else []
    for fate in Fate:
        gone = changes.gone[changes.gone.fate == fate.value]
        by_rule = gone.groupby("rule", sort=False).element.unique()
        parts = [f"{rule} at {listing(labels, _MOST_NAMED)}" for rule, labels in by_rule.items()]
        if parts:
            lines.append(f"{fate.capitalize()}: {'; '.join(parts)}")
    return lines


def change_rows(changes: Changes, display: Display) -> list[list[str]]:
    """A heading, and a row for the pressures and for the fire flows of each scenario."""
    rows = [["for existing customers", "scenario", "lower", "higher", "greatest fall", "greatest rise"]]
    for scenario, table in changes.pressures.groupby("scenario", sort=False):
        rows.append(["pressure", scenario, *_movement(table, "pressure", PRESSURE_TOLERANCE_M, display)])
    for scenario, table in changes.fire_flows.groupby("scenario"):
        rows.append(["fire flow", scenario, *_movement(table, "flow", FIRE_FLOW_TOLERANCE_LPS, display)])
    return rows


def _movement(table: pd.DataFrame, kind: str, tolerance: float, display: Display) -> list[str]:
    """`table` has the greatest fall first, and ends with the columns before, after and change."""
    table = table.set_axis([*table.columns[:-3], "before", "after", "change"], axis="columns")
    lower = table[(table.change < -tolerance) | (table.before.notna() & table.after.isna())]
    higher = table[table.change > tolerance]
    extremes = [_step(moved, kind, display) for moved in (lower.head(1), higher.tail(1))]
    return [f"{len(lower):,} of {len(table):,}", f"{len(higher):,}", *extremes]


def _step(rows: pd.DataFrame, kind: str, display: Display) -> str:
    if rows.empty:
        return "-"
    row = rows.iloc[0]
    if pd.isna(row.after):
        return f"{display.text(row.before, kind)} to none at {row.id}"
    before = display.value(row.before, kind)
    after = display.value(row.after, kind)
    return f"{before:,.1f} to {after:,.1f} {display.unit(kind)} at {row.id}"
