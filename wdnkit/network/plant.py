"""The junctions that belong to the plant: a pump's suction side, and a tank's or reservoir's own connection."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.network.arrays import array_of
from wdnkit.network.demands import service_junctions
from wdnkit.network.graph import Graph, components
from wdnkit.network.model import Network

# Along the pipes. This spans a station's yard, and is shorter than a street block, so no main is taken for plant.
PLANT_REACH_M = 75.0
_YARD_DEPTH_M = 10.0  # with less head than this a junction could serve no street


def plant_junctions(network: Network) -> np.ndarray:
    """Which junctions are plant. None is a service junction, a dead end, or only a working pump's outlet."""
    graph = Graph(network)
    junctions = slice(graph.junction_count)
    link_counts = graph.degrees()
    is_inlet = np.zeros(graph.size, dtype=bool)
    is_inlet[graph.start[graph.pumps]] = True
    is_outlet = np.zeros(graph.size, dtype=bool)
    is_outlet[graph.end[graph.pumps]] = True
    is_idle_outlet = _idle_source_outlets(network, graph)

    may_be_plant = np.zeros(graph.size, dtype=bool)
    may_be_plant[junctions] = ~service_junctions(network) & (array_of(network.junctions, "emitter") == 0)
    may_be_plant &= link_counts > 1
    may_be_plant &= is_inlet | is_idle_outlet | ~is_outlet

    length_m = _lengths_to_walk(network, graph)
    suction_side = _within_reach(graph, length_m, origins=is_inlet & may_be_plant, through=may_be_plant)
    suction_side &= may_be_plant
    if suction_side.any():
        suction_side &= ~_on_the_way_to_customers(network, graph, suction_side)
    is_source = np.arange(graph.size) >= graph.junction_count
    # Where the mains branch, a source's own connection has ended, unless they do so up at its water.
    may_connect = may_be_plant & ((link_counts == 2) | _level_with_a_source(network, graph))
    connection = _within_reach(graph, length_m, origins=is_source, through=may_connect) & may_connect
    is_plant = (suction_side | connection | is_idle_outlet) & may_be_plant
    return is_plant[junctions]


def _on_the_way_to_customers(network: Network, graph: Graph, near_pump: np.ndarray) -> np.ndarray:
    """Which of these nodes carry water on to customers without a pump, and so are part of a town main."""
    is_passable = _passable_without_pumps(network, graph)
    is_source = np.arange(graph.size) >= graph.junction_count
    is_near_link = near_pump[graph.start] | near_pump[graph.end]
    is_source_link = is_source[graph.start] | is_source[graph.end]
    is_customer = np.zeros(graph.size, dtype=bool)
    is_customer[: graph.junction_count] = service_junctions(network)
    is_feed = is_source.copy()
    is_feed[graph.end[graph.pumps]] = True
    leads_to_customer = _joined(graph.components(is_passable & ~is_source_link), is_customer)
    is_way_out = _joined(graph.components(is_passable & ~is_near_link), is_customer | is_feed)

    # Water passes through a node only if no one other node stands between it and every way in or out.
    links = is_passable & is_near_link
    nodes, ends = np.unique(np.concatenate([graph.start[links], graph.end[links]]), return_inverse=True)
    start, end = np.split(ends, 2)
    is_through = np.ones(len(nodes), dtype=bool)
    for gate in range(len(nodes)):
        is_gate = np.arange(len(nodes)) == gate
        avoids_gate = (start != gate) & (end != gate)
        piece = components(len(nodes), start[avoids_gate], end[avoids_gate])
        is_through &= is_gate | _joined(piece, is_way_out[nodes] & ~is_gate)
    carries_on = np.zeros(graph.size, dtype=bool)
    carries_on[nodes[is_through]] = True
    return carries_on & leads_to_customer


def _passable_without_pumps(network: Network, graph: Graph) -> np.ndarray:
    """Leaves out closed links, and a valve or check valve that bypasses a pump, as it is shut while the pump runs."""
    is_passable = network.link_column("status") != LinkStatus.CLOSED.value
    is_passable[graph.pumps] = False
    is_one_way = network.link_column("check_valve", missing=True).astype(bool)
    piece = graph.components(is_passable & ~is_one_way)
    for inlet, outlet in zip(piece[graph.start[graph.pumps]], piece[graph.end[graph.pumps]]):
        if inlet != outlet:
            is_passable &= ~(is_one_way & (piece[graph.start] == inlet) & (piece[graph.end] == outlet))
    return is_passable


def _joined(piece: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Which nodes lie in the same piece as a marked one."""
    return np.isin(piece, piece[marked])


def _idle_source_outlets(network: Network, graph: Graph) -> np.ndarray:
    """Where a source's own pump is switched off, the main ends in its station, with no pump to lift the pressure."""
    is_off = array_of(network.pumps, "status") == LinkStatus.CLOSED.value
    draws_from_source = graph.start[graph.pumps] >= graph.junction_count
    is_idle_outlet = np.zeros(graph.size, dtype=bool)
    is_idle_outlet[graph.end[graph.pumps][is_off & draws_from_source]] = True
    return is_idle_outlet & (graph.degrees() == 2)


def _level_with_a_source(network: Network, graph: Graph) -> np.ndarray:
    """Which nodes are linked to a source, and stand hardly below a tank's floor or a reservoir's water."""
    elevation_m = network.elevations_m
    is_level = np.zeros(graph.size, dtype=bool)
    for source, node in ((graph.start, graph.end), (graph.end, graph.start)):
        is_close = (source >= graph.junction_count) & (elevation_m[source] - elevation_m[node] <= _YARD_DEPTH_M)
        is_level[node[is_close]] = True
    return is_level


def _lengths_to_walk(network: Network, graph: Graph) -> np.ndarray:
    """A valve has no length. There is no way through a pump or a closed link."""
    length_m = np.zeros(len(graph.link_ids))
    length_m[: graph.pipe_count] = array_of(network.pipes, "length_m")
    length_m[graph.pumps] = np.inf
    length_m[network.link_column("status") == LinkStatus.CLOSED.value] = np.inf
    return length_m


def _within_reach(graph: Graph, length_m: np.ndarray, *, origins: np.ndarray, through: np.ndarray) -> np.ndarray:
    """Which nodes lie within `PLANT_REACH_M` of an origin, on a path that passes only `through` nodes."""
    short = np.flatnonzero(length_m <= PLANT_REACH_M)
    near = np.concatenate([graph.start[short], graph.end[short]])
    far = np.concatenate([graph.end[short], graph.start[short]])
    step_m = np.tile(length_m[short], 2)
    may_leave = (origins | through)[near]
    distance_m = np.where(origins, 0.0, np.inf)
    while True:
        arrival_m = distance_m[near] + step_m
        is_shorter = may_leave & (arrival_m <= PLANT_REACH_M) & (arrival_m < distance_m[far])
        if not is_shorter.any():
            return np.isfinite(distance_m)
        np.minimum.at(distance_m, far[is_shorter], arrival_m[is_shorter])
