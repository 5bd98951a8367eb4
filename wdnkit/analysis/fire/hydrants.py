"""Tests every hydrant against the fire requirement."""

from __future__ import annotations

from contextlib import closing

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.burning import changes_in_a_fire
from wdnkit.analysis.fire.confirming import answer_all
from wdnkit.analysis.fire.fire_flow import FireFlow, weakest_first
from wdnkit.analysis.fire.holding_pipes import Upstream, ranked_pipes
from wdnkit.analysis.fire.hydrant_curves import hydrant_curve
from wdnkit.analysis.fire.hydrant_notices import notices_before_the_fire, notices_on_answers, notices_on_tanks
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import FireMargins
from wdnkit.analysis.fire.one_hydrant import FireJob, HydrantAnswer, HydrantRow
from wdnkit.analysis.fire.requirement import FireRequirement, Hydrant
from wdnkit.analysis.fire.storage import Endurance, StorageJob
from wdnkit.analysis.fire.storage_screen import storage_screen
from wdnkit.analysis.workers import Workers, sweep
from wdnkit.choices import Engine
from wdnkit.errors import Notice
from wdnkit.network.model import Network
from wdnkit.solvers.control_rules import needs_a_solve, rules_in_force
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.state_memory import remembers_states

MOST_IN_DETAIL = 25  # curves take many solves each, and more would not be read
MOST_UNSCREENED = 100  # up to this many hydrants, running every fire through its duration takes only seconds


def sweep_hydrants(
    network: Network,
    requirement: FireRequirement,
    workers: Workers,
    *,
    max_flow_lps: float,
    with_curves: bool,
    engine: Engine = Engine.EPANET,
    running: Network | None = None,
) -> FireFlow:
    """`network` has its scenario applied, without the fire. The search for available flow stops at `max_flow_lps`.

    `running` is the network to follow through a duration, if `network` has its clock stopped.
    """
    running = network if running is None else running
    with closing(Steady(network, engine)) as steady:
        job = _fire_job(steady, network, running, requirement, max_flow_lps)
        answers, check, on_solver = answer_all(job, requirement.hydrants, workers, steady)
    rows = {hydrant: _with_worst_pipe(answer, network) for hydrant, answer in answers.items()}
    already_failing = _already_failing(job, answers)
    notices = [*network.notices, *job.before.notices, *notices_before_the_fire(job, requirement, already_failing)]
    if job.starts_cold and check is None:
        message = "Pumps or controls here can settle in more than one state, so every trial starts cold."
        notices.append(Notice("cold_starts", "info", f"{message} That is slower."))

    tanks = pd.DataFrame()
    if requirement.duration_s and network.tanks.empty:
        notices.append(Notice("no_tanks", "info", "The model has no tanks, so there is no storage to run out."))
    if requirement.duration_s and changes_in_a_fire(running):
        storage_job = StorageJob(running, job.margins, requirement.duration_s, engine)
        endurances = _through_the_duration(storage_job, answers, rows, workers)
        rows.update({hydrant: endurance.row for hydrant, endurance in endurances.items()})
        tanks = _stacked([endurance.tanks for endurance in endurances.values()])
        notices += notices_on_tanks(_table(rows), tanks)
    table = _table(rows)
    notices += [*notices_on_answers(table, answers), *on_solver]

    curves = []
    if with_curves:
        weakest = _weakest_with_an_answer(rows)
        if len(weakest) > MOST_IN_DETAIL:
            message = f"Curves are worked out for the {MOST_IN_DETAIL} weakest hydrants. Name nodes to choose others."
            notices.append(Notice("some_in_detail", "info", message))
        curves = [hydrant_curve(job, hydrant, rows[hydrant].hydrant_only_lps) for hydrant in weakest[:MOST_IN_DETAIL]]

    return FireFlow(
        hydrants=table,
        already_low=_already_low(job),
        curves=_stacked(curves),
        tanks=tanks,
        residual_m=float(np.median(requirement.residual_m)),
        max_flow_lps=max_flow_lps,
        network=network,
        notices=tuple(notices),
        already_failing=already_failing,
        duration_s=requirement.duration_s,
        pipes=ranked_pipes(network, {hydrant.label: answer.holding for hydrant, answer in answers.items()}),
        confirmation=check,
    )


