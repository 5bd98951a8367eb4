"""What the name of a plane coordinate system says about lengths that are measured in it."""

from __future__ import annotations

import re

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
