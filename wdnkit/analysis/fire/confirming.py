"""Shares the hydrants between the sweep solver and the engine, which stays the judge."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnkit.analysis import sweep_checks
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.one_hydrant import FireJob, FireWorker, HydrantAnswer, HydrantRow
from wdnkit.analysis.fire.requirement import Hydrant
from wdnkit.analysis.fire.swept_hydrants import SweptAnswer, SweptHydrants
from wdnkit.analysis.sweep_checks import SweepCheck, Unconfirmed, flows_agree, pressures_agree
from wdnkit.analysis.workers import Workers, sweep, sweep_beside, sweep_in_batches
from wdnkit.errors import Notice
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.sweeper import batch_size, get_ready
from wdnkit.solvers.sweep.workspace import LANES

_SWEEPS_SHARE_OF_THE_BAR = 0.8


class Answers(NamedTuple):
    """`check` is None if the engine gave them all."""

    by_hydrant: dict[Hydrant, HydrantAnswer]
    check: SweepCheck | None = None
    notices: Sequence[Notice] = ()


class _EnginesPart(NamedTuple):
    """The engine's job beside the sweep solver. Each item is a hydrant, and the row to confirm if there is one."""

    job: FireJob

    def worker(self) -> _Confirmer:
        return _Confirmer(self.job.worker())


class _Confirmer(NamedTuple):
    tester: FireWorker

    def restart(self) -> None:
        self.tester.restart()

    def row(self, item: tuple[Hydrant, HydrantRow | None], keep_going: Callable[[], None]) -> HydrantAnswer:
        hydrant, guess = item
        return self.tester.row(hydrant, keep_going, guess)


def answer_all(job: FireJob, hydrants: Sequence[Hydrant], workers: Workers, engine: Steady) -> Answers:
    """`engine` is open on the job's network."""
    notices = []
    if sweep_checks.is_worth_sweeping(len(hydrants), job.network, workers):
        try:
            return _swept_and_confirmed(job, hydrants, workers, FireWorker(job, engine))
        except (NotModelled, Unconfirmed) as reason:
            notices.append(sweep_checks.fallback_notice(reason, "hydrant"))
    return Answers(dict(zip(hydrants, sweep(job, hydrants, workers))), None, notices)


def _swept_and_confirmed(job: FireJob, hydrants: Sequence[Hydrant], workers: Workers, at_hand: FireWorker) -> Answers:
    solver = SweptHydrants(job)
    taken = [hydrant for hydrant in hydrants if solver.takes(hydrant)]
    if not taken:
        raise NotModelled("hydrants that flow together, or that are cut off")
    get_ready(solver.model, job.before, sweep_checks.say_compiling)
    first_part, last_part = workers.in_two_parts(_SWEEPS_SHARE_OF_THE_BAR, len(hydrants))
    found = sweep_in_batches(solver, taken, batch_size(solver.model), first_part)
    swept = {hydrant: one for hydrant, one in zip(taken, found) if one}

    # In the model's own order, so that the order in which hydrants are named changes nothing.
    to_confirm = set(swept) if workers.confirms_all else _worth_confirming(swept)
    for_engine = sorted((set(hydrants) - set(swept)) | to_confirm, key=lambda hydrant: hydrant.junctions)
    guesses = {hydrant: one.answer.row for hydrant, one in swept.items() if not one.is_close_call}
    items = [(hydrant, guesses.get(hydrant)) for hydrant in for_engine]
    engines = dict(zip(for_engine, sweep_beside(_Confirmer(at_hand), _EnginesPart(job), items, last_part)))
    # One that fails clearly may be too far beyond its pipes for the engine to solve. That is no disagreement.
    failing = {hydrant for hydrant, row in guesses.items() if not row.passes}
    to_confirm -= {hydrant for hydrant in to_confirm & failing if np.isnan(engines[hydrant].row.residual_pressure_m)}
    for hydrant in for_engine:
        if hydrant in to_confirm and _difference(swept[hydrant], engines[hydrant].row, job):
            engines[hydrant] = _settled(job, hydrant, swept[hydrant])

    answers = {}
    for hydrant in hydrants:
        answer = swept[hydrant].answer if hydrant in guesses else engines[hydrant]
        if hydrant in to_confirm:
            answer = answer._replace(row=answer.row._replace(confirmed=True))
        answers[hydrant] = answer
    _find_what_stays_broken(job, solver, answers, list(guesses))
    pairs = [(swept[hydrant].answer.row, engines[hydrant].row) for hydrant in to_confirm]
    check = _check(pairs, len(guesses), len(hydrants))
    return Answers(answers, check, [check.notice("hydrant", job.network)])


