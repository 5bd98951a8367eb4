"""Warns of a value that its row's kind of element cannot have, such as a demand in the row of a tank."""

from __future__ import annotations

from wdnkit.formats.tables.kinds import VALVE_TYPE_OF_KIND, TableKind
from wdnkit.formats.tables.table import Record

_OF_JUNCTIONS = ("demand", "emitter")
_OF_TANKS = ("min_level", "max_level", "volume_curve", "min_volume")
_OF_PUMPS = ("power", "speed", "design_flow", "design_head")
_OF_VALVES = ("valve_type", "setting", "pressure_setting", "grade_setting", "flow_setting")
_NOT_OF_VALVES = (*_OF_PUMPS, "check_valve")
_MISPLACED = {
    TableKind.JUNCTIONS: ("level", *_OF_TANKS),
    TableKind.RESERVOIRS: (*_OF_JUNCTIONS, *_OF_TANKS),
    TableKind.TANKS: (*_OF_JUNCTIONS, "pattern"),
    TableKind.PIPES: ("curve", *_OF_PUMPS, *_OF_VALVES),
    TableKind.PUMPS: _OF_VALVES,
    TableKind.VALVES: _NOT_OF_VALVES,
    **dict.fromkeys(VALVE_TYPE_OF_KIND, _NOT_OF_VALVES),
}


def report_misplaced_cells(record: Record, kind: TableKind, label: str) -> None:
    """Call it once all rows are read. A column that no row uses is reported as a whole, elsewhere."""
    table = record.table
    for meaning in _MISPLACED.get(kind, ()):
        if meaning not in table.columns or meaning not in table.used:
            continue
        is_result = meaning == "demand" and table.has("pressure")  # results give a source's outflow as a demand
        if record.says_something(meaning) and not is_result:
            message = f'{label} is one of the {kind}, so its "{table.heading(meaning).text}" was left out.'
            record.log.warn("unused_value", message, label, record.place)
