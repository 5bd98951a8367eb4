"""Tells what a table holds by its title or its columns."""

from __future__ import annotations

import re

from wdnkit.choices import Choice, ValveType
from wdnkit.formats.tables.table import Table


class TableKind(Choice):
    """What a table holds. WaterCAD has a table for each type of valve; `VALVES` may mix them."""

    JUNCTIONS = "junctions"
    HYDRANTS = "hydrants"
    RESERVOIRS = "reservoirs"
    TANKS = "tanks"
    PIPES = "pipes"
    PUMPS = "pumps"
    VALVES = "valves"
    PRV = "PRV"
    PSV = "PSV"
    PBV = "PBV"
    FCV = "FCV"
    TCV = "TCV"
    GPV = "GPV"
    PCV = "PCV"
    ISOLATION_VALVES = "isolation_valves"
    DEMANDS = "demands"
    PUMP_CURVES = "pump_curves"
    PATTERNS = "patterns"
    VERTICES = "vertices"
    SETTINGS = "settings"


TablesByKind = dict[TableKind, list[Table]]

NODE_KINDS = (TableKind.JUNCTIONS, TableKind.HYDRANTS, TableKind.RESERVOIRS, TableKind.TANKS)
VALVE_TYPE_OF_KIND = {TableKind(valve_type.value): valve_type for valve_type in ValveType}

# The first pattern that fits wins, so "isolation valve" and "pump curve" come before "valve" and "pump".
_NAME_PATTERNS = {
    TableKind.ISOLATION_VALVES: re.compile(r"isolation.?valve"),
    TableKind.PUMP_CURVES: re.compile(r"pump.?(curve|definition)"),
    TableKind.HYDRANTS: re.compile(r"hydrant"),
    TableKind.PRV: re.compile(r"\bprvs?\b|pressure.reducing"),
    TableKind.PSV: re.compile(r"\bpsvs?\b|pressure.sustaining"),
    TableKind.PBV: re.compile(r"\bpbvs?\b|pressure.break"),
    TableKind.FCV: re.compile(r"\bfcvs?\b|flow.control"),
    TableKind.TCV: re.compile(r"\btcvs?\b|throttle"),
    TableKind.GPV: re.compile(r"\bgpvs?\b|general.purpose"),
    TableKind.PCV: re.compile(r"\bpcvs?\b"),
    TableKind.PUMPS: re.compile(r"\bpumps?\b"),
    TableKind.VALVES: re.compile(r"\bvalves?\b"),
    TableKind.TANKS: re.compile(r"\btanks?\b|\btower\b"),
    TableKind.RESERVOIRS: re.compile(r"reservoir|\bsources?\b"),
    TableKind.PIPES: re.compile(r"\bpipes?\b|\bmains?\b|\blinks?\b"),
    TableKind.JUNCTIONS: re.compile(r"junction|\bnodes?\b"),
}
_FLEXTABLE_TITLE = re.compile(r"FlexTable:?\s*(?P<name>.*?)(?:\(|Current Time|$)")
# These FlexTables are named after nodes, as in "Fire Flow Node Table", but do not define them.
_REPORT_ON_NODES = re.compile("fire flow|demand", re.IGNORECASE)


def kind_named(text: str) -> TableKind | None:
    """The kind of element that a title or a type cell names, if any."""
    folded = text.casefold().replace("_", " ")
    for kind, pattern in _NAME_PATTERNS.items():
        if pattern.search(folded):
            return kind
    return None


def kind_of(table: Table, all_tables: list[Table]) -> TableKind | None:
    """None for a table that is no part of a model."""
    flextable_kind = _kind_by_flextable_title(table.title)
    if flextable_kind:
        return flextable_kind

    kind = _kind_by_columns(table)
    named = kind_named(table.title) or kind_named(table.name)
    if kind is TableKind.VALVES and named in VALVE_TYPE_OF_KIND:
        return named
    if kind is TableKind.JUNCTIONS:
        return _kind_of_node_list(table, named, all_tables)
    return kind


def _kind_by_flextable_title(title: str) -> TableKind | None:
    flextable = _FLEXTABLE_TITLE.search(title)
    if not flextable or _REPORT_ON_NODES.search(flextable["name"]):
        return None
    return kind_named(flextable["name"])


def _kind_by_columns(table: Table) -> TableKind | None:
    """The order matters: each test counts on those above it having failed."""
    has_ends = table.has("from") and table.has("to")
    if table.has("section") and table.has("text"):
        return TableKind.SETTINGS
    if table.has("pattern") and table.has("multiplier"):
        return TableKind.PATTERNS
    if has_ends and table.has("length", "scaled_length", "own_length"):
        return TableKind.PIPES
    if table.has("flow") and table.has("head") and not table.has("elevation", "from", "suction", "velocity"):
        return TableKind.PUMP_CURVES
    if table.has("kind") and table.has("demand") and not has_ends:  # nodes of all kinds, perhaps valves among them
        return TableKind.JUNCTIONS
    if table.has("setting", "pressure_setting", "grade_setting", "flow_setting", "valve_type"):
        return TableKind.VALVES
    if table.has("curve", "power", "suction", "design_flow"):
        return TableKind.PUMPS
    if has_ends:
        return TableKind.PIPES
    if table.has("operable"):
        return TableKind.ISOLATION_VALVES
    if table.has("pipe") and table.has("node", "label") and not table.has("flow"):
        return TableKind.ISOLATION_VALVES
    if table.has("pipe") and table.has("x") and table.has("y"):
        return TableKind.VERTICES
    return _node_kind_by_columns(table)


def _node_kind_by_columns(table: Table) -> TableKind | None:
    if table.has("hydrant_status"):
        return TableKind.HYDRANTS
    if table.has("max_level", "max_level_elevation") and not table.has("kind", "demand"):
        return TableKind.TANKS
    if table.has("outflow"):
        return TableKind.RESERVOIRS
    if table.has("head") and not table.has("elevation", "demand", "pressure"):
        return TableKind.RESERVOIRS
    if table.has("demand") and not table.has("elevation", "x", "lon", "kind", "head"):
        return TableKind.DEMANDS
    if table.has("elevation", "demand"):
        return TableKind.JUNCTIONS
    return None


def _kind_of_node_list(table: Table, named: TableKind | None, all_tables: list[Table]) -> TableKind:
    """Hydrants and reservoirs can have the same columns as junctions, so the table's name decides."""
    rows_name_their_kind = table.has("kind", "hydrant")
    if named is TableKind.HYDRANTS and not rows_name_their_kind:
        return TableKind.HYDRANTS
    if named is TableKind.RESERVOIRS and not rows_name_their_kind and not table.has("demand"):
        return TableKind.RESERVOIRS

    # A bare list of elevations next to a full junction table can only be the sources.
    is_bare_list = named is None and not table.has("demand", "pressure", "kind")
    if is_bare_list and any(other.has("demand") and other.has("elevation") for other in all_tables):
        return TableKind.RESERVOIRS
    return TableKind.JUNCTIONS
