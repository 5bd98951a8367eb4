"""Gives each loop the sums and the correction that are written apart from its pipes."""

from __future__ import annotations

from dataclasses import replace

from wdnkit.analysis.marking.sheet_working import CellRange, Entry, LoopTrial, Role
from wdnkit.analysis.marking.sheets.column_headings import Key
from wdnkit.analysis.marking.sheets.labelled_values import LOOP_ROLES
from wdnkit.analysis.marking.sheets.sheet_tables import SheetTable
from wdnkit.analysis.marking.sheets.sheet_titles import PlacedTitle, loop_name, nearest_title, trial_number


def read_summary(table: SheetTable, titles: list[PlacedTitle], loops: list[LoopTrial]) -> list[CellRange]:
    """From a table with a row for each loop. It fills in `loops`, and gives the rows that it has read."""
    places = {(loop.trial, loop.loop): place for place, loop in enumerate(loops)}
    trial_titles = [placed for placed in titles if placed.title.trial is not None]
    read = []
    trial = None
    for row in table.rows:
        trial_cell = table.cell_of(row, Key.TRIAL)
        loop_cell = table.cell_of(row, Key.LOOP)
        if trial_cell:
            trial = trial_number(trial_cell.text)
        elif not table.has(Key.TRIAL):
            placed = nearest_title(trial_titles, row, table.columns)
            trial = placed.title.trial if placed else None
        if trial is None or loop_cell is None or (trial, loop_name(loop_cell.text)) not in places:
            continue
        place = places[trial, loop_name(loop_cell.text)]
        loop = loops[place]
        values = _values_in_row(table, row)
        loop.repeats.extend(values.items())
        sums = values | loop.sums
        correction = sums.pop(Role.CORRECTION, None)
        loops[place] = replace(loop, sums=sums, correction=loop.correction or correction)
        cells = table.grid.across(row, range(min(table.headings), max(table.headings) + 1))
        read.append(table.grid.range_of(cells, f"the sums of trial {trial}, loop {loop.loop}"))
    return read


def _values_in_row(table: SheetTable, row: int) -> dict[Role, Entry]:
    values = {}
    for role in LOOP_ROLES:
        cell = table.cell_of(row, role)
        if cell and cell.number:
            values[role] = table.grid.entry(cell, cell.number, table.headings[cell.column].unit)
    return values
