"""Results as a workbook."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.limits import SEVERITIES
from wdnkit.formats.excel import Workbook
from wdnkit.report import basis
from wdnkit.report.columns import in_units, shown
from wdnkit.report.result_tables import kind_of, tables_of
from wdnkit.report.terminal.run_summary import check_lines, headline

_MOST_ROWS = 30_000
# The columns to shade for each rule, in steady and in extended tables.
_SHADED = {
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


def write_workbook(result: Any, path: Path) -> None:
    from wdnkit.report.workbook.live_worksheet import add_worksheet

    with Workbook(path) as book:
        if kind_of(result) == "Worksheet":
            add_worksheet(book, result)
            return
        show, is_study = result.network.display(), kind_of(result) == "StudyResult"
        if is_study:
            _add_summary(book, result)
        for name, table in tables_of(result).items():
            title = name[0].upper() + name[1:].replace("_links", "_pipes").replace("_", " ")
            marks = _marks(result, name, table) if is_study else {}
            if is_study and len(table) > _MOST_ROWS:
                rank = np.min(
                    [pd.Index([*SEVERITIES, ""]).get_indexer(mark) for mark in marks.values()] or [[0] * len(table)],
                    axis=0,
                )
                kept = np.sort(np.argsort(rank, kind="stable")[:_MOST_ROWS])
                table, marks, title = (
                    table.iloc[kept],
                    {key: mark[kept] for key, mark in marks.items()},
                    f"{title} (part)",
                )
            converted, decimals = in_units(table, show, for_people=True)
            decimals |= {"Value": 3, "Limit": 3} if name == "findings" else {}
            book.add_table(title, converted, decimals, {shown(key, show).heading: mark for key, mark in marks.items()})
        if is_study:
            book.add_table("Limits", basis.limit_table(result))
            if sheet := basis.worksheet_of(result):
                add_worksheet(book, sheet)


def _marks(result: Any, name: str, table: pd.DataFrame) -> dict[str, np.ndarray]:
    if name == "findings":
        return {"severity": table.severity.to_numpy(dtype=object)}
    scenario, _, part = name.rpartition("_")
    if part not in ("nodes", "links", "hydrants"):
        return {}
    findings = result.findings[(result.findings.scenario == scenario) | result.findings.scenario.isna()]
    marks = {}
    for column in table.columns:
        rules = [rule for rule, columns in _SHADED.items() if column in columns]
        if rules and len(found := findings[findings.rule.isin(rules)]):
            worst = found.drop_duplicates("element").set_index("element").severity
            marks[column] = worst.reindex(table.index).fillna("").to_numpy(dtype=object)
    return marks


def _add_summary(book: Workbook, result: Any) -> None:
    sheet, show = book.add_sheet("Summary"), result.network.display()
    sheet.set_column(0, 0, 24)
    sheet.set_column(1, 20, 15)
    sheet.hide_gridlines(2)
    sheet.write_string(0, 0, result.study.title, book.format(bold=True, font_size=15))
    sheet.write_string(1, 0, result.verdict.upper(), book.shade("" if result.passed else "error", bold=True))
    sheet.write_string(1, 1, headline(result).capitalize(), book.format(bold=True))
    overview, decimals = in_units(result.overview, show, for_people=True)
    sheet.write_row(3, 0, list(overview), book.heading)
    sheet.set_row(3, 32)
    for row, values in enumerate(overview.itertuples(index=False), 4):
        for column, (name, value) in enumerate(zip(overview, values)):
            if isinstance(value, str):
                sheet.write_string(row, column, value)
            elif pd.notna(value):
                sheet.write_number(
                    row, column, value, book.format(num_format="#,##0.00" if name in decimals else "#,##0")
                )
    row = len(overview) + 5
    scenarios, matrix = basis.rule_matrix(result)
    for column, name in enumerate(["Rule", *scenarios]):
        sheet.write_string(row, column, name, book.heading)
    for row, (rule, marks) in enumerate(matrix.items(), row + 1):  # noqa: B020
        sheet.write_string(row, 0, rule)
        for column, mark in enumerate(marks, 1):
            sheet.write_string(row, column, mark.text, book.shade(mark.severity))
    lines = [("", line) for line in check_lines(result.cross_checks, show)] + [("", ""), *basis.facts(result)]
    if max(len(result.findings), len(result.network.link_ids), len(result.network.node_ids)) > _MOST_ROWS:
        lines.append(
            (
                "Long tables",
                f"A sheet marked (part) has the {_MOST_ROWS:,} rows with the worst findings. The CSV tables have all.",
            )
        )
    for row, (name, text) in enumerate(lines, row + 2):  # noqa: B020
        sheet.write_string(row, 0, name or text, book.format(bold=bool(name)))
        if name:
            sheet.write_string(row, 1, text)
