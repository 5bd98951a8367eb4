"""Reads what controls have told the engine's links to do, and gives them orders of our own."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import LinkStatus, ValveType
from wdnkit.network.arrays import array_of, is_among
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.network.schema import VALVE_SETTINGS
from wdnkit.solvers.epanet.link_states import LinkStates
from wdnkit.solvers.epanet.prepare import Prepared
from wdnkit.solvers.epanet.toolkit_codes import InitialStatus, LinkState, LinkValue
from wdnkit.solvers.link_settings import LinkSettings

_CLOSE_BY_THEMSELVES = (ValveType.PRV.value, ValveType.PSV.value)
_MOST_REMEMBERED = 256  # bounds the memory of a long run whose pumps are seldom in the same combination


class LinkOrders:
    def __init__(self, network: Network, graph: Graph, prepared: Prepared, link_states: LinkStates) -> None:
        self._prepared = prepared
        self._link_states = link_states
        self._as_drawn = LinkSettings.of(network)
        self._remembered: dict[bytes, LinkSettings] = {}

        valve_types = array_of(network.valves, "type")
        self._unit_size = np.ones(len(graph.link_ids))
        size_of_type = {name: prepared.units.size(kind) for name, kind in VALVE_SETTINGS.items()}
        self._unit_size[graph.valves] = [size_of_type[name] for name in valve_types.tolist()]
        self._is_check_valve = np.zeros(len(graph.link_ids), dtype=bool)
        self._is_check_valve[: graph.pipe_count] = (
            array_of(network.pipes, "check_valve", bool) & ~self._as_drawn.held_closed[: graph.pipe_count]
        )
        self._has_curve_for_setting = np.zeros(len(graph.link_ids), dtype=bool)
        self._has_curve_for_setting[graph.valves] = valve_types == ValveType.GPV.value
        self._is_pressure_valve = np.zeros(len(graph.link_ids), dtype=bool)
        self._is_pressure_valve[graph.valves] = is_among(valve_types, _CLOSE_BY_THEMSELVES)

        has_setting = np.arange(len(graph.link_ids)) >= graph.pipe_count
        has_setting[graph.valves] = valve_types != ValveType.GPV.value
        self._controlled = np.flatnonzero(has_setting & is_among(graph.link_ids, network.controlled_links))
        self._controlled_in_engine = prepared.link_index[self._controlled].tolist()
        self._controlled_is_valve = self._controlled >= graph.valves.start
        on_pressure = [control.action.link for control in network.controls if control.node in network.junctions.index]
        self._on_pressure = np.flatnonzero(is_among(graph.link_ids, on_pressure))

    def settings(self) -> LinkSettings:
        """As of the last run, whose link states must have been read."""
        in_engine = self._prepared.project.some_links(self._controlled_in_engine, LinkValue.SETTING)
        key = self._link_states.key + in_engine.tobytes()
        if key not in self._remembered:
            if len(self._remembered) == _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = self._settings_from(in_engine)
        return self._remembered[key]

    def _settings_from(self, in_engine: np.ndarray) -> LinkSettings:
        states = self._link_states.codes
        # The engine shows no setting for a valve that a control holds open or closed.
        is_held = self._controlled_is_valve & (in_engine <= 0) & (states[self._controlled] != LinkState.ACTIVE)
        setting = self._as_drawn.setting.copy()
        setting[self._controlled] = np.where(is_held, np.nan, in_engine * self._unit_size[self._controlled])
        closes_by_itself = self._is_check_valve | (self._is_pressure_valve & ~np.isnan(setting))
        held_closed = (states == LinkState.SHUT) & ~closes_by_itself
        return LinkSettings(held_closed, setting)

    def before_next_run(self, *, from_start: bool) -> LinkSettings:
        """What `switched_back` goes back to."""
        if from_start or not len(self._on_pressure):
            return self._as_drawn
        self._link_states.read()
        return self.settings()

    def switched_back(self, settings: LinkSettings, before: LinkSettings) -> LinkSettings:
        """The settings without what controls on a junction's pressure have done since `before`."""
        held_closed = settings.held_closed.copy()
        setting = settings.setting.copy()
        held_closed[self._on_pressure] = before.held_closed[self._on_pressure]
        setting[self._on_pressure] = before.setting[self._on_pressure]
        return LinkSettings(held_closed, setting)

    def restore(self, wanted: LinkSettings) -> None:
        """Undoes what controls on a junction's pressure did in a solve that does not count."""
        self._link_states.read()
        present = self.settings()
        for link in self._on_pressure.tolist():
            if _order(wanted, link) != _order(present, link):
                self.give_as_in(link, wanted)

    def give_as_in(self, link: int, settings: LinkSettings) -> None:
        self.give(link, _order(settings, link))

    def give(self, link: int, order: str | float) -> None:
        """A status, or a speed or setting in table units. It holds until the engine is started again."""
        project = self._prepared.project
        index = int(self._prepared.link_index[link])
        if not isinstance(order, str) and not self._has_curve_for_setting[link]:
            project.set_link(index, LinkValue.SETTING, order / self._unit_size[link])
        elif order == LinkStatus.CLOSED:
            project.set_link(index, LinkValue.STATUS, InitialStatus.CLOSED)
        else:
            project.set_link(index, LinkValue.STATUS, InitialStatus.OPEN)


def _order(settings: LinkSettings, link: int) -> str | float:
    if settings.held_closed[link]:
        return LinkStatus.CLOSED
    if np.isnan(settings.setting[link]):
        return LinkStatus.OPEN
    return float(settings.setting[link])
