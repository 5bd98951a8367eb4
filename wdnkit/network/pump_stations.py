"""Pumps in parallel, grouped into stations, and the flow that each is rated for."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.hydraulics.pumps import Points, along, constant_power_head, power_law
from wdnkit.network.demands import service_junctions
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import REGULATING_VALVES
from wdnkit.units import LITRE

# These two only estimate the lift of a constant-power pump, which has no rated point.
_USUAL_PRESSURE_M = 30.0  # at the highest customer of a zone that has no tank
_LEAST_LIFT_M = 10.0  # friction takes about this much, even between equal levels
_POINTS_SEARCHED = 101  # along a curve, so that its best point is found to 1% of its range

# Numbers of the parts that a network falls into without its pumps, regulating valves, check valves and closed links.
Side = frozenset[int]


class PumpStation(NamedTuple):
    """Pumps that lift from the same place to the same place, with the largest first in `rated_flows_lps`.

    Stations with the same `delivers_to` supply one pressure zone, whose junctions and tanks are `nodes_supplied`.
    """

    rated_flows_lps: dict[str, float]
    delivers_to: Side
    nodes_supplied: tuple[str, ...]

    @property
    def pumps(self) -> tuple[str, ...]:
        return tuple(self.rated_flows_lps)


class _RatedPoint(NamedTuple):
    flow_lps: float
    head_m: float


def pump_stations(network: Network) -> list[PumpStation]:
    """Every pump is in one. A constant-power pump is rated at its neighbours' head, or else at the static lift."""
    if network.pumps.empty:
        return []
    parts = _Parts(network)
    pumps_between: dict[tuple[Side, Side], list[str]] = {}
    for position, pump in enumerate(network.pumps.index):
        pumps_between.setdefault(parts.sides_of(position), []).append(pump)
    stations = []
    for (suction, delivery), pumps in pumps_between.items():
        lift_m = np.fmax(parts.grade_m(delivery) - parts.grade_m(suction), _LEAST_LIFT_M)
        flows_lps = _rated_flows_lps(network, pumps, float(lift_m))
        largest_first = dict(sorted(flows_lps.items(), key=lambda item: -item[1]))
        stations.append(PumpStation(largest_first, delivery, parts.labels(delivery)))
    return stations


def by_zone_supplied(stations: Iterable[PumpStation]) -> list[list[PumpStation]]:
    """The stations that can stand in for one another, since they deliver to one pressure zone."""
    groups: dict[Side, list[PumpStation]] = {}
    for station in stations:
        groups.setdefault(station.delivers_to, []).append(station)
    return list(groups.values())


def _rated_flows_lps(network: Network, pumps: list[str], static_lift_m: float) -> dict[str, float]:
    points = {pump: _rated_point(network, pump) for pump in pumps if network.pumps.curve[pump]}
    lift_m = max((point.head_m for point in points.values()), default=static_lift_m)
    flows_lps = {}
    for pump in pumps:
        if pump in points:
            flows_lps[pump] = points[pump].flow_lps
        else:
            head_at_one_lps = constant_power_head(float(network.pumps.power_kw[pump]), LITRE)
            flows_lps[pump] = head_at_one_lps / lift_m
    return flows_lps


def _rated_point(network: Network, pump: str) -> _RatedPoint:
    """The design point of a curve of one point or three, as EPANET takes it. Else where it gives the most power."""
    points = network.curves[network.pumps.curve[pump]].points
    if power_law(points) is None:
        return _most_powerful_point(points)
    return _RatedPoint(*points[len(points) // 2])


def _most_powerful_point(points: Points) -> _RatedPoint:
    flows_lps = np.linspace(points[0][0], points[-1][0], _POINTS_SEARCHED).tolist()
    on_curve = [_RatedPoint(flow_lps, along(points, flow_lps)[0]) for flow_lps in flows_lps]
    return max(on_curve, key=lambda point: point.flow_lps * point.head_m)


class _Parts:
    """The network cut at every link across which the grade may step."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._graph = graph = Graph(network)
        is_closed = network.link_column("status") == LinkStatus.CLOSED.value
        is_one_way = network.link_column("check_valve", missing=False).astype(bool)
        is_one_way[graph.valves] = network.valves.type.isin(REGULATING_VALVES).to_numpy()
        is_gate = is_closed | is_one_way
        is_gate[graph.pumps] = False
        is_plain = ~is_gate
        is_plain[graph.pumps] = False
        self._part = graph.components(is_plain)

        self._is_source = np.arange(graph.size) >= graph.junction_count
        self._is_customer = np.zeros(graph.size, dtype=bool)
        self._is_customer[: graph.junction_count] = service_junctions(network)
        self._zones = set(self._part[self._is_source | self._is_customer].tolist())
        self._downstream = self._steps(is_gate)
        self._downstream += [(end, start) for start, end in self._steps(is_gate & ~is_one_way)]
        self._upstream = [(end, start) for start, end in self._downstream]

    def _steps(self, links: np.ndarray) -> list[tuple[int, int]]:
        return list(zip(self._part[self._graph.start[links]].tolist(), self._part[self._graph.end[links]].tolist()))

    def sides_of(self, pump: int) -> tuple[Side, Side]:
        """What a pump draws from, and what it delivers to."""
        link = self._graph.pumps.start + pump
        inlet = int(self._part[self._graph.start[link]])
        outlet = int(self._part[self._graph.end[link]])
        return self._side(inlet, self._upstream, outlet), self._side(outlet, self._downstream, inlet)

    def _side(self, first: int, steps: list[tuple[int, int]], other_side: int) -> Side:
        """Follows a station's own pipework, through its valves, to the parts that have customers or stored water."""
        reached = {first}
        while True:
            pipework = reached - self._zones
            further = {end for start, end in steps if start in pipework} - reached - {other_side}
            if not further:
                return frozenset(reached & self._zones or reached)
            reached |= further

    def _nodes(self, side: Side) -> np.ndarray:
        return np.isin(self._part, list(side))

    def labels(self, side: Side) -> tuple[str, ...]:
        return tuple(self._graph.node_ids[self._nodes(side)])

    def grade_m(self, side: Side) -> float:
        """Without a solve: the highest stored water, or else what the highest customer needs. NaN with neither."""
        nodes = self._nodes(side)
        heads_m = self._network.elevations_m
        tanks = self._network.tanks
        heads_m[self._graph.size - len(tanks) :] += tanks.level_m.to_numpy()
        if (nodes & self._is_source).any():
            return float(heads_m[nodes & self._is_source].max())
        if (nodes & self._is_customer).any():
            return float(heads_m[nodes & self._is_customer].max()) + _USUAL_PRESSURE_M
        return np.nan
