"""Problems as a table: one row for each, the one that matters most first."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import nan
from typing import NamedTuple

import pandas as pd


class ProblemRow(NamedTuple):
    """A row of `StudyResult.problems`. `id` counts from 1, and `findings` is how many it has.

    `elements` starts with the `cause_elements`, and goes on with those of its findings. An `assumption` is a cause
    that lies in the study and not in the network, and `study_lines` would change it. The figures of a remedy are
    NaN unless it was tried. `change` is the gravest among its findings, or None with no baseline.
    """

    id: int
    severity: str
    title: str
    cause: str
    remedy: str
    remedy_checked: bool
    findings: int
    elements: list[str]
    cause_kind: str
    cause_elements: list[str]
    rules: list[str]
    scenarios: list[str]
    demand_lps: float
    assumption: bool = False
    study_lines: str = ""
    remedy_clears: float = nan
    remedy_breaks: float = nan
    remedy_cost: float = nan
    change: str | None = None
    remedy_steps: Sequence[str] = ()


def problems_table(rows: Iterable[ProblemRow] = ()) -> pd.DataFrame:
    with_lists = [row._replace(remedy_steps=list(row.remedy_steps)) for row in rows]
    return pd.DataFrame(with_lists, columns=ProblemRow._fields)
