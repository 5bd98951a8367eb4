"""The flows that the first trial starts from. They must satisfy continuity, which the corrections then keep."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array
from scipy.sparse.linalg import spsolve

from wdnkit.errors import InputError, Notice
from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.own_units import OwnUnits
from wdnkit.solvers.hardy_cross.skeleton import Skeleton, with_datums
from wdnkit.units import LITRE, SI

_CONTINUITY_TOLERANCE = 1e-5  # of the largest flow: room for guesses that were rounded to about six digits
_GUESS_DIGITS = 2  # as a person would guess
_NO_FLOW = 1e-12  # m3/s: less is round-off
_LEAST_RESISTANCE = 1e-6  # m per m3/s, so that a link which loses nothing can be divided by
_SIZING_ROUNDS = 6  # each about halves the orders of magnitude by which the flows are out
_LEAST_SHARE = 0.02  # of the largest flow: a pipe that is taken to carry less would seem to have no resistance
_MOST_NODES_NAMED = 8  # to keep the message to a line or two


def starting_flows(
    circuit: Circuit,
    guesses: np.ndarray | None = None,
    datum_only: np.ndarray | None = None,
    own: OwnUnits | None = None,
) -> np.ndarray:
    """Round flows that satisfy continuity and keep the guesses, which are NaN where none is given.

    `datum_only` marks fixed heads that supply nothing, so that continuity holds there too. With the `own` units of a
    worksheet, the flows are ones that a person would guess: round in those units, and of the size that the heads drive.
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
    shown = own or OwnUnits.of_display(SI)
    tolerance = _CONTINUITY_TOLERANCE * largest_flow
    _refuse_broken_continuity(circuit, piece, floating, shortfall, shown, tolerance=tolerance)

    if unguessed.any():
        anchored = with_datums(sources, piece, floating)
        estimate = _linear_flows(circuit, unguessed, anchored, shortfall, circuit.typical)
        if own and _is_driven_by_heads(circuit):
            estimate = _resized(estimate, circuit, unguessed, anchored, shortfall)
        rounded = np.array([_rounded(value, shown.flow_m3s) for value in estimate.tolist()])
        flow[unguessed] = Skeleton(start, end, anchored).balanced(rounded, shortfall)
    return circuit.skeleton.balanced(flow, circuit.demand)


def _rounded(flow: float, unit_m3s: float) -> float:
    if abs(flow) <= _NO_FLOW:
        return 0.0
    return float(f"{flow / unit_m3s:.{_GUESS_DIGITS}g}") * unit_m3s


def _is_driven_by_heads(circuit: Circuit) -> bool:
    """Whether reservoirs or pumps in pipes, and not the demands alone, decide how much flows through plain pipes."""
    has_only_pipes = not np.isnan(circuit.terms(circuit.typical).n).any()
    ends = np.r_[circuit.start, circuit.end]
    heads = np.unique(circuit.fixed_head[ends[circuit.fixed[ends]]])
    return has_only_pipes and (len(heads) > 1 or bool(circuit.pumps))


def _resized(
    estimate: np.ndarray, circuit: Circuit, links: np.ndarray, anchored: np.ndarray, demand: np.ndarray
) -> np.ndarray:
    """A straight line drawn at too small a flow gives too large a one, so the next is drawn between the two."""
    drawn_at = circuit.typical.copy()
    for _ in range(_SIZING_ROUNDS):
        least = max(_LEAST_SHARE * np.abs(estimate).max(), _NO_FLOW)
        between = np.sqrt(np.abs(drawn_at[links]) * np.maximum(np.abs(estimate), least))
        drawn_at[links] = np.copysign(between, estimate)
        estimate = _linear_flows(circuit, links, anchored, demand, drawn_at)
    return estimate


def _linear_flows(
    circuit: Circuit, links: np.ndarray, anchored: np.ndarray, demand: np.ndarray, drawn_at: np.ndarray
) -> np.ndarray:
    """The flows in the marked links if each one's loss were a straight line, h = R Q - lift, `drawn_at` some flow.

    With A the incidence matrix of the free nodes and H their heads, Q = (A H + push) / R, where the push is a pump's
    lift plus the fixed heads. Continuity, A' Q = -demand, then gives (A' R^-1 A) H = -demand - A' (push / R).
    """
    loss, slope = circuit.loss(drawn_at)
    pump_loss, pump_slope = circuit.pump_loss(drawn_at)
    secant = (loss - pump_loss) / drawn_at
    is_pump = secant < 0
    resistance = np.where(is_pump, slope, secant + pump_slope)
    push = np.where(is_pump, slope * drawn_at - loss, pump_slope * drawn_at - pump_loss)[links]
    resistance = np.maximum(resistance, _LEAST_RESISTANCE)[links]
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
    circuit: Circuit, piece: np.ndarray, floating: np.ndarray, shortfall: np.ndarray, own: OwnUnits, *, tolerance: float
) -> None:
    piece_shortfall = np.bincount(piece, shortfall)
    unbalanced = floating & (np.abs(piece_shortfall[piece]) > tolerance)
    notices = []
    for number in np.unique(piece[unbalanced]):
        labels = [circuit.node_ids[node] for node in np.flatnonzero(piece == number).tolist()]
        notices.append(_continuity_notice(labels, float(piece_shortfall[number]), own))
    if notices:
        raise InputError(notices)


def _continuity_notice(labels: list[str], shortfall: float, own: OwnUnits) -> Notice:
    named = ", ".join(labels[:_MOST_NODES_NAMED])
    place = f"node {named}" if len(labels) == 1 else f"nodes {named} together"
    amount = own.flow_text(abs(shortfall), 5)
    direction = "leaves than arrives" if shortfall > 0 else "arrives than leaves"
    message = f"the guesses break continuity at {place}: {amount} more {direction}. Change a guess there."
    return Notice("continuity", "error", message, labels[0])
