"""The engine's answer against another: Hardy Cross's, WaterCAD's, or a person's own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import Engine
from wdnkit.errors import Notice, SolveError
from wdnkit.network.arrays import array_of, is_among
from wdnkit.solvers.engines import by_hardy_cross
from wdnkit.solvers.result import Result, html_view
from wdnkit.units import Display

_DIGITS = 5  # enough to show where two close answers part


class Tolerance(NamedTuple):
    """Flows agree if they are within either bound."""

    head_m: float = 0.05
    flow_lps: float = 0.1
    flow_share: float = 0.005


class Rounding(NamedTuple):
    """How far printed numbers may lie from the true ones: half of their last digit."""

    flow_lps: float = 0.0
    head_m: float = 0.0


_UNROUNDED = Rounding()


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """`agrees` is None if nothing could be checked. `nodes` and `links` hold both answers, worst first.

    `equally_valid` marks answers that agree although they are not the same: both fit every equation, and `cause`
    says why they differ.
    """

    scenario: str
    against: str
    agrees: bool | None
    max_flow_diff_lps: float = nan
    max_head_diff_m: float = nan
    method: str = ""
    cause: str = ""
    time_s: int | None = None
    nodes: pd.DataFrame = field(default_factory=pd.DataFrame)
    links: pd.DataFrame = field(default_factory=pd.DataFrame)
    notices: tuple[Notice, ...] = ()
    equally_valid: bool = False

    def worst(self, show: Display, most: int = 3) -> list[str]:
        """The links and then the nodes that disagree most, as sentences."""

        def both_answers(by_engine: float, by_other: float, kind: str) -> str:
            return f"{_text(by_engine, kind, show)} by the engine, {_text(by_other, kind, show)} by {self.against}"

        lines = []
        for label, link in _disagreeing(self.links).head(most).iterrows():
            lines.append(f"flow in {label}: {both_answers(link.flow_lps, link.other_flow_lps, 'flow')}")
        for label, node in _disagreeing(self.nodes).head(most).iterrows():
            lines.append(f"head at {label}: {both_answers(node.head_m, node.other_head_m, 'length')}")
        return lines

    def __repr__(self) -> str:
        if self.agrees is None:
            outcome = "not checked"
        elif self.equally_valid:
            outcome = "equally valid"
        elif self.agrees:
            outcome = "agrees"
        else:
            outcome = "DISAGREES"
        return f"CrossCheck({self.scenario} against {self.against}: {outcome})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.links, self.nodes)


def _disagreeing(table: pd.DataFrame) -> pd.DataFrame:
    return table if table.empty else table[~table.agrees]


def _text(value: float, kind: str, display: Display) -> str:
    return "cut off" if pd.isna(value) else display.text(value, kind, _DIGITS)


def cross_check(result: Result, tolerance: Tolerance | None = None, second: Result | None = None) -> CrossCheck:
    """Solves the result's network again by Hardy Cross, unless `second` is that answer already."""
    against = Engine.HARDY_CROSS.value
    if second is None:
        try:
            second = by_hardy_cross(result.network)
        except SolveError as error:
            return CrossCheck(result.scenario, against, agrees=None, cause=f"not checked: {error}")
    tolerance = tolerance or Tolerance()
    check = differences(result, against, flows=second.links.flow_lps, heads=second.nodes.head_m, tolerance=tolerance)
    check = replace(check, method=second.method)
    if check.agrees and _same_demands_and_statuses(result, second, tolerance):
        return check
    return _explained(check, result, second)


def _same_demands_and_statuses(result: Result, second: Result, tolerance: Tolerance) -> bool:
    """At the junctions, and in the links that carry water."""
    is_junction = is_among(result.nodes.index, result.network.junctions.index.tolist())
    for column in ("demand_lps", "unserved_lps"):
        demand_lps = array_of(result.nodes, column)[is_junction]
        other_demand_lps = array_of(second.nodes, column)[is_junction]
        allowed_lps = np.maximum(tolerance.flow_lps, tolerance.flow_share * np.abs(demand_lps))
        if not (np.abs(other_demand_lps - demand_lps) <= allowed_lps).all():
            return False
    is_flowing = np.abs(array_of(result.links, "flow_lps")) > tolerance.flow_lps
    same_status = array_of(result.links, "status") == array_of(second.links, "status")
    return bool(same_status[is_flowing].all())


