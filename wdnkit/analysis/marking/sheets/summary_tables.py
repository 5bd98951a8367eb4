"""Reads the tables that set out one figure trial by trial: the pipes' flows, or the loops' corrections."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile

from wdnkit.analysis.marking.sheet_working import CellRange, FlowTable, LoopSeries, PipeRow, Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell
from wdnkit.analysis.marking.sheets.column_headings import (
    PIPE_DATA,
    Flavour,
    Key,
    folded,
    read_column_heading,
    unit_alone,
)
from wdnkit.analysis.marking.sheets.pipe_labels import PipeLabels
from wdnkit.analysis.marking.sheets.sheet_titles import TRIAL_WORDS, read_title, trial_number

_FEWEST_TRIALS = 2
_FEWEST_PIPES = 3
_NUMBERED_FLOW = re.compile(r"q[ _]?\(?(\d{1,2})\b.*")
_OF_ANOTHER_FIGURE = re.compile(r"loss|δ|\b(hf?|hl|dq|corrections?|velocit\w+)\b")
_OF_TRIALS = re.compile(rf"{TRIAL_WORDS}|\b(step|pass|flows?|q ?\d*|(t|it)\W*\d+)\b")
_LARGEST = re.compile(r"\b(max\w*|largest)\b")
_IN_BRACKETS = re.compile(r"[(\[][^()\[\]]+[)\]]")


class Summaries:
    """Takes each table off its grid, so that it is not read as working."""

    def __init__(self, labels: PipeLabels) -> None:
        self._labels = labels
        self.flows: list[FlowTable] = []
        self.series: list[LoopSeries] = []
        self.read: list[CellRange] = []
        self.unread: list[CellRange] = []

    def take_from(self, grid: Grid) -> None:
        corners = [cell for cell in grid.cells() if cell.is_words and _key(cell) in (Key.PIPE, Key.TRIAL, Key.LOOP)]
        for corner in corners:
            heads = _run(grid, corner, 0, 1)
            sides = _run(grid, corner, 1, 0)
            before = grid.at(corner.row, corner.column - 1)
            if grid.at(corner.row, corner.column) is None or not heads or not sides or before:
                continue
            self._take(grid, corner, heads, sides)

    def _take(self, grid: Grid, corner: GridCell, heads: list[GridCell], sides: list[GridCell]) -> None:
        """The trials run one way, and the pipes or loops the other. Columns of the pipes' data are left."""
        data = list(takewhile(lambda cell: _key(cell) in PIPE_DATA, heads)) if _key(corner) == Key.PIPE else []
        heads = heads[len(data) :]
        trials, names = (sides, heads) if _key(corner) == Key.TRIAL else (heads, sides)
        pipes = list(takewhile(lambda cell: self._labels.named(cell.text), names))
        others = names[len(pipes) :]
        if others and not _are_series(others, corner):
            pipes, others = [], names
        if others and not _are_series(others, corner):
            return
        is_of_flows = self._flows(grid, corner, trials, pipes)
        if not is_of_flows and not (_are_series(names, corner) and _trial_numbers(trials)):
            return
        self._series(grid, corner, trials, others if is_of_flows else names)
        body = [cell for trial in trials for name in names if (cell := _crossing(grid, corner, trial, name))]
        what = "the flows, trial by trial" if is_of_flows else "the loops, trial by trial"
        self.read.append(grid.range_of([corner, *heads, *sides, *body], what))
        grid.remove([*heads, *body] if data else [corner, *heads, *sides, *body])

    def _flows(self, grid: Grid, corner: GridCell, trials: list[GridCell], names: list[GridCell]) -> bool:
        pipes = [self._labels.named(name.text) for name in names]
        numbers = _trial_numbers(trials)
        above = grid.at(corner.row - 1, corner.column) or grid.at(corner.row - 1, corner.column + 1)
        title = above.text if above else ""
        if len(pipes) < _FEWEST_PIPES or not all(pipes) or not numbers or _key(corner) == Key.LOOP:
            return False
        if _OF_ANOTHER_FIGURE.search(folded(title)) and "flow" not in folded(title):
            return False
        words = folded(" ".join([title, corner.text, *(trial.text for trial in trials)]))
        if not _OF_TRIALS.search(words):  # bare numbers may as well count loops or hours
            return False
        table = FlowTable({})
        for number, trial in zip(numbers, trials):
            rows = []
            for pipe, name in zip(pipes, names):
                cell = self._number(grid, corner, trial, name)
                if pipe and cell and cell.number:
                    entry = grid.entry(cell, cell.number, _unit_in(trial.text) or _unit_in(title))
                    rows.append(PipeRow(pipe.link, pipe.sign, pipe.label, {Role.FLOW: entry}))
            if rows:
                table.by_trial[number] = rows
        self.flows.append(table)
        return True

    def _series(self, grid: Grid, corner: GridCell, trials: list[GridCell], names: list[GridCell]) -> None:
        for name in [name for name in names if _is_a_series(name, corner)]:
            series = LoopSeries({}, is_largest=bool(_LARGEST.search(folded(name.text))))
            for number, trial in zip(_trial_numbers(trials), trials):
                cell = self._number(grid, corner, trial, name)
                if cell and cell.number:
                    series.by_trial[number] = grid.entry(cell, cell.number, "")
            self.series.append(series)

    def _number(self, grid: Grid, corner: GridCell, trial: GridCell, name: GridCell) -> GridCell | None:
        cell = _crossing(grid, corner, trial, name)
        if cell is None or cell.number is None:
            row, column = _place(corner, trial, name)
            self.unread.append(grid.without_a_number(row, column))
        return cell


