"""The engine's answer beside another: Hardy Cross, WaterCAD's, or a person's own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, SolveError, listing
from wdnkit.solvers.engines import by_hardy_cross
from wdnkit.solvers.result import Result, html_view
from wdnkit.units import Display


class Tolerance(NamedTuple):
    """Flows agree if they are within either bound."""

    head_m: float = 0.05
    flow_lps: float = 0.1
    flow_share: float = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """`agrees` is None if nothing could be checked. `nodes` and `links` hold both answers, worst first."""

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

    def worst(self, show: Display, most: int = 3) -> list[str]:
        """The elements that disagree most, as sentences."""
        lines = []
        for table, noun, column, kind in (
            (self.links, "flow in", "flow_lps", "flow"),
            (self.nodes, "head at", "head_m", "length"),
        ):
            for label, row in table[~table.agrees].head(most).iterrows() if len(table) else ():
                ours, theirs = (
                    "cut off" if pd.isna(row[key]) else show.text(row[key], kind, 5)
                    for key in (column, f"other_{column}")
                )
                lines.append(f"{noun} {label}: {ours} by the engine, {theirs} by {self.against}")
        return lines

    def __repr__(self) -> str:
        verdict = {True: "agrees", False: "DISAGREES", None: "not checked"}[self.agrees]
        return f"CrossCheck({self.scenario} against {self.against}: {verdict})"

    def _repr_html_(self) -> str:
        return html_view(self, self.notices, self.links, self.nodes)


def differences(
    result: Result,
    against: str,
    flows: pd.Series,
    heads: pd.Series,
    tolerance: Tolerance,
    rounding: tuple[float, float] = (0, 0),
) -> CrossCheck:
    """`flows` and `heads` are by label and may cover only some elements. `rounding` is theirs, in L/s and m."""
    ours = result.links.flow_lps[flows.index]
    allowed = np.maximum(tolerance.flow_lps, tolerance.flow_share * ours.abs()) + rounding[0]
    links = pd.DataFrame({"flow_lps": ours, "other_flow_lps": flows, "diff_lps": flows - ours})
    links["agrees"] = links.diff_lps.abs() <= allowed
    ours = result.nodes.head_m[heads.index]
    nodes = pd.DataFrame({"head_m": ours, "other_head_m": heads, "diff_m": heads - ours})
    # A stretch with no demand between two closed links has no head to agree on.
    idle = (result.nodes.demand_lps.abs() + result.nodes.unserved_lps)[heads.index] == 0
    nodes["agrees"] = (
        (nodes.diff_m.abs() <= tolerance.head_m + rounding[1])
        | (ours.isna() & heads.isna())
        | (nodes.diff_m.isna() & idle)
    )
    return CrossCheck(
        scenario=result.scenario,
        against=against,
        agrees=bool(links.agrees.all() and nodes.agrees.all()),
        max_flow_diff_lps=float(links.diff_lps.abs().max()),
        max_head_diff_m=float(nodes.diff_m.abs().max()),
        nodes=nodes.iloc[np.lexsort((-nodes.diff_m.abs().to_numpy(dtype=float), nodes.agrees))],
        links=links.iloc[np.lexsort((-links.diff_lps.abs().to_numpy(dtype=float), links.agrees))],
    )


def cross_check(result: Result, tolerance: Tolerance | None = None, second: Result | None = None) -> CrossCheck:
    """Solves the result's network again by Hardy Cross, unless `second` is that answer already."""
    try:
        second = second or by_hardy_cross(result.network)
    except SolveError as error:
        return CrossCheck(result.scenario, "hardy-cross", None, cause=f"not checked: {error}")
    check = differences(result, "hardy-cross", second.links.flow_lps, second.nodes.head_m, tolerance or Tolerance())
    return replace(check, method=second.method, cause="" if check.agrees else _cause(result, second, check))


def _cause(result: Result, second: Result, check: CrossCheck) -> str:
    from wdnkit.solvers.hardy_cross.audit import faults

    if (
        result.nodes.pressure_m.abs().max() > 1000
        and check.max_head_diff_m < 1e-3 * result.nodes.pressure_m.abs().max()
    ):
        return (
            "The heads are far beyond anything physical, so rounding alone parts them. "
            "Look for pipes that are far too small."
        )
    ours, theirs = result.links.status, second.links.status
    flowing = np.maximum(result.links.flow_lps.abs(), second.links.flow_lps.abs()) > 0.01
    differing = [f"{label} ({ours[label]} against {theirs[label]})" for label in ours.index[(ours != theirs) & flowing]]
    first = f"The status differs at {listing(differing, 3)}. " if differing else ""
    wrong = [
        f"In {whose} answer {'; '.join(found)}."
        for whose, one in (("the engine's", result), ("the Hardy Cross", second))
        if (found := faults(one))
    ]
    if wrong:
        return first + " ".join(wrong) + " The two states are not both valid." * bool(differing)
    if differing:
        return f"{first}Both states are valid: each fits every equation and every valve's rule."
    if check.nodes.agrees.all():
        return (
            "Both answers fit the equations. These links lose almost no head, "
            "so the way flow divides among them is barely fixed."
        )
    return (
        "Both answers fit each link's equation, so small differences add up along long paths. "
        "Check the engine's accuracy notices."
    )
