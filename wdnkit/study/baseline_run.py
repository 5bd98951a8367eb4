"""Runs the baseline with each fire where the model's run has it, and says what changed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from wdnkit.analysis.problems.baseline import Changes, baseline_notice, changes_of, counterparts, gone_since, gravest_of
from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.workers import Workers
from wdnkit.choices import Engine
from wdnkit.errors import Notice, listing
from wdnkit.study.baseline_exposure import marks_by_exposure
from wdnkit.study.baseline_over_time import marks_over_time, shortened_notices, shortened_scenarios
from wdnkit.study.baseline_segments import with_segments_matched
from wdnkit.study.baseline_study import BaselineStudy, with_token_fire
from wdnkit.study.change_tables import fates_of, fire_flow_changes, pressure_changes
from wdnkit.study.fire_places import no_longer_tested
from wdnkit.study.fire_setup import as_tested
from wdnkit.study.run import run_study
from wdnkit.study.scenarios import fire_needs_a_place
from wdnkit.study.study import Study
from wdnkit.study.study_result import ScenarioRun, StudyResult


class _Comparison(NamedTuple):
    """One run of the baseline, those of its `findings` that can be trusted, and the `marks` of the model's."""

    before: StudyResult
    findings: pd.DataFrame
    marks: pd.Series
    notices: list[Notice]


def with_changes(
    result: StudyResult, baseline: BaselineStudy | None, engine: Engine, workers: Workers, *, fire_sweep: bool
) -> StudyResult:
    """The result with its `changes`, and the findings' column `change`, which is None with no baseline."""
    if baseline is None:
        return replace(result, findings=result.findings.assign(change=None))
    sweeps = fire_sweep and baseline.tests_hydrants
    alike = _compare(result, baseline.study, engine, workers, fire_sweep=sweeps)
    own = _compare(result, baseline.on_its_own, engine, workers, fire_sweep=sweeps) if baseline.on_its_own else alike

    before = alike.before
    shortened = shortened_scenarios(before, result)
    gone = gone_since(result.findings, own.findings)
    # What the baseline itself passes under the model's criteria is gone because less is asked.
    is_asked_less = counterparts(gone, alike.findings).rule.isna()
    fates = fates_of(gone, own.before, result, untested=is_asked_less | gone.scenario.isin(shortened))
    with_other_fire = [name for name, run in result.scenarios.items() if _has_fire_at_new_place(run, before)]
    origin = baseline.own_network.origin
    changes = Changes(
        baseline=origin.name or "the baseline",
        sha256=origin.sha256,
        gone=gone.assign(fate=fates),
        pressures=pressure_changes(before, result, but_for=[*with_other_fire, *shortened]),
        fire_flows=fire_flow_changes(before, result),
        untested=no_longer_tested(result, baseline.own_network),
    )
    notices = dict.fromkeys([*baseline.notices, *alike.notices, *own.notices, *shortened_notices(before, result)])
    return replace(
        result,
        findings=result.findings.assign(change=gravest_of(alike.marks, own.marks)),
        changes=changes,
        notices=(*result.notices, *notices),
    )


def _compare(result: StudyResult, study: Study, engine: Engine, workers: Workers, *, fire_sweep: bool) -> _Comparison:
    before = run_study(study, engine, workers, fire_sweep=fire_sweep)
    notices = []
    for run in result.scenarios.values():
        if not run.fire_nodes or run.name not in before.scenarios:
            continue
        shared = [label for label in run.fire_nodes if label in before.network.junctions.index]
        if not shared or tuple(shared) != before.scenarios[run.name].fire_nodes:
            before = _with_fire_moved(before, result, run, shared, engine, workers)
            notices.append(_moved_fire_notice(run, shared))
    earlier = with_segments_matched(_findings_to_trust(before), before.outages, result.outages)
    marks, over_time = marks_over_time(changes_of(result.findings, earlier), earlier, before, result, engine)
    marks, by_exposure = marks_by_exposure(marks, before, result)
    return _Comparison(before, earlier, marks, [*notices, *over_time, *by_exposure, *_doubts(before, result)])


def _has_fire_at_new_place(run: ScenarioRun, before: StudyResult) -> bool:
    return any(label not in before.network.junctions.index for label in run.fire_nodes)


def _with_fire_moved(
    before: StudyResult, result: StudyResult, run: ScenarioRun, places: list[str], engine: Engine, workers: Workers
) -> StudyResult:
    """The baseline with one scenario solved again, with its fire at `places`. Its hydrant test stands."""
    study = before.study
    scenario = study.find(run.name)
    had_hydrants_tested = fire_needs_a_place(scenario)
    if places:
        fire_flow = result.fire_flows.get(run.name)
        if fire_flow and places[0] in fire_flow.hydrants.index:
            study = as_tested(study, fire_flow, places[0])
        scenario = scenario.replace(fire=scenario.fire or {places[0]: study.needed_fire_flow(scenario).flow})
    else:
        study = replace(study, fire_flow=None)
        scenario = with_token_fire(scenario, study.network)
    alone = replace(study, listed={run.name: scenario}, file=study.file.model_copy(update={"outages": None}))
    again = run_study(alone, engine, workers, fire_sweep=False)

    stays = before.findings.scenario != run.name
    if had_hydrants_tested:
        stays |= before.findings.rule == Rule.FIRE_FLOW.value
    joins = again.findings.scenario == run.name
    if not places or run.name in before.fire_flows:
        joins &= again.findings.rule != Rule.FIRE_FLOW.value
    other_checks = [check for check in before.cross_checks if check.scenario != run.name]
    return replace(
        before,
        scenarios=before.scenarios | {run.name: again.scenarios[run.name]},
        findings=pd.concat([before.findings[stays], again.findings[joins]], ignore_index=True),
        cross_checks=(*other_checks, *again.cross_checks),
    )


def _moved_fire_notice(run: ScenarioRun, places: list[str]) -> Notice:
    if places:
        return baseline_notice(f"In {run.name}, the baseline's fire is put at {listing(places)}, as the model's is.")
    return baseline_notice(
        f"In {run.name} the fire is at {listing(run.fire_nodes)}, which the baseline lacks. "
        "It is compared with the baseline with no fire, so whatever that fire breaks is new."
    )


def _findings_to_trust(before: StudyResult) -> pd.DataFrame:
    """Those of a scenario that stopped early excuse nothing. Its hydrant test has answers of its own."""
    unanswered = [name for name, run in before.scenarios.items() if not run.converged]
    findings = before.findings
    is_of_a_hydrant_test = (findings.rule == Rule.FIRE_FLOW.value) & findings.scenario.isin(list(before.fire_flows))
    return findings[~findings.scenario.isin(unanswered) | is_of_a_hydrant_test]


def _doubts(before: StudyResult, result: StudyResult) -> Iterator[Notice]:
    answered = [name for name, run in before.scenarios.items() if run.converged]
    if unanswered := [name for name in result.scenarios if name not in answered]:
        message = f"The baseline has no answer in {listing(unanswered)}, so the findings there count as new."
        yield baseline_notice(message, is_a_doubt=True)
    if untested := [name for name in result.fire_flows if name not in before.fire_flows]:
        message = f"The baseline has no hydrant test in {listing(untested)}, so each hydrant that fails counts as new."
        yield baseline_notice(message, is_a_doubt=True)
    if disputed := dict.fromkeys(check.scenario for check in before.cross_checks if check.agrees is False):
        message = f"The cross-check disagrees on the baseline in {listing(disputed)}, so doubt the changes there."
        yield baseline_notice(message, is_a_doubt=True)
