"""The loops that a person would pick: the cells of a drawing, clockwise, or else the shortest ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from wdnkit.errors import InputError, suggest
from wdnkit.network.graph import components
from wdnkit.solvers.hardy_cross.circuit import Circuit
from wdnkit.solvers.hardy_cross.skeleton import Path, reversed_path, shortest_path

Shapes = Sequence[Sequence[tuple[float, float]]]  # each link's points, from its start to its end


class _Independent:
    """Takes only loops that are no sum of those taken before."""

    def __init__(self) -> None:
        self.loops: list[Path] = []
        self._by_top_bit: dict[int, int] = {}

    def take(self, loop: Path) -> bool:
        bits = sum(1 << link for link, _ in loop)
        while bits and bits.bit_length() in self._by_top_bit:
            bits ^= self._by_top_bit[bits.bit_length()]
        if bits:
            self._by_top_bit[bits.bit_length()] = bits
            self.loops.append(loop)
        return bool(bits)


def choose_loops(circuit: Circuit, shapes: Shapes | None, given: Mapping[str, Sequence[str]]) -> dict[str, Path]:
    """The given loops, completed by closed loops and then by pseudo-loops between fixed heads."""
    chosen = _Independent()
    for name, labels in given.items():
        if not chosen.take(_walk(circuit, name, labels)):
            raise InputError(f"loop {name} is a sum of the loops before it, so it adds nothing. Remove it.")
    neighbours: list[list[tuple[int, int, int]]] = [[] for _ in circuit.demand]
    start, end = circuit.start.tolist(), circuit.end.tolist()
    for link, (a, b) in enumerate(zip(start, end)):
        neighbours[a].append((b, link, 1))
        neighbours[b].append((a, link, -1))
    needed = len(start) - len(circuit.skeleton.tree)
    around = (
        (link, shortest_path(neighbours, end[link], start[link], link)) for link in range(len(start) * (needed > 0))
    )
    closed = [[(link, 1), *back] for link, back in around if back]
    sources = sorted(np.flatnonzero(circuit.fixed).tolist(), key=lambda node: -circuit.fixed_head[node])[:40]
    between = [path for a, b in combinations(sources, 2) if (path := shortest_path(neighbours, a, b))]
    rest = circuit.skeleton.loops()
    groups = (_cells(circuit, shapes) if shapes else [], closed, [loop for loop in rest if is_closed(circuit, loop)])
    for group in groups:
        for loop in sorted(group, key=len):
            chosen.take(_oriented(loop, shapes))
    first, count = len(given), len(chosen.loops)
    for loop in sorted(between, key=len) + rest:
        chosen.take(loop)
    found = sorted(chosen.loops[first:count], key=sorted) + chosen.loops[count:]
    names = (str(number) for number in range(1, 2 * needed + 2) if str(number) not in given)
    return dict(zip(given, chosen.loops)) | dict(zip(names, found))


def is_closed(circuit: Circuit, loop: Path) -> bool:
    ends: Counter[int] = Counter()
    for link, sign in loop:
        ends[circuit.start[link]] -= sign
        ends[circuit.end[link]] += sign
    return not any(ends.values())


def _area(loop: Path, shapes: Shapes) -> float:
    """Positive for a loop that runs anticlockwise."""
    points = np.array([point for link, sign in loop for point in shapes[link][::sign]])
    x, y = (points - points[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _oriented(loop: Path, shapes: Shapes | None) -> Path:
    """Clockwise, or along its first link where there is no drawing. It starts at that link."""
    area = _area(loop, shapes) if shapes else 0.0
    if area > 0 or (area == 0 and min(loop)[1] < 0):
        loop = reversed_path(loop)
    at = loop.index(min(loop))
    return loop[at:] + loop[:at]


def _cells(circuit: Circuit, shapes: Shapes) -> list[Path]:
    """The faces of the drawing, found by always taking the next link round at each node. None if links cross."""
    leaving: dict[int, list[tuple[float, int, int]]] = {}
    for link, shape in enumerate(shapes):
        for sign, node in ((1, circuit.start[link]), (-1, circuit.end[link])):
            (x, y), (next_x, next_y) = shape[::sign][:2]
            leaving.setdefault(node, []).append((float(np.arctan2(next_y - y, next_x - x)), link, sign))
    following = {}
    for steps in map(sorted, leaving.values()):
        for (_, link, sign), (_, *onward) in zip(steps, steps[1:] + steps[:1]):
            following[link, -sign] = (onward[0], onward[1])
    cells = []
    while following:
        step, face = next(iter(following)), []
        while step in following:
            face.append(step)
            step = following.pop(step)
        walked = set(face)
        face = [(link, sign) for link, sign in face if (link, -sign) not in walked]
        if face and _area(face, shapes) < 0:
            cells.append(face)
    return cells if len(cells) == _closed_loop_count(circuit) else []


def _closed_loop_count(circuit: Circuit) -> int:
    size = len(circuit.demand)
    return len(circuit.start) - size + int(components(size, circuit.start, circuit.end).max()) + 1


def _walk(circuit: Circuit, name: str, labels: Sequence[str]) -> Path:
    """A loop given by its pipes or by its nodes, in order."""
    links, nodes = ({label: at for at, label in enumerate(ids)} for ids in (circuit.link_ids, circuit.node_ids))
    plain = [label if label in links else label.removeprefix("-") for label in labels]
    if not all(label in links for label in plain):
        for label in (label for label in plain if label not in nodes and label not in links):
            raise InputError(f'loop {name}: "{label}" is no pipe and no node.{suggest(label, [*links, *nodes])}')
        route = _links_along(circuit, name, [nodes.get(label, -1) for label in labels])
    else:
        route = [links[label] for label in plain]
    wanted = [(-1 if label != bare else None) for label, bare in zip(labels, plain)]
    first = nodes[labels[0]] if plain and plain[0] not in links else None
    for sign in (-1, 1) if wanted[:1] == [-1] or (route and first == circuit.end[route[0]]) else (1, -1):
        if route and len(set(route)) == len(route) and (path := _follow(circuit, route, sign)):
            return path
    raise InputError(f"loop {name} does not close, nor run from one fixed head to another. List it in walking order.")


def _follow(circuit: Circuit, route: Sequence[int], first_sign: int) -> Path:
    origin = at = (circuit.start if first_sign > 0 else circuit.end)[route[0]]
    path = []
    for link in route:
        if at not in (circuit.start[link], circuit.end[link]):
            return []
        path.append((link, 1 if circuit.start[link] == at else -1))
        at = circuit.start[link] + circuit.end[link] - at
    return path if at == origin or (circuit.fixed[at] and circuit.fixed[origin]) else []


def _links_along(circuit: Circuit, name: str, nodes: list[int]) -> list[int]:
    def joining(a: int, b: int) -> Iterable[int]:
        return np.flatnonzero(((circuit.start == a) & (circuit.end == b)) | ((circuit.start == b) & (circuit.end == a)))

    if -1 in nodes:
        raise InputError(f"loop {name} mixes pipes and nodes. List one or the other.")
    if nodes[0] != nodes[-1] and not (circuit.fixed[nodes[0]] and circuit.fixed[nodes[-1]]):
        nodes = [*nodes, nodes[0]]
    route = []
    for a, b in pairwise(nodes):
        links = list(joining(a, b))
        if len(links) != 1:
            pair = f"{circuit.node_ids[a]} and {circuit.node_ids[b]}"
            raise InputError(f"loop {name}: {len(links)} pipes join {pair}. List the loop by its pipes.")
        route.append(int(links[0]))
    return route
