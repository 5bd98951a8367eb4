"""Reads nodes, links, and the patterns, curves, demands and statuses that belong to them."""

from __future__ import annotations

import re
from dataclasses import replace

from wdnkit.formats.inp.reading import BadLine, Reading, keyword, need
from wdnkit.network.draft import Row
from wdnkit.network.schema import CURVE_AXES, VALVE_SETTINGS
from wdnkit.network.settings import Curve

_PIPE_STATUSES: dict[str, Row] = {"OPEN": {}, "CLOSED": {"status": "closed"}, "CV": {"check_valve": True}}
_CURVE_KINDS = {"PUMP": "pump", "EFFIC": "efficiency", "VOLUME": "volume", "HEADLOSS": "headloss", "VALVE": "valve"}
_COLUMN_HEADS = re.compile(r"ID\s+(Multipliers|X-Value.*)|[-=.\s]*", re.IGNORECASE)
_SMOOTH_MM = 1e-6


def read_patterns(reading: Reading) -> None:
    draft, heading = reading.draft, [""]

    def pattern(reading: Reading, tokens: list[str], comment: str) -> None:
        if tokens:
            if tokens[0] not in draft.patterns and heading[0]:
                draft.pattern_descriptions[tokens[0]] = heading[0]
            if len(tokens) > 40:
                message = f"all {len(tokens) - 1} multipliers of pattern {tokens[0]} on this line were read."
                reading.log.warn("long_line", f"{message} EPANET reads only 39, so its own results will differ.")
            values = draft.patterns.setdefault(tokens[0], [])
            values += [reading.number(token, f"pattern {tokens[0]}: the multiplier") for token in tokens[1:]]
        heading[0] = "" if tokens or _COLUMN_HEADS.fullmatch(comment) else comment

    reading.each("PATTERNS", pattern)
    for values in draft.patterns.values():
        values[:] = values or [1.0]
    reading.log.at_line(None)
    default = draft.options.default_pattern
    if default not in draft.patterns:
        if default != "1":
            reading.log.info("stale_reference", f'the default pattern "{default}" does not exist, so none applies.')
        draft.options = replace(draft.options, default_pattern="")


def read_curves(reading: Reading) -> None:
    """Each curve takes the units of the kind that the file gives it, until `use_curve` knows better."""
    draft, heading = reading.draft, [""]

    def point(reading: Reading, tokens: list[str], comment: str) -> None:
        above, heading[0] = heading[0], "" if tokens or _COLUMN_HEADS.fullmatch(comment) else comment
        if not tokens:
            return
        need(tokens, 3, "label, x, y")
        if tokens[0] not in draft.curves:
            word, colon, rest = above.partition(":")
            named = (tokens[3] if tokens[3:] else word if colon else "").upper()
            kind = next((kind for prefix, kind in _CURVE_KINDS.items() if named.startswith(prefix)), "generic")
            draft.add_curve(tokens[0], Curve(kind, (), rest.strip() if colon and word.isupper() else above))
        x, y = (reading.number(token, f"curve {tokens[0]}: the value") for token in tokens[1:3])
        reading.curve_points.setdefault(tokens[0], []).append((x, y))

    reading.each("CURVES", point)
    for name, points in reading.curve_points.items():
        draft.curves[name] = _in_table_units(reading, points, draft.curves[name].kind, draft.curves[name].description)


def _in_table_units(reading: Reading, points: list[tuple[float, float]], kind: str, description: str = "") -> Curve:
    x_size, y_size = map(reading.units.size, CURVE_AXES[kind])
    return Curve(kind, tuple((x * x_size, y * y_size) for x, y in points), description)


