"""Every link as a loss that rises with its flow, between a lowest and a highest flow. Base SI throughout."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.hydraulics.headloss import area, minor_k
from wdnkit.hydraulics.pumps import Points, constant_power_head, power_law
from wdnkit.network.actions import LEVEL_TOLERANCE_M
from wdnkit.network.arrays import array_of
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.hardy_cross import device_losses
from wdnkit.solvers.hardy_cross.circuit import Limits, LossAndSlope
from wdnkit.solvers.hardy_cross.outlets import Outlets, demand_outlets, emitter_outlets, junction_demands, leak_outlets
from wdnkit.solvers.pipe_losses import PipeLosses
from wdnkit.units import ENGINE_GRAVITY, LITRE, MILLIMETRE

# Everyday values, which only give the iteration a flow to start from.
POWERED_TYPICAL_HEAD_M = 50.0
_TYPICAL_VELOCITY = 0.5  # m/s


class LinkLosses:
    """The network's links in order, then the outlets, of which the pressure-driven demands come first.

    `demand` is what each node draws whatever its pressure. `shut` marks what can carry no flow at any heads.
    """

    def __init__(self, network: Network, graph: Graph, *, like_engine: bool = True) -> None:
        self.network = network
        self.graph = graph
        self.pipes = PipeLosses(network, like_engine=like_engine)
        self.link_count = len(graph.link_ids)

        demands = junction_demands(network)
        self.demand = np.zeros(graph.size)
        self.demand[: graph.junction_count] = demands.fixed
        self.pressure_driven_demand = demands.pressure_driven
        demand_group = demand_outlets(network, demands.pressure_driven)
        self.demand_outlet_count = len(demand_group.node)
        self.outlets = Outlets.joined(demand_group, emitter_outlets(network), leak_outlets(network, graph))
        self.outlet_node = self.outlets.node
        self.size = self.link_count + len(self.outlet_node)

        link_area = area(network.link_column("diameter_mm") * MILLIMETRE)
        self.typical = np.r_[link_area * _TYPICAL_VELOCITY, self.outlets.typical]
        self.limits = Limits.none(self.size)
        self.low = self.limits.low
        self.high = self.limits.high
        self.valve_k = _valve_minor_k(network)
        self.devices: dict[int, partial[tuple[float, float]]] = {}  # Q -> h, dh/dQ
        self._add_outlets()
        self._add_check_valves()
        self._add_pumps()
        self._add_valves()
        self._add_tanks()
        self.limits.curved[list(self.devices)] = True
        self.shut = self._shut_links()

    def loss(self, flow: np.ndarray) -> LossAndSlope:
        """Each link's loss and the slope of it. An outlet's loss is the head that gives its flow."""
        pipes = slice(self.graph.pipe_count)
        valves = self.graph.valves
        outlets = slice(self.link_count, None)
        loss = np.zeros(len(flow))
        slope = np.zeros(len(flow))
        loss[pipes], slope[pipes] = self.pipes.total(flow[pipes])
        loss[valves], slope[valves] = self._open_valve_loss(flow[valves])
        for link, device_loss in self.devices.items():
            loss[link], slope[link] = device_loss(float(flow[link]))
        loss[outlets], slope[outlets] = self.outlets.loss(flow[outlets])
        return loss, slope

    def bar_backflow(self, outlets: np.ndarray) -> None:
        """Stops the marked outlets from taking water in."""
        self.low[self.link_count + np.flatnonzero(outlets)] = 0.0

    def _open_valve_loss(self, flow: np.ndarray) -> LossAndSlope:
        """h = K Q |Q|, or a slight loss in proportion to Q where K is zero."""
        quadratic = self.valve_k * np.abs(flow)
        linear = np.where(self.valve_k == 0, device_losses.OPEN_VALVE_SLOPE, 0.0)
        return (quadratic + linear) * flow, 2 * quadratic + linear

    def _add_outlets(self) -> None:
        outlets = slice(self.link_count, None)
        self.low[outlets] = self.outlets.low
        self.high[outlets] = self.outlets.high
        self.limits.curved[outlets] = True

    def _add_check_valves(self) -> None:
        check_valves = np.flatnonzero(array_of(self.network.pipes, "check_valve"))
        self.low[check_valves] = 0.0

    def _add_pumps(self) -> None:
        self.low[self.graph.pumps] = 0.0
        rows = _rows(self.network.pumps, "speed", "curve", "power_kw")
        for link, (stated_speed, curve, power_kw) in enumerate(rows, self.graph.pumps.start):
            speed = stated_speed or 1.0  # a pump at rest is shut, but its loss must still be a number
            if curve:
                self._add_pump_with_curve(link, curve, speed)
            else:
                self._add_constant_power_pump(link, power_kw * speed**3)

    def _add_pump_with_curve(self, link: int, curve: str, speed: float) -> None:
        # The affinity laws: flow goes as the speed, and head as its square.
        points = [(flow * speed, head * speed**2) for flow, head in self._flow_curve(curve)]
        fit = power_law(points)
        if fit:
            self.devices[link] = partial(device_losses.power_law_pump, *fit)
        else:
            self.devices[link] = partial(device_losses.point_to_point_pump, points)
        middle_flow, _ = points[len(points) // 2]
        self.typical[link] = middle_flow

    def _add_constant_power_pump(self, link: int, power_kw: float) -> None:
        self.devices[link] = partial(device_losses.constant_power_pump, power_kw)
        self.limits.powered[link] = True
        flow_times_head = constant_power_head(power_kw, 1.0)
        self.typical[link] = flow_times_head / POWERED_TYPICAL_HEAD_M

    def _add_valves(self) -> None:
        graph = self.graph
        elevation = self.network.elevations_m
        rows = _rows(self.network.valves, "type", "status", "setting", "curve")
        for valve, (valve_type, status, setting, curve) in enumerate(rows):
            link = graph.valves.start + valve
            if valve_type == ValveType.GPV:
                self.devices[link] = partial(device_losses.general_purpose_valve, self._flow_curve(curve))
            elif status != LinkStatus.ACTIVE:
                continue
            elif valve_type == ValveType.PRV:
                node = graph.end[link]
                self._add_pressure_valve(link, node, head=elevation[node] + setting, side=1)
            elif valve_type == ValveType.PSV:
                node = graph.start[link]
                self._add_pressure_valve(link, node, head=elevation[node] + setting, side=-1)
            elif valve_type == ValveType.FCV:
                self.high[link] = setting * LITRE
            elif valve_type == ValveType.PBV and setting:
                self.devices[link] = partial(device_losses.pressure_breaker_valve, setting, self.valve_k[valve])
            elif valve_type == ValveType.PCV:
                points = self.network.curves[curve].points if curve else ()
                self.valve_k[valve] /= device_losses.positional_valve_capacity(setting, points) ** 2

    def _add_pressure_valve(self, link: int, node: int, *, head: float, side: int) -> None:
        self.limits.node[link] = node
        self.limits.head[link] = head
        self.limits.side[link] = side
        self.low[link] = 0.0

    def _add_tanks(self) -> None:
        """Nothing flows out of an empty tank, or into a full one that cannot overflow."""
        graph = self.graph
        tanks = self.network.tanks
        tank_nodes = slice(graph.size - len(tanks), None)
        level_m = array_of(tanks, "level_m")
        at_top = level_m >= array_of(tanks, "max_level_m") - LEVEL_TOLERANCE_M
        full = np.zeros(graph.size, dtype=bool)
        full[tank_nodes] = at_top & ~array_of(tanks, "overflow", bool)
        empty = np.zeros(graph.size, dtype=bool)
        empty[tank_nodes] = level_m <= array_of(tanks, "min_level_m") + LEVEL_TOLERANCE_M
        no_forward_flow = np.flatnonzero(full[graph.end] | empty[graph.start])
        no_reverse_flow = np.flatnonzero(full[graph.start] | empty[graph.end])
        self.high[no_forward_flow] = 0.0
        self.low[no_reverse_flow] = 0.0

    def _shut_links(self) -> np.ndarray:
        shut = self.low >= self.high
        shut[: self.link_count] |= self.network.link_column("status") == LinkStatus.CLOSED.value
        shut[self.graph.pumps] |= array_of(self.network.pumps, "speed") == 0
        return shut

    def _flow_curve(self, label: str) -> Points:
        """A curve of head against flow, in m and m3/s."""
        return [(flow_lps * LITRE, head) for flow_lps, head in self.network.curves[label].points]


def _valve_minor_k(network: Network) -> np.ndarray:
    """K of h = K Q^2 for each valve. An active throttle valve's setting replaces its minor loss coefficient."""
    valves = network.valves
    is_active = array_of(valves, "status") == LinkStatus.ACTIVE.value
    throttling = is_active & (array_of(valves, "type") == ValveType.TCV.value)
    coefficient = np.where(throttling, array_of(valves, "setting"), array_of(valves, "minor_loss"))
    return minor_k(array_of(valves, "diameter_mm") * MILLIMETRE, coefficient, ENGINE_GRAVITY)


def _rows(table: pd.DataFrame, *columns: str) -> Iterator[tuple[Any, ...]]:
    return zip(*(array_of(table, column).tolist() for column in columns))
