"""Checks the figures that the working does not use: tables of data, velocities, and summaries of the trials."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from typing import NamedTuple

from wdnkit import units
from wdnkit.analysis.marking.directed_sheet import Block, Line, Sheet
from wdnkit.analysis.marking.marks import SlipKind
from wdnkit.analysis.marking.pipe_figures import COPIED_WITHIN, FROM_A_CHART, LENGTH_UNITS
from wdnkit.analysis.marking.rounded import Rounded, any_admits, as_rounded
from wdnkit.analysis.marking.sheet_units import flow_units, size_of
from wdnkit.analysis.marking.sheet_working import (
    CellRange,
    Entry,
    FlowTable,
    Formula,
    LoopSeries,
    PipeRow,
    Role,
    SheetWorking,
)
from wdnkit.analysis.marking.slip_book import SlipBook

_WORKED_WITHIN = 0.01  # pi may be 3.14, and an area be rounded
_MOST_MISFITS = 0.3  # of a column
_LOSS_WITHIN = 0.045  # the constants of a formula differ between books
_FEWEST_TO_FIT = 3  # cells, to tell a column's unit from a slip in it
_NOT_GIVEN = "It is not the one that the problem gives."
_NOT_WORKED = "It is not the one in the working."


class _Figure(NamedTuple):
    """`rights` are what it may be, the likeliest first, in a unit of their own."""

    entry: Entry
    rights: list[Rounded]
    block: Block
    what: str
    row: PipeRow | None = None


class SideFigures:
    """`head_m` is the size of the working's unit of h. `unread` are those that could not be held against anything."""

    def __init__(self, sheet: Sheet, working: SheetWorking, head_m: float, book: SlipBook) -> None:
        self._sheet = sheet
        self._working = working
        self._head_m = head_m
        self._book = book
        self._first = {line.link: (block, line) for block in reversed(sheet.blocks) for line in block.lines}
        self._flow_sizes = [sheet.reading.unit_m3s, *flow_units(sheet.problem).values()]
        self.unread: list[CellRange] = []

    def check(self, ends_m3s: dict[int, Rounded]) -> None:
        """For a working with no slip, since these only repeat it. `ends_m3s` are the flows that it ends with."""
        for rows in self._working.lists:
            self._check_data(rows)
            self._check_losses(rows, ends_m3s)
            self._check_columns([(self._sheet.blocks[-1], row) for row in rows], ends_m3s)
        self._check_columns([(block, line.row) for block in self._sheet.blocks for line in block.lines], {})
        for block in self._sheet.blocks:
            self._check_repeats(block)
        for table in self._working.flow_tables:
            self._check_flow_table(table, ends_m3s)
        for series in self._working.series:
            self._check_series(series)

    def _blame(self, figures: Sequence[_Figure], size: float, kind: SlipKind, why: str) -> None:
        """A column that is mostly out may hold some other figure than it seems to, so it is left to the lecturer."""
        misfits = _misfits(figures, size)
        if len(misfits) > max(1.0, _MOST_MISFITS * len(figures)):
            first = misfits[0].entry
            self.unread.append(CellRange(first.sheet, first.cell, "this and others like it do not match the working"))
            return
        for figure in misfits:
            line = Line(figure.row, {}) if figure.row else None
            right = figure.rights[0].value / size
            self._book.add(kind, figure.block, line, figure.entry, what=figure.what, right=right, why=why)

    def _check_data(self, rows: list[PipeRow]) -> None:
        for role in (Role.LENGTH, Role.DIAMETER, Role.ROUGHNESS, Role.FRICTION, Role.K):
            figures = []
            is_given = role in (Role.LENGTH, Role.DIAMETER)
            for row in rows:
                block, _ = self._first.get(row.link, (self._sheet.blocks[0], None))
                rights = self._data(role, row) if role in row.entries else []
                if rights:
                    name = "K" if role is Role.K else role.value
                    figures.append(_Figure(row.entries[role], rights, block, f"The {name} of {row.label}", row))
            stated = size_of(figures[0].entry.unit, "length") if figures and is_given else None
            sizes = [stated] if stated else list(LENGTH_UNITS) if is_given else [1.0, *_own_size(figures)]
            self._blame(figures, _best_size(figures, sizes), SlipKind.COPYING, _NOT_GIVEN if is_given else _NOT_WORKED)

    def _data(self, role: Role, row: PipeRow) -> list[Rounded]:
        """Empty if nothing says what it should be."""
        if role in (Role.LENGTH, Role.DIAMETER):
            return [size.give_or_take(COPIED_WITHIN) for size in self._size_m(role, row.link)]
        _, line = self._first.get(row.link, (None, None))
        if line is None or line.row.entries.get(role) == row.entries[role]:  # the working uses this very cell
            return []
        if role not in line.numbers:
            return []
        terms = self._sheet.circuit.terms(self._sheet.answer_m3s)
        if role is not Role.ROUGHNESS and not math.isnan(terms.re[row.link]):  # f and K then change with the flow
            lines = [block.by_link[row.link] for block in self._sheet.blocks if row.link in block.by_link]
            return [abs(one.numbers[role]).give_or_take(FROM_A_CHART) for one in lines if role in one.numbers]
        rights = [abs(line.numbers[role])]
        if role is Role.K:  # it may be as the problem gives it, and the working's be for other units
            own = self._sheet.problem.own_units
            rights.append(Rounded(terms.k[row.link] * own.k_flow_m3s ** terms.n[row.link] / own.k_length_m))
        return [right.give_or_take(_WORKED_WITHIN) for right in rights]

    def _check_losses(self, rows: list[PipeRow], ends_m3s: dict[int, Rounded]) -> None:
        """In a list of results, a loss may be that of the final flow, or be copied from a trial."""
        sheet = self._sheet
        rows = [row for row in rows if Role.HEAD_LOSS in row.entries]
        if not rows:
            return
        flow_m3s = sheet.answer_m3s.copy()
        flow_m3s[list(ends_m3s)] = [flow.value for flow in ends_m3s.values()]
        losses_m = [abs(sheet.circuit.pipe_loss(flows)) for flows in (flow_m3s, sheet.answer_m3s)]
        figures = []
        for row in rows:
            entry = row.entries[Role.HEAD_LOSS]
            rights = [Rounded(loss_m[row.link]).give_or_take(_LOSS_WITHIN) for loss_m in losses_m]
            lines = [block.by_link[row.link] for block in sheet.blocks if row.link in block.by_link]
            worked = [line.numbers[Role.HEAD_LOSS] for line in lines[:1] + lines[-2:] if Role.HEAD_LOSS in line.numbers]
            rights += [abs(loss) * self._head_m for loss in worked]
            signed = [right * math.copysign(1.0, entry.value) for right in rights]
            figures.append(_Figure(entry, signed, sheet.blocks[-1], f"The final h of {row.label}", row))
        size = _best_size(figures, [self._head_m, *_own_size(figures)])
        self._blame(figures, size, SlipKind.ARITHMETIC, "It is not the loss at the final flow.")

    def _size_m(self, role: Role, link: int) -> list[Rounded]:
        problem = self._sheet.problem
        size_m = float((problem.length if role is Role.LENGTH else problem.diameter)[link])
        return [] if math.isnan(size_m) else [Rounded(size_m)]

    def _check_columns(self, rows: list[tuple[Block, PipeRow]], ends_m3s: dict[int, Rounded]) -> None:
        columns: dict[tuple[Formula, str], list[_Figure]] = defaultdict(list)
        for block, row in rows:
            for formula, heading, entry in row.side_figures:
                rights = self._by_formula(formula, block, row, ends_m3s)
                if rights:
                    signed = [right * math.copysign(1.0, entry.value) for right in rights]
                    columns[formula, heading].append(_Figure(entry, signed, block, f"{heading} of {row.label}", row))
        for (formula, _), figures in columns.items():
            if formula.is_per_area:
                stated = size_of(figures[0].entry.unit, "velocity")
                size = _best_size(figures, [stated] if stated else [1.0, units.FOOT])
                self._blame(figures, size, SlipKind.ARITHMETIC, "The velocity is Q / A, with A = pi D^2 / 4.")
            elif sizes := _own_size(figures):
                self._blame(figures, sizes[0], SlipKind.ARITHMETIC, "It does not follow from the rest of its row.")

    def _by_formula(self, formula: Formula, block: Block, row: PipeRow, ends_m3s: dict[int, Rounded]) -> list[Rounded]:
        if formula.base in (Role.LENGTH, Role.DIAMETER):
            bases = [size.give_or_take(COPIED_WITHIN) for size in self._size_m(formula.base, row.link)]
        elif ends_m3s:
            flows = [ends_m3s.get(row.link, Rounded(self._sheet.answer_m3s[row.link]))]
            flows += [self._sheet.flow_m3s(line) for _, line in filter(None, [self._first.get(row.link)])]
            bases = flows if formula.base is Role.FLOW else []
        else:
            bases = self._in_row(formula, block.by_link[row.link])
        rights = [base.to_the(formula.power).give_or_take(_WORKED_WITHIN) for base in bases]
        if not formula.is_per_area:
            return rights
        diameters = [size.give_or_take(COPIED_WITHIN) for size in self._size_m(Role.DIAMETER, row.link)]
        return [right / (diameter.to_the(2) * (math.pi / 4)) for right in rights for diameter in diameters]

    def _in_row(self, formula: Formula, line: Line) -> list[Rounded]:
        """A velocity may be that of the corrected flow."""
        if formula.base is not Role.FLOW:
            return [line.numbers[formula.base]] if formula.base in line.numbers else []
        flows = [self._sheet.flow_m3s(line)]
        if formula.is_per_area and Role.NEW_FLOW in line.numbers:
            flows.append(line.numbers[Role.NEW_FLOW] * self._sheet.unit_m3s(line.row.entries[Role.NEW_FLOW]))
        return flows

    def _check_repeats(self, block: Block) -> None:
        """A value may be written again in another unit, or along with another loop's."""
        loop = block.source
        for role, entry in loop.repeats:
            if role is Role.CORRECTION:
                others = [other.correction_m3s for other in self._sheet.trials[block.trial] if other.correction_m3s]
                own = block.correction_m3s or Rounded(0.0)
                rights = [one * (1 / size) for one in (own, *others) for size in self._flow_sizes]
            else:
                firsts = [other.source.sums.get(role) for other in (block, *self._sheet.trials[block.trial])]
                rights = [as_rounded([first])[0] for first in firsts if first]
            if rights and not any_admits(map(abs, rights), abs(as_rounded([entry])[0])):
                self.unread.append(CellRange(entry.sheet, entry.cell, "this loop has another value for it"))

    def _check_flow_table(self, table: FlowTable, ends_m3s: dict[int, Rounded]) -> None:
        """Its trials may be numbered by the flows that they start from, or by those that they end with."""
        readings = [list(self._flows_listed(table, ends_m3s, shift)) for shift in (0, 1, -1)]
        options = [(figures, size) for figures in readings for size in self._flow_sizes]
        cell_count = sum(map(len, table.by_trial.values()))
        figures, size = min(options, key=lambda option: len(_misfits(*option)) + cell_count - len(option[0]))
        self._blame(figures, size, SlipKind.ARITHMETIC, _NOT_WORKED)
        checked = {figure.entry for figure in figures}
        entries = [row.entries[Role.FLOW] for rows in table.by_trial.values() for row in rows]
        self._report_unchecked([entry for entry in entries if entry not in checked])

    def _flows_listed(self, table: FlowTable, ends_m3s: dict[int, Rounded], shift: int) -> Iterator[_Figure]:
        sheet = self._sheet
        by_link: dict[int, list[_Figure]] = defaultdict(list)
        for trial, rows in table.by_trial.items():
            blocks = sheet.trials.get(trial + shift, [])
            is_after_last = trial + shift - 1 == sheet.blocks[-1].trial
            for row in rows:
                rights = [sheet.flow_m3s(block.by_link[row.link]) for block in blocks if row.link in block.by_link]
                if not sheet.is_in_a_loop[row.link]:
                    rights = [Rounded(sheet.answer_m3s[row.link])]
                elif (is_after_last or (not rights and blocks[-1:] == sheet.blocks[-1:])) and row.link in ends_m3s:
                    rights = [ends_m3s[row.link]]
                if rights:
                    what = f"The summary's Q of {row.label}"
                    by_link[row.link].append(
                        _Figure(row.entries[Role.FLOW], rights, (blocks or sheet.blocks)[-1], what, row)
                    )
        for figures in by_link.values():
            yield from _in_their_own_signs(figures)

    def _check_series(self, series: LoopSeries) -> None:
        """It is the loop's, and the figure, that it fits best."""
        names = list(dict.fromkeys(block.source.loop for block in self._sheet.blocks))
        groups = [names] if series.is_largest else [[name] for name in names]
        options = []
        for group in groups:
            for shift in (0, 1):
                corrections = self._series(series, group, shift, lambda block: block.correction_m3s)
                sums = self._series(series, group, shift, _sum_of_h)
                options += [(corrections, size) for size in self._flow_sizes]
                options.append((sums, 1.0))
        figures, size = min(options, key=lambda option: len(_misfits(*option)) - len(option[0]))
        self._blame(figures, size, SlipKind.ARITHMETIC, _NOT_WORKED)
        checked = {figure.entry for figure in figures}
        self._report_unchecked([entry for entry in series.by_trial.values() if entry not in checked])

    def _series(
        self, series: LoopSeries, loops: list[str], shift: int, value_of: Callable[[Block], Rounded | None]
    ) -> list[_Figure]:
        figures = []
        for trial, entry in series.by_trial.items():
            blocks = [block for block in self._sheet.trials.get(trial + shift, []) if block.source.loop in loops]
            values = [value for value in map(value_of, blocks) if value]
            if values:
                largest = max(values, key=lambda value: abs(value.value))
                figures.append(_Figure(entry, [largest], blocks[0], "The summary's figure"))
        return _in_their_own_signs(figures)

    def _report_unchecked(self, entries: list[Entry]) -> None:
        for entry in entries:
            self.unread.append(CellRange(entry.sheet, entry.cell, "the working does not show this trial"))


