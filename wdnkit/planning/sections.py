"""The method of sections and the method of circles: can the pipes that a line cuts carry what lies beyond it?"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdnkit import units
from wdnkit.choices import Choice, HeadlossFormula, LinkStatus
from wdnkit.errors import InputError, listing
from wdnkit.hydraulics.headloss import HAZEN_WILLIAMS_EXPONENT, hazen_williams_k
from wdnkit.network.demands import junction_flows
from wdnkit.network.graph import Graph, coordinates
from wdnkit.network.model import Network
from wdnkit.planning.design_demand import demand
from wdnkit.planning.input_checks import above_zero
from wdnkit.planning.working import Calculation
from wdnkit.units import LITRE, MILLIMETRE

_ADEQUATE_MARGIN_PERCENT = 10  # either way, since the method of sections is only a rough check
_USUAL_PER_CAPITA = "200 L/d"
_LEAST_SQUARED_LENGTH = 1e-300  # stands in for zero, where a pipe is drawn with the same vertex twice
_COUNTED_PIPES = re.compile(r"(?P<count>\d+)\s*[x×]\s*(?P<diameter>.*)", re.DOTALL)


class Adequacy(Choice):
    TOO_SMALL = "too small"
    ADEQUATE = "adequate"
    LARGER_THAN_NEEDED = "larger than needed"


class _Cut(NamedTuple):
    """One or more like pipes that the line or the circle cuts."""

    name: str
    pipe_count: int
    diameter_m: float
    c: float


def section(
    pipes: Sequence[str] = (),
    c: float | None = None,
    population: float | None = None,
    per_capita: str = _USUAL_PER_CAPITA,
    discharge: str | None = None,
    gradient: str = "2 m/km",
    model: Network | None = None,
    line: Sequence[float] = (),
) -> Calculation:
    """The pipes that a section cuts must carry, within 10%, the design discharge of the people beyond it.

    On a model the section is the endless line through x1, y1, x2, y2, and beyond is the side with no source.
    """
    working = Calculation("Method of sections")
    if model is None:
        cuts = _listed_cuts(pipes, c)
        beyond_lps = None
        if len(line):
            working.note_unused("line", "there is no model to draw it on")
    else:
        _check_line(line)
        graph = Graph(model)
        is_left = _nodes_left_of(line, model)
        cuts = _network_cuts(model, _line_crossings(graph, is_left), c)
        beyond_lps = _average_demand_beyond(model, graph, is_left)
        _note_what_a_model_leaves_out(working, model, pipes, is_inside=is_left)

    if discharge:
        if population is not None:
            working.note_unused("population", "the design discharge is given")
        if per_capita != _USUAL_PER_CAPITA:
            working.note_unused("per_capita", "the design discharge is given")
        needed_lps = units.positive(discharge, "flow") / LITRE
        working.step("discharge_lps", "design discharge", value=needed_lps, unit="L/s")
    else:
        if population is None:
            population = _population_step(working, beyond_lps, per_capita)
        needed_lps = _design_discharge_step(working, population, per_capita)

    margin_percent = _margin_steps(working, cuts, gradient, needed_lps)
    reason = f"within {_ADEQUATE_MARGIN_PERCENT}% is adequate"
    working.say("verdict", "verdict", _section_adequacy(margin_percent), reason)
    return working


def _note_what_a_model_leaves_out(
    working: Calculation, network: Network, pipes: Sequence[str], is_inside: np.ndarray
) -> None:
    """`is_inside` marks the nodes on one side of the line or the circle."""
    if pipes:
        working.note_unused("pipes", "the pipes that are cut come from the model")
    graph = Graph(network)
    crosses = is_inside[graph.start] != is_inside[graph.end]
    is_open = network.link_column("status") != LinkStatus.CLOSED.value
    devices = graph.link_ids[graph.pipe_count :][(crosses & is_open)[graph.pipe_count :]]
    if len(devices):
        working.notes.append(
            f"It also cuts the pump or valve {listing(devices)}, whose flow is not counted. "
            "Move it so that it cuts the pipe next to each instead."
        )
    working.notes += [str(notice) for notice in network.notices if notice.severity != "info"]


def _check_line(line: Sequence[float]) -> None:
    if len(line) != 4 or not np.isfinite(line).all() or tuple(line[:2]) == tuple(line[2:]):
        raise InputError("a section on a model needs a line through two points: x1,y1,x2,y2.")


def _nodes_left_of(line: Sequence[float], network: Network) -> np.ndarray:
    """Which nodes lie to the left, looking from the line's first point to its second."""
    x1, y1, x2, y2 = line
    x, y = _node_positions(network).T
    return (x2 - x1) * (y - y1) > (y2 - y1) * (x - x1)


