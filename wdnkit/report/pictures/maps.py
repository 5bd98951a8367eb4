"""The network as a map, coloured by one quantity."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnkit.analysis.fire.fire_flow import FireFlow
from wdnkit.errors import InputError, choose
from wdnkit.network.graph import Graph
from wdnkit.report.any_result import require_result
from wdnkit.report.pictures import colours, scales
from wdnkit.report.pictures.axes import add_legend, axes_or_new, literal
from wdnkit.report.pictures.places import Places, places_of
from wdnkit.report.pictures.scales import MapQuantity, ScaleLimits
from wdnkit.solvers.result import Result
from wdnkit.solvers.simulation import Simulation
from wdnkit.study.study_result import StudyResult

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from wdnkit.network.model import Network

_MOST_LABELLED_NODES = 40  # more labels would overlap
# Dots share this much area, within bounds, so that a large network stays legible. In square points, chosen by eye.
_AREA_OF_ALL_DOTS = 6000
_SMALLEST_DOT = 3
_LARGEST_DOT = 50
_SYMBOL_EXTRA_AREA = 25


class _Subject(NamedTuple):
    """What a map shows. `values` are over all nodes or all links of `network`, in table units."""

    network: Network
    scenario: str
    quantity: MapQuantity
    values: np.ndarray
    bounds: ScaleLimits
    service: np.ndarray | None = None


def network_map(
    result: Result | Simulation | StudyResult | FireFlow,
    quantity: str = "pressure",
    *,
    scenario: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Pressure, velocity, gradient, diameter or fire_flow. A study's result colours by its limits."""
    from matplotlib.patches import Patch

    subject = _subject(result, MapQuantity.parse(quantity, "a quantity to map"), scenario)
    network = subject.network
    display = result.network.display()
    graph = Graph(network)
    on_nodes = subject.quantity in scales.ON_NODES
    values = subject.values[: graph.junction_count] if on_nodes else subject.values
    scale = scales.scale_for(subject.quantity, values, subject.bounds, display)
    classes = scale.classes(display.value(values, subject.quantity.kind), subject.service)
    element_colours = np.where(classes == scales.NO_CLASS, colours.LIGHT_GREY, np.array(scale.colours)[classes])

    ax = axes_or_new(ax)
    drawing = _Drawing(ax, network, graph, places_of(network, graph))
    if on_nodes:
        drawing.colour_junctions(element_colours)
    else:
        drawing.colour_links(element_colours)
    symbols = drawing.add_symbols()
    if graph.size <= _MOST_LABELLED_NODES:
        drawing.add_labels()
    drawing.frame(subject.scenario)
    swatches = [Patch(color=colour, label=label) for colour, label in zip(scale.colours, scale.labels)]
    add_legend(ax, [*swatches, *symbols], title=f"{scales.TITLES[subject.quantity]} ({scale.unit})")
    return ax


def _subject(
    result: Result | Simulation | StudyResult | FireFlow, quantity: MapQuantity, scenario: str | None
) -> _Subject:
    require_result(result)
    if isinstance(result, StudyResult):
        return _study_subject(result, quantity, scenario)
    if not isinstance(result, Result | Simulation | FireFlow):
        raise InputError(
            f"a {type(result).__name__} has nothing to map. Give a result of solve, simulate, run or fire_flow."
        )
    choose(scenario or result.scenario, [result.scenario], "the scenario of this result")
    if isinstance(result, FireFlow):
        if quantity not in (MapQuantity.FIRE_FLOW, MapQuantity.PRESSURE):  # the latter is only the default
            raise InputError(f"a hydrant test has no {quantity} to map. Map its fire_flow, or a result of solve.")
        return _fire_subject(result, result.network, result.scenario)
    if quantity is MapQuantity.FIRE_FLOW:
        raise _no_fire_test()
    return _Subject(result.network, result.scenario, quantity, scales.values_of(result, quantity), ScaleLimits())


