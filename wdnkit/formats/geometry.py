"""Lengths on the ground, and joining drawn lines into a network."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from wdnkit.network.graph import components

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # WGS 84


def metres_per_degree(latitude: np.ndarray | float) -> np.ndarray:
    """Eastward and northward, on the ellipsoid.

    >>> metres_per_degree(45.0).round().tolist()
    [78847.0, 111132.0]
    """
    angle = np.radians(latitude)
    flattened = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    radii = (np.cos(angle) / flattened**0.5, (1 - _ECCENTRICITY_SQUARED) / flattened**1.5)
    return np.stack(radii, axis=-1) * np.radians(_EQUATOR_M)


def length(points: np.ndarray, *, geographic: bool) -> float:
    steps = np.diff(points[:, :2], axis=0)
    if geographic:
        steps[:, 0] = (steps[:, 0] + 180) % 360 - 180
        steps *= metres_per_degree((points[1:, 1] + points[:-1, 1]) / 2)
    return float(np.hypot(*steps.T).sum())


def snap(points: np.ndarray, ends: np.ndarray, tolerance: float) -> np.ndarray:
    """For each line end, the nearest point within the tolerance, or else a new number shared by ends that meet."""
    owner = np.full(len(ends), -1)
    if len(points):
        gap, nearest = KDTree(points).query(ends)
        owner = np.where(gap <= tolerance, nearest, -1)
    loose = np.flatnonzero(owner < 0)
    if len(loose):
        pairs = KDTree(ends[loose]).query_pairs(tolerance, output_type="ndarray")
        owner[loose] = len(points) + components(len(loose), pairs[:, 0], pairs[:, 1])
    return owner


def tees(line: np.ndarray, nodes: KDTree, tolerance: float) -> list[tuple[float, int]]:
    """The nodes that lie on a line, each with how far along it is in segments."""
    found: dict[int, tuple[float, float]] = {}
    for number, (a, b) in enumerate(zip(line[:-1], line[1:])):  # noqa: RUF007
        span = float(np.hypot(*(b - a)))
        for node in nodes.query_ball_point((a + b) / 2, span / 2 + tolerance) if span else ():
            share = float(np.clip((nodes.data[node] - a) @ (b - a) / span**2, 0, 1))
            gap = float(np.hypot(*(a + share * (b - a) - nodes.data[node])))
            if gap <= min(tolerance, found.get(node, (tolerance,))[0]):
                found[node] = (gap, number + share)
    return sorted((along, node) for node, (_, along) in found.items())
