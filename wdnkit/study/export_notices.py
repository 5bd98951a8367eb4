"""What a user must know about a scenario that has a model of its own, and what cannot be done with one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, Notice, count, listing
from wdnkit.network.cycle import varying
from wdnkit.network.demands import junction_flows
from wdnkit.network.scenario import Scenario, is_fire_export, stands_as_exported
from wdnkit.study.lineage import PEAKING_FACTORS
from wdnkit.study.study import Study

EXPORT_AT_TIME_ZERO = "export_at_time_zero"
EXPORT_NOT_STATIC = "export_not_static"
SMALL_EXPORT_FIRE = "small_export_fire"
_FROM_THE_AVERAGE = (ScenarioKind.AVERAGE, *PEAKING_FACTORS)
_KIND_BY_WORD = {"fire": "fire", "peak": "peak_hour", "phd": "peak_hour", "max": "max_day", "mdd": "max_day"}
_FLOW_DIGITS = 4
_MOST_NAMED = 3
_ENOUGH_OF_A_FIRE = 0.95  # its flow is only estimated, from the demands of another model


def refuse_exports(scenarios: Iterable[Scenario], option: str, remedy: str) -> None:
    """`option` is about the study's one network, so it would pass over the scenarios that have another."""
    names = list(dict.fromkeys(scenario.name for scenario in scenarios if scenario.model))
    if names:
        raise InputError(
            f"{option} works on the study's own network, and would not reach {listing(names)}, where model names "
            f"another file. {remedy}"
        )


def export_notices(study: Study, scenario: Scenario) -> list[Notice]:
    if not scenario.model:
        return list(_peaked_network_notices(study, scenario))
    export = study.export_of(scenario)
    name = export.network.origin.name
    notices = [notice if notice.file else replace(notice, file=name) for notice in export.network.notices]
    notices = [notice for notice in notices if notice not in study.notices]
    notices += _difference_notices(study, scenario, name)
    if not stands_as_exported(scenario):
        return [Notice("export", "info", f"The scenario peaks {name}, the model of the study's average."), *notices]
    message = f"{name} is taken as it stands, with no peaking factor, under the limits of {scenario.kind}."
    notices.insert(0, Notice("export", "info", message))
    notices += _demand_notices(study, scenario, name)
    notices += _name_notices(study, scenario, name)
    if is_fire_export(scenario):
        notices += _fire_notices(study, scenario, name)
    if keys := study.lineage.not_inherited(scenario.name):
        message = (
            f"With a model of its own, the scenario does not inherit {', '.join(keys)}. "
            "Give them again if the export lacks them."
        )
        notices.append(Notice("export_inherits_nothing", "warning", message))
    return notices


def _peaked_network_notices(study: Study, scenario: Scenario) -> Iterator[Notice]:
    """A scenario with no model takes the study's network for the average day."""
    if scenario.base not in _FROM_THE_AVERAGE or not study.file.network:
        return
    own = study.path_to(study.file.network).resolve()
    for other in study.listed.values():
        is_peaked = stands_as_exported(other) and other.base in PEAKING_FACTORS and other.factor is None
        if is_peaked and study.path_to(str(other.model)).resolve() == own:
            is_scaled = scenario.base in PEAKING_FACTORS
            message = (
                f"{own.name} is the export of {other.name}, and as the study's network it is taken for the average day"
                f"{', and peaked again' if is_scaled else ''}. Make the average export the network, or give the "
                "scenario its own model."
            )
            yield Notice("peaked_twice", "warning", message)
            return


def _name_notices(study: Study, scenario: Scenario, name: str) -> Iterator[Notice]:
    """A name like peak or fire_flow is not a built-in one, so it brings the limits of the average day."""
    if scenario.base is not ScenarioKind.AVERAGE or scenario.has_fire:
        return
    kind = next((kind for word, kind in _KIND_BY_WORD.items() if word in scenario.name.casefold()), None)
    if kind:
        message = f'{name} is judged under the limits of average. For those of {kind}, add extends = "{kind}".'
        yield Notice("export_limits", "warning", message)


def _difference_notices(study: Study, scenario: Scenario, name: str) -> Iterator[Notice]:
    export = study.export_of(scenario)
    own = study.whole.network.origin.name
    if export.differences:
        examples = "; ".join(difference.message for difference in export.differences[:_MOST_NAMED])
        message = (
            f"Besides its demands, {name} has {count(len(export.differences), 'difference')} from {own} ({examples}). "
            f"It is judged on its own values, and maps draw {own}. To list them: wdnkit compare {own} --against {name}"
        )
        yield Notice("export_differs", "info", message)
    if len(export.reversed_links):
        message = f"{name} draws {listing(export.reversed_links)} from the other end, so the flow has the other sign."
        yield Notice("export_differs", "info", message)


def _demand_notices(study: Study, scenario: Scenario, name: str) -> Iterator[Notice]:
    network = study.export_of(scenario).network
    if scenario.factor and scenario.factor != 1:
        message = f"factor = {scenario.factor:g} multiplies the demands of {name}, and not those of the average day."
        if is_fire_export(scenario):
            message += " That includes its fire."
        yield Notice("export_scaled", "warning" if scenario.base in PEAKING_FACTORS else "info", message)
    if scenario.base is ScenarioKind.STATIC and scenario.factor is None and (junction_flows(network) > 0).any():
        message = f"{name} draws water, so these are not the highest, static pressures. Add factor = 0 for those."
        yield Notice(EXPORT_NOT_STATIC, "warning", message)
    is_at_time_zero = not scenario.is_extended and scenario.time is None and scenario.factor != 0
    if is_at_time_zero and varying(network, network.demands.pattern.unique()):
        message = (
            f"The demands of {name} follow patterns, and are taken at time zero. "
            'If it is meant for another hour, add time = "18:00" or the like.'
        )
        yield Notice(EXPORT_AT_TIME_ZERO, "warning", message)
    if study.file.demand:
        yield Notice("export_keeps_demand", "info", f"[demand] is for the study's own network, and not for {name}.")


def _fire_notices(study: Study, scenario: Scenario, name: str) -> Iterator[Notice]:
    display = study.network.display()
    fires = study.fires_in_export(scenario)
    places = " and ".join(f"{display.text(flow, 'flow', _FLOW_DIGITS)} at {label}" for label, flow in fires.items())
    if scenario.fire or scenario.fire_flow:
        if fires:
            message = f"The scenario's fire is drawn on top of what looks like one in {name} already: {places}."
            yield Notice("two_fires", "warning", f"{message} Remove fire and fire_flow if it is the same fire.")
        return
    if study.fire_flow:
        message = f"The fire flow of {study.fire_flow.text} is not drawn: {name} has its own fire."
        yield Notice("unused_fire_flow", "warning", message)
    if not fires:
        message = (
            f"No fire is added to {name}, and beside the study's other models no junction stands out as having one. "
            'Check that its demands hold the fire. If they do not, add it, like fire = { J7 = "32 L/s" }.'
        )
        yield Notice("no_fire_in_export", "warning", message)
        return
    message = f"No fire is added to {name}. Going by its demands, its own is about {places}."
    yield Notice("export_fire", "info", message, next(iter(fires)))
    needed = study.needed_fire_flow()
    if sum(fires.values()) < _ENOUGH_OF_A_FIRE * needed.flow.lps:
        flow = display.text(needed.flow.lps, "flow", _FLOW_DIGITS)
        yield Notice(SMALL_EXPORT_FIRE, "warning", f"The fire in {name} is less than {flow} ({needed.credit}).")
