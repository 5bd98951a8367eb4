"""A student's working, set out in cells and saved as a workbook or a CSV file."""

from __future__ import annotations

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import openpyxl
from student_sheets_problems import Homework
from student_sheets_styles import GIVEN_COLUMNS, Column, Layout, Signs, Style
from student_sheets_working import Block, Line, Student, decimals_for

_APPLYING_COLUMNS = (Column.NEIGHBOUR_CORRECTION, Column.NET_CORRECTION, Column.NEW_FLOW)
_MOST_PLAIN_DECIMALS = 8  # with more, a spreadsheet shows a power of ten


class Figure(NamedTuple):
    """A worked number. Figures sort by `order` as they were worked out."""

    value: float
    decimals: int
    trial: int
    order: tuple[int, ...]

    @property
    def shown(self) -> float:
        return round(self.value, self.decimals) + 0.0  # adding zero turns -0.0 into 0.0


class Title(NamedTuple):
    """Text over several columns."""

    text: str
    width: int


Cell = Figure | Title | str | float | None
Rows = list[list[Cell]]


@dataclass
class Pages:
    homework: Homework
    student: Student
    style: Style
    directions: dict[tuple[int, str], int] = field(default_factory=dict)

    def tabs(self, trials: list[list[Block]]) -> dict[str, Rows]:
        style = self.style
        for block in trials[0]:
            self.directions |= {(block.loop, line.pipe.label): _sign(line.flow) for line in block.lines}
        if style.layout is Layout.TRIAL_TABS:
            tabs = {self._trial_title(blocks[0]): self._table(blocks, list(style.headings)) for blocks in trials}
        elif style.layout is Layout.LOOP_TABS:
            tabs = {self._loop_title(blocks[0]): self._one_loop(blocks) for blocks in zip(*trials)}
        else:
            arrange = {
                Layout.STACKED: self._stacked,
                Layout.LOOPS_ACROSS: self._loops_across,
                Layout.TRIALS_ACROSS: self._trials_across,
                Layout.ONE_TABLE: self._one_table,
                Layout.LECTURE: self._lecture,
            }[style.layout]
            tabs = {"Sheet1": arrange(trials)}
        if style.has_title:
            next(iter(tabs.values()))[:0] = [["CE 340 Homework 4: Hardy Cross method"], ["Student no.", 20417], []]
        if style.has_answers and Column.NEW_FLOW in style.headings and style.layout is not Layout.LOOP_TABS:
            list(tabs.values())[-1].extend(self._answers(trials[-1]))
        return {name: [[None] * style.margin + row for row in rows] for name, rows in tabs.items()}

    def _stacked(self, trials: list[list[Block]]) -> Rows:
        rows: Rows = []
        for blocks in trials:
            rows.append([Title(self._trial_title(blocks[0]), len(self.style.headings))])
            for block in blocks:
                rows += [*self._titled(block, self._loop_title(block)), []]
        return rows

    def _loops_across(self, trials: list[list[Block]]) -> Rows:
        rows: Rows = []
        for blocks in trials:
            tables = [self._titled(block, self._loop_title(block)) for block in blocks]
            rows += [[self._trial_title(blocks[0])], *_side_by_side(tables, gap=1), []]
        return rows

    def _one_loop(self, blocks: tuple[Block, ...]) -> Rows:
        return [row for block in blocks for row in [*self._titled(block, self._trial_title(block)), []]]

    def _trials_across(self, trials: list[list[Block]]) -> Rows:
        given = [column for column in self.style.headings if column in GIVEN_COLUMNS]
        worked = [column for column in self.style.headings if column not in GIVEN_COLUMNS]
        tables = [[[], *self._table(trials[0], given)]]
        for blocks in trials:
            rows = [[Title(self._trial_title(blocks[0]), len(worked))], *self._headings(worked, blocks[0].trial)]
            tables.append(rows + [row for block in blocks for row in self._body(block, worked)])
        return _side_by_side(tables, gap=0)

    def _one_table(self, trials: list[list[Block]]) -> Rows:
        columns = list(self.style.headings)
        headings = self._table(trials[0], columns)[: 1 + self.style.has_units_row]
        rows = _side_by_side([[["Iteration" if "Iter" in self.style.trial_title else "Trial"]], headings], gap=0)
        for blocks in trials:
            body = self._table(blocks, columns)[len(headings) :]
            numbers = [[blocks[0].trial]] * (1 if self.style.merges else len(body))
            rows += _side_by_side([numbers, body], gap=0)
        return rows

    def _lecture(self, trials: list[list[Block]]) -> Rows:
        """One row of headings, and the labels and sizes in the first trial only."""
        columns = list(self.style.headings)
        rows = self._headings(columns, 1)
        for blocks in trials:
            rows.append([self._trial_title(blocks[0])])
            for block in blocks:
                if len(blocks) > 1:
                    rows.append([self._loop_title(block)])
                left_out = GIVEN_COLUMNS if block.trial > 1 else ()
                for row in self._body(block, columns):
                    rows.append([None if column in left_out else cell for column, cell in zip(columns, row)])
        return rows

    def _titled(self, block: Block, title: str) -> Rows:
        columns = list(self.style.headings)
        return [[Title(title, len(columns))], *self._headings(columns, block.trial), *self._body(block, columns)]

    def _table(self, blocks: list[Block], columns: list[Column]) -> Rows:
        """The loops of a trial under one row of headings, with a column that names the loop."""
        rows = _side_by_side([[[self.style.loop_word]], self._headings(columns, blocks[0].trial)], gap=0)
        for block in blocks:
            names = [[self.style.loop_names[block.loop]]] * (1 if self.style.merges else len(block.lines))
            rows += _side_by_side([names, self._body(block, columns)], gap=0)
        return rows

    def _headings(self, columns: list[Column], trial: int) -> Rows:
        style = self.style
        pairs = [style.headings[column] for column in columns]
        names = [name.format(before=trial - 1, trial=trial, after=trial + 1) for name, _ in pairs]
        units = [unit for _, unit in pairs]
        if style.has_units_row:
            return [names, [f"({unit})" if unit else None for unit in units]]
        return [[style.unit_format.format(name, unit) if unit else name for name, unit in zip(names, units)]]

    def _body(self, block: Block, columns: list[Column]) -> Rows:
        style = self.style
        totals = self._totals(block)
        rows = [self._cells(block, line) for line in block.lines]
        rows[-1 if style.layout is Layout.LECTURE else 0] |= totals
        if block.fall and style.layout is not Layout.LECTURE:
            rows.append({Column.PIPE: "ΔH", Column.LOSS: -block.fall})
        if style.sum_label is not None:
            sums = {Column.LOSS: totals[Column.LOSS_SUM], Column.SLOPE: totals[Column.SLOPE_SUM]}
            rows.append({Column.PIPE: style.sum_label or None, **sums})
        if style.correction_label is not None:
            rows.append({Column.LOSS: style.correction_label, Column.SLOPE: totals[Column.LOOP_CORRECTION]})
            if style.layout is not Layout.TRIALS_ACROSS and style.has_title:
                rows[-1] = {columns[0]: style.correction_label, columns[1]: totals[Column.LOOP_CORRECTION]}
        return [[row.get(column) for column in columns] for row in rows]

    def _figure(self, block: Block, column: Column, value: float, decimals: int) -> Figure:
        waits_for_other_loops = column in _APPLYING_COLUMNS and not self.student.loop_by_loop
        order = (block.trial, waits_for_other_loops, block.loop, list(Column).index(column))
        return Figure(value, decimals, block.trial, order)

    def _totals(self, block: Block) -> dict[Column, Cell]:
        student = self.student
        correction = -block.correction if self.style.subtracts else block.correction
        totals = {
            Column.LOSS_SUM: (block.loss_sum, student.loss_decimals),
            Column.SLOPE_SUM: (block.slope_sum, decimals_for(block.slope_sum, student.figures)),
            Column.LOOP_CORRECTION: (correction, student.flow_decimals),
        }
        return {column: self._figure(block, column, *total) for column, total in totals.items()}

    def _cells(self, block: Block, line: Line) -> dict[Column, Cell]:
        student, style, pipe = self.student, self.style, line.pipe
        direction = 1
        if style.signs is Signs.DIRECTION_OF_GUESS:
            direction = self.directions[block.loop, pipe.label]
        elif style.signs is Signs.DIRECTION_OF_FLOW:
            direction = _sign(line.flow)
        loss, slope = line.loss, line.slope
        if style.layout is Layout.LECTURE:
            loss, slope = abs(loss), slope * _sign(line.flow)
        applied = -1 if style.subtracts else 1
        gradient = loss / pipe.length
        worked = {
            Column.K: (line.k, decimals_for(line.k, student.figures)),
            Column.FLOW: (direction * line.flow, student.flow_decimals),
            Column.GRADIENT: (gradient, decimals_for(gradient, student.figures)),
            Column.LOSS: (loss, student.loss_decimals),
            Column.SLOPE: (slope, decimals_for(slope, student.figures)),
            Column.OWN_CORRECTION: (applied * block.correction, student.flow_decimals),
            Column.NEIGHBOUR_CORRECTION: (applied * line.from_neighbours, student.flow_decimals),
            Column.NET_CORRECTION: (applied * (block.correction + line.from_neighbours), student.flow_decimals),
            Column.NEW_FLOW: (direction * line.new_flow, student.flow_decimals),
        }
        return {
            Column.PIPE: self._label(line),
            Column.LENGTH: pipe.length,
            Column.DIAMETER: pipe.diameter,
            Column.COEFFICIENT: pipe.coefficient,
            Column.DIRECTION: direction,
            **{column: self._figure(block, column, *figure) for column, figure in worked.items()},
        }

    def _label(self, line: Line) -> str | int:
        pipe = line.pipe
        if self.style.signs is Signs.LABEL_AS_WALKED:
            return self.style.joiner.join([pipe.start, pipe.end][:: line.sign])
        return int(pipe.label) if pipe.label.isdigit() else pipe.label

    def _answers(self, blocks: list[Block]) -> Rows:
        """The last flow of each pipe, in the problem's direction."""
        flows = {line.pipe.label: line.sign * line.new_flow for block in blocks for line in block.lines}
        rows = [[label, round(flow, self.student.flow_decimals)] for label, flow in flows.items()]
        return [[], ["Final flows"], ["Pipe", f"Q ({self.homework.unit.name})"], *rows]

    def _trial_title(self, block: Block) -> str:
        return self.style.trial_title.format(block.trial)

    def _loop_title(self, block: Block) -> str:
        return f"{self.style.loop_word} {self.style.loop_names[block.loop]}"


