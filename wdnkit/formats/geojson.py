"""GeoJSON points and lines, to and from a network. Properties are read like the columns of a table."""

from __future__ import annotations

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import count as counting
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from wdnkit.errors import InputError, Notice, count, listing
from wdnkit.formats import geometry
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.tables.headers import read_heading
from wdnkit.formats.tables.kinds import kind_named
from wdnkit.formats.tables.reader import build
from wdnkit.formats.tables.table import Table, cell_text
from wdnkit.formats.tables.writer import to_tables
from wdnkit.formats.text import decode, read_bytes
from wdnkit.network.log import Log
from wdnkit.network.model import Network, Origin
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, singular

LONGITUDE_LATITUDE = "EPSG:4326"
_OTHER_TABLES = ("demands", "isolation_valves", "pump_curves", "patterns", "settings")


class _Feature:
    def __init__(self, number: int, properties: dict[str, Any], points: np.ndarray | None) -> None:
        self.number, self.points = number, points
        self.properties = {key: value for key, value in properties.items() if isinstance(value, str | int | float)}

    def get(self, *meanings: str) -> str:
        texts = {read_heading(key).meaning: cell_text(value) for key, value in self.properties.items()}
        return next((texts[meaning] for meaning in meanings if texts.get(meaning)), "")

    def without(self, *meanings: str) -> dict[str, Any]:
        return {key: value for key, value in self.properties.items() if read_heading(key).meaning not in meanings}


def read_geojson(path: Path, tolerance_m: float = 0.5, encoding: str | None = None) -> Network:
    data, log = read_bytes(path), Log(path.name)
    try:
        document = json.loads(decode(data, log, encoding))
        nodes, lines = _features(document, log)
        crs = str(((document.get("crs") or {}).get("properties") or {}).get("name", ""))
        extra = {
            kind: [dict(row) for row in rows]
            for kind, rows in document.get("wdnkit", {}).items()
            if kind in _OTHER_TABLES
        }
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}:{error.lineno}: this is not JSON ({error.msg}). Export it again as GeoJSON."
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path.name} is not a GeoJSON FeatureCollection of points and lines. Export it again."
        ) from None
    drawn = np.vstack([np.zeros((0, 2)), *(one.points[:, :2] for one in nodes + lines if one.points is not None)])
    in_range = bool(len(drawn)) and (np.abs(drawn) <= (180, 90)).all() and np.ptp(drawn[:, 1]) < 5
    geographic = bool(in_range and "wdnkit" not in document) if not crs else "4326" in crs or "CRS84" in crs
    _label(nodes, "J")
    _label(lines, "P")
    lines = _join(
        nodes,
        lines,
        geometry.metres_per_degree(drawn[:, 1].mean()) if geographic and len(drawn) else 1.0,
        tolerance_m,
        log,
    )
    _measure(lines, geographic, log)
    rows: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
    for feature in nodes:
        place = dict(zip(("x", "y"), feature.points[0].tolist())) if feature.points is not None else {}
        if feature.points is not None and feature.points.shape[1] > 2 and not feature.get("elevation"):
            place["elevation (m)"] = float(feature.points[0, 2])
        source = not feature.get("kind") and feature.get("head") and not feature.get("demand", "pressure")
        kind = "reservoirs" if source else kind_named(feature.get("kind"))
        rows[kind if kind in ("reservoirs", "tanks") else "junctions"].append(
            (feature.number, feature.without("x", "y") | place)
        )
    for feature in lines:
        rows[kind_named(feature.get("kind")) if feature.get("kind") in ("pump", "valve") else "pipes"].append(
            (feature.number, feature.properties)
        )
        bends = feature.points[1:-1, :2].tolist() if feature.points is not None else []
        rows["vertices"] += [(feature.number, {"link": feature.get("label"), "x": x, "y": y}) for x, y in bends]
    rows |= {kind: list(enumerate(records, 1)) for kind, records in extra.items()}
    tables = {kind: _tables(f"{path.name} feature", records) for kind, records in rows.items()}
    origin = Origin((str(path.resolve()),), path.name, hashlib.sha256(data).hexdigest())
    return build(tables, log, origin, LONGITUDE_LATITUDE if geographic else crs)


