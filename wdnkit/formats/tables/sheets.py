"""Finds the tables in a text file, a workbook or a folder of them."""

from __future__ import annotations

import csv
import hashlib
import io
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from wdnkit.errors import InputError
from wdnkit.formats.numbers import NumberStyle
from wdnkit.formats.tables.headers import names_a_unit, read_heading
from wdnkit.formats.tables.table import Table, cell_text
from wdnkit.formats.text import decode, read_bytes
from wdnkit.network.log import Log
from wdnkit.network.model import Origin

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TEXTS = (".csv", ".tsv", ".txt", ".tab")
_WORDS = {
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

Rows = list[tuple[int, list[Any]]]


class _Sheet(NamedTuple):
    file: str
    name: str
    rows: Rows
    delimiter: str = ""


def read_tables(path: Path, log: Log, encoding: str | None = None) -> tuple[list[Table], Origin]:
    files = [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in WORKBOOKS + TEXTS)
        files = [file for file in files if not file.name.startswith(("~$", "."))]
        if not files:
            raise InputError(
                f"the folder {path} holds no tables ({', '.join(TEXTS + WORKBOOKS[:1])}). Name the model's file."
            )
    checksum, found = hashlib.sha256(), []
    for file in files:
        data = read_bytes(file)
        checksum.update(data)
        log.place = (file.name, None)
        is_workbook = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
        for sheet in _workbook(file, data) if is_workbook else [_text_sheet(file, decode(data, log, encoding))]:
            tables = list(_tables(sheet, log))
            if sheet.rows and not tables:
                log.warn(
                    "unknown_table",
                    "no row here has column headings that wdnkit knows, so it was left out.",
                    place=(sheet.file, None),
                )
            found += [(table, sheet.delimiter) for table in tables]
    _settle_number_styles(found)
    origin = Origin(tuple(str(file.resolve()) for file in files), path.resolve().name, checksum.hexdigest())
    return [table for table, _ in found], origin


def _workbook(path: Path, data: bytes) -> list[_Sheet]:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        cells = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # the reader's panics are not Exceptions
        raise InputError(
            f"{path.name} cannot be opened as a workbook ({error}). Save it again, with no password."
        ) from None
    return [_Sheet(f"{path.name}[{name}]", name, _filled(enumerate(rows, 1))) for name, rows in cells.items()]


def _filled(rows: Any) -> Rows:
    return [(line, cells) for line, cells in rows if any(map(cell_text, cells))]


def _text_sheet(path: Path, text: str) -> _Sheet:
    def split(delimiter: str, part: str) -> Rows:
        reader = csv.reader(io.StringIO(part), delimiter=delimiter, skipinitialspace=True)
        return _filled((reader.line_num, cells) for cells in reader)

    def fit(delimiter: str) -> int:
        return max((_known(cells) for _, cells in split(delimiter, text[:20_000])[:40]), default=0)

    try:
        declared = re.match(r'"?sep=(.)"?\n', text)
        delimiter = declared.group(1) if declared else max("\t;,|", key=fit)
        return _Sheet(path.name, path.stem, split(delimiter, text), delimiter)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as a table ({error}). Look for a quotation mark left open."
        ) from None


def _known(cells: list[Any]) -> int:
    return len({read_heading(cell).meaning for cell in cells if isinstance(cell, str) and cell} - {""})


def _is_header(cells: list[Any]) -> bool:
    texts = [text for text in map(cell_text, cells) if text]
    numbers = sum(bool(re.fullmatch(r"[-+]?[\d.,]+", text)) for text in texts)
    return _known(cells) >= 2 and numbers * 4 < len(texts)


def _tables(sheet: _Sheet, log: Log) -> Iterator[Table]:
    """A sheet may hold several tables, one below the other, each under its FlexTable title."""
    starts = [
        at
        for at, (_, cells) in enumerate(sheet.rows)
        if any(str(cell).lstrip().startswith("FlexTable") for cell in cells[:3])
    ]
    for first, last in zip([0, *starts], [*starts, len(sheet.rows)]):
        rows = sheet.rows[first:last]
        top = next((at for at, (_, cells) in enumerate(rows[:40]) if _is_header(cells)), None)
        if top is None:
            continue
        title = " ".join(cell_text(cell) for _, cells in rows[:top] for cell in cells).strip()
        heads, body = [cell_text(cell) for cell in rows[top][1]], rows[top + 1 :]
        below = [cell_text(cell) for cell in body[0][1]] if body else []
        if any(below) and all(re.fullmatch(r"|-|\(.*\)|\[.*\]", text) or names_a_unit(text) for text in below):
            heads, body = list(map(_with_unit, heads, below + [""] * len(heads))), body[1:]
        table = Table(sheet.file, sheet.name, title, [read_heading(head) for head in heads], [])
        table.rows = [row for row in body if row[1] != rows[top][1] and _is_record(table, row, log)]
        _note_repeated_columns(table, rows[top][0], log)
        yield table


def _with_unit(heading: str, below: str) -> str:
    """A heading with what stands in the row of units under it."""
    unit = below[1:-1] if below[:1] in ("(", "[") else below
    return heading if unit in ("", "-", read_heading(heading).unit) else f"{heading} ({unit})"


def _note_repeated_columns(table: Table, line: int, log: Log) -> None:
    for meaning in ("demand", "elevation", "length", "diameter", "c", "from", "to"):
        columns = [at for at, heading in enumerate(table.headings) if heading.meaning == meaning]
        if len(columns) > 1:
            texts = [f'"{table.headings[at].text}"' for at in columns]
            message = f"{' and '.join(texts)} both give the {meaning}. The first is used."
            log.warn("repeated_column", message, place=(table.file, line))


def _is_record(table: Table, row: tuple[int, list[Any]], log: Log) -> bool:
    line, cells = row
    texts, place = [text for text in map(cell_text, cells) if text], (table.file, line)
    is_note = len(texts) == 1 and (" " in texts[0] or texts[0][0] in "#`")
    if (
        is_note
        or texts[0].startswith("# ")
        or texts[0].casefold().rstrip(":") in ("total", "totals", "sum", "grand total")
    ):
        log.info("unread_text", f'the row "{texts[0][:40]}" is no record, and was left out.', place=place)
        return False
    if any(map(cell_text, cells[len(table.headings) :])):
        message = "this row has more cells than there are headings. If a number holds a comma, put it in quotes."
        log.error("bad_line", message, place=place)
    for at, cell in enumerate(cells[: len(table.headings)]):
        if isinstance(cell, date) and table.headings[at].meaning not in ("", "description"):
            log.error(
                "bad_value",
                f'the spreadsheet has turned "{table.headings[at].text}" into a date. Retype it as text.',
                place=place,
            )
    return True


def _settle_number_styles(found: list[tuple[Table, str]]) -> None:
    """A table's own numbers show its decimal mark, or else those of the tables saved with it."""
    texts = [
        {
            cell
            for _, cells in table.rows
            for cell, heading in zip(cells, table.headings)
            if isinstance(cell, str) and heading.meaning not in _WORDS
        }
        for table, _ in found
    ]
    for (table, delimiter), own in zip(found, texts):
        alike = set().union(*(other for (_, kind), other in zip(found, texts) if kind == delimiter))
        style = next((one for one in map(NumberStyle.of, (own, alike)) if one.decimal_marks), None)
        if style:
            table.style = NumberStyle(style.decimal_marks, groups_thousands=True)
        else:
            table.style = NumberStyle(frozenset("" if delimiter == ";" else "."))
