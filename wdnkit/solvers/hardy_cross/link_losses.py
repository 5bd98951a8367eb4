"""Every link as a loss that rises with its flow, between a lowest and a highest flow. Base SI throughout.

Emitters, leaks and pressure-driven demands are outlets: extra links from a junction to the ground.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from wdnkit.hydraulics.headloss import area, minor_k
from wdnkit.hydraulics.pumps import Points, along, constant_power_head, power_law
from wdnkit.network.demands import by_junction, row_flows
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross.boundary import LEVEL_TOLERANCE_M
from wdnkit.solvers.hardy_cross.circuit import Limits
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.units import ENGINE_GRAVITY, LITRE, MILLIMETRE

Curve = Callable[[float], tuple[float, float]]

TRICKLE = 1e-8
POWERED_TYPICAL_HEAD_M = 50.0
_OPEN_VALVE = 1e-5  # m per m3/s: enough to share a flow between valves that lose nothing
_TYPICAL_VELOCITY = 0.5
_ORIFICE = 0.6 * np.sqrt(2 * ENGINE_GRAVITY) * MILLIMETRE**2


class LinkLosses:
    """The network's links in order, then the outlets."""

    def __init__(self, network: Network, graph: Graph, *, like_engine: bool = True) -> None:
        self.network, self.graph = network, graph
        self.pipes = PipeLosses(network, like_engine=like_engine)
        self.link_count = len(graph.link_ids)
        self.demand = np.zeros(graph.size)
        self._outlets()
        size = self.link_count + len(self.outlet_node)
        self.limits = Limits.none(size)
        self.low, self.high = self.limits.low, self.limits.high
        self.low[self.link_count :], self.high[self.link_count :] = self._outlet_bounds
        self.typical = np.r_[
            area(network.link_column("diameter_mm") * MILLIMETRE) * _TYPICAL_VELOCITY, self._outlet_typical
        ]
        self.curves: dict[int, Curve] = {}
        self.low[: graph.pipe_count][network.pipes.check_valve.to_numpy()] = 0.0
        self._pumps()
        self._valves()
        self._tanks()
        self.limits.curved[[*self.curves, *range(self.link_count, size)]] = True
        self.shut = self.low >= self.high
        self.shut[: self.link_count] |= network.link_column("status") == "closed"
        self.shut[graph.pumps] |= network.pumps.speed.to_numpy() == 0

    def _outlets(self) -> None:
        network, options = self.network, self.network.options
        elevation = network.junctions.elevation_m.to_numpy()
        flows, fire = row_flows(network) * LITRE, network.demands.fire.to_numpy()
        ordinary = by_junction(network, flows * ~fire)
        self.elastic_demand = np.maximum(ordinary, 0) * options.pressure_driven
        self.demand[: len(elevation)] = ordinary - self.elastic_demand + by_junction(network, flows * fire)
        span = options.required_pressure_m - options.minimum_pressure_m
        elastic = self.elastic_demand / max(span, 1e-3) ** options.pressure_exponent
        backflow = -np.inf if options.emitter_backflow else 0.0
        kinds = [  # flow at 1 m, exponent, the pressure at which flow starts, lowest flow, highest flow
            (elastic, options.pressure_exponent, options.minimum_pressure_m, 0.0, self.elastic_demand),
            (network.junctions.emitter.to_numpy() * LITRE, options.emitter_exponent, 0.0, backflow, np.inf),
            (self._leaks("leak_area"), 0.5, 0.0, 0.0, np.inf),
            (self._leaks("leak_expansion"), 1.5, 0.0, 0.0, np.inf),
        ]
        nodes = [np.flatnonzero(kind[0] > 0) for kind in kinds]
        self.outlet_node = np.concatenate(nodes)
        self.elastic_count = len(nodes[0])
        self._coefficient, self._exponent, threshold, low, high = (
            np.concatenate([np.broadcast_to(value, elevation.shape)[at] for value, at in zip(values, nodes)])
            for values in zip(*kinds)
        )
        self._outlet_head = elevation[self.outlet_node] + threshold
        self._outlet_bounds = low, high
        self._outlet_typical = np.minimum(self._coefficient * 30.0**self._exponent, high)

    def _leaks(self, column: str) -> np.ndarray:
        """A pipe leaks half at each end, or all at one if the other is a tank or reservoir."""
        graph, pipes = self.graph, self.network.pipes
        ends = graph.start[: len(pipes)], graph.end[: len(pipes)]
        junction_ends = np.maximum(sum((end < graph.junction_count).astype(int) for end in ends), 1)
        share = _ORIFICE * (pipes[column] * pipes.length_m).to_numpy() / 100 / junction_ends
        return (np.bincount(ends[0], share, graph.size) + np.bincount(ends[1], share, graph.size))[
            : graph.junction_count
        ]

    def _in_si(self, curve: str) -> list[tuple[float, float]]:
        return [(flow * LITRE, head) for flow, head in self.network.curves[curve].points]

    def _pumps(self) -> None:
        self.low[self.graph.pumps] = 0.0
        for link, pump in enumerate(self.network.pumps.itertuples(), self.graph.pumps.start):
            speed = pump.speed or 1.0
            if pump.curve:
                points = [(flow * speed, head * speed**2) for flow, head in self._in_si(pump.curve)]
                fit = power_law(points)
                self.curves[link] = partial(_fitted_pump, *fit) if fit else partial(_pump_through, points)
                self.typical[link] = points[len(points) // 2][0]
            else:
                self.curves[link] = partial(_powered_pump, pump.power_kw * speed**3)
                self.limits.powered[link] = True
                self.typical[link] = constant_power_head(pump.power_kw * speed**3, 1.0) / POWERED_TYPICAL_HEAD_M

    def _valves(self) -> None:
        graph, valves = self.graph, self.network.valves
        regulating = (valves.status == "active").to_numpy()
        coefficient = np.where(regulating & (valves.type == "TCV"), valves.setting, valves.minor_loss)
        self._valve_k = minor_k(valves.diameter_mm.to_numpy() * MILLIMETRE, coefficient, ENGINE_GRAVITY)
        elevation = self.network.elevations_m
        rows = zip(valves.type.tolist(), valves.setting.tolist(), valves.curve.tolist(), regulating.tolist())
        for at, (kind, setting, curve, regulates) in enumerate(rows):
            link = graph.valves.start + at
            if kind == "GPV":
                self.curves[link] = partial(_both_ways, self._in_si(curve))
            elif not regulates:
                continue
            elif kind in ("PRV", "PSV"):
                node = self.limits.node[link] = graph.end[link] if kind == "PRV" else graph.start[link]
                self.limits.head[link], self.limits.side[link] = elevation[node] + setting, 1 if kind == "PRV" else -1
                self.low[link] = 0.0
            elif kind == "FCV":
                self.high[link] = setting * LITRE
            elif kind == "PBV" and setting:
                self.curves[link] = partial(_breaker, setting, self._valve_k[at])
            elif kind == "PCV":
                self._valve_k[at] /= self._capacity(setting, curve) ** 2

    def _capacity(self, percent_open: float, curve: str) -> float:
        """The share of its full flow coefficient that a positional valve has."""
        points = [point for point in (self.network.curves[curve].points if curve else ()) if 0 < point[0] < 100]
        ends = dict(self.network.curves[curve].points) if curve else {}
        x, y = zip((0.0, ends.get(0.0, 0.0)), *points, (100.0, ends.get(100.0, 100.0)))
        return 1.0 if percent_open >= 100 else float(np.clip(np.interp(percent_open, x, y) / 100, 1e-6, 1))

    def _tanks(self) -> None:
        """Nothing flows out of an empty tank, or into a full one that cannot overflow."""
        graph, tanks = self.graph, self.network.tanks
        full, empty = np.zeros((2, graph.size), dtype=bool)
        first = graph.size - len(tanks)
        full[first:] = (tanks.level_m >= tanks.max_level_m - LEVEL_TOLERANCE_M) & ~tanks.overflow
        empty[first:] = tanks.level_m <= tanks.min_level_m + LEVEL_TOLERANCE_M
        self.high[: self.link_count][full[graph.end] | empty[graph.start]] = 0.0
        self.low[: self.link_count][full[graph.start] | empty[graph.end]] = 0.0

    def loss(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each link's loss and the slope of it. An outlet's loss is the head that gives its flow."""
        graph = self.graph
        loss, slope = np.zeros((2, len(flow)))
        pipes, outlets = slice(graph.pipe_count), slice(self.link_count, None)
        loss[pipes], slope[pipes] = self.pipes.total(flow[pipes])
        per_flow, bare = self._valve_k * np.abs(flow[graph.valves]), _OPEN_VALVE * (self._valve_k == 0)
        loss[graph.valves], slope[graph.valves] = (per_flow + bare) * flow[graph.valves], 2 * per_flow + bare
        for link, curve in self.curves.items():
            loss[link], slope[link] = curve(float(flow[link]))
        size = np.maximum(np.abs(flow[outlets]), 1e-7 * self._outlet_typical)
        per_flow = (size / self._coefficient) ** (1 / self._exponent) / size
        loss[outlets], slope[outlets] = self._outlet_head + per_flow * flow[outlets], per_flow / self._exponent
        return loss, slope


def _fitted_pump(shut_off: float, b: float, c: float, flow: float) -> tuple[float, float]:
    per_flow = b * max(abs(flow), TRICKLE) ** (c - 1)
    return per_flow * flow - shut_off, per_flow * (c if flow > 0 else max(c, 1))


def _pump_through(points: Points, flow: float) -> tuple[float, float]:
    """A pump gives no more head than its first point."""
    (first_flow, first_head), _ = points[:2]
    if 0 <= flow < first_flow:
        return 1e-4 * (flow / first_flow - 1) - first_head, 1e-4 / first_flow
    head, slope = along(points, flow if flow > 0 else flow + first_flow)
    return -head, -slope


def _powered_pump(power_kw: float, flow: float) -> tuple[float, float]:
    flow = max(flow, TRICKLE)
    head = constant_power_head(power_kw, flow)
    return -head, head / flow


def _both_ways(points: Points, flow: float) -> tuple[float, float]:
    """A curve of loss against flow, mirrored for reverse flow and joined steeply through zero."""
    if abs(flow) < 100 * TRICKLE:
        slope = max(along(points, 100 * TRICKLE)[0], 0) / (100 * TRICKLE)
        return slope * flow, slope
    loss, slope = along(points, abs(flow))
    return loss * np.sign(flow), max(slope, _OPEN_VALVE)


def _breaker(setting: float, k: float, flow: float) -> tuple[float, float]:
    if k * flow**2 > setting:
        return k * flow * abs(flow), 2 * k * abs(flow)
    return setting + _OPEN_VALVE * flow, _OPEN_VALVE
