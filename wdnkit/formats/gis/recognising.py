"""Tells GIS layers from every other kind of model. It runs on every read, so it uses only the standard library."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

_SQLITE = b"SQLite format 3\0"
_GEOPACKAGE_IDS = (b"GPKG", b"GP10", b"GP11")  # SQLite's application ID, at byte 68
_SHAPEFILE = b"\x00\x00\x27\x0a"
_ZIP = b"PK\x03\x04"
_HEAD_BYTES = 65536
_LAYER_SUFFIXES = (".shp", ".geojson", ".gpkg")
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PIPE_TABLE = re.compile("pipe|link|conduit", re.IGNORECASE)
_LAYERS_KEY = re.compile(rb"^(\xef\xbb\xbf|\xff\xfe)?[ \t]*layers[ \t]*=", re.MULTILINE)
REVIEW_SUFFIX = ".review.geojson"


def is_gis(path: Path) -> bool:
    """A GeoPackage, a shapefile, a folder or zip of layers, or a mapping file. One GeoJSON file is not."""
    if path.is_dir():
        return _is_folder_of_layers(path)
    start = head(path, 100)
    if start.startswith(_ZIP):
        return _is_zip_of_layers(path)
    return start.startswith(_SHAPEFILE) or is_geopackage(path) or is_mapping(path)


def head(path: Path, size: int = _HEAD_BYTES) -> bytes:
    """Empty if the file cannot be read: its reader says why."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(size)
    except (OSError, ValueError):
        return b""


def is_geopackage(path: Path) -> bool:
    start = head(path)
    return start.startswith(_SQLITE) and (start[68:72] in _GEOPACKAGE_IDS or b"gpkg_contents" in start)


def is_mapping(path: Path) -> bool:
    # Without its zero bytes, UTF-16 can be searched like any other text.
    return path.suffix.lower() == ".toml" and bool(_LAYERS_KEY.search(head(path).replace(b"\0", b"")))


def is_layer_name(name: str) -> bool:
    """Leaves out what macOS adds to a zip, and the list of places to review that an import writes."""
    file = PurePosixPath(name.lower())
    return file.suffix in _LAYER_SUFFIXES and not file.name.startswith(".") and not file.name.endswith(REVIEW_SUFFIX)


def layer_files(folder: Path) -> list[Path]:
    """The files of layers in a folder, or else in the folders just inside it, as after unzipping."""
    return _layers_among(folder.glob("*")) or _layers_among(folder.glob("*/*"))


def _layers_among(paths: Iterable[Path]) -> list[Path]:
    return sorted(path for path in paths if path.is_file() and (is_layer_name(path.name) or _is_geojson(path)))


def _is_geojson(path: Path) -> bool:
    return path.suffix.lower() == ".json" and b'"FeatureCollection"' in head(path)


def _is_folder_of_layers(folder: Path) -> bool:
    """A folder of tables stays one when a map has been saved into it."""
    tables = [path for path in folder.glob("*") if path.suffix.lower() in _TABLE_SUFFIXES]
    if any(_PIPE_TABLE.search(path.stem) for path in tables):
        return False
    layers = layer_files(folder)
    if any(path.suffix.lower() != ".txt" for path in tables):
        beside = [path for path in layers if path.parent == folder]
        return len(beside) > 1 or any(path.suffix.lower() == ".shp" for path in beside)
    return bool(layers)


def _is_zip_of_layers(path: Path) -> bool:
    import zipfile

    try:
        with zipfile.ZipFile(path) as archive:
            return any(is_layer_name(name) for name in archive.namelist())
    except (OSError, ValueError, zipfile.BadZipFile):
        return False
