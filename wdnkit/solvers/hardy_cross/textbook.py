"""The Hardy Cross method as taught: each loop corrected by -sum(h) / sum(n h/Q), trial after trial."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from wdnkit.choices import Choice
from wdnkit.solvers.hardy_cross.circuit import Circuit, Trial

_IDLE_SLOPE = 1e-12  # m per m3/s: a loop whose sum(n h/Q) is less carries no flow
_DIVERGED = 1e6  # m3/s: more than any river, so the corrections are growing without end
_SLOWEST_SHRINKING = 1e-3  # corrections that shrink by a smaller share, or grow, are taken to shrink by this
_NEXT_TO_ZERO = 1e-300  # stands in for a correction of zero, which cannot be divided by


class Corrections(Choice):
    """How a trial's corrections are found and applied."""

    TOGETHER = "together"  # all from the flows that the trial starts with
    LOOP_BY_LOOP = "loop-by-loop"  # each from the flows that the loop before it left
    NEWTON = "newton"  # all from one system of equations; never the user's choice


class Trials(NamedTuple):
    """`flow` is what the last trial leaves."""

    trials: list[Trial]
    flow: np.ndarray
    converged: bool


class _Batch(NamedTuple):
    """Loops that are corrected from the same flows: their rows of the loop matrix, with and without signs.

    `signs_by_link` is the transpose of `signs`, which would be slow to take in every trial.
    """

    signs: csr_array
    members: csr_array
    signs_by_link: csc_array


def iterate(
    circuit: Circuit,
    loops: csr_array,
    flow: np.ndarray,
    *,
    together: bool,
    tolerance: float,
    most_trials: int,
    are_enough: Callable[[Sequence[Trial]], bool] | None = None,
) -> Trials:
    """Stops when the corrections, and all that would follow them at the same rate, are below `tolerance`.

    Or else when the trials so far `are_enough`, though they have not converged.
    """
    if loops.shape[0] == 0:
        return Trials([], flow, converged=True)
    batches = _batches(loops, together=together)
    trials = []
    previous_largest = np.inf
    for _ in range(most_trials):
        trial, flow = _work_trial(circuit, batches, flow)
        trials.append(trial)
        largest = float(np.abs(trial.corrections).max())
        if np.isnan(largest) or largest >= _DIVERGED:
            break
        if are_enough and are_enough(trials):
            break
        # Corrections that shrink by a ratio r in each trial add up to largest / (1 - r).
        shrinking = max(1 - largest / previous_largest, _SLOWEST_SHRINKING)
        if largest < tolerance * shrinking:
            return Trials(trials, flow, converged=True)
        previous_largest = max(largest, _NEXT_TO_ZERO)
    return Trials(trials, flow, converged=False)


def _batches(loops: csr_array, *, together: bool) -> list[_Batch]:
    groups = [loops] if together else [loops[row : row + 1] for row in range(loops.shape[0])]
    return [_Batch(signs, abs(signs), signs.T) for signs in groups]


def _work_trial(circuit: Circuit, batches: list[_Batch], starting_flow: np.ndarray) -> tuple[Trial, np.ndarray]:
    """One trial, and the flows that it leaves. A pipe in two loops takes the correction of each."""
    flow = starting_flow
    corrections = []
    sums = []
    for batch in batches:
        correction, sum_h = _loop_corrections(circuit, batch, flow)
        flow = flow + batch.signs_by_link @ correction
        corrections.append(correction)
        sums.append(sum_h)
    return Trial(starting_flow, np.concatenate(corrections), sum_h=np.concatenate(sums)), flow


def _loop_corrections(circuit: Circuit, batch: _Batch, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """dQ = -sum(h) / sum(n h/Q), and sum(h), which takes in the fixed heads at the ends of a pseudo-loop."""
    loss, n_h_over_q = circuit.textbook_loss(flow)
    sum_h = batch.signs @ (loss - circuit.drive)
    sum_n_h_over_q = batch.members @ n_h_over_q
    idle = sum_n_h_over_q < _IDLE_SLOPE
    if idle.any():  # nothing flows yet, so h/Q says nothing
        _, typical_n_h_over_q = circuit.textbook_loss(circuit.typical)
        sum_n_h_over_q = np.where(idle, batch.members @ typical_n_h_over_q, sum_n_h_over_q)
    return -sum_h / sum_n_h_over_q, sum_h
