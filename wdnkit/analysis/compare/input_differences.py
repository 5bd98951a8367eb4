"""What differs in the inputs of two models. Units, order, the drawing and a pipe's direction are no difference."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import Trigger
from wdnkit.network.model import Network
from wdnkit.network.schema import ATTRIBUTE_KINDS, CURVE_AXES, TABLES, VALVE_SETTINGS, Column, singular
from wdnkit.network.settings import Action, Condition, Control, ControlRule, Curve
from wdnkit.units import clock

ADDED = "added"
REMOVED = "removed"
CHANGED = "changed"

# A model saved in other units is rounded, often to four decimals, and programs differ in their factors.
_SAME_SHARE = 1e-4
_SAME_NUMBER = 1e-12
_SAME_FLOW_LPS = 6e-5
_SAME_LENGTH_M = 5e-4
_SAME_LENGTH_SHARE = 1e-6  # an elevation is large, and its centimetres matter
_DIGITS = 6
_NOT_INPUTS = ("x", "y", "description")
_HOW_IT_IS_WRITTEN = ("flow_units", "default_pattern")  # each demand names its own pattern once it is read
_OF_PRESSURE_DRIVEN_DEMAND = ("minimum_pressure_m", "required_pressure_m", "pressure_exponent")
# EPANET's defaults, which some programs write out and others leave unsaid.
_UNSAID_OPTIONS = {"CHECKFREQ": 2.0, "MAXCHECK": 10.0, "DAMPLIMIT": 0.0, "HEADERROR": 0.0, "FLOWCHANGE": 0.0}
_KIND_BY_ENDING = {"m": "pressure", "lps": "flow", "s": "time"}


class InputDifference(NamedTuple):
    """`value` is the first model's, and `other_value` the second's. Numbers are in the SI unit that `field` names."""

    kind: str
    element: str
    change: str
    field: str
    value: object
    other_value: object
    message: str


def differences_table(differences: Iterable[InputDifference] = ()) -> pd.DataFrame:
    return pd.DataFrame(list(differences), columns=InputDifference._fields, dtype=object)


def input_differences(first: Network, second: Network) -> list[InputDifference]:
    """Elements are matched by kind and label. "Added" means that only the second model has it."""
    return list(_Differences(first, second).every())


def reversed_links(first: Network, second: Network) -> pd.Index:
    """The links that join the same nodes in both models, but are drawn from the other end."""
    ends = _ends(first)
    other = _ends(second).reindex(ends.index)
    return ends.index[(ends["from"] == other["to"]) & (ends["to"] == other["from"])]


def _ends(network: Network) -> pd.DataFrame:
    return pd.DataFrame({end: network.link_column(end) for end in ("from", "to")}, index=network.link_ids)


def _are_close(values: Any, others: Any, kind: str = "") -> np.ndarray:
    if kind == "length":
        return np.isclose(values, others, rtol=_SAME_LENGTH_SHARE, atol=_SAME_LENGTH_M, equal_nan=True)
    least = _SAME_FLOW_LPS if kind == "flow" else _SAME_NUMBER
    return np.isclose(values, others, rtol=_SAME_SHARE, atol=least, equal_nan=True)


def _is_same(value: object, other: object) -> bool:
    """Of numbers, words, and tuples of them to any depth."""
    if value == other:
        return True
    if isinstance(value, tuple | list) and isinstance(other, tuple | list):
        return len(value) == len(other) and all(map(_is_same, value, other))
    is_a_quantity = isinstance(value, float) and isinstance(other, float)
    return is_a_quantity and bool(_are_close(value, other))


def _is_same_control(control: Control, other: Control) -> bool:
    if not control.node and round(control.threshold) != round(other.threshold):  # a time is exact
        return False
    return _is_same(astuple(control), astuple(other))


class _Differences:
    def __init__(self, first: Network, second: Network) -> None:
        self._first = first
        self._second = second
        self._display = first.display()

    def every(self) -> Iterator[InputDifference]:
        for table in TABLES:
            yield from self._demands() if table == "demands" else self._elements(table)
        yield from self._patterns()
        yield from self._curves()
        yield from self._controls()
        yield from self._rules()
        yield from self._quality_sources()
        for group in ("options", "times", "quality", "energy"):
            yield from self._settings(group)

    def _text(self, value: object, kind: str = "") -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, int | float):
            return str(value or "none")
        if np.isnan(value):
            return "none"
        if kind == "time":
            return clock(round(value))
        return self._display.text(value, kind, _DIGITS) if kind else f"{value:.{_DIGITS}g}"

    def _changed(
        self, kind: str, label: str, field: str, values: tuple[object, object], words: str, quantity: str = ""
    ) -> InputDifference:
        before, after = (self._text(value, quantity) for value in values)
        subject = f"{kind} {label}".strip()
        return InputDifference(kind, label, CHANGED, field, *values, f"{subject}: {words} from {before} to {after}")

    def _only_in_one(self, kind: str, labels: Iterable[str], others: Iterable[str]) -> Iterator[InputDifference]:
        first = dict.fromkeys(labels)
        second = dict.fromkeys(others)
        for change, these, those in ((REMOVED, first, second), (ADDED, second, first)):
            for label in these:
                if label not in those:
                    yield InputDifference(kind, label, change, "", None, None, f"{kind} {label}: {change}")

    def _elements(self, table: str) -> Iterator[InputDifference]:
        first = self._first.table(table)
        second = self._second.table(table)
        yield from self._only_in_one(singular(table), first.index, second.index)
        shared = first.index[first.index.isin(second.index)]
        if shared.empty:
            return
        first = first.loc[shared]
        second = second.loc[shared]
        if table == "pipes":
            second = _drawn_like(second, first)
        for column in TABLES[table]:
            if column.name not in _NOT_INPUTS:
                yield from self._column(singular(table), column, first, second)

    def _column(
        self, kind: str, column: Column, first: pd.DataFrame, second: pd.DataFrame
    ) -> Iterator[InputDifference]:
        values = first[column.name].to_numpy()
        others = second[column.name].to_numpy()
        is_same = _are_close(values, others, column.kind) if isinstance(column.default, float) else values == others
        words = {"from": "start node", "to": "end node"}.get(column.name, column.words)
        for label, value, other in zip(first.index[~is_same], values[~is_same].tolist(), others[~is_same].tolist()):
            quantity = column.kind
            if column.name == "setting" and first.type[label] == second.type[label]:
                quantity = VALVE_SETTINGS[first.type[label]]
            yield self._changed(kind, label, column.name, (value, other), words, quantity)

    def _demands(self) -> Iterator[InputDifference]:
        """A junction's demands on one pattern count as their sum, however they are split into rows."""
        first = _demands_by_junction(self._first)
        second = _demands_by_junction(self._second)
        for junction in dict.fromkeys([*first, *second]):
            flows = first.get(junction, {})
            others = second.get(junction, {})
            if flows == others:
                continue
            if len(flows) == len(others) == 1 and flows.keys() != others.keys():
                [(pattern, flow_lps)] = flows.items()
                [other_pattern] = others
                yield self._changed("demand", junction, "pattern", (pattern, other_pattern), "pattern")
                flows = {other_pattern: flow_lps}
            for pattern in dict.fromkeys([*flows, *others]):
                values = (flows.get(pattern, 0.0), others.get(pattern, 0.0))
                if not _are_close(values[0], values[1], "flow"):
                    words = f"base demand on pattern {pattern}" if pattern else "base demand"
                    yield self._changed("demand", junction, "base_lps", values, words, "flow")

    def _patterns(self) -> Iterator[InputDifference]:
        first = self._first.patterns
        second = self._second.patterns
        yield from self._only_in_one("pattern", first, second)
        for name in _shared(first, second):
            if len(first[name]) != len(second[name]):
                yield self._changed("pattern", name, "steps", (len(first[name]), len(second[name])), "number of steps")
            for step, values in enumerate(zip(first[name], second[name]), 1):
                if not _is_same(float(values[0]), float(values[1])):
                    yield self._changed("pattern", name, f"multiplier_{step}", values, f"multiplier {step}")

    def _curves(self) -> Iterator[InputDifference]:
        first = self._first.curves
        second = self._second.curves
        yield from self._only_in_one("curve", first, second)
        for name in _shared(first, second):
            if not _is_same(first[name].points, second[name].points):
                points = (self._curve_text(first[name]), self._curve_text(second[name]))
                yield self._changed("curve", name, "points", points, "points")

    def _curve_text(self, curve: Curve) -> str:
        x_kind, y_kind = CURVE_AXES[curve.kind]
        return " ".join(f"({self._text(x, x_kind)}, {self._text(y, y_kind)})" for x, y in curve.points)

    def _controls(self) -> Iterator[InputDifference]:
        """Controls have no labels, so those of a link are paired in order once the equal ones are set aside."""
        first = _controls_by_link(self._first)
        second = _controls_by_link(self._second)
        for link in dict.fromkeys([*first, *second]):
            unmatched = list(second.get(link, []))
            gone = []
            for control in first.get(link, []):
                twin = next((other for other in unmatched if _is_same_control(control, other)), None)
                if twin is None:
                    gone.append(self._control_text(control, self._first))
                else:
                    unmatched.remove(twin)
            new = [self._control_text(control, self._second) for control in unmatched]
            for texts in zip(gone, new):
                yield self._changed("control", link, "text", texts, "changed")
            for text in gone[len(new) :]:
                yield InputDifference("control", link, REMOVED, "text", text, None, f"control {link}: removed, {text}")
            for text in new[len(gone) :]:
                yield InputDifference("control", link, ADDED, "text", None, text, f"control {link}: added, {text}")

    def _action_text(self, action: Action, network: Network) -> str:
        quantity = VALVE_SETTINGS.get(network.valves.type.get(action.link, ""), "")
        return f"{action.link} {self._text(action.value, quantity)}"

    def _control_text(self, control: Control, network: Network) -> str:
        if control.trigger in (Trigger.TIME, Trigger.CLOCK_TIME):
            when = f"at {control.trigger} {self._text(control.threshold, 'time')}"
        else:
            quantity = "pressure" if control.node in network.junctions.index else "length"
            when = f"if {control.node} {control.trigger} {self._text(control.threshold, quantity)}"
        state = "" if control.enabled else " (disabled)"
        return f"[{self._action_text(control.action, network)} {when}{state}]"

    def _rules(self) -> Iterator[InputDifference]:
        first = {rule.name: rule for rule in self._first.rules}
        second = {rule.name: rule for rule in self._second.rules}
        yield from self._only_in_one("rule", first, second)
        for name in _shared(first, second):
            if not _is_same(astuple(first[name]), astuple(second[name])):
                texts = (self._rule_text(first[name], self._first), self._rule_text(second[name], self._second))
                yield self._changed("rule", name, "text", texts, "changed")

    def _rule_text(self, rule: ControlRule, network: Network) -> str:
        parts = []
        for number, condition in enumerate(rule.conditions):
            parts += [condition.join if number else "IF", self._condition_text(condition)]
        for word, actions in (("THEN", rule.then), ("ELSE", rule.otherwise)):
            if actions:
                parts += [word, " AND ".join(self._action_text(action, network) for action in actions)]
        if rule.priority:
            parts.append(f"PRIORITY {rule.priority:g}")
        if not rule.enabled:
            parts.append("(disabled)")
        return f"[{' '.join(parts)}]"

    def _condition_text(self, condition: Condition) -> str:
        quantity = "time" if "time" in condition.attribute else ATTRIBUTE_KINDS.get(condition.attribute, "")
        value = self._text(condition.value, quantity)
        return f"{condition.label or condition.subject} {condition.attribute} {condition.relation} {value}"

    def _quality_sources(self) -> Iterator[InputDifference]:
        first = self._first.quality_sources
        second = self._second.quality_sources
        yield from self._only_in_one("quality source", first, second)
        for node in _shared(first, second):
            yield from self._fields("quality source", node, first[node], second[node])

    def _settings(self, group: str) -> Iterator[InputDifference]:
        ignored: tuple[str, ...] = _HOW_IT_IS_WRITTEN
        if not (self._first.options.pressure_driven or self._second.options.pressure_driven):
            ignored += _OF_PRESSURE_DRIVEN_DEMAND
        if not (self._first.rules or self._second.rules):
            ignored += ("rule_step_s",)
        for difference in self._fields(group, "", getattr(self._first, group), getattr(self._second, group)):
            if difference.field not in ignored:
                yield difference

    def _fields(self, kind: str, label: str, first: Any, second: Any) -> Iterator[InputDifference]:
        values = _values_of(first)
        others = _values_of(second)
        for name in dict.fromkeys([*values, *others]):
            pair = (values.get(name), others.get(name))
            if not _is_same(*(_as_meant(name, value) for value in pair)):
                stem, _, ending = name.rpartition("_")
                quantity = _KIND_BY_ENDING.get(ending, "")
                words = (stem if quantity else name).replace("_", " ")
                yield self._changed(kind, label, name, pair, words, quantity)


