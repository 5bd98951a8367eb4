"""Sets up the fire-flow test and the outages from a study and the user's options."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.analysis.fire.hydrants import FireFlow, FireTest, sweep_hydrants
from wdnkit.analysis.outages.consequences import Outages, sweep_outages
from wdnkit.analysis.rules.criteria import Criteria
from wdnkit.analysis.rules.findings import Outcome, beside, found, outcome
from wdnkit.analysis.rules.limits import Limit
from wdnkit.analysis.rules.packs import general_pack
from wdnkit.analysis.workers import Progress
from wdnkit.errors import InputError, Notice, choose
from wdnkit.network.edits import require_labels
from wdnkit.network.scenario import Scenario
from wdnkit.study.keys import FireFlowTable, OutagesTable
from wdnkit.study.study import Loaded, Study, without_fire

LIMITED_BY = {
    "hydrant_pressure": "the pressure at the hydrant",
    "system_pressure": "the pressure at {}",
    "velocity": "the velocity in {}",
    "supply": "what the valves or sources can pass",
    "max_flow": "the search's cap",
    "already_low": "a pressure that is too low before the fire",
    "isolated": "being cut off",
    "no_answer": "the engine finding no answer",
}


class Workers(NamedTuple):
    jobs: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None


def _steady(study: Study, scenario: Scenario) -> Loaded:
    if scenario.is_extended:
        raise InputError(f"{scenario.name} runs over time, and this needs one steady state. Choose another scenario.")
    return study.load(scenario)


def _pressure_limit(study: Study, rule: str, kind: str, given: str | None) -> tuple[np.ndarray, Notice]:
    """Each junction's limit: as given, or the pack's, or else the general pack's."""
    network, criteria = study.network, study.criteria
    if given:
        limit, credit = (
            np.full(len(network.junctions), units.quantity(given, "pressure", criteria.specific_gravity)),
            "as given",
        )
    else:
        limits = criteria.on(rule, kind)
        general = Criteria.of(general_pack(), network).bounds(rule, kind, network.junctions)
        own = [criteria.bounds(rule, kind, network.junctions, only_errors=strict) for strict in (True, False)]
        limit = np.where(np.isnan(own[0]), np.where(np.isnan(own[1]), general, own[1]), own[0])
        credit = f"{limits[0].pack}: {rule}" if limits else f"borrowed from general: {rule}"
    shown = " or ".join(network.display().text(value, "pressure") for value in np.unique(limit))
    return limit, Notice(
        "pressure_limit",
        "info",
        f"The pressure that must remain in {'a fire' if kind == 'fire' else 'an outage'} is {shown} ({credit}).",
    )


def fire_test(study: Study, scenario: Scenario, options: FireFlowTable, workers: Workers) -> FireFlow:
    """Every hydrant, on the scenario without its own fire."""
    calm, network = _steady(study, without_fire(scenario)), study.network
    needed, credit = study.needed_fire_flow(scenario)
    residual, about_residual = _pressure_limit(study, "fire_pressure", "fire", options.residual)
    watched, junctions = calm.service, network.junctions
    if options.watch or options.zone:
        require_labels(options.watch, junctions.index, "junction", "watch")
        zone = (
            choose(options.zone, sorted({*junctions.zone, *junctions.tag} - {""}), "a zone or tag of the model")
            if options.zone
            else None
        )
        watched = junctions.index.isin(options.watch) | (
            watched & ((junctions.zone == zone) | (junctions.tag == zone)).to_numpy()
        )
    test = FireTest(
        needed_lps=units.positive(needed, "flow") / units.LITRE,
        residual_m=residual,
        service=watched,
        max_flow_lps=units.positive(options.max_flow, "flow") / units.LITRE,
        nodes=options.nodes,
        together=options.together,
        needed_at=_needs(options.needed_at, study.folder),
        max_velocity_mps=units.positive(options.max_velocity, "velocity") if options.max_velocity else None,
        curves=options.curves,
        duration_s=round(units.positive(options.duration, "time")) if options.duration else None,
    )
    result = sweep_hydrants(calm.network, test, **workers._asdict())
    about_need = Notice(
        "needed_flow",
        "info",
        f"Each hydrant needs {network.display().text(test.needed_lps, 'flow', 4)} ({credit})"
        + " unless it has its own figure." * bool(test.needed_at)
        + "." * (not test.needed_at),
    )
    return replace(result, scenario=scenario.name, notices=(about_need, about_residual, *result.notices))


def _needs(given: object, folder: Path) -> dict[str, float]:
    if given is None or isinstance(given, dict):
        return {str(node): units.positive(flow, "flow") / units.LITRE for node, flow in (given or {}).items()}
    from wdnkit.formats.tables.lists import read_by_node

    return {node: flow for node, flow in read_by_node(folder / str(given), "needed", "flow").items() if flow}


def worst_place(fire: FireFlow, service: np.ndarray) -> tuple[str, str] | None:
    tested = fire.hydrants[fire.hydrants.index.isin(fire.network.junctions.index[service])].dropna(
        subset="residual_pressure_m"
    )
    if tested.empty:
        return None
    order = np.lexsort((tested.residual_pressure_m, tested.available_lps.round(1)))
    return tested.index[order[0]], "the service junction with the least fire flow available"


def fire_findings(fire: FireFlow, study: Study, service: np.ndarray, show: units.Display) -> Outcome:
    """A failure is an error at a service junction, and a warning where nobody is served."""
    failed = fire.hydrants[~fire.hydrants.passes]
    unserved = failed.index.isin(fire.network.junctions.index[~service])
    rule = next(iter(study.criteria.on("fire_pressure", "fire")), None)
    limit = Limit(
        "fire_flow", "", "error", (), rule.pack if rule else "study", rule.source if rule else "the study's fire test"
    )
    frames = []
    for severity, rows in (("error", failed[~unserved]), ("warning", failed[unserved])):
        messages = [
            f"available fire flow {beside(np.array([row.available_lps]), row.needed_lps, 'flow', show)[0]} is below "
            f"{show.text(row.needed_lps, 'flow')}, limited by {LIMITED_BY[row.limited_by].format(row.critical_element)}"
            for row in rows.itertuples()
        ]
        frames.append(
            found(
                limit,
                severity,
                rows.index,
                "junction",
                rows.available_lps.to_numpy(),
                rows.needed_lps.to_numpy(),
                messages,
            )
        )
    return outcome("fire_flow", fire.scenario, frames)


def outage_test(study: Study, scenario: Scenario, options: OutagesTable, workers: Workers) -> Outages:
    loaded, has_valves = _steady(study, scenario), bool(study.network.isolation_valves.operable.any())
    if options.by == "segment" and not has_valves:
        raise InputError("the model has no isolation valves, so it has no segments. Add some, or go by pipe.")
    rule, kind = (
        ("fire_pressure", "fire")
        if scenario.has_fire
        else ("min_pressure", "average" if scenario.kind == "static" else scenario.kind)
    )
    limit, notice = _pressure_limit(study, rule, kind, options.min_pressure)
    by_segment = has_valves and options.by != "pipe"
    result = sweep_outages(
        loaded.network, np.where(loaded.service, limit, np.nan), by_segment=by_segment, **workers._asdict()
    )
    return replace(result, scenario=scenario.name, notices=(notice, *result.notices))
