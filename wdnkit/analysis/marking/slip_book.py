"""Collects a sheet's slips, each once."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable

from wdnkit.analysis.marking.directed_sheet import Block, Line
from wdnkit.analysis.marking.marks import SheetSlip, SlipKind
from wdnkit.analysis.marking.rounded import Rounded
from wdnkit.analysis.marking.sheet_units import unit_mix_up
from wdnkit.analysis.marking.sheet_working import Entry
from wdnkit.errors import count
from wdnkit.units import figure

_DIGITS = 4
_SAME_RATIO = 0.02
_FEWEST_OF_A_HABIT = 3  # pipes
_MOST = 0.7
_OF_ONE_CELL = (SlipKind.ARITHMETIC, SlipKind.COPYING)


def shown(value: float) -> str:
    return figure(value, _DIGITS)


class SlipBook:
    """`pipe_count` is how many pipes the sheet works on."""

    def __init__(self, pipe_count: int) -> None:
        self._pipe_count = pipe_count
        self._columns: dict[Hashable, tuple[SlipKind, str]] = {}  # of the slips in one pipe's cell
        self._slips: dict[Hashable, tuple[tuple[int, int, int], SheetSlip]] = {}
        self._times: Counter[Hashable] = Counter()

    def add(
        self,
        kind: SlipKind,
        block: Block,
        line: Line | None,
        entry: Entry,
        *,
        what: str,
        right: float,
        why: str,
        is_carrying: bool = False,
    ) -> None:
        """`what` names the cell, like "h of AB". Carrying a correction on comes after all of a trial's working."""
        # A wrong habit is one slip, however often it shows.
        key: Hashable = kind
        if kind in _OF_ONE_CELL:
            column = what.partition(" of ")[0]
            key = (kind, column, line.link) if line else (kind, what, block)
            if line:
                self._columns[key] = (kind, column)
        self._times[key] += 1
        message = f"{what} is {shown(entry.value)}, and should be {shown(right)}. {why}"
        pipe = line.row.label if line else None
        slip = SheetSlip(
            kind, entry.sheet, entry.cell, block.trial, block.source.loop, pipe, entry.value, right, message
        )
        if math.isnan(right):
            slip = slip._replace(message=why)
        self._slips.setdefault(key, ((block.trial, is_carrying, len(self._slips)), slip))

    def has(self, kind: SlipKind) -> bool:
        return kind in self._slips

    def in_order(self) -> tuple[SheetSlip, ...]:
        """A column that is wrong for most of the pipes shows one wrong formula, and is one slip."""
        pipes_wrong = Counter(self._columns.values())
        firsts: dict[Hashable, SheetSlip] = {}
        times: Counter[Hashable] = Counter()
        for key, (_, slip) in sorted(self._slips.items(), key=lambda item: item[1][0]):
            column = self._columns.get(key)
            is_habit = column is not None and pipes_wrong[column] >= max(_FEWEST_OF_A_HABIT, _MOST * self._pipe_count)
            habit = column if is_habit else key
            firsts.setdefault(habit, slip)
            times[habit] += self._times[key]
        slips = []
        for habit, slip in firsts.items():
            if again := times[habit] - 1:
                slip = slip._replace(message=f"{slip.message} The same slip comes {count(again, 'more time')}.")
            slips.append(slip)
        return tuple(slips)


def by_ratio(written: Rounded, right: Rounded, formula: str, exponent: float | None = None) -> tuple[SlipKind, str]:
    """The likely slip in a number whose size is wrong. `formula` says how it is worked out."""
    ratio = abs(written.value / right.value) if right.value else math.inf
    if mix_up := unit_mix_up(ratio, exponent):
        return SlipKind.UNIT, f"{formula} This looks like {mix_up}."
    if exponent and ratio == 0:
        return SlipKind.UNIT, f"{formula} A result so near zero often comes of a diameter in the wrong unit."
    places = round(math.log10(ratio)) if 0 < ratio < math.inf else 0
    if places and abs(ratio / 10**places - 1) < _SAME_RATIO:
        return SlipKind.ARITHMETIC, f"{formula} The decimal point is {count(abs(places), 'place')} out."
    return SlipKind.ARITHMETIC, formula
