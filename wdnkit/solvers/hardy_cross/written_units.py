"""Finds the units that a problem file is written in, and reads its flows and heads in them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.formats.toml import Document
from wdnkit.solvers.hardy_cross.own_units import OwnUnits, Unit
from wdnkit.solvers.hardy_cross.problem_keys import ProblemKeys

_PER_CENT_SPELLINGS = ("%", "percent", "per cent")
# A relative flow is held as that many L/s, so that tables and JSON show the number as it is written.
_PER_CENT = Unit("%", units.LITRE)
_NO_FLOW_UNIT = Unit("", units.LITRE)
_NO_HEAD_UNIT = Unit("", 1.0)
_METRE = Unit("m", 1.0)
_FOOT = Unit("ft", units.FOOT)
_LITRE_A_SECOND = Unit("L/s", units.LITRE)
_CUBIC_METRE_A_SECOND = Unit("m3/s", 1.0)
_CUBIC_FOOT_A_SECOND = Unit("cfs", units.FOOT**3)
_HOW_TO_WRITE_K_UNITS = 'Give a unit of head and a unit of flow, like ["ft", "cfs"] or ["m", "L/s"].'


class _KUnits(NamedTuple):
    head: Unit
    flow: Unit


class WrittenUnits:
    """A number with no unit is taken only where the file leaves no doubt of what it means."""

    def __init__(self, document: Document, keys: ProblemKeys) -> None:
        with document.at("k_units"):
            stated = _stated_k_units(keys.k_units)
        flow_texts = [*keys.demands.values(), *(pipe.guess for pipe in keys.pipes if pipe.guess)]
        pump_texts = [text for pipe in keys.pipes for text in pipe.pump_texts]
        head_texts = [*keys.heads.values(), *keys.elevations.values(), *pump_texts]
        flow_names = _unit_names(flow_texts)
        head_names = _unit_names(head_texts)
        flows = [_flow_unit(name) for name in [*flow_names, *_unit_names(pump_texts)] if is_flow_unit(name)]
        heads = [Unit.of(name, "length") for name in head_names if units.is_unit(name, "length")]
        sizes = _unit_names(text for pipe in keys.pipes for text in (pipe.length, pipe.diameter) if text)
        lengths = [*head_names, *_unit_names(keys.pressures.values()), *sizes]
        has_bare_numbers = "" in flow_names or ("" in head_names and not any(lengths))

        flow = _main_flow_unit(flows, stated, lengths, has_bare_numbers=has_bare_numbers)
        is_relative = flow in (_PER_CENT, _NO_FLOW_UNIT)
        head = _main_head_unit(stated, lengths, flow, is_relative=is_relative)
        if stated and is_relative != (stated.flow == _PER_CENT):
            with document.at("k_units"):
                raise InputError(f"K is for {stated.flow.name}, but the flows are in {flow.name}. Use one for both.")
        k = stated or _unstated_k_units(keys, head, flow, is_relative=is_relative)
        self.own = OwnUnits(flow.name, flow.size, head.name, head.size, k.flow.size, k.head.size, is_relative)
        self.k_words = f"{k.head.name} and {k.flow.name}"

        only_k_flows = stated is not None and all(unit.size == k.flow.size for unit in flows)
        only_k_heads = stated is not None and all(unit.size == k.head.size for unit in heads)
        self._takes_bare_flows = is_relative or only_k_flows
        self._takes_bare_heads = head == _NO_HEAD_UNIT or only_k_heads

    def flow(self, text: str) -> float:
        """In m3/s."""
        number, name = units.split_quantity(text, "flow")
        in_per_cent = is_per_cent(name)
        if (not name and self._takes_bare_flows) or (in_per_cent and self.own.is_relative):
            return number * self.own.flow_m3s
        if in_per_cent or (self.own.is_relative and units.is_unit(name, "flow")):
            others = f"in {self.own.flow}" if self.own.flow else "with no unit"
            raise InputError(f'"{text}" cannot stand beside flows {others}. Write all flows in one way.')
        return units.quantity(text, "flow")

    def head(self, text: str) -> float:
        """In m."""
        number, name = units.split_quantity(text, "head")
        if not name and self._takes_bare_heads:
            return number * self.own.length_m
        return units.quantity(text, "head")

    def head_or_pressure(self, text: str) -> float:
        """In m. A pump's head and a loop's error may be written either way."""
        if units.is_unit(unit_name(text), "pressure"):
            return units.quantity(text, "pressure")
        return self.head(text)


def unit_name(text: str) -> str:
    """Empty for a bare number."""
    _, name = units.split_quantity(text, "flow")  # the kind only words the refusal
    return name


def is_head_unit(name: str) -> bool:
    return units.is_unit(name, "length") or units.is_unit(name, "pressure")


def _unit_names(texts: Iterable[str]) -> list[str]:
    """Without a bare zero, which fits any unit, or a faulty text, which is refused later with its place."""
    names = []
    for text in texts:
        try:
            number, name = units.split_quantity(text, "flow")
        except InputError:
            continue
        if name or number:
            names.append(name)
    return names


def is_per_cent(name: str) -> bool:
    return name.casefold() in _PER_CENT_SPELLINGS


def is_flow_unit(name: str) -> bool:
    return is_per_cent(name) or units.is_unit(name, "flow")


def _flow_unit(name: str) -> Unit:
    return _PER_CENT if is_per_cent(name) else Unit.of(name, "flow")


def _stated_k_units(names: list[str] | None) -> _KUnits | None:
    """The two may come in either order."""
    if names is None:
        return None
    for name in names:
        if not is_head_unit(name) and not is_flow_unit(name):
            raise InputError(f'"{name}" is no unit of head or of flow. {_HOW_TO_WRITE_K_UNITS}')
    heads = [name for name in names if is_head_unit(name)]
    flows = [name for name in names if is_flow_unit(name)]
    if len(heads) != 1 or len(flows) != 1:
        raise InputError(f"it needs two units. {_HOW_TO_WRITE_K_UNITS}")
    kind = "length" if units.is_unit(heads[0], "length") else "pressure"
    return _KUnits(Unit.of(heads[0], kind), _flow_unit(flows[0]))


def _unstated_k_units(keys: ProblemKeys, head: Unit, flow: Unit, *, is_relative: bool) -> _KUnits:
    """A k in the file is SI. One that is worked out from a pipe's size is shown as the problem's book would have it."""
    if is_relative:
        return _KUnits(head, flow)
    if head == _FOOT and all(pipe.k is None for pipe in keys.pipes):
        return _KUnits(_FOOT, _CUBIC_FOOT_A_SECOND)
    return _KUnits(_METRE, _CUBIC_METRE_A_SECOND)


def _main_flow_unit(flows: list[Unit], stated: _KUnits | None, lengths: list[str], *, has_bare_numbers: bool) -> Unit:
    """The one most used. A problem with no flows, such as one of reservoirs alone, gets the one that goes with it."""
    if flows:
        ((most_used, _),) = Counter(flows).most_common(1)
        return most_used
    if stated:
        return stated.flow
    if has_bare_numbers:
        return _NO_FLOW_UNIT
    return _CUBIC_FOOT_A_SECOND if _are_mostly_us(lengths) else _LITRE_A_SECOND


def _main_head_unit(stated: _KUnits | None, lengths: list[str], flow: Unit, *, is_relative: bool) -> Unit:
    """That of K, or else feet or metres as the file has its heads and its pipes."""
    if stated:
        return stated.head
    if any(lengths):
        return _FOOT if _are_mostly_us(lengths) else _METRE
    if is_relative:
        return _NO_HEAD_UNIT
    return _FOOT if units.is_us_unit(flow.name) else _METRE


def _are_mostly_us(names: list[str]) -> bool:
    written = [name for name in names if name]
    us = [name for name in written if units.is_us_unit(name)]
    return len(us) > len(written) - len(us)
