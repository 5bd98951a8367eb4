"""Finds the largest fire flow that keeps every margin, in a few solves.

Each margin (a pressure above its limit, a velocity below) falls nearly in a straight line with Q^1.852. So two
solves predict where the first margin runs out, and a bracket guards the prediction. The answer is always a flow that
was solved and holds.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT

BRACKET_LPS = 0.1  # the search ends when a flow that holds and one that fails are this close
CLIMBING_STEPS = 8
_MOST_SOLVES = 60  # several times what bisection would take
_MOST_TRIES_BELOW_CAP = 6  # predictions that keep falling short are creeping, so try the cap
_MOST_TRIES_UNHALVED = 4  # after these, every other step halves the bracket, so that it must close
_LEAST_FALL = 1e-12  # a margin that falls more slowly than this does not feel the fire
_SHORT_OF_PREDICTION_LPS = 0.03  # aiming a little low makes it likely that the solve holds, and can be the answer
# A solve that holds ends the search if it leaves this little margin, and the next prediction is this little above it.
_ON_TARGET_M = 0.05
_ON_TARGET_LPS = 0.08
_LARGEST_CORRECTION = 0.5  # of the leap from the nearest solve. A larger one comes of a kink, not a bend.
_CLOSING_STEP_LPS = 0.99 * BRACKET_LPS  # from either end, this closes the bracket in spite of round-off


class AvailableFlow(NamedTuple):
    """`critical` is the position of the margin that runs out there, or None if none does."""

    flow_lps: float
    critical: int | None


class Trials:
    """The margins at each fire flow tried so far. No flow is solved twice."""

    def __init__(self, solve: Callable[[float], np.ndarray], known: dict[float, np.ndarray]) -> None:
        self._solve = solve
        self.known = known

    def at(self, flow_lps: float) -> np.ndarray:
        if flow_lps not in self.known:
            self.known[flow_lps] = self._solve(flow_lps)
        return self.known[flow_lps]


def by_bisection(trials: Trials, cap_lps: float, from_lps: float = 0.0, counted: slice = slice(None)) -> AvailableFlow:
    """For networks whose state jumps about with the flow, where a prediction means little. `from_lps` must hold."""
    if trials.at(cap_lps)[counted].min() >= 0:
        return AvailableFlow(cap_lps, None)
    holding_lps = from_lps
    failing_lps = cap_lps
    while failing_lps - holding_lps > BRACKET_LPS:
        middle_lps = (holding_lps + failing_lps) / 2
        if trials.at(middle_lps)[counted].min() >= 0:
            holding_lps = middle_lps
        else:
            failing_lps = middle_lps
    return AvailableFlow(holding_lps, int(trials.at(failing_lps)[counted].argmin()))


def by_climbing(trials: Trials, cap_lps: float, from_lps: float, counted: slice) -> float:
    """Up from a flow that holds, in even steps, so as not to leap a range that fails until a pump starts."""
    holding_lps = from_lps
    for step_lps in np.linspace(from_lps, cap_lps, CLIMBING_STEPS + 1)[1:].tolist():
        found = by_bisection(trials, step_lps, holding_lps, counted)
        if found.critical is not None:
            return found.flow_lps
        holding_lps = step_lps
    return cap_lps


def by_prediction(
    trials: Trials, cap_lps: float, from_lps: float = 0.0, counted: slice = slice(None), guess_lps: float = math.nan
) -> AvailableFlow:
    """Only the `counted` margins limit the flow. `trials` must know `from_lps`, which holds, and one other flow.

    A guess is tried first. A good one saves solves, and a bad one does not change the answer.
    """
    return _Search(trials, cap_lps, from_lps, counted).run(guess_lps)


class _Bracket(NamedTuple):
    """The lowest flow known to fail, which is infinite until one does, and the highest below it that holds."""

    holding_lps: float
    failing_lps: float

    def surrounds(self, flow_lps: float) -> bool:
        return self.holding_lps < flow_lps < self.failing_lps


class _Search:
    def __init__(self, trials: Trials, cap_lps: float, from_lps: float, counted: slice) -> None:
        self.trials = trials
        self.cap_lps = cap_lps
        self.from_lps = from_lps
        self.counted = counted
        self.least_margin = {flow: float(self._margins(flow).min()) for flow in trials.known}

    def run(self, guess_lps: float) -> AvailableFlow:
        for tries in range(_MOST_SOLVES):
            bracket = self._bracket()
            if bracket.holding_lps >= self.cap_lps:
                return AvailableFlow(self.cap_lps, None)
            if bracket.failing_lps - bracket.holding_lps <= BRACKET_LPS:
                break
            nearest_lps, second_lps = self._nearest_the_limit()
            predicted = self._predict(nearest_lps, second_lps)
            if tries and self._is_on_target(nearest_lps, second_lps, predicted.flow_lps, bracket):
                return AvailableFlow(nearest_lps, predicted.critical)
            flow_lps = self._next_flow(self._allowing_for_bend(predicted, nearest_lps), bracket, tries)
            if not tries and bracket.surrounds(guess_lps):
                flow_lps = min(guess_lps, self.cap_lps)
            self.least_margin[flow_lps] = float(self._margins(flow_lps).min())
        bracket = self._bracket()
        if bracket.failing_lps == math.inf:
            return AvailableFlow(bracket.holding_lps, None)
        return AvailableFlow(bracket.holding_lps, int(self._margins(bracket.failing_lps).argmin()))

    def _margins(self, flow_lps: float) -> np.ndarray:
        return self.trials.at(flow_lps)[self.counted]

    def _bracket(self) -> _Bracket:
        failing = [flow for flow, margin in self.least_margin.items() if margin < 0 and flow > self.from_lps]
        failing_lps = min(failing, default=math.inf)
        holding_lps = max(flow for flow in self.least_margin if flow < failing_lps)
        return _Bracket(holding_lps, failing_lps)

    def _nearest_the_limit(self) -> list[float]:
        """The two flows to predict from. No fire at all is the worst guide, so it serves only at first."""
        flows = list(self.least_margin)
        if len(flows) > 2:
            flows.remove(0.0)
        flows.sort(key=lambda flow: abs(self.least_margin[flow]))
        return flows[:2]

    def _predict(self, first_lps: float, second_lps: float) -> AvailableFlow:
        """Where the first margin runs out, if each is a straight line in Q^1.852 through these two flows."""
        exponent = HAZEN_WILLIAMS_EXPONENT
        margins = self._margins(first_lps)
        fall = (margins - self._margins(second_lps)) / (second_lps**exponent - first_lps**exponent)
        falling = np.flatnonzero(fall > _LEAST_FALL)
        if not len(falling):
            return AvailableFlow(math.inf, None)
        distance = margins[falling] / fall[falling]
        soonest = int(distance.argmin())
        flow_to_the_power = max(first_lps**exponent + float(distance[soonest]), 0.0)
        return AvailableFlow(flow_to_the_power ** (1 / exponent), int(falling[soonest]))

    def _allowing_for_bend(self, predicted: AvailableFlow, nearest_lps: float) -> float:
        """Where a parabola through the three nearest solves meets zero, if that is only a correction to the line."""
        if predicted.critical is None or len(self.least_margin) < 3:
            return predicted.flow_lps
        flows = sorted(self.least_margin, key=lambda flow: abs(flow - predicted.flow_lps))[:3]
        first, second, third = (float(self._margins(flow)[predicted.critical]) for flow in flows)
        slope = (second - first) / (flows[1] - flows[0])
        bend = ((third - second) / (flows[2] - flows[1]) - slope) / (flows[2] - flows[0])

        # One step of Newton's method, from the prediction.
        from_first_lps = predicted.flow_lps - flows[0]
        from_second_lps = predicted.flow_lps - flows[1]
        margin = first + slope * from_first_lps + bend * from_first_lps * from_second_lps
        local_slope = slope + bend * (from_first_lps + from_second_lps)
        if local_slope > -_LEAST_FALL:
            return predicted.flow_lps
        correction_lps = -margin / local_slope
        is_small = abs(correction_lps) < _LARGEST_CORRECTION * abs(predicted.flow_lps - nearest_lps)
        return predicted.flow_lps + correction_lps if is_small else predicted.flow_lps

    def _is_on_target(self, nearest_lps: float, second_lps: float, predicted_lps: float, bracket: _Bracket) -> bool:
        """The limit is then so near a flow that holds that no solve need show a failure beyond it."""
        lost_supply = self.least_margin[second_lps] == CUT_OFF_MARGIN_M  # so the prediction means nothing
        if lost_supply or nearest_lps != bracket.holding_lps:
            return False
        return self.least_margin[nearest_lps] <= _ON_TARGET_M and 0 <= predicted_lps - nearest_lps <= _ON_TARGET_LPS

    def _next_flow(self, predicted_lps: float, bracket: _Bracket, tries: int) -> float:
        if bracket.failing_lps == math.inf:
            promising = predicted_lps > bracket.holding_lps and tries < _MOST_TRIES_BELOW_CAP
            flow_lps = predicted_lps if promising else self.cap_lps
        else:
            flow_lps = self._inside(predicted_lps, bracket, tries)
        if flow_lps >= self.cap_lps and bracket.failing_lps == math.inf:
            return self.cap_lps
        if flow_lps < bracket.holding_lps + _CLOSING_STEP_LPS - _SHORT_OF_PREDICTION_LPS:
            return min(bracket.holding_lps + _CLOSING_STEP_LPS, self.cap_lps)
        # Clear of the failing end, so that every solve narrows the bracket.
        return min(flow_lps - _SHORT_OF_PREDICTION_LPS, bracket.failing_lps - BRACKET_LPS / 4)

    def _inside(self, predicted_lps: float, bracket: _Bracket, tries: int) -> float:
        if not bracket.surrounds(predicted_lps):
            predicted_lps = self._predict(bracket.holding_lps, bracket.failing_lps).flow_lps
        time_to_halve = tries >= _MOST_TRIES_UNHALVED and tries % 2 == 1
        supply_failed = self.least_margin[bracket.failing_lps] == CUT_OFF_MARGIN_M  # so there is no line to follow
        if time_to_halve or supply_failed or not bracket.surrounds(predicted_lps):
            return (bracket.holding_lps + bracket.failing_lps) / 2
        return predicted_lps
