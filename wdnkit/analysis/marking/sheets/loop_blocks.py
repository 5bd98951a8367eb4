"""Cuts blocks of rows into loops, and gives labels to the rows that have none."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from wdnkit.analysis.marking.sheets.row_blocks import BlockRow, RowBlock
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
