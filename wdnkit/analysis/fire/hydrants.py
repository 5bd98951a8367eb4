"""Tests every hydrant against the fire requirement."""

from __future__ import annotations

from contextlib import closing

import numpy as np
import pandas as pd

from wdnkit.analysis.fire.fire_flow import FireFlow, weakest_first
from wdnkit.analysis.fire.hydrant_curves import hydrant_curve
from wdnkit.analysis.fire.limited_by import LimitedBy
from wdnkit.analysis.fire.margins import FireMargins
from wdnkit.analysis.fire.one_hydrant import FireJob, HydrantRow
from wdnkit.analysis.fire.requirement import FireRequirement, Hydrant
from wdnkit.analysis.fire.storage import tank_endurance
from wdnkit.analysis.workers import Workers, sweep
from wdnkit.errors import Notice, count, listing
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.steady import Steady
from wdnkit.solvers.state_memory import remembers_states

MOST_IN_DETAIL = 25  # curves and tank levels take many solves each, and more would not be read


def sweep_hydrants(
    network: Network, requirement: FireRequirement, workers: Workers, *, max_flow_lps: float, with_curves: bool
) -> FireFlow:
    """`network` has its scenario applied, without the fire. The search for available flow stops at `max_flow_lps`."""
    job = _fire_job(network, requirement, max_flow_lps)
    already_low = _already_low(job)
    notices = [*network.notices, *job.before.notices, *_notices_before_the_fire(job, requirement)]

    rows = sweep(job, requirement.hydrants, workers)
    labels = pd.Index([hydrant.label for hydrant in requirement.hydrants], dtype=object, name="id")
    table = pd.DataFrame(rows, labels, HydrantRow._fields)
    unanswered = table.index[table.limited_by == LimitedBy.NO_ANSWER.value]
    if len(unanswered):
        message = f"The engine has no answer for a fire at {listing(unanswered)}."
        notices.append(Notice("no_answer", "warning", message, unanswered[0]))

    weakest = _weakest_with_an_answer(table, requirement)
    if len(weakest) > MOST_IN_DETAIL and (with_curves or requirement.duration_s):
        message = f"Curves and tank levels are worked out for the {MOST_IN_DETAIL} weakest hydrants."
        notices.append(Notice("some_in_detail", "info", f"{message} Name nodes to choose others."))
    weakest = weakest[:MOST_IN_DETAIL]

    curves = []
    if with_curves:
        curves = [hydrant_curve(job, hydrant, table.hydrant_only_lps[hydrant.label]) for hydrant in weakest]
    tanks = []
    if requirement.duration_s and network.tanks.empty:
        notices.append(Notice("no_tanks", "info", "The model has no tanks, so there is no storage to run out."))
    elif requirement.duration_s:
        tanks = [tank_endurance(network, hydrant, requirement.duration_s) for hydrant in weakest]

    return FireFlow(
        hydrants=table,
        already_low=already_low,
        curves=_stacked(curves),
        tanks=_stacked(tanks),
        residual_m=float(np.median(requirement.residual_m)),
        max_flow_lps=max_flow_lps,
        network=network,
        notices=tuple(notices),
    )


def _fire_job(network: Network, requirement: FireRequirement, max_flow_lps: float) -> FireJob:
    with closing(Steady(network)) as engine:
        before = engine.solve()
        starts_cold = remembers_states(network, engine.graph) or engine.has_stalled_pump()
    return FireJob(network, before, FireMargins(network, requirement, before), max_flow_lps, starts_cold)


def _already_low(job: FireJob) -> pd.DataFrame:
    junctions = job.network.junctions
    pressure_m = job.before.head_m[: len(junctions)] - junctions.elevation_m
    return pressure_m[job.margins.already_low].rename("pressure_m").to_frame()


def _notices_before_the_fire(job: FireJob, requirement: FireRequirement) -> list[Notice]:
    notices = []
    low = job.network.junctions.index[job.margins.already_low]
    if len(low):
        message = f"{count(len(low), 'service junction')} below the residual before any fire, and so not watched"
        notices.append(Notice("already_low", "warning", f"{message}: {listing(low)}.", low[0]))
    fast = job.network.pipes.index[job.margins.already_fast]
    if len(fast):
        message = f"{count(len(fast), 'pipe')} above the velocity limit before any fire, and so not watched"
        notices.append(Notice("already_fast", "warning", f"{message}: {listing(fast)}."))
    if job.starts_cold:
        message = "Pumps or controls here can settle in more than one state, so every trial starts cold."
        notices.append(Notice("cold_starts", "info", f"{message} That is slower."))
    if any(hydrant.needed_lps > job.max_flow_lps for hydrant in requirement.hydrants):
        cap = job.network.display().text(job.max_flow_lps, "flow")
        message = f"Where the need is above the cap of {cap}, the search goes up to the need."
        notices.append(Notice("raised_cap", "info", message))
    return notices


def _weakest_with_an_answer(table: pd.DataFrame, requirement: FireRequirement) -> list[Hydrant]:
    by_label = {hydrant.label: hydrant for hydrant in requirement.hydrants}
    without_flow = table.limited_by.isin([LimitedBy.ISOLATED.value, LimitedBy.NO_ANSWER.value])
    return [by_label[label] for label in weakest_first(table[~without_flow]).index]


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
