"""One moment of an extended run as a steady state, which another solver can then check."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.network.demands import junction_flows, row_flows
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.solvers.epanet.attempts import Attempt
from wdnkit.solvers.epanet.session import Session
from wdnkit.solvers.epanet.toolkit_codes import LinkState, LinkValue
from wdnkit.solvers.result import Result, make_result
from wdnkit.units import FileUnits


def freeze(session: Session, attempt: Attempt, time_s: int) -> Result:
    """The state now, with a network that has the engine's tank levels and control settings as its own."""
    network = session.network
    graph = session.graph
    state = session.state(attempt, junction_flows(network, time_s))
    states = session.states
    settings = session.prepared.links(LinkValue.SETTING)
    first_tank = graph.junction_count + len(network.reservoirs)
    frozen = network.replace(
        reservoirs=network.reservoirs.assign(head_m=state.head_m[graph.junction_count : first_tank], pattern=""),
        tanks=_frozen_tanks(network.tanks, state.head_m[first_tank:]),
        pipes=_frozen_pipes(network.pipes, states[: graph.pipe_count]),
        pumps=_frozen_pumps(network.pumps, states[graph.pumps], settings[graph.pumps]),
        valves=_frozen_valves(network.valves, states[graph.valves], settings[graph.valves], session.prepared.units),
        demands=network.demands.assign(base_lps=row_flows(network, time_s), pattern=""),
        options=replace(network.options, demand_multiplier=1.0),
        controls=(),
        rules=(),
        notices=(),
    )
    return make_result(frozen, graph, state, engine=session.engine, method=session.method)


def _open_or_closed(states: np.ndarray) -> np.ndarray:
    """A link that only the heads hold shut stays open, so that the other solver decides for itself."""
    return np.where(states == LinkState.SHUT, LinkStatus.CLOSED.value, LinkStatus.OPEN.value)


def _frozen_tanks(tanks: pd.DataFrame, head_m: np.ndarray) -> pd.DataFrame:
    level_m = np.clip(head_m - tanks.elevation_m, tanks.min_level_m, tanks.max_level_m)
    return tanks.assign(level_m=level_m)


def _frozen_pipes(pipes: pd.DataFrame, states: np.ndarray) -> pd.DataFrame:
    status = np.where(pipes.check_valve, pipes.status, _open_or_closed(states))
    return pipes.assign(status=status)


def _frozen_pumps(pumps: pd.DataFrame, states: np.ndarray, speeds: np.ndarray) -> pd.DataFrame:
    return pumps.assign(speed=speeds, pattern="", status=_open_or_closed(states))


def _frozen_valves(valves: pd.DataFrame, states: np.ndarray, settings: np.ndarray, units: FileUnits) -> pd.DataFrame:
    # The engine shows no setting for a valve that a control has pinned open or closed.
    is_pinned = (settings == 0) & (states != LinkState.ACTIVE)
    never_regulates = valves.type == ValveType.GPV.value
    status = np.where(is_pinned | never_regulates, _open_or_closed(states), LinkStatus.ACTIVE.value)
    unit_sizes = [units.size(VALVE_SETTINGS[valve_type]) for valve_type in valves.type]
    return valves.assign(setting=settings * unit_sizes, status=status)
