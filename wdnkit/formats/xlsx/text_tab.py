"""Adds a tab of captions and sentences to the end of a workbook."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple
from xml.dom.minidom import Element

from wdnkit.formats.xlsx.cell_fills import Fills
from wdnkit.formats.xlsx.package import (
    PART_TYPE,
    SPREADSHEET,
    Package,
    PartKind,
    add_child,
    add_text,
    append_to_list,
    child,
    children,
    set_relationship,
)

_WORKSHEET = PartKind("xl/worksheets/sheet{}.xml", "worksheet", f"{PART_TYPE}.spreadsheetml.worksheet+xml")

# Chosen by eye. Widths are in characters, and heights in points.
_CAPTION_WIDTH = 24
_TEXT_WIDTH = 90
_LINE_HEIGHT = 15
_ROW_MARGIN = 4
_TALLEST_ROW = 409  # Excel's own limit
_FONT = "Calibri"
_FONT_SIZE = 11

_EMPTY_TAB = f"""<worksheet xmlns="{SPREADSHEET}">
<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>
<sheetViews><sheetView showGridLines="0" workbookViewId="0"/></sheetViews>
<cols>
<col min="1" max="1" width="{_CAPTION_WIDTH}" customWidth="1"/>
<col min="2" max="2" width="{_TEXT_WIDTH}" customWidth="1"/>
</cols>
<sheetData/><pageSetup fitToHeight="0"/>
</worksheet>"""


class CaptionedText(NamedTuple):
    """`colour` is the caption's."""

    caption: str
    text: str
    colour: str = ""


def write_text_tab(package: Package, name: str, lines: Sequence[CaptionedText]) -> None:
    """It takes the place of any tab with that name."""
    part = package.tabs().get(name) or _add_tab(package, name)
    package.replace_part(part, _EMPTY_TAB)
    sheet_data = child(package.root(part), "sheetData")
    text_style = _add_style(package, bold=False, colour="")
    colours = dict.fromkeys(line.colour for line in lines)
    caption_styles = {colour: _add_style(package, bold=True, colour=colour) for colour in colours}
    for number, line in enumerate(lines, 1):
        row = add_child(sheet_data, "row", r=number, ht=_height(line), customHeight=1)
        _add_cell(row, f"A{number}", line.caption, caption_styles[line.colour])
        _add_cell(row, f"B{number}", line.text, text_style)


def _add_tab(package: Package, name: str) -> str:
    part, relationship_id = package.add_part(package.workbook, _WORKSHEET, _EMPTY_TAB)
    sheets = child(package.root(package.workbook), "sheets")
    last_id = max(int(sheet.getAttribute("sheetId") or 0) for sheet in children(sheets, "sheet"))
    set_relationship(add_child(sheets, "sheet", name=name, sheetId=last_id + 1), relationship_id)
    return part


def _add_style(package: Package, *, bold: bool, colour: str) -> int:
    fonts = child(package.styles(), "fonts")
    font = add_child(fonts, "font")
    if bold:
        add_child(font, "b")
    add_child(font, "sz", val=_FONT_SIZE)
    add_child(font, "name", val=_FONT)
    font_id = append_to_list(fonts, font)
    fill_id = Fills(package).fill_of(colour) if colour else 0

    formats = child(package.styles(), "cellXfs")
    applied = {"applyFont": 1, "applyFill": 1, "applyAlignment": 1}
    cell_format = add_child(formats, "xf", None, numFmtId=0, fontId=font_id, fillId=fill_id, borderId=0, **applied)
    add_child(cell_format, "alignment", vertical="top", wrapText=1)
    return append_to_list(formats, cell_format)


def _height(line: CaptionedText) -> int:
    line_count = math.ceil(max(len(line.caption) / _CAPTION_WIDTH, len(line.text) / _TEXT_WIDTH))
    return min(line_count * _LINE_HEIGHT + _ROW_MARGIN, _TALLEST_ROW)


def _add_cell(row: Element, address: str, text: str, style: int) -> None:
    cell = add_child(row, "c", r=address, s=style, t="inlineStr")
    add_text(add_child(cell, "is"), text)
