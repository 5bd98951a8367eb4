"""The Hardy Cross worksheet as text, Markdown and a flat table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from wdnkit.choices import UnitSystem
from wdnkit.errors import count
from wdnkit.report.columns import cell_text, text_table
from wdnkit.report.terminal.alignment import aligned, notice_lines, paragraphs
from wdnkit.units import FOOT, Display, figure

if TYPE_CHECKING:
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet

FINAL_FLOWS_HEADING = "Final flows"
NODES_HEADING = "Nodes"
# A worksheet with formulas has at most this many loops, counting the paths between sources.
MOST_LIVE_LOOPS = 40

# These keep the terminal's worksheet to a few screens. A saved worksheet has all the working.
_MOST_WORKED_LOOPS = 30
_ROWS_WITHOUT_WORKING = 20
# A longer list of corrections than the first is cut to the second, followed by its last.
_MOST_CORRECTIONS = 12
_FIRST_CORRECTIONS = 10


class Block(NamedTuple):
    """A heading with lines of text, or with a table whose first row is its headings."""

    heading: str
    lines: Sequence[str] = ()
    rows: Sequence[list[str]] = ()
    numeric: Sequence[bool] = ()


class KUnits(NamedTuple):
    """The units of Q and h in h = K Q^n: the size of each in SI, and both in words."""

    flow_m3s: float
    head_m: float
    words: str


def k_units(display: Display) -> KUnits:
    if display.system == UnitSystem.US:
        return KUnits(FOOT**3, FOOT, "ft and ft3/s")
    return KUnits(1.0, 1.0, "m and m3/s")


def trial_table(sheet: Worksheet) -> pd.DataFrame:
    """`sheet.table` with K and h/Q in the reader's units."""
    table = sheet.table
    if table.empty:
        return table
    units = k_units(sheet.problem.display)
    k = table.k * units.flow_m3s**table.n / units.head_m
    slopes = {
        name: table[name] * units.flow_m3s / units.head_m for name in ("h_over_q", "n_h_over_q", "sum_n_h_over_q")
    }
    return table.assign(k=k, **slopes)


def worksheet_text(sheet: Worksheet, trials: int | None = 3) -> str:
    """With `trials`, that many from the start and then the last. With None, all."""
    parts = []
    for block in blocks(sheet, trials):
        lines = [*aligned(block.rows, block.numeric), *block.lines]
        if lines:
            parts.append([block.heading, *(f"  {line}" for line in lines)])
    return paragraphs(*parts, notice_lines(sheet.notices))


def worksheet_markdown(sheet: Worksheet) -> str:
    parts = []
    for number, block in enumerate(blocks(sheet, trials=None)):
        level = "#" if number == 0 else "##"
        parts.append([f"{level} {_escaped(block.heading)}"])
        parts.append(_markdown_table(block))
        parts.append(_markdown_list(block.lines))
    return paragraphs(*parts, _markdown_list(notice_lines(sheet.notices))) + "\n"


def _escaped(text: str) -> str:
    """So that a label is never read as Markdown."""
    return re.sub(r"([\\`*_|<\[])", r"\\\1", text)


def _markdown_table(block: Block) -> list[str]:
    if not block.rows:
        return []
    rows = [[_escaped(text) for text in row] for row in block.rows]
    rows.insert(1, ["---:" if is_numeric else "---" for is_numeric in block.numeric])
    return [f"| {' | '.join(row)} |" for row in rows]


def _markdown_list(lines: Iterable[str]) -> list[str]:
    return [f"- {_escaped(line)}" for line in lines]


def blocks(sheet: Worksheet, trials: int | None) -> Iterator[Block]:
    """With `trials`, that many from the start and then the last. With None, all."""
    display = sheet.problem.display
    with_working = trials is None or len(sheet.paths) <= _MOST_WORKED_LOOPS
    yield _title_block(sheet)
    if with_working:
        yield _equation_block(f"Continuity ({display.unit('flow')})", sheet.continuity_equations())
        yield _equation_block(f"Loops ({display.unit('length')})", sheet.loop_equations())
    if sheet.trials:
        if with_working:
            yield from _trial_blocks(sheet, trials)
        yield _convergence_block(sheet)
    most_rows = None if with_working else _ROWS_WITHOUT_WORKING
    links = sheet.links[["from", "to", "flow_lps", "velocity_mps", "headloss_m"]].rename_axis("pipe")
    yield _answer_block(FINAL_FLOWS_HEADING, links, display, most_rows)
    nodes = sheet.nodes[["demand_lps", "head_m", "pressure_m"]].rename_axis("node")
    yield _answer_block(NODES_HEADING, nodes, display, most_rows)


