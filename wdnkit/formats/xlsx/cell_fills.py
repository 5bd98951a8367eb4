"""Colours the cells of a workbook, which keep their fonts, borders and number formats."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from xml.dom.minidom import Element

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from wdnkit.formats.xlsx.package import NotEditableError, Package, add_child, append_to_list, child, children

_NO_FILL = 0  # the first fill of every workbook
_OPAQUE = "FF"


class Fills:
    """Colours are like "FFC7CE". A style is a place in the workbook's list of cell formats."""

    def __init__(self, package: Package) -> None:
        self._package = package
        self._fills = child(package.styles(), "fills")
        self._formats = child(package.styles(), "cellXfs")
        self._style_by_change: dict[tuple[int, int], int] = {}

    def shade(self, part: str, colour_by_cell: dict[str, str]) -> None:
        rows = _rows_by_number(child(self._package.root(part), "sheetData"))
        for address, colour in colour_by_cell.items():
            row, _ = xl_cell_to_rowcol(address)
            if row in rows:  # a row that the file leaves out is empty
                self._set_fill(_cell_at(rows[row], address), self.fill_of(colour))

    def clear(self, part: str, colours: Collection[str]) -> None:
        """Takes these colours off every cell that has one."""
        fills = [place for place, colour in enumerate(self._colours()) if colour in colours]
        formats = children(self._formats, "xf")
        styles = {str(style) for style, element in enumerate(formats) if _number(element, "fillId") in fills}
        if not styles:
            return
        for cell in self._package.root(part).getElementsByTagNameNS("*", "c"):
            if cell.getAttribute("s") in styles:
                self._set_fill(cell, _NO_FILL)

    def fill_of(self, colour: str) -> int:
        """Its place in the workbook's list of fills, to which it is added if need be."""
        colours = self._colours()
        if colour in colours:
            return colours.index(colour)
        fill = add_child(self._fills, "fill")
        pattern = add_child(fill, "patternFill", patternType="solid")
        add_child(pattern, "fgColor", rgb=_OPAQUE + colour)
        return append_to_list(self._fills, fill)

    def _colours(self) -> list[str]:
        """Of each fill. It is empty for one that has none, or takes it from the theme."""
        colours = []
        for fill in children(self._fills, "fill"):
            foregrounds = fill.getElementsByTagNameNS("*", "fgColor")
            colours.append(foregrounds[0].getAttribute("rgb")[len(_OPAQUE) :].upper() if foregrounds else "")
        return colours

    def _set_fill(self, cell: Element, fill: int) -> None:
        style = _number(cell, "s")
        if (style, fill) not in self._style_by_change:
            self._style_by_change[style, fill] = self._add_style_like(style, fill)
        cell.setAttribute("s", str(self._style_by_change[style, fill]))

    def _add_style_like(self, style: int, fill: int) -> int:
        formats = children(self._formats, "xf")
        if style >= len(formats):
            raise NotEditableError("a cell has a style that the workbook lacks")
        copy = formats[style].cloneNode(deep=True)
        assert copy is not None
        copy.setAttribute("fillId", str(fill))
        copy.setAttribute("applyFill", "1")
        return append_to_list(self._formats, copy)


def cells_in(cells: str) -> Iterable[str]:
    """
    >>> list(cells_in("A1:B2")), list(cells_in("C3"))
    (['A1', 'B1', 'A2', 'B2'], ['C3'])
    """
    first, _, last = cells.partition(":")
    top, left = xl_cell_to_rowcol(first)
    bottom, right = xl_cell_to_rowcol(last or first)
    for row in range(top, bottom + 1):
        for column in range(left, right + 1):
            yield xl_rowcol_to_cell(row, column)


def _number(element: Element, attribute: str) -> int:
    return int(element.getAttribute(attribute) or 0)


def _rows_by_number(sheet_data: Element) -> dict[int, Element]:
    """Counted from 0. A row that does not give its number follows the one before."""
    rows = {}
    number = 0
    for row in children(sheet_data, "row"):
        number = _number(row, "r") or number + 1
        rows[number - 1] = row
    return rows


def _cell_at(row: Element, address: str) -> Element:
    """It is added if the row lacks it. A cell that does not give its address follows the one before."""
    _, wanted = xl_cell_to_rowcol(address)
    column = -1
    following = None
    for cell in children(row, "c"):
        column = xl_cell_to_rowcol(cell.getAttribute("r"))[1] if cell.hasAttribute("r") else column + 1
        if column == wanted:
            return cell
        if column > wanted:
            following = cell
            break
    if row.hasAttribute("spans"):
        row.removeAttribute("spans")  # a hint at which columns it has
    return add_child(row, "c", before=following, r=address)
