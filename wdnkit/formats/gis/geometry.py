"""Lengths on the ground."""

from __future__ import annotations

import numpy as np

# The WGS 84 ellipsoid.
_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014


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
