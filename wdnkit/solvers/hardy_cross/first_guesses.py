"""The flows that the first trial starts from. They must satisfy continuity, which the corrections then keep."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array
from scipy.sparse.linalg import spsolve

from wdnkit.errors import InputError, Notice
from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.skeleton import Skeleton, with_datums
from wdnkit.units import LITRE, figure

_CONTINUITY_TOLERANCE = 1e-5  # of the largest flow: room for guesses that were rounded to about six digits
_GUESS_DIGITS = 2  # as a person would guess
_NO_FLOW = 1e-12  # m3/s: less is round-off
_LEAST_RESISTANCE = 1e-6  # m per m3/s, so that a link which loses nothing can be divided by
_MOST_NODES_NAMED = 8  # to keep the message to a line or two


def starting_flows(
    circuit: Circuit, guesses: np.ndarray | None = None, datum_only: np.ndarray | None = None
) -> np.ndarray:
    """Round flows that satisfy continuity and keep the guesses, which are NaN where none is given.

    `datum_only` marks fixed heads that supply nothing, so that continuity holds there too.
    """
    if guesses is None:
        guesses = np.full(circuit.link_count, np.nan)
    sources = circuit.fixed if datum_only is None else circuit.fixed & ~datum_only
    flow = np.nan_to_num(guesses)
    shortfall = circuit.demand - circuit.arriving(flow)

    # The links without a guess must make up the shortfall. A piece of them that has no source must balance by itself.
    unguessed = np.isnan(guesses)
    start = circuit.start[unguessed]
    end = circuit.end[unguessed]
    piece = components(circuit.node_count, start, end)
    floating = ~np.isin(piece, piece[sources])
    largest_flow = max(np.abs(flow).max(initial=0), np.abs(shortfall).max(), LITRE)
    _refuse_broken_continuity(circuit, piece, floating, shortfall, tolerance=_CONTINUITY_TOLERANCE * largest_flow)

    if unguessed.any():
        anchored = with_datums(sources, piece, floating)
        estimate = _linear_flows(circuit, unguessed, anchored, shortfall)
        rounded = np.array([_rounded(value) for value in estimate.tolist()])
        flow[unguessed] = Skeleton(start, end, anchored).balanced(rounded, shortfall)
    return circuit.skeleton.balanced(flow, circuit.demand)


def _rounded(flow: float) -> float:
    return float(f"{flow:.{_GUESS_DIGITS}g}") if abs(flow) > _NO_FLOW else 0.0


def _linear_flows(circuit: Circuit, links: np.ndarray, anchored: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """The flows in the marked links if each one's loss were a straight line, h = R Q - lift.

    With A the incidence matrix of the free nodes and H their heads, Q = (A H + push) / R, where the push is a pump's
    lift plus the fixed heads. Continuity, A' Q = -demand, then gives (A' R^-1 A) H = -demand - A' (push / R).
    """
    typical = circuit.typical
    loss, slope = circuit.loss(typical)
    pumping = loss < 0
    resistance = np.maximum(np.where(pumping, slope, loss / typical), _LEAST_RESISTANCE)[links]
    push = np.where(pumping, slope * typical - loss, 0.0)[links]
    if (anchored == circuit.fixed).all():  # the fixed heads mean nothing beside a datum of our own
        push = circuit.drive[links] + push

    free_nodes = np.flatnonzero(~anchored)
    if len(free_nodes) == 0:
        return push / resistance
    incidence = _incidence(circuit.start[links], circuit.end[links], circuit.node_count)[:, free_nodes]
    conductance = (incidence.T @ diags_array(1 / resistance) @ incidence).tocsc()
    right_side = -demand[free_nodes] - incidence.T @ (push / resistance)
    head = np.atleast_1d(spsolve(conductance, right_side))
    return (incidence @ head + push) / resistance


def _incidence(start: np.ndarray, end: np.ndarray, node_count: int) -> csc_array:
    """A row for each link, with +1 at its start node and -1 at its end node."""
    links = np.arange(len(start), dtype=np.int32)
    rows = np.r_[links, links]
    columns = np.r_[start, end].astype(np.int32)
    values = np.r_[np.ones(len(links)), -np.ones(len(links))]
    return coo_array((values, (rows, columns)), shape=(len(links), node_count)).tocsc()


def _refuse_broken_continuity(
    circuit: Circuit, piece: np.ndarray, floating: np.ndarray, shortfall: np.ndarray, *, tolerance: float
) -> None:
    piece_shortfall = np.bincount(piece, shortfall)
    unbalanced = floating & (np.abs(piece_shortfall[piece]) > tolerance)
    notices = []
    for number in np.unique(piece[unbalanced]):
        labels = [circuit.node_ids[node] for node in np.flatnonzero(piece == number).tolist()]
        notices.append(_continuity_notice(labels, float(piece_shortfall[number])))
    if notices:
        raise InputError(notices)


def _continuity_notice(labels: list[str], shortfall: float) -> Notice:
    named = ", ".join(labels[:_MOST_NODES_NAMED])
    place = f"node {named}" if len(labels) == 1 else f"nodes {named} together"
    amount = figure(abs(shortfall) / LITRE, 5)
    direction = "leaves than arrives" if shortfall > 0 else "arrives than leaves"
    message = f"the guesses break continuity at {place}: {amount} L/s more {direction}. Change a guess there."
    return Notice("continuity", "error", message, labels[0])
