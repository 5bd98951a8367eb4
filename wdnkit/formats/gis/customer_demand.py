"""Shares the demand of customers, drawn as points or areas, among junctions. Places are in plane metres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnkit.formats.gis.drawn_topology import Piece
from wdnkit.network.log import Log

if TYPE_CHECKING:
    from shapely import Geometry

FAR_CUSTOMER_M = 100.0


class Allocation(NamedTuple):
    """A row for each part of a customer's demand. The shares of each customer add up to 1."""

    customers: np.ndarray
    nodes: np.ndarray
    shares: np.ndarray

    def node_demands(self, demands: np.ndarray, node_count: int) -> np.ndarray:
        """For each node, in the unit of the customers' demands."""
        return np.bincount(self.nodes, weights=demands[self.customers] * self.shares, minlength=node_count)


def allocate_points(
    points: np.ndarray,
    labels: Sequence[str],
    mains: Sequence[Piece],
    nodes: np.ndarray,
    is_junction: np.ndarray,
    log: Log,
    far_m: float = FAR_CUSTOMER_M,
) -> Allocation:
    """To the two ends of the nearest main, the nearer end taking more. Only nodes with `is_junction` take any."""
    raise NotImplementedError


def allocate_areas(
    areas: Sequence[Geometry],
    labels: Sequence[str],
    mains: Sequence[Piece],
    nodes: np.ndarray,
    is_junction: np.ndarray,
    log: Log,
    *,
    by_length: bool = True,
) -> Allocation:
    """By the length of main inside each polygon, or equally among the junctions inside; to the nearest main if none."""
    raise NotImplementedError
