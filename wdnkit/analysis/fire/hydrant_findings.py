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


def fire_flow_outcome(fire_flow: FireFlow, criteria: Criteria, service: np.ndarray) -> Outcome:
    """A failed hydrant is an error at a service junction, and a warning where nobody is served."""
    failed = fire_flow.hydrants[~fire_flow.hydrants.passes]
    serves_nobody = failed.index.isin(fire_flow.network.junctions.index[~service])
    limit = _fire_flow_limit(criteria)
    display = fire_flow.network.display()
    errors = _findings(failed[~serves_nobody], limit, Severity.ERROR, display)
    warnings = _findings(failed[serves_nobody], limit, Severity.WARNING, display)
    return Outcome.of(Rule.FIRE_FLOW, fire_flow.scenario, [errors, warnings])


def _fire_flow_limit(criteria: Criteria) -> Limit:
    """It is credited to whoever set the residual."""
    residuals = criteria.limits_on(Rule.FIRE_PRESSURE, ScenarioKind.FIRE)
    if residuals:
        return Limit(Rule.FIRE_FLOW, None, Severity.ERROR, (), residuals[0].pack, residuals[0].source)
    return Limit(Rule.FIRE_FLOW, None, Severity.ERROR, (), STUDY, "the study's fire test")


def _findings(failed: pd.DataFrame, limit: Limit, severity: Severity, display: Display) -> pd.DataFrame:
    messages = []
    for row in failed.itertuples():
        (available,) = value_texts(np.array([row.available_lps]), row.needed_lps, "flow", display)
        needed = display.text(row.needed_lps, "flow")
        cause = LimitedBy(row.limited_by).in_words(row.critical_element)
        messages.append(f"available fire flow {available} is below {needed}, limited by {cause}")
    return findings_table(
        limit,
        severity,
        labels=failed.index,
        element_kind="junction",
        messages=messages,
        values=failed.available_lps.to_numpy(),
        limit_values=failed.needed_lps.to_numpy(),
    )
