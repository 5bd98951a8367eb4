"""A study's workbook: the summary, its tables shaded by their findings, its limits and a worksheet."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from wdnkit.analysis.problems.waivers import standing
from wdnkit.choices import Severity
from wdnkit.errors import count, listing
from wdnkit.formats.excel import Workbook
from wdnkit.report import basis
from wdnkit.report.columns import column_style, for_people
from wdnkit.report.result_tables import is_on_a_node, tables_of, worst_severities
from wdnkit.report.terminal.change_lines import change_headlines
from wdnkit.report.terminal.run_summary import check_lines, headline, not_judged_lines, waiver_texts
from wdnkit.report.workbook.live_worksheet import add_worksheet
from wdnkit.report.workbook.result_sheets import sheet_title

if TYPE_CHECKING:
    from xlsxwriter.worksheet import Worksheet as Page

    from wdnkit.analysis.problems.problem_table import ProblemRow
    from wdnkit.study.study_result import StudyResult

# By column, the severity of each row's worst finding, or "" where there is none.
Shading: TypeAlias = dict[str, np.ndarray]

_MOST_ROWS = 30_000  # a study has many sheets, and longer ones make it slow to write and to open
_FINDING_DECIMALS = {"Value": 3, "Limit": 3}  # these columns mix quantities, so their names give no unit
_SHADED_TABLES = ("nodes", "links", "hydrants")
# The columns to shade for each rule, in steady and in extended tables.
_SHADED_COLUMNS = {
    "unserved_demand": ("unserved_lps",),
    "negative_pressure": ("pressure_m", "min_pressure_m"),
    "min_pressure": ("pressure_m", "min_pressure_m"),
    "fire_pressure": ("pressure_m", "min_pressure_m"),
    "max_pressure": ("pressure_m", "max_pressure_m"),
    "max_velocity": ("velocity_mps", "max_velocity_mps"),
    "min_velocity": ("velocity_mps", "max_velocity_mps"),
    "max_gradient": ("gradient_m_per_km", "max_gradient_m_per_km"),
    "min_gradient": ("gradient_m_per_km", "max_gradient_m_per_km"),
    "min_diameter": ("diameter_mm",),
    "small_pipe_length": ("length_m",),
    "fire_flow": ("available_lps",),
}
_FIRST_FREE_ROW = 3  # under the title, the verdict and what was not judged
_MOST_PROBLEMS_IN_SUMMARY = 5
_MOST_LABELS = 200  # a cell holds 32,767 letters
_LISTS_OF_A_PROBLEM = ("elements", "cause_elements")
_TWO_LINES_HIGH = 32  # points


def add_study(book: Workbook, result: StudyResult) -> None:
    _add_summary(book, result)
    tables = tables_of(result)
    if tables.pop("problems", None) is not None:
        _add_problems(book, result)
    for name, table in tables.items():
        _add_shaded_table(book, result, name, table)
    book.add_table("Limits", basis.limit_table(result))
    worksheet = basis.worksheet_of(result)
    if worksheet is not None:
        add_worksheet(book, worksheet)


def _add_problems(book: Workbook, result: StudyResult) -> None:
    """A list too long for a cell is cut short: the findings name every element."""
    problems = result.problems
    lists = {name: [listing(labels, _MOST_LABELS) for labels in problems[name]] for name in _LISTS_OF_A_PROBLEM}
    converted, decimals = for_people(problems.assign(**lists), result.network.display())
    book.add_table("Problems", converted, decimals, {"Severity": problems.severity.to_numpy(dtype=object)})


def _add_shaded_table(book: Workbook, result: StudyResult, name: str, table: pd.DataFrame) -> None:
    display = result.network.display()
    title = sheet_title(name)
    shading = _shading(result.findings, name, table)
    if len(table) > _MOST_ROWS:
        kept = _rows_with_worst_findings(shading)
        table = table.iloc[kept]
        shading = {column: severities[kept] for column, severities in shading.items()}
        title += " (part)"
    converted, decimals = for_people(table, display)
    if name == "findings":
        decimals |= _FINDING_DECIMALS
    by_heading = {column_style(column, display).heading: severities for column, severities in shading.items()}
    book.add_table(title, converted, decimals, by_heading)


def _shading(findings: pd.DataFrame, name: str, table: pd.DataFrame) -> Shading:
    if name == "findings":
        is_standing = table.index.isin(standing(table).index)
        return {"severity": np.where(is_standing, table.severity.to_numpy(dtype=object), "")}
    findings = standing(findings)
    scenario, _, elements = name.rpartition("_")
    if elements not in _SHADED_TABLES:
        return {}
    # A finding with no scenario is on the model itself, and so holds in all of them.
    in_scenario = findings[(findings.scenario == scenario) | findings.scenario.isna()]
    on_node = is_on_a_node(in_scenario)
    in_scenario = in_scenario[~on_node if elements == "links" else on_node]
    shading = {}
    for column in table.columns:
        rules = [rule for rule, columns in _SHADED_COLUMNS.items() if column in columns]
        if not rules:
            continue
        on_column = in_scenario[in_scenario.rule.isin(rules)]
        if len(on_column):
            shading[column] = worst_severities(on_column).reindex(table.index).fillna("").to_numpy(dtype=object)
    return shading


def _rows_with_worst_findings(shading: Shading) -> np.ndarray:
    """The positions of as many rows of a long table as a sheet takes, in the table's own order."""
    if not shading:
        return np.arange(_MOST_ROWS)
    worst_first = pd.Index([*(severity.value for severity in Severity), ""])
    ranks = np.min([worst_first.get_indexer(severities) for severities in shading.values()], axis=0)
    return np.sort(np.argsort(ranks, kind="stable")[:_MOST_ROWS])


