"""Tells longitudes and latitudes from plane coordinates, by the system's name and by the drawing itself."""

from __future__ import annotations

import re
from contextlib import suppress
from statistics import median

import numpy as np

from wdnkit.formats.gis import geometry
from wdnkit.formats.gis.features import Feature
from wdnkit.network.log import Log

_GEOGRAPHIC_NAME = re.compile(r"CRS:?(84|83|27)|^\s*GEOG(CS|CRS)|longlat|^GCS_|^WGS.?(19)?84$", re.IGNORECASE)
_EPSG_CODE = re.compile(r"EPSG\b.*?(\d+)\D*$", re.IGNORECASE)
# EPSG keeps most geographic systems in these blocks. The drawing itself shows the later ones, which are scattered.
_GEOGRAPHIC_CODES = (range(4120, 4327), range(4600, 4766))

_LARGEST_LONGITUDE_AND_LATITUDE = (360, 90)  # some count longitudes eastward all the way round
# Heuristics. A network spans less than some 550 km, so a wider drawing is a sketch in small numbers.
WIDEST_SPAN_DEGREES = 5
# A degree is over 10,000 m or ft wherever people live, and no drawing in a plane is to so small a scale.
_LEAST_LENGTH_OF_A_DEGREE = 10_000
_LINES_SAMPLED = 200


def is_geographic(crs: str, points: np.ndarray, lines: list[Feature], log: Log) -> bool:
    """`crs` is the name that the file gives its coordinate system, if any."""
    is_named = names_geographic_system(crs)
    if not len(points):
        return is_named
    if not (np.abs(points) <= _LARGEST_LONGITUDE_AND_LATITUDE).all():
        if is_named:
            message = (
                f"the coordinates are too large to be the longitudes and latitudes of {crs}, and were taken as metres. "
                "If the latitude comes first, export the file again with the longitude first."
            )
            log.warn("assumed_crs", message)
        return False
    if is_named:
        return True
    looks_geographic = _is_compact(points) or _lengths_imply_degrees(lines)
    if looks_geographic and crs:
        log.info("assumed_crs", f"the coordinates of {crs} were taken as longitudes and latitudes, by their size.")
    return looks_geographic


def names_geographic_system(crs: str) -> bool:
    """
    >>> names_geographic_system("urn:ogc:def:crs:EPSG::4258"), names_geographic_system("EPSG:24326")
    (True, False)
    """
    if _GEOGRAPHIC_NAME.search(crs):
        return True
    return any(epsg_code(crs) in block for block in _GEOGRAPHIC_CODES)


def epsg_code(crs: str) -> int:
    """Zero if the name has none."""
    code = _EPSG_CODE.search(crs)
    return int(code[1]) if code else 0


def _is_compact(points: np.ndarray) -> bool:
    longitudes = points[:, 0]
    # A network may lie across the date line, or across Greenwich.
    longitude_span = min(np.ptp(longitudes % 360), np.ptp((longitudes + 180) % 360))
    return bool(max(longitude_span, np.ptp(points[:, 1])) < WIDEST_SPAN_DEGREES)


def _lengths_imply_degrees(lines: list[Feature]) -> bool:
    """Whether the stated lengths are far too long for the lines as they are drawn."""
    scales = []
    for line in lines[:_LINES_SAMPLED]:
        if line.points is not None:
            with suppress(ValueError, ZeroDivisionError):  # the reader of tables reports a bad length
                scales.append(float(line.text("length")) / geometry.length(line.points, geographic=False))
    return bool(scales) and median(scales) > _LEAST_LENGTH_OF_A_DEGREE
