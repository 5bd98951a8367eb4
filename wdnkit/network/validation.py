"""Mistakes that leave a network with no meaning. Doubts about a valid one are in `checks`."""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus
from wdnkit.hydraulics.pumps import pump_curve_fault
from wdnkit.network.arrays import array_of, is_among
from wdnkit.network.curve_order import x_values_rise
from wdnkit.network.faults import Faults, RowFinder
from wdnkit.network.log import Log
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, TABLES, Column, Sign
from wdnkit.network.settings import Curve
from wdnkit.network.valve_validation import check_valve_positions, check_valve_settings
from wdnkit.units import LARGEST_NUMBER, Display

# A cap on nodes and links together, so that a huge input is refused before it uses up the memory.
MOST_ELEMENTS = 2_000_000
# A volume curve may fall short of a tank's levels by the round-off of a unit conversion.
_LEVEL_TOLERANCE_M = 1e-9

_STATUSES = {
    "pipes": (LinkStatus.OPEN.value, LinkStatus.CLOSED.value),
    "pumps": (LinkStatus.OPEN.value, LinkStatus.CLOSED.value),
    "valves": (LinkStatus.ACTIVE.value, LinkStatus.OPEN.value, LinkStatus.CLOSED.value),
}
# The table and the column of everything that can name a pattern, or a curve.
_PATTERN_COLUMNS = (("demands", "pattern"), ("reservoirs", "pattern"), ("pumps", "pattern"), ("pumps", "price_pattern"))
_CURVE_COLUMNS = (("pumps", "curve"), ("pumps", "efficiency_curve"), ("valves", "curve"), ("tanks", "volume_curve"))


def ensure_valid(network: Network) -> Network:
    """Refuses a network whose tables were edited into something without meaning."""
    log = Log()
    validate(network, log, row_of=lambda table, label: {})
    log.stop_on_errors()
    return network


def refuse_too_many(elements: int, log: Log) -> None:
    if elements > MOST_ELEMENTS:
        log.error("too_large", f"the model has more than {MOST_ELEMENTS:,} nodes and links. Split it into zones.")
        log.stop_on_errors()


def validate(network: Network, log: Log, row_of: RowFinder) -> None:
    """Logs every mistake in the network."""
    refuse_too_many(len(network.node_ids) + len(network.link_ids), log)
    faults = Faults(network, log, row_of)
    _check_time_steps(network, log)
    _check_essentials(network, log)
    _check_numbers(network, faults)
    for table in LINK_TABLES:
        _check_link_ends(network, table, faults)
        _check_link_statuses(network, table, faults)
    _check_references(network, faults)
    _check_isolation_valves(network, faults)
    _check_patterns(network, log)
    _check_pump_curves(network, faults)
    _check_other_curves(network, faults)
    _check_tank_levels(network, faults)
    check_valve_settings(network, faults)
    check_valve_positions(network, faults)


def _check_time_steps(network: Network, log: Log) -> None:
    times = network.times
    steps_s = (times.hydraulic_step_s, times.pattern_step_s, times.report_step_s)
    are_usable = min(steps_s) >= 1
    if not are_usable:
        log.error("bad_value", "the hydraulic, pattern and report time steps must each be a second or more.")


def _check_essentials(network: Network, log: Log) -> None:
    if network.node_ids.empty:
        log.error("empty_model", "the model has no nodes. It needs junctions, pipes and a source.")
    elif network.reservoirs.empty and network.tanks.empty:
        message = "the model has no source, so no head is known. Add a reservoir or a tank with its water level."
        log.error("no_source", message)
    elif network.link_ids.empty:
        log.error("empty_model", "the model has no pipes, pumps or valves. Join its nodes.")


def _check_numbers(network: Network, faults: Faults) -> None:
    for table, columns in TABLES.items():
        if len(network.table(table)) == 0:
            continue
        for column in columns:
            if isinstance(column.default, float):
                _check_number_column(network, table, column, faults)


