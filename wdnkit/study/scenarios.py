"""Settles what a scenario leaves to the study, which is its factor and its fire, and applies it to the network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.analysis.fire.placing import FirePlace, at_lowest_pressure
from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, Notice, SolveError, listing
from wdnkit.network.apply_scenario import apply
from wdnkit.network.arrays import array_of, is_among
from wdnkit.network.demands import average_consumption, emitters_are_leakage, has_demand, service_junctions
from wdnkit.network.exemptions import with_exemptions
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario, is_fire_export, quantities_of, stands_as_exported
from wdnkit.solvers.engines import solve_steady
from wdnkit.solvers.result import Result
from wdnkit.study.export_notices import export_notices
from wdnkit.study.lineage import PEAKING_FACTORS
from wdnkit.study.study import AS_GIVEN, Study

FLOW_DIGITS = 4  # in notices, so that 1,500 gpm and 0.9633 L/s both read as they were written
# Words in the name of an exported scenario that suggest that its demands are above the average.
_PEAKED_NAMES = ("peak", "max", "phd", "mdd", "fire", "pico")


class AppliedScenario(NamedTuple):
    """A scenario with nothing left open, the network under it, and which junctions are service junctions."""

    scenario: Scenario
    network: Network
    service: np.ndarray


def apply_scenario(study: Study, scenario: Scenario, place: FirePlace | None = None) -> AppliedScenario:
    """`place` is for a fire that has none. The network's notices say what was assumed."""
    study = study.on(scenario)
    key_notices = [
        *export_notices(study, scenario),
        *_foundation_notices(study, scenario),
        *_factor_notices(study, scenario),
        *_fire_notices(study, scenario),
    ]
    scenario = with_exemptions(scenario, study.exempt, study.network)
    scenario, factor_notices = _with_factor(study, scenario)
    scenario, fire_notices = _with_fire(study, scenario, place)
    network = apply(study.network, scenario)
    service = customers(study) | has_demand(network)
    notices = (*factor_notices, *fire_notices, *key_notices, *network.notices, *_leakage_notices(study.network))
    return AppliedScenario(scenario, network.replace(notices=notices), service)


def customers(study: Study) -> np.ndarray:
    """The service junctions. A customer of the study's own network is one in an export too, even with no demand."""
    service = service_junctions(study.network)
    if study.parent is None:
        return service
    own = study.parent.network
    return service | study.network.junctions.index.isin(own.junctions.index[service_junctions(own)])


def apply_steady_scenario(study: Study, scenario: Scenario) -> AppliedScenario:
    if scenario.is_extended:
        raise InputError(f"{scenario.name} runs over time, and this needs one steady state. Choose another scenario.")
    return apply_scenario(study, scenario)


def fire_needs_a_place(scenario: Scenario) -> bool:
    return scenario.has_fire and not scenario.fire and not has_only_the_exports_fire(scenario)


def has_only_the_exports_fire(scenario: Scenario) -> bool:
    return is_fire_export(scenario) and not scenario.fire and not scenario.fire_flow


def without_fire(scenario: Scenario) -> Scenario:
    base = ScenarioKind.MAX_DAY if scenario.base == ScenarioKind.FIRE else scenario.base
    return scenario.replace(extends=base.value, fire={}, fire_flow=None, fire_start=None, fire_duration=None)


def place_by_pressure(before_fire: AppliedScenario, result: Result | None = None) -> FirePlace:
    """`result` is the answer for `before_fire`, if the caller has it already."""
    if before_fire.network.junctions.empty:
        raise SolveError("the model has no junction for a fire to draw from.")
    return at_lowest_pressure(result or solve_steady(before_fire.network), before_fire.service)


def _leakage_notices(network: Network) -> list[Notice]:
    if not emitters_are_leakage(network):
        return []
    junctions = network.junctions
    only_leaking = junctions.index[(junctions.emitter > 0) & ~service_junctions(network)]
    if only_leaking.empty:
        return []
    message = (
        f"Most junctions have an emitter, so emitters are taken as leakage, and no customer is counted at "
        f"{listing(only_leaking)}. Give a junction a demand to hold it to the pressure limits."
    )
    return [Notice("emitters_are_leakage", "info", message, only_leaking[0])]


def _foundation_notices(study: Study, scenario: Scenario) -> list[Notice]:
    names = study.lineage.foundations(scenario)
    if not names:
        return []
    owner = "the study's own" if any(name in study.file.scenario for name in names) else f"{study.pack.name}'s"
    message = f"The scenario builds on {owner} {' and '.join(names)}, with all that is set there."
    return [Notice("builds_on", "info", message)]


