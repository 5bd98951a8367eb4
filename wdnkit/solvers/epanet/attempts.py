"""The ladder of attempts to balance one moment, from the strictest to the most forgiving."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.errors import Notice, NoticeSeverity, SolveError
from wdnkit.network.arrays import array_of
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.epanet.toolkit_codes import NodeValue, Option, Statistic

# Accuracy is the engine's relative error: the sum of the last changes in flow over the sum of the flows.
_USUAL_ACCURACY = 1e-4  # a file's looser value can leave heads out by decimetres
_TIGHTEST_ACCURACY = 1e-5  # the least that EPANET takes from a file
_EPANET_ACCURACY = 1e-3  # EPANET's default, so anything looser deserves a warning
_LAST_RESORT_ACCURACY = 1e-2

# The counts and tolerances from here on are tuned heuristics.
_FEWEST_TRIALS = 200  # EPANET's default; many files ask for 40, and stop short
_MOST_TRIALS = 1000  # bounds the time that a hopeless attempt takes
_BRIEF_TRIALS = 16
_FROZEN_TRIALS = 50

# These are the values that EPANET's manual suggests for a network that is hard to balance.
_DAMPED_OPTIONS = {Option.CHECK_FREQUENCY: 10.0, Option.MOST_CHECKS: 100.0, Option.DAMPING_LIMIT: 0.01}

# A state counts as steady in spite of round-off if one of a few more runs moves it by less than this.
_ROUND_OFF_RUNS = 4
_ROUND_OFF_LPS = 0.05
_ROUND_OFF_M = 1e-3

# Small flows are settled once none changes by more than this, which is below what results print.
_SETTLED_LPS = 1e-3
_MOST_SETTLING_RUNS = 12

# An outlet that is shut, or a demand that is served in full, takes this many trials before its flow starts to move.
_TRIALS_TO_FREE_AN_OUTLET = 3


class Attempt(NamedTuple):
    accuracy: float
    damped: bool = False
    frozen: bool = False  # finishes with link statuses held still
    brief: bool = False  # gives up after a few trials
    round_off: bool = False  # round-off kept it from the accuracy, but nothing moves

    @property
    def extra_trials(self) -> int:
        return _FROZEN_TRIALS if self.frozen else 0


def ladder(target: float) -> list[Attempt]:
    """The attempts to make, in order, until one balances."""
    attempts = [Attempt(target), Attempt(target, damped=True)]
    for accuracy in (_USUAL_ACCURACY, _EPANET_ACCURACY):
        if accuracy > target:
            attempts.append(Attempt(accuracy))
            attempts.append(Attempt(accuracy, damped=True))
    loosest = attempts[-1].accuracy
    attempts.append(Attempt(max(loosest, _LAST_RESORT_ACCURACY), damped=True))
    attempts.append(Attempt(loosest, frozen=True))
    return attempts


class Balancer:
    """Makes attempts on an open project. `accuracy` replaces the usual target, or the file's if that is tighter."""

    def __init__(self, prepared: Prepared, method: str, network: Network, accuracy: float | None) -> None:
        options = network.options
        self.prepared = prepared
        self.project = prepared.project
        self.method = method
        self.target_accuracy = accuracy or min(max(options.accuracy, _TIGHTEST_ACCURACY), _USUAL_ACCURACY)
        self.attempts = ladder(self.target_accuracy)
        self.iterations = 0
        self._trials = min(max(options.trials, _FEWEST_TRIALS), _MOST_TRIALS)
        self._undamped_options = {code: self.project.option(code) for code in _DAMPED_OPTIONS}
        self._attempt_in_use: Attempt | None = None
        has_one_way_emitters = array_of(network.junctions, "emitter").any() and not options.emitter_backflow
        self._fewest_trials = _TRIALS_TO_FREE_AN_OUTLET if options.pressure_driven or has_one_way_emitters else 0

    def climb_ladder(self, *, from_start: bool, warm: bool) -> Attempt:
        """The first attempt that balances.

        With `from_start` each attempt begins afresh at time zero, except that a `warm` first one goes on from the
        last flows and statuses. Without it they all go on from where the engine is.
        """
        for number, attempt in enumerate(self.attempts):
            is_warm = warm and number == 0
            if from_start and not is_warm:
                self.project.start()
            if self._run(attempt):
                return attempt
            is_strictest = attempt.accuracy == self.target_accuracy and not attempt.damped
            if is_strictest and self._only_round_off(attempt):
                return attempt._replace(round_off=True)
        raise SolveError(
            f"{self.method} cannot balance the network, even at an accuracy of {self.attempts[-1].accuracy:g}. Look "
            "for valves, pumps or controls that work against each other, and run wdnkit check."
        )

    def settle_small_flows(self, attempt: Attempt) -> bool:
        """The engine's accuracy is over all flows together, so a few more runs settle the small ones.

        False if one of those runs does not balance.
        """
        if attempt.frozen or attempt.round_off:
            return True
        last_change_lps = np.inf
        for _ in range(_MOST_SETTLING_RUNS):
            change_lps = self._largest_change_lps()
            is_still_settling = _SETTLED_LPS < change_lps < last_change_lps
            if not is_still_settling:
                break
            last_change_lps = change_lps
            if not self._run(attempt):
                return False
        return True

    def attempt_notices(self, attempt: Attempt) -> list[Notice]:
        """What had to be given up for this attempt to balance."""
        notices = []
        if attempt.accuracy > self.target_accuracy:
            severity: NoticeSeverity = "warning" if attempt.accuracy > _EPANET_ACCURACY else "info"
            message = f"The engine could not balance to {self.target_accuracy:g}, and did to {attempt.accuracy:g}."
            notices.append(Notice("looser_accuracy", severity, message))
        if attempt.round_off:
            message = (
                f"Round-off kept the engine from an accuracy of {attempt.accuracy:g}. Heads are steady to 1 mm "
                f"and flows to {_ROUND_OFF_LPS} L/s."
            )
            notices.append(Notice("looser_accuracy", "info", message))
        if attempt.damped:
            notices.append(Notice("damped", "info", "The engine balanced only once its steps were damped."))
        if attempt.frozen:
            message = "A pump, valve or check valve kept switching, so the engine finished with statuses held still."
            notices.append(Notice("unstable", "warning", message))
        return notices

    def _run(self, attempt: Attempt) -> bool:
        """True if the engine balanced within the attempt's trials, and too late for that to be an accident."""
        self._use(attempt)
        enough = self.iterations + self._fewest_trials
        balanced = self._run_once(attempt)
        for _ in range(self._fewest_trials):
            if balanced and self.iterations < enough:
                balanced = self._run_once(attempt)
        return balanced

    def _run_once(self, attempt: Attempt) -> bool:
        solved = self.project.run()
        iterations = int(self.project.statistic(Statistic.ITERATIONS))
        self.iterations += iterations
        balanced = self.project.statistic(Statistic.RELATIVE_ERROR) <= attempt.accuracy
        in_time = iterations <= self._trials_of(attempt) + attempt.extra_trials
        return solved and balanced and in_time

    def _use(self, attempt: Attempt) -> None:
        if attempt == self._attempt_in_use:
            return
        self._attempt_in_use = attempt
        options = _DAMPED_OPTIONS if attempt.damped else self._undamped_options
        for code, value in options.items():
            self.project.set_option(code, value)
        self.project.set_option(Option.EXTRA_TRIALS, attempt.extra_trials)
        self.project.set_option(Option.ACCURACY, attempt.accuracy)
        self.project.set_option(Option.TRIALS, self._trials_of(attempt))

    def _trials_of(self, attempt: Attempt) -> int:
        return _BRIEF_TRIALS if attempt.brief else self._trials

    def _only_round_off(self, attempt: Attempt) -> bool:
        """Where little flows, the relative error never falls. The state is steady if more runs leave it alone."""
        heads_before = self.project.nodes(NodeValue.HEAD)
        self._use(attempt._replace(brief=True))
        for _ in range(_ROUND_OFF_RUNS):
            if not self._flows_are_steady():
                return False
            if not self.project.run():
                return False
            heads = self.project.nodes(NodeValue.HEAD)
            moved_m = np.abs(heads - heads_before).max() * self.prepared.metres_per_unit
            if moved_m < _ROUND_OFF_M:
                return self._flows_are_steady()
            heads_before = heads
        return False

    def _flows_are_steady(self) -> bool:
        return self._largest_change_lps() < _ROUND_OFF_LPS

    def _largest_change_lps(self) -> float:
        return self.project.statistic(Statistic.LARGEST_FLOW_CHANGE) * self.prepared.lps_per_unit
