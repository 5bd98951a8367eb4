"""Reads [ENERGY]."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.choices import Choice
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.curve_sections import use_curve
from wdnkit.formats.inp.keywords import BadLine, keyword, need, starts_with


class _Scope(Choice):
    """The first word of a line."""

    GLOBAL = "GLOB"
    PUMP = "PUMP"
    DEMAND_CHARGE = "DEMAN"


class _Setting(Choice):
    """The word before the value."""

    PRICE = "PRICE"
    PATTERN = "PATT"
    EFFICIENCY = "EFFI"


def read_energy(reading: Reading) -> None:
    reading.each("ENERGY", _read_line)


def _read_line(reading: Reading, tokens: list[str], _comment: str) -> None:
    if _names_nothing(tokens):
        reading.log.info("stale_reference", f'"{" ".join(tokens)}" names no pattern or curve, and was left out.')
        return
    need(tokens, 3, "GLOBAL PRICE value, or PUMP label PRICE value")
    draft = reading.draft
    scope = keyword(tokens[0], _Scope, "an energy keyword")
    if scope is _Scope.DEMAND_CHARGE:
        draft.energy = replace(draft.energy, demand_charge=_amount(reading, tokens[-1], "demand charge"))
        return
    setting = keyword(tokens[-2], _Setting, "an energy setting")
    if scope is _Scope.PUMP:
        _read_pump_setting(reading, setting, pump=tokens[1], token=tokens[-1])
    else:
        _read_global_setting(reading, setting, tokens[-1])


def _names_nothing(tokens: list[str]) -> bool:
    """Whether the line stops where the label of a pattern or a curve should follow."""
    if len(tokens) == 2:
        return starts_with(tokens, "GLOB PATT")
    is_for_pump = len(tokens) == 3 and starts_with(tokens, "PUMP")
    return is_for_pump and tokens[2].upper().startswith((_Setting.PATTERN, _Setting.EFFICIENCY))


def _read_global_setting(reading: Reading, setting: _Setting, token: str) -> None:
    draft = reading.draft
    if setting is _Setting.PRICE:
        draft.energy = replace(draft.energy, price=_amount(reading, token, "price"))
    elif setting is _Setting.PATTERN:
        draft.energy = replace(draft.energy, price_pattern=reading.find(token, draft.patterns, "pattern"))
    else:
        draft.energy = replace(draft.energy, efficiency=_amount(reading, token, "efficiency", may_be_zero=False))


def _read_pump_setting(reading: Reading, setting: _Setting, *, pump: str, token: str) -> None:
    value: str | float
    if setting is _Setting.PRICE:
        column = "energy_price"
        value = _amount(reading, token, "price")
    elif setting is _Setting.PATTERN:
        column = "price_pattern"
        value = reading.find(token, reading.draft.patterns, "pattern")
    else:
        column = "efficiency_curve"
        value = use_curve(reading, token, "efficiency")
    pumps = reading.draft.rows["pumps"]
    label = reading.find(pump, pumps, "pump")
    pumps[label][column] = value


def _amount(reading: Reading, token: str, name: str, *, may_be_zero: bool = True) -> float:
    value = reading.number(token, f"the {name}")
    if value < 0 or (value == 0 and not may_be_zero):
        raise BadLine(f"the {name} {token} must be {'zero or more' if may_be_zero else 'above zero'}.")
    return value