def _sign(value: float) -> int:
    return -1 if value < 0 else 1


def _side_by_side(tables: list[Rows], gap: int) -> Rows:
    rows: Rows = [[] for _ in range(max(len(table) for table in tables))]
    for table in tables:
        width = max(len(row) for row in table) + gap
        for number, row in enumerate(rows):
            cells = table[number] if number < len(table) else []
            row += cells + [None] * (width - len(cells))
    return rows


def save(tabs: dict[str, Rows], style: Style, path: Path) -> None:
    if style.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8-sig" if style.has_title else "utf-8") as file:
            (rows,) = tabs.values()
            width = max(len(row) for row in rows)
            csv.writer(file).writerows([_text(cell) for cell in row] + [""] * (width - len(row)) for row in rows)
        return
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in tabs.items():
        sheet = workbook.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells, 1):
                if isinstance(cell, Title):
                    sheet.cell(row, column, cell.text)
                    if style.merges:
                        sheet.merge_cells(None, row, column, row, column + cell.width - 1)
                elif isinstance(cell, Figure) and style.stores_every_digit:
                    sheet.cell(row, column, cell.value).number_format = _number_format(cell)
                elif cell is not None:
                    sheet.cell(row, column, cell.shown if isinstance(cell, Figure) else cell)
    workbook.save(path)


def _number_format(figure: Figure) -> str:
    if figure.decimals > _MOST_PLAIN_DECIMALS:
        return "0.000E+00"
    return f"{0:.{figure.decimals}f}"


def _text(cell: Cell) -> str:
    if isinstance(cell, Figure):
        return f"{cell.shown:.10g}"
    if isinstance(cell, Title):
        return cell.text
    return "" if cell is None else str(cell)
