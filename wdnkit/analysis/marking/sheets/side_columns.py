"""Reads the columns that the working does not use: velocities, areas, powers, and figures that are given twice."""

from __future__ import annotations

import re

from wdnkit.analysis.marking.sheet_working import CellRange, Formula, Role, SideFigure
from wdnkit.analysis.marking.sheets.column_headings import ColumnHeading, Flavour, Key, folded
from wdnkit.analysis.marking.sheets.row_blocks import DITTO, BlockRow, RowBlock
from wdnkit.analysis.marking.sheets.trial_columns import WORKING_ROLES

_VELOCITY = re.compile(r"[vu]\d?(=.*)?|(mean|flow)?(vel\.?|velocity|velocidade?|vitesse)v?")
_AREA = re.compile(r"a|areaa?")
_POWER = re.compile(r"(?P<base>[qdl])\w?\^(?P<power>\d+(\.\d+)?)")
_BASES = {"q": Role.FLOW, "d": Role.DIAMETER, "l": Role.LENGTH}
_GIVEN_TWICE = (Role.LENGTH, Role.DIAMETER, Role.FLOW, Role.HEAD_LOSS, Role.CORRECTION, Role.NEW_FLOW, Role.K)


def side_figures(block: RowBlock, row: BlockRow, unread: list[CellRange]) -> list[SideFigure]:
    table = block.table
    trial = block.columns
    taken = {*trial.roles.values(), *trial.sums.values(), *trial.by_loop}
    is_working = not WORKING_ROLES.isdisjoint(trial.roles)  # a list of results may have pumps, with no velocity
    figures = []
    for column, heading in table.headings.items():
        formula = _formula(heading, block) if column in trial.span and column not in taken else None
        cell = table.grid.at(row.row, column)
        if formula is None or (cell and DITTO.fullmatch(cell.text)):
            continue
        if cell and cell.number:
            figures.append(SideFigure(formula, heading.text, table.grid.entry(cell, cell.number, heading.unit)))
        elif _is_lacking(block, row, column) and (cell or (is_working and _is_like_the_others(block, row))):
            unread.append(table.grid.without_a_number(row.row, column))
    return figures


def _is_lacking(block: RowBlock, row: BlockRow, column: int) -> bool:
    flow = row.entries.get(Role.FLOW)
    others = [block.table.grid.at(other.row, column) for other in block.rows if other is not row]
    is_worked = bool(flow and flow.value) and Role.HEAD_LOSS in row.entries
    return is_worked and all(cell and cell.number for cell in others)


def _is_like_the_others(block: RowBlock, row: BlockRow) -> bool:
    """A pipe that is given by its K, among pipes with diameters, has no velocity."""
    return Role.DIAMETER in row.entries or not any(Role.DIAMETER in other.entries for other in block.rows)


def _formula(heading: ColumnHeading, block: RowBlock) -> Formula | None:
    if isinstance(heading.meaning, Role):
        column = block.columns.roles.get(heading.meaning)
        if column is None or heading.meaning not in _GIVEN_TWICE or not block.columns.has_losses:
            return None
        is_alike = block.table.headings[column].flavour == heading.flavour != Flavour.SUM
        return Formula(heading.meaning, 1.0) if is_alike else None
    if heading.meaning != Key.IDLE:
        return None
    name = heading.text.replace(heading.unit, "") if heading.unit else heading.text
    name = re.sub(r"[\s|()\[\],_]", "", folded(name))
    if _VELOCITY.fullmatch(name):
        return Formula(Role.FLOW, 1.0, is_per_area=True)
    if _AREA.fullmatch(name):
        return Formula(Role.DIAMETER, 2.0)
    if name == "qq":
        return Formula(Role.FLOW, 2.0)
    power = _POWER.fullmatch(name)
    return Formula(_BASES[power["base"]], float(power["power"])) if power else None
