"""The junctions in a pump's station that become a dead end when it is idle. No water then passes them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wdnkit.network.arrays import array_of
from wdnkit.network.demands import service_junctions
from wdnkit.network.graph import Graph, always_closed
from wdnkit.network.model import Network
from wdnkit.network.plant import PLANT_REACH_M

_IDLE_LPS = 1e-3  # the engine lets less than this seep through a closed link


@dataclass(frozen=True, eq=False)
class PumpDeadEnds:
    """`pumps_of` has the positions of the pumps behind each such junction, by its position."""

    pumps_of: dict[int, list[int]] = field(default_factory=dict)

    def without(self, junctions: np.ndarray) -> PumpDeadEnds:
        return PumpDeadEnds({node: pumps for node, pumps in self.pumps_of.items() if not junctions[node]})

    def behind_idle_pumps(self, pump_flow_lps: np.ndarray, junction_count: int) -> np.ndarray:
        """Which junctions are a dead end with these flows: a value for each pump, or a row of them for each moment."""
        is_idle = np.atleast_2d(np.abs(pump_flow_lps) < _IDLE_LPS)
        is_dead_end = np.zeros(junction_count, dtype=bool)
        if self.pumps_of:
            junctions, pumps, first_pumps = self._flattened
            all_are_idle = np.logical_and.reduceat(is_idle[:, pumps], first_pumps, axis=1)
            is_dead_end[junctions] = all_are_idle.any(axis=0)
        return is_dead_end

    @cached_property
    def _flattened(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The junctions, their pumps one after another, and where each junction's pumps start."""
        groups = list(self.pumps_of.values())
        sizes = np.array([len(pumps) for pumps in groups])
        return np.array(list(self.pumps_of)), np.concatenate(groups), sizes.cumsum() - sizes


def pump_dead_ends(network: Network) -> PumpDeadEnds:
    """From each pump's outlet, follows the one way on until it branches, serves someone or leaves the station."""
    if network.pumps.empty:
        return PumpDeadEnds()
    graph = Graph(network)
    is_idle_junction = np.zeros(graph.size, dtype=bool)
    is_idle_junction[: graph.junction_count] = ~service_junctions(network) & (
        array_of(network.junctions, "emitter") == 0
    )
    is_idle_junction[graph.start[graph.pumps]] = False
    is_way_on = ~always_closed(network)
    is_way_on[graph.pumps] = False
    length_m = np.zeros(len(graph.link_ids))
    length_m[: graph.pipe_count] = array_of(network.pipes, "length_m")

    feeding: dict[int, list[int]] = {}
    for pump, outlet in enumerate(graph.end[graph.pumps].tolist()):
        feeding.setdefault(outlet, []).append(pump)
    waiting = [(outlet, 0.0) for outlet in feeding]
    pumps_of: dict[int, list[int]] = {}
    while waiting:
        node, distance_m = waiting.pop()
        if not is_idle_junction[node] or distance_m > PLANT_REACH_M or node in pumps_of:
            continue
        ways_on = np.flatnonzero(is_way_on & ((graph.start == node) | (graph.end == node)))
        if len(ways_on) != 1:
            continue
        link = ways_on[0]
        pumps_of[node] = feeding[node]
        is_way_on[link] = False
        beyond = int(graph.end[link] if graph.start[link] == node else graph.start[link])
        feeding[beyond] = [*feeding.get(beyond, []), *feeding[node]]
        waiting.append((beyond, distance_m + length_m[link]))
    return PumpDeadEnds(pumps_of)