def _as_meant(name: str, value: Any) -> object:
    if name not in _UNSAID_OPTIONS:
        return value
    try:
        return _UNSAID_OPTIONS[name] if value is None else float(value)
    except ValueError:
        return value


def _values_of(settings: Any) -> dict[str, object]:
    values: dict[str, object] = {}
    for field in fields(settings):
        value = getattr(settings, field.name)
        if isinstance(value, Mapping):
            values.update(value)
        else:
            values[field.name] = str(value) if isinstance(value, str) else value
    return values


def _shared(first: Mapping[str, object], second: Mapping[str, object]) -> list[str]:
    return [name for name in first if name in second]


def _drawn_like(pipes: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Only a check valve makes a pipe's direction matter."""
    is_reversed = (pipes["from"] == others["to"]) & (pipes["to"] == others["from"]) & ~pipes.check_valve
    return pipes.assign(**{end: pipes[end].mask(is_reversed, others[end]) for end in ("from", "to")})


def _demands_by_junction(network: Network) -> dict[str, dict[str, float]]:
    by_junction: dict[str, dict[str, float]] = defaultdict(dict)
    demands = network.demands
    for junction, pattern, flow_lps in zip(demands.node, demands.pattern, demands.base_lps.tolist()):
        if flow_lps:
            by_junction[junction][pattern] = by_junction[junction].get(pattern, 0.0) + flow_lps
    return by_junction


def _controls_by_link(network: Network) -> dict[str, list[Control]]:
    by_link = defaultdict(list)
    for control in network.controls:
        by_link[control.action.link].append(control)
    return by_link