def _check_number_column(network: Network, table: str, column: Column, faults: Faults) -> None:
    frame = network.table(table)
    values = array_of(frame, column.name, float)
    is_bad = np.abs(values) > LARGEST_NUMBER
    may_be_blank = np.isnan(column.default) and not column.required
    if not may_be_blank:
        is_bad |= np.isnan(values)
    if column.sign is Sign.POSITIVE:
        is_bad |= values <= 0
    elif column.sign is Sign.NOT_NEGATIVE:
        is_bad |= values < 0
    if not is_bad.any():
        return
    for label, value in zip(frame.index[is_bad], values[is_bad]):
        if column.name not in faults.unread_columns(table, label):
            faults.add(table, label, _bad_number_text(column, value, network.display()), code="bad_value")


def _bad_number_text(column: Column, value: float, display: Display) -> str:
    if np.isnan(value):
        return f"has no {column.words}. Give it one."
    article = "an" if column.words.startswith(tuple("aeiou")) else "a"
    if abs(value) > LARGEST_NUMBER:
        return f"has {article} {column.words} too large to be meant."
    if value == 0:
        amount = "zero"
    elif column.kind:
        amount = display.text(value, column.kind, digits=6)
    else:
        amount = f"{value:g}"
    allowed = "above zero" if column.sign is Sign.POSITIVE else "zero or more"
    return f"has {article} {column.words} of {amount}. It must be {allowed}."


def _check_link_ends(network: Network, table: str, faults: Faults) -> None:
    links = network.table(table)
    nodes = network.node_ids
    for side, verb in (("from", "starts"), ("to", "ends")):
        is_unknown = ~is_among(array_of(links, side), nodes.tolist())
        for label, node in _cells(links, side, is_unknown):
            suggestion = faults.log.suggest(str(node), nodes)
            if node:
                faults.add(table, label, f'{verb} at "{node}", which is not a node.{suggestion}', code="unknown_node")
            else:
                faults.add(table, label, f"has no {side}-node. Name one.", code="unknown_node")
    has_same_ends = _are_equal(array_of(links, "from"), array_of(links, "to"))
    for label, node in _cells(links, "to", has_same_ends):
        faults.add(table, label, f"starts and ends at {node}. Correct one end, or remove it.", code="same_ends")


