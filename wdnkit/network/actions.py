"""What patterns and controls make of a network at time zero, and what their actions change."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus, Trigger, ValveType
from wdnkit.network.arrays import array_of
from wdnkit.network.model import Network
from wdnkit.network.settings import Action, Control

LEVEL_TOLERANCE_M = 1.5e-4  # the engine's own tolerance on heads, 0.0005 ft
_ROUND_OFF_M = 1e-9  # a starting level is stated, not solved, so only converting its unit can blur it


class _Cell(NamedTuple):
    table: str
    link: str
    column: str


def at_time_zero(network: Network) -> Network:
    """Reservoir heads and pump speeds from their patterns, then the controls that need no solve.

    Control rules are left to `solvers.control_rules`.
    """
    reservoirs = network.reservoirs.assign(head_m=_reservoir_heads(network), pattern="")
    return after_actions(network.replace(reservoirs=reservoirs), actions_at_time_zero(network))


def _reservoir_heads(network: Network) -> np.ndarray:
    multipliers = np.array([network.multiplier(pattern) for pattern in array_of(network.reservoirs, "pattern")])
    return array_of(network.reservoirs, "head_m") * multipliers


def actions_at_time_zero(network: Network) -> list[Action]:
    """Of speed patterns, and then of the controls on time and on levels."""
    reservoir_levels = _reservoir_heads(network) - array_of(network.reservoirs, "head_m")
    levels = dict(zip(network.tanks.index, array_of(network.tanks, "level_m").tolist()))
    levels.update(zip(network.reservoirs.index, reservoir_levels.tolist()))

    speed_patterns = zip(network.pumps.index, array_of(network.pumps, "pattern"))
    actions = [Action(pump, network.multiplier(pattern)) for pump, pattern in speed_patterns if pattern]
    for control in network.controls:
        if control.enabled and _acts_at_time_zero(control, network.times.start_clock_s, levels):
            actions.append(control.action)
    return actions


def _acts_at_time_zero(control: Control, start_clock_s: float, levels: Mapping[str, float]) -> bool:
    if control.trigger == Trigger.TIME and control.threshold == 0:
        return True
    if control.trigger == Trigger.CLOCK_TIME and control.threshold == start_clock_s:
        return True
    return control.node in levels and _is_triggered(control, levels[control.node], _ROUND_OFF_M)


def pressure_actions(network: Network, head_m: np.ndarray) -> list[Action]:
    """What the controls on junction pressures ask for."""
    junctions = network.junctions
    pressure = head_m[: len(junctions)] - junctions.elevation_m
    actions = []
    for control in network.controls:
        watches_junction = control.enabled and control.node in junctions.index
        if watches_junction and _is_triggered(control, pressure[control.node], LEVEL_TOLERANCE_M):
            actions.append(control.action)
    return actions


def _is_triggered(control: Control, value: float, tolerance: float) -> bool:
    if np.isnan(value):  # a junction that is cut off has no pressure
        return control.trigger == Trigger.BELOW
    if control.trigger == Trigger.BELOW:
        return value <= control.threshold + tolerance
    return value >= control.threshold - tolerance


def after_actions(network: Network, actions: Iterable[Action]) -> Network:
    """The same object if the actions change nothing. Of two actions on a link, the later one holds."""
    wanted: dict[_Cell, str | float] = {}
    for action in actions:
        wanted |= _cells_set_by(action, network)

    changed_tables: dict[str, pd.DataFrame] = {}
    for cell, value in wanted.items():
        table = network.table(cell.table)
        if table.at[cell.link, cell.column] == value:
            continue
        if cell.table not in changed_tables:
            changed_tables[cell.table] = table.copy()
        plain_value = str(value) if isinstance(value, str) else value  # tables hold words, not enums
        changed_tables[cell.table].at[cell.link, cell.column] = plain_value
    return network.replace(**changed_tables) if changed_tables else network


def _cells_set_by(action: Action, network: Network) -> dict[_Cell, str | float]:
    link = action.link
    if link in network.pumps.index:
        speed = _pump_speed(action)
        running = speed > 0
        return {
            _Cell("pumps", link, "status"): LinkStatus.OPEN if running else LinkStatus.CLOSED,
            _Cell("pumps", link, "speed"): speed if running else network.pumps.speed[link],
        }
    if link not in network.valves.index:
        return {_Cell("pipes", link, "status"): action.value}
    if isinstance(action.value, str):
        return {_Cell("valves", link, "status"): action.value}
    return {_Cell("valves", link, "status"): LinkStatus.ACTIVE, _Cell("valves", link, "setting"): action.value}


def _pump_speed(action: Action) -> float:
    """Opening a pump runs it at full speed."""
    if isinstance(action.value, str):
        return 1.0 if action.value == LinkStatus.OPEN else 0.0
    return action.value


def with_setting_for_active(action: Action, network: Network) -> Action:
    """EPANET reads STATUS IS ACTIVE, and then ignores it. Giving a valve its own setting does what is meant."""
    if action.value != LinkStatus.ACTIVE:
        return action
    if action.link in network.valves.index and network.valves.type[action.link] != ValveType.GPV:
        return Action(action.link, float(network.valves.setting[action.link]))
    return Action(action.link, LinkStatus.OPEN)
