"""Runs the search for an upgrade, has a real run judge its answer, and names what pipes leave unmended."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.limits import Rule
from wdnkit.analysis.sizing.case_solver import CaseSolver
from wdnkit.analysis.sizing.confirmation import FURTHER_SEARCH_TIME_SHARE, RESERVES_M, Confirmation, Referee
from wdnkit.analysis.sizing.design_report import catalogue_notices, failure_notices, pipe_table
from wdnkit.analysis.sizing.hindrances import Hindrances
from wdnkit.analysis.sizing.idle_pumps import PumpRelief, relieving_pumps
from wdnkit.analysis.sizing.search_record import Budget, SizingProgress, StopReason
from wdnkit.analysis.sizing.shut_links import Opener
from wdnkit.analysis.sizing.sized_design import PumpSaving, Sizing
from wdnkit.analysis.sizing.sizing_cases import Case
from wdnkit.analysis.sizing.streets import Streets
from wdnkit.analysis.sizing.unmended import Hindrance, Unmended, grouped
from wdnkit.analysis.sizing.upgrade_search import UpgradeSearch
from wdnkit.errors import Notice, count, listing
from wdnkit.network.model import Network

_MAY_YET_BE_CURED = (Hindrance.OVER_TIME, Hindrance.NO_CURE_FOUND)
_MOST_PUMPS_PRICED = 2
_PUMP_TIME_SHARE = 0.1  # of the time limit, to price the upgrade again with one pump running
_NOTABLE_SAVING_SHARE = 0.1  # of what is spent beyond the rules on the model; less may be the luck of the search
_WORSE_SHARE = 0.01  # of a limit: a finding that moves less than this is the same


class _Outcome(NamedTuple):
    """A plan, and what a run makes of it."""

    plan: np.ndarray
    network: Network
    confirmation: Confirmation
    unmended: tuple[Unmended, ...] = ()

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better. Money that clears no error is not spent."""
        errors = self.confirmation.errors
        other_failures = sum(not failure.rule for failure in self.confirmation.asked_for)
        return other_failures + int(errors.time_s.isna().sum()), len(errors)


