"""What goes into working out a drawing's topology, and what comes out. Places are in plane metres."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wdnkit.choices import Choice

# Points this close are one place, whatever the snap distance.
SAME_PLACE_M = 0.001


class DrawnLine(NamedTuple):
    points: np.ndarray  # a row of x and y for each point; further columns are ignored
    start: int | None = None  # the node that the line states, which wins over the drawing
    end: int | None = None
    is_pipe: bool = True  # a pump or a valve is never split, and may be drawn as one point
    length_m: float | None = None  # as stated; it helps to choose between nodes in a loose drawing


class Piece(NamedTuple):
    """A whole line, or a part of one that was split."""

    line: int
    start: int  # a node: new ones are numbered on from those that were given
    end: int
    points: np.ndarray  # x and y, from the start node to the end node
    share: float  # of the line's length: exactly 1 if it was not split


class RemarkKind(Choice):
    JOINED_GAP = "joined gap"  # an end was joined to a node beyond the snap distance
    DOUBTFUL_JOIN = "doubtful join"  # an end was joined to one node, and another would have done nearly as well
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


def remark_at(
    kind: RemarkKind, point: np.ndarray, lines: tuple[int, ...], nodes: tuple[int, ...] = (), distance_m: float = 0.0
) -> Remark:
    x, y = point.tolist()
    return Remark(kind, x, y, tuple(map(int, lines)), tuple(map(int, nodes)), float(distance_m))
