"""Reads [JUNCTIONS], [RESERVOIRS], [TANKS], [DEMANDS] and [EMITTERS]."""

from __future__ import annotations

import math
from dataclasses import replace

from wdnkit.formats.inp.context import Reading
from wdnkit.formats.inp.curve_sections import use_curve
from wdnkit.formats.inp.keywords import YES_OR_NO, meaning, need
from wdnkit.network.draft import Row

_MOST_RESERVOIR_TOKENS = 3  # label, head and pattern
_TANK_LENGTHS = ("elevation_m", "level_m", "min_level_m", "max_level_m", "diameter_m")


def read_junctions(reading: Reading) -> None:
    """Label, elevation, demand, pattern. The demand waits in the row for `read_demands`."""
    length_size = reading.units.size("length")
    flow_size = reading.units.size("flow")
    for tokens, comment in reading.lines("JUNCTIONS"):
        label = tokens[0]
        element = f"junction {label}"
        row = reading.draft.add("junctions", label, {})
        if comment:
            row["description"] = comment
        if len(tokens) > 1:
            reading.field(row, "elevation_m", tokens[1], size=length_size, element=element)
        else:
            reading.log.warn("no_elevation", f"{element} has no elevation, so it is at zero.", label)
        if len(tokens) > 2:
            reading.field(row, "demand", tokens[2], size=flow_size, element=element)
        if len(tokens) > 3:
            row["demand_pattern"] = reading.pattern(tokens[3])


def read_reservoirs_and_tanks(reading: Reading) -> None:
    reading.each("RESERVOIRS", _read_reservoir_or_tank)
    reading.each("TANKS", _read_reservoir_or_tank)


def _read_reservoir_or_tank(reading: Reading, tokens: list[str], comment: str) -> None:
    """EPANET tells the two apart by the number of values, whichever section they are in."""
    if len(tokens) <= _MOST_RESERVOIR_TOKENS:
        _read_reservoir(reading, tokens, comment)
    else:
        _read_tank(reading, tokens, comment)


def _read_reservoir(reading: Reading, tokens: list[str], comment: str) -> None:
    """Label, head, pattern."""
    label = tokens[0]
    row = reading.draft.add("reservoirs", label, {"description": comment})
    if len(tokens) > 1:
        reading.field(row, "head_m", tokens[1], size=reading.units.size("length"), element=f"reservoir {label}")
    row["pattern"] = reading.pattern(tokens[2]) if len(tokens) > 2 else ""


def _read_tank(reading: Reading, tokens: list[str], comment: str) -> None:
    """Label, the five lengths, least volume, volume curve, overflow."""
    label = tokens[0]
    element = f"tank {label}"
    row: Row = {"description": comment}
    for column, token in zip(_TANK_LENGTHS, tokens[1:]):
        reading.field(row, column, token, size=reading.units.size("length"), element=element)
    if row.get("diameter_m") == 0:
        message = f"{element} has no diameter, so it holds its level like a reservoir."
        reading.log.warn("tank_without_area", message, label)
        row["head_m"] = row["elevation_m"] + row["level_m"]
        reading.draft.add("reservoirs", label, row)
        return
    reading.draft.add("tanks", label, row)
    if len(tokens) > 6:
        reading.field(row, "min_volume_m3", tokens[6], size=reading.units.size("volume"), element=element)
    if len(tokens) > 7 and tokens[7] != "*":
        row["volume_curve"] = use_curve(reading, tokens[7], "volume")
    if len(tokens) > 8:
        row["overflow"] = meaning(tokens[8], YES_OR_NO, "a choice for overflow")


def read_demands(reading: Reading) -> None:
    """[DEMANDS] replaces the demand on a junction's own line."""
    demands = _DemandReader(reading)
    reading.each("DEMANDS", demands.read_line)
    demands.add_those_on_junction_lines()


class _DemandReader:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._flow_size = reading.units.size("flow")
        self._default_pattern = reading.draft.options.default_pattern
        self._listed: set[str] = set()  # the junctions that [DEMANDS] has named

    def read_line(self, reading: Reading, tokens: list[str], category: str) -> None:
        draft = reading.draft
        need(tokens, 2, "junction, demand and, if it has one, pattern")
        value = reading.number(tokens[1], f"the demand at {tokens[0]}")
        if tokens[0].upper().startswith("MULT") and tokens[0] not in draft.nodes:
            draft.options = replace(draft.options, demand_multiplier=value)
            reading.log.info("old_option", "MULTIPLY was read as the option DEMAND MULTIPLIER.")
            return
        label, row = reading.node(tokens[0])
        if row["table"] != "junctions":
            message = f"{label} is not a junction, so its demand is left out, as in EPANET."
            reading.log.warn("unused_demand", message, label)
            return
        base_lps = value * self._flow_size
        if label not in self._listed and row.get("demand", 0) not in (0, base_lps):
            message = f"[DEMANDS] replaces the demand on the line of junction {label}."
            reading.log.info("demand_replaced", message, label)
        self._listed.add(label)
        pattern = reading.pattern(tokens[2]) if len(tokens) > 2 else self._default_pattern
        draft.add_demand(label, base_lps, pattern, category)

    def add_those_on_junction_lines(self) -> None:
        draft = self._reading.draft
        for label, row in draft.rows["junctions"].items():
            base_lps = row.get("demand", 0)
            if label in self._listed or math.isnan(base_lps):
                continue
            if base_lps or "demand_pattern" in row:
                self._reading.log.place = row["place"]
                draft.add_demand(label, base_lps, row.get("demand_pattern", self._default_pattern))


def read_emitters(reading: Reading) -> None:
    reading.each("EMITTERS", _read_emitter)


def _read_emitter(reading: Reading, tokens: list[str], _comment: str) -> None:
    need(tokens, 2, "junction, coefficient")
    label, row = reading.node(tokens[0])
    if not reading.is_one_of("junctions", label, row, "emitter"):
        return
    size = reading.units.emitter_size(reading.draft.options.emitter_exponent)
    reading.field(row, "emitter", tokens[1], size=size, element=f"junction {label}")
