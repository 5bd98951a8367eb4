"""One table of records, whatever file it came from, and how to read its cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.output import from_text
from wdnkit.formats.tables.headers import Heading
from wdnkit.network.log import Log

_NOTHING = {"", "<none>", "(n/a)", "n/a", "#n/a", "na", "nan", "null", "none", "-", "--", "—"}
_YES = {"true", "yes", "y", "1", "x", "verdadero", "verdadeiro", "vrai", "wahr", "sí", "sim"}
_NO = {"false", "no", "n", "0", "falso", "faux", "falsch", "não"}
_WITH_UNIT = re.compile(r"(.*?[\d.,])\s*([^\d\s.,eE+-].*)")


@dataclass
class Table:
    """`name` is the file's or the sheet's. Each row is its line number and its cells."""

    file: str
    name: str
    title: str
    headings: list[Heading]
    rows: list[tuple[int, list[Any]]]
    style: NumberStyle = field(default_factory=NumberStyle)
    columns: dict[str, int] = field(init=False)
    used: set[str] = field(default_factory=set)
    sizes: dict[tuple[str, str], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.columns = {one.meaning: at for at, one in reversed(list(enumerate(self.headings))) if one.meaning}

    def has(self, *meanings: str) -> bool:
        return any(meaning in self.columns for meaning in meanings)

    def unit(self, meaning: str) -> str:
        return self.headings[self.columns[meaning]].unit if meaning in self.columns else ""

    def records(self, log: Log, assumed: units.Display | None = None) -> Iterator[Record]:
        """A column without a unit takes the one that `assumed` shows, with a notice, or is an error."""
        for line, cells in self.rows:
            log.place = (self.file, line)
            yield Record(self, cells, log, assumed)


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else from_text(str(cell).strip())


@dataclass
class Record:
    table: Table
    cells: list[Any]
    log: Log
    assumed: units.Display | None

    def _cell(self, meaning: str) -> Any:
        at = self.table.columns.get(meaning, len(self.cells))
        self.table.used.add(meaning)
        return self.cells[at] if at < len(self.cells) else None

    def text(self, *meanings: str) -> str:
        """The first of these cells that says something. "NA" is a label like any other."""
        texts = (cell_text(self._cell(meaning)) for meaning in meanings)
        return next((text for text in list(texts) if text not in ("", "<None>", "(N/A)")), "")

    def flag(self, meaning: str, default: bool = False) -> bool:
        word = self.text(meaning).casefold()
        if word not in _YES | _NO | _NOTHING:
            self.complain(meaning, f'"{word}" is neither true nor false')
        return word in _YES or (default and word not in _NO)

    def complain(self, meaning: str, problem: str) -> None:
        heading = self.table.headings[self.table.columns[meaning]].text
        self.log.error("bad_value", f'in the column "{heading}", {problem}.')

    def number(self, meaning: str, kind: str = "") -> float | None:
        """In table units if a kind is given. None for an empty cell; NaN, once logged, for a bad one."""
        cell, unit = self._cell(meaning), ""
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            text = cell_text(cell)
            if text.casefold() in _NOTHING:
                return None
            typed = _WITH_UNIT.fullmatch(text) if kind else None
            text, unit = typed.groups() if typed and units.is_unit(typed.group(2), kind) else (text, "")
            try:
                cell = self.table.style.read(text)
            except ValueError as why:
                self.complain(meaning, f'"{text}" {why}')
                return math.nan
        if not abs(cell) < 1e15:
            self.complain(meaning, "the number is too large")
            return math.nan
        if not kind:
            return float(cell)
        return float(f"{cell * (self._size(unit, kind) if unit else self._column_size(meaning, kind)):.14g}")

    def _size(self, unit: str, kind: str) -> float:
        return units.table_value(f"1 {unit}", kind, self.assumed.specific_gravity if self.assumed else 1.0)

    def _column_size(self, meaning: str, kind: str) -> float:
        table = self.table
        if (meaning, kind) not in table.sizes:
            heading = table.headings[table.columns[meaning]]
            unit = heading.unit or (self.assumed.unit(kind) if self.assumed else "")
            try:
                if not unit:
                    raise InputError(f'there is no unit. Write it like "{heading.text} ({units.SI.unit(kind)})".')
                table.sizes[meaning, kind] = self._size(unit, kind)
            except InputError as error:
                self.complain(meaning, str(error).rstrip("."))
                table.sizes[meaning, kind] = math.nan
            if unit and not heading.unit:
                self.log.warn("assumed_units", f'the column "{heading.text}" names no unit, and was read in {unit}.')
        return table.sizes[meaning, kind]
