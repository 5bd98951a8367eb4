"""Decides which kind of element each record is, and adds them to the draft in an order that works."""

from __future__ import annotations

from collections import defaultdict

from wdnkit.formats.inp.context import Reading
from wdnkit.formats.tables.kinds import NODE_KINDS, VALVE_TYPE_OF_KIND, TableKind, TablesByKind, kind_named
from wdnkit.formats.tables.link_cells import CHECK_VALVE_STATUS, CHECK_VALVE_TYPE
from wdnkit.formats.tables.links import add_pipe, add_pump
from wdnkit.formats.tables.misplaced_cells import report_misplaced_cells
from wdnkit.formats.tables.nodes import add_junction, add_reservoir, add_tank
from wdnkit.formats.tables.table import Record, Table
from wdnkit.formats.tables.valve_records import add_isolation_valve, add_valve
from wdnkit.units import Display

_LINK_KINDS = (TableKind.PIPES, TableKind.PUMPS, TableKind.VALVES)
_ELEMENT_KINDS = {*NODE_KINDS, *_LINK_KINDS, *VALVE_TYPE_OF_KIND, TableKind.ISOLATION_VALVES}
# In WaterCAD's tables, pumps and control valves are nodes.
_MAY_BE_LISTED_AS_NODES = {TableKind.PUMPS, *VALVE_TYPE_OF_KIND}


def add_elements(reading: Reading, tables: TablesByKind, display: Display) -> None:
    """Nodes first, then pipes, then what stands in or on pipes."""
    records = _records_by_kind(reading, tables, display)
    typed_valves = [kind for kind in records if kind in VALVE_TYPE_OF_KIND]
    added = []
    for kind in (*NODE_KINDS, *_LINK_KINDS, *typed_valves, TableKind.ISOLATION_VALVES):
        for record in records[kind]:
            reading.log.place = record.place
            label = _label(record, kind)
            _add_element(reading, record, kind, label)
            added.append((record, kind, label))
    for record, kind, label in added:
        report_misplaced_cells(record, kind, label)


def _records_by_kind(reading: Reading, tables: TablesByKind, display: Display) -> dict[TableKind, list[Record]]:
    records: dict[TableKind, list[Record]] = defaultdict(list)
    for table_kind, tables_of_kind in tables.items():
        if table_kind not in _ELEMENT_KINDS:
            continue
        for table in tables_of_kind:
            for record in table.records(reading.log, display):
                if record.flag("active", default=True):
                    records[_kind_of_record(record, table_kind)].append(record)
                else:
                    label = _label(record, table_kind)
                    reading.log.info(
                        "inactive", f"{label or 'this row'} is not active, and was left out.", label or None
                    )
    return records


def _kind_of_record(record: Record, table_kind: TableKind) -> TableKind:
    """That of its table, unless the record shows otherwise."""
    type_cell = record.text("kind")
    if not type_cell:
        if table_kind is TableKind.JUNCTIONS and _has_fixed_head(record):
            label = record.text("label", "id", "node")
            record.log.info("assumed_source", f"{label} has a head, so it is a reservoir.")
            return TableKind.RESERVOIRS
        return table_kind

    named = kind_named(type_cell)
    if named is not None and _may_hold(table_kind, named):
        return named
    if table_kind in NODE_KINDS and named in (TableKind.VALVES, TableKind.ISOLATION_VALVES):
        return _kind_of_valve_node(record)
    if table_kind in NODE_KINDS:
        message = f'"{type_cell}" is no kind of node that wdnkit knows, so this is one of the {table_kind}.'
        record.log.warn("unknown_kind", message)
    elif named is TableKind.PUMP_CURVES:
        record.complain("kind", f'"{type_cell}" is no kind of link. Write pump, and give the curve a table of its own')
    elif table_kind is TableKind.PIPES and type_cell.casefold() not in (CHECK_VALVE_STATUS, CHECK_VALVE_TYPE):
        record.log.info("unknown_kind", f'"{type_cell}" is no kind of link that wdnkit knows, so this is a pipe.')
    return table_kind


def _kind_of_valve_node(record: Record) -> TableKind:
    """A valve that is listed among the nodes is a control valve if it has a type, and else an open junction."""
    valve_kind = kind_named(record.text("valve_type"))
    if valve_kind is not None and valve_kind in VALVE_TYPE_OF_KIND:
        return valve_kind
    label = record.text("label", "id", "node")
    is_closed = record.text("status").casefold() in ("closed", "off") or record.flag("closed")
    if is_closed or record.says_something("setting") or record.says_something("pressure_setting"):
        message = f"valve {label} is closed or has a setting, but has no type. Give it one, such as PRV or TCV."
        record.log.error("bad_value", message, label)
    else:
        message = f"valve {label} has no type (PRV, TCV...), so it is a junction, which lets water pass freely."
        record.log.warn("unknown_kind", message, label)
    return TableKind.JUNCTIONS


def _may_hold(table_kind: TableKind, record_kind: TableKind) -> bool:
    if table_kind is TableKind.ISOLATION_VALVES:
        return False
    if table_kind in NODE_KINDS:
        return record_kind in NODE_KINDS or record_kind in _MAY_BE_LISTED_AS_NODES
    return record_kind not in NODE_KINDS and record_kind in _ELEMENT_KINDS


def _has_fixed_head(record: Record) -> bool:
    """Heads are results, not sources, in a table that has pressures too or a head in every row."""
    if record.table.has("pressure") or not record.text("head"):
        return False
    return not _every_row_has_a_head(record.table)


def _every_row_has_a_head(table: Table) -> bool:
    column = table.columns["head"]
    return all(column < len(row.cells) and str(row.cells[column] or "").strip() for row in table.rows)


def _add_element(reading: Reading, record: Record, kind: TableKind, label: str) -> None:
    if not label:
        reading.log.error("bad_line", "this row has no label. Give it one in a column headed Label.")
    elif kind is TableKind.JUNCTIONS:
        add_junction(reading, record, label)
    elif kind is TableKind.HYDRANTS:
        add_junction(reading, record, label, hydrant=True)
    elif kind is TableKind.RESERVOIRS:
        add_reservoir(reading, record, label)
    elif kind is TableKind.TANKS:
        add_tank(reading, record, label)
    elif kind is TableKind.PIPES:
        add_pipe(reading, record, label)
    elif kind is TableKind.PUMPS:
        add_pump(reading, record, label)
    elif kind is TableKind.ISOLATION_VALVES:
        add_isolation_valve(reading, record, label)
    else:
        add_valve(reading, record, label, kind)


def _label(record: Record, kind: TableKind) -> str:
    """A pipe with no label is named after its ends."""
    if kind is TableKind.ISOLATION_VALVES:  # its Pipe and Node columns name other elements
        return record.text("label", "id")
    own_column = "pipe" if record.table.has("from") else "node"
    label = record.text("label", own_column, "id")
    if not label and kind is TableKind.PIPES and record.text("from") and record.text("to"):
        return f"{record.text('from')}-{record.text('to')}"
    return label
