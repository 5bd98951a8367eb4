"""Reads [CONTROLS] and [RULES]."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from wdnkit.formats.inp.elements import link_value
from wdnkit.formats.inp.reading import BadLine, Reading, keyword, need
from wdnkit.network.schema import ATTRIBUTE_KINDS
from wdnkit.network.settings import Action, Condition, Control, ControlRule
from wdnkit.units import DAY, HOUR

_SUBJECTS = dict.fromkeys(("JUNC", "RESERV", "TANK", "NODE"), "node") | dict.fromkeys(
    ("PIPE", "PUMP", "VALVE", "LINK"), "link"
)
_ATTRIBUTES = {
    "node": ("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE", "FILLTIME", "DRAINTIME"),
    "link": ("FLOW", "STATUS", "SETTING", "POWER"),
    "system": ("DEMAND", "TIME", "CLOCKTIME"),
}
_RELATIONS = {
    "<>": "<>",
    "<=": "<=",
    ">=": ">=",
    "=": "=",
    "<": "<",
    ">": ">",
    "IS": "=",
    "NOT": "<>",
    "BELOW": "<",
    "ABOVE": ">",
}


def _action(reading: Reading, link: str, token: str, *, in_rule: bool) -> Action:
    label, row = reading.link(link)
    if row.get("check_valve"):
        raise BadLine(f"pipe {label} is a check valve, which cannot be controlled. Control a pipe beside it.")
    value = link_value(reading, token, also_active=in_rule)
    if isinstance(value, str):
        return Action(label, value)
    if row.get("type") == "GPV" or (value < 0 and (in_rule or row["table"] != "valves")):
        raise BadLine(f"{label} cannot take the setting {token}. Use OPEN or CLOSED.")
    if row["table"] == "pipes":
        return Action(label, "open" if value else "closed")
    return Action(label, value * reading.setting_size(row))


def control(reading: Reading, tokens: list[str], _: str) -> None:
    enabled = tokens[-1].upper() != "DISABLED"
    tokens = tokens if enabled else tokens[:-1]
    need(tokens, 6, "LINK label status AT TIME time, or LINK label status IF NODE label ABOVE value")
    action = _action(reading, tokens[1], tokens[2], in_rule=False)
    word = tokens[4].upper()
    if word.startswith("TIME"):
        made = Control(action, "time", reading.seconds(tokens[5:], cut=True))
    elif word.startswith("CLOCK"):
        made = Control(action, "clocktime", reading.seconds(tokens[5:], cut=True) % DAY)
    else:
        need(tokens, 8, "LINK label status IF NODE label ABOVE value")
        node, row = reading.node(tokens[5])
        trigger = keyword(tokens[6], {"ABOVE": "above", "BELOW": "below"}, "a comparison")
        size = reading.units.size("pressure" if row["table"] == "junctions" else "length")
        made = Control(action, trigger, reading.number(tokens[7], "the level") * size, node)
    reading.draft.controls.append(replace(made, enabled=enabled))


def read_rules(reading: Reading) -> None:
    rules = reading.draft.rules
    state: dict[str, Any] = {"part": ""}

    def finish() -> None:
        if rules and state["part"] in ("RULE", "IF") and state["errors"] == reading.log.errors:
            reading.log.error("bad_line", f"rule {rules[-1].name} needs an IF and a THEN.", place=state["place"])

    def clause(reading: Reading, tokens: list[str], _: str) -> None:
        words = ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIORITY", "DISABLED")
        word, part = keyword(tokens[0], {word: word for word in words}, "a rule keyword"), state["part"]
        if word == "RULE":
            finish()
            rules.append(ControlRule("_".join(tokens[1:]) or str(len(rules) + 1), (), ()))
            state.update(part="RULE", place=reading.log.place, errors=reading.log.errors)
            return
        allowed = {"IF": "RULE", "AND": "IF THEN ELSE", "OR": "IF", "THEN": "IF", "ELSE": "THEN"}
        if part not in allowed.get(word, "THEN ELSE").split():
            raise BadLine(f"{word} is out of place. A rule goes RULE, IF, AND or OR, THEN, ELSE, PRIORITY.")
        if word in ("IF", "THEN", "ELSE"):
            part = state["part"] = word
        rules[-1] = _with_clause(reading, rules[-1], word, part, tokens)

    reading.each("RULES", clause)
    finish()


def _with_clause(reading: Reading, rule: ControlRule, word: str, part: str, tokens: list[str]) -> ControlRule:
    if word == "DISABLED":
        return replace(rule, enabled=False)
    if word == "PRIORITY":
        return replace(rule, priority=reading.number(tokens[-1], "the priority"))
    if part == "IF":
        return replace(
            rule, conditions=(*rule.conditions, _condition(reading, tokens, "OR" if word == "OR" else "AND"))
        )
    need(tokens, 6, f"{word} LINK label STATUS IS OPEN, or {word} LINK label SETTING IS value")
    action = _action(reading, tokens[2], tokens[5], in_rule=True)
    return (
        replace(rule, then=(*rule.then, action))
        if part == "THEN"
        else replace(rule, otherwise=(*rule.otherwise, action))
    )


def _condition(reading: Reading, tokens: list[str], join: str) -> Condition:
    form = "IF TANK label LEVEL ABOVE value, or IF SYSTEM CLOCKTIME >= time"
    need(tokens, 5, form)
    subject = keyword(tokens[1], _SUBJECTS | {"SYST": "system"}, "something a rule can test")
    label, rest = "", tokens[2:]
    row: dict[str, Any] = {}
    if subject != "system":
        need(tokens, 6, form)
        (label, row), rest = (reading.node if subject == "node" else reading.link)(tokens[2]), tokens[3:]
    attribute = keyword(rest[0], {name: name.lower() for name in _ATTRIBUTES[subject]}, f"an attribute of a {subject}")
    relation = keyword(rest[1], _RELATIONS, "a comparison")
    value: str | float
    if attribute in ("time", "clocktime"):
        value = reading.seconds(rest[2:], cut=True)
    elif rest[3:]:
        raise BadLine(f'"{" ".join(rest[1:])}" has a word too many. Write: {form}.')
    elif attribute == "status" or (attribute == "setting" and rest[2][:1].isalpha()):
        attribute, value = (
            "status",
            keyword(rest[2], {"OPEN": "open", "CLOSE": "closed", "ACTIVE": "active"}, "a status"),
        )
    else:
        size = (
            reading.setting_size(row)
            if attribute == "setting"
            else reading.units.size(ATTRIBUTE_KINDS.get(attribute, ""))
        )
        value = reading.number(rest[2], "the value") * (HOUR if attribute.endswith("time") else size)
    return Condition(join, subject, label, attribute, relation, value)
