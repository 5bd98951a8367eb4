"""Turns pumps and control valves that are drawn as points into links."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from wdnkit.formats.gis.drawn_topology import Piece
from wdnkit.formats.gis.layer_columns import LayerKind
from wdnkit.formats.gis.layer_drawing import Drawing
from wdnkit.formats.gis.layer_elements import Element, Tally
from wdnkit.formats.gis.snap_distance import USUAL_SNAP_M
from wdnkit.network.graph import components

# A schematic may draw the two sides of a pump this far apart, with nothing between them.
_WIDEST_GAP_M = 150.0
_INLET_NAME = re.compile(r"^i[-_]|(?<![a-z])(in|inlet|us|up|suction)(?![a-z])", re.IGNORECASE)
_TWO_WAY_VALVES = ("TCV", "GPV", "PCV")


def add_device_nodes(drawing: Drawing, devices: list[Element]) -> list[int]:
    """The node of each device, made if none is there, so that the pipes are joined to it."""
    points = np.nan_to_num(drawing.points, nan=1e15)
    tree = KDTree(points)
    named = {link.values.get(side) for link in drawing.links for side in ("from", "to")}
    node_labels = {node.label for node in drawing.nodes}
    numbers = []
    for device, place in zip(devices, drawing.places_of(devices)):
        gap, nearest = tree.query(place) if len(points) else (np.inf, 0)
        if device.label in named and device.label not in node_labels:  # as in GHydraulics, pipes end at the device
            numbers.append(drawing.add_junction(place, device.label))
        elif gap <= (drawing.snap_m or USUAL_SNAP_M):
            numbers.append(int(nearest))
        else:
            numbers.append(drawing.add_junction(place, drawing.node_labels.like(f"{device.label}-in")))
        if "elevation" in device.values:
            drawing.nodes[numbers[-1]].values.setdefault("elevation", device.values["elevation"])
    return numbers


def insert_devices(drawing: Drawing, devices: list[Element], numbers: list[int], tally: Tally) -> None:
    """`numbers` are the devices' nodes."""
    for device, node in _take_bypassed(drawing):
        devices = [*devices, device]
        numbers = [*numbers, node]
    if not devices:
        return
    pieces_at = _pieces_at(drawing)
    sides: dict[int, tuple[int, int, bool] | None] = {}  # devices at one point work in parallel
    for node in numbers:
        if node not in sides:
            sides[node] = _open_gap(drawing, node, pieces_at, set(numbers))

    starts = np.array([piece.start for piece in drawing.pieces], dtype=int)
    ends = np.array([piece.end for piece in drawing.pieces], dtype=int)
    zones = components(len(drawing.nodes), starts, ends)
    fed = {zones[number] for number, node in enumerate(drawing.nodes) if node.kind is LayerKind.RESERVOIRS}
    for device, node in zip(devices, numbers):
        found = sides[node]
        if found is None:
            message = "the point of {} is not between two pipes. Draw it as a line, or name its two nodes in columns."
            tally.error("unplaced_device", message, device)
            continue
        inlet, outlet, is_drawn_so = found
        is_fed = (zones[inlet] in fed, zones[outlet] in fed)
        if is_fed == (False, True):
            inlet, outlet = outlet, inlet
        elif is_fed[0] == is_fed[1] and not is_drawn_so and device.values.get("type") not in _TWO_WAY_VALVES:
            message = "nothing shows which way water passes {}. Draw both its pipes in the direction of flow."
            tally.error("unplaced_device", message, device)
        _name_sides(drawing, device, inlet, outlet)
        message = "a point has no direction, so {} took it from the side with a reservoir, or else from the pipes."
        detail = f"from {drawing.nodes[inlet].label} to {drawing.nodes[outlet].label}"
        tally.warn("assumed_direction", message + " Check it.", device, detail)
        points = np.array([drawing.places[inlet], drawing.places[outlet]])
        drawing.pieces.append(Piece(len(drawing.links), inlet, outlet, points, 1.0))
        drawing.links.append(device)
        drawing.lines.append(points)


def _pieces_at(drawing: Drawing) -> dict[int, list[int]]:
    pieces_at = defaultdict(list)
    for index, piece in enumerate(drawing.pieces):
        pieces_at[piece.start].append(index)
        pieces_at[piece.end].append(index)
    return pieces_at


