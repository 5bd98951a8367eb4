"""A network as pressure zones, and the pumps and valves by which water passes from one to another."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.network.graph import Graph, always_closed
from wdnkit.network.model import Network
from wdnkit.network.schema import REGULATING_VALVES

_NOTHING = 1e-9  # round-off in a flow or a volume
SOURCE = "source"
SINK = "sink"


class Route(NamedTuple):
    """One way from a zone to another. `most_lps` is a flow control valve's setting.

    A sustaining valve passes only water above `least_head_m`, and a reducing valve brings it down to `most_head_m`.
    """

    link: str
    start: int
    end: int
    most_lps: float = math.inf
    least_head_m: float = -math.inf
    most_head_m: float = math.inf


class SupplyRoutes:
    """Zones are cut at pumps, regulating valves, check valves and closed links. `zone` has a number for each node.

    A link that a control can open is a route, and so is every pump, since one that is switched off is on standby.
    """

    def __init__(self, network: Network) -> None:
        graph = Graph(network)
        status = network.link_column("status")
        is_pump = np.zeros(len(graph.link_ids), dtype=bool)
        is_pump[graph.pumps] = True
        is_regulating = np.zeros(len(graph.link_ids), dtype=bool)
        is_regulating[graph.valves] = network.valves.type.isin(REGULATING_VALVES).to_numpy()
        is_regulating &= status != LinkStatus.OPEN.value
        is_one_way = network.link_column("check_valve", missing=False).astype(bool) | is_regulating
        is_plain = ~(is_pump | is_one_way | (status == LinkStatus.CLOSED.value))
        self.zone = graph.components(is_plain)
        self.of_junctions = self.zone[: graph.junction_count]
        self.of_reservoirs = {label: self._zone_of(graph, label) for label in network.reservoirs.index}
        self.of_tanks = {label: self._zone_of(graph, label) for label in network.tanks.index}

        valve_type = np.where(is_regulating, network.link_column("type", missing=""), "")
        setting = network.link_column("setting")
        limits_flow = (valve_type == ValveType.FCV.value) & ~graph.link_ids.isin(network.controlled_links)
        most_lps = np.where(limits_flow, setting, np.inf)
        ground_m = network.elevations_m
        least_head_m = np.where(valve_type == ValveType.PSV.value, ground_m[graph.start] + setting, -np.inf)
        most_head_m = np.where(valve_type == ValveType.PRV.value, ground_m[graph.end] + setting, np.inf)
        self.pumped: dict[str, Route] = {}
        self.by_gravity: list[Route] = []
        for link in np.flatnonzero(is_pump | ~(is_plain | always_closed(network))).tolist():
            start = int(self.zone[graph.start[link]])
            end = int(self.zone[graph.end[link]])
            route = Route(graph.link_ids[link], start, end, most_lps[link], least_head_m[link], most_head_m[link])
            if is_pump[link]:
                self.pumped[route.link] = route
                continue
            self.by_gravity.append(route)
            if not is_one_way[link]:
                self.by_gravity.append(route._replace(start=end, end=start))
        self._bypasses = {pump: self._bypassing(route) for pump, route in self.pumped.items()}
        uphill = {route for routes in self._bypasses.values() for route in routes}
        self.by_gravity = [route for route in self.by_gravity if route not in uphill]

    def _zone_of(self, graph: Graph, node: str) -> int:
        return int(self.zone[graph.node_ids.get_loc(node)])

    def _bypassing(self, pump: Route) -> list[Route]:
        """These are no routes, since water does not run by itself to where it has to be pumped."""
        if pump.start == pump.end:
            return []
        low_side = reached([pump.start], [route for route in self.by_gravity if route.end != pump.end])
        return [route for route in self.by_gravity if route.start in low_side and route.end == pump.end]

    def bypasses_of(self, pumps: Iterable[str]) -> list[str]:
        return [route.link for pump in pumps for route in self._bypasses[pump]]

    def downstream(self, zones: Iterable[int], *, through_pumps: bool = True) -> set[int]:
        """These zones, and those that their water can reach."""
        return reached(zones, self._routes(through_pumps))

    def upstream(self, zones: Iterable[int], *, through_pumps: bool = True) -> set[int]:
        """These zones, and those whose water can reach them."""
        backwards = [route._replace(start=route.end, end=route.start) for route in self._routes(through_pumps)]
        return reached(zones, backwards)

    def _routes(self, through_pumps: bool) -> list[Route]:
        return [*self.by_gravity, *self.pumped.values()] if through_pumps else self.by_gravity


def reached(zones: Iterable[int], routes: Collection[Route]) -> set[int]:
    found = set(zones)
    while further := {route.end for route in routes if route.start in found} - found:
        found |= further
    return found


def in_zones(zone_of: Mapping[str, int], zones: Collection[int]) -> list[str]:
    return [label for label, zone in zone_of.items() if zone in zones]


class Conveyance:
    """The most that can pass from `SOURCE` to `SINK` along ways of limited capacity (Edmonds and Karp's method)."""

    def __init__(self) -> None:
        self._spare: dict[Hashable, dict[Hashable, float]] = {SOURCE: {}, SINK: {}}

    def add(self, start: Hashable, end: Hashable, capacity: float) -> None:
        from_start = self._spare.setdefault(start, {})
        from_start[end] = from_start.get(end, 0.0) + capacity
        self._spare.setdefault(end, {}).setdefault(start, 0.0)

    def fill(self) -> float:
        """Sends all that can go, and returns how much that is."""
        total = 0.0
        while path := self._shortest_path():
            amount = min(self._spare[start][end] for start, end in path)
            for start, end in path:
                self._spare[start][end] -= amount
                self._spare[end][start] += amount
            total += amount
        return total

    def lacking(self, place: Hashable) -> float:
        """After `fill`, what the place still wants."""
        return self._spare.get(place, {}).get(SINK, 0.0)

    def starved(self) -> set[Hashable]:
        """After `fill`, the places where more water would be of use."""
        found: set[Hashable] = {SINK}
        waiting: list[Hashable] = [SINK]
        while waiting:
            end = waiting.pop()
            further = [start for start in self._spare[end] if start not in found and self._spare[start][end] > _NOTHING]
            found.update(further)
            waiting += further
        return found - {SINK}

    def _shortest_path(self) -> list[tuple[Hashable, Hashable]]:
        came_from: dict[Hashable, Hashable] = {SOURCE: SOURCE}
        queue: list[Hashable] = [SOURCE]
        for start in queue:
            for end, spare in self._spare[start].items():
                if spare > _NOTHING and end not in came_from:
                    came_from[end] = start
                    queue.append(end)
        path = []
        place: Hashable = SINK
        while SINK in came_from and place != SOURCE:
            path.append((came_from[place], place))
            place = came_from[place]
        return path