class Upgrader:
    """`opener` gives a case with a link opened. `progress` is told the evaluations so far and the best cost."""

    def __init__(
        self,
        network: Network,
        streets: Streets,
        *,
        referee: Referee,
        opener: Opener,
        seed: int,
        progress: SizingProgress | None,
    ) -> None:
        self._network = network
        self._streets = streets
        self._referee = referee
        self._opener = opener
        self._seed = seed
        self._progress = progress
        self._confirmations: dict[bytes, Confirmation] = {}
        self._evaluations = 0
        self._stop_reason = StopReason.NO_FURTHER_GAIN
        self._limits_given_up = 0
        self._reliefs: list[PumpRelief] = []

    def upgrade(self, cases: Sequence[Case], catalogue: pd.DataFrame, budget: Budget) -> Sizing:
        outcome = self._as_it_stands() or self._search(cases, self._streets.least, budget)
        savings = []
        try:
            outcome = self._search_further(outcome, list(cases), budget)
            savings = list(self._pump_savings(outcome, cases, budget))
        except KeyboardInterrupt:
            self._stop_reason = StopReason.INTERRUPT

        sizes = self._streets.sizes
        design = self._streets.design(outcome.plan)
        pipes = pipe_table(self._network, sizes, catalogue, design)
        failures = outcome.confirmation.failures
        asked_for = outcome.confirmation.asked_for
        notices = [
            *_unmended_notices(outcome.unmended),
            *self._worsened_notices(outcome, cases),
            *failure_notices([failure for failure in failures if not (failure.rule and failure.is_asked_for)]),
            *catalogue_notices(self._network, outcome.network, sizes, catalogue, design),
        ]
        obstacle = asked_for[0].description if asked_for else ""
        if outcome.unmended:
            obstacle = f"{outcome.unmended[0].place}. {outcome.unmended[0].reason}"
        return Sizing(
            feasible=not asked_for,
            cost=sizes.total_cost(design),
            pipes=pipes,
            network=outcome.network,
            scenarios=tuple(dict.fromkeys(case.name for case in cases)),
            evaluations=self._evaluations,
            stopped_by=self._stop_reason.value,
            obstacle=obstacle,
            notices=tuple(notices),
            failures=tuple(failure.description for failure in failures),
            worth_keeping=not asked_for or bool(pipes.changed.any()),
            unmended=outcome.unmended,
            idle_pumps=tuple(savings),
            at_largest=sizes.is_at_largest(design),
        )

    def _cost(self, plan: np.ndarray) -> float:
        return float(self._streets.costs(plan).sum())

    def _confirm(self, network: Network) -> Confirmation:
        key = network.pipes[["diameter_mm", "roughness"]].to_numpy().tobytes()
        if key not in self._confirmations:
            self._confirmations[key] = self._referee(network)
        return self._confirmations[key]

    def _judge(self, plan: np.ndarray) -> _Outcome:
        network = self._network.replace(pipes=self._streets.sizes.pipes_of(self._streets.design(plan)))
        return _Outcome(plan, network, self._confirm(network))

    def _as_it_stands(self) -> _Outcome | None:
        """If it passes. The search allows less for rounding than a run does, and might spend on such a network."""
        least = self._streets.least
        if self._cost(least):
            return None
        outcome = self._judge(least)
        return None if outcome.confirmation.asked_for else outcome

    @contextmanager
    def _searched(
        self, cases: Sequence[Case], start: np.ndarray, budget: Budget, progress: SizingProgress | None
    ) -> Iterator[tuple[UpgradeSearch, StopReason]]:
        """A search that has been run, with its engines still open."""
        with ExitStack() as stack:
            solvers = [stack.enter_context(closing(CaseSolver(case, self._streets.sizes))) for case in cases]
            search = UpgradeSearch(solvers, self._streets, start, budget, self._seed, progress)
            yield search, search.run()

    def _search(self, cases: Sequence[Case], start: np.ndarray, budget: Budget) -> _Outcome:
        with self._searched(cases, start, budget, self._progress) as (search, self._stop_reason):
            self._evaluations += search.evaluations
            outcome = self._judge(search.best)
            if search.best.any() and not start.any():
                least = self._streets.design(self._streets.least)
                self._reliefs = relieving_pumps(search.mended, least, self._opener)
                self._limits_given_up = search.limits_given_up
            errors = outcome.confirmation.errors
            if errors.empty:
                return outcome
            hindrances = Hindrances(search, self._streets.design(search.best), errors, self._opener)
            return outcome._replace(unmended=grouped(errors, hindrances.of_each_error()))

    def _search_further(self, best: _Outcome, cases: list[Case], budget: Budget) -> _Outcome:
        """For the errors that no case stands for yet: with their states added, and more in hand in their scenarios."""
        budget = budget._replace(seconds=budget.seconds * FURTHER_SEARCH_TIME_SHARE)
        latest = best
        for reserve_m in RESERVES_M:
            failed = {name for one in latest.unmended if one.cause in _MAY_YET_BE_CURED for name in one.scenarios}
            is_cut_short = any(one.cause == Hindrance.NOT_REACHED for one in latest.unmended)
            if not failed or is_cut_short or self._stop_reason is StopReason.INTERRUPT:
                break
            cases += [case for case in latest.confirmation.more_cases() if case.name in failed]
            if not any(case.name in failed for case in cases):
                break
            cases = [case._replace(reserve_m=reserve_m) if case.name in failed else case for case in cases]
            latest = self._search(cases, best.plan, budget)
            is_same_plan = np.array_equal(latest.plan, best.plan)
            if latest.rank < best.rank or is_same_plan:  # the same plan now has fuller reasons
                best = latest
        return best

    def _pump_savings(self, outcome: _Outcome, cases: Sequence[Case], budget: Budget) -> Iterator[PumpSaving]:
        """What the steady scenarios would need if an idle pump ran, where that is much less."""
        budget = budget._replace(seconds=budget.seconds * _PUMP_TIME_SHARE)
        least = self._streets.least
        cost = self._cost(outcome.plan)
        notable_saving = _NOTABLE_SAVING_SHARE * (cost - self._cost(least))
        for pump, scenarios, _ in self._reliefs[:_MOST_PUMPS_PRICED]:
            if self._stop_reason is StopReason.INTERRUPT:
                return
            with_pump = [self._opener(case, pump) if case.name in scenarios else case for case in cases]
            with self._searched(with_pump, least, budget, None) as (search, stop_reason):
                if stop_reason is StopReason.INTERRUPT:
                    raise KeyboardInterrupt
                gives_up_no_more = search.limits_given_up <= self._limits_given_up
                if search.is_repaired and gives_up_no_more and cost - self._cost(search.best) > notable_saving:
                    yield PumpSaving(pump, tuple(dict.fromkeys(scenarios)), self._cost(search.best))

    def _worsened_notices(self, outcome: _Outcome, cases: Sequence[Case]) -> list[Notice]:
        """The search guards only the steady states, and cannot help what the rules on the model make it lay."""
        if outcome.confirmation.errors.empty:
            return []
        moving_fires = [case.name for case in cases if case.hydrants]
        before = _misses(self._confirm(self._network).errors, moving_fires)
        after = _misses(outcome.confirmation.errors, moving_fires)
        worse = after[after > before.reindex(after.index, fill_value=-np.inf) + _WORSE_SHARE]
        notices = []
        for (rule, kind), misses in worse.groupby(["rule", "element_kind"], sort=False):
            labels = listing(misses.index.get_level_values("element"))
            message = f"With the new pipes, {rule} is newly missed, or missed by more, at {kind} {labels}."
            notices.append(Notice("made_worse", "warning", message))
        return notices


def _misses(errors: pd.DataFrame, moving_fires: Sequence[str]) -> pd.Series:
    """By rule and element, the worst miss as a share of the limit. A fire that moves is compared by its hydrants."""
    errors = errors[~errors.scenario.isin(moving_fires) | (errors.rule == Rule.FIRE_FLOW.value)]
    share = (errors.value - errors.limit).abs() / errors.limit.abs().where(errors.limit != 0)
    return share.fillna(0.0).groupby([errors.rule, errors.element_kind, errors.element], sort=False).max()


def _unmended_notices(unmended: Sequence[Unmended]) -> list[Notice]:
    if not unmended:
        return []
    message = f"A run of this design still fails, in {count(len(unmended), 'way')} that the new pipes do not mend."
    return [Notice("infeasible", "error", message)]