def _sum_of_h(block: Block) -> Rounded | None:
    if stated := block.source.sums.get(Role.HEAD_LOSS):
        return as_rounded([stated])[0]
    losses = [line.numbers[Role.HEAD_LOSS] for line in block.lines if Role.HEAD_LOSS in line.numbers]
    return sum(losses, start=Rounded(0.0)) if losses else None


def _in_their_own_signs(figures: list[_Figure]) -> list[_Figure]:
    """A summary may give sizes alone, or count either way as positive, but must keep to it."""
    if all(figure.entry.value >= 0 for figure in figures):
        return [figure._replace(rights=[abs(right) for right in figure.rights]) for figure in figures]
    votes = sum(math.copysign(1.0, figure.entry.value * figure.rights[0].value) for figure in figures)
    sign = math.copysign(1.0, votes)
    return [figure._replace(rights=[right * sign for right in figure.rights]) for figure in figures]


def _misfits(figures: Sequence[_Figure], size: float) -> list[_Figure]:
    written = as_rounded([figure.entry for figure in figures])
    return [figure for figure, number in zip(figures, written) if not any_admits(figure.rights, number * size)]


def _best_size(figures: Sequence[_Figure], sizes: list[float]) -> float:
    return min(sizes, key=lambda size: len(_misfits(figures, size)))


def _own_size(figures: Sequence[_Figure]) -> list[float]:
    """The unit that the larger half of a column is in, which rounding blurs the least. Empty if it is too short."""
    usable = [figure for figure in figures if figure.entry.value and figure.rights[0].value]
    if len(usable) < _FEWEST_TO_FIT:
        return []
    usable.sort(key=lambda figure: -abs(figure.rights[0].value))
    larger = usable[: max(len(usable) // 2, _FEWEST_TO_FIT)]
    ratios = [abs(figure.rights[0].value / figure.entry.value) for figure in larger]
    return [_best_size(figures, [median(ratios), *ratios[:_FEWEST_TO_FIT]])]
