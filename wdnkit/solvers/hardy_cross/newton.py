"""All loop corrections at once, by sparse Newton steps.

Each link held at a flow or holding a head adds one unknown, its throttle, and one equation. Those equations
give a little, so that an impossible set of statuses shows as an enormous throttle and not as a singular matrix.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from wdnkit.errors import SolveError
from wdnkit.solvers.hardy_cross.circuit import Circuit, Limits, Trial
from wdnkit.solvers.hardy_cross.link_losses import POWERED_TYPICAL_HEAD_M
from wdnkit.solvers.hardy_cross.skeleton import loop_matrix
from wdnkit.solvers.hardy_cross.statuses import AT_HIGH, AT_LOW, BOUNDLESS_M, HOLDING, Statuses

MOST_STEPS = 600
NOT_CONVERGED = (
    "the Hardy Cross solver did not converge, so it has no answer. Look for valves, pumps or controls that work "
    "against each other, and run wdnkit check."
)
_FLOW_GIVE = 1e-11  # m3/s for each m of throttle
_HEAD_GIVE = 1e-10
_STALL_HEAD_M = 2e4
_FLATTEST = 1e-9  # m per m3/s


class Newton:
    """With `record`, `trials` keeps each step for a worksheet."""

    def __init__(self, circuit: Circuit, limits: Limits, *, record: bool = False) -> None:
        size = len(circuit.start)
        self.circuit, self.skeleton, self.limits = circuit, circuit.skeleton, limits
        self.loops = self.skeleton.loop_matrix()
        self._through = self.loops.T.tocsr()
        self.statuses = Statuses(limits.low, limits.high, limits.side)
        self.statuses.state[(np.arange(size) >= size - circuit.outlets) & np.isfinite(limits.high)] = AT_HIGH
        ends = zip(limits.node.tolist(), limits.side.tolist())
        self._ways_up = loop_matrix([self.skeleton.path_up(node)[0] if side else [] for node, side in ends], size)
        self._powered = np.flatnonzero(limits.powered)
        self._pump_flow = circuit.typical[self._powered]
        self._stall_flow = self._pump_flow * POWERED_TYPICAL_HEAD_M / _STALL_HEAD_M
        self._stalled = np.zeros(len(self._powered), dtype=bool)
        self.flow, self.throttle = np.zeros((2, size))
        self.head = np.zeros(0)
        self.steps = 0
        self.trials: list[Trial] | None = [] if record else None

    def solve(self) -> bool:
        """Steps until flows and statuses settle. False if no statuses can meet the demand."""
        self.flow = self.skeleton.balanced(self.flow, self.circuit.demand)
        since_change, best = 0, np.inf
        for _ in range(MOST_STEPS):
            loss, slope = self._straightened()
            change = self._correction(loss - self.circuit.drive, slope)
            error = float(np.abs(change).max(initial=0))
            # Kinks in curves can bounce a full step back and forth for ever.
            share = 0.4 if since_change > 8 and error > 0.9 * best else 1.0
            best = min(best, error)
            self.flow = self.flow + share * change
            self.steps += 1
            since_change += 1
            straight = loss + slope * share * change
            self.head = self.circuit.heads(straight + self.throttle)
            misfit = np.abs(self.circuit.loss(self.flow)[0] - straight) - 1e-11 * np.abs(straight)
            gap = float(misfit[~self.statuses.at_bound].max(initial=0))
            if not np.isfinite(gap + error):
                break
            settled = share == 1 and gap < 1e-7 and (error < 1e-7 or since_change > 40) and not self._pumps_lag()
            if settled or gap < 0.01 or since_change % 5 == 0:
                if self._change_statuses():
                    since_change, best = 0, np.inf
                elif settled or (since_change >= 5 and self._forced() and not self._pumps_lag()):
                    return settled
        raise SolveError(NOT_CONVERGED)

    def _forced(self) -> bool:
        """Whether a demand is being dragged through a link that is held against it."""
        return bool(np.abs(self.throttle).max(initial=0) > BOUNDLESS_M)

    def _pumps_lag(self) -> bool:
        return bool((~self._stalled & (self.flow[self._powered] < 0.9 * self._pump_flow)).any())

    def _straightened(self) -> tuple[np.ndarray, np.ndarray]:
        """A straight line for each link's loss: its value at the present flow, and its slope."""
        statuses, about = self.statuses, self.flow.copy()
        if self.steps == 0:
            about = self.circuit.typical.copy()
        else:
            # The head of a constant-power pump is infinite at no flow, so close in on small flows gently.
            self._pump_flow = np.maximum(self.flow[self._powered], self._pump_flow / 4)
            self._stalled |= self._pump_flow < self._stall_flow
            statuses.state[self._powered[self._stalled]] = AT_LOW
        about[self._powered] = self._pump_flow
        about = np.where(
            statuses.state == AT_LOW, statuses.low, np.where(statuses.state == AT_HIGH, statuses.high, about)
        )
        loss, slope = self.circuit.loss(about)
        if self.steps == 0:
            slope = np.where(self.limits.curved | (about == 0), slope, loss / np.where(about == 0, 1, about))
        loss[self._powered[self._stalled]] = 0.0
        # A held link's slope does not affect the answer, and a moderate one keeps the matrix well scaled.
        slope = np.where(statuses.at_bound, 100.0, np.maximum(slope, _FLATTEST))
        return loss + slope * (self.flow - about), slope

    def _correction(self, net: np.ndarray, slope: np.ndarray) -> np.ndarray:
        state, loops = self.statuses.state, self.loops
        at_flow, at_head = np.flatnonzero(self.statuses.at_bound), np.flatnonzero(state == HOLDING)
        held = np.r_[at_flow, at_head]
        response = diags_array(slope) @ self._through
        matrix, wanted = loops @ response, -(loops @ net)
        if len(held):
            bound = np.where(state[at_flow] == AT_LOW, self.statuses.low[at_flow], self.statuses.high[at_flow])
            side = self.statuses.side[at_head]
            ways = diags_array(side) @ self._ways_up[at_head] if len(at_head) else self._ways_up[at_head]
            give = diags_array(np.r_[np.full(len(at_flow), _FLOW_GIVE), np.full(len(at_head), _HEAD_GIVE)]).tocsr()
            blocks = [
                [matrix, self._through[held].T],
                [self._through[at_flow], -give[: len(at_flow)]],
                [ways @ response, ways[:, held] - give[len(at_flow) :]],
            ]
            matrix = block_array(blocks)
            wanted = np.r_[wanted, bound - self.flow[at_flow], side * self.limits.head[at_head] - ways @ net]
        solution = _solved(matrix, wanted, symmetric=not len(held))
        corrections = solution[: loops.shape[0]]
        self.throttle = np.zeros(len(net))
        self.throttle[held] = solution[loops.shape[0] :]
        if self.trials is not None:
            self.trials.append(Trial(self.flow, corrections, self.throttle))
        return self._through @ corrections

    def _change_statuses(self) -> bool:
        statuses = self.statuses
        excess = statuses.side * np.nan_to_num(self.head[self.limits.node] - self.limits.head)
        wanted = statuses.wanted(self.flow, self.throttle, excess)
        wanted[self._powered] = statuses.state[self._powered]
        if (wanted == statuses.state).all():
            return False
        statuses.move_to(wanted)
        return True


def _solved(matrix: csr_array, wanted: np.ndarray, *, symmetric: bool) -> np.ndarray:
    if not len(wanted):
        return wanted
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
    matrix = matrix.tocsc()
    for nudge in (0.0, 1e-12):
        try:
            nudged = (matrix + diags_array(nudge * matrix.diagonal())).tocsc() if nudge else matrix
            factors = splu(nudged, **(options if symmetric and not nudge else {}))
        except RuntimeError:  # singular to round-off
            continue
        solution = factors.solve(wanted)
        return solution + factors.solve(wanted - matrix @ solution)
    return np.full(len(wanted), np.nan)
