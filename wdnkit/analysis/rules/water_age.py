"""Whether water reaches customers young enough.

A run starts with fresh water everywhere, so its ages are too low until that water has left. An age above the limit
always fails. One below it passes only where a second run shows that the starting water is gone.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.findings import Outcome, findings_table
from wdnkit.analysis.rules.limits import Limit, Rule, coverage
from wdnkit.analysis.rules.tank_recovery import demand_cycle_s
from wdnkit.choices import Engine, Severity
from wdnkit.errors import SolveError, count, listing
from wdnkit.network.cycle import follows_the_clock
from wdnkit.network.demands import has_demand
from wdnkit.solvers.epanet.extended import simulate
from wdnkit.solvers.simulation import Simulation
from wdnkit.units import HOUR, clock, figure

# Added to the age of the starting water, to tell it from the rest. Large, so that the engine's tolerance is no matter.
_MARK_H = 10_000.0
_SETTLED_SHARE = 0.02  # of starting water. Behind a mixed tank the age is then within 2% of where it ends.
_MOST_NAMED = 3


def water_age_outcome(limits: list[Limit], name: str, run: Simulation, engine: Engine) -> Outcome:
    """At the junctions that draw water. At a hydrant on a stub, water stands for ever and nobody drinks it."""
    junctions = run.network.junctions
    draws = has_demand(run.network.replace(demands=run.network.demands[~run.network.demands.fire]))
    covered_by_limit = [covered & draws for covered in coverage(limits, junctions)]
    if not np.any(covered_by_limit):
        return Outcome.not_run(Rule.MAX_WATER_AGE, name, "its limits select no junction with a demand")
    if not run.converged:
        return Outcome.not_run(Rule.MAX_WATER_AGE, name, f"part of {name} has no answer")

    ages = run.nodes.iloc[: len(junctions)]
    strictest_h = np.full(len(junctions), np.inf)
    tables = []
    for limit, covered in zip(limits, covered_by_limit):
        assert limit.share_or_time is not None
        limit_h = limit.share_or_time.si() / HOUR
        highest_h = limit_h * (1 + limit.slack())
        too_old = covered & (ages.max_age_h > highest_h).to_numpy()
        tables.append(_findings(limit, limit_h, ages[too_old]))
        strictest_h[covered & ~too_old] = np.minimum(strictest_h[covered & ~too_old], highest_h)
    outcome = Outcome.of(Rule.MAX_WATER_AGE, name, tables)
    if outcome.count_of(Severity.ERROR):
        return outcome

    try:
        unsettled = junctions.index[settled_age_h(run, engine) > strictest_h]
    except SolveError as error:
        return outcome.with_gaps([f"whether the age has settled has no answer: {error}"])
    if unsettled.empty:
        return outcome
    places = f"{count(len(unsettled), 'junction')} ({listing(unsettled, _MOST_NAMED)})"
    reason = f"after {clock(run.end_s)} h the age has not settled at {places}: give {name} a longer duration"
    return outcome.with_gaps([reason])


def _findings(limit: Limit, limit_h: float, ages: pd.DataFrame) -> pd.DataFrame:
    messages = [
        f"water is {figure(age_h, digits=4)} h old at {clock(time_s)}, which is older than {figure(limit_h)} h"
        for age_h, time_s in zip(ages.max_age_h, ages.max_age_time_s)
    ]
    return findings_table(
        limit,
        limit.severity,
        labels=ages.index,
        element_kind="junction",
        messages=messages,
        values=ages.max_age_h.to_numpy(),
        limit_values=limit_h,
        times_s=ages.max_age_time_s.to_numpy(),
        unit="h",
    )


def settled_age_h(run: Simulation, engine: Engine) -> np.ndarray:
    """The highest age that each junction would come to in a longer run; infinite where this run cannot tell."""
    age_h = run.age_h[run.network.junctions.index].to_numpy()
    starting_share = _starting_water_share(run, engine)
    has_starting_water = ~(starting_share <= _SETTLED_SHARE)
    is_settled = ~np.logical_or.accumulate(has_starting_water[::-1])[::-1]  # from that moment to the end

    # Behind a mixed tank the age is short of its final value by just the share of starting water.
    final_h = np.where(is_settled, age_h / (1 - np.minimum(starting_share, _SETTLED_SHARE)), 0.0).max(axis=0)
    # In the part of a cycle that was not seen settled, water can have aged by no more than the time that passed.
    settled_from_s = run.age_h.index.to_numpy()[is_settled.argmax(axis=0)]
    unseen_s = np.maximum(demand_cycle_s(run.network) - (run.end_s - settled_from_s), 0)
    if not _flows_vary(run):
        unseen_s = 0
    return np.where(is_settled[-1], final_h + unseen_s / HOUR, np.inf)


def _flows_vary(run: Simulation) -> bool:
    return follows_the_clock(run.network) or not run.network.tanks.empty


def _starting_water_share(run: Simulation, engine: Engine) -> np.ndarray:
    """For each reported time and junction, how much of the water was in the network at the start."""
    network = run.network
    junctions = network.junctions.assign(initial_quality=network.junctions.initial_quality + _MARK_H)
    tanks = network.tanks.assign(initial_quality=network.tanks.initial_quality + _MARK_H)
    marked = simulate(network.replace(junctions=junctions, tanks=tanks), engine)
    added_h = marked.age_h.reindex(run.age_h.index) - run.age_h
    return added_h[junctions.index].to_numpy() / _MARK_H
