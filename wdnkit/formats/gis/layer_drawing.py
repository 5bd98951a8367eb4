"""Joins the elements of layers into nodes and links: by the ends that they state, and else as they are drawn."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wdnkit.formats.gis.drawn_topology import (
    DrawnLine,
    Piece,
    RemarkKind,
    Topology,
    build_topology,
    remarks_geojson,
    report_topology,
)
from wdnkit.formats.gis.ground_plane import Plane
from wdnkit.formats.gis.layer_columns import LayerKind
from wdnkit.formats.gis.layer_elements import Element, Labels, Tally
from wdnkit.formats.gis.snap_distance import USUAL_SNAP_M

_NOWHERE = np.full(2, np.nan)


class _Joined(NamedTuple):
    """How things stood when the lines had just been joined."""

    topology: Topology
    line_labels: list[str]
    node_count: int
    link_count: int


@dataclass
class Drawing:
    """A piece's `line` is its place among `links`, and its ends are places among `nodes`."""

    plane: Plane
    nodes: list[Element]
    links: list[Element]
    node_labels: Labels
    link_labels: Labels
    snap_m: float | None
    places: list[np.ndarray] = field(default_factory=list)  # of each node, in metres
    lines: list[np.ndarray] = field(default_factory=list)  # of each link, in metres
    pieces: list[Piece] = field(default_factory=list)
    joined: _Joined | None = None

    @property
    def points(self) -> np.ndarray:
        return np.array(self.places, dtype=float).reshape(-1, 2)

    @property
    def is_junction(self) -> np.ndarray:
        return np.array([node.kind is LayerKind.JUNCTIONS for node in self.nodes], dtype=bool)

    def is_main(self, piece: Piece) -> bool:
        return self.links[piece.line].kind is LayerKind.PIPES

    def add_junction(self, place: np.ndarray, label: str = "") -> int:
        self.nodes.append(Element(LayerKind.JUNCTIONS, label or self.node_labels.numbered("J"), {}, []))
        self.places.append(place)
        return len(self.nodes) - 1

    def places_of(self, elements: list[Element]) -> np.ndarray:
        """Of their first points, in metres. NaN for one that is not drawn."""
        points = np.array([element.parts[0][0, :2] if element.parts else _NOWHERE for element in elements])
        return self.plane.to_metres(points) if len(points) else np.zeros((0, 2))


def length_of(points: np.ndarray) -> float:
    steps = points[1:] - points[:-1]
    return float(np.hypot(steps[:, 0], steps[:, 1]).sum())


def is_point_device(link: Element) -> bool:
    """A pump or valve that is drawn as a point, and does not say what it joins."""
    is_point = bool(link.parts) and len(link.parts[0]) == 1
    return link.kind is not LayerKind.PIPES and is_point and not ("from" in link.values and "to" in link.values)


def with_single_parts(links: list[Element], plane: Plane, labels: Labels, tally: Tally) -> list[Element]:
    """The parts of a line are joined where they meet end to end. Parts that do not become pipes of their own."""
    result = []
    for link in links:
        parts = _chained(link.parts) if len(link.parts) > 1 else link.parts
        if len(parts) <= 1:
            link.parts = parts
            result.append(link)
        elif link.kind is not LayerKind.PIPES or ("from" in link.values and "to" in link.values):
            link.parts = [np.vstack(parts)]
            result.append(link)
        else:
            message = "the separate parts of {} became pipes of their own. Check whether they should be joined."
            tally.warn("multi_part", message, link)
            lengths = [length_of(plane.to_metres(part[:, :2])) for part in parts]
            for part, length in zip(parts, lengths):
                values = {name: value for name, value in link.values.items() if name not in ("from", "to")}
                for name in {"length", "minor_loss"} & set(values):
                    values[name] *= length / (sum(lengths) or 1)
                result.append(replace(link, label=labels.like(link.label), values=values, parts=[part]))
    return result


def _chained(parts: list[np.ndarray]) -> list[np.ndarray]:
    width = min(part.shape[1] for part in parts)
    waiting = [part[:, :width] for part in parts]
    chains = []
    while waiting:
        chain = waiting.pop(0)
        position = 0
        while position < len(waiting):
            longer = _joined(chain, waiting[position])
            position += 1
            if longer is not None:
                chain = longer
                del waiting[position - 1]
                position = 0
        chains.append(chain)
    return chains


def _joined(chain: np.ndarray, part: np.ndarray) -> np.ndarray | None:
    for turned in (part, part[::-1]):
        if (chain[-1, :2] == turned[0, :2]).all():
            return np.vstack([chain, turned[1:]])
        if (chain[0, :2] == turned[-1, :2]).all():
            return np.vstack([turned, chain[1:]])
    return None


