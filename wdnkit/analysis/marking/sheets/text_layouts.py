"""Splits a text file into cells, whether it is delimited, Markdown, lined up with spaces, or our own JSON."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Callable
from functools import partial

from wdnkit.analysis.marking.sheets.column_headings import read_column_heading

TextRows = list[list[str]]

_SAMPLE_LINES = 300  # enough to pass the equations of a worksheet, and reach its first table
_MARKDOWN_RULE = re.compile(r"^\s*\|?(\s*:?-{3,}:?\s*\|)+(\s*:?-{3,}:?\s*)?$", re.MULTILINE)
_MARKDOWN_BAR = re.compile(r"(?<!\\)\|")
_MARKDOWN_MARKS = re.compile(r"^(#+|[-*]) +|\*\*|\\(?=\W|_)")
_FIELD = re.compile(r"\S+(?: \S+)*")  # two spaces end it
_NUMBER = re.compile(r"[-+−]?[\d.,]+([eE][-+]?\d+)?")
_FEWEST_HEADINGS = 2


def text_rows(text: str) -> TextRows:
    """A row for each line, blank ones too, split in the way that shows the most headings."""
    if trials := _own_json_rows(text):
        return trials
    if _MARKDOWN_RULE.search(text):
        return [_markdown_cells(line) for line in text.split("\n")]
    splitters: list[Callable[[str], TextRows]] = [partial(_delimited, delimiter=mark) for mark in "\t;,|"]
    splitters += [_lined_up, _spaced]
    sample = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
    best = max(splitters, key=lambda split: _most_headings(split(sample)))
    return best(text)


def _own_json_rows(text: str) -> TextRows:
    """The trials of our own JSON worksheet, as the table that its CSV has. Empty for any other text."""
    if not text.lstrip().startswith("{"):
        return []
    try:
        rows = [row for trial in json.loads(text)["trials"] for row in trial["rows"]]
        keys = list(rows[0])
        return [keys, *(["" if row[key] is None else str(row[key]) for key in keys] for row in rows)]
    except (ValueError, LookupError, TypeError, RecursionError):
        return []


def _most_headings(rows: TextRows) -> int:
    """The most in a row that has a row of numbers soon after it."""
    most = 0
    for number, row in enumerate(rows):
        below = (cell for later in rows[number + 1 : number + 5] for cell in later)
        if len(row) > most and not _has_number(row) and any(map(_NUMBER.fullmatch, below)):
            most = max(most, sum(read_column_heading(cell).meaning is not None for cell in row))
    return most


def _has_number(cells: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells))


def _delimited(text: str, delimiter: str) -> TextRows:
    try:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _markdown_cells(line: str) -> list[str]:
    if _MARKDOWN_RULE.match(line):
        return []
    line = line.strip()
    cells = _MARKDOWN_BAR.split(line.removeprefix("|")) if line.startswith("|") else [line]
    return [_MARKDOWN_MARKS.sub("", cell.strip()) for cell in cells]


def _spaced(text: str) -> TextRows:
    """Single spaces part the cells, unless the text is laid out in some other way."""
    if re.search(r"\S  +\S|[\t;]|,\D", text):
        return []
    return [line.split() for line in text.split("\n")]


def _lined_up(text: str) -> TextRows:
    """A row with gaps, such as a row of sums, has each field put under the nearest heading."""
    rows = []
    headings: list[re.Match[str]] = []
    for line in text.split("\n"):
        fields = list(_FIELD.finditer(line))
        cells = [field[0] for field in fields]
        if len(fields) >= _FEWEST_HEADINGS and not _has_number(cells):
            headings = fields
        elif 1 < len(fields) < len(headings):
            cells = _under_headings(fields, headings)
        rows.append(cells)
    return rows


def _under_headings(fields: list[re.Match[str]], headings: list[re.Match[str]]) -> list[str]:
    cells: list[str] = []
    for field in fields:
        offsets = [min(abs(field.start() - other.start()), abs(field.end() - other.end())) for other in headings]
        column = offsets.index(min(offsets))
        cells += [""] * (column - len(cells))
        cells.append(field[0])
    return cells
