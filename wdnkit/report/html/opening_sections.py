"""The report's sections on problems, changes and waivers, as the template reads them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from wdnkit.errors import count, listing
from wdnkit.report.columns import TextTable, findings_in_units, text_table
from wdnkit.report.html.page_sections import TitledTable
from wdnkit.report.result_tables import waivers_in_words
from wdnkit.report.terminal.change_lines import change_rows

if TYPE_CHECKING:
    from wdnkit.study.study_result import StudyResult

# These keep the report short enough to print. The workbook has every row.
_MOST_PROBLEMS = 100
_MOST_UNFOLDED = 5
_MOST_ELEMENTS = 12
_MOST_CHANGES = 15
_MOST_GONE = 30


class ProblemCard(NamedTuple):
    """`extent` is its findings and their scenarios, in words."""

    id: int
    severity: str
    change: str
    title: str
    cause: str
    remedy: str
    was_tried: bool
    is_assumption: bool
    study_lines: str
    extent: str
    elements: str
    is_unfolded: bool


def problem_cards(problems: pd.DataFrame) -> list[ProblemCard]:
    cards = []
    for position, problem in enumerate(problems.head(_MOST_PROBLEMS).itertuples()):
        extent = f"{count(problem.findings, 'finding')} of {listing(problem.rules)}"
        if problem.scenarios:
            extent += f" in {listing(problem.scenarios)}"
        cards.append(
            ProblemCard(
                id=problem.id,
                severity=problem.severity,
                change=problem.change if isinstance(problem.change, str) else "",
                title=problem.title,
                cause=problem.cause,
                remedy=problem.remedy,
                was_tried=problem.remedy_checked,
                is_assumption=problem.assumption,
                study_lines=problem.study_lines,
                extent=extent,
                elements=listing(problem.elements, _MOST_ELEMENTS),
                is_unfolded=position < _MOST_UNFOLDED,
            )
        )
    return cards


def change_tables(result: StudyResult) -> list[TitledTable]:
    changes = result.changes
    if changes is None:
        return []
    display = result.network.display()
    headings, *rows = change_rows(changes, display)
    overview = TextTable([heading.capitalize() for heading in headings], rows, numeric=[False] * len(headings))
    gone = findings_in_units(changes.gone, display)[["fate", "severity", "scenario", "element", "message"]]
    tables = [
        TitledTable("In each scenario", overview),
        TitledTable("Pressure, greatest fall first", text_table(changes.pressures, display, _MOST_CHANGES)),
        TitledTable("Fire flow, greatest fall first", text_table(changes.fire_flows, display, _MOST_CHANGES)),
        TitledTable("The baseline's findings that are gone", text_table(gone, display, _MOST_GONE)),
    ]
    return [titled for titled in tables if titled.table.rows]


def waiver_table(result: StudyResult) -> TextTable | None:
    if result.waivers.empty:
        return None
    return text_table(waivers_in_words(result.waivers), result.network.display())
