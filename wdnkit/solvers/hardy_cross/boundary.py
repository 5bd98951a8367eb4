"""What patterns and controls make of a network at time zero."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from wdnkit.network.model import Network
from wdnkit.network.settings import Action, Control

LEVEL_TOLERANCE_M = 1.5e-4


def at_time_zero(network: Network) -> Network:
    """Reservoir heads and pump speeds from their patterns, then the controls that need no solve.

    Rules first act one rule step into a run, so they play no part.
    """
    reservoirs, pumps = network.reservoirs, network.pumps
    heads = reservoirs.head_m * np.array([network.multiplier(name) for name in reservoirs.pattern])
    levels = dict(network.tanks.level_m.items()) | dict((heads - reservoirs.head_m).items())
    actions = [Action(label, network.multiplier(name)) for label, name in pumps.pattern.items() if name]
    now = {"time": 0, "clocktime": network.times.start_clock_s}
    for control in network.controls:
        due = now.get(control.trigger) == control.threshold
        if control.enabled and (due or (control.node in levels and _met(control, levels[control.node], 1e-9))):
            actions.append(control.action)
    return acted(network.replace(reservoirs=reservoirs.assign(head_m=heads, pattern="")), actions)


def pressure_actions(network: Network, head_m: np.ndarray) -> list[Action]:
    """What the controls on junction pressures ask for."""
    junctions = network.junctions
    pressure = head_m[: len(junctions)] - junctions.elevation_m
    watching = (control for control in network.controls if control.enabled and control.node in junctions.index)
    return [control.action for control in watching if _met(control, pressure[control.node], LEVEL_TOLERANCE_M)]


def _met(control: Control, value: float, tolerance: float) -> bool:
    if control.trigger == "below":
        return not value > control.threshold + tolerance  # a junction that is cut off has no pressure
    return value >= control.threshold - tolerance


def acted(network: Network, actions: Iterable[Action]) -> Network:
    """The same object if the actions change nothing."""
    wanted: dict[tuple[str, str, str], str | float] = {}
    for action in actions:
        link, value = action.link, action.value
        if link in network.pumps.index:
            speed = float(value == "open") if isinstance(value, str) else value
            wanted["pumps", link, "status"] = "open" if speed > 0 else "closed"
            wanted["pumps", link, "speed"] = speed if speed > 0 else network.pumps.speed[link]
        elif link in network.valves.index:
            wanted["valves", link, "status"] = value if isinstance(value, str) else "active"
            if not isinstance(value, str):
                wanted["valves", link, "setting"] = value
        else:
            wanted["pipes", link, "status"] = value
    changes = {key: value for key, value in wanted.items() if network.table(key[0]).at[key[1:]] != value}
    tables = {table: network.table(table).copy() for table in {key[0] for key in changes}}
    for (table, link, column), value in changes.items():
        tables[table].at[link, column] = value
    return network.replace(**tables) if tables else network