def _study_subject(result: StudyResult, quantity: MapQuantity, scenario: str | None) -> _Subject:
    answers = {name: run.result for name, run in result.scenarios.items() if run.result is not None}
    if not answers:
        raise InputError("no scenario has an answer, so there is nothing to draw.")
    name = choose(scenario or next(iter(answers)), answers, "a scenario with an answer")
    answer = answers[name]
    run = result.scenarios[name]
    if quantity is MapQuantity.FIRE_FLOW:
        if not result.fire_flows:
            raise _no_fire_test()
        first_test = next(iter(result.fire_flows.values()))
        test = result.fire_flows.get(run.name, first_test)
        return _fire_subject(test, result.network, test.scenario)
    return _Subject(
        network=answer.network,
        scenario=answer.scenario,
        quantity=quantity,
        values=scales.values_of(answer, quantity),
        bounds=scales.bounds_in(result.study.criteria, quantity, run.kind),
        service=run.service if quantity.kind == "pressure" else None,
    )


def _fire_subject(fire: FireFlow, network: Network, scenario: str) -> _Subject:
    values = scales.available_flows_lps(fire, network)
    return _Subject(network, scenario, MapQuantity.FIRE_FLOW, values, scales.fire_bounds(fire))


def _no_fire_test() -> InputError:
    return InputError("this result has no fire-flow test to map.")


class _Drawing:
    """A network on axes: links at the back, then junctions, then the symbols."""

    def __init__(self, ax: Axes, network: Network, graph: Graph, places: Places) -> None:
        self.ax = ax
        self.network = network
        self.graph = graph
        self.places = places
        self.dot_area = float(np.clip(_AREA_OF_ALL_DOTS / graph.size, _SMALLEST_DOT, _LARGEST_DOT))

    def colour_junctions(self, junction_colours: np.ndarray) -> None:
        self._draw_links(colours.LIGHT_GREY, width=0.8)
        self._draw_junctions(junction_colours, area=self.dot_area)

    def colour_links(self, link_colours: np.ndarray) -> None:
        self._draw_links(link_colours, width=0.7 + self.dot_area / 25)
        self._draw_junctions(colours.DARK_GREY, area=self.dot_area / 5)

    def _draw_links(self, colour: str | np.ndarray, width: float) -> None:
        from matplotlib.collections import LineCollection

        points = self.places.points
        lines = [
            [points[start], *self.places.bends.get(link, ()), points[end]]
            for link, (start, end) in enumerate(zip(self.graph.start, self.graph.end))
        ]
        self.ax.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=1))

    def _draw_junctions(self, colour: str | np.ndarray, area: float) -> None:
        x, y = self.places.points[: self.graph.junction_count].T
        self.ax.scatter(x, y, s=area, c=colour, linewidths=0, zorder=2)

    def add_symbols(self) -> list[Artist]:
        """For reservoirs, tanks, pumps and valves. Returns those drawn, for the legend."""
        graph = self.graph
        points = self.places.points
        middles = (points[graph.start] + points[graph.end]) / 2
        first_tank = graph.size - len(self.network.tanks)
        symbols = [
            self._draw_symbol("reservoir", "v", points[graph.junction_count : first_tank]),
            self._draw_symbol("tank", "s", points[first_tank:]),
            self._draw_symbol("pump", ">", middles[graph.pumps]),
            self._draw_symbol("valve", "D", middles[graph.valves]),
        ]
        return [symbol for symbol in symbols if symbol is not None]

    def _draw_symbol(self, name: str, marker: str, points: np.ndarray) -> Artist | None:
        if not len(points):
            return None
        x, y = points.T
        area = _SYMBOL_EXTRA_AREA + self.dot_area
        return self.ax.scatter(x, y, marker=marker, s=area, c="white", edgecolors="black", label=name, zorder=3)

    def add_labels(self) -> None:
        for label, (x, y) in zip(self.graph.node_ids, self.places.points):
            self.ax.annotate(literal(label), (x, y), xytext=(5, 5), textcoords="offset points", fontsize="small")

    def frame(self, scenario: str) -> None:
        self.ax.set_aspect("equal")
        self.ax.set_axis_off()
        title = literal(scenario)
        if self.places.note:
            title += f" ({self.places.note})"
        self.ax.set_title(title, fontsize="medium")
