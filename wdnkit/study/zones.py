"""A study's [zones]. A zone is a list of nodes, with the links that have both ends among them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.packs import STUDY, Pack
from wdnkit.errors import InputError, suggest
from wdnkit.formats.toml import Document
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES


def with_zones(network: Network, zones: Mapping[str, Sequence[str]], document: Document) -> Network:
    for zone, labels in zones.items():
        with document.at("zones", zone):
            require_labels(labels, network.node_ids, "node", "zone")
        tables = {}
        for name in NODE_TABLES:
            nodes = network.table(name)
            tables[name] = _with_zone(nodes, nodes.index.isin(labels), zone)
        for name in LINK_TABLES:
            links = network.table(name)
            tables[name] = _with_zone(links, links["from"].isin(labels) & links["to"].isin(labels), zone)
        network = network.replace(**tables)
    return network


def _with_zone(elements: pd.DataFrame, inside: np.ndarray, zone: str) -> pd.DataFrame:
    return elements.assign(zone=np.where(inside, zone, elements.zone.to_numpy(dtype=object)))


def require_known_zones(pack: Pack, network: Network, document: Document) -> None:
    """A study's limit on a zone or tag that the model lacks is a slip. A pack's may be meant for other models."""
    for limit in pack.limits:
        if limit.pack != STUDY:
            continue
        for column, name in (("zone", limit.zone), ("tag", limit.tag)):
            if not name:
                continue
            known = {*network.node_column(column), *network.link_column(column)} - {""}
            if name not in known:
                message = f'"{name}" is no {column} of the model.{suggest(name, known)}'
                raise InputError([document.notice(("limits", limit.rule), message)])
