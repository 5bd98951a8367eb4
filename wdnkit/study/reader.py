"""Opens a study file or a bare model, refusing every misspelt key, label and unit before anything is solved."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wdnkit.analysis.rules.packs import Pack, load_pack, with_figures, with_limits
from wdnkit.errors import InputError, Notice, choose, suggest
from wdnkit.formats.files import as_network, in_units
from wdnkit.formats.toml import Document
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.network.scenario import BUILT_IN, Scenario
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.planning.design_demand import allocate, demand
from wdnkit.planning.population import population
from wdnkit.study.keys import DemandTable, ScenarioTable, StudyFile
from wdnkit.study.study import Study, without_fire


def is_toml(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def open_study(
    source: Any, *, rules: str | None = None, encoding: str | None = None, units: str | None = None, model: Any = None
) -> Study:
    """`source` is a study file or any model. `rules` and `model` replace a study's own."""
    if not is_toml(source):
        if model is not None:
            raise InputError("another model can only stand in for a study's. Name the study file first.")
        network, pack = in_units(as_network(source, encoding=encoding), units), load_pack(rules or "general")
        return Study(network, pack, notices=network.notices, files=(*network.origin.files, *pack.files))
    path = Path(source)
    document = Document(path)
    if "pipes" in document.data and "network" not in document.data:
        raise InputError(
            f"{path.name} is a textbook problem, not a study. Open it with: wdnkit hardy-cross {path.name}"
        )
    file = document.read(StudyFile)
    with document.at("network"):
        network = as_network(
            beside(path.parent, file.network) if model is None else model, encoding=encoding or file.encoding
        )
    with document.at("rules"):
        pack = load_pack(rules) if rules else load_pack(file.rules.replace("\\", "/"), path.parent)
    network = _zoned(in_units(network, units), file, document)
    pack = with_figures(pack, document, {"factors": file.factors, "fire": file.fire}, "study", path.name)
    pack = with_limits(pack, document, file.limits, "study", path.name)
    _require_zones(pack, network, document)
    files = (str(path.resolve()), *network.origin.files, *pack.files)
    study = Study(
        network,
        pack,
        population=file.population,
        file=file,
        path=path,
        notices=(*document.notices, *network.notices),
        files=files,
    )
    if file.cost:
        study = replace(study, files=(*files, str(beside(path.parent, file.cost.prices))))
    if file.demand:
        with document.at("demand"):
            study = _with_demand(study, file.demand)
    study = _with_scenarios(study, file.scenario, document)
    return replace(study, network=study.network.replace(origin=replace(network.origin, files=study.files)))


def beside(folder: Path, name: str) -> Path:
    """A path in a study, which may have been written on Windows."""
    return folder / name.replace("\\", "/")


def _zoned(network: Network, file: StudyFile, document: Document) -> Network:
    """A zone is a list of nodes, with the links that have both ends among them."""
    for zone, labels in file.zones.items():
        with document.at("zones", zone):
            require_labels(labels, network.node_ids, "node", "zone")
        tables = {name: network.table(name) for name in NODE_TABLES + LINK_TABLES}
        for name, frame in tables.items():
            inside = (
                frame.index.isin(labels)
                if name in NODE_TABLES
                else frame["from"].isin(labels) & frame["to"].isin(labels)
            )
            tables[name] = frame.assign(zone=np.where(inside, zone, frame.zone.to_numpy(dtype=object)))
        network = network.replace(**tables)
    return network


def _require_zones(pack: Pack, network: Network, document: Document) -> None:
    for limit in (limit for limit in pack.limits if limit.pack == "study"):
        for key in ("zone", "tag"):
            known = {*network.node_column(key), *network.link_column(key)} - {""} if getattr(limit, key) else {""}
            if (name := getattr(limit, key)) not in known:
                raise InputError(
                    [
                        document.notice(
                            ("limits", limit.rule), f'"{name}" is no {key} of the model.{suggest(name, known)}'
                        )
                    ]
                )


def _with_demand(study: Study, table: DemandTable) -> Study:
    workings, people = [], table.population
    if table.census or table.growth or table.years is not None or table.year is not None:
        workings.append(population(table.method, people, table.growth, table.years, table.census, table.year))
        people = workings[0].value("population")
    if people is None:
        raise InputError("give a population, or a census and the design year.")
    study = replace(study, population=people)
    per_capita, criteria = table.per_capita or "200 L/d", study.criteria
    day, peak = (float(criteria.value(name)) for name in ("max_day", "peak_hour"))
    working = demand(
        people, per_capita, table.other, table.losses, table.safety_factor, day, peak, study.needed_fire_flow()[0]
    )
    weights = table.weights
    if isinstance(weights, str):
        from wdnkit.formats.tables.lists import read_by_node

        study = replace(study, files=(*study.files, str(beside(study.folder, weights))))
        weights = read_by_node(beside(study.folder, weights), "weight")
    elif weights is not None and not (
        isinstance(weights, dict) and all(type(one) in (int, float) for one in weights.values())
    ):
        raise InputError("weights is a file name, or a table of numbers like { J1 = 2, J2 = 1 }.")
    method = {"equally": "equal"}.get(table.allocate or "", table.allocate) or ("weights" if weights else "length")
    if weights and method != "weights":
        raise InputError(f'weights are given, but allocate is "{method}". Remove one of them.')
    total = working.value("average_lps")
    how = {"length": "by pipe length", "equal": "equally"}.get(method, "by the given weights")
    message = (
        f"The model's demands are replaced by {study.network.display().text(total, 'flow', 4)}, "
        f"for {people:,.0f} people at {per_capita}, shared {how}."
    )
    notices = [
        Notice("allocated_demand", "info", message),
        *(Notice("odd_demand", "warning", note) for note in working.notes),
    ]
    return replace(
        study,
        network=allocate(study.network, total, method, weights),
        workings=(*workings, working),
        notices=(*study.notices, *notices),
    )


def _with_scenarios(study: Study, tables: dict[str, ScenarioTable], document: Document) -> Study:
    def build(name: str, chain: tuple[str, ...]) -> Scenario:
        changes = tables[name].model_dump(exclude_none=True)
        parent = choose(
            changes.pop("extends", name if name in BUILT_IN else "average"),
            dict.fromkeys([*tables, *BUILT_IN]),
            "a scenario",
        )
        if parent in BUILT_IN and (parent == name or parent not in tables):
            scenario = Scenario(parent).child(name, **changes)
        elif parent in (*chain, name):
            raise InputError(
                f"it extends itself: {' -> '.join((*chain, name, parent))}. "
                "Make one of them extend a built-in scenario."
            )
        else:
            scenario = build(parent, (*chain, name)).child(name, **changes)
        if name == "fire" and not scenario.has_fire:
            return scenario.replace(fire_flow=study.needed_fire_flow()[0])
        return scenario

    listed, problems = {}, []
    for name in tables:
        try:
            with document.at("scenario", name):
                scenario = listed[name] = build(name, ())
                if scenario != Scenario(name, scenario.extends):
                    study.load(scenario if scenario.fire else without_fire(scenario))
        except InputError as error:
            problems += [
                replace(
                    one, message=one.message.replace(f": scenario {name}, ", ".").replace(f": scenario {name}:", ":")
                )
                for one in error.notices
            ]
    if problems:
        raise InputError(problems)
    return replace(study, listed=listed)
