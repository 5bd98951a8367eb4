"""The engine's answer against another: Hardy Cross's, WaterCAD's, or a person's own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import Engine
from wdnkit.errors import Notice, SolveError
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
    columns = ["demand_lps", "unserved_lps"]
    is_junction = result.nodes.index.isin(result.network.junctions.index)
    demand_lps = result.nodes[columns].to_numpy()[is_junction]
    other_demand_lps = second.nodes[columns].to_numpy()[is_junction]
    allowed_lps = np.maximum(tolerance.flow_lps, tolerance.flow_share * np.abs(demand_lps))
    same_demands = (np.abs(other_demand_lps - demand_lps) <= allowed_lps).all()
    is_flowing = result.links.flow_lps.abs() > tolerance.flow_lps
    return bool(same_demands and (result.links.status == second.links.status)[is_flowing].all())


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
        agrees=bool(links.agrees.all() and nodes.agrees.all()),
        max_flow_diff_lps=float(links.diff_lps.abs().max()),
        max_head_diff_m=float(nodes.diff_m.abs().max()),
        nodes=_worst_first(nodes, nodes.diff_m),
        links=_worst_first(links, links.diff_lps),
    )


def _compared_flows(result: Result, other_flow: pd.Series, tolerance: Tolerance, rounding: Rounding) -> pd.DataFrame:
    flow = result.links.flow_lps[other_flow.index]
    links = pd.DataFrame({"flow_lps": flow, "other_flow_lps": other_flow, "diff_lps": other_flow - flow})
    allowed = np.maximum(tolerance.flow_lps, tolerance.flow_share * flow.abs()) + rounding.flow_lps
    links["agrees"] = links.diff_lps.abs() <= allowed
    return links


def _compared_heads(result: Result, other_head: pd.Series, tolerance: Tolerance, rounding: Rounding) -> pd.DataFrame:
    head = result.nodes.head_m[other_head.index]
    nodes = pd.DataFrame({"head_m": head, "other_head_m": other_head, "diff_m": other_head - head})
    within_tolerance = nodes.diff_m.abs() <= tolerance.head_m + rounding.head_m
    cut_off_in_both = head.isna() & other_head.isna()
    # A stretch with no demand between two closed links has no head to agree on.
    full_demand = result.nodes.demand_lps.abs() + result.nodes.unserved_lps
    cut_off_without_demand = nodes.diff_m.isna() & (full_demand[other_head.index] == 0)
    nodes["agrees"] = within_tolerance | cut_off_in_both | cut_off_without_demand
    return nodes


def _worst_first(table: pd.DataFrame, difference: pd.Series) -> pd.DataFrame:
    """The rows that disagree and then those that agree, each by falling difference."""
    size = difference.abs().to_numpy(dtype=float)
    return table.iloc[np.lexsort((-size, table.agrees))]
