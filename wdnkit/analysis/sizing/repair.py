"""Relays streets until a duty is met, without failing the others, or else finds which of its limits to give up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.analysis.sizing.case_solver import CaseState
from wdnkit.analysis.sizing.duty import Duty, missed
from wdnkit.analysis.sizing.street_steps import MOST_MARGINS_MENDED, StreetSteps
from wdnkit.analysis.sizing.streets import Streets
from wdnkit.errors import SolveError

_MOST_PASSES = 40
_PATIENCE_PASSES = 3  # with no gain: each new pipe is then only moving the fault along
_MORE_STEPS_EACH_PASS = 2  # a small fault is mended with care, and a large one soon


class Attempt(NamedTuple):
    """`plan` is None if it failed. `unmet` then has positions among the margins of the duty that it was made for.

    It `is_hopeless` if those were out of reach before any street was relaid.
    """

    plan: np.ndarray | None
    unmet: np.ndarray
    is_hopeless: bool = False


class Repairer:
    """`guards` are the duties that no repair may fail. `check_time` is called often, and raises to end the search."""

    def __init__(self, streets: Streets, guards: Sequence[Duty], check_time: Callable[[], None]) -> None:
        self.solves = 0
        self._streets = streets
        self._guards = guards
        self._check_time = check_time

    def solve(self, duty: Duty, plan: np.ndarray) -> CaseState | None:
        """None if the engine has no answer."""
        self._check_time()
        self.solves += 1
        try:
            return duty.solve(self._streets.design(plan))
        except SolveError:
            return None

    def meets(self, duty: Duty, plan: np.ndarray) -> bool:
        state = self.solve(duty, plan)
        return state is not None and state.worst_margin >= 0

    def attempt(self, duty: Duty, plan: np.ndarray, weights: np.ndarray) -> Attempt:
        """A guard is predicted with the duty only from when the new pipes first fail it."""
        duties = [duty]
        unmet = np.zeros(0, dtype=int)
        shortfalls_m: list[float] = []
        for pass_number in range(_MOST_PASSES):
            states = {one: state for one in duties if (state := self.solve(one, plan))}
            if len(states) < len(duties):
                break
            unmet = missed(states[duty])[:MOST_MARGINS_MENDED]
            if all(state.worst_margin >= 0 for state in states.values()):
                upset = [guard for guard in self._guards if guard not in duties and not self.meets(guard, plan)]
                if not upset:
                    return Attempt(plan, unmet)
                duties += upset
                shortfalls_m = []
                continue
            shortfalls_m.append(sum(state.shortfall for state in states.values()))
            if len(shortfalls_m) - 1 - np.argmin(shortfalls_m) >= _PATIENCE_PASSES:
                break

            steps = StreetSteps(self._streets, plan, states, weights)
            if len(out_of_reach := steps.out_of_reach(duty)):
                return Attempt(None, out_of_reach, is_hopeless=pass_number == 0)
            if any(len(steps.out_of_reach(guard)) for guard in duties):
                break
            enlarged = steps.taken(1 + _MORE_STEPS_EACH_PASS * pass_number)
            enlarged = self._streets.with_bulges_joined(enlarged)
            if np.array_equal(enlarged, plan):
                break
            plan = enlarged
        return Attempt(None, unmet)
