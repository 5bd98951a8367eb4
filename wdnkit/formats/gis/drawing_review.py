"""Tells the user how a drawing was joined: as notices, and as a layer of places to look at in a GIS."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from wdnkit.errors import count, listing
from wdnkit.formats.gis.drawn_records import Remark, RemarkKind, Topology
from wdnkit.network.log import Log

_EXAMPLES = 3
# What is counted, what happened to it, and what to do.
_WORDS = {
    RemarkKind.JOINED_GAP: (
        "line end",
        "stopped short of any node, and went to the likeliest one",
        "To join only what is within a set distance, give it with --snap.",
    ),
    RemarkKind.DOUBTFUL_JOIN: (
        "line end",
        "could belong to either of two nodes",
        "Check each, and if it is wrong give the line its start and end nodes.",
    ),
    RemarkKind.NEAR_MISS: (
        "node",
        "came close to a line without being joined to it",
        "If they should meet, mend the drawing or give a larger --snap. A line that names its nodes is never split.",
    ),
    RemarkKind.CROSSING: (
        "crossing",
        "of lines with no node, taken as one line passing over the other",
        "If they do meet, draw a node there.",
    ),
    RemarkKind.OVERLAP: (
        "pair",
        "of lines drawn on top of each other, and both were kept",
        "If one is a copy, delete it: two pipes carry more water than one.",
    ),
    RemarkKind.LEFT_OUT: (
        "pipe",
        "too short to have two ends, and left out",
        "What met there is still joined. To keep such a pipe, give a smaller --snap or its start and end nodes.",
    ),
}


def report_topology(
    topology: Topology, line_labels: Sequence[str], node_labels: Sequence[str], log: Log, review_file: str = ""
) -> None:
    """One notice for each kind of repair or remark. `node_labels` has the new nodes' labels too."""
    added = node_labels[len(node_labels) - len(topology.new_nodes) :]
    if added:
        message = f"{count(len(added), 'junction')} added where lines end away from any point: {listing(added)}."
        log.warn("added_nodes", message)
    if topology.snapped_ends:
        log.info("snapped", f"{count(topology.snapped_ends, 'line end')} moved to a node within the snap distance.")
    parts = Counter(piece.line for piece in topology.pieces)
    split = [line_labels[line] for line, number in parts.items() if number > 1]
    if split:
        message = f"{count(len(split), 'line')} split at the nodes along the way: {listing(split)}."
        log.info("split_line", f"{message} The parts share the length of the whole.")

    for kind, (noun, what, remedy) in _WORDS.items():
        remarks = [remark for remark in topology.remarks if remark.kind is kind]
        if not remarks:
            continue
        # The likeliest mistakes come first: the narrowest miss, but the widest gap that was joined.
        remarks.sort(key=lambda remark: remark.distance_m, reverse=kind is not RemarkKind.NEAR_MISS)
        remarks.sort(key=lambda remark: -len(remark.lines))  # the wrong side of a pump matters most
        examples = "; ".join(_describe(remark, line_labels, node_labels) for remark in remarks[:_EXAMPLES])
        if len(remarks) > _EXAMPLES:
            examples += f"; and {len(remarks) - _EXAMPLES:,} more"
        message = f"{count(len(remarks), noun)} {what}: {examples}. {remedy}"
        if review_file:
            message += f" Open {review_file} in your GIS to see each place."
        notify = log.info if kind is RemarkKind.CROSSING else log.warn
        notify(kind.name.lower(), message)


def remarks_geojson(
    remarks: Sequence[Remark],
    line_labels: Sequence[str],
    node_labels: Sequence[str],
    to_crs: Callable[[np.ndarray], np.ndarray],
    crs: str,
) -> str:
    """A layer of points for QGIS. `to_crs` turns rows of x and y in metres into coordinates of the system `crs`."""
    places = to_crs(np.array([(remark.x, remark.y) for remark in remarks])).tolist() if remarks else []
    features = []
    for remark, place in zip(remarks, places):
        properties = {
            "kind": remark.kind.value,
            "lines": ", ".join(line_labels[line] for line in remark.lines),
            "nodes": ", ".join(node_labels[node] for node in remark.nodes),
            "distance_m": round(remark.distance_m, 3),
            "remark": _describe(remark, line_labels, node_labels),
        }
        feature = {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}, "properties": properties}
        features.append(json.dumps(feature, ensure_ascii=False))
    system = f'"crs":{json.dumps({"type": "name", "properties": {"name": crs}})},' if crs else ""
    rows = ",\n".join(features)
    return f'{{"type":"FeatureCollection",{system}"features":[\n{rows}\n]}}\n'


def _describe(remark: Remark, line_labels: Sequence[str], node_labels: Sequence[str]) -> str:
    lines = [line_labels[line] for line in remark.lines]
    nodes = [node_labels[node] for node in remark.nodes]
    distance = f"{remark.distance_m:,.2f} m"
    match remark.kind:
        case RemarkKind.JOINED_GAP:
            return f"{lines[0]} was joined to {nodes[0]}, {distance} away"
        case RemarkKind.DOUBTFUL_JOIN if len(lines) > 1:
            return f"{lines[0]} was joined to {nodes[0]} rather than {nodes[1]}, on the other side of {lines[1]}"
        case RemarkKind.DOUBTFUL_JOIN:
            return f"{lines[0]} was joined to {nodes[0]} rather than {nodes[1]}"
        case RemarkKind.NEAR_MISS if len(lines) > 1:
            return f"{nodes[0]}, on {lines[1]}, is {distance} from {lines[0]}"
        case RemarkKind.NEAR_MISS:
            return f"{nodes[0]} is {distance} from {lines[0]}"
        case RemarkKind.CROSSING:
            return f"{lines[0]} crosses {lines[1]}"
        case RemarkKind.OVERLAP:
            return f"{lines[0]} lies on {lines[1]} for {distance}"
        case _:
            return f"{lines[0]} is {distance} long"
