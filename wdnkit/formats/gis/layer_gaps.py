"""Asset layers often stop a main short on each side of a fitting, with a point at each end. This closes such gaps."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from wdnkit.formats.gis.drawn_topology import Piece
from wdnkit.formats.gis.layer_columns import LayerKind
from wdnkit.formats.gis.layer_drawing import Drawing
from wdnkit.formats.gis.layer_elements import Element, Tally
from wdnkit.formats.gis.snap_distance import USUAL_SNAP_M
from wdnkit.network.graph import components

_VALVE_GAP_M = 2.0  # how far the ends of two mains may be from the valve that is drawn between them
_SHORTEST_PIPE_M = 0.1


def merge_unnamed_junctions(drawing: Drawing, devices: list[Element], tally: Tally) -> None:
    """Points with no label that are within the snap distance of each other are one junction."""
    snap_m = drawing.snap_m or USUAL_SNAP_M
    pairs_of_ends = [line[[0, -1]] for link, line in zip(drawing.links, drawing.lines) if _is_drawn_device(link, line)]
    device_ends = np.vstack([drawing.places_of(devices), *pairs_of_ends])
    numbers = [number for number, node in enumerate(drawing.nodes) if _is_unnamed_junction(node)]
    points = drawing.points[numbers]
    is_clear = KDTree(device_ends).query(points)[0] > snap_m  # the two sides of a pump must stay apart
    numbers = np.array(numbers, dtype=int)[is_clear].tolist()
    merged: set[int] = set()
    for first, second in sorted(KDTree(points[is_clear]).query_pairs(snap_m)):
        kept = drawing.nodes[numbers[first]]
        other = drawing.nodes[numbers[second]]
        is_alike = kept.values.get("pattern") == other.values.get("pattern") and "emitter" not in other.values
        if is_alike and numbers[first] not in merged and numbers[second] not in merged:
            demand = kept.values.get("demand", 0.0) + other.values.get("demand", 0.0)
            kept.values = other.values | kept.values | {"demand": demand}
            merged.add(numbers[second])
    if merged:
        message = f"{len(merged):,} unnamed points were merged into junctions within the snap distance of them."
        tally.log.info("merged_points", message)
        drawing.nodes = [node for number, node in enumerate(drawing.nodes) if number not in merged]
        drawing.places = [place for number, place in enumerate(drawing.places) if number not in merged]


def _is_drawn_device(link: Element, line: np.ndarray) -> bool:
    return link.kind is not LayerKind.PIPES and len(line) > 0


def _is_unnamed_junction(node: Element) -> bool:
    names = node.origin.values("name") if node.origin else []
    return node.kind is LayerKind.JUNCTIONS and bool(node.parts) and (not names or names[node.row] is None)


def bridge_dead_ends(drawing: Drawing, valves: list[Element], tally: Tally) -> None:
    """Joins two drawn mains that stop within the snap distance of each other, or on the two sides of a valve."""
    pieces_at = defaultdict(list)
    for piece in drawing.pieces:
        pieces_at[piece.start].append(piece)
        pieces_at[piece.end].append(piece)
    ends = [
        node
        for node, (piece, *others) in pieces_at.items()
        if not others and drawing.is_main(piece) and not drawing.links[piece.line].values.keys() & {"from", "to"}
    ]
    ends = [node for node in ends if drawing.nodes[node].kind is LayerKind.JUNCTIONS]
    if len(ends) < 2:
        return
    tree = KDTree(drawing.points[ends])
    pairs = sorted(tree.query_pairs(drawing.snap_m or USUAL_SNAP_M))
    for near in tree.query_ball_point(drawing.places_of([valve for valve in valves if valve.parts]), _VALVE_GAP_M):
        if len(near) == 2:
            pairs.append((min(near), max(near)))
    for first, second in dict.fromkeys(pairs):
        start, end = ends[first], ends[second]
        mains = [drawing.links[pieces_at[node][0].line] for node in (start, end)]
        if mains[0] is not mains[1]:
            narrower = min(mains, key=lambda main: main.values.get("diameter", 0))
            link = add_pipe(drawing, start, end, narrower, drawing.link_labels.numbered("gap"))
            message = "{} had to be added, where two mains stop within the snap distance or on each side of a valve."
            tally.warn("pipe_added", message, link, f"at {drawing.nodes[start].label}")


def add_pipe(drawing: Drawing, start: int, end: int, like: Element, label: str) -> Element:
    """A straight pipe of the same size and material as another."""
    points = np.array([drawing.places[start], drawing.places[end]])
    values = {name: value for name, value in like.values.items() if name in ("diameter", "roughness", "material")}
    values["length"] = max(float(np.hypot(*(points[1] - points[0]))), _SHORTEST_PIPE_M)
    drawing.pieces.append(Piece(len(drawing.links), start, end, points, 1.0))
    drawing.links.append(Element(LayerKind.PIPES, label, values, []))
    drawing.lines.append(points)
    return drawing.links[-1]


def report_cut_off(drawing: Drawing, tally: Tally) -> None:
    starts = np.array([piece.start for piece in drawing.pieces], dtype=int)
    ends = np.array([piece.end for piece in drawing.pieces], dtype=int)
    zones = components(len(drawing.nodes), starts, ends)
    is_fed = np.isin(zones, zones[~drawing.is_junction])
    for node in np.unique(np.concatenate([starts, ends])).tolist():
        if not is_fed[node]:
            message = "no pipes lead from a source to {}. Look for a gap in the drawing, or give a larger --snap."
            tally.warn("cut_off", message, Element(LayerKind.JUNCTIONS, drawing.nodes[node].label, {}, []))
