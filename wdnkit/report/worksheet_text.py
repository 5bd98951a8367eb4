"""The Hardy Cross worksheet as text, Markdown and a flat table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from wdnkit.errors import count
from wdnkit.report.columns import cell, cells, in_units
from wdnkit.report.terminal.alignment import aligned, notice_lines
from wdnkit.solvers.hardy_cross.worksheet import Worksheet
from wdnkit.units import FOOT, Display, figure

_MOST_LOOPS = 30


class Block(NamedTuple):
    """A heading with lines of text, or with a table whose first row is its headings."""

    heading: str
    lines: tuple[str, ...] = ()
    rows: tuple[list[str], ...] = ()
    numeric: tuple[bool, ...] = ()


def k_units(show: Display) -> tuple[float, float, str]:
    """The flow in m3/s and the head in m that K is for, and those in words."""
    return (FOOT**3, FOOT, "ft and ft3/s") if show.system == "us" else (1.0, 1.0, "m and m3/s")


def trial_table(sheet: Worksheet) -> pd.DataFrame:
    """`sheet.table` with K and h/Q in the reader's units."""
    flow, head, _ = k_units(sheet.problem.display)
    table = sheet.table
    if table.empty:
        return table
    slopes = {name: table[name] * flow / head for name in ("h_over_q", "n_h_over_q", "sum_n_h_over_q")}
    return table.assign(k=table.k * flow**table.n / head, **slopes)


def flat_table(sheet: Worksheet) -> pd.DataFrame:
    return in_units(trial_table(sheet), sheet.problem.display, for_people=False)[0]


def blocks(sheet: Worksheet, trials: int | None) -> Iterator[Block]:
    """With `trials`, that many from the start and then the last."""
    show, small = sheet.problem.display, len(sheet.paths) <= _MOST_LOOPS or trials is None
    summary = f"{count(len(sheet.paths), 'loop')}, converged after {count(len(sheet.trials), 'trial')}. {sheet.method}."
    direction = "clockwise" if sheet.problem.shapes else "along each loop as listed"
    yield Block(
        sheet.problem.title,
        (summary, f"Flows are positive {direction}. h = K Q^n, with K and h/Q for {k_units(show)[2]}."),
    )
    if small:
        for heading, kind, equations in (
            ("Continuity", "flow", sheet.continuity_equations()),
            ("Loops", "length", sheet.loop_equations()),
        ):
            yield Block(f"{heading} ({show.unit(kind)})", tuple(f"{name}: {text}" for name, text in equations.items()))
    if small and sheet.trials:
        numbers = range(1, len(sheet.trials) + 1)
        wanted = set(numbers if trials is None else [*numbers[:trials], numbers[-1]])
        for (number, loop), rows in trial_table(sheet).groupby(["trial", "loop"], sort=False):
            if number in wanted:
                yield _loop_block(f"Trial {number}, loop {loop}", rows, show, newton=sheet.corrections == "newton")
    if sheet.trials:
        largest = show.value(sheet.corrections_lps.abs().max(axis=1), "flow")
        shown = [figure(value) for value in largest]
        yield Block(
            f"Largest correction in each trial ({show.unit('flow')})",
            (", ".join(shown if len(shown) < 13 else [*shown[:10], "...", shown[-1]]),),
        )
    nodes = sheet.nodes[["demand_lps", "head_m", "pressure_m"]].rename_axis("node")
    links = sheet.links[["from", "to", "flow_lps", "velocity_mps", "headloss_m"]].rename_axis("pipe")
    for heading, table in (("Final flows", links), ("Nodes", nodes)):
        most = len(table) if small else 20
        headings, rows, numeric = cells(table.dropna(axis=1, how="all").head(most), show)
        yield Block(
            heading + f" (the first {most} of {len(table):,})" * (most < len(table)),
            (),
            (headings, *rows),
            tuple(numeric),
        )


def _loop_block(heading: str, rows: pd.DataFrame, show: Display, *, newton: bool) -> Block:
    flow, head, first = show.unit("flow"), show.unit("length"), rows.iloc[0]
    columns = {
        "pipe": rows["pipe"].tolist(),
        **({"Re": [cell(value, 0) for value in rows.re]} if rows.re.notna().any() else {}),
        **({"f": [cell(value, 4) for value in rows.f]} if rows.f.notna().any() else {}),
        "K": [figure(value, 5) for value in rows.k],
        f"Q ({flow})": [cell(value, 3) for value in show.value(rows.flow_lps, "flow")],
        f"h ({head})": [cell(value, 4) for value in show.value(rows.headloss_m, "length")],
        "h/Q": [cell(value, 3) for value in rows.h_over_q],
        "n h/Q": [cell(value, 3) for value in rows.n_h_over_q],
        f"new Q ({flow})": [cell(value, 3) for value in show.value(rows.new_flow_lps, "flow")],
    }
    total, slope = cell(float(show.value(first.sum_h_m, "length")), 4), cell(float(first.sum_n_h_over_q), 3)
    extra = [{"pipe": "fixed heads", f"h ({head})": cell(float(show.value(first.fixed_head_m, "length")), 4)}] * bool(
        first.fixed_head_m
    )
    extra.append({"pipe": "sum", f"h ({head})": total, "h/Q": cell(float(rows.h_over_q.sum()), 3), "n h/Q": slope})
    table = [
        list(columns),
        *map(list, zip(*columns.values())),
        *([row.get(name, "") for name in columns] for row in extra),
    ]
    working = "from the Newton step" if newton else f"= -({total}) / {slope}"
    correction = f"correction {working} = {cell(float(show.value(first.correction_lps, 'flow')), 3)} {flow}"
    return Block(heading, (correction,), tuple(table), (False, *[True] * (len(columns) - 1)))


def worksheet_text(sheet: Worksheet, trials: int | None = 3) -> str:
    parts = [
        [block.heading, *(f"  {line}" for line in (*aligned(block.rows, block.numeric), *block.lines))]
        for block in blocks(sheet, trials)
        if block.rows or block.lines
    ]
    return "\n\n".join("\n".join(part) for part in (*parts, notice_lines(sheet.notices)) if part)


def worksheet_markdown(sheet: Worksheet) -> str:
    def plain(text: str) -> str:
        return re.sub(r"([\\`*_|<\[])", r"\\\1", text)

    parts = []
    for number, block in enumerate(blocks(sheet, None)):
        parts.append(f"{'##' if number else '#'} {plain(block.heading)}")
        if block.rows:
            rows = [[plain(text) for text in row] for row in block.rows]
            rows.insert(1, ["---:" if right else "---" for right in block.numeric])
            parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        parts.append("\n".join(f"- {plain(line)}" for line in block.lines))
    parts.append("\n".join(f"- {plain(line)}" for line in notice_lines(sheet.notices)))
    return "\n\n".join(filter(None, parts)) + "\n"
