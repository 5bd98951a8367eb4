"""Small changes to a network, each returning a new one."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from wdnkit.errors import InputError, Notice, suggest
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, singular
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
