"""What a run leaves for the diagnosis: its findings, and the states in which they arose."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.requirement import FireRequirement, Hydrant
from wdnkit.analysis.problems.layout import Layout
from wdnkit.analysis.rules.judge import Judge
from wdnkit.analysis.rules.limits import Rule
from wdnkit.choices import Choice, Engine, ScenarioKind, Severity
from wdnkit.network.demands import junction_flows
from wdnkit.network.model import Network
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import Display

NO_PIPE = -1


class Symptom(Choice):
    """What a finding shows, whichever rule it breaks. The gravest comes first."""

    UNSERVED = "unserved"
    LOW_PRESSURE = "low_pressure"
    WEAK_HYDRANT = "weak_hydrant"
    HIGH_PRESSURE = "high_pressure"
    OVERLOAD = "overload"
    OTHER = "other"


SYMPTOMS = {
    Rule.UNSERVED_DEMAND: Symptom.UNSERVED,
    Rule.NEGATIVE_PRESSURE: Symptom.LOW_PRESSURE,
    Rule.MIN_PRESSURE: Symptom.LOW_PRESSURE,
    Rule.FIRE_PRESSURE: Symptom.LOW_PRESSURE,
    Rule.FIRE_FLOW: Symptom.WEAK_HYDRANT,
    Rule.MAX_PRESSURE: Symptom.HIGH_PRESSURE,
    Rule.MAX_VELOCITY: Symptom.OVERLOAD,
    Rule.MAX_GRADIENT: Symptom.OVERLOAD,
}


class Findings:
    """The findings table as arrays. A finding is known by its row, and its element by its `position`."""

    def __init__(self, table: pd.DataFrame, network: Network, fire_flows: dict[str, FireFlow]) -> None:
        self.rule = table.rule.to_numpy(dtype=object)
        self.severity = table.severity.to_numpy(dtype=object)
        self.scenario = table.scenario.fillna("").to_numpy(dtype=object)
        self.element = table.element.to_numpy(dtype=object)
        self.value = table.value.to_numpy(dtype=float)
        self.limit = table.limit.to_numpy(dtype=float)
        self.time_s = table.time_s.to_numpy(dtype=float)
        self.message = table.message.to_numpy(dtype=object)
        self.waived = table.waived.fillna("").to_numpy(dtype=object)
        self.change = table.change.to_numpy(dtype=object)
        self.is_error = (self.severity == Severity.ERROR.value) & (self.waived == "")
        self.on_junction = (table.element_kind == "junction").to_numpy()
        self.on_pipe = (table.element_kind == "pipe").to_numpy()
        self.position = np.full(len(table), -1)
        self.position[self.on_junction] = network.junctions.index.get_indexer(self.element[self.on_junction])
        self.position[self.on_pipe] = network.pipes.index.get_indexer(self.element[self.on_pipe])

        symptom_of_rule = {rule.value: symptom.value for rule, symptom in SYMPTOMS.items()}
        self.symptom = table.rule.map(symptom_of_rule).fillna(Symptom.OTHER.value).to_numpy(dtype=object, copy=True)
        self.symptom[(self.symptom == Symptom.WEAK_HYDRANT.value) & self.on_pipe] = Symptom.OVERLOAD.value
        # A hydrant test also reports the limits that are broken before any fire, and not all are about low pressure.
        of_no_hydrant = (self.symptom == Symptom.WEAK_HYDRANT.value) & np.isnan(self.limit)
        self.is_of_a_long_fire = of_no_hydrant.copy()  # the rest, of a fire that was followed through time
        for name, fire_flow in fire_flows.items():
            is_listed = table.element.isin(
                [*fire_flow.already_failing.get("element", ()), *fire_flow.hydrants.index[~fire_flow.hydrants.passes]]
            )
            self.is_of_a_long_fire &= ~((self.scenario == name) & is_listed.to_numpy())
            if len(broken := fire_flow.already_failing):
                too_high = broken.element[broken.limited_by == LimitedBy.MAX_PRESSURE.value]
                is_too_high = of_no_hydrant & (self.scenario == name) & table.element.isin(too_high).to_numpy()
                self.symptom[is_too_high] = Symptom.HIGH_PRESSURE.value

    def __len__(self) -> int:
        return len(self.rule)

    def showing(self, rows: np.ndarray, *symptoms: Symptom) -> np.ndarray:
        """Those of `rows` that show one of these symptoms."""
        shows = np.zeros(len(rows), dtype=bool)
        for symptom in symptoms:
            shows |= self.symptom[rows] == symptom.value
        return rows[shows]

    def errors(self, rows: np.ndarray) -> np.ndarray:
        return rows[self.is_error[rows]]

    def gravest(self, rows: np.ndarray) -> np.ndarray:
        """The errors among `rows`, or else the warnings, or else all."""
        warnings = rows[self.severity[rows] == Severity.WARNING.value]
        return next(some for some in (self.errors(rows), warnings, rows) if len(some) or some is rows)


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario, or the state before a hydrant test. Cases with one `setup` differ only in their demands."""

    name: str
    kind: ScenarioKind
    network: Network
    requirement: FireRequirement
    setup: Hashable

    @cached_property
    def diameters_mm(self) -> np.ndarray:
        return self.network.pipes.diameter_mm.to_numpy()

    @cached_property
    def demand_lps(self) -> np.ndarray:
        return junction_flows(self.network)

    @cached_property
    def roughness(self) -> np.ndarray:
        return self.network.pipes.roughness.to_numpy()


