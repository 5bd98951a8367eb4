"""Rewrites a network so that EPANET gives the true answer for it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from wdnkit.errors import SolveError
from wdnkit.formats.inp.writer import engine_text, needs_engine_2_3
from wdnkit.hydraulics.pumps import constant_power_head
from wdnkit.network.edits import unused_name
from wdnkit.network.graph import Graph, always_shut
from wdnkit.network.model import Network
from wdnkit.network.schema import make_table
from wdnkit.solvers.epanet import project as codes
from wdnkit.solvers.epanet.library import Library
from wdnkit.solvers.epanet.project import Project
from wdnkit.units import FileUnits

_FAR_BELOW_M = 1e3
_SMOOTH = {"H-W": 150.0, "D-W": 0.001, "C-M": 0.009}
_PROBE = "[JUNCTIONS]\nJ 0 50\n[RESERVOIRS]\nR 0\n[PUMPS]\nP R J POWER 10\n[OPTIONS]\nUNITS LPS\nACCURACY 1e-5\n[END]\n"


class Prepared:
    """An open project, and how its elements and units map to the network's.

    `dead` marks the nodes that nothing can ever supply. `outlets` gives, for each fire under pressure-driven
    demand, the engine's node that draws it.
    """

    def __init__(self, network: Network, graph: Graph, library: Library) -> None:
        self.dead = ~graph.supplied(~always_shut(network))
        changed = _for_library(_without_dead_parts(network, graph, self.dead), library)
        changed, fires = _with_exact_fires(changed)
        self.units = FileUnits(changed.options.flow_units)
        self.length, self.flow = self.units.size("length"), self.units.size("flow")
        self.outlets = {graph.node_ids.get_loc(node): graph.junction_count + at for at, node in enumerate(fires)}
        self._nodes = _skipping(graph.size, graph.junction_count, len(fires))
        self._links = _skipping(len(graph.link_ids), graph.pipe_count, len(changed.pipes) - graph.pipe_count)
        self.link_index = np.arange(len(changed.link_ids))[self._links]
        self.project = Project(library, engine_text(changed))

    def nodes(self, code: int) -> np.ndarray:
        return self.project.nodes(code)[self._nodes]

    def links(self, code: int) -> np.ndarray:
        return self.project.links(code)[self._links]

    def demands_lps(self) -> np.ndarray:
        drawn = self.project.nodes(codes.DEMAND)
        for node, outlet in self.outlets.items():
            drawn[node] += drawn[outlet]
        return drawn[self._nodes] * self.flow


def _skipping(size: int, at: int, added: int) -> np.ndarray | slice:
    return np.r_[:at, at + added : size + added] if added else slice(None)


@cache
def power_error(library: Library) -> float:
    """How many times too strong this library makes a constant-power pump in an SI file. Measured, not assumed."""
    project = Project(library, _PROBE)
    project.start()
    project.run()
    ratio = float(project.nodes(codes.HEAD)[0]) / constant_power_head(10, 0.050)
    project.close()
    return 1.0 if abs(ratio - 1) < 1e-3 else ratio


def _for_library(network: Network, library: Library) -> Network:
    options = replace(network.options, specific_gravity=1.0)
    if library.version < (2, 3, 0):
        options = replace(options, flow_units=options.flow_units.replace("CMS", "LPS"))
    network = network.replace(
        options=options,
        controls=tuple(control for control in network.controls if control.enabled),
        rules=tuple(rule for rule in network.rules if rule.enabled),
    )
    if library.version < (2, 3, 0) and (features := needs_engine_2_3(network)):
        raise SolveError(f"{library.name} has no {' and no '.join(features)}. Use the epanet engine.")
    if network.pumps.power_kw.notna().any() and not FileUnits(options.flow_units).is_us:
        network = network.replace(pumps=network.pumps.assign(power_kw=network.pumps.power_kw / power_error(library)))
    return network


def _with_pipes(network: Network, ends: list[tuple[str, str]], stem: str, status: str) -> Network:
    taken = network.link_ids
    common = {"length_m": 0.1, "diameter_mm": 1000.0, "roughness": _SMOOTH[network.options.headloss], "status": status}
    rows = [{"from": start, "to": end, **common} for start, end in ends]
    added = make_table("pipes", rows, [unused_name(f"~{stem}{at}", taken) for at in range(len(ends))])
    return network.replace(pipes=pd.concat([network.pipes, added]) if len(network.pipes) else added)


def _without_dead_parts(network: Network, graph: Graph, dead: np.ndarray) -> Network:
    """Shuts what lies beyond closed links, and ties islands to a source with closed pipes, as EPANET needs."""
    loose = ~graph.supplied() | (graph.degrees() == 0)
    if dead.any():
        inside = graph.link_ids[dead[graph.start]]
        tables = {name: network.table(name).copy() for name in ("pipes", "pumps", "valves")}
        for frame in tables.values():
            frame.loc[frame.index.isin(inside), "status"] = "closed"
        demands = network.demands[~network.demands.node.isin(graph.node_ids[dead])]
        junctions = network.junctions.assign(
            emitter=np.where(dead[: graph.junction_count], 0, network.junctions.emitter)
        )
        tables["pipes"].loc[tables["pipes"].index.isin(inside), ["leak_area", "leak_expansion"]] = 0.0
        network = network.replace(**tables, demands=demands, junctions=junctions)
    if not loose.any():
        return network
    _, firsts = np.unique(graph.components()[loose], return_index=True)
    source, other = graph.node_ids[-1], graph.node_ids[-2]
    ends = [(node, other if node == source else source) for node in graph.node_ids[loose][firsts]]
    return _with_pipes(network, ends, "tie", "closed")


def _with_exact_fires(network: Network) -> tuple[Network, list[str]]:
    """Under pressure-driven demand a fire is drawn from a node so low that it always has pressure."""
    demands, multiplier = network.demands, network.options.demand_multiplier
    if not demands.fire.any():
        return network, []
    demands = demands.assign(base_lps=np.where(demands.fire, 1.0, multiplier) * demands.base_lps)
    network = network.replace(demands=demands, options=replace(network.options, demand_multiplier=1.0))
    if not network.options.pressure_driven:
        return network, []
    fires, taken = list(demands.node[demands.fire].unique()), network.node_ids
    outlets = {node: unused_name(f"~fire{at}", taken) for at, node in enumerate(fires)}
    low = make_table(
        "junctions", [{"elevation_m": network.elevations_m.min() - _FAR_BELOW_M}] * len(fires), list(outlets.values())
    )
    moved = [outlets[node] if fire else node for node, fire in zip(demands.node, demands.fire)]
    network = network.replace(junctions=pd.concat([network.junctions, low]), demands=demands.assign(node=moved))
    return _with_pipes(network, list(outlets.items()), "fire", "open"), fires
