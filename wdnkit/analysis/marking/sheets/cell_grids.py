"""Opens a file as grids of cells, each of which knows its address and the number that it holds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from wdnkit.analysis.marking.sheet_working import CellRange, Entry
from wdnkit.analysis.marking.sheets.column_headings import unit_alone
from wdnkit.analysis.marking.sheets.text_layouts import text_rows
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.tables.sheet_files import Sheet, is_workbook, workbook_sheets
from wdnkit.formats.tables.table import LARGEST_NUMBER, Cell, FaultyCell, TableRow, cell_fault, cell_text
from wdnkit.formats.text import decode
from wdnkit.network.log import Log

_NUMBER_AND_UNIT = re.compile(r"(?P<digits>[-+−–]?\s?[.,]?\d(?:[\d.,'\s]*\d)?\.?(?:[eE][-+−]?\d+)?)\s*(?P<unit>.*)")
_DECIMALS = re.compile(r"(?:[.,](?P<decimals>\d*))?(?:[eE](?P<power>[-+]?\d+))?$")
_IN_BRACKETS = re.compile(r"\(\s*(?P<number>[-−]?[\d.,]+)\s*\)(?P<unit>.*)")
_FEWEST_COUNTED = 3  # in a row like (1), (2), (3)
# A single hyphen is kept, since it may be a direction.
_BLANKS = {"", "--", "---", "–", "—", "n/a", "nan", "...", "…"}


class WrittenNumber(NamedTuple):
    value: float
    unit: str = ""
    decimals: int | None = None


class GridCell(NamedTuple):
    """Rows and columns count from 0. `fault` says why a formula has no value. `moved_from` is its place in the file."""

    row: int
    column: int
    text: str
    number: WrittenNumber | None = None
    fault: str = ""
    moved_from: tuple[int, int] | None = None

    @property
    def place(self) -> tuple[int, int]:
        return self.moved_from or (self.row, self.column)

    @property
    def address(self) -> str:
        return address_of(*self.place)

    @property
    def is_words(self) -> bool:
        return self.number is None and not self.fault


@dataclass(eq=False)
class Grid:
    """One tab, without its empty cells. `used` has the cells that are accounted for, and `faulty` those reported."""

    name: str
    order: int
    style: NumberStyle
    rows: dict[int, dict[int, GridCell]] = field(default_factory=dict)
    used: set[GridCell] = field(default_factory=set)
    faulty: set[GridCell] = field(default_factory=set)

    def at(self, row: int, column: int) -> GridCell | None:
        return self.rows.get(row, {}).get(column)

    def address(self, row: int, column: int) -> str:
        """Also of an empty cell, which has been moved as the others in its row have."""
        cell = self.at(row, column)
        if cell:
            return cell.address
        first, *others = self.rows.get(row, {0: GridCell(row, 0, "")}).values()
        file_row, file_column = first.place
        if others and others[0].place[0] != file_row:  # the row was a column
            return address_of(file_row + column - first.column, file_column)
        return address_of(file_row, column)

    def remove(self, cells: Iterable[GridCell]) -> None:
        for cell in cells:
            del self.rows[cell.row][cell.column]
        self.rows = {row: left for row, left in self.rows.items() if left}

    def across(self, row: int, columns: range) -> list[GridCell]:
        return [cell for column, cell in self.rows.get(row, {}).items() if column in columns]

    def cells(self) -> Iterator[GridCell]:
        for cells in self.rows.values():
            yield from cells.values()

    def entry(self, cell: GridCell, number: WrittenNumber, unit: str) -> Entry:
        """`unit` is that of the heading, which a unit in the cell overrules."""
        self.used.add(cell)
        return Entry(number.value, self.name, cell.address, number.unit or unit, number.decimals)

    def without_a_number(self, row: int, column: int) -> CellRange:
        return CellRange(self.name, self.address(row, column), "this cell has no number")

    def range_of(self, cells: Sequence[GridCell], what: str) -> CellRange:
        rows, columns = zip(*(cell.place for cell in cells))
        first = address_of(min(rows), min(columns))
        last = address_of(max(rows), max(columns))
        return CellRange(self.name, first if first == last else f"{first}:{last}", what)


def address_of(row: int, column: int) -> str:
    return FaultyCell(row, column, "").address


def open_sheets(path: Path, data: bytes, log: Log, encoding: str | None) -> list[Sheet]:
    """A text file is one tab, named after the file."""
    if is_workbook(data):
        return workbook_sheets(path, data)
    lines = text_rows(decode(data, log, encoding))
    rows = [TableRow(line, list(cells)) for line, cells in enumerate(lines, 1) if any(cells)]
    return [Sheet(path.name, path.stem, rows, delimiter=",")]  # any delimiter says that it is text


def texts_in(sheets: list[Sheet]) -> set[str]:
    return {cell for sheet in sheets for row in sheet.rows for cell in row.cells if isinstance(cell, str)}


def grids_of(sheets: list[Sheet]) -> list[Grid]:
    style = _number_style(texts_in(sheets))
    grids = []
    for order, sheet in enumerate(sheets):
        grid = Grid(sheet.name, order, style)
        for line, raw_cells in sheet.rows:
            cells = [_grid_cell(line - 1, column, raw, style) for column, raw in enumerate(raw_cells) if raw != ""]
            filled = {cell.column: cell for cell in cells if cell.text.casefold() not in _BLANKS}
            if filled:
                grid.rows[line - 1] = filled
        _read_brackets(grid)
        grids.append(grid)
    return grids


def _read_brackets(grid: Grid) -> None:
    """(2.5) is -2.5, as accountants write it. In a column of minus signs, brackets must mean something else."""
    signed_columns = {cell.column for cell in grid.cells() if cell.number and cell.number.value < 0}
    for cells in grid.rows.values():
        matches = {cell: match for cell in cells.values() if (match := _IN_BRACKETS.fullmatch(cell.text))}
        texts = [match["number"] for match in matches.values()]
        if texts[:_FEWEST_COUNTED] == ["1", "2", "3"]:
            continue
        bracketed = [cell for cell in cells.values() if cell in matches]
        for cell in bracketed:
            number = read_number(matches[cell]["number"] + matches[cell]["unit"], grid.style)
            if number and (number.value < 0 or cell.column not in signed_columns or _has_mostly_brackets(grid, cell)):
                cells[cell.column] = cell._replace(number=number._replace(value=-abs(number.value)))


def _has_mostly_brackets(grid: Grid, cell: GridCell) -> bool:
    column = [other for row in grid.rows if (other := grid.at(row, cell.column))]
    bracketed = sum(other.text.startswith("(") for other in column)
    return bracketed > sum(other.text.startswith(("-", "−")) for other in column)


def _number_style(texts: Iterable[str]) -> NumberStyle:
    """A sheet is never refused over a number like 1,250: unless its other numbers say so, a comma parts thousands."""
    shown = NumberStyle.of(texts)
    return NumberStyle(frozenset(",") if "," in shown.decimal_marks else frozenset("."), groups_thousands=True)


def _grid_cell(row: int, column: int, raw: Cell, style: NumberStyle) -> GridCell:
    text = cell_text(raw)
    if isinstance(raw, int | float) and not isinstance(raw, bool) and abs(raw) < LARGEST_NUMBER**2:
        return GridCell(row, column, text, WrittenNumber(float(raw)))
    number = read_number(text, style) if isinstance(raw, str) else None
    return GridCell(row, column, text, number, cell_fault(raw))


def read_number(text: str, style: NumberStyle) -> WrittenNumber | None:
    """
    >>> read_number("−8.90 L/s", NumberStyle())
    WrittenNumber(value=-8.9, unit='L/s', decimals=2)
    """
    match = _NUMBER_AND_UNIT.fullmatch(text.strip().removeprefix("'").removesuffix("*"))
    if not match:
        return None
    unit = unit_alone(match["unit"]) if match["unit"] else ""
    digits = re.sub(r"^(\D)\s", r"\1", match["digits"]).replace("−", "-")
    if unit is None:
        return None
    if unit == "-" and digits[0] not in "+-":  # a minus sign after the number
        unit, digits = "", f"-{digits}"
    if re.fullmatch(r"[^,]*\.\d{3}", digits) and digits.count(".") == 1 and "," in style.decimal_marks:
        style = NumberStyle()  # among decimal commas, 5.608 is likelier typed with a point than meant as 5608
    try:
        value = style.read(digits)
    except ValueError:
        return None
    return WrittenNumber(value, unit, _decimals_shown(digits, value))


def _decimals_shown(digits: str, value: float) -> int:
    ending = _DECIMALS.search(digits)
    assert ending is not None  # every part of the pattern is optional
    if ending["power"]:
        return len(ending["decimals"] or "") - int(ending["power"])
    all_digits = re.sub(r"\D", "", digits)
    is_whole = float(all_digits) == abs(value) and value != 0  # so that 1,250 has no decimals
    return 0 if is_whole else len(ending["decimals"] or "")
