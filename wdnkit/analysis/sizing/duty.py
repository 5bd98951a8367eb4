"""What an upgrade must achieve under one loading condition, less what pipes have proved unable to mend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.analysis.sizing.case_solver import CaseState, LoadingCondition

_NO_WORSE_M = 0.02  # any new pipe moves every head a little, and no gauge would show this much
_LET_GO_M = -CUT_OFF_MARGIN_M  # an allowance that nothing uses up


class Duty:
    """A limit that is given up becomes another: the pressure there must get no lower.

    `allowances` has, by position among a state's margins, how far each such limit may be missed. Those at the
    positions in `untried` may yet be mended. So may any, until the duty `is_examined`.
    """

    def __init__(self, condition: LoadingCondition) -> None:
        self.condition = condition
        self.allowances: dict[int, float] = {}
        self.untried: set[int] = set()
        self.is_examined = False
        self._first_allowances: dict[int, float] = {}
        self._first_margins: dict[int, float] = {}

    def is_ceiling(self, position: int) -> bool:
        solver = self.condition.solver
        return solver.graph.junction_count <= position < solver.first_pipe_margin

    @property
    def ceilings_let_go(self) -> set[int]:
        return set(filter(self.is_ceiling, self.allowances))

    def solve(self, design: np.ndarray) -> CaseState:
        """With the allowances added to its margins. No size reaches a junction that is cut off, so that passes."""
        state = self.condition.solve(design)
        margins = np.where(state.margins == CUT_OFF_MARGIN_M, np.inf, state.margins)
        margins[list(self.allowances)] += list(self.allowances.values())
        return state._replace(margins=margins)

    def examine(self, state: CaseState) -> None:
        """Holds all that is missed in `state`, which is this duty's own before any repair."""
        self.hold(missed(state), state)
        self._first_allowances = dict(self.allowances)
        self._first_margins = {position: float(state.margins[position]) for position in missed(state).tolist()}
        self.untried = set(self._first_margins)
        self.is_examined = True

    def hold(self, positions: np.ndarray, state: CaseState) -> None:
        """Allows what `state`, one of this duty's own, misses at these positions.

        A junction over its ceiling is let go altogether, since a new pipe only gives it back head that was lost on the
        way. So is a pipe outside its limits, since every change of size shifts the flows. Each is claimed in its turn.
        """
        junction_count = state.solver.graph.junction_count
        for position in positions[positions < junction_count].tolist():
            missed_m = -float(state.margins[position])
            self.allowances[position] = self.allowances.get(position, 0.0) + missed_m + _NO_WORSE_M
        self.let_go(positions[positions >= junction_count].tolist())

    def let_go(self, positions: Iterable[int]) -> None:
        self.allowances = self.allowances | dict.fromkeys(positions, _LET_GO_M)

    def give_up(self, position: int) -> bool:
        """Goes back to asking only that the place gets no worse. Returns whether it had been mended."""
        self.untried.discard(position)
        was_mended = position in self._first_allowances and position not in self.allowances
        if was_mended:
            self.allowances[position] = self._first_allowances[position]
        return was_mended

    def first_miss_m(self, position: int) -> float:
        """Before any repair. Zero if the limit was met."""
        return -self._first_margins.get(position, 0.0)

    def is_like(self, other: Duty) -> bool:
        """Whether the two ask the same of the same open links, but for the demand."""
        one = self.condition.solver.case
        two = other.condition.solver.case
        has_same_links = (one.scenario.open, one.scenario.close) == (two.scenario.open, two.scenario.close)
        return has_same_links and one.has_fire == two.has_fire


def common_allowances(duties: Sequence[Duty]) -> dict[int, float]:
    """What every one of them allows."""
    common = duties[0].allowances if duties else {}
    for duty in duties:
        own = duty.allowances
        common = {position: min(metres, own[position]) for position, metres in common.items() if position in own}
    return common


def missed(state: CaseState) -> np.ndarray:
    """The positions of the margins that are missed, the worst first."""
    positions = np.flatnonzero(state.margins < 0)
    return positions[np.argsort(state.margins[positions], kind="stable")]
