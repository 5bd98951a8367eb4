"""Sets up the outages from a study and the user's options."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wdnkit.analysis.outages.closures import MainsFloor
from wdnkit.analysis.outages.consequences import Outages, sweep_outages
from wdnkit.analysis.rules.limits import MODEL, Rule
from wdnkit.analysis.workers import Workers
from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError, Notice
from wdnkit.network.scenario import Scenario
from wdnkit.study.keys import OutagesTable
from wdnkit.study.scenarios import apply_steady_scenario
from wdnkit.study.study import Study
from wdnkit.units import Quantity


def outages_asked_for(study: Study) -> OutagesTable | None:
    """The study's [outages]. A limit on `outage` asks for them too."""
    if study.file.outages is None and study.criteria.limits_on(Rule.OUTAGE, MODEL):
        return OutagesTable()
    return study.file.outages


def run_outages(study: Study, scenario: Scenario, table: OutagesTable, workers: Workers) -> Outages:
    study = study.on(scenario)
    applied = apply_steady_scenario(study, scenario)
    has_valves = bool(study.network.isolation_valves.operable.any())
    if table.by == "segment" and not has_valves:
        raise InputError("the model has no isolation valves, so it has no segments. Add some, or go by pipe.")
    kind = scenario.kind
    notices = []
    if kind == ScenarioKind.STATIC:
        message = f"{scenario.name} has no demand, so no outage leaves any unserved. See which junctions are cut off."
        notices.append(Notice("no_demand", "info", message))
        if not study.criteria.limits_on(Rule.MIN_PRESSURE, kind):
            kind = ScenarioKind.AVERAGE
    chosen = Quantity.parse(table.min_pressure, "pressure") if table.min_pressure else None
    judge = study.judge
    to_keep = judge.pressure_to_keep(kind, chosen)
    if not applied.service.any():
        message = "The model has no service junction, so no pressure is held to the limit. Give it demands."
        notices.append(Notice("no_demand", "warning", message))
    limit_m = np.where(applied.service, to_keep.pressure_m, np.nan)
    floor = MainsFloor(judge.floor_of_mains(applied.service), judge.dead_ends(applied.service))
    result = sweep_outages(applied.network, limit_m, workers, by_segment=has_valves and table.by != "pipe", floor=floor)
    return replace(result, scenario=scenario.name, notices=(to_keep.notice, *notices, *result.notices))
