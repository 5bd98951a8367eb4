"""The JSON document of each kind of result: strict, ASCII, and always in SI table units."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from wdnkit.errors import Notice
from wdnkit.planning.working import Calculation
from wdnkit.report.any_result import AnyResult, ByKind
from wdnkit.report.columns import flat
from wdnkit.report.result_tables import check_fields, notice_table

if TYPE_CHECKING:
    from wdnkit.analysis.compare.cross_check import CrossCheck
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.analysis.sweep_checks import SweepCheck
    from wdnkit.network.description import Description
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import ModelCheck, ScenarioRun, StudyResult

JsonObject: TypeAlias = dict[str, object]

SCHEMA = 1
_TABLE_DECIMALS = 10  # far finer than any solver's accuracy
_LEVEL_DECIMALS = 6  # a micrometre
# These two keep a large network's document to a usable size.
_MOST_DIFFERENCES_IN_A_STUDY = 20
_MOST_LOOPS_WITH_ROWS = 200


def json_of(result: AnyResult) -> str:
    return "".join(json_pieces(document_of(result)))


def document_of(result: AnyResult) -> JsonObject:
    body = _BODY(result)
    notices = () if isinstance(result, Calculation) else result.notices
    return document(notices, **body)


def document(notices: Iterable[Notice], **body: object) -> JsonObject:
    return {"schema": SCHEMA, **body, "notices": notice_table(notices)}


def json_pieces(value: object) -> Iterator[str]:
    """JSON text, piece by piece. A table becomes a list of records.

    >>> "".join(json_pieces({"flows": [1.5, math.nan], "pipes": pd.DataFrame({"id": ["P1"]})}))
    '{"flows":[1.5,null],"pipes":[{"id":"P1"}]}'
    """
    if isinstance(value, pd.DataFrame):
        yield _table_json(value)
    elif isinstance(value, dict):
        yield from _object_pieces(value)
    elif isinstance(value, list | tuple):
        yield from _array_pieces(value)
    else:
        yield _scalar_json(value)


def _table_json(table: pd.DataFrame) -> str:
    """pandas writes it, many times faster than the json module."""
    table = flat(table)
    # Times are whole seconds, though a column of them with gaps is held as floats.
    times = [name for name in table if str(name).endswith("_s") and table[name].dtype.kind == "f"]
    table = table.astype(dict.fromkeys(times, "Int64"))
    return table.to_json(orient="records", double_precision=_TABLE_DECIMALS)


def _object_pieces(members: Mapping[object, object]) -> Iterator[str]:
    yield "{"
    for number, (key, value) in enumerate(members.items()):
        if number > 0:
            yield ","
        yield f"{json.dumps(str(key))}:"
        yield from json_pieces(value)
    yield "}"


def _array_pieces(values: Iterable[object]) -> Iterator[str]:
    yield "["
    for number, value in enumerate(values):
        if number > 0:
            yield ","
        yield from json_pieces(value)
    yield "]"


def _scalar_json(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    return json.dumps(value)


def _steady(result: Result | Simulation) -> JsonObject:
    return {
        "engine": result.engine,
        "method": result.method,
        "scenario": result.scenario,
        "converged": result.converged,
        "nodes": result.nodes,
        "links": result.links,
    }


def _extended(result: Simulation) -> JsonObject:
    """Each element has its extremes, followed by the keys of a steady state, as at time zero."""
    start = result.start
    nodes = _with_other_columns(result.nodes, start.nodes)
    nodes.loc[nodes.isolated, ["head_m", "pressure_m"]] = np.nan
    tanks = [
        {"id": tank, "level_m": levels.round(_LEVEL_DECIMALS).tolist()} for tank, levels in result.tank_level_m.items()
    ]
    return _steady(result) | {
        "nodes": nodes,
        "links": _with_other_columns(result.links, start.links),
        "duration_s": result.network.times.duration_s,
        "end_s": result.end_s,
        "pumps": result.pumps,
        "time_s": result.head_m.index.tolist(),
        "tanks": tanks,
    }


def _with_other_columns(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    lacking = other.columns.difference(table.columns, sort=False)
    return table.join(other[lacking])


def _whole_check(check: CrossCheck) -> JsonObject:
    return check_fields(check) | {"links": check.links.rename_axis("id"), "nodes": check.nodes.rename_axis("id")}


def _brief_check(check: CrossCheck) -> JsonObject:
    return check_fields(check) | {"links": _worst_differences(check.links), "nodes": _worst_differences(check.nodes)}


def _worst_differences(table: pd.DataFrame) -> pd.DataFrame:
    if len(table):
        table = table[~table.agrees].head(_MOST_DIFFERENCES_IN_A_STUDY)
    return table.rename_axis("id")


def _comparison(result: Comparison) -> JsonObject:
    from wdnkit.report.marked.mark_tables import sheet_record

    return {
        "agrees": result.agrees,
        "input_differences": result.input_differences.to_dict("records"),
        "slips": result.slips.to_dict("records"),  # a table's decimals are too few for a K in some units
        "sheets": [sheet_record(marking) for marking in result.markings],
        "cross_checks": [_whole_check(check) for check in result.cross_checks],
    }


def _fire_flow(fire: FireFlow) -> JsonObject:
    return {
        "scenario": fire.scenario,
        "passed": fire.passed,
        "residual_m": fire.residual_m,
        "max_flow_lps": fire.max_flow_lps,
        "hydrants": fire.hydrants,
        "already_low": fire.already_low,
        "already_failing": fire.already_failing,
        "curves": fire.curves,
        "tanks": fire.tanks,
        "pipes": fire.pipes,
        "confirmation": _confirmation(fire.confirmation),
    }


def _outages(result: Outages) -> JsonObject:
    return {
        "scenario": result.scenario,
        "by": "segment" if result.by_segment else "pipe",
        "outages": result.outages,
        "confirmation": _confirmation(result.confirmation),
    }


def _confirmation(check: SweepCheck | None) -> JsonObject | None:
    return asdict(check) if check else None


def _calculation(calculation: Calculation) -> JsonObject:
    return {
        "title": calculation.title,
        "results": calculation.results,
        "steps": [step._asdict() for step in calculation.steps],
        "notes": calculation.notes,
    }


def _description(description: Description) -> JsonObject:
    return {
        "counts": description.counts,
        "by_diameter": description.by_diameter,
        "length_m": description.length_m,
        "loops": description.loops,
        "dead_ends": description.dead_ends,
        "layout": description.layout,
        "demand_lps": description.demand_lps,
    }


def _model_check(result: ModelCheck) -> JsonObject:
    return {"passed": result.passed, **_description(result.description)}


def _scenario(run: ScenarioRun) -> JsonObject:
    answer: JsonObject
    if run.result is None:
        answer = {"converged": False, "nodes": [], "links": []}
    else:
        answer = _BODY(run.result)
        del answer["scenario"]  # it is `name` here
    return {"name": run.name, "kind": run.kind, "error": run.error or None, "fire_nodes": run.fire_nodes, **answer}


def _study(result: StudyResult) -> JsonObject:
    origin = result.network.origin
    return {
        "title": result.study.title,
        "verdict": result.verdict,
        "not_judged": [gap._asdict() for gap in result.not_judged],
        "model": {"name": origin.name, "sha256": origin.sha256, **_description(result.description)},
        "rule_pack": result.study.pack.name,
        "scenarios": [_scenario(run) for run in result.scenarios.values()],
        "problems": result.problems,
        "findings": result.findings,
        "waivers": result.waivers,
        "changes": _changes(result),
        "rules": result.rules,
        "cross_checks": [_brief_check(check) for check in result.cross_checks],
        "fire_flows": [_fire_flow(fire) for fire in result.fire_flows.values()],
        "outages": result.outages.outages if result.outages else [],
        "workings": [_calculation(working) for working in result.study.workings],
        "cost": _cost(result),
    }


def _changes(result: StudyResult) -> JsonObject | None:
    changes = result.changes
    if changes is None:
        return None
    return {
        "baseline": changes.baseline,
        "sha256": changes.sha256,
        "acceptable": result.acceptable,
        "mended": changes.mended,
        "gone": changes.gone,
        "pressures": changes.pressures,
        "fire_flows": changes.fire_flows,
        "untested": changes.untested,
    }


def _cost(result: StudyResult) -> JsonObject | None:
    if not result.cost:
        return None
    table = result.study.file.cost
    currency = table.currency if table else ""
    return {"total": result.cost.total, "currency": currency or None, "items": result.cost.items}


def _loops(sheet: Worksheet) -> list[JsonObject]:
    link_ids = sheet.problem.circuit.link_ids
    equations = sheet.loop_equations()
    return [
        {
            "id": name,
            "pipes": [link_ids[link] for link, _ in path],
            "signs": [sign for _, sign in path],
            "equation": equations[name],
        }
        for name, path in sheet.paths.items()
    ]


def _trials(sheet: Worksheet) -> list[JsonObject]:
    rows_by_trial = {}
    if len(sheet.paths) <= _MOST_LOOPS_WITH_ROWS:
        for number, rows in sheet.table.groupby("trial"):
            rows_by_trial[number] = rows
    return [
        {"trial": number, "corrections_lps": corrections, "rows": rows_by_trial.get(number, [])}
        for number, corrections in sheet.corrections_lps.to_dict("index").items()
    ]


def _worksheet(sheet: Worksheet) -> JsonObject:
    return {
        "converged": sheet.converged,
        "method": sheet.method,
        "loops": _loops(sheet),
        "trials": _trials(sheet),
        "links": sheet.links,
        "nodes": sheet.nodes,
    }


def _sizing(result: Sizing) -> JsonObject:
    return {
        "feasible": result.feasible,
        "cost": result.cost,
        "scenarios": result.scenarios,
        "evaluations": result.evaluations,
        "stopped_by": result.stopped_by,
        "pipes": result.pipes,
        "obstacle": result.obstacle or None,
        "failures": result.failures,
        "worth_keeping": result.worth_keeping,
        "status": result.status,
        "unmended": [vars(unmended) for unmended in result.unmended],
        "idle_pumps": [vars(saving) for saving in result.idle_pumps],
    }


_BODY: ByKind[[], JsonObject] = ByKind(
    calculation=_calculation,
    steady=_steady,
    extended=_extended,
    study=_study,
    model_check=_model_check,
    comparison=_comparison,
    fire_flow=_fire_flow,
    outages=_outages,
    sizing=_sizing,
    worksheet=_worksheet,
)
