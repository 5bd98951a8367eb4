"""Small changes to a network, each returning a new one."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import pandas as pd

from wdnkit.choices import LinkStatus, Subject, ValveType
from wdnkit.errors import InputError, Notice, suggest
from wdnkit.network.actions import after_actions
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, TABLES, singular
from wdnkit.network.settings import Action, Condition, Control, ControlRule

Value = TypeVar("Value")

# Looking for a near match is slow on a large model, so only the first few unknown labels get one.
_MOST_SUGGESTIONS = 10


def require_labels(labels: Iterable[str], known: Collection[str], what: str, where: str) -> None:
    """Refuses every label that is not among the known ones."""
    notices: list[Notice] = []
    for label in labels:
        if label in known:
            continue
        message = f'{where}: "{label}" is not a {what} of the model.'
        if len(notices) < _MOST_SUGGESTIONS:
            message += suggest(str(label), known)
        notices.append(Notice("unknown_label", "error", message, element=label))
    if notices:
        raise InputError(notices)


def set_values(
    network: Network, table: str, column: str, values: Mapping[str, float | str], where: str = ""
) -> Network:
    """Sets one column for the elements in `values`. `where` starts the message about an unknown label."""
    if not values:
        return network
    frame = network.table(table).copy()
    require_labels(values, frame.index, singular(table), where or column)
    frame.loc[list(values), column] = list(values.values())
    return network.replace(**{table: frame})


def force_links(network: Network, labels: Collection[str], status: str) -> Network:
    """Holds links open or closed, whatever their controls, control rules and patterns say.

    An opened valve that regulates goes back to regulating; it is not pinned wide open.
    """
    if not labels:
        return network
    forced = set(labels)
    status = LinkStatus(status)
    network = network.replace(
        pipes=_forced_pipes(network.pipes, forced, status),
        pumps=_forced_pumps(network.pumps, forced, status),
        valves=_forced_valves(network.valves, forced, status),
    )
    return _beyond_control(network, {link: _holding_action(network, link, status) for link in forced})


def hold_settings(network: Network, actions: Collection[Action]) -> Network:
    """Gives pumps and valves a speed, a setting or a status, whatever their controls, rules and patterns say."""
    if not actions:
        return network
    held = {action.link: action for action in actions}
    unpatterned = {link: "" for link in held if link in network.pumps.index}
    network = set_values(after_actions(network, actions), "pumps", "pattern", unpatterned)
    return _beyond_control(network, held)


def _beyond_control(network: Network, held: Mapping[str, Action]) -> Network:
    """`held` has, for each link, the action that leaves it as it is."""

    def holding(actions: tuple[Action, ...]) -> tuple[Action, ...]:
        return tuple(held.get(action.link, action) for action in actions)

    # A control rule may act on other links too, so it stays, and its actions on these links change nothing.
    rules = tuple(replace(rule, then=holding(rule.then), otherwise=holding(rule.otherwise)) for rule in network.rules)
    controls = tuple(control for control in network.controls if control.action.link not in held)
    return network.replace(controls=controls, rules=rules)


def _forced_pipes(pipes: pd.DataFrame, forced: set[str], status: LinkStatus) -> pd.DataFrame:
    pipes = pipes.copy()
    is_forced = pipes.index.isin(forced)
    pipes.loc[is_forced, "status"] = status.value
    if status is LinkStatus.CLOSED:
        # EPANET cannot close a pipe that has a check valve.
        pipes.loc[is_forced, "check_valve"] = False
    return pipes


def _forced_pumps(pumps: pd.DataFrame, forced: set[str], status: LinkStatus) -> pd.DataFrame:
    pumps = pumps.copy()
    is_forced = pumps.index.isin(forced)
    pumps.loc[is_forced, "status"] = status.value
    pumps.loc[is_forced, "pattern"] = ""
    pumps.loc[is_forced & (pumps.speed == 0), "speed"] = 1.0
    return pumps


def _forced_valves(valves: pd.DataFrame, forced: set[str], status: LinkStatus) -> pd.DataFrame:
    if status is LinkStatus.OPEN:
        status = LinkStatus.ACTIVE
    valves = valves.copy()
    valves.loc[valves.index.isin(forced), "status"] = status.value
    return valves


def _holding_action(network: Network, link: str, status: LinkStatus) -> Action:
    """The action that leaves a forced link as it is."""
    if status is LinkStatus.OPEN:
        if link in network.pumps.index:
            return Action(link, float(network.pumps.speed[link]))
        if link in network.valves.index and network.valves.type[link] != ValveType.GPV:
            return Action(link, float(network.valves.setting[link]))
    return Action(link, status)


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
    tables = {table: _relabel_table(network, table, renaming) for table in TABLES}
    quality_sources = {
        _new_label(node, renaming.nodes): replace(source, pattern=_new_label(source.pattern, renaming.patterns))
        for node, source in network.quality_sources.items()
    }
    default_pattern = _new_label(network.options.default_pattern, renaming.patterns)
    price_pattern = _new_label(network.energy.price_pattern, renaming.patterns)
    trace_node = _new_label(network.quality.trace_node, renaming.nodes)
    return network.replace(
        **tables,
        patterns=_relabel_keys(network.patterns, renaming.patterns),
        pattern_descriptions=_relabel_keys(network.pattern_descriptions, renaming.patterns),
        curves=_relabel_keys(network.curves, renaming.curves),
        vertices=_relabel_keys(network.vertices, renaming.links),
        quality_sources=quality_sources,
        controls=tuple(_relabel_control(control, renaming) for control in network.controls),
        rules=tuple(_relabel_rule(rule, renaming) for rule in network.rules),
        options=replace(network.options, default_pattern=default_pattern),
        quality=replace(network.quality, trace_node=trace_node),
        energy=replace(network.energy, price_pattern=price_pattern),
    )


def _new_label(label: str, new_labels: dict[str, str]) -> str:
    return new_labels.get(label, label)


def _new_labels(labels: Iterable[str], new_labels: dict[str, str]) -> list[str]:
    return [new_labels.get(label, label) for label in labels]


def _relabel_keys(mapping: Mapping[str, Value], new_labels: dict[str, str]) -> dict[str, Value]:
    return dict(zip(_new_labels(mapping, new_labels), mapping.values()))


def _relabel_table(network: Network, table: str, renaming: Renaming) -> pd.DataFrame:
    # The last word of a column's name says what it refers to, as in "volume_curve".
    by_last_word = {
        "from": renaming.nodes,
        "to": renaming.nodes,
        "node": renaming.nodes,
        "pipe": renaming.links,
        "pattern": renaming.patterns,
        "curve": renaming.curves,
    }
    frame = network.table(table).copy()
    for column in frame.columns:
        last_word = column.split("_")[-1]
        new_labels = by_last_word.get(last_word)
        if new_labels:
            frame[column] = pd.Series(_new_labels(frame[column], new_labels), index=frame.index, dtype=object)
    if table in NODE_TABLES and renaming.nodes:
        frame.index = pd.Index(_new_labels(frame.index, renaming.nodes), dtype=object, name="id")
    if table in LINK_TABLES and renaming.links:
        frame.index = pd.Index(_new_labels(frame.index, renaming.links), dtype=object, name="id")
    return frame


def _relabel_action(action: Action, renaming: Renaming) -> Action:
    return replace(action, link=_new_label(action.link, renaming.links))


def _relabel_control(control: Control, renaming: Renaming) -> Control:
    node = _new_label(control.node, renaming.nodes)
    return replace(control, node=node, action=_relabel_action(control.action, renaming))


def _relabel_condition(condition: Condition, renaming: Renaming) -> Condition:
    new_labels = renaming.nodes if condition.subject == Subject.NODE else renaming.links
    return replace(condition, label=_new_label(condition.label, new_labels))


def _relabel_rule(rule: ControlRule, renaming: Renaming) -> ControlRule:
    return replace(
        rule,
        conditions=tuple(_relabel_condition(condition, renaming) for condition in rule.conditions),
        then=tuple(_relabel_action(action, renaming) for action in rule.then),
        otherwise=tuple(_relabel_action(action, renaming) for action in rule.otherwise),
    )
