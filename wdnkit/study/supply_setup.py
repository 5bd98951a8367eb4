"""Gives the rules on storage, pumps, water age and outages what they need from a study and its run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.analysis.outages.consequences import Outages
from wdnkit.analysis.rules.findings import Outcome
from wdnkit.analysis.rules.fire_storage import fire_storage_outcome
from wdnkit.analysis.rules.firm_capacity import firm_capacity_outcome
from wdnkit.analysis.rules.limits import MODEL, Limit, Rule
from wdnkit.analysis.rules.outage_rule import outage_outcome
from wdnkit.analysis.rules.station_trials import DesignDemand
from wdnkit.analysis.rules.tank_recovery import tank_recovery_outcome
from wdnkit.analysis.rules.water_age import water_age_outcome
from wdnkit.choices import Engine, ScenarioKind
from wdnkit.errors import SolveError
from wdnkit.network.demands import junction_flows, junctions_with_outlets
from wdnkit.network.graph import Graph
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.export_checks import export_outcomes
from wdnkit.study.exports import have_same_elements
from wdnkit.study.scenarios import apply_scenario, without_fire
from wdnkit.study.storage_fires import fires_of
from wdnkit.study.study import Study
from wdnkit.study.study_result import ScenarioRun


def supply_outcomes(
    study: Study,
    runs: Mapping[str, ScenarioRun],
    fire_flows: Mapping[str, FireFlow],
    outages: Outages | None,
    engine: Engine,
) -> list[Outcome]:
    """How each of these rules ends, if it has a limit."""
    outcomes = [outcome for run in runs.values() for outcome in _over_time(study, run, engine)]
    if limits := study.criteria.limits_on(Rule.FIRE_STORAGE, MODEL):
        of_own = _fire_storage(study, fire_flows)
        outcomes += [*of_own, *export_outcomes(study, of_own, lambda system: _fire_storage(system, fire_flows))]
    if limits := study.criteria.limits_on(Rule.FIRM_CAPACITY, MODEL):
        outcomes.append(_firm_capacity(study, limits, engine))
    if limits := study.criteria.limits_on(Rule.OUTAGE, MODEL):
        no_answer = Outcome.not_run(Rule.OUTAGE, None, "the outages have no answer")
        outcomes.append(outage_outcome(limits, outages) if outages else no_answer)
    return outcomes


def _fire_storage(study: Study, fire_flows: Mapping[str, FireFlow]) -> list[Outcome]:
    fires = fires_of(study, fire_flows)
    if study.parent and not fires.cases:  # the levels of a peak hour are not those at which a fire starts
        return []
    return [fire_storage_outcome(study.criteria.limits_on(Rule.FIRE_STORAGE, MODEL), study.network, fires)]


def _over_time(study: Study, run: ScenarioRun, engine: Engine) -> Iterator[Outcome]:
    if not study.find(run.name).is_extended:
        return
    for rule in (Rule.TANK_RECOVERY, Rule.MAX_WATER_AGE):
        limits = study.criteria.limits_on(rule, run.kind)
        if not limits:
            continue
        if not isinstance(run.result, Simulation):
            yield Outcome.not_run(rule, run.name, f"{run.name} has no answer")
        elif rule is Rule.TANK_RECOVERY:
            yield tank_recovery_outcome(limits, run.name, run.result)
        else:
            yield water_age_outcome(limits, run.name, run.result, engine)


def _firm_capacity(study: Study, limits: list[Limit], engine: Engine) -> Outcome:
    network = study.on(study.find(ScenarioKind.MAX_DAY)).network
    if not have_same_elements(network, study.on(study.find(ScenarioKind.PEAK_HOUR)).network):
        return Outcome.not_run(Rule.FIRM_CAPACITY, None, "the models of max_day and peak_hour have different elements")
    if network.pumps.empty:
        return Outcome.not_run(Rule.FIRM_CAPACITY, None, "the model has no pump")
    try:
        max_day = _design_demand(study, ScenarioKind.MAX_DAY, engine)
        peak_hour = _design_demand(study, ScenarioKind.PEAK_HOUR, engine)
    except SolveError as error:
        return Outcome.not_run(Rule.FIRM_CAPACITY, None, f"the demand has no answer: {error}")
    return firm_capacity_outcome(limits, network, max_day, peak_hour, engine)


def _design_demand(study: Study, kind: ScenarioKind, engine: Engine) -> DesignDemand:
    applied = apply_scenario(study, without_fire(study.find(kind)))
    flow_lps = junction_flows(applied.network)
    if junctions_with_outlets(applied.network, Graph(applied.network)).any():  # only a solve tells what they draw
        drawn_lps = solve_steady(applied.network, engine).nodes.demand_lps.to_numpy()[: len(flow_lps)]
        flow_lps = np.fmax(flow_lps, drawn_lps)
    bounds = study.on(applied.scenario).judge.bounds(kind, applied.service)
    return DesignDemand(applied.network, flow_lps, bounds.min_pressure_m)
