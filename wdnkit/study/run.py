"""The main job: every scenario solved, judged and cross-checked. One that fails does not stop the others."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from wdnkit.analysis.compare.cross_check import CrossCheck, cross_check
from wdnkit.analysis.fire.hydrants import FireFlow, candidates
from wdnkit.analysis.outages.consequences import Outages
from wdnkit.analysis.rules.findings import Outcome, worst_first
from wdnkit.analysis.rules.limits import SEVERITIES
from wdnkit.analysis.rules.model_rules import judge_model
from wdnkit.analysis.rules.scenario_rules import judge
from wdnkit.analysis.workers import thread_count
from wdnkit.errors import Notice, SolveError, choose
from wdnkit.network.checks import check_model
from wdnkit.network.demands import service_junctions
from wdnkit.network.description import describe
from wdnkit.network.scenario import Scenario
from wdnkit.planning.cost import Estimate, estimate
from wdnkit.solvers.engines import by_hardy_cross, is_large_mesh, solve_steady
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.result import Result, Simulation
from wdnkit.study.comparison import check_moments, telling_moments, tolerance_of
from wdnkit.study.keys import FireFlowTable
from wdnkit.study.reader import beside
from wdnkit.study.study import Loaded, Study, without_fire
from wdnkit.study.study_result import ScenarioRun, StudyResult
from wdnkit.study.sweeps import Workers, fire_findings, fire_test, outage_test, worst_place

MOST_CANDIDATES = 2000
_MOST_AT_ONCE = 3
_Answer = tuple[Loaded, Result | Simulation, list[CrossCheck]]
# These notices name their own scenario, or hold for all.
_GENERAL = (
    "demand_factor",
    "fire_flow",
    "peaked_twice",
    "assumed_day",
    "assumed_duration",
    "fire_time",
    "pressure_limit",
)


def run_study(study: Study, engine: str, workers: Workers, *, fire_sweep: bool = True) -> StudyResult:
    run = _Run(study, choose(engine, ("epanet", "wntr"), "an engine for a run"), workers, fire_sweep)
    cost = run.cost()
    run.scenarios()
    if study.file and study.file.fireflow and not run.fire_flows:
        with suppress(SolveError):
            run.sweep(study.find("max_day"))
    outages = run.outages()
    outcomes = [*run.outcomes, *judge_model(study.network, study.criteria, run.show)]
    return StudyResult(
        study=study,
        scenarios=run.runs,
        findings=worst_first(outcomes),
        rules=pd.DataFrame(
            map(_summary, outcomes), columns=["rule", "scenario", "status", "errors", "warnings", "advice", "reason"]
        ),
        cross_checks=tuple(run.checks),
        tolerance=run.tolerance,
        description=describe(study.network),
        notices=(*study.notices, *check_model(study.network), *study.criteria.notices(), *run.notices()),
        fire_flows=run.fire_flows,
        outages=outages,
        cost=cost,
    )


def _summary(one: Outcome) -> tuple[object, ...]:
    severities = [] if one.findings is None else one.findings.severity.tolist()
    return one.rule, one.scenario, one.status, *map(severities.count, SEVERITIES), one.reason


class _Run:
    def __init__(self, study: Study, engine: str, workers: Workers, fire_sweep: bool) -> None:
        self.study, self.engine, self.workers, self.fire_sweep = study, engine, workers, fire_sweep
        self.show, self.tolerance = study.network.display(), tolerance_of(study)
        self.options = study.file.fireflow if study.file else None
        self.runs: dict[str, ScenarioRun] = {}
        self.outcomes: list[Outcome] = []
        self.checks: list[CrossCheck] = []
        self.fire_flows: dict[str, FireFlow] = {}
        self._said: dict[Notice, list[str]] = {}

    def _note(self, scenario: str, *notices: Notice) -> None:
        for notice in notices:
            names = self._said.setdefault(notice, [])
            names += [scenario] * bool(scenario and notice.code not in _GENERAL and scenario not in names)

    def notices(self) -> list[Notice]:
        """Each once, with the scenarios that it came up in."""
        return [
            replace(one, message=f"{', '.join(names)}: {one.message}") if names else one
            for one, names in self._said.items()
        ]

    def scenarios(self) -> None:
        """On a large mesh, threads work ahead on the steady scenarios whose fire needs no placing."""
        scenarios, pool = self.study.scenarios, ThreadPoolExecutor(min(thread_count(self.workers.jobs), _MOST_AT_ONCE))
        ready = [one for one in scenarios if not one.is_extended and (one.fire or not one.has_fire)]
        try:
            ahead = {one.name: pool.submit(self._solve, one) for one in ready if is_large_mesh(self.study.network)}
            for scenario in scenarios:
                self._judge(scenario, ahead.get(scenario.name))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _judge(self, scenario: Scenario, ahead: Future[_Answer] | None) -> None:
        name = scenario.name
        try:
            loaded, result, checks = ahead.result() if ahead else self._solve(scenario)
            self._note(name, *result.notices)
            stopped = next((notice.message for notice in result.notices if notice.code == "stopped_early"), "")
            run = ScenarioRun(name, scenario.kind, result, loaded.service, stopped, tuple(loaded.scenario.fire))
        except SolveError as error:
            self._note(name, Notice("no_answer", "error", f"No trustworthy answer: {error}"))
            checks = [CrossCheck(name, "hardy-cross", None, cause="not checked: the scenario has no answer.")]
            run = ScenarioRun(name, scenario.kind, None, service_junctions(self.study.network), str(error))
        self.runs[name] = run
        self.checks += checks
        self.outcomes += judge(name, run.kind, run.result, run.service, self.study.criteria, self.show)

    def _solve(self, scenario: Scenario) -> _Answer:
        loaded = self.study.load(scenario, self._place(scenario) if scenario.has_fire and not scenario.fire else None)
        network, second = loaded.network, None
        if scenario.is_extended:
            run = replace(simulate(network, self.engine, moments_s=telling_moments(network)), scenario=scenario.name)
            return loaded, run, check_moments(run, self.tolerance)
        with suppress(SolveError):  # the cross-check reports it
            second = by_hardy_cross(network)
        result = replace(solve_steady(network, self.engine, second), scenario=scenario.name)
        return loaded, result, [cross_check(result, self.tolerance, second)]

    def _place(self, scenario: Scenario) -> tuple[str, str]:
        """The worst place by a test of every hydrant where that is quick, and else by pressure."""
        study, calm = self.study, without_fire(scenario)
        loaded, tested = study.load(calm), len(candidates(study.network))
        if not scenario.is_extended and tested and (self.options or study.criteria.on("fire_pressure", "fire")):
            if self.fire_sweep and (self.options or tested <= MOST_CANDIDATES):
                if place := worst_place(self.sweep(scenario), loaded.service):
                    return place
            else:
                command = f"wdnkit fireflow {study.path.name if study.path else study.network.origin.name or 'MODEL'}"
                self._note(
                    "",
                    Notice(
                        "fire_not_swept",
                        "info",
                        f"The fire is tried at one of {tested:,} possible places. To test them all: {command}",
                    ),
                )
                self.outcomes.append(Outcome("fire_flow", scenario.name, "not run", f"use {command}"))
        alike = (
            run
            for run in self.runs.values()
            if study.find(run.name).replace(name=calm.name, extends=study.find(run.name).base) == calm
        )
        solved = next((run.result for run in alike if isinstance(run.result, Result)), None)
        return study.weakest(loaded, solved)

    def sweep(self, scenario: Scenario) -> FireFlow:
        try:
            fire = self.fire_flows[scenario.name] = fire_test(
                self.study, scenario, self.options or FireFlowTable(), self.workers
            )
        except SolveError as error:
            self.outcomes.append(Outcome("fire_flow", scenario.name, "not run", str(error)))
            raise
        self._note(
            "",
            *(
                notice
                for notice in fire.notices
                if notice.code in (*_GENERAL, "already_low", "already_fast", "no_answer", "raised_cap")
                or (notice.code == "needed_flow" and not scenario.has_fire)  # a fire scenario states its own
            ),
        )
        self.outcomes.append(fire_findings(fire, self.study, service_junctions(self.study.network), self.show))
        return fire

    def outages(self) -> Outages | None:
        table = self.study.file.outages if self.study.file else None
        try:
            result = outage_test(self.study, self.study.find(table.scenario), table, self.workers) if table else None
        except SolveError as error:
            self._note("outages", Notice("no_answer", "error", f"No trustworthy answer: {error}"))
            return None
        self._note("outages", *(result.notices if result else ()))
        return result

    def cost(self) -> Estimate | None:
        table = self.study.file.cost if self.study.file else None
        if table is None:
            return None
        from wdnkit.formats.tables.lists import read_prices

        prices, notices = read_prices(beside(self.study.folder, table.prices))
        result = estimate(
            self.study.network, prices, valves=table.valves, hydrants=table.hydrants, connections=table.connections
        )
        self._note("", *notices, *result.notices)
        return result