def _features(document: Any, log: Log) -> tuple[list[_Feature], list[_Feature]]:
    nodes: list[_Feature] = []
    lines: list[_Feature] = []
    for number, feature in enumerate(document["features"], 1):
        shape, properties = feature.get("geometry") or {}, dict(feature.get("properties") or {})
        kind = shape.get("type", "")
        parts = shape["coordinates"] if kind in ("MultiPoint", "MultiLineString") else [shape.get("coordinates")]
        if kind not in ("", "Point", "MultiPoint", "LineString", "MultiLineString"):
            log.warn("unknown_kind", f"feature {number} is a {kind}, and was left out.")
            continue
        for part, coordinates in enumerate(parts, 1):
            points = _points(coordinates, number, log) if kind else None
            one = _Feature(number, properties, points)
            label = one.get("label", "id", "pipe" if "Line" in kind else "node") or cell_text(feature.get("id"))
            one.properties = one.without("label", "id", *["length"] * (len(parts) > 1))
            one.properties["label"] = f"{label}-{part}" if label and len(parts) > 1 else label
            (lines if "Line" in kind or (not kind and one.get("from")) else nodes).append(one)
    return nodes, lines


def _points(coordinates: Any, number: int, log: Log) -> np.ndarray:
    with suppress(ValueError, TypeError):
        points = np.atleast_2d(np.array(coordinates, dtype=float))
        if points.ndim == 2 and points.shape[1] >= 2 and (np.abs(points) < 1e15).all():
            return points
    raise InputError(f"{log.place[0]}: the coordinates of feature {number} are not all numbers. Mend its geometry.")


def _fresh_labels(features: list[_Feature], prefix: str) -> Iterator[str]:
    taken = {feature.properties["label"] for feature in features}
    return (label for number in counting(1) if (label := f"{prefix}{number}") not in taken)


def _label(features: list[_Feature], prefix: str) -> None:
    fresh = _fresh_labels(features, prefix)
    for feature in features:
        feature.properties["label"] = feature.properties["label"] or next(fresh)


