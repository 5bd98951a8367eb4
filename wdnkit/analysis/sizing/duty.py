"""What an upgrade must achieve under one loading condition, less what pipes have proved unable to mend."""

from __future__ import annotations

import numpy as np

from wdnkit.analysis.rules.bounds import CUT_OFF_MARGIN_M
from wdnkit.analysis.sizing.case_solver import CaseState, LoadingCondition

_NO_WORSE_M = 0.02  # any new pipe moves every head a little, and no gauge would show this much


class Duty:
    """A limit that is given up becomes another: the place must get no worse.

    `allowances` has, by position among a state's margins, how far each such limit may be missed. Those at the
    positions in `untried` may yet be mended. So may any, until the duty `is_examined`.
    """

    def __init__(self, condition: LoadingCondition) -> None:
        self.condition = condition
        self.allowances: dict[int, float] = {}
        self.untried: set[int] = set()
        self.is_examined = False

    def is_ceiling(self, position: int) -> bool:
        solver = self.condition.solver
        return solver.graph.junction_count <= position < solver.first_pipe_margin

    def solve(self, design: np.ndarray) -> CaseState:
        """With the allowances added to its margins. No size reaches a junction that is cut off, so that passes."""
        state = self.condition.solve(design)
        margins = np.where(state.margins == CUT_OFF_MARGIN_M, np.inf, state.margins)
        margins[list(self.allowances)] += list(self.allowances.values())
        return state._replace(margins=margins)

    def hold(self, positions: np.ndarray, state: CaseState, highest_head: np.ndarray) -> None:
        """Allows what `state`, one of this duty's own, misses at these positions.

        A junction over its ceiling is no worse off while it stays under its `highest_head` in any case. A pipe that is
        too slow is let go altogether, since every change of size shifts the small flows.
        """
        solver = state.solver
        junction_count = solver.graph.junction_count
        missed_m = -state.margins
        over_ceiling_m = highest_head - solver.ceiling
        for position in positions.tolist():
            allowance_m = self.allowances.get(position, 0.0) + missed_m[position]
            if position >= solver.first_pipe_margin and self._is_slow(state, position - solver.first_pipe_margin):
                allowance_m = -CUT_OFF_MARGIN_M
            elif self.is_ceiling(position):
                allowance_m = np.fmax(allowance_m, over_ceiling_m[position - junction_count])
            self.allowances[position] = float(allowance_m) + _NO_WORSE_M

    @staticmethod
    def _is_slow(state: CaseState, pipe: int) -> bool:
        return bool((abs(state.flow[pipe]) < state.solver.pipe_limits.least_flow[pipe, :1]).any())


def missed(state: CaseState) -> np.ndarray:
    """The positions of the margins that are missed, the worst first."""
    positions = np.flatnonzero(state.margins < 0)
    return positions[np.argsort(state.margins[positions], kind="stable")]
