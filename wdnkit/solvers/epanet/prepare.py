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
from wdnkit.hydraulics.pumps import FLAT_TOP_RISE_M, constant_power_head, curve_range
from wdnkit.network.actions import with_setting_for_active
from wdnkit.network.arrays import array_of
from wdnkit.network.demands import with_demand_rows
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

# A closed link passes this much in the engine when 450 m of head is across it.
TRICKLE_PER_CLOSED_LINK_LPS = 4e-4

# A pipe that is added for the engine's sake is so short, wide and smooth that it loses no head.
_ADDED_LENGTH_M = 0.1
_ADDED_DIAMETER_MM = 1000.0
_ADDED_ROUGHNESS = {
    HeadlossFormula.HAZEN_WILLIAMS: 150.0,
    HeadlossFormula.DARCY_WEISBACH: 0.001,
    HeadlossFormula.CHEZY_MANNING: 0.009,
}

# With water age, EPANET 2.2 prints a line of its summary on standard output.
_NO_SUMMARY = "[REPORT]\nSUMMARY NO\n"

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
    the engine's index of each link. A steady state applies the control rules itself, and so is not `with_rules`.
    """

    def __init__(self, network: Network, graph: Graph, library: Library, *, with_rules: bool = True) -> None:
        self.never_supplied = ~graph.reaches_source(~always_closed(network))
        rewritten = _with_nodes_shut_off(network, graph, self.never_supplied)
        rewritten = _with_islands_tied(rewritten, graph)
        rewritten = _with_flat_topped_curves(rewritten)
        if rewritten.rules:
            rewritten = _with_active_as_setting(rewritten) if with_rules else rewritten.replace(rules=())
        rewritten = _with_unscaled_fires(rewritten)
        fire_labels = _fires_that_need_outlets(rewritten)
        rewritten = _with_fire_outlets(rewritten, fire_labels)
        emitter_labels = _emitters_that_need_outlets(rewritten, library)
        rewritten = _with_emitter_outlets(rewritten, emitter_labels)
        rewritten = _for_library(rewritten, library)

        self.units = FileUnits(rewritten.options.flow_units)
        self.metres_per_unit = self.units.size("length")
        self.lps_per_unit = self.units.size("flow")

        # Added junctions follow the network's junctions, and added pipes follow its pipes.
        self._drawing_for = graph.node_ids.get_indexer([*fire_labels, *emitter_labels])
        self._added_nodes = graph.junction_count + np.arange(len(self._drawing_for))
        self.outlets = dict(zip(self._drawing_for[: len(fire_labels)].tolist(), self._added_nodes.tolist()))
        added_pipes = len(rewritten.pipes) - graph.pipe_count
        self._own_nodes = _own_indices(graph.size, first_added=graph.junction_count, added=len(self._added_nodes))
        self._own_links = _own_indices(len(graph.link_ids), first_added=graph.pipe_count, added=added_pipes)
        self.link_index = np.arange(len(rewritten.link_ids))[self._own_links]
        self.project = Project(library, _NO_SUMMARY + engine_text(rewritten))

    def nodes(self, code: NodeValue) -> np.ndarray:
        """A value for each of the network's nodes, in the engine's units."""
        return self.project.nodes(code)[self._own_nodes]

    def links(self, code: LinkValue) -> np.ndarray:
        """A value for each of the network's links, in the engine's units."""
        return self.project.links(code)[self._own_links]

    def demands_lps(self) -> np.ndarray:
        """What each node draws, with a fire or an emitter counted at its junction rather than at its outlet."""
        drawn = self.project.nodes(NodeValue.DEMAND)
        if len(self._added_nodes):
            np.add.at(drawn, self._drawing_for, drawn[self._added_nodes])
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


def _with_added_pipes(
    network: Network, ends: list[_Ends], stem: str, status: LinkStatus, *, check_valve: bool = False
) -> Network:
    shared_columns = {
        "length_m": _ADDED_LENGTH_M,
        "diameter_mm": _ADDED_DIAMETER_MM,
        "roughness": _ADDED_ROUGHNESS[HeadlossFormula(network.options.headloss)],
        "status": status.value,
        "check_valve": check_valve,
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
    """Closes the links among these nodes, and stops all that they draw. EPANET would drag it through a closed link."""
    if not nodes.any():
        return network
    link_labels = graph.link_ids[nodes[graph.start] & nodes[graph.end]]
    pipes = _with_links_closed(network.pipes, link_labels)
    pipes.loc[pipes.index.isin(link_labels), ["leak_area", "leak_expansion"]] = 0.0
    emitters = np.where(nodes[: graph.junction_count], 0, network.junctions.emitter)
    demand_is_shut_off = network.demands.node.isin(graph.node_ids[nodes])
    return network.replace(
        pipes=pipes,
        pumps=_with_links_closed(network.pumps, link_labels),
        valves=_with_links_closed(network.valves, link_labels),
        demands=with_demand_rows(network.demands[~demand_is_shut_off], _trickles_for_controls(network, graph, nodes)),
        junctions=network.junctions.assign(emitter=emitters),
    )


def _trickles_for_controls(network: Network, graph: Graph, shut_off: np.ndarray) -> dict[str, float]:
    """A control or rule that watches a junction among cut-off customers must still see it without pressure."""
    watched = {control.node for control in network.controls}
    watched |= {condition.label for rule in network.rules for condition in rule.conditions}
    zone = graph.components(~always_closed(network))
    has_customers = graph.node_ids.isin(network.demands.node[network.demands.base_lps > 0])
    is_drained = shut_off & np.isin(zone, zone[has_customers]) & graph.node_ids.isin(watched)
    return dict(zip(graph.node_ids[is_drained], TRICKLE_PER_CLOSED_LINK_LPS * graph.degrees()[is_drained]))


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


# What EPANET gets wrong


def _with_flat_topped_curves(network: Network) -> Network:
    """EPANET shuts a pump that would run left of its curve's first point. It can give that point's head there."""
    changed = {}
    for name in set(array_of(network.pumps, "curve")) - {""}:
        points = network.curves[name].points
        if curve_range(points)[0] > 0:
            flow_lps, head_m = points[0]
            # Two points, since EPANET would fit a formula to a curve of three that starts at no flow.
            flat_top = ((0.0, head_m + FLAT_TOP_RISE_M), (flow_lps / 2, head_m + FLAT_TOP_RISE_M / 2))
            changed[name] = replace(network.curves[name], points=(*flat_top, *points))
    if not changed:
        return network
    return network.replace(curves={**network.curves, **changed})


def _with_active_as_setting(network: Network) -> Network:
    rules = []
    for rule in network.rules:
        then = tuple(with_setting_for_active(action, network) for action in rule.then)
        otherwise = tuple(with_setting_for_active(action, network) for action in rule.otherwise)
        rules.append(replace(rule, then=then, otherwise=otherwise))
    return network.replace(rules=tuple(rules))


# What one version of EPANET lacks or gets wrong


def _emitters_that_need_outlets(network: Network, library: Library) -> list[str]:
    """EPANET 2.2 cannot be told to stop an emitter from sucking water in."""
    if library.version >= EPANET_2_3 or network.options.emitter_backflow:
        return []
    return list(network.junctions.index[network.junctions.emitter > 0])


def _with_emitter_outlets(network: Network, labels: list[str]) -> Network:
    """Moves each of these junctions' emitters to a new node behind a check valve."""
    if not labels:
        return network
    taken = network.node_ids
    outlet_labels = [unused_name(f"~emitter{number}", taken) for number in range(len(labels))]
    rows = network.junctions.loc[labels, ["elevation_m", "emitter"]].to_dict("records")
    junctions = pd.concat([network.junctions.assign(emitter=0.0), make_table("junctions", rows, outlet_labels)])
    network = network.replace(junctions=junctions, options=replace(network.options, emitter_backflow=True))
    ends = list(map(_Ends, labels, outlet_labels))
    return _with_added_pipes(network, ends, stem="emitter", status=LinkStatus.OPEN, check_valve=True)


def _for_library(network: Network, library: Library) -> Network:
    is_old = library.version < EPANET_2_3
    options = replace(network.options, specific_gravity=1.0)
    if is_old and options.flow_units == "CMS":
        options = replace(options, flow_units="LPS")
    controls = tuple(control for control in network.controls if control.enabled)
    rules = tuple(rule for rule in network.rules if rule.enabled)
    if (options, controls, rules) != (network.options, network.controls, network.rules):
        network = network.replace(options=options, controls=controls, rules=rules)
    if is_old:
        _refuse_newer_features(network, library)
    return _with_true_pump_power(network, library)


def _refuse_newer_features(network: Network, library: Library) -> None:
    features = needs_engine_2_3(network)
    if features:
        raise SolveError(f"{library.name} has no {' and no '.join(features)}. Use the epanet engine.")


def _with_true_pump_power(network: Network, library: Library) -> Network:
    power_kw = array_of(network.pumps, "power_kw", float)
    if np.isnan(power_kw).all() or FileUnits(network.options.flow_units).is_us:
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
    if not array_of(demands, "fire").any():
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