def measure(drawing: Drawing) -> None:
    """Puts every node and line on the plane."""
    drawing.places = list(drawing.places_of(drawing.nodes))
    drawn = [link.parts[0][:, :2] if link.parts else np.zeros((0, 2)) for link in drawing.links]
    all_points = np.vstack(drawn)
    in_metres = drawing.plane.to_metres(all_points) if len(all_points) else all_points
    drawing.lines = np.split(in_metres, np.cumsum([len(points) for points in drawn])[:-1])


def join(drawing: Drawing, tally: Tally) -> None:
    """Fills `pieces`. A link that cannot be placed is an error."""
    numbers = {node.label: number for number, node in enumerate(drawing.nodes)}
    _add_stated_nodes(drawing, numbers, tally)
    lines = []
    owners = []
    for number, (link, points) in enumerate(zip(drawing.links, drawing.lines)):
        start = numbers.get(link.values.get("from", ""))
        end = numbers.get(link.values.get("to", ""))
        if len(points) < 2 and start is not None and end is not None:
            drawing.pieces.append(Piece(number, start, end, np.array([drawing.places[start], drawing.places[end]]), 1))
        elif len(points) < 2 and (link.kind is not LayerKind.PIPES or link.values.keys() & {"from", "to"}):
            tally.error("unknown_node", "neither a line nor two known nodes give the ends of {}. Add them.", link)
        elif len(points) < 2:
            tally.warn("not_drawn", "left out {} with no line and no stated ends.", link)
        else:
            points = _facing(points, drawing, start, end)
            is_pipe = link.kind is LayerKind.PIPES
            lines.append(DrawnLine(points, start, end, is_pipe=is_pipe, length_m=link.values.get("length")))
            owners.append(number)
    if not lines:
        return
    reservoirs = [number for number, node in enumerate(drawing.nodes) if node.kind is LayerKind.RESERVOIRS]
    topology = build_topology(lines, drawing.points, drawing.snap_m, reservoirs=reservoirs)
    for place in topology.new_nodes:
        drawing.add_junction(place)
    drawing.pieces += [piece._replace(line=owners[piece.line]) for piece in topology.pieces]
    drawing.pieces.sort(key=lambda piece: piece.line)
    line_labels = [drawing.links[number].label for number in owners]
    drawing.joined = _Joined(topology, line_labels, len(drawing.nodes), len(drawing.links))


def report_joins(drawing: Drawing, tally: Tally) -> str:
    """Returns the GeoJSON to review, if any. A near miss that a device or a short pipe has closed is no longer one."""
    if drawing.joined is None:
        return ""
    topology, line_labels, node_count, link_count = drawing.joined
    later = [piece for piece in drawing.pieces if piece.line >= link_count]
    mended = {end for piece in later for end in (piece.start, piece.end)}
    remarks = [one for one in topology.remarks if one.kind is not RemarkKind.NEAR_MISS or mended.isdisjoint(one.nodes)]
    node_labels = [node.label for node in drawing.nodes[:node_count]]
    report_topology(topology._replace(remarks=remarks), line_labels, node_labels, tally.log)
    if not remarks:
        return ""
    return remarks_geojson(remarks, line_labels, node_labels, drawing.plane.to_crs, drawing.plane.crs)


def _facing(points: np.ndarray, drawing: Drawing, start: int | None, end: int | None) -> np.ndarray:
    """The line from its stated start to its stated end, though it may be drawn the other way."""
    as_drawn = 0.0
    turned = 0.0
    for node, near, far in ((start, points[0], points[-1]), (end, points[-1], points[0])):
        if node is not None:
            place = drawing.places[node]
            as_drawn += abs(complex(place[0] - near[0], place[1] - near[1]))
            turned += abs(complex(place[0] - far[0], place[1] - far[1]))
    return points[::-1] if turned < as_drawn else points


def _add_stated_nodes(drawing: Drawing, numbers: dict[str, int], tally: Tally) -> None:
    """A node that a line names and no layer has is made at that end of the line, unless another node is there."""
    from scipy.spatial import KDTree

    points = drawing.points
    drawn = points[np.isfinite(points[:, 0])]
    tree = KDTree(drawn)
    has_junctions = any(node.kind is LayerKind.JUNCTIONS and node.origin for node in drawing.nodes)
    for link, line in zip(drawing.links, drawing.lines):
        for side, other_side, position in (("from", "to", 0), ("to", "from", -1)):
            label = link.values.get(side)
            if label is None or label in numbers or len(line) < 2:
                continue
            other = numbers.get(link.values.get(other_side, ""))
            ends = (None, other) if side == "from" else (other, None)
            place = _facing(line, drawing, *ends)[position]
            if len(drawn) and tree.query(place)[0] <= (drawing.snap_m or USUAL_SNAP_M):
                message = "no layer has the node named by {}, so the node that is drawn at that end was used."
                tally.warn("unknown_node", message, link, f'"{label}"')
                continue
            numbers[label] = drawing.add_junction(place, label)
            if has_junctions:
                message = "no layer has the node named by {}, so a junction with no demand was made at that end."
                tally.warn("unknown_node", message, link, f'"{label}"')
