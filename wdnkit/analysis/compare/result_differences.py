"""What differs in the results of two models, element by element, matched by label."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.compare.cross_check import CrossCheck, Tolerance
from wdnkit.analysis.compare.input_differences import reversed_links
from wdnkit.errors import listing
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation


class States(NamedTuple):
    """A row for each time, and a column for each element."""

    head_m: pd.DataFrame
    pressure_m: pd.DataFrame
    flow_lps: pd.DataFrame

    @classmethod
    def of(cls, answer: Result | Simulation) -> States:
        if isinstance(answer, Simulation):
            return cls(answer.head_m, answer.pressure_m, answer.flow_lps)
        columns = (answer.nodes.head_m, answer.nodes.pressure_m, answer.links.flow_lps)
        return cls(*(pd.DataFrame([column.to_numpy()], columns=column.index) for column in columns))


class TwoResults:
    """The answers of two models, at the times that both have."""

    def __init__(self, first: Result | Simulation, second: Result | Simulation, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        whole = States.of(first)
        other_whole = States.of(second)
        self.times_s = whole.head_m.index.intersection(other_whole.head_m.index)
        nodes = whole.head_m.columns.intersection(other_whole.head_m.columns, sort=False)
        links = whole.flow_lps.columns.intersection(other_whole.flow_lps.columns, sort=False)
        self._first = self._shared(whole, nodes, links)
        other = self._shared(other_whole, nodes, links)
        signs = np.where(links.isin(reversed_links(first.network, second.network)), -1.0, 1.0)
        self._second = other._replace(flow_lps=other.flow_lps * signs + 0.0)
        self._flowing_in_one = [*self._flowing(whole, links), *self._flowing(other_whole, links)]
        self._flowing_in_one += [
            *self._passed(first, whole, nodes, links),
            *self._passed(second, other_whole, nodes, links),
        ]
        self._display = first.network.display()
        self._nodes_agree = self._same_heads("head_m") & self._same_heads("pressure_m")
        allowed_lps = np.maximum(tolerance.flow_lps, tolerance.flow_share * self._first.flow_lps.abs())
        self._links_agree = (self._second.flow_lps - self._first.flow_lps).abs() <= allowed_lps

    def _shared(self, states: States, nodes: pd.Index, links: pd.Index) -> States:
        tables = zip(states, (nodes, nodes, links))
        return States(*(table.loc[self.times_s, labels].astype(float) for table, labels in tables))

    def _flowing(self, states: States, shared: pd.Index) -> list[str]:
        largest_lps = states.flow_lps.drop(columns=shared).abs().max()
        return largest_lps.index[largest_lps > self._tolerance.flow_lps].tolist()

    def _passed(self, answer: Result | Simulation, states: States, nodes: pd.Index, links: pd.Index) -> list[str]:
        """The nodes that only this model has, and that water reaches by a link of both. Nothing else compares them."""
        network = answer.network
        carries = states.flow_lps[links].abs().max() > self._tolerance.flow_lps
        is_flowing = network.link_ids.isin(links[carries.to_numpy(dtype=bool)])
        ends = pd.Index([*network.link_column("from")[is_flowing], *network.link_column("to")[is_flowing]])
        return ends[~ends.isin(nodes)].unique().tolist()

    def _other_ground(self, first: States, second: States) -> str:
        """Equal heads would otherwise be all that is said of a disagreement."""
        gap_m = (second.pressure_m - first.pressure_m).abs()
        gap_m = gap_m[
            (gap_m > self._tolerance.head_m) & ((second.head_m - first.head_m).abs() <= self._tolerance.head_m)
        ]
        if gap_m.empty:
            return ""
        most = self._display.text(gap_m.max(), "pressure")
        return f"Pressures differ by up to {most} at {listing(gap_m.index)}, where the elevations differ."

    def _same_heads(self, quantity: str) -> pd.DataFrame:
        values = getattr(self._first, quantity)
        others = getattr(self._second, quantity)
        return ((others - values).abs() <= self._tolerance.head_m) | (values.isna() & others.isna())

    def worst_time_s(self) -> int:
        """Of the times at which they differ, or else of all, the one at which the heads are furthest apart."""
        gap_m = (self._second.head_m - self._first.head_m).abs().max(axis=1).fillna(0)
        differs = ~(self._nodes_agree.all(axis=1) & self._links_agree.all(axis=1))
        return int((gap_m[differs] if differs.any() else gap_m).idxmax())

    def check(self, scenario: str, against: str, time_s: int = 0) -> CrossCheck:
        first = States(*(table.loc[time_s] for table in self._first))
        second = States(*(table.loc[time_s] for table in self._second))
        nodes = {
            "head_m": first.head_m,
            "other_head_m": second.head_m,
            "diff_m": second.head_m - first.head_m,
            "pressure_m": first.pressure_m,
            "other_pressure_m": second.pressure_m,
            "agrees": self._nodes_agree.loc[time_s],
        }
        links = {
            "flow_lps": first.flow_lps,
            "other_flow_lps": second.flow_lps,
            "diff_lps": second.flow_lps - first.flow_lps,
            "agrees": self._links_agree.loc[time_s],
        }
        cause = self._other_ground(first, second)
        if self._flowing_in_one:
            cause = f"Water flows in {listing(self._flowing_in_one)}, which only one of the models has. {cause}".strip()
        return CrossCheck(
            scenario=scenario,
            against=against,
            agrees=bool(nodes["agrees"].all() and links["agrees"].all() and not cause),
            max_flow_diff_lps=float(links["diff_lps"].abs().max()),
            max_head_diff_m=float(nodes["diff_m"].abs().max()),
            cause=cause,
            nodes=_worst_first(pd.DataFrame(nodes), "diff_m"),
            links=_worst_first(pd.DataFrame(links), "diff_lps"),
        )


def _worst_first(table: pd.DataFrame, difference: str) -> pd.DataFrame:
    table = table.astype({"agrees": bool})
    return table.iloc[np.lexsort((-table[difference].abs(), table.agrees))]
