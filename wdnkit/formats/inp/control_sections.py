"""Reads [CONTROLS] and [RULES]."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.choices import Choice, LinkStatus, Subject, Trigger, ValveType
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.keywords import ANY_STATUS, OPEN_OR_CLOSED, BadLine, is_word, keyword, meaning, need
from wdnkit.formats.inp.link_sections import status_or_setting
from wdnkit.formats.inp.time_section import read_seconds
from wdnkit.network.draft import Row
from wdnkit.network.schema import ATTRIBUTE_KINDS
from wdnkit.network.settings import Action, Condition, Control, ControlRule
from wdnkit.units import DAY, HOUR


class _Clause(Choice):
    """The first word of a line of [RULES]."""

    RULE = "RULE"
    IF = "IF"
    AND = "AND"
    OR = "OR"
    THEN = "THEN"
    ELSE = "ELSE"
    PRIORITY = "PRIORITY"
    DISABLED = "DISABLED"


# After its RULE line, a control rule has up to three parts. Each clause may come only in some of them.
_PARTS = (_Clause.IF, _Clause.THEN, _Clause.ELSE)
_ALLOWED_AFTER = {
    _Clause.IF: (_Clause.RULE,),
    _Clause.AND: _PARTS,
    _Clause.OR: (_Clause.IF,),
    _Clause.THEN: (_Clause.IF,),
    _Clause.ELSE: (_Clause.THEN,),
    _Clause.PRIORITY: (_Clause.THEN, _Clause.ELSE),
    _Clause.DISABLED: (_Clause.THEN, _Clause.ELSE),
}
_SUBJECTS = {
    "JUNC": Subject.NODE,
    "RESERV": Subject.NODE,
    "TANK": Subject.NODE,
    "NODE": Subject.NODE,
    "PIPE": Subject.LINK,
    "PUMP": Subject.LINK,
    "VALVE": Subject.LINK,
    "LINK": Subject.LINK,
    "SYST": Subject.SYSTEM,
}
_ATTRIBUTES = {
    Subject.NODE: ("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE", "FILLTIME", "DRAINTIME"),
    Subject.LINK: ("FLOW", "STATUS", "SETTING", "POWER"),
    Subject.SYSTEM: ("DEMAND", "TIME", "CLOCKTIME"),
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
_LEVEL_TRIGGERS = {"ABOVE": Trigger.ABOVE, "BELOW": Trigger.BELOW}
_CONDITION_FORM = "IF TANK label LEVEL ABOVE value, or IF SYSTEM CLOCKTIME >= time"


def read_controls(reading: Reading) -> None:
    reading.each("CONTROLS", _read_control)


def _read_control(reading: Reading, tokens: list[str], _comment: str) -> None:
    enabled = tokens[-1].upper() != "DISABLED"
    if not enabled:
        tokens = tokens[:-1]
    need(tokens, 6, "LINK label status AT TIME time, or LINK label status IF NODE label ABOVE value")
    action = _action(reading, link=tokens[1], token=tokens[2], in_rule=False)
    depends_on = tokens[4].upper()
    if depends_on.startswith("TIME"):
        time_s = read_seconds(reading, tokens[5:], in_control=True)
        control = Control(action, Trigger.TIME, time_s)
    elif depends_on.startswith("CLOCK"):
        time_s = read_seconds(reading, tokens[5:], in_control=True)
        control = Control(action, Trigger.CLOCK_TIME, time_s % DAY)
    else:
        control = _level_control(reading, action, tokens)
    reading.draft.controls.append(replace(control, enabled=enabled))


def _level_control(reading: Reading, action: Action, tokens: list[str]) -> Control:
    """A control on a junction's pressure or a tank's level."""
    need(tokens, 8, "LINK label status IF NODE label ABOVE value")
    reading.leave_out(tokens[8:])
    node, row = reading.node(tokens[5])
    trigger = meaning(tokens[6], _LEVEL_TRIGGERS, "a comparison")
    kind = "pressure" if row["table"] == "junctions" else "length"
    threshold_m = reading.number(tokens[7], "the level") * reading.units.size(kind)
    return Control(action, trigger, threshold_m, node=node)


def _action(reading: Reading, *, link: str, token: str, in_rule: bool) -> Action:
    """`token` is the status or the setting that the link is to take."""
    label, row = reading.link(link)
    if row.get("check_valve"):
        raise BadLine(f"pipe {label} is a check valve, which cannot be controlled. Control a pipe beside it.")
    value = status_or_setting(reading, token, ANY_STATUS if in_rule else OPEN_OR_CLOSED)
    if isinstance(value, LinkStatus):
        return Action(label, value)
    may_be_negative = row["table"] == "valves" and not in_rule
    if row.get("type") == ValveType.GPV or (value < 0 and not may_be_negative):
        raise BadLine(f"{label} cannot take the setting {token}. Use OPEN or CLOSED.")
    if row["table"] == "pipes":
        return Action(label, LinkStatus.OPEN if value else LinkStatus.CLOSED)
    return Action(label, value * reading.setting_size(row))


def read_control_rules(reading: Reading) -> None:
    rules = _RuleReader(reading)
    reading.each("RULES", rules.read_line)
    rules.finish_rule()


class _RuleReader:
    """Adds each clause to the draft's last control rule, and keeps track of the part that the rule has reached."""

    def __init__(self, reading: Reading) -> None:
        self._log = reading.log
        self._rules = reading.draft.rules
        self._part: _Clause | None = None
        self._rule_place = reading.log.place
        self._errors_before_rule = 0

    def read_line(self, reading: Reading, tokens: list[str], _comment: str) -> None:
        clause = keyword(tokens[0], _Clause, "a rule keyword")
        if clause is _Clause.RULE:
            self.finish_rule()
            self._start_rule("_".join(tokens[1:]))
            return
        if self._part not in _ALLOWED_AFTER[clause]:
            raise BadLine(f"{clause} is out of place. A rule goes RULE, IF, AND or OR, THEN, ELSE, PRIORITY.")
        if clause in _PARTS:
            self._part = clause
        self._rules[-1] = self._with_clause(reading, clause, tokens)

    def _start_rule(self, name: str) -> None:
        number = len(self._rules) + 1
        self._rules.append(ControlRule(name or str(number), conditions=(), then=()))
        self._part = _Clause.RULE
        self._rule_place = self._log.place
        self._errors_before_rule = self._log.error_count

    def finish_rule(self) -> None:
        """Reports a control rule that never reached its THEN, unless a mistake in it is reported already."""
        is_incomplete = self._part in (_Clause.RULE, _Clause.IF)
        if is_incomplete and self._log.error_count == self._errors_before_rule:
            self._log.error("bad_line", f"rule {self._rules[-1].name} needs an IF and a THEN.", place=self._rule_place)

    def _with_clause(self, reading: Reading, clause: _Clause, tokens: list[str]) -> ControlRule:
        rule = self._rules[-1]
        if clause is _Clause.DISABLED:
            return replace(rule, enabled=False)
        if clause is _Clause.PRIORITY:
            return replace(rule, priority=reading.number(tokens[-1], "the priority"))
        if self._part is _Clause.IF:
            join = "OR" if clause is _Clause.OR else "AND"
            return replace(rule, conditions=(*rule.conditions, _condition(reading, tokens, join)))
        need(tokens, 6, f"{clause} LINK label STATUS IS OPEN, or {clause} LINK label SETTING IS value")
        reading.leave_out(tokens[6:])
        if tokens[4].upper() in _RELATIONS and _RELATIONS[tokens[4].upper()] != "=":
            reading.log.warn("unused_value", f'an action sets a value, so "{tokens[4]}" was read as IS, as in EPANET.')
        action = _action(reading, link=tokens[2], token=tokens[5], in_rule=True)
        if self._part is _Clause.THEN:
            return replace(rule, then=(*rule.then, action))
        return replace(rule, otherwise=(*rule.otherwise, action))


