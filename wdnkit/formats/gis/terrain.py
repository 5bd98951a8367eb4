"""Ground elevations from a terrain raster."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wdnkit.errors import InputError, count, listing
from wdnkit.network.log import Log

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_FOOT_M = 0.3048
_UNIT_NAMES = {
    1.0: "m|metre|metres|meter|meters",
    _FOOT_M: "ft|foot|feet|international foot",
    1200 / 3937: "us survey foot|us survey feet|us-ft|ftus|foot_us",
    0.1: "dm|decimetre|decimeter",
    0.01: "cm|centimetre|centimeter",
    0.001: "mm|millimetre|millimeter",
}
_METRES_IN = {name: metres for metres, names in _UNIT_NAMES.items() for name in names.split("|")}
# Beyond the Dead Sea and Everest, a value is a mark for no data that the file forgot to declare.
_LOWEST_GROUND_M = -500.0
_HIGHEST_GROUND_M = 9000.0
# A raster may be far larger than memory, so it is read in squares of this many cells.
_TILE_CELLS = 1024
_HOW_TO_STATE = "Give the unit of the terrain's heights, m or ft, in the mapping file."


def ground_elevations(
    raster: Path, points: np.ndarray, crs: str, labels: Sequence[str], log: Log, unit: str | None = None
) -> np.ndarray:
    """In metres, by bilinear interpolation; NaN, with a notice, outside the raster and where it has no data.

    `points` are rows of x and y in the system `crs` (not in plane metres), which is empty if it is not known.
    `unit` is that of the raster's heights, "m" or "ft". If neither it nor the raster says, the assumption is a warning,
    or an InputError where feet are as likely as metres.
    """
    try:
        import pyproj  # noqa: F401
        import rasterio
    except ImportError:
        raise InputError(f'Reading {raster.name} needs the extra "gis": pip install "wdnkit[gis]".') from None
    if not raster.exists():
        raise InputError(f"The terrain raster {raster} does not exist. Check its name and folder.")
    if not len(points):
        return np.zeros(0)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(raster) as dataset:
                _require_terrain(dataset, raster.name)
                places = _in_raster_system(dataset, np.asarray(points, dtype=float)[:, :2], crs, raster.name, log)
                heights, is_inside = _sample(dataset, places, _metres_per_unit(dataset, unit, raster.name, log))
    except rasterio.errors.RasterioError:
        raise InputError(
            f"{raster.name} is not a raster that can be read, or is cut short. Export the terrain again as a GeoTIFF."
        ) from None
    _report(heights, is_inside, labels, raster.name, log)
    return heights


def _require_terrain(dataset: DatasetReader, name: str) -> None:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{name} does not say where on the map it lies. Export the terrain again as a GeoTIFF.")
    is_picture = dataset.count >= 3 and dataset.dtypes[0] == "uint8"
    if is_picture or not dataset.count:
        raise InputError(f"{name} holds a picture, not heights. Use the terrain model itself, which has one band.")


def _in_raster_system(dataset: DatasetReader, points: np.ndarray, crs: str, name: str, log: Log) -> np.ndarray:
    import pyproj

    if not crs or not dataset.crs:
        unknown = name if crs else "the network"
        message = f"the coordinate system of {unknown} is not known, so {name} was taken to be in the network's."
        log.warn("assumed_crs", message)
        return points
    try:
        transformer = pyproj.Transformer.from_crs(crs, dataset.crs.to_wkt(), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name} is in a coordinate system that cannot be related to the network's. "
            "In your GIS, export it in the system of the network."
        ) from None
    return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def _metres_per_unit(dataset: DatasetReader, unit: str | None, name: str, log: Log) -> float:
    import pyproj

    axes = pyproj.CRS(dataset.crs.to_wkt()).axis_info if dataset.crs else []
    band_unit = (dataset.units[0] or "").strip()
    own = _METRES_IN.get(band_unit.casefold())
    if own is None:
        own = next((axis.unit_conversion_factor for axis in axes if axis.direction == "up"), None)

    if unit:
        given = _METRES_IN.get(unit.strip().casefold())
        if given is None:
            raise InputError(f'"{unit}" is not a unit of height. {_HOW_TO_STATE}')
        if own is not None and not np.isclose(own, given, rtol=1e-4):
            log.warn("terrain_unit", f"the heights of {name} were read in {unit}, as asked, but it names another unit.")
        return given
    if own is not None:
        return float(own)
    if band_unit:
        raise InputError(f'{name} gives its heights in "{band_unit}", which is not a known unit. {_HOW_TO_STATE}')
    if any(np.isclose(axis.unit_conversion_factor, _FOOT_M, rtol=1e-4) for axis in axes):
        raise InputError(
            f"{name} does not say what unit its heights are in. Its map is in feet, and such a raster is as often in "
            f"metres as in feet. {_HOW_TO_STATE}"
        )
    message = f"{name} does not say what unit its heights are in, and they were taken as metres. {_HOW_TO_STATE}"
    log.warn("terrain_unit", message)
    return 1.0


def _sample(dataset: DatasetReader, places: np.ndarray, metres_per_unit: float) -> tuple[np.ndarray, np.ndarray]:
    """The heights in metres, and which places are inside the raster."""
    from rasterio.windows import Window

    places = np.where(np.isfinite(places), places, np.nan)
    to_cells = np.array(~dataset.transform).reshape(3, 3)[:2]
    cells = places @ to_cells[:, :2].T + to_cells[:, 2]  # column and row, from the raster's corner
    size = np.array([dataset.width, dataset.height])
    is_inside = ((cells >= 0) & (cells <= size)).all(axis=1)
    inside = np.flatnonzero(is_inside)
    centres = np.clip(cells[inside] - 0.5, 0, size - 1)  # a cell's value belongs to its centre
    tiles = (centres // _TILE_CELLS).astype(int)

    heights = np.full(len(places), np.nan)
    for tile in np.unique(tiles, axis=0):
        rows = (tiles == tile).all(axis=1)
        corner = np.floor(centres[rows].min(axis=0)).astype(int)
        extent = np.minimum(np.floor(centres[rows].max(axis=0)).astype(int) + 2, size) - corner
        values = dataset.read(1, window=Window(*corner, *extent), masked=True).astype(float).filled(np.nan)
        values = (values * dataset.scales[0] + dataset.offsets[0]) * metres_per_unit
        values[(values < _LOWEST_GROUND_M) | (values > _HIGHEST_GROUND_M)] = np.nan
        heights[inside[rows]] = _bilinear(values, centres[rows] - corner)
    return heights, is_inside


def _bilinear(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Cells with no data are left out of the mean. A place whose own cell has none gets none."""
    total = np.zeros(len(places))
    total_weight = np.zeros(len(places))
    for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
        cell = np.floor(places).astype(int) + step
        weight = (1 - np.abs(places - cell)).prod(axis=1)
        column, row = np.minimum(cell, np.array(values.shape[::-1]) - 1).T
        value = values[row, column]
        total += np.nan_to_num(value) * weight
        total_weight += np.where(np.isnan(value), 0, weight)
    column, row = np.round(places).astype(int).T
    return np.asarray(total / np.where(np.isnan(values[row, column]), np.nan, total_weight))


def _report(heights: np.ndarray, is_inside: np.ndarray, labels: Sequence[str], name: str, log: Log) -> None:
    found = heights[np.isfinite(heights)]
    if len(found):
        message = f"{count(len(found), 'elevation')} taken from {name}, from {found.min():.1f} to {found.max():.1f} m."
        log.info("terrain", message)
    causes = (
        (~is_inside, f"outside {name}", "Check the coordinate systems, use a larger raster, or give each its own."),
        (is_inside & np.isnan(heights), f"where {name} has no data", "Fill the raster's gaps, or give each its own."),
    )
    for is_missing, where, remedy in causes:
        missing = [labels[point] for point in np.flatnonzero(is_missing).tolist()]
        if missing:
            message = f"no elevation was found for {count(len(missing), 'node')} {where}: {listing(missing)}. {remedy}"
            log.warn("no_terrain", message)
