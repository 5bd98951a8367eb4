"""Any table file as an .xlsx workbook of values, with each cell at the address that it had."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from xlsxwriter.worksheet import Worksheet

from wdnkit.formats.excel import Workbook
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.tables.table import TableRow, cell_text

# Anything less plain stays text, such as the label 007, or 1,250.5. A spreadsheet holds 15 digits.
_PLAIN_NUMBER = r"-?(0|[1-9]\d{{0,14}})({mark}(?P<decimals>\d+))?(?P<exponent>[eE][-+]?\d{{1,2}})?"

# In characters. A longer text is a title, which runs on over the cells beside it.
_NARROWEST_COLUMN = 9
_WIDEST_COLUMN = 20
_COLUMN_MARGIN = 2


class PlainWorkbook(NamedTuple):
    """`tab_by_sheet` has the name that each sheet got, since Excel does not allow every name."""

    data: bytes
    tab_by_sheet: dict[str, str]


def plain_workbook(sheets: Mapping[str, list[TableRow]], *, is_text_file: bool) -> PlainWorkbook:
    tab_by_sheet = {}
    with TemporaryDirectory() as folder:
        path = Path(folder) / "plain.xlsx"
        with Workbook(path) as book:
            for name, rows in sheets.items():
                tab = book.add_sheet(name)
                tab_by_sheet[name] = tab.name
                _write_cells(book, tab, rows, is_text_file=is_text_file)
                _lay_out(tab, rows)
        return PlainWorkbook(path.read_bytes(), tab_by_sheet)


def _write_cells(book: Workbook, tab: Worksheet, rows: list[TableRow], *, is_text_file: bool) -> None:
    style = NumberStyle.of(cell_text(cell) for row in rows for cell in row.cells)
    mark = "," if style.decimal_marks == {","} else "."
    plain_number = re.compile(_PLAIN_NUMBER.format(mark=re.escape(mark)), re.ASCII)
    for row in rows:
        for column, cell in enumerate(row.cells):
            text = cell_text(cell)
            number = plain_number.fullmatch(text) if is_text_file else None
            if number:
                number_format = book.format(num_format=_number_format(number))
                tab.write_number(row.line - 1, column, float(text.replace(mark, ".")), number_format)
            elif isinstance(cell, int | float):
                tab.write(row.line - 1, column, cell)
            elif text:
                tab.write_string(row.line - 1, column, text)


def _number_format(number: re.Match[str]) -> str:
    """It shows the decimals that were written."""
    if number["exponent"] or not number["decimals"]:
        return "General"
    return "0." + "0" * len(number["decimals"])


def _lay_out(tab: Worksheet, rows: list[TableRow]) -> None:
    widths: dict[int, int] = {}
    for row in rows:
        for column, cell in enumerate(row.cells):
            width = len(cell_text(cell)) + _COLUMN_MARGIN
            if width <= _WIDEST_COLUMN:
                widths[column] = max(width, widths.get(column, _NARROWEST_COLUMN))
    for column, width in widths.items():
        tab.set_column(column, column, width)
    tab.fit_to_pages(1, 0)