def use_curve(reading: Reading, token: str, kind: str) -> str:
    """The label of the curve in the units of this use. A curve with two uses becomes two curves."""
    draft = reading.draft
    name = reading.label(token, draft.curves)
    if name not in reading.curve_points:
        return name
    if (name, kind) not in reading.curve_uses:
        curve = _in_table_units(reading, reading.curve_points[name], kind, draft.curves[name].description)
        if name in reading.curve_uses.values():
            reading.curve_uses[name, kind] = draft.add_curve(f"{name}_{kind}", curve)
        else:
            reading.curve_uses[name, kind], draft.curves[name] = name, curve
    return reading.curve_uses[name, kind]


def read_junctions(reading: Reading) -> None:
    draft, length, flow = reading.draft, reading.units.size("length"), reading.units.size("flow")
    for tokens, comment in reading.lines("JUNCTIONS"):
        label, element = tokens[0], f"junction {tokens[0]}"
        row = draft.add("junctions", label, {"description": comment} if comment else {})
        if len(tokens) > 1:
            reading.field(row, "elevation_m", tokens[1], length, element)
        else:
            reading.log.warn("no_elevation", f"{element} has no elevation, so it is at zero.", label)
        if len(tokens) > 2:
            reading.field(row, "demand", tokens[2], flow, element)
            if len(tokens) > 3:
                row["demand_pattern"] = reading.pattern(tokens[3])


def read_demands(reading: Reading) -> None:
    """[DEMANDS] replaces the demand on a junction's own line."""
    draft, flow = reading.draft, reading.units.size("flow")
    default = draft.options.default_pattern
    replaced = set()

    def demand(reading: Reading, tokens: list[str], comment: str) -> None:
        need(tokens, 2, "junction, demand and, if it has one, pattern")
        base = reading.number(tokens[1], f"the demand at {tokens[0]}")
        if tokens[0].upper().startswith("MULT") and tokens[0] not in draft.nodes:
            draft.options = replace(draft.options, demand_multiplier=base)
            reading.log.info("old_option", "MULTIPLY was read as the option DEMAND MULTIPLIER.")
            return
        label, row = reading.node(tokens[0])
        if row["table"] != "junctions":
            reading.log.warn(
                "unused_demand", f"{label} is not a junction, so its demand is left out, as in EPANET.", label
            )
            return
        if label not in replaced and row.get("demand", 0) not in (0, base * flow):
            reading.log.info(
                "demand_replaced", f"[DEMANDS] replaces the demand on the line of junction {label}.", label
            )
        replaced.add(label)
        draft.add_demand(label, base * flow, reading.pattern(tokens[2]) if tokens[2:] else default, comment)

    reading.each("DEMANDS", demand)
    for label, row in draft.rows["junctions"].items():
        base = row.get("demand", 0)
        if label not in replaced and base == base and (base or "demand_pattern" in row):
            reading.log.place = row["place"]
            draft.add_demand(label, base, row.get("demand_pattern", default))


def storage(reading: Reading, tokens: list[str], comment: str) -> None:
    """A line of [RESERVOIRS] or [TANKS]. EPANET tells the two apart by the number of values."""
    label, length = tokens[0], reading.units.size("length")
    row: Row = {"description": comment}
    if len(tokens) <= 3:
        reading.draft.add("reservoirs", label, row)
        if tokens[1:]:
            reading.field(row, "head_m", tokens[1], length, f"reservoir {label}")
        row["pattern"] = reading.pattern(tokens[2]) if tokens[2:] else ""
        return
    for column, token in zip(("elevation_m", "level_m", "min_level_m", "max_level_m", "diameter_m"), tokens[1:]):
        reading.field(row, column, token, length, f"tank {label}")
    if row.get("diameter_m") == 0:
        reading.log.warn(
            "tank_without_area", f"tank {label} has no diameter, so it holds its level like a reservoir.", label
        )
        reading.draft.add("reservoirs", label, row | {"head_m": row["elevation_m"] + row["level_m"]})
        return
    reading.draft.add("tanks", label, row)
    if tokens[6:]:
        reading.field(row, "min_volume_m3", tokens[6], reading.units.size("volume"), f"tank {label}")
    if tokens[7:] and tokens[7] != "*":
        row["volume_curve"] = use_curve(reading, tokens[7], "volume")
    if tokens[8:]:
        row["overflow"] = keyword(tokens[8], {"YES": True, "NO": False}, "a choice for overflow")


