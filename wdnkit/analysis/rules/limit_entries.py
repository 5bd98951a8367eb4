"""Reads the [limits] of a pack or a study, on top of the limits already in force."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wdnkit.analysis.rules.limits import (
    ANY_DIAMETER_MM,
    FIXED_RULES,
    MODEL,
    PIPE_RULES,
    RULES,
    SUPPLY_RULES,
    Limit,
    Rule,
)
from wdnkit.analysis.rules.pack_keys import LimitTable, entries_of, key_notice
from wdnkit.analysis.rules.supply_entries import require_usable_scenarios, supply_doubts, supply_value
from wdnkit.choices import ScenarioKind, Severity
from wdnkit.errors import InputError, Notice, listing, suggest
from wdnkit.formats.toml import Document
from wdnkit.units import Quantity

# The sizes that the two length rules are about, unless a limit names its own.
_USUAL_DIAMETERS_MM = {Rule.SMALL_PIPE_LENGTH: (0.0, 110.0), Rule.CROSS_MAIN_SPACING: (150.0, 200.0)}


class Credit(NamedTuple):
    """The pack or study that is being read, and the source that it quotes."""

    pack: str
    source: str


def read_limits(
    inherited: Sequence[Limit], document: Document, written: Mapping[str, object], credit: Credit
) -> tuple[tuple[Limit, ...], list[Notice]]:
    """All limits after this file's, and notices on the keys that do not mean what they seem to."""
    limits = list(inherited)
    layer = max((limit.layer for limit in inherited), default=0) + 1
    notices: list[Notice] = []
    mistakes: list[Notice] = []
    for name, entries in written.items():
        try:
            with document.at("limits", name):
                rule = _settable_rule(name)
                reading = _RuleEntries(rule, [limit for limit in inherited if limit.rule is rule], credit, layer)
                reading.read(entries, document)
        except InputError as error:
            mistakes += error.notices
            continue
        if reading.drops_inherited:
            limits = [limit for limit in limits if limit.rule is not rule]
        limits += reading.limits
        notices += [key_notice(document, ("limits", name), doubt) for doubt in dict.fromkeys(reading.doubts)]
    if mistakes:
        raise InputError(mistakes)
    return tuple(limits), notices


def _settable_rule(name: str) -> Rule:
    settable = [rule for rule in Rule if rule not in FIXED_RULES]
    if name in settable:
        return Rule(name)
    hint = " That one always applies." if name in FIXED_RULES else suggest(name, settable)
    raise InputError(f'"{name}" is not a rule that takes a limit.{hint} The rules are: {", ".join(settable)}.')


class _RuleEntries:
    """What one file says about one rule.

    A limit with no condition drops those inherited. One with a condition leaves them in force where it is not met.
    """

    def __init__(self, rule: Rule, inherited: list[Limit], credit: Credit, layer: int) -> None:
        self._rule = rule
        self._inherited = inherited
        self._main_limits = _main_limits(inherited)
        self._credit = credit
        self._layer = layer
        self.limits: list[Limit] = []
        self.doubts: list[str] = []
        self.drops_inherited = False

    def read(self, written: object, document: Document) -> None:
        """A limit may be written as a table, a bare value, true, false, or a list of those."""
        entries = entries_of(written)
        if not entries:
            self.doubts.append("an empty list turns the rule off. If that is meant, write false.")
            entries = [False]
        for keys in entries:
            if keys is False:
                self.drops_inherited = True
            else:
                self._add(document.read(LimitTable, _as_table(keys), ("limits", self._rule.value)))
        if self.drops_inherited and False not in entries:
            self.doubts += self._local_limits_dropped()

    def _add(self, written: LimitTable) -> None:
        self.doubts += _doubts_about_keys(self._rule, written)
        entry = written if self._rule in PIPE_RULES else written.without_pipe_keys()
        limit = self._limit(entry)
        self.doubts += _doubts_about_severity(limit, entry)
        self.doubts += supply_doubts(limit)
        if self._keeps_values(entry):
            self.limits += [_with_value_of(main, limit, entry) for main in self._main_limits]
        else:
            self.limits.append(limit)
        # Conditions on the inherited limit itself, with nothing else changed, can only be meant to narrow it.
        only_narrows = bool(self._inherited) and not (entry.value or entry.severity or entry.in_fire)
        only_narrows &= self._rule is not Rule.MATERIAL_DIAMETER
        if not limit.is_local and entry.populations().has_people and (only_narrows or not entry.has_condition):
            self.drops_inherited = True

    def _keeps_values(self, entry: LimitTable) -> bool:
        """A supply rule that has a meaning without a value has that meaning under every pack."""
        if self._rule in SUPPLY_RULES and self._rule is not Rule.MAX_WATER_AGE:
            return False
        return _takes_a_value(self._rule) and bool(self._main_limits) and not entry.value

    def _limit(self, entry: LimitTable) -> Limit:
        """What the entry leaves unsaid comes from the limits that it replaces, or else from the rule."""
        rule = self._rule
        written = self._quantity(entry)
        is_in_findings_unit = written is not None and written.kind == RULES[rule].kind
        require_usable_scenarios(rule, entry.scenarios or [])
        if rule is Rule.MATERIAL_DIAMETER and not (entry.material and entry.diameters):
            raise InputError('it needs a material and its diameters, like diameters = ["200 mm", "700 mm"].')
        if entry.scenarios and MODEL in RULES[rule].scenarios:
            raise InputError("this rule applies to the model, so it takes no scenarios.")

        defaults = self._main_limits[0] if self._main_limits else RULES[rule]
        severity = defaults.severity
        if rule in SUPPLY_RULES:  # a pack only warns of these, and whoever sets one again means it to count
            severity = RULES[rule].severity
        in_fire = defaults.in_fire
        if entry.severity:  # a severity that is written holds in a fire too
            severity = Severity(entry.severity)
            in_fire = None
        if entry.in_fire:
            in_fire = Severity(entry.in_fire)

        return Limit(
            rule=rule,
            quantity=written if is_in_findings_unit else None,
            severity=severity,
            scenarios=self._scenarios(entry),
            pack=self._credit.pack,
            source=entry.citation(self._credit.source),
            in_fire=in_fire,
            zone=entry.zone,
            tag=entry.tag,
            populations=entry.populations(),
            fire_protection=entry.fire_protection,
            diameters_mm=_diameters_mm(rule, entry),
            dead_ended=entry.dead_ended,
            material=entry.material,
            layer=self._layer,
            share_or_time=None if is_in_findings_unit else written,
            everywhere=self._is_everywhere(entry),
        )

    def _is_everywhere(self, entry: LimitTable) -> bool:
        if entry.everywhere is None:
            return any(limit.everywhere for limit in self._main_limits)
        if self._rule is not Rule.FIRE_PRESSURE:
            raise InputError("only fire_pressure takes everywhere. Remove it.")
        return entry.everywhere

    def _quantity(self, entry: LimitTable) -> Quantity | None:
        rule = self._rule
        if not _takes_a_value(rule):
            return None
        if self._keeps_values(entry):
            return self._main_limits[0].written
        if rule in SUPPLY_RULES:
            return supply_value(rule, entry.value)
        if not entry.value:
            raise InputError("it needs a value.")
        quantity = Quantity.parse(entry.value, RULES[rule].kind)
        if quantity.number < 0:
            raise InputError(f'"{quantity}" is negative. A limit is zero or more.')
        return quantity

    def _scenarios(self, entry: LimitTable) -> tuple[str, ...]:
        if entry.scenarios:
            return tuple(ScenarioKind.parse(name, "a built-in scenario") for name in entry.scenarios)
        inherited = dict.fromkeys(kind for limit in self._main_limits for kind in limit.scenarios)
        return tuple(inherited) or RULES[self._rule].scenarios

    def _local_limits_dropped(self) -> list[str]:
        kept = {limit.place for limit in self.limits}
        places = [limit.place for limit in self._inherited if limit.is_local and limit.place not in kept]
        if not places:
            return []
        return [f"this also replaces the pack's limits for {listing(places)}. To keep them, list them here."]


