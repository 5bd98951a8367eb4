"""Pipes and pumps from records."""

from __future__ import annotations

import math

from wdnkit.choices import HeadlossFormula, LinkStatus
from wdnkit.errors import InputError
from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.curve_sections import use_curve
from wdnkit.formats.tables.link_cells import (
    CHECK_VALVE_STATUS,
    CHECK_VALVE_TYPE,
    read_ends,
    read_minor_loss,
    read_or_make_ends,
    read_status,
)
from wdnkit.formats.tables.nodes import make_row
from wdnkit.formats.tables.table import Record
from wdnkit.network.materials import hazen_williams_c
from wdnkit.network.settings import Curve

LOWEST_HAZEN_WILLIAMS_C = 10  # no real pipe is as rough: a smaller number is a roughness height or Manning's n


def add_pipe(reading: Reading, record: Record, label: str) -> None:
    ends = read_ends(reading, record)
    values: dict[str, str | float | None] = {
        "from": ends.start,
        "to": ends.end,
        "length_m": _length(record),
        "diameter_mm": record.number("diameter", "diameter"),
        "roughness": _roughness(reading, record, label),
        "minor_loss": read_minor_loss(record),
        "status": read_status(record, label, usual=LinkStatus.OPEN).value,
        "check_valve": _has_check_valve(record),
        "material": record.text("material"),
    }
    reading.draft.add("pipes", label, make_row(record, values))


def _has_check_valve(record: Record) -> bool:
    words = (record.text("status").casefold(), record.text("kind").casefold())
    return record.flag("check_valve") or CHECK_VALVE_STATUS in words or CHECK_VALVE_TYPE in words


def _length(record: Record) -> float | None:
    """WaterCAD has a typed and a drawn (scaled) length, and a switch between them."""
    own_length = record.number("own_length", "length")
    if own_length is not None:
        seems_in_use = own_length > 0 and not record.table.has("length")
        if record.flag("has_own_length", default=seems_in_use):
            return own_length
    return record.first_number("length", "scaled_length", kind="length")


def _roughness(reading: Reading, record: Record, label: str) -> float | None:
    formula = reading.draft.options.headloss
    if formula == HeadlossFormula.DARCY_WEISBACH:
        return record.first_number("e", "roughness", kind="roughness")
    if formula == HeadlossFormula.CHEZY_MANNING:
        return record.first_number("manning", "roughness")

    c = record.first_number("c", "roughness")
    if c is None:
        return _c_from_material(reading, record, label)
    if 0 < c < LOWEST_HAZEN_WILLIAMS_C and not record.table.has("c"):
        record.complain("roughness", f'{c:g} is no Hazen-Williams C. Head the column "Roughness (mm)" or "Manning n"')
    return c


def _c_from_material(reading: Reading, record: Record, label: str) -> float | None:
    material = record.text("material")
    if not material:
        return None
    try:
        c = hazen_williams_c(material)
    except InputError as error:
        record.complain("material", error)
        return math.nan
    reading.log.info(
        "assumed_roughness", f"pipe {label} has no C, and takes {c:g} from its material, {material}.", label
    )
    return c


def add_pump(reading: Reading, record: Record, label: str) -> None:
    power = record.number("power", "power")
    curve = _pump_curve(reading, record, label, has_power=bool(power))
    has_curve = curve in reading.draft.curves
    ends = read_or_make_ends(reading, record, label, "pump")
    values: dict[str, str | float | None] = {
        "from": ends.start,
        "to": ends.end,
        "curve": curve if has_curve else "",
        "power_kw": None if has_curve else power,
        "speed": record.number("speed"),
        "pattern": reading.pattern(record.text("pattern")),
        "status": read_status(record, label, usual=LinkStatus.OPEN).value,
    }
    row = make_row(record, values)
    if row.get("speed") == 0:
        row["status"] = LinkStatus.CLOSED.value
    if has_curve and power:
        reading.log.warn("curve_and_power", f"pump {label} has a curve and a power. The curve applies.", label)
    elif curve and power:
        message = f'pump {label} names the curve "{curve}", which these tables lack, so it runs at constant power.'
        reading.log.warn("stale_reference", message, label)
    if not row["curve"] and not power:
        row["unread"].add("curve")
        reading.log.error("no_pump_curve", _missing_curve_message(label, curve), label)
    reading.draft.add("pumps", label, row)


def _pump_curve(reading: Reading, record: Record, label: str, *, has_power: bool) -> str:
    """The curve that the record names, or one with the pump's label, or a new one from its design point.

    Failing all three, the name that was asked for, if any.
    """
    draft = reading.draft
    name = record.text("curve")
    if not name and not has_power and label in draft.curves:
        name = label
    curve = use_curve(reading, name, "pump")

    design_flow = record.number("design_flow", "flow")
    design_head = record.number("design_head", "length")
    if curve in draft.curves or not design_flow or not design_head:
        return curve
    points = _curve_points(record, design_flow, design_head)
    return draft.add_curve(label, Curve("pump", points))


def _curve_points(record: Record, design_flow: float, design_head: float) -> tuple[tuple[float, float], ...]:
    """Three points where the record has both ends of the curve, or else the design point alone."""
    design_point = (design_flow, design_head)
    shutoff_head = record.number("shutoff_head", "length")
    max_flow = record.number("max_flow", "flow")
    if not shutoff_head or not max_flow:
        if shutoff_head or max_flow:
            message = "a pump curve needs both a shutoff head and a maximum flow, so only the design point is used."
            record.log.warn("unused_value", message)
        return (design_point,)
    head_at_max_flow = record.number("max_head", "length") or 0.0
    return ((0.0, shutoff_head), design_point, (max_flow, head_at_max_flow))


def _missing_curve_message(label: str, curve: str) -> str:
    needed = f"its pump curve {curve!r}" if curve else "its pump curve"
    return (
        f"pump {label} needs {needed}, which these tables do not hold. "
        f'Add a table with the columns Curve, Flow (L/s) and Head (m), and rows for "{curve or label}".'
    )
