"""Turns working that has its pipes across the page, so that they run down it. Each cell keeps its address."""

from __future__ import annotations

from wdnkit.analysis.marking.sheet_working import Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell
from wdnkit.analysis.marking.sheets.column_headings import PIPE_DATA, Key, read_column_heading
from wdnkit.analysis.marking.sheets.pipe_labels import PipeLabels
from wdnkit.analysis.marking.sheets.sheet_titles import is_title, read_title
from wdnkit.analysis.marking.sheets.trial_columns import WORKING_ROLES

_FEWEST_PIPES = 2
_FEWEST_OF_A_LIST = 3


def with_pipes_down(grid: Grid, labels: PipeLabels) -> Grid:
    turned = Grid(grid.name, grid.order, grid.style)
    bands = {band.start: band for row in grid.rows if (band := _band(grid, row, labels))}
    if not bands:
        return grid
    shift = 0
    done = 0
    for row, cells in grid.rows.items():
        if row < done:
            continue
        if row not in bands:
            for cell in cells.values():
                _put(turned, cell, row + shift, cell.column)
            continue
        band = bands[row]
        inside = sorted((cell for line in band for cell in grid.rows[line].values()), key=lambda cell: cell.column)
        for cell in inside:
            _put(turned, cell, row + shift + cell.column - inside[0].column, cell.row - row)
        shift += inside[-1].column - inside[0].column + 1 - len(band)
        done = band.stop
    return turned


def _put(grid: Grid, cell: GridCell, row: int, column: int) -> None:
    grid.rows.setdefault(row, {})[column] = cell._replace(row=row, column=column, moved_from=cell.place)


def _band(grid: Grid, row: int, labels: PipeLabels) -> range:
    """The rows of the working or the data whose pipes are named on this row. Empty if there is none."""
    first, *others = grid.rows[row].values()
    pipe_count = _pipe_count(first, others, labels)
    if pipe_count < _FEWEST_PIPES:
        return range(0)
    stop = row + 1
    meanings = set()
    while (side := grid.at(stop, first.column)) and _is_a_side_heading(side, grid):
        meanings.add(read_column_heading(side.text).meaning)
        stop += 1
    is_working = Role.FLOW in meanings and len(meanings & {Role.HEAD_LOSS, *WORKING_ROLES}) > 1
    is_data = pipe_count >= _FEWEST_OF_A_LIST and not meanings.isdisjoint(PIPE_DATA)
    if not is_working and not is_data:
        return range(0)
    start = row
    while (side := grid.at(start - 1, first.column)) and read_column_heading(side.text).meaning == Key.LOOP:
        start -= 1
    return range(start, stop)


def _pipe_count(first: GridCell, others: list[GridCell], labels: PipeLabels) -> int:
    if not first.is_words or read_column_heading(first.text).meaning != Key.PIPE or labels.named(first.text):
        return 0
    return sum(labels.named(cell.text) is not None for cell in others)


def _is_a_side_heading(cell: GridCell, grid: Grid) -> bool:
    is_alone = len(grid.rows[cell.row]) == 1
    if is_alone or not cell.is_words or is_title(cell) or read_title(cell.text).is_answer:
        return False
    return read_column_heading(cell.text).meaning != Key.PIPE
