"""Turns the layers' coordinates into true metres on a plane about the network, and back."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnkit.errors import InputError
from wdnkit.formats.gis import geometry, projections
from wdnkit.formats.gis.coordinate_systems import WIDEST_SPAN_DEGREES, epsg_code, names_geographic_system
from wdnkit.formats.gis.layers import require_extra
from wdnkit.formats.tables.nodes import LONGITUDE_LATITUDE

_UNDEFINED = re.compile(r"undefined|^(LOCAL_CS|ENGCRS)", re.IGNORECASE)

Transform = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Plane:
    crs: str  # empty if there is none
    to_metres: Transform
    to_crs: Transform
    words: str  # for a notice


def stated_crs(crs: str) -> str:
    """Empty for the names that GeoPackages and CAD programs give to no system at all."""
    if _UNDEFINED.search(crs[:60]):
        return ""
    if crs.upper().endswith("CRS84"):
        return LONGITUDE_LATITUDE
    return f"EPSG:{epsg_code(crs)}" if crs.lower().startswith("urn:") and epsg_code(crs) else crs


def fits_degrees(points: np.ndarray) -> bool:
    return bool(len(points)) and bool((np.abs(points) <= (360, 90)).all())


def looks_like_degrees(points: np.ndarray) -> bool:
    return fits_degrees(points) and bool(np.ptp(points, axis=0).max() < WIDEST_SPAN_DEGREES)


def scaled_plane(metres_per_unit: float, crs: str = "", words: str = "") -> Plane:
    return Plane(crs, lambda points: points * metres_per_unit, lambda points: points / metres_per_unit, words)


def plane_of(crs: str, points: np.ndarray) -> Plane:
    """`points` are some of the network's, to centre the plane on."""
    if importlib.util.find_spec("pyproj") is None:
        return _plane_without_pyproj(crs, points)
    from pyproj import CRS

    system = _system(crs)
    if system.is_geographic and not fits_degrees(points):
        raise _misplaced(crs)
    degrees = CRS(LONGITUDE_LATITUDE)
    longitude, latitude = _transform(system, degrees, crs)(points[len(points) // 2][None])[0]
    # Its scale is true to 1 part in 10,000 within 90 km of the centre.
    local = CRS(f"+proj=tmerc +lon_0={longitude} +lat_0={latitude} +k=1 +datum=WGS84 +units=m")
    words = f"{system.name}, whose unit is the {system.axis_info[0].unit_name}"
    return Plane(crs, _transform(system, local, crs), _transform(local, system, crs), words)


def between(source: str, target: str) -> Transform:
    require_extra("pyproj", "reading layers that are in different coordinate systems")
    return _transform(_system(source), _system(target), source)


def _system(crs: str) -> Any:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS(crs).to_2d()
    except CRSError:
        message = (
            f'"{crs[:60]}" is not a known coordinate system. In a mapping file, write one like crs = "EPSG:27700".'
        )
        raise InputError(message) from None


def _transform(source: Any, target: Any, crs: str) -> Transform:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise _misplaced(crs) from None

    def transform(points: np.ndarray) -> np.ndarray:
        moved = np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))
        is_drawn = np.isfinite(points[:, 0])
        if not np.isfinite(moved[is_drawn]).all():
            raise _misplaced(crs)
        moved[~is_drawn] = np.nan
        return moved

    return transform


def _misplaced(crs: str) -> InputError:
    return InputError(
        f"the coordinates cannot be those of {crs[:60]}, which the layers name. Set the right system in your GIS, "
        "or give crs or coordinate_unit in a mapping file."
    )


def _plane_without_pyproj(crs: str, points: np.ndarray) -> Plane:
    if projections.is_in_true_metres(crs):
        return scaled_plane(1.0, crs, f"{crs}, whose unit is the metre")
    if projections.is_web_mercator(crs):
        scale = geometry.metres_per_web_mercator_unit(points)
    elif names_geographic_system(crs):
        if not fits_degrees(points):
            raise _misplaced(crs)
        scale = geometry.metres_per_degree(float(points[:, 1].mean()))
    else:
        require_extra("pyproj", f"measuring in {crs[:60]}")
    centre = points.mean(axis=0)
    return Plane(crs, lambda drawn: (drawn - centre) * scale, lambda metres: metres / scale + centre, crs)
