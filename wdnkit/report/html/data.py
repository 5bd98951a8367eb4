"""What the page's scripts need, as compact JSON: the drawing, the values to colour it by, and the findings."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.compare.input_differences import reversed_links
from wdnkit.analysis.rules.findings import COLUMNS
from wdnkit.choices import LinkStatus
from wdnkit.network.graph import Graph
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES
from wdnkit.report.columns import findings_in_units
from wdnkit.report.documents import JsonObject
from wdnkit.report.pictures import scales
from wdnkit.report.pictures.places import places_of
from wdnkit.report.pictures.scales import MapQuantity, ScaleLimits
from wdnkit.report.result_tables import is_on_a_node
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.study.study_result import ScenarioRun, StudyResult

MOST_OF_A_RULE = 1500  # findings in each scenario; more would make the page slow to open
_FEWEST_OF_A_PROBLEM = 20  # kept even past that
_DRAWING_SIZE = 200_000  # points are whole numbers up to this: short to write, and fine enough to zoom in on
_SMALLEST_EXTENT = 1e-12  # avoids dividing by zero
_FIRST_CLASS = ord("1")  # each element's class is one character, and so no class is "0"


class _Finding(NamedTuple):
    """As the scripts read it, by position. `number` is the node's or link's, or -1. The last three may be empty."""

    severity: str
    rule: str
    scenario: str
    element: str
    value: float | None
    sentence: str
    on_node: bool
    number: int
    problem: str
    change: str
    waived: str


def page_data(result: StudyResult) -> str:
    text = json.dumps(_PageData(result).whole(), separators=(",", ":"), allow_nan=False)
    # With no "<" in it, no label can end the script element.
    return text.replace("<", "\\u003c")


def _numbers(values: np.ndarray | pd.Series, decimals: int = 2) -> list[float | None]:
    """As short as JSON can write them.

    >>> _numbers(np.array([1.004, 2.5, np.nan]))
    [1, 2.5, None]
    """
    numbers: list[float | None] = []
    for value in np.round(np.asarray(values, dtype=float), decimals).tolist():
        if math.isnan(value):
            numbers.append(None)
        else:
            numbers.append(int(value) if value.is_integer() else value)
    return numbers


def _texts(values: pd.Series) -> list[str]:
    return [value if isinstance(value, str) else "" for value in values]


def _without_source(message: str) -> str:
    """A finding's message ends with its pack and rule in brackets."""
    sentence, _, _ = message.rpartition(" (")
    return sentence


