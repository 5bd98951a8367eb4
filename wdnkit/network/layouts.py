"""Street layouts of any size on flat ground, fed by gravity from one reservoir."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise, product

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError, choose
from wdnkit.network.draft import Draft
from wdnkit.network.log import Log
from wdnkit.network.model import Network
from wdnkit.network.validation import MOST_ELEMENTS

# Points in units of the spacing, and the pairs that pipes join. The first point is the inlet.
Plan = tuple[list[tuple[float, float]], list[tuple[int, int]]]


def _grid(rows: int, columns: int) -> Plan:
    points = [(float(x), float(-y)) for y, x in product(range(rows), range(columns))]
    along = [(at, at + 1) for at in range(len(points)) if (at + 1) % columns]
    return points, sorted(along + [(at, at + columns) for at in range(len(points) - columns)])


def _tree(rows: int, columns: int) -> Plan:
    """A trunk down the first column, with a branch along each row."""
    points, pipes = _grid(rows, columns)
    return points, [(a, b) for a, b in pipes if points[a][1] == points[b][1] or points[a][0] == 0]


def _ring(rows: int, columns: int) -> Plan:
    """A main round the edge of the grid."""
    corners = [(0, 0), (columns - 1, 0), (columns - 1, 1 - rows), (0, 1 - rows), (0, 0)]
    points = [
        (float(x + step * np.sign(to_x - x)), float(y + step * np.sign(to_y - y)))
        for (x, y), (to_x, to_y) in pairwise(corners)
        for step in range(abs(to_x - x) + abs(to_y - y))
    ]
    return points, [(at, (at + 1) % len(points)) for at in range(len(points))]


def _radial(rings: int, spokes: int) -> Plan:
    """Spokes from a central inlet, tied by a ring at each step out."""
    spokes = max(spokes, 3)
    turns = [2 * math.pi * (spoke + 0.5) / spokes + math.pi for spoke in range(spokes)]
    points = [(0.0, 0.0)] + [
        (ring * math.cos(turn), ring * math.sin(turn)) for ring in range(1, rings + 1) for turn in turns
    ]
    outward = [(max(at - spokes, 0), at) for at in range(1, len(points))]
    around = [(at, at + 1 if at % spokes else at + 1 - spokes) for at in range(1, len(points))]
    return points, outward + around


def _combined(rows: int, columns: int) -> Plan:
    """A looped centre with branches beyond it."""
    points, pipes = _grid(rows, columns)
    return points, [(a, b) for a, b in pipes if points[a][1] == points[b][1] or points[a][0] <= (columns - 1) // 2]


LAYOUTS: dict[str, Callable[[int, int], Plan]] = {
    "tree": _tree,
    "ring": _ring,
    "grid": _grid,
    "radial": _radial,
    "combined": _combined,
}


def layout(
    kind: str,
    rows: int = 4,
    columns: int = 5,
    *,
    spacing: str = "150 m",
    demand: str = "10 L/s",
    diameter: str = "200 mm",
    head: str = "45 m",
    c: float = 130.0,
) -> Network:
    """`demand` is the total, shared equally. For a radial layout, rows are rings and columns are spokes.

    >>> layout("grid", 3, 3)
    Network(9 junctions, 1 reservoir, 13 pipes)
    """
    plan = LAYOUTS[choose(kind, LAYOUTS, "a layout")]
    if min(rows, columns) < 2 or rows * columns > MOST_ELEMENTS / 3:
        raise InputError(f"a layout needs 2 or more rows and columns, and at most {MOST_ELEMENTS // 3:,} junctions.")
    points, pipes = plan(rows, columns)
    step, size = units.positive(spacing, "length"), units.table_value(diameter, "diameter")
    draft = Draft(Log())
    draft.title = f"{kind.capitalize()} layout, {rows} by {columns}"
    each = float(f"{units.table_value(demand, 'flow') / len(points):.9g}")
    for number, (x, y) in enumerate(points, 1):
        draft.add("junctions", f"J{number}", {"x": round(x * step, 2) + 0.0, "y": round(y * step, 2) + 0.0})
        draft.add_demand(f"J{number}", each)
    draft.add("reservoirs", "R1", {"head_m": units.table_value(head, "length"), "x": -step / 2, "y": 0.0})
    common = {"diameter_mm": size, "roughness": c}
    draft.add("pipes", "P0", {"from": "R1", "to": "J1", "length_m": step / 2, **common})
    for number, (a, b) in enumerate(pipes, 1):
        length = round(math.dist(points[a], points[b]) * step, 2)
        draft.add("pipes", f"P{number}", {"from": f"J{a + 1}", "to": f"J{b + 1}", "length_m": length, **common})
    return draft.build()
