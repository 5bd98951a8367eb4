"""Dead ends, branches and runs of pipe."""

from __future__ import annotations

import numpy as np

from wdnkit.network.graph import Graph, components


def dead_ends(graph: Graph) -> np.ndarray:
    """The junctions with a single link."""
    return np.flatnonzero(graph.degrees()[: graph.junction_count] == 1)


def branch_links(graph: Graph) -> np.ndarray:
    """Which links are fed from one end only, with nothing but more branches beyond them."""
    degree, links_at = graph.degrees().tolist(), graph.links_at()
    both_ends = (graph.start + graph.end).tolist()
    branch = np.zeros(len(both_ends), dtype=bool)
    tips = dead_ends(graph).tolist()
    while tips:
        node = tips.pop()
        for link in links_at[node]:
            if not branch[link]:
                branch[link] = True
                other = both_ends[link] - node
                degree[other] -= 1
                if degree[other] == 1 and other < graph.junction_count:
                    tips.append(other)
    return branch


def runs(graph: Graph, members: np.ndarray) -> np.ndarray:
    """A number for each link, shared by members that meet at junctions where no third link does."""
    nodes, links = np.r_[graph.start, graph.end], np.tile(np.arange(len(members)), 2)
    through = (graph.degrees()[nodes] == 2) & (nodes < graph.junction_count)
    pairs = links[through][np.argsort(nodes[through], kind="stable")].reshape(-1, 2)
    pairs = pairs[members[pairs].all(axis=1)]
    return components(len(members), pairs[:, 0], pairs[:, 1])
