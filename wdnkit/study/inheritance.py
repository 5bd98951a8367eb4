"""Builds a study's scenarios from their tables, each on top of the one that it extends."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, Notice, choose
from wdnkit.formats.toml import Document
from wdnkit.network.scenario import Scenario
from wdnkit.study.scenarios import apply_scenario, without_fire
from wdnkit.study.study import Study


def read_scenarios(study: Study, document: Document) -> dict[str, Scenario]:
    """Refuses the mistakes of every scenario at once."""
    scenarios = {}
    mistakes: list[Notice] = []
    for name in study.file.scenario:
        try:
            with document.at("scenario", name):
                scenarios[name] = _inherited(study, name, descendants=())
                _try_on_the_network(study, scenarios[name])
        except InputError as error:
            mistakes += [_naming_it_once(notice, name) for notice in error.notices]
    if mistakes:
        raise InputError(mistakes)
    return scenarios


def _inherited(study: Study, name: str, descendants: tuple[str, ...]) -> Scenario:
    changes = study.file.scenario[name].model_dump(exclude_none=True, exclude={"extends"})
    scenario = _parent(study, name, descendants).child(name, **changes)
    if name == ScenarioKind.FIRE and not scenario.has_fire:  # whatever it extends, its name promises one
        return scenario.replace(fire_flow=study.needed_fire_flow().flow)
    return scenario


def _parent(study: Study, name: str, descendants: tuple[str, ...]) -> Scenario:
    tables = study.file.scenario
    built_in = [kind.value for kind in ScenarioKind]
    parent = tables[name].extends
    if parent is None:
        parent = name if name in built_in else ScenarioKind.AVERAGE.value
    choose(parent, dict.fromkeys([*tables, *built_in]), "a scenario")

    # A study's own scenario hides the built-in one of that name, except from itself.
    if parent in built_in and (parent == name or parent not in tables):
        return Scenario(parent)
    lineage = (*descendants, name)
    if parent in lineage:
        circle = " -> ".join((*lineage, parent))
        raise InputError(f"it extends itself: {circle}. Make one of them extend a built-in scenario.")
    return _inherited(study, parent, lineage)


def _try_on_the_network(study: Study, scenario: Scenario) -> None:
    """Finds a wrong label now, before anything is solved. Placing a fire would take a solve."""
    changes_nothing = scenario == Scenario(scenario.name, scenario.extends)
    if not changes_nothing:
        apply_scenario(study, scenario if scenario.fire else without_fire(scenario))


def _naming_it_once(notice: Notice, name: str) -> Notice:
    """The place in the file already names the scenario."""
    message = notice.message.replace(f": scenario {name}, ", ".").replace(f": scenario {name}:", ":")
    return replace(notice, message=message)
