"""Tries an alteration: which findings it clears, and which limits it breaks."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import Bottleneck, FireMargins, Readings
from wdnkit.analysis.fire.requirement import FireRequirement, Hydrant
from wdnkit.analysis.problems.alterations import Alteration, with_new_pipes
from wdnkit.analysis.problems.bench import Bench
from wdnkit.analysis.problems.evidence import SYMPTOMS, Case, Evidence, HydrantTest, Symptom
from wdnkit.analysis.problems.held_back import MOST_HYDRANTS, in_rounds
from wdnkit.analysis.rules.bounds import ZERO_PRESSURE_M
from wdnkit.analysis.rules.judge import Judge
from wdnkit.analysis.rules.limits import Rule
from wdnkit.errors import InputError, SolveError
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.extended import QualityToFollow, simulate
from wdnkit.solvers.result import State, gradients

_WEAKEST_RETESTED = 15  # of the hydrants that passed, to see whether the alteration breaks them
_WEAKEST_AFTER_RELAYING = 5  # larger pipes weaken a hydrant only by drawing water past it, which is rare
_NO_JUNCTIONS = np.zeros(0, dtype=int)
_RULE_BROKEN = {
    LimitedBy.UNSERVED_DEMAND: Rule.UNSERVED_DEMAND,
    LimitedBy.MAX_PRESSURE: Rule.MAX_PRESSURE,
    LimitedBy.VELOCITY: Rule.MAX_VELOCITY,
    LimitedBy.GRADIENT: Rule.MAX_GRADIENT,
}


class Break(NamedTuple):
    """A new error. One with no symptom means that the scenario has lost its answer."""

    scenario: str
    symptom: Symptom | None
    element: str


class Tally(NamedTuple):
    """Rows of findings. Those that were `tried` and are not `cleared` remain."""

    tried: np.ndarray
    cleared: np.ndarray


class _Seen(NamedTuple):
    margins: FireMargins
    readings: Readings
    broken: list[Bottleneck]


class Trial:
    """It solves a case only when asked about it. `plain` is the bench of the network as it stands."""

    def __init__(self, evidence: Evidence, alteration: Alteration, plain: Bench, *, over_time: bool = False) -> None:
        self.alteration = alteration
        self.over_time = over_time
        self._evidence = evidence
        self._bench = Bench(evidence, alteration) if alteration.edit else plain
        self._owns_bench = alteration.edit is not None
        self._seen: dict[Case, _Seen | None] = {}
        self._passes: dict[tuple[str, str], bool] = {}
        self._networks: dict[Hashable, Network] = {}

    def close(self) -> None:
        if self._owns_bench:
            self._bench.close()

    def tally(self, rows: np.ndarray, hydrants: int = MOST_HYDRANTS) -> Tally:
        """Of these findings, those that a solve can tell about: so many `hydrants`, or one behind each pipe."""
        findings = self._evidence.findings
        tried = np.zeros(len(rows), dtype=bool)
        cleared = np.zeros(len(rows), dtype=bool)
        scenarios = findings.scenario[rows]
        for name in dict.fromkeys(scenarios.tolist()):
            in_scenario = np.flatnonzero(scenarios == name)
            if not name:
                tried[in_scenario], cleared[in_scenario] = self._on_the_model(rows[in_scenario])
            elif self.alteration.holds_in(name):
                tried[in_scenario], cleared[in_scenario] = self._in_scenario(name, rows[in_scenario], hydrants)
            else:
                tried[in_scenario] = name in self._evidence.steady
        return Tally(rows[tried], rows[tried & cleared])

    def _on_the_model(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        evidence = self._evidence
        findings = evidence.findings
        if not self.alteration.new_pipes and not self.alteration.edit:
            return np.ones(len(rows), dtype=bool), np.zeros(len(rows), dtype=bool)
        edited = evidence.network
        if self.alteration.edit and evidence.cases:
            edited = self.alteration.edit(replace(next(iter(evidence.cases.values())), network=edited))
        judge = Judge(with_new_pipes(edited, self.alteration.new_pipes), evidence.judge.criteria)
        rules = set(findings.rule[rows])
        outcomes = [outcome for outcome in judge.model_outcomes() if outcome.rule in rules]
        tables = [outcome.findings for outcome in outcomes if outcome.findings is not None]
        remaining = {pair for table in tables for pair in zip(table.rule, table.element)}
        tried = np.isin(findings.rule[rows], [outcome.rule.value for outcome in outcomes])
        return tried, np.array([pair not in remaining for pair in zip(findings.rule[rows], findings.element[rows])])

    def _in_scenario(self, name: str, rows: np.ndarray, hydrants: int) -> tuple[np.ndarray, np.ndarray]:
        evidence = self._evidence
        findings = evidence.findings
        is_of_a_test = findings.rule[rows] == Rule.FIRE_FLOW.value
        is_steady = name in evidence.steady
        tried = (findings.symptom[rows] != Symptom.OTHER.value) & ~is_of_a_test & (name in evidence.cases)
        tried &= np.isnan(findings.time_s[rows]) if is_steady else self.over_time
        cleared = np.zeros(len(rows), dtype=bool)
        if tried.any():
            cleared[tried] = self._within_limits(evidence.cases[name], rows[tried])
        if test := evidence.hydrant_tests.get(name):
            is_of_a_test &= ~findings.is_of_a_long_fire[rows]
            needs_no_fire = is_of_a_test & np.isnan(findings.limit[rows])
            rounds = in_rounds(evidence, rows[is_of_a_test & ~needs_no_fire], hydrants)
            is_chosen = np.isin(rows, [row for one_round in rounds for row in one_round])
            for place in np.flatnonzero(is_chosen | needs_no_fire).tolist():
                tried[place], cleared[place] = self._in_hydrant_test(test, int(rows[place]))
        return tried, cleared

    def _in_hydrant_test(self, test: HydrantTest, row: int) -> tuple[bool, bool]:
        hydrant = self._evidence.hydrant_of(row)
        if hydrant is None:  # the finding is of a limit that is broken before any fire
            seen = self._see(test.case)
            label = self._evidence.findings.element[row]
            return True, seen is not None and all(broken.element != label for broken in seen.broken)
        if test.fire_flow.hydrants.limited_by[hydrant.label] == LimitedBy.STORAGE.value:
            return False, False
        return True, self._hydrant_passes(test, hydrant)

    def _within_limits(self, case: Case, rows: np.ndarray) -> np.ndarray:
        findings = self._evidence.findings
        seen = self._see(case)
        holds = np.zeros(len(rows), dtype=bool)
        if seen is None:
            return holds
        readings = seen.readings
        symptoms = findings.symptom[rows]
        slack = 1 + case.requirement.bounds.slack

        def check(chosen: np.ndarray, values: np.ndarray, ceilings: np.ndarray) -> None:
            holds[chosen] = values[findings.position[rows[chosen]]] <= ceilings[chosen]

        limits = findings.limit[rows]
        floors_m = np.where(np.isin(findings.position[rows], self.alteration.own_boosters), 0.0, limits)
        lowest_m = np.where(readings.is_behind_idle_pump & findings.is_error[rows].all(), np.inf, readings.lowest_m)
        check(
            symptoms == Symptom.LOW_PRESSURE.value,
            -lowest_m,
            -np.where(floors_m > 0, floors_m / slack, -ZERO_PRESSURE_M),
        )
        check(symptoms == Symptom.HIGH_PRESSURE.value, readings.highest_m, limits * slack)
        check(symptoms == Symptom.UNSERVED.value, readings.unserved_lps + readings.is_cut_off, np.zeros(len(rows)))
        check(findings.rule[rows] == Rule.MAX_VELOCITY.value, readings.velocity_mps, limits * slack)
        check(findings.rule[rows] == Rule.MAX_GRADIENT.value, readings.gradient_m_per_km, limits * slack)
        return holds

    def _hydrant_passes(self, test: HydrantTest, hydrant: Hydrant) -> bool:
        key = (test.case.name, hydrant.label)
        if key not in self._passes:
            before = self._see(test.case)
            state = self._bench.solve(test.case, self.alteration.new_pipes, hydrant) if before else None
            self._passes[key] = False
            if before and state:
                margins_m = before.margins.of(np.array(hydrant.junctions), before.margins.readings(state))
                self._passes[key] = bool(margins_m.min() >= 0)
        return self._passes[key]

    def breaks(self) -> Iterator[Break]:
        """In every steady scenario, and at the weakest of the hydrants that passed. It solves only as it is read."""
        evidence = self._evidence
        findings = evidence.findings
        known = findings.is_error | (findings.waived != "")
        before = set(zip(findings.scenario[known], findings.rule[known], findings.element[known]))
        for name, case in evidence.cases.items():
            if not self.alteration.holds_in(name) or not (name in evidence.steady or self.over_time):
                continue
            seen = self._see(case)
            if seen is None:
                yield Break(name, None, "")
                continue
            new = [
                (rule, label)
                for rule, label in sorted(self._errors(case, seen))
                if (name, rule.value, label) not in before
            ]
            yield from (Break(name, SYMPTOMS[rule], label) for rule, label in new)
        for name, test in evidence.hydrant_tests.items():
            if self.alteration.holds_in(name):
                failing = (one for one in self._most_at_risk(test) if not self._hydrant_passes(test, one))
                yield from (Break(name, Symptom.WEAK_HYDRANT, hydrant.label) for hydrant in failing)

    def _errors(self, case: Case, seen: _Seen) -> set[tuple[Rule, str]]:
        """A junction below zero breaks its minimum pressure too, and each is an error of its own."""
        bounds = case.requirement.bounds
        labels = case.network.junctions.index
        errors = set()
        for limited_by, label in seen.broken:
            if limited_by is LimitedBy.SYSTEM_PRESSURE:
                errors.add((Rule(bounds.min_pressure_rule[labels.get_loc(label)]), str(label)))
            else:
                errors.add((_RULE_BROKEN[limited_by], str(label)))
        is_negative = (seen.readings.lowest_m < -ZERO_PRESSURE_M) & (bounds.min_pressure_m > 0)
        return errors | {(Rule.NEGATIVE_PRESSURE, label) for label in labels[is_negative]}

    def _most_at_risk(self, test: HydrantTest) -> list[Hydrant]:
        """The weakest of those that passed: of all, and of those whose pressure the alteration lowers."""
        table = test.fire_flow.worst_first()
        passing = table[table.passes & table.index.isin(self._evidence.network.junctions.index)]
        retested = _WEAKEST_RETESTED if self.alteration.edit else _WEAKEST_AFTER_RELAYING
        labels = passing.index[:retested].tolist()
        if seen := self._see(test.case):
            pressure_m = seen.readings.lowest_m[self._evidence.network.junctions.index.get_indexer(passing.index)]
            drop_m = passing.static_pressure_m - pressure_m
            spare_m = passing.residual_pressure_m - test.fire_flow.residual_m - drop_m
            labels += spare_m[drop_m > ZERO_PRESSURE_M].nsmallest(2 * retested).index.tolist()
        return [test.hydrants[label] for label in dict.fromkeys(labels)]

    def _see(self, case: Case) -> _Seen | None:
        if case not in self._seen:
            is_extended = case is self._evidence.cases.get(case.name) and case.name not in self._evidence.steady
            self._seen[case] = self._see_run(case) if is_extended else self._see_state(case)
        return self._seen[case]

    def _see_state(self, case: Case) -> _Seen | None:
        state = self._bench.solve(case, self.alteration.new_pipes)
        if state is None:
            return None
        network = self._altered(case)
        margins = self._margins(case, network, state)
        readings = margins.readings(state)
        if not len(readings.gradient_m_per_km):  # no gradient is an error, but one may be a warning
            readings = readings._replace(gradient_m_per_km=gradients(network, state.flow_lps))
        return _Seen(margins, readings, margins.already_broken)

    def _see_run(self, case: Case) -> _Seen | None:
        network = self._altered(case)
        try:
            run = simulate(network, self._evidence.engine, quality=QualityToFollow.NONE)
        except (SolveError, InputError):
            return None
        if not run.converged:
            return None
        margins = self._margins(case, network, run.first_state)
        readings = margins.worst_readings(run)
        later = np.flatnonzero(margins.of(_NO_JUNCTIONS, readings) < 0).tolist()
        broken = [*margins.already_broken, *(margins.bottleneck(_NO_JUNCTIONS, position) for position in later)]
        return _Seen(margins, readings, broken)

    def _altered(self, case: Case) -> Network:
        if case.setup not in self._networks:
            self._networks[case.setup] = with_new_pipes(self._bench.network(case), self.alteration.new_pipes)
        return self._networks[case.setup]

    def _margins(self, case: Case, network: Network, state: State) -> FireMargins:
        """Only the model's own junctions are judged. New ones come after them, and serve nobody."""
        junction_count = len(case.network.junctions)
        if len(network.junctions) > junction_count:
            network = network.replace(junctions=network.junctions.iloc[:junction_count])
        return FireMargins(network, self._requirement(case), state)

    def _requirement(self, case: Case) -> FireRequirement:
        boosted = list(self.alteration.own_boosters)
        if not boosted:
            return case.requirement
        bounds = case.requirement.bounds
        floors_m = bounds.min_pressure_m.copy()
        floors_m[boosted] = np.minimum(floors_m[boosted], 0.0)
        return replace(case.requirement, bounds=replace(bounds, min_pressure_m=floors_m))