def _worth_confirming(swept: dict[Hydrant, SweptAnswer]) -> set[Hydrant]:
    """The weakest that give any water, the close calls, and a sample of the rest."""

    def weakness(hydrant: Hydrant) -> tuple[bool, float, tuple[int, ...]]:
        row = swept[hydrant].answer.row
        return not row.available_lps, row.available_lps / row.needed_lps, hydrant.junctions

    chosen = set(sorted(swept, key=weakness)[: sweep_checks.WORST_CONFIRMED])
    chosen.update(hydrant for hydrant, one in swept.items() if one.is_close_call)
    rest = {hydrant.junctions[0]: hydrant for hydrant in swept if hydrant not in chosen}
    return chosen | {rest[junction] for junction in sweep_checks.sample_of(list(rest))}


def _difference(swept: SweptAnswer, engines: HydrantRow, job: FireJob) -> str | None:
    """In words. In a close call the two may fall on either side of the need."""
    own = swept.answer.row
    if np.isnan(engines.available_lps) or np.isnan(engines.residual_pressure_m):
        return "an answer, and EPANET none"
    display = job.network.display()
    for column, words in (("available_lps", "an available flow"), ("hydrant_only_lps", "a flow by the hydrant alone")):
        flows_lps = (getattr(own, column), getattr(engines, column))
        gave_up_below = engines.limited_by == LimitedBy.NO_ANSWER and flows_lps[1] < flows_lps[0]
        if not flows_agree(*flows_lps) and not gave_up_below:
            return "{} of {}, and EPANET {}".format(words, *(display.text(flow, "flow") for flow in flows_lps))
    residuals_m = (own.residual_pressure_m, engines.residual_pressure_m)
    if not pressures_agree(*residuals_m, own.static_pressure_m):
        return "a residual of {}, and EPANET {}".format(*(display.text(one, "pressure") for one in residuals_m))
    if own.passes != engines.passes and not swept.is_close_call:
        return "a pass, and EPANET a failure" if own.passes else "a failure, and EPANET a pass"
    return None


def _settled(job: FireJob, hydrant: Hydrant, swept: SweptAnswer) -> HydrantAnswer:
    """The engine's quick search has errors of its own, so its most careful one has the last word."""
    worker = replace(job, settles_fully=True).worker()
    answer = worker.row(hydrant, lambda: None, swept.answer.row)
    worker.close()
    if difference := _difference(swept, answer.row, job):
        raise Unconfirmed(f"at {hydrant.label} it found {difference}")
    return answer


def _check(pairs: list[tuple[HydrantRow, HydrantRow]], swept: int, hydrant_count: int) -> SweepCheck:
    flows_lps = [abs(own.available_lps - engines.available_lps) for own, engines in pairs]
    pressures_m = [abs(own.residual_pressure_m - engines.residual_pressure_m) for own, engines in pairs]
    return SweepCheck(swept, hydrant_count - swept, len(pairs), max(flows_lps, default=0), max(pressures_m, default=0))


def _find_what_stays_broken(
    job: FireJob, solver: SweptHydrants, answers: dict[Hydrant, HydrantAnswer], waiting: list[Hydrant]
) -> None:
    """Only the first fire that leaves a limit broken is named, and that is nearly always the first of all."""
    margins = job.margins
    unseen = set(range(len(margins.already_broken)))
    size = LANES
    while unseen and waiting:
        batch, waiting = waiting[:size], waiting[size:]
        for hydrant, state in zip(batch, solver.states(batch)):
            still_broken = np.flatnonzero(margins.of_already_broken(margins.readings(state)) < 0)
            if not unseen.isdisjoint(still_broken.tolist()):
                answers[hydrant] = answers[hydrant]._replace(still_broken=still_broken)
                unseen.difference_update(still_broken.tolist())
        size = batch_size(solver.model)
