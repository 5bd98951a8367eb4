"""Chooses a node for each end of each drawn line. End 2i is the start of line i, and 2i + 1 is its end."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from wdnkit.formats.gis.drawn_records import SAME_PLACE_M, DrawnLine, Remark, RemarkKind, remark_at
from wdnkit.formats.gis.segments import Segments, norm
from wdnkit.network.graph import components

USUAL_SNAP_M = 0.5
NO_NODE = -1

# Heuristics. A drawing is loose if this many of its ends, and this share, stop near a node and touch nothing.
_FEWEST_MISSES = 4
_LOOSE_SHARE = 0.2
_WHOLLY_LOOSE_SHARE = 0.5
_WIDEST_GAP_M = 30.0
# Misses scattered in a plane stay within about 3.5 times their median.
_REACH_IN_MEDIAN_GAPS = 5
# A node is clearly the nearest if the next is this many times as far.
_CLEARLY_NEARER = 2.0
# In a tidy drawing, only a node that nothing touches takes an end from further than the snap distance.
_STRAY_NODE_REACH_M = 5.0
_CANDIDATES = 3
_LENGTH_AGREEMENT_M = 0.05


def groups_within(points: np.ndarray, reach: float) -> np.ndarray:
    """For each point, the first of those that it is linked to by steps within reach."""
    pairs = KDTree(points).query_pairs(reach, output_type="ndarray")
    groups = components(len(points), pairs[:, 0], pairs[:, 1])
    _, firsts, inverse = np.unique(groups, return_index=True, return_inverse=True)
    return np.asarray(firsts[inverse])


class LineEnds:
    """`node` is the answer. Of several nodes at one place, the first stands for all: `site` gives it for each."""

    def __init__(self, lines: Sequence[DrawnLine], nodes: np.ndarray, snap_m: float | None) -> None:
        self._lines = lines
        self._nodes = nodes
        self.snap_m = USUAL_SNAP_M if snap_m is None else snap_m
        self.reach_m = self.snap_m
        self.is_loose = False
        self.remarks: list[Remark] = []
        self.points = np.array([(line.points[0], line.points[-1]) for line in lines]).reshape(-1, 2)
        stated = [node for line in lines for node in (line.start, line.end)]
        self.node = np.array([NO_NODE if node is None else node for node in stated])
        self.is_free = self.node == NO_NODE

        drawn = np.flatnonzero(np.isfinite(nodes).all(axis=1))
        self.site = np.arange(len(nodes))
        self.site[drawn] = drawn[groups_within(nodes[drawn], SAME_PLACE_M)]
        self._sites = np.unique(self.site[drawn])
        # Where there are too few sites, the gap is infinite and the candidate is NO_NODE.
        self._gaps, nearest = KDTree(nodes[self._sites]).query(self.points, k=list(range(1, _CANDIDATES + 1)))
        self._candidates = np.append(self._sites, NO_NODE)[nearest]

        self._join(self._gaps[:, 0] <= self.snap_m)
        if snap_m is None and len(self._sites) and (self.node == NO_NODE).any():
            segments = Segments([line.points for line in lines])
            self._join_if_loose(segments)
            self._join_stray_nodes(segments)
        self._part_ends_of_short_lines()

    def _join(self, chosen: np.ndarray) -> None:
        chosen = chosen & (self.node == NO_NODE)
        self.node[chosen] = self._candidates[chosen, 0]

    def _touches_another_line(self, segments: Segments, reach: float) -> np.ndarray:
        hits = segments.near(self.points, reach)
        touches = np.zeros(len(self.points), dtype=bool)
        touches[hits.point[hits.line != hits.point // 2]] = True
        return touches

    def _join_if_loose(self, segments: Segments) -> None:
        """Where missing the nodes is the habit of the drawing, its own misses show how far to reach."""
        gaps = self._gaps[:, 0]
        nearest = self._candidates[:, 0]
        is_stub = nearest == nearest[np.arange(len(nearest)) ^ 1]
        is_lonely = (self.node == NO_NODE) & ~self._touches_another_line(segments, self.snap_m)
        misses = is_lonely & ~is_stub & (gaps <= _WIDEST_GAP_M)
        share = misses.sum() / self.is_free.sum()
        if misses.sum() < _FEWEST_MISSES or share < _LOOSE_SHARE:
            return
        self.is_loose = True
        self.reach_m = min(_REACH_IN_MEDIAN_GAPS * float(np.median(gaps[misses])), _WIDEST_GAP_M)
        in_reach = gaps <= self.reach_m
        if share < _WHOLLY_LOOSE_SHARE:  # the tidy part of the drawing means what it shows
            in_reach &= ~self._touches_another_line(segments, SAME_PLACE_M)
            in_reach &= ~(is_stub & (self.node[np.arange(len(nearest)) ^ 1] != NO_NODE))
        self._join(in_reach)
        self._remark_on_gaps(confirmed=self._choose_by_length())

    def _choose_by_length(self) -> set[int]:
        """If stated lengths are those from node to node, they tell which nodes are meant. Gives the lines so proved."""
        joined = (self.node != NO_NODE).reshape(-1, 2).all(axis=1)
        is_drawn = np.isfinite(self._nodes[self.node]).reshape(-1, 4).all(axis=1)
        measured = [int(line) for line in np.flatnonzero(joined & is_drawn) if self._lines[line].length_m]
        errors = {line: self._length_error(line, self.node[2 * line], self.node[2 * line + 1]) for line in measured}
        if not errors or np.median(list(errors.values())) > _LENGTH_AGREEMENT_M:
            return set()
        confirmed = {line for line, error in errors.items() if error <= _LENGTH_AGREEMENT_M}
        for line in errors.keys() - confirmed:
            pairs = product(self._choices(2 * line), self._choices(2 * line + 1))
            fitting = [pair for pair in pairs if self._length_error(line, *pair) <= _LENGTH_AGREEMENT_M]
            if len(fitting) == 1:
                self.node[2 * line : 2 * line + 2] = fitting[0]
                confirmed.add(line)
        return confirmed

    def _choices(self, end: int) -> list[int]:
        if not self.is_free[end]:
            return [int(self.node[end])]
        return [int(node) for node in self._candidates[end, self._gaps[end] <= self.reach_m]]

    def _length_error(self, line: int, start: int, end: int) -> float:
        points = self._lines[line].points.copy()
        points[0] = self._nodes[start]
        points[-1] = self._nodes[end]
        return abs(float(norm(points[1:] - points[:-1]).sum()) - (self._lines[line].length_m or 0))

    def _remark_on_gaps(self, confirmed: set[int]) -> None:
        for end in np.flatnonzero(self.is_free & (self.node != NO_NODE)).tolist():
            node = self.node[end]
            gap = float(norm(self._nodes[node] - self.points[end]))
            rival = self._candidates[end, 1]
            is_doubtful = self._gaps[end, 1] < _CLEARLY_NEARER * gap and end // 2 not in confirmed
            if is_doubtful and rival != self.node[end ^ 1]:
                self._remark(RemarkKind.DOUBTFUL_JOIN, end, (node, rival), gap)
            elif gap > self.snap_m:
                self._remark(RemarkKind.JOINED_GAP, end, (node,), gap)

    def _join_stray_nodes(self, segments: Segments) -> None:
        """A node that no line touches was meant for the end that is clearly nearest to it."""
        unjoined = np.flatnonzero(self.node == NO_NODE)
        strays = np.setdiff1d(self._sites, self.site[self.node[self.node != NO_NODE]])
        strays = np.delete(strays, segments.near(self._nodes[strays], self.snap_m).point)
        if not len(unjoined) or not len(strays):
            return
        groups = unjoined[groups_within(self.points[unjoined], self.snap_m)]
        firsts = np.unique(groups)
        gaps, nearest = KDTree(self.points[firsts]).query(self._nodes[strays], k=[1, 2])
        is_clear = (gaps[:, 0] <= _STRAY_NODE_REACH_M) & (gaps[:, 1] >= _CLEARLY_NEARER * gaps[:, 0])
        node_of_group = dict(zip(firsts[nearest[is_clear, 0]].tolist(), strays[is_clear].tolist()))
        for end, group in zip(unjoined.tolist(), groups.tolist()):
            node = node_of_group.get(group)
            if node == self._candidates[group, 0]:
                self.node[end] = node
                self._remark(RemarkKind.JOINED_GAP, end, (node,), float(norm(self._nodes[node] - self.points[end])))

    def _part_ends_of_short_lines(self) -> None:
        """A line with both ends at one node takes the next node for one of them, if there is one in reach."""
        starts, ends = self.node.reshape(-1, 2).T
        has_twins = np.bincount(self.site, minlength=len(self.site)) > 1
        for line in np.flatnonzero((starts == ends) & (starts != NO_NODE)).tolist():
            free_ends = [end for end in (2 * line + 1, 2 * line) if self.is_free[end]]
            node = int(starts[line])
            if not free_ends or has_twins[node]:
                continue
            drawn_m = float(norm(np.diff(self._lines[line].points, axis=0)).sum())
            if self._lines[line].is_pipe and not self.is_loose and drawn_m <= self.snap_m:
                continue
            end = min(free_ends, key=lambda free_end: self._gaps[free_end, 1])
            other = self._candidates[end, 1]
            if self._gaps[end, 1] <= self.reach_m and other != node:
                self.node[end] = other
                self._remark(RemarkKind.DOUBTFUL_JOIN, end, (other, node), self._gaps[end, 1])

    def _remark(self, kind: RemarkKind, end: int, nodes: tuple[int, ...], gap: float) -> None:
        self.remarks.append(remark_at(kind, self.points[end], (end // 2,), nodes, gap))
