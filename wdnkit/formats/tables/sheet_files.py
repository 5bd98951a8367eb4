"""Opens workbooks and delimited text files as sheets of cells."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from wdnkit.errors import InputError
from wdnkit.formats.tables.headers import count_meanings
from wdnkit.formats.tables.table import Cell, FaultyCell, TableRow, cell_text
from wdnkit.formats.text import decode
from wdnkit.network.log import Log

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLE_SUFFIXES = _TEXT_SUFFIXES + _WORKBOOK_SUFFIXES

MOST_ROWS_TO_HEADINGS = 40  # a generous guess at how long a title block can be

_HIDDEN_PREFIXES = ("~$", ".")  # "~$" starts the lock file of a workbook that Excel has open
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and the older .xls container
_DELIMITERS = "\t;,|"  # on a tie the first wins
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\n')  # Excel's own first line
_SAMPLE_CHARACTERS = 20_000  # enough to reach the headings, without splitting a long file once for each delimiter


class Sheet(NamedTuple):
    file: str  # as notices name it
    name: str
    rows: list[TableRow]  # without the empty ones
    delimiter: str = ""  # empty in a workbook


def table_files(path: Path) -> list[Path]:
    """The files of a folder that may hold tables, or the one file that was named."""
    if not path.is_dir():
        return [path]
    files = sorted(
        file
        for file in path.iterdir()
        if file.suffix.lower() in TABLE_SUFFIXES and not file.name.startswith(_HIDDEN_PREFIXES)
    )
    if not files:
        usual_suffixes = ", ".join([*_TEXT_SUFFIXES, ".xlsx"])
        raise InputError(f"the folder {path} holds no tables ({usual_suffixes}). Name the model's file.")
    return files


def is_workbook(data: bytes) -> bool:
    """The content tells a workbook from text, since a suffix may be wrong."""
    return data.startswith(_WORKBOOK_SIGNATURES)


def read_sheets(path: Path, data: bytes, log: Log, encoding: str | None) -> list[Sheet]:
    if is_workbook(data):
        return workbook_sheets(path, data)
    text = decode(data, log, encoding)
    return [_text_sheet(path, text)]


def workbook_sheets(path: Path, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    from wdnkit.formats.tables.faulty_cells import find_faulty_cells

    grids: dict[str, list[list[Cell]]] = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            grids[name] = [list(cells) for cells in grid]
        for name, faults in find_faulty_cells(data).items():
            _put_in(grids.get(name, []), faults)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # the reader's panics are not Exceptions
        raise InputError(
            f"{path.name} cannot be opened as a workbook ({error}). Save it again, with no password."
        ) from None

    sheets = []
    for name, cell_rows in grids.items():
        rows = [TableRow(line, cells) for line, cells in enumerate(cell_rows, 1) if any(map(cell_text, cells))]
        sheets.append(Sheet(f"{path.name}[{name}]", name, rows))
    return sheets


def _put_in(grid: list[list[Cell]], faults: list[FaultyCell]) -> None:
    """The grid may end before a faulty cell, which looks empty."""
    for fault in faults:
        grid += [[] for _ in range(len(grid), fault.row + 1)]
        cells = grid[fault.row]
        cells += [""] * (fault.column + 1 - len(cells))
        cells[fault.column] = fault


def _text_sheet(path: Path, text: str) -> Sheet:
    try:
        delimiter = _find_delimiter(text)
        rows = _split_rows(text, delimiter)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as a table ({error}). Look for a quotation mark left open."
        ) from None
    return Sheet(path.name, path.stem, rows, delimiter)


def _find_delimiter(text: str) -> str:
    """The one that the file declares, or else the one that gives the most known headings."""
    declared = _DECLARED_DELIMITER.match(text)
    if declared:
        return declared.group(1)
    sample = text[:_SAMPLE_CHARACTERS]
    return max(_DELIMITERS, key=lambda delimiter: _most_known_headings(sample, delimiter))


def _most_known_headings(text: str, delimiter: str) -> int:
    top_rows = _split_rows(text, delimiter)[:MOST_ROWS_TO_HEADINGS]
    return max((count_meanings(row.cells) for row in top_rows), default=0)


def _split_rows(text: str, delimiter: str) -> list[TableRow]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return [TableRow(reader.line_num, list(cells)) for cells in reader if any(map(cell_text, cells))]
