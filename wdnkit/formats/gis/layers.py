"""Opens a GeoPackage, or a folder or zip of shapefiles or GeoJSON files, as plain layers."""

from __future__ import annotations

import importlib.util
import json
import math
import tempfile
import warnings
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from wdnkit.choices import Choice
from wdnkit.errors import InputError, count, listing
from wdnkit.formats.gis.recognising import head, is_layer_name, layer_files
from wdnkit.formats.text import decode, read_bytes
from wdnkit.network.log import Log

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MOST_UNZIPPED_BYTES = 4 * 2**30  # the two main parts of a shapefile are at most 2 GB each
_NULL_WORDS = ("", "null", "<null>", "none", "nan", "n/a")
_QGIS_TABLES = ("layer_styles", "qgis_projects")
_LARGEST_COORDINATE = 1e12

Value = str | float | int | None


class Shape(Choice):
    POINT = "points"
    LINE = "lines"
    AREA = "polygons"
    NONE = "rows"


_SHAPES = {"Point": Shape.POINT, "LineString": Shape.LINE, "Polygon": Shape.AREA}


@dataclass(frozen=True)
class Layer:
    """Features of one shape. A point or a line is a list of parts, each with a row of x, y and perhaps z a vertex."""

    name: str
    file: str
    crs: str
    shape: Shape
    columns: dict[str, list[Value]]
    parts: list[list[np.ndarray]]  # of a polygon, its outer rings
    geometries: list[Any]  # as GeoJSON has them, for polygons only
    numbers: list[int]  # each feature's place in the file, from 1

    def __len__(self) -> int:
        return len(self.numbers)

    def subset(self, rows: list[int], name: str) -> Layer:
        return replace(
            self,
            name=name,
            columns={column: [values[row] for row in rows] for column, values in self.columns.items()},
            parts=[self.parts[row] for row in rows],
            geometries=[self.geometries[row] for row in rows],
            numbers=[self.numbers[row] for row in rows],
        )


def require_extra(library: str, job: str) -> None:
    if importlib.util.find_spec(library) is None:
        raise InputError(f'{job} needs the extra "gis". Install it with: pip install "wdnkit[gis]"')


def open_layers(path: Path, encoding: str | None, log: Log) -> tuple[list[Layer], list[Path]]:
    """The layers that have features, and the files that were read."""
    if not path.exists():
        raise InputError(f"{path} is not there. Check the name of the layers' file or folder.")
    if head(path, 2) == b"PK":
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _read_files(_unzip(path, Path(folder)), encoding, log), [path]
    files = layer_files(path) if path.is_dir() else [path]
    if head(path, 4) == b"\x00\x00\x27\x0a":
        files = [path.with_suffix(".shp") if path.suffix.lower() == ".shx" else path]
    beside = [part for file in files if file.suffix.lower() == ".shp" for part in _parts_of(file)]
    return _read_files(files, encoding, log), sorted({*files, *beside})


def _parts_of(shapefile: Path) -> list[Path]:
    alike = (path for path in shapefile.parent.iterdir() if path.stem.lower() == shapefile.stem.lower())
    return [path for path in alike if path.suffix.lower() in _SHAPEFILE_PARTS]


def _unzip(path: Path, folder: Path) -> list[Path]:
    files = []
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNZIPPED_BYTES:
                raise InputError(f"{path.name} is too large to read as a zip. Unzip it, and name the folder.")
            for member in archive.infolist():
                if is_layer_name(member.filename):
                    files.append(Path(archive.extract(member, folder)))
                elif PurePosixPath(member.filename).suffix.lower() in _SHAPEFILE_PARTS:
                    archive.extract(member, folder)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path.name} is damaged or has a password. Unzip it, and name the folder.") from None
    return sorted(files)


def _read_files(files: list[Path], encoding: str | None, log: Log) -> list[Layer]:
    layers = []
    for file in files:
        if file.suffix.lower() in (".geojson", ".json"):
            layers += _read_geojson(file, encoding, log)
        else:
            layers += _read_with_gdal(file, encoding, log)
    names = [layer.name for layer in layers]
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated:
        raise InputError(f"there is more than one layer called {listing(repeated)}. Keep one of each in the folder.")
    return layers


def _read_geojson(file: Path, encoding: str | None, log: Log) -> list[Layer]:
    log.place = (file.name, None)
    try:
        content = json.loads(decode(read_bytes(file), log, encoding))
        features = content["features"]
        rows = [dict(feature.get("properties") or {}) for feature in features]
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {name: [_plain(row.get(name)) for row in rows] for name in names}
        if not {"name", "id", "label", "dc_id"} & {name.lower() for name in names}:
            columns["id"] = [_plain(feature.get("id")) for feature in features]
        geometries = [feature.get("geometry") for feature in features]
        return _layers_by_shape(file.stem, file.name, _crs_name(content), columns, geometries, log)
    except json.JSONDecodeError as error:
        raise InputError(f"{file.name}:{error.lineno}: this is not JSON ({error.msg}). Export it again.") from None
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, RecursionError, OverflowError):
        raise InputError(f"{file.name} is not a GeoJSON layer with sound coordinates. Export it again.") from None


def _crs_name(content: dict[str, Any]) -> str:
    crs = content.get("crs") or {}
    if isinstance(crs, str):
        return crs
    properties = crs.get("properties") or {}
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    return str(properties.get("name") or "")


