"""Finds the cells of a working that have no number, where the cells around them have one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from wdnkit.analysis.marking.sheet_working import CellRange, LoopTrial, Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell
from wdnkit.analysis.marking.sheets.column_headings import PIPE_DATA, Key, read_column_heading, unit_alone
from wdnkit.analysis.marking.sheets.labelled_values import LOOP_ROLES, value_label
from wdnkit.analysis.marking.sheets.row_blocks import DITTO, BlockRow, RowBlock
from wdnkit.solvers.hardy_cross.circuit import Circuit

_ORDER = list(Role)
_OF_MOVING_WATER = (Role.REYNOLDS, Role.FRICTION, Role.K, Role.GRADIENT, *LOOP_ROLES[:-1])
_SIZES = (Role.LENGTH, Role.DIAMETER)
_QUERY = re.compile(r"(.*=\s*)?\?+")
_AS_GOOD_AS_ZERO = re.compile(r"negligible|small|nil|zero|[≈~<]", re.IGNORECASE)
_NAMES = {
    Role.HEAD_LOSS: "sum of h",
    Role.H_OVER_Q: "sum of h/Q",
    Role.N_H_OVER_Q: "sum of n h/Q",
    Role.CORRECTION: "correction",
}


class EmptyCells:
    """`gaps` have working after them. `ends` are where the working is broken off, which an unfinished sheet may be."""

    def __init__(self, worked: list[tuple[RowBlock, LoopTrial]], circuit: Circuit) -> None:
        self.gaps: list[CellRange] = []
        self.ends: list[CellRange] = []
        self._worked = worked
        self._has_no_k = [math.isnan(k) for k in circuit.terms(circuit.typical).k]
        self._rows: dict[tuple[str, int], list[BlockRow]] = {}
        for block, loop in worked:
            for row in block.rows:
                if row.pipe:
                    self._rows.setdefault((loop.loop, row.pipe.link), []).append(row)
        last_trials = {(loop.attempt, loop.loop): loop.trial for _, loop in worked}
        for block, loop in worked:
            is_last = loop.trial == last_trials[loop.attempt, loop.loop]
            for cells, is_end in (*self._in_rows(block, loop), *self._of_the_loop(block, loop, is_last=is_last)):
                (self.ends if is_last and is_end else self.gaps).append(cells)

    def _in_rows(self, block: RowBlock, loop: LoopTrial) -> Iterator[tuple[CellRange, bool]]:
        grid = block.table.grid
        for role, column in block.columns.roles.items():
            for place, row in enumerate(block.rows):
                if role in row.entries or not self._is_due(role, row, block, loop):
                    continue
                cell = grid.at(row.row, column)
                if cell and (DITTO.fullmatch(cell.text) or cell in grid.faulty):
                    continue
                is_filled_below = any(role in later.entries for later in block.rows[place:])
                is_end = not (
                    cell or is_filled_below or any(_ORDER.index(other) > _ORDER.index(role) for other in row.entries)
                )
                yield grid.without_a_number(row.row, column), is_end

    def _is_due(self, role: Role, row: BlockRow, block: RowBlock, loop: LoopTrial) -> bool:
        is_by_loop = bool(row.by_loop) and role in (Role.CORRECTION, Role.SECOND_CORRECTION)
        if row.pipe is None or role is Role.DIRECTION or is_by_loop:
            return False
        cell = block.table.grid.at(row.row, block.columns.roles[role])
        is_text = cell is not None and cell.text != "-" and cell not in block.table.grid.faulty
        flow = row.entries.get(Role.FLOW)
        if role in _OF_MOVING_WATER and flow and not flow.value:
            return False
        in_other_trials = [role in other.entries for other in self._rows[loop.loop, row.pipe.link] if other is not row]
        having = sum(role in other.entries for other in block.rows)
        if role is Role.NET_CORRECTION and having > len(block.rows) / 2:
            return _moves(row)
        if role in (Role.SECOND_CORRECTION, Role.NET_CORRECTION):
            return bool(in_other_trials) and all(in_other_trials) and _moves_by_more(row)
        if role is Role.CORRECTION:
            is_for_each_pipe = having > len(block.rows) / 2 or (having > 0 and bool(in_other_trials))
            return is_for_each_pipe and all(in_other_trials) and (is_text or _moves(row))
        if not having:
            return False
        if role in PIPE_DATA and is_text:
            return not self._has_no_k[row.pipe.link]
        if role in PIPE_DATA:
            given = next(other.entries for other in loop.rows if other.link == row.pipe.link)
            is_a_pipe = not self._has_no_k[row.pipe.link] and (role is Role.K or any(size in given for size in _SIZES))
            return any(in_other_trials) or (role in (Role.K, *_SIZES) and role not in given and is_a_pipe)
        if role is Role.GRADIENT:
            return any(in_other_trials) or any(size in row.entries for size in _SIZES)
        return role is not Role.REYNOLDS or any(in_other_trials)

    def _of_the_loop(self, block: RowBlock, loop: LoopTrial, *, is_last: bool) -> Iterator[tuple[CellRange, bool]]:
        """A sum or a correction that the sheet gives for every other loop."""
        others = [(its_block, other) for its_block, other in self._worked if other is not loop]
        has_gone_on = bool(loop.correction) or any(_is_step(role) for row in loop.rows for role in row.entries)
        has_gone_on &= all(Role.HEAD_LOSS in row.entries for row in loop.rows)
        alike = [other for _, other in others if other.trial == loop.trial]
        for role in LOOP_ROLES:
            due = [other for _, other in others if other.trial <= loop.trial or _has(other, Role.CORRECTION)]
            if _has(loop, role) or not due or not all(_has(other, role) for other in due):
                continue
            if role is Role.N_H_OVER_Q and len(due) == 1 and role not in block.columns.roles:
                continue  # a step that may be spelt out once
            has_losses = any(Role.HEAD_LOSS in row.entries for row in loop.rows)
            is_in_rows = role is Role.CORRECTION and any(role in row.entries for row in loop.rows)
            have_it_below = [any(value.role is role for value in other.footer) for other, _ in others]
            is_in_rows &= len(others) == 1 or not all(have_it_below)
            if has_losses and not is_in_rows and (has_gone_on or alike or not is_last):
                yield block.cell_range(f"this loop has no {_NAMES[role]}, as the others have"), not has_gone_on


def lacking_in_list(block: RowBlock) -> list[CellRange]:
    """In a table of data or answers: words in place of a number, or the one flow or size that is left out."""
    grid = block.table.grid
    lacking = []
    for role, column in block.columns.roles.items():
        without = [row for row in block.rows if role not in row.entries]
        for row in without if len(without) == 1 < len(block.rows) and role is not Role.DIRECTION else ():
            cell = grid.at(row.row, column)
            is_text = cell is not None and cell.text != "-" and not DITTO.fullmatch(cell.text)
            is_of_a_pipe = role in (*_SIZES, Role.K) and any(size in row.entries for size in _SIZES)
            if (is_text or role is Role.FLOW or is_of_a_pipe) and cell not in grid.faulty:
                lacking.append(grid.without_a_number(row.row, column))
    return [*lacking, *_labels_alone(block)]


def _labels_alone(block: RowBlock) -> Iterator[CellRange]:
    """A pipe that a list of flows names, and gives nothing for."""
    table = block.table
    column = block.columns.roles.get(Role.FLOW)
    listed = {row.row for row in block.rows}
    for row in range(min(listed) - 1, max(listed) + 2):
        label = table.cell_of(row, Key.PIPE)
        if column is None or row in listed or label not in table.grid.used or len(table.grid.rows[row]) > 1:
            continue
        yield table.grid.without_a_number(row, column)


def queries(grid: Grid) -> list[CellRange]:
    """A question mark that follows the working stands for a number. Above it, it may be the question."""
    first_row = min((cell.row for cell in grid.used if cell.number), default=math.inf)
    cells = [cell for cell in grid.cells() if cell.row >= first_row and cell.is_words]
    cells = [cell for cell in cells if _QUERY.fullmatch(cell.text) or _stands_for_a_value(cell, grid)]
    return [grid.range_of([cell], f'"{cell.text}" is not a number') for cell in cells if cell not in grid.faulty]


def _stands_for_a_value(cell: GridCell, grid: Grid) -> bool:
    """Whether these words are all that follows a label like "ΔQ =", where other such labels have a number."""
    label = grid.at(cell.row, cell.column - 1)
    is_last = grid.at(cell.row, cell.column + 1) is None
    if label is None or not is_last or read_column_heading(cell.text).meaning or not value_label(label):
        return False
    if (
        value_label(cell)
        or unit_alone(cell.text)
        or re.search(r"[=/]", cell.text)
        or _AS_GOOD_AS_ZERO.search(cell.text)
    ):
        return False
    after_others = [grid.at(other.row, cell.column) for other in grid.cells() if other.text == label.text]
    return any(after and after.number for after in after_others)


def _has(loop: LoopTrial, role: Role) -> bool:
    return loop.correction is not None if role is Role.CORRECTION else role in loop.sums


def _is_step(role: Role) -> bool:
    return _ORDER.index(role) >= _ORDER.index(Role.CORRECTION)


def _moves(row: BlockRow) -> bool:
    """A correction of zero may be left out."""
    before, after = row.entries.get(Role.FLOW), row.entries.get(Role.NEW_FLOW)
    return not (before and after and before.value == after.value)


def _moves_by_more(row: BlockRow) -> bool:
    """Than its own loop's correction."""
    before, own, after = (row.entries.get(role) for role in (Role.FLOW, Role.CORRECTION, Role.NEW_FLOW))
    if not (before and own and after):
        return own is not None
    return not math.isclose(abs(after.value - before.value), abs(own.value), abs_tol=1e-12)