def _key(cell: GridCell) -> Role | Key | None:
    return read_column_heading(cell.text).meaning


def _run(grid: Grid, corner: GridCell, down: int, across: int) -> list[GridCell]:
    """The cells that follow without a break. A row with nothing beside its label is a remark."""
    cells = [corner]
    while cell := grid.at(cells[-1].row + down, cells[-1].column + across):
        if down and (len(grid.rows[cell.row]) == 1 or _key(cell) in (Key.PIPE, Key.TRIAL, Key.LOOP)):
            break
        cells.append(cell)
    return cells[1:]


def _place(corner: GridCell, trial: GridCell, name: GridCell) -> tuple[int, int]:
    return (name.row, trial.column) if trial.row == corner.row else (trial.row, name.column)


def _crossing(grid: Grid, corner: GridCell, trial: GridCell, name: GridCell) -> GridCell | None:
    return grid.at(*_place(corner, trial, name))


def _trial_numbers(cells: list[GridCell]) -> list[int]:
    """Empty unless they rise. The guesses come just before the first number, and final flows after the last."""
    stated = list(_stated_trials(cells))
    known = [number for number in stated if number is not None]
    if not known or len(cells) < _FEWEST_TRIALS:
        return []
    if stated[0] is None and read_column_heading(cells[0].text).flavour == Flavour.GUESS:
        known.insert(0, known[0] - 1)
    if stated[-1] is None and read_column_heading(cells[-1].text).flavour == Flavour.FINAL:
        known.append(known[-1] + 1)
    return known if len(known) == len(cells) and known == sorted(set(known)) else []


def _stated_trials(cells: list[GridCell]) -> Iterator[int | None]:
    for cell in cells:
        flow = _NUMBERED_FLOW.fullmatch(folded(cell.text))
        yield int(flow[1]) if flow and _key(cell) == Role.FLOW else trial_number(cell.text)


def _are_series(names: list[GridCell], corner: GridCell) -> bool:
    figures = [name for name in names if _is_a_series(name, corner) or _key(name) != Key.IDLE]
    return bool(figures) and _key(corner) != Key.PIPE and all(_is_a_series(name, corner) for name in figures)


def _is_a_series(name: GridCell, corner: GridCell) -> bool:
    """Whether it is a loop's correction or its sum of h."""
    text = _LARGEST.sub("", folded(name.text))
    heading = read_column_heading(re.sub(r"\b(of |in )?loop \w+", "", text).strip(" ,"))
    is_sum = heading.meaning == Role.HEAD_LOSS and heading.flavour == Flavour.SUM
    is_a_loop = _key(corner) == Key.LOOP or (read_title(name.text).loop is not None and heading.meaning is None)
    return is_a_loop or is_sum or heading.meaning == Role.CORRECTION


def _unit_in(text: str) -> str:
    return next((unit for part in _IN_BRACKETS.findall(text) if (unit := unit_alone(part))), "")
