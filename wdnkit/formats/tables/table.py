"""One table of records, whatever file it came from, and how to read its cells."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from string import ascii_uppercase
from typing import NamedTuple

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.output import from_text
from wdnkit.formats.tables.headers import Heading
from wdnkit.network.log import Log, Place

UNCALCULATED = "a formula with no stored value"


@dataclass(frozen=True)
class FaultyCell:
    """A workbook's cell that holds an error, or is `UNCALCULATED`. Rows and columns count from 0."""

    row: int
    column: int
    error: str

    def __str__(self) -> str:
        return self.error

    @property
    def address(self) -> str:
        """
        >>> FaultyCell(2, 27, "#REF!").address
        'AB3'
        """
        letters = ""
        number = self.column + 1
        while number:
            number, letter = divmod(number - 1, len(ascii_uppercase))
            letters = ascii_uppercase[letter] + letters
        return f"{letters}{self.row + 1}"


Cell = str | float | date | time | timedelta | FaultyCell | None

LARGEST_NUMBER = 1e15  # far beyond any real quantity, and small enough that products do not overflow

# WaterCAD's marks for an empty cell. No other word is taken so, since "NA" is a label like any other.
_NO_TEXT = ("", "<None>", "(N/A)")
_NO_VALUE = {"", "<none>", "(n/a)", "n/a", "na", "nan", "null", "none", "-", "--", "—"}
_YES = {"true", "yes", "y", "1", "x", "verdadero", "verdadeiro", "vrai", "wahr", "sí", "sim"}
_NO = {"false", "no", "n", "0", "falso", "faux", "falsch", "não"}
# A spreadsheet's errors once they are text, in English and as other languages have them: #REF!, #¡VALOR!, #NV.
_ERROR_TEXT = re.compile(r"#(N/A|N/D|N/B|NV|[¡¿]?[^\W\d]+(/0)?[!?])|Err:5\d\d")
# These hold names and remarks, which may be any text at all.
_FREE_TEXT_MEANINGS = {
    *("label", "id", "node", "pipe", "from", "to", "downstream_pipe", "pattern", "curve", "volume_curve"),
    *("category", "tag", "zone", "material", "text"),
}
_NUMBER_WITH_UNIT = re.compile(r"(?P<number>.*?[\d.,])\s*(?P<unit>[^\d\s.,eE+-].*)")


class TableRow(NamedTuple):
    line: int
    cells: list[Cell]


@dataclass
class Table:
    """Columns are asked for by their meaning, as `headers.py` names them."""

    file: str
    name: str  # the file's or the sheet's
    title: str  # the text above the headings
    headings: list[Heading]
    rows: list[TableRow]
    style: NumberStyle = field(default_factory=NumberStyle)
    columns: dict[str, int] = field(init=False)  # the first column with each meaning
    used: set[str] = field(default_factory=set)  # the meanings asked for so far
    sizes: dict[tuple[str, str], float] = field(default_factory=dict)  # a column's unit, by meaning and quantity

    def __post_init__(self) -> None:
        self.columns = {}
        for column, heading in enumerate(self.headings):
            if heading.meaning:
                self.columns.setdefault(heading.meaning, column)

    @property
    def place(self) -> Place:
        """For a notice about the whole table."""
        return (self.file, None)

    def has(self, *meanings: str) -> bool:
        """Whether the table has any of these columns."""
        return any(meaning in self.columns for meaning in meanings)

    def heading(self, meaning: str) -> Heading:
        return self.headings[self.columns[meaning]]

    def unit(self, meaning: str) -> str:
        if meaning not in self.columns:
            return ""
        return self.heading(meaning).unit

    def records(self, log: Log, display: units.Display | None = None) -> Iterator[Record]:
        """Moves the log to each row in turn.

        A column without a unit takes the one that `display` shows, with a notice. With no display it is an error.
        """
        for row in self.rows:
            log.place = (self.file, row.line)
            yield Record(self, row.line, row.cells, log, display)


def cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return f"{cell:.15g}"  # a workbook holds the label 12 as 12.0
    return from_text(str(cell).strip())


def cell_fault(cell: Cell) -> str:
    """What is wrong with a cell that a spreadsheet could not calculate, and the remedy. Empty for any other cell."""
    if isinstance(cell, FaultyCell):
        if cell.error == UNCALCULATED:
            return f"cell {cell.address} is {UNCALCULATED}. Open the workbook in a spreadsheet program, and save it"
        return f'cell {cell.address} holds the error "{cell.error}". Mend its formula, or type the value'
    if isinstance(cell, str) and _ERROR_TEXT.fullmatch(cell.strip()):
        return f'"{cell.strip()}" is a spreadsheet\'s error. Mend its formula, or type the value'
    return ""


