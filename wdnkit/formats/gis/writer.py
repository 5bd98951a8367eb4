"""A network, or results on it, as GeoJSON. The text is put together directly, which is fast on large networks."""

from __future__ import annotations

import json
import math

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, count
from wdnkit.formats.gis.features import OWN_MEMBER, OWN_MEMBER_TABLES
from wdnkit.formats.tables.nodes import LONGITUDE_LATITUDE
from wdnkit.formats.tables.writer import to_tables
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, singular

_FULL_PRECISION = 15  # the most decimals that pandas writes
_NO_GEOMETRY = "null"


def geojson_text(network: Network) -> tuple[str, list[Notice]]:
    """The whole model, with notices of what the format cannot hold."""
    tables, notices = to_tables(network)
    element_tables = []
    for name in NODE_TABLES + LINK_TABLES:
        if name in tables:
            without_coordinates = tables[name].drop(columns=["X", "Y"], errors="ignore")
            element_tables.append(without_coordinates.assign(Kind=singular(name)))
    text = collection_text(network, element_tables, members=_own_member(tables))
    return text, notices + _notices_for_gis_users(network)


def collection_text(
    network: Network, tables: list[pd.DataFrame], precision: int = _FULL_PRECISION, members: str = ""
) -> str:
    """A feature for each row of the tables, which hold every node and then every link in the network's order.

    `members` is more JSON for the collection, each member followed by a comma.
    """
    property_objects = []
    for table in tables:
        property_objects += table.to_json(orient="records", lines=True, double_precision=precision).splitlines()
    features = ",\n".join(
        f'{{"type":"Feature","geometry":{geometry},"properties":{properties}}}'
        for geometry, properties in zip(_geometries(network), property_objects)
    )
    if network.crs not in ("", LONGITUDE_LATITUDE):  # GeoJSON takes longitude and latitude for granted
        crs = {"type": "name", "properties": {"name": network.crs}}
        members += f'"crs":{json.dumps(crs)},'
    return f'{{"type":"FeatureCollection",{members}"features":[\n{features}\n]}}\n'


def _geometries(network: Network) -> list[str]:
    """Of every node and then every link."""
    positions = _node_positions(network)
    geometries = []
    for label in network.node_ids:
        if label in positions:
            geometries.append(f'{{"type":"Point","coordinates":{positions[label]}}}')
        else:
            geometries.append(_NO_GEOMETRY)
    for label, start, end in zip(network.link_ids, network.link_column("from"), network.link_column("to")):
        if start in positions and end in positions:
            bends = [f"[{x},{y}]" for x, y in network.vertices.get(label, ())]
            coordinates = ",".join([positions[start], *bends, positions[end]])
            geometries.append(f'{{"type":"LineString","coordinates":[{coordinates}]}}')
        else:
            geometries.append(_NO_GEOMETRY)
    return geometries


def _node_positions(network: Network) -> dict[str, str]:
    """As JSON, for the nodes that have coordinates."""
    nodes = zip(network.node_ids, network.node_column("x").tolist(), network.node_column("y").tolist())
    return {label: f"[{x!r},{y!r}]" for label, x, y in nodes if math.isfinite(x + y)}


def _own_member(tables: dict[str, pd.DataFrame]) -> str:
    members = []
    for kind in OWN_MEMBER_TABLES:
        if kind in tables:
            rows = tables[kind].to_json(orient="records", double_precision=_FULL_PRECISION)
            members.append(f'"{kind}":{rows}')
    return f'"{OWN_MEMBER}":{{{",".join(members)}}},'


def _notices_for_gis_users(network: Network) -> list[Notice]:
    message = (
        "Options, patterns, curves and controls are in a member named wdnkit, which a GIS drops when it saves the file."
    )
    notices = [Notice("not_kept", "info", message)]
    if not network.crs:
        message = "The model's coordinate system is unknown. Set the layer's in your GIS."
        notices.append(Notice("no_crs", "warning", message))
    unplaced = int(np.isnan(network.node_column("x").astype(float)).sum())
    if unplaced:
        message = f"{count(unplaced, 'node')} without coordinates cannot be drawn."
        notices.append(Notice("not_kept", "warning", message))
    return notices
