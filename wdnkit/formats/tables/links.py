"""Pipes, pumps and valves from records. In WaterCAD's tables, pumps and valves are nodes."""

from __future__ import annotations

import math

from wdnkit.errors import InputError
from wdnkit.formats.inp.elements import use_curve
from wdnkit.formats.inp.reading import Reading
from wdnkit.formats.tables.kinds import kind_named
from wdnkit.formats.tables.nodes import first_number, make_row, position
from wdnkit.formats.tables.table import Record, Table
from wdnkit.network.draft import Row
from wdnkit.network.edits import unused_name
from wdnkit.network.materials import hazen_williams_c
from wdnkit.network.settings import Curve

_STATUSES = {
    "": "",
    "open": "open",
    "on": "open",
    "inactive": "open",
    "active": "",
    "closed": "closed",
    "off": "closed",
}


def formula_of(table: Table) -> str:
    """The head-loss formula that a pipe table's columns point to; empty if they do not."""
    if table.has("c"):
        return "H-W"
    if table.has("e") or (table.unit("roughness") and table.unit("roughness").upper() != "C"):
        return "D-W"
    return "C-M" if table.has("manning") else ""


def _status(record: Record, label: str) -> str:
    word = record.text("status").casefold()
    if word not in _STATUSES and word != "cv":
        record.complain("status", f'"{word}" is no status for {label}. Use open or closed')
    return "closed" if record.flag("closed") or not record.flag("open", default=True) else _STATUSES.get(word, "")


def _ends(reading: Reading, record: Record) -> dict[str, str]:
    return {side: reading.label(record.text(side), reading.draft.nodes) for side in ("from", "to")}


def _minor_loss(record: Record) -> float | None:
    local = record.flag("has_local_minor_loss", default=bool(record.number("local_minor_loss")))
    return first_number(record, "", "minor_loss", *(["local_minor_loss"] * local), "derived_minor_loss")


def _length(record: Record) -> float | None:
    own = record.number("own_length", "length")
    if own is not None and record.flag("has_own_length", default=own > 0 and not record.table.has("length")):
        return own
    return first_number(record, "length", "length", "scaled_length")


def _roughness(reading: Reading, record: Record, label: str) -> float | None:
    formula = reading.draft.options.headloss
    if formula == "D-W":
        return first_number(record, "roughness", "e", "roughness")
    value = first_number(record, "", "c" if formula == "H-W" else "manning", "roughness")
    if value is not None and formula == "H-W" and 0 < value < 10 and not record.table.has("c"):
        record.complain(
            "roughness", f'{value:g} is no Hazen-Williams C. Head the column "Roughness (mm)" or "Manning n"'
        )
    if value is None and formula == "H-W" and (material := record.text("material")):
        try:
            value = hazen_williams_c(material)
        except InputError as error:
            record.complain("material", str(error).rstrip("."))
            return math.nan
        reading.log.info(
            "assumed_roughness", f"pipe {label} has no C, and takes {value:g} from its material, {material}.", label
        )
    return value


def pipe(reading: Reading, record: Record, label: str) -> None:
    row = make_row(
        record,
        **_ends(reading, record),
        length_m=_length(record),
        diameter_mm=record.number("diameter", "diameter"),
        roughness=_roughness(reading, record, label),
        minor_loss=_minor_loss(record),
        status=_status(record, label) or "open",
        check_valve=record.flag("check_valve") or record.text("status").casefold() == "cv",
        material=record.text("material"),
    )
    reading.draft.add("pipes", label, row)


def _inline_ends(reading: Reading, record: Record, label: str, what: str) -> dict[str, str]:
    """A pump or valve given as a node becomes a link between two new junctions, named as Bentley's exports do."""
    if record.table.has("from"):
        return _ends(reading, record)
    draft, pipes = reading.draft, reading.draft.rows["pipes"]
    attached = [(name, side) for name, row in pipes.items() for side in ("from", "to") if row[side] == label]
    downstream = record.text("downstream_pipe")
    outgoing = [(name, side) for name, side in attached if (name == downstream if downstream else side == "from")]
    if not outgoing or len(outgoing) == len(attached):
        message = f'{what} {label} needs a pipe on each side, and a "Downstream Pipe" column to say which way it faces.'
        reading.log.error("unknown_direction", message, label)
    elif not downstream:
        message = f"{what} {label} is taken to face the way its pipes are drawn, into {outgoing[0][0]}."
        reading.log.info("assumed_direction", message, label)
    ends = {side: unused_name(f"{label}-{letter}", draft.nodes) for side, letter in (("from", "A"), ("to", "B"))}
    elevation = record.number("elevation", "length")
    if elevation is None:
        reading.log.warn("no_elevation", f"{what} {label} has no elevation, so it is at zero.", label)
    for node in ends.values():
        draft.add("junctions", node, make_row(record, elevation_m=elevation, **position(record)))
    for name, side in attached:
        pipes[name][side] = ends["to" if (name, side) in outgoing else "from"]
    return ends


