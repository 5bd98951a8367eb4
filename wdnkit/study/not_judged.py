"""What a run's verdict does not vouch for, and why."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.rules.findings import RuleStatus
from wdnkit.analysis.rules.limits import MODEL, RULES, SUPPLY_RULES, Limit, Rule, coverage
from wdnkit.analysis.rules.packs import STUDY, pack_names
from wdnkit.analysis.rules.subjects import subjects_of
from wdnkit.choices import ScenarioKind, Severity
from wdnkit.errors import count, listing
from wdnkit.study.export_notices import EXPORT_AT_TIME_ZERO, EXPORT_NOT_STATIC, SMALL_EXPORT_FIRE
from wdnkit.study.fire_duration import DURATION_NOT_JUDGED, FIRE_DURATION, fire_duration
from wdnkit.study.outage_setup import outages_asked_for
from wdnkit.study.required_scenarios import unmet_requirements
from wdnkit.study.scenarios import has_only_the_exports_fire

if TYPE_CHECKING:
    from wdnkit.study.study_result import ScenarioRun, StudyResult

# A reader takes a PASS to cover these, whatever the pack.
_MAIN_RULES = (Rule.MIN_PRESSURE, Rule.MAX_PRESSURE, Rule.MAX_VELOCITY, Rule.FIRE_PRESSURE)
_PRESSURE_RULES = (Rule.MIN_PRESSURE, Rule.MAX_PRESSURE, Rule.FIRE_PRESSURE)
_MOST_NAMED = 3  # so that the verdict stays brief
_NO_FIRE = "no scenario has a fire"
CROSS_CHECK = "cross_check"
OUTAGES = "outages"


class NotJudged(NamedTuple):
    """`subject` is a rule, a scenario, fire_duration, cross_check or outages. `wholly` is false if partly judged."""

    subject: str
    reason: str
    wholly: bool = True


def what_was_not_judged(result: StudyResult) -> list[NotJudged]:
    own_rules = [limit.rule for limit in result.study.criteria.limits if limit.pack == STUDY]
    gaps: list[NotJudged] = []
    for rule in dict.fromkeys([*_MAIN_RULES, *own_rules, *SUPPLY_RULES]):
        if rule in SUPPLY_RULES:
            gaps += _gaps_in_supply_rule(result, rule)
        elif MODEL in RULES[rule].scenarios:
            gaps += _not_run(result, rule)
        else:
            gaps += _gaps_in_rule(result, rule)
    gaps += unanswered(result)
    gaps += _untested_hydrants(result)
    gaps += _narrowed_hydrant_tests(result)
    gaps += [NotJudged(name, reason) for name, reason in unmet_requirements(result.study)]
    gaps += _peak_hour(result)
    gaps += _gaps_in_exports(result)
    gaps += _unchecked(result)
    gaps += _harm_by_outages(result)
    return list(dict.fromkeys(gaps))


def unanswered(result: StudyResult) -> Iterator[NotJudged]:
    """The hydrant tests and outages that have no answer, in whole or in part. They leave a run incomplete."""
    asked = result.study.file
    if asked.fireflow and not result.fire_flows:
        yield NotJudged(Rule.FIRE_FLOW.value, "the hydrant test has no answer")
    for fire in result.fire_flows.values():
        labels = fire.hydrants.index[fire.hydrants.limited_by == LimitedBy.NO_ANSWER.value]
        if len(labels):
            reason = f"no answer at {listing(labels, _MOST_NAMED)} in {fire.scenario}"
            yield NotJudged(Rule.FIRE_FLOW.value, reason, wholly=False)
    outages_table = outages_asked_for(result.study)
    if outages_table and result.outages is None:
        yield NotJudged(OUTAGES, f"{outages_table.scenario} has no answer")
    if result.outages and result.outages.unanswered:
        reason = f"no answer with {listing(result.outages.unanswered, _MOST_NAMED)} out"
        yield NotJudged(OUTAGES, reason, wholly=False)


def _not_run(result: StudyResult, rule: Rule) -> Iterator[NotJudged]:
    outcomes = result.rules[result.rules.rule == rule.value]
    if len(outcomes) and (outcomes.status == RuleStatus.NOT_RUN.value).all():
        yield NotJudged(rule.value, outcomes.reason.iloc[0])


def _is_asked_for(limit: Limit) -> bool:
    """A built-in pack's warning is offered to every model, whether or not it has tanks and pumps."""
    return limit.severity is Severity.ERROR or limit.pack not in pack_names()


