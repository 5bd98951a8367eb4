"""Mistakes in control valves: in their settings, and in where they stand."""

from __future__ import annotations

import math
from typing import NamedTuple

from wdnkit.choices import ValveType
from wdnkit.network.arrays import array_of
from wdnkit.network.faults import Faults
from wdnkit.network.model import Network
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.units import LARGEST_NUMBER

# EPANET limits where these may stand.
_RESTRICTED_TYPES = (ValveType.PRV, ValveType.PSV, ValveType.FCV)


class _Valve(NamedTuple):
    label: str
    type: ValveType
    start: str
    end: str

    @property
    def regulated_node(self) -> str | None:
        """The node whose pressure the valve sets, if it sets one."""
        if self.type is ValveType.PRV:
            return self.end
        if self.type is ValveType.PSV:
            return self.start
        return None


def check_valve_settings(network: Network, faults: Faults) -> None:
    valves = network.valves
    columns = [array_of(valves, name) for name in ("type", "setting", "curve")]
    for label, valve_type, setting, curve in zip(valves.index, *columns):
        if faults.unread_columns("valves", label):
            continue
        if valve_type not in VALVE_SETTINGS:
            text = f'has the type "{valve_type}". Use {", ".join(VALVE_SETTINGS)}.'
            faults.add("valves", label, text, code="bad_value")
        elif valve_type == ValveType.GPV:
            too_few_points = curve in network.curves and len(network.curves[curve].points) < 2
            if not curve or too_few_points:
                faults.add("valves", label, "needs a head-loss curve of two points or more.", code="bad_value")
        elif math.isnan(setting) or abs(setting) >= LARGEST_NUMBER:
            faults.add("valves", label, f"has no setting. A {valve_type} needs one.", code="bad_value")


def check_valve_positions(network: Network, faults: Faults) -> None:
    """EPANET's limits on where control valves may stand."""
    valves = _restricted_valves(network)
    sources = {*network.reservoirs.index, *network.tanks.index}
    regulators: dict[str, _Valve] = {}  # for each node, the first valve that sets its pressure
    for valve in valves:
        for source in sources & {valve.start, valve.end}:
            _misplaced(faults, valve, f"is a {valve.type} joined straight to the tank or reservoir {source}.")
        node = valve.regulated_node
        if node is None:
            continue
        first = regulators.setdefault(node, valve)
        if first.label != valve.label:
            _misplaced(faults, valve, f"and valve {first.label} both set the pressure at {node}.")

    for valve in valves:
        upstream = regulators.get(valve.start)
        if upstream is not None and upstream.type is ValveType.PRV and _cannot_be_in_series(valve, upstream):
            _misplaced(faults, valve, f"is in series with PRV {upstream.label} at {valve.start}.")
        downstream = regulators.get(valve.end)
        if downstream is not None and downstream.type is ValveType.PSV and _cannot_be_in_series(valve, downstream):
            _misplaced(faults, valve, f"is in series with PSV {downstream.label} at {valve.end}.")


def _restricted_valves(network: Network) -> list[_Valve]:
    valves = network.valves
    columns = [array_of(valves, name) for name in ("type", "from", "to")]
    return [
        _Valve(label, ValveType(valve_type), start, end)
        for label, valve_type, start, end in zip(valves.index, *columns)
        if valve_type in _RESTRICTED_TYPES
    ]


def _cannot_be_in_series(valve: _Valve, regulator: _Valve) -> bool:
    return valve.label != regulator.label and valve.type in (regulator.type, ValveType.FCV)


def _misplaced(faults: Faults, valve: _Valve, text: str) -> None:
    faults.add("valves", valve.label, f"{text} Put a short pipe between them.", code="valve_position")
