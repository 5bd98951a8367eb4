"""Excel workbooks with plain, filterable tables in which text is always text."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

MOST_ROWS = 1_048_575
_SPLICED_FROM = 2000
_SHADES = {"error": "#F8CBAD", "warning": "#FFE699", "advice": "#DDEBF7"}
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Workbook:
    """Writes the file when its `with` block ends without an error."""

    def __init__(self, path: Path) -> None:
        self._path, self._buffer = path, io.BytesIO()
        options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
        self.book = xlsxwriter.Workbook(self._buffer, options)
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._long_tables: dict[str, list[tuple[list[Any], list[Any]]]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self.book.close()
        if error is None:
            self._save()

    def format(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.book.add_format(properties)
        return self._formats[key]

    @property
    def heading(self) -> Any:
        return self.format(bold=True, bg_color="#1F3B57", font_color="white", text_wrap=True, valign="top")

    def shade(self, severity: str, **properties: Any) -> Any:
        return self.format(**properties, **({"bg_color": _SHADES[severity]} if severity else {}))

    def add_sheet(self, name: str) -> Any:
        stem = re.sub(r"[\[\]:*?/\\]", "_", _ILLEGAL.sub("", name)).strip("'")
        stem = stem if len(stem) <= 31 else f"{stem[:22]}~{stem[-8:]}"
        taken = {sheet.name.casefold() for sheet in self.book.worksheets()}
        names = (stem if number == 1 else f"{stem[:26]} {number}" for number in range(1, len(taken) + 2))
        return self.book.add_worksheet(next(name for name in names if name.casefold() not in taken))

    def add_table(
        self,
        name: str,
        table: pd.DataFrame,
        decimals: Mapping[str, int] | None = None,
        severities: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        """`severities` shades cells, by column. A table too long for one sheet goes on over more."""
        for first in range(0, max(len(table), 1), MOST_ROWS):
            part, sheet = table.iloc[first : first + MOST_ROWS], self.add_sheet(name)
            sheet.write_row(0, 0, [str(heading) for heading in part.columns], self.heading)
            sheet.set_row(0, 32)
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(part), len(part.columns) - 1)
            columns = []
            for at, heading in enumerate(part.columns):
                values, places = part.iloc[:, at].tolist(), (decimals or {}).get(heading)
                shown = {} if places is None else {"num_format": f"0.{'0' * places}".rstrip(".")}
                marks = (severities or {}).get(heading, np.full(len(table), ""))[first : first + MOST_ROWS].tolist()
                formats = {mark: self.shade(mark, **shown) for mark in set(marks)}
                columns.append((values, [formats[mark] for mark in marks]))
                widest = max((len(value) for value in values[:500] if isinstance(value, str)), default=0)
                sheet.set_column(at, at, min(max(widest + 2, len(str(heading)) // 2 + 8), 90))
            self._fill(sheet, columns)

    def _fill(self, sheet: Any, columns: list[tuple[list[Any], list[Any]]]) -> None:
        if len(columns[0][0]) >= _SPLICED_FROM:
            self._long_tables[f"xl/worksheets/sheet{sheet.index + 1}.xml"] = columns
            for cell_format in {one for _, formats in columns for one in formats}:
                cell_format._get_xf_index()
            return
        for at, (values, formats) in enumerate(columns):
            for row, (value, cell_format) in enumerate(zip(values, formats), 1):
                if isinstance(value, str):
                    sheet.write_string(row, at, value[:32_000], cell_format) if value else None
                elif not pd.isna(value):
                    sheet.write(row, at, value, cell_format)

    def _save(self) -> None:
        """XlsxWriter takes about 8 µs a cell, so the rows of long tables are put into its XML directly."""
        with zipfile.ZipFile(self._buffer) as plain, zipfile.ZipFile(self._path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
            for name in plain.namelist():
                data = plain.read(name)
                if columns := self._long_tables.pop(name, None):
                    corner = f'<dimension ref="A1:{xl_col_to_name(len(columns) - 1)}{len(columns[0][0]) + 1}"/>'
                    data = re.sub(rb"<dimension [^>]*>", corner.encode(), data, count=1)
                    data = data.replace(b"</sheetData>", _rows_xml(columns).encode() + b"</sheetData>")
                out.writestr(name, data)


def _rows_xml(columns: list[tuple[list[Any], list[Any]]]) -> str:
    cells = []
    for values, formats in columns:
        texts = {value: _text_xml(value) for value in {value for value in values if isinstance(value, str)}}
        cells.append(
            [
                f'<c s="{style.xf_index}"><v>{value:.15g}</v></c>'
                if type(value) in (float, int) and abs(value) < 1e300
                else f'<c s="{style.xf_index}"{texts[value]}'
                if isinstance(value, str)
                else f'<c t="b"><v>{int(value)}</v></c>'
                if isinstance(value, bool)
                else "<c/>"
                for value, style in zip(values, formats)
            ]
        )
    return "".join(f'<row r="{number}">{"".join(row)}</row>' for number, row in enumerate(zip(*cells), 2))


def _text_xml(text: str) -> str:
    plain = escape(_ILLEGAL.sub("", text[:32_000])).replace("_x", "_x005F_x" if re.search(r"_x[0-9A-Fa-f]{4}_", text) else "_x")
    return f' t="inlineStr"><is><t xml:space="preserve">{plain}</t></is></c>' if text else "/>"
