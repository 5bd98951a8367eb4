"""Takes the branches and the pipes in series out of a network, which leaves a small core for the matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.network.graph import Graph


class Branch(NamedTuple):
    """A node that only `link` feeds, from `parent`."""

    node: int
    link: int
    parent: int


class Chain(NamedTuple):
    """Links in series from the core node `start`. `nodes` has the far end of each, so the last is in the core too."""

    start: int
    links: list[int]
    nodes: list[int]


class Reduction(NamedTuple):
    """Of the `branches`, parents come first."""

    is_core: np.ndarray
    chains: list[Chain]
    branches: list[Branch]


def reduce_network(graph: Graph, is_plain: np.ndarray, is_kept: np.ndarray) -> Reduction:
    """Only plain links are followed, so the ends of every other link must be kept."""
    ends = list(zip(graph.start.tolist(), graph.end.tolist()))
    neighbours: list[dict[int, int]] = [{} for _ in range(graph.size)]  # the node beyond each link
    for link in np.flatnonzero(is_plain).tolist():
        start, end = ends[link]
        neighbours[start][link] = end
        neighbours[end][link] = start
    kept = is_kept.tolist()
    branches = _prune(neighbours, kept)
    is_core = [keep or len(links) > 2 for keep, links in zip(kept, neighbours)]
    chains = _follow_chains(neighbours, is_core)
    return Reduction(np.array(is_core), chains, branches[::-1])


def _prune(neighbours: list[dict[int, int]], is_kept: list[bool]) -> list[Branch]:
    """Cuts off one dead end at a time, until none is left."""
    tips = [node for node, links in enumerate(neighbours) if len(links) == 1 and not is_kept[node]]
    branches = []
    while tips:
        tip = tips.pop()
        link, parent = neighbours[tip].popitem()
        del neighbours[parent][link]
        branches.append(Branch(tip, link, parent))
        if len(neighbours[parent]) == 1 and not is_kept[parent]:
            tips.append(parent)
    return branches


def _follow_chains(neighbours: list[dict[int, int]], is_core: list[bool]) -> list[Chain]:
    """Uses up the links. A ring that comes back to its start is cut in two, at a node that joins the core."""
    chains = []
    for start in [node for node, core in enumerate(is_core) if core]:
        while neighbours[start]:
            links: list[int] = []
            nodes: list[int] = []
            here = start
            while not nodes or not is_core[here]:
                link, here = neighbours[here].popitem()
                del neighbours[here][link]
                links.append(link)
                nodes.append(here)
            if here == start:
                is_core[nodes[0]] = True
                chains += [Chain(start, links[:1], nodes[:1]), Chain(nodes[0], links[1:], nodes[1:])]
            else:
                chains.append(Chain(start, links, nodes))
    return chains
