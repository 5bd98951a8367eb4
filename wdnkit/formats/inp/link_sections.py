"""Reads [PIPES], [PUMPS], [VALVES], [STATUS] and [LEAKAGE]."""

from __future__ import annotations

from collections.abc import Mapping

from wdnkit.choices import Choice, HeadlossFormula, LinkStatus, ValveType
from wdnkit.formats.inp.context import Reading, rows_in_range
from wdnkit.formats.inp.curve_sections import curve_in_table_units, use_curve
from wdnkit.formats.inp.keywords import ANY_STATUS, BadLine, is_word, keyword, meaning, need
from wdnkit.network.draft import Row

# What each word changes in a pipe's row.
_PIPE_STATUSES: dict[str, Row] = {
    "OPEN": {},
    "CLOSED": {"status": LinkStatus.CLOSED.value},
    "CV": {"check_valve": True},
}
_SMOOTH_MM = 1e-6  # stands for no roughness, since a roughness must be above zero


class _PumpKeyword(Choice):
    HEAD = "HEAD"
    POWER = "POWER"
    SPEED = "SPEED"
    PATTERN = "PATT"


def _add_link(reading: Reading, table: str, tokens: list[str], comment: str) -> Row:
    """Adds the row from label, start node and end node. A missing node is left for validation to report."""
    nodes = reading.draft.nodes
    start = tokens[1] if len(tokens) > 1 else ""
    end = tokens[2] if len(tokens) > 2 else ""
    if start not in nodes:
        start = reading.label(start, nodes)
    if end not in nodes:
        end = reading.label(end, nodes)
    return reading.draft.add(table, tokens[0], {"from": start, "to": end, "description": comment})


def read_pipes(reading: Reading) -> None:
    """Label, start node, end node, length, diameter, roughness, minor loss, status."""
    units = reading.units
    roughness_is_height = reading.draft.options.headloss == HeadlossFormula.DARCY_WEISBACH
    column_sizes = (
        ("length_m", units.size("length")),
        ("diameter_mm", units.size("diameter")),
        ("roughness", units.size("roughness") if roughness_is_height else 1.0),
    )

    def read_pipe(reading: Reading, tokens: list[str], comment: str) -> None:
        label = tokens[0]
        element = f"pipe {label}"
        row = _add_link(reading, "pipes", tokens, comment)
        for (column, size), token in zip(column_sizes, tokens[3:6]):
            reading.field(row, column, token, size=size, element=element)
        if roughness_is_height and row.get("roughness") == 0:
            row["roughness"] = _SMOOTH_MM
            reading.log.info("smooth_pipe", f"{element} has no roughness, and was read as smooth.", label)
        if len(tokens) > 6:
            _read_minor_loss_and_status(reading, row, tokens[6:], element)

    reading.each("PIPES", read_pipe)


def _read_minor_loss_and_status(reading: Reading, row: Row, tokens: list[str], element: str) -> None:
    """The end of a pipe's line, which may have either or both."""
    if is_word(tokens[0]):
        status = tokens[0]
        reading.leave_out(tokens[1:2])
    else:
        if tokens[0] != "0":  # nearly every pipe has the default, so this saves time
            reading.field(row, "minor_loss", tokens[0], element=element)
        if len(tokens) == 1:
            return
        status = tokens[1]
    row.update(meaning(status, _PIPE_STATUSES, f"a status for {element}"))


def read_pumps(reading: Reading) -> None:
    reading.each("PUMPS", _read_pump)


