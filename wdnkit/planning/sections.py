"""The method of sections and the method of circles: can the pipes that a line cuts carry what lies beyond it?"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wdnkit import units
from wdnkit.errors import InputError, listing
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT, hazen_williams_k
from wdnkit.network.demands import junction_flows
from wdnkit.network.graph import Graph, coordinates
from wdnkit.network.model import Network
from wdnkit.planning.design_demand import demand
from wdnkit.planning.working import Calculation, above_zero
from wdnkit.units import LITRE, MILLIMETRE

Cut = tuple[str, int, float, float]  # name, how many, diameter in m, C


def _listed(pipes: Sequence[str], c: float | None) -> list[Cut]:
    if not pipes or c is None:
        raise InputError('give the pipes that are cut, like "2 x 350 mm", and their C. Or give a model.')
    above_zero(c=c)
    found = (re.fullmatch(r"(?:(\d+)\s*[x×]\s*)?(.*)", text.strip(), re.DOTALL) for text in pipes)
    return [(match[0], int(match[1] or 1), units.positive(match[2], "diameter"), c) for match in found if match]


def _places(network: Network) -> np.ndarray:
    points = coordinates(network)
    if np.isnan(points).any():
        raise InputError(
            f"node {listing(network.node_ids[np.isnan(points).any(axis=1)])} has no coordinates. "
            "List the pipes instead."
        )
    return points


def _modelled(network: Network, crossings: np.ndarray, c: float | None) -> list[Cut]:
    """`crossings` counts, for each pipe, the ways in that it gives."""
    if c is None and network.options.headloss != "H-W":
        raise InputError("this model's pipes have no Hazen-Williams C. Give one.")
    above_zero(c=c)
    pipes = network.pipes.assign(ways=crossings)
    pipes = pipes[(pipes.ways > 0) & (pipes.status == "open")]
    if pipes.empty:
        raise InputError("it cuts no open pipe. Check its coordinates against the model's.")
    return [
        (f"{one.Index} ({one.diameter_mm:g} mm)", one.ways, one.diameter_mm * MILLIMETRE, c or one.roughness)
        for one in pipes.itertuples()
    ]


def _capacity(working: Calculation, cuts: list[Cut], gradient: str, needed_lps: float) -> float:
    slope, flows = units.positive(gradient, "gradient"), {}
    for number, (name, many, diameter, c) in enumerate(cuts, 1):
        value = many * (slope / hazen_williams_k(1, diameter, c)) ** (1 / HAZEN_WILLIAMS_EXPONENT) / LITRE
        formula = "N x 1000 x (S x C^1.852 x D^4.871 / 10.667)^0.54"
        flows[f"Q{number}"] = working.step(
            f"pipe{number}_lps", name, formula, value, "L/s", N=many, S=slope, C=c, D=diameter
        )
    total = working.step("capacity_lps", "capacity", " + ".join(flows), sum(flows.values()), "L/s", **flows)
    return working.step(
        "margin_percent", "margin", "100 x (Qc - Q) / Q", 100 * (total / needed_lps - 1), "%", Qc=total, Q=needed_lps
    )


def section(
    pipes: Sequence[str] = (),
    c: float | None = None,
    population: float | None = None,
    per_capita: str = "200 L/d",
    discharge: str | None = None,
    gradient: str = "2 m/km",
    model: Network | None = None,
    line: Sequence[float] = (),
) -> Calculation:
    """The pipes that a section cuts must carry, within 10%, the design discharge of the people beyond it.

    On a model the section is the endless line through x1, y1, x2, y2, and beyond is the side with no source.
    """
    working, average = Calculation("Method of sections"), None
    if model is None:
        cuts = _listed(pipes, c)
    else:
        if len(line) != 4 or tuple(line[:2]) == tuple(line[2:]):
            raise InputError("a section on a model needs a line through two points: x1,y1,x2,y2.")
        graph, offset = Graph(model), _places(model) - line[:2]
        left = (line[2] - line[0]) * offset[:, 1] > (line[3] - line[1]) * offset[:, 0]
        cuts = _modelled(model, (left[graph.start] != left[graph.end])[: graph.pipe_count].astype(int), c)
        sides = set(left[graph.junction_count :][: len(model.reservoirs) or None].tolist())
        if len(sides) == 1:
            average = float(junction_flows(model, None).clip(0)[left[: graph.junction_count] != sides.pop()].sum())
    if discharge:
        needed = working.step("discharge_lps", "design discharge", "", units.positive(discharge, "flow") / LITRE, "L/s")
    else:
        if population is None and average:
            each = units.positive(per_capita, "flow") / LITRE
            population = working.step(
                "population", "people beyond", "Q / q", average / each, "people", Q=average, q=each
            )
        if population is None:
            raise InputError("give the population beyond the section, or its design discharge.")
        main = next(step for step in demand(population, per_capita).steps if step.key == "main_lps")
        working.steps.append(main._replace(key="discharge_lps", name="design discharge"))
        needed = float(main.value)
    margin = _capacity(working, cuts, gradient, needed)
    working.say(
        "verdict",
        "verdict",
        "too small" if margin < -10 else "larger than needed" if margin > 10 else "adequate",
        "within 10% is adequate",
    )
    return working


def circle(
    fire: str,
    pipes: Sequence[str] = (),
    c: float | None = None,
    gradient: str = "2 m/km",
    model: Network | None = None,
    centre: str | None = None,
    radius: float | None = None,
) -> Calculation:
    """The pipes that cross a circle around a fire must carry the fire flow.

    On a model the centre is a node and the radius is in the units of its coordinates. A pipe that passes right
    through counts twice, since it feeds the fire from both ends.
    """
    working = Calculation("Method of circles")
    needed = working.step("fire_lps", "fire flow", "", units.positive(fire, "flow") / LITRE, "L/s")
    if model is None:
        cuts = _listed(pipes, c)
    elif centre not in model.node_ids or radius is None:
        raise InputError("a circle on a model needs a radius, and one of the model's nodes as its centre.")
    else:
        above_zero(radius=radius)
        graph, places = Graph(model), _places(model)
        shapes = (
            np.array([places[start], *model.vertices.get(label, ()), places[end]])
            - places[graph.node_ids.get_loc(centre)]
            for label, start, end in zip(model.pipes.index, graph.start, graph.end)
        )
        cuts = _modelled(model, np.array([_crossings(shape, radius) for shape in shapes]), c)
    working.say("verdict", "verdict", "adequate" if _capacity(working, cuts, gradient, needed) >= 0 else "too small")
    return working


def _crossings(shape: np.ndarray, radius: float) -> int:
    inside = int((np.hypot(*shape[[0, -1]].T) <= radius).sum())
    if inside:
        return inside % 2
    nearest = (a + np.clip(-a @ (b - a) / max((b - a) @ (b - a), 1e-300), 0, 1) * (b - a) for a, b in pairwise(shape))
    return 2 * any(np.hypot(*point) < radius for point in nearest)
