"""The cells of one tab of a worksheet: how they look, how they round, and how they print."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

from xlsxwriter.utility import quote_sheetname, xl_col_to_name
from xlsxwriter.worksheet import Worksheet as Page

from wdnkit.choices import Severity
from wdnkit.formats.excel import Workbook

Style: TypeAlias = str | float | bool  # the value of one property of a cell's format

EDITABLE: dict[str, Style] = {"bg_color": "#FFF2CC", "font_color": "#0000FF"}  # blue on yellow
SUMS: dict[str, Style] = {"bold": True, "top": 1, "bg_color": "#F2F2F2"}
HEADING: dict[str, Style] = {"bold": True, "bottom": 1, "bg_color": "#DDEBF7"}
TITLE: dict[str, Style] = {"bold": True, "font_size": 14}

_FIGURES = 4  # as a hand calculation carries
_MOST_DECIMALS = 9  # what a column has room for
_TYPED_FIGURES = 12  # drops the noise of converting units from a number that the reader sees whole

_A4 = 9  # Excel's numbers for paper sizes
_LETTER = 1
_MARGIN_INCHES = 0.6
_HEADING_HEIGHT = 32  # points: two lines
_ROW_HEIGHT = 15  # points
_PAGE_HEIGHT = 630  # points under a title and headings, on the shorter of the two papers


def decimals_for(size: float) -> int:
    """As many as show four figures of a number of this size.

    >>> decimals_for(61.37), decimals_for(0.06137), decimals_for(61370), decimals_for(0)
    (2, 5, 0, 3)
    """
    if not size or not math.isfinite(size):
        return _FIGURES - 1
    whole_digits = math.floor(math.log10(abs(size))) + 1
    return min(max(_FIGURES - whole_digits, 0), _MOST_DECIMALS)


def typed(value: float) -> float:
    """
    >>> typed(249.99999999999997), typed(-0.0)
    (250.0, 0.0)
    """
    return float(f"{value:.{_TYPED_FIGURES}g}") + 0.0


def literal(value: float) -> str:
    """A number as a formula holds it."""
    return f"{value:.{_TYPED_FIGURES}G}"


def signed(reference: str, sign: int) -> str:
    """
    >>> signed("I20", 1), signed("I20", -1), signed("-I20", -1)
    ('I20', '-I20', 'I20')
    """
    if sign > 0:
        return reference
    if reference.startswith("-"):
        return reference.removeprefix("-")
    return f"-{reference}"


def added(terms: Sequence[str]) -> str:
    """
    >>> added(["A1", "-B1", "C1"]), added([])
    ('A1-B1+C1', '0')
    """
    return "+".join(terms).replace("+-", "-") or "0"


def times(formula: str, factor: float) -> str:
    """
    >>> times("A1", 0.001), times("A1", 1.0)
    ('A1*0.001', 'A1')
    """
    return formula if typed(factor) == 1 else f"{formula}*{literal(factor)}"


def fit_to_paper(page: Page, *, is_us: bool, is_wide: bool) -> None:
    """One page wide, and as many long as it takes."""
    page.set_paper(_LETTER if is_us else _A4)
    if is_wide:
        page.set_landscape()
    page.set_margins(_MARGIN_INCHES, _MARGIN_INCHES, _MARGIN_INCHES, _MARGIN_INCHES)
    page.fit_to_pages(1, 0)
    page.set_footer("&L&A&RPage &P of &N")


def page_breaks(last_rows: Sequence[int], first_row: int, row_height: float = _ROW_HEIGHT) -> list[int]:
    """The rows that end a page, so that no block is split which fits on one. `last_rows` end the blocks.

    `row_height` is in points on the paper, which is less than on the screen if the tab is shrunk to fit.

    >>> page_breaks([20, 40, 60, 80, 100], first_row=1)
    [40, 80]
    """
    breaks = []
    page_start = first_row
    for block_end, next_end in pairwise(last_rows):
        if (next_end - page_start + 1) * row_height > _PAGE_HEIGHT:
            breaks.append(block_end)
            page_start = block_end + 1
    return breaks


def cell_at(column: int, row: int) -> str:
    """Columns count from 0, and rows from 1."""
    return f"{xl_col_to_name(column)}{row}"


class Cells:
    """Writes the cells of one tab, by references like "A1". Without `decimals`, a number is shown as it is."""

    def __init__(self, book: Workbook, name: str) -> None:
        self.book = book
        self.page = book.add_sheet(name)

    def from_elsewhere(self, cell: str) -> str:
        """How another tab refers to a cell of this one."""
        return f"{quote_sheetname(self.page.name)}!{cell}"

    def headings(self, row: int, headings: Sequence[str], label_count: int) -> None:
        """The first `label_count` are over text, and the rest stand to the right, over numbers."""
        self.page.set_row(row - 1, _HEADING_HEIGHT)
        for column, heading in enumerate(headings):
            align = "left" if column < label_count else "right"
            self.text(cell_at(column, row), heading, align=align, text_wrap=True, **HEADING)

    def text(self, cell: str, text: str, **style: Style) -> None:
        self.page.write_string(cell, text, self.book.format(**style))

    def blank(self, cell: str, **style: Style) -> None:
        self.page.write_blank(cell, None, self.book.format(**style))

    def number(self, cell: str, value: float, decimals: int | None = None, **style: Style) -> None:
        self.page.write_number(cell, typed(value), self.book.format(num_format=_pattern(decimals), **style))

    def formula(self, cell: str, formula: str, value: float | str, decimals: int | None = None, **style: Style) -> None:
        """`value` is what a viewer shows if it does not recalculate."""
        stored = value if isinstance(value, str) else float(value) + 0.0
        self.page.write_formula(cell, f"={formula}", self.book.format(num_format=_pattern(decimals), **style), stored)

    def refuse_below(self, cell: str, least: float, *, or_equal: bool) -> None:
        """The spreadsheet then refuses to take such a number in the cell."""
        words = f"more than {least:g}" if or_equal else f"{least:g} or more"
        rule = {"validate": "decimal", "criteria": ">" if or_equal else ">=", "value": least}
        self.page.data_validation(cell, {**rule, "error_message": f"Give a number of {words}."})

    def shade_if(self, cells: str, condition: str) -> None:
        alarm = self.book.shade(Severity.ERROR, bold=True, font_color="#C00000")
        self.page.conditional_format(cells, {"type": "formula", "criteria": f"={condition}", "format": alarm})


def _pattern(decimals: int | None) -> str:
    if decimals is None:
        return "General"
    return "0." + "0" * decimals if decimals else "0"