def _read_pump(reading: Reading, tokens: list[str], comment: str) -> None:
    """Label, start node, end node, and then pairs of keyword and value or, in EPANET 1, only numbers."""
    label = tokens[0]
    element = f"pump {label}"
    row = _add_link(reading, "pumps", tokens, comment)
    row["unread"] = {"curve"}  # if the line is given up on, validation need not miss the curve as well
    parameters = tokens[3:]
    if _ends_in_empty_pattern(parameters):
        parameters.pop()
        reading.log.info("stale_reference", f"{element}: PATTERN names no pattern, and was left out.", label)
    if _ends_in_stray_number(parameters):
        stray = parameters.pop()
        reading.log.warn("unused_value", f'{element}: the last value, "{stray}", has no keyword and was left out.')
    if parameters and not is_word(parameters[0]):
        values = [reading.number(token, f"{element}: the value") for token in parameters]
        _read_epanet_1_pump(reading, label, row, values)
    else:
        _read_pump_keywords(reading, row, parameters, element)
    del row["unread"]
    if row.get("curve") and "power_kw" in row:
        del row["power_kw"]
        reading.log.warn("curve_and_power", f"{element} has a curve and a power. The curve applies.", label)
    if row.get("speed") == 0:
        row["status"] = LinkStatus.CLOSED.value


def _ends_in_empty_pattern(parameters: list[str]) -> bool:
    is_one_over = len(parameters) % 2 == 1
    return is_one_over and parameters[-1].upper().startswith(_PumpKeyword.PATTERN)


def _ends_in_stray_number(parameters: list[str]) -> bool:
    """Whether a number is left over after one or more pairs, as in HEAD C1 1.0."""
    is_one_over = len(parameters) > 2 and len(parameters) % 2 == 1
    return is_one_over and parameters[0].isalpha() and not is_word(parameters[-1])


def _read_pump_keywords(reading: Reading, row: Row, parameters: list[str], element: str) -> None:
    if len(parameters) % 2 == 1:
        unpaired = parameters[-1]
        raise BadLine(f'{element}: "{unpaired}" lacks its keyword or its value. Write, for example, HEAD curve1.')
    for word, value in zip(parameters[::2], parameters[1::2]):
        what = f"{element}: the {word.lower()}"
        match keyword(word, _PumpKeyword, f"a keyword for {element}"):
            case _PumpKeyword.HEAD:
                row["curve"] = use_curve(reading, value, "pump")
            case _PumpKeyword.POWER:
                row["power_kw"] = reading.number(value, what) * reading.units.size("power")
            case _PumpKeyword.SPEED:
                row["speed"] = reading.number(value, what)
            case _PumpKeyword.PATTERN:
                row["pattern"] = reading.pattern(value)


def _read_epanet_1_pump(reading: Reading, label: str, row: Row, values: list[float]) -> None:
    points = []
    match values:
        case [power]:
            row["power_kw"] = power * reading.units.size("power")
            read_as = "its power"
        case [head, flow]:
            points = [(flow, head)]
            read_as = "its design head and flow"
        case [shut_off_head, head_1, flow_1, head_2, flow_2, *maximum_flow] if len(maximum_flow) <= 1:
            points = [(0.0, shut_off_head), (flow_1, head_1), (flow_2, head_2)]
            read_as = "its shut-off head and two points of head and flow"
            if maximum_flow:
                read_as += "; the maximum flow is not used, as in EPANET 2.2"
        case _:
            raise BadLine(
                f"pump {label} has {len(values)} numbers, which is no known form. Use HEAD curve or POWER value."
            )
    if points:
        row["curve"] = reading.draft.add_curve(f"{label}_curve", curve_in_table_units(reading, points, "pump"))
    reading.log.info("old_pump_line", f"pump {label} is in EPANET 1 form, and was read as {read_as}.", label)


def read_valves(reading: Reading) -> None:
    reading.each("VALVES", _read_valve)


def _read_valve(reading: Reading, tokens: list[str], comment: str) -> None:
    """Label, start node, end node, diameter, type, setting (for a GPV a curve), minor loss, and a PCV's curve."""
    element = f"valve {tokens[0]}"
    row = _add_link(reading, "valves", tokens, comment)
    row["unread"] = {"diameter_mm", "type"}  # if the line is given up on, validation need not miss these as well
    need(tokens, 6, "label, start node, end node, diameter, type, setting")
    valve_type = keyword(tokens[4], ValveType, f"a type for {element}")
    row["type"] = valve_type.value
    del row["unread"]
    reading.field(row, "diameter_mm", tokens[3], size=reading.units.size("diameter"), element=element)
    if valve_type is ValveType.GPV:
        row["curve"] = use_curve(reading, tokens[5], "headloss")
    else:
        reading.field(row, "setting", tokens[5], size=reading.setting_size(row), element=element)
    if len(tokens) > 6:
        reading.field(row, "minor_loss", tokens[6], element=element)
    if len(tokens) > 7 and valve_type is ValveType.PCV:
        row["curve"] = use_curve(reading, tokens[7], "valve")
    else:
        reading.leave_out(tokens[7:8])