def pump(reading: Reading, record: Record, label: str) -> None:
    draft, power = reading.draft, record.number("power", "power")
    curve = use_curve(reading, record.text("curve") or (label if label in draft.curves and not power else ""), "pump")
    flow, head = record.number("design_flow", "flow"), record.number("design_head", "length")
    if curve not in draft.curves and flow and head:
        points = [(flow, head)]
        shutoff, last = record.number("shutoff_head", "length"), record.number("max_flow", "flow")
        if shutoff and last:
            points = [(0.0, shutoff), *points, (last, record.number("max_head", "length") or 0.0)]
        curve = draft.add_curve(label, Curve("pump", tuple(points)))
    row = make_row(
        record,
        **_inline_ends(reading, record, label, "pump"),
        curve=curve if curve in draft.curves else "",
        power_kw=None if curve in draft.curves else power,
        speed=record.number("speed"),
        pattern=record.text("pattern"),
        status=_status(record, label) or "open",
    )
    if not row["curve"] and not power:
        row["unread"].add("curve")
        reading.log.error(
            "no_pump_curve",
            f"pump {label} needs its pump curve{f' {curve!r}' * bool(curve)}, which these tables do not hold. "
            "Add a table "
            f'with the columns Curve, Flow (L/s) and Head (m), and rows for "{curve or label}".',
            label,
        )
    draft.add("pumps", label, row)


def valve(reading: Reading, record: Record, label: str, kind: str) -> None:
    named = (kind, kind_named(record.text("valve_type", "kind")), "FCV" * _only_flow(record), kind_named(label))
    kind = next((name for name in named if name.isupper()), "")
    ends = _inline_ends(reading, record, label, "valve")
    row = make_row(
        record,
        **ends,
        type=kind,
        diameter_mm=record.number("diameter", "diameter"),
        setting=_setting(reading, record, kind, ends),
        curve=use_curve(reading, record.text("curve"), "headloss" if kind == "GPV" else "valve"),
        minor_loss=_minor_loss(record),
        status=_status(record, label) or "active",
    )
    if not kind:
        row["unread"].add("type")
        reading.log.error(
            "bad_value", f'the type of valve {label} is not given. Add a "Valve Type" column: PRV, PSV, FCV...', label
        )
    reading.draft.add("valves", label, row)


def _only_flow(record: Record) -> bool:
    return record.table.has("flow_setting") and not record.table.has("pressure_setting", "grade_setting", "setting")


def _setting(reading: Reading, record: Record, kind: str, ends: dict[str, str]) -> float | None:
    if kind not in ("PRV", "PSV", "PBV"):
        return first_number(record, "flow", "flow_setting", "setting") if kind == "FCV" else record.number("setting")
    pressure, grade = (
        first_number(record, "pressure", "pressure_setting", "setting"),
        record.number("grade_setting", "length"),
    )
    chosen = record.text("setting_type").casefold()
    if grade is None or chosen.startswith("pressure") or (not grade and not chosen):
        return pressure
    node = reading.draft.nodes.get(ends["to" if kind == "PRV" else "from"], {})
    from_grade = grade - (0.0 if kind == "PBV" else node.get("elevation_m", 0.0))
    if pressure and not chosen and abs(pressure - from_grade) > 0.75:  # more than a printed psi or 0.1 bar can round
        record.complain(
            "grade_setting", 'the setting disagrees with the pressure setting. Add the "Setting Type" column'
        )
    return from_grade


def isolation_valve(reading: Reading, record: Record, label: str) -> None:
    draft = reading.draft
    name = reading.label(record.text("pipe"), draft.links)
    link, diameter = draft.links.get(name), record.number("diameter", "diameter")
    node = record.text("node") or (_nearer_end(reading, record, link) if link else "")
    row = make_row(record, pipe=name, node=node, diameter_mm=diameter, operable=record.flag("operable", default=True))
    draft.add("isolation_valves", label, row)
    if link and _status(record, label) == "closed":
        link["status"] = "closed"
        reading.log.info("closed_valve", f"isolation valve {label} is closed, so {name} is closed.", label)
    if link and diameter and (loss := _minor_loss(record)) and "diameter_mm" in link:
        link["minor_loss"] = link.get("minor_loss", 0.0) + loss * (link["diameter_mm"] / diameter) ** 4


def _nearer_end(reading: Reading, record: Record, link: Row) -> str:
    """By the valve's coordinates, or else by its printed hydraulic grade. Empty if neither tells."""
    ends = [link["from"], link["to"]]
    nodes, here = [reading.draft.nodes.get(end, {}) for end in ends], position(record)
    gaps: list[float] = []
    if here["x"] is not None and here["y"] is not None and all("x" in node and "y" in node for node in nodes):
        gaps = [math.hypot(node["x"] - here["x"], node["y"] - here["y"]) for node in nodes]
    elif (grade := record.number("head", "length")) is not None and all("record" in node for node in nodes):
        grades = [node["record"].number("head", "length") for node in nodes]
        gaps = [abs(other - grade) for other in grades if other is not None]
    return ends[gaps[1] < gaps[0]] if len(gaps) == 2 and gaps[0] != gaps[1] else ""
