"""Finds the tables in a text file, a workbook or a folder of them."""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from datetime import date
from itertools import pairwise, zip_longest
from pathlib import Path

from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.tables.headers import count_meanings, names_a_unit, read_heading
from wdnkit.formats.tables.sheet_files import MOST_ROWS_TO_HEADINGS, Sheet, read_sheets, table_files
from wdnkit.formats.tables.table import FaultyCell, Table, TableRow, cell_fault, cell_text
from wdnkit.formats.text import read_bytes
from wdnkit.network.log import Log
from wdnkit.network.model import Origin

# Heuristics for the row of headings. One known word could be a title or a label, and headings are seldom numbers.
_FEWEST_KNOWN_HEADINGS = 2
_MOST_NUMERIC_SHARE = 0.25
_TITLE_COLUMNS = 3  # a pasted FlexTable may start a column or two in
_QUOTED_CHARACTERS = 40  # of a row that is left out: enough to recognise it

_NUMERIC = re.compile(r"[-+]?[\d.,]+")
_EMPTY_OR_BRACKETED = re.compile(r"|-|\(.*\)|\[.*\]")
_TOTAL_WORDS = ("total", "totals", "sum", "grand total")
# Taking the wrong one of two such columns changes the hydraulics.
_ESSENTIAL_MEANINGS = ("demand", "elevation", "length", "diameter", "c", "from", "to")
# A label like "1.5" says nothing of how the file writes numbers.
_TEXT_MEANINGS = {
    "label",
    "id",
    "node",
    "pipe",
    "from",
    "to",
    "zone",
    "tag",
    "description",
    "text",
    "curve",
    "pattern",
    "material",
}


def read_tables(path: Path, log: Log, encoding: str | None = None) -> tuple[list[Table], Origin]:
    files = table_files(path)
    checksum = hashlib.sha256()
    tables: list[Table] = []
    tables_by_delimiter: dict[str, list[Table]] = defaultdict(list)
    for file in files:
        data = read_bytes(file)
        checksum.update(data)
        log.place = (file.name, None)
        for sheet in read_sheets(file, data, log, encoding):
            sheet_tables = _tables_in(sheet, log)
            tables += sheet_tables
            tables_by_delimiter[sheet.delimiter] += sheet_tables

    for delimiter, saved_alike in tables_by_delimiter.items():
        _settle_number_styles(saved_alike, delimiter)
    file_paths = tuple(str(file.resolve()) for file in files)
    return tables, Origin(file_paths, path.resolve().name, checksum.hexdigest())


def _tables_in(sheet: Sheet, log: Log) -> list[Table]:
    """A sheet may hold several tables, one below the other, each under its FlexTable title."""
    title_indexes = [index for index, row in enumerate(sheet.rows) if _is_flextable_title(row)]
    tables = []
    for start, end in pairwise([0, *title_indexes, len(sheet.rows)]):
        table = _table_from_rows(sheet, sheet.rows[start:end], log)
        if table is not None:
            tables.append(table)
    if sheet.rows and not tables:
        message = "no row here has column headings that wdnkit knows, so it was left out."
        log.warn("unknown_table", message, place=(sheet.file, None))
    return tables


def _is_flextable_title(row: TableRow) -> bool:
    return any(str(cell).lstrip().startswith("FlexTable") for cell in row.cells[:_TITLE_COLUMNS])


def _table_from_rows(sheet: Sheet, rows: list[TableRow], log: Log) -> Table | None:
    """The rows are a title, the headings, perhaps a row of units, and then the records."""
    heading_index = _find_heading_row(rows)
    if heading_index is None:
        return None
    title = " ".join(cell_text(cell) for row in rows[:heading_index] for cell in row.cells).strip()
    heading_row = rows[heading_index]
    body = rows[heading_index + 1 :]

    for fault in filter(None, map(cell_fault, heading_row.cells)):
        log.warn(
            "unknown_column",
            f"a column has no heading, and was left out: {fault}.",
            place=(sheet.file, heading_row.line),
        )

    heading_texts = [cell_text(cell) for cell in heading_row.cells]
    if body and _is_unit_row(body[0]):
        unit_cells = body[0].cells[: len(heading_texts)]
        heading_texts = [_with_unit(text, cell_text(cell)) for text, cell in zip_longest(heading_texts, unit_cells)]
        body = body[1:]

    headings = [read_heading(text) for text in heading_texts]
    table = Table(file=sheet.file, name=sheet.name, title=title, headings=headings, rows=[])
    for row in body:
        if row.cells != heading_row.cells:  # a printed report repeats its headings on each page
            _add_row(table, row, log)
    _warn_of_repeated_columns(table, heading_row.line, log)
    return table


