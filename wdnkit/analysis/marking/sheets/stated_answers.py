"""Reads an answer that is in no table of pipes: one that runs across the page, or lines like "Q_AB = 61.4 L/s"."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from wdnkit.analysis.marking.sheet_working import CellRange, LoopTrial, PipeRow, Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell, WrittenNumber, read_number
from wdnkit.analysis.marking.sheets.column_headings import Flavour, read_column_heading, unit_alone
from wdnkit.analysis.marking.sheets.pipe_labels import NamedPipe, PipeLabels
from wdnkit.analysis.marking.sheets.row_blocks import RowBlock, table_across

_FLOW_OF = re.compile(r"(?:.*:\s*)?(?:Q|(?:final )?(?:flow|discharge) (?:in|of|through) )[\s_({]*(.+?)[\s)}]*", re.I)
_BETWEEN_STATEMENTS = re.compile(r";|,\s+(?=[^=]*=)|\n")
_AFTER_THE_VALUE = re.compile(r"[(→]|\b(?:from|to|towards|clockwise|anti|counter)|\s[A-Z]\s?(?:to|[-→])")
_FEWEST_PIPES = 3  # a lone "Q1 = 100" is as likely to be what a node draws


class _Stated(NamedTuple):
    pipe: NamedPipe
    cell: GridCell
    number: WrittenNumber
    unit: str = ""


def stated_answers(
    grid: Grid, blocks: list[RowBlock], loops: list[LoopTrial], labels: PipeLabels
) -> tuple[list[PipeRow], list[CellRange]]:
    """Only what follows the working counts, since guesses and the flows between trials are written the same way."""
    last = max(
        ((block.table.grid.order, block.rows[-1].row) for block in blocks if block.columns.has_losses), default=(0, 0)
    )
    rows = [row for row in grid.rows if (grid.order, row) > last]
    found = [stated for row in rows for stated in (*_in_words(grid, row, labels), *_across(grid, row, labels))]
    latest = list({stated.pipe.link: stated for stated in found}.values())
    first_rows = [row for loop in loops if loop.trial == loops[0].trial for row in loop.rows]
    guesses = {(row.link, abs(row.entries[Role.FLOW].value)) for row in first_rows if Role.FLOW in row.entries}
    if len(latest) < _FEWEST_PIPES or all((stated.pipe.link, abs(stated.number.value)) in guesses for stated in latest):
        return [], []
    answer = [
        PipeRow(pipe.link, pipe.sign, pipe.label, {Role.FLOW: grid.entry(cell, number, unit)})
        for pipe, cell, number, unit in latest
    ]
    return answer, [grid.range_of([stated.cell for stated in latest], "the answer")]


def _in_words(grid: Grid, row: int, labels: PipeLabels) -> Iterator[_Stated]:
    """The number ends the statement, or is in the next cell with its unit after it."""
    for cell in grid.rows[row].values():
        if not cell.is_words or (cell in grid.used and "=" not in cell.text):
            continue
        for statement in _BETWEEN_STATEMENTS.split(cell.text):
            name, *sides = statement.strip().split("=")
            flow_of = _FLOW_OF.fullmatch(name.strip())
            pipe = labels.named(flow_of[1]) if flow_of else None
            if pipe is None:
                continue
            beside = grid.at(row, cell.column + 1)
            after = grid.at(row, cell.column + 2)
            if sides and (number := read_number(_AFTER_THE_VALUE.split(sides[-1])[0].strip(" .,"), grid.style)):
                yield _Stated(pipe, cell, number)
            elif beside and beside.number and (sides or beside not in grid.used):
                unit = unit_alone(after.text) if after else None
                yield _Stated(pipe, beside, beside.number, unit or "")


def _across(grid: Grid, row: int, labels: PipeLabels) -> Iterator[_Stated]:
    pipes, sides = table_across(grid, row, labels)
    for side in sides:
        heading = read_column_heading(side.text)
        if heading.meaning in (Role.FLOW, Role.NEW_FLOW) and heading.flavour != Flavour.GUESS:
            for column, pipe in pipes.items():
                cell = grid.at(side.row, column)
                if cell and cell.number:
                    yield _Stated(pipe, cell, cell.number, heading.unit)