def _title_block(sheet: Worksheet) -> Block:
    summary = f"{count(len(sheet.paths), 'loop')}, converged after {count(len(sheet.trials), 'trial')}. {sheet.method}."
    direction = "clockwise" if sheet.problem.shapes else "along each loop as listed"
    units = k_units(sheet.problem.display)
    conventions = f"Flows are positive {direction}. h = K Q^n, with K and h/Q for {units.words}."
    return Block(sheet.problem.title, lines=[summary, conventions])


def _equation_block(heading: str, equations: dict[str, str]) -> Block:
    return Block(heading, lines=[f"{name}: {equation}" for name, equation in equations.items()])


def _trial_blocks(sheet: Worksheet, trials: int | None) -> Iterator[Block]:
    numbers = range(1, len(sheet.trials) + 1)
    wanted = {*numbers[:trials], numbers[-1]}
    by_newton = sheet.corrections == "newton"
    for (number, loop), rows in trial_table(sheet).groupby(["trial", "loop"], sort=False):
        if number in wanted:
            yield _loop_block(f"Trial {number}, loop {loop}", rows, sheet.problem.display, by_newton=by_newton)


def _convergence_block(sheet: Worksheet) -> Block:
    display = sheet.problem.display
    largest = display.value(sheet.corrections_lps.abs().max(axis=1), "flow")
    figures = [figure(value) for value in largest]
    if len(figures) > _MOST_CORRECTIONS:
        figures = [*figures[:_FIRST_CORRECTIONS], "...", figures[-1]]
    return Block(f"Largest correction in each trial ({display.unit('flow')})", lines=[", ".join(figures)])


def _answer_block(heading: str, table: pd.DataFrame, display: Display, most_rows: int | None) -> Block:
    text = text_table(table.dropna(axis=1, how="all"), display, most_rows)
    if text.more:
        heading += f" (the first {most_rows} of {len(table):,})"
    return Block(heading, rows=[text.headings, *text.rows], numeric=text.numeric)


def _loop_block(heading: str, pipes: pd.DataFrame, display: Display, *, by_newton: bool) -> Block:
    """One loop in one trial: its pipes, their sums, and the correction."""
    loop = pipes.iloc[0]  # the loop's own values repeat on each of its rows
    sum_h = cell_text(float(display.value(loop.sum_h_m, "length")), decimals=4)
    sum_n_h_over_q = cell_text(float(loop.sum_n_h_over_q), decimals=3)
    sum_h_over_q = cell_text(float(pipes.h_over_q.sum()), decimals=3)
    h_heading = f"h ({display.unit('length')})"

    footers = []
    if loop.fixed_head_m:
        fixed_head = cell_text(float(display.value(loop.fixed_head_m, "length")), decimals=4)
        footers.append({"pipe": "fixed heads", h_heading: fixed_head})
    footers.append({"pipe": "sum", h_heading: sum_h, "h/Q": sum_h_over_q, "n h/Q": sum_n_h_over_q})

    columns = _pipe_columns(pipes, display)
    rows = [list(columns)]
    rows += [list(row) for row in zip(*columns.values())]
    rows += [[footer.get(name, "") for name in columns] for footer in footers]

    working = "from the Newton step" if by_newton else f"= -({sum_h}) / {sum_n_h_over_q}"
    correction = cell_text(float(display.value(loop.correction_lps, "flow")), decimals=3)
    return Block(
        heading,
        lines=[f"correction {working} = {correction} {display.unit('flow')}"],
        rows=rows,
        numeric=[name != "pipe" for name in columns],
    )


def _pipe_columns(pipes: pd.DataFrame, display: Display) -> dict[str, list[str]]:
    flow_unit = display.unit("flow")
    columns = {"pipe": pipes["pipe"].tolist()}
    if pipes.re.notna().any():
        columns["Re"] = _texts(pipes.re, decimals=0)
    if pipes.f.notna().any():
        columns["f"] = _texts(pipes.f, decimals=4)
    columns["K"] = [figure(value, digits=5) for value in pipes.k]
    columns[f"Q ({flow_unit})"] = _texts(display.value(pipes.flow_lps, "flow"), decimals=3)
    columns[f"h ({display.unit('length')})"] = _texts(display.value(pipes.headloss_m, "length"), decimals=4)
    columns["h/Q"] = _texts(pipes.h_over_q, decimals=3)
    columns["n h/Q"] = _texts(pipes.n_h_over_q, decimals=3)
    columns[f"new Q ({flow_unit})"] = _texts(display.value(pipes.new_flow_lps, "flow"), decimals=3)
    return columns


def _texts(values: Iterable[float], decimals: int) -> list[str]:
    return [cell_text(value, decimals) for value in values]
