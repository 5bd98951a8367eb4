"""The elements of a network that each rule is about."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.limits import PIPE_RULES, Rule
from wdnkit.analysis.rules.zone_names import with_zone
from wdnkit.network.model import Network

_AT_SERVICE_JUNCTIONS = (Rule.MIN_PRESSURE, Rule.FIRE_PRESSURE, Rule.MAX_PRESSURE, Rule.MAX_WATER_AGE)


class Subjects(NamedTuple):
    elements: pd.DataFrame
    noun: str


def subjects_of(rule: Rule, network: Network, service: np.ndarray) -> Subjects:
    """`service` marks the service junctions."""
    if rule in PIPE_RULES:
        return Subjects(network.pipes, "pipe")
    if rule is Rule.VALVE_CHAMBER:
        return Subjects(all_valves(network), "valve")
    if rule is Rule.TANK_RECOVERY:
        return Subjects(network.tanks, "tank")
    if rule is Rule.FIRM_CAPACITY:
        return Subjects(pumps_with_zones(network), "pump")
    if rule is Rule.FIRE_STORAGE:
        return Subjects(all_nodes(network), "node")
    if rule in _AT_SERVICE_JUNCTIONS:
        return Subjects(network.junctions[service], "service junction")
    return Subjects(network.junctions, "junction")


def all_nodes(network: Network) -> pd.DataFrame:
    return pd.DataFrame({name: network.node_column(name) for name in ("zone", "tag")}, index=network.node_ids)


def pumps_with_zones(network: Network) -> pd.DataFrame:
    """A pump stands between zones, so it is also in those of its outlet."""
    pumps = network.pumps
    of_outlets = all_nodes(network).zone[pumps["to"]]
    return pumps.assign(zone=[with_zone(own, of_outlet) for own, of_outlet in zip(pumps.zone, of_outlets)])


def all_valves(network: Network) -> pd.DataFrame:
    """Control valves, and isolation valves, which take from their pipe what they lack."""
    columns = ["diameter_mm", "zone", "tag"]
    control_valves = network.valves[columns]
    if network.isolation_valves.empty:
        return control_valves
    their_pipes = network.pipes[columns].reindex(network.isolation_valves["pipe"])
    their_pipes = their_pipes.set_axis(network.isolation_valves.index)
    sizes_mm = network.isolation_valves.diameter_mm.fillna(their_pipes.diameter_mm)
    isolation_valves = their_pipes.assign(diameter_mm=sizes_mm)
    if control_valves.empty:
        return isolation_valves
    return pd.concat([control_valves, isolation_valves])
