"""The findings of a hydrant test."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.findings import Outcome, findings_table, value_texts
from wdnkit.analysis.rules.limits import Limit, Rule
from wdnkit.analysis.rules.packs import STUDY
from wdnkit.choices import ScenarioKind, Severity
from wdnkit.units import Display


def fire_flow_outcome(fire_flow: FireFlow, criteria: Criteria, reported: pd.DataFrame) -> Outcome:
    """Each failed hydrant is an error. So is what fails before the fire and in it, unless it is `reported` already."""
    limit = fire_flow_limit(criteria)
    failed = fire_flow.hydrants[~fire_flow.hydrants.passes]
    tables = [_findings(failed, limit, fire_flow.network.display())]
    errors = reported[(reported.severity == Severity.ERROR.value) & (reported.scenario == fire_flow.scenario)]
    known = set(zip(errors.element, errors.element_kind))
    for cause, broken in fire_flow.already_failing.groupby("limited_by"):
        tables.append(_already_failing(broken, LimitedBy(cause), limit, known))
    return Outcome.of(Rule.FIRE_FLOW, fire_flow.scenario, tables)


def _already_failing(broken: pd.DataFrame, cause: LimitedBy, limit: Limit, known: set[tuple[str, str]]) -> pd.DataFrame:
    element_kind = "pipe" if cause.is_about_a_pipe else "junction"
    new = broken[[(element, element_kind) not in known for element in broken.element]]
    messages = [
        f"{cause.in_words(element)} fails before any fire, and in one at {hydrant}"
        for element, hydrant in zip(new.element, new.hydrant)
    ]
    return findings_table(
        limit, Severity.ERROR, labels=new.element.tolist(), element_kind=element_kind, messages=messages
    )


def fire_flow_limit(criteria: Criteria) -> Limit:
    """It is credited to whoever set the residual."""
    residuals = criteria.limits_on(Rule.FIRE_PRESSURE, ScenarioKind.FIRE)
    if residuals:
        return Limit(Rule.FIRE_FLOW, None, Severity.ERROR, (), residuals[0].pack, residuals[0].source)
    return Limit(Rule.FIRE_FLOW, None, Severity.ERROR, (), STUDY, "the study's fire test")


def _findings(failed: pd.DataFrame, limit: Limit, display: Display) -> pd.DataFrame:
    messages = []
    for row in failed.itertuples():
        if np.isnan(row.available_lps):
            messages.append(f"a fire here has no answer: {row.note}")
            continue
        (available,) = value_texts(np.array([row.available_lps]), row.needed_lps, "flow", display)
        needed = display.text(row.needed_lps, "flow")
        cause = LimitedBy(row.limited_by).in_words(row.critical_element)
        messages.append(f"available fire flow {available} is below {needed}, limited by {cause}")
    return findings_table(
        limit,
        Severity.ERROR,
        labels=failed.index,
        element_kind="junction",
        messages=messages,
        values=failed.available_lps.to_numpy(),
        limit_values=failed.needed_lps.to_numpy(),
    )
