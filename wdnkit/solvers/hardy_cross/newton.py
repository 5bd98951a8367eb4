"""All loop corrections at once, by sparse Newton steps.

With B the loop matrix, h each link's loss less the fixed heads at its ends, and G the diagonal matrix of the slopes
dh/dQ, a step solves

    (B G B') x = -B h

for the loop corrections x, and adds B' x to the flows. Continuity holds throughout.

Each link held at a flow or holding a head adds one unknown, its throttle, and one equation. Those equations
give a little, so that an impossible set of statuses shows as an enormous throttle and not as a singular matrix.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import SuperLU, splu

from wdnkit.errors import SolveError
from wdnkit.solvers.hardy_cross.circuit import Circuit, Limits, LossAndSlope, Trial
from wdnkit.solvers.hardy_cross.device_losses import STALL_HEAD_M
from wdnkit.solvers.hardy_cross.link_losses import POWERED_TYPICAL_HEAD_M
from wdnkit.solvers.hardy_cross.skeleton import loop_matrix
from wdnkit.solvers.hardy_cross.statuses import BOUNDLESS_M, Mode, Statuses
from wdnkit.solvers.hardy_cross.step_matrix import StepMatrix

MOST_STEPS = 600  # tuned: room for many changes of status, each of which takes a few steps
NOT_CONVERGED = (
    "the Hardy Cross solver did not converge, so it has no answer. Look for valves, pumps or controls that work "
    "against each other, and run wdnkit check."
)

# When the steps have settled: far finer than any result is shown.
_FLOW_TOLERANCE = 1e-7  # m3/s
_HEAD_TOLERANCE = 1e-7  # m
_ROUND_OFF = 1e-11  # the share of a loss that is put down to arithmetic
_STEPS_FOR_FLOWS = 40  # tuned: flows that still move after this, while the heads fit, are in links that lose nothing

# When statuses are reviewed before the steps have settled. Both are tuned.
_NEARLY_SETTLED_M = 0.01
_STEPS_BETWEEN_REVIEWS = 5

# Kinks in curves can bounce a full step back and forth for ever, so a step is damped once progress stops. All tuned.
_UNDAMPED_STEPS = 8
_POOR_PROGRESS = 0.9  # of the smallest change so far
_DAMPING = 0.4

# The head of a constant-power pump is infinite at no flow, so its small flows are approached gently. All tuned.
_PUMP_FLOW_DIVISOR = 4  # the most that one step divides its flow by
_PUMP_CAUGHT_UP = 0.9  # of the flow that its loss was linearised about

# What keeps the matrix solvable, each too small to show in a result.
_FLATTEST_SLOPE = 1e-9  # m per m3/s
_DIAGONAL_NUDGE = 1e-12  # the share added to the diagonal of a matrix that is singular to round-off
_HELD_SLOPE = 100.0  # m per m3/s. It does not affect the answer, and a moderate one keeps the matrix well scaled.


class Newton:
    """With `record`, `trials` keeps each step for a worksheet."""

    def __init__(self, circuit: Circuit, limits: Limits, *, record: bool = False) -> None:
        self.circuit = circuit
        self.limits = limits
        self.loops = circuit.skeleton.loop_matrix()
        self._loops_by_link = self.loops.T.tocsr()
        self._matrices: dict[bytes, StepMatrix] = {}  # that of the latest statuses

        self.statuses = Statuses(limits)
        is_outlet = np.arange(circuit.link_count) >= circuit.link_count - circuit.outlets
        self.statuses.mode[is_outlet & np.isfinite(limits.high)] = Mode.AT_HIGH  # demands start out fully met

        self._powered_pumps = np.flatnonzero(limits.powered)
        self._pump_flow = circuit.typical[self._powered_pumps]
        self._stall_flow = self._pump_flow * POWERED_TYPICAL_HEAD_M / STALL_HEAD_M  # Q H is constant
        self._stalled = np.zeros(len(self._powered_pumps), dtype=bool)

        self.flow = np.zeros(circuit.link_count)
        self.throttle = np.zeros(circuit.link_count)
        self.head = np.zeros(0)
        self._true_losses: LossAndSlope | None = None  # at `flow`, once a step is taken
        self.steps = 0
        self.trials: list[Trial] | None = [] if record else None

    def solve(self) -> bool:
        """Steps until flows and statuses settle. False if no statuses can meet the demand."""
        self.flow = self.circuit.skeleton.balanced(self.flow, self.circuit.demand)
        steps_in_status = 0
        smallest_change = np.inf
        for _ in range(MOST_STEPS):
            loss, slope = self._linearised_losses()
            change = self._flow_change(loss - self.circuit.drive, slope)
            largest_change = float(np.abs(change).max(initial=0))
            bouncing = steps_in_status > _UNDAMPED_STEPS and largest_change > _POOR_PROGRESS * smallest_change
            smallest_change = min(smallest_change, largest_change)

            misfit = self._take_step(loss, slope, change, share=_DAMPING if bouncing else 1.0)
            steps_in_status += 1
            if not np.isfinite(misfit + largest_change):
                break

            flows_rest = largest_change < _FLOW_TOLERANCE or steps_in_status > _STEPS_FOR_FLOWS
            settled = not bouncing and misfit < _HEAD_TOLERANCE and flows_rest and not self._pumps_lag()
            review_is_due = settled or misfit < _NEARLY_SETTLED_M or steps_in_status % _STEPS_BETWEEN_REVIEWS == 0
            if not review_is_due:
                continue
            if self.statuses.keep_returning and self._sustaining_valve_is_forced():
                return False
            if self._review_statuses(settled=settled):
                steps_in_status = 0
                smallest_change = np.inf
            elif settled:
                return True
            elif steps_in_status >= _STEPS_BETWEEN_REVIEWS and self._demand_is_forced() and not self._pumps_lag():
                return False
        raise SolveError(NOT_CONVERGED)

    def _linearised_losses(self) -> LossAndSlope:
        """A straight line for each link's loss: its value at the present flow, and its slope.

        h(Q) = h(Q0) + g (Q - Q0), where Q0 is the flow that the link is expected to have.
        """
        is_first_step = self.steps == 0
        if not is_first_step:
            self._follow_powered_pumps()
        expected = self._expected_flows(self.circuit.typical if is_first_step else self.flow)
        loss, slope = self._losses_at(expected)
        if is_first_step:
            # No flow's direction is known yet, so take the line through zero: g = h/Q.
            still = expected == 0
            secant = loss / np.where(still, 1, expected)
            slope = np.where(self.limits.curved | still, slope, secant)
        loss[self._powered_pumps[self._stalled]] = 0.0
        slope = np.where(self.statuses.at_bound, _HELD_SLOPE, np.maximum(slope, _FLATTEST_SLOPE))
        return loss + slope * (self.flow - expected), slope

    def _losses_at(self, flow: np.ndarray) -> LossAndSlope:
        """Where every link runs free, the last step has worked them out already."""
        if self._true_losses is None or not np.array_equal(flow, self.flow):
            return self.circuit.loss(flow)
        loss, slope = self._true_losses
        return loss.copy(), slope

    def _follow_powered_pumps(self) -> None:
        """Moves each constant-power pump's expected flow towards its present one."""
        least_flow = np.maximum(self._pump_flow / _PUMP_FLOW_DIVISOR, self._stall_flow)
        self._pump_flow = np.maximum(self.flow[self._powered_pumps], least_flow)

    def _expected_flows(self, free_flow: np.ndarray) -> np.ndarray:
        mode = self.statuses.mode
        expected = free_flow.copy()
        expected[self._powered_pumps] = self._pump_flow
        expected = np.where(mode == Mode.AT_HIGH, self.limits.high, expected)
        return np.where(mode == Mode.AT_LOW, self.limits.low, expected)

    def _flow_change(self, net_loss: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Solves one step's equations, keeps the throttles, and returns the change B' x in each link's flow."""
        matrix = self._step_matrix()
        held = matrix.held
        right_side = self._right_side(matrix, net_loss)
        unknowns = _solve_linear(matrix.with_slopes(slope), right_side, symmetric=len(held) == 0)

        loop_count = self.loops.shape[0]
        corrections = unknowns[:loop_count]
        self.throttle = np.zeros(self.circuit.link_count)
        self.throttle[held] = unknowns[loop_count:]
        if self.trials is not None:
            self.trials.append(Trial(self.flow, corrections, self.throttle))
        return self._loops_by_link @ corrections

    def _step_matrix(self) -> StepMatrix:
        modes = self.statuses.mode.tobytes()
        if modes not in self._matrices:
            at_flow = np.flatnonzero(self.statuses.at_bound)
            at_head = np.flatnonzero(self.statuses.mode == Mode.HOLDING)
            paths = self._signed_paths[at_head] if len(at_head) else None
            self._matrices = {modes: StepMatrix(self.loops, self._loops_by_link, paths, at_flow, at_head)}
        return self._matrices[modes]

    @cached_property
    def _signed_paths(self) -> csr_array:
        """Signed by each valve's side."""
        return diags_array(self.limits.side) @ _paths_from_held_nodes(self.circuit, self.limits)

    def _right_side(self, matrix: StepMatrix, net_loss: np.ndarray) -> np.ndarray:
        """-B h for each loop, bound - Q for each held flow, and setting - P h for each held head."""
        at_flow = matrix.at_flow
        is_low = self.statuses.mode[at_flow] == Mode.AT_LOW
        bound = np.where(is_low, self.limits.low[at_flow], self.limits.high[at_flow])
        flow_gap = bound - self.flow[at_flow]
        setting = self.limits.side[matrix.at_head] * self.limits.head[matrix.at_head]
        wanted = np.concatenate([np.zeros(self.loops.shape[0]), flow_gap, setting])
        return wanted - matrix.summed(net_loss)

    def _take_step(self, loss: np.ndarray, slope: np.ndarray, change: np.ndarray, share: float) -> float:
        """Makes `share` of the change. Returns the most, in m, that a true loss then lies off its straight line."""
        self.steps += 1
        self.flow = self.flow + share * change
        linear_loss = loss + slope * share * change
        self.head = self.circuit.heads(linear_loss + self.throttle)
        self._true_losses = self.circuit.loss(self.flow)
        true_loss, _ = self._true_losses
        misfit = np.abs(true_loss - linear_loss) - _ROUND_OFF * np.abs(linear_loss)
        return float(misfit[~self.statuses.at_bound].max(initial=0))

    def _review_statuses(self, *, settled: bool) -> bool:
        """True if any changed. Pumps stall last of all, once their head has opened every valve that it can."""
        wanted = self.statuses.wanted(self.flow, self.throttle, self.head)
        wanted[self._powered_pumps[self._stalled]] = Mode.AT_LOW
        if (wanted != self.statuses.mode).any():
            self.statuses.move_to(wanted)
            return True
        stalling = (self.flow[self._powered_pumps] < self._stall_flow) & ~self._stalled
        if not (settled and stalling.any()):
            return False
        self._stalled |= stalling
        self.statuses.mode[self._powered_pumps[stalling]] = Mode.AT_LOW
        return True

    def _demand_is_forced(self) -> bool:
        """Whether a demand is being dragged through a link that is held against it."""
        return bool(np.abs(self.throttle).max(initial=0) > BOUNDLESS_M)

    def _sustaining_valve_is_forced(self) -> bool:
        """One that starves a zone with other closed inlets opens and shuts for ever, as neither meets the demand."""
        is_forced = (self.limits.side < 0) & (self.throttle > BOUNDLESS_M)
        return bool(is_forced.any() and self.statuses.at_bound[is_forced].all())

    def _pumps_lag(self) -> bool:
        """Whether a running constant-power pump's flow is still well below the one expected of it."""
        lagging = self.flow[self._powered_pumps] < _PUMP_CAUGHT_UP * self._pump_flow
        return bool((lagging & ~self._stalled & (self._pump_flow > self._stall_flow)).any())


def _paths_from_held_nodes(circuit: Circuit, limits: Limits) -> csr_array:
    """A row for each link. That of a pressure valve is the path to the ground from the node whose head it holds."""
    paths = [
        circuit.skeleton.path_to_ground(node) if side else []
        for node, side in zip(limits.node.tolist(), limits.side.tolist())
    ]
    return loop_matrix(paths, circuit.link_count)


def _solve_linear(matrix: csc_array, right_side: np.ndarray, *, symmetric: bool) -> np.ndarray:
    """NaN if the matrix is singular."""
    if len(right_side) == 0:
        return right_side
    factors = _factorise(matrix, symmetric=symmetric)
    if factors is None:
        return np.full(len(right_side), np.nan)
    # One round of iterative refinement wins back the digits that the wide range of slopes costs.
    solution = factors.solve(right_side)
    residual = right_side - matrix @ solution
    return solution + factors.solve(residual)


def _factorise(matrix: csc_array, *, symmetric: bool) -> SuperLU | None:
    try:
        if symmetric:
            return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        return splu(matrix)
    except RuntimeError:  # singular, perhaps only to round-off
        nudged = matrix + diags_array(_DIAGONAL_NUDGE * matrix.diagonal())
    try:
        return splu(nudged.tocsc())
    except RuntimeError:
        return None
