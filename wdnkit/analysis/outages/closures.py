"""Solves the network with some links closed, and measures what customers lose."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.bounds import ZERO_PRESSURE_M
from wdnkit.choices import Engine, LinkStatus
from wdnkit.errors import SolveError
from wdnkit.network.edits import force_links
from wdnkit.network.model import Network
from wdnkit.network.pump_dead_ends import PumpDeadEnds
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import State

_FURTHER_FALL_M = 2.0  # about 3 psi: any outage on a loop takes a little, and this much is felt at the tap


class Closure(NamedTuple):
    """`links` are out of service and hold no water. `boundary_links` are only shut, at the end that meets them."""

    links: list[str]
    boundary_links: list[str]


class Consequences(NamedTuple):
    """Of one outage. The lowest pressure is among the service junctions that are not cut off, and the mains too low.

    `lower_still` are the customers who are short of pressure with everything in service, and now have much less.
    """

    unserved_lps: float
    isolated_nodes: list[str]
    low_pressure_nodes: list[str]
    newly_low: int
    lowest_pressure_m: float
    lowest_node: str | None
    lower_still: list[str]
    solver: str = Engine.EPANET.value
    confirmed: bool = False


class NoAnswer(NamedTuple):
    """An outage that the engine could not solve. Its lists are empty, so that those columns always hold lists."""

    note: str
    isolated_nodes: list[str]
    low_pressure_nodes: list[str]
    lower_still: list[str]
    solver: str = Engine.EPANET.value
    confirmed: bool = False


class MainsFloor(NamedTuple):
    """The lowest pressure of any junction, whether or not it serves someone, unless it is behind an idle pump."""

    pressure_m: np.ndarray | float = 0.0
    dead_ends: PumpDeadEnds = PumpDeadEnds()

    def in_force_m(self, pump_flow_lps: np.ndarray, junction_count: int) -> np.ndarray:
        """The pressure below which each junction fails. NaN behind an idle pump."""
        is_dead_end = self.dead_ends.behind_idle_pumps(pump_flow_lps, junction_count)
        return np.where(is_dead_end, np.nan, self.pressure_m - ZERO_PRESSURE_M)


class ClosureJob:
    """`limit_m` is each junction's lowest pressure, or NaN if it serves nobody. `before` has everything in service."""

    def __init__(self, network: Network, limit_m: np.ndarray, floor: MainsFloor, before: State) -> None:
        self.network = network
        self.labels = network.junctions.index.to_numpy()
        self._limit_m = limit_m
        self._is_service = ~np.isnan(limit_m)
        self._floor = floor
        self._elevation_m = network.junctions.elevation_m.to_numpy()
        self._pumps = slice(len(network.pipes), len(network.pipes) + len(network.pumps))
        self.before_m = self._pressure_m(before.head_m)
        self.already_low = self.margins_m(before.head_m, before.flow_lps) < 0

    def worker(self) -> ClosureWorker:
        return ClosureWorker(self)

    def _pressure_m(self, head_m: np.ndarray) -> np.ndarray:
        return head_m[: len(self.labels)] - self._elevation_m

    def margins_m(self, head_m: np.ndarray, flow_lps: np.ndarray) -> np.ndarray:
        """Each junction's pressure above its limit. NaN if it has none, or is cut off."""
        floor_m = self._floor.in_force_m(flow_lps[self._pumps], len(self.labels))
        return self._pressure_m(head_m) - np.fmax(self._limit_m, floor_m)

    def consequences(self, head_m: np.ndarray, flow_lps: np.ndarray, unserved_lps: float) -> Consequences:
        labels = self.labels
        pressure_m = self._pressure_m(head_m)
        is_cut_off = np.isnan(pressure_m)
        is_low = self.margins_m(head_m, flow_lps) < 0
        is_lower_still = self.already_low & self._is_service & (pressure_m < self.before_m - _FURTHER_FALL_M)

        lowest_pressure_m = np.nan
        lowest_node = None
        judged = np.flatnonzero((self._is_service | is_low) & ~is_cut_off)
        if len(judged):
            lowest = judged[pressure_m[judged].argmin()]
            lowest_pressure_m = float(pressure_m[lowest])
            lowest_node = labels[lowest]

        return Consequences(
            unserved_lps=unserved_lps,
            isolated_nodes=labels[is_cut_off].tolist(),
            low_pressure_nodes=labels[is_low].tolist(),
            newly_low=int(np.count_nonzero(is_low & ~self.already_low)),
            lowest_pressure_m=lowest_pressure_m,
            lowest_node=lowest_node,
            lower_still=labels[is_lower_still].tolist(),
        )

    def on_engine(self, steady: Steady, *, settles_fully: bool = False) -> Consequences:
        # Only a full solve finds the standing pressure behind a pump or valve that shuts for want of demand.
        state = steady.solve() if settles_fully or self.network.options.standing else steady.settle()
        return self.consequences(state.head_m, state.flow_lps, float(state.unserved_lps.sum()))

    def on_a_fresh_engine(self, closure: Closure, *, settles_fully: bool = False) -> Consequences | NoAnswer:
        links = closure.links + closure.boundary_links
        try:
            closed = force_links(_drained(self.network, closure.links), links, LinkStatus.CLOSED.value)
            with closing(Steady(closed)) as steady:
                return self.on_engine(steady, settles_fully=settles_fully)
        except SolveError as error:
            return NoAnswer(note=f"no answer: {error}", isolated_nodes=[], low_pressure_nodes=[], lower_still=[])


class ClosureWorker:
    """Closes plain pipes on one open engine. Any other link takes a fresh engine, which is much slower."""

    def __init__(self, job: ClosureJob) -> None:
        self._job = job
        self._steady = Steady(job.network)
        self._plain_pipes = _plain_pipes(job.network)

    def restart(self) -> None:
        """Every outage starts cold anyway."""

    def row(self, closure: Closure, keep_going: Callable[[], None]) -> Consequences | NoAnswer:
        keep_going()
        links = closure.links + closure.boundary_links
        if all(label in self._plain_pipes for label in links):
            positions = [self._plain_pipes[label] for label in links]
            with suppress(SolveError), self._steady.without(positions):  # a fresh engine may still find an answer
                return self._job.on_engine(self._steady)
        return self._job.on_a_fresh_engine(closure)


def _drained(network: Network, links: Sequence[str]) -> Network:
    """EPANET lets a closed pipe go on leaking, but one that is out of service is empty."""
    pipes = network.pipes.copy()
    pipes.loc[pipes.index.isin(links), ["leak_area", "leak_expansion"]] = 0.0
    return network.replace(pipes=pipes)


def _plain_pipes(network: Network) -> dict[str, int]:
    """The positions, by label, of the pipes that an open engine can close and then put back as they were."""
    if network.options.standing:  # the search for standing pressures would take such a pipe for a valve that shut
        return {}
    pipes = network.pipes
    is_open = pipes.status == LinkStatus.OPEN.value
    is_tight = pipes.leak_area + pipes.leak_expansion == 0
    is_controlled = pipes.index.isin(network.controlled_links)
    is_plain = is_open & is_tight & ~pipes.check_valve & ~is_controlled
    positions = np.flatnonzero(is_plain)
    return dict(zip(pipes.index[positions], positions.tolist()))
