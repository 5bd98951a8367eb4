"""Reads the rows of a table into blocks: runs of pipes with the sums and the correction that follow them."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from wdnkit.analysis.marking.rounded import Rounded, any_admits, as_rounded, total
from wdnkit.analysis.marking.sheet_working import CellRange, Entry, Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid, GridCell, WrittenNumber, read_number
from wdnkit.analysis.marking.sheets.column_headings import Key, folded, read_column_heading
from wdnkit.analysis.marking.sheets.labelled_values import LOOP_ROLES, LoopValue, labelled_values, value_label
from wdnkit.analysis.marking.sheets.pipe_labels import NamedPipe, PipeLabels
from wdnkit.analysis.marking.sheets.sheet_tables import SheetTable
from wdnkit.analysis.marking.sheets.sheet_titles import PlacedTitle, is_title, loop_name, trial_number
from wdnkit.analysis.marking.sheets.trial_columns import TrialColumns, split_into_trials

_SUM_LABEL = re.compile(r"σ|\b(sums?|summation|totals?|totale?s|suma|soma|somme|sumatoria|somatorio|sigma|net)\b|^s$")
_NO_PIPE_LABEL = re.compile(
    r"\b(pump|bomba|pompe|fixed|reservoirs?|tanks?|levels?|heads?|pseudo|dummy|imaginary|device|turbine|elevation"
    r"|check|largest|max|maximum|tolerance|error|student|date)\b|^δ ?[hze]\b|^h ?p$"
)
_FORWARDS = re.compile(r"\+(ve)?|cw|c|clockwise|horario|horaire|pos(itive)?|↻|→")
_BACKWARDS = re.compile(r"-(ve)?|ccw|acw|cc|a|(anti|counter)[- ]?(clockwise|horario|horaire)|neg(ative)?|↺|←")
_ONE_WAY = re.compile(r"clockwise|\b(c?cw|acw|positive|negative)\b|[-+]ve\b|\([-+]\)")
_ARITHMETIC = re.compile(r"[-+−\d.,\s()x×*/^=]*\d[\s)]*")
_TWO_TERMS = re.compile(r"(?P<first>[-+]?[\d.,]+)(?P<sign>[-+])(?P<second>[\d.,]+|\([-+]?[\d.,]+\))")
DITTO = re.compile(r"[\"”“″〃↓]|''|,,|-?do\.?-?|ditto|same|idem", re.IGNORECASE)
_FEWEST_NUMBERED_COLUMNS = 4
_FEWEST_PIPES_ACROSS = 3
_MOST_ROWS_TO_SUMS = 4  # under the last pipe: further down, numbers with no label are something else
_FEWEST_NUMBERS_OF_A_PIPE = 2  # one number with a word beside it is a remark, unless it stands among the pipes


@dataclass(eq=False)
class BlockRow:
    """`pipe` is None if the row has no label. `values` are those for the whole loop that are written on this row."""

    row: int
    pipe: NamedPipe | None
    entries: dict[Role, Entry]
    cells: list[GridCell]
    values: list[LoopValue] = field(default_factory=list)
    by_loop: dict[int, Entry] = field(default_factory=dict)  # where each loop has a column of corrections, by its place


@dataclass(eq=False)
class RowBlock:
    """`trial` and `loop` are what the table's own columns say. `footer` has the values under the last row."""

    table: SheetTable
    columns: TrialColumns
    rows: list[BlockRow]
    trial: int | None = None
    loop: str | None = None
    footer: list[LoopValue] = field(default_factory=list)

    @property
    def place(self) -> tuple[int, int, int]:
        """In the order of reading."""
        return (self.table.grid.order, self.rows[0].row, self.columns.start)

    def cell_range(self, what: str) -> CellRange:
        values = [*self.footer, *(value for row in self.rows for value in row.values)]
        cells = [*(cell for row in self.rows for cell in row.cells), *(value.cell for value in values)]
        return self.table.grid.range_of(cells, what)


