"""The design rules on a solved scenario."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.bounds import SUCTION_LIFT_M, ZERO_PRESSURE_M, must_stay_connected
from wdnkit.analysis.rules.findings import Outcome, RuleStatus, findings_table, value_texts
from wdnkit.analysis.rules.limits import RULES, Limit, Rule, coverage
from wdnkit.choices import LinkStatus, ScenarioKind, Severity
from wdnkit.errors import listing
from wdnkit.network.arrays import array_of
from wdnkit.network.pump_dead_ends import PumpDeadEnds
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import Display, clock


class _Measure(NamedTuple):
    """What a rule looks at: a column of a steady state, or of an extended run with the time of its worst moment."""

    noun: str
    steady_column: str
    extended_column: str
    time_column: str
    on_pipes: bool = False


_UNSERVED = _Measure("demand", "unserved_lps", "unserved_lps", "unserved_time_s")
_LOWEST_PRESSURE = _Measure("pressure", "pressure_m", "min_pressure_m", "min_pressure_time_s")
_HIGHEST_PRESSURE = _Measure("pressure", "pressure_m", "max_pressure_m", "max_pressure_time_s")
_HIGHEST_VELOCITY = _Measure("velocity", "velocity_mps", "max_velocity_mps", "max_flow_time_s", on_pipes=True)
_HIGHEST_GRADIENT = _Measure("gradient", "gradient_m_per_km", "max_gradient_m_per_km", "max_flow_time_s", on_pipes=True)
_MEASURES = {
    Rule.UNSERVED_DEMAND: _UNSERVED,
    Rule.NEGATIVE_PRESSURE: _LOWEST_PRESSURE,
    Rule.MIN_PRESSURE: _LOWEST_PRESSURE,
    Rule.FIRE_PRESSURE: _LOWEST_PRESSURE,
    Rule.MAX_PRESSURE: _HIGHEST_PRESSURE,
    Rule.MAX_VELOCITY: _HIGHEST_VELOCITY,
    Rule.MIN_VELOCITY: _HIGHEST_VELOCITY,
    Rule.MAX_GRADIENT: _HIGHEST_GRADIENT,
    Rule.MIN_GRADIENT: _HIGHEST_GRADIENT,
}
SCENARIO_RULES = tuple(_MEASURES)
# These are met if a pipe reaches the limit at any moment, so only a whole run can fail them.
_MET_AT_THE_PEAK = (Rule.MIN_VELOCITY, Rule.MIN_GRADIENT)
_LOWER_LIMITS = (Rule.NEGATIVE_PRESSURE, Rule.MIN_PRESSURE, Rule.FIRE_PRESSURE, *_MET_AT_THE_PEAK)
_AT_EVERY_JUNCTION = (Rule.UNSERVED_DEMAND, Rule.NEGATIVE_PRESSURE)


@dataclass(frozen=True, eq=False)
class SolvedScenario:
    """`service` marks the service junctions. The judge marks the `plant`, and those that serve only a fire."""

    name: str
    kind: ScenarioKind
    result: Result | Simulation
    service: np.ndarray
    plant: np.ndarray | bool = False
    only_on_fire: np.ndarray | bool = False
    dead_ends: PumpDeadEnds = field(default_factory=PumpDeadEnds)
    mains: np.ndarray | bool = False  # the junctions that a limit adds if it holds everywhere

    def behind_idle_pumps(self) -> np.ndarray:
        if not self.dead_ends.pumps_of:
            return np.zeros(len(self.service), dtype=bool)
        result = self.result
        pumps = result.network.pumps.index
        flow_lps = result.flow_lps[pumps] if isinstance(result, Simulation) else result.links.flow_lps[pumps]
        return self.dead_ends.behind_idle_pumps(flow_lps.to_numpy(), len(self.service))


def apply_rule(rule: Rule, limits: list[Limit], scenario: SolvedScenario, display: Display) -> Outcome:
    outcome = _RuleCheck(rule, scenario, display).outcome(limits)
    needs_the_rest = outcome.status is RuleStatus.PASSED or rule in _MET_AT_THE_PEAK
    if needs_the_rest and not scenario.result.converged:
        return Outcome.not_run(rule, scenario.name, "the run stopped early")
    return outcome


class _RuleCheck:
    """One rule's values in one scenario, to hold against each of its limits."""

    def __init__(self, rule: Rule, scenario: SolvedScenario, display: Display) -> None:
        self.rule = rule
        self.scenario = scenario
        self.display = display
        self.measure = _MEASURES[rule]
        result = scenario.result
        self.is_extended = isinstance(result, Simulation)
        if self.measure.on_pipes:
            self.elements = result.network.pipes
            self.rows = result.links.iloc[: len(self.elements)]
        else:
            self.elements = result.network.junctions
            self.rows = result.nodes.iloc[: len(self.elements)]
        if self.is_extended:
            self.values = array_of(self.rows, self.measure.extended_column, float)
            self.times_s = array_of(self.rows, self.measure.time_column, float)
        else:
            self.values = array_of(self.rows, self.measure.steady_column, float)
            self.times_s = np.full(len(self.rows), np.nan)

    def outcome(self, limits: list[Limit]) -> Outcome:
        judged = self._judged_elements()
        if np.isnan(self.values[judged]).all():
            reason = "no open pipe" if self.measure.on_pipes else "no service junction has a pressure"
            return Outcome.not_run(self.rule, self.scenario.name, reason)
        covered_by_limit = coverage(limits, self.elements)
        judged_by_limit = [judged | self.scenario.mains if limit.everywhere else judged for limit in limits]
        covered_by_limit = [covered & held for covered, held in zip(covered_by_limit, judged_by_limit)]
        if not np.any(covered_by_limit):
            return Outcome.not_run(self.rule, self.scenario.name, "its limits select nothing")
        tables = []
        for limit, covered in zip(limits, covered_by_limit):
            broken = covered & self._beyond(limit)
            if self.rule is Rule.UNSERVED_DEMAND:
                broken |= self._cut_off_outlets()
            if self.rule is Rule.NEGATIVE_PRESSURE:
                is_lifted = self.scenario.plant & (self.values >= -SUCTION_LIFT_M - ZERO_PRESSURE_M)
                is_excused = broken & (is_lifted | self.scenario.behind_idle_pumps())
                if is_excused.any():
                    tables.append(self._findings(limit, is_excused, Severity.WARNING))
                broken &= ~is_excused
            if broken.any():
                tables.append(self._findings(limit, broken, limit.severity_in(self.scenario.kind)))
        return Outcome.of(self.rule, self.scenario.name, tables)

    def _judged_elements(self) -> np.ndarray:
        if self.measure.on_pipes:
            status = array_of(self.elements if self.is_extended else self.rows, "status")
            ever_flows = self.values > 0  # a control may open a pipe that starts closed
            return (status != LinkStatus.CLOSED.value) | ever_flows
        if self.rule in _AT_EVERY_JUNCTION:
            return np.ones(len(self.elements), dtype=bool)
        if self.rule is Rule.MAX_PRESSURE:  # it protects customers' plumbing, and a fire brings none
            return self.scenario.service & np.logical_not(self.scenario.only_on_fire)
        return self.scenario.service

    def _beyond(self, limit: Limit) -> np.ndarray:
        limit_value = limit.value(self.display.specific_gravity)
        slack = limit_value * limit.slack()
        if self.measure is _LOWEST_PRESSURE and limit_value == 0:
            slack = ZERO_PRESSURE_M
        if self.rule in _LOWER_LIMITS:
            return self.values < limit_value - slack
        return self.values > limit_value + slack

    def _cut_off_outlets(self) -> np.ndarray:
        """They draw nothing, but would give nothing. With no demand, pumps and valves may rightly shut a zone in."""
        if self.scenario.kind == ScenarioKind.STATIC:
            return np.zeros(len(self.elements), dtype=bool)
        return array_of(self.rows, "isolated") & must_stay_connected(self.elements)

    def _findings(self, limit: Limit, broken: np.ndarray, severity: Severity) -> pd.DataFrame:
        limit_value = limit.value(self.display.specific_gravity)
        return findings_table(
            limit,
            severity,
            labels=self.rows.index[broken],
            element_kind="pipe" if self.measure.on_pipes else "junction",
            messages=self._messages(broken, limit_value),
            values=self.values[broken],
            limit_values=limit_value,
            times_s=self.times_s[broken],
        )

    def _messages(self, broken: np.ndarray, limit_value: float) -> list[str]:
        kind = RULES[self.rule].kind
        values = self.values[broken]
        texts = value_texts(values, limit_value, kind, self.display)
        moments = [_moment_in_words(time_s) for time_s in self.times_s[broken].tolist()]
        if self.rule is Rule.UNSERVED_DEMAND:
            outlets = np.where(self.elements.hydrant[broken], "hydrant", "emitter")
            return list(map(_unserved_message, values, texts, moments, self.rows.isolated[broken], outlets))
        noun = self.measure.noun
        if self.is_extended and self.rule in _MET_AT_THE_PEAK:
            noun = f"highest {noun}"
        side = "below" if self.rule in _LOWER_LIMITS else "above"
        limit_text = self.display.text(limit_value, kind) if limit_value else "zero"
        messages = [f"{noun} {text}{moment} is {side} {limit_text}" for text, moment in zip(texts, moments)]
        if self.rule is Rule.NEGATIVE_PRESSURE:
            at_plant = broken & self.scenario.plant
            behind_idle_pump = self.scenario.behind_idle_pumps()
            for position, junction in enumerate(np.flatnonzero(broken).tolist()):
                if behind_idle_pump[junction]:
                    messages[position] += self._about_idle_pumps(junction)
                elif at_plant[junction]:
                    messages[position] += self._about_the_plant(values[position])
        return messages

    def _about_idle_pumps(self, junction: int) -> str:
        pumps = self.scenario.result.network.pumps.index[self.scenario.dead_ends.pumps_of[junction]]
        remedy = "A scenario's open starts it" if self.is_extended else "A scenario's open or time starts it"
        return f", at the dead end behind idle pump {listing(pumps)}. {remedy}"

    def _about_the_plant(self, pressure_m: float) -> str:
        if pressure_m >= -SUCTION_LIFT_M - ZERO_PRESSURE_M:
            return ", at a pump's suction or a source's own connection"
        return f", and no pump can lift more than {self.display.text(SUCTION_LIFT_M, 'pressure')}"


def _moment_in_words(time_s: float) -> str:
    return "" if math.isnan(time_s) else f" at {clock(time_s)}"


def _unserved_message(unserved_lps: float, flow_text: str, moment: str, is_cut_off: bool, outlet: str) -> str:
    cause = "no open path leads from a source" if is_cut_off else "the pressure is too low"
    if unserved_lps:
        return f"demand of {flow_text} is unserved{moment}: {cause}"
    return f"the {outlet} is cut off: {cause}"
