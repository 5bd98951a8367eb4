"""Plain-text building blocks for the terminal."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence

import pandas as pd

from wdnkit.errors import Notice
from wdnkit.report.columns import column_style, flat, text_table
from wdnkit.units import Display

_WORST_FIRST = ("error", "warning", "info")
# Notices with these codes are each printed, however many there are.
_NEVER_SHORTENED = (
    "demand_factor",
    "fire_flow",
    "fire_time",
    "pressure_limit",
    "continuity",
    "loop_closure",
    "idle_waiver",
    "baseline",
)
_DOUBLE_WIDTH = ("W", "F")  # Unicode's wide and full-width letters, which fill two cells of a terminal


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(letter) in _DOUBLE_WIDTH else 1 for letter in text)


def _padded(text: str, width: int, *, to_right: bool) -> str:
    padding = " " * (width - _width(text))
    return padding + text if to_right else text + padding


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool] = ()) -> list[str]:
    """Columns are set to the left, but for those marked in `right`.

    >>> aligned([["pipe", "Q"], ["P1", "12.5"]], right=[False, True])
    ['pipe     Q', 'P1    12.5']
    """
    columns = []
    for number, texts in enumerate(zip(*rows)):
        width = max(map(_width, texts))
        to_right = number < len(right) and right[number]
        columns.append([_padded(text, width, to_right=to_right) for text in texts])
    return ["  ".join(row).rstrip() for row in zip(*columns)]


def table_lines(table: pd.DataFrame, display: Display, most_rows: int | None = None) -> list[str]:
    """Units go on a second heading line, to keep the table narrow."""
    styles = [column_style(column, display) for column in flat(table).columns]
    headings = [[style.words for style in styles]]
    if any(style.unit for style in styles):
        headings.append([style.unit for style in styles])
    text = text_table(table, display, most_rows)
    lines = aligned([*headings, *text.rows], text.numeric)
    if text.more:
        lines.append(f"... and {text.more:,} more; --out or --json has them all")
    return lines


def notice_lines(notices: Iterable[Notice], most_of_a_kind: int = 3) -> list[str]:
    """Worst first. Of many notices of one kind, the first few and a count."""
    groups: dict[tuple[str, str], list[Notice]] = {}
    for notice in sorted(notices, key=lambda notice: _WORST_FIRST.index(notice.severity)):
        groups.setdefault((notice.severity, notice.code), []).append(notice)
    lines = []
    for (severity, code), group in groups.items():
        in_full = severity == "error" or code in _NEVER_SHORTENED
        printed = group if in_full else group[:most_of_a_kind]
        prefix = "note" if severity == "info" else severity
        lines += [f"{prefix}: {notice}" for notice in printed]
        if len(printed) < len(group):
            lines[-1] += f" (+{len(group) - len(printed):,} like it)"
    return lines


def paragraphs(*blocks: Sequence[str]) -> str:
    """Blocks of lines, with a blank line between them. An empty block leaves no gap."""
    return "\n\n".join("\n".join(block) for block in blocks if block)
