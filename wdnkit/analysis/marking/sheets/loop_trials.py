"""Puts the blocks of a sheet in order: which loop and trial each is, and which are data or the answer."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import groupby

from wdnkit.analysis.marking.sheet_working import CellRange, Entry, LoopTrial, PipeRow, Role
from wdnkit.analysis.marking.sheets.cell_grids import Grid
from wdnkit.analysis.marking.sheets.column_headings import PIPE_DATA, Flavour, Key, read_column_heading
from wdnkit.analysis.marking.sheets.empty_cells import lacking_in_list
from wdnkit.analysis.marking.sheets.labelled_values import LOOP_ROLES, LoopValue
from wdnkit.analysis.marking.sheets.loop_blocks import (
    cut_into_loops,
    is_labelled,
    is_loop,
    label_by_position,
    links_of,
    rejoined,
    sort_corrections,
)
from wdnkit.analysis.marking.sheets.row_blocks import RowBlock
from wdnkit.analysis.marking.sheets.sheet_titles import PlacedTitle, nearest_title, restart_rows
from wdnkit.analysis.marking.sheets.side_columns import side_figures
from wdnkit.analysis.marking.sheets.trial_columns import WORKING_ROLES
from wdnkit.solvers.hardy_cross.circuit import Circuit

_FLOW_ROLES = (Role.FLOW, Role.CORRECTION, Role.SECOND_CORRECTION, Role.NET_CORRECTION, Role.NEW_FLOW)
_LEAST_SHARE_OF_PIPES = 0.5  # a block with more of a loop's pipes than this is that loop, with a pipe left out


@dataclass(eq=False)
class _Loop:
    name: str
    blocks: list[RowBlock] = field(default_factory=list)

    @property
    def links(self) -> set[int]:
        return set(links_of(self.blocks[0].rows))


class Arrangement:
    """Takes the blocks in the order of reading, and then gives the loops of each trial."""

    def __init__(self, circuit: Circuit, titles: dict[Grid, list[PlacedTitle]]) -> None:
        self.circuit = circuit
        self.titles = titles
        self.read: list[CellRange] = []
        self.unread: list[CellRange] = []
        self.answer: list[PipeRow] = []
        self.lists: list[list[PipeRow]] = []
        self.blocks: list[RowBlock] = []  # of the loops that it gives, in their order
        self._restarts = [(grid.order, row) for grid in titles for row in restart_rows(grid)]
        self._attempts: dict[RowBlock, int] = {}
        self._loops: list[_Loop] = []
        self._lists: list[RowBlock] = []

    def arrange(self, blocks: list[RowBlock]) -> list[LoopTrial]:
        for block in sorted(rejoined(blocks, self.circuit), key=lambda block: block.place):
            if self._is_trial(block):
                self._add_trial(block)
            elif is_labelled(block):
                self._lists.append(block)
        if not self._loops:
            return []
        for loop in self._loops:
            self.unread += sort_corrections(loop.blocks)
            self._count_attempts(loop.blocks)
        numbered = [(number, block, loop) for loop in self._loops for number, block in self._numbered(loop)]
        numbered.sort(key=lambda item: (item[0], item[1].place))
        for _, in_trial in groupby(numbered, key=lambda item: item[0]):
            _share_footer([block for _, block, _ in in_trial])
        loops = [self._loop_trial(block, number, loop.name) for number, block, loop in numbered]
        self.blocks = [block for _, block, _ in numbered]
        self._read_lists(loops)
        self._share_pipe_data(loops)
        return _as_whole_numbers(loops)

    def _title(self, block: RowBlock, *, of_loop: bool) -> PlacedTitle | None:
        titles = self.titles[block.table.grid]
        if of_loop:
            titles = [placed for placed in titles if placed.title.loop]
        else:
            titles = [placed for placed in titles if placed.title.trial is not None]
        return nearest_title(titles, block.rows[-1].row, block.columns.span)

    def _is_trial(self, block: RowBlock) -> bool:
        """Or else it is a list of pipes: their data, or the answer."""
        roles = {role for row in block.rows for role in row.entries}
        if Role.FLOW not in roles:
            return not roles.isdisjoint(WORKING_ROLES - {Role.NEW_FLOW}) or self._is_by_loop(block, roles)
        has_values = bool(block.footer) or any(row.values for row in block.rows)
        if Role.HEAD_LOSS in roles and has_values:
            return True
        if not roles.isdisjoint(WORKING_ROLES) and roles - set(PIPE_DATA) != {Role.FLOW, Role.NEW_FLOW}:
            return True
        return self._is_by_loop(block, roles)

    def _is_by_loop(self, block: RowBlock, roles: set[Role]) -> bool:
        """A last trial may have flows only. It is known by going round the loops, as no list of pipes does."""
        if roles.isdisjoint({Role.FLOW, Role.NEW_FLOW}):
            return False
        if not is_labelled(block):
            return bool(self._loops) and block.table.has(Role.HEAD_LOSS)
        pieces = [set(links_of(piece.rows)) for piece in cut_into_loops(block, self.circuit)]
        if all(any(links == loop.links for loop in self._loops) for links in pieces):
            in_loops = {link for loop in self._loops for link in loop.links}
            has_every_pipe = len(pieces) == 1 and pieces[0] == in_loops  # so a list of the pipes looks the same
            return not has_every_pipe or block.table.has(*WORKING_ROLES)
        is_titled = block.trial is not None or self._title(block, of_loop=False) is not None
        return Role.HEAD_LOSS in roles and is_titled and all(is_loop(list(links), self.circuit) for links in pieces)

    def _add_trial(self, block: RowBlock) -> None:
        if is_labelled(block):
            pieces = cut_into_loops(block, self.circuit)
        else:
            pieces = label_by_position(block, self._loops_due(block)) or self._label_from_lists(block)
        if not pieces:
            self.unread.append(block.cell_range("these rows have no labels, and match no loop above them"))
        elif self._lists_each_pipe_once(block, pieces):
            self.unread.append(block.cell_range("these pipes are not listed loop by loop"))
        else:
            for piece in pieces:
                self._loop_of(piece).blocks.append(piece)

    def _lists_each_pipe_once(self, block: RowBlock, pieces: list[RowBlock]) -> bool:
        links = links_of(block.rows)
        is_whole_network = len(links) == len(set(links)) == self.circuit.link_count and self.circuit.loop_count > 1
        return is_whole_network and not all(is_loop(links_of(piece.rows), self.circuit) for piece in pieces)

    def _label_from_lists(self, block: RowBlock) -> list[RowBlock]:
        """The labels may be only in a table of data, in the same order."""
        for data in self._lists:
            if len(data.rows) == len(block.rows) and label_by_position(block, [data]):
                return cut_into_loops(block, self.circuit)
        return []

    def _loops_due(self, block: RowBlock) -> list[RowBlock]:
        """The loops in the order that unlabelled rows would take them: the one named, or the one furthest behind."""
        name = self._given_name(block)
        loops = [loop for loop in self._loops if loop.blocks[0].table is block.table] or self._loops
        if not loops:
            return []
        named = [loop for loop in self._loops if loop.name == name]
        if named and len(named[0].blocks[0].rows) == len(block.rows):
            return [named[0].blocks[0]]
        first = loops.index(min(loops, key=lambda loop: len(loop.blocks)))
        return [loop.blocks[0] for loop in (*loops[first:], *loops[:first])]

    def _given_name(self, block: RowBlock) -> str | None:
        placed = self._title(block, of_loop=True)
        return block.loop or (placed.title.loop if placed else None)

    def _loop_of(self, block: RowBlock) -> _Loop:
        """A loop is known by its pipes, since a title may be missing, or be copied from another loop."""
        links = set(links_of(block.rows))
        name = self._given_name(block)
        for loop in self._loops:
            if loop.links == links:
                return loop
        for loop in self._loops:
            is_alike = len(links & loop.links) > _LEAST_SHARE_OF_PIPES * max(len(links), len(loop.links))
            are_both_loops = is_loop(list(links), self.circuit) and is_loop(list(loop.links), self.circuit)
            if is_alike and not are_both_loops and name in (None, loop.name):
                return loop
        taken = {loop.name for loop in self._loops}
        number = len(self._loops) + 1
        while name is None or name in taken:
            name = str(number)
            number += 1
        self._loops.append(_Loop(name))
        return self._loops[-1]

    def _numbered(self, loop: _Loop) -> list[tuple[int, RowBlock]]:
        """The sheet's own numbers. One that is missing or repeated follows on from the one before."""
        given = [self._given_trial(block) for block in loop.blocks]
        numbers = [number for number in given if number is not None]
        if len(set(numbers)) < len(given):
            numbers = []
            for number in given:
                following = numbers[-1] + 1 if numbers else 1
                is_usable = number is not None and (not numbers or number > following)
                numbers.append(number if is_usable and number is not None else following)
        return list(zip(numbers, loop.blocks))

    def _count_attempts(self, blocks: list[RowBlock]) -> None:
        """A loop starts afresh where its trials are counted from the first again, or where words say so."""
        given = [*map(self._given_trial, blocks), None]
        headed = [sum(place < block.place[:2] for place in self._restarts) for block in blocks]
        attempt = 0
        for place, block in enumerate(blocks[1:], 1):
            before, number, after = given[place - 1 : place + 2]
            is_first_again = number is not None and number == given[0] and number + 1 in (before, after)
            has_gone_back = number is not None and number == given[0] and (before or 0) > number
            # Some call each trial an attempt, so such words must head more than one.
            is_announced = headed[place] > headed[place - 1] and headed.count(headed[place]) > 1
            attempt += is_first_again or has_gone_back or is_announced
            self._attempts[block] = attempt

    def _given_trial(self, block: RowBlock) -> int | None:
        if block.trial is not None:
            return block.trial
        placed = self._title(block, of_loop=False)
        return placed.title.trial if placed else None

    def _loop_trial(self, block: RowBlock, number: int, name: str) -> LoopTrial:
        self.read.append(block.cell_range(f"trial {number}, loop {name}"))
        rows = self._with_side_figures(block)
        for row in rows:
            if Role.FLOW not in row.entries and set(row.entries) - set(PIPE_DATA) == {Role.NEW_FLOW}:
                row.entries[Role.FLOW] = row.entries.pop(Role.NEW_FLOW)
        sums = self._loop_values(block)
        in_column = _correction_of_whole_loop(block, rows)
        written = [*(value for row in block.rows for value in row.values), *block.footer]
        repeats = [(value.role, value.entry) for value in written if value.entry != sums.get(value.role)]
        if in_column and Role.CORRECTION in sums:
            repeats.append((Role.CORRECTION, in_column))
        correction = sums.pop(Role.CORRECTION, in_column)
        return LoopTrial(number, name, rows, sums, correction, repeats, self._attempts.get(block, 0))

    def _with_side_figures(self, block: RowBlock) -> list[PipeRow]:
        rows = _pipe_rows(block)
        for row, written in zip(rows, [row for row in block.rows if row.pipe]):
            row.side_figures.extend(side_figures(block, written, self.unread))
        return rows

    def _loop_values(self, block: RowBlock) -> dict[Role, Entry]:
        """A value that is repeated down its column must be the same throughout."""
        by_column: dict[tuple[Role, int], list[LoopValue]] = defaultdict(list)
        for row in block.rows:
            for value in row.values:
                by_column[value.role, value.cell.column].append(value)
        values: dict[Role, Entry] = {}
        for (role, _), repeats in by_column.items():
            if role == Role.SECOND_CORRECTION or len({value.entry.value for value in repeats}) > 1:
                cells = [value.cell for value in repeats]
                self.unread.append(block.table.grid.range_of(cells, "this is not one value for the whole loop"))
            else:
                values.setdefault(role, repeats[0].entry)
        for value in block.footer:
            values.setdefault(value.role, value.entry)
        return values

    def _read_lists(self, loops: list[LoopTrial]) -> None:
        guesses: dict[int, set[float]] = defaultdict(set)
        for loop in loops:
            for row in loop.rows:
                if loop.trial == loops[0].trial and Role.FLOW in row.entries:
                    guesses[row.link].add(abs(row.entries[Role.FLOW].value))
        for block in self._lists:
            rows = self._answer_rows(block, guesses)
            self.answer += rows
            self.lists.append(self._with_side_figures(block))
            self.unread += lacking_in_list(block)
            self.read.append(block.cell_range("the answer" if rows else "the pipes' data"))

    def _answer_rows(self, block: RowBlock, guesses: dict[int, set[float]]) -> list[PipeRow]:
        role = Role.NEW_FLOW if Role.NEW_FLOW in block.columns.roles else Role.FLOW
        rows = [row for row in _pipe_rows(block) if role in row.entries]
        if not rows:
            return []
        for row in rows:
            row.entries[Role.FLOW] = row.entries.pop(role)
        if _gives_directions(block):
            rows = [replace(row, is_directed=True) for row in rows]
        flavour = block.table.headings[block.columns.roles[role]].flavour
        placed = nearest_title(self.titles[block.table.grid], block.rows[0].row, block.columns.span)
        if flavour == Flavour.FINAL or role == Role.NEW_FLOW:
            return rows
        if flavour == Flavour.GUESS and not (placed and placed.title.is_answer):
            return []
        is_after = block.place > self._loops[0].blocks[0].place
        are_guesses = all(abs(row.entries[Role.FLOW].value) in guesses[row.link] for row in rows)
        return rows if (placed and placed.title.is_answer) or (is_after and not are_guesses) else []

    def _share_pipe_data(self, loops: list[LoopTrial]) -> None:
        """What is given once serves every later trial. A pipe's direction serves only its own loop."""
        by_link: dict[int, dict[Role, Entry]] = defaultdict(dict)
        for block in reversed(self._lists):
            for row in _pipe_rows(block):
                by_link[row.link] |= {role: row.entries[role] for role in PIPE_DATA if role in row.entries}
        in_loop: dict[tuple[str, int], dict[Role, Entry]] = defaultdict(dict)
        for loop in loops:
            for row in loop.rows:
                own = in_loop[loop.loop, row.link]
                own |= {role: row.entries[role] for role in (*PIPE_DATA, Role.DIRECTION) if role in row.entries}
                row.entries.update(by_link[row.link] | own)
                by_link[row.link] = {role: own[role] for role in PIPE_DATA if role in own} | by_link[row.link]


