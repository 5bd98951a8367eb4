"""Gives the lines of a GeoJSON file the nodes that they touch, adding junctions and splitting lines at tees."""

from __future__ import annotations

from collections import Counter

import numpy as np

from wdnkit.errors import listing
from wdnkit.formats.gis.drawn_topology import DrawnLine, Topology, build_topology, report_topology
from wdnkit.formats.gis.features import NODE_PREFIX, Feature, unused_labels
from wdnkit.formats.tables.kinds import TableKind, kind_named
from wdnkit.network.log import Log


class _Plane:
    """Metres from the file's coordinates, and back to the very numbers that the file had."""

    def __init__(self, scale: np.ndarray | float) -> None:
        self._scale = scale
        self._drawn: dict[tuple[float, ...], list[float]] = {}

    def to_metres(self, points: np.ndarray) -> np.ndarray:
        metres = np.asarray(points[:, :2] * self._scale)
        self._drawn.update(zip(map(tuple, metres.tolist()), points[:, :2].tolist()))
        return metres

    def to_file(self, metres: np.ndarray) -> np.ndarray:
        return np.array([self._drawn.get(tuple(row)) or np.divide(row, self._scale) for row in metres.tolist()])


def join_lines(
    nodes: list[Feature], lines: list[Feature], *, scale: np.ndarray | float, tolerance_m: float | None, log: Log
) -> tuple[list[Feature], list[Feature]]:
    """The nodes and the lines, once each line that names no nodes has been given those that it touches.

    `scale` is the metres in one unit of x and of y.
    """
    if not any(_is_loose(line) for line in lines):
        return nodes, lines
    plane = _Plane(scale)
    places = np.full((len(nodes), 2), np.nan)
    for index, node in enumerate(nodes):
        if node.points is not None:
            places[index] = node.points[0, :2]
    node_numbers = {node.label: index for index, node in enumerate(nodes)}
    _report_unknown_ends(lines, node_numbers, log)

    features = []
    drawn = []
    for line in lines:
        start, end = node_numbers.get(line.text("from")), node_numbers.get(line.text("to"))
        if line.points is not None and (_is_loose(line) or None not in (start, end)):
            is_pipe = line.text("kind").casefold() not in ("pump", "valve")
            features.append(line)
            drawn.append(DrawnLine(plane.to_metres(line.points), start, end, is_pipe, line.number_of("length")))
    reservoirs = [index for index, node in enumerate(nodes) if kind_named(node.text("kind")) is TableKind.RESERVOIRS]
    topology = build_topology(drawn, plane.to_metres(places), tolerance_m, reservoirs=reservoirs)

    nodes = nodes + _new_junctions(topology, nodes, features, plane)
    node_labels = [node.label for node in nodes]
    report_topology(topology, [line.label for line in features], node_labels, log)
    stated = [line for line in lines if not _is_loose(line)]
    taken = {line.label for line in lines}
    return nodes, stated + _parts(topology, features, node_labels, taken, plane)


def _is_loose(line: Feature) -> bool:
    return line.points is not None and not (line.text("from") and line.text("to"))


def _report_unknown_ends(lines: list[Feature], node_numbers: dict[str, int], log: Log) -> None:
    ends = [(line.text("from", "to"), line.label) for line in lines if _is_loose(line)]
    unknown = [f"{node} ({line})" for node, line in ends if node and node not in node_numbers]
    if unknown:
        log.warn("unknown_ends", f"the drawing was followed where a line's end names no point: {listing(unknown)}.")


def _new_junctions(topology: Topology, nodes: list[Feature], lines: list[Feature], plane: _Plane) -> list[Feature]:
    labels = unused_labels(nodes, NODE_PREFIX)
    junctions = []
    for place, line_number in zip(plane.to_file(topology.new_nodes), topology.new_node_lines):
        line = lines[line_number]
        assert line.points is not None
        nearest = np.abs(line.points[:, :2] - place).sum(axis=1).argmin()
        with_height = np.concatenate([place, line.points[nearest, 2:]])
        junctions.append(Feature(line.number, {"label": next(labels)}, with_height[None]))
    return junctions


def _parts(
    topology: Topology, lines: list[Feature], node_labels: list[str], taken: set[str], plane: _Plane
) -> list[Feature]:
    """Of the lines that named no nodes. The parts of a split line are numbered."""
    part_numbers: Counter[int] = Counter()
    parts = []
    for piece in topology.pieces:
        line = lines[piece.line]
        if not _is_loose(line):
            continue
        part = Feature(line.number, line.properties_without("from", "to"), plane.to_file(piece.points))
        if piece.share < 1:
            part.properties = part.properties_of_part(piece.share)
            while part.label in taken:
                part_numbers[piece.line] += 1
                part.properties["label"] = f"{line.label}-{part_numbers[piece.line]}"
        part.properties |= {"from": node_labels[piece.start], "to": node_labels[piece.end]}
        parts.append(part)
    return parts