def _add_summary(book: Workbook, result: StudyResult) -> None:
    page = book.add_sheet("Summary")
    page.set_column(first_col=0, last_col=0, width=24)
    page.set_column(first_col=1, last_col=20, width=15)
    page.hide_gridlines(2)  # on screen and in print
    page.write_string(0, 0, result.study.title, book.format(bold=True, font_size=15))
    verdict_shade = "" if result.passed else Severity.ERROR.value
    page.write_string(1, 0, result.verdict.upper(), book.shade(verdict_shade, bold=True))
    page.write_string(1, 1, headline(result).capitalize(), book.format(bold=True))
    if not_judged := not_judged_lines(result):
        page.write_string(2, 1, ". ".join(not_judged))
    top = _write_opening(book, page, result, _FIRST_FREE_ROW)
    blank_row = _write_overview(book, page, result, top)
    blank_row = _write_rule_matrix(book, page, result, blank_row + 1)
    blank_row = _write_cross_checks(book, page, result, blank_row + 1)
    _write_facts(book, page, result, blank_row + 1)


def _write_opening(book: Workbook, page: Page, result: StudyResult, top: int) -> int:
    """What changed, the leading problems and the waivers, each with a blank row under it."""
    blocks = [[("What changed", line) for line in change_headlines(result)]]
    blocks += [_problem_rows(problem) for problem in result.problems.head(_MOST_PROBLEMS_IN_SUMMARY).itertuples()]
    if len(result.problems) > _MOST_PROBLEMS_IN_SUMMARY:
        blocks.append([("More", f"The sheet Problems has all {len(result.problems):,}.")])
    blocks.append([("Waived", text) for text in waiver_texts(result)])
    row = top
    for block in filter(None, blocks):
        for name, text in block:
            page.write_string(row, 0, name, book.format(bold=True))
            page.write_string(row, 1, text)
            row += 1
        row += 1
    return row


def _problem_rows(problem: ProblemRow) -> list[tuple[str, str]]:
    rows = [
        (f"Problem {problem.id}: {problem.severity}", f"{problem.title} ({count(problem.findings, 'finding')})"),
        ("Cause", problem.cause),
        ("Remedy, tried" if problem.remedy_checked else "Remedy, not tried", problem.remedy),
        *(("In the study file", line) for line in problem.study_lines.splitlines()),
    ]
    return [(name, text) for name, text in rows if text]


def _write_overview(book: Workbook, page: Page, result: StudyResult, top: int) -> int:
    """Returns the first row under it, as do the other parts of the summary."""
    overview, decimals = for_people(result.overview, result.network.display())
    page.write_row(top, 0, list(overview), book.heading)
    page.set_row(top, _TWO_LINES_HIGH)
    for row, values in enumerate(overview.itertuples(index=False), top + 1):
        for column, (heading, value) in enumerate(zip(overview, values)):
            if isinstance(value, str):
                page.write_string(row, column, value)
            elif pd.notna(value):
                number_format = "#,##0.00" if heading in decimals else "#,##0"
                page.write_number(row, column, value, book.format(num_format=number_format))
    return top + 1 + len(overview)


def _write_rule_matrix(book: Workbook, page: Page, result: StudyResult, top: int) -> int:
    matrix = basis.rule_matrix(result)
    for column, heading in enumerate(["Rule", *matrix.scenarios]):
        page.write_string(top, column, heading, book.heading)
    for row, (rule, marks) in enumerate(matrix.marks.items(), top + 1):
        page.write_string(row, 0, rule)
        for column, mark in enumerate(marks, 1):
            page.write_string(row, column, mark.text, book.shade(mark.severity))
    return top + 1 + len(matrix.marks)


def _write_cross_checks(book: Workbook, page: Page, result: StudyResult, top: int) -> int:
    lines = check_lines(result.cross_checks, result.network.display())
    for row, line in enumerate([*lines, ""], top):
        page.write_string(row, 0, line, book.format(bold=False))
    return top + len(lines)


def _write_facts(book: Workbook, page: Page, result: StudyResult, top: int) -> None:
    facts = basis.facts(result)
    longest = max(len(result.findings), len(result.network.link_ids), len(result.network.node_ids))
    if longest > _MOST_ROWS:
        note = f"A sheet marked (part) has the {_MOST_ROWS:,} rows with the worst findings. The CSV tables have all."
        facts.append(basis.Fact("Long tables", note))
    for row, fact in enumerate(facts, top):
        page.write_string(row, 0, fact.name, book.format(bold=True))
        page.write_string(row, 1, fact.text)
