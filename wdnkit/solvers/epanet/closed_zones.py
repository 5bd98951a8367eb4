"""Zones that no open path joins to a source, and that have a head all the same."""

from __future__ import annotations

import numpy as np

from wdnkit.hydraulics.pumps import shut_off_head
from wdnkit.network.arrays import array_of
from wdnkit.network.demands import junctions_with_outlets
from wdnkit.network.graph import Graph
from wdnkit.network.model import Network
from wdnkit.solvers.audit.tolerances import TRICKLE_LPS
from wdnkit.solvers.epanet.toolkit_codes import LinkState
from wdnkit.solvers.link_settings import LinkSettings


class ClosedZones:
    def __init__(self, network: Network, graph: Graph, never_supplied: np.ndarray) -> None:
        self._graph = graph
        self._never_supplied = never_supplied
        self._has_outlet = junctions_with_outlets(network, graph)
        self._has_any_outlet = bool(self._has_outlet.any())
        # The most that each link adds at full speed. NaN unless it is a check valve or a pump with a curve.
        self._lift_m = np.full(len(graph.link_ids), np.nan)
        self._lift_m[np.flatnonzero(array_of(network.pipes, "check_valve"))] = 0.0
        for link, curve in enumerate(array_of(network.pumps, "curve"), graph.pumps.start):
            if curve:
                self._lift_m[link] = shut_off_head(network.curves[curve].points)

    def without_those_that_feed_themselves(
        self, unreached: np.ndarray, states: np.ndarray, wanted_lps: np.ndarray
    ) -> np.ndarray:
        """Where more flows in than is asked for, the head rises until emitters and leaks take the rest."""
        if not self._has_any_outlet or not (unreached[: len(wanted_lps)] & (wanted_lps < 0)).any():
            return unreached
        zone = self._graph.components(states > LinkState.SHUT)
        zone_of_junction = zone[: len(wanted_lps)]
        has_surplus = np.bincount(zone_of_junction, wanted_lps, self._graph.size) < -TRICKLE_LPS
        feeds_itself = has_surplus[zone] & np.isin(zone, zone_of_junction[self._has_outlet])
        return unreached & (self._never_supplied | ~feeds_itself)

    def stand_at_shut_off(
        self, head_m: np.ndarray, states: np.ndarray, wanted_lps: np.ndarray, settings: LinkSettings
    ) -> list[int]:
        """Gives a zone that draws nothing the head of the pumps that run into it, and returns those pumps.

        Rounding decides whether the engine shuts such a pump. `head_m` is NaN where it has, and is filled in.
        """
        graph = self._graph
        is_cut_off = np.isnan(head_m)
        pumps = np.flatnonzero((states == LinkState.NO_HEAD) & is_cut_off[graph.end] & ~is_cut_off[graph.start])
        if not len(pumps):
            return []
        zone = graph.components(states > LinkState.SHUT)
        draws = (wanted_lps != 0) | self._has_outlet
        speed = np.where(np.isnan(settings.setting), 1.0, settings.setting)
        reach_m = head_m[graph.start] + self._lift_m * speed**2
        running: list[int] = []
        for number in np.unique(zone[graph.end[pumps]]).tolist():
            inside = zone == number
            may_open = (inside[graph.start] != inside[graph.end]) & ~settings.held_closed
            has_step_in_head = (states[inside[graph.start]] == LinkState.ACTIVE).any()
            if draws[inside[: len(draws)]].any() or has_step_in_head or np.isnan(reach_m[may_open]).any():
                continue
            head_m[inside] = reach_m[may_open].max()
            running += [pump for pump in pumps[inside[graph.end[pumps]]] if reach_m[pump] == head_m[graph.end[pump]]]
        return running
