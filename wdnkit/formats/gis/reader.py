"""Reads a GeoJSON file: its features become rows, and the reader of tables builds the network from them."""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnkit.errors import InputError, count
from wdnkit.formats.gis import geometry
from wdnkit.formats.gis.coordinate_systems import is_geographic, names_geographic_system
from wdnkit.formats.gis.features import OWN_MEMBER, OWN_MEMBER_TABLES, Feature, JsonObject, Properties, read_features
from wdnkit.formats.gis.joining import join_lines
from wdnkit.formats.gis.projections import Projection, is_in_true_metres, is_web_mercator, look_up
from wdnkit.formats.gis.wntr_properties import translate_wntr
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.tables.headers import read_heading
from wdnkit.formats.tables.kinds import TableKind, kind_named
from wdnkit.formats.tables.nodes import LONGITUDE_LATITUDE
from wdnkit.formats.tables.reader import network_from_tables
from wdnkit.formats.tables.table import Table, TableRow
from wdnkit.formats.text import decode, read_bytes
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin

_GEOGRAPHIC_SETTING = f'"crs", "{LONGITUDE_LATITUDE}"'
_KINDS_WITHOUT_LENGTH = {"pump": TableKind.PUMPS, "valve": TableKind.VALVES}


class _PropertyRow(NamedTuple):
    number: int
    properties: Properties


_RowsByKind = dict[TableKind, list[_PropertyRow]]


class _Document(NamedTuple):
    nodes: list[Feature]
    lines: list[Feature]
    crs: str  # empty if the file names none
    is_from_wdnkit: bool
    own_member_rows: _RowsByKind


def read_geojson(path: Path, tolerance_m: float | None = None, encoding: str | None = None) -> Network:
    """Line ends are joined to nodes within the tolerance. With none, a loose drawing may reach further."""
    return parse_geojson(read_bytes(path), path, tolerance_m, encoding)


def parse_geojson(data: bytes, path: Path, tolerance_m: float | None = None, encoding: str | None = None) -> Network:
    """`path` is the file that messages name."""
    log = Log(path.name)
    document = _read_document(path, data, log, encoding)

    if not document.is_from_wdnkit:
        translate_wntr(document.nodes, document.lines, log)

    points = _all_points(document)
    geographic = _is_geographic(document, points, log)
    scale: np.ndarray | float = 1.0
    projection = None if geographic else _projection(document, points)
    if projection:
        scale = projection.scale
    elif geographic and len(points):
        scale = geometry.metres_per_degree(points[:, 1].mean())
    elif is_web_mercator(document.crs) and len(points):
        scale = geometry.metres_per_web_mercator_unit(points)
    nodes, lines = join_lines(document.nodes, document.lines, scale=scale, tolerance_m=tolerance_m, log=log)
    if projection:
        _measure_in_projection(lines, log, projection)
    else:
        _measure_missing_lengths(lines, log, document.crs, geographic=geographic)

    rows_by_kind = _node_rows(nodes) | _line_rows(lines) | document.own_member_rows
    tables = {kind: _tables(f"{path.name} feature", rows) for kind, rows in rows_by_kind.items()}
    origin = Origin((str(path.resolve()),), path.name, hashlib.sha256(data).hexdigest())
    crs = LONGITUDE_LATITUDE if geographic else document.crs
    if not geographic and names_geographic_system(crs):
        crs = ""  # the name is wrong
    return network_from_tables(tables, log, origin, crs)


def _read_document(path: Path, data: bytes, log: Log, encoding: str | None) -> _Document:
    try:
        content = json.loads(decode(data, log, encoding))
        nodes, lines = read_features(content, log)
        return _Document(
            nodes=nodes,
            lines=lines,
            crs=_crs_name(content),
            is_from_wdnkit=OWN_MEMBER in content,
            own_member_rows=_own_member_rows(content, log),
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}:{error.lineno}: this is not JSON ({error.msg}). Export it again as GeoJSON."
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path.name} is not a GeoJSON FeatureCollection of points and lines. Export it again."
        ) from None


def _crs_name(content: JsonObject) -> str:
    crs = content.get("crs") or {}
    if isinstance(crs, str):
        return crs
    properties = crs.get("properties") or {}
    if "code" in properties:  # the form of GeoJSON's first drafts
        return f"EPSG:{properties['code']}"
    return str(properties.get("name") or properties.get("href") or "")


def _own_member_rows(content: JsonObject, log: Log) -> _RowsByKind:
    rows_by_kind = {}
    for name, rows in content.get(OWN_MEMBER, {}).items():
        if name in OWN_MEMBER_TABLES:
            rows_by_kind[TableKind(name)] = [_PropertyRow(number, dict(row)) for number, row in enumerate(rows, 1)]
        else:
            log.warn("unknown_table", f'"{name}" in the member {OWN_MEMBER} is no table of a model, and was left out.')
    return rows_by_kind


def _all_points(document: _Document) -> np.ndarray:
    features = document.nodes + document.lines
    points = [feature.points[:, :2] for feature in features if feature.points is not None]
    return np.vstack(points) if points else np.zeros((0, 2))


def _is_geographic(document: _Document, points: np.ndarray, log: Log) -> bool:
    """Whether the coordinates are longitudes and latitudes."""
    crs = document.crs
    if document.is_from_wdnkit and not crs:  # wdnkit keeps a known system in its table of settings
        settings = document.own_member_rows.get(TableKind.SETTINGS, [])
        if not any(_GEOGRAPHIC_SETTING in row.properties.values() for row in settings):
            return False
        crs = LONGITUDE_LATITUDE
    return is_geographic(crs, points, document.lines, log)


