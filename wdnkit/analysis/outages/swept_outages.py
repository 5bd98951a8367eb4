"""Takes many outages at once on the sweep solver, and has the engine confirm them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.analysis import sweep_checks
from wdnkit.analysis.outages.closures import Closure, ClosureJob, Consequences, NoAnswer
from wdnkit.analysis.sweep_checks import SweepCheck, Unconfirmed, flows_agree, pressures_agree
from wdnkit.analysis.workers import Workers, sweep, sweep_in_batches
from wdnkit.choices import SweepSolver
from wdnkit.errors import Notice
from wdnkit.solvers.result import NOTHING_LPS, State
from wdnkit.solvers.sweep.model_tables import HeadLimits, model_tables
from wdnkit.solvers.sweep.not_modelled import NotModelled
from wdnkit.solvers.sweep.records import Keep
from wdnkit.solvers.sweep.sweep_plan import SweepPlan
from wdnkit.solvers.sweep.sweeper import batch_size, get_ready, new_cases, solve_cases
from wdnkit.units import LITRE

_SWEEPS_SHARE_OF_THE_BAR = 0.6
_CLOSE_CALL_M = 0.005  # the engine decides an outage that passes or fails by less


class Rows(NamedTuple):
    """`check` is None if the engine gave them all."""

    rows: list[Consequences | NoAnswer]
    check: SweepCheck | None = None
    notices: Sequence[Notice] = ()


class _Swept(NamedTuple):
    """`borderline` are the junctions so near their limit that two solvers may list them differently."""

    row: Consequences
    is_close_call: bool
    borderline: list[str]


def take_all(job: ClosureJob, closures: list[Closure], before: State, workers: Workers) -> Rows:
    notices = []
    if sweep_checks.is_worth_sweeping(len(closures), job.network, workers) and closures:
        try:
            return _swept_and_confirmed(job, closures, before, workers)
        except (NotModelled, Unconfirmed) as reason:
            notices.append(sweep_checks.fallback_notice(reason, "outage"))
    return Rows(sweep(job, closures, workers), None, notices)


class _SweptOutages:
    """A job whose items are batches of closures. It keeps nothing between them, so it is its own worker."""

    def __init__(self, job: ClosureJob, before: State) -> None:
        network = job.network
        if network.options.standing:
            raise NotModelled("standing pressures, where nothing is drawn")
        self._job = job
        self._before = before
        # Any pipe may be the one that is out, so none is merged with another.
        junctions = slice(len(network.junctions))
        plan = SweepPlan(network, kept=range(junctions.stop))
        limits = HeadLimits.none(junctions.stop, len(network.pipes))
        self.model = model_tables(plan, before, limits._replace(matters=~limits.matters))
        self._link_of = {label: link for link, label in enumerate(plan.graph.link_ids.tolist())}
        self._shut_links = plan.shut_links(np.arange(len(self._link_of)))
        self._demand = plan.losses.demand[junctions]
        # An outage that cuts off an inflow, or the gauge of a control, sets off more than the solver follows.
        self._needs_engine_if_cut_off = (self._demand < 0) & ~np.isnan(before.head_m[junctions])
        self._needs_engine_if_cut_off[self.model.core["node"][self.model.controls["core"]]] = True
        # The engine's network loses the leaks of a pipe that is out.
        self._leaking = set(network.pipes.index[network.pipes.leak_area + network.pipes.leak_expansion > 0])
        self._left_out_demand = plan.losses.pressure_driven_demand[~plan.is_supplied[junctions]].sum()

    def worker(self) -> _SweptOutages:
        return self

    def restart(self) -> None:
        pass

    def row(self, closures: Sequence[Closure], keep_going: Callable[[], None]) -> list[_Swept | None]:
        """None for each that is left to the engine."""
        links = [[self._link_of[label] for label in closure.links + closure.boundary_links] for closure in closures]
        last = np.cumsum([len(own) for own in links])
        cases = new_cases(len(links), first_shut=np.r_[0, last[:-1]], last_shut=last, keeps_state=Keep.ALWAYS)
        batch = solve_cases(self.model, cases, keep_going, self._shut_links[np.concatenate(links)])
        rows: list[_Swept | None] = []
        for closure, answer, head_m, flow in zip(closures, batch.answers, batch.head, batch.flow):
            is_cut_off = np.isnan(head_m[: len(self._demand)])
            is_sure = answer["is_settled"] and answer["control_gap"] > _CLOSE_CALL_M
            if not is_sure or self._needs_engine_if_cut_off[is_cut_off].any() or self._leaking & set(closure.links):
                rows.append(None)
                continue
            unserved = np.maximum(self._demand[is_cut_off], 0).sum() + answer["unserved"] + self._left_out_demand
            unserved_lps = float(unserved / LITRE)
            rows.append(self._swept(head_m, flow / LITRE, unserved_lps if unserved_lps > NOTHING_LPS else 0.0))
        return rows

    def _swept(self, head_m: np.ndarray, flow_lps: np.ndarray, unserved_lps: float) -> _Swept:
        job = self._job
        row = job.consequences(head_m, flow_lps, unserved_lps)._replace(solver=SweepSolver.SWEEP.value)
        margin_m = job.margins_m(head_m, flow_lps)
        has_moved = np.abs(head_m - self._before.head_m)[: len(margin_m)] > np.abs(margin_m) / 2
        is_near = np.abs(margin_m) < sweep_checks.PRESSURE_M
        is_close = is_near & has_moved & (np.abs(margin_m) < _CLOSE_CALL_M)
        fails_clearly = (margin_m[~job.already_low] <= -_CLOSE_CALL_M).any()
        return _Swept(row, bool(is_close.any() and not fails_clearly), job.labels[is_near].tolist())


def _swept_and_confirmed(job: ClosureJob, closures: list[Closure], before: State, workers: Workers) -> Rows:
    solver = _SweptOutages(job, before)
    get_ready(solver.model, before, sweep_checks.say_compiling)
    first_part, last_part = workers.in_two_parts(_SWEEPS_SHARE_OF_THE_BAR, len(closures))
    found = sweep_in_batches(solver, closures, batch_size(solver.model), first_part)
    swept = {place: one for place, one in enumerate(found) if one}

    to_confirm = set(swept) if workers.confirms_all else _worth_confirming(swept)
    for_engine = [place for place, one in enumerate(found) if one is None or place in to_confirm]
    rows = dict(zip(for_engine, sweep(job, [closures[place] for place in for_engine], last_part)))
    flows_lps = [0.0]
    pressures_m = [0.0]
    for place in sorted(to_confirm):
        own = swept[place].row
        engines = _confirmed(job, closures[place], swept[place], rows[place])
        flows_lps.append(abs(own.unserved_lps - engines.unserved_lps))
        pressures_m.append(float(np.nan_to_num(abs(own.lowest_pressure_m - engines.lowest_pressure_m))))
        rows[place] = (engines if swept[place].is_close_call else own)._replace(confirmed=True)

    of_sweep = sum(not one.is_close_call for one in swept.values())
    check = SweepCheck(of_sweep, len(closures) - of_sweep, len(to_confirm), max(flows_lps), max(pressures_m))
    in_order = [rows[place] if place in rows else swept[place].row for place in range(len(closures))]
    return Rows(in_order, check, [check.notice("outage", job.network)])


def _worth_confirming(swept: dict[int, _Swept]) -> set[int]:
    """The worst by unserved demand and by low pressure, the close calls, and a sample of the rest."""
    half = sweep_checks.WORST_CONFIRMED // 2
    chosen = set(sorted(swept, key=lambda place: -swept[place].row.unserved_lps)[:half])
    chosen.update(sorted(swept, key=lambda place: -swept[place].row.newly_low)[:half])
    chosen.update(place for place, one in swept.items() if one.is_close_call)
    return chosen.union(sweep_checks.sample_of([place for place in swept if place not in chosen]))


def _confirmed(job: ClosureJob, closure: Closure, swept: _Swept, engines: Consequences | NoAnswer) -> Consequences:
    """The engine's row. Its quick solve has errors of its own, so its most careful one has the last word."""
    if isinstance(engines, NoAnswer) or _difference(job, swept, engines):
        engines = job.on_a_fresh_engine(closure, settles_fully=True)
    place = f"with {closure.links[0]} out it found"
    if isinstance(engines, NoAnswer):
        raise Unconfirmed(f"{place} an answer, and EPANET none")
    if difference := _difference(job, swept, engines):
        raise Unconfirmed(f"{place} {difference} than EPANET")
    return engines


def _difference(job: ClosureJob, swept: _Swept, engines: Consequences) -> str | None:
    own = swept.row
    if own.isolated_nodes != engines.isolated_nodes:
        return "other junctions cut off"
    if not flows_agree(own.unserved_lps, engines.unserved_lps):
        return "another unserved demand"
    if set(own.low_pressure_nodes).symmetric_difference(engines.low_pressure_nodes).difference(swept.borderline):
        return "other junctions too low"
    if engines.lowest_node is None or {own.lowest_node, engines.lowest_node} & set(swept.borderline):
        return None
    before_m = job.before_m[job.network.junctions.index.get_loc(engines.lowest_node)]
    if not pressures_agree(own.lowest_pressure_m, engines.lowest_pressure_m, before_m):
        return "another lowest pressure"
    return None
