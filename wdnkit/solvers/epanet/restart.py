"""Leads the engine out of an invalid state, to the valid one that Hardy Cross finds.

EPANET can stall a constant-power pump behind a valve that it has closed, or leave a valve in a status that does not
fit its heads. Its toolkit takes no starting flows. So each valve is held for one solve as Hardy Cross has it, with the
pumps started afresh, and then let go. The answer is still the engine's own, and is audited like any other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.errors import Notice, listing
from wdnkit.network.arrays import array_of, is_among
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import REGULATING_VALVES
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.link_settings import LinkSettings
from wdnkit.solvers.result import ACTIVE, CLOSED, OPEN, State

_AT_LIMIT_M = 1e-6  # round-off


class RestartPlan(NamedTuple):
    """The links to hold open or closed for one solve, and the constant-power pumps to start afresh.

    `throttling` are the held valves that end up active. `undoes_controls` says that pressure controls acted only
    because of the invalid state.
    """

    held: dict[int, LinkStatus]
    pumps: list[int]
    throttling: list[int]
    undoes_controls: bool = False


class Restarts:
    """Knows when a state needs a restart, and remembers what served, since a sweep meets the same trouble often."""

    def __init__(self, network: Network, graph: Graph) -> None:
        self._graph = graph
        self._power_pumps = graph.pumps.start + np.flatnonzero(array_of(network.pumps, "curve") == "")
        is_regulator = is_among(array_of(network.valves, "type"), REGULATING_VALVES)
        self._regulators = graph.valves.start + np.flatnonzero(is_regulator)
        self._reducing = graph.valves.start + np.flatnonzero(array_of(network.valves, "type") == ValveType.PRV.value)
        self._outlet_elevation_m = network.elevations_m[graph.end[self._reducing]]
        tanks = network.tanks
        self._tanks = slice(graph.size - len(tanks), graph.size)
        self._full_head_m = array_of(tanks, "elevation_m") + array_of(tanks, "max_level_m") - _AT_LIMIT_M
        self._empty_head_m = array_of(tanks, "elevation_m") + array_of(tanks, "min_level_m") + _AT_LIMIT_M
        is_at_tank = np.maximum(graph.start, graph.end) >= self._tanks.start
        self._devices_at_tanks = graph.pipe_count + np.flatnonzero(is_at_tank[graph.pipe_count :])
        self.plans: dict[bytes, RestartPlan] = {}
        self.rightly_stalled: set[bytes] = set()

    def stalled_pumps(self, state: State, settings: LinkSettings) -> np.ndarray:
        """The constant-power pumps that are switched on and have water to draw, yet carry none."""
        pumps = self._power_pumps
        if not len(pumps):
            return pumps
        has_water = ~np.isnan(state.head_m[self._graph.start[pumps]])
        return pumps[(state.flow_lps[pumps] < TRICKLE_LPS) & has_water & ~settings.held_closed[pumps]]

    def situation(self, state: State, settings: LinkSettings) -> bytes:
        """What decides whether a stall is right: the statuses, and what would take water if it came."""
        pressure_m = state.head_m[self._graph.end[self._reducing]] - self._outlet_elevation_m
        would_open = (state.status[self._reducing] == CLOSED) & (pressure_m < settings.setting[self._reducing])
        stalled = self.stalled_pumps(state, settings)
        is_full = state.head_m[self._tanks] >= self._full_head_m
        is_empty = state.head_m[self._tanks] <= self._empty_head_m
        goes_without = np.isnan(state.head_m) & (state.unserved_lps > 0)
        parts = (state.status, settings.held_closed, would_open, is_full, is_empty, goes_without, stalled)
        return b"".join(part.tobytes() for part in parts)

    def plan(self, engines: State, valid: State, settings: LinkSettings, *, holds_more: bool = False) -> RestartPlan:
        """`holds_more` also holds a valve that the engine has open and that should throttle. Either way may serve."""
        left_free = (ACTIVE,) if holds_more else (ACTIVE, OPEN)
        held = {}
        for valve in self._regulators.tolist():
            if np.isnan(settings.setting[valve]):
                continue
            if valid.status[valve] == CLOSED:
                held[valve] = LinkStatus.CLOSED
            elif valid.status[valve] != ACTIVE or engines.status[valve] not in left_free:
                held[valve] = LinkStatus.OPEN
        for link in self._devices_at_tanks.tolist():  # the engine does not always shut these at a tank's limit
            if valid.status[link] == CLOSED and not settings.held_closed[link]:
                held[link] = LinkStatus.CLOSED
        running = self._power_pumps[valid.flow_lps[self._power_pumps] >= TRICKLE_LPS]
        throttling = [valve for valve in held if valid.status[valve] == ACTIVE]
        return RestartPlan(held, running.tolist(), throttling)

    def notice(self, before: State, after: State, settings: LinkSettings) -> Notice:
        labels = self._graph.link_ids
        stalled = np.setdiff1d(self.stalled_pumps(before, settings), self.stalled_pumps(after, settings))
        switched = np.flatnonzero(before.status != after.status)
        if len(stalled):
            trouble = f"stalled the constant-power pump {listing(labels[stalled])}"
        elif len(switched):
            trouble = f"left {listing(labels[switched])} in a status that does not fit its heads"
        else:
            trouble = "stopped at a state that does not fit the equations"
        message = f"The engine first {trouble}. It was restarted from the valid state that Hardy Cross found."
        return Notice("engine_restarted", "info", message, next(iter(labels[[*stalled, *switched]]), None))
