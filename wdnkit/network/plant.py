"""The junctions that belong to the plant: a pump's suction side, and a tank's or reservoir's own connection."""

from __future__ import annotations

import numpy as np

from wdnkit.choices import LinkStatus
from wdnkit.network.demands import service_junctions
from wdnkit.network.graph import Graph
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
    may_be_plant[junctions] = ~service_junctions(network) & (network.junctions.emitter == 0).to_numpy()
    may_be_plant &= link_counts > 1
    may_be_plant &= is_inlet | is_idle_outlet | ~is_outlet

    length_m = _lengths_to_walk(network, graph)
    suction_side = _within_reach(graph, length_m, origins=is_inlet & may_be_plant, through=may_be_plant)
    is_source = np.arange(graph.size) >= graph.junction_count
    # Where the mains branch, a source's own connection has ended, unless they do so up at its water.
    may_connect = may_be_plant & ((link_counts == 2) | _level_with_a_source(network, graph))
    connection = _within_reach(graph, length_m, origins=is_source, through=may_connect) & may_connect
    is_plant = (suction_side | connection | is_idle_outlet) & may_be_plant
    return is_plant[junctions]


def _idle_source_outlets(network: Network, graph: Graph) -> np.ndarray:
    """Where a source's own pump is switched off, the main ends in its station, with no pump to lift the pressure."""
    is_off = (network.pumps.status == LinkStatus.CLOSED.value).to_numpy()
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
    length_m[: graph.pipe_count] = network.pipes.length_m.to_numpy()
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