class TableReader:
    """Goes down a table once, and keeps a block open for each of the trials that stand side by side."""

    def __init__(self, table: SheetTable, titles: list[PlacedTitle], labels: PipeLabels) -> None:
        self.table = table
        self.grid = table.grid
        self.labels = labels
        self.trials = split_into_trials(table, titles)
        self.blocks: list[RowBlock] = []
        self.unread: list[CellRange] = []
        self._title_rows = {title.row for title in titles if title.column in table.columns}
        self._title_places = {(title.row, title.column) for title in titles}
        self._label_columns = self._best_label_columns()
        self._latest: dict[TrialColumns, RowBlock] = {}
        self._last_pipe_row = -_MOST_ROWS_TO_SUMS
        is_double_spaced = not any(row + 1 in self.grid.rows for row in self.grid.rows)
        self._row_step = 2 if is_double_spaced else 1
        self._is_labelled = False
        self._trial: int | None = None
        self._loop: str | None = None

    def read(self) -> None:
        across: set[int] = set()
        for row in self.table.rows:
            _, sides = table_across(self.grid, row, self.labels)
            if sides:
                across = {row, *(side.row for side in sides)}
            if row in across:
                continue
            cells = self.grid.across(row, self.table.columns)
            if row == self.table.rows.start and _numbers_the_columns(cells):
                self.grid.used.update(cells)
            elif cells:
                self._read_row(row, cells)

    def _best_label_columns(self) -> list[int]:
        """Words before numbers, since a column of numbers may only count the rows."""
        columns = self.table.columns_of(Key.PIPE)
        if not columns and not self.table.has(Key.FROM):
            return self.table.columns_of(Key.SERIAL)

        def words_known(column: int) -> int:
            cells = (self.grid.at(row, column) for row in self.table.rows)
            return sum(1 for cell in cells if cell and cell.is_words and self.labels.named(cell.text))

        return sorted(columns, key=words_known, reverse=True)

    def _read_row(self, row: int, cells: list[GridCell]) -> None:
        label_cells = [cell for column in self._label_columns if (cell := self.grid.at(row, column))]
        start, end = self.table.cell_of(row, Key.FROM), self.table.cell_of(row, Key.TO)
        ends = (start.text, end.text) if start and end else ("", "")
        pipe = self.labels.in_row([cell.text for cell in label_cells], *ends)
        label_cells += [cell for cell in (start, end) if cell]
        names = [cell for cell in label_cells if cell.text != "-" and not is_title(cell) and cell not in self.grid.used]
        names = [cell for cell in names if (row, cell.column) not in self._title_places]  # as "Trial" beside its number
        words = folded(" ".join(cell.text for cell in cells if cell.is_words and not is_title(cell)))
        is_footer = bool(_SUM_LABEL.search(words)) or any(value_label(cell) for cell in cells)
        if pipe or (not names and self._is_unlabelled_pipe(row, cells)):
            self._read_pipe(row, pipe, label_cells, cells)
        elif (_NO_PIPE_LABEL.search(words) and not is_footer) or self._is_part_of_a_sum(row):
            self.grid.used.update(cells)
            self._continue_past(row)
        elif is_footer or not names:
            self._read_keys(row, is_pipe=False)
            if row in self._title_rows and not _SUM_LABEL.search(words) and not self._follows_a_pipe(row):
                self._latest = {}  # what stands beside a title is not about the block above it
            is_bare = self._follows_a_pipe(row) and all(_is_a_statement(cell) for cell in cells if cell.is_words)
            self._read_footer(cells, is_sum=bool(_SUM_LABEL.search(words)) or not words or is_bare)
        else:
            self._report_unknown(row, names[0], cells)

    def _is_part_of_a_sum(self, row: int) -> bool:
        """Some add up the clockwise losses on one row and the anticlockwise on the next, before the whole sum."""

        def is_one_way(row: int) -> bool:
            words = folded(" ".join(cell.text for cell in self.grid.across(row, self.table.columns) if cell.is_words))
            return bool(_SUM_LABEL.search(words) and _ONE_WAY.search(words))

        return is_one_way(row) and (is_one_way(row - 1) or is_one_way(row + 1))

    def _continue_past(self, row: int) -> None:
        """A row among the pipes that is not one of them does not end their block."""
        if self._follows_a_pipe(row):
            self._last_pipe_row = row

    def _follows_a_pipe(self, row: int) -> bool:
        return row - self._last_pipe_row <= self._row_step

    def _is_unlabelled_pipe(self, row: int, cells: list[GridCell]) -> bool:
        if self._is_labelled and self._follows_a_pipe(row) and not self._names_a_trial(row):
            return False  # the sums, which may include one of the flows
        flow_columns = [trial.roles[Role.FLOW] for trial in self.trials if Role.FLOW in trial.roles]
        flows = [cell for cell in cells if cell.column in flow_columns and cell.number and cell not in self.grid.used]
        if not flows:
            return False
        key_columns = [*self.table.columns_of(Key.LOOP), *self.table.columns_of(Key.TRIAL)]
        key_columns += self.table.columns_of(Role.DIRECTION)
        before = [cell for cell in cells if cell.column < flows[0].column and cell.is_words and cell.text != "-"]
        return all(is_title(cell) or (cell.column in key_columns and not _is_footer_label(cell)) for cell in before)

    def _names_a_trial(self, row: int) -> bool:
        cell = self.table.cell_of(row, Key.TRIAL)
        return row in self._title_rows or (cell is not None and trial_number(cell.text) not in (None, self._trial))

    def _read_keys(self, row: int, *, is_pipe: bool) -> bool:
        """Whether the Trial or the Loop column starts something new here."""
        before = (self._trial, self._loop)
        trial = self.table.cell_of(row, Key.TRIAL)
        loop = self.table.cell_of(row, Key.LOOP)
        if trial and trial_number(trial.text) is not None:
            self._trial = trial_number(trial.text)
            self.grid.used.add(trial)
        if loop and (is_pipe or len(self.grid.across(row, self.table.columns)) == 1) and not _is_footer_label(loop):
            is_trial_title = is_title(loop) and loop_name(loop.text) == loop.text
            self._loop = self._loop if is_trial_title else loop_name(loop.text)
            self.grid.used.add(loop)
        return before != (self._trial, self._loop)

    def _read_pipe(self, row: int, pipe: NamedPipe | None, label_cells: list[GridCell], cells: list[GridCell]) -> None:
        is_new = self._read_keys(row, is_pipe=True) or not self._follows_a_pipe(row)
        if is_new:
            self._latest = {}
        self._last_pipe_row = row
        self._is_labelled = pipe is not None
        self.grid.used.update(label_cells)
        beside = [cell for cell in cells if self._is_outside_the_columns(cell)]
        values = labelled_values(self.grid, beside, [trial.start for trial in self.trials])
        for trial in self.trials:
            block_row = self._block_row(row, pipe, trial)
            is_first = trial is self.trials[0]
            if not block_row.entries:
                continue
            block_row.cells += label_cells if is_first else []
            block_row.values += [value for value in values if value.cell.column in trial.span]
            if trial not in self._latest:
                self._latest[trial] = RowBlock(self.table, trial, [], self._trial, self._loop)
                self.blocks.append(self._latest[trial])
            self._latest[trial].rows.append(block_row)
        self.grid.used.update(cell for cell in cells if self._is_understood(cell))

    def _is_outside_the_columns(self, cell: GridCell) -> bool:
        heading = self.table.headings.get(cell.column)
        if heading is None or heading.meaning in (None, Key.IDLE):
            return True
        return cell.is_words and heading.meaning == Role.CORRECTION

    def _is_understood(self, cell: GridCell) -> bool:
        heading = self.table.headings.get(cell.column)
        return heading is not None and heading.meaning is not None

    def _block_row(self, row: int, pipe: NamedPipe | None, trial: TrialColumns) -> BlockRow:
        block_row = BlockRow(row, pipe, {}, [])
        for role, column in trial.roles.items():
            cell = self.grid.at(row, column)
            entry = self._entry(cell, role) if cell else None
            if cell and entry:
                block_row.entries[role] = entry
                block_row.cells.append(cell)
        for role, column in trial.sums.items():
            cell = self.grid.at(row, column)
            entry = self._entry(cell, role) if cell else None
            if cell and entry:
                block_row.values.append(LoopValue(role, cell, entry))
        for place, column in enumerate(trial.by_loop):
            cell = self.grid.at(row, column)
            entry = self._entry(cell, Role.CORRECTION) if cell else None
            if cell and entry:
                block_row.by_loop[place] = entry
                block_row.cells.append(cell)
        return block_row

    def _entry(self, cell: GridCell, role: Role) -> Entry | None:
        number = cell.number or (_direction(cell.text) if role == Role.DIRECTION else _worked_out(cell.text, self.grid))
        if number:
            return self.grid.entry(cell, number, self.table.headings[cell.column].unit)
        # Words where a number is due are found later, when it is known which numbers are due.
        is_harmless = cell.text == "-" or (role != Role.FLOW and cell.is_words and not re.search(r"\d", cell.text))
        if not is_harmless and not value_label(cell) and cell not in self.grid.used:
            self.unread.append(self.grid.range_of([cell], cell.fault or f'"{cell.text}" is not a number'))
            self.grid.faulty.add(cell)
            self.grid.used.add(cell)
        return None

    def _read_footer(self, cells: list[GridCell], *, is_sum: bool) -> None:
        values = labelled_values(self.grid, cells, [trial.start for trial in self.trials])
        for trial, block in self._latest.items():
            block.footer += [value for value in values if value.cell.column in trial.span]
            is_just_under = cells[0].row - self._last_pipe_row <= _MOST_ROWS_TO_SUMS
            if is_sum and is_just_under:
                block.footer += self._sums_under_columns(cells, trial, block)

    def _sums_under_columns(self, cells: list[GridCell], trial: TrialColumns, block: RowBlock) -> list[LoopValue]:
        roles = {column: role for role, column in (*trial.roles.items(), *trial.sums.items())}
        has_sums = any(value.role == Role.HEAD_LOSS for value in block.footer if value.cell.row < cells[0].row)
        values = []
        for cell in cells:
            role = roles.get(cell.column)
            if cell in self.grid.used or cell.is_words:
                continue
            if role == Role.CORRECTION and _adds_up_the_corrections(cell, block):
                self.grid.used.add(cell)
            elif role in LOOP_ROLES and role and (role == Role.CORRECTION or not has_sums):
                entry = self._entry(cell, role)
                values += [LoopValue(role, cell, entry)] if entry else []
            elif self._is_understood(cell) and cell.column in trial.span and not has_sums:
                self.grid.used.add(cell)
        return values

    def _report_unknown(self, row: int, label: GridCell, cells: list[GridCell]) -> None:
        role_columns = {column for trial in self.trials for column in trial.roles.values()}
        numbers = [cell for cell in cells if cell.number and cell.column in role_columns]
        is_among_pipes = self._follows_a_pipe(row) or row == self.table.rows.start
        if len(numbers) >= _FEWEST_NUMBERS_OF_A_PIPE or (numbers and is_among_pipes):
            self.unread.append(self.grid.range_of([label, *numbers], f'"{label.text}" is not a pipe of the problem'))
            self.grid.used.update(cells)
            self._continue_past(row)


