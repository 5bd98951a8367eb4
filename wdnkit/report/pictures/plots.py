"""Matplotlib pictures of results. Each takes axes, or makes them, and returns them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnkit.analysis.rules.limits import minimum_pressure_rule
from wdnkit.errors import InputError, choose
from wdnkit.network.edits import require_labels
from wdnkit.network.graph import Graph
from wdnkit.report.pictures import scales
from wdnkit.report.pictures.places import path_from_source, places
from wdnkit.report.pictures.scales import SERIES
from wdnkit.report.result_tables import kind_of
from wdnkit.units import HOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED = 40
_MOST_LINES = 8


def _plain(text: object) -> str:
    """A label as text, never as mathematics or as a hidden legend entry."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", int(str(text).startswith("_")))


def _axes(ax: Axes | None, x: str = "", y: str = "") -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 4.5), layout="constrained")[1]
    if x:
        ax.set(xlabel=x, ylabel=y)
        ax.grid(color="#E3E7EB", linewidth=0.8)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def _legend(ax: Axes, **settings: Any) -> Axes:
    if ax.get_legend_handles_labels()[0] or settings:
        ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small", **settings)
    return ax


def _run_of(study_result: Any, scenario: str | None) -> Any:
    solved = {name: run for name, run in study_result.scenarios.items() if run.result}
    if not solved:
        raise InputError("no scenario has an answer, so there is nothing to draw.")
    return solved[choose(scenario or next(iter(solved)), solved, "a scenario with an answer")]


