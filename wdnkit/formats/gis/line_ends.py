"""Chooses a node for each end of each drawn line. End 2i is the start of line i, and 2i + 1 is its end."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from wdnkit.formats.gis.drawn_records import SAME_PLACE_M, DrawnLine, Remark, RemarkKind, remark_at
from wdnkit.formats.gis.line_segments import Segments, norm
from wdnkit.formats.gis.snap_distance import USUAL_SNAP_M
from wdnkit.network.graph import components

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
_FINEST_LENGTH_M = 0.05
# If the chance of a miss falls off exponentially in a plane, its median is this many times the scale of the fall.
_MEDIAN_IN_SCALES = 1.68
# A choice is in doubt unless it is this many times as likely as the next.
_SURE_ODDS = 50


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
        median_gap = float(np.median(gaps[misses]))
        self.reach_m = min(_REACH_IN_MEDIAN_GAPS * median_gap, _WIDEST_GAP_M)
        in_reach = gaps <= self.reach_m
        if share < _WHOLLY_LOOSE_SHARE:  # the tidy part of the drawing means what it shows
            in_reach &= ~self._touches_another_line(segments, SAME_PLACE_M)
            in_reach &= ~(is_stub & (self.node[np.arange(len(nearest)) ^ 1] != NO_NODE))
        self._join(in_reach)
        self._weigh_choices(median_gap / _MEDIAN_IN_SCALES)

    def _weigh_choices(self, gap_scale: float) -> None:
        """Where several nodes are in reach, takes the pair that best fits the line's ends and its stated length."""
        is_joined = self.is_free & (self.node != NO_NODE)
        is_pipe = np.repeat([line.is_pipe for line in self._lines], 2)
        has_choice = is_joined & is_pipe & (self._gaps[:, 1] <= self.reach_m)
        usual_error = self._usual_length_error()
        rivals: dict[int, int] = {}
        for line in np.unique(np.flatnonzero(has_choice) // 2).tolist():
            pairs = product(self._choices(2 * line), self._choices(2 * line + 1))
            ranked = sorted(
                (self._misfit(line, pair, gap_scale, usual_error), pair) for pair in pairs if pair[0] != pair[1]
            )
            least, best = ranked[0]
            self.node[2 * line : 2 * line + 2] = best
            for misfit, pair in reversed(ranked):
                if misfit - least < math.log(_SURE_ODDS):
                    rivals |= {2 * line + side: pair[side] for side in (0, 1) if pair[side] != best[side]}

        for end in np.flatnonzero(is_joined).tolist():
            node = self.node[end]
            gap = float(norm(self._nodes[node] - self.points[end]))
            if end in rivals:
                self._remark(RemarkKind.DOUBTFUL_JOIN, end, (node, rivals[end]), gap)
            elif gap > self.snap_m:
                self._remark(RemarkKind.JOINED_GAP, end, (node,), gap)

    def _choices(self, end: int) -> list[int]:
        if not self.is_free[end] or self.node[end] == NO_NODE:
            return [int(self.node[end])]
        return [int(node) for node in self._candidates[end, self._gaps[end] <= self.reach_m]]

    def _misfit(self, line: int, pair: tuple[int, int], gap_scale: float, usual_error: float) -> float:
        """The negative logarithm of its likelihood. Some stated lengths are far out, so their errors are Cauchy's."""
        misfit = 0.0
        for end, node in zip((2 * line, 2 * line + 1), pair):
            if self.is_free[end] and node != NO_NODE:
                misfit += float(norm(self._nodes[node] - self.points[end])) / gap_scale
        error = self._length_error(line, *pair)
        return misfit if math.isnan(error) else misfit + math.log1p((error / usual_error) ** 2)

    def _usual_length_error(self) -> float:
        errors = np.array([self._length_error(line, *pair) for line, pair in enumerate(self.node.reshape(-1, 2))])
        known = errors[np.isfinite(errors)]
        return max(float(np.median(known)), _FINEST_LENGTH_M) if len(known) else math.inf

    def _length_error(self, line: int, start: int, end: int) -> float:
        """NaN if it cannot be told."""
        stated = self._lines[line].length_m
        if not stated or NO_NODE in (start, end):
            return math.nan
        points = self._lines[line].points.copy()
        points[0] = self._nodes[start]
        points[-1] = self._nodes[end]
        return abs(float(norm(points[1:] - points[:-1]).sum()) - stated)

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
