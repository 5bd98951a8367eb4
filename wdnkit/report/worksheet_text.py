"""The Hardy Cross worksheet as text, Markdown and a flat table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import UnitSystem
from wdnkit.errors import count
from wdnkit.report.terminal.alignment import aligned, notice_lines, paragraphs
from wdnkit.report.worksheet_blocks import (
    Block,
    flows_block,
    k_block,
    loop_block,
    nodes_block,
    unit_heading,
    units_in_words,
)
from wdnkit.units import FOOT, LITRE, Display, figure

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
    """`sheet.table` with K and h/Q as saved tables have them."""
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
    own = sheet.problem.shown_units
    with_working = trials is None or len(sheet.paths) <= _MOST_WORKED_LOOPS
    yield _title_block(sheet)
    if with_working:
        yield _equation_block(unit_heading("Continuity", own.flow), sheet.continuity_equations(own))
        yield _equation_block(unit_heading("Loops", own.length), sheet.loop_equations(own))
        yield from k_block(sheet)
    if sheet.trials:
        if with_working:
            yield from _trial_blocks(sheet, trials)
        yield _convergence_block(sheet)
    most_rows = None if with_working else _ROWS_WITHOUT_WORKING
    yield flows_block(FINAL_FLOWS_HEADING, sheet, most_rows)
    yield nodes_block(NODES_HEADING, sheet, most_rows)


def _title_block(sheet: Worksheet) -> Block:
    problem = sheet.problem
    own = problem.shown_units
    trials = count(len(sheet.trials), "trial")
    if problem.stop and sheet.stopped_flow is not None:
        ending = f"stopped after {trials}, {problem.stop.reason(sheet.trials[-1], own)}"
    else:
        ending = f"converged after {trials}"
    direction = "clockwise" if problem.shapes else "along each loop as listed"
    lines = [
        f"{count(len(sheet.paths), 'loop')}, {ending}. {sheet.method}.",
        f"Flows are positive {direction}. {_loss_formula(sheet)}, with K and h/Q for {units_in_words(own)}.",
    ]
    if sheet.stopped_flow is not None:
        lines.append("The final flows and heads are those that further trials would lead to.")
    if _has_two_exponents(sheet):
        lines.append("With a minor K, n h/Q is n K Q^(n-1) + 2 minor K Q, as each loss has its own exponent.")
    has_curves = any(pump.points for pump in problem.circuit.pumps.values())
    if has_curves or np.isnan(sheet.terms.n).any():
        lines.append("A pump or valve has no K: its n h/Q is the slope of its curve.")
    return Block(problem.title, lines=lines)


def _has_two_exponents(sheet: Worksheet) -> bool:
    """Whether any pipe has a minor loss, which goes as Q^2, beside a friction that does not."""
    terms = sheet.terms
    return bool(((terms.minor > 0) & (terms.n != 2)).any())


def _loss_formula(sheet: Worksheet) -> str:
    terms = sheet.terms
    n = f"{terms.exponents[0]:g}" if len(terms.exponents) == 1 else "n"
    return f"h = K Q^{n} + minor K Q^2" if (terms.minor > 0).any() else f"h = K Q^{n}"


def _equation_block(heading: str, equations: dict[str, str]) -> Block:
    return Block(heading, lines=[f"{name}: {equation}" for name, equation in equations.items()])


def _trial_blocks(sheet: Worksheet, trials: int | None) -> Iterator[Block]:
    numbers = range(1, len(sheet.trials) + 1)
    wanted = {*numbers[:trials], numbers[-1]}
    for (number, loop), rows in sheet.table.groupby(["trial", "loop"], sort=False):
        if number in wanted:
            yield loop_block(f"Trial {number}, loop {loop}", sheet, sheet.paths[loop], rows)


def _convergence_block(sheet: Worksheet) -> Block:
    own = sheet.problem.shown_units
    largest = sheet.corrections_lps.abs().max(axis=1) * LITRE / own.flow_m3s
    figures = [figure(value) for value in largest]
    if len(figures) > _MOST_CORRECTIONS:
        figures = [*figures[:_FIRST_CORRECTIONS], "...", figures[-1]]
    return Block(unit_heading("Largest correction in each trial", own.flow), lines=[", ".join(figures)])
