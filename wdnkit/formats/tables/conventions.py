"""Works out what tables seldom state: the model's flow units and its head-loss formula."""

from __future__ import annotations

import math
from itertools import islice

from wdnkit import units
from wdnkit.choices import HeadlossFormula, UnitSystem
from wdnkit.formats.tables.table import Table
from wdnkit.network.log import Log

# The meaning of the column that holds each formula's roughness.
ROUGHNESS_MEANINGS = {
    HeadlossFormula.HAZEN_WILLIAMS: "c",
    HeadlossFormula.DARCY_WEISBACH: "e",
    HeadlossFormula.CHEZY_MANNING: "manning",
}

_LENGTH_MEANINGS = ("length", "scaled_length", "own_length", "elevation")  # the surest sign of the system first
_NEWEST_FLOW_UNIT = "CMS"  # EPANET 2.2 cannot read it
# A heuristic: a network's largest pipe is nearly always under 50 in and at least 50 mm.
_SMALLEST_MAIN_MM = 50
_DIAMETERS_SAMPLED = 500  # enough to meet a main


def flow_units_of(tables: list[Table]) -> str:
    """The unit of the demands if EPANET has it and it goes with the lengths, or else the usual one for the lengths."""
    length_system = _length_system(tables)
    for table in tables:
        name = _epanet_flow_unit(table.unit("demand"), length_system)
        if name:
            return name
    return "GPM" if length_system is UnitSystem.US else "LPS"


def system_of(flow_units: str) -> UnitSystem:
    return UnitSystem.US if flow_units in units.US_FLOW_UNITS else UnitSystem.SI


def _length_system(tables: list[Table]) -> UnitSystem | None:
    """None if no length names its unit."""
    for meaning in _LENGTH_MEANINGS:
        for table in tables:
            unit = table.unit(meaning)
            if units.is_unit(unit, "length"):
                is_feet = units.factor(unit, "length") == units.FOOT
                return UnitSystem.US if is_feet else UnitSystem.SI
    return None


def _epanet_flow_unit(unit: str, length_system: UnitSystem | None) -> str | None:
    if not units.is_unit(unit, "flow"):
        return None
    unit_size = units.factor(unit, "flow")
    for name, size in units.FLOW_UNITS.items():
        fits_lengths = length_system is None or system_of(name) is length_system
        if math.isclose(unit_size, size) and fits_lengths and name != _NEWEST_FLOW_UNIT:
            return name
    return None


def formula_of(pipe_tables: list[Table]) -> HeadlossFormula | None:
    """The first head-loss formula that a table's roughness columns point to."""
    for table in pipe_tables:
        roughness_is_height = table.unit("roughness").upper() not in ("", "C")
        if table.has("c"):
            return HeadlossFormula.HAZEN_WILLIAMS
        if table.has("e") or roughness_is_height:
            return HeadlossFormula.DARCY_WEISBACH
        if table.has("manning"):
            return HeadlossFormula.CHEZY_MANNING
    return None


def has_several_roughnesses(table: Table) -> bool:
    columns = [meaning for meaning in ROUGHNESS_MEANINGS.values() if table.has(meaning)]
    return len(columns) > 1


def refuse_doubtful_diameters(table: Table, display: units.Display, log: Log) -> None:
    """Diameters with no unit are read in the display's, unless their size suggests the other system's."""
    if not table.has("diameter") or table.unit("diameter"):
        return
    trial_log = Log()
    sample = islice(table.records(trial_log), _DIAMETERS_SAMPLED)
    diameters = [record.number("diameter") or 0 for record in sample]
    if trial_log.error_count:  # the cells name their own units, or will be reported when the pipes are read
        return
    largest = max(diameters, default=_SMALLEST_MAIN_MM)
    likely_system = UnitSystem.US if largest < _SMALLEST_MAIN_MM else UnitSystem.SI
    if likely_system != display.system:
        message = 'the diameters have no unit, and could be in several. Head them "Diameter (mm)" or "Diameter (in)".'
        log.error("no_unit", message, place=table.place)