def _explained(check: CrossCheck, result: Result, second: Result) -> CrossCheck:
    from wdnkit.analysis.compare.two_answers import TwoAnswers  # it loads SciPy

    answers = TwoAnswers(result, second, nodes=_disagreeing(check.nodes).index, links=_disagreeing(check.links).index)
    explanation = answers.explain()
    return replace(
        check,
        agrees=explanation.agrees,
        equally_valid=explanation.agrees and not check.agrees,
        cause=explanation.cause,
        notices=explanation.notices,
    )


def differences(
    result: Result,
    against: str,
    *,
    flows: pd.Series,
    heads: pd.Series,
    tolerance: Tolerance,
    rounding: Rounding = _UNROUNDED,
) -> CrossCheck:
    """`flows` and `heads` are the other answer, by label, and may cover only some elements."""
    links = _compared_flows(result, flows, tolerance, rounding)
    nodes = _compared_heads(result, heads, tolerance, rounding)
    return CrossCheck(
        scenario=result.scenario,
        against=against,
        agrees=bool(array_of(links, "agrees").all() and array_of(nodes, "agrees").all()),
        max_flow_diff_lps=_largest(array_of(links, "diff_lps")),
        max_head_diff_m=_largest(array_of(nodes, "diff_m")),
        nodes=nodes,
        links=links,
    )


def _largest(difference: np.ndarray) -> float:
    """In size. NaN if none is a number."""
    sizes = np.abs(difference[~np.isnan(difference)])
    return float(sizes.max()) if len(sizes) else nan


def _values_at(table: pd.DataFrame, column: str, labels: pd.Index) -> np.ndarray:
    if labels.equals(table.index):
        return array_of(table, column, float)
    return table[column][labels].to_numpy(dtype=float)


def _compared_flows(result: Result, other: pd.Series, tolerance: Tolerance, rounding: Rounding) -> pd.DataFrame:
    flow = _values_at(result.links, "flow_lps", other.index)
    other_flow = other.to_numpy(dtype=float)
    difference = other_flow - flow
    allowed = np.maximum(tolerance.flow_lps, tolerance.flow_share * np.abs(flow)) + rounding.flow_lps
    agrees = np.abs(difference) <= allowed
    columns = {"flow_lps": flow, "other_flow_lps": other_flow, "diff_lps": difference, "agrees": agrees}
    return _worst_first(columns, other.index, difference)


def _compared_heads(result: Result, other: pd.Series, tolerance: Tolerance, rounding: Rounding) -> pd.DataFrame:
    labels = other.index
    head = _values_at(result.nodes, "head_m", labels)
    other_head = other.to_numpy(dtype=float)
    difference = other_head - head
    within_tolerance = np.abs(difference) <= tolerance.head_m + rounding.head_m
    cut_off_in_both = np.isnan(head) & np.isnan(other_head)
    # A stretch with no demand between two closed links has no head to agree on.
    demand_lps = _values_at(result.nodes, "demand_lps", labels)
    full_demand = np.abs(demand_lps) + _values_at(result.nodes, "unserved_lps", labels)
    cut_off_without_demand = np.isnan(difference) & (full_demand == 0)
    agrees = within_tolerance | cut_off_in_both | cut_off_without_demand
    columns = {"head_m": head, "other_head_m": other_head, "diff_m": difference, "agrees": agrees}
    return _worst_first(columns, labels, difference)


def _worst_first(columns: dict[str, np.ndarray], labels: pd.Index, difference: np.ndarray) -> pd.DataFrame:
    """The rows that disagree and then those that agree, each by falling difference."""
    order = np.lexsort((-np.abs(difference), columns["agrees"]))
    in_order = {name: values[order] for name, values in columns.items()}
    return pd.DataFrame(in_order, index=labels[order].astype(object))
