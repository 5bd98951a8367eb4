"""What the page's script needs, as compact JSON: the drawing, the values to colour it by, and the findings."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wdnkit.network.graph import Graph
from wdnkit.report.columns import findings_in_units
from wdnkit.report.pictures import scales
from wdnkit.report.pictures.places import places
from wdnkit.units import Display

if TYPE_CHECKING:
    from wdnkit.study.study_result import ScenarioRun, StudyResult

MOST_OF_A_RULE = 1500
_DRAWING_SIZE = 200_000


def _numbers(values: Any, decimals: int = 2) -> list[float | None]:
    rounded = np.round(np.asarray(values, dtype=float), decimals)
    return [None if value != value else int(value) if value.is_integer() else value for value in rounded.tolist()]


def _layer(
    quantity: str,
    values: np.ndarray,
    graph: Graph,
    result: StudyResult,
    run: ScenarioRun | None = None,
    needed: float = 0.0,
) -> dict[str, Any]:
    show = result.network.display()
    scale = scales.scale_for(
        quantity,
        values[: graph.junction_count] if quantity in scales.ON_NODES else values,
        show,
        result.study.criteria,
        run.kind if run else "",
        needed,
    )
    shown = show.value(values, scales.KINDS.get(quantity, quantity))
    # Classes come from the exact values, one character each, so that rounding cannot move one across a limit.
    classes = (
        (scale.classes(shown, run.service if run and quantity in scales.ON_NODES else None) + ord("1"))
        .astype(np.uint8)
        .tobytes()
        .decode()
    )
    return {"values": _numbers(shown), "classes": classes, **scale._asdict(), "breaks": None}


def _scenario(run: ScenarioRun, graph: Graph, result: StudyResult, show: Display) -> dict[str, Any]:
    solved: Any = run.result
    steady = "flow_lps" in solved.links
    quantities = ["pressure", "velocity", "gradient"] + ["max_pressure"] * (not steady)
    return {
        "name": run.name,
        "extended": not steady,
        "layers": {
            quantity: _layer(quantity, scales.values_of(solved, quantity), graph, result, run)
            for quantity in quantities
        },
        "flow": _numbers(show.value(solved.links["flow_lps" if steady else "max_flow_lps"], "flow")),
        "demand": _numbers(show.value(solved.nodes.demand_lps, "flow")) if steady else None,
        "closed": np.flatnonzero(solved.links.status == "closed").tolist() if steady else [],
        "fires": graph.node_ids.get_indexer(list(run.fire_nodes)).tolist(),
    }


def _findings(result: StudyResult, graph: Graph, show: Display) -> list[list[Any]]:
    findings = findings_in_units(
        result.findings.groupby(["rule", "scenario"], dropna=False, sort=False).head(MOST_OF_A_RULE), show
    )
    on_node, labels = (findings.element_kind == "junction").to_numpy(), findings.element.to_numpy(dtype=object)
    on_pipe = result.network.isolation_valves["pipe"].reindex(labels).to_numpy(dtype=object)
    link_labels = np.where((findings.element_kind == "valve") & pd.notna(on_pipe), on_pipe, labels)
    at = np.where(on_node, graph.node_ids.get_indexer(labels), graph.link_ids.get_indexer(link_labels))
    columns = (findings.severity, findings.rule, findings.scenario, findings.element)
    sentences = [message.rpartition(" (")[0] for message in findings.message]
    return list(
        map(
            list,
            zip(
                *(column.tolist() for column in columns),
                _numbers(findings.value, 3),
                sentences,
                on_node.tolist(),
                at.tolist(),
            ),
        )
    )


def page_data(result: StudyResult) -> str:
    network, show = result.network, result.network.display()
    graph = Graph(network)
    where = places(network, graph)
    corner, size = where.points.min(axis=0), max(float(np.ptp(where.points, axis=0).max()), 1e-12)

    def fitted(points: np.ndarray) -> list[int]:
        return np.round((points - corner) / size * _DRAWING_SIZE).astype(np.int64).ravel().tolist()

    shared = {"diameter": _layer("diameter", network.link_column("diameter_mm").astype(float), graph, result)}
    fires = {
        name: _layer(
            "fire_flow",
            fire.hydrants.available_lps.reindex(graph.node_ids).to_numpy(dtype=float),
            graph,
            result,
            None,
            fire.hydrants.needed_lps.median(),
        )
        for name, fire in result.fire_flows.items()
    }
    data = {
        "nodes": graph.node_ids.tolist(),
        "links": graph.link_ids.tolist(),
        "counts": {
            name: len(network.table(name)) for name in ("junctions", "reservoirs", "tanks", "pipes", "pumps", "valves")
        },
        "points": fitted(where.points),
        "bends": {link: fitted(points) for link, points in where.bends.items()},
        "start": graph.start.tolist(),
        "end": graph.end.tolist(),
        "elevation": _numbers(show.value(network.elevations_m, "length"), 1),
        "length": _numbers(show.value(network.link_column("length_m"), "length"), 1),
        "valveTypes": network.valves.type.tolist(),
        "units": {kind: show.unit(kind) for kind in ("length", "flow")},
        "note": where.note,
        "titles": scales.TITLES,
        "onNodes": scales.ON_NODES,
        "shared": shared,
        "fires": fires,
        "scenarios": [_scenario(run, graph, result, show) for run in result.scenarios.values() if run.result],
        "findings": _findings(result, graph, show),
    }
    # With no "<" in it, no label can end the script element.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
