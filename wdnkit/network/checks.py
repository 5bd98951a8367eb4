"""Doubts about a valid model: things that solve, but are probably not what was meant."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from wdnkit.errors import Notice, NoticeSeverity, listing
from wdnkit.network.demands import by_junction
from wdnkit.network.graph import Graph, always_shut
from wdnkit.network.model import Network

Check = Callable[[Network, Graph], Iterator[Notice]]
_CHECKS: list[Check] = []
_USUAL_ROUGHNESS = {
    "H-W": (30, 200, "a Hazen-Williams C"),
    "D-W": (0, 25, "a roughness height"),
    "C-M": (0.005, 0.1, "a Manning's n"),
}


def check_model(network: Network) -> list[Notice]:
    graph = Graph(network)
    return [notice for check in _CHECKS for notice in check(network, graph)]


def _check(function: Check) -> Check:
    _CHECKS.append(function)
    return function


def _about(labels: pd.Index, noun: str, code: str, text: str, severity: NoticeSeverity = "warning") -> Iterator[Notice]:
    if len(labels):
        yield Notice(
            code, severity, f"{noun.capitalize()}{'s' * (len(labels) > 1)} {listing(labels)}: {text}", labels[0]
        )


@_check
def _supply(network: Network, graph: Graph) -> Iterator[Notice]:
    junctions = network.junctions.index
    drawing = by_junction(network, network.demands.base_lps.to_numpy()) > 0
    island = ~graph.supplied()[: len(junctions)]
    behind = ~graph.supplied(~always_shut(network))[: len(junctions)] & ~island
    text = "on an island, with no link to any source. Join it to the network, or remove it."
    yield from _about(junctions[island], "junction", "island", text, "error" if (island & drawing).any() else "warning")
    text = "demand behind closed links that nothing opens. Open one, or remove the demand."
    yield from _about(junctions[behind & drawing], "junction", "closed_off", text, "error")
    lonely = graph.node_ids[graph.junction_count :][graph.degrees()[graph.junction_count :] == 0]
    yield from _about(lonely, "source", "island", "joined to nothing. Join it to the network, or remove it.")
    if len(junctions) and not drawing.any() and not network.junctions.emitter.any():
        yield Notice("no_demand", "warning", "No junction has a demand, so only a fire makes water flow. Add demands.")


@_check
def _pipes(network: Network, graph: Graph) -> Iterator[Notice]:
    pipes, show = network.pipes, network.display()
    start, end = graph.start[: len(pipes)], graph.end[: len(pipes)]
    same = pipes[["length_m", "diameter_mm"]].assign(a=np.minimum(start, end), b=np.maximum(start, end)).duplicated()
    text = "duplicate of another pipe, with the same ends, length and diameter. Remove it unless both exist."
    yield from _about(pipes.index[same], "pipe", "duplicate_pipe", text)
    text = f"length of next to zero, under {show.text(0.01, 'length', 1)}. Check it."
    yield from _about(pipes.index[pipes.length_m < 0.01], "pipe", "zero_length", text)
    placeholder = pipes.diameter_mm < 0.02
    text = "placeholder diameter, so heads mean nothing. Give real diameters, or run wdnkit size."
    yield from _about(pipes.index[placeholder], "pipe", "placeholder_diameter", text, "error")
    if len(thin := pipes.diameter_mm[~placeholder & (pipes.diameter_mm < 12.5)]):
        text = f"diameter of {show.text(thin.iloc[0], 'diameter')} is too small for a main. Is it in the wrong unit?"
        yield from _about(thin.index, "pipe", "diameter_unit", text)
    long = pipes.length_m > 30
    if len(wide := pipes.diameter_mm[(pipes.diameter_mm > 3700) & long]):
        text = f"diameter of {show.text(wide.iloc[0], 'diameter')} is too large for a main. Is it in the wrong unit?"
        yield from _about(wide.index, "pipe", "diameter_unit", text)
    elif (
        show.system == "si"
        and long.any()
        and pipes.diameter_mm.between(12.5, 48).any()
        and pipes.diameter_mm.max() <= 48
    ):
        yield Notice("diameter_unit", "warning", "No pipe is wider than 48 mm. Are the diameters in inches?")
    low, high, what = _USUAL_ROUGHNESS[network.options.headloss]
    darcy = network.options.headloss == "D-W"
    typed = show.value(pipes.roughness, "roughness") if darcy else pipes.roughness
    if len(odd := typed[~pipes.roughness.between(low, high) | (darcy & (typed >= 60))]):
        text = (
            f"roughness of {odd.iloc[0]:g} is unlikely for {what}. "
            f"Is {network.options.headloss} the right head-loss formula?"
        )
        yield from _about(odd.index, "pipe", "roughness_unit", text)


@_check
def _elevations(network: Network, graph: Graph) -> Iterator[Notice]:
    junctions, elevation = network.junctions, network.elevations_m
    known = elevation[: len(junctions)] != 0
    if known.any() and known.mean() >= 0.5:
        ground = elevation[: len(junctions)][known]
        if np.percentile(ground, 5) > max(10, 0.25 * np.ptp(ground)):
            text = f"elevation of zero, where others are near {network.display().text(np.median(ground), 'length')}."
            yield from _about(junctions.index[~known], "junction", "zero_elevation", f"{text} Was it left blank?")
    top = np.r_[network.reservoirs.head_m, network.tanks.elevation_m + network.tanks.max_level_m].max()
    if network.pumps.empty and not (network.demands.base_lps < 0).any() and not network.reservoirs.pattern.any():
        text = "higher than every source, and there is no pump. Check the elevations and the source's head."
        yield from _about(junctions.index[junctions.elevation_m > top + 0.01], "junction", "above_sources", text)


@_check
def _tanks(network: Network, graph: Graph) -> Iterator[Notice]:
    tanks = network.tanks
    for which, text in (
        (
            tanks.max_level_m <= tanks.min_level_m,
            "maximum level equals the minimum, so it holds no water. Correct one.",
        ),
        (
            (tanks.min_level_m >= tanks.elevation_m) & (tanks.elevation_m > 10) & (tanks.max_level_m > 50),
            "levels look like elevations. Give levels above the tank's floor.",
        ),
        (
            (tanks.diameter_m > 500) & (tanks.volume_curve == ""),
            "diameter is enormous. Is it in the unit of pipe diameters?",
        ),
    ):
        yield from _about(tanks.index[which], "tank", "odd_tank", text)
    for label, name in tanks.volume_curve[tanks.volume_curve != ""].items():
        if (np.diff([volume for _, volume in network.curves[name].points]) <= 0).any():
            text = f"volume curve {name} does not rise with the level. Correct it."
            yield from _about(pd.Index([label]), "tank", "odd_tank", text)


@_check
def _pumps(network: Network, graph: Graph) -> Iterator[Notice]:
    for label, name in network.pumps.curve[network.pumps.curve != ""].items():
        points = network.curves[name].points
        if points[0][1] > 1000 or min(min(point) for point in points) < 0:
            text = (
                f"curve {name} has a negative value or an enormous head. Are flow and head swapped, or in other units?"
            )
            yield from _about(pd.Index([label]), "pump", "odd_pump_curve", text)
