"""Stops cut-off nodes from drawing water. EPANET would drag it through a closed link, and spoil every head."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.epanet.toolkit_codes import NodeValue


class _Draw(NamedTuple):
    """What a node draws when it has water, in the engine's units."""

    base_demands: list[float]
    emitter: float


class CutOffNodes:
    """`mask` marks the nodes found to be cut off. What they draw is suspended until `reconnect`."""

    def __init__(self, prepared: Prepared) -> None:
        self._prepared = prepared
        self._project = prepared.project
        self._suspended: dict[int, _Draw] = {}  # by the engine's node
        self.mask = prepared.never_supplied

    @property
    def has_suspended_demand(self) -> bool:
        return bool(self._suspended)

    def reconnect(self) -> None:
        """Gives every node its demand back, since the next moment may reach it."""
        for node, draw in self._suspended.items():
            self._project.set_base_demands(node, draw.base_demands)
            if draw.emitter:
                self._project.set_node(node, NodeValue.EMITTER, draw.emitter)
        self._suspended = {}
        self.mask = self._prepared.never_supplied

    def add(self, unreached: np.ndarray) -> bool:
        """Marks these nodes as cut off. True if any was drawing water, so that the moment must be solved again."""
        newly_cut_off = unreached & ~self.mask
        if not newly_cut_off.any():
            return False
        self.mask = self.mask | newly_cut_off
        junctions = np.flatnonzero(newly_cut_off).tolist()
        outlet_of = self._prepared.outlets
        outlets = [outlet_of[junction] for junction in junctions if junction in outlet_of]
        suspended_before = len(self._suspended)
        for node in junctions + outlets:
            self._suspend(node)
        return len(self._suspended) > suspended_before

    def _suspend(self, node: int) -> None:
        base_demands = self._project.base_demands(node)
        emitter = self._project.node(node, NodeValue.EMITTER)
        if any(base_demands) or emitter:
            self._suspended[node] = _Draw(base_demands, emitter)
            self._project.set_base_demands(node, [0.0] * len(base_demands))
            self._project.set_node(node, NodeValue.EMITTER, 0.0)

    def set_demand(self, node: int, demand: float) -> None:
        """Sets the only demand of one of the engine's nodes. If it is suspended, this takes effect on `reconnect`."""
        if node in self._suspended:
            self._suspended[node] = self._suspended[node]._replace(base_demands=[demand])
        else:
            self._project.set_node(node, NodeValue.BASE_DEMAND, demand)
