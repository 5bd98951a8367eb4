"""Dead ends, branches and runs of pipe."""

from __future__ import annotations

import numpy as np

from wdnkit.network.graph import Graph, components


def dead_ends(graph: Graph) -> np.ndarray:
    """The junctions with a single link."""
    link_counts = graph.degrees()[: graph.junction_count]
    return np.flatnonzero(link_counts == 1)


def branch_links(graph: Graph) -> np.ndarray:
    """Which links are fed from one end only, with nothing but more branches beyond them.

    Dead ends are pruned one at a time, until none is left.
    """
    links_left = graph.degrees().tolist()
    # The numbers of the links left at each node, added up. At a tip, the sum is the number of its one link.
    link_of_end = np.tile(np.arange(len(graph.start)), 2)
    node_of_end = np.concatenate([graph.start, graph.end])
    link_sums = np.bincount(node_of_end, link_of_end, graph.size).astype(np.int64).tolist()
    starts = graph.start.tolist()
    ends = graph.end.tolist()
    is_branch = np.zeros(len(starts), dtype=bool)
    tips = dead_ends(graph).tolist()
    while tips:
        tip = tips.pop()
        if not links_left[tip]:  # its link was pruned from the other end
            continue
        link = link_sums[tip]
        is_branch[link] = True
        neighbour = ends[link] if starts[link] == tip else starts[link]
        links_left[neighbour] -= 1
        link_sums[neighbour] -= link
        is_junction = neighbour < graph.junction_count
        if is_junction and links_left[neighbour] == 1:
            tips.append(neighbour)
    return is_branch


def runs(graph: Graph, members: np.ndarray) -> np.ndarray:
    """A number for each link, shared by members that meet at junctions where no third link does."""
    link_count = len(members)
    node_of_end = np.concatenate([graph.start, graph.end])
    link_of_end = np.tile(np.arange(link_count), 2)
    is_at_junction = node_of_end < graph.junction_count
    meets_one_other = is_at_junction & (graph.degrees()[node_of_end] == 2)

    # Sorting these ends by node puts the two links of each junction side by side.
    by_node = np.argsort(node_of_end[meets_one_other], kind="stable")
    pairs = link_of_end[meets_one_other][by_node].reshape(-1, 2)
    both_are_members = members[pairs].all(axis=1)
    pairs = pairs[both_are_members]
    return components(link_count, pairs[:, 0], pairs[:, 1])