def _are_equal(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Which links name the same node twice. A blank names none."""
    is_named = pd.notna(starts) & pd.notna(ends)
    are_equal = np.zeros(len(starts), dtype=bool)
    are_equal[is_named] = (starts[is_named] == ends[is_named]) & (ends[is_named] != "")
    return are_equal


def _cells(frame: pd.DataFrame, column: str, rows: np.ndarray) -> list[tuple[Any, Any]]:
    """The label and the value of each of these rows. Nearly always there is none, and then pandas is spared."""
    if not rows.any():
        return []
    return list(frame[column][rows].items())


def _check_link_statuses(network: Network, table: str, faults: Faults) -> None:
    links = network.table(table)
    allowed = _STATUSES[table]
    is_allowed = is_among(array_of(links, "status"), allowed)
    for label, status in _cells(links, "status", ~is_allowed):
        faults.add(table, label, f'has the status "{status}". Use {" or ".join(allowed)}.', code="bad_value")


def _check_references(network: Network, faults: Faults) -> None:
    """Whatever one element names must be in the model."""

    def check(table: str, column: str, *, known: Collection[str], noun: str, may_be_blank: bool) -> None:
        frame = network.table(table)
        if frame.empty:
            return
        allowed = [*known, ""] if may_be_blank else known
        is_allowed = is_among(array_of(frame, column), allowed)
        for label, name in _cells(frame, column, ~is_allowed):
            suggestion = faults.log.suggest(str(name), known)
            text = f'names the {noun} "{name}", which the model lacks.{suggestion}'
            faults.add(table, label, text, code=f"unknown_{noun}")

    check("demands", "node", known=network.junctions.index.tolist(), noun="junction", may_be_blank=False)
    check("isolation_valves", "pipe", known=network.link_ids.tolist(), noun="pipe", may_be_blank=False)
    for table, column in _PATTERN_COLUMNS:
        check(table, column, known=list(network.patterns), noun="pattern", may_be_blank=True)
    for table, column in _CURVE_COLUMNS:
        check(table, column, known=list(network.curves), noun="curve", may_be_blank=True)


def _check_isolation_valves(network: Network, faults: Faults) -> None:
    valves = network.isolation_valves
    if valves.empty:
        return
    ends = zip(network.link_column("from"), network.link_column("to"))
    ends_of_link = dict(zip(network.link_ids, ends))
    for label, pipe, node in zip(valves.index, valves["pipe"], valves.node):
        if node and pipe in ends_of_link and node not in ends_of_link[pipe]:
            faults.add("isolation_valves", label, f"stands at {node}, which is no end of {pipe}.", code="unknown_node")


def _check_patterns(network: Network, log: Log) -> None:
    for name, multipliers in network.patterns.items():
        if not multipliers or not np.isfinite(multipliers).all():
            log.error("bad_value", f"pattern {name} needs multipliers, each a finite number.", name)
    users = {f"the source at {node}": source.pattern for node, source in network.quality_sources.items()}
    users["the price of energy"] = network.energy.price_pattern
    for user, name in users.items():
        if name and name not in network.patterns:
            log.error("unknown_pattern", f'{user} names the pattern "{name}", which the model lacks. Add it.')


def _check_pump_curves(network: Network, faults: Faults) -> None:
    pumps = network.pumps
    for label, curve, power_kw in zip(pumps.index, array_of(pumps, "curve"), array_of(pumps, "power_kw")):
        has_neither = not curve and np.isnan(power_kw)
        if has_neither and not faults.unread_columns("pumps", label):
            faults.add("pumps", label, "has no pump curve and no power. Give it one of them.", code="no_pump_curve")
        elif curve in network.curves:
            reason = pump_curve_fault(network.curves[curve].points)
            if reason:
                faults.add("pumps", label, f"cannot use curve {curve}: {reason}.", code="bad_pump_curve")


def _check_other_curves(network: Network, faults: Faults) -> None:
    volume_curves = set(array_of(network.tanks, "volume_curve"))
    used = {*array_of(network.pumps, "efficiency_curve"), *array_of(network.valves, "curve"), *volume_curves}
    for name, curve in network.curves.items():
        if name in used and not x_values_rise(curve):
            faults.add("curves", name, "needs x values that rise from point to point. Sort them.", code="bad_curve")
        elif name in volume_curves and any(higher < lower for (_, lower), (_, higher) in pairwise(curve.points)):
            faults.add("curves", name, "has less volume at a higher level. Correct its volumes.", code="bad_curve")


def _check_tank_levels(network: Network, faults: Faults) -> None:
    display = network.display()
    tanks = network.tanks
    columns = [array_of(tanks, name).tolist() for name in ("level_m", "min_level_m", "max_level_m", "volume_curve")]
    for label, level_m, min_level_m, max_level_m, volume_curve in zip(tanks.index, *columns):
        if level_m < min_level_m or level_m > max_level_m:
            level = display.text(level_m, "length", digits=5)
            minimum = display.text(min_level_m, "length", digits=5)
            maximum = display.text(max_level_m, "length", digits=5)
            text = (
                f"starts at a level of {level}, outside its minimum of {minimum} and maximum of {maximum}. "
                "Correct one of them."
            )
            faults.add("tanks", label, text, code="tank_levels")
        curve = network.curves.get(volume_curve)
        if curve is not None and _falls_short(curve, min_level_m, max_level_m):
            text = f"has levels beyond the ends of its volume curve {volume_curve}. Extend the curve."
            faults.add("tanks", label, text, code="tank_levels")


def _falls_short(volume_curve: Curve, min_level_m: float, max_level_m: float) -> bool:
    levels = [level for level, _ in volume_curve.points]
    if len(levels) < 2:
        return True
    return levels[0] > min_level_m + _LEVEL_TOLERANCE_M or levels[-1] < max_level_m - _LEVEL_TOLERANCE_M
