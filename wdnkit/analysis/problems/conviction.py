"""Tries each suspect, and moves the findings that its cure clears into a problem of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.analysis.problems.evidence import Evidence, Symptom
from wdnkit.analysis.problems.problem_record import Cause, Problem
from wdnkit.analysis.problems.suspects import FEW_PROBLEMS, Suspect
from wdnkit.analysis.problems.trial import Trial
from wdnkit.analysis.problems.trials import Trials
from wdnkit.analysis.problems.typing_mistakes import Oddities
from wdnkit.errors import listing

_SAMPLE = 4  # of a problem's findings, to tell whether the rest are worth solving for
_CONVICTING_SHARE = 0.5  # of a problem's findings. A cure that clears fewer helps, but is not the cause.
_MOST_BROKEN_SHARE = 0.25  # of what a cure clears. One that breaks more has only moved the trouble.
_OPEN_TO_SUSPICION = (
    Cause.CUT_OFF,
    Cause.HEAD_LOSS,
    Cause.HIGH_GROUND,
    Cause.WEAK_PUMP,
    Cause.VALVE_SETTING,
    Cause.EMPTY_TANK,
    Cause.NO_HYDRANT,
)
_SHUT_FOR_GOOD = (Cause.CLOSED_LINK, Cause.STOPPED_PUMP)
_TRIED_OVER_TIME = (*_SHUT_FOR_GOOD, Cause.HEAD_LOSS)
# Warnings of these kinds go with a suspect that has errors to answer for, if its cure clears them.
_ALONG_WITH_IT = (Cause.SUCTION, Cause.HEAD_LOSS)


def convict(problems: list[Problem], suspects: list[Suspect], trials: Trials, oddities: Oddities) -> list[Problem]:
    """The new problems. Their findings are taken out of the old ones, which may be left with none."""
    evidence = trials.evidence
    findings = evidence.findings
    convicted: list[Problem] = []
    for suspect in suspects:
        with_errors = [problem for problem in problems if findings.is_error[problem.rows].any()]
        is_within_reach = findings.is_error if len(with_errors) <= FEW_PROBLEMS else _within_reach(suspect, evidence)
        doubted = [problem for problem in with_errors if is_within_reach[problem.rows].any()]
        doubted = [problem for problem in doubted if _may_be_caused_by(suspect, problem, evidence, oddities)]
        if not doubted and not (convicted and suspect.study_table):
            continue
        needs_a_run = any(not np.isnan(findings.time_s[findings.errors(problem.rows)]).any() for problem in doubted)
        is_tried_over_time = suspect.needs_a_run or (needs_a_run and suspect.cause in _TRIED_OVER_TIME)
        trial = trials.of(suspect.cure, over_time=is_tried_over_time)
        cleared = {problem: _cleared_if_most(trial, problem, suspect, evidence) for problem in doubted}
        taken = {problem: rows for problem, rows in cleared.items() if len(rows)}
        if suspect.study_table:
            _note_second_cause(convicted, suspect, trial, evidence)
        if not taken or not _is_guilty(suspect, trial, taken, trials):
            continue
        for problem in problems:
            if problem not in with_errors and problem.cause in _ALONG_WITH_IT:
                taken[problem] = trial.tally(problem.rows).cleared
        convicted.append(_problem_of(suspect, trial, taken, evidence))
    return convicted


def _is_guilty(suspect: Suspect, trial: Trial, taken: dict[Problem, np.ndarray], trials: Trials) -> bool:
    evidence = trials.evidence
    rows = np.concatenate(list(taken.values()))
    if suspect.cause is Cause.HEAD_LOSS:  # it is a problem already, and must explain another to become more
        is_own = [suspect.links[0] in problem.links for problem in taken]
        if all(is_own) or not any(is_own):
            return False
    if suspect.cause is Cause.IDLE_LINK:
        trials.narrow(trial, replace(suspect.cure, scenarios=_scenarios_to_change(evidence, rows)))
    if any(problem.cause in (Cause.CUT_OFF, Cause.EMPTY_TANK) for problem in taken):
        return True  # whatever comes to light once water arrives was hidden before, and not caused
    most_broken = _MOST_BROKEN_SHARE * len(set(evidence.findings.element[rows]))
    broken = set()
    for one in trial.breaks():
        broken.add((one.symptom, one.element))
        if len(broken) > most_broken:
            return False
    return True


def _within_reach(suspect: Suspect, evidence: Evidence) -> np.ndarray:
    """Which findings lie in the zones that a link feeds, or in those beyond that have no storage of their own."""
    layout = evidence.layout
    graph = layout.graph
    if not suspect.links:
        return evidence.findings.is_error
    link = suspect.links[0]
    is_reached = np.zeros(graph.size, dtype=bool)
    is_reached[layout.zone[graph.end[link]]] = True
    is_reached[layout.zone[graph.start[link]]] |= not layout.is_pump[link]
    from_zone = layout.zone[graph.start]
    to_zone = layout.zone[graph.end]
    while (onward := is_reached[from_zone] & ~is_reached[to_zone] & ~layout.zone_has_source[to_zone]).any():
        is_reached[to_zone[onward]] = True
    return evidence.findings.is_error & is_reached[evidence.zone_of_finding]


def _may_be_caused_by(suspect: Suspect, problem: Problem, evidence: Evidence, oddities: Oddities) -> bool:
    """More head hides a plain fault, such as one narrow pipe, but is not its cause."""
    findings = evidence.findings
    if suspect.needs_a_run and np.isnan(findings.time_s[findings.errors(problem.rows)]).all():
        return False
    if suspect.explains:
        return problem.cause in suspect.explains
    if problem.cause is Cause.LOW_GROUND:  # a pump that cannot pass its water on drives the pressure up
        return suspect.cause in (Cause.CLOSED_LINK, Cause.HEAD_LOSS) and problem.cure is None
    if problem.cause not in _OPEN_TO_SUSPICION:
        return False
    if problem.cause is Cause.CUT_OFF:
        return suspect.cause in (*_SHUT_FOR_GOOD, Cause.IDLE_LINK)
    if problem.cure is not None:
        return suspect.cause in (Cause.CLOSED_LINK, Cause.HEAD_LOSS) and problem.cause is Cause.HEAD_LOSS
    if suspect.cause in (Cause.CLOSED_LINK, Cause.HEAD_LOSS):
        return True
    if problem.cause is Cause.HIGH_GROUND:
        return len(problem.nodes) > 1 or not oddities.height_apart_m(problem.nodes[0])
    if problem.cause in (Cause.HEAD_LOSS, Cause.NO_HYDRANT) and suspect.cause is not Cause.STOPPED_PUMP:
        if len(problem.links) == 1 and oddities.is_bottleneck(problem.links[0]):
            return suspect.cause in (Cause.BULK_DEMAND, Cause.TYPING_MISTAKE)
        if suspect.cause is Cause.VALVE_SETTING and _is_main_supply(suspect, evidence):
            return not len(findings.showing(findings.errors(problem.rows), Symptom.OVERLOAD))
    return True


def _is_main_supply(suspect: Suspect, evidence: Evidence) -> bool:
    """Turning up a valve that passes water already cannot relieve a pipe."""
    return all(evidence.steady[name].links.flow_lps.iloc[suspect.links[0]] > 0 for name in evidence.drawing)


def _cleared_if_most(trial: Trial, problem: Problem, suspect: Suspect, evidence: Evidence) -> np.ndarray:
    """The problem's findings that the cure clears, with their like over time. None unless it clears most."""
    findings = evidence.findings
    errors = findings.errors(problem.rows)
    errors = errors[findings.scenario[errors] != ""]
    if suspect.cause.is_an_assumption:
        errors = errors[np.isin(findings.scenario[errors], evidence.drawing)]
    elif not trial.over_time:
        errors = errors[np.isnan(findings.time_s[errors])]
    sample = trial.tally(errors[:: max(len(errors) // _SAMPLE, 1)])
    if not len(sample.cleared) or len(sample.cleared) < _CONVICTING_SHARE**2 * len(sample.tried):
        return errors[:0]
    whole = trial.tally(errors)
    share = 1.0 if problem.cure is not None else _CONVICTING_SHARE
    if len(whole.cleared) < share * len(whole.tried):
        return errors[:0]
    if suspect.cause.is_an_assumption:
        return whole.cleared
    is_of_its_zone = suspect.cause is Cause.VALVE_SETTING and problem.cause is Cause.HIGH_GROUND
    if is_of_its_zone or len(whole.cleared) == len(whole.tried):
        return problem.rows
    untried = np.setdiff1d(problem.rows, whole.tried)
    remaining = findings.element[np.setdiff1d(whole.tried, whole.cleared)]
    is_alike = np.isin(findings.element[untried], list(set(findings.element[whole.cleared]) - set(remaining)))
    return np.union1d(whole.cleared, untried[is_alike])


def _scenarios_to_change(evidence: Evidence, rows: np.ndarray) -> frozenset[str]:
    names = {evidence.homes[name] for name in evidence.findings.scenario[rows]}
    return frozenset(names.union(*(evidence.heirs[name] for name in names)))


def _note_second_cause(convicted: list[Problem], suspect: Suspect, trial: Trial, evidence: Evidence) -> None:
    """Two assumptions can each be enough to bring the same findings."""
    for problem in convicted:
        if not problem.cause.is_an_assumption or problem.cause is suspect.cause:
            continue
        errors = evidence.findings.errors(problem.rows)
        cleared = trial.tally(errors).cleared
        if len(cleared) >= _CONVICTING_SHARE * len(errors):
            junctions = listing(evidence.layout.graph.node_ids[suspect.nodes])
            problem.also.append(
                f"Not peaking the steady demand at {junctions} would also clear {len(cleared):,} of these errors."
            )


def _problem_of(suspect: Suspect, trial: Trial, taken: dict[Problem, np.ndarray], evidence: Evidence) -> Problem:
    for problem, rows in taken.items():
        problem.rows = np.setdiff1d(problem.rows, rows)
    rows = np.sort(np.concatenate(list(taken.values())))
    cure = trial.alteration
    study_keys = {}
    if suspect.study_table:
        study_keys[suspect.study_table] = suspect.study_key
    elif cure.scenarios:
        inheriting = {heir for name in cure.scenarios for heir in evidence.heirs[name]}
        names = [name for name in evidence.heirs if name in cure.scenarios - inheriting]
        study_keys = {f"scenario.{name}": suspect.study_key for name in names}
    also = [_consequence(problem, evidence) for problem in taken]
    return Problem(
        suspect.cause, rows, suspect.links, suspect.nodes, suspect.why, cure, study_keys, list(dict.fromkeys(also))
    )


def _consequence(problem: Problem, evidence: Evidence) -> str:
    if problem.cause is Cause.EMPTY_TANK:
        return f"Tank {listing(evidence.layout.graph.node_ids[problem.nodes])} then runs empty."
    return "No other way leads in." if problem.cause is Cause.CUT_OFF else ""
