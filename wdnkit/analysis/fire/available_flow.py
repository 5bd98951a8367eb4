"""Finds one hydrant's available flow in a few solves.

Each margin (a pressure above its limit, a velocity below) falls nearly in a straight line with Q^1.852. So two
solves predict where the first margin runs out, and a bracket guards the prediction.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np

from wdnkit.errors import ShortSupply, SolveError
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT as N
from wdnkit.hydraulics.headloss import area
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.units import LITRE, MILLIMETRE

_LOST = -1e3  # the margin of a junction that is cut off
_BRACKET_LPS = 0.1
_MOST_SOLVES = 40
_LAST_LEAP = 0.03  # of the flow: the furthest that an answer may lie from the nearest solve
_LAST_STEP = 0.01  # of the fire flow. Newton's error is about the square of its last step.


class Target(NamedTuple):
    """Hydrants that flow together, sharing the flow equally."""

    nodes: tuple[int, ...]
    needed_lps: float


@dataclass(frozen=True, eq=False)
class FireJob:
    """`floor_m` is the lowest head allowed at each junction. `watched` and `pipes` are those that must hold."""

    network: Network
    head_m: np.ndarray
    floor_m: np.ndarray
    watched: np.ndarray
    pipes: np.ndarray
    flow_lps: np.ndarray
    max_velocity_mps: float
    max_flow_lps: float
    cold: bool

    def worker(self) -> FireWorker:
        return FireWorker(self)


def remembers_states(network: Network, graph: Graph) -> bool:
    """Whether a solve can end in a state that depends on the solve before it.

    Controls on pressure latch. A constant-power pump stalls for good once valves shut its every way to a tank.
    """
    if any(control.node in network.junctions.index for control in network.controls):
        return True
    powered = graph.pumps.start + np.flatnonzero((network.pumps.curve == "").to_numpy())
    two_way = ~network.link_column("check_valve", True).astype(bool) & (network.link_column("status") != "closed")
    return bool(len(powered)) and not graph.supplied(two_way)[graph.end[powered]].all()


class FireWorker:
    def __init__(self, job: FireJob) -> None:
        self.job, self.network = job, job.network
        self.elastic = job.network.options.pressure_driven
        self.steady = Steady(job.network)
        self.elevation = job.network.elevations_m
        self.capacity_lps = (
            job.max_velocity_mps * area(job.network.pipes.diameter_mm.to_numpy()[job.pipes] * MILLIMETRE) / LITRE
        )
        self.warm = False
        self.solves = 0

    def restart(self) -> None:
        self.warm = False

    def margins(self, nodes: np.ndarray, head_m: np.ndarray, flow_lps: np.ndarray | None) -> np.ndarray:
        """The hydrants' own, then the watched junctions', then the watched pipes' as tenths of their limit."""
        spare = head_m[: len(self.job.floor_m)] - self.job.floor_m
        parts = [spare[nodes], spare[self.job.watched]]
        if flow_lps is not None and len(self.capacity_lps):
            parts.append(10 * (1 - np.abs(flow_lps[self.job.pipes]) / self.capacity_lps))
        return np.fmax(np.concatenate(parts), _LOST)

    def solve(self, nodes: np.ndarray, flow_lps: float) -> tuple[np.ndarray, np.ndarray | None]:
        """Heads, and flows if they are watched. No head anywhere if valves cannot pass the flow."""
        steady, warm = self.steady, self.warm and not self.job.cold
        for node in nodes.tolist():
            steady.set_fire(node, flow_lps / len(nodes))
        self.warm, self.solves = False, self.solves + 1
        try:
            if not (warm and steady.follow(_LAST_STEP * flow_lps)):
                steady.settle()
        except ShortSupply:
            return np.full(len(self.elevation), nan), np.full(len(self.job.flow_lps), nan)
        self.warm = True
        return steady.heads_m(), steady.flows_lps() if len(self.capacity_lps) else None

    def row(self, item: Target, keep_going: Callable[[], None]) -> dict[str, Any]:
        nodes, self.solves = np.array(item.nodes), 0
        if self.elastic:  # an exact flow then needs an outlet of its own in the engine
            self.steady, self.warm = Steady(self.network, fire_nodes=self.network.junctions.index[nodes]), False
        static = float((self.job.head_m - self.elevation)[nodes].min())
        row = {"needed_lps": item.needed_lps, "static_pressure_m": static}
        try:
            return row | self._test(nodes, item.needed_lps, keep_going) | {"solves": self.solves}
        except SolveError as error:
            return row | {"limited_by": "no_answer", "passes": False, "note": str(error), "solves": self.solves}
        finally:
            for node in item.nodes:
                self.steady.set_fire(node, 0.0)

    def _test(self, nodes: np.ndarray, needed: float, keep_going: Callable[[], None]) -> dict[str, Any]:
        job, graph = self.job, self.steady.graph
        seen = {0.0: self.margins(nodes, job.head_m, job.flow_lps)}
        own, weakest = slice(len(nodes)), nodes[seen[0.0][: len(nodes)].argmin()]
        none = {
            "available_lps": 0.0,
            "hydrant_only_lps": 0.0,
            "critical_element": graph.node_ids[weakest],
            "passes": False,
        }
        if np.isnan(job.head_m[nodes]).any():
            return none | {"limited_by": "isolated"}

        def trial(flow: float) -> np.ndarray:
            if flow not in seen:
                keep_going()
                seen[flow] = self.margins(nodes, *self.solve(nodes, flow))
            return seen[flow]

        keep_going()
        head, flows = self.solve(nodes, needed)
        seen[needed] = self.margins(nodes, head, flows)
        pressure = head - self.elevation
        lowest = np.r_[nodes, job.watched]
        lowest = lowest[seen[needed][: len(lowest)].argmin()]
        row = {
            "residual_pressure_m": float(pressure[nodes].min()),
            "lowest_pressure_m": float(pressure[lowest]),
            "lowest_node": graph.node_ids[lowest],
        }
        if seen[0.0][own].min() < 0:
            return row | none | {"limited_by": "already_low"}
        cap = max(job.max_flow_lps, needed)
        available, critical = (_bisect if job.cold else _search)(trial, seen, slice(None), cap)
        if critical is None:
            limit, element = "max_flow", None
        elif critical < len(nodes) + len(job.watched):
            node = nodes[critical] if critical < len(nodes) else job.watched[critical - len(nodes)]
            limit, element = "hydrant_pressure" if node in nodes else "system_pressure", graph.node_ids[node]
        else:
            limit, element = "velocity", graph.link_ids[job.pipes[critical - len(nodes) - len(job.watched)]]
        if critical is not None and any(
            margins[own].min() == _LOST for flow, margins in seen.items() if flow < available + 1
        ):
            limit = "supply"
        alone = (
            available
            if limit in ("max_flow", "hydrant_pressure")
            else max(available, _search(trial, seen, own, cap)[0])
        )
        passes = bool(seen[needed].min() >= -1e-3) and available >= needed - 2 * _BRACKET_LPS
        available = max(available, needed) if passes else available
        return row | {
            "available_lps": available,
            "hydrant_only_lps": max(alone, available),
            "limited_by": limit,
            "critical_element": element,
            "passes": passes,
        }