@dataclass(frozen=True, eq=False)
class HydrantTest:
    case: Case
    fire_flow: FireFlow

    @cached_property
    def hydrants(self) -> dict[str, Hydrant]:
        """Those that were tested, by label."""
        known = {hydrant.label: hydrant for hydrant in self.case.requirement.hydrants}
        table = self.fire_flow.hydrants
        junctions = self.case.network.junctions.index.get_indexer(table.index).tolist()
        return {
            label: known.get(label) or Hydrant(label, (junction,), needed_lps)
            for label, junction, needed_lps in zip(table.index, junctions, table.needed_lps)
        }


@dataclass(frozen=True, eq=False)
class Evidence:
    """`results` and `cases` have each scenario with an answer. `hydrant_tests` are by scenario too.

    `catalogue` gives the pipe sizes and whether their prices are illustrative. `exempting` gives a case's network with
    some junctions exempt from the factors. `heirs` names, for each scenario, those that inherit its keys, and
    `homes` the one in whose table a new key for it belongs.
    """

    judge: Judge
    findings: Findings
    results: dict[str, Result | Simulation]
    cases: dict[str, Case]
    hydrant_tests: dict[str, HydrantTest]
    engine: Engine
    catalogue: Callable[[], tuple[pd.DataFrame, bool]]
    exempting: Callable[[Case, Sequence[str]], Network]
    heirs: dict[str, list[str]]
    homes: dict[str, str]

    @property
    def network(self) -> Network:
        return self.judge.network

    @cached_property
    def display(self) -> Display:
        return self.network.display()

    @cached_property
    def steady(self) -> dict[str, Result]:
        return {name: result for name, result in self.results.items() if isinstance(result, Result)}

    @cached_property
    def drawing(self) -> list[str]:
        """The steady scenarios in which water is drawn. Only these rest on our factors and our choice of pumps."""
        return [name for name in self.steady if self.cases[name].kind is not ScenarioKind.STATIC]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.network, next(iter(self.steady.values()), None))

    @cached_property
    def zone_of_finding(self) -> np.ndarray:
        """It means something only for findings on a junction or a pipe."""
        findings = self.findings
        nodes = np.maximum(findings.position, 0)
        nodes[findings.on_pipe] = self.layout.graph.end[nodes[findings.on_pipe]]
        return self.layout.zone[nodes]

    @cached_property
    def holding_pipe(self) -> np.ndarray:
        """For each finding of a failed hydrant, the pipe that holds it back the most. Else NO_PIPE."""
        return self.network.pipes.index.get_indexer(self._of_hydrants("held_back_by"))

    @cached_property
    def critical_junction(self) -> np.ndarray:
        """For each finding of a failed hydrant, the junction that limits its flow. Negative if none does."""
        is_about_a_pipe = self._of_hydrants("limited_by").isin([one.value for one in LimitedBy if one.is_about_a_pipe])
        junctions = self.network.junctions.index.get_indexer(self._of_hydrants("critical_element"))
        return np.where(is_about_a_pipe, -1, junctions)

    def _of_hydrants(self, column: str) -> pd.Index:
        """A column of the hydrant tests, with a value for each finding."""
        findings = self.findings
        values = np.full(len(findings), None, dtype=object)
        is_of_a_hydrant = (findings.rule == Rule.FIRE_FLOW.value) & ~np.isnan(findings.limit)
        for name, test in self.hydrant_tests.items():
            rows = is_of_a_hydrant & (findings.scenario == name)
            values[rows] = test.fire_flow.hydrants[column].reindex(findings.element[rows]).to_numpy(dtype=object)
        return pd.Index(values, dtype=object)

    def hydrant_of(self, row: int) -> Hydrant | None:
        """The hydrant whose test gave this finding, if one did."""
        findings = self.findings
        test = self.hydrant_tests.get(findings.scenario[row])
        if test is None or findings.rule[row] != Rule.FIRE_FLOW or np.isnan(findings.limit[row]):
            return None
        return test.hydrants.get(findings.element[row])
