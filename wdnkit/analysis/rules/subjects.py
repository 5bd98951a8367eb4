"""The elements of a network that each rule is about."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.limits import PIPE_RULES, Rule
from wdnkit.network.model import Network

_AT_SERVICE_JUNCTIONS = (Rule.MIN_PRESSURE, Rule.FIRE_PRESSURE, Rule.MAX_PRESSURE)


class Subjects(NamedTuple):
    elements: pd.DataFrame
    noun: str


def subjects_of(rule: Rule, network: Network, service: np.ndarray) -> Subjects:
    """`service` marks the service junctions."""
    if rule in PIPE_RULES:
        return Subjects(network.pipes, "pipe")
    if rule is Rule.VALVE_CHAMBER:
        return Subjects(all_valves(network), "valve")
    if rule in _AT_SERVICE_JUNCTIONS:
        return Subjects(network.junctions[service], "service junction")
    return Subjects(network.junctions, "junction")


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
