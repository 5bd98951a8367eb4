"""The Hardy Cross trials as a workbook's formulas will give them, so that each formula's value can be stored."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wdnkit.report.workbook.given_data import GivenData
from wdnkit.report.workbook.live_cells import decimals_for
from wdnkit.solvers.hardy_cross import textbook
from wdnkit.solvers.hardy_cross.circuit import Circuit, LossAndSlope, Trial
from wdnkit.solvers.hardy_cross.skeleton import loop_matrix
from wdnkit.solvers.hardy_cross.textbook import Corrections
from wdnkit.solvers.hardy_cross.worksheet import Worksheet

_MOST_TRIALS = 150  # a sheet that needs more is too long to be of use
# An edit may slow the corrections, so a sheet has twice the trials needed and some spare. A small one has more,
# since a narrow pipe between two loops can take five times as many.
_SPARE_TRIALS = 15
_MOST_TRIALS_WITH_SPARES = 180
_AMPLE_TRIALS = 100
_ROWS_OF_A_SMALL_SHEET = 1000


class Rounding(NamedTuple):
    """How many decimals each quantity shows, in the worksheet's units. Cells hold the whole number."""

    flow: int
    head: int
    slope: int

    @property
    def correction(self) -> int:
        return self.flow + 1

    @property
    def flow_tolerance(self) -> float:
        """Half of the last digit shown."""
        return 0.5 * 10.0**-self.flow

    @property
    def head_tolerance(self) -> float:
        return 0.5 * 10.0**-self.head


class LiveTrials(NamedTuple):
    """`circuit` has the curves that the cells hold. The `trials` after the first `needed` are spare."""

    circuit: Circuit
    corrections: Corrections
    trials: list[Trial]
    needed: int
    final_flow: np.ndarray
    rounding: Rounding


def live_trials(sheet: Worksheet, data: GivenData) -> LiveTrials | None:
    """With corrections as in the sheet, or failing that loop by loop. None if neither converges."""
    circuit = replace(data.circuit, loss=partial(_loss_as_in_cells, data))
    rounding = _rounding(sheet)
    for corrections in dict.fromkeys([Corrections(sheet.corrections), Corrections.LOOP_BY_LOOP]):
        iterate = partial(
            textbook.iterate,
            circuit,
            loop_matrix(list(sheet.paths.values()), circuit.link_count),
            sheet.trials[0].flow,
            together=corrections is Corrections.TOGETHER,
        )
        with np.errstate(all="ignore"):
            enough = iterate(tolerance=rounding.flow_tolerance * data.own.flow_m3s, most_trials=_MOST_TRIALS)
        if not enough.converged:
            continue
        stops_by_rule = sheet.stopped_flow is not None and corrections == sheet.corrections
        needed = len(sheet.trials) if stops_by_rule else len(enough.trials)
        with_spares = iterate(tolerance=0, most_trials=_trial_count(sheet, max(needed, len(enough.trials))))
        last_sum_h = with_spares.trials[-1].sum_h
        assert last_sum_h is not None
        if np.abs(last_sum_h).max() < rounding.head_tolerance * data.own.length_m:
            return LiveTrials(circuit, corrections, with_spares.trials, needed, with_spares.flow, rounding)
    return None


def _trial_count(sheet: Worksheet, needed: int) -> int:
    rows_in_a_trial = sum(len(path) + 1 for path in sheet.paths.values())
    ample = min(_AMPLE_TRIALS, _ROWS_OF_A_SMALL_SHEET // rows_in_a_trial)
    return max(min(2 * needed + _SPARE_TRIALS, _MOST_TRIALS_WITH_SPARES), ample)


def _loss_as_in_cells(data: GivenData, flow: np.ndarray) -> LossAndSlope:
    loss, slope = data.circuit.loss(flow)
    for link, given in enumerate(data.links):
        if given.curve and not given.is_pipe:
            loss[link], slope[link] = given.curve.loss(float(flow[link]))
    return loss, slope


def _rounding(sheet: Worksheet) -> Rounding:
    """By the answer: its largest flow, its largest loss in a pipe, and its smallest sum of n h/Q."""
    circuit = sheet.problem.circuit
    own = sheet.problem.shown_units
    flow = sheet.flow
    _, slope = circuit.textbook_loss(flow)
    pipe_loss = np.where(np.isnan(sheet.terms.n), 0.0, circuit.pipe_loss(flow))
    least_sum = min(sum(slope[link] for link, _ in path) for path in sheet.paths.values())
    return Rounding(
        flow=max(decimals_for(np.abs(flow).max() / own.flow_m3s), 1),
        head=max(decimals_for(np.abs(pipe_loss).max() / own.length_m), 1),
        slope=decimals_for(least_sum * own.flow_m3s / own.length_m),
    )
