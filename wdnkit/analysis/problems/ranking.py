"""Puts problems in order of the harm that they do, and merges the smallest so that the list can be read."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.problems.evidence import Evidence, Symptom
from wdnkit.analysis.problems.problem_record import Cause, Problem
from wdnkit.analysis.rules.limits import Rule
from wdnkit.choices import Severity
from wdnkit.solvers.result import Result
from wdnkit.units import KILOMETRE

MOST_LISTED = {Severity.ERROR: 15, Severity.WARNING: 8, Severity.ADVICE: 8}
CHANGES = ("new", "worse", "same")
# A customer without water is worse off than one with a weak shower, and he than one whose main runs fast.
_WEIGHTS = {
    Symptom.UNSERVED: 4.0,
    Symptom.LOW_PRESSURE: 2.0,
    Symptom.WEAK_HYDRANT: 0.5,
    Symptom.HIGH_PRESSURE: 0.7,
    Symptom.OVERLOAD: 0.05,
    Symptom.OTHER: 0.01,
}
_LEAST_SHARE_OF_USUAL = 0.25  # a junction that serves nobody still counts, as this share of a usual one
_LEAST_MISS = 0.05  # of the limit, so that many near misses still add up
_CAUSES_TOLD = 3  # of merged problems
_HEAD_OF_A_FULL_MISS_M = 25.0
_NEVER_MERGED = (Cause.RULE, Cause.SMALL_PIPES, Cause.WAIVED)


class Ranking:
    def __init__(self, evidence: Evidence) -> None:
        self._findings = findings = evidence.findings
        consumption_lps = evidence.layout.consumption_lps
        usual_lps = consumption_lps[consumption_lps > 0].mean() if consumption_lps.any() else 1.0
        at_junction = findings.on_junction & (findings.position >= 0)
        self._demand_lps = np.zeros(len(findings))
        self._demand_lps[at_junction] = consumption_lps[findings.position[at_junction]]
        for name, result in evidence.results.items():
            overloaded = (findings.symptom == Symptom.OVERLOAD.value) & (findings.scenario == name)
            flow_lps = result.links.flow_lps if isinstance(result, Result) else result.links.max_flow_lps
            self._demand_lps[overloaded] = np.abs(flow_lps.to_numpy())[findings.position[overloaded]]

        with np.errstate(divide="ignore", invalid="ignore"):
            miss = np.nan_to_num(np.abs(findings.value - findings.limit) / np.abs(findings.limit), nan=1.0, posinf=1.0)
        counted_lps = np.maximum(self._demand_lps, _LEAST_SHARE_OF_USUAL * usual_lps)
        miss = np.clip(miss, _LEAST_MISS, 1.0)
        # A steep pipe does harm by the head that it loses, which is little if it is short.
        steep = (findings.rule == Rule.MAX_GRADIENT.value) & (findings.position >= 0)
        excess_m = (
            (findings.value - findings.limit)[steep] * evidence.layout.length_m[findings.position[steep]] / KILOMETRE
        )
        miss[steep] = np.minimum(excess_m / _HEAD_OF_A_FULL_MISS_M, 1.0)
        self._harm = counted_lps * miss

    def severity(self, problem: Problem) -> Severity:
        if problem.cause is Cause.WAIVED:
            return Severity.ADVICE
        severities = self._findings.severity[problem.rows]
        return next(severity for severity in Severity if (severities == severity.value).any())

    def change(self, problem: Problem) -> str | None:
        changes = self._findings.change[self._findings.gravest(problem.rows)]
        return next((change for change in CHANGES if (changes == change).any()), None)

    def demand_lps(self, problem: Problem) -> float:
        """The average demand of its junctions. With none, the largest flow in its pipes."""
        rows = self._findings.gravest(problem.rows)
        at_junctions = rows[self._findings.on_junction[rows]]
        if len(at_junctions):
            return float(self._worst_of_each(at_junctions, self._demand_lps).sum())
        return float(self._demand_lps[rows].max())

    def _score(self, problem: Problem) -> float:
        findings = self._findings
        gravest = findings.gravest(problem.rows)
        score = 0.0
        for symptom, weight in _WEIGHTS.items():
            rows = findings.showing(gravest, symptom)
            if len(rows):
                harm = self._worst_of_each(rows, self._harm)
                # The pipes of one main carry the same water, so their flows do not add up.
                score += weight * (harm.max() if symptom is Symptom.OVERLOAD else harm.sum())
        return score

    def _worst_of_each(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        _, element = np.unique(self._findings.position[rows], return_inverse=True)
        worst = np.zeros(element.max() + 1)
        np.maximum.at(worst, element, values[rows])
        return worst

    def ranked(self, problems: list[Problem]) -> list[Problem]:
        """By severity, then what is new or worse, then by the demand affected times how far it is past the limit."""

        def order(problem: Problem) -> tuple[bool, int, bool, bool, float]:
            severity = list(Severity).index(self.severity(problem))
            is_old = self.change(problem) == "same"
            return problem.cause is Cause.WAIVED, severity, is_old, problem.parts > 1, -self._score(problem)

        return sorted(problems, key=order)

    def shortened(self, problems: list[Problem]) -> list[Problem]:
        """Ranked. Where a severity has too many, its smallest are merged, those of one cause together."""
        ranked = self.ranked(problems)
        severities = [self.severity(problem) for problem in ranked]
        kept = []
        for severity, most in MOST_LISTED.items():
            alike = [problem for problem, its in zip(ranked, severities) if its is severity]
            apart = min(len(alike), most)
            while apart > 0 and apart + len(self._by_cause(alike[apart:])) > most:
                apart -= 1
            kept += alike[:apart]
            kept += [_merged(group) for group in self._by_cause(alike[apart:])]
        return self.ranked(kept)

    def _by_cause(self, problems: list[Problem]) -> list[list[Problem]]:
        groups: dict[object, list[Problem]] = {}
        for problem in problems:
            kind = (problem.cause, bool(problem.why), self.change(problem) == "same")
            key = problem if problem.cause in _NEVER_MERGED else kind
            groups.setdefault(key, []).append(problem)
        return list(groups.values())


def _merged(problems: list[Problem]) -> Problem:
    if len(problems) == 1:
        return problems[0]
    return Problem(
        problems[0].cause,
        rows=np.sort(np.concatenate([problem.rows for problem in problems])),
        links=[link for problem in problems for link in problem.links],
        nodes=[node for problem in problems for node in problem.nodes],
        why=" ".join(problem.why for problem in problems[:_CAUSES_TOLD]).strip(),
        parts=sum(problem.parts for problem in problems),
    )
