"""Whether a finding of a run over time lasts longer than the baseline's, which its worst value does not tell."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.analysis.problems.baseline import tolerances_of
from wdnkit.analysis.rules.limits import UPPER_LIMITS, Rule
from wdnkit.choices import Engine
from wdnkit.errors import SolveError
from wdnkit.network.model import Network
from wdnkit.solvers.epanet.demand_schedule import DemandSchedule
from wdnkit.solvers.epanet.extended import QualityToFollow, simulate
from wdnkit.solvers.result import gradients
from wdnkit.solvers.simulation import Simulation

TIME_TOLERANCE_S = 300  # less is the drift of a tank's switching, and nothing that an engineer would act on
_MOST_FINE_STEPS = 2016  # a week of them
_MOST_FINE_READINGS = 2_000_000  # steps x nodes; more would take minutes
_EMPTY_WITHIN_M = 1e-3
_PRESSURE_RULES = (Rule.NEGATIVE_PRESSURE, Rule.MIN_PRESSURE, Rule.FIRE_PRESSURE, Rule.MAX_PRESSURE)
LASTING_RULES = (*_PRESSURE_RULES, Rule.UNSERVED_DEMAND, Rule.MAX_VELOCITY, Rule.MAX_GRADIENT, Rule.TANK_RECOVERY)


def runs_in_step(earlier: Network, later: Network, span_s: int, engine: Engine) -> tuple[Simulation, Simulation] | None:
    """Both run again with the same reports, since a model's own may miss a failure. None if either has no answer."""
    times = (earlier.times, later.times)
    steps_s = [min(min(one.hydraulic_step_s, one.pattern_step_s, one.report_step_s) for one in times)]
    fine_steps = span_s // TIME_TOLERANCE_S
    is_quick = fine_steps <= _MOST_FINE_STEPS and fine_steps * len(later.node_ids) <= _MOST_FINE_READINGS
    if is_quick and steps_s[0] > TIME_TOLERANCE_S:
        steps_s.insert(0, TIME_TOLERANCE_S)
    for step_s in steps_s:
        with suppress(SolveError):
            before, after = (_run(network, span_s, step_s, engine) for network in (earlier, later))
            if before.converged and after.converged:
                return before, after
    return None


def _run(network: Network, span_s: int, step_s: int, engine: Engine) -> Simulation:
    times = replace(network.times, duration_s=span_s, report_step_s=step_s, report_start_s=0)
    return simulate(network.replace(times=times), engine, quality=QualityToFollow.NONE)


def lasts_longer(findings: pd.DataFrame, before: Simulation, after: Simulation) -> pd.Series:
    """Whether each limit is missed for longer, by any given amount. So more water unserved is longer too."""
    times_s = after.head_m.index.intersection(before.head_m.index)
    spare_readings = TIME_TOLERANCE_S // after.network.times.report_step_s
    is_longer = pd.Series(False, findings.index)
    for name, of_rule in findings.groupby("rule"):
        rule = Rule(name)
        # With no pressure at all the baseline was as low as can be. In the model that is a finding of its own.
        old = _misses(before, rule, of_rule).loc[times_s].fillna(0 if rule in UPPER_LIMITS else np.inf)
        new = _misses(after, rule, of_rule).loc[times_s].fillna(0)
        new_worst_first = _worst_first(new)[spare_readings:]
        old_worst_first = _worst_first(old)[: len(new_worst_first)]
        is_further = new_worst_first - old_worst_first > tolerances_of(of_rule)
        is_longer[of_rule.index] = is_further.any(axis=0)
    return is_longer


def _worst_first(misses: pd.DataFrame) -> np.ndarray:
    return np.sort(misses.clip(lower=0).to_numpy(dtype=float), axis=0)[::-1]


def _misses(run: Simulation, rule: Rule, findings: pd.DataFrame) -> pd.DataFrame:
    """How far each finding's element is past its limit at each time. An empty tank counts as 1."""
    labels = findings.element.tolist()
    if rule is Rule.TANK_RECOVERY:
        return (run.tank_level_m <= empty_level_m(run.network))[labels].astype(float)
    if rule is Rule.UNSERVED_DEMAND:
        return _unserved_lps(run, findings)
    if rule is Rule.MAX_VELOCITY:
        values = run.velocity_mps
    elif rule is Rule.MAX_GRADIENT:
        rows = [gradients(run.network, flow_lps) for flow_lps in run.flow_lps.to_numpy()]
        values = pd.DataFrame(np.abs(rows), run.flow_lps.index, run.flow_lps.columns)
    else:
        values = run.pressure_m
    above = values[labels] - findings.limit.to_numpy()
    return above if rule in UPPER_LIMITS else -above


def _unserved_lps(run: Simulation, findings: pd.DataFrame) -> pd.DataFrame:
    """A hydrant or an emitter asks for nothing, so it counts as 1 while it is cut off."""
    network = run.network
    labels = findings.element.tolist()
    pressure_m = run.pressure_m[labels]
    served_share = pressure_m.notna().astype(float)
    options = network.options
    if options.pressure_driven:
        range_m = options.required_pressure_m - options.minimum_pressure_m
        pressure_share = ((pressure_m - options.minimum_pressure_m) / range_m).clip(0, 1)
        served_share = pressure_share.fillna(0) ** options.pressure_exponent
    schedule = DemandSchedule(network)
    junctions = network.junctions.index.get_indexer(labels)
    wanted_lps = np.array([schedule.at(time_s)[junctions] for time_s in pressure_m.index])
    asks_nothing = (findings.value == 0).to_numpy()
    unserved_lps = np.where(asks_nothing, pressure_m.isna(), (1 - served_share) * wanted_lps)
    return pd.DataFrame(unserved_lps, pressure_m.index)


def empty_level_m(network: Network) -> pd.Series:
    return network.tanks.min_level_m + _EMPTY_WITHIN_M
