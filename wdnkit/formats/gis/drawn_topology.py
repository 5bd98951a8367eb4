"""Works out from a drawing which nodes each line joins. Everything is in plane metres, and named by its index."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wdnkit.choices import Choice
from wdnkit.network.log import Log


class DrawnLine(NamedTuple):
    points: np.ndarray  # a row of x and y for each point; further columns are ignored
    start: int | None = None  # the node that the line states, which wins over the drawing
    end: int | None = None
    is_pipe: bool = True  # a pump or a valve is never split, and may have no length


class Piece(NamedTuple):
    """A whole line, or a part of one that was split."""

    line: int
    start: int  # a node: new ones are numbered on from those that were given
    end: int
    points: np.ndarray  # x and y, from the start node to the end node
    share: float  # of the line's length: exactly 1 if it was not split


class RemarkKind(Choice):
    JOINED_GAP = "joined gap"  # an end was joined to a node beyond the snap distance
    NEAR_MISS = "near miss"  # an end or a node is close to something that it was not joined to
    CROSSING = "crossing"
    OVERLAP = "overlap"
    LEFT_OUT = "left out"  # a pipe of no length, which has no piece


class Remark(NamedTuple):
    kind: RemarkKind
    x: float
    y: float
    lines: tuple[int, ...]
    nodes: tuple[int, ...]
    distance_m: float  # the gap, or the length of an overlap


class Topology(NamedTuple):
    new_nodes: np.ndarray  # a row of x and y for each
    new_node_lines: list[int]  # for each new node, a line that ends there
    pieces: list[Piece]  # in the order of the lines, and then along each
    remarks: list[Remark]
    snapped_ends: int  # how many ends were moved to a node within the snap distance


def build_topology(lines: Sequence[DrawnLine], nodes: np.ndarray, snap_m: float | None = None) -> Topology:
    """Joins the lines to the nodes (a row of x and y for each, NaN if it is not drawn) and to each other.

    A line that states both its ends is one piece. With `snap_m`, nothing further apart than that is joined. Without,
    the snap distance is 0.5 m, and an end that then meets nothing goes to a node that is clearly the nearest.
    """
    raise NotImplementedError


def report_topology(
    topology: Topology, line_labels: Sequence[str], node_labels: Sequence[str], log: Log, review_file: str = ""
) -> None:
    """One notice for each kind of repair or remark. `node_labels` has the new nodes' labels too."""
    raise NotImplementedError


def remarks_geojson(
    remarks: Sequence[Remark],
    line_labels: Sequence[str],
    node_labels: Sequence[str],
    to_crs: Callable[[np.ndarray], np.ndarray],
    crs: str,
) -> str:
    """A layer of points for QGIS. `to_crs` turns rows of x and y in metres into coordinates of the system `crs`."""
    raise NotImplementedError
