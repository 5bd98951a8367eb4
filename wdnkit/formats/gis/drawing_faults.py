"""Finds the places where a joined drawing may not mean what it shows: near misses, crossings and overlaps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wdnkit.formats.gis.drawn_records import SAME_PLACE_M, Piece, Remark, RemarkKind, remark_at
from wdnkit.formats.gis.line_segments import Segments, cross, dot, norm
from wdnkit.network.graph import components

# Heuristics. A dead end that has a node of its own was more likely meant, so it must be closer to be doubted.
_NEAR_M = 5.0
_NEAR_FOR_A_DRAWN_NODE_M = 2.0
# Mains in one trench are further apart than this.
_OVERLAP_WIDTH_M = 0.05
_SHORTEST_OVERLAP_M = 1.0
_PARALLEL_SINE = 0.01


class DrawingFaults:
    """`is_inferred` marks the pieces whose ends came from the drawing. The others are not doubted among themselves."""

    def __init__(self, pieces: Sequence[Piece], nodes: np.ndarray, is_inferred: np.ndarray) -> None:
        self._nodes = nodes
        self._is_inferred = is_inferred
        self._lines = [piece.line for piece in pieces]
        self._ends = np.array([(piece.start, piece.end) for piece in pieces])
        self._segments = Segments([piece.points for piece in pieces])
        first, second = self._segments.neighbours(_OVERLAP_WIDTH_M)
        is_doubted = is_inferred[self._segments.line[first]] | is_inferred[self._segments.line[second]]
        self._pairs = first[is_doubted], second[is_doubted]

    def near_misses(self, first_new_node: int, snap_m: float, reach_m: float) -> list[Remark]:
        drawn = np.flatnonzero(np.isfinite(self._nodes).all(axis=1))
        near_m = max(_NEAR_M, 2 * reach_m)
        hits = self._segments.near(self._nodes[drawn], near_m)
        hits = hits._replace(point=drawn[hits.point])
        hits = hits.where((self._ends[hits.line] != hits.point[:, None]).all(axis=1))

        size = len(self._nodes)
        starts, ends = self._ends.T
        degree = np.bincount(self._ends.ravel(), minlength=size)
        is_stated = degree > 0
        is_stated[self._ends[self._is_inferred].ravel()] = False
        part = components(size, starts, ends)
        # A pipe that is one short link away is near for a good reason.
        links = np.concatenate([starts * size + ends, ends * size + starts])
        is_next_door = np.isin(hits.point[:, None] * size + self._ends[hits.line], links).any(axis=1)
        is_apart = part[hits.point] != part[starts[hits.line]]
        is_close = (hits.point >= first_new_node) | (hits.gap <= max(_NEAR_FOR_A_DRAWN_NODE_M, 2 * snap_m))
        is_dead_end = degree[hits.point] == 1
        is_suspect = is_apart | (is_dead_end & is_close) | (hits.gap <= snap_m)
        is_doubted = self._is_inferred[hits.line] | ~is_stated[hits.point]
        hits = hits.where(is_suspect & is_doubted & ~is_next_door)
        hits = hits.nearest_of_each(hits.point)

        line_at = dict(zip(self._ends.ravel().tolist(), np.repeat(self._lines, 2).tolist()))
        remarks: dict[frozenset[int], Remark] = {}
        for node, piece, _, gap in zip(*(column.tolist() for column in hits)):
            # Two ends that face each other are one near miss.
            facing = [end for end in self._ends[piece] if norm(self._nodes[end] - self._nodes[node]) <= gap + snap_m]
            lines = (self._lines[piece], line_at[node]) if node in line_at else (self._lines[piece],)
            remark = remark_at(RemarkKind.NEAR_MISS, self._nodes[node], lines, (node,), gap)
            remarks.setdefault(frozenset([node, *facing[:1]]), remark)
        return list(remarks.values())

    def crossings(self, snap_m: float) -> list[Remark]:
        segments = self._segments
        first, second = self._pairs
        turn = cross(segments.step[first], segments.step[second])
        is_oblique = np.abs(turn) > _PARALLEL_SINE * segments.size[first] * segments.size[second]
        first, second, turn = first[is_oblique], second[is_oblique], turn[is_oblique]
        offset = segments.start[second] - segments.start[first]
        shares = np.column_stack([cross(offset, segments.step[second]), cross(offset, segments.step[first])])
        shares /= turn[:, None]
        meet = (np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=1)
        places = segments.start[first[meet]] + shares[meet, :1] * segments.step[first[meet]]
        pieces = segments.line[np.column_stack([first[meet], second[meet]])]

        # At the end of a piece, lines are joined or it is a near miss.
        to_ends = norm(self._nodes[self._ends[pieces].reshape(-1, 4)] - places[:, None])
        is_clear = ~(to_ends <= max(snap_m, SAME_PLACE_M)).any(axis=1)
        remarks: dict[tuple[int, int], Remark] = {}
        for (one, other), place in zip(pieces[is_clear].tolist(), places[is_clear]):
            lines = (self._lines[one], self._lines[other])
            if lines[0] != lines[1]:
                remarks.setdefault((one, other), remark_at(RemarkKind.CROSSING, place, lines))
        return [remarks[pair] for pair in sorted(remarks)]

    def overlaps(self) -> list[Remark]:
        segments = self._segments
        first, second = self._pairs
        has_length = segments.size[first] > 0
        first, second = first[has_length], second[has_length]
        direction = segments.step[first] / segments.size[first, None]
        to_start = segments.start[second] - segments.start[first]
        to_end = to_start + segments.step[second]
        width = np.maximum(np.abs(cross(direction, to_start)), np.abs(cross(direction, to_end)))
        span = np.clip([dot(direction, to_start), dot(direction, to_end)], 0, segments.size[first])
        shared = np.abs(span[1] - span[0])

        lengths: dict[tuple[int, int], float] = defaultdict(float)
        places = {}
        for row in np.flatnonzero((width <= _OVERLAP_WIDTH_M) & (shared > SAME_PLACE_M)):
            lines = (self._lines[segments.line[first[row]]], self._lines[segments.line[second[row]]])
            lengths[lines] += shared[row]
            places[lines] = segments.start[first[row]] + direction[row] * span[:, row].mean()
        return [
            remark_at(RemarkKind.OVERLAP, places[lines], lines, distance_m=length)
            for lines, length in sorted(lengths.items())
            if length >= _SHORTEST_OVERLAP_M
        ]
