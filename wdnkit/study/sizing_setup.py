"""Sizes a study's network for all its steady scenarios together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wdnkit import units
from wdnkit.analysis import sizing
from wdnkit.analysis.fire.hydrants import candidates
from wdnkit.analysis.sizing.design import size_pipes
from wdnkit.analysis.sizing.evaluation import Case
from wdnkit.analysis.sizing.sized_design import Sizing
from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.tables.lists import read_catalogue
from wdnkit.network.edits import require_labels
from wdnkit.network.scenario import Scenario
from wdnkit.study.keys import SizeTable
from wdnkit.study.reader import beside
from wdnkit.study.run import MOST_CANDIDATES
from wdnkit.study.study import Study, without_fire

DEFAULT_CATALOGUE = Path(sizing.__file__).with_name("catalogue.csv")
DEFAULT_SECONDS = 60.0


def size_study(
    study: Study,
    scenarios: Sequence[Scenario],
    catalogue: Path | None,
    pipes: Sequence[str],
    *,
    upgrade: bool,
    seed: int,
    time_limit: float | None,
    evaluations: int | None,
    report: Callable[[int, float], None] | None,
) -> Sizing:
    table, network = (study.file.size if study.file else None) or SizeTable(), study.network
    if (
        not (time_limit is None or 0 < time_limit < math.inf)
        or (evaluations is not None and evaluations < 1)
        or seed < 0
    ):
        raise InputError("the time limit and the evaluations must be above zero, and the seed zero or more.")
    path = catalogue or (beside(study.folder, table.catalogue) if table.catalogue else DEFAULT_CATALOGUE)
    sizes, read_notices = read_catalogue(path, network.options.headloss)
    notices = [*study.notices, *read_notices, *study.criteria.notices()]
    if path == DEFAULT_CATALOGUE:
        notices.append(
            Notice(
                "default_catalogue",
                "warning",
                "The default catalogue's prices are illustrative. Name your own for a real cost.",
            )
        )
    pipes, steady = pipes or table.pipes, [scenario for scenario in scenarios if not scenario.is_extended]
    require_labels(pipes, network.pipes.index, "pipe", "pipes")
    if not steady or network.pipes.empty or network.junctions.empty:
        raise InputError("sizing needs pipes, junctions and at least one steady scenario.")
    if len(steady) < len(scenarios):
        notices.append(
            Notice(
                "not_sized_for", "info", "Extended runs play no part in sizing. Check them afterwards with wdnkit run."
            )
        )
    chosen = network.pipes.index.isin(pipes) if pipes else np.ones(len(network.pipes), dtype=bool)
    if set_by_scenarios := sorted({label for one in steady for label in (*one.diameters, *one.roughness)}):
        chosen &= ~network.pipes.index.isin(set_by_scenarios)
        notices.append(
            Notice(
                "not_sized",
                "warning",
                f"Scenarios set the diameter or roughness of {listing(set_by_scenarios)}, so those are not sized.",
            )
        )
    cases = [_case(study, scenario, notices) for scenario in steady]
    result = size_pipes(
        network,
        cases,
        study.criteria,
        sizes,
        chosen,
        upgrade=upgrade or table.upgrade,
        seed=seed,
        seconds=time_limit or (math.inf if evaluations else DEFAULT_SECONDS),
        evaluations=evaluations or math.inf,
        report=report,
    )
    origin = replace(network.origin, files=(*study.files, str(path)))
    return replace(
        result, network=result.network.replace(origin=origin), notices=(*result.notices, *dict.fromkeys(notices))
    )


def _case(study: Study, scenario: Scenario, notices: list[Notice]) -> Case:
    if scenario.fire or not scenario.has_fire:
        loaded = study.load(scenario)
        notices += loaded.network.notices
        return Case(scenario.name, scenario.kind, loaded.network, loaded.service)
    calm, (flow, credit), junctions = (
        study.load(without_fire(scenario)),
        study.needed_fire_flow(scenario),
        study.network.junctions.index,
    )
    places = junctions.isin(candidates(study.network))
    places = np.flatnonzero(places & calm.service if calm.service.any() else places)
    shown = study.network.display().text(units.litres_per_second(flow), "flow", 4)
    message = (
        f"{scenario.name} has no place, "
        f"so {shown} ({credit}) must be available at each of {len(places):,} junctions in turn."
    )
    if len(places) > MOST_CANDIDATES:
        message += " That is slow on a model this large: mark hydrants, or give the fire a place."
    notices += [*calm.network.notices, Notice("fire_flow", "info", message)]
    return Case(scenario.name, "fire", calm.network, calm.service, units.litres_per_second(flow), places.tolist())
