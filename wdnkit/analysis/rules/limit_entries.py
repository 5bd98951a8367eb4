"""Reads the [limits] of a pack or a study, on top of the limits already in force."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wdnkit.analysis.rules.limits import ANY_DIAMETER_MM, FIXED_RULES, MODEL, PIPE_RULES, RULES, Limit, Rule
from wdnkit.analysis.rules.pack_keys import LimitTable, entries_of
from wdnkit.choices import ScenarioKind, Severity
from wdnkit.errors import InputError, Notice, suggest
from wdnkit.formats.toml import Document
from wdnkit.units import Quantity

# The sizes that the two length rules are about, unless a limit names its own.
_USUAL_DIAMETERS_MM = {Rule.SMALL_PIPE_LENGTH: (0.0, 110.0), Rule.CROSS_MAIN_SPACING: (150.0, 200.0)}


def read_limits(
    inherited: Sequence[Limit], document: Document, written: Mapping[str, object], pack: str, source: str
) -> tuple[Limit, ...]:
    """A general limit replaces those inherited on its rule, a local one adds to them, and false removes them."""
    limits = list(inherited)
    mistakes: list[Notice] = []
    for name, entries in written.items():
        try:
            with document.at("limits", name):
                rule = _settable_rule(name)
                replaced = _main_limit(limits, rule)
                new = []
                for keys in _as_tables(entries):
                    entry = document.read(LimitTable, keys, ("limits", name))
                    new.append(_limit(rule, entry, replaced, pack, source))
        except InputError as error:
            mistakes += error.notices
            continue
        only_adds = bool(new) and all(limit.is_local for limit in new)
        if not only_adds:
            limits = [limit for limit in limits if limit.rule is not rule]
        limits += new
    if mistakes:
        raise InputError(mistakes)
    return tuple(limits)


def _settable_rule(name: str) -> Rule:
    settable = [rule for rule in Rule if rule not in FIXED_RULES]
    if name in settable:
        return Rule(name)
    hint = " That one always applies." if name in FIXED_RULES else suggest(name, settable)
    raise InputError(f'"{name}" is not a rule that takes a limit.{hint} The rules are: {", ".join(settable)}.')


def _main_limit(limits: Sequence[Limit], rule: Rule) -> Limit | None:
    """Of the general limits on a rule, the first that is an error, or else the first."""
    general = [limit for limit in limits if limit.rule is rule and not limit.is_local]
    errors = [limit for limit in general if limit.severity is Severity.ERROR]
    return next(iter(errors + general), None)


def _as_tables(entries: object) -> list[object]:
    """A limit may be written as a table, a bare value, true, or a list of those. False is none."""
    if entries is False:
        return []
    tables: list[object] = []
    for entry in entries_of(entries):
        if entry is True:
            tables.append({})
        elif isinstance(entry, dict):
            tables.append(entry)
        else:
            tables.append({"value": entry})
    return tables


def _limit(rule: Rule, entry: LimitTable, replaced: Limit | None, pack: str, source: str) -> Limit:
    """What the entry leaves unsaid comes from the limit that it replaces, or else from the rule."""
    quantity = _quantity(rule, entry, replaced)
    if rule is Rule.MATERIAL_DIAMETER and not (entry.material and entry.diameters):
        raise InputError('it needs a material and its diameters, like diameters = ["200 mm", "700 mm"].')
    if entry.scenarios and MODEL in RULES[rule].scenarios:
        raise InputError("this rule applies to the model, so it takes no scenarios.")
    diameters_mm = _diameters_mm(rule, entry)
    if rule not in PIPE_RULES:
        diameters_mm = ANY_DIAMETER_MM
        entry = entry.model_copy(update={"dead_ended": None, "material": ""})

    defaults = replaced or RULES[rule]
    severity = defaults.severity
    in_fire = defaults.in_fire
    if entry.severity:  # a severity that is written holds in a fire too
        severity = Severity(entry.severity)
        in_fire = None
    if entry.in_fire:
        in_fire = Severity(entry.in_fire)
    scenarios = defaults.scenarios
    if entry.scenarios:
        scenarios = tuple(ScenarioKind.parse(name, "a built-in scenario") for name in entry.scenarios)

    return Limit(
        rule=rule,
        quantity=quantity,
        severity=severity,
        scenarios=scenarios,
        pack=pack,
        source=entry.citation(source),
        in_fire=in_fire,
        zone=entry.zone,
        tag=entry.tag,
        populations=entry.populations(),
        fire_protection=entry.fire_protection,
        diameters_mm=diameters_mm,
        dead_ended=entry.dead_ended,
        material=entry.material,
    )


def _quantity(rule: Rule, entry: LimitTable, replaced: Limit | None) -> Quantity | None:
    kind = RULES[rule].kind
    if not kind:
        return None
    if not entry.value:
        if replaced is None:
            raise InputError("it needs a value.")
        return replaced.quantity
    quantity = Quantity.parse(entry.value, kind)
    if quantity.number < 0:
        raise InputError(f'"{quantity}" is negative. A limit is zero or more.')
    return quantity


def _diameters_mm(rule: Rule, entry: LimitTable) -> tuple[float, float]:
    if not entry.diameters:
        return _USUAL_DIAMETERS_MM.get(rule, ANY_DIAMETER_MM)
    smallest = Quantity.parse(entry.diameters[0], "diameter")
    largest = Quantity.parse(entry.diameters[1], "diameter")
    return smallest.table_value(), largest.table_value()