def _takes_a_value(rule: Rule) -> bool:
    return bool(SUPPLY_RULES.get(rule, RULES[rule].kind))


def _main_limits(limits: Sequence[Limit]) -> list[Limit]:
    """The general limits of the worst severity among them."""
    general = [limit for limit in limits if not limit.is_local]
    return [limit for limit in general if not any(limit.is_milder_than(other) for other in general)]


def _as_table(entry: object) -> object:
    if entry is True:
        return {}
    if isinstance(entry, dict):
        return entry
    return {"value": entry}


def _with_value_of(main: Limit, limit: Limit, entry: LimitTable) -> Limit:
    """An inherited value goes with its own conditions, such as a size of town, unless the entry gives others."""
    return replace(
        limit,
        quantity=main.quantity,
        share_or_time=main.share_or_time,
        scenarios=limit.scenarios if entry.scenarios else main.scenarios,
        populations=limit.populations.shared_with(main.populations),
        fire_protection=main.fire_protection if entry.fire_protection is None else entry.fire_protection,
        diameters_mm=limit.diameters_mm if entry.diameters else main.diameters_mm,
        dead_ended=main.dead_ended if entry.dead_ended is None else entry.dead_ended,
        material=entry.material or main.material,
    )


def _diameters_mm(rule: Rule, entry: LimitTable) -> tuple[float, float]:
    if not entry.diameters:
        return _USUAL_DIAMETERS_MM.get(rule, ANY_DIAMETER_MM)
    first_mm, second_mm = _written_mm(entry.diameters)
    return min(first_mm, second_mm), max(first_mm, second_mm)


def _written_mm(diameters: tuple[str, str]) -> list[float]:
    return [Quantity.parse(text, "diameter").table_value() for text in diameters]


def _doubts_about_keys(rule: Rule, entry: LimitTable) -> Iterator[str]:
    if entry.value and not _takes_a_value(rule):
        yield "this rule takes no value, so the value is not used. Remove it."
    if entry.value == "":
        yield "the value is empty, so it is not used. Give one, or remove the key."
    if entry.scenarios == []:
        yield "the list of scenarios is empty, so it is not used. To turn the rule off, write false."
    yield from entry.doubts()
    if rule not in PIPE_RULES:
        for key in entry.pipe_keys():
            yield f"{key} selects pipes, and this rule is not on pipes, so it is not used. Use a zone or a tag."
    elif entry.diameters:
        first_mm, second_mm = _written_mm(entry.diameters)
        if first_mm > second_mm:
            yield f"the diameters are taken as {entry.diameters[1]} to {entry.diameters[0]}. Put the smaller first."


def _doubts_about_severity(limit: Limit, entry: LimitTable) -> Iterator[str]:
    if not entry.in_fire:
        return
    if MODEL in limit.scenarios:
        yield "this rule applies to the model, so in_fire is not used. Use severity."
    elif ScenarioKind.FIRE not in limit.scenarios:
        remedy = "Set fire_pressure." if limit.rule is Rule.MIN_PRESSURE else 'Add "fire" to its scenarios.'
        yield f"this limit does not apply in a fire, so in_fire is not used. {remedy}"
    elif set(limit.scenarios) == {ScenarioKind.FIRE} and entry.severity not in (None, entry.in_fire):
        yield "this limit applies only in a fire, so in_fire decides and severity is not used. Remove one."
