"""Street layouts of any size on flat ground, fed by gravity from one reservoir."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.choices import Choice
from wdnkit.errors import InputError
from wdnkit.network.draft import Draft
from wdnkit.network.log import Log
from wdnkit.network.model import Network
from wdnkit.network.validation import MOST_ELEMENTS

# A grid has about two pipes for each junction, and all three count as elements.
_MOST_JUNCTIONS = MOST_ELEMENTS // 3
# With fewer, a ring between the spokes would enclose nothing.
_FEWEST_SPOKES = 3
# Numbers are rounded so that the written model is easy to read: lengths to a centimetre.
_LENGTH_DECIMALS = 2
_DEMAND_DIGITS = 9


class Layout(Choice):
    TREE = "tree"
    RING = "ring"
    GRID = "grid"
    RADIAL = "radial"
    COMBINED = "combined"


class _Plan(NamedTuple):
    points: list[tuple[float, float]]  # x and y, in units of the spacing; the first is the inlet
    pipes: list[tuple[int, int]]  # the positions in `points` of each pipe's ends


def _grid(rows: int, columns: int) -> _Plan:
    plan = _Plan(points=[], pipes=[])
    for row in range(rows):
        for column in range(columns):
            point = row * columns + column
            plan.points.append((float(column), float(-row)))
            if column + 1 < columns:
                plan.pipes.append((point, point + 1))
            if row + 1 < rows:
                plan.pipes.append((point, point + columns))
    return plan


def _grid_with_branches(rows: int, columns: int, last_joined_column: int) -> _Plan:
    """A grid whose rows are joined to each other only as far as one column, and are branches beyond it."""
    grid = _grid(rows, columns)
    pipes = []
    for start, end in grid.pipes:
        start_row, start_column = divmod(start, columns)
        is_along_a_row = end // columns == start_row
        if is_along_a_row or start_column <= last_joined_column:
            pipes.append((start, end))
    return _Plan(grid.points, pipes)


def _tree(rows: int, columns: int) -> _Plan:
    """A trunk down the first column, with a branch along each row."""
    return _grid_with_branches(rows, columns, last_joined_column=0)


def _combined(rows: int, columns: int) -> _Plan:
    """A looped centre with branches beyond it."""
    return _grid_with_branches(rows, columns, last_joined_column=(columns - 1) // 2)


def _ring(rows: int, columns: int) -> _Plan:
    """A main round the edge of the grid."""
    right = columns - 1
    bottom = 1 - rows
    corners = [(0, 0), (right, 0), (right, bottom), (0, bottom), (0, 0)]
    points = []
    for (x, y), (next_x, next_y) in pairwise(corners):
        x_step = np.sign(next_x - x)
        y_step = np.sign(next_y - y)
        side_length = abs(next_x - x) + abs(next_y - y)
        for steps in range(side_length):
            points.append((float(x + steps * x_step), float(y + steps * y_step)))
    pipes = [(point, (point + 1) % len(points)) for point in range(len(points))]
    return _Plan(points, pipes)


def _radial(rings: int, spokes: int) -> _Plan:
    """Spokes from a central inlet, tied by a ring at each step out."""
    spokes = max(spokes, _FEWEST_SPOKES)
    # The pipe from the reservoir comes in from the left, half way between two spokes.
    angles = [2 * math.pi * (spoke + 0.5) / spokes + math.pi for spoke in range(spokes)]
    centre = 0
    points = [(0.0, 0.0)]
    outward = []
    around = []
    for ring in range(1, rings + 1):
        first_on_ring = len(points)
        for spoke, angle in enumerate(angles):
            point = first_on_ring + spoke
            inner_point = centre if ring == 1 else point - spokes
            next_on_ring = first_on_ring + (spoke + 1) % spokes
            points.append((ring * math.cos(angle), ring * math.sin(angle)))
            outward.append((inner_point, point))
            around.append((point, next_on_ring))
    return _Plan(points, outward + around)


_PLANNERS: dict[Layout, Callable[[int, int], _Plan]] = {
    Layout.TREE: _tree,
    Layout.RING: _ring,
    Layout.GRID: _grid,
    Layout.RADIAL: _radial,
    Layout.COMBINED: _combined,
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
    planner = _PLANNERS[Layout.parse(kind, "a layout")]
    if min(rows, columns) < 2 or rows * columns > _MOST_JUNCTIONS:
        raise InputError(f"a layout needs 2 or more rows and columns, and at most {_MOST_JUNCTIONS:,} junctions.")
    plan = planner(rows, columns)
    spacing_m = units.positive(spacing, "length")
    diameter_mm = units.table_value(diameter, "diameter")
    demand_lps = units.table_value(demand, "flow")
    head_m = units.table_value(head, "length")

    draft = Draft(Log())
    draft.title = f"{kind.capitalize()} layout, {rows} by {columns}"
    _add_junctions(draft, plan, spacing_m=spacing_m, total_demand_lps=demand_lps)
    draft.add("reservoirs", "R1", {"head_m": head_m, "x": -spacing_m / 2, "y": 0.0})
    _add_pipes(draft, plan, spacing_m=spacing_m, diameter_mm=diameter_mm, c=c)
    return draft.build()


def _junction_label(point: int) -> str:
    return f"J{point + 1}"


def _in_metres(spacings: float, spacing_m: float) -> float:
    # Adding zero turns -0.0 into 0.0.
    return round(spacings * spacing_m, _LENGTH_DECIMALS) + 0.0


def _add_junctions(draft: Draft, plan: _Plan, *, spacing_m: float, total_demand_lps: float) -> None:
    share_lps = total_demand_lps / len(plan.points)
    demand_lps = float(f"{share_lps:.{_DEMAND_DIGITS}g}")
    for point, (x, y) in enumerate(plan.points):
        label = _junction_label(point)
        draft.add("junctions", label, {"x": _in_metres(x, spacing_m), "y": _in_metres(y, spacing_m)})
        draft.add_demand(label, demand_lps)


def _add_pipes(draft: Draft, plan: _Plan, *, spacing_m: float, diameter_mm: float, c: float) -> None:
    def add_pipe(label: str, start: str, end: str, length_m: float) -> None:
        row = {"from": start, "to": end, "length_m": length_m, "diameter_mm": diameter_mm, "roughness": c}
        draft.add("pipes", label, row)

    add_pipe("P0", "R1", _junction_label(0), length_m=spacing_m / 2)
    for number, (start, end) in enumerate(plan.pipes, start=1):
        length_m = _in_metres(math.dist(plan.points[start], plan.points[end]), spacing_m)
        add_pipe(f"P{number}", _junction_label(start), _junction_label(end), length_m=length_m)
