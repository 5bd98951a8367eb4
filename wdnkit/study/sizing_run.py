"""Has the real run judge a sized network, and turns what it fails into cases that the search can size for."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wdnkit.analysis.problems.waivers import standing_errors
from wdnkit.analysis.rules.bounds import Bounds
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.sizing.confirmation import SIZED_FOR, Confirmation, Failure
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.analysis.workers import Workers
from wdnkit.choices import Engine, ScenarioKind
from wdnkit.errors import SolveError
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.fire_duration import fire_duration
from wdnkit.study.fire_setup import run_tests_hydrants
from wdnkit.study.not_judged import unanswered
from wdnkit.study.run import run_study
from wdnkit.study.sizing_case_setup import bounds_by_pipes, free_behind_idle_pumps, hydrant_case, scenario_case
from wdnkit.study.sizing_waivers import less_waivers
from wdnkit.study.study import Study
from wdnkit.study.study_result import ScenarioRun, StudyResult
from wdnkit.study.waiving import with_waivers

_MOST_MOMENTS_ADDED = 3  # of one extended run at a time: each one slows every evaluation
_ABOVE_EMPTY_M = 0.01  # so that a tank that stands for the end of a fire still supplies


class RunReferee:
    """`asked_for` names the scenarios that the design is for. The study's others are run too, to be reported."""

    def __init__(self, study: Study, asked_for: Collection[str]) -> None:
        self._study = _without_extras(study)
        self._asked_for = asked_for
        self._with_low_tanks: set[str] = set()

    def __call__(self, sized: Network) -> Confirmation:
        result = with_waivers(run_study(replace(self._study, network=sized), Engine.EPANET, Workers()))
        errors = standing_errors(result.findings)
        failures = [*self._broken_rules(errors), *self._doubtful_scenarios(result), *self._unanswered_sweeps(result)]
        if not failures and not result.passed:
            failures.append(Failure(None, f"its verdict, which is {result.verdict}. See why with wdnkit run."))
        asked_for = errors[errors.scenario.isna() | errors.scenario.isin(list(self._asked_for))]
        sized_for = asked_for[asked_for.rule.isin(SIZED_FOR)]
        return Confirmation(failures, more_cases=partial(self._more_cases, result, sized_for), errors=asked_for)

    def _broken_rules(self, errors: pd.DataFrame) -> list[Failure]:
        """Each by its worst finding."""
        failures = []
        for (scenario, rule), findings in errors.groupby([errors.scenario.fillna(""), "rule"], sort=False):
            worst = findings.iloc[0]
            where = f"{worst.element_kind} {worst.element}"
            if scenario:
                where += f" in {scenario}"
            description = f"{where}: {worst.message}"
            if len(findings) > 1:
                description += f", and {len(findings) - 1:,} more like it"
            if scenario:
                failure = self._failure(scenario, f"{description}.")
                may_mend = failure.diameters_may_mend and rule in SIZED_FOR
                failures.append(failure._replace(rule=str(rule), diameters_may_mend=may_mend))
            else:  # the sizes on offer already keep to whatever they can of such a rule
                remedy = (
                    "Mend it in the model, or size that pipe" if rule == Rule.MIN_DIAMETER else "Mend it in the model"
                )
                failures.append(Failure(None, f"{description}. {remedy}.", rule=str(rule)))
        return failures

    def _doubtful_scenarios(self, result: StudyResult) -> list[Failure]:
        failures = []
        for run in result.scenarios.values():
            if not run.converged:
                description = f"scenario {run.name}, which has no full answer: {run.error}"
                failures.append(self._failure(run.name, description))
        disagreeing = {check.scenario for check in result.cross_checks if check.agrees is False}
        for name in sorted(disagreeing):
            description = f"scenario {name}, where the two solvers disagree. See why with wdnkit compare."
            failures.append(self._failure(name, description))
        return failures

    def _unanswered_sweeps(self, result: StudyResult) -> list[Failure]:
        study = self._study
        asked_for = [study.find(name) for name in self._asked_for]
        is_whole_study = all(scenario.name in self._asked_for for scenario in study.scenarios)
        tests_hydrants = any(run_tests_hydrants(study, scenario) for scenario in asked_for)
        failures = []
        for gap in unanswered(result):
            is_hydrant_test = gap.subject == Rule.FIRE_FLOW
            failure = Failure(
                scenario=None,
                description=f"{gap.subject}, which is incomplete: {gap.reason}.",
                is_asked_for=tests_hydrants if is_hydrant_test else is_whole_study,
                diameters_may_mend=is_hydrant_test,
            )
            failures.append(failure)
        return failures

    def _failure(self, name: str, description: str) -> Failure:
        scenario = self._study.find(name)
        return Failure(
            scenario=name,
            description=description,
            is_asked_for=name in self._asked_for,
            is_steady=not scenario.is_extended,
            diameters_may_mend=scenario.kind != ScenarioKind.STATIC,
        )

    def _more_cases(self, result: StudyResult, errors: pd.DataFrame) -> list[Case]:
        cases = []
        for name, findings in errors.groupby("scenario", sort=False):
            if self._study.find(name).is_extended:
                cases += self._worst_moments(result, name, findings)
            elif name in result.fire_flows or (findings.rule == Rule.FIRE_FLOW.value).any():
                cases += self._end_of_the_fire(result, name)
        return cases

    def _worst_moments(self, result: StudyResult, name: str, findings: pd.DataFrame) -> list[Case]:
        """Each as a steady state, with the tank levels and the pumps that the run had then."""
        run = result.scenarios[name]
        times_s = findings.time_s.dropna().value_counts(sort=False).nlargest(_MOST_MOMENTS_ADDED).index
        if not isinstance(run.result, Simulation) or times_s.empty:
            return []
        try:
            moments = simulate(run.result.network, moments_s=[round(time_s) for time_s in times_s]).moments
        except SolveError:
            return []

        cases = []
        for time_s in times_s:
            moment = moments.get(round(time_s))
            if moment is None or (moment.nodes.isolated & (moment.nodes.unserved_lps > 0)).any():
                continue  # no size brings water to a junction that is cut off
            at_their_peak = findings.element[(findings.time_s == time_s) & (findings.element_kind == "pipe")]
            bounds_of = partial(_moment_bounds, network=moment.network, run=run, at_their_peak=at_their_peak)
            bounds = bounds_of(self._study)
            cases.append(Case(self._study.find(name), moment.network, bounds, bounds_by_pipes(self._study, bounds_of)))
        return cases

    def _end_of_the_fire(self, result: StudyResult, name: str) -> list[Case]:
        """A fire with a duration draws the tanks down. Nearly empty is the lowest that they can be and still last."""
        study = self._study
        if not fire_duration(study, study.file.fireflow) or study.network.tanks.empty or name in self._with_low_tanks:
            return []
        self._with_low_tanks.add(name)
        case_of = hydrant_case if name in result.fire_flows else scenario_case
        case = case_of(study, study.find(name))
        tanks = case.network.tanks
        low_tanks = tanks.assign(level_m=np.minimum(tanks.level_m, tanks.min_level_m + _ABOVE_EMPTY_M))
        return [case._replace(network=case.network.replace(tanks=low_tanks))]


def _moment_bounds(study: Study, *, network: Network, run: ScenarioRun, at_their_peak: pd.Series) -> Bounds:
    """Over time, a pipe need reach a minimum only at its peak."""
    bounds = less_waivers(study.judge.bounds(run.kind, run.service), study, run.name, run.service)
    bounds = free_behind_idle_pumps(bounds, study, network, run.service)
    is_at_peak = study.network.pipes.index.isin(at_their_peak)
    return replace(
        bounds,
        min_velocity_mps=np.where(is_at_peak, bounds.min_velocity_mps, np.nan),
        min_gradient_m_per_km=np.where(is_at_peak, bounds.min_gradient_m_per_km, np.nan),
    )


def _without_extras(study: Study) -> Study:
    """Without the work that cannot change the verdict. Outages can, since one with no answer leaves it incomplete."""
    fireflow = study.file.fireflow
    if fireflow:
        fireflow = fireflow.model_copy(update={"curves": False})
    return replace(study, file=study.file.model_copy(update={"cost": None, "fireflow": fireflow}))
