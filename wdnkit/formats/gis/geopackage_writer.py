"""A network, or results on it, as a GeoPackage."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from wdnkit.errors import InputError, Notice, count
from wdnkit.formats.gis.features import OWN_MEMBER, OWN_MEMBER_TABLES
from wdnkit.formats.output import staged
from wdnkit.formats.tables.writer import to_tables
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES

OWN_TABLE_PREFIX = f"{OWN_MEMBER}_"  # of the tables that have nothing to draw
_VERSION = "1.2"  # older installations of QGIS and ArcGIS warn of a newer one


def write_geopackage(network: Network, path: Path) -> list[Notice]:
    """The whole model, a layer for each kind of element. Returns what a GIS user should know."""
    tables, notices = to_tables(network)
    drawn = {
        name: tables[name].drop(columns=["X", "Y"], errors="ignore").set_axis(network.table(name).index)
        for name in NODE_TABLES + LINK_TABLES
        if name in tables
    }
    nodes = {name: table for name, table in drawn.items() if name in NODE_TABLES}
    links = {name: table for name, table in drawn.items() if name in LINK_TABLES}
    others = {f"{OWN_TABLE_PREFIX}{kind}": tables[kind] for kind in OWN_MEMBER_TABLES if kind in tables}
    with staged(network.origin.files) as stage:
        write_layers(network, stage.path(path), nodes, links, others)

    if _known_crs(network) is None:
        message = "The model's coordinate system is unknown. Set the layers' in your GIS."
        notices.append(Notice("no_crs", "warning", message))
    if unplaced := int(np.isnan(network.node_column("x").astype(float)).sum()):
        notices.append(Notice("not_kept", "warning", f"{count(unplaced, 'node')} without coordinates cannot be drawn."))
    return notices


def write_layers(
    network: Network,
    file: Path,
    nodes: Mapping[str, pd.DataFrame],
    links: Mapping[str, pd.DataFrame],
    others: Mapping[str, pd.DataFrame],
) -> None:
    """A layer for each table. Those of `nodes` and `links` are indexed by label, and are drawn."""
    require_gis_libraries("write a GeoPackage")
    points, lines = _shapes(network)
    crs = _known_crs(network)
    # GDAL goes by a file's suffix, which the file that will replace the target does not have yet.
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder) / "layers.gpkg"
        for name, table in nodes.items():
            _add_layer(package, name, table, points[table.index].to_numpy(), "Point", crs)
        for name, table in links.items():
            _add_layer(package, name, table, lines[table.index].to_numpy(), "LineString", crs)
        for name, table in others.items():
            _add_layer(package, name, table, None, None, None)
        shutil.copyfile(package, file)


def require_gis_libraries(job: str) -> None:
    if not all(find_spec(name) for name in ("pyogrio", "pyproj", "shapely")):
        raise InputError(f'to {job}, install the extra gis: pip install "wdnkit[gis]". GeoJSON needs nothing more.')


def _known_crs(network: Network) -> str | None:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS(network.crs).to_wkt()
    except CRSError:
        return None


def _shapes(network: Network) -> tuple[pd.Series, pd.Series]:
    """Of each node and each link, in the binary form. None for what cannot be drawn."""
    import shapely

    xy = np.column_stack([network.node_column("x"), network.node_column("y")]).astype(float)
    is_placed = np.isfinite(xy).all(axis=1)
    points = np.where(is_placed, shapely.to_wkb(shapely.points(np.nan_to_num(xy))), None)

    starts = network.node_ids.get_indexer(network.link_column("from"))
    ends = network.node_ids.get_indexer(network.link_column("to"))
    lines = np.full(len(starts), None, dtype=object)
    for link, (label, start, end) in enumerate(zip(network.link_ids, starts, ends)):
        if is_placed[start] and is_placed[end]:
            lines[link] = shapely.linestrings([xy[start], *network.vertices.get(label, ()), xy[end]]).wkb
    return pd.Series(points, network.node_ids, dtype=object), pd.Series(lines, network.link_ids, dtype=object)


def _add_layer(
    package: Path, name: str, table: pd.DataFrame, shapes: np.ndarray | None, kind: str | None, crs: str | None
) -> None:
    from pyogrio import raw

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # the user has a notice of that
        raw.write(
            package,
            shapes,
            [_field(column) for _, column in table.items()],
            [str(heading) for heading in table.columns],
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=crs,
            dataset_options={"VERSION": _VERSION},
        )


def _field(column: pd.Series) -> np.ndarray:
    """Numbers stay numbers, so that a map can be coloured by them. All else is text."""
    column = column.infer_objects()
    if column.dtype.kind in "fib":
        return column.to_numpy()
    is_given = column.notna().tolist()
    return np.array([str(value) if given else None for value, given in zip(column.tolist(), is_given)], dtype=object)
