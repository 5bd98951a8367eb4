"""The main job: every scenario solved, judged and cross-checked. One that fails does not stop the others."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from wdnkit.analysis.compare.cross_check import CrossCheck, cross_check
from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.analysis.fire.hydrant_findings import fire_flow_outcome
from wdnkit.analysis.fire.option_notices import UNUSED_OPTION
from wdnkit.analysis.fire.placing import FirePlace, at_weakest_hydrant
from wdnkit.analysis.fire.requirement import candidates
from wdnkit.analysis.outages.consequences import Outages
from wdnkit.analysis.rules.findings import Outcome, outcomes_table, worst_first
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.rules.scenario_rules import SolvedScenario
from wdnkit.analysis.sweep_checks import CONFIRMED, FELL_BACK
from wdnkit.analysis.workers import Workers, thread_count
from wdnkit.choices import Engine, ScenarioKind
from wdnkit.errors import Notice, SolveError
from wdnkit.network.checks import check_model
from wdnkit.network.description import describe
from wdnkit.network.scenario import Scenario
from wdnkit.planning.cost import Estimate, estimate
from wdnkit.solvers.engines import by_hardy_cross, is_large_mesh, solve_steady
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.comparison import cross_check_moments, peak_and_low_times, tolerance_of
from wdnkit.study.export_checks import export_doubts, export_outcomes
from wdnkit.study.fire_duration import (
    DURATION_NOT_JUDGED,
    FIRE_DURATION,
    duration_notice,
    failure_in_time,
    fire_duration,
    fire_nodes,
)
from wdnkit.study.fire_over_time import MOST_HYDRANTS_OVER_TIME, try_each_hydrant
from wdnkit.study.fire_setup import as_tested, run_hydrant_test, run_tests_hydrants
from wdnkit.study.outage_setup import outages_asked_for, run_outages
from wdnkit.study.run_notices import GENERAL_CODES, RunNotices
from wdnkit.study.scenarios import (
    AppliedScenario,
    apply_scenario,
    customers,
    fire_needs_a_place,
    place_by_pressure,
    without_fire,
)
from wdnkit.study.study import Study
from wdnkit.study.study_result import ScenarioRun, StudyResult
from wdnkit.study.supply_setup import supply_outcomes

_MOST_SOLVES_AT_ONCE = 3  # each holds a large mesh in memory
# The notices of a hydrant test that bear on the verdict. The rest stay with the test.
_HYDRANT_TEST_CODES = (
    *GENERAL_CODES,
    UNUSED_OPTION,
    DURATION_NOT_JUDGED,
    CONFIRMED,
    FELL_BACK,
    "already_low",
    "already_fast",
    "below_the_rules",
    "no_answer",
    "no_tanks",
    "pump_past_curve",
    "raised_cap",
    "tank_empties_harmlessly",
)


class _Answer(NamedTuple):
    applied: AppliedScenario
    result: Result | Simulation
    cross_checks: list[CrossCheck]


def run_study(study: Study, engine: Engine, workers: Workers, *, fire_sweep: bool = True) -> StudyResult:
    """Without `fire_sweep`, a fire with no place is placed by pressure, and no hydrant is tested."""
    run = _Run(study, engine, workers, fire_sweep)
    cost = run.estimate_cost()  # first, so that a mistake in the prices is refused at once
    run.judge_scenarios()
    run.test_hydrants_for_the_study()
    run.judge_hydrants()
    outages = run.take_outages()
    of_supply = supply_outcomes(study, run.scenario_runs, run.fire_flows, outages, engine)
    of_model = study.judge.model_outcomes()
    of_exports = export_outcomes(study, of_model, lambda system: system.judge.model_outcomes())
    outcomes = [*run.outcomes, *of_model, *of_exports, *of_supply]
    doubts = list(check_model(study.network))
    doubts += export_doubts(study, doubts)
    return StudyResult(
        study=study,
        scenarios=run.scenario_runs,
        findings=worst_first(outcomes),
        rules=outcomes_table(outcomes),
        cross_checks=tuple(run.cross_checks),
        tolerance=run.tolerance,
        description=describe(study.network),
        notices=(*study.notices, *doubts, study.criteria.notice(), *run.notices.merged()),
        fire_flows=run.fire_flows,
        outages=outages,
        cost=cost,
    )


class _Run:
    """Collects what each step of a run finds."""

    def __init__(self, study: Study, engine: Engine, workers: Workers, fire_sweep: bool) -> None:
        self.study = study
        self.engine = engine
        self.workers = workers
        self.fire_sweep = fire_sweep
        self.tolerance = tolerance_of(study)
        self.scenario_runs: dict[str, ScenarioRun] = {}
        self.outcomes: list[Outcome] = []
        self.cross_checks: list[CrossCheck] = []
        self.fire_flows: dict[str, FireFlow] = {}
        self.notices = RunNotices()

    def judge_scenarios(self) -> None:
        pool = ThreadPoolExecutor(min(thread_count(self.workers.jobs), _MOST_SOLVES_AT_ONCE))
        try:
            started = {scenario.name: pool.submit(self._solve, scenario) for scenario in self._worth_starting_early()}
            for scenario in self.study.scenarios:
                self._judge(scenario, started.get(scenario.name))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _worth_starting_early(self) -> list[Scenario]:
        """On a large mesh, threads work ahead on the steady scenarios whose fire needs no placing."""
        if not is_large_mesh(self.study.network):
            return []
        steady = [scenario for scenario in self.study.scenarios if not scenario.is_extended]
        return [scenario for scenario in steady if not fire_needs_a_place(scenario)]

    def _judge(self, scenario: Scenario, started: Future[_Answer] | None) -> None:
        try:
            answer = started.result() if started else self._solve(scenario)
        except SolveError as error:
            self._record_no_answer(scenario, error)
            return
        result = answer.result
        why_stopped = next((notice.message for notice in result.notices if notice.code == "stopped_early"), "")
        self.scenario_runs[scenario.name] = ScenarioRun(
            name=scenario.name,
            kind=scenario.kind,
            result=result,
            service=answer.applied.service,
            error=why_stopped,
            fire_nodes=fire_nodes(self.study, answer.applied.scenario),
        )
        self.notices.add(result.notices, scenario.name)
        self.cross_checks += answer.cross_checks
        for check in answer.cross_checks:
            self.notices.add(check.notices, scenario.name)
        solved = SolvedScenario(scenario.name, scenario.kind, result, answer.applied.service)
        outcomes = self.study.on(scenario).judge.scenario_outcomes(solved)
        self.outcomes += outcomes
        if scenario.has_fire and not scenario.is_extended:
            self._judge_duration(answer.applied, outcomes)

    def _judge_duration(self, applied: AppliedScenario, at_first: list[Outcome]) -> None:
        """Of the scenario's own fire, unless the hydrant test has failed it already."""
        duration = fire_duration(self.study, self.study.file.fireflow)
        if duration is None:
            return
        scenario = applied.scenario
        places = fire_nodes(self.study, scenario)
        if not places:  # a fire export in which none stands out
            return
        self.notices.add([duration_notice(self.study, scenario, duration)], scenario.name)
        fire_flow = self.fire_flows.get(scenario.name)
        if fire_flow and not fire_flow.hydrants.passes.get(places[0], True):
            return
        self.outcomes += failure_in_time(self.study, applied, duration.seconds, at_first, self.engine)

    def _record_no_answer(self, scenario: Scenario, error: SolveError) -> None:
        name = scenario.name
        service = customers(self.study.on(scenario))
        self.scenario_runs[name] = ScenarioRun(name, scenario.kind, result=None, service=service, error=str(error))
        self.notices.add([_no_answer_notice(error)], name)
        cause = "not checked: the scenario has no answer."
        self.cross_checks.append(CrossCheck(name, Engine.HARDY_CROSS.value, agrees=None, cause=cause))
        self.outcomes += self.study.judge.unsolved_outcomes(name, scenario.kind)

    def _solve(self, scenario: Scenario) -> _Answer:
        place = self._place_fire(scenario) if fire_needs_a_place(scenario) else None
        study = self.study
        fire_flow = self.fire_flows.get(scenario.name)
        if place and fire_flow and place.junction in fire_flow.hydrants.index:
            study = as_tested(study, fire_flow, place.junction)
        applied = apply_scenario(study, scenario, place)
        network = applied.network
        if scenario.is_extended:
            simulation = simulate(network, self.engine, moments_s=peak_and_low_times(network))
            simulation = replace(simulation, scenario=scenario.name)
            return _Answer(applied, simulation, cross_check_moments(simulation, self.tolerance))
        loop_answer = None
        with suppress(SolveError):  # the cross-check reports it
            loop_answer = by_hardy_cross(network)
        result = replace(solve_steady(network, self.engine, loop_answer), scenario=scenario.name)
        return _Answer(applied, result, [cross_check(result, self.tolerance, loop_answer)])

    def _place_fire(self, scenario: Scenario) -> FirePlace:
        """At the weakest hydrant where it is quick to test them all, and else at the lowest pressure."""
        before_fire = apply_scenario(self.study, without_fire(scenario))
        hydrants = candidates(self.study.on(scenario).network, before_fire.service).tolist()
        if self.fire_sweep and run_tests_hydrants(self.study, scenario):
            place = at_weakest_hydrant(self.test_hydrants(scenario), before_fire.service)
            if place:
                return place
        elif self.fire_sweep and scenario.is_extended and 0 < len(hydrants) <= MOST_HYDRANTS_OVER_TIME:
            place, outcome = try_each_hydrant(self.study.on(scenario), scenario, hydrants, self.engine)
            self.outcomes.append(outcome)
            return place
        elif hydrants:
            self._record_hydrants_untested(scenario, f"The fire is tried at one of {len(hydrants):,} possible places.")
        return place_by_pressure(before_fire, self._earlier_result(without_fire(scenario)))

    def _record_hydrants_untested(self, scenario: Scenario, sentence: str) -> None:
        file_name = self.study.path.name if self.study.path else self.study.network.origin.name
        command = f"wdnkit fireflow {file_name or 'MODEL'}"
        if scenario.is_extended:
            command += " --duration TIME"
        self.notices.add([Notice("fire_not_swept", "info", f"{sentence} To test them all: {command}")])
        self.outcomes.append(Outcome.not_run(Rule.FIRE_FLOW, scenario.name, f"use {command}"))

    def _earlier_result(self, wanted: Scenario) -> Result | None:
        """The answer of a steady scenario that differs from this one only in name, if one has been solved."""
        for run in self.scenario_runs.values():
            earlier = self.study.find(run.name)
            if isinstance(run.result, Result) and earlier.replace(name=wanted.name, extends=earlier.base) == wanted:
                return run.result
        return None

    def test_hydrants(self, scenario: Scenario) -> FireFlow:
        try:
            fire_flow = run_hydrant_test(self.study, scenario, self.study.file.fireflow, self.workers, self.engine)
        except SolveError as error:
            self.outcomes.append(Outcome.not_run(Rule.FIRE_FLOW, scenario.name, str(error)))
            raise
        self.fire_flows[scenario.name] = fire_flow
        codes = set(_HYDRANT_TEST_CODES)
        if not scenario.has_fire:  # a fire scenario states its own flow
            codes.add("needed_flow")
        self.notices.add(notice for notice in fire_flow.notices if notice.code in codes)
        self.notices.add((notice for notice in fire_flow.notices if notice.code == FIRE_DURATION), scenario.name)
        return fire_flow

    def test_hydrants_for_the_study(self) -> None:
        """A study's [fireflow] that no fire scenario has taken up is tested on the maximum day."""
        if self.study.file.fireflow is None:
            return
        if any(fire_needs_a_place(scenario) and not scenario.is_extended for scenario in self.study.scenarios):
            return
        scenario = self.study.find(ScenarioKind.MAX_DAY)
        if not self.fire_sweep:
            self._record_hydrants_untested(scenario, "The study's hydrant test is skipped.")
            return
        with suppress(SolveError):  # the rule is then not run, and the run incomplete
            self.test_hydrants(scenario)

    def judge_hydrants(self) -> None:
        if not self.fire_flows:
            return
        reported = worst_first(self.outcomes)
        for fire_flow in self.fire_flows.values():
            criteria = self.study.on(self.study.find(fire_flow.scenario)).criteria
            self.outcomes.append(fire_flow_outcome(fire_flow, criteria, reported))

    def take_outages(self) -> Outages | None:
        table = outages_asked_for(self.study)
        if table is None:
            return None
        try:
            outages = run_outages(self.study, self.study.find(table.scenario), table, self.workers)
        except SolveError as error:
            self.notices.add([_no_answer_notice(error)], "outages")
            return None
        self.notices.add(outages.notices, "outages")
        return outages

    def estimate_cost(self) -> Estimate | None:
        table = self.study.file.cost
        if table is None:
            return None
        from wdnkit.formats.tables.lists import read_prices

        prices, price_notices = read_prices(self.study.path_to(table.prices))
        cost = estimate(
            self.study.network, prices, valves=table.valves, hydrants=table.hydrants, connections=table.connections
        )
        self.notices.add([*price_notices, *cost.notices])
        return cost


def _no_answer_notice(error: SolveError) -> Notice:
    return Notice("no_answer", "error", f"No trustworthy answer: {error}")
