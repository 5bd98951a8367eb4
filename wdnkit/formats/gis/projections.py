"""What the name of a plane coordinate system says about lengths that are measured in it."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdnkit.formats.gis import geometry
from wdnkit.formats.gis.coordinate_systems import epsg_code

_WEB_MERCATOR_CODES = (3857, 3785, 900913, 102100, 102113)
_WEB_MERCATOR_NAME = re.compile(r"(pseudo|web|google).?mercator|ESRI:+(102100|102113)$", re.IGNORECASE)
_UTM_NAME = re.compile(r"(?<![a-z])UTM", re.IGNORECASE)
_FEET_NAME = re.compile(r"f(oo|ee)t|(?<![a-z])ft|us-ft", re.IGNORECASE)
# Grids in metres whose scale is within about 0.1% of true, by their EPSG codes.
_TRUE_METRE_CODES = (
    range(32601, 32661),  # UTM north, on WGS 84
    range(32701, 32761),  # UTM south, on WGS 84
    range(25828, 25838),  # UTM on ETRS89
    range(23028, 23039),  # UTM on ED50
    range(26701, 26723),  # UTM on NAD27
    range(26901, 26924),  # UTM on NAD83
    range(31965, 31986),  # UTM on SIRGAS 2000
    range(28348, 28359),  # Australia, GDA94
    range(7846, 7860),  # Australia, GDA2020
    (27700, 2157, 28992, 31370, 2056, 21781, 2193),  # Britain, Ireland, the Low Countries, Switzerland, New Zealand
    (2154,),  # France, which is true to 0.3%
)
# Networks spill over the edge of a system's zone, but coordinates this far out are not really in it.
_ZONE_MARGIN_DEGREES = 5


class Projection(NamedTuple):
    name: str
    unit: str
    scale: np.ndarray  # the metres on the ground in one unit of x and of y, in the middle of the network
    to_degrees: Callable[[np.ndarray], np.ndarray] | None  # None if the network is far outside the system's zone


def look_up(crs: str, points: np.ndarray) -> Projection | None:
    """None if pyproj is not installed, or does not know it as a projection."""
    try:
        import pyproj
    except ImportError:
        return None
    try:
        system = pyproj.CRS(crs).to_2d()
        if not system.is_projected:
            return None
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        return None

    def to_degrees(drawn: np.ndarray) -> np.ndarray:
        return np.column_stack(transformer.transform(drawn[:, 0].tolist(), drawn[:, 1].tolist()))

    axis = system.axis_info[0]
    middle = np.median(points, axis=0)
    degrees = to_degrees(middle + np.array([[0, 0], [1, 0], [0, 1]]))
    zone = system.area_of_use
    if not np.isfinite(to_degrees(points)).all() or (zone and not _is_within(degrees[0], zone.bounds)):
        return Projection(system.name, axis.unit_name, np.full(2, axis.unit_conversion_factor), None)
    scale = np.array([geometry.length(degrees[[0, step]], geographic=True) for step in (1, 2)])
    return Projection(system.name, axis.unit_name, scale, to_degrees)


def _is_within(place: np.ndarray, bounds: tuple[float, float, float, float]) -> bool:
    longitude, latitude = place
    west, south, east, north = bounds
    width = east - west if east > west else east - west + 360  # a zone may cross the date line
    is_between = (longitude - west + _ZONE_MARGIN_DEGREES) % 360 <= width + 2 * _ZONE_MARGIN_DEGREES
    return bool(is_between and south - _ZONE_MARGIN_DEGREES <= latitude <= north + _ZONE_MARGIN_DEGREES)


def is_web_mercator(crs: str) -> bool:
    return epsg_code(crs) in _WEB_MERCATOR_CODES or bool(_WEB_MERCATOR_NAME.search(crs))


def is_in_true_metres(crs: str) -> bool:
    """False for a system that is not known, too.

    >>> is_in_true_metres("urn:ogc:def:crs:EPSG::32633"), is_in_true_metres("EPSG:2227")
    (True, False)
    """
    if _FEET_NAME.search(crs):
        return False
    code = epsg_code(crs)
    return bool(_UTM_NAME.search(crs)) or any(code in block for block in _TRUE_METRE_CODES)
