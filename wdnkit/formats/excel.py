"""Excel workbooks with plain, filterable tables in which text is always text."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from wdnkit.formats import rows

MOST_ROWS = 1_048_575
_SPLICED_FROM_CELLS = 20_000
_LONGEST_TEXT = 32_000
_NEEDS_CARE = re.compile(r"[&<>]|_x")
_TEXT_CELL = ' t="inlineStr"><is><t>%s</t></is></c>'
_SHADES = {"error": "#F8CBAD", "warning": "#FFE699", "advice": "#DDEBF7"}
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class _Column(NamedTuple):
    values: pd.Series
    styles: list[Any]
    style_codes: np.ndarray


class Workbook:
    """Writes the file when its `with` block ends without an error."""

    def __init__(self, path: Path) -> None:
        self._path, self._buffer = path, io.BytesIO()
        options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
        self.book = xlsxwriter.Workbook(self._buffer, options)
        self._formats: dict[tuple[tuple[str, Any], ...], Any] = {}
        self._long_tables: dict[str, list[_Column]] = {}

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
            for at, (heading, values) in enumerate(part.items()):
                places = (decimals or {}).get(heading)
                shown = {} if places is None else {"num_format": f"0.{'0' * places}".rstrip(".")}
                marks = (severities or {}).get(heading)
                codes, kinds = (
                    (np.zeros(len(part), dtype=int), [""])
                    if marks is None
                    else pd.factorize(marks[first : first + MOST_ROWS])
                )
                columns.append(_Column(values, [self.shade(kind, **shown) for kind in kinds], codes))
                widest = max((len(value) for value in values.head(500) if isinstance(value, str)), default=0)
                sheet.set_column(at, at, min(max(widest + 2, len(str(heading)) // 2 + 8), 90))
            if part.size >= _SPLICED_FROM_CELLS:
                self._long_tables[f"xl/worksheets/sheet{sheet.index + 1}.xml"] = columns
                for style in (style for column in columns for style in column.styles):
                    style._get_xf_index()
            else:
                _fill(sheet, columns)

    def _save(self) -> None:
        """XlsxWriter takes about 8 µs a cell, so the rows of large tables are put into its XML directly."""
        with (
            zipfile.ZipFile(self._buffer) as plain,
            zipfile.ZipFile(self._path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out,
        ):
            for name in plain.namelist():
                if not (columns := self._long_tables.pop(name, None)):
                    out.writestr(name, plain.read(name))
                    continue
                corner = f'<dimension ref="A1:{xl_col_to_name(len(columns) - 1)}{len(columns[0].values) + 1}"/>'
                head, end, tail = re.sub(rb"<dimension [^>]*>", corner.encode(), plain.read(name), count=1).partition(
                    b"</sheetData>"
                )
                with out.open(name, "w") as file:
                    file.write(head)
                    for chunk in _rows_xml(columns):
                        file.write(chunk.encode())
                    file.write(end + tail)


def _fill(sheet: Any, columns: list[_Column]) -> None:
    for at, column in enumerate(columns):
        for row, (value, code) in enumerate(zip(column.values.tolist(), column.style_codes), 1):
            if isinstance(value, str) and value:
                sheet.write_string(row, at, value[:_LONGEST_TEXT], column.styles[code])
            elif value != "" and not pd.isna(value):
                sheet.write(row, at, value, column.styles[code])


def _rows_xml(columns: list[_Column]) -> Iterator[str]:
    fields: list[rows.Field] = [('<row r="%d">', np.arange(len(columns[0].values)) + 2)]
    for values, styles, codes in columns:
        openings = np.array([f'<c s="{style.xf_index}"' if style.xf_index else "<c" for style in styles], dtype=object)
        is_number = values.dtype.kind in "fiu"
        form, cells = (
            rows.numbers(values.to_numpy(), "><v>%.12g</v></c>", "/>")
            if is_number
            else rows.texts(values, _TEXT_CELL, _NEEDS_CARE, _cell_xml, "/>")
        )
        fields += [(openings[0] + form, cells)] if len(styles) == 1 else [("%s", openings[codes]), (form, cells)]
    return rows.lines(fields, "", "", "</row>")


def _cell_xml(value: object) -> str:
    if isinstance(value, bool | int | float):
        return f' t="b"><v>{value:d}</v></c>' if isinstance(value, bool) else f"><v>{value:.12g}</v></c>"
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(_ILLEGAL.sub("", str(value)[:_LONGEST_TEXT])))
    return _TEXT_CELL % text if text else "/>"
