"""Solves the network with some links closed, and measures what customers lose."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.bounds import ZERO_PRESSURE_M
from wdnkit.choices import LinkStatus
from wdnkit.errors import SolveError
from wdnkit.network.edits import force_links
from wdnkit.network.model import Network
from wdnkit.network.pump_dead_ends import PumpDeadEnds
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import State


class Closure(NamedTuple):
    """`links` are out of service and hold no water. `boundary_links` are only shut, at the end that meets them."""

    links: list[str]
    boundary_links: list[str]


class Consequences(NamedTuple):
    """Of one outage. The lowest pressure is among the service junctions that are not cut off, and the mains too low."""

    unserved_lps: float
    isolated_nodes: list[str]
    low_pressure_nodes: list[str]
    newly_low: int
    lowest_pressure_m: float
    lowest_node: str | None


class NoAnswer(NamedTuple):
    """An outage that the engine could not solve. Its lists are empty, so that those columns always hold lists."""

    note: str
    isolated_nodes: list[str]
    low_pressure_nodes: list[str]


class MainsFloor(NamedTuple):
    """The lowest pressure of any junction, whether or not it serves someone, unless it is behind an idle pump."""

    pressure_m: np.ndarray | float = 0.0
    dead_ends: PumpDeadEnds = PumpDeadEnds()

    def is_broken(self, network: Network, state: State) -> np.ndarray:
        junctions = network.junctions
        pressure_m = state.head_m[: len(junctions)] - junctions.elevation_m.to_numpy()
        pump_flow_lps = state.flow_lps[len(network.pipes) :][: len(network.pumps)]
        is_dead_end = self.dead_ends.behind_idle_pumps(pump_flow_lps, len(junctions))
        return (pressure_m < self.pressure_m - ZERO_PRESSURE_M) & ~is_dead_end


@dataclass(frozen=True, eq=False)
class ClosureJob:
    """`limit_m` is each junction's lowest pressure, or NaN if it serves nobody."""

    network: Network
    limit_m: np.ndarray
    already_low: np.ndarray
    floor: MainsFloor = field(default_factory=MainsFloor)

    def worker(self) -> ClosureWorker:
        return ClosureWorker(self)


class ClosureWorker:
    """Closes plain pipes on one open engine. Any other link takes a fresh engine, which is much slower."""

    def __init__(self, job: ClosureJob) -> None:
        self._job = job
        self._steady = Steady(job.network)
        self._elevation_m = job.network.junctions.elevation_m.to_numpy()
        self._junction_labels = job.network.junctions.index.to_numpy()
        self._plain_pipes = _plain_pipes(job.network)

    def restart(self) -> None:
        """Every outage starts cold anyway."""

    def row(self, closure: Closure, keep_going: Callable[[], None]) -> Consequences | NoAnswer:
        keep_going()
        links = closure.links + closure.boundary_links
        if all(label in self._plain_pipes for label in links):
            positions = [self._plain_pipes[label] for label in links]
            with suppress(SolveError), self._steady.without(positions):  # a fresh engine may still find an answer
                return self._consequences(self._steady)
        try:
            closed = force_links(_drained(self._job.network, closure.links), links, LinkStatus.CLOSED.value)
            with closing(Steady(closed)) as steady:
                return self._consequences(steady)
        except SolveError as error:
            return NoAnswer(note=f"no answer: {error}", isolated_nodes=[], low_pressure_nodes=[])

    def _consequences(self, steady: Steady) -> Consequences:
        # Only a full solve finds the standing pressure behind a pump or valve that shuts for want of demand.
        state = steady.solve() if self._job.network.options.standing else steady.settle()
        labels = self._junction_labels
        pressure_m = state.head_m[: len(labels)] - self._elevation_m
        is_cut_off = np.isnan(pressure_m)
        is_low = (pressure_m < self._job.limit_m) | self._job.floor.is_broken(self._job.network, state)
        is_service = ~np.isnan(self._job.limit_m)

        lowest_pressure_m = np.nan
        lowest_node = None
        judged = np.flatnonzero((is_service | is_low) & ~is_cut_off)
        if len(judged):
            lowest = judged[pressure_m[judged].argmin()]
            lowest_pressure_m = float(pressure_m[lowest])
            lowest_node = labels[lowest]

        return Consequences(
            unserved_lps=float(state.unserved_lps.sum()),
            isolated_nodes=labels[is_cut_off].tolist(),
            low_pressure_nodes=labels[is_low].tolist(),
            newly_low=int((is_low & ~self._job.already_low).sum()),
            lowest_pressure_m=lowest_pressure_m,
            lowest_node=lowest_node,
        )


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