def _gaps_in_supply_rule(result: StudyResult, rule: Rule) -> Iterator[NotJudged]:
    if not any(limit.rule is rule and _is_asked_for(limit) for limit in result.study.criteria.limits):
        return
    outcomes = result.rules[result.rules.rule == rule.value]
    if outcomes.empty:
        yield NotJudged(rule.value, _why_in_no_scenario(result, rule))
    wholly = bool((outcomes.status == RuleStatus.NOT_RUN.value).all())
    for reason in outcomes.reason[outcomes.reason != ""]:
        yield NotJudged(rule.value, reason, wholly)


def _gaps_in_rule(result: StudyResult, rule: Rule) -> list[NotJudged]:
    criteria = result.study.criteria
    runs = [run for run in result.scenarios.values() if criteria.limits_on(rule, run.kind)]
    if not runs:
        if rule is Rule.FIRE_PRESSURE and result.fire_flows:
            return []  # the hydrant test keeps a residual
        return [NotJudged(rule.value, _why_in_no_scenario(result, rule))]

    reaches = [_reach(result, rule, run) for run in runs if run.result is not None]
    if not reaches:
        return list(_not_run(result, rule))
    widest = max(reaches, key=lambda reach: reach.covered)
    if not widest.total:
        return [NotJudged(rule.value, f"the model has no {widest.noun}")]
    if not widest.covered:
        return [NotJudged(rule.value, f"its limits select no {widest.noun}")]
    if gaps := list(_not_run(result, rule)):
        return gaps
    if rule in _MAIN_RULES and widest.covered < widest.total:
        reason = f"no limit for {widest.total - widest.covered:,} of {count(widest.total, widest.noun)}"
        gaps.append(NotJudged(rule.value, reason, wholly=False))
    if rule in _PRESSURE_RULES:
        gaps += _cut_off_customers(rule, runs) or _without_customers(rule, runs)
    return gaps


def _why_in_no_scenario(result: StudyResult, rule: Rule) -> str:
    if rule is Rule.FIRE_PRESSURE and not _fire_runs(result):
        return _NO_FIRE
    limits = [limit for limit in result.study.criteria.limits if limit.rule is rule]
    kinds = dict.fromkeys(kind for limit in limits for kind in limit.scenarios)
    if not kinds:
        return "no limit is set"
    if len(kinds) > _MOST_NAMED:
        return "no scenario that it applies in"
    return f"no {' or '.join(kinds)} scenario"


class _Reach(NamedTuple):
    """How many of the elements that a rule is about have a limit, in one scenario."""

    covered: int
    total: int
    noun: str


def _reach(result: StudyResult, rule: Rule, run: ScenarioRun) -> _Reach:
    assert run.result is not None
    criteria = result.study.on(result.study.find(run.name)).criteria
    subjects = subjects_of(rule, run.result.network, run.service)
    covered_by_limit = coverage(criteria.limits_on(rule, run.kind), subjects.elements)
    return _Reach(int(np.any(covered_by_limit, axis=0).sum()), len(subjects.elements), subjects.noun)


def _cut_off_customers(rule: Rule, runs: list[ScenarioRun]) -> list[NotJudged]:
    """One that draws nothing at the time breaks no rule, and has no pressure to judge."""
    labels: list[str] = []
    names = []
    for run in runs:
        if run.result is None:
            continue
        junctions = run.result.nodes.iloc[: len(run.service)]
        cut_off = junctions.index[run.service & junctions.isolated.to_numpy()]
        if len(cut_off):
            labels += cut_off.tolist()
            names.append(run.name)
    if not labels:
        return []
    reason = f"{listing(dict.fromkeys(labels), _MOST_NAMED)} cut off in {listing(names, _MOST_NAMED)}"
    return [NotJudged(rule.value, reason, wholly=False)]


def _without_customers(rule: Rule, runs: list[ScenarioRun]) -> list[NotJudged]:
    """A fire makes a service junction of its place, even in a model that has no other."""
    names = [run.name for run in runs if not run.service.any()]
    if not names:
        return []
    return [NotJudged(rule.value, f"no service junction in {listing(names, _MOST_NAMED)}", wholly=False)]


def _fire_runs(result: StudyResult) -> list[ScenarioRun]:
    return [run for run in result.scenarios.values() if run.kind == ScenarioKind.FIRE or run.fire_nodes]


def _untested_hydrants(result: StudyResult) -> Iterator[NotJudged]:
    if result.fire_flows or result.study.file.fireflow:
        return
    runs = _fire_runs(result)
    if any(_was_tried_everywhere(result, run) for run in runs):
        return
    places = dict.fromkeys(label for run in runs for label in run.fire_nodes)
    if not runs:
        yield NotJudged(Rule.FIRE_FLOW.value, _NO_FIRE)
    elif all(has_only_the_exports_fire(result.study.find(run.name)) for run in runs):
        where = f", at {listing(places, _MOST_NAMED)}" if places else ""
        yield NotJudged(Rule.FIRE_FLOW.value, f"only the export's own fire was tried{where}")
    elif not places:
        yield NotJudged(Rule.FIRE_FLOW.value, "hydrants were not tested")
    else:
        yield NotJudged(Rule.FIRE_FLOW.value, f"a fire was tried only at {listing(places, _MOST_NAMED)}")


