"""A copy of someone's own sheet, with the wrong cells shaded and explained, and a tab that gives the mark."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from wdnkit.analysis.marking.marks import Mark, Marking
from wdnkit.analysis.marking.sheets.cell_grids import open_sheets
from wdnkit.errors import Notice
from wdnkit.formats.tables.sheet_files import is_workbook
from wdnkit.formats.text import read_bytes
from wdnkit.formats.xlsx.cell_comments import add_comments, remove_signed_comments
from wdnkit.formats.xlsx.cell_fills import Fills, cells_in
from wdnkit.formats.xlsx.package import NotEditableError, Package
from wdnkit.formats.xlsx.text_tab import CaptionedText, write_text_tab
from wdnkit.network.log import Log
from wdnkit.report.marked.mark_words import address, kind_in_words, mark_in_words, slip_place, slip_title
from wdnkit.report.marked.plain_workbook import plain_workbook

MARK_TAB = "Marked by wdnkit"

# None is in a spreadsheet's palette, so that they can be told from the owner's colours when a copy is marked again.
# The first is the darkest, and so stands out in grey print too.
_FIRST_SLIP = "FF8A85"
_LATER_SLIP = "FFDDA6"
_NOT_READ = "D4D5D7"
_MARK_COLOURS = {Mark.RIGHT: "C6EFCE", Mark.RIGHT_SO_FAR: "C6EFCE", Mark.WRONG: _FIRST_SLIP, Mark.NOT_MARKED: _NOT_READ}


class MarkedCopy(NamedTuple):
    data: bytes
    notices: tuple[Notice, ...] = ()


class _Remark(NamedTuple):
    """What is said of a cell or a range. The comment goes on its first cell."""

    sheet: str
    cells: str
    colour: str
    comment: str


def marked_copy(marking: Marking, path: Path, encoding: str | None = None) -> MarkedCopy:
    """Of the file at `path`. One that is not an .xlsx workbook gives only its values."""
    data = read_bytes(path)
    try:
        package = Package(data)
        package.remove_macros()
        _mark(package, marking, {name: name for name in package.tabs()})
        return MarkedCopy(package.to_bytes())
    except NotEditableError:
        return _copy_of_values(marking, path, data, encoding)


def _copy_of_values(marking: Marking, path: Path, data: bytes, encoding: str | None) -> MarkedCopy:
    is_text_file = not is_workbook(data)
    sheets = open_sheets(path, data, Log(path.name), encoding)
    plain = plain_workbook({sheet.name: sheet.rows for sheet in sheets}, is_text_file=is_text_file)
    package = Package(plain.data)
    _mark(package, marking, plain.tab_by_sheet)
    if is_text_file:  # it has nothing else to lose
        return MarkedCopy(package.to_bytes())
    message = (
        f"The marked copy of {path.name} has its values, without formulas or formatting. "
        "To keep those, save it again as an Excel workbook (.xlsx) and mark that."
    )
    return MarkedCopy(package.to_bytes(), (Notice("values_only", "info", message),))


def _mark(package: Package, marking: Marking, tab_by_sheet: dict[str, str]) -> None:
    tabs = package.tabs()
    fills = Fills(package)
    if MARK_TAB in tabs:
        for part in tabs.values():
            fills.clear(part, (_FIRST_SLIP, _LATER_SLIP, _NOT_READ))
            remove_signed_comments(package, part)

    remarks = _remarks(marking)
    for sheet, tab in tab_by_sheet.items():
        on_this_tab = [remark for remark in remarks if remark.sheet == sheet and remark.cells]
        if on_this_tab:
            fills.shade(tabs[tab], _colour_by_cell(on_this_tab))
            add_comments(package, tabs[tab], _comment_by_cell(on_this_tab))
    write_text_tab(package, MARK_TAB, _mark_tab_lines(marking))


def _remarks(marking: Marking) -> list[_Remark]:
    """The one that matters most comes first."""
    remarks = []
    for number, slip in enumerate(marking.slips, 1):
        comment = f"{slip_title(number)} ({kind_in_words(slip)}). {slip.message}"
        remarks.append(_Remark(slip.sheet, slip.cell, _slip_colour(number), comment))
    for block in marking.working.unread:
        remarks.append(_Remark(block.sheet, block.cells, _NOT_READ, f"{block.cells} was not read: {block.what}"))
    return remarks


def _slip_colour(number: int) -> str:
    return _FIRST_SLIP if number == 1 else _LATER_SLIP


def _colour_by_cell(remarks: list[_Remark]) -> dict[str, str]:
    colours: dict[str, str] = {}
    for remark in remarks:
        for cell in cells_in(remark.cells):
            colours.setdefault(cell, remark.colour)
    return colours


def _comment_by_cell(remarks: list[_Remark]) -> dict[str, str]:
    comments: dict[str, list[str]] = {}
    for remark in remarks:
        first_cell, _, _ = remark.cells.partition(":")
        comments.setdefault(first_cell, []).append(remark.comment)
    return {cell: "\n\n".join(texts) for cell, texts in comments.items()}


def _mark_tab_lines(marking: Marking) -> list[CaptionedText]:
    """They are all sentences, so that nothing here is taken for working when the copy is marked again."""
    working = marking.working
    lines = [
        CaptionedText(marking.mark.upper(), f"{working.name}: {mark_in_words(marking)}.", _MARK_COLOURS[marking.mark])
    ]
    for number, slip in enumerate(marking.slips, 1):
        text = f"{slip_place(marking, slip)} ({kind_in_words(slip)}). {slip.message}"
        lines.append(CaptionedText(slip_title(number), text, _slip_colour(number)))
    for block in working.unread:
        lines.append(
            CaptionedText("Not read", f"{address(marking, block.sheet, block.cells)}: {block.what}", _NOT_READ)
        )
    lines.append(CaptionedText("Progress", marking.progress))
    lines.append(CaptionedText("Method", marking.method))
    lines += [CaptionedText("Note", notice.message) for notice in marking.notices]
    blocks = [f"{address(marking, block.sheet, block.cells)} ({block.what})" for block in working.read]
    lines.append(CaptionedText("Read", "; ".join(blocks)))
    return [line for line in lines if line.text]