@dataclass
class Record:
    """One row. Reading a cell marks its column as used, and logs what is wrong with it."""

    table: Table
    line: int
    cells: list[Cell]
    log: Log
    display: units.Display | None
    faulty: set[str] = field(default_factory=set)  # the meanings whose cells have been reported as faulty

    @property
    def place(self) -> Place:
        return (self.table.file, self.line)

    def text(self, *meanings: str) -> str:
        """The first of these cells that says something. All of the columns count as used."""
        texts = [cell_text(self._cell(meaning)) for meaning in meanings]
        for text in texts:
            if text not in _NO_TEXT:
                return text
        return ""

    def says_anything(self, meaning: str) -> bool:
        """Whether the cell holds more than a blank."""
        return cell_text(self._cell_as_it_is(meaning)).casefold() not in _NO_VALUE

    def says_something(self, meaning: str) -> bool:
        """Whether the cell holds more than a blank, a zero or a no."""
        word = cell_text(self._cell_as_it_is(meaning)).casefold()
        return word not in _NO_VALUE and word not in _NO and bool(word.strip("0.,"))

    def flag(self, meaning: str, default: bool = False) -> bool:
        word = self.text(meaning).casefold()
        if word in _YES:
            return True
        if word in _NO:
            return False
        if word not in _NO_VALUE:
            self.complain(meaning, f'"{word}" is neither true nor false')
        return default

    def number(self, meaning: str, kind: str = "") -> float | None:
        """In table units if a kind of quantity is given. None for an empty cell; NaN, once logged, for a bad one."""
        cell = self._cell(meaning)
        if meaning in self.faulty:
            return math.nan
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return self._in_table_units(cell, "", meaning, kind)

        text = cell_text(cell)
        if text.casefold() in _NO_VALUE:
            return None
        digits, cell_unit = _split_off_unit(text, kind)
        try:
            number = self.table.style.read(digits)
        except ValueError as problem:
            self.complain(meaning, f'"{digits}" {problem}')
            return math.nan
        return self._in_table_units(number, cell_unit, meaning, kind)

    def first_number(self, *meanings: str, kind: str = "") -> float | None:
        """From the first of these cells that is not empty. The columns after it are not read."""
        for meaning in meanings:
            number = self.number(meaning, kind)
            if number is not None:
                return number
        return None

    def complain(self, meaning: str, problem: str | InputError) -> None:
        """Logs an error in one cell."""
        if isinstance(problem, InputError):
            problem = str(problem).rstrip(".")
        if meaning in self.faulty:  # one message is enough
            return
        heading = self.table.heading(meaning)
        self.log.error("bad_value", f'in the column "{heading.text}", {problem}.')

    def _cell(self, meaning: str) -> Cell:
        self.table.used.add(meaning)
        cell = self._cell_as_it_is(meaning)
        fault = cell_fault(cell)
        if not fault or meaning == "description":
            return cell
        if isinstance(cell, FaultyCell) or meaning not in _FREE_TEXT_MEANINGS:
            self.complain(meaning, fault)
            self.faulty.add(meaning)
        elif meaning == "zone":  # a zone decides which limits apply, and nothing else would show a failed look-up
            self.log.warn("error_as_text", f'the zone "{cell}" looks like a spreadsheet\'s error. Check it.')
        return cell

    def _cell_as_it_is(self, meaning: str) -> Cell:
        column = self.table.columns.get(meaning)
        if column is None or column >= len(self.cells):
            return None
        return self.cells[column]

    def _in_table_units(self, number: float, cell_unit: str, meaning: str, kind: str) -> float:
        is_usable = abs(number) < LARGEST_NUMBER  # false for NaN too
        if not is_usable:
            self.complain(meaning, "the number is too large")
            return math.nan
        if not kind:
            return float(number)
        size = self._unit_size(cell_unit, kind) if cell_unit else self._column_unit_size(meaning, kind)
        return float(f"{number * size:.14g}")  # without the conversion's noise, so that 6 in is 152.4 mm

    def _unit_size(self, unit: str, kind: str) -> float:
        assumption = units.case_assumption(unit)
        if assumption and units.is_unit(unit, kind):
            self.log.warn("assumed_units", assumption)
        specific_gravity = self.display.specific_gravity if self.display else 1.0
        return units.table_value(f"1 {unit}", kind, specific_gravity)

    def _column_unit_size(self, meaning: str, kind: str) -> float:
        """Worked out once for a column, so that its notices are given once."""
        sizes = self.table.sizes
        if (meaning, kind) not in sizes:
            sizes[meaning, kind] = self._read_column_unit(meaning, kind)
        return sizes[meaning, kind]

    def _read_column_unit(self, meaning: str, kind: str) -> float:
        heading = self.table.heading(meaning)
        if heading.unit:
            try:
                return self._unit_size(heading.unit, kind)
            except InputError as error:
                self.complain(meaning, error)
                return math.nan
        if self.display is None:
            self.complain(meaning, f'there is no unit. Write it like "{heading.text} ({units.SI.unit(kind)})"')
            return math.nan
        unit = self.display.unit(kind)
        self.log.warn("assumed_units", f'the column "{heading.text}" names no unit, and was read in {unit}.')
        return self._unit_size(unit, kind)


def _split_off_unit(text: str, kind: str) -> tuple[str, str]:
    """The digits and the unit of a cell like "6 in". The unit is empty unless it measures this kind of quantity."""
    if kind:
        match = _NUMBER_WITH_UNIT.fullmatch(text)
        if match and units.is_unit(match["unit"], kind):
            return match["number"], match["unit"]
    return text, ""


def holds_anything(table: Table, column: int) -> bool:
    return any(column < len(row.cells) and cell_text(row.cells[column]) for row in table.rows)