Trial = Callable[[float], np.ndarray]


def _bisect(trial: Trial, seen: dict[float, np.ndarray], part: slice, cap: float) -> tuple[float, int | None]:
    """For networks whose state jumps about with the flow, where a prediction means little."""
    if trial(cap)[part].min() >= 0:
        return cap, None
    low, high = 0.0, cap
    while high - low > _BRACKET_LPS:
        middle = (low + high) / 2
        low, high = (middle, high) if trial(middle)[part].min() >= 0 else (low, middle)
    return low, int(seen[high][part].argmin())


def _search(trial: Trial, seen: dict[float, np.ndarray], part: slice, cap: float) -> tuple[float, int | None]:
    """The largest flow that keeps these margins, and which one runs out there. None at the cap."""
    worst = {flow: float(margins[part].min()) for flow, margins in seen.items()}
    for number in range(_MOST_SOLVES):
        high = min((flow for flow, margin in worst.items() if margin < 0), default=np.inf)
        low = max(flow for flow in worst if flow < high)
        if low >= cap:
            return cap, None
        if high - low <= _BRACKET_LPS:
            break
        near, other = sorted(worst, key=lambda flow: (len(worst) > 2 and not flow, abs(worst[flow])))[:2]
        flow, critical = _predicted(near, seen[near][part], other, seen[other][part])
        if low <= flow <= min(high, cap) and near and other and abs(flow - near) < 0.1 + _LAST_LEAP * flow:
            # A short step is taken on trust if the two solves are close, or a line from no fire at all ends there too.
            close = abs(near - other) < 0.3 * near and abs(flow - near) < 0.1 + 0.003 * flow
            second_guess = _predicted(near, seen[near][part], 0.0, seen[0.0][part])[0]
            if abs(worst[near]) < 3 and (close or abs(second_guess - flow) < 0.03 + 0.001 * flow):
                return flow, critical
        if high < np.inf and not low < flow < high:
            flow = _predicted(low, seen[low][part], high, seen[high][part])[0]
        if high == np.inf:
            flow = min(flow if flow > low and number < 6 else cap, cap)
        elif not low < flow < high or (number > 3 and number % 2) or worst[high] == _LOST:
            flow = (low + high) / 2
        flow = min(max(flow, low + _BRACKET_LPS / 2), high - _BRACKET_LPS / 2, cap)
        worst[flow] = float(trial(flow)[part].min())
    return low, int(seen[high][part].argmin()) if high < np.inf else None


def _predicted(a: float, at_a: np.ndarray, b: float, at_b: np.ndarray) -> tuple[float, int]:
    fall = (at_a - at_b) / (b**N - a**N)
    falling = np.flatnonzero(fall > 1e-12)
    if not len(falling):
        return np.inf, 0
    reach = at_a[falling] / fall[falling]
    first = int(reach.argmin())
    return max(a**N + float(reach[first]), 0.0) ** (1 / N), int(falling[first])
