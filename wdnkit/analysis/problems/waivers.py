"""Waivers: findings that the engineer sets aside, each for a reason that the reports print."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import Severity
from wdnkit.errors import Notice, listing

_IDLE_WAIVER = "idle_waiver"


class Waiver(NamedTuple):
    """With no `elements` it is for the whole rule, and with no `scenarios` for all of them."""

    rule: str
    elements: Sequence[str]
    scenarios: Sequence[str]
    reason: str


class Waived(NamedTuple):
    """`reasons` has one for each finding, or None. `table` has a row for each waiver."""

    reasons: pd.Series
    table: pd.DataFrame
    notices: list[Notice]


def waive(findings: pd.DataFrame, waivers: Sequence[Waiver]) -> Waived:
    """A finding that two waivers cover is counted under the first."""
    reasons = np.full(len(findings), None, dtype=object)
    rows = []
    notices = []
    for number, waiver in enumerate(waivers, 1):
        covered, doubts = _covered(findings, waiver)
        newly_covered = findings.index.isin(covered.index) & pd.isna(reasons)
        reasons[newly_covered] = waiver.reason
        rows.append((waiver, int(newly_covered.sum())))
        notices += [Notice(_IDLE_WAIVER, "warning", f"Waiver {number} ({waiver.rule}) {doubt}") for doubt in doubts]
    return Waived(pd.Series(reasons, findings.index, dtype=object), waivers_table(rows), notices)


def waivers_table(counted: Iterable[tuple[Waiver, int]] = ()) -> pd.DataFrame:
    rows = [(one.rule, list(one.elements), list(one.scenarios), one.reason, number) for one, number in counted]
    return pd.DataFrame(rows, columns=[*Waiver._fields, "findings"])


def standing(findings: pd.DataFrame) -> pd.DataFrame:
    """The findings that no waiver sets aside."""
    if "waived" not in findings:
        return findings
    return findings[findings.waived.isna()]


def standing_errors(findings: pd.DataFrame) -> pd.DataFrame:
    """The findings that fail a design."""
    return standing(findings[findings.severity == Severity.ERROR.value])


def _covered(findings: pd.DataFrame, waiver: Waiver) -> tuple[pd.DataFrame, list[str]]:
    """The findings that a waiver covers, and a sentence for each part of it that covers none."""
    covered = findings[findings.rule == waiver.rule]
    if waiver.scenarios and len(covered) and covered.scenario.isna().all():
        return covered.head(0), ["matches no finding, since that rule belongs to no scenario. Leave out scenarios."]
    if waiver.scenarios:
        covered = covered[covered.scenario.isin(waiver.scenarios)]
    doubts = []
    ambiguous: list[str] = []
    if waiver.elements:
        ambiguous = _on_two_kinds(covered, waiver.elements)
        doubts += [_ambiguity(covered, label) for label in ambiguous]
        by_label = covered.element.isin(waiver.elements) & ~covered.element.isin(ambiguous)
        covered = covered[by_label | _with_kinds(covered).isin(waiver.elements)]
    if covered.empty:
        return covered, doubts or ["matches no finding. Correct it, or remove it."]

    matched = {*covered.element, *_with_kinds(covered), *ambiguous}
    if idle_elements := [label for label in waiver.elements if label not in matched]:
        doubts.append(f"matches no finding at {listing(idle_elements)}. Correct or remove what is not needed.")
    if idle_scenarios := [name for name in waiver.scenarios if name not in set(covered.scenario)]:
        doubts.append(f"matches no finding in {listing(idle_scenarios)}. Correct or remove what is not needed.")
    return covered, doubts


def _with_kinds(findings: pd.DataFrame) -> pd.Series:
    """Each element as in "pipe 10"."""
    names = [f"{kind} {label}" for kind, label in zip(findings.element_kind, findings.element)]
    return pd.Series(names, findings.index, dtype=object)


def _on_two_kinds(findings: pd.DataFrame, labels: Sequence[str]) -> list[str]:
    """A node and a link may share a label, and a waiver meant for one must not pass the other."""
    kinds = findings[findings.element.isin(labels)].groupby("element").element_kind.nunique()
    return kinds.index[kinds > 1].tolist()


def _ambiguity(findings: pd.DataFrame, label: str) -> str:
    names = _with_kinds(findings[findings.element == label]).unique()
    choices = " or ".join(f'"{name}"' for name in names)
    return f"is not applied to {label}, which is the label of more than one element. Write {choices}."
