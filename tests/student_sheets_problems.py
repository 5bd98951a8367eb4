"""Random textbook problems, and their files. Nothing here comes from wdnkit."""

from __future__ import annotations

import json
from dataclasses import dataclass
from itertools import pairwise
from random import Random
from typing import NamedTuple

import networkx


class FlowUnit(NamedTuple):
    """`size` is in m3/s or cfs. Demands and guesses are whole `step`s, and flows are written to `decimals`."""

    name: str
    size: float
    step: float
    decimals: tuple[int, ...]
    is_us: bool = False

    @property
    def length(self) -> str:
        return "ft" if self.is_us else "m"

    @property
    def bore(self) -> str:
        return "in" if self.is_us else "mm"


LITRES = FlowUnit("L/s", 0.001, 5, (1, 2, 2, 3))
FLOW_UNITS = (
    LITRES,
    LITRES,
    FlowUnit("m3/s", 1, 0.005, (4, 5)),
    FlowUnit("m3/min", 1 / 60, 0.5, (2, 3, 4)),
    FlowUnit("cfs", 1, 0.25, (3, 4), is_us=True),
    FlowUnit("gpm", 1 / 448.831, 100, (0, 1, 2), is_us=True),
)

# Each drawing is its cells, and each cell is its nodes, clockwise.
DRAWINGS = {
    "triangle": [[0, 1, 2]],
    "square": [[0, 1, 2, 3]],
    "pentagon": [[0, 1, 2, 3, 4]],
    "two triangles": [[0, 1, 2], [1, 3, 2]],
    "two squares": [[0, 1, 4, 5], [1, 2, 3, 4]],
    "square and triangle": [[0, 1, 3, 4], [1, 2, 3]],
    "two loops that share two pipes": [[0, 1, 6, 4, 5], [1, 2, 3, 4, 6]],
    "three squares": [[0, 1, 6, 7], [1, 2, 5, 6], [2, 3, 4, 5]],
    "three triangles round a hub": [[0, 1, 3], [1, 2, 3], [2, 0, 3]],
    "grid of four": [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]],
    "four triangles": [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
}


@dataclass(frozen=True)
class Pipe:
    """`coefficient` is K, C or f, as the problem's law has it."""

    label: str
    start: str
    end: str
    length: float
    diameter: float
    coefficient: float


@dataclass(frozen=True)
class Homework:
    """`law` is the key of the pipes' coefficient. A walk that ends elsewhere than it began is a pseudo-loop."""

    drawing: str
    unit: FlowUnit
    law: str
    k_is_for_own_flows: bool
    exponent: float
    pipes: list[Pipe]
    demands: dict[str, float]
    heads: dict[str, float]
    walks: list[list[str]]
    source: str
    labels_spell_nodes: bool

    def along(self, walk: list[str]) -> list[tuple[Pipe, int]]:
        """The pipes of a walk, each with 1 if it is walked from its start and -1 if from its end."""
        steps = {(pipe.start, pipe.end): (pipe, 1) for pipe in self.pipes}
        steps |= {(pipe.end, pipe.start): (pipe, -1) for pipe in self.pipes}
        return [steps[pair] for pair in pairwise(walk)]

    def fall(self, walk: list[str]) -> float:
        """What the losses along a walk must add up to."""
        return 0.0 if walk[0] == walk[-1] else self.heads[walk[0]] - self.heads[walk[-1]]

    def tree_flows(self) -> dict[Pipe, float]:
        """Flows that satisfy continuity: each demand is sent from the source by the shortest way."""
        graph = networkx.Graph((pipe.start, pipe.end) for pipe in self.pipes)
        flows = dict.fromkeys(self.pipes, 0.0)
        for node, demand in self.demands.items():
            for pipe, sign in self.along(networkx.shortest_path(graph, self.source, node)):
                flows[pipe] += sign * demand
        return flows


