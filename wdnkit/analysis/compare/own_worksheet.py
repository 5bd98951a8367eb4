"""Knows wdnkit's own Hardy Cross worksheet among tables of results, and finds the answer in it."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

from wdnkit.formats.tables.headers import read_heading
from wdnkit.formats.tables.table import Table, TableRow, cell_text
from wdnkit.network.model import Network

_TRIAL_SHEETS = ("Hardy Cross", "Hardy Cross trials", "Hardy Cross (values only)")
_ANSWER_SHEET = "Hardy Cross answer"
_RUN_TABLE = "findings"  # only a run has one
_PROBLEMS_TABLE = "problems"
_OUTLET = "outlet "  # starts the row of an emitter or a pressure-driven demand, which is no link of the model
_OWN_HEADINGS = {"trial", "loop", "pipe", "sum_n_h_over_q"}

_Ends = tuple[str, str]


def is_from_a_run(tables: list[Table]) -> bool:
    return any(table.name.casefold() == _RUN_TABLE for table in tables)


def lists_problems(table: Table, tables: list[Table]) -> bool:
    """A run numbers its problems and gives each a demand, so that they look like nodes."""
    return table.name.casefold() == _PROBLEMS_TABLE and is_from_a_run(tables)


def is_a_worksheet(tables: list[Table]) -> bool:
    return any(table.name == _ANSWER_SHEET or is_trial_table(table) for table in tables)


def repeats_an_answer(table: Table, tables: list[Table]) -> bool:
    """The trials lead to the sheet with the answer, and in a run that answer is one of the scenarios' own."""
    has_answer = any(other.name == _ANSWER_SHEET for other in tables)
    if table.name == _ANSWER_SHEET:
        return is_from_a_run(tables)
    return has_answer and table.name in _TRIAL_SHEETS


def is_trial_table(table: Table) -> bool:
    return {heading.text for heading in table.headings} >= _OWN_HEADINGS and table.has("flow")


def last_flows(table: Table, network: Network) -> Table:
    """Each link's last flow, with the two nodes that it is signed from and to."""
    last_trial = _text(table, table.rows[-1], "trial") if table.rows else ""
    in_last_trial = [row for row in table.rows if _text(table, row, "trial") == last_trial]
    model_ends = dict(zip(network.link_ids, zip(network.link_column("from"), network.link_column("to"))))
    rows_by_link = {}
    for _, group in groupby(in_last_trial, key=lambda row: _text(table, row, "loop")):
        rows = list(group)
        links = [_text(table, row, "pipe") for row in rows]
        if table.has("from") and table.has("to"):
            walk = [(_text(table, row, "from"), _text(table, row, "to")) for row in rows]
        else:
            walk = _walk([model_ends.get(link, ("", "")) for link in links])
        for row, link, ends in zip(rows, links, walk):
            is_outlet = link.startswith(_OUTLET) and link not in model_ends
            if not is_outlet:
                rows_by_link[link] = TableRow(row.line, [link, *ends, _text(table, row, "flow")])
    headings = [*map(read_heading, ("pipe", "from", "to")), table.heading("flow")]
    return replace(table, headings=headings, rows=list(rows_by_link.values()))


def _walk(links: list[_Ends]) -> list[_Ends]:
    """The ends of a loop's links in the order that it passes them, which is that of its rows."""
    steps: list[_Ends] = []
    for number, (start, end) in enumerate(links):
        following = links[number + 1] if number + 1 < len(links) else ()
        if steps and steps[-1][1] in (start, end):
            is_reversed = end == steps[-1][1]
        else:
            is_reversed = start in following and end not in following
        steps.append((end, start) if is_reversed else (start, end))
    return steps


def _text(table: Table, row: TableRow, meaning: str) -> str:
    column = table.columns[meaning]
    return cell_text(row.cells[column]) if column < len(row.cells) else ""
