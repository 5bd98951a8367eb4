"""Puts hydrants and isolation valves, drawn as points, on their mains. Places are in plane metres."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.formats.gis.drawn_topology import Piece
from wdnkit.network.log import Log

HYDRANT_REACH_M = 30.0
VALVE_REACH_M = 3.0


class PlacedValve(NamedTuple):
    piece: int  # among the pieces of the result
    node: int  # the end of that piece at which the valve sits


class Placement(NamedTuple):
    new_nodes: np.ndarray  # a row of x and y for each, numbered on from the nodes that were given
    pieces: list[Piece]  # the mains after splitting, in order; `line` is kept, and `share` is still of the whole line
    hydrants: list[int | None]  # the node of each; None if it is far from any main. Two may share a node.
    valves: list[PlacedValve | None]  # None if it is far from any main


def place_on_mains(
    mains: Sequence[Piece],
    nodes: np.ndarray,
    is_junction: np.ndarray,
    hydrants: np.ndarray,
    valves: np.ndarray,
    *,
    hydrant_reach_m: float = HYDRANT_REACH_M,
    valve_reach_m: float = VALVE_REACH_M,
) -> Placement:
    """`mains` are pipes only, not pumps or control valves. `hydrants` and `valves` are rows of x and y, perhaps none."""
    raise NotImplementedError


def report_placement(
    placement: Placement, hydrant_labels: Sequence[str], valve_labels: Sequence[str], log: Log
) -> None:
    """Says how many were placed, and names those that were left out."""
    raise NotImplementedError
