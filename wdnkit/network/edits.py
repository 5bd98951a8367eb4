"""Small changes to a network, each returning a new one."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from wdnkit.errors import InputError, Notice, suggest
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, TABLES, singular
from wdnkit.network.settings import Action


def require_labels(labels: Iterable[str], known: Collection[str], what: str, where: str) -> None:
    """Refuses every label that is not among the known ones."""
    unknown = [label for label in labels if label not in known]
    messages = [
        f'{where}: "{label}" is not a {what} of the model.{suggest(str(label), known) if number < 10 else ""}'
        for number, label in enumerate(unknown)
    ]
    if unknown:
        raise InputError([Notice("unknown_label", "error", text, label) for text, label in zip(messages, unknown)])


def set_values(network: Network, table: str, column: str, values: Mapping[str, Any], where: str = "") -> Network:
    if not values:
        return network
    frame = network.table(table).copy()
    require_labels(values, frame.index, singular(table), where or column)
    frame.loc[list(values), column] = list(values.values())
    return network.replace(**{table: frame})


def force_links(network: Network, labels: Collection[str], status: str) -> Network:
    """Holds links open or closed, whatever their controls, rules and patterns say.

    An opened valve that regulates goes back to regulating; it is not pinned wide open.
    """
    if not labels:
        return network
    forced = set(labels)
    changes: dict[str, Any] = {}
    for table in LINK_TABLES:
        frame = network.table(table).copy()
        chosen = frame.index.isin(forced)
        frame.loc[chosen, "status"] = "active" if table == "valves" and status == "open" else status
        if table == "pumps":
            frame.loc[chosen, "pattern"] = ""
            frame.loc[chosen & (frame.speed == 0), "speed"] = 1.0
        if table == "pipes" and status == "closed":
            frame.loc[chosen, "check_valve"] = False
        changes[table] = frame
    changed = network.replace(**changes)

    def held(action: Action) -> Action:
        if action.link not in forced:
            return action
        if status == "open" and action.link in changed.pumps.index:
            return Action(action.link, float(changed.pumps.speed[action.link]))
        if status == "open" and action.link in changed.valves.index and changed.valves.type[action.link] != "GPV":
            return Action(action.link, float(changed.valves.setting[action.link]))
        return Action(action.link, status)

    rules = tuple(
        dataclasses.replace(rule, then=tuple(map(held, rule.then)), otherwise=tuple(map(held, rule.otherwise)))
        for rule in network.rules
    )
    controls = tuple(control for control in network.controls if control.action.link not in forced)
    return changed.replace(controls=controls, rules=rules)


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


class Renaming(NamedTuple):
    """New labels by old, for each set of labels that a network has."""

    nodes: dict[str, str]
    links: dict[str, str]
    patterns: dict[str, str]
    curves: dict[str, str]


def relabel(network: Network, renaming: Renaming) -> Network:
    """The same network under other labels."""
    if not any(renaming):
        return network
    nodes, links, patterns, curves = renaming
    by_column = {"from": nodes, "to": nodes, "node": nodes, "pipe": links, "pattern": patterns, "curve": curves}
    changes: dict[str, Any] = {}
    for table in TABLES:
        frame = changes[table] = network.table(table).copy()
        for column in frame.columns:
            if names := by_column.get(column.rpartition("_")[2]):
                frame[column] = pd.Series([names.get(old, old) for old in frame[column]], frame.index, dtype=object)
        if names := nodes if table in NODE_TABLES else links if table in LINK_TABLES else None:
            frame.index = pd.Index([names.get(old, old) for old in frame.index], dtype=object, name="id")

    def renamed(record: Any, field: str, names: dict[str, str]) -> Any:
        old = getattr(record, field)
        return dataclasses.replace(record, **{field: names.get(old, old)})

    def keyed(mapping: Mapping[str, Any], names: dict[str, str]) -> dict[str, Any]:
        return {names.get(old, old): value for old, value in mapping.items()}

    return network.replace(
        **changes,
        patterns=keyed(network.patterns, patterns),
        pattern_descriptions=keyed(network.pattern_descriptions, patterns),
        curves=keyed(network.curves, curves),
        vertices=keyed(network.vertices, links),
        quality_sources={
            node: renamed(source, "pattern", patterns) for node, source in keyed(network.quality_sources, nodes).items()
        },
        controls=tuple(
            dataclasses.replace(renamed(control, "node", nodes), action=renamed(control.action, "link", links))
            for control in network.controls
        ),
        rules=tuple(
            dataclasses.replace(
                rule,
                conditions=tuple(
                    renamed(one, "label", nodes if one.subject == "node" else links) for one in rule.conditions
                ),
                then=tuple(renamed(action, "link", links) for action in rule.then),
                otherwise=tuple(renamed(action, "link", links) for action in rule.otherwise),
            )
            for rule in network.rules
        ),
        options=renamed(network.options, "default_pattern", patterns),
        quality=renamed(network.quality, "trace_node", nodes),
        energy=renamed(network.energy, "price_pattern", patterns),
    )