def _join(nodes: list[_Feature], lines: list[_Feature], scale: Any, tolerance: float, log: Log) -> list[_Feature]:
    """Gives each line that names no nodes the ones at its ends, adding junctions and splitting it at tees."""
    loose = [
        (line, line.points) for line in lines if line.points is not None and not (line.get("from") and line.get("to"))
    ]
    if not loose:
        return lines
    placed = [(node.properties["label"], node.points[0, :2]) for node in nodes if node.points is not None]
    ends = np.array([points[at, :2] for _, points in loose for at in (0, -1)])
    owners = geometry.snap(np.array([point for _, point in placed]).reshape(-1, 2) * scale, ends * scale, tolerance)
    fresh, given = _fresh_labels(nodes, "J"), len(placed)
    for owner, end in zip(*np.unique(owners, return_index=True)):
        if owner >= given:
            line, points = loose[end // 2]
            nodes.append(_Feature(line.number, {"label": next(fresh)}, points[[-(end % 2)]]))
            placed.append((nodes[-1].properties["label"], ends[end]))
    labels, spots = zip(*placed)
    if added := labels[given:]:
        log.warn(
            "added_nodes",
            f"{count(len(added), 'junction')} added where lines end away from any point: {listing(added)}.",
        )
    if moved := int((np.array(spots)[owners] != ends).any(axis=1).sum()):
        log.info("snapped", f"{count(moved, 'line end')} joined to a node within {tolerance:g} m.")
    tree, joined = (
        KDTree(np.array(spots) * scale),
        [line for line in lines if line.points is None or (line.get("from") and line.get("to"))],
    )
    for (line, points), first, last in zip(loose, owners[::2], owners[1::2]):
        stops = [
            (along, node)
            for along, node in geometry.tees(points[:, :2] * scale, tree, tolerance)
            if node not in (first, last)
        ]
        stops = [(0.0, first), *stops, (len(points) - 1.0, last)]
        for part, ((a, start), (b, end)) in enumerate(pairwise(stops), 1):
            piece = np.vstack([spots[start], points[int(a) + 1 : int(np.ceil(b)), :2], spots[end]])
            properties = line.without("from", "to", *["length"] * (len(stops) > 2)) | {
                "from": labels[start],
                "to": labels[end],
            }
            properties["label"] += f"-{part}" * (len(stops) > 2)
            joined.append(_Feature(line.number, properties, piece))
        if len(stops) > 2:
            message = (
                f"line {line.properties['label']} was split where "
                f"{listing(labels[node] for _, node in stops[1:-1])} lies on it."
            )
            log.info("split_line", f"{message} Its parts take their lengths from the drawing.")
    return joined


def _measure(lines: list[_Feature], geographic: bool, log: Log) -> None:
    unmeasured = [one for one in lines if not one.get("length") and one.get("kind") not in ("pump", "valve")]
    for line in unmeasured:
        if line.points is not None:
            line.properties = line.without("length") | {
                "length (m)": geometry.length(line.points, geographic=geographic)
            }
    if unmeasured:
        how = "from longitude and latitude" if geographic else "with the coordinates taken as true metres"
        log.add(
            "info" if geographic else "warning",
            "measured_lengths",
            f"{count(len(unmeasured), 'length')} measured {how}.",
            None,
            None,
        )


def _tables(file: str, records: list[tuple[int, dict[str, Any]]]) -> list[Table]:
    """One table for each set of property names, since features need not agree on them."""
    groups = defaultdict(list)
    for number, properties in records:
        groups[tuple(properties)].append((number, list(properties.values())))
    style = NumberStyle.of(value for _, one in records for value in one.values() if isinstance(value, str))
    style = style if style.decimal_marks else NumberStyle()
    return [Table(file, "", "", [read_heading(key) for key in keys], rows, style) for keys, rows in groups.items()]


def collection_text(network: Network, tables: list[pd.DataFrame], precision: int = 15, members: str = "") -> str:
    """A feature for each row of the tables, which hold every node and then every link in the network's order."""
    points = zip(network.node_ids, network.node_column("x").tolist(), network.node_column("y").tolist())
    places = {label: f"[{x!r},{y!r}]" for label, x, y in points if math.isfinite(x + y)}
    shapes = [
        f'{{"type":"Point","coordinates":{places[label]}}}' if label in places else "null" for label in network.node_ids
    ]
    for label, start, end in zip(network.link_ids, network.link_column("from"), network.link_column("to")):
        bends = "".join(f"[{x},{y}]," for x, y in network.vertices[label]) if label in network.vertices else ""
        drawn = start in places and end in places
        shapes.append(
            f'{{"type":"LineString","coordinates":[{places[start]},{bends}{places[end]}]}}' if drawn else "null"
        )
    rows = (
        row
        for table in tables
        for row in table.to_json(orient="records", lines=True, double_precision=precision).splitlines()
    )
    features = ",\n".join(
        f'{{"type":"Feature","geometry":{shape},"properties":{row}}}' for shape, row in zip(shapes, rows)
    )
    if network.crs not in ("", LONGITUDE_LATITUDE):
        members += f'"crs":{json.dumps({"type": "name", "properties": {"name": network.crs}})},'
    return f'{{"type":"FeatureCollection",{members}"features":[\n{features}\n]}}\n'


def geojson_text(network: Network) -> tuple[str, list[Notice]]:
    tables, notices = to_tables(network)
    elements = [
        tables[name].drop(columns=["X", "Y"], errors="ignore").assign(Kind=singular(name))
        for name in NODE_TABLES + LINK_TABLES
        if name in tables
    ]
    others = ",".join(
        f'"{name}":{tables[name].to_json(orient="records", double_precision=15)}'
        for name in _OTHER_TABLES
        if name in tables
    )
    message = (
        "Options, patterns, curves and controls are in a member named wdnkit, which a GIS drops when it saves the file."
    )
    notices.append(Notice("not_kept", "info", message))
    if not network.crs:
        notices.append(
            Notice("no_crs", "warning", "The model's coordinate system is unknown. Set the layer's in your GIS.")
        )
    if unplaced := int(np.isnan(network.node_column("x").astype(float)).sum()):
        notices.append(Notice("not_kept", "warning", f"{count(unplaced, 'node')} without coordinates cannot be drawn."))
    return collection_text(network, elements, members=f'"wdnkit":{{{others}}},'), notices
