"""The scenario that each row of a results table is for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from wdnkit.formats.tables.table import Table, cell_text

_HEADINGS = {"scenario", "scenario_name", "case", "load_case", "demand_case", "condition", "escenario", "cenário"}
_OTHER_NAMES = {
    "average_day": "average",
    "avg_day": "average",
    "maximum_day": "max_day",
    "peak": "peak_hour",
    "fire_flow": "fire",
}


def folded(name: str) -> str:
    """
    >>> folded(" Peak Hour")
    'peak_hour'
    """
    return "_".join(re.findall(r"[^\W_]+", name.casefold()))


def known_scenario(written: str, names: Iterable[str]) -> str | None:
    """The name that the study has for a scenario as a table writes it."""
    by_folded = {folded(name): name for name in names}
    plain = folded(written)
    return by_folded.get(plain) or by_folded.get(_OTHER_NAMES.get(plain, ""))


def scenario_column(table: Table) -> int | None:
    return next((number for number, heading in enumerate(table.headings) if folded(heading.text) in _HEADINGS), None)


def scenarios_of_rows(table: Table, of_the_sheet: str) -> list[str]:
    """A blank cell continues the one above it."""
    column = scenario_column(table)
    name = of_the_sheet
    names = []
    for row in table.rows:
        if column is not None and column < len(row.cells):
            name = cell_text(row.cells[column]) or name
        names.append(name)
    return names


def scenarios_of_sheets(tables: Sequence[Table], names: Sequence[str], *, trust_one: bool = False) -> list[str]:
    """From names like "Peak hour nodes", if they tell the sheets apart. Otherwise each is empty.

    With `trust_one`, the names count even if all are of one scenario.
    """
    longest_first = sorted(names, key=len, reverse=True)
    found = []
    for table in tables:
        words = f"_{folded(table.name)}_"
        found.append(next((name for name in longest_first if f"_{folded(name)}_" in words), ""))
    if len(set(found) - {""}) < 2 and not trust_one:
        return [""] * len(tables)
    return found
