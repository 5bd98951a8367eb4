"""Reads a GeoPackage that wdnkit wrote, and that may since have been edited in a GIS."""

from __future__ import annotations

import hashlib
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from wdnkit.errors import InputError, Notice, listing
from wdnkit.formats.gis.features import OWN_MEMBER
from wdnkit.formats.gis.geopackage_writer import OWN_TABLE_PREFIX, require_gis_libraries
from wdnkit.formats.tables.kinds import TableKind
from wdnkit.formats.text import read_bytes
from wdnkit.network.model import Network, Origin
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, singular

_STYLES = "layer_styles"  # where QGIS keeps its colours


def is_own(path: Path) -> bool:
    """It has wdnkit's table of settings."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            query = "SELECT 1 FROM gpkg_contents WHERE table_name = ?"
            return database.execute(query, (f"{OWN_TABLE_PREFIX}{TableKind.SETTINGS}",)).fetchone() is not None
    except sqlite3.Error:
        return False


def read_own(path: Path, snap_m: float | None = None) -> Network:
    """Its layers hold what wdnkit's GeoJSON does, so that reader takes them, and joins any line that is newly drawn."""
    from wdnkit.formats.gis.reader import parse_geojson

    require_gis_libraries(f"read {path.name}")
    collection, unused = _as_feature_collection(path)
    network = parse_geojson(json.dumps(collection, default=str).encode(), path, snap_m)
    notices = list(network.notices)
    if unused:
        message = f"The layer {listing(unused)} is no part of the model, and was left out."
        notices.append(Notice("unknown_table", "warning", message, file=path.name))
    origin = Origin((str(path.resolve()),), path.name, hashlib.sha256(read_bytes(path)).hexdigest())
    return network.replace(origin=origin, notices=tuple(notices))


def _as_feature_collection(path: Path) -> tuple[dict[str, Any], list[str]]:
    """With the names of the layers that are left out."""
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    collection: dict[str, Any] = {"type": "FeatureCollection", OWN_MEMBER: {}, "features": []}
    unused = []
    systems = set()
    try:
        for name, _ in pyogrio.list_layers(path):
            if name not in NODE_TABLES + LINK_TABLES and not name.startswith(OWN_TABLE_PREFIX):
                unused += [] if name == _STYLES else [name]
                continue
            about, _, shapes, columns = pyogrio.raw.read(path, layer=name)
            rows = [_row(about["fields"], values) for values in zip(*(column.tolist() for column in columns))]
            if name.startswith(OWN_TABLE_PREFIX):
                collection[OWN_MEMBER][name.removeprefix(OWN_TABLE_PREFIX)] = rows
                continue
            systems.add(about["crs"])
            for row, shape in zip(rows, shapely.from_wkb(shapes)):
                geometry = None if shape is None else shape.__geo_interface__
                properties = row | {"Kind": singular(name)}
                collection["features"].append({"type": "Feature", "geometry": geometry, "properties": properties})
    except (DataLayerError, DataSourceError) as error:
        raise InputError(f"{path.name} is damaged ({error}). Save it again from your GIS.") from None

    systems = {name for name in systems if name and "Undefined" not in name}
    if len(systems) > 1:
        raise InputError(f"{path.name}: its layers are in different coordinate systems. Give them all the same one.")
    if systems:
        collection["crs"] = {"type": "name", "properties": {"name": systems.pop()}}
    return collection, unused


def _row(names: list[str], values: tuple[Any, ...]) -> dict[str, Any]:
    """An empty number comes as NaN, which is not equal to itself."""
    return {str(name): value if value == value else None for name, value in zip(names, values)}
