"""Lengths on the ground, and where drawn lines meet points."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wdnkit.network.graph import components

# The WGS 84 ellipsoid.
_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014

_NO_NODE = -1


class NodeOnLine(NamedTuple):
    along: float  # in segments from the line's start: 1.5 is the middle of the second
    node: int


def metres_per_degree(latitude: np.ndarray | float) -> np.ndarray:
    """Eastward and northward, on the ellipsoid.

    >>> metres_per_degree(45.0).round().tolist()
    [78847.0, 111132.0]
    """
    angle = np.radians(latitude)
    flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    # As shares of the equator's radius.
    parallel_radius = np.cos(angle) / flattened**0.5
    meridian_radius = (1 - _ECCENTRICITY_SQUARED) / flattened**1.5
    degree_at_equator_m = np.radians(_EQUATORIAL_RADIUS_M)
    return np.stack([parallel_radius, meridian_radius], axis=-1) * degree_at_equator_m


def web_mercator_degrees(points: np.ndarray) -> np.ndarray:
    """The longitudes and latitudes of points in Web Mercator, which projects them as if from a sphere."""
    x, y = (points[:, :2] / _EQUATORIAL_RADIUS_M).T
    latitude = 2 * np.arctan(np.tanh(y / 2))
    return np.degrees(np.column_stack([x, latitude]))


def metres_per_web_mercator_unit(points: np.ndarray) -> np.ndarray:
    """Eastward and northward, in the middle of the points."""
    latitude = web_mercator_degrees(points)[:, 1].mean()
    degrees_per_unit = np.degrees([1, np.cos(np.radians(latitude))]) / _EQUATORIAL_RADIUS_M
    return np.asarray(metres_per_degree(latitude) * degrees_per_unit)


def length(points: np.ndarray, *, geographic: bool) -> float:
    """Of a line in plan: in metres from longitudes and latitudes, or else in the unit of its coordinates."""
    steps = np.diff(points[:, :2], axis=0)
    if geographic:
        steps[:, 0] = (steps[:, 0] + 180) % 360 - 180  # the short way round, across the date line
        middle_latitudes = (points[1:, 1] + points[:-1, 1]) / 2
        steps *= metres_per_degree(middle_latitudes)
    return float(np.hypot(steps[:, 0], steps[:, 1]).sum())


def snap(node_points: np.ndarray, ends: np.ndarray, tolerance: float) -> np.ndarray:
    """For each line end, the nearest node within the tolerance, or else a new number shared by ends that meet."""
    end_nodes = np.full(len(ends), _NO_NODE)
    if len(node_points):
        gaps, nearest = KDTree(node_points).query(ends)
        end_nodes = np.where(gaps <= tolerance, nearest, _NO_NODE)
    loose = np.flatnonzero(end_nodes == _NO_NODE)
    if len(loose):
        meeting_pairs = KDTree(ends[loose]).query_pairs(tolerance, output_type="ndarray")
        groups = components(len(loose), meeting_pairs[:, 0], meeting_pairs[:, 1])
        end_nodes[loose] = len(node_points) + groups
    return end_nodes


def nodes_on_line(line: np.ndarray, nodes: KDTree, tolerance: float) -> list[NodeOnLine]:
    """In order along the line. A node near several segments is placed on the nearest."""
    found: dict[int, NodeOnLine] = {}
    gaps: dict[int, float] = {}
    for segment, (start, end) in enumerate(pairwise(line)):
        step = end - start
        step_length = float(np.hypot(*step))
        if step_length == 0:
            continue
        middle = (start + end) / 2
        for node in nodes.query_ball_point(middle, step_length / 2 + tolerance):
            point = nodes.data[node]
            share = float(np.clip((point - start) @ step / step_length**2, 0, 1))
            nearest_point = start + share * step
            gap = float(np.hypot(*(nearest_point - point)))
            if gap <= gaps.get(node, tolerance):
                gaps[node] = gap
                found[node] = NodeOnLine(segment + share, node)
    return sorted(found.values())