def _projection(document: _Document, points: np.ndarray) -> Projection | None:
    """Only where it is needed, since pyproj is slow to import."""
    crs = document.crs
    if not crs or not len(points) or is_in_true_metres(crs) or is_web_mercator(crs):
        return None
    states_ends = all(line.text("from") and line.text("to") for line in document.lines)
    if states_ends and not _unmeasured(document.lines):
        return None
    return look_up(crs, points)


def _unmeasured(lines: list[Feature]) -> list[Feature]:
    pipes = [line for line in lines if line.text("kind").casefold() not in _KINDS_WITHOUT_LENGTH]
    return [pipe for pipe in pipes if not pipe.text("length")]


def _measure_in_projection(lines: list[Feature], log: Log, projection: Projection) -> None:
    unmeasured = _unmeasured(lines)
    if not unmeasured:
        return
    for line in unmeasured:
        if line.points is not None:
            to_degrees = projection.to_degrees
            points = to_degrees(line.points) if to_degrees else line.points[:, :2] * projection.scale
            line.properties = line.properties_without("length")
            line.properties["length (m)"] = geometry.length(points, geographic=bool(to_degrees))

    lengths = count(len(unmeasured), "length")
    system = f"{projection.name}, whose unit is the {projection.unit}"
    if projection.to_degrees:
        log.info("measured_lengths", f"{lengths} measured on the ground in true metres, from {system}.")
    else:
        message = (
            f"{lengths} measured in {system}, but the network is far outside the area that this system is for. "
            "Check one pipe, and if it is wrong set the right coordinate system in your GIS."
        )
        log.warn("measured_lengths", message)


def _measure_missing_lengths(lines: list[Feature], log: Log, crs: str, *, geographic: bool) -> None:
    unmeasured = _unmeasured(lines)
    if not unmeasured:
        return
    is_mercator = not geographic and is_web_mercator(crs)
    for line in unmeasured:
        if line.points is not None:
            line.properties = line.properties_without("length")
            points = geometry.web_mercator_degrees(line.points) if is_mercator else line.points
            line.properties["length (m)"] = geometry.length(points, geographic=geographic or is_mercator)

    lengths = count(len(unmeasured), "length")
    if geographic:
        log.info("measured_lengths", f"{lengths} measured from longitude and latitude.")
    elif is_mercator:
        log.info("measured_lengths", f"{lengths} measured on the ground, without the stretch of Web Mercator.")
    elif is_in_true_metres(crs):
        log.info("measured_lengths", f"{lengths} measured in {crs}, which is in true metres.")
    elif crs:
        message = (
            f"{lengths} measured with the coordinates taken as true metres, and {crs} is not known to be in them. "
            "If it is in feet, every length and head loss is 3.3 times too large; a projection of the world stretches "
            "them too. Check one pipe, and if it is wrong give each a length or export the file in EPSG:4326. "
            'With the extra "gis" installed, wdnkit converts any system that has an EPSG code.'
        )
        log.warn("measured_lengths", message)
    else:
        log.warn("measured_lengths", f"{lengths} measured with the coordinates taken as true metres.")


def _node_rows(nodes: list[Feature]) -> _RowsByKind:
    rows: _RowsByKind = defaultdict(list)
    for node in nodes:
        properties = node.properties_without("x", "y") | _drawn_position(node)
        rows[_node_kind(node)].append(_PropertyRow(node.number, properties))
    return rows


def _drawn_position(node: Feature) -> Properties:
    if node.points is None:
        return {}
    x, y, *heights = node.points[0].tolist()
    position: Properties = {"x": x, "y": y}
    if heights and not node.text("elevation"):
        position["elevation (m)"] = heights[0]
    return position


def _node_kind(node: Feature) -> TableKind:
    """The table for a node. Hydrants and the like go with the junctions, whose reader looks at the type again."""
    type_text = node.text("kind")
    if not type_text and node.text("head") and not node.text("demand", "pressure"):
        return TableKind.RESERVOIRS
    named = kind_named(type_text)
    if named is TableKind.RESERVOIRS or named is TableKind.TANKS:
        return named
    return TableKind.JUNCTIONS


def _line_rows(lines: list[Feature]) -> _RowsByKind:
    rows: _RowsByKind = defaultdict(list)
    for line in lines:
        kind = _KINDS_WITHOUT_LENGTH.get(line.text("kind").casefold(), TableKind.PIPES)
        rows[kind].append(_PropertyRow(line.number, line.properties))
        rows[TableKind.VERTICES] += _vertex_rows(line)
    return rows


def _vertex_rows(line: Feature) -> list[_PropertyRow]:
    if line.points is None:
        return []
    bends = line.points[1:-1, :2].tolist()
    return [_PropertyRow(line.number, {"link": line.text("label"), "x": x, "y": y}) for x, y in bends]


def _tables(file: str, rows: list[_PropertyRow]) -> list[Table]:
    """One table for each set of property names, since features need not agree on them."""
    rows_by_names = defaultdict(list)
    for row in rows:
        names = tuple(row.properties)
        rows_by_names[names].append(TableRow(row.number, list(row.properties.values())))

    style = _number_style(rows)
    tables = []
    for names, table_rows in rows_by_names.items():
        headings = [read_heading(name) for name in names]
        tables.append(Table(file=file, name="", title="", headings=headings, rows=table_rows, style=style))
    return tables


def _number_style(rows: list[_PropertyRow]) -> NumberStyle:
    texts = (value for row in rows for value in row.properties.values() if isinstance(value, str))
    style = NumberStyle.of(texts)
    return style if style.decimal_marks else NumberStyle()
