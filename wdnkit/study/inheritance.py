"""Reads a study's scenarios from their tables, and tries each on the network."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.errors import InputError, Notice
from wdnkit.formats.toml import Document
from wdnkit.network.scenario import Scenario
from wdnkit.study.scenarios import apply_scenario, without_fire
from wdnkit.study.study import Study
from wdnkit.study.zones import require_known_zones


def read_scenarios(study: Study, document: Document) -> dict[str, Scenario]:
    """Refuses the mistakes of every scenario at once."""
    scenarios = {}
    mistakes: list[Notice] = []
    tried = set()
    for name in study.file.scenario:
        try:
            with document.at("scenario", name):
                scenarios[name] = study.lineage.named(name)
                model = scenarios[name].model
                if model in tried and study.path_to(str(model)) not in study.exports:
                    continue  # its mistakes are reported already
                if model:
                    tried.add(model)
                _try_on_the_network(study, scenarios[name])
            if study.file.scenario[name].model:
                export = study.export_of(scenarios[name]).network
                require_known_zones(study.pack, export, document, model=export.origin.name)
        except InputError as error:
            mistakes += [_naming_it_once(notice, name) for notice in error.notices]
    if mistakes:
        raise InputError(list(dict.fromkeys(mistakes)))
    return scenarios


def _try_on_the_network(study: Study, scenario: Scenario) -> None:
    """Finds a wrong label now, before anything is solved. Placing a fire would take a solve."""
    changes_nothing = scenario == Scenario(scenario.name, scenario.extends)
    if not changes_nothing:
        apply_scenario(study, scenario if scenario.fire else without_fire(scenario))


def _naming_it_once(notice: Notice, name: str) -> Notice:
    """The place in the file already names the scenario."""
    message = notice.message.replace(f": scenario {name}, ", ".").replace(f": scenario {name}:", ":")
    return replace(notice, message=message)
