"""A result's tables in a workbook, a sheet for each."""

from __future__ import annotations

from wdnkit.formats.excel import Workbook
from wdnkit.report.any_result import TabularResult
from wdnkit.report.columns import for_people
from wdnkit.report.result_tables import tables_of


def sheet_title(table_name: str) -> str:
    """
    >>> sheet_title("peak_hour_links")
    'Peak hour pipes'
    """
    rest = table_name[1:].replace("_links", "_pipes").replace("_", " ")
    return table_name[0].upper() + rest


def add_result(book: Workbook, result: TabularResult) -> None:
    display = result.network.display()
    for name, table in tables_of(result).items():
        converted, decimals = for_people(table, display)
        book.add_table(sheet_title(name), converted, decimals)
