"""How the network is laid out: its pressure zones, and what stands beside each junction and pipe."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.hydraulics.pumps import along
from wdnkit.network.demands import by_junction, row_flows
from wdnkit.network.graph import Graph, always_closed
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, REGULATING_VALVES
from wdnkit.solvers.result import Result


class Layout:
    """A pressure zone is what stays joined without pumps, regulating valves and the links closed in `usual`."""

    def __init__(self, network: Network, usual: Result | None) -> None:
        self.network = network
        self.graph = graph = Graph(network)
        self.elevation_m = network.elevations_m
        self.diameter_mm = network.pipes.diameter_mm.to_numpy()
        self.length_m = network.pipes.length_m.to_numpy()
        self.node_kind = network.kinds(NODE_TABLES)
        self.link_kind = network.kinds(LINK_TABLES)
        self.is_pipe = self.link_kind == "pipe"
        self.is_pump = self.link_kind == "pump"
        valve_type = network.link_column("type", missing="")
        self.is_prv = valve_type == ValveType.PRV.value
        self.is_fixed_open = self.is_prv & (network.link_column("status") == LinkStatus.OPEN.value)
        self.setting = network.link_column("setting").astype(float)
        self.always_closed = always_closed(network)
        self.consumption_lps = by_junction(network, np.maximum(row_flows(network, time_s=None), 0.0))

        is_closed = self.always_closed if usual is None else (usual.links.status == LinkStatus.CLOSED.value).to_numpy()
        parts_zones = self.is_pump | np.isin(valve_type, [*REGULATING_VALVES, ValveType.PBV.value])
        self.zone = graph.components(~is_closed & ~parts_zones)
        has_source = np.zeros(graph.size, dtype=bool)
        has_source[self.zone[graph.junction_count :]] = True
        self.zone_has_source = has_source
        self.fills_storage = self.is_pump & has_source[self.zone[graph.end]]
        self.fills_storage &= self.zone[graph.start] != self.zone[graph.end]
        self.design_head_m = self._design_heads(usual)

    def _design_heads(self, usual: Result | None) -> np.ndarray:
        """For each pump, the head at the middle of its curve. With no curve, the head that it usually gives."""
        network = self.network
        heads_m = np.zeros(len(self.is_pump))
        for link, pump in enumerate(network.pumps.itertuples(), start=self.graph.pumps.start):
            if pump.curve:
                points = network.curves[pump.curve].points
                middle_flow, _ = points[len(points) // 2]
                heads_m[link] = along(points, middle_flow)[0] * pump.speed**2
            elif usual is not None:
                heads_m[link] = -usual.links.headloss_m.iloc[link]
        return heads_m

    @cached_property
    def links_at(self) -> list[list[int]]:
        return self.graph.links_at()

    def pipes_at(self, node: int) -> list[int]:
        return [link for link in self.links_at[node] if self.is_pipe[link]]

    def other_end(self, link: int, node: int) -> int:
        graph = self.graph
        return int(graph.end[link] if graph.start[link] == node else graph.start[link])

    @cached_property
    def widest_pipe_mm(self) -> np.ndarray:
        """At each node."""
        graph = self.graph
        widest_mm = np.zeros(graph.size)
        for ends in (graph.start, graph.end):
            np.maximum.at(widest_mm, ends[: graph.pipe_count], self.diameter_mm)
        return widest_mm

    def sources_in(self, zone: int) -> np.ndarray:
        """The reservoirs and tanks that stand open to a zone."""
        first = self.graph.junction_count
        return first + np.flatnonzero(self.zone[first:] == zone)

    def links_into(self, zone: int, wanted: np.ndarray) -> np.ndarray:
        """The `wanted` pumps or valves that deliver into a zone."""
        return np.flatnonzero(wanted & (self.zone[self.graph.end] == zone))

    def has_no_way_in(self, zone: int) -> bool:
        is_from_outside = self.zone[self.graph.start] != zone
        return not self.zone_has_source[zone] and not len(self.links_into(zone, is_from_outside))

    def valves_feeding(self, zone: int) -> np.ndarray:
        return self.links_into(zone, self.is_prv & ~self.always_closed)

    def node_name(self, node: int) -> str:
        return f"{self.node_kind[node]} {self.graph.node_ids[node]}"

    def link_name(self, link: int) -> str:
        return f"{self.link_kind[link]} {self.graph.link_ids[link]}"
