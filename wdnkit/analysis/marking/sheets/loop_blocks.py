"""Cuts blocks of rows into loops, and gives labels to the rows that have none."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from wdnkit.analysis.marking.sheet_working import CellRange, Role
from wdnkit.analysis.marking.sheets.row_blocks import BlockRow, RowBlock
from wdnkit.analysis.marking.sheets.trial_columns import TrialColumns
from wdnkit.solvers.hardy_cross.circuit import Circuit

_FEWEST_PIPES_IN_A_LOOP = 2


def links_of(rows: list[BlockRow]) -> list[int]:
    return [row.pipe.link for row in rows if row.pipe]


def is_labelled(block: RowBlock) -> bool:
    return all(row.pipe for row in block.rows)


def cut_into_loops(block: RowBlock, circuit: Circuit) -> list[RowBlock]:
    """A loop ends where its pipes close a circuit, or before a pipe that it already has."""
    lengths = []
    links = links_of(block.rows)
    while links:
        length = _first_loop_length(links, circuit, is_named=block.loop is not None)
        lengths.append(length)
        links = links[length:]
    return _pieces(block, lengths)


def rejoined(blocks: list[RowBlock], circuit: Circuit) -> list[RowBlock]:
    """An empty row, or a loop's name spelt another way, may break a loop into pieces that close only together."""
    by_columns: dict[TrialColumns, list[RowBlock]] = {}
    for block in blocks:
        by_columns.setdefault(block.columns, []).append(block)
    whole = []
    for waiting in by_columns.values():
        while waiting:
            pieces = waiting[: _pieces_of_first_loop(waiting, circuit)]
            del waiting[: len(pieces)]
            rows = [row for piece in pieces for row in piece.rows]
            whole.append(replace(pieces[0], rows=rows, footer=pieces[-1].footer))
    return whole


def _pieces_of_first_loop(blocks: list[RowBlock], circuit: Circuit) -> int:
    first = blocks[0]
    if not is_labelled(first):
        return 1
    links = links_of(cut_into_loops(first, circuit)[-1].rows)
    if is_loop(links, circuit):
        return 1
    for taken, (before, block) in enumerate(pairwise(blocks), 2):
        if before.footer or block.trial != first.trial or not is_labelled(block):
            break
        more = links_of(cut_into_loops(block, circuit)[0].rows)
        if is_loop(more, circuit) or not set(more).isdisjoint(links):
            break
        links += more
        if is_loop(links, circuit):
            return taken
    return 1


def is_loop(links: list[int], circuit: Circuit) -> bool:
    """Whether the pipes close on themselves, or lead from one fixed head to another."""
    return all(circuit.fixed[node] for node in _loose_ends(links, circuit))


def _meetings(links: list[int], circuit: Circuit) -> Counter[int]:
    return Counter(int(node) for link in links for node in (circuit.start[link], circuit.end[link]))


def _loose_ends(links: list[int], circuit: Circuit) -> list[int]:
    return [node for node, count in _meetings(links, circuit).items() if count % 2]


def _first_loop_length(links: list[int], circuit: Circuit, *, is_named: bool) -> int:
    distinct = next((place for place, link in enumerate(links) if link in links[:place]), len(links))
    if is_named and distinct == len(links):
        return distinct
    lengths = [length for length in range(1, distinct + 1) if is_loop(links[:length], circuit)]
    closed = [length for length in lengths if not _loose_ends(links[:length], circuit)]
    if closed and max(_meetings(links[: closed[0]], circuit).values()) == _FEWEST_PIPES_IN_A_LOOP:
        length = closed[0]
    else:
        length = lengths[0] if lengths else distinct
    rest = links[length:]
    is_stray_pipe = len(rest) < _FEWEST_PIPES_IN_A_LOOP and not is_loop(rest, circuit)
    return distinct if is_stray_pipe else length


def _pieces(block: RowBlock, lengths: list[int]) -> list[RowBlock]:
    """What is written under the block belongs to its last loop."""
    pieces = []
    start = 0
    for length in lengths:
        pieces.append(replace(block, rows=block.rows[start : start + length], footer=[]))
        start += length
    pieces[-1].footer = block.footer
    return pieces


def sort_corrections(trials: list[RowBlock]) -> list[CellRange]:
    """Where each loop has a column of corrections, this loop's is the fullest. Gives the rows left unread."""
    rows = [row for block in trials for row in block.rows if row.by_loop]
    filled = Counter(place for row in rows for place, entry in row.by_loop.items() if entry.value)
    own = min(filled, key=lambda place: (-filled[place], place), default=0)
    unread = []
    for block in trials:
        for row in block.rows:
            if not row.by_loop:
                continue
            others = [entry for place, entry in row.by_loop.items() if place != own and entry.value]
            row.entries.pop(Role.CORRECTION, None)
            row.entries.pop(Role.SECOND_CORRECTION, None)
            if own in row.by_loop:
                row.entries[Role.CORRECTION] = row.by_loop[own]
            if len(others) == 1:
                row.entries[Role.SECOND_CORRECTION] = others[0]
            elif others:
                unread.append(block.table.grid.range_of(row.cells, "this pipe has the corrections of over two loops"))
    return unread


def label_by_position(block: RowBlock, expected: list[RowBlock]) -> list[RowBlock]:
    """The block as the loops that are due, in their order and over again. Empty if its rows do not come out even."""
    models: list[RowBlock] = []
    while expected and sum(len(model.rows) for model in models) < len(block.rows):
        models.append(expected[len(models) % len(expected)])
    model_rows = [row for model in models for row in model.rows]
    if len(model_rows) != len(block.rows):
        return []
    if any(row.pipe and model.pipe and row.pipe.link != model.pipe.link for row, model in zip(block.rows, model_rows)):
        return []
    for row, model in zip(block.rows, model_rows):
        row.pipe = row.pipe or model.pipe
    return _pieces(block, [len(model.rows) for model in models])