def _line_crossings(graph: Graph, is_left: np.ndarray) -> np.ndarray:
    """For each pipe, 1 if its ends lie on opposite sides and 0 if not."""
    link_crosses = is_left[graph.start] != is_left[graph.end]
    return link_crosses[: graph.pipe_count].astype(int)


def _average_demand_beyond(network: Network, graph: Graph, is_left: np.ndarray) -> float | None:
    """In L/s, or None unless the sources are all on one side. Tanks are sources only where there is no reservoir."""
    junction_is_left = is_left[: graph.junction_count]
    source_is_left = is_left[graph.junction_count :]  # the reservoirs, then the tanks
    if not network.reservoirs.empty:
        source_is_left = source_is_left[: len(network.reservoirs)]
    if len(np.unique(source_is_left)) != 1:
        return None
    is_beyond = junction_is_left != source_is_left[0]
    consumption_lps = junction_flows(network, None).clip(min=0)
    return float(consumption_lps[is_beyond].sum())


def _population_step(working: Calculation, beyond_lps: float | None, per_capita: str) -> float:
    """Returns the number of people that the demand beyond the section stands for."""
    if not beyond_lps:
        raise InputError("give the population beyond the section, or its design discharge.")
    per_capita_lps = units.positive(per_capita, "flow") / LITRE
    return working.step(
        "population",
        "people beyond",
        formula="Q / q",
        symbols={"Q": beyond_lps, "q": per_capita_lps},
        value=beyond_lps / per_capita_lps,
        unit="people",
    )


def _design_discharge_step(working: Calculation, population: float, per_capita: str) -> float:
    """Borrows the step for a main from the demand calculation, and returns its flow in L/s."""
    demand_steps = demand(population, per_capita).steps
    main_step = next(step for step in demand_steps if step.key == "main_lps")
    working.steps.append(main_step._replace(key="discharge_lps", name="design discharge"))
    return float(main_step.value)


def _section_adequacy(margin_percent: float) -> Adequacy:
    if margin_percent < -_ADEQUATE_MARGIN_PERCENT:
        return Adequacy.TOO_SMALL
    if margin_percent > _ADEQUATE_MARGIN_PERCENT:
        return Adequacy.LARGER_THAN_NEEDED
    return Adequacy.ADEQUATE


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
    fire_lps = units.positive(fire, "flow") / LITRE
    working = Calculation("Method of circles")
    if model is None:
        cuts = _listed_cuts(pipes, c)
        for name, value in (("centre", centre), ("radius", radius)):
            if value is not None:
                working.note_unused(name, "there is no model to draw the circle on")
    elif centre is None or centre not in model.node_ids or radius is None:
        raise InputError("a circle on a model needs a radius, and one of the model's nodes as its centre.")
    else:
        above_zero(radius=radius)
        cuts = _network_cuts(model, _circle_crossings(model, centre, radius), c)
        _note_what_a_model_leaves_out(working, model, pipes, is_inside=_nodes_within(model, centre, radius))

    working.step("fire_lps", "fire flow", value=fire_lps, unit="L/s")
    margin_percent = _margin_steps(working, cuts, gradient, fire_lps)
    adequacy = Adequacy.ADEQUATE if margin_percent >= 0 else Adequacy.TOO_SMALL
    working.say("verdict", "verdict", adequacy)
    return working


def _nodes_within(network: Network, centre: str, radius: float) -> np.ndarray:
    positions = _node_positions(network)
    offsets = positions - positions[network.node_ids.get_loc(centre)]
    return np.hypot(*offsets.T) <= radius


def _circle_crossings(network: Network, centre: str, radius: float) -> np.ndarray:
    """For each pipe, the number of ways into the circle that it gives."""
    graph = Graph(network)
    positions = _node_positions(network)
    centre_position = positions[graph.node_ids.get_loc(centre)]
    crossings = []
    for label, start, end in zip(network.pipes.index, graph.start, graph.end):
        route = np.array([positions[start], *network.vertices.get(label, ()), positions[end]])
        crossings.append(_ways_into_circle(route - centre_position, radius))
    return np.array(crossings)


