"""The loops that a person would pick: the cells of a drawing, clockwise, or else the shortest ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations, count

import numpy as np

from wdnkit.errors import InputError
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.link_paths import Path, PathFinder, Step, reversed_path
from wdnkit.solvers.hardy_cross.listed_loops import listed_loop

Shape = Sequence[tuple[float, float]]  # a link's points, from its start to its end
Shapes = Sequence[Shape]

_MOST_SOURCES_PAIRED = 40  # the pairs grow as the square of this; the skeleton's loops serve any further sources


class _IndependentLoops:
    """Takes only loops that are no sum of those taken before.

    A loop is a row of bits, one for each link, and Gaussian elimination modulo 2 leaves nothing of one that is a sum.
    """

    def __init__(self) -> None:
        self._row_by_top_bit: dict[int, int] = {}

    def take(self, loop: Path) -> bool:
        row = sum(1 << link for link, _ in loop)
        while row and row.bit_length() in self._row_by_top_bit:
            row ^= self._row_by_top_bit[row.bit_length()]
        if row == 0:
            return False
        self._row_by_top_bit[row.bit_length()] = row
        return True

    def take_from(self, candidates: Sequence[Path]) -> list[Path]:
        taken = []
        for loop in candidates:
            if self.take(loop):
                taken.append(loop)
        return taken


def choose_loops(
    circuit: Circuit, shapes: Shapes | None, listed: Mapping[str, Sequence[str]], flow: np.ndarray | None = None
) -> dict[str, Path]:
    """The listed loops, completed by closed loops and then by pseudo-loops between fixed heads.

    With the `flow` that the trials start from, the pseudo-loops are those whose corrections settle soonest.
    """
    independent = _IndependentLoops()
    loops = {}
    for name, labels in listed.items():
        loops[name] = listed_loop(circuit, name, labels)
        if not independent.take(loops[name]):
            raise InputError(f"loop {name} is a sum of the loops before it, so it adds nothing. Remove it.")

    links = range(circuit.link_count)
    finder = PathFinder(circuit.node_count, circuit.start.tolist(), circuit.end.tolist(), links)
    skeleton_loops = circuit.skeleton.loops()  # a complete set, so they fill any gap that the others leave
    closed_loops = independent.take_from(_closed_candidates(circuit, shapes, finder, skeleton_loops))
    between_sources = _paths_between_sources(circuit, finder)
    preferred = between_sources if flow is None else _least_resistant_first(circuit, between_sources, flow)
    pseudo_loops = sorted(independent.take_from(preferred), key=between_sources.index)
    pseudo_loops += independent.take_from(skeleton_loops)

    closed_loops.sort(key=sorted)  # in the order of their lowest-numbered links
    unused_names = (str(number) for number in count(1) if str(number) not in listed)
    return loops | dict(zip(unused_names, closed_loops + pseudo_loops))


def is_closed(circuit: Circuit, loop: Path) -> bool:
    """False for a pseudo-loop."""
    net_arrivals: Counter[int] = Counter()
    for link, sign in loop:
        net_arrivals[circuit.start[link]] -= sign
        net_arrivals[circuit.end[link]] += sign
    return not any(net_arrivals.values())


def _closed_candidates(
    circuit: Circuit, shapes: Shapes | None, finder: PathFinder, skeleton_loops: list[Path]
) -> list[Path]:
    """The most natural first: the drawing's cells, the shortest loop through each link, and then the skeleton's."""
    cells = _cells(circuit, shapes) if shapes else []
    shortest = _shortest_loops(circuit, finder)
    remaining = [loop for loop in skeleton_loops if is_closed(circuit, loop)]
    candidates = sorted(cells, key=len) + sorted(shortest, key=len) + sorted(remaining, key=len)
    return [_oriented(loop, shapes) for loop in candidates]


def _shortest_loops(circuit: Circuit, finder: PathFinder) -> list[Path]:
    if circuit.loop_count <= 0:
        return []
    loops = []
    for link, (start, end) in enumerate(zip(circuit.start.tolist(), circuit.end.tolist())):
        way_back = finder.shortest(end, start, avoid_link=link)
        if way_back:
            loops.append([(link, 1), *way_back])
    return loops


def _paths_between_sources(circuit: Circuit, finder: PathFinder) -> list[Path]:
    """Shortest first, each from the higher head to the lower."""
    sources = np.flatnonzero(circuit.fixed).tolist()
    sources.sort(key=lambda node: -circuit.fixed_head[node])
    paths = [finder.shortest(higher, lower) for higher, lower in combinations(sources[:_MOST_SOURCES_PAIRED], 2)]
    return sorted((path for path in paths if path), key=len)


def _least_resistant_first(circuit: Circuit, paths: list[Path], flow: np.ndarray) -> list[Path]:
    """Of those that are equally short. Two loops that share their most resistant pipe undo each other's corrections."""
    _, n_h_over_q = circuit.textbook_loss(flow)
    return sorted(paths, key=lambda path: (len(path), sum(n_h_over_q[link] for link, _ in path)))