def network_map(
    result: Any, quantity: str = "pressure", *, scenario: str | None = None, ax: Axes | None = None
) -> Axes:
    """Pressure, velocity, gradient, diameter or fire_flow. A study's result colours by its limits."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Patch

    choose(quantity, scales.TITLES, "a quantity to map")
    network, criteria, kind, fire, solved, service = result.network, None, "", None, result, None
    if kind_of(result) == "StudyResult":
        run = _run_of(result, scenario)
        criteria, kind, solved = result.study.criteria, run.kind, run.result
        service = run.service if "pressure" in quantity else None
        fire = result.fire_flows.get(run.name) or next(iter(result.fire_flows.values()), None)
    elif kind_of(result) == "FireFlow":
        fire, quantity = result, "fire_flow"
    if quantity == "fire_flow" and fire is None:
        raise InputError("this result has no fire-flow test to map.")
    graph, show = Graph(network), network.display()
    if quantity == "fire_flow" and fire is not None:
        values, needed = (
            fire.hydrants.available_lps.reindex(graph.node_ids).to_numpy(dtype=float),
            fire.hydrants.needed_lps.median(),
        )
    else:
        values, needed = scales.values_of(solved, quantity).copy(), 0.0
    on_nodes, junctions = quantity in scales.ON_NODES, slice(graph.junction_count)
    values = values[junctions] if on_nodes else values
    scale = scales.scale_for(quantity, values, show, criteria, kind, needed)
    colours = np.array([*scale.colours, scales.GREY])[
        scale.classes(show.value(values, scales.KINDS.get(quantity, quantity)), service)
    ]
    ax, where = _axes(ax), places(network, graph)
    points, size = where.points, float(np.clip(6000 / graph.size, 3, 50))
    lines = [
        [points[a], *where.bends.get(link, ()), points[b]] for link, (a, b) in enumerate(zip(graph.start, graph.end))
    ]
    ax.add_collection(
        LineCollection(
            lines,
            colors=scales.GREY if on_nodes else colours,
            linewidths=0.8 if on_nodes else 0.7 + size / 25,
            zorder=1,
        )
    )
    ax.scatter(
        points[junctions, 0],
        points[junctions, 1],
        s=size if on_nodes else size / 5,
        c=colours if on_nodes else "#555555",
        linewidths=0,
        zorder=2,
    )
    middles, tanks = (points[graph.start] + points[graph.end]) / 2, graph.size - len(network.tanks)
    symbols = (
        ("reservoir", "v", points[graph.junction_count : tanks]),
        ("tank", "s", points[tanks:]),
        ("pump", ">", middles[graph.pumps]),
        ("valve", "D", middles[graph.valves]),
    )
    handles: list[Any] = [Patch(color=colour, label=label) for colour, label in zip(scale.colours, scale.labels)]
    handles += [
        ax.scatter(at[:, 0], at[:, 1], marker=marker, s=25 + size, c="white", edgecolors="black", label=name, zorder=3)
        for name, marker, at in symbols
        if len(at)
    ]
    for label, point in zip(graph.node_ids, points) if graph.size <= _MOST_LABELLED else ():
        ax.annotate(_plain(label), tuple(point), xytext=(5, 5), textcoords="offset points", fontsize="small")
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.set_title(_plain(solved.scenario) + f" ({where.note})" * bool(where.note), fontsize="medium")
    return _legend(ax, handles=handles, title=f"{scales.TITLES[quantity]} ({scale.unit})")


def profile(result: Any, node: str | None = None, *, scenario: str | None = None, ax: Axes | None = None) -> Axes:
    """The hydraulic grade over the ground, from the source to a node: by default the one with the least pressure.

    A study's result shows every steady scenario along the path that the water takes in the chosen or worst one.
    """
    results, service, required = {result.scenario: result} if kind_of(result) == "Result" else {}, None, None
    if kind_of(result) == "StudyResult":
        results = {
            name: run.result for name, run in result.scenarios.items() if run.result and kind_of(run.result) == "Result"
        }
        lowest = result.overview.min_pressure_m[list(results)].fillna(np.inf)
        scenario = scenario or (lowest.idxmin() if results else None)
    if not results:
        raise InputError("a profile needs a steady state.")
    chosen = results[choose(scenario or next(iter(results)), results, "a steady scenario with an answer")]
    network, graph, show = chosen.network, Graph(chosen.network), chosen.network.display()
    if kind_of(result) == "StudyResult":
        run = result.scenarios[chosen.scenario]
        service, rule = (
            run.service if run.service.any() else None,
            minimum_pressure_rule(run.kind),
        )
        required = result.study.criteria.bounds(rule, run.kind, network.junctions, only_errors=False)
    pressure = chosen.nodes.pressure_m.iloc[: graph.junction_count]
    pressure = (pressure if service is None else pressure[service]).dropna()
    node = node or (pressure.idxmin() if len(pressure) else graph.node_ids[-1])
    require_labels([node], graph.node_ids[~chosen.nodes.isolated], "supplied node", "profile")
    path, distance = path_from_source(chosen, graph, graph.node_ids.get_loc(node))
    unit, x = show.unit("length"), show.value(distance, "length")
    ax = _axes(ax, f"Distance from {_plain(graph.node_ids[path[0]])} to {_plain(node)} ({unit})", f"Level ({unit})")
    ground = show.value(chosen.nodes.elevation_m.to_numpy()[path], "length")
    if chosen.nodes.kind.iloc[path[0]] == "reservoir" and len(path) > 1:
        ground[0] = min(ground[:2])  # a reservoir's elevation is its water level
    ax.plot(x, ground, color="#7A6348", linewidth=1.2, label="ground")
    if required is not None and path[-1] < len(required) and required[path[-1]] > 0:
        label = f"ground + {show.text(required[path[-1]], 'pressure')} ({_plain(chosen.scenario)} limit)"
        ax.plot(x, ground + show.value(required[path[-1]], "length"), color="#7A6348", linestyle=":", label=label)
    for number, (name, one) in enumerate(results.items()):
        style: dict[str, Any] = (
            {"linewidth": 2.2, "marker": "o" if len(path) < 25 else "", "markersize": 4}
            if one is chosen
            else {"linewidth": 1.1}
        )
        ax.plot(
            x,
            show.value(one.nodes.head_m.to_numpy()[path], "length"),
            color=SERIES[number % len(SERIES)],
            label=_plain(name),
            **style,
        )
    bottom = ax.get_ylim()[0] - 0.06 * np.ptp(ax.get_ylim())  # room for the labels
    ax.fill_between(x, ground, bottom, color="#EDE4D6", zorder=0)
    ax.set_ylim(bottom=bottom)
    last = -np.inf
    for at, label in zip(x[::-1], graph.node_ids[path][::-1]) if len(path) < 25 else ():
        if abs(at - last) > (0.03 + 0.016 * len(label)) * x[-1]:
            last = at
            ax.annotate(
                _plain(label), (at, bottom), xytext=(0, 3), textcoords="offset points", ha="center", fontsize="small"
            )
    return _legend(ax)


def time_series(
    run: Any, quantity: str = "tank_level", elements: Sequence[str] = (), *, ax: Axes | None = None
) -> Axes:
    """tank_level, pressure, head, demand, flow, velocity, age, quality or pump_power through an extended run.

    With no elements named and too many to tell apart, it draws their median and range, or the total for pumps.
    """
    tables = {
        "tank_level": ("tank_level_m", "length"),
        "pressure": ("pressure_m", "pressure"),
        "head": ("head_m", "length"),
        "demand": ("demand_lps", "flow"),
        "flow": ("flow_lps", "flow"),
        "velocity": ("velocity_mps", "velocity"),
        "age": ("age_h", ""),
        "quality": ("quality", ""),
        "pump_power": ("pump_power_kw", ""),
    }
    name, kind = tables[choose(quantity, tables, "a quantity over time")]
    if kind_of(run) != "Simulation":
        raise InputError("a time series needs an extended run, as simulate returns.")
    table, show = getattr(run, name), run.network.display()
    require_labels(elements, table.columns, "fitting element", quantity)
    table = table[list(elements)] if len(elements) else table
    table, hours = show.value(table, kind) if kind else table, table.index / HOUR
    unit = show.unit(kind) if kind else "kW" if quantity == "pump_power" else run.quality_unit
    ax = _axes(ax, "Time (h)", f"{quantity.replace('_', ' ').capitalize()} ({_plain(unit)})")
    if len(table.columns) <= _MOST_LINES:
        for (label, values), colour in zip(table.items(), SERIES):
            ax.plot(
                hours,
                values,
                color=colour,
                label=_plain(label),
                drawstyle="steps-post" if quantity == "pump_power" else "default",
            )
    elif quantity == "tank_level":
        ax.plot(hours, table, color=SERIES[0], linewidth=0.7, alpha=0.6)[0].set_label(f"{len(table.columns)} tanks")
    elif quantity == "pump_power":
        ax.step(hours, table.sum(axis=1), where="post", color=SERIES[0], label=f"all {len(table.columns)} pumps")
    else:
        ax.fill_between(
            hours, table.min(axis=1), table.max(axis=1), color="#CFE4F3", label=f"range of {len(table.columns):,}"
        )
        ax.plot(hours, table.median(axis=1), color=SERIES[0], label="median")
    ax.margins(x=0)
    ax.set_xticks(
        np.arange(
            0,
            hours[-1] + 1e-9,
            next((step for step in (0.5, 1, 3, 6, 12, 24, 48, 168) if hours[-1] <= 9 * step), hours[-1] / 8),
        )
    )
    return _legend(ax)


def hydrant_curve(fire: Any, hydrant: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Pressure against fire flow, from `fire_flow(..., curves=True)`. By default the weakest hydrant's."""
    if kind_of(fire) != "FireFlow" or fire.curves.empty:
        raise InputError("there is no curve to draw. Get one from fire_flow with curves=True.")
    hydrant = choose(hydrant or fire.curves["id"].iloc[0], fire.curves["id"].unique(), "a hydrant with a curve")
    curve, show = fire.curves[fire.curves["id"] == hydrant], fire.network.display()
    ax = _axes(ax, f"Fire flow at {_plain(hydrant)} ({show.unit('flow')})", f"Pressure ({show.unit('pressure')})")
    for column, label, colour in (
        ("pressure_m", "at the hydrant", SERIES[0]),
        ("lowest_pressure_m", "lowest watched", SERIES[2]),
    ):
        ax.plot(show.value(curve.flow_lps, "flow"), show.value(curve[column], "pressure"), color=colour, label=label)
    ax.axhline(show.value(fire.residual_m, "pressure"), color=SERIES[1], linestyle="--", label="residual")
    ax.axvline(show.value(fire.hydrants.needed_lps[hydrant], "flow"), color="#555555", linestyle=":", label="needed")
    return _legend(ax)


def convergence(sheet: Any, *, ax: Axes | None = None) -> Axes:
    """The size of each loop's correction, trial by trial, from `hardy_cross`."""
    if kind_of(sheet) != "Worksheet":
        raise InputError("convergence needs a worksheet, as hardy_cross returns.")
    show = sheet.problem.display
    sizes = show.value(sheet.corrections_lps.abs(), "flow")
    sizes = sizes.add_prefix("loop ") if len(sizes.columns) <= _MOST_LINES else sizes.max(axis=1).to_frame("largest")
    ax = _axes(ax, "Trial", f"Correction ({show.unit('flow')})")
    for (label, values), colour in zip(sizes.items(), SERIES):
        ax.semilogy(values.clip(lower=1e-9), color=colour, marker="o", markersize=3, label=_plain(label))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return _legend(ax)