def _fire_job(
    steady: Steady, network: Network, running: Network, requirement: FireRequirement, max_flow_lps: float
) -> FireJob:
    before = steady.solve()
    starts_cold = remembers_states(network, steady.graph) or steady.has_stalled_pump()
    margins = FireMargins(network, requirement, before)
    screen = None
    if requirement.duration_s and not starts_cold and not margins.watches_pipes:  # the screen bounds only heads
        screen = storage_screen(running, requirement.duration_s)
    upstream = Upstream(network, steady.graph)
    state_jumps = _a_fire_can_switch(network)
    return FireJob(network, before, margins, upstream, max_flow_lps, starts_cold, steady.engine, screen, state_jumps)


def _with_worst_pipe(answer: HydrantAnswer, network: Network) -> HydrantRow:
    if not answer.holding:
        return answer.row
    return answer.row._replace(held_back_by=network.pipes.index[answer.holding[0].pipe])


def _a_fire_can_switch(network: Network) -> bool:
    on_pressure = any(control.node in network.junctions.index for control in network.controls)
    return on_pressure or any(needs_a_solve(rule, network) for rule in rules_in_force(network))


def _through_the_duration(
    job: StorageJob, answers: dict[Hydrant, HydrantAnswer], rows: dict[Hydrant, HydrantRow], workers: Workers
) -> dict[Hydrant, Endurance]:
    """Among many hydrants, it leaves out those that fail at once and those whose storage is sure to do."""
    weakest = _weakest_with_an_answer(rows)
    shown = set(weakest if len(weakest) <= MOST_UNSCREENED else weakest[:MOST_IN_DETAIL])
    items = []
    for hydrant, answer in answers.items():
        is_in_doubt = answer.row.passes and not answer.storage_is_ample
        if is_in_doubt or hydrant in shown:
            items.append((hydrant, rows[hydrant]))
    endurances = sweep(job, items, workers)
    return {hydrant: endurance for (hydrant, _), endurance in zip(items, endurances)}


def _table(rows: dict[Hydrant, HydrantRow]) -> pd.DataFrame:
    labels = pd.Index([hydrant.label for hydrant in rows], dtype=object, name="id")
    return pd.DataFrame(list(rows.values()), labels, HydrantRow._fields)


def _already_low(job: FireJob) -> pd.DataFrame:
    junctions = job.network.junctions
    pressure_m = job.before.head_m[: len(junctions)] - junctions.elevation_m
    return pressure_m.iloc[job.margins.already_low].rename("pressure_m").to_frame()


def _already_failing(job: FireJob, answers: dict[Hydrant, HydrantAnswer]) -> pd.DataFrame:
    """Each limit that is broken before any fire, with the first hydrant whose fire does not cure it."""
    first_hydrant: dict[int, str] = {}
    for hydrant, answer in answers.items():
        for position in answer.still_broken.tolist():
            first_hydrant.setdefault(position, hydrant.label)
    rows = []
    for position, label in sorted(first_hydrant.items()):
        broken = job.margins.already_broken[position]
        rows.append((broken.element, broken.limited_by.value, label))
    return pd.DataFrame(rows, columns=["element", "limited_by", "hydrant"]).drop_duplicates(["element", "limited_by"])


def _weakest_with_an_answer(rows: dict[Hydrant, HydrantRow]) -> list[Hydrant]:
    table = _table(rows)
    by_label = {hydrant.label: hydrant for hydrant in rows}
    without_flow = (table.limited_by == LimitedBy.ISOLATED.value) | table.available_lps.isna()
    return [by_label[label] for label in weakest_first(table[~without_flow]).index]


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
