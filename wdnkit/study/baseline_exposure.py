"""Findings that are worse although their own figure has not moved."""

from __future__ import annotations

import pandas as pd

from wdnkit.analysis.problems.baseline import FIRE_FLOW_TOLERANCE_LPS, PRESSURE_TOLERANCE_M, Change, baseline_notice
from wdnkit.analysis.rules.limits import Rule
from wdnkit.errors import Notice, listing
from wdnkit.network.demands import junction_flows
from wdnkit.network.model import Network
from wdnkit.study.study_result import StudyResult

_LOW_PRESSURE_RULES = (Rule.MIN_PRESSURE.value, Rule.NEGATIVE_PRESSURE.value)
# Less growth than either of these is a demand that was revised, and not a new customer.
_NEW_DEMAND_SHARE = 0.1
_NEW_DEMAND_LPS = 0.01


def marks_by_exposure(marks: pd.Series, before: StudyResult, after: StudyResult) -> tuple[pd.Series, list[Notice]]:
    """`marks` are those that the figures give the model's findings."""
    same = after.findings[marks == Change.SAME.value]
    marks = marks.copy()
    notices = []
    if len(crowded := _with_more_demand(same, before.network, after.network)):
        marks[crowded.index] = Change.WORSE.value
        message = (
            f"The model adds demand at {listing(crowded.element.unique())}, where the pressure was too low already. "
            "More is served badly, so that counts as worse."
        )
        notices.append(baseline_notice(message))
    if len(weaker := _weaker_with_no_flow(same, before, after)):
        marks[weaker.index] = Change.WORSE.value
        message = (
            f"Neither model has fire flow to spare at {listing(weaker.element.unique())}, "
            "but the needed flow now leaves less pressure there, so that counts as worse."
        )
        notices.append(baseline_notice(message))
    return marks, notices


def _with_more_demand(findings: pd.DataFrame, before: Network, after: Network) -> pd.DataFrame:
    """Customers on a junction of their own would be a new finding, so lumping them on an old one must not hide them."""
    new_lps = _average_demand_lps(after)
    old_lps = _average_demand_lps(before).reindex(new_lps.index)
    growth_lps = new_lps - old_lps
    has_grown = (growth_lps > _NEW_DEMAND_SHARE * old_lps) & (growth_lps > _NEW_DEMAND_LPS)
    low = findings[findings.rule.isin(_LOW_PRESSURE_RULES)]
    return low[low.element.isin(new_lps.index[has_grown])]


def _average_demand_lps(network: Network) -> pd.Series:
    return pd.Series(junction_flows(network, time_s=None), network.junctions.index).clip(lower=0)


def _weaker_with_no_flow(findings: pd.DataFrame, before: StudyResult, after: StudyResult) -> pd.DataFrame:
    """An available flow cannot fall below zero, but the pressure at the needed flow can go on falling."""
    dry = findings[(findings.rule == Rule.FIRE_FLOW.value) & (findings.value <= FIRE_FLOW_TOLERANCE_LPS)]
    is_weaker = pd.Series(False, dry.index)
    for name, fire_flow in after.fire_flows.items():
        if earlier := before.fire_flows.get(name):
            fall_m = earlier.hydrants.residual_pressure_m - fire_flow.hydrants.residual_pressure_m
            is_weaker |= (dry.scenario == name) & dry.element.isin(fall_m.index[fall_m > PRESSURE_TOLERANCE_M])
    return dry[is_weaker]