def _read_with_gdal(file: Path, encoding: str | None, log: Log) -> list[Layer]:
    require_extra("pyogrio", f"reading {file.name}")
    require_extra("shapely", f"reading {file.name}")
    import pyogrio
    import shapely

    is_shapefile = file.suffix.lower() == ".shp"
    if is_shapefile:
        lacking = sorted({".shx", ".dbf"} - {part.suffix.lower() for part in _parts_of(file)})
        if lacking:
            names = " and ".join(file.stem + suffix for suffix in lacking)
            raise InputError(f"{file.name} is one part of a shapefile. Put {names} beside it.")
    layers = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on nulls and on measured lines
            for name, _ in pyogrio.list_layers(file):
                if name not in _QGIS_TABLES:
                    about, shapes, fields = _read_table(file, name, encoding if is_shapefile else None, log)
                    columns = {
                        str(column): [_plain(value) for value in values.tolist()]
                        for column, values in zip(about["fields"], fields)
                    }
                    geometries = _as_geojson(shapes, len(fields[0]) if len(fields) else 0)
                    place = file.name if is_shapefile else f"{file.name}, {name}"
                    layers += _layers_by_shape(str(name), place, about["crs"] or "", columns, geometries, log)
    except (RuntimeError, ValueError, LookupError, OSError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{file.name} cannot be read ({error}). Export it again from your GIS.") from None
    return layers


def _read_table(file: Path, name: str, encoding: str | None, log: Log) -> tuple[Any, Any, Any]:
    from pyogrio.raw import read

    try:
        about, _, shapes, fields = read(file, layer=name, encoding=encoding, datetime_as_string=True)
    except UnicodeDecodeError:
        if encoding:
            raise
        about, _, shapes, fields = read(file, layer=name, encoding="cp1252", datetime_as_string=True)
        message = "the text was read as cp1252. If names look wrong, give --encoding."
        log.info("assumed_encoding", message, place=(file.name, None))
    return about, shapes, fields


def _as_geojson(shapes: Any, row_count: int) -> list[Any]:
    import shapely

    if shapes is None:
        return [None] * row_count
    geometries = shapely.from_wkb(shapes, on_invalid="ignore")
    points, owners = shapely.get_coordinates(geometries, include_z=True, return_index=True)
    bounds = np.searchsorted(owners, np.arange(len(geometries) + 1)).tolist()
    simple_types = {0: "Point", 1: "LineString"}
    result: list[Any] = []
    for row, type_id in enumerate(shapely.get_type_id(geometries).tolist()):
        if bounds[row] == bounds[row + 1]:
            result.append(None)
        elif type_id in simple_types:  # much quicker than shapely's own way
            result.append({"type": simple_types[type_id], "coordinates": points[bounds[row] : bounds[row + 1]]})
        else:
            result.append(geometries[row].__geo_interface__)
    return result


def _plain(value: object) -> Value:
    """None for each way that a null is written. A number too wide for a shapefile's column is a row of stars."""
    if isinstance(value, float):
        return None if math.isnan(value) else value
    if value is None or isinstance(value, int):
        return value
    text = str(value).strip()
    return None if text.strip("*").lower() in _NULL_WORDS else text


def _layers_by_shape(
    name: str, file: str, crs: str, columns: dict[str, list[Value]], geometries: list[Any], log: Log
) -> list[Layer]:
    rows_by_shape = defaultdict(list)
    parts = []
    others = []
    for row, geometry in enumerate(geometries):
        type_name = geometry["type"] if geometry else ""
        shape = _SHAPES.get(type_name.removeprefix("Multi"), Shape.NONE)
        parts.append([] if shape is Shape.NONE else _parts(geometry, shape))
        rows_by_shape[shape if parts[-1] else Shape.NONE].append(row)
        if type_name and shape is Shape.NONE:
            others.append(row + 1)
    if others:
        message = f"the drawing of {count(len(others), 'feature')} is of mixed shapes, and is not used: "
        log.warn("unknown_kind", f"{message}{listing(others)}.", place=(file, None))
    if len(rows_by_shape) > 1 and Shape.NONE in rows_by_shape:
        undrawn = rows_by_shape.pop(Shape.NONE)
        max(rows_by_shape.values(), key=len).extend(undrawn)

    whole = Layer(name, file, crs, Shape.NONE, columns, parts, geometries, list(range(1, len(parts) + 1)))
    layers = []
    for shape, rows in rows_by_shape.items():
        own_name = name if len(rows_by_shape) == 1 else f"{name} {shape}"
        layers.append(replace(whole.subset(sorted(rows), own_name), shape=shape))
    return layers


def _parts(geometry: dict[str, Any], shape: Shape) -> list[np.ndarray]:
    coordinates = geometry["coordinates"]
    listed = coordinates if geometry["type"].startswith("Multi") else [coordinates]
    parts = []
    for part in listed:
        if len(part):
            points = np.array(part[0] if shape is Shape.AREA else part, dtype=float, ndmin=2)
            if points.ndim != 2 or points.shape[1] < 2 or not np.abs(points[:, :2]).max() < _LARGEST_COORDINATE:
                raise ValueError("some coordinates are not numbers")
            parts.append(points)
    return parts
