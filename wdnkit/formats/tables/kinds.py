"""Tells what a table holds by its title or its columns."""

from __future__ import annotations

import re

from wdnkit.formats.tables.table import Table

# The first pattern that fits wins.
_WORDS = {
    "isolation_valves": r"isolation.?valve",
    "pump_curves": r"pump.?(curve|definition)",
    "hydrants": r"hydrant",
    "PRV": r"\bprvs?\b|pressure.reducing",
    "PSV": r"\bpsvs?\b|pressure.sustaining",
    "PBV": r"\bpbvs?\b|pressure.break",
    "FCV": r"\bfcvs?\b|flow.control",
    "TCV": r"\btcvs?\b|throttle",
    "GPV": r"\bgpvs?\b|general.purpose",
    "PCV": r"\bpcvs?\b",
    "pumps": r"\bpumps?\b",
    "valves": r"\bvalves?\b",
    "tanks": r"\btanks?\b|\btower\b",
    "reservoirs": r"reservoir|\bsources?\b",
    "pipes": r"\bpipes?\b|\bmains?\b|\blinks?\b",
    "junctions": r"junction|\bnodes?\b",
}


def kind_named(text: str) -> str:
    """The kind of element that a title or a type cell names, if any."""
    folded = text.casefold().replace("_", " ")
    return next((kind for kind, pattern in _WORDS.items() if re.search(pattern, folded)), "")


def kind_of(table: Table, others: list[Table]) -> str:
    """Empty for a table that is no part of a model."""
    flex = re.search(r"FlexTable:?\s*(.*?)(?:\(|Current Time|$)", table.title)
    if flex and kind_named(flex.group(1)) and not re.search("fire flow|demand", flex.group(1), re.IGNORECASE):
        return kind_named(flex.group(1))
    kind = _by_columns(table)
    named = kind_named(table.title) or kind_named(table.name)
    if kind == "valves" and named.isupper():
        return named
    if kind == "junctions" and named in ("hydrants", "reservoirs") and not table.has("kind", "hydrant"):
        return named if named == "hydrants" or not table.has("demand") else kind
    if kind == "junctions" and not named and not table.has("demand", "pressure", "kind"):
        # A bare list of elevations beside a full junction table can only be the sources.
        return "reservoirs" if any(other.has("demand") and other.has("elevation") for other in others) else kind
    return kind


def _by_columns(table: Table) -> str:
    has = table.has
    lengths = has("length", "scaled_length", "own_length")
    tests = {
        "settings": has("section") and has("text"),
        "patterns": has("pattern") and has("multiplier"),
        "pipes": has("from") and has("to") and lengths,
        "pump_curves": has("flow") and has("head") and not has("elevation", "from", "suction", "velocity"),
        "valves": has("setting", "pressure_setting", "grade_setting", "flow_setting", "valve_type"),
        "pumps": has("curve", "power", "suction", "design_flow"),
        "links": has("from") and has("to"),
        "isolation_valves": (has("pipe") and has("operable", "node", "label") and not has("flow")) or has("operable"),
        "vertices": has("pipe") and has("x") and has("y"),
        "hydrants": has("hydrant_status"),
        "tanks": has("max_level", "max_level_elevation") and not has("kind", "demand"),
        "reservoirs": has("outflow") or (has("head") and not has("elevation", "demand", "pressure")),
        "demands": has("demand") and not has("elevation", "x", "lon", "kind", "head"),
        "junctions": has("elevation", "demand"),
    }
    return next((kind for kind, fits in tests.items() if fits), "").replace("links", "pipes")
