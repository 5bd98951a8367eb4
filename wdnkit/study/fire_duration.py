"""How long a steady scenario's fire burns, and whether the rules hold for that long."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from wdnkit.analysis.fire.burning import burn, changes_in_a_fire
from wdnkit.analysis.fire.hydrant_findings import fire_flow_limit
from wdnkit.analysis.rules.findings import Outcome, findings_table, worst_first
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.packs import STUDY, FigureName
from wdnkit.analysis.rules.scenario_rules import SolvedScenario
from wdnkit.choices import Engine, Severity
from wdnkit.errors import Notice, SolveError
from wdnkit.network.apply_scenario import running_on
from wdnkit.network.cycle import varying
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.keys import FireFlowTable
from wdnkit.study.scenarios import AppliedScenario
from wdnkit.study.study import AS_GIVEN, Study
from wdnkit.units import Quantity, clock

FIRE_DURATION = "fire_duration"
DURATION_NOT_JUDGED = "duration_not_judged"


class FireDuration(NamedTuple):
    """`is_asked_for` is false if only a pack gives it."""

    seconds: int
    credit: str
    is_asked_for: bool


def fire_duration(study: Study, table: FireFlowTable | None) -> FireDuration | None:
    """From the hydrant test's options, the study's [fire] or the pack, in that order."""
    if table and table.duration:
        return FireDuration(_seconds(Quantity.positive(table.duration, "time")), AS_GIVEN, is_asked_for=True)
    figure = study.criteria.figure(FigureName.FIRE_DURATION)
    if figure is None:
        return None
    assert isinstance(figure.value, Quantity)
    is_own = figure.pack == STUDY
    credit = AS_GIVEN if is_own else study.criteria.credit(FigureName.FIRE_DURATION)
    return FireDuration(_seconds(figure.value), credit, is_asked_for=is_own)


def _seconds(duration: Quantity) -> int:
    return max(round(duration.si()), 1)


def duration_notice(study: Study, scenario: Scenario, duration: FireDuration) -> Notice:
    """Says what moves while the fire burns."""
    study = study.on(scenario)
    message = f"A fire must hold for {clock(duration.seconds)} h ({duration.credit})"
    if scenario.time is not None:
        message += f", from {scenario.time}. Patterns, timers and rules run on from then."
        return Notice(FIRE_DURATION, "info", message)
    message += ". Demand is held, and any timers run from the model's start."
    if varying(study.network, study.network.demands.pattern.unique()):
        message += " Give the scenario a time, and demand follows its pattern from then."
    return Notice(FIRE_DURATION, "info", message)


def fire_nodes(study: Study, scenario: Scenario) -> tuple[str, ...]:
    """Where a scenario's placed fires are, and those that its export seems to hold."""
    return tuple(dict.fromkeys([*scenario.fire, *study.fires_in_export(scenario)]))


def failure_in_time(
    study: Study, applied: AppliedScenario, duration_s: int, at_first: list[Outcome], engine: Engine
) -> list[Outcome]:
    """A failed outcome if the scenario's own fire comes to break a rule that it keeps `at_first`, or else none."""
    scenario = applied.scenario
    study = study.on(scenario)
    places = fire_nodes(study, scenario)
    network = running_on(study.network, scenario)
    if not changes_in_a_fire(network):
        return []
    try:
        trouble = _trouble(study, applied, burn(network, duration_s, engine), at_first)
    except SolveError as error:
        trouble = f"there is no answer: {error}"
    if not trouble:
        return []
    findings = findings_table(
        fire_flow_limit(study.criteria),
        Severity.ERROR,
        labels=list(places),
        element_kind="junction",
        messages=[f"the fire does not hold for {clock(duration_s)} h from its start: {trouble}"] * len(places),
    )
    return [Outcome.of(Rule.FIRE_FLOW, scenario.name, [findings])]


def _trouble(study: Study, applied: AppliedScenario, run: Simulation, at_first: list[Outcome]) -> str:
    solved = SolvedScenario(applied.scenario.name, applied.scenario.kind, run, applied.service)
    known = {(error.rule, error.element) for error in _errors(at_first).itertuples()}
    for error in _errors(study.judge.scenario_outcomes(solved)).itertuples():
        if (error.rule, error.element) not in known:
            without_credit = error.message.rpartition(" (")[0]
            return f"at {error.element}, {without_credit}"
    return "" if run.converged else "part of it has no answer"


def _errors(outcomes: list[Outcome]) -> pd.DataFrame:
    findings = worst_first(outcomes)
    return findings[findings.severity == Severity.ERROR.value]
