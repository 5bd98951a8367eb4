"""A study's [zones]. A zone is a list of nodes, with the links that have both ends among them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from wdnkit.analysis.rules.packs import STUDY, Pack
from wdnkit.analysis.rules.zone_names import in_zone, with_zone, zone_names
from wdnkit.errors import InputError, suggest
from wdnkit.formats.toml import Document
from wdnkit.network.edits import require_labels
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES


def with_zones(network: Network, zones: Mapping[str, Sequence[str]], document: Document) -> Network:
    """Each element keeps the zones that it has. A zone that the model names too gains the listed nodes."""
    for zone, labels in zones.items():
        with document.at("zones", zone):
            require_labels(labels, network.node_ids, "node", "zone")
        network = with_zone_members(network, zone, labels)
    return network


def with_zone_members(network: Network, zone: str, labels: Sequence[str]) -> Network:
    """Labels that the network lacks are passed over."""
    if not zone:
        return network
    tables = {}
    members: list[str] = []
    for name in NODE_TABLES:
        nodes = network.table(name)
        tables[name] = _joined(nodes, nodes.index[nodes.index.isin(labels)], zone)
        members += nodes.index[in_zone(tables[name], zone)].tolist()
    for name in LINK_TABLES:
        links = network.table(name)
        inside = links["from"].isin(members) & links["to"].isin(members)
        tables[name] = _joined(links, links.index[inside], zone)
    return network.replace(**tables)


def _joined(elements: pd.DataFrame, labels: pd.Index, zone: str) -> pd.DataFrame:
    joined = elements.copy()
    joined.loc[labels, "zone"] = [with_zone(cell, zone) for cell in elements.zone[labels]]
    return joined


def require_known_zones(pack: Pack, network: Network, document: Document, model: str = "the model") -> None:
    """A study's limit on a zone or tag that the model lacks is a slip. A pack's may be meant for other models."""
    local_limits = [limit for limit in pack.limits if limit.pack == STUDY and limit.is_local]
    if not local_limits:
        return
    cells = {*network.node_column("zone"), *network.link_column("zone")}
    zones = cells | zone_names(cells)
    tags = {*network.node_column("tag"), *network.link_column("tag")}
    for limit in local_limits:
        for word, name, known in (("zone", limit.zone, zones), ("tag", limit.tag, tags)):
            if name and name not in known:
                message = f'"{name}" is no {word} of {model}.{suggest(name, known - {""})}'
                raise InputError([document.notice(("limits", limit.rule), message)])
