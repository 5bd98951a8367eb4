"""Junctions, reservoirs and tanks from records."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from wdnkit import units
from wdnkit.errors import InputError
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.curve_sections import use_curve
from wdnkit.formats.tables.table import Record
from wdnkit.network.draft import Row

LONGITUDE_LATITUDE = "EPSG:4326"

_PRINTED_HEAD_ROUNDING_M = 0.0051  # just over half of the centimetre that heads are printed to
_LEVEL_DECIMALS = 9  # removes the noise of subtracting one elevation from another
_EMITTER_UNIT = re.compile(r"(?P<flow>.+?)/\(?(?P<pressure>[^/()]+?)\)?\^.*")


def make_row(record: Record, values: Mapping[str, str | float | None]) -> Row:
    """A row of the draft. It leaves out empty cells, and marks those already reported as bad."""
    row: Row = {column: value for column, value in values.items() if value is not None}
    for column in ("zone", "tag", "description"):
        row[column] = record.text(column)
    row["unread"] = {column for column, value in values.items() if isinstance(value, float) and math.isnan(value)}
    return row


def coordinate_columns(record: Record) -> dict[str, float | None]:
    return {"x": record.first_number("x", "lon"), "y": record.first_number("y", "lat")}


def pattern_of(reading: Reading, record: Record) -> str:
    name = record.text("pattern")
    if name == "Fixed" and record.table.title:  # WaterCAD's word for no pattern
        return ""
    return reading.pattern(name)


def add_junction(reading: Reading, record: Record, label: str, *, hydrant: bool = False) -> None:
    elevation = record.number("elevation", "length")
    if elevation is None:
        reading.log.warn("no_elevation", f"junction {label} has no elevation, so it is at zero.", label)
    emitter = None
    if record.text("hydrant_status").casefold() != "closed":
        emitter = _emitter(record, reading.draft.options.emitter_exponent)
    values = {
        "elevation_m": elevation,
        "hydrant": hydrant or record.flag("hydrant"),
        "emitter": emitter,
        **coordinate_columns(record),
    }
    _add_node(reading, "junctions", label, record=record, values=values)
    _add_own_demand(reading, record, label)


def add_reservoir(reading: Reading, record: Record, label: str) -> None:
    head = record.first_number("head", "elevation", "level", kind="length")
    elevation = record.number("elevation", "length")
    if head is not None and elevation is not None and abs(head - elevation) <= _PRINTED_HEAD_ROUNDING_M:
        head = elevation  # the value that was typed, where the head is only its rounded result
    values = {"head_m": head, "pattern": pattern_of(reading, record), **coordinate_columns(record)}
    _add_node(reading, "reservoirs", label, record=record, values=values)


def add_tank(reading: Reading, record: Record, label: str) -> None:
    floor = _tank_floor(record)
    values = {
        "elevation_m": floor,
        "level_m": _tank_level(record, "level", "level_elevation", floor),
        "min_level_m": _tank_level(record, "min_level", "min_level_elevation", floor),
        "max_level_m": _tank_level(record, "max_level", "max_level_elevation", floor),
        "diameter_m": _tank_diameter(record),
        "min_volume_m3": record.number("min_volume", "volume"),
        "volume_curve": use_curve(reading, record.text("volume_curve"), "volume"),
        "overflow": record.flag("overflow"),
        **coordinate_columns(record),
    }
    _add_node(reading, "tanks", label, record=record, values=values)


def _add_node(
    reading: Reading, table: str, label: str, *, record: Record, values: Mapping[str, str | float | None]
) -> None:
    row = make_row(record, values)
    row["record"] = record  # its printed head may later place an isolation valve
    reading.draft.add(table, label, row)


def _add_own_demand(reading: Reading, record: Record, label: str) -> None:
    demand = record.number("demand", "flow")
    if demand is None and record.table.has("demand") and "(N/A)" in record.cells:
        message = f"the table has no demand for {label}, so none is taken. Was the model solved?"
        reading.log.warn("no_demand", message, label)
    elif demand is None and any(map(str.isalpha, record.text("demand"))):  # like NaN, where a dash would mean none
        reading.log.warn("no_demand", f'the demand of {label} is "{record.text("demand")}", so none is taken.', label)
    if demand is not None and math.isnan(demand):
        return
    pattern = pattern_of(reading, record)
    if demand or pattern in reading.draft.patterns:  # a demand that is allocated later follows the pattern
        reading.draft.add_demand(label, demand or 0.0, pattern)


def _emitter(record: Record, exponent: float) -> float | None:
    """In L/s at 1 m of pressure."""
    coefficient = record.number("emitter")
    if not coefficient:
        return None
    unit = _EMITTER_UNIT.fullmatch(record.table.unit("emitter"))
    if not unit:
        record.complain("emitter", 'the unit must be like "L/s/m^n" or "gpm/psi^n"')
        return None
    try:
        flow_size = units.table_value(f"1 {unit['flow']}", "flow")
        pressure_size = units.table_value(f"1 {unit['pressure']}", "pressure")
    except InputError as error:
        record.complain("emitter", error)
        return None
    return float(coefficient * flow_size / pressure_size**exponent)


def _tank_floor(record: Record) -> float | None:
    if record.table.has("level_elevation"):
        # Where levels are written as elevations, the lowest stands in for a missing floor.
        return record.first_number("floor", "min_level_elevation", "elevation", kind="length")
    return record.first_number("floor", "elevation", kind="length")


def _tank_level(record: Record, level_meaning: str, elevation_meaning: str, floor: float | None) -> float | None:
    """A height above the floor, which a table may give as an elevation."""
    elevation = record.number(elevation_meaning, "length")
    if elevation is None or floor is None:
        return record.number(level_meaning, "length")
    return round(elevation - floor, _LEVEL_DECIMALS)


def _tank_diameter(record: Record) -> float | None:
    """A tank with only an area becomes a cylinder of that area."""
    diameter = record.number("diameter", "length")
    if diameter:
        return diameter
    area = record.number("area")
    if not area:
        return diameter
    if area < 0:
        record.complain("area", f"{area:g} is negative. A tank's area must be above zero")
        return math.nan
    try:
        area_m2 = area * units.factor(record.table.unit("area"), "area")
    except InputError:
        record.complain("area", 'the heading needs a unit of area, as in "Area (Average) (m2)"')
        return math.nan
    return math.sqrt(4 * area_m2 / math.pi)
