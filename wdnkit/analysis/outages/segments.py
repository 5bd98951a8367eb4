"""The segments of a network: the parts that closing isolation valves can take out of service."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, listing
from wdnkit.network.graph import Graph, components
from wdnkit.network.model import Network


@dataclass
class Segment:
    """`valves` are those to close. `boundary_links` lie outside the segment, but those valves shut them too."""

    label: str
    links: list[str] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)
    valves: list[str] = field(default_factory=list)
    boundary_links: list[str] = field(default_factory=list)

    @property
    def closed_links(self) -> list[str]:
        """The links that carry nothing while the segment is out."""
        return self.links + self.boundary_links


class _LinkEnd(NamedTuple):
    """Where a link meets a node, by their positions in the graph. An isolation valve stands at one."""

    link: int
    node: int


def find_segments(network: Network) -> tuple[list[Segment], list[Notice]]:
    """Every link and every node is in one segment. A node with a valve on each of its links is a segment alone."""
    graph = Graph(network)
    valves = network.isolation_valves[network.isolation_valves.operable]
    valve_ends, assumed = _place_valves(valves, graph)
    link_segment, node_segment = _segment_numbers(graph, set(valve_ends.values()))

    segment_count = max(link_segment + node_segment) + 1
    segments = [Segment(f"S{number + 1}") for number in range(segment_count)]
    for label, number in zip(graph.link_ids, link_segment):
        segments[number].links.append(label)
    for label, number in zip(graph.node_ids, node_segment):
        segments[number].nodes.append(label)
    for label, (link, node) in valve_ends.items():
        link_side = segments[link_segment[link]]
        node_side = segments[node_segment[node]]
        if link_side is not node_side:  # otherwise water gets round the valve, and closing it is no use
            link_side.valves.append(label)
            node_side.valves.append(label)
            node_side.boundary_links.append(graph.link_ids[link])
    return segments, _assumption_notices(assumed)


def _place_valves(valves: pd.DataFrame, graph: Graph) -> tuple[dict[str, _LinkEnd], list[str]]:
    """Where each valve stands, and the valves whose end of the pipe had to be assumed."""
    links = graph.link_ids.get_indexer(valves["pipe"]).tolist()
    nodes = graph.node_ids.get_indexer(valves.node).tolist()
    valve_ends: dict[str, _LinkEnd] = {}
    unplaced: dict[str, int] = {}
    for label, link, node in zip(valves.index, links, nodes):
        if node >= 0:
            valve_ends[label] = _LinkEnd(link, node)
        else:
            unplaced[label] = link

    taken = set(valve_ends.values())
    for label, link in unplaced.items():
        link_end = _LinkEnd(link, int(graph.start[link]))
        if link_end in taken:
            link_end = _LinkEnd(link, int(graph.end[link]))
        valve_ends[label] = link_end
        taken.add(link_end)
    return valve_ends, list(unplaced)


def _segment_numbers(graph: Graph, valve_ends: set[_LinkEnd]) -> tuple[list[int], list[int]]:
    """The segment of each link, and of each node.

    Links and nodes are both vertices here, links first. A link is joined to each of its nodes unless a valve is there.
    """
    link_count = len(graph.link_ids)
    link_ends = [*enumerate(graph.start.tolist()), *enumerate(graph.end.tolist())]
    joints = [link_end for link_end in link_ends if link_end not in valve_ends]
    links = np.array([link for link, _ in joints], dtype=int)
    nodes = np.array([node for _, node in joints], dtype=int)
    numbers = components(link_count + graph.size, links, link_count + nodes).tolist()
    return numbers[:link_count], numbers[link_count:]


def _assumption_notices(assumed: list[str]) -> list[Notice]:
    if not assumed:
        return []
    message = (
        f"The model does not say at which end of its pipe {listing(assumed)} stands. The start is assumed, "
        "or the end if that is taken."
    )
    return [Notice("assumed_valve_end", "warning", message)]
