"""Plain-text building blocks for the terminal."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

import pandas as pd

from wdnkit.errors import Notice
from wdnkit.report.columns import cells
from wdnkit.units import Display

_ORDER = {"error": 0, "warning": 1, "info": 2}
# These are each said in full, however many there are.
_ALWAYS_SAID = ("demand_factor", "fire_flow", "fire_time", "pressure_limit", "continuity", "loop_closure")


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool] = ()) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows)]
    sides = [*right, *[False] * len(widths)]
    padded = (
        [(cell, " " * (width - _width(cell)))[:: -1 if side else 1] for cell, width, side in zip(row, widths, sides)]
        for row in rows
    )
    return ["  ".join(map("".join, row)).rstrip() for row in padded]


def table_lines(table: pd.DataFrame, show: Display, most: int | None = None) -> list[str]:
    """Units go on a second heading line, to keep the table narrow."""
    headings, rows, numeric = cells(table.head(most) if most else table, show)
    names, units = zip(
        *(
            (match[1], match[2] or "")
            for match in (re.fullmatch(r"(.*?)(?: \((.*)\))?", one, re.S) for one in headings)
            if match
        )
    )
    lines = aligned([names, *[units] * any(units), *rows], numeric)
    return lines + [f"... and {len(table) - len(rows):,} more; --out or --json has them all"] * (len(rows) < len(table))


def notice_lines(notices: Iterable[Notice], most_of_a_kind: int = 3) -> list[str]:
    """Worst first. Of many notices of one kind, the first few and a count."""
    groups: dict[tuple[str, str], list[Notice]] = {}
    for notice in sorted(notices, key=lambda notice: _ORDER[notice.severity]):
        groups.setdefault((notice.severity, notice.code), []).append(notice)
    lines = []
    for (severity, code), group in groups.items():
        said = group if severity == "error" or code in _ALWAYS_SAID else group[:most_of_a_kind]
        lines += [f"{'note' if severity == 'info' else severity}: {notice}" for notice in said]
        lines[-1] += f" (+{len(group) - len(said):,} like it)" * (len(said) < len(group))
    return lines


def paragraphs(*blocks: Sequence[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block)