def _take_bypassed(drawing: Drawing) -> list[tuple[Element, int]]:
    """Where a device's two nodes coincide, both its pipes may have been joined to one. It is then put in afresh."""
    pieces_at = _pieces_at(drawing)
    taken = {}
    for index, piece in enumerate(drawing.pieces):
        if not drawing.is_main(piece) and _coincide(drawing, piece.start, piece.end):
            bare, node = sorted((piece.start, piece.end), key=lambda end: len(pieces_at[end]))
            links = [drawing.links[drawing.pieces[other].line] for other in pieces_at[node] if other != index]
            is_stated = any("from" in link.values and "to" in link.values for link in links)
            if len(pieces_at[bare]) == 1 and len(links) == 2 and not is_stated:
                taken[index] = (drawing.links[piece.line], node)
    drawing.pieces = [piece for index, piece in enumerate(drawing.pieces) if index not in taken]
    return list(taken.values())


def _coincide(drawing: Drawing, first: int, second: int) -> bool:
    are_junctions = drawing.nodes[first].kind is drawing.nodes[second].kind is LayerKind.JUNCTIONS
    return are_junctions and bool(np.hypot(*(drawing.places[first] - drawing.places[second])) <= USUAL_SNAP_M)


def _name_sides(drawing: Drawing, device: Element, inlet: int, outlet: int) -> None:
    """Of two junctions at one place, the inlet is the one that the device names, or else the one that is named so."""
    nodes = drawing.nodes
    if "from" in device.values:
        is_swapped = nodes[outlet].label == device.values["from"]
    else:
        is_swapped = bool(_INLET_NAME.search(nodes[outlet].label)) and not _INLET_NAME.search(nodes[inlet].label)
    is_named_by_pipes = any(
        drawing.links[piece.line].values.keys() & {"from", "to"}
        for piece in drawing.pieces
        if drawing.is_main(piece) and {piece.start, piece.end} & {inlet, outlet}
    )
    if is_swapped and _coincide(drawing, inlet, outlet) and not is_named_by_pipes:
        nodes[inlet], nodes[outlet] = nodes[outlet], nodes[inlet]


def _open_gap(
    drawing: Drawing, node: int, pieces_at: dict[int, list[int]], device_nodes: set[int]
) -> tuple[int, int, bool] | None:
    """The nodes on the two sides of a device, and whether the pipes are drawn through it in that order."""
    leaving = [index for index in pieces_at[node] if drawing.pieces[index].start == node]
    arriving = [index for index in pieces_at[node] if drawing.pieces[index].start != node]
    if drawing.nodes[node].kind is not LayerKind.JUNCTIONS and pieces_at[node]:  # it draws from a source
        return node, _part_from(drawing, node, pieces_at[node], pieces_at), True
    if leaving and arriving and len(pieces_at[node]) == 2:
        return node, _part_from(drawing, node, leaving, pieces_at), True
    if len(pieces_at[node]) == 2:
        return node, _part_from(drawing, node, pieces_at[node][1:], pieces_at), False
    if len(pieces_at[node]) != 1:
        return None
    piece = drawing.pieces[pieces_at[node][0]]
    gaps = np.nan_to_num(np.hypot(*(drawing.points - drawing.places[node]).T), nan=np.inf)
    for other in np.argsort(gaps)[: int((gaps <= _WIDEST_GAP_M).sum())].tolist():
        is_free = other not in (piece.start, piece.end) and (other not in device_nodes or gaps[other] == 0)
        is_source = drawing.nodes[other].kind is not LayerKind.JUNCTIONS
        if is_free and len(pieces_at[other]) == (0 if is_source else 1):
            other_leaves = [drawing.pieces[index].start == other for index in pieces_at[other]]
            is_drawn_so = other_leaves != [bool(leaving)]
            return (other, node, is_drawn_so) if leaving else (node, other, is_drawn_so)
    return None


def _part_from(drawing: Drawing, node: int, indexes: list[int], pieces_at: dict[int, list[int]]) -> int:
    """Moves these pieces from a node to a junction at the same place: one that has no pipes, or else a new one."""
    old = drawing.nodes[node]
    near = np.flatnonzero(np.hypot(*(drawing.points - drawing.places[node]).T) <= USUAL_SNAP_M).tolist()
    spare = [other for other in near if not pieces_at[other] and _coincide(drawing, node, other)]
    label = f"{old.label.removesuffix('-in')}-out"
    new = spare[0] if spare else drawing.add_junction(drawing.places[node], drawing.node_labels.like(label))
    if "elevation" in old.values:
        drawing.nodes[new].values.setdefault("elevation", old.values["elevation"])
    for index in indexes:
        piece = drawing.pieces[index]
        drawing.pieces[index] = piece._replace(start=new) if piece.start == node else piece._replace(end=new)
    return new
