"""The one judge of a design. `run`, `fireflow`, `outages` and `size` all take their limits from here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.bounds import SUCTION_LIFT_M, Bounds
from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.findings import Outcome
from wdnkit.analysis.rules.limits import MODEL, Rule, coverage, minimum_pressure_rule
from wdnkit.analysis.rules.model_rules import ModelRules
from wdnkit.analysis.rules.packs import general_pack
from wdnkit.analysis.rules.scenario_rules import SCENARIO_RULES, SolvedScenario, apply_rule
from wdnkit.choices import ScenarioKind, Severity
from wdnkit.errors import Notice
from wdnkit.network.arrays import array_of, is_among
from wdnkit.network.demands import service_junctions
from wdnkit.network.model import Network
from wdnkit.network.plant import plant_junctions
from wdnkit.network.pump_dead_ends import PumpDeadEnds, pump_dead_ends
from wdnkit.units import Quantity


class PressureToKeep(NamedTuple):
    """A pressure for each junction, and the notice that says what it is and where it comes from."""

    pressure_m: np.ndarray
    notice: Notice


@dataclass(frozen=True, eq=False)
class Judge:
    """Holds one network to its criteria."""

    network: Network
    criteria: Criteria

    @cached_property
    def plant(self) -> np.ndarray:
        """Which junctions belong to the plant, unless a scenario draws water there."""
        return plant_junctions(self.network)

    @cached_property
    def _pump_dead_ends(self) -> PumpDeadEnds:
        return pump_dead_ends(self.network)

    def dead_ends(self, service: np.ndarray) -> PumpDeadEnds:
        """The junctions that have no lowest pressure while their pumps are idle."""
        return self._pump_dead_ends.without(service)

    @cached_property
    def _mains(self) -> np.ndarray:
        """The junctions that are neither plant nor a dead end behind a pump."""
        is_main = ~self.plant
        is_main[list(self._pump_dead_ends.pumps_of)] = False
        return is_main

    def held_to_minimum(self, kind: ScenarioKind, service: np.ndarray) -> np.ndarray:
        """The service junctions, and the mains where a limit holds everywhere."""
        limits = self.criteria.limits_on(minimum_pressure_rule(kind), kind)
        is_held = service
        for limit, covered in zip(limits, coverage(limits, self.network.junctions)):
            if limit.everywhere and limit.severity_in(kind) is Severity.ERROR:
                is_held = is_held | (covered & self._mains)
        return is_held

    def model_outcomes(self) -> list[Outcome]:
        """How each rule that needs no solve ends."""
        rules = ModelRules(self.network, self.network.display())
        outcomes = []
        for rule in rules.checks:
            if limits := self.criteria.limits_on(rule, MODEL):
                outcomes.append(rules.apply_rule(rule, limits))
        return outcomes

    def scenario_outcomes(self, scenario: SolvedScenario) -> list[Outcome]:
        """How each rule that applies in a scenario ends."""
        scenario = replace(
            scenario,
            plant=self.plant & ~scenario.service,
            only_on_fire=self._only_on_fire(scenario),
            dead_ends=self.dead_ends(scenario.service),
            mains=self._mains,
        )
        outcomes = []
        for rule in self._rules_in(scenario.kind):
            limits = self.criteria.limits_on(rule, scenario.kind)
            outcomes.append(apply_rule(rule, limits, scenario, self.network.display()))
        return outcomes

    def _only_on_fire(self, scenario: SolvedScenario) -> np.ndarray:
        """The junctions that serve nobody but the scenario's fire."""
        network = scenario.result.network
        demands = network.demands
        is_fire = array_of(demands, "fire", bool)
        is_on_fire = is_among(network.junctions.index, array_of(demands, "node")[is_fire])
        if not is_on_fire.any():
            return is_on_fire
        without_fire = network.replace(demands=demands[~is_fire])
        return is_on_fire & ~service_junctions(without_fire) & ~service_junctions(self.network)

    def unsolved_outcomes(self, name: str, kind: ScenarioKind) -> list[Outcome]:
        return [Outcome.not_run(rule, name, "the scenario has no answer") for rule in self._rules_in(kind)]

    def bounds(self, kind: ScenarioKind, service: np.ndarray) -> Bounds:
        """What a steady state of this kind must keep to, if it is to have no error."""
        junctions = self.network.junctions
        pipes = self.network.pipes
        minimum_rule = minimum_pressure_rule(kind)
        lowest_m = self.criteria.strictest(minimum_rule, kind, junctions)
        highest_m = self.criteria.strictest(Rule.MAX_PRESSURE, kind, junctions)
        has_minimum = self.held_to_minimum(kind, service) & ~np.isnan(lowest_m)
        ceiling_slack = np.zeros(len(junctions))
        for limit in self.criteria.limits_on(Rule.MAX_PRESSURE, kind):
            ceiling_slack[highest_m == limit.value(self.criteria.specific_gravity)] = limit.slack()
        return Bounds(
            min_pressure_m=np.where(has_minimum, lowest_m, self.floor_of_mains(service)),
            min_pressure_rule=np.where(has_minimum, minimum_rule.value, Rule.NEGATIVE_PRESSURE.value),
            max_pressure_m=np.where(service, highest_m, np.nan),
            max_velocity_mps=self.criteria.strictest(Rule.MAX_VELOCITY, kind, pipes),
            max_gradient_m_per_km=self.criteria.strictest(Rule.MAX_GRADIENT, kind, pipes),
            min_velocity_mps=self.criteria.strictest(Rule.MIN_VELOCITY, kind, pipes),
            min_gradient_m_per_km=self.criteria.strictest(Rule.MIN_GRADIENT, kind, pipes),
            slack=min(limit.slack() for limit in self.criteria.limits),
            max_pressure_slack=ceiling_slack,
        )

    def floor_of_mains(self, service: np.ndarray) -> np.ndarray:
        """The pressure below which each junction has an error in any pack: zero, or at the plant what a pump lifts."""
        return np.where(self.plant & ~service, -SUCTION_LIFT_M, 0.0)

    def pressure_to_keep(self, kind: ScenarioKind, chosen: Quantity | None = None) -> PressureToKeep:
        """For a hydrant test or an outage, which need a pressure even where the pack sets none."""
        if chosen:
            pressure_m = np.full(len(self.network.junctions), chosen.si(self.criteria.specific_gravity))
            credit = "as given"
        else:
            rule = minimum_pressure_rule(kind)
            pressure_m = self._own_or_borrowed(rule, kind)
            limits = self.criteria.limits_on(rule, kind)
            credit = f"{limits[0].pack}: {rule}" if limits else f"borrowed from general: {rule}"
        display = self.network.display()
        pressures = " or ".join(display.text(value, "pressure") for value in np.unique(pressure_m))
        event = "a fire" if kind == ScenarioKind.FIRE else "an outage"
        message = f"The pressure that must remain in {event} is {pressures} ({credit})."
        return PressureToKeep(pressure_m, Notice("pressure_limit", "info", message))

    def _own_or_borrowed(self, rule: Rule, kind: ScenarioKind) -> np.ndarray:
        """Each junction's limit that is an error, or else its milder one, or else the general pack's."""
        junctions = self.network.junctions
        pressure_m = self.criteria.strictest(rule, kind, junctions)
        milder_m = self.criteria.strictest(rule, kind, junctions, only_errors=False)
        general_m = Criteria.of(general_pack(), self.network).strictest(rule, kind, junctions)
        pressure_m = np.where(np.isnan(pressure_m), milder_m, pressure_m)
        return np.where(np.isnan(pressure_m), general_m, pressure_m)

    def _rules_in(self, kind: ScenarioKind) -> list[Rule]:
        return [rule for rule in SCENARIO_RULES if self.criteria.limits_on(rule, kind)]
