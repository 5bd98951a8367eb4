"""Reads a Hardy Cross sheet, however it is laid out, and leaves every number as it was written.

A file is opened as grids of cells. Headings show where its tables are, a table's columns are parted into trials, and
its rows into blocks. The blocks are then cut into loops and put in order. Whatever numbers remain are reported.
"""

from __future__ import annotations

import re
from pathlib import Path

from wdnkit.analysis.marking.sheet_working import CellRange, PipeRow, Role, SheetWorking
from wdnkit.analysis.marking.sheets.cell_grids import grids_of, open_sheets, texts_in
from wdnkit.analysis.marking.sheets.column_headings import Key
from wdnkit.analysis.marking.sheets.empty_cells import EmptyCells, queries
from wdnkit.analysis.marking.sheets.loop_summaries import read_summary
from wdnkit.analysis.marking.sheets.loop_trials import Arrangement
from wdnkit.analysis.marking.sheets.pipe_labels import PipeLabels
from wdnkit.analysis.marking.sheets.pipes_across import with_pipes_down
from wdnkit.analysis.marking.sheets.row_blocks import RowBlock, TableReader
from wdnkit.analysis.marking.sheets.sheet_tables import SheetTable, find_tables
from wdnkit.analysis.marking.sheets.sheet_titles import TRIAL_WORDS, find_titles
from wdnkit.analysis.marking.sheets.stated_answers import stated_answers
from wdnkit.analysis.marking.sheets.stray_numbers import stray_blocks, unknown_columns
from wdnkit.analysis.marking.sheets.summary_tables import Summaries
from wdnkit.analysis.marking.sheets.trial_columns import WORKING_ROLES
from wdnkit.errors import InputError
from wdnkit.formats.tables.sheet_files import Sheet
from wdnkit.formats.tables.table import UNCALCULATED
from wdnkit.formats.text import read_bytes
from wdnkit.network.log import Log
from wdnkit.solvers.hardy_cross.circuit import Circuit

# Every Hardy Cross working has one of these somewhere. Looking for them spares a large file of results the rest.
_SIGN_OF_WORKING = re.compile(
    rf"[δ∆△]|/ ?\|?q|over.?q|\b(dq|delta|corr|new.?q|q.?new|q ?\d|[2n]?[kr][ *·|]*q)|{TRIAL_WORDS}|itera[cç]"
)


def read_working(path: Path | str, circuit: Circuit, encoding: str | None = None) -> SheetWorking:
    """`loops` is empty if the file holds no Hardy Cross working that could be read, or only a table of its flows."""
    path = Path(path)
    log = Log(path.name)
    sheets = open_sheets(path, read_bytes(path), log, encoding)
    if not _may_hold_working(sheets):
        return SheetWorking(path.name, [])

    labels = PipeLabels(circuit)
    grids = [with_pipes_down(grid, labels) for grid in grids_of(sheets)]
    summaries = Summaries(labels)
    for grid in grids:
        summaries.take_from(grid)
    titles = {grid: find_titles(grid) for grid in grids}
    tables: list[SheetTable] = []
    for grid in grids:
        tables += find_tables(grid, labels, tables)

    blocks: list[RowBlock] = []
    unread: list[CellRange] = []
    for table in tables:
        if _is_about_pipes(table):
            reader = TableReader(table, titles[table.grid], labels)
            reader.read()
            blocks += reader.blocks
            unread += reader.unread
        else:
            _set_aside(table)
    _refuse_uncalculated(path, unread)

    arrangement = Arrangement(circuit, titles)
    loops = arrangement.arrange(blocks)
    for table in tables:
        if not _is_about_pipes(table):
            arrangement.read += read_summary(table, titles[table.grid], loops)
    if not any(loop.correction or _has_steps(loop.rows) or loop.trial != loops[0].trial for loop in loops):
        unread = [*arrangement.unread, *summaries.unread]
        if summaries.flows:  # the sheet may be no more than this, so nothing beside it is passed over
            unread += [block.cell_range("these are not checked without the working") for block in blocks]
            unread += [cells for grid in grids for cells in stray_blocks(grid, labels)]
        return SheetWorking(
            path.name, [], [], summaries.read, unread, flow_tables=summaries.flows, series=summaries.series
        )
    unread += arrangement.unread
    unread += unknown_columns([block for block in blocks if block.columns.has_losses])
    for block in blocks:
        _set_aside_list(block)
    for grid in grids:
        answer, read = stated_answers(grid, blocks, loops, labels)
        arrangement.answer += answer
        arrangement.read += read
        unread += stray_blocks(grid, labels)
        unread += queries(grid)
    empty = EmptyCells(list(zip(arrangement.blocks, loops)), circuit)
    once_each = {(cells.sheet, cells.cells): cells for cells in (*unread, *summaries.unread, *empty.gaps)}
    return SheetWorking(
        path.name,
        loops,
        arrangement.answer,
        [*arrangement.read, *summaries.read],
        list(once_each.values()),
        log.notices,
        broken_off=empty.ends,
        lists=arrangement.lists,
        flow_tables=summaries.flows,
        series=summaries.series,
    )


def _has_steps(rows: list[PipeRow]) -> bool:
    return any(not WORKING_ROLES.isdisjoint(row.entries) for row in rows)


def _may_hold_working(sheets: list[Sheet]) -> bool:
    return bool(_SIGN_OF_WORKING.search("\n".join([*(sheet.name for sheet in sheets), *texts_in(sheets)]).casefold()))


def _is_about_pipes(table: SheetTable) -> bool:
    """Or else it is about nodes, or sums up the trials."""
    if table.has(Key.PIPE, Key.FROM):
        return True
    return table.has(Role.FLOW) and not table.has(Key.NODE)


def _set_aside(table: SheetTable) -> None:
    """As far as its first empty row, since what follows may be something else."""
    grid = table.grid
    has_begun = False
    for row in table.rows:
        cells = grid.across(row, range(min(table.headings), max(table.headings) + 1))
        if has_begun and not cells:
            return
        has_begun = has_begun or bool(cells)
        grid.used.update(cells)


def _set_aside_list(block: RowBlock) -> None:
    """A table of data or answers may have columns of any kind."""
    table = block.table
    for row in block.rows:
        table.grid.used.update(cell for cell in table.grid.rows[row.row].values() if cell.column in table.headings)


def _refuse_uncalculated(path: Path, unread: list[CellRange]) -> None:
    for cells in unread:
        if UNCALCULATED in cells.what:
            raise InputError(f"{path.name}[{cells.sheet}]: {cells.what}.")
