"""The fires that a study's storage must hold, each with the levels and closures of its own scenario."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.analysis.rules.fire_storage import FireCase, Fires
from wdnkit.choices import ScenarioKind
from wdnkit.network.apply_scenario import running_on
from wdnkit.network.graph import always_closed
from wdnkit.network.scenario import Scenario, quantities_of, storage_is_used_up
from wdnkit.study.fire_duration import fire_duration
from wdnkit.study.scenarios import fire_needs_a_place, has_only_the_exports_fire, without_fire
from wdnkit.study.study import Study


def fires_of(study: Study, fire_flows: Mapping[str, FireFlow]) -> Fires:
    durations_s = []
    if duration := fire_duration(study, study.file.fireflow):
        durations_s.append(duration.seconds)
    scenarios = {scenario.name: scenario for scenario in study.scenarios if scenario.has_fire}
    scenarios |= {name: study.find(name) for name in fire_flows}
    own_names = study.whole.systems[study]
    scenarios = {name: scenario for name, scenario in scenarios.items() if name in own_names}
    cases = []
    for name, scenario in scenarios.items():
        if duration_s := quantities_of(scenario).fire_duration_s:
            durations_s.append(duration_s)
        cases.append(_case(study, scenario, _flows_lps(study, scenario, fire_flows.get(name))))
    usual_lps = np.full(len(study.network.junctions), study.needed_fire_flow().flow.lps)
    fire = study.find(ScenarioKind.FIRE)
    if fire.name not in own_names and study.on(fire) is not study:  # its keys may name another model's elements
        fire = Scenario(ScenarioKind.FIRE.value)
    usual = _case(study, fire, usual_lps)
    pressure_m = study.judge.pressure_to_keep(ScenarioKind.FIRE).pressure_m
    return Fires(cases, usual, max(durations_s, default=None), pressure_m)


def _flows_lps(study: Study, scenario: Scenario, tested: FireFlow | None) -> np.ndarray:
    """A fire with no place may be anywhere. Fires that burn together may draw on one tank, so they add up."""
    junctions = study.network.junctions.index
    fires = quantities_of(scenario).fire
    together_lps = sum((study.fire_flow or flow).lps for flow in fires.values())
    flow_lps = np.where(junctions.isin(list(fires)), together_lps, np.nan)
    if in_export := study.fires_in_export(scenario):
        is_on_fire = junctions.isin([*fires, *in_export])
        flow_lps = np.where(is_on_fire, together_lps + sum(in_export.values()), np.nan)
    is_anywhere = has_only_the_exports_fire(scenario) and not in_export
    if fire_needs_a_place(scenario) or is_anywhere:
        flow_lps[:] = study.needed_fire_flow(scenario).flow.lps
    if tested is None:
        return flow_lps
    for label, needed_lps in tested.hydrants.needed_lps.items():
        flowing = [label] if label in junctions else label.split("+")
        places = [junctions.get_loc(junction) for junction in flowing if junction in junctions]
        flow_lps[places] = np.fmax(flow_lps[places], needed_lps)
    return flow_lps


def _case(study: Study, scenario: Scenario, flow_lps: np.ndarray) -> FireCase:
    model = study.network
    start = _at_the_start(study, scenario)
    network = running_on(model, without_fire(start)).replace(demands=model.demands)
    is_shut = always_closed(network) & ~always_closed(model)
    stopped = [pump for pump, speed in start.pump_speeds.items() if not speed]
    pumps_out = model.pumps.index.intersection([*model.link_ids[is_shut], *start.close, *stopped])
    is_changed = start.held_links or start.largest_pump_out or not network.tanks.level_m.equals(model.tanks.level_m)
    return FireCase(scenario.name if is_changed else "", network, pumps_out.tolist(), flow_lps)


def _at_the_start(study: Study, scenario: Scenario) -> Scenario:
    """Where a pack asks for storage used up, the levels are those at the fire's end, even if the study gives them."""
    used_up = {name for name, wanted in study.pack.scenarios.items() if storage_is_used_up(wanted.scenario)}
    if scenario.name in study.repeated_fires:
        original, required = study.repeated_fires[scenario.name]
        if required not in used_up:
            return scenario
        return _with_levels_of(scenario, study.find(original))
    if used_up.isdisjoint([scenario.name, *study.lineage.ancestors(scenario.name)]):
        return scenario
    fire = Scenario() if ScenarioKind.FIRE in used_up else study.find(ScenarioKind.FIRE)
    return _with_levels_of(scenario, fire)


def _with_levels_of(scenario: Scenario, other: Scenario) -> Scenario:
    return scenario.replace(tanks_at=other.tanks_at, tank_levels=other.tank_levels)