def table_across(grid: Grid, row: int, labels: PipeLabels) -> tuple[dict[int, NamedPipe], list[GridCell]]:
    """If this is a row of pipes: those by column, and the headings down the side under it."""
    cells = list(grid.rows.get(row, {}).values())
    if not cells or read_column_heading(cells[0].text).meaning != Key.PIPE or labels.named(cells[0].text):
        return {}, []
    pipes = {cell.column: pipe for cell in cells[1:] if (pipe := labels.named(cell.text))}
    if len(pipes) < _FEWEST_PIPES_ACROSS:
        return {}, []
    sides: list[GridCell] = []
    while (side := grid.at(row + 1 + len(sides), cells[0].column)) and read_column_heading(side.text).meaning:
        sides.append(side)
    return pipes, sides


def _adds_up_the_corrections(cell: GridCell, block: RowBlock) -> bool:
    """A row of totals may be dragged under every column. That total is not the loop's correction."""
    corrections = [row.entries[Role.CORRECTION] for row in block.rows if Role.CORRECTION in row.entries]
    if cell.number is None or len(corrections) < len(block.rows):
        return False
    numbers = as_rounded(corrections)
    written = Rounded(cell.number.value)
    return total(numbers).admits(written) and not any_admits(numbers, written)


def _numbers_the_columns(cells: list[GridCell]) -> bool:
    """Books put 1, 2, 3 and so on under the headings."""
    numbers = [cell.number.value if cell.number else None for cell in cells]
    return len(cells) >= _FEWEST_NUMBERED_COLUMNS and numbers == list(range(1, len(cells) + 1))