def _find_heading_row(rows: list[TableRow]) -> int | None:
    for index, row in enumerate(rows[:MOST_ROWS_TO_HEADINGS]):
        texts = _filled_texts(row)
        numbers = [text for text in texts if _NUMERIC.fullmatch(text)]
        is_mostly_words = len(numbers) < _MOST_NUMERIC_SHARE * len(texts)
        if is_mostly_words and count_meanings(row.cells) >= _FEWEST_KNOWN_HEADINGS:
            return index
    return None


def _filled_texts(row: TableRow) -> list[str]:
    return [text for text in map(cell_text, row.cells) if text]


def _is_unit_row(row: TableRow) -> bool:
    return all(_EMPTY_OR_BRACKETED.fullmatch(text) or names_a_unit(text) for text in _filled_texts(row))


def _with_unit(heading: str, unit: str) -> str:
    """A heading with what stands in the row of units under it."""
    if unit.startswith(("(", "[")):
        unit = unit[1:-1]
    if unit in ("", "-", read_heading(heading).unit):
        return heading
    return f"{heading} ({unit})"


def _add_row(table: Table, row: TableRow, log: Log) -> None:
    """Leaves out notes and totals, and logs the damage that spreadsheets do to records."""
    place = (table.file, row.line)
    texts = _filled_texts(row)
    faulty_columns = [column for column, cell in enumerate(row.cells) if cell_fault(cell)]
    is_all_faulty = len(faulty_columns) == len(texts)
    if is_all_faulty and set(faulty_columns).isdisjoint(table.columns.values()):
        return  # a formula beside the table, filled down past its end
    if not is_all_faulty and _is_note_or_total(texts) and not _names_two_ends(table, row):
        message = f'the row "{texts[0][:_QUOTED_CHARACTERS]}" is no record, and was left out.'
        log.info("unread_text", message, place=place)
        return

    surplus_cells = [cell for cell in row.cells[len(table.headings) :] if not isinstance(cell, FaultyCell)]
    if any(map(cell_text, surplus_cells)):
        message = "this row has more cells than there are headings. If a number holds a comma, put it in quotes."
        log.error("bad_line", message, place=place)
    for cell, heading in zip(row.cells, table.headings):
        if isinstance(cell, date) and heading.meaning not in ("", "description"):
            message = f'the spreadsheet has turned "{heading.text}" into a date. Retype it as text.'
            log.error("bad_value", message, place=place)
    table.rows.append(row)


def _names_two_ends(table: Table, row: TableRow) -> bool:
    """Such a row is a link, even if its label is "Total"."""
    columns = [table.columns.get(meaning) for meaning in ("from", "to")]
    return all(column is not None and column < len(row.cells) and cell_text(row.cells[column]) for column in columns)


def _is_note_or_total(texts: list[str]) -> bool:
    first = texts[0]
    if first.startswith("# ") or first.casefold().rstrip(":") in _TOTAL_WORDS:
        return True
    stands_alone = len(texts) == 1
    return stands_alone and (" " in first or first.startswith(("#", "`")))


def _warn_of_repeated_columns(table: Table, line: int, log: Log) -> None:
    for meaning in _ESSENTIAL_MEANINGS:
        quoted = [f'"{heading.text}"' for heading in table.headings if heading.meaning == meaning]
        if len(quoted) > 1:
            message = f"{' and '.join(quoted)} both give the {meaning}. The first is used."
            log.warn("repeated_column", message, place=(table.file, line))


def _settle_number_styles(tables: list[Table], delimiter: str) -> None:
    """A table's own numbers show its decimal mark, or else those of the tables saved with the same delimiter."""
    texts_by_table = [_number_texts(table) for table in tables]
    all_texts = {text for texts in texts_by_table for text in texts}
    for table, own_texts in zip(tables, texts_by_table):
        decimal_marks = NumberStyle.of(own_texts).decimal_marks or NumberStyle.of(all_texts).decimal_marks
        if decimal_marks:
            table.style = NumberStyle(decimal_marks, groups_thousands=True)
        elif delimiter == ";":
            # Semicolons usually go with decimal commas, so a point cannot be taken on trust.
            table.style = NumberStyle(frozenset())
        else:
            table.style = NumberStyle(frozenset("."))


def _number_texts(table: Table) -> set[str]:
    return {
        cell
        for row in table.rows
        for cell, heading in zip(row.cells, table.headings)
        if isinstance(cell, str) and heading.meaning not in _TEXT_MEANINGS
    }
