"""Says which columns of a model's tables were not read, so that none is dropped silently."""

from __future__ import annotations

from wdnkit import units
from wdnkit.errors import listing
from wdnkit.formats.tables.headers import Heading
from wdnkit.formats.tables.kinds import TableKind, TablesByKind
from wdnkit.formats.tables.table import Table, holds_anything
from wdnkit.network.log import Log

# Printed results, and inputs that only some records need. Nobody is misled if these go unread.
_HARMLESS_MEANINGS = {
    "head",
    "pressure",
    "flow",
    "velocity",
    "headloss",
    "suction",
    "outflow",
    "absolute_flow",
    "id",
    "elevation",
    "pattern",
}
_MOST_COLUMNS_NAMED = 8  # keeps the notice to a line or two


def report_missing_demands(tables: TablesByKind, all_tables: list[Table], log: Log) -> None:
    """A network with no demands solves without complaint, so a missed column would pass for a sound design."""
    junction_tables = tables.get(TableKind.JUNCTIONS, [])
    if not tables.get(TableKind.DEMANDS):
        for table in junction_tables:
            suspects = [heading.text for heading in table.headings if _may_hold_demands(heading)]
            if suspects and not table.has("demand"):
                message = (
                    f'the column "{suspects[0]}" may hold the demands, but is not read. Head it "Demand" with its unit.'
                )
                log.error("unknown_column", message, place=table.place)
    if junction_tables and not any(table.has("demand") for table in all_tables):
        log.warn("no_demand", 'no table has a "Demand" column, so nothing is drawn.', place=junction_tables[0].place)


def _may_hold_demands(heading: Heading) -> bool:
    if "Collection" in heading.text:  # WaterCAD's "Demand Collection" only counts a junction's demands
        return False
    return "demand" in heading.text.casefold() or units.is_unit(heading.unit, "flow")


def report_unused_columns(table: Table, log: Log) -> None:
    accounted_for = table.used | _HARMLESS_MEANINGS
    unused = [
        heading.text
        for column, heading in enumerate(table.headings)
        if heading.meaning not in accounted_for and holds_anything(table, column)
    ]
    if unused:
        message = f"these columns are not used: {listing(unused, _MOST_COLUMNS_NAMED)}."
        log.info("unused_columns", message, place=table.place)
