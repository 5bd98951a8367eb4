"""Tries the fire of an extended run at each hydrant in turn."""

from __future__ import annotations

import math
from typing import NamedTuple

from wdnkit.analysis.fire.hydrant_findings import fire_flow_limit
from wdnkit.analysis.fire.placing import FirePlace
from wdnkit.analysis.rules.findings import Outcome, findings_table, worst_first
from wdnkit.analysis.rules.judge import Judge
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.scenario_rules import SolvedScenario
from wdnkit.choices import Engine, Severity
from wdnkit.errors import SolveError
from wdnkit.network.scenario import Scenario
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.study.scenarios import apply_scenario
from wdnkit.study.study import Study

MOST_HYDRANTS_OVER_TIME = 100  # each takes a whole extended run


class _Trial(NamedTuple):
    """`trouble` is the worst error with the fire at this junction, or empty."""

    junction: str
    lowest_pressure_m: float
    trouble: str


def try_each_hydrant(
    study: Study, scenario: Scenario, hydrants: list[str], engine: Engine
) -> tuple[FirePlace, Outcome]:
    """The worst place for the fire, and a finding for each hydrant where it fails."""
    judge = study.judge
    trials = [_trial(study, judge, scenario, junction, engine) for junction in hydrants]
    failed = [trial for trial in trials if trial.trouble]
    worst = min(failed or trials, key=lambda trial: trial.lowest_pressure_m)
    findings = findings_table(
        fire_flow_limit(study.criteria),
        Severity.ERROR,
        labels=[trial.junction for trial in failed],
        element_kind="junction",
        messages=[f"with the fire here, {trial.trouble}" for trial in failed],
    )
    place = FirePlace(worst.junction, "the hydrant where it does worst")
    return place, Outcome.of(Rule.FIRE_FLOW, scenario.name, [findings])


def _trial(study: Study, judge: Judge, scenario: Scenario, junction: str, engine: Engine) -> _Trial:
    applied = apply_scenario(study, scenario, FirePlace(junction, "on trial"))
    try:
        run = simulate(applied.network, engine, quality="none")
    except SolveError as error:
        return _Trial(junction, math.inf, f"there is no answer: {error}")
    findings = worst_first(judge.scenario_outcomes(SolvedScenario(scenario.name, scenario.kind, run, applied.service)))
    errors = findings[findings.severity == Severity.ERROR.value]
    trouble = ""
    if len(errors):
        worst = errors.iloc[0]
        trouble = f"{worst.element} fails {worst.rule}: {worst.message.rpartition(' (')[0]}"
    elif not run.converged:
        trouble = "part of the run has no answer"
    lowest_m = float(run.nodes.min_pressure_m[junction])
    return _Trial(junction, math.inf if math.isnan(lowest_m) else lowest_m, trouble)