def _ways_into_circle(route: np.ndarray, radius: float) -> int:
    """For a pipe drawn through the points of `route`, and a circle about the origin."""
    starts_inside = np.hypot(*route[0]) <= radius
    ends_inside = np.hypot(*route[-1]) <= radius
    if starts_inside and ends_inside:
        return 0
    if starts_inside or ends_inside:
        return 1
    passes_through = any(_distance_from_origin(start, end) < radius for start, end in pairwise(route))
    return 2 if passes_through else 0


def _distance_from_origin(start: np.ndarray, end: np.ndarray) -> float:
    """To the nearest point of a straight stretch of pipe."""
    along = end - start
    squared_length = max(along @ along, _LEAST_SQUARED_LENGTH)
    share_along = np.clip(-start @ along / squared_length, 0, 1)
    nearest = start + share_along * along
    return np.hypot(*nearest)


def _node_positions(network: Network) -> np.ndarray:
    positions = coordinates(network)
    is_unplaced = np.isnan(positions).any(axis=1)
    if is_unplaced.any():
        raise InputError(f"node {listing(network.node_ids[is_unplaced])} has no coordinates. List the pipes instead.")
    return positions


def _listed_cuts(pipes: Sequence[str], c: float | None) -> list[_Cut]:
    if not pipes or c is None:
        raise InputError('give the pipes that are cut, like "2 x 350 mm", and their C. Or give a model.')
    above_zero(c=c)
    return [_read_cut(text.strip(), c) for text in pipes]


def _read_cut(text: str, c: float) -> _Cut:
    """From "2 x 350 mm", or from "350 mm" for one pipe."""
    match = _COUNTED_PIPES.fullmatch(text)
    pipe_count = int(match["count"]) if match else 1
    diameter = match["diameter"] if match else text
    return _Cut(name=text, pipe_count=pipe_count, diameter_m=units.positive(diameter, "diameter"), c=c)


def _network_cuts(network: Network, crossings: np.ndarray, c: float | None) -> list[_Cut]:
    """`crossings` counts, for each pipe, the ways in that it gives. A `c` replaces the pipes' own."""
    if c is None and network.options.headloss != HeadlossFormula.HAZEN_WILLIAMS:
        raise InputError("this model's pipes have no Hazen-Williams C. Give one.")
    above_zero(c=c)
    pipes = network.pipes.assign(crossings=crossings)
    is_open = pipes.status == LinkStatus.OPEN.value
    cut_pipes = pipes[is_open & (pipes.crossings > 0)]
    if cut_pipes.empty:
        raise InputError("it cuts no open pipe. Check its coordinates against the model's.")
    return [
        _Cut(
            name=f"{pipe.Index} ({pipe.diameter_mm:g} mm)",
            pipe_count=pipe.crossings,
            diameter_m=pipe.diameter_mm * MILLIMETRE,
            c=c or pipe.roughness,
        )
        for pipe in cut_pipes.itertuples()
    ]


def _margin_steps(working: Calculation, cuts: list[_Cut], gradient: str, needed_lps: float) -> float:
    """Returns the percentage by which the cut pipes, at the gradient, carry more than is needed."""
    slope = units.positive(gradient, "gradient")
    flows_lps = {}
    for number, cut in enumerate(cuts, start=1):
        k_per_metre = hazen_williams_k(1, cut.diameter_m, cut.c)
        flow_per_pipe_m3s = (slope / k_per_metre) ** (1 / HAZEN_WILLIAMS_EXPONENT)
        flows_lps[f"Q{number}"] = working.step(
            f"pipe{number}_lps",
            cut.name,
            formula="N x 1000 x (S x C^1.852 x D^4.871 / 10.667)^0.54",
            symbols={"N": cut.pipe_count, "S": slope, "C": cut.c, "D": cut.diameter_m},
            value=cut.pipe_count * flow_per_pipe_m3s / LITRE,
            unit="L/s",
        )
    capacity_lps = working.step(
        "capacity_lps",
        "capacity",
        formula=" + ".join(flows_lps),
        symbols=flows_lps,
        value=sum(flows_lps.values()),
        unit="L/s",
    )
    return working.step(
        "margin_percent",
        "margin",
        formula="100 x (Qc - Q) / Q",
        symbols={"Qc": capacity_lps, "Q": needed_lps},
        value=100 * (capacity_lps / needed_lps - 1),
        unit="%",
    )
