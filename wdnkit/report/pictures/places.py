"""Where to draw each node: at its coordinates, or in a schematic layout if the model has none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

from wdnkit.network.graph import Graph, adjacency, coordinates
from wdnkit.network.model import Network
from wdnkit.report.pictures.schematic import schematic_points

_LONGITUDE_AND_LATITUDE = "EPSG:4326"
_PULL_TO_CENTRE = 1e-6  # too weak to show, but it gives a place to nodes with no placed neighbour
# Guessed places can coincide, so each is nudged by a share of the map's size, a golden angle round from the last.
_NUDGE_SHARE = 0.015
_GOLDEN_ANGLE = 2.4  # radians


class Places(NamedTuple):
    """`bends` are by link number. `guessed` counts the nodes whose place is made up."""

    points: np.ndarray
    bends: dict[int, np.ndarray]
    guessed: int

    @property
    def note(self) -> str:
        if self.guessed == len(self.points):
            return "Schematic: the model has no coordinates"
        if self.guessed:
            return f"{self.guessed:,} nodes without coordinates are drawn among their neighbours"
        return ""


def has_coordinates(network: Network) -> bool:
    """Whether most nodes have them, and not all at one point."""
    points = coordinates(network)
    known = points[np.isfinite(points).all(axis=1)]
    if len(known) <= len(network.node_ids) / 2:
        return False
    return bool(np.ptp(known, axis=0).any())


def places_of(network: Network, graph: Graph) -> Places:
    if not has_coordinates(network):
        return Places(schematic_points(network, graph), bends={}, guessed=graph.size)
    points = coordinates(network)
    missing = ~np.isfinite(points).all(axis=1)
    if missing.any():
        points[missing] = _among_neighbours(graph, points[~missing], missing)
    stretch = _stretch(network, points)
    links = graph.link_ids.get_indexer(list(network.vertices)).tolist()
    bends = {}
    for link, vertices in zip(links, network.vertices.values()):
        if link >= 0 and len(vertices):
            bends[link] = np.array(vertices) * stretch
    return Places(points * stretch, bends, guessed=int(missing.sum()))


def _among_neighbours(graph: Graph, known_points: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A point for each missing node, at the mean of its neighbours' points, as if links were springs."""
    one_way = adjacency(graph.size, graph.start, graph.end)
    neighbours = (one_way + one_way.T)[missing]
    stiffness = diags_array(neighbours.sum(axis=1) + _PULL_TO_CENTRE) - neighbours[:, missing]
    pull = neighbours[:, ~missing] @ known_points + _PULL_TO_CENTRE * known_points.mean(axis=0)
    at_rest = spsolve(stiffness.tocsc(), pull)
    angles = _GOLDEN_ANGLE * np.arange(missing.sum())
    nudge = _NUDGE_SHARE * np.ptp(known_points, axis=0).max()
    return at_rest + nudge * np.column_stack([np.cos(angles), np.sin(angles)])


def _stretch(network: Network, points: np.ndarray) -> np.ndarray:
    """Factors for x and y. Away from the equator a degree of longitude is shorter than one of latitude."""
    if network.crs != _LONGITUDE_AND_LATITUDE:
        return np.ones(2)
    latitude = np.radians(points[:, 1].mean())
    return np.array([np.cos(latitude), 1.0])
