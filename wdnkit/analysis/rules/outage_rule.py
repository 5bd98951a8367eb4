"""Whether the loss of any one pipe or segment takes water or pressure from more demand than it may."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.analysis.outages.consequences import Outages
from wdnkit.analysis.rules.findings import Breach, Outcome, breaches_table
from wdnkit.analysis.rules.limits import Limit, Rule, coverage
from wdnkit.errors import count, listing
from wdnkit.network.demands import junction_flows, service_junctions
from wdnkit.network.graph import Graph, always_closed

_MOST_NAMED = 3


def outage_outcome(limits: list[Limit], outages: Outages) -> Outcome:
    """A segment has the limits of its pipes."""
    pipes = outages.network.pipes
    covered_by_limit = coverage(limits, pipes)
    if not np.any(covered_by_limit):
        return Outcome.not_run(Rule.OUTAGE, outages.scenario, "its limits select no pipe")
    harm = _Harm(outages)
    table = outages.outages
    tables = []
    for limit, covered in zip(limits, covered_by_limit):
        selected = set(pipes.index[covered])
        if not (limit.is_local or limit.selects_pipes):  # a segment may be only a pump or a valve
            selected.update(outages.network.link_ids[len(pipes) :])
        is_judged = np.array([not selected.isdisjoint(links) for links in table.links], dtype=bool)
        breaches = [harm.breach(label, limit) for label in table.index[is_judged & table.note.isna()]]
        tables.append(breaches_table(limit, [breach for breach in breaches if breach]))

    gaps = []
    if not harm.total_lps:
        gaps.append(f"{outages.scenario} has no demand")
    if outages.unanswered:
        gaps.append(f"no answer with {listing(outages.unanswered, _MOST_NAMED)} out")
    if failing := [label for label in outages.already_failing if label in harm.customers]:
        gaps.append(f"{listing(failing, _MOST_NAMED)} short of pressure even with everything in service")
    return Outcome.of(Rule.OUTAGE, outages.scenario, tables).with_gaps(gaps)


class _Suction:
    """A pump that loses its supply stops. The vacuum that a solve gives its empty suction main harms nobody."""

    def __init__(self, outages: Outages) -> None:
        self._network = outages.network
        self._graph = Graph(self._network)
        self._is_passable = ~always_closed(self._network)
        self._is_passable[self._graph.pumps] = False

    def stranded(self, outage: pd.Series) -> set[str]:
        """The nodes that this outage leaves with no source, no inflow and no pump that delivers to them."""
        graph = self._graph
        shut = [*outage.links, *self._network.isolation_valves["pipe"][outage.valves]]
        piece = graph.components(self._is_passable & ~graph.link_ids.isin(shut))
        inflows = np.flatnonzero(junction_flows(self._network) < 0)
        fed = np.concatenate([piece[graph.junction_count :], piece[graph.end[graph.pumps]], piece[inflows]])
        return set(graph.node_ids[~np.isin(piece, fed)])


class _Harm:
    """Demand is lost where it is cut off, and where it is left with too little pressure."""

    def __init__(self, outages: Outages) -> None:
        network = outages.network
        self._table = outages.outages
        self._kind = "segment" if outages.by_segment else "pipe"
        self._display = network.display()
        self._already_failing = set(outages.already_failing)
        self._demand_lps = dict(zip(network.junctions.index, np.maximum(junction_flows(network), 0).tolist()))
        self.total_lps = sum(self._demand_lps.values())
        self.customers = set(network.junctions.index[service_junctions(network)])
        # A customer who is short of pressure already still has water to lose, unless it is cut off in every outage.
        isolated_in_each = self._table.isolated_nodes[self._table.note.isna()]
        self._never_fed = self._already_failing.intersection(*isolated_in_each)
        self._suction = _Suction(outages)

    def breach(self, label: str, limit: Limit) -> Breach | None:
        outage = self._table.loc[label]
        cut_off = [node for node in outage.isolated_nodes if node in self.customers and node not in self._never_fed]
        low = [node for node in outage.low_pressure_nodes if node not in self._already_failing]
        low += [node for node in outage.lower_still if node in self.customers]
        if not self.customers.issuperset(low):
            stranded = self._suction.stranded(outage) - self.customers
            low = [node for node in low if node not in stranded]
        if not cut_off and not low:
            return None
        lost_lps = self._drawn_lps(cut_off) + self._drawn_lps(low)
        allowed_lps = self._allowed_lps(limit)
        empties_a_main = not self.customers.issuperset(low)
        if allowed_lps and lost_lps <= allowed_lps * (1 + limit.slack()) and not empties_a_main:
            return None
        message = f"with {self._name(label, outage)} out, {self._effects(outage, cut_off, low)}"
        if allowed_lps:
            message += f"; at most {self._display.text(allowed_lps, 'flow')} may be lost"
        return Breach(label, self._kind, lost_lps, allowed_lps, message)

    def _drawn_lps(self, junctions: list[str]) -> float:
        return sum(self._demand_lps[label] for label in junctions)

    def _allowed_lps(self, limit: Limit) -> float:
        if limit.share_or_time:
            return limit.share_or_time.si() * self.total_lps
        return limit.value() if limit.quantity else 0.0

    def _name(self, label: str, outage: pd.Series) -> str:
        if self._kind == "pipe":
            return f"pipe {label}"
        return f"segment {label} ({listing(outage.links, _MOST_NAMED)})"

    def _effects(self, outage: pd.Series, cut_off: list[str], low: list[str]) -> str:
        effects = []
        if cut_off:
            effects.append(f"water is cut off from {self._places(cut_off)}")
        if low:
            effects.append(f"pressure is too low at {self._places(low)}")
        if outage.lowest_node in low:
            lowest = self._display.text(outage.lowest_pressure_m, "pressure")
            effects[-1] += f", down to {lowest} at {outage.lowest_node}"
        return ", and ".join(effects)

    def _places(self, junctions: list[str]) -> str:
        demand = self._display.text(self._drawn_lps(junctions), "flow")
        return f"{count(len(junctions), 'junction')} drawing {demand} ({listing(junctions, _MOST_NAMED)})"