def _oriented(loop: Path, shapes: Shapes | None) -> Path:
    """Clockwise, or along its lowest-numbered link where there is no drawing. It starts at that link."""
    area = _signed_area(loop, shapes) if shapes else 0.0
    _, sign_of_lowest = min(loop)
    if area > 0 or (area == 0 and sign_of_lowest < 0):
        loop = reversed_path(loop)
    first = loop.index(min(loop))
    return loop[first:] + loop[:first]


def _points_along(step: Step, shapes: Shapes) -> Shape:
    link, sign = step
    return shapes[link] if sign > 0 else shapes[link][::-1]


def _signed_area(loop: Path, shapes: Shapes) -> float:
    """The shoelace formula, A = sum(x[i] y[i+1] - y[i] x[i+1]) / 2. Positive for a loop that runs anticlockwise."""
    points = np.array([point for step in loop for point in _points_along(step, shapes)])
    x, y = (points - points[0]).T  # measured from the loop itself, since map coordinates are large
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _cells(circuit: Circuit, shapes: Shapes) -> list[Path]:
    """The faces of the drawing, found by always taking the next link round at each node. Empty if links cross."""
    next_step = _next_steps_round(circuit, shapes)
    cells = []
    while next_step:
        step = next(iter(next_step))
        face = []
        while step in next_step:
            face.append(step)
            step = next_step.pop(step)
        face = _without_dead_ends(face)
        if face and _signed_area(face, shapes) < 0:  # the outside of the drawing runs anticlockwise
            cells.append(face)
    return cells if len(cells) == _closed_loop_count(circuit) else []


def _next_steps_round(circuit: Circuit, shapes: Shapes) -> dict[Step, Step]:
    """For each step into a node, the step out of it along the next link anticlockwise."""
    steps_out: dict[int, list[Step]] = {}
    for link in range(len(shapes)):
        steps_out.setdefault(circuit.start[link], []).append((link, 1))
        steps_out.setdefault(circuit.end[link], []).append((link, -1))
    next_step = {}
    for steps in steps_out.values():
        steps.sort(key=lambda step: (_direction(step, shapes), step))
        for (link, sign), onward in zip(steps, steps[1:] + steps[:1]):
            next_step[link, -sign] = onward
    return next_step


def _direction(step: Step, shapes: Shapes) -> float:
    """The angle at which a step sets out, anticlockwise from the x axis."""
    points = _points_along(step, shapes)
    x, y = points[0]
    next_x, next_y = points[1]
    return float(np.arctan2(next_y - y, next_x - x))


def _without_dead_ends(face: Path) -> Path:
    """A branch that reaches into a face is walked once each way."""
    walked = set(face)
    return [(link, sign) for link, sign in face if (link, -sign) not in walked]


def _closed_loop_count(circuit: Circuit) -> int:
    """Euler's formula: loops = links - nodes + connected pieces."""
    piece_count = int(circuit.pieces().max()) + 1
    return circuit.link_count - circuit.node_count + piece_count
