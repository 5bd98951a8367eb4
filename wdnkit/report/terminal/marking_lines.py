"""The text of a marked sheet, and of a class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from wdnkit.analysis.marking.marks import Mark, Marking
from wdnkit.analysis.marking.sheet_working import CellRange
from wdnkit.errors import count, listing
from wdnkit.report.marked.mark_words import address, kind_in_words, mark_in_words, slip_place, slip_title
from wdnkit.report.terminal.alignment import aligned

# These keep a sheet to about a screen.
_MOST_SLIPS = 8
_MOST_BLOCKS = 6
_MOST_UNREAD = 10
_MOST_TABS = 6
_INDENT = "  "


def marking_blocks(markings: Sequence[Marking]) -> list[list[str]]:
    """Paragraphs: one sheet in full, or a row for each of several."""
    if len(markings) > 1:
        return _class_blocks(markings)
    (marking,) = markings
    captioned = {"Progress": marking.progress, "Method": marking.method}
    return [
        [f"{marking.mark.upper()}  {marking.working.name}: {mark_in_words(marking)}"],
        *_slip_blocks(marking),
        _unread_lines(marking),
        [f"{caption}: {text}" for caption, text in captioned.items() if text],
        _read_lines(marking),
    ]


def _slip_blocks(marking: Marking) -> list[list[str]]:
    blocks = []
    for number, slip in enumerate(marking.slips[:_MOST_SLIPS], 1):
        heading = f"{slip_title(number)}: {slip_place(marking, slip)} ({kind_in_words(slip)})"
        blocks.append([heading, _INDENT + slip.message])
    blocks.append(_more(len(marking.slips) - _MOST_SLIPS))
    return blocks


def _more(left_out: int) -> list[str]:
    return [f"... and {left_out:,} more; --out or --json has them all"] if left_out > 0 else []


def _range_lines(marking: Marking, blocks: Sequence[CellRange]) -> list[str]:
    rows = [[address(marking, block.sheet, block.cells), block.what] for block in blocks]
    return [_INDENT + line for line in aligned(rows)]


def _unread_lines(marking: Marking) -> list[str]:
    unread = marking.working.unread
    if not unread:
        return []
    return ["Not read:", *_range_lines(marking, unread[:_MOST_UNREAD]), *_more(len(unread) - _MOST_UNREAD)]


def _read_lines(marking: Marking) -> list[str]:
    blocks = marking.working.read
    if not blocks:
        return []
    if len(blocks) <= _MOST_BLOCKS:
        return ["Read:", *_range_lines(marking, blocks)]
    cells_by_tab: dict[str, list[str]] = {}
    for block in blocks:
        cells_by_tab.setdefault(block.sheet, []).append(block.cells)
    lines = [f"Read: {count(len(blocks), 'block')}"]
    for tab, cells in list(cells_by_tab.items())[:_MOST_TABS]:
        lines.append(f"{_INDENT}{tab}: {_first_and_last(cells)}")
    return lines + _more(len(cells_by_tab) - _MOST_TABS)


def _first_and_last(cells: list[str]) -> str:
    """
    >>> _first_and_last([f"A{row}:F{row + 3}" for row in range(1, 50, 5)])
    'A1:F4, A6:F9, A11:F14, A16:F19, A21:F24 and 4 more, to A46:F49'
    """
    if len(cells) <= _MOST_BLOCKS:
        return ", ".join(cells)
    return f"{listing(cells[:-1], _MOST_BLOCKS - 1)}, to {cells[-1]}"


def _class_blocks(markings: Sequence[Marking]) -> list[list[str]]:
    numbers = Counter(marking.mark for marking in markings)
    tally = ", ".join(f"{numbers[mark]:,} {mark.upper()}" for mark in Mark if numbers[mark])
    rows = [["Sheet", "Mark", "Slips", "First slip, or how far it has come"]]
    for marking in markings:
        rows.append([marking.working.name, marking.mark.upper(), str(len(marking.slips)), _class_remark(marking)])
    return [
        [f"{count(len(markings), 'sheet')}: {tally}"],
        aligned(rows, right=[False, False, True]),
        ["Mark one sheet by itself to read its slips in full. --out FOLDER writes a marked copy of each."],
    ]


def _class_remark(marking: Marking) -> str:
    remarks = []
    if marking.slips:
        first = marking.slips[0]
        remarks.append(f"{kind_in_words(first)}: {slip_place(marking, first)}")
    if marking.working.unread:
        unread = [address(marking, block.sheet, block.cells) for block in marking.working.unread]
        remarks.append(f"not read: {listing(unread, most=2)}")
    return "; ".join(remarks) or marking.progress or mark_in_words(marking)
