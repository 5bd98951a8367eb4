"""The scenarios that a pack requires, beside those of the study or the bare model."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.analysis.rules.pack_scenarios import RequiredScenario
from wdnkit.errors import InputError, Notice
from wdnkit.network.model import Network
from wdnkit.network.scenario import Scenario
from wdnkit.study.study import Study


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
            required[name] = _without_idle_keys(scenario, study.network)
    study = replace(study, required=required)
    return replace(study, notices=(*study.notices, *_notices(study)))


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
    return notices


def _replacement_notices(study: Study, own: Scenario, wanted: RequiredScenario) -> list[Notice]:
    asked = _without_idle_keys(wanted.scenario, study.network)
    dropped = [key for key in wanted.keys if getattr(asked, key) not in (None, getattr(own, key))]
    sets_each_tank = set(own.tank_levels) == set(study.network.tanks.index)
    if sets_each_tank and "tanks_at" in dropped:  # the real levels, in place of the pack's assumption
        dropped.remove("tanks_at")
    missing = [f"{key} = {_as_written(getattr(asked, key))}" for key in dropped]
    if (own.base, own.kind) != (asked.base, asked.kind):
        missing.insert(0, f'extends = "{asked.base}"' if own.base != asked.base else f"the limits of {asked.kind}")
    if not missing:
        if not sets_each_tank or asked.tanks_at is None:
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