def _factor_notices(study: Study, scenario: Scenario) -> list[Notice]:
    """About a factor that the scenario itself gives."""
    if scenario.factor is None:
        return []
    if _sets_every_demand(scenario, study.network):
        message = "factor changes nothing: there is no demand for it to scale, and it leaves those in demands alone."
        return [Notice("unused_factor", "warning", message)]
    if _sets_every_demand(scenario, study.network, but_for=study.exempt.rows(study.network)):
        return [Notice("unused_factor", "warning", "factor scales none of the model's demand: it is all exempt.")]
    if scenario.base is ScenarioKind.STATIC and scenario.factor:
        message = f"With factor = {scenario.factor:g} water is drawn, so these are not the highest, static pressures."
        return [Notice("not_static", "warning", message)]
    return []


def _fire_notices(study: Study, scenario: Scenario) -> list[Notice]:
    """About two fire flows that compete."""
    quantities = quantities_of(scenario)
    if study.fire_flow and len(quantities.fire) > 1:
        message = (
            f"The fire flow of {study.fire_flow.text} is drawn at each of {listing(quantities.fire)} at once. "
            "It is not shared between them."
        )
        return [Notice("fire_flow_at_each", "warning", message)]
    table = study.file.scenario.get(scenario.name)
    is_inherited = table is not None and table.fire_flow is None
    if quantities.fire_flow is None or is_inherited:
        return []
    if all(flow.lps == quantities.fire_flow.lps for flow in quantities.fire.values()):
        return []
    message = f"fire gives each fire its flow, so the fire_flow of {quantities.fire_flow.text} is not drawn. Remove it."
    return [Notice("unused_fire_flow", "warning", message)]


def _with_factor(study: Study, scenario: Scenario) -> tuple[Scenario, list[Notice]]:
    if stands_as_exported(scenario):
        return scenario, []
    notices = []
    name = PEAKING_FACTORS.get(scenario.base)
    if name and scenario.factor is None:
        scenario = scenario.replace(factor=study.criteria.peaking_factor(name))
        if not _sets_every_demand(scenario, study.network):
            credit = study.criteria.credit(name)
            message = f"The {name} factor is {scenario.factor:g} ({credit}), on {_scaled_demand_in_words(study)}."
            notices.append(Notice("demand_factor", "info", message))
    exported = study.network.origin.scenario
    is_peaked = scenario.factor is not None and scenario.factor > 1
    if is_peaked and any(word in exported.casefold() for word in _PEAKED_NAMES):
        message = (
            f'The export is of the scenario "{exported}", whose demands may be peaked already. '
            "They are peaked again here. Export the average day, or set the factors to 1."
        )
        notices.append(Notice("peaked_twice", "warning", message))
    return scenario, notices


def _scaled_demand_in_words(study: Study) -> str:
    display = study.network.display()
    exempt_lps = study.exempt.average_lps(study.network)
    scaled_lps = max(average_consumption(study.network) - exempt_lps, 0.0)
    words = f"an average demand of {display.text(scaled_lps, 'flow', FLOW_DIGITS)}"
    if exempt_lps:
        words += f", and not on the exempt {display.text(exempt_lps, 'flow', FLOW_DIGITS)}"
    return words


def _sets_every_demand(scenario: Scenario, network: Network, but_for: np.ndarray | None = None) -> bool:
    """`but_for` marks demand rows to leave out."""
    is_counted = array_of(network.demands, "base_lps") > 0
    if but_for is not None:
        is_counted &= ~but_for
    consumers = array_of(network.demands, "node")[is_counted]
    return bool(is_among(consumers, scenario.demands).all())


def _with_fire(study: Study, scenario: Scenario, place: FirePlace | None) -> tuple[Scenario, list[Notice]]:
    if not scenario.has_fire or has_only_the_exports_fire(scenario):
        return scenario, []
    explanation = ""
    if fire_needs_a_place(scenario):
        needed = study.needed_fire_flow(scenario)
        if place is None:
            place = place_by_pressure(apply_scenario(study, without_fire(scenario)))
        scenario = scenario.replace(fire={place.junction: needed.flow})
        explanation = f", {place.reason}"
        if needed.credit != AS_GIVEN:
            explanation += f" (flow from {needed.credit})"
    elif study.fire_flow:
        scenario = scenario.replace(fire=dict.fromkeys(scenario.fire, study.fire_flow))
    if scenario.is_extended and not scenario.fire_duration:
        scenario = scenario.replace(fire_duration=study.criteria.fire_duration)

    display = study.network.display()
    fires = []
    for junction, flow in quantities_of(scenario).fire.items():
        fires.append(f"{display.text(flow.lps, 'flow', FLOW_DIGITS)} at {junction}")
    message = f"{scenario.name} draws a fire flow of {' and '.join(fires)}{explanation}."
    return scenario, [Notice("fire_flow", "info", message, next(iter(scenario.fire)))]