def _worked_out(text: str, grid: Grid) -> WrittenNumber | None:
    """A cell may show its working, as "25 - 12.66 = 12.34", or a shared pipe's two corrections, as "-8.91 - 3.75"."""
    working, equals, result = text.rpartition("=")
    if equals:
        return read_number(result, grid.style) if _ARITHMETIC.fullmatch(working) else None
    pair = _TWO_TERMS.fullmatch(text.replace("−", "-").replace(" ", ""))
    first = read_number(pair["first"], grid.style) if pair else None
    second = read_number(pair["second"].strip("()"), grid.style) if pair else None
    if not (pair and first and second):
        return None
    decimals = max(first.decimals or 0, second.decimals or 0)
    value = first.value + second.value if pair["sign"] == "+" else first.value - second.value
    return WrittenNumber(round(value, decimals), decimals=decimals)


def _is_a_statement(cell: GridCell) -> bool:
    """Like "ΔQ = 0.5 L/s", which leaves the numbers beside it without a label."""
    return bool(re.search(r"=[^=]*\d[^=]*$", cell.text)) and value_label(cell) is not None


def _is_footer_label(cell: GridCell) -> bool:
    return bool(_SUM_LABEL.search(folded(cell.text)) or value_label(cell))


def _direction(text: str) -> WrittenNumber | None:
    word = folded(text).strip("()'. ")
    if _FORWARDS.fullmatch(word):
        return WrittenNumber(1.0)
    return WrittenNumber(-1.0) if _BACKWARDS.fullmatch(word) else None
