"""The hydraulic grade over the ground, from a source to a node."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wdnkit.analysis.rules.limits import minimum_pressure_rule
from wdnkit.errors import InputError, choose
from wdnkit.network.edits import require_labels
from wdnkit.network.graph import Graph
from wdnkit.report.any_result import require_result
from wdnkit.report.pictures import colours
from wdnkit.report.pictures.axes import add_legend, chart_axes, literal
from wdnkit.report.pictures.supply_path import supply_path
from wdnkit.solvers.result import Result
from wdnkit.study.study_result import StudyResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKED_NODES = 24  # on a longer path, dots and labels would run together
# Room for the labels, as shares of the chart's height and width. Chosen by eye.
_LABEL_HEIGHT = 0.06
_LABEL_GAP = 0.03
_LETTER_WIDTH = 0.016


class _Subject(NamedTuple):
    """The states to draw, and the one whose water is followed. A study adds, by junction, its service and limits."""

    states: dict[str, Result]
    followed: Result
    service: np.ndarray | None = None
    min_pressure_m: np.ndarray | None = None


def profile(
    result: Result | StudyResult, node: str | None = None, *, scenario: str | None = None, ax: Axes | None = None
) -> Axes:
    """The hydraulic grade over the ground, from the source to a node: by default the one with the least pressure.

    A study's result shows every steady scenario along the path that the water takes in the chosen or worst one.
    """
    subject = _subject(result, scenario)
    state = subject.followed
    graph = Graph(state.network)
    display = state.network.display()
    node = node or _node_with_least_pressure(subject, graph)
    require_labels([node], graph.node_ids[~state.nodes.isolated], "supplied node", "profile")
    path = supply_path(state, graph, graph.node_ids.get_loc(node))
    labels = graph.node_ids[path.nodes]

    unit = display.unit("length")
    ax = chart_axes(ax, f"Distance from {literal(labels[0])} to {literal(node)} ({unit})", f"Level ({unit})")
    distance = display.value(path.distance_m, "length")
    ground = display.value(_ground_m(state, path.nodes), "length")
    ax.plot(distance, ground, color=colours.BROWN, linewidth=1.2, label="ground")
    limit_m = _min_pressure_m_at(subject, path.nodes[-1])
    if limit_m > 0:
        label = f"ground + {display.text(limit_m, 'pressure')} ({literal(state.scenario)} limit)"
        ax.plot(distance, ground + display.value(limit_m, "length"), color=colours.BROWN, linestyle=":", label=label)
    _draw_grades(ax, subject, path.nodes, distance)
    bottom = _fill_ground(ax, distance, ground)
    if len(labels) <= _MOST_MARKED_NODES:
        _label_nodes(ax, labels, distance, bottom)
    add_legend(ax)
    return ax


def _subject(result: Result | StudyResult, scenario: str | None) -> _Subject:
    require_result(result)
    if isinstance(result, StudyResult):
        return _study_subject(result, scenario)
    if not isinstance(result, Result):
        raise _no_steady_state()
    states = {result.scenario: result}
    return _Subject(states, _state_named(scenario or result.scenario, states))


def _study_subject(result: StudyResult, scenario: str | None) -> _Subject:
    states = {name: run.result for name, run in result.scenarios.items() if isinstance(run.result, Result)}
    if not states:
        raise _no_steady_state()
    lowest_pressures = result.overview.min_pressure_m[list(states)].fillna(np.inf)
    followed = _state_named(scenario or lowest_pressures.idxmin(), states)
    run = result.scenarios[followed.scenario]
    rule = minimum_pressure_rule(run.kind)
    return _Subject(
        states=states,
        followed=followed,
        service=run.service if run.service.any() else None,
        min_pressure_m=result.study.criteria.strictest(rule, run.kind, followed.network.junctions, only_errors=False),
    )


def _no_steady_state() -> InputError:
    return InputError("a profile needs a steady state.")


def _state_named(scenario: str, states: dict[str, Result]) -> Result:
    return states[choose(scenario, states, "a steady scenario with an answer")]


def _node_with_least_pressure(subject: _Subject, graph: Graph) -> str:
    pressures = subject.followed.nodes.pressure_m.iloc[: graph.junction_count]
    if subject.service is not None:
        pressures = pressures[subject.service]
    pressures = pressures.dropna()
    return pressures.idxmin() if len(pressures) else graph.node_ids[-1]


def _min_pressure_m_at(subject: _Subject, node: int) -> float:
    """NaN where there is no limit, as at a tank."""
    limits = subject.min_pressure_m
    if limits is None or node >= len(limits):
        return np.nan
    return limits[node]


def _ground_m(state: Result, nodes: list[int]) -> np.ndarray:
    ground = state.nodes.elevation_m.to_numpy()[nodes]
    if state.nodes.kind.iloc[nodes[0]] == "reservoir" and len(nodes) > 1:
        ground[0] = min(ground[:2])  # a reservoir's elevation is its water level
    return ground


def _draw_grades(ax: Axes, subject: _Subject, nodes: list[int], distance: np.ndarray) -> None:
    display = subject.followed.network.display()
    marker = "o" if len(nodes) <= _MOST_MARKED_NODES else ""
    labels = subject.followed.nodes.index[nodes]  # a scenario with a model of its own may have other nodes
    for (name, state), colour in zip(subject.states.items(), cycle(colours.SERIES)):
        grade = display.value(state.nodes.head_m.reindex(labels).to_numpy(), "length")
        if state is subject.followed:
            ax.plot(distance, grade, color=colour, label=literal(name), linewidth=2.2, marker=marker, markersize=4)
        else:
            ax.plot(distance, grade, color=colour, label=literal(name), linewidth=1.1)


def _fill_ground(ax: Axes, distance: np.ndarray, ground: np.ndarray) -> float:
    """Returns the level of the chart's foot, which is lowered to make room for labels."""
    low, high = ax.get_ylim()
    bottom = low - _LABEL_HEIGHT * abs(high - low)
    ax.fill_between(distance, ground, bottom, color=colours.SAND, zorder=0)
    ax.set_ylim(bottom=bottom)
    return bottom


def _label_nodes(ax: Axes, labels: pd.Index, distance: np.ndarray, bottom: float) -> None:
    """From the far end back, leaving out a label that would touch the last one."""
    last_x = -np.inf
    for x, label in zip(distance[::-1], labels[::-1]):
        room_needed = (_LABEL_GAP + _LETTER_WIDTH * len(label)) * distance[-1]
        if abs(x - last_x) > room_needed:
            ax.annotate(
                literal(label), (x, bottom), xytext=(0, 3), textcoords="offset points", ha="center", fontsize="small"
            )
            last_x = x