def _was_tried_everywhere(result: StudyResult, run: ScenarioRun) -> bool:
    """The fire of an extended run is tried at each hydrant without a hydrant test."""
    outcomes = result.rules[(result.rules.rule == Rule.FIRE_FLOW.value) & (result.rules.scenario == run.name)]
    return result.study.find(run.name).is_extended and bool((outcomes.status != RuleStatus.NOT_RUN.value).any())


def _narrowed_hydrant_tests(result: StudyResult) -> Iterator[NotJudged]:
    for fire in result.fire_flows.values():
        if fire.untested:
            table = result.study.file.fireflow
            key = "nodes" if table and table.nodes else "smallest_main"
            reason = f"[fireflow] {key} leaves out {listing(fire.untested, _MOST_NAMED)}"
            yield NotJudged(Rule.FIRE_FLOW.value, reason, wholly=False)
        codes = {notice.code for notice in fire.notices}
        if "below_the_rules" in codes:
            reason = "[fireflow] asks for less pressure than the rules, or at fewer junctions"
            yield NotJudged(Rule.FIRE_FLOW.value, reason, wholly=False)
        if DURATION_NOT_JUDGED in codes and fire.duration_s:
            yield NotJudged(FIRE_DURATION, "[fireflow] asks for a shorter fire than the rules", wholly=False)
        elif DURATION_NOT_JUDGED in codes:
            yield NotJudged(FIRE_DURATION, "the hydrants were tested only at the start of the fire")


def _peak_hour(result: StudyResult) -> Iterator[NotJudged]:
    """The lowest pressure of an ordinary day comes then."""
    kinds = {run.kind for run in result.scenarios.values()}
    if not kinds & {ScenarioKind.PEAK_HOUR, ScenarioKind.EXTENDED}:
        yield NotJudged(ScenarioKind.PEAK_HOUR.value, "no such scenario")


def _gaps_in_exports(result: StudyResult) -> Iterator[NotJudged]:
    study = result.study
    for name, run in result.scenarios.items():
        codes = {notice.code for notice in run.result.notices} if run.result else set()
        if EXPORT_AT_TIME_ZERO in codes:
            yield NotJudged(name, "its model has demand patterns, and was solved only at time zero", wholly=False)
        if EXPORT_NOT_STATIC in codes:
            yield NotJudged(name, "its model draws water, so its pressures are not the highest", wholly=False)
        if SMALL_EXPORT_FIRE in codes:
            yield NotJudged(name, "the fire in its model is less than is required", wholly=False)
        if "no_fire_in_export" in codes:
            yield NotJudged(name, "no fire stands out in its model", wholly=False)
            if fire_duration(study, study.file.fireflow):
                yield NotJudged(FIRE_DURATION, f"the place of the fire in {name} is not known", wholly=False)


def _unchecked(result: StudyResult) -> Iterator[NotJudged]:
    solved = {name for name, run in result.scenarios.items() if run.converged}
    unchecked = [check.scenario for check in result.cross_checks if check.agrees is None and check.scenario in solved]
    if unchecked:
        reason = f"could not be made in {listing(dict.fromkeys(unchecked), _MOST_NAMED)}"
        yield NotJudged(CROSS_CHECK, reason, wholly=len(unchecked) == len(result.cross_checks))


def _harm_by_outages(result: StudyResult) -> Iterator[NotJudged]:
    """Unless a limit says how much an outage may cut off, the engineer must."""
    outages = result.outages
    if outages is None or result.study.criteria.limits_on(Rule.OUTAGE, MODEL):
        return
    table = outages.outages
    if table.empty:
        yield NotJudged(OUTAGES, "the model has no pipe to take out")
        return
    harms = []
    if outages.cutting_off:
        worst = outages.cutting_off[0]
        harm = f"{len(outages.cutting_off):,} of {len(table):,} cut off demand"
        if table.unserved_lps[worst] > 0:
            harm += f", up to {result.network.display().text(table.unserved_lps[worst], 'flow')} with {worst} out"
        harms.append(harm)
    if lowering := len(outages.lowering):
        harms.append(f"{lowering:,} of {len(table):,} leave pressure too low")
    if harms:
        yield NotJudged(OUTAGES, ", and ".join(harms))
