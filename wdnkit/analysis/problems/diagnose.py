"""From the evidence of a run to its table of problems."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.problems.attribution import Attribution
from wdnkit.analysis.problems.conviction import convict
from wdnkit.analysis.problems.evidence import Evidence
from wdnkit.analysis.problems.explanations import Explanations, smallest_hydrant_main
from wdnkit.analysis.problems.grouping import group
from wdnkit.analysis.problems.obstacles import obstacles
from wdnkit.analysis.problems.problem_record import Cause, Problem, Remedy
from wdnkit.analysis.problems.problem_table import ProblemRow, problems_table
from wdnkit.analysis.problems.ranking import Ranking
from wdnkit.analysis.problems.remedies import Remedies, untried
from wdnkit.analysis.problems.suspects import odd_pipes, suspects
from wdnkit.analysis.problems.trials import Trials
from wdnkit.analysis.problems.typing_mistakes import Oddities
from wdnkit.analysis.problems.witnesses import Witnesses
from wdnkit.choices import Severity

LEADING = 4  # problems whose remedies are tried, besides those whose cause a trial has shown already


class Diagnosis(NamedTuple):
    """`problem_of_finding` has the id of each finding's problem."""

    problems: pd.DataFrame
    problem_of_finding: np.ndarray


def diagnose(evidence: Evidence, study_lines: Callable[[dict[str, str]], str], *, with_trials: bool) -> Diagnosis:
    """`study_lines` writes keys, given by table, as a study file would have them. Only trials solve anything."""
    with closing(Trials(evidence)) as trials:
        oddities = Oddities(evidence.layout)
        witnesses = Witnesses(evidence, trials.plain if with_trials else None)
        attribution = Attribution(evidence, witnesses, oddities)
        shortfalls = attribution.shortfalls
        left = np.arange(len(evidence.findings))
        problems = group(evidence, attribution.blames, oddities, left)
        convicted = []
        if with_trials and evidence.findings.is_error.any():
            in_the_way = [*obstacles(evidence, shortfalls), *odd_pipes(evidence, problems, oddities)]
            likely = suspects(evidence, shortfalls, in_the_way)
            convicted = convict(problems, likely, trials, oddities)
        if convicted:  # what they leave may fall apart
            left = np.setdiff1d(left, np.concatenate([problem.rows for problem in convicted]))
            problems = [*convicted, *group(evidence, attribution.blames, oddities, left)]
        ranking = Ranking(evidence)
        problems = ranking.shortened(problems)

        explanations = Explanations(evidence, witnesses, shortfalls, oddities)
        remedies = Remedies(trials, shortfalls, oddities)
        rows = []
        problem_of_finding = np.zeros(len(evidence.findings), dtype=int)
        for number, problem in enumerate(problems, start=1):
            problem_of_finding[problem.rows] = number
            if problem.cause is Cause.NO_HYDRANT:
                problem.study_keys = {"fireflow": f'smallest_main = "{smallest_hydrant_main(evidence)}"'}
            cause = explanations.cause(problem)
            is_leading = number <= LEADING or trials.has_tried(problem.cure)
            is_tried = with_trials and is_leading and ranking.severity(problem) is Severity.ERROR
            remedy = remedies.tried(problem) if is_tried else untried(evidence, problem)
            words = _Words(explanations.title(problem), cause, study_lines(problem.study_keys))
            rows.append(_row(evidence, ranking, number, problem, words, remedy))
    return Diagnosis(problems_table(rows), problem_of_finding)


class _Words(NamedTuple):
    title: str
    cause: str
    study_lines: str


def _row(
    evidence: Evidence, ranking: Ranking, number: int, problem: Problem, words: _Words, remedy: Remedy
) -> ProblemRow:
    findings = evidence.findings
    graph = evidence.layout.graph
    cause_elements = [*graph.link_ids[problem.links], *graph.node_ids[problem.nodes]]
    return ProblemRow(
        id=number,
        severity=ranking.severity(problem).value,
        title=words.title,
        cause=words.cause,
        remedy=remedy.words,
        remedy_checked=remedy.checked,
        findings=len(problem.rows),
        elements=list(dict.fromkeys([*cause_elements, *findings.element[problem.rows]])),
        cause_kind=(Cause.TYPING_MISTAKE if problem.is_a_mistyped_value else problem.cause).value,
        cause_elements=cause_elements,
        rules=list(dict.fromkeys(findings.rule[problem.rows])),
        scenarios=[name for name in dict.fromkeys(findings.scenario[problem.rows]) if name],
        demand_lps=ranking.demand_lps(problem),
        assumption=problem.cause.is_an_assumption,
        study_lines=words.study_lines,
        remedy_clears=remedy.clears,
        remedy_breaks=remedy.breaks,
        remedy_cost=remedy.cost,
        change=ranking.change(problem),
        remedy_steps=remedy.steps,
    )
