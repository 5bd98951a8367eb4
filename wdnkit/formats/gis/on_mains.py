"""Puts hydrants and isolation valves, drawn as points, on their mains. Places are in plane metres."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdnkit.errors import count, listing
from wdnkit.formats.gis.drawn_records import SAME_PLACE_M, Piece
from wdnkit.formats.gis.line_segments import Segments, bends_between, distances_along, point_along
from wdnkit.network.log import Log

# Heuristics. A hydrant stands at the kerb, on a short lead. A valve is on the main, or else on a service or a lead.
HYDRANT_REACH_M = 30.0
VALVE_REACH_M = 3.0
# Along the main. So short a length loses no head to speak of, and has no customers.
_AT_A_NODE_M = 3.0


class PlacedValve(NamedTuple):
    piece: int  # among the pieces of the result
    node: int  # the end of that piece at which the valve sits


class Placement(NamedTuple):
    new_nodes: np.ndarray  # a row of x and y for each, numbered on from the nodes that were given
    pieces: list[Piece]  # the mains after splitting, in order; `line` is kept, and `share` is still of the whole line
    hydrants: list[int | None]  # the node of each; None if it is far from any main. Two may share a node.
    valves: list[PlacedValve | None]  # None if it is far from any main
    doubtful_valves: tuple[int, ...] = ()  # drawn on a junction of three mains or more, so that the main is a guess


class _Spot(NamedTuple):
    main: int
    along: float


def place_on_mains(
    mains: Sequence[Piece],
    nodes: np.ndarray,
    is_junction: np.ndarray,
    hydrants: np.ndarray,
    valves: np.ndarray,
    *,
    hydrant_reach_m: float = HYDRANT_REACH_M,
    valve_reach_m: float = VALVE_REACH_M,
) -> Placement:
    """`mains` are pipes, not pumps or control valves. `hydrants` and `valves` are rows of x and y, perhaps none."""
    if not mains:
        return Placement(np.zeros((0, 2)), [], [None] * len(hydrants), [None] * len(valves))
    segments = Segments([main.points for main in mains])
    hydrant_spots = _spots(segments, hydrants, hydrant_reach_m)
    valve_spots = _spots(segments, valves, valve_reach_m)

    cuts = _Cuts(mains, len(nodes), is_junction, valve_spots)
    hydrant_nodes = [cuts.node_for_hydrant(spot) if spot else None for spot in hydrant_spots]
    valve_nodes = [cuts.node_for_valve(spot) if spot else None for spot in valve_spots]
    pieces, first_pieces = cuts.pieces()

    degree = np.bincount([node for main in mains for node in (main.start, main.end)], minlength=len(nodes))
    placed: list[PlacedValve | None] = []
    doubtful = []
    for valve, (spot, node) in enumerate(zip(valve_spots, valve_nodes)):
        if spot is None or node is None:
            placed.append(None)
            continue
        placed.append(PlacedValve(first_pieces[spot.main] + cuts.part_beside(spot, node), node))
        to_an_end = min(spot.along, segments.line_lengths[spot.main] - spot.along)
        if node < len(nodes) and degree[node] > 2 and to_an_end <= SAME_PLACE_M:
            doubtful.append(valve)
    return Placement(np.array(cuts.new_nodes).reshape(-1, 2), pieces, hydrant_nodes, placed, tuple(doubtful))


def report_placement(
    placement: Placement, hydrant_labels: Sequence[str], valve_labels: Sequence[str], log: Log
) -> None:
    """Says how many were placed, and names those that were left out."""
    kinds = (("hydrant", placement.hydrants, hydrant_labels), ("isolation valve", placement.valves, valve_labels))
    for noun, places, labels in kinds:
        far = [label for label, place in zip(labels, places) if place is None]
        if len(far) < len(places):
            log.info("on_mains", f"{count(len(places) - len(far), noun)} put on the nearest main.")
        if far:
            message = (
                f"{count(len(far), noun)} far from any main, and left out: {listing(far)}. "
                "If one belongs in the model, move it to its main or draw the pipe that leads to it."
            )
            log.warn("far_from_mains", message)
    if len(placement.new_nodes):
        log.info("on_mains", f"{count(len(placement.new_nodes), 'junction')} added for them, by splitting mains.")
    if placement.doubtful_valves:
        doubtful = [valve_labels[valve] for valve in placement.doubtful_valves]
        message = (
            f"{count(len(doubtful), 'isolation valve')} drawn just where several mains meet, and put on one of them: "
            f"{listing(doubtful)}. Move each a little way along the main that it shuts."
        )
        log.warn("doubtful_valves", message)


def _spots(segments: Segments, points: np.ndarray, reach_m: float) -> list[_Spot | None]:
    spots: list[_Spot | None] = [None] * len(points)
    if not len(points):
        return spots
    drawn = np.flatnonzero(np.isfinite(points[:, :2]).all(axis=1))
    hits = segments.near(points[drawn, :2], reach_m)
    for point, main, along, _ in zip(*hits.nearest_of_each(hits.point)):
        spots[drawn[point]] = _Spot(int(main), float(along))
    return spots


class _Cuts:
    """The nodes along each main that has a hydrant or a valve."""

    def __init__(
        self, mains: Sequence[Piece], node_count: int, is_junction: np.ndarray, valves: list[_Spot | None]
    ) -> None:
        self._mains = mains
        self._node_count = node_count
        self._is_junction = is_junction
        self._stops: dict[int, list[tuple[float, int]]] = {}
        self._valves: dict[int, list[float]] = defaultdict(list)
        for valve in filter(None, valves):
            self._valves[valve.main].append(valve.along)
        self.new_nodes: list[np.ndarray] = []

    def node_for_hydrant(self, spot: _Spot) -> int:
        for along, node in self._stops_near(spot):
            takes_demand = node >= self._node_count or self._is_junction[node]
            if takes_demand and not self._has_valve_between(spot, along):
                return node
        # At a tank's wall, the hydrant still needs a junction of its own.
        length, _ = self._stops_of(spot.main)[-1]
        margin = min(length / 4, 0.1)
        return self._cut(spot._replace(along=min(max(spot.along, margin), length - margin)))

    def node_for_valve(self, spot: _Spot) -> int:
        for along, node in self._stops_near(spot):
            if not self._has_valve_between(spot, along):
                return node
        return self._cut(spot)

    def part_beside(self, spot: _Spot, node: int) -> int:
        """Which part of the main, counted from its start, holds a valve that sits at this node."""
        stops = self._stops[spot.main]
        index = [stop_node for _, stop_node in stops].index(node)
        is_before = spot.along < stops[index][0] - SAME_PLACE_M or index == len(stops) - 1
        return max(index - 1, 0) if is_before else index

    def pieces(self) -> tuple[list[Piece], list[int]]:
        """With the index of each main's first piece."""
        pieces: list[Piece] = []
        firsts = []
        for index, main in enumerate(self._mains):
            firsts.append(len(pieces))
            stops = self._stops.get(index, [])
            if len(stops) <= 2:
                pieces.append(main)
                continue
            length, _ = stops[-1]
            for (near, start), (far, end) in pairwise(stops):
                bends = bends_between(main.points, near, far)
                points = np.vstack([point_along(main.points, near), bends, point_along(main.points, far)])
                pieces.append(Piece(main.line, start, end, points, main.share * (far - near) / length))
        return pieces, firsts

    def _stops_of(self, index: int) -> list[tuple[float, int]]:
        if index not in self._stops:
            main = self._mains[index]
            length = max(float(distances_along(main.points)[-1]), SAME_PLACE_M)
            self._stops[index] = [(0.0, main.start), (length, main.end)]
        return self._stops[index]

    def _stops_near(self, spot: _Spot) -> list[tuple[float, int]]:
        """The node on each side, if it is close; the nearer first."""
        stops = self._stops_of(spot.main)
        after = bisect_left(stops, (spot.along, -1))
        close = [stop for stop in stops[max(after - 1, 0) : after + 1] if abs(stop[0] - spot.along) <= _AT_A_NODE_M]
        return sorted(close, key=lambda stop: abs(stop[0] - spot.along))

    def _has_valve_between(self, spot: _Spot, along: float) -> bool:
        """Moving anything past a valve would change what that valve shuts off."""
        near, far = sorted((spot.along, along))
        return any(near + SAME_PLACE_M < valve < far - SAME_PLACE_M for valve in self._valves[spot.main])

    def _cut(self, spot: _Spot) -> int:
        stops = self._stops_of(spot.main)
        for along, node in stops[1:-1]:
            if abs(along - spot.along) <= SAME_PLACE_M:
                return node
        node = self._node_count + len(self.new_nodes)
        self.new_nodes.append(point_along(self._mains[spot.main].points, spot.along))
        insort(stops, (spot.along, node))
        return node