class _PageData:
    def __init__(self, result: StudyResult) -> None:
        self.result = result
        self.network = result.network
        self.criteria = result.study.criteria
        self.display = result.network.display()
        self.graph = Graph(result.network)
        self.places = places_of(self.network, self.graph)
        self.corner = self.places.points.min(axis=0)
        self.extent = max(float(np.ptp(self.places.points, axis=0).max()), _SMALLEST_EXTENT)

    def whole(self) -> JsonObject:
        network = self.network
        display = self.display
        return {
            "nodes": self.graph.node_ids.tolist(),
            "links": self.graph.link_ids.tolist(),
            "counts": {name: len(network.table(name)) for name in (*NODE_TABLES, *LINK_TABLES)},
            "points": self._fitted(self.places.points),
            "bends": {link: self._fitted(points) for link, points in self.places.bends.items()},
            "start": self.graph.start.tolist(),
            "end": self.graph.end.tolist(),
            "elevation": _numbers(display.value(network.elevations_m, "length"), decimals=1),
            "length": _numbers(display.value(network.link_column("length_m"), "length"), decimals=1),
            "valveTypes": network.valves.type.tolist(),
            "units": {"length": display.unit("length"), "flow": display.unit("flow")},
            "note": self.places.note,
            "titles": scales.TITLES,
            "onNodes": scales.ON_NODES,
            "shared": {"diameter": self._diameter_layer()},
            "fires": {name: self._fire_layer(fire) for name, fire in self.result.fire_flows.items()},
            "scenarios": [self._scenario(run, run.result) for run in self.result.scenarios.values() if run.result],
            "findings": self._findings(),
        }

    def _fitted(self, points: np.ndarray) -> list[int]:
        """x, y, x, y and so on, in the drawing's own units."""
        scaled = (points - self.corner) / self.extent * _DRAWING_SIZE
        return np.round(scaled).astype(np.int64).ravel().tolist()

    def _layer(
        self, quantity: MapQuantity, values: np.ndarray, bounds: ScaleLimits, service: np.ndarray | None = None
    ) -> JsonObject:
        """One way to colour the map. `values` are over all nodes or all links, in table units."""
        coloured = values[: self.graph.junction_count] if quantity in scales.ON_NODES else values
        scale = scales.scale_for(quantity, coloured, bounds, self.display)
        displayed = self.display.value(values, quantity.kind)
        # Classes come from the exact values, not from breaks, so that rounding cannot move one across a limit.
        characters = (scale.classes(displayed, service) + _FIRST_CLASS).astype(np.uint8)
        return {
            "values": _numbers(displayed),
            "classes": characters.tobytes().decode(),
            "unit": scale.unit,
            "breaks": None,
            "colours": scale.colours,
            "labels": scale.labels,
            "alarming": scale.alarming,
        }

    def _diameter_layer(self) -> JsonObject:
        bounds = scales.bounds_in(self.criteria, MapQuantity.DIAMETER, scenario_kind="")
        return self._layer(MapQuantity.DIAMETER, scales.diameters_mm(self.network), bounds)

    def _fire_layer(self, fire: FireFlow) -> JsonObject:
        values = scales.available_flows_lps(fire, self.network)
        return self._layer(MapQuantity.FIRE_FLOW, values, scales.fire_bounds(fire))

    def _scenario_layer(self, run: ScenarioRun, answer: Result | Simulation, quantity: MapQuantity) -> JsonObject:
        values = scales.values_of(answer, quantity)
        bounds = scales.bounds_in(self.criteria, quantity, run.kind)
        if quantity not in scales.ON_NODES:
            return self._layer(quantity, self._on_links(values, answer), bounds)
        service = self.network.junctions.index.isin(answer.network.junctions.index[run.service])
        return self._layer(quantity, self._on_nodes(values, answer), bounds, service)

    def _on_nodes(self, values: np.ndarray | pd.Series, answer: Result | Simulation) -> np.ndarray:
        """The map draws the study's network, and a scenario's own model may have other elements."""
        return pd.Series(values, answer.nodes.index).reindex(self.graph.node_ids).to_numpy(dtype=float)

    def _on_links(self, values: np.ndarray | pd.Series, answer: Result | Simulation) -> np.ndarray:
        return pd.Series(values, answer.links.index).reindex(self.graph.link_ids).to_numpy(dtype=float)

    def _scenario(self, run: ScenarioRun, answer: Result | Simulation) -> JsonObject:
        quantities = [MapQuantity.PRESSURE, MapQuantity.VELOCITY, MapQuantity.GRADIENT]
        if isinstance(answer, Result):
            flow_lps = self._on_links(answer.links.flow_lps, answer)
            if self.result.study.exports:
                is_reversed = self.graph.link_ids.isin(reversed_links(self.network, answer.network))
                flow_lps = np.where(is_reversed, -flow_lps, flow_lps)
            demand = _numbers(self.display.value(self._on_nodes(answer.nodes.demand_lps, answer), "flow"))
            closed_links = answer.links.index[answer.links.status == LinkStatus.CLOSED.value]
            closed = np.flatnonzero(self.graph.link_ids.isin(closed_links)).tolist()
        else:
            quantities.append(MapQuantity.MAX_PRESSURE)
            flow_lps = self._on_links(answer.links.max_flow_lps, answer)
            demand = None
            closed = []
        return {
            "name": run.name,
            "extended": isinstance(answer, Simulation),
            "layers": {quantity: self._scenario_layer(run, answer, quantity) for quantity in quantities},
            "flow": _numbers(self.display.value(flow_lps, "flow")),
            "demand": demand,
            "closed": closed,
            "fires": [node for node in self.graph.node_ids.get_indexer(list(run.fire_nodes)).tolist() if node >= 0],
        }

    def _findings(self) -> list[_Finding]:
        # Each problem and each kind of change keeps its own worst, so that choosing one never lists nothing.
        every = self.result.findings.reindex(columns=[*COLUMNS, "problem", "change", "waived"])
        groups = every.groupby(["rule", "scenario"], dropna=False, sort=False)
        subgroups = every.groupby(["problem", "change", every.waived.isna()], dropna=False, sort=False)
        worst = every[(groups.cumcount() < MOST_OF_A_RULE) | (subgroups.cumcount() < _FEWEST_OF_A_PROBLEM)]
        findings = findings_in_units(worst, self.display)
        on_node = is_on_a_node(findings).to_numpy()
        rows = zip(
            findings.severity.tolist(),
            findings.rule.tolist(),
            findings.scenario.tolist(),
            findings.element.tolist(),
            _numbers(findings.value, decimals=3),
            map(_without_source, findings.message),
            on_node.tolist(),
            self._element_numbers(findings, on_node).tolist(),
            ["" if pd.isna(problem) else str(int(problem)) for problem in findings.problem],
            _texts(findings.change),
            _texts(findings.waived),
        )
        return [_Finding._make(row) for row in rows]

    def _element_numbers(self, findings: pd.DataFrame, on_node: np.ndarray) -> np.ndarray:
        """The node or link to show for each finding. An isolation valve is shown by its pipe."""
        labels = findings.element.to_numpy(dtype=object)
        pipes = self.network.isolation_valves["pipe"].reindex(labels).to_numpy(dtype=object)
        on_isolation_valve = (findings.element_kind == "valve") & pd.notna(pipes)
        link_labels = np.where(on_isolation_valve, pipes, labels)
        return np.where(on_node, self.graph.node_ids.get_indexer(labels), self.graph.link_ids.get_indexer(link_labels))
