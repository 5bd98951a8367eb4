"""Chooses the obvious cures for a problem, tries them, and says what the best one does."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.problems import new_zones
from wdnkit.analysis.problems.alterations import Alteration, opening_fully, with_twin_pump
from wdnkit.analysis.problems.enlarging import ENOUGH_HYDRANTS, Enlarging, cost_of_relaying
from wdnkit.analysis.problems.evidence import Evidence, Symptom
from wdnkit.analysis.problems.held_back import MOST_HYDRANTS
from wdnkit.analysis.problems.problem_record import Cause, Problem, Remedy, Shortfall
from wdnkit.analysis.problems.stock_words import SYMPTOM_WORDS, usual_cure
from wdnkit.analysis.problems.trial import Break, Trial
from wdnkit.analysis.problems.trials import Trials
from wdnkit.analysis.problems.typing_mistakes import Oddities
from wdnkit.analysis.rules.limits import Rule
from wdnkit.choices import Severity
from wdnkit.errors import count, listing
from wdnkit.units import figure

_MOST_CURES_TRIED = 3


class _Outcome(NamedTuple):
    trial: Trial
    tried: np.ndarray
    cleared: np.ndarray
    breaks: list[Break]

    @property
    def passes(self) -> bool:
        return len(self.cleared) == len(self.tried) and not self.breaks

    @property
    def gain(self) -> int:
        return len(self.cleared) - len(self.breaks)


def untried(evidence: Evidence, problem: Problem) -> Remedy:
    if problem.cause is Cause.WAIVED:
        return Remedy("None is asked for.")
    if problem.cure:
        return Remedy(f"{problem.cure.words}. Not tried.", steps=problem.cure.steps)
    if problem.is_a_mistyped_value:  # several, merged
        return Remedy("Check these values against the records. Not tried.")
    return Remedy(f"{usual_cure(evidence, problem)} Not tried.")


class Remedies:
    def __init__(self, trials: Trials, shortfalls: dict[int, Shortfall], oddities: Oddities) -> None:
        self._trials = trials
        self._evidence = trials.evidence
        self._shortfalls = shortfalls
        self._oddities = oddities
        self._throttling: dict[Problem, str] = {}  # advice, where larger pipes only draw more water

    def tried(self, problem: Problem) -> Remedy:
        """The first cure that passes, or else the one that does the most good."""
        findings = self._evidence.findings
        rows = findings.gravest(problem.rows)
        outcomes = []
        for _, cure in zip(range(_MOST_CURES_TRIED), filter(None, self._cures(problem, rows))):
            outcomes.append(self._outcome(problem, self._trials.of(cure), rows))
            if outcomes[-1].passes:
                break
        if not outcomes and problem in self._throttling:
            return Remedy(f"{self._throttling[problem]} Not tried.")
        if not outcomes:
            return untried(self._evidence, problem)
        best = max(outcomes, key=lambda outcome: (outcome.passes, outcome.gain))
        over_time = np.isin(findings.scenario[rows], list(set(self._evidence.results) - set(self._evidence.steady)))
        is_at_stake = over_time.any() and (best.passes or over_time.mean() > 0.5)
        if is_at_stake and not problem.cause.is_an_assumption:
            best = self._outcome(problem, self._trials.of(best.trial.alteration, over_time=True), rows)
        if not len(best.tried):
            cure = best.trial.alteration
            return Remedy(f"{cure.words}. Not tried: it needs a run over time.", steps=cure.steps)
        return self._remedy(problem, rows, best)

    def _outcome(self, problem: Problem, trial: Trial, rows: np.ndarray) -> _Outcome:
        """The trial that showed a cause has solved its hydrants already."""
        hydrants = MOST_HYDRANTS if trial.alteration is problem.cure else ENOUGH_HYDRANTS
        return _Outcome(trial, *trial.tally(rows, hydrants), list(trial.breaks()))

    def _cures(self, problem: Problem, rows: np.ndarray) -> Iterator[Alteration | None]:
        """One at a time, since finding a cure takes solves too."""
        evidence = self._evidence
        yield problem.cure
        if problem.cause in (Cause.HEAD_LOSS, Cause.NO_HYDRANT, Cause.SMALL_PIPES):
            enlarging = Enlarging(evidence, self._trials.plain, self._oddities)
            larger_pipes = enlarging.for_findings(rows)
            if enlarging.driven_pipes:
                self._throttling[problem] = _throttling(evidence, enlarging.driven_pipes)
            yield larger_pipes
        elif problem.cause is Cause.HIGH_GROUND:
            yield from self._for_high_ground(problem, rows)
        elif problem.cause is Cause.LOW_GROUND:
            too_high = rows[evidence.findings.rule[rows] == Rule.MAX_PRESSURE.value]
            if len(too_high):
                yield new_zones.closed_bypass(evidence, too_high)
                yield new_zones.lower_settings(evidence, too_high)
                yield new_zones.reducing_valves(evidence, too_high)
                yield new_zones.lower_pumps(evidence, too_high)
        elif problem.cause is Cause.WEAK_PUMP and problem.cure is None:
            pump = evidence.layout.graph.link_ids[problem.links[0]]
            words = f"Add a second pump like {pump} beside it"
            yield Alteration(words, (f"{pump}: twin",), lambda case: with_twin_pump(case.network, pump), cost=math.nan)
        elif problem.cause is Cause.VALVE_SETTING and problem.cure is None:
            yield opening_fully(evidence.layout.graph.link_ids[problem.links[0]])

    def _for_high_ground(self, problem: Problem, rows: np.ndarray) -> Iterator[Alteration | None]:
        shortfalls = [self._shortfalls[row] for row in rows.tolist() if row in self._shortfalls]
        if shortfalls:
            booster = new_zones.zone_booster(self._evidence, rows, shortfalls)
            worst = max(shortfalls, key=lambda shortfall: shortfall.short_m)
            yield booster or new_zones.other_pumps(self._evidence, worst.supply, worst.junction, worst.short_m)
        if problem.cure is None and len(problem.nodes) == 1 and self._oddities.height_apart_m(problem.nodes[0]):
            yield self._oddities.of_elevation(problem.nodes[0]).correction
        serves = self._evidence.layout.consumption_lps > 0
        if customers := [junction for junction in problem.nodes if serves[junction]]:
            yield new_zones.own_boosters(self._evidence, customers)

    # Words

    def _remedy(self, problem: Problem, rows: np.ndarray, outcome: _Outcome) -> Remedy:
        cure = outcome.trial.alteration
        cleared = len(outcome.cleared)
        noun = "error" if self._evidence.findings.severity[rows[0]] == Severity.ERROR else "finding"
        if cleared == len(rows):
            clears = f"clears the {noun}" if cleared == 1 else f"clears all {cleared:,} {noun}s"
        elif cleared == len(outcome.tried):
            clears = f"clears the {count(cleared, noun)} that {'was' if cleared == 1 else 'were'} solved again"
        else:
            clears = f"clears {cleared:,} of the {count(len(outcome.tried), noun)}"
        words = (
            f"{cure.words}. Tried: it {clears}, {_breaks_in_words(outcome.breaks)}, and {self._cost_in_words(cure)}."
        )
        if others := self._cleared_elsewhere(problem, outcome.trial):
            words += f" It also clears at least {count(others, 'error')} of other problems."
        if problem.cause is Cause.NO_HYDRANT:
            words = f"Mark the real hydrants. If these pipes must carry a fire: {words}"
        if left_out := self._left_out(np.setdiff1d(rows, outcome.tried), outcome.trial, noun):
            words += f" Not solved again: {left_out}."
        if problem in self._throttling:
            words += f" {self._throttling[problem]} That was not tried."
        elif outcome.gain <= 0 and _only_uncovers_high_pressure(outcome):
            words += " So that is no cure by itself: the head that these pipes lose today must be taken out by a valve."
        elif outcome.gain <= 0:
            words += f" So that is no cure. {usual_cure(self._evidence, problem)}"
        elif cleared < len(outcome.tried) and cure.afterwards:
            words += f" {cure.afterwards}"
        return Remedy(words, True, cure.steps, cleared, len(outcome.breaks), cure.cost)

    def _cleared_elsewhere(self, problem: Problem, trial: Trial) -> int:
        """In the scenarios, which are solved already. Other problems' hydrants are not tested again."""
        findings = self._evidence.findings
        is_counted = findings.is_error & (findings.symptom != Symptom.OTHER.value)
        is_counted &= findings.rule != Rule.FIRE_FLOW.value
        is_counted[problem.rows] = False
        return len(trial.tally(np.flatnonzero(is_counted)).cleared)

    def _cost_in_words(self, cure: Alteration) -> str:
        if math.isnan(cure.cost):
            return "needs plant that is not priced here"
        if cure.cost:
            return f"costs {self._price(cure.cost)}"
        if cure.new_pipes and not math.isnan(cost := cost_of_relaying(self._evidence, cure.new_pipes)):
            return f"costs nothing if only the model is wrong, or {self._price(cost)} for a new pipe"
        return "needs nothing built"

    def _price(self, cost: float) -> str:
        _, is_illustrative = self._evidence.catalogue()
        prices = "illustrative" if is_illustrative else "the catalogue's"
        return f"about {figure(float(f'{cost:.3g}'))} at {prices} prices"

    def _left_out(self, rows: np.ndarray, trial: Trial, noun: str) -> str:
        """An extended run that was not repeated is named even with no error of its own, since it may gain one."""
        evidence = self._evidence
        cure = trial.alteration
        counts = Counter(evidence.findings.scenario[rows].tolist())
        parts = []
        if not trial.over_time and (cure.edit or cure.new_pipes):
            runs = [name for name in evidence.results if name not in evidence.steady and cure.holds_in(name)]
            for name in runs:
                own = counts.pop(name, 0)
                parts.append(f"{name}, which has {count(own, f'more {noun}')}" if own else name)
        parts += [f"{count(own, f'more {noun}')} in {name or 'the model'}" for name, own in counts.items()]
        return "; ".join(parts)


def _only_uncovers_high_pressure(outcome: _Outcome) -> bool:
    symptoms = {one.symptom for one in outcome.breaks}
    is_relaying = bool(outcome.trial.alteration.new_pipes)
    return is_relaying and len(outcome.cleared) > 0 and symptoms == {Symptom.HIGH_PRESSURE}


def _throttling(evidence: Evidence, pipes: list[int]) -> str:
    labels = listing(evidence.layout.graph.link_ids[pipes])
    return f"A larger pipe in place of {labels} only draws more water, so limit the flow there with a valve."


def _breaks_in_words(breaks: list[Break]) -> str:
    if not breaks:
        return "breaks nothing"
    parts = [f"no answer in {one.scenario}" for one in breaks if one.symptom is None]
    for symptom, words in SYMPTOM_WORDS.items():
        if elements := dict.fromkeys(one.element for one in breaks if one.symptom is symptom):
            parts.append(words.format(listing(elements, most=2)))
    return f"brings {count(len(breaks), 'new error')} ({'; '.join(parts)})"
