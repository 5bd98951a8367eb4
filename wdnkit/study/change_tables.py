"""Two runs side by side: pressures, fire flows, and what became of the findings that are gone."""

from __future__ import annotations

from collections.abc import Collection

import pandas as pd

from wdnkit.analysis.problems.baseline import Fate
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.subjects import all_valves
from wdnkit.choices import LinkStatus
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, singular
from wdnkit.solvers.result import Result
from wdnkit.study.baseline_segments import SEGMENT
from wdnkit.study.fire_places import places_tried
from wdnkit.study.study_result import ScenarioRun, StudyResult

_PRESSURE_COLUMNS = ["scenario", "id", "pressure_before_m", "pressure_after_m", "pressure_change_m"]
_FIRE_FLOW_COLUMNS = ["scenario", "id", "available_before_lps", "available_after_lps", "available_change_lps"]
_AT_CUSTOMERS = (Rule.MIN_PRESSURE, Rule.FIRE_PRESSURE, Rule.MAX_PRESSURE)
_IN_OPEN_PIPES = (Rule.MAX_VELOCITY, Rule.MIN_VELOCITY, Rule.MAX_GRADIENT, Rule.MIN_GRADIENT)


def pressure_changes(before: StudyResult, after: StudyResult, *, but_for: Collection[str]) -> pd.DataFrame:
    """At the baseline's service junctions, in each scenario that both answer. Over time it is the lowest pressure."""
    tables = []
    for name, run in after.scenarios.items():
        earlier = before.scenarios.get(name)
        if earlier and earlier.converged and run.converged and name not in but_for:
            customers_m = _pressures_m(earlier)[earlier.service]
            tables.append(_side_by_side(name, customers_m, _pressures_m(run), _PRESSURE_COLUMNS))
    return _greatest_fall_first(tables, _PRESSURE_COLUMNS)


def fire_flow_changes(before: StudyResult, after: StudyResult) -> pd.DataFrame:
    tables = []
    for name, fire in after.fire_flows.items():
        if earlier := before.fire_flows.get(name):
            flows_lps = (earlier.hydrants.available_lps, fire.hydrants.available_lps)
            tables.append(_side_by_side(name, *flows_lps, _FIRE_FLOW_COLUMNS))
    return _greatest_fall_first(tables, _FIRE_FLOW_COLUMNS)


def _pressures_m(run: ScenarioRun) -> pd.Series:
    assert run.result is not None
    junctions = run.result.nodes.iloc[: len(run.service)]
    return junctions.pressure_m if isinstance(run.result, Result) else junctions.min_pressure_m


def _side_by_side(scenario: str, before: pd.Series, after: pd.Series, columns: list[str]) -> pd.DataFrame:
    labels = before.index[before.index.isin(after.index)]
    old = before[labels].to_numpy(dtype=float)
    new = after[labels].to_numpy(dtype=float)
    return pd.DataFrame(dict(zip(columns, (scenario, labels.to_numpy(dtype=object), old, new, new - old))))


def _greatest_fall_first(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """A place that had a figure and now has none, as when it is cut off, has fallen furthest."""
    *_, before, after, change = columns
    if not tables:
        return pd.DataFrame(columns=columns).astype(dict.fromkeys([before, after, change], float))
    table = pd.concat(tables, ignore_index=True)
    is_lost = table[before].notna() & table[after].isna()
    order = table[change].mask(is_lost, float("-inf")).sort_values(kind="stable").index
    return table.loc[order].reset_index(drop=True)


def fates_of(gone: pd.DataFrame, before: StudyResult, after: StudyResult, *, untested: pd.Series) -> pd.Series:
    """A finding is mended only if the model's run put its element to the same test. `untested` are known not to be."""
    fates = pd.Series(Fate.MENDED.value, gone.index, dtype=object)
    fates[untested] = Fate.NOT_TESTED.value
    for (rule, scenario), findings in gone.groupby(["rule", gone.scenario.fillna("")]):
        is_untested = _is_untested(findings, Rule(rule), scenario, before, after)
        fates[findings.index[is_untested]] = Fate.NOT_TESTED.value
    for kind, findings in gone.groupby("element_kind"):
        # What names no one element, such as hydrants that flow together, is in neither model.
        removed = _labels_of(kind, before.network) - _labels_of(kind, after.network)
        fates[findings.index[findings.element.isin(removed)]] = Fate.REMOVED.value
    if after.outages:
        is_lost_segment = (gone.element_kind == SEGMENT) & ~gone.element.isin(after.outages.outages.index)
        fates[is_lost_segment] = Fate.REMOVED.value
    return fates


def _labels_of(kind: str, network: Network) -> set[str]:
    if kind == singular("valves"):
        return set(all_valves(network).index)
    tables = [table for table in (*NODE_TABLES, *LINK_TABLES) if singular(table) == kind]
    return {label for table in tables for label in network.table(table).index}


def _is_untested(
    findings: pd.DataFrame, rule: Rule, scenario: str, before: StudyResult, after: StudyResult
) -> pd.Series:
    """For findings of one rule in one scenario, which is empty for a rule on the model itself."""
    labels = findings.element
    run = after.scenarios.get(scenario)
    if rule is Rule.FIRE_FLOW:
        tried = places_tried(after, scenario)
        if not tried or (run and not run.converged):
            return labels.notna()
        return labels.isin(places_tried(before, scenario) - tried)

    outcomes = after.rules[(after.rules.rule == rule.value) & (after.rules.scenario.fillna("") == scenario)]
    has_gaps = outcomes.empty or (outcomes.reason != "").any()  # a reason says what could not be judged
    if has_gaps or (run and not run.converged):
        return labels.notna()
    if run and rule in (*_AT_CUSTOMERS, Rule.NEGATIVE_PRESSURE):
        pressures_m = _pressures_m(run)
        judged_m = pressures_m[run.service] if rule in _AT_CUSTOMERS else pressures_m
        return ~labels.isin(judged_m.dropna().index)
    if run and isinstance(run.result, Result) and rule in _IN_OPEN_PIPES:
        links = run.result.links
        return labels.isin(links.index[links.status == LinkStatus.CLOSED.value])
    return labels.isna()