def _gives_directions(block: RowBlock) -> bool:
    """Whether a column like "B to E" says which way the water runs, beside the one that names the pipe."""
    table = block.table
    columns = table.columns_of(Key.PIPE)
    ways = [column for column in columns if read_column_heading(table.headings[column].text).meaning == Role.DIRECTION]
    return 0 < len(ways) < len(columns) and all(row.pipe and row.pipe.is_by_nodes for row in block.rows)


def _as_whole_numbers(loops: list[LoopTrial]) -> list[LoopTrial]:
    """Where every flow and correction of several trials is whole, 4.0 was rounded to 4, and not to a tenth."""
    cells = [(row, role) for loop in loops for row in loop.rows for role in _FLOW_ROLES if role in row.entries]
    corrections = [loop.correction for loop in loops if loop.correction]
    entries = [*corrections, *(row.entries[role] for row, role in cells)]
    if loops[0].trial == loops[-1].trial or not all(entry.value.is_integer() for entry in entries):
        return loops
    for row, role in cells:
        row.entries[role] = row.entries[role]._replace(decimals=None)
    return [
        replace(loop, correction=loop.correction._replace(decimals=None)) if loop.correction else loop for loop in loops
    ]


def _share_footer(blocks: list[RowBlock]) -> None:
    """Under the last loop of a trial there may be a value for each of its loops, in their order."""
    *others, last = blocks
    for role in LOOP_ROLES:
        values = [value for value in last.footer if value.role == role]
        is_elsewhere = any(value.role == role for block in others for value in block.footer)
        if len(values) == len(blocks) and not is_elsewhere:
            for block, value in zip(others, values):
                last.footer.remove(value)
                block.footer.append(value)


def _pipe_rows(block: RowBlock) -> list[PipeRow]:
    return [PipeRow(row.pipe.link, row.pipe.sign, row.pipe.label, dict(row.entries)) for row in block.rows if row.pipe]


def _correction_of_whole_loop(block: RowBlock, rows: list[PipeRow]) -> Entry | None:
    """Takes it out of the pipes' rows if it is there once, or is repeated on each row as the sums are."""
    entries = [row.entries[Role.CORRECTION] for row in rows if Role.CORRECTION in row.entries]
    is_once = len(entries) == 1 < len(rows) and not any(value.role == Role.CORRECTION for value in block.footer)
    is_repeated = all(row.values for row in block.rows) and len({entry.value for entry in entries}) == 1
    has_second_column = Role.SECOND_CORRECTION in block.columns.roles
    if not is_once and (has_second_column or not is_repeated):
        return None
    for row in rows:
        row.entries.pop(Role.CORRECTION, None)
    return entries[0]
