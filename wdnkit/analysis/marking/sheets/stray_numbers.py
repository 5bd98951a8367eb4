"""Finds numbers that look like working and that no table accounts for."""

from __future__ import annotations

from wdnkit.analysis.marking.sheet_working import CellRange
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell
from wdnkit.analysis.marking.sheets.column_headings import PIPE_DATA, Key, read_column_heading
from wdnkit.analysis.marking.sheets.pipe_labels import PipeLabels
from wdnkit.analysis.marking.sheets.row_blocks import RowBlock

# A list of demands or constants has one or two numbers in a row. Working has at least Q, h and h/Q, for several pipes.
_FEWEST_COLUMNS = 3
_FEWEST_ROWS = 2


def unknown_columns(blocks: list[RowBlock]) -> list[CellRange]:
    """Columns of numbers among those of the working, under a heading that was not understood or under none."""
    by_column: dict[tuple[Grid, int, str], list[GridCell]] = {}
    for block in blocks:
        table = block.table
        within = range(block.columns.span.start, min(block.columns.span.stop, max(table.headings) + 2))
        for row in block.rows:
            for cell in table.grid.across(row.row, within):
                heading = table.headings.get(cell.column)
                is_joined = table.grid.at(cell.row, cell.column - 1) in table.grid.used
                if cell.number and cell not in table.grid.used and is_joined:
                    by_column.setdefault((table.grid, cell.column, heading.text if heading else ""), []).append(cell)
    ranges = []
    for (grid, _, text), cells in by_column.items():
        grid.used.update(cells)
        why = f'the heading "{text}" was not understood' if text else "these numbers have no heading"
        ranges.append(grid.range_of(cells, why))
    return ranges


def stray_blocks(grid: Grid, labels: PipeLabels) -> list[CellRange]:
    ranges = []
    for patch in _patches({(cell.row, cell.column): cell for cell in grid.cells() if _is_stray(cell, grid)}):
        rows = {cell.row for cell in patch}
        columns = {cell.column for cell in patch}
        beside = [grid.at(row, min(columns) - 1) for row in rows]
        pipes = [cell for cell in beside if cell and cell.is_words and labels.named(cell.text)]
        is_wide = len(columns) >= _FEWEST_COLUMNS
        if all(cell and _names_data(cell) for cell in beside):
            continue
        if (is_wide and (pipes or len(rows) >= _FEWEST_ROWS)) or len(pipes) >= _FEWEST_ROWS:
            ranges.append(grid.range_of([*pipes, *patch], "these numbers have no headings that were understood"))
    return ranges


def _names_data(cell: GridCell) -> bool:
    """A table of data may run across, with its headings down the side."""
    return read_column_heading(cell.text).meaning in (Key.IDLE, Key.NODE, Key.PIPE, *PIPE_DATA)


def _is_stray(cell: GridCell, grid: Grid) -> bool:
    return not cell.is_words and cell not in grid.used


def _patches(cells: dict[tuple[int, int], GridCell]) -> list[list[GridCell]]:
    """Groups of cells that touch."""
    patches = []
    for place in list(cells):
        if place not in cells:
            continue
        patch = [cells.pop(place)]
        for cell in patch:
            around = [(cell.row + down, cell.column + across) for down in (-1, 0, 1) for across in (-1, 0, 1)]
            patch += [cells.pop(neighbour) for neighbour in around if neighbour in cells]
        patches.append(patch)
    return patches
