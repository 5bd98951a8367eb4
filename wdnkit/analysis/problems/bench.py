"""Solves the cases of a run again, on as few engines as will do."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.problems.alterations import Alteration, NewPipe
from wdnkit.analysis.problems.evidence import Case, Evidence
from wdnkit.errors import InputError, SolveError
from wdnkit.network.demands import junction_flows
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.result import State
from wdnkit.solvers.state_memory import remembers_states


@dataclass(eq=False)
class _OpenEngine:
    """`added_lps` is what each junction draws now, beyond the `own_lps` of the case that it was opened for."""

    steady: Steady
    own_lps: np.ndarray
    added_lps: np.ndarray
    starts_cold: bool
    pipes: dict[int, NewPipe]
    is_warm: bool = False

    def draw(self, demand_lps: np.ndarray) -> None:
        added_lps = demand_lps - self.own_lps
        for junction in np.flatnonzero(added_lps != self.added_lps).tolist():
            self.steady.set_fire(junction, added_lps[junction])
        self.added_lps = added_lps

    def lay(self, case: Case, pipes: dict[int, NewPipe]) -> None:
        if pipes == self.pipes:
            return
        changed = [pipe for pipe in self.pipes.keys() | pipes.keys() if self.pipes.get(pipe) != pipes.get(pipe)]
        for pipe in changed:
            diameter_mm, roughness = pipes.get(pipe) or NewPipe(case.diameters_mm[pipe])
            self.steady.set_pipe(pipe, diameter_mm, case.roughness[pipe] if np.isnan(roughness) else roughness)
        self.pipes = dict(pipes)


class Bench:
    """Opening an engine costs as much as a hundred solves, so cases that differ only in demand share one."""

    def __init__(self, evidence: Evidence, alteration: Alteration | None = None) -> None:
        self._evidence = evidence
        self._edit = alteration.edit if alteration else None
        self._changes_demands = bool(alteration and alteration.changes_demands)
        self._networks: dict[Hashable, Network] = {}
        self._demands_lps: dict[Case, np.ndarray] = {}
        self._engines: dict[Hashable, _OpenEngine] = {}
        # A trial asks again for the states that the search for its pipes ended on.
        self._last_pipes: dict[int, NewPipe] = {}
        self._last_states: dict[tuple[Case, Hydrant | None], State | None] = {}

    def close(self) -> None:
        self._last_states.clear()
        while self._engines:
            _, engine = self._engines.popitem()
            engine.steady.close()

    def network(self, case: Case) -> Network:
        """The case as edited. Its demands may be those of another case with the same setup."""
        key = case if self._changes_demands else case.setup
        if key not in self._networks:
            self._networks[key] = self._edit(case) if self._edit else case.network
        return self._networks[key]

    def _demand_lps(self, case: Case) -> np.ndarray:
        if case not in self._demands_lps:
            network = self.network(case)
            own_lps = junction_flows(network) if self._changes_demands else case.demand_lps
            self._demands_lps[case] = np.pad(own_lps, (0, len(network.junctions) - len(own_lps)))
        return self._demands_lps[case].copy()

    def solve(self, case: Case, pipes: dict[int, NewPipe], hydrant: Hydrant | None = None) -> State | None:
        """An audited state with these pipes replaced, or None if there is none."""
        if pipes != self._last_pipes:
            self._last_pipes = dict(pipes)
            self._last_states.clear()
        if (case, hydrant) not in self._last_states:
            self._last_states[case, hydrant] = self._solve(case, pipes, hydrant)
        return self._last_states[case, hydrant]

    def _solve(self, case: Case, pipes: dict[int, NewPipe], hydrant: Hydrant | None) -> State | None:
        demand_lps = self._demand_lps(case)
        if hydrant:
            demand_lps[list(hydrant.junctions)] += hydrant.needed_lps / len(hydrant.junctions)
        try:
            engine = self._engine_for(case)
            engine.lay(case, pipes)
            engine.draw(demand_lps)
            warm = hydrant is not None and engine.is_warm and not engine.starts_cold
            engine.is_warm = False  # until this solve succeeds
            state = engine.steady.solve() if case.network.options.standing else engine.steady.settle(warm=warm)
        except (SolveError, InputError):
            return None
        engine.is_warm = True
        return state

    def _engine_for(self, case: Case) -> _OpenEngine:
        setup = case.setup
        if setup not in self._engines:
            network = self.network(case)
            junctions = [junction for hydrant in case.requirement.hydrants for junction in hydrant.junctions]
            steady = Steady(network, self._evidence.engine, fire_nodes=network.junctions.index[junctions].tolist())
            own_lps = steady.wanted_lps
            starts_cold = remembers_states(network, steady.graph)
            self._engines[setup] = _OpenEngine(steady, own_lps, np.zeros(len(own_lps)), starts_cold, pipes={})
        return self._engines[setup]
