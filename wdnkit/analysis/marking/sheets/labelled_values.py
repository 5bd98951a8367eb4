"""Reads the sums and the correction that are written under or beside a loop's pipes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from wdnkit.analysis.marking.sheet_working import Entry, Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell, read_number
from wdnkit.analysis.marking.sheets.column_headings import ColumnHeading, Flavour, read_column_heading, unit_alone

LOOP_ROLES = (Role.HEAD_LOSS, Role.H_OVER_Q, Role.N_H_OVER_Q, Role.CORRECTION)
_EQUALS = re.compile(r"[=≈:]")
_BETWEEN_STATEMENTS = re.compile(r";|,\s+(?=[^=]*=)|\s{3,}|\n")
_SIZE_ALONE = re.compile(r"\s*(\||abs)", re.IGNORECASE)
_ANTICLOCKWISE = re.compile(r"\(((anti|counter)[- ]?clockwise|ccw|acw)\)", re.IGNORECASE)
_WHICH_LOOP = re.compile(r"\(?\b(?:(?:for|of|in) )?loop \w+\)?", re.IGNORECASE)


class LoopValue(NamedTuple):
    """A loop's correction, or its sum of the column with this role."""

    role: Role
    cell: GridCell
    entry: Entry


def value_label(cell: GridCell) -> ColumnHeading | None:
    """What a cell like "Σh =" or "ΔQ (L/s)" announces."""
    if not cell.is_words:
        return None
    return _announced(cell.text)


def _announced(text: str) -> ColumnHeading | None:
    name, *formulas = _EQUALS.split(_WHICH_LOOP.sub("", text).lstrip(": ,"))
    heading = read_column_heading(name.strip())
    if heading.meaning == Role.GRADIENT:  # nobody adds up gradients, so this J is a head loss
        heading = heading._replace(meaning=Role.HEAD_LOSS)
    is_sum = heading.flavour in (Flavour.SUM, Flavour.TOTAL)
    if heading.meaning not in LOOP_ROLES or not (is_sum or heading.meaning == Role.CORRECTION):
        return None
    if heading.meaning in (Role.HEAD_LOSS, Role.CORRECTION) and _SIZE_ALONE.match(name):
        return None  # it is held against a tolerance, and has no sign
    last_unit = read_column_heading(formulas[-1].strip()).unit if formulas else ""
    return heading._replace(unit=heading.unit or last_unit)


def values_in_text(grid: Grid, cell: GridCell) -> Iterator[LoopValue]:
    """From a cell like "ΔQ = -8.35 / 0.937 = -8.91 L/s", in which the value comes last."""
    if not cell.is_words:
        return
    for statement in _BETWEEN_STATEMENTS.split(cell.text):
        label = _announced(statement)
        ending = _EQUALS.split(statement)[-1]
        number = read_number(ending, grid.style) or read_number(ending.split("(")[0].strip(" ."), grid.style)
        if number and ending.strip()[0] not in "+-−" and _ANTICLOCKWISE.search(ending):
            number = number._replace(value=-number.value)
        if label and number and isinstance(label.meaning, Role):
            yield LoopValue(label.meaning, cell, grid.entry(cell, number, label.unit))


def labelled_values(grid: Grid, cells: list[GridCell], trial_starts: list[int]) -> list[LoopValue]:
    """The values among some cells of one row. One label may serve a value in each of several trials."""
    values: list[LoopValue] = []
    label: ColumnHeading | None = None
    served: set[int] = set()
    for place, cell in enumerate(cells):
        in_text = list(values_in_text(grid, cell))
        announced = value_label(cell)
        trial = sum(start <= cell.column for start in trial_starts)
        if in_text:
            values += in_text
            label = None
        elif announced:
            label = announced
            served = set()
            below = grid.at(cell.row + 1, cell.column)
            if below and _is_under_its_label(grid, cells[place + 1 :], below):
                values += _value(grid, below, label)
        elif cell.is_words and not _is_part_of_statement(cell):
            label = None
        elif label and cell.number and trial not in served:
            values += _value(grid, cell, label)
            served.add(trial)
    return values


def _is_under_its_label(grid: Grid, after_label: list[GridCell], below: GridCell) -> bool:
    words_below = [cell for cell in grid.rows[below.row].values() if cell.is_words]
    return not words_below and not any(cell.number for cell in after_label)


def _is_part_of_statement(cell: GridCell) -> bool:
    """A unit, an equals sign or a formula may stand between a label and its value."""
    return bool(unit_alone(cell.text) or re.search(r"[=/]", cell.text)) and not re.match(r"\w+ ?=$", cell.text)


def _value(grid: Grid, cell: GridCell, label: ColumnHeading) -> list[LoopValue]:
    if cell.number is None or not isinstance(label.meaning, Role):
        return []
    beside = grid.at(cell.row, cell.column + 1)
    unit = unit_alone(beside.text) if beside and beside.is_words else None
    return [LoopValue(label.meaning, cell, grid.entry(cell, cell.number, (unit or label.unit).strip("-")))]
