"""A loop as a problem file lists it: by its pipes or by its nodes, in walking order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from wdnkit.errors import InputError, suggest
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.link_paths import Path


def listed_loop(circuit: Circuit, name: str, labels: Sequence[str]) -> Path:
    """A minus sign before a pipe says that the loop runs against it."""
    link_numbers = {label: link for link, label in enumerate(circuit.link_ids)}
    node_numbers = {label: node for node, label in enumerate(circuit.node_ids)}
    unsigned = [label if label in link_numbers else label.removeprefix("-") for label in labels]
    for label in unsigned:
        if label not in link_numbers and label not in node_numbers:
            hint = suggest(label, [*link_numbers, *node_numbers])
            raise InputError(f'loop {name}: "{label}" is no pipe and no node.{hint}')

    if all(label in link_numbers for label in unsigned):
        links = [link_numbers[label] for label in unsigned]
    else:
        links = _links_along(circuit, name, _listed_nodes(name, labels, node_numbers))

    if links and len(set(links)) == len(links):
        has_minus_sign = labels[0] != unsigned[0]
        starts_at_far_end = unsigned[0] not in link_numbers and node_numbers[labels[0]] == circuit.end[links[0]]
        first_signs = (-1, 1) if has_minus_sign or starts_at_far_end else (1, -1)
        for first_sign in first_signs:
            path = _walk(circuit, links, first_sign)
            if path is not None:
                return path
    raise InputError(f"loop {name} does not close, nor run from one fixed head to another. List it in walking order.")


def _listed_nodes(name: str, labels: Sequence[str], node_numbers: Mapping[str, int]) -> list[int]:
    if any(label not in node_numbers for label in labels):
        raise InputError(f"loop {name} mixes pipes and nodes. List one or the other.")
    return [node_numbers[label] for label in labels]


def _links_along(circuit: Circuit, name: str, nodes: list[int]) -> list[int]:
    """The pipe from each node to the next, and back to the first unless the nodes make a pseudo-loop."""
    if not _is_loop(circuit, nodes[0], nodes[-1]):
        nodes = [*nodes, nodes[0]]
    links = []
    for node, next_node in pairwise(nodes):
        forwards = (circuit.start == node) & (circuit.end == next_node)
        backwards = (circuit.start == next_node) & (circuit.end == node)
        joining = np.flatnonzero(forwards | backwards)
        if len(joining) != 1:
            pair = f"{circuit.node_ids[node]} and {circuit.node_ids[next_node]}"
            raise InputError(f"loop {name}: {len(joining)} pipes join {pair}. List the loop by its pipes.")
        links.append(int(joining[0]))
    return links


def _walk(circuit: Circuit, links: Sequence[int], first_sign: int) -> Path | None:
    """None if a link does not carry on from the one before, or if together they make no loop."""
    origin = circuit.start[links[0]] if first_sign > 0 else circuit.end[links[0]]
    node = origin
    path = []
    for link in links:
        if node == circuit.start[link]:
            path.append((link, 1))
            node = circuit.end[link]
        elif node == circuit.end[link]:
            path.append((link, -1))
            node = circuit.start[link]
        else:
            return None
    return path if _is_loop(circuit, origin, node) else None


def _is_loop(circuit: Circuit, first_node: int, last_node: int) -> bool:
    """Whether a path between these nodes is a loop, or a pseudo-loop between two fixed heads."""
    return first_node == last_node or (circuit.fixed[first_node] and circuit.fixed[last_node])
