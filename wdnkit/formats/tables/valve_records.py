"""Control valves and isolation valves from records."""

from __future__ import annotations

import math

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.curve_sections import use_curve
from wdnkit.formats.tables.kinds import VALVE_TYPE_OF_KIND, TableKind, kind_named
from wdnkit.formats.tables.link_cells import CHECK_VALVE_STATUS, Ends, read_minor_loss, read_or_make_ends, read_status
from wdnkit.formats.tables.nodes import coordinate_columns, make_row
from wdnkit.formats.tables.table import Record
from wdnkit.network.draft import Row

_PRESSURE_VALVES = (ValveType.PRV, ValveType.PSV, ValveType.PBV)
_SETTINGS_AGREE_WITHIN_M = 0.75  # more than printing to a whole psi or to 0.1 bar can round


def add_valve(reading: Reading, record: Record, label: str, kind: TableKind) -> None:
    valve_type = _valve_type(record, label, kind)
    curve_kind = "headloss" if valve_type is ValveType.GPV else "valve"
    ends = read_or_make_ends(reading, record, label, "valve")
    values: dict[str, str | float | None] = {
        "from": ends.start,
        "to": ends.end,
        "type": valve_type.value if valve_type else "",
        "diameter_mm": record.number("diameter", "diameter"),
        "setting": _setting(reading, record, valve_type, ends),
        "curve": use_curve(reading, record.text("curve"), curve_kind),
        "minor_loss": read_minor_loss(record),
        "status": read_status(record, label, usual=LinkStatus.ACTIVE).value,
    }
    row = make_row(record, values)
    if record.text("status").casefold() == CHECK_VALVE_STATUS:
        message = f"only a pipe can be a check valve, so the status of valve {label} was left out. Give it to a pipe."
        reading.log.warn("unused_status", message, label)
    if row["curve"] and valve_type not in (None, ValveType.GPV, ValveType.PCV):
        reading.log.warn("unused_value", f"a {valve_type} follows no curve, so that of {label} has no effect.", label)
    if valve_type is None:
        row["unread"].add("type")
        message = f'the type of valve {label} is not given. Add a "Valve Type" column: PRV, PSV, FCV...'
        reading.log.error("bad_value", message, label)
    reading.draft.add("valves", label, row)


def _valve_type(record: Record, label: str, kind: TableKind) -> ValveType | None:
    """From the surest clue that there is: the table's kind, a type cell, the setting's column, or the label."""
    clues = [kind, kind_named(record.text("valve_type", "kind"))]
    if record.table.has("flow_setting") and not record.table.has("pressure_setting", "grade_setting", "setting"):
        clues.append(TableKind.FCV)
    clues.append(kind_named(label))
    for clue in clues:
        if clue in VALVE_TYPE_OF_KIND:
            return VALVE_TYPE_OF_KIND[clue]
    return None


def _setting(reading: Reading, record: Record, valve_type: ValveType | None, ends: Ends) -> float | None:
    if valve_type is ValveType.FCV:
        return record.first_number("flow_setting", "setting", kind="flow")
    if valve_type in _PRESSURE_VALVES:
        return _pressure_setting(record, _grade_datum(reading, valve_type, ends))
    return record.number("setting")


def _grade_datum(reading: Reading, valve_type: ValveType, ends: Ends) -> float:
    """The elevation that turns a valve's hydraulic grade setting into a pressure."""
    if valve_type is ValveType.PBV:  # its setting is a drop in head
        return 0.0
    regulated_node = ends.end if valve_type is ValveType.PRV else ends.start
    return reading.draft.nodes.get(regulated_node, {}).get("elevation_m", 0.0)


def _pressure_setting(record: Record, datum: float) -> float | None:
    """WaterCAD has a setting as a pressure and as a hydraulic grade, and a "Setting Type" that says which counts."""
    pressure = record.first_number("pressure_setting", "setting", kind="pressure")
    grade = record.number("grade_setting", "length")
    setting_type = record.text("setting_type").casefold()
    if grade is None or setting_type.startswith("pressure"):
        return pressure

    pressure_from_grade = grade - datum
    if setting_type:
        return pressure_from_grade
    if grade == 0:  # taken as never filled in
        return pressure
    if pressure and abs(pressure - pressure_from_grade) > _SETTINGS_AGREE_WITHIN_M:
        problem = 'the setting disagrees with the pressure setting. Add the "Setting Type" column'
        record.complain("grade_setting", problem)
    return pressure_from_grade


def add_isolation_valve(reading: Reading, record: Record, label: str) -> None:
    draft = reading.draft
    pipe_label = reading.label(record.text("pipe"), draft.links)
    pipe = draft.links.get(pipe_label)
    diameter = record.number("diameter", "diameter")
    node = record.text("node")
    if not node and pipe is not None:
        node = _nearer_end(reading, record, pipe)
    values: dict[str, str | float | None] = {
        "pipe": pipe_label,
        "node": node,
        "diameter_mm": diameter,
        "operable": record.flag("operable", default=True),
    }
    draft.add("isolation_valves", label, make_row(record, values))

    if pipe is None:  # validation reports it
        return
    if read_status(record, label, usual=LinkStatus.OPEN) is LinkStatus.CLOSED:
        pipe["status"] = LinkStatus.CLOSED.value
        reading.log.info("closed_valve", f"isolation valve {label} is closed, so {pipe_label} is closed.", label)
    if diameter:
        _add_minor_loss_to_pipe(record, pipe, diameter)


def _add_minor_loss_to_pipe(record: Record, pipe: Row, valve_diameter: float) -> None:
    valve_loss = read_minor_loss(record)
    if valve_loss and "diameter_mm" in pipe:
        # A loss coefficient multiplies the velocity head, which goes as 1 / diameter^4.
        pipe_loss = valve_loss * (pipe["diameter_mm"] / valve_diameter) ** 4
        pipe["minor_loss"] = pipe.get("minor_loss", 0.0) + pipe_loss


def _nearer_end(reading: Reading, record: Record, pipe: Row) -> str:
    """By the valve's coordinates, or else by its printed hydraulic grade. Empty if neither tells."""
    end_nodes = [reading.draft.nodes.get(pipe[column], {}) for column in ("from", "to")]
    gaps = _distances_to(end_nodes, record) or _grade_differences_to(end_nodes, record)
    if len(gaps) < len(end_nodes):
        return ""
    gap_to_start, gap_to_end = gaps
    if gap_to_start == gap_to_end:
        return ""
    return pipe["to"] if gap_to_end < gap_to_start else pipe["from"]


def _distances_to(nodes: list[Row], record: Record) -> list[float]:
    """Empty unless the valve and all of the nodes have coordinates."""
    coordinates = coordinate_columns(record)
    x = coordinates["x"]
    y = coordinates["y"]
    if x is None or y is None or not all("x" in node and "y" in node for node in nodes):
        return []
    return [math.hypot(node["x"] - x, node["y"] - y) for node in nodes]


def _grade_differences_to(nodes: list[Row], record: Record) -> list[float]:
    """Leaves out a node with no printed grade."""
    valve_grade = record.number("head", "length")
    if valve_grade is None or not all("record" in node for node in nodes):
        return []
    node_grades = [node["record"].number("head", "length") for node in nodes]
    return [abs(grade - valve_grade) for grade in node_grades if grade is not None]
