"""Junctions, hydrants, reservoirs and tanks from records."""

from __future__ import annotations

import math
import re
from typing import Any

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.formats.inp.elements import use_curve
from wdnkit.formats.inp.reading import Reading
from wdnkit.formats.tables.table import Record
from wdnkit.network.draft import Row


def make_row(record: Record, **values: Any) -> Row:
    """Leaves out empty cells, and marks those already reported as bad."""
    row = {name: value for name, value in values.items() if value is not None}
    row |= {name: record.text(name) for name in ("zone", "tag", "description")}
    row["unread"] = {name for name, value in row.items() if value != value}
    return row


def first_number(record: Record, kind: str, *meanings: str) -> float | None:
    return next((value for meaning in meanings if (value := record.number(meaning, kind)) is not None), None)


def position(record: Record) -> dict[str, float | None]:
    return {"x": first_number(record, "", "x", "lon"), "y": first_number(record, "", "y", "lat")}


def junction(reading: Reading, record: Record, label: str, *, hydrant: bool = False) -> None:
    draft, elevation = reading.draft, record.number("elevation", "length")
    if elevation is None:
        reading.log.warn("no_elevation", f"junction {label} has no elevation, so it is at zero.", label)
    flows = record.text("hydrant_status").casefold() != "closed"
    emitter = _emitter(record, draft.options.emitter_exponent) if flows else None
    row = make_row(
        record, elevation_m=elevation, hydrant=hydrant or record.flag("hydrant"), emitter=emitter, **position(record)
    )
    draft.add("junctions", label, row)["record"] = record
    demand = record.number("demand", "flow")
    if demand is None and "(N/A)" in map(str, record.cells) and record.table.has("demand"):
        reading.log.warn(
            "no_demand", f"the table has no demand for {label}, so none is taken. Was the model solved?", label
        )
    if demand and not math.isnan(demand):
        draft.add_demand(label, demand, pattern_of(record))


def pattern_of(record: Record) -> str:
    name = record.text("pattern")
    return "" if name == "Fixed" and record.table.title else name


def _emitter(record: Record, exponent: float) -> float | None:
    value = record.number("emitter")
    if not value:
        return None
    parts = re.fullmatch(r"(.+?)/\(?([^/()]+?)\)?\^.*", record.table.unit("emitter"))
    try:
        if not parts:
            raise InputError('the unit must be like "L/s/m^n" or "gpm/psi^n"')
        return float(
            value
            * units.table_value(f"1 {parts[1]}", "flow")
            / units.table_value(f"1 {parts[2]}", "pressure") ** exponent
        )
    except InputError as error:
        record.complain("emitter", str(error).rstrip("."))
        return None


def reservoir(reading: Reading, record: Record, label: str) -> None:
    head = first_number(record, "length", "head", "elevation", "level")
    elevation = record.number("elevation", "length")
    if head is not None and elevation is not None and abs(head - elevation) <= 0.0051:
        head = elevation  # the given value, where the other is a rounded result
    row = make_row(record, head_m=head, pattern=pattern_of(record), **position(record))
    reading.draft.add("reservoirs", label, row)["record"] = record


def tank(reading: Reading, record: Record, label: str) -> None:
    floor = first_number(
        record, "length", "floor", *(["min_level_elevation"] * record.table.has("level_elevation")), "elevation"
    )
    levels = {}
    for name in ("level", "min_level", "max_level"):
        height = record.number(f"{name}_elevation", "length")
        levels[f"{name}_m"] = (
            record.number(name, "length") if height is None or floor is None else round(height - floor, 9)
        )
    diameter = record.number("diameter", "length")
    if not diameter and (area := record.number("area")):
        diameter = math.sqrt(4 * area * units.factor(record.table.unit("area"), "area") / math.pi)
    row = make_row(
        record,
        elevation_m=floor,
        diameter_m=diameter,
        min_volume_m3=record.number("min_volume", "volume"),
        volume_curve=use_curve(reading, record.text("volume_curve"), "volume"),
        overflow=record.flag("overflow"),
        **levels,
        **position(record),
    )
    reading.draft.add("tanks", label, row)["record"] = record
