"""Excel workbooks with plain, filterable tables in which text is always text."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, Self
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from wdnkit.choices import Severity
from wdnkit.formats import rows

# Excel's own limits.
MOST_ROWS = 1_048_575  # under the row of headings
_LONGEST_TEXT = 32_000  # a little under what a cell holds
_LONGEST_SHEET_NAME = 31
_NOT_IN_SHEET_NAMES = re.compile(r"[\[\]:*?/\\]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_NAME_ENDING = 8  # kept when a sheet's name is shortened, since similar names tend to differ there
_NAME_BEFORE_NUMBER = 26  # leaves room for a space and four digits

# Chosen by eye. Widths are in characters.
_HEADING_HEIGHT = 32  # points: two lines
_TEXT_MARGIN = 2
_HEADING_MARGIN = 8  # room for the filter button
_WIDEST_COLUMN = 90
_ROWS_MEASURED = 500
_HEADING_COLOUR = "#1F3B57"
_SHADES: dict[str, str] = {Severity.ERROR: "#F8CBAD", Severity.WARNING: "#FFE699", Severity.ADVICE: "#DDEBF7"}

# XlsxWriter takes about 8 µs a cell, so the rows of larger tables are put into its XML directly.
_SPLICED_FROM_CELLS = 20_000
_FIRST_DATA_ROW = 2  # as Excel counts
# What follows a cell's opening "<c" and its style.
_TEXT_CELL = ' t="inlineStr"><is><t>%s</t></is></c>'
_NUMBER_CELL = "><v>%.12g</v></c>"
_BOOLEAN_CELL = ' t="b"><v>%d</v></c>'
_EMPTY_CELL = "/>"
_NEEDS_ESCAPING = re.compile(r"[&<>]|_x")
_STARTS_CHARACTER_CODE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel would read "_x0041_" as "A"
_ESCAPED_UNDERSCORE = "_x005F_"

_FormatValue = str | float | bool


class _Column(NamedTuple):
    values: pd.Series
    formats: list[Format]
    format_indexes: np.ndarray  # into `formats`, for each cell


class Workbook:
    """Writes the file when its `with` block ends without an error."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._buffer = io.BytesIO()
        options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
        self.book = xlsxwriter.Workbook(self._buffer, options)
        self._formats: dict[tuple[tuple[str, _FormatValue], ...], Format] = {}
        self._tables_to_splice: dict[str, list[_Column]] = {}  # by the sheet's file in the archive

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self.book.close()
        if error_type is None:
            self._save()

    def format(self, **properties: _FormatValue) -> Format:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.book.add_format(properties)
        return self._formats[key]

    @property
    def heading(self) -> Format:
        return self.format(bold=True, bg_color=_HEADING_COLOUR, font_color="white", text_wrap=True, valign="top")

    def shade(self, severity: str, **properties: _FormatValue) -> Format:
        """A format in the colour of a severity. An empty severity has no colour."""
        if severity:
            properties["bg_color"] = _SHADES[severity]
        return self.format(**properties)

    def add_sheet(self, name: str) -> Worksheet:
        """Under the nearest name that Excel allows and no other sheet has."""
        allowed_name = _allowed_sheet_name(name)
        taken = {sheet.name.casefold() for sheet in self.book.worksheets()}
        unique_name = allowed_name
        number = 1
        while unique_name.casefold() in taken:
            number += 1
            unique_name = f"{allowed_name[:_NAME_BEFORE_NUMBER]} {number}"
        return self.book.add_worksheet(unique_name)

    def add_table(
        self,
        name: str,
        table: pd.DataFrame,
        decimals: Mapping[str, int] | None = None,
        severities: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """`severities` shades cells, by column. A table too long for one sheet goes on over more."""
        decimals = decimals or {}
        severities = severities or {}
        row_count = max(len(table), 1)  # an empty table still gets its headings
        for first_row in range(0, row_count, MOST_ROWS):
            sheet_rows = slice(first_row, first_row + MOST_ROWS)
            part = table.iloc[sheet_rows]
            sheet = self.add_sheet(name)
            self._lay_out(sheet, part)

            part_severities = {heading: cells[sheet_rows] for heading, cells in severities.items()}
            columns = [
                self._formatted_column(values, decimals.get(heading), part_severities.get(heading))
                for heading, values in part.items()
            ]
            if part.size >= _SPLICED_FROM_CELLS:
                self._splice_later(sheet, columns)
            else:
                _write_cells(sheet, columns)

    def _lay_out(self, sheet: Worksheet, table: pd.DataFrame) -> None:
        sheet.write_row(0, 0, [str(heading) for heading in table.columns], self.heading)
        sheet.set_row(0, _HEADING_HEIGHT)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
        for index, (heading, values) in enumerate(table.items()):
            sheet.set_column(index, index, _column_width(str(heading), values))

    def _formatted_column(self, values: pd.Series, decimals: int | None, severities: np.ndarray | None) -> _Column:
        properties = {}
        if decimals is not None:
            properties["num_format"] = "0." + "0" * decimals if decimals > 0 else "0"
        if severities is None:
            return _Column(values, [self.format(**properties)], np.zeros(len(values), dtype=int))
        format_indexes, distinct_severities = pd.factorize(severities)
        formats = [self.shade(severity, **properties) for severity in distinct_severities]
        return _Column(values, formats, format_indexes)

    def _splice_later(self, sheet: Worksheet, columns: list[_Column]) -> None:
        self._tables_to_splice[f"xl/worksheets/sheet{sheet.index + 1}.xml"] = columns
        for column in columns:
            for cell_format in column.formats:
                cell_format._get_xf_index()  # XlsxWriter saves only the formats that it has numbered

    def _save(self) -> None:
        with (
            zipfile.ZipFile(self._buffer) as unspliced,
            zipfile.ZipFile(self._path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for name in unspliced.namelist():
                content = unspliced.read(name)
                columns = self._tables_to_splice.pop(name, None)
                if columns:
                    with archive.open(name, "w") as file:
                        file.writelines(_spliced_sheet(content, columns))
                else:
                    archive.writestr(name, content)


def _allowed_sheet_name(name: str) -> str:
    name = _NOT_IN_XML.sub("", name)
    name = _NOT_IN_SHEET_NAMES.sub("_", name).strip("'")
    if len(name) <= _LONGEST_SHEET_NAME:
        return name
    ending = "~" + name[-_NAME_ENDING:]
    return name[: _LONGEST_SHEET_NAME - len(ending)] + ending


def _column_width(heading: str, values: pd.Series) -> int:
    texts = [value for value in values.head(_ROWS_MEASURED) if isinstance(value, str)]
    text_width = max(map(len, texts), default=0) + _TEXT_MARGIN
    heading_width = len(heading) // 2 + _HEADING_MARGIN  # it wraps onto two lines
    return min(max(text_width, heading_width), _WIDEST_COLUMN)


def _write_cells(sheet: Worksheet, columns: list[_Column]) -> None:
    for index, column in enumerate(columns):
        cells = zip(column.values.tolist(), column.format_indexes)
        for row, (value, format_index) in enumerate(cells, 1):
            if isinstance(value, str):
                if value:
                    sheet.write_string(row, index, value[:_LONGEST_TEXT], column.formats[format_index])
            elif not pd.isna(value):
                sheet.write(row, index, value, column.formats[format_index])


def _spliced_sheet(sheet_xml: bytes, columns: list[_Column]) -> Iterator[bytes]:
    """The XML of a sheet that holds only headings, with the table's rows put in under them."""
    last_column = xl_col_to_name(len(columns) - 1)
    last_row = len(columns[0].values) + 1
    dimension = f'<dimension ref="A1:{last_column}{last_row}"/>'
    sheet_xml = re.sub(rb"<dimension [^>]*>", dimension.encode(), sheet_xml, count=1)
    before_rows, closing_tag, after_rows = sheet_xml.partition(b"</sheetData>")
    yield before_rows
    for chunk in _rows_xml(columns):
        yield chunk.encode()
    yield closing_tag + after_rows


def _rows_xml(columns: list[_Column]) -> Iterator[str]:
    row_numbers = np.arange(len(columns[0].values)) + _FIRST_DATA_ROW
    fields: list[rows.Field] = [('<row r="%d">', row_numbers)]
    for column in columns:
        fields += _column_fields(column)
    return rows.lines(fields, "", "", "</row>")


def _column_fields(column: _Column) -> list[rows.Field]:
    if column.values.dtype.kind in "fiu":
        template, cells = rows.numbers(column.values.to_numpy(), _NUMBER_CELL, _EMPTY_CELL)
    else:
        template, cells = rows.texts(column.values, _TEXT_CELL, _NEEDS_ESCAPING, _cell_xml, _EMPTY_CELL)
    openings = [_cell_opening(cell_format) for cell_format in column.formats]
    if len(openings) == 1:
        return [(openings[0] + template, cells)]
    opening_of_each_cell = np.array(openings, dtype=object)[column.format_indexes]
    return [("%s", opening_of_each_cell), (template, cells)]


def _cell_opening(cell_format: Format) -> str:
    return f'<c s="{cell_format.xf_index}"' if cell_format.xf_index else "<c"


def _cell_xml(value: object) -> str:
    if isinstance(value, bool):
        return _BOOLEAN_CELL % value
    if isinstance(value, int | float):
        return _NUMBER_CELL % value
    text = _NOT_IN_XML.sub("", str(value)[:_LONGEST_TEXT])
    if not text:
        return _EMPTY_CELL
    escaped = _STARTS_CHARACTER_CODE.sub(_ESCAPED_UNDERSCORE, escape(text))
    return _TEXT_CELL % escaped
