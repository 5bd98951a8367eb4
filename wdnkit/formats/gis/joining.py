"""Joins drawn lines into a network: snaps their ends to nodes, adds junctions, and splits lines at tees."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wdnkit.errors import count, listing
from wdnkit.formats.gis import geometry
from wdnkit.formats.gis.features import NODE_PREFIX, Feature, unused_labels
from wdnkit.formats.gis.geometry import NodeOnLine
from wdnkit.network.log import Log


class _Drawn(NamedTuple):
    """A feature that is known to have points."""

    feature: Feature
    points: np.ndarray


def join_lines(
    nodes: list[Feature], lines: list[Feature], *, scale: np.ndarray | float, tolerance_m: float, log: Log
) -> tuple[list[Feature], list[Feature]]:
    """The nodes and the lines, once each line that names no nodes has been given those that it touches.

    `scale` is the metres in one unit of x and of y.
    """
    joined_lines = []
    loose_lines = []
    for feature in lines:
        if feature.points is None or (feature.text("from") and feature.text("to")):
            joined_lines.append(feature)
        else:
            loose_lines.append(_Drawn(feature, feature.points))
    if not loose_lines:
        return nodes, lines

    line_ends = _line_ends(loose_lines)
    end_points = _plan_points(line_ends)
    drawn_nodes = [_Drawn(node, node.points) for node in nodes if node.points is not None]
    end_nodes = geometry.snap(_plan_points(drawn_nodes) * scale, end_points * scale, tolerance_m)

    junctions = _new_junctions(nodes, line_ends, end_nodes, first_new_node=len(drawn_nodes))
    drawn_nodes += junctions
    node_points = _plan_points(drawn_nodes)
    was_moved = (node_points[end_nodes] != end_points).any(axis=1)
    _report_snapping(junctions, int(was_moved.sum()), tolerance_m, log)

    node_tree = KDTree(node_points * scale)
    for line, (start_node, end_node) in zip(loose_lines, end_nodes.reshape(-1, 2)):
        touched = geometry.nodes_on_line(line.points[:, :2] * scale, node_tree, tolerance_m)
        tees = [tee for tee in touched if tee.node not in (start_node, end_node)]
        stops = [NodeOnLine(0.0, start_node), *tees, NodeOnLine(len(line.points) - 1.0, end_node)]
        joined_lines += _parts_between(stops, line, drawn_nodes)
        if tees:
            _report_split(line.feature, [drawn_nodes[tee.node].feature.label for tee in tees], log)
    return nodes + [junction.feature for junction in junctions], joined_lines


def _line_ends(lines: list[_Drawn]) -> list[_Drawn]:
    """The first and then the last point of each line."""
    ends = []
    for line in lines:
        ends.append(_Drawn(line.feature, line.points[:1]))
        ends.append(_Drawn(line.feature, line.points[-1:]))
    return ends


def _plan_points(places: list[_Drawn]) -> np.ndarray:
    """A row of x and y for each."""
    return np.array([place.points[0, :2] for place in places]).reshape(-1, 2)


def _new_junctions(
    nodes: list[Feature], line_ends: list[_Drawn], end_nodes: np.ndarray, *, first_new_node: int
) -> list[_Drawn]:
    """One for each node number that snapping made up, at the first line end that has it."""
    labels = unused_labels(nodes, NODE_PREFIX)
    node_numbers, first_ends = np.unique(end_nodes, return_index=True)
    junctions = []
    for index in first_ends[node_numbers >= first_new_node]:
        line_end = line_ends[index]
        junction = Feature(line_end.feature.number, {"label": next(labels)}, line_end.points)
        junctions.append(_Drawn(junction, line_end.points))
    return junctions


def _parts_between(stops: list[NodeOnLine], line: _Drawn, drawn_nodes: list[_Drawn]) -> list[Feature]:
    """A line from each stop to the next. Parts of a split line are numbered, and lose the length of the whole."""
    is_split = len(stops) > 2
    shared_properties = line.feature.properties_without("from", "to")
    if is_split:
        shared_properties = line.feature.properties_without("from", "to", "length")

    parts = []
    for part_number, (start, end) in enumerate(pairwise(stops), 1):
        start_node = drawn_nodes[start.node]
        end_node = drawn_nodes[end.node]
        bends = line.points[math.floor(start.along) + 1 : math.ceil(end.along), :2]
        points = np.vstack([start_node.points[0, :2], bends, end_node.points[0, :2]])
        properties = shared_properties | {"from": start_node.feature.label, "to": end_node.feature.label}
        if is_split:
            properties["label"] = f"{line.feature.label}-{part_number}"
        parts.append(Feature(line.feature.number, properties, points))
    return parts


def _report_snapping(new_junctions: list[_Drawn], moved_ends: int, tolerance_m: float, log: Log) -> None:
    if new_junctions:
        labels = [junction.feature.label for junction in new_junctions]
        message = f"{count(len(labels), 'junction')} added where lines end away from any point: {listing(labels)}."
        log.warn("added_nodes", message)
    if moved_ends:
        log.info("snapped", f"{count(moved_ends, 'line end')} joined to a node within {tolerance_m:g} m.")


def _report_split(line: Feature, tee_labels: list[str], log: Log) -> None:
    message = (
        f"line {line.label} was split where {listing(tee_labels)} lies on it. "
        "Its parts take their lengths from the drawing."
    )
    log.info("split_line", message)
