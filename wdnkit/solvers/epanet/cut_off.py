"""Stops cut-off nodes from drawing water. EPANET would drag it through a closed link, and spoil every head.

They keep a trickle, too small to show in any flow. It drags their heads far down, so that the model's controls and
rules still see them lose pressure, and so that any check valve or pump that could serve them opens.
"""

from __future__ import annotations

import numpy as np

from wdnkit.network.graph import Graph
from wdnkit.solvers.epanet.prepare import TRICKLE_PER_CLOSED_LINK_LPS, Prepared
from wdnkit.solvers.epanet.toolkit_codes import NodeValue


class CutOffNodes:
    """`mask` marks the nodes found to be cut off. What they draw is suspended until `reconnect`."""

    def __init__(self, prepared: Prepared, graph: Graph) -> None:
        self._prepared = prepared
        self._project = prepared.project
        self._graph = graph
        self._suspended: dict[int, list[float]] = {}  # the full base demands, by the engine's node
        self._junctions: frozenset[int] = frozenset()
        self._tried: set[frozenset[int]] = set()
        self.mask = prepared.never_supplied

    @property
    def has_suspended_demand(self) -> bool:
        return bool(self._suspended)

    def reconnect(self) -> None:
        """Gives every node its demand back, since the next moment may reach it."""
        self._restore()
        self._tried.clear()
        self.mask = self._prepared.never_supplied

    def update(self, unreached: np.ndarray, passable: np.ndarray, wanted_lps: np.ndarray) -> bool:
        """Takes the nodes that the last run left cut off. True if demands changed, so that it must be run again."""
        self.mask = unreached
        if not self._suspended and not unreached.any():
            return False
        by_engine = (unreached & ~self._prepared.never_supplied)[: len(wanted_lps)]
        junctions = frozenset(np.flatnonzero(by_engine & (wanted_lps != 0)).tolist())
        # If the same nodes come round again, a link opens only while they draw nothing. The audit will refuse that.
        if junctions == self._junctions or junctions in self._tried:
            return False
        self._tried.add(junctions)
        self._restore()
        self._junctions = junctions
        shares = self._shares_for_a_trickle(passable, wanted_lps)
        for junction in junctions:
            self._suspend(junction, shares[junction])
            if junction in self._prepared.outlets:
                self._suspend(self._prepared.outlets[junction], shares[junction])
        return True

    def _shares_for_a_trickle(self, passable: np.ndarray, wanted_lps: np.ndarray) -> np.ndarray:
        """The share of each junction's demand that leaves its zone drawing a trickle through each closed link."""
        graph = self._graph
        zone = graph.components(passable)
        zone_of_junction = zone[: len(wanted_lps)]
        net_lps = np.abs(np.bincount(zone_of_junction, wanted_lps, graph.size))
        closed_ends = np.concatenate([graph.start[~passable], graph.end[~passable]])
        trickle_lps = TRICKLE_PER_CLOSED_LINK_LPS * np.maximum(np.bincount(zone[closed_ends], minlength=graph.size), 1)
        return (trickle_lps / np.maximum(net_lps, trickle_lps))[zone_of_junction]

    def _suspend(self, node: int, share: float) -> None:
        # Emitters and leaks stop by themselves, and are left alone: setting an emitter makes EPANET 2.3.5 add 1 cfs.
        base_demands = self._project.base_demands(node)
        self._suspended[node] = base_demands
        self._project.set_base_demands(node, [demand * share for demand in base_demands])

    def _restore(self) -> None:
        for node, base_demands in self._suspended.items():
            self._project.set_base_demands(node, base_demands)
        self._suspended = {}
        self._junctions = frozenset()

    def set_demand(self, node: int, demand: float) -> None:
        """Sets the only demand of one of the engine's nodes. If it is suspended, this takes effect on `reconnect`."""
        if node in self._suspended:
            self._suspended[node] = [demand]
        else:
            self._project.set_node(node, NodeValue.BASE_DEMAND, demand)