def _link(reading: Reading, table: str, tokens: list[str], comment: str) -> Row:
    nodes = reading.draft.nodes
    start, end = (*tokens[1:3], "", "")[:2]
    if start not in nodes or end not in nodes:
        start, end = reading.label(start, nodes), reading.label(end, nodes)
    return reading.draft.add(table, tokens[0], {"from": start, "to": end, "description": comment})


def read_pipes(reading: Reading) -> None:
    size = reading.units.size
    darcy = reading.draft.options.headloss == "D-W"
    columns = (
        ("length_m", size("length")),
        ("diameter_mm", size("diameter")),
        ("roughness", size("roughness" * darcy)),
    )

    def pipe(reading: Reading, tokens: list[str], comment: str) -> None:
        row, element = _link(reading, "pipes", tokens, comment), f"pipe {tokens[0]}"
        for (column, unit), token in zip(columns, tokens[3:6]):
            reading.field(row, column, token, unit, element)
        if darcy and row.get("roughness") == 0:
            row["roughness"] = _SMOOTH_MM
            reading.log.info("smooth_pipe", f"{element} has no roughness, and was read as smooth.", tokens[0])
        if len(tokens) > 6:
            only_status = tokens[6][:1].isalpha()
            if not only_status and tokens[6] != "0":
                reading.field(row, "minor_loss", tokens[6], 1.0, element)
            if only_status or len(tokens) > 7:
                row.update(keyword(tokens[7 - only_status], _PIPE_STATUSES, f"a status for {element}"))

    reading.each("PIPES", pipe)


def pump(reading: Reading, tokens: list[str], comment: str) -> None:
    row, element = _link(reading, "pumps", tokens, comment), f"pump {tokens[0]}"
    rest, row["unread"] = tokens[3:], {"curve"}
    if len(rest) > 2 and len(rest) % 2 and rest[0].isalpha() and not rest[-1][:1].isalpha():
        reading.log.warn("unused_value", f'{element}: the last value, "{rest.pop()}", has no keyword and was left out.')
    if rest and not rest[0][:1].isalpha():
        _old_pump(reading, tokens[0], row, [reading.number(token, f"{element}: the value") for token in rest])
    elif len(rest) % 2:
        raise BadLine(f'{element}: "{rest[-1]}" lacks its keyword or its value. Write, for example, HEAD curve1.')
    else:
        names = {"HEAD": "curve", "POWER": "power_kw", "SPEED": "speed", "PATT": "pattern"}
        for word, value in zip(rest[::2], rest[1::2]):
            column = keyword(word, names, f"a keyword for {element}")
            if column == "curve":
                row[column] = use_curve(reading, value, "pump")
            elif column == "pattern":
                row[column] = reading.pattern(value)
            else:
                size = reading.units.size("power" if column == "power_kw" else "")
                row[column] = reading.number(value, f"{element}: the {word.lower()}") * size
    del row["unread"]
    if row.get("curve") and row.pop("power_kw", None) is not None:
        reading.log.warn("curve_and_power", f"{element} has a curve and a power. The curve applies.", tokens[0])
    if row.get("speed") == 0:
        row["status"] = "closed"


def _old_pump(reading: Reading, label: str, row: Row, values: list[float]) -> None:
    """EPANET 1 gave the power; or a head and a flow; or a shut-off head, two points and perhaps a maximum flow."""
    if len(values) == 1:
        row["power_kw"], meaning = values[0] * reading.units.size("power"), "its power"
    elif len(values) in (2, 5, 6):
        if len(values) == 2:
            points, meaning = [(values[1], values[0])], "its design head and flow"
        else:
            points = [(0.0, values[0]), (values[2], values[1]), (values[4], values[3])]
            meaning = "its shut-off head and two points of head and flow"
            meaning += "; the maximum flow is not used, as in EPANET 2.2" if values[5:] else ""
        row["curve"] = reading.draft.add_curve(f"{label}_curve", _in_table_units(reading, points, "pump"))
    else:
        raise BadLine(f"pump {label} has {len(values)} numbers, which is no known form. Use HEAD curve or POWER value.")
    reading.log.info("old_pump_line", f"pump {label} is in EPANET 1 form, and was read as {meaning}.", label)


