"""Mistakes that leave a network with no meaning. Doubts about a valid one are in `checks`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from wdnkit.hydraulics.pumps import pump_curve_fault
from wdnkit.network.log import Log
from wdnkit.network.model import Network
from wdnkit.network.schema import LINK_TABLES, NODE_TABLES, TABLES, VALVE_SETTINGS, Column, singular

MOST_ELEMENTS = 2_000_000
LARGEST_NUMBER = 1e15

# The row that an element was read from. Its "place" says where, and "unread" the columns already reported.
RowFinder = Callable[[str, Any], Mapping[str, Any]]
_STATUSES = {"pipes": ("open", "closed"), "pumps": ("open", "closed"), "valves": ("active", "open", "closed")}


def ensure_valid(network: Network) -> Network:
    """Refuses a network whose tables were edited into something without meaning."""
    log = Log()
    validate(network, log, lambda table, label: {})
    log.stop_on_errors()
    return network


def refuse_too_many(elements: int, log: Log) -> None:
    if elements > MOST_ELEMENTS:
        log.error("too_large", f"the model has more than {MOST_ELEMENTS:,} nodes and links. Split it into zones.")
        log.stop_on_errors()


def validate(network: Network, log: Log, row_of: RowFinder) -> None:
    refuse_too_many(len(network.node_ids) + len(network.link_ids), log)
    validator = _Validator(network, log, row_of)
    validator.whole()
    validator.numbers()
    validator.links()
    validator.references()
    validator.curves()
    validator.tanks()
    validator.valves()


class _Validator:
    def __init__(self, network: Network, log: Log, row_of: RowFinder) -> None:
        self.network, self.log, self.row_of = network, log, row_of

    def fault(self, code: str, table: str, label: Any, text: str) -> None:
        element = self.network.demands.node[label] if table == "demands" else label
        subject = f"the demand at {element}" if table == "demands" else f"{singular(table)} {label}"
        self.log.error(code, f"{subject} {text}", element, self.row_of(table, label).get("place"))

    def whole(self) -> None:
        network, times = self.network, self.network.times
        if not min(times.hydraulic_step_s, times.pattern_step_s, times.report_step_s) >= 1:
            self.log.error("bad_value", "the hydraulic, pattern and report time steps must each be a second or more.")
        if network.node_ids.empty:
            self.log.error("empty_model", "the model has no nodes. It needs junctions, pipes and a source.")
        elif network.reservoirs.empty and network.tanks.empty:
            message = "the model has no source, so no head is known. Add a reservoir or a tank with its water level."
            self.log.error("no_source", message)
        elif network.link_ids.empty:
            self.log.error("empty_model", "the model has no pipes, pumps or valves. Join its nodes.")

    def numbers(self) -> None:
        for table, columns in TABLES.items():
            frame = self.network.table(table)
            for column in columns if len(frame) else ():
                if not isinstance(column.default, float):
                    continue
                values = frame[column.name].to_numpy(dtype=float)
                bad = np.abs(values) > LARGEST_NUMBER
                if column.required or not np.isnan(column.default):
                    bad |= np.isnan(values)
                if column.sign != "any":
                    bad |= values <= 0 if column.sign == "positive" else values < 0
                for label, value in zip(frame.index[bad], values[bad]):
                    if column.name not in self.row_of(table, label).get("unread", ()):
                        self.fault("bad_value", table, label, self._complaint(column, value))

    def _complaint(self, column: Column, value: float) -> str:
        if np.isnan(value):
            return f"has no {column.words}. Give it one."
        shown = self.network.display().text(value, column.kind, 6) if column.kind else f"{value:g}"
        if abs(value) > LARGEST_NUMBER:
            return f"has a {column.words} too large to be meant."
        need = "above zero" if column.sign == "positive" else "zero or more"
        return f"has a {column.words} of {'zero' if value == 0 else shown}. It must be {need}."

    def links(self) -> None:
        nodes = self.network.labels(NODE_TABLES)
        for table in LINK_TABLES:
            frame = self.network.table(table)
            for side, verb in (("from", "starts"), ("to", "ends")):
                for label, node in frame[side][~frame[side].isin(nodes)].items():
                    text = f'{verb} at "{node}", which is not a node.{self.log.suggest(str(node), nodes)}'
                    self.fault("unknown_node", table, label, text if node else f"has no {side}-node. Name one.")
            for label, node in frame["to"][(frame["from"] == frame["to"]) & (frame["to"] != "")].items():
                self.fault("same_ends", table, label, f"starts and ends at {node}. Correct one end, or remove it.")
            for label, status in frame.status[~frame.status.isin(_STATUSES[table])].items():
                self.fault(
                    "bad_value", table, label, f'has the status "{status}". Use {" or ".join(_STATUSES[table])}.'
                )

    def _refer(self, table: str, column: str, known: Collection[str], what: str, *, needed: bool = False) -> None:
        names = self.network.table(table)[column]
        if len(names):
            for label, name in names[~names.isin(known) & ((names != "") | needed)].items():
                text = f'names the {what} "{name}", which the model lacks.{self.log.suggest(str(name), known)}'
                self.fault(f"unknown_{what}", table, label, text)

    def references(self) -> None:
        network = self.network
        patterns, curves = list(network.patterns), list(network.curves)
        self._refer("demands", "node", network.junctions.index, "junction", needed=True)
        self._refer("isolation_valves", "pipe", network.link_ids, "pipe", needed=True)
        for table, column in (("demands", "pattern"), ("reservoirs", "pattern"), ("pumps", "pattern")):
            self._refer(table, column, patterns, "pattern")
        self._refer("pumps", "price_pattern", patterns, "pattern")
        for table, column in (("pumps", "curve"), ("pumps", "efficiency_curve"), ("valves", "curve")):
            self._refer(table, column, curves, "curve")
        self._refer("tanks", "volume_curve", curves, "curve")
        valves = network.isolation_valves
        ends = dict(zip(network.link_ids, zip(*map(network.link_column, ("from", "to"))))) if len(valves) else {}
        for label, pipe, node in zip(valves.index, valves["pipe"], valves.node):
            if node and pipe in ends and node not in ends[pipe]:
                self.fault("unknown_node", "isolation_valves", label, f"stands at {node}, which is no end of {pipe}.")
        for name, values in network.patterns.items():
            if not values or not np.isfinite(values).all():
                self.log.error("bad_value", f"pattern {name} needs multipliers, each a finite number.", name)

    def curves(self) -> None:
        network = self.network
        for label, name, power in zip(network.pumps.index, network.pumps.curve, network.pumps.power_kw):
            if not name and np.isnan(power) and not self.row_of("pumps", label).get("unread"):
                self.fault("no_pump_curve", "pumps", label, "has no pump curve and no power. Give it one of them.")
            elif name in network.curves and (why := pump_curve_fault(network.curves[name].points)):
                self.fault("bad_pump_curve", "pumps", label, f"cannot use curve {name}: {why}.")
        for name in {*network.pumps.efficiency_curve, *network.valves.curve, *network.tanks.volume_curve}:
            points = network.curves[name].points if name in network.curves else ()
            if any(x2 <= x1 for (x1, _), (x2, _) in pairwise(points)):
                self.fault("bad_curve", "curves", name, "needs x values that rise from point to point. Sort them.")

    def tanks(self) -> None:
        for tank in self.network.tanks.itertuples():
            low, level, high = tank.min_level_m, tank.level_m, tank.max_level_m
            if low > level or level > high:
                shown = [self.network.display().text(value, "length", 5) for value in (level, low, high)]
                text = "starts at a level of {}, outside its minimum of {} and maximum of {}. Correct one of them."
                self.fault("tank_levels", "tanks", tank.Index, text.format(*shown))
            curve = self.network.curves.get(tank.volume_curve)
            if curve and (
                len(curve.points) < 2 or curve.points[0][0] > low + 1e-9 or curve.points[-1][0] < high - 1e-9
            ):
                text = f"has levels beyond the ends of its volume curve {tank.volume_curve}. Extend the curve."
                self.fault("tank_levels", "tanks", tank.Index, text)

    def valves(self) -> None:
        valves = self.network.valves
        for label, kind, setting, curve in zip(valves.index, valves.type, valves.setting, valves.curve):
            if self.row_of("valves", label).get("unread"):
                continue
            if kind not in VALVE_SETTINGS:
                self.fault("bad_value", "valves", label, f'has the type "{kind}". Use {", ".join(VALVE_SETTINGS)}.')
            elif kind == "GPV":
                if not curve or (curve in self.network.curves and len(self.network.curves[curve].points) < 2):
                    self.fault("bad_value", "valves", label, "needs a head-loss curve of two points or more.")
            elif not abs(setting) < LARGEST_NUMBER:
                self.fault("bad_value", "valves", label, f"has no setting. A {kind} needs one.")
        self._pressure_valves()

    def _pressure_valves(self) -> None:
        """EPANET's limits on where control valves may stand."""
        valves = self.network.valves
        valves = valves[valves.type.isin(("PRV", "PSV", "FCV"))]
        sources = {*self.network.reservoirs.index, *self.network.tanks.index}
        rows = list(zip(valves.index, valves.type, valves["from"], valves["to"]))
        held: dict[str, str] = {}
        for label, kind, start, end in rows:
            for node in sources & {start, end}:
                text = f"is a {kind} joined straight to the tank or reservoir {node}. Put a short pipe between them."
                self.fault("valve_position", "valves", label, text)
            if kind != "FCV":
                node = end if kind == "PRV" else start
                if held.setdefault(node, label) != label:
                    text = f"and valve {held[node]} both set the pressure at {node}. Put a short pipe between them."
                    self.fault("valve_position", "valves", label, text)
        kinds = dict(zip(valves.index, valves.type))
        for label, kind, start, end in rows:
            for node, clashing in ((start, "PRV"), (end, "PSV")):
                other = held.get(node, label)
                if other != label and kinds[other] == clashing and kind in (clashing, "FCV"):
                    text = f"is in series with {clashing} {other} at {node}. Put a short pipe between them."
                    self.fault("valve_position", "valves", label, text)
