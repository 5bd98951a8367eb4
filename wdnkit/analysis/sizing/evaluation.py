"""Solves a design under every scenario, and measures how far it is from each limit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.available_flow import remembers_states
from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.limits import minimum_pressure_rule
from wdnkit.analysis.sizing.pipe_sizes import Options
from wdnkit.errors import SolveError
from wdnkit.network.model import Network
from wdnkit.network.topology import branch_links
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.hardy_cross.boundary import at_time_zero
from wdnkit.solvers.hardy_cross.link_losses import LinkLosses
from wdnkit.units import LITRE

LOST_M = -1e3
PIPE_SCALE = 10.0  # a pipe 10% over its limit counts like a junction 1 m short
_ACCURACY = 1e-5


class Case(NamedTuple):
    """A steady scenario, applied. With `fire_lps`, that flow must be available at each of `fire_nodes` in turn."""

    name: str
    kind: str
    network: Network
    service: np.ndarray
    fire_lps: float = 0.0
    fire_nodes: Sequence[int] = ()


class Load:
    """A case on an open engine, with its limits as arrays."""

    def __init__(self, case: Case, options: Options, criteria: Criteria) -> None:
        network, junctions = case.network, case.network.junctions
        self.case, self.options = case, options
        self.steady = Steady(network, accuracy=_ACCURACY, fire_nodes=junctions.index[list(case.fire_nodes)])
        self.graph = self.steady.graph
        self.branch = branch_links(self.graph)
        self.elements = LinkLosses(at_time_zero(network), self.graph)
        self.minimum_rule = minimum_pressure_rule(case.kind)
        self.elevation = junctions.elevation_m.to_numpy()
        self.lowest_m, highest = (
            np.where(case.service, criteria.bounds(rule, case.kind, junctions), np.nan)
            for rule in (self.minimum_rule, "max_pressure")
        )
        self.floor, self.ceiling = (
            self.elevation + np.fmax(self.lowest_m, 0),
            self.elevation + np.nan_to_num(highest, nan=np.inf),
        )
        if network.options.pressure_driven:
            self.floor = np.maximum(
                self.floor, self.elevation + network.options.required_pressure_m * (self.steady.wanted_lps > 0)
            )
        self.pipe_limits = [
            criteria.bounds(rule, case.kind, network.pipes) for rule in ("max_velocity", "max_gradient")
        ]
        self.capacities = options.capacities(*self.pipe_limits)
        self.capacity = np.minimum(*self.capacities)
        self.cold = remembers_states(network, self.graph)
        self._design, self._warm = np.where(options.count > 1, -1, np.where(options.entry[:, 0] < 0, 0, -1)), False

    def solve(self, design: np.ndarray, fire: int | None = None, *, tight: bool = False) -> Solved:
        options, steady = self.options, self.steady
        for pipe in np.flatnonzero(design != self._design).tolist():
            steady.set_pipe(pipe, options.diameter_mm[pipe, design[pipe]], options.roughness[pipe, design[pipe]])
        self._design, warm, self._warm = design, self._warm and not self.cold, False
        if fire is not None:
            steady.set_fire(fire, self.case.fire_lps)
        try:
            if tight:
                steady.solve()
            else:
                steady.settle(warm=warm)
            head, flow, wanted = steady.heads_m(), steady.flows_lps() * LITRE, steady.wanted_lps
        finally:
            if fire is not None:
                steady.set_fire(fire, 0.0)
        self._warm, known = True, head[: len(self.floor)]
        above = np.where(np.isnan(known), np.where(wanted > 0, LOST_M, np.inf), known - self.floor)
        spare = PIPE_SCALE * (1 - np.abs(flow[: len(design)]) / self.capacity[options.rows, design])
        return Solved(
            self,
            fire,
            head,
            flow,
            steady.states.copy(),
            np.concatenate([above, np.fmin(self.ceiling - known, np.inf), spare]),
        )


class Solved(NamedTuple):
    """`margins` are each junction's over its floor, then under its ceiling, then each pipe's spare capacity."""

    load: Load
    fire: int | None
    head: np.ndarray
    flow: np.ndarray
    states: np.ndarray
    margins: np.ndarray


@dataclass(eq=False)
class Point:
    """A design with its cost, and the sum of its shortfalls."""

    design: np.ndarray
    cost: float
    violation: float
    solved: list[Solved] = field(default_factory=list)

    @property
    def rank(self) -> tuple[float, float]:
        return self.violation, self.cost


class Loads:
    """A fire that may be anywhere is tried only at the places that have failed so far; `widen` finds more."""

    def __init__(self, cases: Sequence[Case], options: Options, criteria: Criteria) -> None:
        self.options, self.loads = options, [Load(case, options, criteria) for case in cases]
        self.tried: list[tuple[Load, int | None]] = [(load, None) for load in self.loads if not load.case.fire_lps]
        self.evaluations = 0

    def evaluate(self, design: np.ndarray, *, tight: bool = False) -> Point:
        self.evaluations += 1
        try:
            solved = [load.solve(design, fire, tight=tight) for load, fire in self.tried]
        except SolveError:
            return Point(design, self.options.total(design), np.inf)
        return Point(
            design, self.options.total(design), -sum(float(np.minimum(one.margins, 0).sum()) for one in solved), solved
        )

    def untried(self, design: np.ndarray) -> Iterator[tuple[float, Load, int]]:
        """The worst margin with the fire at each other place."""
        for load in self.loads:
            for node in (node for node in load.case.fire_nodes if (load, node) not in self.tried):
                try:
                    yield float(load.solve(design, node).margins.min()) - 1e-3, load, node
                except SolveError:
                    yield LOST_M, load, node

    def widen(self, margins: list[tuple[float, Load, int]]) -> bool:
        """Adds the places where the fire fails worst. False if it fails nowhere."""
        failing = sorted((one for one in margins if one[0] < 0 or not self.tried), key=lambda one: one[0])
        chosen = failing[:: max(1, len(failing) // 3)][:3]
        self.tried += [(load, node) for _, load, node in chosen]
        return bool(chosen)

    def close(self) -> None:
        for load in self.loads:
            load.steady.close()