def read_statuses(reading: Reading) -> None:
    reading.each("STATUS", _read_status)


def _read_status(reading: Reading, tokens: list[str], _comment: str) -> None:
    """A link, or the first and last of a range of links, and then a status or a setting."""
    need(tokens, 2, "link, then OPEN, CLOSED or a setting")
    label = tokens[0]
    names_one_link = len(tokens) == 2
    if names_one_link:
        _, row = reading.link(label)
        rows = [row]
    else:
        rows = rows_in_range(label, tokens[1], reading.draft.links)
    if not rows:
        raise BadLine(f'no link lies in the range from "{label}" to "{tokens[1]}". Write: link, then its status.')
    value = status_or_setting(reading, tokens[-1], ANY_STATUS)
    for row in rows:
        if row.get("check_valve"):
            if names_one_link and value is LinkStatus.CLOSED:
                raise BadLine(f"pipe {label} is a check valve, whose status cannot be set. Make it a closed pipe.")
            if value is not LinkStatus.OPEN:
                reading.log.warn("unused_status", f"{tokens[-1]} is no status for a check valve, and was left out.")
        elif isinstance(value, LinkStatus):
            _set_status(reading, label, row, value)
        else:
            _set_setting(reading, label, row, value)


def status_or_setting(reading: Reading, token: str, statuses: Mapping[str, LinkStatus]) -> LinkStatus | float:
    """One of the statuses, or a number in the file's units."""
    if is_word(token):
        return meaning(token, statuses, "a status")
    return reading.number(token, "the setting")


def _set_status(reading: Reading, label: str, row: Row, status: LinkStatus) -> None:
    if row["table"] == "pumps" and status is LinkStatus.OPEN:
        if row.get("speed", 1) != 1:
            reading.log.warn("speed_reset", f"OPEN sets the speed of pump {label} to 1, as in EPANET.", label)
        row["speed"] = 1.0
    if status is LinkStatus.ACTIVE and row.get("speed") == 0:
        reading.log.warn(
            "unused_status", f"pump {label} has a speed of 0, so ACTIVE does not start it. Use OPEN.", label
        )
        status = LinkStatus.CLOSED
    elif status is LinkStatus.ACTIVE and row["table"] != "valves":
        status = LinkStatus.OPEN  # only a valve regulates
    elif status is LinkStatus.OPEN and row.get("type") == ValveType.GPV:
        status = LinkStatus.ACTIVE  # an open GPV still follows its curve
    row["status"] = status.value


def _set_setting(reading: Reading, label: str, row: Row, setting: float) -> None:
    if setting < 0:
        raise BadLine(f"the setting of {label} is negative. Give zero or more.")
    if row["table"] == "pumps":
        row["speed"] = setting
        row["status"] = LinkStatus.OPEN.value if setting else LinkStatus.CLOSED.value
    elif row["table"] == "valves" and row.get("type") != ValveType.GPV:
        row["setting"] = setting * reading.setting_size(row)
        row["status"] = LinkStatus.ACTIVE.value
    else:
        reading.log.warn("unused_status", f"a number is no status for {label}, and was left out.", label)


def read_leakage(reading: Reading) -> None:
    reading.each("LEAKAGE", _read_leak)


def _read_leak(reading: Reading, tokens: list[str], _comment: str) -> None:
    need(tokens, 3, "pipe, leak area, leak expansion")
    label, row = reading.link(tokens[0])
    if not reading.is_one_of("pipes", label, row, "leakage"):
        return
    element = f"pipe {label}"
    per_length = 1 / reading.units.size("length")
    reading.field(row, "leak_area", tokens[1], size=per_length, element=element)
    reading.field(row, "leak_expansion", tokens[2], size=per_length, element=element)
