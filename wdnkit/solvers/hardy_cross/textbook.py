"""The Hardy Cross method as taught: each loop corrected by -sum(h) / sum(n h/Q), trial after trial."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import spsolve

from wdnkit.errors import InputError, Notice
from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.circuit import Circuit, Trial
from wdnkit.solvers.hardy_cross.skeleton import Skeleton
from wdnkit.units import LITRE, figure


class Trials(NamedTuple):
    trials: list[Trial]
    flow: np.ndarray
    converged: bool


def iterate(
    circuit: Circuit, loops: csr_array, flow: np.ndarray, *, together: bool, tolerance: float, most_trials: int
) -> Trials:
    """Stops when the corrections, and all that would follow them at the same rate, are below `tolerance`."""
    trials: list[Trial] = []
    members, last = abs(loops), np.inf
    batches = [slice(None)] if together else [slice(at, at + 1) for at in range(loops.shape[0])]
    rows = [(loops[batch], members[batch]) for batch in batches]
    for _ in range(most_trials if loops.shape[0] else 0):
        trials.append(Trial(flow, np.zeros(loops.shape[0])))
        for batch, (signs, sizes) in zip(batches, rows):
            loss, slope = circuit.taught(flow)
            imbalance, stiffness = signs @ (loss - circuit.drive), sizes @ slope
            if (idle := stiffness < 1e-12).any():  # nothing flows yet, so h/Q says nothing
                stiffness = np.where(idle, sizes @ circuit.taught(circuit.typical)[1], stiffness)
            trials[-1].corrections[batch] = -imbalance / stiffness
            flow = flow + signs.T @ trials[-1].corrections[batch]
        largest = float(np.abs(trials[-1].corrections).max())
        if not largest < 1e6:
            return Trials(trials, flow, False)
        if largest < tolerance * max(1 - largest / last, 1e-3):
            return Trials(trials, flow, True)
        last = max(largest, 1e-300)
    return Trials(trials, flow, not loops.shape[0])


def starting_flows(
    circuit: Circuit, guesses: np.ndarray | None = None, datum_only: np.ndarray | None = None
) -> np.ndarray:
    """Round flows that satisfy continuity and keep the guesses, which are NaN where none is given.

    `datum_only` marks fixed heads that supply nothing, so that continuity holds there too.
    """
    guesses = np.full(len(circuit.start), np.nan) if guesses is None else guesses
    free = np.isnan(guesses)
    flow = np.nan_to_num(guesses)
    wanting = circuit.demand - circuit.arriving(flow)
    start, end, size = circuit.start[free], circuit.end[free], len(wanting)
    piece = components(size, start, end)
    sources = circuit.fixed if datum_only is None else circuit.fixed & ~datum_only
    floating = ~np.isin(piece, piece[sources])
    _refuse_broken_continuity(
        circuit, piece, floating, wanting, 1e-5 * max(np.abs(flow).max(initial=0), np.abs(wanting).max(), LITRE)
    )
    anchored = sources.copy()
    anchored[np.flatnonzero(floating)[np.unique(piece[floating], return_index=True)[1]]] = True
    if free.any():
        shared = _shared_out(circuit, free, anchored, wanting)
        rounded = np.array([float(f"{value:.2g}") if abs(value) > 1e-12 else 0.0 for value in shared.tolist()])
        flow[free] = Skeleton(start, end, anchored).balanced(rounded, wanting)
    return circuit.skeleton.balanced(flow, circuit.demand)


def _shared_out(circuit: Circuit, free: np.ndarray, anchored: np.ndarray, wanting: np.ndarray) -> np.ndarray:
    """Flows as if each link's loss were in proportion to its flow."""
    start, end, typical = circuit.start[free], circuit.end[free], circuit.typical
    loss, slope = circuit.loss(typical)
    pumping = loss < 0
    resistance = np.maximum(np.where(pumping, slope, loss / typical), 1e-6)[free]
    push = (circuit.drive * (anchored == circuit.fixed).all() + np.where(pumping, slope * typical - loss, 0.0))[free]
    links = np.arange(len(start), dtype=np.int32)
    entries = (
        np.r_[np.ones(len(links)), -np.ones(len(links))],
        (np.r_[links, links], np.r_[start, end].astype(np.int32)),
    )
    ends = coo_array(entries, shape=(len(links), len(anchored))).tocsc()[:, np.flatnonzero(~anchored)]
    if not ends.shape[1]:
        return push / resistance
    matrix = (ends.T @ diags_array(1 / resistance) @ ends).tocsc()
    return (
        ends @ np.atleast_1d(spsolve(matrix, -wanting[~anchored] - ends.T @ (push / resistance))) + push
    ) / resistance


def _refuse_broken_continuity(
    circuit: Circuit, piece: np.ndarray, floating: np.ndarray, wanting: np.ndarray, tolerance: float
) -> None:
    gaps, notices = np.bincount(piece, wanting), []
    for number in np.unique(piece[floating & (np.abs(gaps[piece]) > tolerance)]):
        nodes = [circuit.node_ids[node] for node in np.flatnonzero(piece == number).tolist()]
        place = f"node {nodes[0]}" if len(nodes) == 1 else f"nodes {', '.join(nodes[:8])} together"
        way = "leaves than arrives" if gaps[number] > 0 else "arrives than leaves"
        message = (
            f"the guesses break continuity at {place}: {figure(abs(float(gaps[number])) / LITRE, 5)} L/s more {way}."
        )
        notices.append(Notice("continuity", "error", f"{message} Change a guess there.", nodes[0]))
    if notices:
        raise InputError(notices)
