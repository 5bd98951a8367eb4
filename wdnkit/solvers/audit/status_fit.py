"""Whether each link that opens and closes by itself is in the state that the heads around it call for.

A network has few such links, so they are judged one by one, as an engineer would. Any comparison with the head of a
node that is cut off is false, and so finds no fault.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdnkit.choices import ValveType
from wdnkit.errors import WrongStatus
from wdnkit.hydraulics.pumps import constant_power_head, shut_off_head
from wdnkit.network.arrays import array_of
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tolerances import FLOW_SHARE, HEAD_M, HEAD_SHARE, TRICKLE_LPS
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import ACTIVE, CLOSED, State
from wdnkit.units import LITRE

_AT_LIMIT_M = 0.005  # a tank this near its top or bottom may have closed its links
_POWER_SHARE = 0.02  # by which a constant-power pump's head may miss what its flow implies


@dataclass(slots=True)
class _Reading:
    """One link at one moment, with the tolerances that its flow and heads are judged to."""

    status: int
    flow_lps: float
    upstream_m: float
    downstream_m: float
    setting: float
    allowed_lps: float
    allowed_m: float

    @property
    def drop_m(self) -> float:
        return self.upstream_m - self.downstream_m


# Takes a reading and the link's own figure, and says what is wrong, if anything.
_Test = Callable[[_Reading, float], str | None]


def _plain_link(link: _Reading, _: float) -> str | None:
    if link.status == CLOSED and link.drop_m > link.allowed_m:
        return "is closed, though water would flow through it"
    return None


def _check_valve(link: _Reading, _: float) -> str | None:
    if link.flow_lps < -link.allowed_lps:
        return "passes water backwards"
    return _plain_link(link, _)


def _pump_with_curve(pump: _Reading, shut_off_m: float) -> str | None:
    if pump.flow_lps < -pump.allowed_lps:
        return "passes water backwards"
    if pump.status == CLOSED and -pump.drop_m < shut_off_m * pump.setting**2 - pump.allowed_m:
        return "is off, though it can deliver the head"
    return None


def _constant_power_pump(pump: _Reading, power_kw: float) -> str | None:
    """Whether one with no flow is rightly stalled depends on the zone beyond it, which only a solver can tell."""
    if pump.flow_lps < -pump.allowed_lps:
        return "passes water backwards"
    if pump.flow_lps < TRICKLE_LPS:
        return None
    head_m = constant_power_head(power_kw * pump.setting**3, pump.flow_lps * LITRE)
    if abs(-pump.drop_m - head_m) > pump.allowed_m + _POWER_SHARE * head_m:
        return "does not give the head that its power and flow imply"
    return None


def _reducing_valve(valve: _Reading, elevation_m: float) -> str | None:
    if math.isnan(valve.setting):
        return None
    over_m = valve.downstream_m - (elevation_m + valve.setting)
    if over_m > valve.allowed_m and valve.status != CLOSED:
        return "lets more than its setting through"
    return _pressure_valve(valve, would_open=over_m < -valve.allowed_m)


def _sustaining_valve(valve: _Reading, elevation_m: float) -> str | None:
    if math.isnan(valve.setting):
        return None
    over_m = valve.upstream_m - (elevation_m + valve.setting)
    if over_m < -valve.allowed_m and valve.status != CLOSED:
        return "stays open below its setting"
    return _pressure_valve(valve, would_open=over_m > valve.allowed_m)


def _pressure_valve(valve: _Reading, *, would_open: bool) -> str | None:
    """`would_open` says that the pressure that it governs is on the side of the setting that opens it."""
    if valve.flow_lps < -valve.allowed_lps:
        return "passes water backwards"
    if valve.status == CLOSED:
        return _plain_link(valve, 0.0) if would_open else None
    if valve.status == ACTIVE and would_open:
        return "throttles, but does not hold its setting"
    if valve.status == ACTIVE and valve.drop_m < -valve.allowed_m:
        return "holds its setting only by adding head"
    return None


def _flow_control_valve(valve: _Reading, _: float) -> str | None:
    if valve.flow_lps > valve.setting + valve.allowed_lps:
        return "passes more than its setting"
    if valve.status == ACTIVE and valve.drop_m < -valve.allowed_m and valve.flow_lps > TRICKLE_LPS:
        return "holds its setting only by adding head"
    return None


class _TankEnd(NamedTuple):
    """The heads at which a node takes or gives no more water. They are out of reach unless it is a tank."""

    full_m: float = math.inf
    empty_m: float = -math.inf


class _Device(NamedTuple):
    link: int
    start_node: int
    end_node: int
    test: _Test
    figure: float
    start: _TankEnd
    end: _TankEnd
    is_at_tank: bool


class StatusFit:
    def __init__(self, network: Network, graph: Graph, *, over_time: bool) -> None:
        self._graph = graph
        self._devices = _devices(network, graph)
        self._links = np.array([device.link for device in self._devices], dtype=int)
        # Over time a tank may be a second from its limit, so the audit of its volume is the one that counts.
        self._no_forward_flow, self._no_reverse_flow = _barred_by_tanks(network, graph, over_time=over_time)
        # Most links are open and flow the way that they may, and then their heads need no look.
        self._fits_if_open = np.array([self._needs_no_heads_if_open(device) for device in self._devices], dtype=bool)
        self._is_one_way = np.array([device.test is not _plain_link for device in self._devices], dtype=bool)

    def _needs_no_heads_if_open(self, device: _Device) -> bool:
        is_barred = device.link in self._no_forward_flow or device.link in self._no_reverse_flow
        return device.test in (_plain_link, _check_valve, _pump_with_curve) and not is_barred

    def check(self, state: State, settings: LinkSettings, allowed_lps: float) -> None:
        """Raises WrongStatus for the first link that does not fit."""
        if not self._devices:
            return
        links = self._links
        flows_backwards = self._is_one_way & (state.flow_lps[links] < -allowed_lps)
        plainly_fits = self._fits_if_open & (state.status[links] != CLOSED) & ~flows_backwards
        for position in (~(plainly_fits | settings.held_closed[links])).nonzero()[0].tolist():
            device = self._devices[position]
            reading = _reading(device, state, settings, allowed_lps)
            fault = self._at_tank(device, reading) if device.is_at_tank else device.test(reading, device.figure)
            if fault:
                raise WrongStatus(
                    f"{self._name(device.link)} {fault}, and no state was found in which every pump and valve fits its "
                    "heads. Look for pumps, valves or controls that work against each other."
                )

    def _at_tank(self, device: _Device, link: _Reading) -> str | None:
        if link.flow_lps > link.allowed_lps and device.link in self._no_forward_flow:
            return "fills a full tank or draws from an empty one"
        if link.flow_lps < -link.allowed_lps and device.link in self._no_reverse_flow:
            return "fills a full tank or draws from an empty one"
        if link.status != CLOSED:
            return device.test(link, device.figure)
        if device.test is _plain_link and link.drop_m < -link.allowed_m:
            is_barred = link.upstream_m >= device.start.full_m or link.downstream_m <= device.end.empty_m
            return None if is_barred else "is closed, though water would flow through it"
        is_barred = link.downstream_m >= device.end.full_m or link.upstream_m <= device.start.empty_m
        return None if is_barred else device.test(link, device.figure)

    def _name(self, link: int) -> str:
        graph = self._graph
        if link < graph.pipe_count:
            return f"pipe {graph.link_ids[link]}"
        if link < graph.valves.start:
            return f"pump {graph.link_ids[link]}"
        return f"valve {graph.link_ids[link]}"


def _reading(device: _Device, state: State, settings: LinkSettings, allowed_lps: float) -> _Reading:
    link = device.link
    flow_lps = state.flow_lps.item(link)
    upstream_m = state.head_m.item(device.start_node)
    return _Reading(
        state.status.item(link),
        flow_lps,
        upstream_m,
        state.head_m.item(device.end_node),
        settings.setting.item(link),
        allowed_lps + FLOW_SHARE * abs(flow_lps),
        HEAD_M + HEAD_SHARE * abs(upstream_m),
    )


def _devices(network: Network, graph: Graph) -> list[_Device]:
    first_tank = graph.size - len(network.tanks)
    at_tank = np.flatnonzero(np.maximum(graph.start, graph.end) >= first_tank).tolist()
    tests: dict[int, tuple[_Test, float]] = dict.fromkeys(at_tank, (_plain_link, 0.0))
    for pipe in np.flatnonzero(array_of(network.pipes, "check_valve")).tolist():
        tests[pipe] = (_check_valve, 0.0)
    curves = array_of(network.pumps, "curve").tolist()
    powers_kw = array_of(network.pumps, "power_kw").tolist()
    for link, (curve, power_kw) in enumerate(zip(curves, powers_kw), graph.pumps.start):
        if curve:
            tests[link] = (_pump_with_curve, shut_off_head(network.curves[curve].points))
        else:
            tests[link] = (_constant_power_pump, power_kw)
    elevation_m = network.elevations_m
    for link, valve_type in enumerate(array_of(network.valves, "type").tolist(), graph.valves.start):
        if valve_type == ValveType.PRV:
            tests[link] = (_reducing_valve, float(elevation_m[graph.end[link]]))
        elif valve_type == ValveType.PSV:
            tests[link] = (_sustaining_valve, float(elevation_m[graph.start[link]]))
        elif valve_type == ValveType.FCV:
            tests[link] = (_flow_control_valve, 0.0)

    tank_ends = dict(enumerate(_tank_ends(network), first_tank))
    devices = []
    for link, (test, figure) in tests.items():
        start = int(graph.start[link])
        end = int(graph.end[link])
        ends = (tank_ends.get(start, _TankEnd()), tank_ends.get(end, _TankEnd()))
        devices.append(_Device(link, start, end, test, figure, *ends, is_at_tank=max(start, end) >= first_tank))
    return devices


def _tank_ends(network: Network) -> list[_TankEnd]:
    tanks = network.tanks
    top_m = array_of(tanks, "elevation_m") + array_of(tanks, "max_level_m")
    full_m = np.where(array_of(tanks, "overflow"), np.inf, top_m - _AT_LIMIT_M)
    empty_m = array_of(tanks, "elevation_m") + array_of(tanks, "min_level_m") + _AT_LIMIT_M
    return list(map(_TankEnd, full_m.tolist(), empty_m.tolist()))


def _barred_by_tanks(network: Network, graph: Graph, *, over_time: bool) -> tuple[set[int], set[int]]:
    """The links that a full or empty tank bars from flowing forwards, and those that it bars from flowing back."""
    tanks = network.tanks
    if over_time or tanks.empty:
        return set(), set()
    is_full = np.zeros(graph.size, dtype=bool)
    is_empty = np.zeros(graph.size, dtype=bool)
    level_m = array_of(tanks, "level_m")
    is_full[-len(tanks) :] = (level_m >= array_of(tanks, "max_level_m")) & ~array_of(tanks, "overflow", bool)
    is_empty[-len(tanks) :] = level_m <= array_of(tanks, "min_level_m")
    forwards = np.flatnonzero(is_full[graph.end] | is_empty[graph.start])
    backwards = np.flatnonzero(is_full[graph.start] | is_empty[graph.end])
    return set(forwards.tolist()), set(backwards.tolist())
