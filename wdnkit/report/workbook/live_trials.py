"""The Hardy Cross trials as a workbook's formulas will give them, so that each formula's value can be stored."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from wdnkit.solvers.hardy_cross import textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit, Terms
from wdnkit.solvers.hardy_cross.skeleton import Skeleton, loop_matrix
from wdnkit.solvers.hardy_cross.worksheet import Worksheet

_TOLERANCE_M3S = 1e-6  # the last decimal that a flow in L/s shows
_MOST_TRIALS = 150  # a sheet that needs more is too long to be of use
# The reader's own guesses may converge more slowly, so a sheet has twice the trials needed and some spare.
_SPARE_TRIALS = 15
_MOST_TRIALS_WITH_SPARES = 180
_LEAST_FITTED_FLOW_M3S = 1e-6  # keeps the K of an idle pump or valve finite


class LiveTrials(NamedTuple):
    """`sheet` has the trials, spare ones included. By link: the flow after the last, and a pump's or valve's lift."""

    sheet: Worksheet
    final_flow_m3s: np.ndarray
    lift_m: np.ndarray


class FreeGuesses(NamedTuple):
    """The links whose flows continuity leaves free, and for each what a unit more in it does to every flow."""

    links: np.ndarray
    effects: np.ndarray


class _Parabolas:
    """A circuit's losses with each pump or valve as h = K Q^2 - lift, touching its true curve at the answer."""

    def __init__(self, circuit: Circuit, answer: np.ndarray) -> None:
        self.circuit = circuit
        self.has_curve = np.isnan(circuit.terms(circuit.typical).k)
        loss, slope = circuit.loss(answer)
        self.k = slope / (2 * np.maximum(np.abs(answer), _LEAST_FITTED_FLOW_M3S))
        self.lift = np.where(self.has_curve, self.k * answer * np.abs(answer) - loss, 0.0)

    def loss(self, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        true_loss, true_slope = self.circuit.loss(flow)
        loss = np.where(self.has_curve, self.k * flow * np.abs(flow) - self.lift, true_loss)
        slope = np.where(self.has_curve, 2 * self.k * np.abs(flow), true_slope)
        return loss, slope

    def terms(self, flow: np.ndarray) -> Terms:
        terms = self.circuit.terms(flow)
        return terms._replace(
            k=np.where(self.has_curve, self.k, terms.k),
            n=np.where(self.has_curve, 2.0, terms.n),
            minor=np.where(self.has_curve, 0.0, terms.minor),
        )


def live_trials(sheet: Worksheet) -> LiveTrials | None:
    """With corrections as in the sheet, or failing that loop by loop. None if neither converges."""
    parabolas = _Parabolas(sheet.problem.circuit, sheet.flow)
    circuit = replace(sheet.problem.circuit, loss=parabolas.loss, terms=parabolas.terms)
    fitted = replace(sheet, problem=replace(sheet.problem, circuit=circuit))
    for corrections in dict.fromkeys([sheet.corrections, "loop-by-loop"]):
        attempt = replace(fitted, corrections=corrections)
        with np.errstate(all="ignore"):
            needed = _iterate(attempt, tolerance=_TOLERANCE_M3S, most_trials=_MOST_TRIALS)
        if needed.converged:
            number = min(2 * len(needed.trials) + _SPARE_TRIALS, _MOST_TRIALS_WITH_SPARES)
            with_spares = _iterate(attempt, tolerance=0, most_trials=number)
            return LiveTrials(replace(attempt, trials=with_spares.trials), with_spares.flow, parabolas.lift)
    return None


def _iterate(sheet: Worksheet, *, tolerance: float, most_trials: int) -> textbook.Trials:
    """From the sheet's first guesses."""
    guesses = sheet.trials[0].flow
    return textbook.iterate(
        circuit=sheet.problem.circuit,
        loops=loop_matrix(list(sheet.paths.values()), len(guesses)),
        flow=guesses,
        together=sheet.corrections == "together",
        tolerance=tolerance,
        most_trials=most_trials,
    )


def free_guesses(circuit: Circuit) -> FreeGuesses:
    """The links left out of a spanning tree. It is grown from the last link, so that the first ones are free."""
    skeleton = circuit.skeleton
    link_count = len(circuit.start)
    joined = DisjointSet(range(skeleton.ground + 1))
    in_tree = np.zeros(link_count, dtype=bool)
    for link in reversed(range(link_count)):
        in_tree[link] = joined.merge(int(skeleton.start[link]), int(skeleton.end[link]))
    tree = Skeleton(circuit.start[in_tree], circuit.end[in_tree], circuit.fixed)
    effects = np.eye(link_count)[~in_tree]
    for effect in effects:
        effect[in_tree] = tree.balanced(effect[in_tree], -circuit.arriving(effect)).round()
    return FreeGuesses(np.flatnonzero(~in_tree), effects)
