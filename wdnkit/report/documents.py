"""The JSON document of each kind of result: strict, ASCII, and always in SI table units."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from wdnkit.errors import Notice
from wdnkit.report.columns import flat
from wdnkit.report.result_tables import CHECK_KEYS, kind_of, notice_table

SCHEMA = 1
_MOST_DIFFERENCES = 20


def pieces(value: Any) -> Iterator[str]:
    """Frames become lists of records. pandas writes those, many times faster than the json module."""
    if isinstance(value, pd.DataFrame):
        table = flat(value)
        whole = {name: "Int64" for name in table if str(name).endswith("_s") and table[name].dtype.kind == "f"}
        yield table.astype(whole).to_json(orient="records", double_precision=10)
    elif isinstance(value, dict):
        yield "{"
        for number, (key, item) in enumerate(value.items()):
            yield f"{',' * bool(number)}{json.dumps(str(key))}:"
            yield from pieces(item)
        yield "}"
    elif isinstance(value, list | tuple):
        yield "["
        for number, item in enumerate(value):
            yield "," * bool(number)
            yield from pieces(item)
        yield "]"
    else:
        value = value.item() if isinstance(value, np.generic) else value
        yield "null" if isinstance(value, float) and not math.isfinite(value) else json.dumps(value)


def document(notices: Iterable[Notice], **body: Any) -> dict[str, Any]:
    return {"schema": SCHEMA, **body, "notices": notice_table(notices)}


def document_of(result: Any) -> dict[str, Any]:
    kind = kind_of(result)
    return document(() if kind == "Calculation" else result.notices, **_BODIES[kind](result))


def json_of(result: Any) -> str:
    return "".join(pieces(document_of(result)))


def _steady(result: Any) -> dict[str, Any]:
    return {key: getattr(result, key) for key in ("engine", "method", "scenario", "converged", "nodes", "links")}


def _extended(run: Any) -> dict[str, Any]:
    """Each element has its extremes, and beside them the keys of a steady state, as at time zero."""
    start = run.start
    nodes, links = (
        own.join(first[first.columns.difference(own.columns, sort=False)])
        for own, first in ((run.nodes, start.nodes), (run.links, start.links))
    )
    nodes.loc[nodes.isolated, ["head_m", "pressure_m"]] = np.nan
    levels = {
        "time_s": run.head_m.index.tolist(),
        "tanks": [{"id": tank, "level_m": values.round(6).tolist()} for tank, values in run.tank_level_m.items()],
    }
    return _steady(run) | {
        "nodes": nodes,
        "links": links,
        "duration_s": run.network.times.duration_s,
        "end_s": run.end_s,
        "pumps": run.pumps,
        **levels,
    }


def _check(check: Any, most: int | None) -> dict[str, Any]:
    """With `most`, only the worst few of the elements that disagree."""
    tables = {name: getattr(check, name).rename_axis("id") for name in ("links", "nodes")}
    tables = {name: table[~table.agrees].head(most) if most and len(table) else table for name, table in tables.items()}
    return {key: getattr(check, key) for key in CHECK_KEYS} | tables


def _fire(fire: Any) -> dict[str, Any]:
    return {
        key: getattr(fire, key)
        for key in ("scenario", "residual_m", "max_flow_lps", "hydrants", "already_low", "curves", "tanks")
    }


def _outages(result: Any) -> dict[str, Any]:
    return {"scenario": result.scenario, "by": "segment" if result.by_segment else "pipe", "outages": result.outages}


def _calculation(working: Any) -> dict[str, Any]:
    return {
        "title": working.title,
        "results": working.results,
        "steps": [step._asdict() for step in working.steps],
        "notes": working.notes,
    }


def _study(result: Any) -> dict[str, Any]:
    scenarios = []
    for run in result.scenarios.values():
        solved = (
            _BODIES[kind_of(run.result)](run.result) if run.result else {"converged": False, "nodes": [], "links": []}
        )
        solved.pop("scenario", None)
        scenarios.append(
            {"name": run.name, "kind": run.kind, "error": run.error or None, "fire_nodes": run.fire_nodes, **solved}
        )
    origin, cost = result.network.origin, result.cost
    return {
        "title": result.study.title,
        "verdict": result.verdict,
        "model": {"name": origin.name, "sha256": origin.sha256, **vars(result.description)},
        "rule_pack": result.study.pack.name,
        "scenarios": scenarios,
        "findings": result.findings,
        "rules": result.rules,
        "cross_checks": [_check(check, _MOST_DIFFERENCES) for check in result.cross_checks],
        "fire_flows": [_fire(fire) for fire in result.fire_flows.values()],
        "outages": result.outages.outages if result.outages else [],
        "workings": [_calculation(working) for working in result.study.workings],
        "cost": {"total": cost.total, "items": cost.items} if cost else None,
    }


def _worksheet(sheet: Any) -> dict[str, Any]:
    circuit, equations = sheet.problem.circuit, sheet.loop_equations()
    rows = dict(list(sheet.table.groupby("trial"))) if len(sheet.paths) <= 200 else {}
    return {
        "converged": sheet.converged,
        "method": sheet.method,
        "loops": [
            {
                "id": name,
                "pipes": [circuit.link_ids[link] for link, _ in path],
                "signs": [sign for _, sign in path],
                "equation": equations[name],
            }
            for name, path in sheet.paths.items()
        ],
        "trials": [
            {"trial": number, "corrections_lps": corrections, "rows": rows.get(number, [])}
            for number, corrections in sheet.corrections_lps.to_dict("index").items()
        ],
        "links": sheet.links,
        "nodes": sheet.nodes,
    }


def _sizing(result: Any) -> dict[str, Any]:
    keys = ("feasible", "cost", "scenarios", "evaluations", "stopped_by", "pipes")
    return {key: getattr(result, key) for key in keys} | {"obstacle": result.obstacle or None}


_BODIES: dict[str, Any] = {
    "Result": _steady,
    "Simulation": _extended,
    "StudyResult": _study,
    "Comparison": lambda result: {
        "agrees": result.agrees,
        "cross_checks": [_check(check, None) for check in result.cross_checks],
    },
    "Worksheet": _worksheet,
    "FireFlow": _fire,
    "Outages": _outages,
    "Sizing": _sizing,
    "ModelCheck": lambda result: {"passed": result.passed, **vars(result.description)},
    "Calculation": _calculation,
}
