"""The scenarios that a pack requires, beside those of the study or the bare model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from wdnkit.analysis.rules.pack_scenarios import RequiredScenario
from wdnkit.errors import InputError, Notice
from wdnkit.network.edits import unused_name
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.study.study import RepeatedFire, Study


def with_required_scenarios(study: Study) -> Study:
    """`study` has its own scenarios already. One of them replaces the pack's of the same name."""
    required = {}
    if not study.listed and study.pack.scenarios:
        required = _built_on_the_pack(study)
    for name, wanted in study.pack.scenarios.items():
        if name in study.listed:
            continue
        try:
            scenario = study.lineage.named(name)
        except InputError as error:
            raise InputError(f"{wanted.pack} requires the scenario {name}, but in this study {error}") from None
        if not (scenario.has_fire and study.network.junctions.empty):
            required[name] = _without_idle_keys(scenario, study.on(scenario).network)
    study = _with_repeated_fires(replace(study, required=required))
    return replace(study, notices=(*study.notices, *_notices(study)))


def unmet_requirements(study: Study) -> Iterator[tuple[str, str]]:
    """Each scenario that the pack requires and the study does not run as it asks, with the reason."""
    for name, wanted in study.pack.scenarios.items():
        if name in study.listed:
            if missing := _missing(study, study.listed[name], wanted):
                yield name, f"the study's own lacks {' and '.join(missing)}, which {wanted.pack} requires"
        elif name in study.required and study.required[name].kind != wanted.scenario.kind:
            yield name, f"the study gives it other limits than those of {wanted.scenario.kind}"
    for own, name, _ in _fires_to_repeat(study):
        if own.is_extended:
            yield name, f"the fire of {own.name} runs over time, and is not repeated under it"


def _with_repeated_fires(study: Study) -> Study:
    """What a pack asks of the fire, it asks of each of the study's own."""
    required = dict(study.required)
    repeated = {}
    for own, name, conditions in _fires_to_repeat(study):
        if not own.is_extended:
            new_name = unused_name(f"{own.name}_{name.removeprefix('fire_')}", {**study.listed, **required})
            required[new_name] = own.child(new_name, **conditions)
            repeated[new_name] = RepeatedFire(own.name, name)
    return replace(study, required=required, repeated_fires=repeated)


def _fires_to_repeat(study: Study) -> Iterator[tuple[Scenario, str, dict[str, Any]]]:
    """A fire of the study's own, the name of a required fire that it has no part in, and that one's conditions."""
    lineage = study.lineage
    for name, wanted in study.pack.scenarios.items():
        if not wanted.scenario.has_fire or not (name in study.listed or name in study.required):
            continue
        conditions = _conditions(study.find(name), _without_idle_keys(wanted.scenario, study.network))
        for own in study.listed.values():
            is_related = own.name in lineage.ancestors(name) or name in lineage.ancestors(own.name)
            if conditions and own.has_fire and own.name not in study.pack.scenarios and not is_related:
                yield own, name, conditions


def _conditions(in_force: Scenario, asked: Scenario) -> dict[str, Any]:
    """What a pack asks of tanks and pumps, with the study's levels if it gives them."""
    conditions: dict[str, Any] = {}
    if asked.tanks_at is not None:
        conditions["tanks_at"] = asked.tanks_at
        conditions["tank_levels"] = in_force.tank_levels
    if asked.largest_pump_out:
        conditions["largest_pump_out"] = True
    return conditions


def _built_on_the_pack(study: Study) -> dict[str, Scenario]:
    """A bare model's scenarios, some of which build on the pack's average or max_day if it has one."""
    built = [study.lineage.named(scenario.name) for scenario in study.own_scenarios]
    return {scenario.name: _without_idle_keys(scenario, study.network) for scenario in built}


def _without_idle_keys(scenario: Scenario, network: Network) -> Scenario:
    """A pack serves many models, so what it asks of tanks or pumps is no mistake where there are none."""
    if network.tanks.empty:
        scenario = scenario.replace(tanks_at=None)
    if network.pumps.empty:
        scenario = scenario.replace(largest_pump_out=None)
    return scenario


def _notices(study: Study) -> list[Notice]:
    notices = []
    own = {scenario.name: scenario for scenario in study.own_scenarios}
    run = {scenario.name: scenario for scenario in study.scenarios}
    for name, wanted in study.pack.scenarios.items():
        if name in study.listed:
            notices += _replacement_notices(study, study.listed[name], wanted)
        elif name in run and not (name in own and run[name].is_same_as(own[name])):
            message = (
                f"{wanted.pack} requires the scenario {name} ({wanted.source}). "
                f"run and size include it, and other commands take --scenario {name}."
            )
            notices.append(Notice("required_scenario", "info", message))
        elif name not in run and name in study.required:
            same = next(other for other in run.values() if other.is_same_as(study.required[name]))
            message = f"{wanted.pack} requires the scenario {name}, which on this model is the same as {same.name}."
            notices.append(Notice("required_scenario", "info", message))
    for name, (original, required) in study.repeated_fires.items():
        if name in run:
            pack = study.pack.scenarios[required].pack
            message = (
                f"{name} repeats the fire of {original} under the conditions of {required}, which {pack} requires."
            )
            notices.append(Notice("required_scenario", "info", message))
    return notices


def _sets_each_tank(study: Study, scenario: Scenario) -> bool:
    return set(scenario.tank_levels) == set(study.on(scenario).network.tanks.index)


def _missing(study: Study, own: Scenario, wanted: RequiredScenario) -> list[str]:
    """What the pack asks and the study's scenario lacks, in words."""
    asked = _without_idle_keys(wanted.scenario, study.network)
    dropped = [key for key in wanted.keys if getattr(asked, key) not in (None, getattr(own, key))]
    if _sets_each_tank(study, own) and "tanks_at" in dropped:  # the real levels, in place of the pack's assumption
        dropped.remove("tanks_at")
    missing = [f"{key} = {_as_written(getattr(asked, key))}" for key in dropped]
    has_other_base = own.base != asked.base and not own.model  # an export has demands of its own
    if has_other_base or own.kind != asked.kind:
        missing.insert(0, f'extends = "{asked.base}"' if own.base != asked.base else f"the limits of {asked.kind}")
    return missing


def _replacement_notices(study: Study, own: Scenario, wanted: RequiredScenario) -> list[Notice]:
    missing = _missing(study, own, wanted)
    if not missing:
        asked = _without_idle_keys(wanted.scenario, study.network)
        if not _sets_each_tank(study, own) or asked.tanks_at is None:
            return []
        message = f"{own.name} has the study's tank levels, in place of the {asked.tanks_at} of {wanted.pack}."
        return [Notice("required_scenario", "info", message)]
    message = (
        f"The study's {own.name} replaces the one that {wanted.pack} requires, and lacks its {' and '.join(missing)}. "
        f"So the verdict does not cover what {wanted.pack} asks. To run both, give yours another name."
    )
    return [Notice("required_scenario_replaced", "warning", message)]


def _as_written(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
