"""Reads the values of the rules on storage, pumps, water age and outages, which may be written in several ways."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from wdnkit.analysis.rules.limits import RULES, SUPPLY_RULES, Limit, Rule
from wdnkit.choices import ScenarioKind
from wdnkit.errors import InputError
from wdnkit.units import Quantity, is_unit, split_quantity

_HOW_TO_WRITE = {
    Rule.TANK_RECOVERY: 'Write true, or how far a tank may fall, like "0.5 m" or "10 %" of its range.',
    Rule.FIRE_STORAGE: 'Write true, a duration like "2 h", or a volume like "500 m3".',
    Rule.MAX_WATER_AGE: 'Write it like "72 h" or "3 d".',
    Rule.OUTAGE: 'Write true, or the demand that may be lost, like "5 L/s" or "2 %".',
}
_SHARE_MEANS = {Rule.TANK_RECOVERY: "how far a tank may fall", Rule.OUTAGE: "the demand that may be lost"}
# From here on, a share is more likely meant as what must remain.
_DOUBTFUL_SHARE = 0.7


def supply_value(rule: Rule, text: str | None) -> Quantity | None:
    """None where the rule is only switched on."""
    how_to_write = _HOW_TO_WRITE[rule]
    if not text:
        if rule is Rule.MAX_WATER_AGE:
            raise InputError(f"it needs a value. {how_to_write}")
        return None
    kind = _kind_of(text, SUPPLY_RULES[rule])
    if kind is None:
        raise InputError(f'"{text}" is not a limit on {rule}. {how_to_write}')
    quantity = Quantity.parse(text, kind)
    if quantity.number < 0:
        raise InputError(f'"{quantity}" is negative. A limit is zero or more.')
    if kind == "share" and quantity.si() >= 1:
        raise InputError(f'the limit is {_SHARE_MEANS[rule]}, so "{quantity}" could never be broken. {how_to_write}')
    return quantity


def _kind_of(text: str, kinds: Sequence[str]) -> str | None:
    if not any(character.isdigit() for character in text):
        return None
    number, unit = split_quantity(text, kinds[0])
    if number == 0 and not unit:
        return kinds[0]
    return next((kind for kind in kinds if is_unit(unit, kind)), None)


def supply_doubts(limit: Limit) -> Iterator[str]:
    share = limit.share_or_time
    if share and share.kind == "share" and share.si() >= _DOUBTFUL_SHARE:
        yield f"{share} is taken as {_SHARE_MEANS[limit.rule]}, not as what must remain. If that is meant, lower it."


def require_usable_scenarios(rule: Rule, names: Sequence[str]) -> None:
    if rule is Rule.OUTAGE and names:
        raise InputError("this rule takes no scenarios. Choose one with scenario under [outages].")
    if RULES[rule].scenarios != (ScenarioKind.EXTENDED,):
        return
    for name in names:
        if ScenarioKind.parse(name, "a built-in scenario") not in (ScenarioKind.EXTENDED, ScenarioKind.FIRE):
            raise InputError(f'this rule needs a run over time, and {name} is one moment. Use "extended".')