def _condition(reading: Reading, tokens: list[str], join: str) -> Condition:
    """Clause, subject, label (but not for the system), attribute, relation, value."""
    need(tokens, 5, _CONDITION_FORM)
    subject = meaning(tokens[1], _SUBJECTS, "something a rule can test")
    label = ""
    row: Row = {}
    if subject is Subject.SYSTEM:
        attribute_token, relation_token, *value_tokens = tokens[2:]
    else:
        need(tokens, 6, _CONDITION_FORM)
        label, row = reading.node(tokens[2]) if subject is Subject.NODE else reading.link(tokens[2])
        attribute_token, relation_token, *value_tokens = tokens[3:]
    attribute = keyword(attribute_token, _ATTRIBUTES[subject], f"an attribute of a {subject}").lower()
    relation = meaning(relation_token, _RELATIONS, "a comparison")
    if attribute == "setting" and is_word(value_tokens[0]):
        attribute = "status"
    _check_test(reading, label=label, row=row, attribute=attribute, relation=relation)
    value: LinkStatus | float
    if attribute in ("time", "clocktime"):
        value = read_seconds(reading, value_tokens, in_control=True)
    elif len(value_tokens) > 1:
        raise BadLine(f'"{relation_token} {" ".join(value_tokens)}" has a word too many. Write: {_CONDITION_FORM}.')
    elif attribute == "status":
        value = meaning(value_tokens[0], ANY_STATUS, "a status")
    else:
        value = reading.number(value_tokens[0], "the value") * _attribute_size(reading, attribute, row)
    return Condition(join=join, subject=subject, label=label, attribute=attribute, relation=relation, value=value)


def _check_test(reading: Reading, *, label: str, row: Row, attribute: str, relation: str) -> None:
    """Warns of a condition that is never true. EPANET refuses the first two kinds, but a steady state can go on."""
    never_true = "It counts as never true, and a run over time has no answer until it is mended."
    if attribute == "power":
        message = f"EPANET cannot test the POWER of {label}, though its manual lists it. Test its FLOW or STATUS."
        reading.log.warn("never_true", f"{message} {never_true}", label)
    tests_filling = attribute in ("filltime", "draintime")
    if tests_filling and row["table"] == "junctions":
        message = f"{label} is a junction, which has no {attribute.upper()}. Name a tank."
        reading.log.warn("never_true", f"{message} {never_true}", label)
    if tests_filling and row["table"] == "reservoirs":
        reading.log.warn("never_true", f"a reservoir has no {attribute.upper()}, so this is never true.", label)
    if attribute == "status" and relation not in ("=", "<>"):
        reading.log.warn(
            "never_true", "a status is neither above nor below, so this is never true. Use IS or NOT.", label
        )


def _attribute_size(reading: Reading, attribute: str, row: Row) -> float:
    """Table units per file unit."""
    if attribute in ("filltime", "draintime"):
        return HOUR
    if attribute == "setting":
        return reading.setting_size(row)
    return reading.units.size(ATTRIBUTE_KINDS.get(attribute, ""))
