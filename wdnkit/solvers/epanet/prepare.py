"""Rewrites a network so that EPANET gives the true answer for it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.choices import HeadlossFormula, LinkStatus
from wdnkit.errors import SolveError
from wdnkit.formats.inp.writer import engine_text, needs_engine_2_3
from wdnkit.hydraulics.pumps import constant_power_head
from wdnkit.network.edits import unused_name
from wdnkit.network.graph import Graph, always_closed
from wdnkit.network.model import Network
from wdnkit.network.schema import make_table
from wdnkit.solvers.epanet.library import EPANET_2_3, Library
from wdnkit.solvers.epanet.project import Project
from wdnkit.solvers.epanet.toolkit_codes import LinkValue, NodeValue
from wdnkit.units import FileUnits

# A fire's outlet lies this far below the lowest node, so that it has pressure whatever the network has.
_OUTLET_DEPTH_M = 1e3

# A pipe that is added for the engine's sake is so short, wide and smooth that it loses no head.
_ADDED_LENGTH_M = 0.1
_ADDED_DIAMETER_MM = 1000.0
_ADDED_ROUGHNESS = {
    HeadlossFormula.HAZEN_WILLIAMS: 150.0,
    HeadlossFormula.DARCY_WEISBACH: 0.001,
    HeadlossFormula.CHEZY_MANNING: 0.009,
}

# One constant-power pump that feeds one demand, so that its head is known.
_PROBE_MODEL = (
    "[JUNCTIONS]\nJ 0 50\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R J POWER 10\n[OPTIONS]\nUNITS LPS\nACCURACY 1e-5\n[END]\n"
)
_PROBE_POWER_KW = 10
_PROBE_FLOW_M3S = 0.050
_PROBE_TOLERANCE = 1e-3  # a smaller error is the rounding of the engine's constants


class Prepared:
    """An open project, and how its elements and units map to the network's.

    `never_supplied` marks the nodes that are cut off whatever pumps, valves and controls do. `outlets` gives, for
    each junction with a fire under pressure-driven demand, the engine's node that draws the fire. `link_index` gives
    the engine's index of each link.
    """

    def __init__(self, network: Network, graph: Graph, library: Library) -> None:
        self.never_supplied = ~graph.reaches_source(~always_closed(network))
        rewritten = _with_nodes_shut_off(network, graph, self.never_supplied)
        rewritten = _with_islands_tied(rewritten, graph)
        rewritten = _for_library(rewritten, library)
        rewritten = _with_unscaled_fires(rewritten)
        fire_labels = _fires_that_need_outlets(rewritten)
        rewritten = _with_fire_outlets(rewritten, fire_labels)

        self.units = FileUnits(rewritten.options.flow_units)
        self.metres_per_unit = self.units.size("length")
        self.lps_per_unit = self.units.size("flow")

        # Added junctions follow the network's junctions, and added pipes follow its pipes.
        self.outlets = {
            graph.node_ids.get_loc(label): graph.junction_count + number for number, label in enumerate(fire_labels)
        }
        added_pipes = len(rewritten.pipes) - graph.pipe_count
        self._own_nodes = _own_indices(graph.size, first_added=graph.junction_count, added=len(fire_labels))
        self._own_links = _own_indices(len(graph.link_ids), first_added=graph.pipe_count, added=added_pipes)
        self.link_index = np.arange(len(rewritten.link_ids))[self._own_links]
        self.project = Project(library, engine_text(rewritten))

    def nodes(self, code: NodeValue) -> np.ndarray:
        """A value for each of the network's nodes, in the engine's units."""
        return self.project.nodes(code)[self._own_nodes]

    def links(self, code: LinkValue) -> np.ndarray:
        """A value for each of the network's links, in the engine's units."""
        return self.project.links(code)[self._own_links]

    def demands_lps(self) -> np.ndarray:
        """What each node draws, with a fire counted at its junction rather than at its outlet."""
        drawn = self.project.nodes(NodeValue.DEMAND)
        for junction, outlet in self.outlets.items():
            drawn[junction] += drawn[outlet]
        return drawn[self._own_nodes] * self.lps_per_unit


def _own_indices(size: int, first_added: int, added: int) -> np.ndarray | slice:
    """Where the network's `size` elements lie among the engine's. A slice where possible, as it copies nothing."""
    if not added:
        return slice(None)
    before = np.arange(first_added)
    after = np.arange(first_added, size) + added
    return np.concatenate([before, after])


class _Ends(NamedTuple):
    start: str
    end: str


def _with_added_pipes(network: Network, ends: list[_Ends], stem: str, status: LinkStatus) -> Network:
    shared_columns = {
        "length_m": _ADDED_LENGTH_M,
        "diameter_mm": _ADDED_DIAMETER_MM,
        "roughness": _ADDED_ROUGHNESS[HeadlossFormula(network.options.headloss)],
        "status": status.value,
    }
    rows = [{"from": start, "to": end, **shared_columns} for start, end in ends]
    taken = network.link_ids
    labels = [unused_name(f"~{stem}{number}", taken) for number in range(len(ends))]
    added = make_table("pipes", rows, labels)
    if not len(network.pipes):
        return network.replace(pipes=added)
    return network.replace(pipes=pd.concat([network.pipes, added]))


# Parts that no source reaches


def _with_nodes_shut_off(network: Network, graph: Graph, nodes: np.ndarray) -> Network:
    """Closes the links from these nodes, and stops all that they draw. EPANET would drag it through a closed link."""
    if not nodes.any():
        return network
    link_labels = graph.link_ids[nodes[graph.start]]
    pipes = _with_links_closed(network.pipes, link_labels)
    pipes.loc[pipes.index.isin(link_labels), ["leak_area", "leak_expansion"]] = 0.0
    emitters = np.where(nodes[: graph.junction_count], 0, network.junctions.emitter)
    demand_is_shut_off = network.demands.node.isin(graph.node_ids[nodes])
    return network.replace(
        pipes=pipes,
        pumps=_with_links_closed(network.pumps, link_labels),
        valves=_with_links_closed(network.valves, link_labels),
        demands=network.demands[~demand_is_shut_off],
        junctions=network.junctions.assign(emitter=emitters),
    )


def _with_links_closed(links: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    links = links.copy()
    links.loc[links.index.isin(labels), "status"] = LinkStatus.CLOSED.value
    return links


def _with_islands_tied(network: Network, graph: Graph) -> Network:
    """EPANET needs every node to have a link and a path to a source, so each island gets a closed pipe to one."""
    on_island = ~graph.reaches_source() | (graph.degrees() == 0)
    if not on_island.any():
        return network
    _, first_of_each = np.unique(graph.components()[on_island], return_index=True)
    source = graph.node_ids[-1]
    other_node = graph.node_ids[-2]  # for when that source is itself an island
    ties = []
    for label in graph.node_ids[on_island][first_of_each]:
        anchor = other_node if label == source else source
        ties.append(_Ends(label, anchor))
    return _with_added_pipes(network, ties, stem="tie", status=LinkStatus.CLOSED)


# What one version of EPANET lacks or gets wrong


def _for_library(network: Network, library: Library) -> Network:
    is_old = library.version < EPANET_2_3
    options = replace(network.options, specific_gravity=1.0)
    if is_old and options.flow_units == "CMS":
        options = replace(options, flow_units="LPS")
    network = network.replace(
        options=options,
        controls=tuple(control for control in network.controls if control.enabled),
        rules=tuple(rule for rule in network.rules if rule.enabled),
    )
    if is_old:
        _refuse_newer_features(network, library)
    return _with_true_pump_power(network, library)


def _refuse_newer_features(network: Network, library: Library) -> None:
    features = needs_engine_2_3(network)
    if features:
        raise SolveError(f"{library.name} has no {' and no '.join(features)}. Use the epanet engine.")


def _with_true_pump_power(network: Network, library: Library) -> Network:
    power_kw = network.pumps.power_kw
    if power_kw.isna().all() or FileUnits(network.options.flow_units).is_us:
        return network
    return network.replace(pumps=network.pumps.assign(power_kw=power_kw / power_error(library)))


@cache
def power_error(library: Library) -> float:
    """How many times too strong this library makes a constant-power pump in an SI file. Measured, not assumed."""
    project = Project(library, _PROBE_MODEL)
    project.start()
    project.run()
    head_m = float(project.nodes(NodeValue.HEAD)[0])
    project.close()
    ratio = head_m / constant_power_head(_PROBE_POWER_KW, _PROBE_FLOW_M3S)
    return 1.0 if abs(ratio - 1) < _PROBE_TOLERANCE else ratio


# Fires, which draw exactly what was asked


def _with_unscaled_fires(network: Network) -> Network:
    """EPANET multiplies every demand alike, so the multiplier moves into the demands that are not fires."""
    demands = network.demands
    if not demands.fire.any():
        return network
    multipliers = np.where(demands.fire, 1.0, network.options.demand_multiplier)
    return network.replace(
        demands=demands.assign(base_lps=multipliers * demands.base_lps),
        options=replace(network.options, demand_multiplier=1.0),
    )


def _fires_that_need_outlets(network: Network) -> list[str]:
    """The junctions where pressure-driven demand would cut a fire short."""
    if not network.options.pressure_driven:
        return []
    return list(network.demands.node[network.demands.fire].unique())


def _with_fire_outlets(network: Network, fire_labels: list[str]) -> Network:
    """Moves each of these junctions' fires to a new node, so low that it always has pressure."""
    if not fire_labels:
        return network
    taken = network.node_ids
    outlet_of = {label: unused_name(f"~fire{number}", taken) for number, label in enumerate(fire_labels)}
    elevation_m = network.elevations_m.min() - _OUTLET_DEPTH_M
    rows = [{"elevation_m": elevation_m} for _ in fire_labels]
    outlets = make_table("junctions", rows, list(outlet_of.values()))

    demands = network.demands
    drawn_at = [outlet_of[label] if is_fire else label for label, is_fire in zip(demands.node, demands.fire)]
    network = network.replace(junctions=pd.concat([network.junctions, outlets]), demands=demands.assign(node=drawn_at))
    ends = [_Ends(label, outlet) for label, outlet in outlet_of.items()]
    return _with_added_pipes(network, ends, stem="fire", status=LinkStatus.OPEN)