def random_homework(random: Random) -> Homework:
    drawing = random.choice(list(DRAWINGS))
    unit = random.choice(FLOW_UNITS)
    law = random.choice(["k", "c", "c", "f"])
    names = random.choice(["ABCDEFGHIJKL", "ABCDEFGHIJKL", "abcdefghijkl", [str(number) for number in range(1, 13)]])
    walks = [[names[node] for node in [*cell, cell[0]]] for cell in DRAWINGS[drawing]]
    graph = networkx.Graph(pair for walk in walks for pair in pairwise(walk))
    junctions = sorted(graph)
    spare_names = iter(names[len(junctions) :])
    source = junctions[0]
    demands = {node: unit.step * random.randint(0, 6) for node in junctions[1:]}
    demands[random.choice(junctions[1:])] = unit.step * random.randint(6, 10)
    if random.random() < 0.2:
        drawing += ", with a branch"
        tip = next(spare_names)
        graph.add_edge(random.choice(junctions[1:]), tip)
        demands[tip] = unit.step * random.randint(1, 4)

    heads = {source: random.choice([50, 60, 100])} if random.random() < 0.5 else {}
    if len(walks) < 4 and random.random() < 0.2:
        drawing += ", between two reservoirs"
        source, lower = next(spare_names), next(spare_names)
        graph.add_edge(source, junctions[0])
        graph.add_edge(random.choice(junctions[1:]), lower)
        heads = {source: 100, lower: 100 - random.choice([5, 10, 15, 20])}
        walks.append(networkx.shortest_path(graph, source, lower))
    elif not heads or random.random() < 0.7:
        demands[source] = -sum(demands.values())

    k_is_for_own_flows = unit.size != 1 and random.random() < 0.25
    exponent = {"k": random.choice([2, 2, 2, 1.85]), "c": random.choice([1.85, 1.852]), "f": 2}[law]
    prefix = random.choice([None, None, None, "", "P"])
    pipes = []
    for number, ends in enumerate(graph.edges, 1):
        start, end = ends if random.random() < 0.7 else ends[::-1]
        spelt = f"{start}-{end}" if len(graph) > 9 and start.isdigit() else start + end
        label = spelt if prefix is None else f"{prefix}{number}"
        length = random.randrange(500, 3001, 250) if unit.is_us else random.randrange(200, 1001, 50)
        diameter = random.choice([6, 8, 10, 12] if unit.is_us else [150, 200, 250, 300])
        coefficient = _coefficient(random, law, unit, unit.size**exponent if k_is_for_own_flows else 1)
        pipes.append(Pipe(label, start, end, length, diameter, coefficient))
    demands = {node: demand for node, demand in demands.items() if demand}
    return Homework(
        drawing, unit, law, k_is_for_own_flows, exponent, pipes, demands, heads, walks, source, prefix is None
    )


def _coefficient(random: Random, law: str, unit: FlowUnit, k_scale: float) -> float:
    if law == "c":
        return random.choice([100, 120, 120, 130, 140])
    if law == "f":
        return random.choice([0.018, 0.02, 0.02, 0.025])
    k = random.randint(1, 9) if unit.is_us else random.randrange(500, 6001, 100)
    return float(f"{k * k_scale:.2g}")


def problem_text(homework: Homework, random: Random, guesses: dict[Pipe, float]) -> str:
    """Some problems state the guesses or the loops, and most leave them to the student."""
    unit = homework.unit
    lines = ["schema = 1", f"demands = {_by_node(homework.demands, unit.name)}"]
    if homework.heads:
        lines.append(f"heads = {_by_node(homework.heads, unit.length)}")
    if homework.law == "k" and homework.k_is_for_own_flows:
        lines.append(f'k_units = ["{unit.length}", "{unit.name}"]')
    elif homework.law == "k" and unit.is_us:
        lines.append('k_units = ["ft", "cfs"]')
    if homework.labels_spell_nodes and random.random() < 0.25:
        cells = [walk[:-1] for walk in homework.walks if walk[0] == walk[-1]]
        lines.append(f"loops = {json.dumps(cells)}")

    states_guesses = random.random() < 0.25
    states_exponent = homework.law == "k" or (homework.exponent == 1.85 and random.random() < 0.3)
    lines.append("pipes = [")
    for pipe in homework.pipes:
        keys = [f'id = "{pipe.label}"', f'from = "{pipe.start}"', f'to = "{pipe.end}"']
        if homework.law != "k":
            keys += [f'length = "{pipe.length} {unit.length}"', f'diameter = "{pipe.diameter} {unit.bore}"']
        keys.append(f"{homework.law} = {pipe.coefficient:g}")
        if states_exponent:
            keys.append(f"n = {homework.exponent}")
        if states_guesses:
            keys.append(f'guess = "{guesses[pipe]:g} {unit.name}"')
        lines.append(f"  {{ {', '.join(keys)} }},")
    return "\n".join([*lines, "]", ""])


def _by_node(values: dict[str, float], unit: str) -> str:
    entries = [f'{node} = "{value:g} {unit}"' for node, value in values.items()]
    return f"{{ {', '.join(entries)} }}"
