"""Findings as a table: one row for each element, rule and scenario."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit import units
from wdnkit.analysis.rules.limits import RULES, SEVERITIES, Limit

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


class Outcome(NamedTuple):
    """How one rule ended in one scenario: passed, failed or not run, with the reason if it was not."""

    rule: str
    scenario: str | None
    status: str
    reason: str = ""
    findings: pd.DataFrame | None = None


def found(
    limit: Limit,
    severity: str,
    labels: Sequence[str] | pd.Index,
    element_kind: str,
    values: np.ndarray | float,
    bounds: np.ndarray | float,
    messages: Iterable[str],
    times_s: np.ndarray | float = np.nan,
) -> pd.DataFrame:
    """Values and bounds are in table units, whatever units the messages show."""
    kind = "diameter" if limit.rule == "material_diameter" else RULES[limit.rule].kind
    credit = f" ({limit.pack}: {limit.rule})"
    columns = {
        "rule": limit.rule,
        "severity": severity,
        "scenario": None,
        "element": np.asarray(labels, dtype=object),
        "element_kind": element_kind,
        "time_s": times_s,
        "value": values,
        "limit": bounds,
        "unit": units.SI.unit(kind) if kind else "",
        "source": f"{limit.pack}: {limit.source}",
        "message": np.array([message + credit for message in messages], dtype=object),
    }
    return pd.DataFrame(columns)


def outcome(rule: str, scenario: str | None, frames: list[pd.DataFrame]) -> Outcome:
    """Keeps each element's most severe finding."""
    frames = sorted(
        (frame for frame in frames if len(frame)), key=lambda frame: SEVERITIES.index(frame.severity.iloc[0])
    )
    if not frames:
        return Outcome(rule, scenario, "passed")
    findings = pd.concat(frames).drop_duplicates(["element", "element_kind"]) if len(frames) > 1 else frames[0]
    return Outcome(rule, scenario, "failed", findings=findings.assign(scenario=scenario))


def worst_first(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    """By severity, then rule, then by how far the limit is missed."""
    frames = [one.findings for one in outcomes if one.findings is not None]
    if not frames:
        return pd.DataFrame(columns=COLUMNS).astype({"time_s": float, "value": float, "limit": float})
    findings = pd.concat(frames, ignore_index=True)
    miss = np.abs(findings.value - findings.limit).fillna(0).to_numpy()
    severity, rule = (
        pd.Index(list(names)).get_indexer(findings[key]) for key, names in (("severity", SEVERITIES), ("rule", RULES))
    )
    return findings.iloc[np.lexsort((-miss, rule, severity))].reset_index(drop=True)


def beside(values: np.ndarray, bound: float, kind: str, show: units.Display) -> list[str]:
    """Each value with its unit, and with digits enough to tell it from the limit."""
    unit, limit = show.unit(kind), units.figure(show.value(bound, kind))
    distinct, which = np.unique(np.round(show.value(values, kind), 4), return_inverse=True)
    texts = [f"{units.figure(value, 5 if units.figure(value) == limit else 3)} {unit}" for value in distinct.tolist()]
    return np.array(texts, dtype=object)[which].tolist()
