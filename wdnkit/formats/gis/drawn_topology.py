"""Works out from a drawing which nodes each line joins. Everything is in plane metres, and named by its index."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wdnkit.formats.gis.drawing_faults import DrawingFaults
from wdnkit.formats.gis.drawing_review import remarks_geojson, report_topology
from wdnkit.formats.gis.drawn_records import SAME_PLACE_M, DrawnLine, Piece, Remark, RemarkKind, Topology, remark_at
from wdnkit.formats.gis.line_ends import NO_NODE, LineEnds, groups_within
from wdnkit.formats.gis.line_segments import Segments, bends_between, distances_along, norm, point_along

__all__ = [
    "DrawnLine",
    "Piece",
    "Remark",
    "RemarkKind",
    "Topology",
    "build_topology",
    "remarks_geojson",
    "report_topology",
]

_Stop = tuple[float, int]  # how far along a line, and the node there


def build_topology(
    lines: Sequence[DrawnLine], nodes: np.ndarray, snap_m: float | None = None, *, reservoirs: Sequence[int] = ()
) -> Topology:
    """Joins the lines to the nodes (a row of x and y for each, NaN if it is not drawn) and to each other.

    A line that states an end is one piece. With `snap_m`, nothing further apart than that is joined. Without, the snap
    distance is 0.5 m, and ends reach further only for a node that nothing touches, or where many of them miss.
    `reservoirs` are nodes: a pipe from one goes to the inlet of a pump whose two nodes are at one place.

    >>> main, spur = DrawnLine(np.array([[0, 0], [100, 0]])), DrawnLine(np.array([[25, 0], [25, 50]]))
    >>> [(piece.line, piece.share) for piece in build_topology([main, spur], np.zeros((0, 2))).pieces]
    [(0, 0.25), (0, 0.75), (1, 1.0)]
    """
    nodes = np.asarray(nodes, dtype=float)[:, :2] if len(nodes) else np.zeros((0, 2))
    lines = [_in_plan(line, nodes) for line in lines]
    if not lines:
        return Topology(np.zeros((0, 2)), [], [], [], 0)
    return _Joiner(lines, nodes, snap_m, set(reservoirs)).topology()


def _in_plan(line: DrawnLine, nodes: np.ndarray) -> DrawnLine:
    """With two points or more, running the way that the stated ends do."""
    points = np.asarray(line.points, dtype=float)[:, :2]
    if len(points) == 1:
        points = np.repeat(points, 2, axis=0)
    backwardness = 0.0
    for node, sign in ((line.start, 1), (line.end, -1)):
        if node is not None:
            lean = float(norm(points[0] - nodes[node]) - norm(points[-1] - nodes[node]))
            backwardness += 0 if np.isnan(lean) else sign * lean
    return line._replace(points=points[::-1] if backwardness > 0 else points)


class _Joiner:
    def __init__(self, lines: list[DrawnLine], nodes: np.ndarray, snap_m: float | None, reservoirs: set[int]) -> None:
        self._reservoirs = reservoirs
        self._lines = lines
        self._given = len(nodes)
        self._places = list(nodes)
        self._new_node_lines: list[int] = []
        self._ends = LineEnds(lines, nodes, snap_m)
        self._remarks = list(self._ends.remarks)

    def topology(self) -> Topology:
        ends = self._ends
        self._add_nodes_at_unjoined_ends()
        nowhere = np.full(2, np.nan)  # NO_NODE picks the last row
        gaps = norm(np.array([*self._places, nowhere])[ends.node] - ends.points)
        snapped = int((ends.is_free & (gaps > SAME_PLACE_M) & (gaps <= ends.snap_m)).sum())
        shapes = self._shapes(reached=~ends.is_free | (gaps > ends.snap_m))
        tees = self._tees(shapes)
        pieces = [piece for line, shape in enumerate(shapes) for piece in self._pieces(line, shape, tees.get(line, []))]
        if not pieces:
            return Topology(np.zeros((0, 2)), [], [], self._remarks, 0)
        self._share_out_twins(pieces)

        places = np.array(self._places)
        is_inferred = ends.is_free.reshape(-1, 2).any(axis=1)[[piece.line for piece in pieces]]
        if is_inferred.any():
            faults = DrawingFaults(pieces, places, is_inferred)
            self._remarks += faults.near_misses(self._given, ends.snap_m, ends.reach_m)
            self._remarks += faults.crossings(ends.snap_m) + faults.overlaps()
        return Topology(places[self._given :], self._new_node_lines, pieces, self._remarks, snapped)

    def _add_node(self, place: np.ndarray, line: int) -> int:
        self._places.append(place)
        self._new_node_lines.append(line)
        return len(self._places) - 1

    def _add_nodes_at_unjoined_ends(self) -> None:
        ends = self._ends
        unjoined = np.flatnonzero(ends.node == NO_NODE)
        firsts = unjoined[groups_within(ends.points[unjoined], ends.snap_m)]
        # A speck of a pipe that touches no other would leave a node with no pipe.
        is_shared = np.zeros(len(ends.node), dtype=bool)
        is_shared[firsts[firsts // 2 != unjoined // 2]] = True
        for end, first in zip(unjoined.tolist(), firsts.tolist()):
            line = end // 2
            if end != first:
                ends.node[end] = ends.node[first]
                gap = float(norm(ends.points[end] - ends.points[first]))
                if gap > ends.snap_m and ends.node[end] != NO_NODE:  # reached by way of the ends between them
                    nodes = (int(ends.node[end]),)
                    self._remarks.append(remark_at(RemarkKind.JOINED_GAP, ends.points[end], (line,), nodes, gap))
            elif is_shared[end] or not self._is_speck(line):
                ends.node[end] = self._add_node(ends.points[end], line)

    def _is_speck(self, line: int) -> bool:
        ends = self._ends
        if not self._lines[line].is_pipe or (ends.node[2 * line : 2 * line + 2] != NO_NODE).any():
            return False
        return bool(norm(np.diff(self._lines[line].points, axis=0)).sum() < ends.snap_m - SAME_PLACE_M)

    def _shapes(self, reached: np.ndarray) -> list[np.ndarray]:
        """Each line's points, with the ends that are far from their nodes moved there."""
        shapes = [line.points.copy() for line in self._lines]
        for end in np.flatnonzero(reached & (self._ends.node != NO_NODE)).tolist():
            place = self._places[self._ends.node[end]]
            if not np.isnan(place[0]):
                shapes[end // 2][-(end % 2)] = place
        return shapes

    def _tees(self, shapes: list[np.ndarray]) -> dict[int, list[_Stop]]:
        """The nodes that lie along each line that may be split."""
        ends = self._ends
        may_split = ends.is_free.reshape(-1, 2).all(axis=1) & [line.is_pipe for line in self._lines]
        may_split &= ends.node[::2] != NO_NODE
        if not may_split.any():
            return {}
        places = np.array(self._places)
        site = np.concatenate([ends.site, np.arange(self._given, len(places))])
        sites = np.unique(site[np.isfinite(places).all(axis=1)])
        segments = Segments(shapes)
        hits = segments.near(places[sites], ends.snap_m)
        hits = hits._replace(point=sites[hits.point])
        hits = hits.where(may_split[hits.line])

        degree = np.bincount(site[ends.node[ends.node != NO_NODE]], minlength=len(places))[hits.point]
        is_own_end = (ends.node.reshape(-1, 2)[hits.line] == hits.point[:, None]).any(axis=1)
        to_an_end = np.minimum(hits.along, segments.line_lengths[hits.line] - hits.along)
        # Beside a line's end, a node with links of its own is the far side of a fitting: a tee would bypass that.
        is_tee = ~is_own_end & (to_an_end > np.where(degree > 0, ends.reach_m, SAME_PLACE_M))
        if ends.is_loose:  # lines that are out of place pass nodes by chance
            is_tee &= (degree == 0) | (hits.gap <= SAME_PLACE_M) | (hits.point >= self._given)

        tees: dict[int, list[_Stop]] = defaultdict(list)
        hits = hits.where(is_tee)
        for along, line, node in sorted(zip(hits.along.tolist(), hits.line.tolist(), hits.point.tolist())):
            if tees[line] and along - tees[line][-1][0] <= SAME_PLACE_M:
                # Branches on opposite sides of one place: the pipe between them is the step across.
                along = tees[line][-1][0] + float(norm(places[node] - places[tees[line][-1][1]]))
            tees[line].append((along, node))
        return tees

    def _pieces(self, line: int, shape: np.ndarray, tees: list[_Stop]) -> list[Piece]:
        start, end = self._ends.node[2 * line : 2 * line + 2].tolist()
        is_inferred = self._ends.is_free[2 * line] or self._ends.is_free[2 * line + 1]
        if start == end and is_inferred and self._lines[line].is_pipe and not tees:
            length = float(distances_along(shape)[-1])
            if start == NO_NODE or norm(shape - shape[0]).max() <= 2 * self._ends.snap_m:
                self._remarks.append(remark_at(RemarkKind.LEFT_OUT, shape[0], (line,), distance_m=length))
                return []
            # A ring needs a second node.
            tees = [(length / 2, self._add_node(point_along(shape, length / 2), line))]
        if not tees:
            for row, node in ((0, start), (-1, end)):
                if not np.isnan(self._places[node][0]):
                    shape[row] = self._places[node]
            return [Piece(line, start, end, shape, 1.0)]

        length = max(float(distances_along(shape)[-1]), tees[-1][0] + SAME_PLACE_M)
        pieces = []
        for (near, first), (far, second) in pairwise([(0.0, start), *tees, (length, end)]):
            points = np.vstack([self._places[first], bends_between(shape, near, far), self._places[second]])
            pieces.append(Piece(line, first, second, points, (far - near) / length))
        return pieces

    def _share_out_twins(self, pieces: list[Piece]) -> None:
        """Where two nodes are at one place, as on the two sides of a pump, chooses between them for each pipe."""
        twins = self._twins(pieces)
        visitors: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        taken: set[int] = set()
        for index, piece in enumerate(pieces):
            line = self._lines[piece.line]
            for node, stated, is_leaving in ((piece.start, line.start, True), (piece.end, line.end, False)):
                if stated is not None and line.is_pipe:
                    taken.add(node)
                elif stated is None and node in twins and not {piece.start, piece.end} <= set(twins[node][0]):
                    visitors[twins[node][0][0]].append((index, is_leaving))

        for first, arrivals in visitors.items():
            sides, fitting = twins[first]
            choices, is_sure = self._sides(pieces, arrivals, sides, fitting, taken)
            for (index, is_leaving), side in zip(arrivals, choices):
                piece = pieces[index]
                pieces[index] = piece._replace(start=sides[side]) if is_leaving else piece._replace(end=sides[side])
                if not is_sure:
                    lines = (piece.line, fitting)
                    nodes = (sides[side], sides[1 - side])
                    self._remarks.append(remark_at(RemarkKind.DOUBTFUL_JOIN, self._places[first], lines, nodes))

    def _twins(self, pieces: list[Piece]) -> dict[int, tuple[tuple[int, int], int]]:
        """For each node that shares its place: the inlet and outlet there, and the line between them."""
        site = self._ends.site
        pairs: dict[int, tuple[tuple[int, int], int | None]] = {}
        for node in np.flatnonzero(site != np.arange(len(site))).tolist():
            pairs.setdefault(int(site[node]), ((int(site[node]), node), None))
        for index, piece in enumerate(pieces):
            line = self._lines[piece.line]
            start, end = (int(site[node]) if node < self._given else node for node in (piece.start, piece.end))
            if start != end:
                continue
            if piece.start == piece.end and (line.start is None or line.end is None):
                if start in pairs:
                    other = next(node for node in pairs[start][0] if node != piece.start)
                else:
                    other = self._add_node(self._places[start], piece.line)
                if start in pairs and pairs[start][1] is not None and line.start is None and line.end is None:
                    piece = piece._replace(start=pairs[start][0][0], end=pairs[start][0][1])  # pumps side by side
                else:
                    piece = piece._replace(end=other) if line.end is None else piece._replace(start=other)
                pieces[index] = piece
            if piece.start != piece.end:
                pairs[start] = ((piece.start, piece.end), piece.line)
        # Two points at one place with nothing between them are a copy, and the first takes every line.
        joined = {place: (sides, fitting) for place, (sides, fitting) in pairs.items() if fitting is not None}
        return {node: pair for place, pair in joined.items() for node in (place, *pair[0])}

    def _sides(
        self,
        pieces: list[Piece],
        arrivals: list[tuple[int, bool]],
        sides: tuple[int, int],
        fitting: int,
        taken: set[int],
    ) -> tuple[list[int], bool]:
        """0 for the inlet or 1 for the outlet, for each arrival, and whether the drawing leaves no doubt."""
        inlet, outlet = self._lines[fitting].points[[0, -1]]
        drawn = np.array([self._lines[pieces[index].line].points[0 if leaves else -1] for index, leaves in arrivals])
        by_distance = (norm(drawn - outlet) < norm(drawn - inlet)).astype(int).tolist()
        is_whole = all(pieces[index].share == 1 for index, _ in arrivals)
        if norm(outlet - inlet) > SAME_PLACE_M and is_whole and len(set(by_distance)) > 1:
            return by_distance, True
        if len(arrivals) == 1 and (sides[0] in taken) != (sides[1] in taken):
            return [int(sides[0] in taken)], True
        far_ends = [pieces[index].end if is_leaving else pieces[index].start for index, is_leaving in arrivals]
        by_source = [int(node not in self._reservoirs) for node in far_ends]
        if len(set(by_source)) > 1:
            return by_source, False
        choices = [int(is_leaving) for _, is_leaving in arrivals]
        if len(choices) > 1 and len(set(choices)) == 1 and sides[1 - choices[0]] not in taken:
            choices[-1] = 1 - choices[0]  # each side needs a pipe
        return choices, False
