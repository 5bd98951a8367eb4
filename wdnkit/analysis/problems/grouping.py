"""Gathers findings into problems: one for each area, zone, main or rule."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable

import numpy as np

from wdnkit.analysis.problems.attribution import NOWHERE, Attribution, Blame
from wdnkit.analysis.problems.evidence import Evidence, Symptom
from wdnkit.analysis.problems.problem import Cause, Problem
from wdnkit.analysis.problems.typing_mistakes import Mistake, Oddities
from wdnkit.analysis.rules.limits import Rule
from wdnkit.choices import ScenarioKind
from wdnkit.network.graph import components
from wdnkit.network.topology import runs

SIZE_RULES = (Rule.MIN_DIAMETER, Rule.SMALL_PIPE_LENGTH)
_FEW_PIPES = 3
_AT_A_LINK = (Cause.HEAD_LOSS, Cause.NO_HYDRANT, Cause.WEAK_PUMP, Cause.VALVE_SETTING)
_AT_A_NODE = (Cause.HIGH_GROUND, Cause.EMPTY_TANK, Cause.CUT_OFF)


def group(evidence: Evidence, attribution: Attribution, oddities: Oddities) -> list[Problem]:
    blames = attribution.blames
    heavy_pipes = sorted({blame.place for blame in blames.values() if blame.cause is Cause.HEAD_LOSS})
    mistakes = {pipe: mistake for pipe in heavy_pipes if (mistake := oddities.of_pipe(pipe))}
    main_of_pipe = _mains(evidence, blames, [pipe for pipe in heavy_pipes if pipe not in mistakes])
    high_junctions = {blame.place for blame in blames.values() if blame.cause is Cause.HIGH_GROUND}
    spikes = {junction for junction in high_junctions if oddities.is_spike(junction)}

    def key_of(blame: Blame) -> Hashable:
        if blame.cause is Cause.HEAD_LOSS and blame.place not in mistakes:
            return blame.cause, "main", main_of_pipe[blame.place]
        if blame.cause is Cause.HIGH_GROUND and blame.place not in spikes:
            return blame.cause, "zone", evidence.layout.zone[blame.place]
        return blame.cause if blame.cause is Cause.NO_HYDRANT else blame

    keys = {blame: key_of(blame) for blame in set(blames.values())}
    rows_by_key: dict[Hashable, list[int]] = defaultdict(list)
    for row in sorted(blames):
        rows_by_key[keys[blames[row]]].append(row)
    problems = [_problem(evidence, blames, rows, mistakes, oddities) for rows in rows_by_key.values()]
    is_left = np.ones(len(evidence.findings), dtype=bool)
    is_left[list(blames)] = False
    _adopt_size_errors(evidence, problems, is_left)
    return [*problems, *_by_rule(evidence, np.flatnonzero(is_left))]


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


def _problem(
    evidence: Evidence, blames: dict[int, Blame], rows: list[int], mistakes: dict[int, Mistake], oddities: Oddities
) -> Problem:
    cause, place = blames[rows[0]]
    problem = Problem(cause, np.array(rows))
    locate(problem, blames)
    mistake = mistakes.get(place) if cause is Cause.HEAD_LOSS else None
    if cause is Cause.HIGH_GROUND and oddities.is_spike(place):
        mistake = oddities.of_elevation(place)
    if cause is Cause.LOW_GROUND and place >= evidence.layout.graph.size:
        problem.nodes = [place - evidence.layout.graph.size]
        mistake = oddities.of_elevation(problem.nodes[0])
    if mistake:
        problem.why = f"{mistake.why}, which may be a typing mistake."
        problem.cure = mistake.correction
    return problem


def locate(problem: Problem, blames: dict[int, Blame]) -> None:
    """Gives a problem the places that its findings blame, the most blamed first."""
    counts = Counter(blames[row].place for row in problem.rows.tolist() if row in blames)
    places = [place for place, _ in counts.most_common() if place != NOWHERE]
    if problem.cause in _AT_A_LINK and places:
        problem.links = places
    elif problem.cause in _AT_A_NODE:
        problem.nodes = places


def _adopt_size_errors(evidence: Evidence, problems: list[Problem], is_left: np.ndarray) -> None:
    """A pipe that is a problem by itself keeps its own errors of size, as one new pipe clears both."""
    findings = evidence.findings
    of_size = np.flatnonzero(np.isin(findings.rule, [rule.value for rule in SIZE_RULES]) & findings.is_error)
    for problem in problems:
        if problem.cause is Cause.HEAD_LOSS and len(problem.links) <= _FEW_PIPES:
            own = of_size[np.isin(findings.position[of_size], problem.links)]
            problem.rows = np.union1d(problem.rows, own)
            is_left[own] = False


def _by_rule(evidence: Evidence, rows: np.ndarray) -> list[Problem]:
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
        cause = Cause.SMALL_PIPES if rule in SIZE_RULES else Cause.RULE
        problems.append(Problem(cause, others[findings.rule[others] == rule]))
    return problems
