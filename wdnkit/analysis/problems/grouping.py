"""Gathers findings into problems: one for each area, zone, main or rule."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable

import numpy as np

from wdnkit.analysis.problems.attribution import NOWHERE, Blame
from wdnkit.analysis.problems.evidence import Evidence, Symptom
from wdnkit.analysis.problems.problem_record import Cause, Problem
from wdnkit.analysis.problems.typing_mistakes import Mistake, Oddities
from wdnkit.analysis.rules.limits import Rule
from wdnkit.choices import ScenarioKind
from wdnkit.network.graph import components
from wdnkit.network.topology import runs

SIZE_RULES = (Rule.MIN_DIAMETER, Rule.SMALL_PIPE_LENGTH)
_FEW_PIPES = 3
_FEW_JUNCTIONS = 2
_OF_THE_GROUND = (Cause.HIGH_GROUND, Cause.LOW_GROUND)
_AT_A_LINK = (Cause.HEAD_LOSS, Cause.NO_HYDRANT, Cause.WEAK_PUMP, Cause.VALVE_SETTING)
_AT_A_NODE = (Cause.EMPTY_TANK, Cause.CUT_OFF)


def group(evidence: Evidence, blames: dict[int, Blame], oddities: Oddities, rows: np.ndarray) -> list[Problem]:
    """Each of `rows` goes into one problem."""
    blames = {row: blames[row] for row in rows.tolist() if row in blames}
    heavy_pipes = sorted({blame.place for blame in blames.values() if blame.cause is Cause.HEAD_LOSS})
    mistakes = {pipe: mistake for pipe in heavy_pipes if (mistake := oddities.of_pipe(pipe))}
    main_of_pipe = _mains(evidence, blames, [pipe for pipe in heavy_pipes if pipe not in mistakes])
    spikes = _spikes(evidence, set(blames.values()), oddities)

    def key_of(blame: Blame) -> Hashable:
        if blame.cause is Cause.HEAD_LOSS and blame.place not in mistakes:
            return blame.cause, "main", main_of_pipe[blame.place]
        if blame.cause in _OF_THE_GROUND and blame not in spikes:
            return blame.cause, "zone", evidence.layout.zone[blame.place]
        return blame.cause if blame.cause is Cause.NO_HYDRANT else blame

    keys = {blame: key_of(blame) for blame in set(blames.values())}
    rows_by_key: dict[Hashable, list[int]] = defaultdict(list)
    for row in sorted(blames):
        rows_by_key[keys[blames[row]]].append(row)
    odd = {Blame(Cause.HEAD_LOSS, pipe): mistake for pipe, mistake in mistakes.items()}
    odd |= {blame: oddities.of_elevation(blame.place) for blame in spikes}
    problems = [_problem(own, blames, odd.get(blames[own[0]])) for own in rows_by_key.values()]
    is_left = np.zeros(len(evidence.findings), dtype=bool)
    is_left[rows] = True
    is_left[list(blames)] = False
    _adopt_size_errors(evidence, problems, is_left)
    _adopt_falling_tanks(evidence, problems, is_left)
    return [*problems, *_by_rule(evidence, np.flatnonzero(is_left), oddities)]


def _mains(evidence: Evidence, blames: dict[int, Blame], pipes: list[int]) -> np.ndarray:
    """A number for each link. Pipes share one if they meet, lie in one run, or starve one area."""
    graph = evidence.layout.graph
    findings = evidence.findings
    link_count = len(graph.link_ids)
    heavy = np.array(pipes, dtype=int)
    # One graph joins them all. Its points are the links, then the nodes, the runs and the areas.
    first_node = link_count
    first_run = first_node + graph.size
    first_area = first_run + link_count
    starts = [heavy, heavy, heavy]
    ends = [first_node + graph.start[heavy], first_node + graph.end[heavy]]
    ends.append(first_run + runs(graph, evidence.layout.is_pipe)[heavy])

    fires = {name for name, case in evidence.cases.items() if case.kind is ScenarioKind.FIRE}
    is_heavy = set(pipes)
    low = [
        (int(findings.position[row]), blame.place)
        for row, blame in blames.items()
        if blame.cause is Cause.HEAD_LOSS
        and blame.place in is_heavy
        and findings.symptom[row] in (Symptom.LOW_PRESSURE, Symptom.UNSERVED)
        and findings.scenario[row] not in fires
    ]
    if low:
        junctions, culprits = np.array(low).T
        is_low = np.zeros(graph.size, dtype=bool)
        is_low[junctions] = True
        is_low[: graph.junction_count] |= evidence.layout.consumption_lps == 0  # no finding there parts an area
        area = graph.components(evidence.layout.is_pipe & is_low[graph.start] & is_low[graph.end])
        starts.append(culprits)
        ends.append(first_area + area[junctions])
    return components(first_area + graph.size, np.concatenate(starts), np.concatenate(ends))[:link_count]


def _spikes(evidence: Evidence, blames: set[Blame], oddities: Oddities) -> set[Blame]:
    """Junctions whose elevation may be mistyped. Where many of a zone fail, the ground is only rough."""
    layout = evidence.layout
    of_the_ground = [blame for blame in blames if blame.cause in _OF_THE_GROUND]
    in_zone = Counter((blame.cause, layout.zone[blame.place]) for blame in of_the_ground)
    spikes = set()
    for blame in of_the_ground:
        is_alone = in_zone[blame.cause, layout.zone[blame.place]] <= _FEW_JUNCTIONS
        points_that_way = (oddities.height_apart_m(blame.place) > 0) == (blame.cause is Cause.HIGH_GROUND)
        if (is_alone or layout.elevation_m[blame.place] == 0) and points_that_way and oddities.is_spike(blame.place):
            spikes.add(blame)
    return spikes


def _problem(rows: list[int], blames: dict[int, Blame], mistake: Mistake | None) -> Problem:
    problem = Problem(blames[rows[0]].cause, np.array(rows))
    places = [place for place, _ in Counter(blames[row].place for row in rows).most_common() if place != NOWHERE]
    if problem.cause in _AT_A_LINK:
        problem.links = places
    elif problem.cause in (*_AT_A_NODE, *_OF_THE_GROUND):
        problem.nodes = places
    return _with_mistake(problem, mistake)


def _with_mistake(problem: Problem, mistake: Mistake | None) -> Problem:
    if mistake:
        problem.why = f"{mistake.why}, which may be a typing mistake."
        problem.cure = mistake.correction
    return problem


def _adopt_size_errors(evidence: Evidence, problems: list[Problem], is_left: np.ndarray) -> None:
    """A pipe that is a problem by itself keeps its own errors of size, as one new pipe clears both."""
    findings = evidence.findings
    of_size = np.flatnonzero(np.isin(findings.rule, [rule.value for rule in SIZE_RULES]) & findings.is_error)
    for problem in problems:
        if problem.cause is Cause.HEAD_LOSS and len(problem.links) <= _FEW_PIPES:
            own = of_size[np.isin(findings.position[of_size], problem.links) & is_left[of_size]]
            problem.rows = np.union1d(problem.rows, own)
            is_left[own] = False


def _adopt_falling_tanks(evidence: Evidence, problems: list[Problem], is_left: np.ndarray) -> None:
    findings = evidence.findings
    falling = np.flatnonzero((findings.rule == Rule.TANK_RECOVERY.value) & (findings.waived == "") & is_left)
    for problem in problems:
        if problem.cause is Cause.EMPTY_TANK:
            own = falling[findings.element[falling] == evidence.layout.graph.node_ids[problem.nodes[0]]]
            problem.rows = np.union1d(problem.rows, own)
            is_left[own] = False


def _by_rule(evidence: Evidence, rows: np.ndarray, oddities: Oddities) -> list[Problem]:
    """Findings that need no tracing: one problem for each waiver, and one for each other rule."""
    findings = evidence.findings
    is_waived = findings.waived[rows] != ""
    waived = rows[is_waived]
    problems = [
        Problem(Cause.WAIVED, waived[findings.waived[waived] == reason], why=f"Waived: {reason}")
        for reason in dict.fromkeys(findings.waived[waived])
    ]
    others = rows[~is_waived]
    for rule in dict.fromkeys(findings.rule[others]):
        own = others[findings.rule[others] == rule]
        problems.append(_small_pipes(evidence, own, oddities) if rule in SIZE_RULES else Problem(Cause.RULE, own))
    return problems


def _small_pipes(evidence: Evidence, rows: np.ndarray, oddities: Oddities) -> Problem:
    pipes = evidence.findings.position[rows].tolist()
    mistake = oddities.of_diameter(pipes[0]) if len(pipes) == 1 else None
    return _with_mistake(Problem(Cause.SMALL_PIPES, rows, links=pipes), mistake)
