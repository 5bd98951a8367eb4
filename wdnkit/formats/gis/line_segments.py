"""Finds what is near what among many drawn lines, in time that grows about as their number."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

# Long segments are cut up, so that a search need only look near their middles. This bounds how many cuts there are.
_MOST_CUTS_PER_SEGMENT = 4
_SHORTEST_CUT_M = 1.0


class Hits(NamedTuple):
    """A row for each point and line that are near each other."""

    point: np.ndarray
    line: np.ndarray
    along: np.ndarray  # from the line's start to its nearest place
    gap: np.ndarray

    def where(self, rows: np.ndarray) -> Hits:
        return Hits(*(column[rows] for column in self))

    def nearest_of_each(self, groups: np.ndarray) -> Hits:
        order = np.lexsort((self.gap, groups))
        _, firsts = np.unique(groups[order], return_index=True)
        return self.where(order[firsts])


class Segments:
    """The straight parts of one or more lines, each of which has at least two points."""

    def __init__(self, lines: Sequence[np.ndarray]) -> None:
        points = np.concatenate(lines)
        owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        is_segment = owners[:-1] == owners[1:]
        starts = points[:-1][is_segment]
        steps = np.diff(points, axis=0)[is_segment]
        sizes = norm(steps)

        self.longest = max(float(np.median(sizes)), float(sizes.mean()) / _MOST_CUTS_PER_SEGMENT, _SHORTEST_CUT_M)
        cuts = np.maximum(np.ceil(sizes / self.longest), 1).astype(int)
        parent = np.repeat(np.arange(len(sizes)), cuts)
        cut_number = np.arange(len(parent)) - (np.cumsum(cuts) - cuts)[parent]
        self.step = (steps / cuts[:, None])[parent]
        self.start = starts[parent] + cut_number[:, None] * self.step
        self.size = norm(self.step)
        self.line = owners[:-1][is_segment][parent]

        self.line_lengths = np.bincount(self.line, weights=self.size, minlength=len(lines))
        travelled = np.cumsum(self.size) - self.size
        self.along = travelled - travelled[np.searchsorted(self.line, self.line)]
        self._middles = KDTree(self.start + self.step / 2)

    def near(self, points: np.ndarray, reach: float | np.ndarray) -> Hits:
        """Every line within reach of each point."""
        reaches = np.broadcast_to(reach, len(points))
        found = self._middles.query_ball_point(points, reaches + self.longest / 2)
        point = np.repeat(np.arange(len(points)), [len(segments) for segments in found])
        segment = np.fromiter(chain.from_iterable(found), dtype=int)
        offset = points[point] - self.start[segment]
        step = self.step[segment]
        size = self.size[segment]
        share = np.clip(dot(offset, step) / np.where(size > 0, size**2, 1), 0, 1)
        gap = norm(offset - share[:, None] * step)
        hits = Hits(point, self.line[segment], self.along[segment] + share * size, gap)
        hits = hits.where(gap <= reaches[point])
        return hits.nearest_of_each(hits.point * len(self.line_lengths) + hits.line)

    def nearest(self, points: np.ndarray) -> Hits:
        """One row for each point, in order."""
        to_a_middle, _ = self._middles.query(points)
        hits = self.near(points, to_a_middle + _SHORTEST_CUT_M)
        return hits.nearest_of_each(hits.point)

    def neighbours(self, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of segments, of different lines, that may be within reach. The first is of the earlier line."""
        first, second = self._middles.query_pairs(self.longest + reach, output_type="ndarray").T
        differ = self.line[first] != self.line[second]
        return first[differ], second[differ]


def norm(steps: np.ndarray) -> np.ndarray:
    return np.asarray(np.hypot(steps[..., 0], steps[..., 1]))


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(first[:, 0] * second[:, 0] + first[:, 1] * second[:, 1])


def cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])


def distances_along(points: np.ndarray) -> np.ndarray:
    """From the start of a line to each of its points."""
    return np.concatenate([[0.0], np.cumsum(norm(np.diff(points, axis=0)))])


def point_along(points: np.ndarray, along: float) -> np.ndarray:
    distances = distances_along(points)
    return np.array([np.interp(along, distances, points[:, 0]), np.interp(along, distances, points[:, 1])])


def bends_between(points: np.ndarray, start: float, end: float) -> np.ndarray:
    """The points of a line that are strictly between two distances along it."""
    rounding_m = 1e-6
    distances = distances_along(points)
    return np.asarray(points[(distances > start + rounding_m) & (distances < end - rounding_m)])