def valve(reading: Reading, tokens: list[str], comment: str) -> None:
    row, element = _link(reading, "valves", tokens, comment), f"valve {tokens[0]}"
    row["unread"] = {"diameter_mm", "type"}
    need(tokens, 6, "label, start node, end node, diameter, type, setting")
    row["type"] = keyword(tokens[4], {name: name for name in VALVE_SETTINGS}, f"a type for {element}")
    del row["unread"]
    reading.field(row, "diameter_mm", tokens[3], reading.units.size("diameter"), element)
    if row["type"] == "GPV":
        row["curve"] = use_curve(reading, tokens[5], "headloss")
    else:
        reading.field(row, "setting", tokens[5], reading.setting_size(row), element)
    if tokens[6:]:
        reading.field(row, "minor_loss", tokens[6], 1.0, element)
    if tokens[7:] and row["type"] == "PCV":
        row["curve"] = use_curve(reading, tokens[7], "valve")


def status(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 2, "link, then OPEN, CLOSED or a setting")
    rows = [reading.link(tokens[0])[1]] if len(tokens) == 2 else reading.span(tokens[0], tokens[1], reading.draft.links)
    if not rows:
        raise BadLine(f'no link lies in the range from "{tokens[0]}" to "{tokens[1]}". Write: link, then its status.')
    value = link_value(reading, tokens[-1], also_active=True)
    for row in rows:
        if row.get("check_valve"):
            if value == "closed" and len(tokens) == 2:
                raise BadLine(f"pipe {tokens[0]} is a check valve, whose status cannot be set. Make it a closed pipe.")
        elif isinstance(value, str):
            regulates = row["table"] == "valves" and (value == "active" or (value, row.get("type")) == ("open", "GPV"))
            row["status"] = "active" if regulates else "closed" if value == "closed" else "open"
            if row["table"] == "pumps" and value == "open":
                if row.get("speed", 1) != 1:
                    reading.log.warn(
                        "speed_reset", f"OPEN sets the speed of pump {tokens[0]} to 1, as in EPANET.", tokens[0]
                    )
                row["speed"] = 1.0
        elif value < 0:
            raise BadLine(f"the setting of {tokens[0]} is negative. Give zero or more.")
        elif row["table"] == "pumps":
            row.update(speed=value, status="open" if value else "closed")
        elif row["table"] == "valves" and row.get("type") != "GPV":
            row.update(setting=value * reading.setting_size(row), status="active")
        else:
            reading.log.warn("unused_status", f"a number is no status for {tokens[0]}, and was left out.", tokens[0])


def link_value(reading: Reading, token: str, *, also_active: bool) -> str | float:
    """A status word, or a number in the file's units."""
    if not token[:1].isalpha():
        return reading.number(token, "the setting")
    words = {"OPEN": "open", "CLOSE": "closed"} | ({"ACTIVE": "active"} if also_active else {})
    return str(keyword(token, words, "a status"))


def emitter(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 2, "junction, coefficient")
    label, row = reading.node(tokens[0])
    size = reading.units.emitter_size(reading.draft.options.emitter_exponent)
    reading.field(row, "emitter", tokens[1], size, f"junction {label}")


def leakage(reading: Reading, tokens: list[str], _: str) -> None:
    need(tokens, 3, "pipe, leak area, leak expansion")
    label, row = reading.link(tokens[0])
    for column, token in zip(("leak_area", "leak_expansion"), tokens[1:]):
        reading.field(row, column, token, 1 / reading.units.size("length"), f"pipe {label}")
